"""Finds crack tips and fronts on a solid's boundary, and gives them quarter-point elements."""

from dataclasses import dataclass

import numpy as np

from femcore.errors import MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import Cells, facet_rule, invert, jacobians
from femcore.mesh.mesh import Mesh, cells_touching, distinct_counts, label_rows, nodes_of
from femcore.mesh.refine import halved, refined_at

_FOLDED = -np.cos(np.radians(10))  # the widest notch that counts as a crack
_FLAT = 0.999
_SMALL_MESH = 10_000  # nodes; a mesh below this may be refined as a whole


@dataclass(frozen=True, eq=False)
class Tips:
    """Crack tips in a plane, or the segments of crack fronts in 3-D."""

    nodes: Array  # (tips, 1) or (segments, 2)
    directions: Array  # from the faces towards the ligament
    normals: Array  # across the crack, into the material behind one face
    halved: Array  # true where a support stands for the other half of the body

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, rows: Array | slice) -> "Tips":
        return Tips(self.nodes[rows], self.directions[rows], self.normals[rows], self.halved[rows])


def find_tips(mesh: Mesh, held: Array) -> Tips:
    """Where the boundary folds back on itself, or a flat boundary passes from free to held in its normal direction."""
    sides = []
    for name, facets in mesh.boundary.items():
        kind = CELL_TYPES[name]
        normals = facet_rule(mesh.points, kind, facets, 2)[2].sum(axis=1)
        areas = np.linalg.norm(normals, axis=1, keepdims=True)
        if not (areas > 1e-15 * mesh.extent ** (mesh.dim - 1)).all():
            where = tuple(mesh.points[facets[areas.argmin(), 0]].tolist())
            raise MeshError(f"The boundary has a side of no size at {where}. Merge the coincident nodes there.")
        normals /= areas
        centres = mesh.points[facets[:, : kind.corners]].mean(axis=1)
        supported = (held[facets].all(axis=1) * normals**2).sum(axis=1) > _FLAT
        sides += [(facets[:, list(ridge)], normals, centres, supported) for ridge in kind.shape.facets]
    ridges, normals, centres, supported = (np.concatenate(column) for column in zip(*sides, strict=True))
    real = distinct_counts(ridges) == ridges.shape[1]  # a collapsed cell has ridges of no length
    ridges, normals, centres, supported = ridges[real], normals[real], centres[real], supported[real]
    labels = label_rows(ridges)
    order = np.argsort(labels, kind="stable")
    one, other = order[np.bincount(labels)[labels[order]] == 2].reshape(-1, 2).T
    one, other = np.where(supported[one], other, one), np.where(supported[one], one, other)

    alignment = (normals[one] * normals[other]).sum(axis=1)
    middles = mesh.points[ridges].mean(axis=1)
    inward = middles - centres
    inward /= np.linalg.norm(inward, axis=1, keepdims=True)
    reentrant = (inward[other] * normals[one]).sum(axis=1) < 0.02
    folded = (alignment < _FOLDED) & reentrant
    half = (alignment > _FLAT) & (supported[one] != supported[other])
    directions = np.where(half[:, None], -inward[other], inward[one] + inward[other])
    found = folded | half
    directions = directions[found] / np.linalg.norm(directions[found], axis=1, keepdims=True)
    across = np.where(half[:, None], -normals[other], normals[other] - normals[one])[found]
    return Tips(ridges[one][found], directions, across / np.linalg.norm(across, axis=1, keepdims=True), half[found])


def with_fine_tips(mesh: Mesh, tips: Tips, fineness: float) -> Mesh:
    """Split the cells at each tip of a plane mesh until they measure 1/`fineness` of the room around that tip."""
    if _coarseness(mesh, tips).max() > 0.25 and len(mesh.points) < _SMALL_MESH:
        mesh = halved(mesh)  # the cells beyond the tip's own are too coarse as well
    for node, levels in zip(tips.nodes[:, 0], np.ceil(np.log2(_coarseness(mesh, tips) * fineness)), strict=True):
        if levels > 0:
            mesh = refined_at(mesh, int(node), min(int(levels), 14))
    return mesh


def _coarseness(mesh: Mesh, tips: Tips) -> Array:
    """For each tip, the reach of its cells over the distance to the nearest other boundary or tip."""
    outer, ratios = nodes_of(mesh.boundary), []
    for node, ahead in zip(tips.nodes[:, 0], tips.directions, strict=True):
        offsets = mesh.points - mesh.points[node]
        distance = np.linalg.norm(offsets, axis=1)
        off_line = outer[np.abs(offsets[outer] @ ahead) < 0.99 * distance[outer]]
        others = tips.nodes[tips.nodes != node]
        room = distance[np.concatenate([off_line, others])].min(initial=mesh.extent)
        around = nodes_of({name: block[(block == node).any(axis=1)] for name, block in mesh.cells.items()})
        ratios.append(distance[around].max() / max(room, 1e-9 * mesh.extent))
    return np.array(ratios)


def with_quarter_points(mesh: Mesh, tips: Tips) -> Mesh:
    """Move the mid-side nodes beside each tip to the quarter point, so that strain varies as 1/√r (Barsoum, 1976)."""
    if not len(tips):
        return mesh
    at_tip = np.zeros(len(mesh.points), dtype=bool)
    at_tip[tips.nodes] = True
    near = cells_touching(mesh.cells, at_tip)
    frozen, base = np.zeros(len(mesh.points), dtype=bool), _straightened(mesh.points, near, at_tip)
    while True:
        points = base + _shifts(base, near, at_tip, frozen)
        # A strongly curved cell may fold over; it keeps its mid-side nodes.
        before = frozen.sum()
        for name, block in near.items():
            kind = CELL_TYPES[name]
            determinant = invert(jacobians(points[block], kind.basis(kind.quadrature(4)[0])[1]))[1]
            frozen[block[(determinant <= 0).any(axis=1)]] = True
        if frozen.sum() == before:
            return mesh.moved(points)


def _straightened(points: Array, near: Cells, at_tip: Array) -> Array:
    """The nodes with a curved front made a polygon, since quarter-point tetrahedra on a bowed edge fold over."""
    points, kind = points.copy(), CELL_TYPES["tetra10"]
    block = near.get(kind.name, np.empty((0, kind.size), dtype=int))
    for node, edge in enumerate(kind.shape.edges, start=kind.corners):
        on_front = block[at_tip[block[:, edge]].all(axis=1)]
        points[on_front[:, node]] = points[on_front[:, edge]].mean(axis=1)
    return points


def _shifts(points: Array, near: Cells, at_tip: Array, frozen: Array) -> Array:
    shifts = np.zeros_like(points)
    for name, block in near.items():
        kind = CELL_TYPES[name]
        for node in range(kind.corners, kind.size):
            parents, middle = kind.parents[node], block[:, node]
            if len(parents) == 2:
                start, end = block[:, parents[0]], block[:, parents[1]]
                towards = (at_tip[end].astype(int) - at_tip[start]) * ~frozen[middle]
                chord = points[end] - points[start]
                offset = points[middle] - points[start] - chord / 2
                # The node may be off centre already, as in a mesh that comes with its quarter points.
                along = (offset * chord).sum(axis=1) / np.maximum((chord**2).sum(axis=1), 1e-300)
                bow = offset - along[:, None] * chord
                shifts[middle] = (towards / 4 - np.abs(towards) * along)[:, None] * chord
                shifts[middle] -= np.abs(towards)[:, None] * bow / 4
            else:  # face and body nodes follow their edges, as on a serendipity cell
                edges = [i for i, pair in enumerate(kind.parents) if len(pair) == 2 and set(pair) <= set(parents)]
                shifts[middle] = shifts[block[:, edges]].sum(axis=1) * 2 / len(parents)
    return shifts
