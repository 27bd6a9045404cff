"""Mechanisms found from geometry alone. In a finely divided frame, rounding hides them from the stiffness's pivots."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femcore.frames.kernels import FrameArrays
from femcore.inputs import Array

_MOST_BODIES = 100  # more are left to the pivots, which do well on small bodies


def _rigid_rows(offsets: Array, directions: Array) -> Array:
    """How far points move in their `directions` (0 to 5), per unit of a body's three shifts and three turns."""
    rows = np.eye(6)[directions]
    rows[:, 3:] += np.cross(offsets, rows[:, :3])
    return rows


def loose_equation(frame: FrameArrays, present: Array) -> int:
    """An equation in which the frame moves without straining anything, or -1. `present` (nodes, 6) has members.

    Joined beams move as one rigid body. A cable or a pretensioned beam counts as a pin, since tension holds sideways.
    """
    count, beams, joints = len(frame.points), len(frame.beams), len(frame.ends) - len(frame.bearings)
    free = frame.equations >= 0
    for direction in range(3):
        if free[:, direction].any() and not (present & ~free)[:, direction].any():
            return int(frame.equations[free[:, direction].argmax(), direction])
    nodes = np.unique(np.vstack([frame.ends[:beams], frame.ends[joints:]]))
    links = sparse.csr_array((np.ones(beams), frame.ends[:beams].T), shape=(count, count))
    labels, bodies = connected_components(links, directed=False)[1], np.zeros(count, int)
    _, firsts, bodies[nodes] = np.unique(labels[nodes], return_index=True, return_inverse=True)
    if not 0 < len(firsts) <= _MOST_BODIES:
        return -1
    offsets = frame.points - frame.points[nodes[firsts]][bodies]
    offsets /= np.abs(offsets[nodes]).max() or 1.0

    def motions(at: Array, directions: Array) -> Array:
        rows = np.zeros((len(at), len(firsts), 6))
        rows[np.arange(len(at)), bodies[at]] = _rigid_rows(offsets[at], directions)
        return rows.reshape(len(at), 6 * len(firsts))

    held = ~free
    held[frame.ends[beams:joints], :3] = held[frame.ends[:beams][frame.beams[:, 4] > 0], :3] = True
    at, directions = np.nonzero(held[nodes])
    rows = motions(nodes[at], directions)
    if len(frame.bearings):
        bearing, directions = np.nonzero(frame.bearings)
        one, two = frame.ends[joints + bearing].T
        rows = np.vstack([rows, motions(one, directions) - motions(two, directions)])
    values, vectors = np.linalg.eigh(rows.T @ rows)
    if values[0] > 1e-14 * values[-1]:
        return -1
    at, directions = np.nonzero(free[nodes])
    moves = np.abs(motions(nodes[at], directions) @ vectors[:, 0])
    shifts = moves * (directions < 3)
    most = (shifts if shifts.max() > 1e-3 * moves.max() else moves).argmax()
    return int(frame.equations[nodes[at[most]], directions[most]])
