"""What the evidence has done to the variables, and whether the model could have expected it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from reliability.updating.evidence import Likelihood, Measured
from reliability.updating.likelihood import Observations
from reliability.updating.quantities import Quantities
from reliability.variables.distributions import Array

_SURPRISING = 1e-3  # evidence is warned of if the model would give any as surprising less often than this
_PROBES = 200
_NEARLY_ZERO = 0.05
_LEVELS = (0.025, 0.975)
_PLAIN_MISS = 3.0  # deviations; a reading that is missed by so much after updating is named


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One variable's `mean`, `sd` and central 95 % `interval`. Each is an array for a field or a process.

    It is for reading. Evidence makes the variables dependent, so summaries must not stand in for them.
    """

    mean: Any
    sd: Any
    interval: tuple[Any, Any]


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points `u` in the prior's coordinates, with `weights` that sum to 1."""

    u: Array
    weights: Array

    @classmethod
    def of(cls, u: Array, weights: Array) -> "Cloud":
        carrying = weights > 1e-9 * weights.max()
        return cls(u[carrying], weights[carrying] / weights[carrying].sum())

    @property
    def mean(self) -> Array:
        return self.weights @ self.u

    @property
    def covariance(self) -> Array:
        offsets = self.u - self.mean
        return offsets.T * self.weights @ offsets

    def summaries(self, quantities: Quantities) -> dict[str, Summary]:
        values = quantities.values(self.u)
        return {name: self._summary(values[name]) for name in quantities.random}

    def _summary(self, values: Array) -> Summary:
        mean = self.weights @ values
        sd = np.sqrt(self.weights @ (values - mean) ** 2)
        low, high = np.quantile(values, _LEVELS, axis=0, weights=self.weights, method="inverted_cdf")
        if values.ndim == 1:
            return Summary(mean=float(mean), sd=float(sd), interval=(float(low), float(high)))
        return Summary(mean=mean, sd=sd, interval=(low, high))

    def towards(self, failing: "Cloud") -> tuple[Array, Array]:
        """The mean of the failures on the side that has most, and how far each coordinate is from its own mean there.

        That distance is in the coordinate's own deviations.
        """
        offsets = failing.u - self.mean
        deviations = np.sqrt(np.diag(self.covariance)).clip(1e-12)
        scaled = offsets / deviations
        axis = np.linalg.eigh(scaled.T * failing.weights @ scaled)[1][:, -1]
        is_ahead = scaled @ axis > 0
        side = is_ahead if failing.weights @ is_ahead > 0.5 else ~is_ahead
        is_two_sided = failing.weights @ side < 0.9 and failing.weights @ (scaled @ axis) ** 2 > 3
        weights = failing.weights * (side if is_two_sided else 1)
        offset = weights @ offsets / weights.sum()
        return self.mean + offset, offset / deviations


def surprise(seen: Observations, posterior: Cloud, before: Cloud | None, log_evidence: float) -> str:
    """A warning if the model can hardly explain the evidence; else nothing. `before` is None for the prior itself.

    Outcomes such as "not found" have a probability. Readings have only a density, and are judged by χ²: the squares of
    how far the evidence has moved the variables, and of how far the moved variables still miss each reading.
    """
    if slip := _logarithm_forgotten(seen):
        return slip
    advice = "Check the evidence and its units, or widen the variables: the answer rests on their far tails."
    has_density = any(isinstance(term.item, Measured | Likelihood) for term in seen.terms)
    if not has_density:
        is_likely = log_evidence >= math.log(_SURPRISING)
        chance = f"It gives the evidence a probability of {math.exp(log_evidence):.1e}."
        return "" if is_likely else f"The model can hardly explain the evidence. {chance} {advice}"
    quantities = seen.quantities
    dim = posterior.u.shape[1]
    shift = posterior.mean - (before.mean if before else 0)
    spread = before.covariance + 1e-12 * np.eye(dim) if before else np.eye(dim)
    noise = dim * float(posterior.weights @ posterior.weights)
    pull = max(float(shift @ np.linalg.solve(spread, shift)) - noise, 0.0)
    informed = max(dim - float(np.trace(np.linalg.solve(spread, posterior.covariance))), 1.0)
    misses = posterior.weights @ ((seen.measured(quantities.values(posterior.u)) - seen.read) / seen.sds)
    others = len(seen.readings) < len(seen.terms)
    chances = [
        stats.chi2.sf(pull + misses @ misses, max(len(misses) + others, informed)),
        stats.chi2.sf(pull, informed + 1),
    ]
    chances += [2 * len(misses) * stats.norm.sf(abs(miss)) for miss in misses]
    if min(chances) >= _SURPRISING:
        return ""
    if len(misses) and np.abs(misses).max() > max(_PLAIN_MISS, math.sqrt(pull)):
        worst = int(np.abs(misses).argmax())
        reason = f"Even updated, it misses {seen.readings[worst].label} by {abs(misses[worst]):.1f} times its sd."
    else:
        shares = quantities.space.shares(shift / np.sqrt(np.diag(spread)))
        moved = max(quantities.random, key=shares.__getitem__)
        reason = f"It must move the variables by {math.sqrt(pull):.1f} standard deviations, {moved!r} most."
    return f"The model can hardly explain the evidence. {reason} {advice}"


def _logarithm_forgotten(seen: Observations) -> str:
    """A likelihood given in place of its logarithm is nearly flat, and would leave the variables as they were."""
    terms = [term for term in seen.terms if isinstance(term.item, Likelihood)]
    if not terms:
        return ""
    u = np.random.default_rng(0).standard_normal((_PROBES, seen.quantities.dim))
    values = seen.quantities.padded(u)
    for term in terms:
        logs = seen.seen(term, values)
        if 0 <= logs.min() < _NEARLY_ZERO * logs.max():
            return (
                f"{term.label} falls towards 0 and never below it, as a likelihood does. It must return the "
                "likelihood's logarithm, as logpdf does: check that it does."
            )
    return ""


def beyond_draws(quantities: Quantities, pf: float) -> str:
    """A doubt, if a posterior had to be fitted to its draws and too few of those would fail to show the fit right."""
    fewest_failing = 30
    if quantities.fitted_draws is None or pf * quantities.fitted_draws >= fewest_failing:
        return ""
    return f"it lies in the tail of a fit to a posterior's draws, which are worth {quantities.fitted_draws:,}"
