"""Interpolation of nodal values at arbitrary points."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from femcore.errors import InputError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES, CellType
from femcore.mesh.mapping import invert
from femcore.mesh.mesh import Mesh

_INSIDE = 1e-7
_GRAZING = 0.1  # of a cell: a point on a curved boundary may lie just outside its faceted mesh
_FEW = 20  # points; trying every cell for each costs less than building a tree


def interpolation(mesh: Mesh, points: ArrayLike) -> sparse.csr_array:
    """The matrix (points, nodes) that interpolates nodal values. A point outside the mesh is an error."""
    nodes, weights = locate(mesh, points)
    rows = np.repeat(np.arange(len(nodes)), nodes.shape[1])
    return sparse.csr_array((weights.ravel(), (rows, nodes.ravel())), shape=(len(nodes), len(mesh.points)))


def locate(mesh: Mesh, points: ArrayLike) -> tuple[Array, Array]:
    """The nodes of the cell that holds each point, and their shape functions there; both (points, most nodes)."""
    wanted = np.atleast_2d(np.asarray(points, dtype=float))
    if wanted.ndim != 2 or wanted.shape[1] != mesh.dim or not np.isfinite(wanted).all():
        raise InputError(f"points has shape {wanted.shape}; give finite points with {mesh.dim} coordinates each.")
    width = max(block.shape[1] for block in mesh.cells.values())
    miss = np.full(len(wanted), np.inf)
    nodes, weights = np.zeros((len(wanted), width), dtype=int), np.zeros((len(wanted), width))
    if len(wanted) <= _FEW and mesh.cells.keys() == {simplex := {2: "triangle", 3: "tetra"}.get(mesh.dim, "")}:
        from femcore.mesh.scan import scan

        scan(mesh.points, mesh.cells[simplex], wanted, miss, nodes, weights)
        weights = np.maximum(weights, 0)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1)
    else:
        _search(mesh, wanted, miss, nodes, weights)
    if (miss > _GRAZING).any():
        lost = tuple(wanted[miss.argmax()].tolist())
        box = " to ".join(str(tuple(corner.tolist())) for corner in (mesh.points.min(axis=0), mesh.points.max(axis=0)))
        raise InputError(f"The point {lost} lies outside the mesh, which spans {box}. Check its units.")
    return nodes, weights


def _search(mesh: Mesh, wanted: Array, miss: Array, nodes: Array, weights: Array) -> None:
    """Try ever more of the cells nearest to each point, and keep the one that it lies least far outside."""
    trees = {name: KDTree(mesh.points[block].mean(axis=1)) for name, block in mesh.cells.items()}
    for first, last in ((0, 2), (2, 12), (12, 100), (100, 1500)):
        for name, block in mesh.cells.items():
            kind = CELL_TYPES[name]
            ranks = list(range(first + 1, min(last, len(block)) + 1))
            # The widest search serves stretched cells only; points that graze a cell have their answer.
            pending = np.flatnonzero(miss > (_INSIDE if first < 100 else _GRAZING))[: None if first < 100 else 200]
            if not ranks or not len(pending):
                continue
            for rows in np.array_split(pending, 1 + len(pending) * len(ranks) // 50_000):
                cells = block[trees[name].query(wanted[rows], k=ranks)[1]]
                offsets = (mesh.points[cells] - wanted[rows, None, None]).reshape(-1, kind.size, mesh.dim)
                local, distance = _reference_coordinates(kind, offsets)
                best = distance.reshape(len(rows), -1).argmin(axis=1) + np.arange(len(rows)) * len(ranks)
                better = distance[best] < miss[rows]
                rows, best = rows[better], best[better]
                miss[rows], weights[rows] = distance[best], 0.0
                nodes[rows, : kind.size] = cells.reshape(-1, kind.size)[best]
                weights[rows, : kind.size] = kind.basis(_clamp(kind, local[best]))[0]


def _clamp(kind: CellType, local: Array) -> Array:
    local = np.clip(local, 0, 1)
    return local / np.maximum(local.sum(axis=1, keepdims=True), 1) if kind.shape.is_simplex else local


def _reference_coordinates(kind: CellType, offsets: Array) -> tuple[Array, Array]:
    """Newton's method for the reference point that each cell maps to the origin, and how far outside it lies."""
    size = np.ptp(offsets, axis=1).max(axis=1)
    local = np.tile(kind.nodes.mean(axis=0), (len(offsets), 1))
    error = np.full(len(offsets), np.inf)
    margin = 0.3 * size[:, None]
    active = np.flatnonzero(((offsets.min(axis=1) < margin) & (offsets.max(axis=1) > -margin)).all(axis=1))
    for _ in range(30):
        if not len(active):
            break
        values, slopes = kind.basis(local[active])
        residual = np.einsum("cn,cnd->cd", values, offsets[active])
        error[active] = np.abs(residual).max(axis=1) / size[active]
        adjugate, determinant = invert(offsets[active].transpose(0, 2, 1) @ slopes)
        moving = (error[active] > 1e-12) & (determinant != 0) & (kind.outside(local[active]) < 1)
        active = active[moving]
        step = np.einsum("cij,cj->ci", adjugate[moving], residual[moving]) / determinant[moving, None]
        local[active] -= step / np.maximum(1, 2 * np.abs(step).max(axis=1, keepdims=True))
    return local, np.where(error < 1e-8, np.maximum(kind.outside(local), 0), np.inf)
