"""How much a small change of a model moves one year's index, from the samples of the model as it is.

Both the posterior and its failing part are shifted to fit the changed model, and weighed again. The same points serve
both models, so that a change with no effect gives exactly none.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from reliability.lifetime.mixture import Draws
from reliability.lifetime.modes import LifeModel, failure_index, posterior_cost
from reliability.variables.distributions import Array, index_of, resampled

_POINTS = 500
_WELL_MATCHED = 0.5  # effective share of the points, at which no further shift is tried
_USABLE = 0.1  # likewise, under which the change is too large for this method
_SHIFTS = 3


@dataclass(frozen=True, eq=False)
class _Cloud:
    """`points` that occur so many `times` in a sample of a density, whose logarithm there is `log_density`."""

    points: Array
    times: Array
    log_density: Array


@dataclass(frozen=True, eq=False)
class Baseline:
    """A model's posterior, and the part of it that fails in `year`, that year taken alone."""

    year: float
    log_probability: float
    posterior: _Cloud
    failing: _Cloud


def _log_density(model: LifeModel, u: Array, failing_in: float | None) -> Array:
    if failing_in is None:
        return -posterior_cost(model, u)
    return special.log_ndtr(-failure_index(model, u, np.full(len(u), failing_in))) - posterior_cost(model, u)


def baseline(model: LifeModel, year: float, draws: Draws, seed: int) -> Baseline:
    rng = np.random.default_rng(seed)
    log_weights = special.log_softmax(draws.log_weights)
    log_failing = log_weights + special.log_ndtr(-failure_index(model, draws.points, np.full(len(log_weights), year)))

    def cloud(log_shares: Array, failing_in: float | None) -> _Cloud:
        rows, times = np.unique(resampled(special.softmax(log_shares), _POINTS, rng), return_counts=True)
        return _Cloud(draws.points[rows], times, _log_density(model, draws.points[rows], failing_in))

    log_probability = min(float(special.logsumexp(log_failing)), -1e-12)
    return Baseline(year, log_probability, cloud(log_weights, None), cloud(log_failing, year))


def index_change(model: LifeModel, base: Baseline) -> float | None:
    """The changed model's index less the baseline's; None if the two are too unlike. They share their coordinates."""
    failing = _log_ratio(model, base.failing, base.year)
    evidence = _log_ratio(model, base.posterior, None)
    if failing is None or evidence is None:
        return None
    changed = min(base.log_probability + failing - evidence, -1e-12)
    return float(index_of(changed) - index_of(base.log_probability))


def _log_ratio(model: LifeModel, cloud: _Cloud, failing_in: float | None) -> float | None:
    """ln of the changed density's integral over the cloud's own."""
    shares = cloud.times / cloud.times.sum()
    offsets = cloud.points - shares @ cloud.points
    shift = np.zeros(model.dim)
    best = (0.0, 0.0)
    for _ in range(_SHIFTS + 1):
        log_ratios = _log_density(model, cloud.points + shift, failing_in) - cloud.log_density
        weights = special.softmax(log_ratios + np.log(shares))
        matched = 1 / (weights**2 / shares).sum()
        best = max(best, (matched, float(special.logsumexp(log_ratios, b=shares))))
        if matched > _WELL_MATCHED:
            break
        # A normal density that is tilted by exp(f) moves by its covariance with f.
        shift = shift + (shares * log_ratios.clip(*np.quantile(log_ratios, [0.03, 0.97]))) @ offsets
    return best[1] if best[0] > _USABLE else None
