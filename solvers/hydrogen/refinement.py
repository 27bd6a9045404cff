"""Makes a plane mesh fine enough for its stress and for the fronts from its boundaries, and warns of a steep stress."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from femcore.errors import AccuracyWarning
from femcore.inputs import Array
from femcore.mesh.bisection import bisect, distinct_pairs, edges_of, lengths_of, triangulated
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mesh import Mesh
from solvers.hydrogen.kernels import capped_depth, distances, mark_steep
from solvers.hydrogen.stress import DrivingStress, capped, check_size, sample

_JUMP = 0.25  # the most that ln(enrichment) may change along an edge
_BOW = 0.005  # ... and the most that it may depart from a straight line
_FINEST = 0.01  # the shortest edge worth halving, over the depth of the capped zone
_FRONT_CELL = 0.5  # over √(Dt). Lumped mass overstates the uptake by a sixteenth of its square
_FRONT_DEPTH = 4.0  # over √(Dt); half a per cent of the surface's value gets so far
_FRONT_NODES = 40  # for each √(Dt) of a boundary's length
_TOO_STEEP = 4.0  # the slack on those limits from which a warning is due
_PASSES = 40
_SPARE_NODES = 30_000
_MIDDLE = np.full(1, 0.5)


class Front:
    """Hydrogen that crosses the `groups` of a plane mesh, and is looked at when it has diffused each of `reaches`.

    A reach that would take more than about `nodes` new nodes is served only as well as those allow.
    """

    def __init__(self, mesh: Mesh, groups: Sequence[str], reaches: Array, nodes: int) -> None:
        members = [mesh.group(group) for group in groups]
        lines = [cells[kind][:, [0, -1]] for cells in members for kind in ("line", "vertex") if kind in cells]
        ends = np.concatenate([np.empty((0, 2), dtype=int), *lines])
        self.segments, self.depths, self.nodes = mesh.points[ends], np.empty(0), nodes
        self.first = max(reaches.min(initial=np.inf), _FRONT_NODES * lengths_of(mesh.points, ends).sum() / nodes)
        self.last = reaches.max(initial=0) if len(ends) else 0.0

    def coarse(self, points: Array, edges: Array, lengths: Array, slack: float) -> Array:
        """The edges that stride too far through the front. Those along it may be long. New `points` come last."""
        if self.first > 2 * self.last or lengths.max() <= slack * _FRONT_CELL * self.first:
            return np.zeros(len(edges), dtype=bool)
        known, self.depths = len(self.depths), np.concatenate([self.depths, np.empty(len(points) - len(self.depths))])
        distances(points[known:], self.segments, self.depths[known:])
        one, other = self.depths.take(edges.T)
        nearer = np.minimum(one, other)
        allowed = slack * _FRONT_CELL * np.maximum(self.first, nearer / _FRONT_DEPTH)
        return (np.abs(one - other) > allowed) & (nearer < _FRONT_DEPTH * self.last)


def resolve(
    mesh: Mesh,
    stresses: Sequence[DrivingStress],
    front: Front | None,
    pinned: Sequence[str],
    cap: float | None,
    affinity: float,
    tolerance: float,
) -> tuple[Mesh, Sequence[DrivingStress], list[Array]]:
    """The mesh, the stresses on it, and for each round of new nodes the pairs that they lie between.

    The limits suit a `tolerance` of 1e-3. Errors grow as the square of the cells, which a looser one lets grow.
    """
    rounds: list[Array] = []
    slack = min(max(math.sqrt(tolerance / 1e-3), 1.0), 3.0)

    def steep(mesh: Mesh, edges: Array, lengths: Array, slack: float) -> Array:
        marked = np.zeros(len(edges), dtype=bool)
        for stress in stresses:
            if not affinity or (stress.function is None and not stress.nodal.any()):
                continue
            nodal, (middle,) = (capped(part, cap) for part in sample(stress, mesh, edges, _MIDDLE, pinned, cap))
            check_size(nodal, affinity)
            shortest = slack * _FINEST * capped_depth(mesh.points, edges, nodal, float(cap or math.inf))
            jump, bow = slack * _JUMP / affinity, slack**2 * _BOW / affinity
            mark_steep(edges, lengths, nodal, middle, jump, bow, shortest, marked)
        return marked

    if front is not None:
        fine, most = triangulated(mesh), 2 * len(mesh.points) + _SPARE_NODES + front.nodes
        while True:
            edges, own = edges_of(fine)
            lengths = lengths_of(fine.points, edges)
            marked = steep(fine, edges, lengths, slack) | front.coarse(fine.points, edges, lengths, slack)
            if not marked.any():
                return fine if rounds else mesh, stresses, rounds
            if len(rounds) == _PASSES or len(fine.points) + marked.sum() > most:
                break
            fine, parents = bisect(fine, edges, own, marked)
            stresses = [stress.extended(parents) for stress in stresses]
            rounds.append(parents)
        mesh = fine if rounds else mesh
    else:
        edges = _sides(mesh)[0]
    if (marked := steep(mesh, edges, lengths_of(mesh.points, edges), _TOO_STEEP)).any():
        where = ", ".join(f"{value:.3g}" for value in mesh.points[edges[marked].ravel()].mean(axis=0))
        message = (
            f"The stress is too steep for the cells around ({where}), and concentrations there may be off by 10 % or "
            "more. Refine the mesh there."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return mesh, stresses, rounds


def _sides(mesh: Mesh) -> tuple[Array, Array]:
    """The edges of any linear cells, and which of them each side of each cell is."""
    pairs = [block[:, CELL_TYPES[name].shape.edges].reshape(-1, 2) for name, block in mesh.cells.items()]
    return distinct_pairs(np.concatenate(pairs), len(mesh.points))


def with_lines(mesh: Mesh, groups: Sequence[str]) -> Mesh:
    """A plane mesh in which those of `groups` that are sets of nodes also have the sides of cells that they cover.

    New nodes on those sides then join the group.
    """
    sets = [name for name in groups if mesh.group(name).keys() == {"vertex"}]
    if not sets:
        return mesh
    edges, places = _sides(mesh)
    outer = np.bincount(places) == 1
    edges = edges[outer | ~np.isin(edges, edges[outer]).all(axis=1)]  # not those that cut across a corner
    lines = {name: edges[np.isin(edges, mesh.nodes(name)).all(axis=1)] for name in sets}
    added = {name: {**mesh.groups[name], "line": block} for name, block in lines.items() if len(block)}
    return Mesh(mesh.points, mesh.cells, {**mesh.groups, **added})
