"""Finds crack tips and fronts on a solid's boundary, and gives them quarter-point elements."""

from dataclasses import dataclass, replace

import numpy as np

from femcore.cells import CELL_TYPES
from femcore.inputs import Array
from femcore.mapping import facet_rule, invert, jacobians
from femcore.mesh import Mesh, label_rows

_FOLDED = -np.cos(np.radians(10))  # the widest notch that counts as a crack
_FLAT = 0.999


@dataclass(frozen=True, eq=False)
class Tips:
    """Crack tips in a plane, or the segments of crack fronts in 3-D."""

    nodes: Array  # (tips, 1) or (segments, 2)
    directions: Array  # from the faces towards the ligament
    halved: Array  # true where a support stands for the other half of the body

    def __len__(self) -> int:
        return len(self.nodes)


def find_tips(mesh: Mesh, held: Array) -> Tips:
    """Where the boundary folds back on itself, or a flat boundary passes from free to held in its normal direction."""
    sides = []
    for name, facets in mesh.boundary.items():
        kind = CELL_TYPES[name]
        normals = facet_rule(mesh.points, kind, facets, 2)[2].sum(axis=1)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        centres = mesh.points[facets[:, : kind.corners]].mean(axis=1)
        supported = (held[facets].all(axis=1) * normals**2).sum(axis=1) > _FLAT
        sides += [(facets[:, list(ridge)], normals, centres, supported) for ridge in kind.shape.facets]
    ridges, normals, centres, supported = (np.concatenate(column) for column in zip(*sides, strict=True))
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
    halved = (alignment > _FLAT) & (supported[one] != supported[other])
    directions = np.where(halved[:, None], -inward[other], inward[one] + inward[other])
    found = folded | halved
    directions = directions[found] / np.linalg.norm(directions[found], axis=1, keepdims=True)
    return Tips(ridges[one][found], directions, halved[found])


def with_quarter_points(mesh: Mesh, tips: Tips) -> Mesh:
    """Move the mid-side nodes beside each tip to the quarter point, so that strain varies as 1/√r (Barsoum, 1976)."""
    if not len(tips):
        return mesh
    at_tip = np.zeros(len(mesh.points), dtype=bool)
    at_tip[tips.nodes] = True
    near = {name: block[at_tip[block].any(axis=1)] for name, block in mesh.cells.items()}
    frozen = np.zeros(len(mesh.points), dtype=bool)
    while True:
        points = mesh.points + _shifts(mesh.points, near, at_tip, frozen)
        # A strongly curved cell may fold over; it keeps its mid-side nodes.
        before = frozen.sum()
        for name, block in near.items():
            kind = CELL_TYPES[name]
            determinant = invert(jacobians(points[block], kind.basis(kind.quadrature(4)[0])[1]))[1]
            frozen[block[(determinant <= 0).any(axis=1)]] = True
        if frozen.sum() == before:
            return replace(mesh, points=points)


def _shifts(points: Array, near: dict[str, Array], at_tip: Array, frozen: Array) -> Array:
    shifts = np.zeros_like(points)
    for name, block in near.items():
        kind = CELL_TYPES[name]
        for node in range(kind.corners, kind.size):
            parents, middle = kind.parents[node], block[:, node]
            if len(parents) == 2:
                start, end = block[:, parents[0]], block[:, parents[1]]
                towards = (at_tip[end].astype(int) - at_tip[start]) * ~frozen[middle]
                chord = points[end] - points[start]
                bow = points[middle] - points[start] - chord / 2
                shifts[middle] = towards[:, None] * chord / 4 - np.abs(towards)[:, None] * bow / 4
            else:  # face and body nodes follow their edges, as on a serendipity cell
                edges = [i for i, pair in enumerate(kind.parents) if len(pair) == 2 and set(pair) <= set(parents)]
                shifts[middle] = shifts[block[:, edges]].sum(axis=1) * 2 / len(parents)
    return shifts
