"""Equilibrium of a frame: equation numbering, and Newton's method with load steps that halve on failure."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femcore import frame_kernels as kernels
from femcore.errors import ConvergenceError, InputError
from femcore.frame_kernels import FrameArrays, FrameState
from femcore.inputs import Array

_ITERATIONS = 80
_SMALLEST_STEP = 2.0**-12
_MOST_STEPS = 400


def number_equations(ends: Array, free: Array) -> tuple[Array, Array]:
    """Equation numbers (nodes, 6) that keep the skyline low, and the start of each of its columns."""
    count = len(free)
    links = sparse.csr_array((np.ones(ends.size), (ends.ravel(), ends[:, ::-1].ravel())), shape=(count, count))
    order = reverse_cuthill_mckee(links, symmetric_mode=True)
    equations = np.full(free.shape, -1)
    equations[order] = np.where(free[order], np.cumsum(free[order]).reshape(free.shape) - 1, -1)
    lowest = np.where(free, equations, free.sum()).min(axis=1)
    reach = lowest.copy()
    np.minimum.at(reach, ends.ravel(), lowest[ends[:, ::-1].ravel()])
    heights = np.zeros(free.sum() + 1, dtype=int)
    heights[equations[free] + 1] = (equations - reach[:, None] + 1)[free]
    return equations, np.cumsum(heights)


def equilibrium(
    frame: FrameArrays, loads: Array, thermal: Array, describe: Callable[[int], str]
) -> tuple[FrameState, int]:
    """The stable state under nodal loads (nodes, 6) and thermal strains, and the iterations that it took.

    What is stepped is the whole starting imbalance, so weight, prestress and temperature come on with the loads.
    `describe` names the node and direction of an equation.
    """
    count, extent = len(frame.points), float(np.linalg.norm(np.ptp(frame.points, axis=0)))
    rotations = np.tile(np.eye(3), (count, 1, 1))
    state = FrameState(np.zeros((count, 3)), rotations, np.zeros((count, 6)), np.zeros(len(frame.ends)))
    kernels.assemble(frame, state, thermal, 0.0, np.empty(frame.starts[-1]))
    imbalance = loads - state.forces
    # A moment of fixed direction has no potential, so the tangent's signs say nothing about stability under it.
    twisted = np.abs(loads[:, 3:]).max() > extent * np.abs(imbalance[:, :3]).max()
    done, step, total, buckling = 0.0, 1.0, 0, -1
    for _ in range(_MOST_STEPS):
        target, trial = min(done + step, 1.0), FrameState(*(part.copy() for part in state))
        aim = loads - (1 - target) * imbalance
        outcome, iterations, equation = kernels.newton(frame, trial, aim, thermal, extent, _ITERATIONS)
        total += iterations
        if outcome == kernels.SINGULAR and done == 0:
            raise InputError(f"The frame is a mechanism: {describe(equation)}. Add a support or a member.", "supports")
        if outcome == kernels.CONVERGED or (outcome == kernels.UNSTABLE and twisted):
            if target == 1:
                return trial, total
            state, done, step = trial, target, 2 * step
            continue
        step, buckling = (target - done) / 4, equation if equation >= 0 else buckling
        if step < _SMALLEST_STEP:
            break
    cause = f"it buckles, and {describe(buckling)}" if buckling >= 0 else "it may snap through or be a mechanism"
    raise ConvergenceError(
        f"The frame has no stable equilibrium beyond {done:.1%} of its load: {cause}. Check loads, units and supports."
    )
