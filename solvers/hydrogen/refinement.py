"""Makes a plane mesh fine enough for the stress on it, and warns of a mesh that stays too coarse."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from femcore.bisection import bisect, edges_of, triangulated
from femcore.cells import CELL_TYPES
from femcore.errors import AccuracyWarning
from femcore.inputs import Array
from femcore.mesh import Mesh
from solvers.hydrogen.stress import DrivingStress, capped, check_size, sample

_JUMP = 0.5  # the most that ln(enrichment) may change along an edge
_BOW = 0.02  # ... and the most that it may depart from a straight line
_FINEST = 0.01  # the shortest edge worth halving, over the depth of the capped zone
_PASSES = 40
_SPARE_NODES = 30_000


def resolve(
    mesh: Mesh, stresses: Sequence[DrivingStress], pinned: Sequence[str], cap: float | None, affinity: float
) -> tuple[Mesh, Sequence[DrivingStress], list[Array]]:
    """The mesh, the stresses on it, and for each round of new nodes the pairs that they lie between."""
    rounds: list[Array] = []
    if not any(stress.function or stress.nodal.any() for stress in stresses):
        return mesh, stresses, rounds

    def steep(mesh: Mesh, edges: Array, slack: float = 1.0) -> Array:
        lengths = np.linalg.norm(mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]], axis=1)
        marked = np.zeros(len(edges), dtype=bool)
        for stress in stresses:
            nodal, middle = (capped(part, cap) for part in sample(stress, mesh, edges.T, np.full(1, 0.5), pinned, cap))
            check_size(nodal, affinity)
            ends = nodal[edges.T]
            change, bow = np.abs(middle - ends).sum(axis=0), np.abs(middle[0] - ends.mean(axis=0))
            shortest = slack**2 * _FINEST * _capped_depth(mesh, nodal, cap)
            marked |= (affinity * change > slack * _JUMP) & (lengths > shortest)
            marked |= (affinity * bow > slack**2 * _BOW) & (lengths > 20 * shortest)
        return marked

    if mesh.dim == 2:
        fine, most = triangulated(mesh), 2 * len(mesh.points) + _SPARE_NODES
        while True:
            edges, own = edges_of(fine)
            if not (marked := steep(fine, edges)).any():
                return fine if rounds else mesh, stresses, rounds
            if len(rounds) == _PASSES or len(fine.points) + marked.sum() > most:
                break
            fine, parents = bisect(fine, edges, own, marked)
            stresses = [stress.extended(parents) for stress in stresses]
            rounds.append(parents)
        mesh = fine if rounds else mesh
    else:
        pairs = np.concatenate([b[:, CELL_TYPES[name].shape.edges].reshape(-1, 2) for name, b in mesh.cells.items()])
        keys = np.unique(pairs.min(axis=1).astype(np.int64) * len(mesh.points) + pairs.max(axis=1))
        edges = np.column_stack(np.divmod(keys, len(mesh.points)))
    if (marked := steep(mesh, edges, slack=2)).any():
        where = ", ".join(f"{value:.3g}" for value in mesh.points[edges[marked].ravel()].mean(axis=0))
        message = (
            f"The stress is too steep for the cells around ({where}), and concentrations there may be off by 10 % or "
            "more. Refine the mesh there."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return mesh, stresses, rounds


def _capped_depth(mesh: Mesh, stress: Array, cap: float | None) -> float:
    """How far into the capped zone its deepest node lies."""
    inside = np.abs(stress) >= (cap or np.inf)
    if not inside.any() or inside.all():
        return 0.0
    tree = KDTree(mesh.points[~inside], balanced_tree=False, compact_nodes=False)
    return float(tree.query(mesh.points[inside])[0].max())
