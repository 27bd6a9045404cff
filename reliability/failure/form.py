"""First- and second-order approximations, over every design point found."""

import math

import numpy as np
from scipy import linalg, special

from femcore.errors import ConvergenceError
from reliability.failure.estimates import Estimate
from reliability.failure.importance import Tally
from reliability.failure.limit_state import BudgetSpent, LimitState
from reliability.failure.orthants import any_passes
from reliability.failure.proposal import Bell, Proposal
from reliability.failure.regions import Regions, lengths, probes, relevant
from reliability.failure.settling import slopes_at
from reliability.openturns_adapter import polished
from reliability.variables.distributions import Array


def approximate(regions: Regions, method: str) -> Estimate:
    """The union of the half-spaces beyond the design points. "sorm" first moves each by Breitung's formula.

    If the origin fails, this leaves the state reversed and estimates survival.
    """
    state, rng = regions.state, regions.rng
    origin = np.zeros((1, state.dim))
    state.reversed = bool(state(origin)[0] < 0)
    regions.start_from(origin, failed=False)
    doubt = "max_calls ended the search for other design points"
    try:
        beta = float(lengths(regions.design_points).min(initial=6.0))
        state.reach = beta + 3
        failed = probes(state, max(2.0, 0.6 * beta), 150, rng)
        regions.follow(failed, state.left // 2)
        if len(failed) and not len(regions.design_points):
            regions.start_from(0.5 * failed[:10], failed=False)
        exact = [polished(state, point) for point in relevant(regions.design_points)]
        regions.design_points, doubt = _distinct(np.reshape(exact, (-1, state.dim))), ""
    except BudgetSpent:
        if not len(regions.design_points):
            raise
    if not len(points := relevant(regions.design_points)):
        raise ConvergenceError(f'{method.upper()} found no design point in {state.calls} calls. Try method="auto".')
    indices = lengths(points)
    normals = points / indices.clip(1e-300)[:, None]
    if method == "sorm":
        indices = np.array([_breitung(state, point) for point in points])
    if len(points) == 1:
        pf = float(special.ndtr(-indices[0]))
    else:
        pf = math.exp(any_passes(indices, normals @ normals.T, rng)[0])
    stalled = [
        index for index, point in zip(lengths(points), points, strict=True) if _is_among(point, regions.unproven)
    ]
    if stalled and not doubt:
        doubt = f"the search stalled at β = {stalled[0]:.3f}, where g is too rough to show that no point is nearer"
    if not doubt and state.left >= 300:
        bells = [Bell(point) for point in points]
        tally = Tally(state, Proposal(bells, special.softmax(-(indices**2) / 4), [Bell(origin[0], 2.0)])).add(300, rng)
        if tally.cov < math.inf and abs(math.log(tally.total / 300 / pf)) > 2.5 * min(tally.cov, 0.3) + 0.1:
            event = "survival" if state.reversed else "failure"
            doubt = f"300 samples put the probability of {event} at {tally.total / 300:.1e}, not {pf:.1e}"
        elif not tally.total and pf > 1e-150:
            doubt = "none of 300 samples about the design points failed"
    return Estimate(method, pf, 0.0, doubt=doubt)


def _is_among(point: Array, others: Array) -> bool:
    return bool((lengths(others - point) <= 0.3).any())


def _distinct(points: Array) -> Array:
    return points[[row for row in range(len(points)) if not _is_among(points[row], points[:row])]]


def _breitung(state: LimitState, point: Array) -> float:
    """The index of Φ(-β) Π (1 + β κ)^(-1/2), with the main curvatures κ by central differences."""
    value, beta, step = state(point[None]), float(lengths(point)), 0.02
    slope = slopes_at(state, point[None], value)[0]
    tangents = linalg.null_space(slope[None]).T
    i, j = np.triu_indices(len(tangents))
    moves = step * (tangents[i] + tangents[j])
    second = np.zeros((len(tangents),) * 2)
    second[i, j] = second[j, i] = (state(point + moves) + state(point - moves) - 2 * value) / step**2
    own = np.diag(second) / 4
    factors = 1 + beta * np.linalg.eigvalsh((second - own - own[:, None]) / 2) / lengths(slope)
    log_pf = special.log_ndtr(-beta) - np.log(factors.clip(1e-300)).sum() / 2
    if (factors < 0.02).any() or log_pf >= 0:
        raise ConvergenceError(
            f"SORM does not apply: the surface at β = {beta:.3f} bends towards the origin about as sharply as a "
            'sphere around it. Try method="auto".'
        )
    return -float(special.ndtri_exp(log_pf))
