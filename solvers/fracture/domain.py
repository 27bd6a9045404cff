"""Energy released by a virtual advance q of a crack: by the domain integral, and by really moving the nodes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from femcore.continuum.elasticity import Kind, Region, corner_interpolation, full_gradient, stress_from, volumes
from femcore.errors import InputError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import Block, facet_rule, integrate, jacobians
from femcore.mesh.mesh import Mesh, cells_touching, nodes_of
from solvers.solid.conditions import loaded_facets, nodal_forces, traction_on

if TYPE_CHECKING:
    from solvers.solid.state import SolidState

CONTOUR, EXTENSION, OPENING = "contour integral", "virtual crack extension", "crack opening"


def add_material_forces(forces: Array, block: Block, kind: Kind, stress: Array, gradient: Array, work: Array) -> None:
    """Add ∫ (σ_ij u_i,k - W δ_jk) N_a,j, so that Σ q_a · forces_a is the domain form of J (Shih, Moran & Nakamura)."""
    count, _, size, dim = block.gradients.shape
    momentum = (stress @ gradient - work[..., None, None] * np.eye(3)) * volumes(block, kind)[..., None, None]
    local = block.gradients.transpose(0, 2, 1, 3).reshape(count, size, -1) @ momentum[..., :dim, :dim].reshape(
        count, -1, dim
    )
    if kind == "axisymmetric":
        local[..., 0] += momentum[..., 2, 2] / block.positions[..., 0] @ block.values
    np.add.at(forces, block.cells, local)


def driving_forces(state: SolidState, near: Array) -> Array:
    """Forces (nodes, dim) whose work on an advance is the energy released, valid at the nodes marked `near`.

    The advance must slide along the boundary. On a loaded one, such as a pressed face, -∫ t_i u_i,k q_k is added.
    """
    forces, points = state.material_forces(near).copy(), state.mesh.points
    for load in state.loads:
        if not near[state.mesh.nodes(load.group)].any():
            continue
        for name, facets in cells_touching(loaded_facets(state.mesh, load), near).items():
            kind = CELL_TYPES[name]
            values, positions, normals = facet_rule(points, kind, facets)
            slopes = kind.basis(kind.quadrature(6)[0])[1]
            gradient = jacobians(state.displacement[facets], slopes) @ np.linalg.pinv(jacobians(points[facets], slopes))
            areas = np.linalg.norm(normals, axis=-1, keepdims=True)
            if state.kind == "axisymmetric":
                areas = areas * 2 * np.pi * positions[..., :1]
            traction = state.load_factor * traction_on(load, positions, normals) * areas
            np.subtract.at(forces, facets, values.T @ np.einsum("fpi,fpik->fpk", traction, gradient))
    return forces


def rigid_core(mesh: Mesh, front: Array, inside: Array) -> Array:
    """A weight of 1 on the cells at the `front` nodes and on the nodes marked `inside`, falling to 0 over one cell."""
    core = inside.copy()
    core[nodes_of(cells_touching(mesh.cells, np.isin(np.arange(len(core)), front)))] = True
    return corner_interpolation(mesh.cells, len(core)) @ core.astype(float)


def virtual_extension(state: SolidState, advance: Array, step: float) -> float:
    """The stiffness-derivative method (Parks): -dΠ/da at fixed nodal displacements, by moving the mesh ± `step`."""
    moved = np.abs(advance).max(axis=1) > 0
    loads = [load for load in state.loads if moved[state.mesh.nodes(load.group)].any()]

    def potential(points: Array) -> float:
        energy = -float((nodal_forces(state.mesh, loads, state.kind, points) * state.displacement).sum())
        for region in state.regions:
            for block in integrate(points, cells_touching(region.cells, moved), 5):
                gradient = full_gradient(block, state.displacement, state.kind)
                density = (stress_from(gradient, region.material, state.kind) * gradient).sum(axis=(-2, -1)) / 2
                energy += (density * volumes(block, state.kind)).sum()
        return energy

    return (potential(state.mesh.points - step * advance) - potential(state.mesh.points + step * advance)) / (2 * step)


def plateau(distance: Array, radius: float) -> Array:
    """1 out to 0.4 of the radius, then falling smoothly to 0."""
    fall = np.clip((distance / radius - 0.4) / 0.6, 0, 1)
    return 1 - fall**2 * (3 - 2 * fall)


def region_at(state: SolidState, nodes: ArrayLike) -> Region:
    """The region around a tip or front, which must be of one material."""
    regions = [
        region for region in state.regions if any(np.isin(block, nodes).any() for block in region.cells.values())
    ]
    if len({region.material for region in regions}) > 1:
        raise InputError("The tip lies between two materials, where K is not defined. Move it into one of them.", "tip")
    return regions[0]


def vector_argument(value: ArrayLike, name: str, dim: int) -> Array:
    """A user's point or direction."""
    try:
        vector = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (dim,) or not np.isfinite(vector).all():
        raise InputError(f"{name} = {value!r}; give {dim} finite numbers ({', '.join('xyz'[:dim])}).", name)
    return vector
