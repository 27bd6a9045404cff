"""Equilibrium of a frame: equation numbering, and Newton's method with load steps that shrink on failure."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femcore.algebra.skyline import factorise, substitute
from femcore.errors import ConvergenceError, InputError
from femcore.frames.kernels import FrameArrays, FrameState, advance, assemble
from femcore.inputs import Array

LARGEST_TANGENT = 250_000_000  # entries of 8 bytes
_ITERATIONS = 80
_SMALLEST_STEP = 2.0**-12
_MOST_STEPS = 400
_NO_TANGENT = np.empty(0)

Outcome = Literal["converged", "diverged", "unstable", "singular"]


def _numbered(order: Array, ends: Array, free: Array) -> tuple[Array, Array, Array]:
    unknowns = (6 * order[:, None] + np.arange(6))[free[order]]
    equations = np.full(free.shape, -1)
    equations.ravel()[unknowns] = np.arange(len(unknowns))
    lowest = np.where(free, equations, len(unknowns)).min(axis=1)
    reach = lowest.copy()
    np.minimum.at(reach, ends.ravel(), lowest[ends[:, ::-1].ravel()])
    starts = np.append(0, np.cumsum(np.arange(len(unknowns)) - reach[unknowns // 6] + 1))
    return equations, unknowns, starts


def number_equations(points: Array, ends: Array, free: Array) -> tuple[Array, Array, Array]:
    """Equation numbers (nodes, 6) that keep the skyline low, their places in that array, and each column's start.

    A sweep along the frame's longest side suits bridges; reverse Cuthill-McKee suits the rest.
    """
    count = len(free)
    links = sparse.csr_array((np.ones(ends.size), (ends.ravel(), ends[:, ::-1].ravel())), shape=(count, count))
    orders = reverse_cuthill_mckee(links, symmetric_mode=True), np.lexsort(points.T[np.ptp(points, axis=0).argsort()])
    equations, unknowns, starts = min(
        (_numbered(order, ends, free) for order in orders), key=lambda found: found[2][-1]
    )
    if starts[-1] > LARGEST_TANGENT:
        raise InputError(
            f"The frame has {len(unknowns):,} unknowns, and its stiffness would take {8e-9 * starts[-1]:.1f} GB; the "
            f"limit is {8e-9 * LARGEST_TANGENT:g} GB. Use fewer nodes.",
            "nodes",
        )
    return equations, unknowns, starts


def mechanism(freedom: str) -> InputError:
    return InputError(f"The frame is a mechanism: {freedom}. Add a support or a member.", "supports")


def _extent(frame: FrameArrays) -> float:
    return float(np.linalg.norm([np.ptp(along) for along in frame.points.T])) or 1.0


def _copy(state: FrameState) -> FrameState:
    return FrameState(*(part.copy() for part in state))


def tangent_factors(frame: FrameArrays, state: FrameState) -> Array:
    """The factors of the tangent stiffness in a state of equilibrium."""
    matrix = np.empty(frame.starts[-1])
    assemble(frame, _copy(state), 0.0, False, matrix)
    factorise(matrix, frame.starts)
    return matrix


def respond(frame: FrameArrays, factors: Array, loads: Array) -> Array:
    """The linear movements and spins (nodes, 6) under nodal loads (nodes, 6)."""
    solution, movements = loads.ravel()[frame.unknowns], np.zeros(loads.shape)
    substitute(factors, frame.starts, solution)
    movements.ravel()[frame.unknowns] = solution
    return movements


def moved(frame: FrameArrays, state: FrameState, movements: Array) -> FrameState:
    """The state after small movements and spins (nodes, 6), with its forces."""
    state = _copy(state)
    advance(frame, state, movements.ravel()[frame.unknowns], 1.0)
    assemble(frame, state, 0.0, False, _NO_TANGENT)
    return state


def _is_balanced(frame: FrameArrays, state: FrameState, residual: Array, extent: float, reach: float) -> bool:
    """Whether the residual is a millionth of the largest force, or no more than rounding leaves in stiff members."""
    allowed = 1e-6 * np.abs(state.tensions).max()
    if np.abs(residual).max(initial=0) <= allowed * min(extent, 1):
        return True
    lengths = np.linalg.norm(np.diff(frame.points[frame.ends], axis=1)[:, 0], axis=1)
    stiffness = np.concatenate([frame.beams[:, 0], frame.ties[:, 0], frame.catenaries[:, 0]])
    stiffness[: len(frame.beams)] += 12 * frame.beams[:, 1:4].max(axis=1) / lengths[: len(frame.beams)] ** 2
    rounding = (stiffness * (1 + reach / lengths[: len(stiffness)])).max(initial=0)
    rounding += (frame.bearings * np.repeat([reach, 1 / extent], 3)).max(initial=0)
    levers = np.repeat([1, extent], 3)
    allowed = max(allowed, 1e-6 * np.abs(state.forces / levers).max()) + 1e-14 * rounding
    return bool(np.abs(residual / levers[frame.unknowns % 6]).max() <= allowed)


def _newton(
    frame: FrameArrays, state: FrameState, loads: Array, extent: float, borrowed: Array | None
) -> tuple[Outcome, int, int]:
    """Iterate the state, which holds its own forces, to equilibrium. Returns the outcome, iterations and an equation.

    The first step may use `borrowed` factors. The last steps keep the factors while they gain a digit each.
    """
    matrix = np.empty(frame.starts[-1])
    factors, refresh, trusted = matrix if borrowed is None else borrowed, borrowed is None, borrowed is None
    negative, size = -1, np.inf
    residual = (loads - state.forces).ravel()[frame.unknowns]
    first = np.abs(residual).max(initial=0)
    if refresh:
        assemble(frame, state, 0.01 * first, False, matrix)
    for iteration in range(1, _ITERATIONS + 1):
        if refresh:
            factors, (singular, negative) = matrix, factorise(matrix, frame.starts)
            if singular >= 0 and iteration == 1:  # slack cables under a light load may only look loose
                assemble(frame, state, np.inf, False, matrix)
                singular, negative = factorise(matrix, frame.starts)
                if singular >= 0:
                    return "singular", 0, singular
        least = 0.01 * min(np.abs(residual).max(initial=0), first)
        substitute(factors, frame.starts, residual)
        before, (size, reach) = size, advance(frame, state, residual, extent)
        # Only the frame's own full tangent, near the answer, can tell that the answer is stable.
        done = trusted and size <= 1e-8 * reach + 1e-13 * extent
        refresh = not done and (iteration == 1 or not trusted or size > 0.02 * reach or size > 0.1 * before)
        rough = refresh and state.overshoot[: len(frame.beams)].max(initial=0) * len(frame.beams) ** 2 > 0.1
        trusted = not rough
        assemble(frame, state, least, bool(rough), matrix if refresh else _NO_TANGENT)
        residual = (loads - state.forces).ravel()[frame.unknowns]
        if not np.isfinite(residual).all():
            break
        if done and _is_balanced(frame, state, residual, extent, reach):
            return "converged" if negative < 0 else "unstable", iteration, negative
        if done:  # the step was short only because the tangent was too stiff
            refresh = True
            assemble(frame, state, 0.0, False, matrix)
    return "diverged", iteration, -1


def equilibrium(
    frame: FrameArrays, loads: Array, describe: Callable[[int], str], start: tuple[FrameState, Array] | None = None
) -> tuple[FrameState, int]:
    """The stable state under nodal loads (nodes, 6), and the iterations that it took.

    What is stepped is the whole starting imbalance, so weight, prestress and temperature come on with the loads.
    `describe` names a place in the flattened loads. `start` is an earlier state and its tangent's factors.
    """
    count, beams, extent, borrowed = len(frame.points), len(frame.beams), _extent(frame), None
    if start is None:
        blank = np.zeros((count, 6)), np.zeros(len(frame.ends)), np.zeros((beams, 12)), np.zeros(len(frame.ends))
        state = FrameState(np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1)), *blank)
    else:
        state, borrowed = _copy(start[0]), start[1]
    assemble(frame, state, 0.0, False, _NO_TANGENT)
    imbalance = loads - state.forces
    done, step, total, buckling = 0.0, 1.0, 0, -1
    for _ in range(_MOST_STEPS):
        target, trial = min(done + step, 1.0), _copy(state)
        outcome, iterations, equation = _newton(frame, trial, loads - (1 - target) * imbalance, extent, borrowed)
        total, borrowed = total + iterations, None
        if outcome == "singular" and done == 0:
            raise mechanism(describe(frame.unknowns[equation]))
        if outcome == "converged" or (outcome == "unstable" and _is_twisted(trial, loads, extent)):
            if target == 1:
                return trial, total
            state, done, step = trial, target, 2 * step
            continue
        step, buckling = (target - done) / 4, equation if equation >= 0 else buckling
        if step < _SMALLEST_STEP:
            break
    if not beams and (found := _stiffened(frame, state, loads, extent)):
        return found[0], total + found[1]
    cause = (
        f"it buckles, and {describe(frame.unknowns[buckling])}"
        if buckling >= 0
        else "it may snap through or be a mechanism"
    )
    raise ConvergenceError(
        f"The frame has no stable equilibrium beyond {done:.1%} of its load: {cause}. Check loads, units and supports."
    )


def _stiffened(frame: FrameArrays, state: FrameState, loads: Array, extent: float) -> tuple[FrameState, int] | None:
    """Catenaries that hardly stretch swing into place more easily when soft, and are then stiffened by stages.

    Without beams there is only one equilibrium, so the path to it does not matter.
    """
    state, total = _copy(state), 0
    carried = np.abs(loads).sum() + frame.catenaries[:, 1] @ frame.catenaries[:, 2]
    for cap in carried * np.append(np.logspace(2, 12, 11), np.inf) if carried else ():
        softer = frame._replace(catenaries=frame.catenaries.copy())
        softer.catenaries[:, 0] = np.minimum(frame.catenaries[:, 0], cap)
        assemble(softer, state, 0.0, False, _NO_TANGENT)
        outcome, iterations, _ = _newton(softer, state, loads, extent, None)
        total += iterations
        if outcome == "converged" and (frame.catenaries[:, 0] <= cap).all():
            return state, total
    return None


def _is_twisted(state: FrameState, loads: Array, extent: float) -> bool:
    """A moment of fixed direction has no potential, so the tangent's signs say nothing where moments are the load."""
    return bool(np.abs(loads[:, 3:]).max() > extent * max(np.abs(loads[:, :3]).max(), np.abs(state.tensions).max()))
