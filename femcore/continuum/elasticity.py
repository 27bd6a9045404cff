"""Stiffness, strain and stress of isotropic elastic cells: plane, axisymmetric and solid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from femcore.continuum.assembly import Pattern
from femcore.continuum.materials import Elastic
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import Block, Cells, inside_out, integrate

Kind = Literal["plane strain", "plane stress", "axisymmetric", "3d"]


@dataclass(frozen=True, eq=False)
class Region:
    """Cells of one material."""

    cells: Cells
    material: Elastic


def volumes(block: Block, kind: Kind) -> Array:
    """Integration weights: per unit thickness in a plane, around the whole ring in axisymmetry."""
    return block.weights * 2 * np.pi * block.positions[..., 0] if kind == "axisymmetric" else block.weights


def stiffness_order(name: str) -> int:
    """The degree of the quadrature rule for a second-order cell's stiffness."""
    return 2 if name == "tetra10" else 4


def stiffness(points: Array, regions: Sequence[Region], kind: Kind) -> sparse.csr_array:
    """The stiffness matrix. Unknown = dim × node + component."""
    pattern = Pattern([cells for region in regions for cells in region.cells.values()], *points.shape)
    return pattern.matrix(
        (pattern.places(block.cells), _cell_stiffness(block, region.material, kind))
        for region in regions
        for name, cells in region.cells.items()
        for block in integrate(points, {name: cells}, stiffness_order(name))
    )


def check_upright(block: Block) -> None:
    """Refuse cells that are inside out, which would have a negative stiffness."""
    if (block.weights <= 0).any():
        raise inside_out(block.positions[block.weights <= 0][0])


def _cell_stiffness(block: Block, material: Elastic, kind: Kind) -> Array:
    """K_ai,bj = ∫ λ N_a,i N_b,j + μ N_a,j N_b,i + μ δ_ij ∇N_a·∇N_b, plus the hoop terms."""
    check_upright(block)
    lame, shear = material.lame(plane_stress=kind == "plane stress"), material.shear_modulus
    count, samples, size, dim = block.gradients.shape
    weights = volumes(block, kind)[..., None]
    flat = block.gradients.reshape(count, samples, -1)
    products = ((flat * weights).transpose(0, 2, 1) @ flat).reshape(count, size, dim, size, dim)
    local = lame * products
    laplace = shear * sum(products[:, :, axis, :, axis] for axis in range(dim))
    for i in range(dim):
        local[:, :, i, :, i] += laplace
        for j in range(dim):
            local[:, :, i, :, j] += shear * products[:, :, j, :, i]
    if kind == "axisymmetric":
        hoop = block.values / block.positions[..., :1]
        weighted = (hoop * weights).transpose(0, 2, 1)
        coupling = lame * (weighted @ flat).reshape(count, size, size, dim)
        local[:, :, 0] += coupling
        local[..., 0] += coupling.transpose(0, 2, 3, 1)
        local[:, :, 0, :, 0] += (lame + 2 * shear) * (weighted @ hoop)
    return local


def full_gradient(block: Block, vector: Array, kind: Kind) -> Array:
    """The 3 x 3 gradient of a nodal vector field at a block's points. In axisymmetry the last axis is the hoop."""
    gradient = block.gradient(vector)
    if kind == "3d":
        return gradient
    full = np.zeros((*gradient.shape[:2], 3, 3))
    full[..., :2, :2] = gradient
    if kind == "axisymmetric":
        radius = block.positions[..., 0]
        off_axis = radius > 1e-9 * radius.max(axis=1, keepdims=True)
        full[..., 2, 2] = np.divide(block.interpolate(vector)[..., 0], radius, out=gradient[..., 0, 0], where=off_axis)
    return full


def stress_from(gradient: Array, material: Elastic, kind: Kind) -> Array:
    """σ = λ tr(ε) I + 2 μ ε from 3 x 3 displacement gradients."""
    dilation = material.lame(plane_stress=kind == "plane stress") * np.trace(gradient, axis1=-2, axis2=-1)
    stress = material.shear_modulus * (gradient + gradient.swapaxes(-1, -2)) + dilation[..., None, None] * np.eye(3)
    if kind == "plane stress":
        stress[..., 2, 2] = 0
    return stress


def corner_interpolation(cells: Cells, nodes: int) -> sparse.csr_array:
    """The matrix (nodes, nodes) that gives each node the mean of the corners it lies between."""
    rows, columns, weights = [], [], []
    done = np.zeros(nodes, dtype=bool)
    for name, block in cells.items():
        for node, parents in enumerate(CELL_TYPES[name].parents):
            targets, first = np.unique(block[:, node], return_index=True)
            fresh = ~done[targets]
            done[targets] = True
            rows.append(np.repeat(targets[fresh], len(parents)))
            columns.append(block[first[fresh]][:, list(parents)].ravel())
            weights.append(np.full(len(rows[-1]), 1 / len(parents)))
    indices = (np.concatenate(rows), np.concatenate(columns))
    return sparse.csr_array((np.concatenate(weights), indices), shape=(nodes, nodes))
