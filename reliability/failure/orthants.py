"""Probabilities of correlated standard normal variables Z passing their limits, with small relative error in the tail.

Each function returns ln P and the coefficient of variation of P.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from femcore.errors import ConvergenceError
from reliability.variables.distributions import Array


def principal_factors(correlation: Array) -> Array:
    """A (n, rank) with A Aᵀ = correlation, the strongest column first."""
    values, vectors = np.linalg.eigh(correlation)
    kept = values > 1e-10
    return (vectors[:, kept] * np.sqrt(values[kept]))[:, ::-1]


def equally_correlated(limits: Array, rho: float, least: int) -> tuple[float, float]:
    """At least `least` pass. Given their common factor they are independent, which leaves one integral."""
    critical = np.sort(limits)[least - 1]
    if rho > 1 - 1e-14 or len(limits) == 1:
        return float(special.log_ndtr(-critical)), 0.0
    if rho == 0:
        return float(_log_at_least(limits[None], least)[0]), 0.0
    # The nodes crowd where the count of failures passes `least`, which is a sharp step if ρ is near 1.
    reach, width = 40 + abs(critical), min(1.0, math.sqrt((1 - rho) / rho))
    centre = np.clip(critical / math.sqrt(rho), -abs(critical) - 5, abs(critical) + 5)
    low, high = np.arcsinh((np.array([-reach, reach]) - centre) / width)

    def log_sum(shares: Array) -> float:
        x = low + (high - low) * shares
        t = centre + width * np.sinh(x)
        given = _log_at_least((limits - math.sqrt(rho) * t[:, None]) / math.sqrt(1 - rho), least)
        return special.logsumexp(given - t**2 / 2 + np.log(width * np.cosh(x) * (high - low) / math.sqrt(2 * np.pi)))

    count, total = 256, log_sum(np.arange(256) / 256)
    while count < 300_000:
        middles = np.split((np.arange(count) + 0.5) / count, count // 256)
        added = special.logsumexp([log_sum(part) for part in middles])
        settled = added == total or abs(added - total) < 1e-7
        count, total = 2 * count, np.logaddexp(total, added)
        if settled:
            return min(float(total) - math.log(count), 0.0), 0.0
    raise ConvergenceError(f"The integral over the common factor did not settle for a correlation of {rho!r}.")


def _log_at_least(limits: Array, least: int) -> Array:
    """For each row of limits of independent variables."""
    count = limits.shape[1]
    if least == count:
        return special.log_ndtr(-limits).sum(axis=1)
    with np.errstate(divide="ignore"):
        if least == 1:
            none = special.log_ndtr(limits).sum(axis=1)
            return np.where(none < -1e-14, np.log(-np.expm1(none)), special.logsumexp(special.log_ndtr(-limits), 1))
        if not np.ptp(limits, axis=1).any():
            return np.log(special.betainc(least, count - least + 1, special.ndtr(-limits[:, 0])))
        counts = np.zeros((least + 1, len(limits)))  # the last row gathers `least` and more
        counts[0] = 1
        for passes, stays in zip(special.ndtr(-limits.T), special.ndtr(limits.T), strict=True):
            moved = counts[:-1] * passes
            counts[:-1] *= stays
            counts[1:] += moved
        return np.log(counts[-1].clip(0, 1))


def any_passes(limits: Array, correlation: Array, rng: np.random.Generator) -> tuple[float, float]:
    """Sample given that one member passes, chosen by its probability, and integrate the first factor exactly.

    Each term lies between 1/n and 1 times the sum of the probabilities, so the relative error is bounded in any tail.
    """
    logs = special.log_ndtr(-limits)
    kept = np.argsort(limits)[: (logs > logs.max() - math.log(1e7 * len(limits))).sum()]
    limits, logs, factors = limits[kept], logs[kept], principal_factors(correlation[np.ix_(kept, kept)])
    log_sum, first = special.logsumexp(logs), factors[:, 0]
    ladder, slopes = np.cumsum(np.exp(logs - log_sum)), np.maximum(np.abs(first), 1e-12)

    def on_the_line(normal: Array) -> tuple[Array, Array]:
        """ln P(any passes) and each member's limit on the first factor, given the other factors."""
        cuts = (limits - normal[:, 1:] @ factors[:, 1:].T) / slopes
        ends = (special.log_ndtr(-cuts[:, side].min(axis=1, initial=np.inf)) for side in (first >= 0, first < 0))
        return np.minimum(np.logaddexp(*ends), 0), cuts

    def common(cube: Array) -> Array:
        return on_the_line(special.ndtri(cube[:, 1:]))[0]

    def rare(cube: Array) -> Array:
        member = np.searchsorted(ladder, cube[:, 0]).clip(max=len(limits) - 1)
        normal, along = special.ndtri(cube[:, 1:]), factors[member]
        own = special.log_ndtr(-(normal * along).sum(axis=1))
        normal += along * (special.ndtri_exp(own) - special.ndtri_exp(own + logs[member]))[:, None]
        union, cuts = on_the_line(normal)
        if union.min() < -600:
            return log_sum + union - special.logsumexp(special.log_ndtr(-cuts), axis=1)
        return log_sum + union - np.log(special.ndtr(-cuts).sum(axis=1))

    dim = factors.shape[1] + 1
    is_common = log_sum > -1 and np.exp(common(rng.random((256, dim)))).mean() > 0.3
    return _average(common if is_common else rare, dim, len(limits), rng)


def all_pass(limits: Array, correlation: Array, rng: np.random.Generator) -> tuple[float, float]:
    """Draw each variable in turn beyond its limit given the earlier ones, tilted to make the weights even."""
    limits, root, guess = _hardest_first(limits, correlation)
    count, rank = root.shape
    scale = np.diag(root)
    lower, own = np.tril(root[:rank] / scale[:, None], -1), limits[:rank] / scale

    def saddle(both: Array) -> tuple[Array, Array]:
        point, tilt = np.split(both, 2)
        cut = own - lower @ point - tilt
        mean = _mean_beyond(cut)
        slope, unit = mean * (mean - cut), np.eye(rank)
        mixed = -unit - slope[:, None] * lower
        jacobian = np.block([[-lower.T * slope @ lower, mixed.T], [mixed, unit - np.diag(slope)]])
        return np.concatenate([lower.T @ mean - tilt, tilt - point + mean]), jacobian

    solved = optimize.root(saddle, np.concatenate([guess, np.zeros(rank)]), jac=True)
    tilt = solved.x[rank:] if solved.success else np.zeros(rank)

    def terms(cube: Array) -> Array:
        normal, logs = np.zeros(cube.shape, order="F"), np.zeros(len(cube))
        for k in range(rank):
            beyond = special.log_ndtr(normal[:, :k] @ lower[k, :k] + tilt[k] - own[k])
            normal[:, k] = tilt[k] - special.ndtri_exp(beyond + np.log(cube[:, k]))
            logs += beyond + tilt[k] * (tilt[k] / 2 - normal[:, k])
        return np.where((normal @ root[rank:].T >= limits[rank:] - 1e-9).all(axis=1), logs, -np.inf)

    return _average(terms, rank, count, rng)


def _mean_beyond(cut: Array) -> Array:
    return math.sqrt(2 / math.pi) / special.erfcx(np.maximum(cut, -30) / math.sqrt(2))


def _hardest_first(limits: Array, correlation: Array) -> tuple[Array, Array, Array]:
    """A Cholesky factor that takes the least likely variable next; the limits in its order; a typical point."""
    root, point, order = np.zeros_like(correlation), np.zeros(len(limits)), list[int]()
    for k in range(len(limits)):
        variance = 1 - (root**2).sum(axis=1)
        if variance.max() < 1e-8:
            break
        cuts = np.where(variance >= 1e-8, (limits - root @ point) / np.sqrt(variance.clip(1e-8)), -np.inf)
        order.append(chosen := int(cuts.argmax()))
        root[:, k] = (correlation[chosen] - root @ root[chosen]) / math.sqrt(variance[chosen])
        point[k] = _mean_beyond(cuts[chosen])
    rank = len(order)
    order += sorted(set(range(len(limits))) - set(order))
    return limits[order], root[order, :rank], point[:rank]


def _average(terms: Callable[[Array], Array], dim: int, width: int, rng: np.random.Generator) -> tuple[float, float]:
    """The mean of exp(terms) over the unit cube, by Sobol points under random shifts, whose scatter is the error."""
    points = qmc.Sobol(dim, scramble=False).random(4096 if width <= 30 else 1024)
    means: list[float] = []
    while True:
        shifted = points + rng.random(dim)
        shifted -= shifted >= 1
        means.append(special.logsumexp(terms(shifted.clip(1e-16, 1 - 1e-16))) - math.log(len(points)))
        if len(means) < 10:
            continue
        mean, work = special.logsumexp(means) - math.log(len(means)), len(means) * len(points) * width
        cov = np.exp(means - mean).std(ddof=1) / math.sqrt(len(means)) if mean > -np.inf else math.inf
        if cov < 2e-4 or (cov < 0.01 and work > 1e6) or work > 2e7:
            return min(float(mean), 0.0), float(cov)
