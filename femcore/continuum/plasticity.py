"""Small-strain J2 plasticity: the radial return, its consistent tangent, and cells that do not lock.

Tensors are vectors in Mandel's order xx, yy, zz, √2 xy and, in 3-D, √2 yz, √2 xz.
"""

from dataclasses import dataclass, replace

import numpy as np

from femcore.continuum.elasticity import Kind, volumes
from femcore.continuum.materials import Elastic, ElasticPlastic
from femcore.inputs import Array
from femcore.mesh.mapping import Block

_SHEARS = ((0, 1), (1, 2), (0, 2))
_LEAST_HARDENING = 1e-7  # of the shear modulus, in the tangent only, so that perfect plasticity leaves it regular


@dataclass(frozen=True, eq=False)
class Response:
    """At each integration point: `stress` and `plastic` strain tensors, and `equivalent` plastic strain."""

    stress: Array
    plastic: Array
    equivalent: Array
    tangent: Array


def respond(material: Elastic, strain: Array, plastic: Array, equivalent: Array, *, plane_stress: bool) -> Response:
    """The response to a total strain, from the plastic strains at the start of the step (backward Euler)."""
    if not plane_stress:
        return _radial_return(material, strain, plastic, equivalent)
    strain, elastic = strain.copy(), strain - plastic
    strain[..., 2] = plastic[..., 2] - material.poisson / (1 - material.poisson) * elastic[..., :2].sum(axis=-1)
    for _ in range(60):
        response = _radial_return(material, strain, plastic, equivalent)
        across, coupling = response.stress[..., 2], response.tangent[..., 2]
        if not np.abs(across).max() > 1e-11 * np.abs(response.stress).max():
            break
        strain[..., 2] -= across / coupling[..., 2]
    condensed = response.tangent - coupling[..., :, None] * coupling[..., None, :] / coupling[..., 2:3, None]
    return replace(response, tangent=condensed)


def _radial_return(material: Elastic, strain: Array, plastic: Array, equivalent: Array) -> Response:
    """Solves q_trial - 3μ Δp = σ(p + Δp). Tangent = κ I⊗I + 2μ β P - 2μ (β - H/(3μ + H)) n⊗n with β = q/q_trial."""
    shear, size = material.shear_modulus, strain.shape[-1]
    unit = (np.arange(size) < 3).astype(float)
    projector = np.eye(size) - np.outer(unit, unit) / 3
    deviator = 2 * shear * (strain - plastic) @ projector
    trial = np.sqrt(1.5 * (deviator**2).sum(axis=-1))
    scale, softening = np.ones_like(trial), np.zeros_like(trial)
    if isinstance(material, ElasticPlastic):
        flow, slope = material.flow_stress(trial, equivalent)
        yielding = trial > flow * (1 + 1e-10)
        np.divide(flow, trial, out=scale, where=yielding)
        slope = np.maximum(slope, _LEAST_HARDENING * shear)
        np.divide(1.5 * (scale - slope / (3 * shear + slope)), trial**2, out=softening, where=yielding)
    bulk = material.bulk_modulus * np.outer(unit, unit)
    along = softening[..., None, None] * deviator[..., :, None] * deviator[..., None, :]
    return Response(
        stress=strain @ bulk + scale[..., None] * deviator,
        plastic=plastic + (1 - scale)[..., None] * deviator / (2 * shear),
        equivalent=equivalent + (1 - scale) * trial / (3 * shear),
        tangent=bulk + 2 * shear * (scale[..., None, None] * projector - along),
    )


def stress_work(material: Elastic, response: Response) -> Array:
    """∫ σ : dε, the elastic energy and the plastic work."""
    mean = response.stress[..., :3].mean(axis=-1)
    distortion = ((response.stress**2).sum(axis=-1) - 3 * mean**2) / (4 * material.shear_modulus)
    spent = material.plastic_work(response.equivalent) if isinstance(material, ElasticPlastic) else 0.0
    return distortion + mean**2 / (2 * material.bulk_modulus) + spent


def as_tensors(vectors: Array) -> Array:
    """3 x 3 tensors from Mandel vectors."""
    tensors = vectors[..., :3, None] * np.eye(3)
    for row, (i, j) in enumerate(_SHEARS[: vectors.shape[-1] - 3], start=3):
        tensors[..., i, j] = tensors[..., j, i] = vectors[..., row] / np.sqrt(2)
    return tensors


def with_bubble(block: Block, at: Array, first_node: int) -> Block:
    """Triangles sampled at `at`, with the cubic bubble as a seventh node, numbered from `first_node`."""
    x, y = at.T
    slopes = 27 * np.column_stack([y * (1 - 2 * x - y), x * (1 - x - 2 * y)])
    gradients = slopes[:, None] @ (block.kind.nodes.T @ block.gradients)
    return replace(
        block,
        cells=np.column_stack([block.cells, first_node + np.arange(len(block.cells))]),
        values=np.column_stack([block.values, 27 * x * y * (1 - x - y)]),
        gradients=np.concatenate([block.gradients, gradients], axis=2),
    )


def strain_operator(block: Block, kind: Kind) -> Array:
    """B-bar (cells, points, components, unknowns): the dilation is projected, so that plastic flow does not lock.

    Its space is linear in each cell (Q2/P1, and P2 with a bubble/P1), and constant in a tetrahedron.
    """
    count, samples, size, dim = block.gradients.shape
    operator = np.zeros((count, samples, 2 * dim, size, dim))
    for axis in range(dim):
        operator[:, :, axis, :, axis] = block.gradients[..., axis]
    for row, (i, j) in enumerate(_SHEARS[: 2 * dim - 3], start=3):
        operator[:, :, row, :, i] = block.gradients[..., j] / np.sqrt(2)
        operator[:, :, row, :, j] = block.gradients[..., i] / np.sqrt(2)
    if kind == "axisymmetric":
        operator[:, :, 2, :, 0] = block.values / block.positions[..., :1]
    operator = operator.reshape(count, samples, 2 * dim, -1)
    if kind != "plane stress":
        root = np.sqrt(volumes(block, kind))[..., None]
        linear = root * (block.positions - block.positions.mean(axis=1, keepdims=True))
        space = np.linalg.qr(root if block.kind.name == "tetra10" else np.concatenate([root, linear], axis=2))[0]
        dilation = operator[:, :, :3].sum(axis=2)
        projected = space @ (space.transpose(0, 2, 1) @ (root * dilation)) / root
        operator[:, :, :3] += (projected - dilation)[:, :, None] / 3
    return operator
