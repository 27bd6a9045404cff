"""Series, parallel and k-out-of-n systems of members with correlated normal margins."""

import math
import warnings
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import special

from femcore.errors import AccuracyWarning, ConvergenceError, InputError, suggest
from reliability.failure.orthants import all_pass, any_passes, equally_correlated, principal_factors
from reliability.variables.distributions import Array, index_of, normal, random_stream
from reliability.variables.nataf import correlation_matrix

KINDS = ("series", "parallel", "k-out-of-n")
MOST_MEMBERS = {"series": 3000, "parallel": 1000, "k-out-of-n": 300}  # with a full correlation matrix


@dataclass(frozen=True, kw_only=True)
class SystemProbability:
    """`pf`, its index, and the numerical error `cov`, which is 0 for a quadrature.

    `bounds` on pf need only the members' own probabilities and whether any correlation is negative.
    `ductile_pf` is the probability that the sum of the margins is negative: members that yield and share their load.
    For equal members that is Φ(-β √(n / (1 + (n - 1) ρ))), the middle term of eq 9 of Cho et al. (2017).
    """

    pf: float
    beta: float
    cov: float
    bounds: tuple[float, float]
    ductile_pf: float


def system_probability(
    indices: Any, *, correlation: Any = 0.0, kind: str = "series", k: int | None = None, seed: int | None = 0
) -> SystemProbability:
    """The failure probability of a system whose members have these reliability `indices`.

    A "series" system fails with any member, a "parallel" one with all, and "k-out-of-n" when at least `k` have failed.
    `correlation`, between the members' margins, is one number for every pair or a matrix.
    """
    limits, rng = _limits(indices), random_stream(seed)
    count = len(limits)
    least = _failures_needed(kind, k, count)
    if isinstance(correlation, Real) and 0 <= float(correlation) <= 1:
        matrix, pairs = np.empty(0), np.array([float(correlation)])
    else:
        if count > MOST_MEMBERS[kind]:
            raise InputError(
                f"{count} members need a matrix of {8e-6 * count**2:.0f} MB, and a {kind} system takes at most "
                f"{MOST_MEMBERS[kind]}. Give one correlation from 0 to 1 for every pair, or group the members."
            )
        matrix = correlation_matrix(correlation, range(count))
        pairs = matrix[np.triu_indices(count, 1)] if count > 1 else np.zeros(1)
    if pairs.min() >= 0 and np.ptp(pairs) < 1e-14:
        log_pf, cov = equally_correlated(limits, pairs[0], least)
    elif least in (1, count):
        log_pf, cov = (any_passes if least == 1 else all_pass)(limits, matrix, rng)
    else:
        log_pf, cov = _some_pass(limits, matrix, least, seed)
    if cov == math.inf:
        raise ConvergenceError("No sample failed every member. With this singular correlation that may be impossible.")
    if cov > 0.05:
        warnings.warn(f"The system's pf has a coefficient of variation of {cov:.2g}.", AccuracyWarning, stacklevel=2)
    low, high = _log_bounds(limits, least, positive=bool(pairs.min() >= 0))
    log_pf = min(max(log_pf, low), high)
    spread = math.sqrt(max(count * (1 + (count - 1) * pairs.mean()), 1e-300))
    return SystemProbability(
        pf=math.exp(log_pf),
        beta=float(index_of(log_pf)),
        cov=cov,
        bounds=(math.exp(low), math.exp(high)),
        ductile_pf=float(special.ndtr(-limits.sum() / spread)),
    )


def _limits(indices: Any) -> Array:
    try:
        limits = np.array(indices, dtype=float)
    except (TypeError, ValueError):
        limits = np.empty(0)
    if limits.ndim != 1 or not len(limits) or np.isnan(limits).any():
        raise InputError(f"indices = {indices!r:.60}; give a list with a number for each member.", "indices")
    return limits.clip(-1000, 1000)


def _failures_needed(kind: str, k: int | None, count: int) -> int:
    if kind not in KINDS:
        raise InputError(f"There is no system of kind {kind!r}. {suggest(kind, KINDS)}", "kind")
    if kind != "k-out-of-n":
        if k is not None:
            raise InputError(f'k = {k!r} has no meaning for a {kind} system. Add kind="k-out-of-n".', "k")
        return 1 if kind == "series" else count
    if not isinstance(k, Integral) or not 1 <= k <= count:
        raise InputError(f"k = {k!r}; it is the number of failed members that fails the system, 1 to {count}.", "k")
    return int(k)


def _log_bounds(limits: Array, least: int, *, positive: bool) -> tuple[float, float]:
    """Independence bounds series and parallel systems if no correlation is negative; the rest hold for any."""
    logs = special.log_ndtr(-np.sort(limits))
    # Leave out the j likeliest members: k - j of the rest must fail, and Markov's inequality bounds that.
    high = min(0.0, (np.logaddexp.accumulate(logs[::-1])[::-1][:least] - np.log(least - np.arange(least))).min())
    if positive:
        independent = equally_correlated(limits, 0.0, 1)[0] if least == 1 else 0.0
        return float(logs[:least].sum()), float(min(high, independent))
    surviving = special.ndtr(np.sort(limits)[:least]).sum()
    low = logs[0] if least == 1 else math.log1p(-surviving) if surviving < 1 else -math.inf
    return float(low), float(high)


def _some_pass(limits: Array, correlation: Array, least: int, seed: int | None) -> tuple[float, float]:
    """The k-th smallest margin is a limit state like any other."""
    from reliability.failure.probability import failure_probability

    factors = principal_factors(correlation)

    def margin(**u: Array) -> Array:
        return np.partition(limits - np.column_stack(list(u.values())) @ factors.T, least - 1, axis=1)[:, least - 1]

    variables = {f"u{i}": normal(mean=0, sd=1) for i in range(factors.shape[1])}
    answer = failure_probability(margin, variables, cov=0.02 if len(limits) <= 20 else None, seed=seed)
    return math.log(answer.pf), answer.cov or 0.0
