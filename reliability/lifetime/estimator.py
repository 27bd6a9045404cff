"""Annual and cumulative failure probabilities over a whole life, given evidence, by adaptive importance sampling.

The samples are placed where prior x likelihood x failure is largest, so the posterior's tail is sampled directly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from femcore.errors import InputError
from reliability.lifetime.mixture import Component, Mixture, log_normal_density
from reliability.lifetime.modes import LifeModel, failure_modes, posterior_mode
from reliability.variables.distributions import Array, index_of

LARGEST_SHOWN = 8.0
_ANCHORS = 14
_NARROWEST = 0.45


@dataclass(frozen=True, eq=False)
class Curve:
    """ln P in each year, and the standard error of ln P."""

    log_probability: Array
    error: Array

    @property
    def probability(self) -> Array:
        return np.exp(self.log_probability)

    @property
    def index(self) -> Array:
        return _finite_index(self.log_probability)

    @property
    def interval(self) -> tuple[Array, Array]:
        """The 95 % confidence interval of the index, from the sampling error."""
        low, high = (_finite_index(self.log_probability + sign * 1.96 * self.error) for sign in (1, -1))
        return low, high


def _finite_index(log_probability: Array) -> Array:
    return index_of(np.clip(log_probability, -700, -1e-16))


@dataclass(frozen=True, eq=False, kw_only=True)
class Lifetime:
    """`annual` is given survival of the earlier years; `cumulative` runs from the first year.

    `points` with `weights` are the posterior. `failure_points` (years, dim) are the mean coordinates of the lives that
    end in each year. `converged` says whether every index up to 8 reached the wanted precision.
    """

    years: Array
    annual: Curve
    cumulative: Curve
    points: Array
    weights: Array
    failure_points: Array
    log_evidence: float
    converged: bool


def first_below(years: Array, index: Array, target: float) -> int | None:
    """The first year whose index is under the target."""
    return int(years[np.argmax(index < target)]) if (index < target).any() else None


def assess_life(
    model: LifeModel,
    years: Array,
    *,
    seed: int,
    precision: float = 0.02,
    max_samples: int = 60_000,
    survived: float = -1,
) -> Lifetime:
    """Sample until every index up to 8 has a standard error of at most `precision`.

    The structure is known to have stood through the year `survived`, so it cannot have failed until then.
    """
    rng = np.random.default_rng(seed)
    centre, curvature = posterior_mode(model)
    # The index changes fastest early on, so the anchors stand closer there.
    anchors = np.unique((np.linspace(0, 1, _ANCHORS) ** 1.5 * (len(years) - 1)).round().astype(int))
    modes = failure_modes(model, years[anchors], centre, curvature, rng)
    nearest = np.abs(np.arange(len(years))[:, None] - anchors).argmin(axis=1)

    mixture, batches = Mixture(), []
    plan = [(Component(centre, 1.1 * np.linalg.inv(curvature)), 700), (Component(centre, np.eye(model.dim)), 100)]
    plan += [(component, int(150 * share) + 10) for found in modes for share, component in found]
    while True:
        fresh = np.vstack([mixture.draw(component, count, rng) for component, count in plan])
        chances = model.chances(fresh, np.broadcast_to(years, (len(fresh), len(years))))
        batches.append((fresh, model.log_likelihood(fresh), *chances))
        points, log_likelihood, standing, failing = map(np.concatenate, zip(*batches, strict=True))
        log_weights = log_normal_density(points) + log_likelihood - mixture.log_density(points)
        weights = special.softmax(log_weights)
        failing[:, years <= survived] = 0
        stood = standing[:, [np.argmax(years > survived)]]
        annual = _ratio(weights, failing, standing)
        cumulative = _ratio(weights, np.cumsum(failing, axis=1), np.broadcast_to(stood, failing.shape))
        need = np.maximum(_shortfall(annual, precision), _shortfall(cumulative, precision))
        if (need.max() <= 1 and len(batches) > 1) or len(points) >= max_samples:
            break
        worst = np.array([need[nearest == anchor].max() for anchor in range(len(anchors))])
        effort = np.clip(worst - 0.8, 0, 3) + 0.05 * (len(batches) == 1)
        size = min(len(points) * np.clip(effort.mean(), 0.2, 0.8), max_samples - len(points) + 100)
        plan = [(_refit(points, weights, mixture), int(0.15 * size))]
        for anchor in np.flatnonzero(effort):
            count = size * effort[anchor] / effort.sum()
            year = np.flatnonzero(nearest == anchor)[need[nearest == anchor].argmax()]
            near = failing[:, max(year - 1, 0) : year + 2] * weights[:, None]
            plan.append((_refit(points, (near / near.sum(axis=0).clip(1e-300)).sum(axis=1), mixture), int(0.7 * count)))
            plan += [(component, int(0.3 * count * share) + 1) for share, component in modes[anchor]]

    if weights @ stood[:, 0] < 1e-12:
        raise InputError(f"By these inputs nothing could have stood until year {survived:g}. Check them.")
    ending = weights[:, None] * failing
    return Lifetime(
        years=years,
        annual=annual,
        cumulative=cumulative,
        points=points,
        weights=weights * stood[:, 0] / (weights @ stood[:, 0]),
        failure_points=(ending / ending.sum(axis=0).clip(1e-300)).T @ points,
        log_evidence=float(special.logsumexp(log_weights) - np.log(len(points))),
        converged=bool(need.max() <= 1),
    )


def _ratio(weights: Array, above: Array, below: Array) -> Curve:
    """E[above] / E[below] in each year, with its error by the delta method."""
    top, bottom = weights @ above, weights @ below
    influence = weights[:, None] * (above / top.clip(1e-300) - below / bottom.clip(1e-300))
    # Where nothing is left standing, failure is certain.
    log_ratio = np.where(bottom > 1e-290, np.log(top.clip(1e-300)) - np.log(bottom.clip(1e-300)), 0.0)
    return Curve(np.minimum(log_ratio, 0), np.sqrt((influence**2).sum(axis=0)))


def _shortfall(curve: Curve, precision: float) -> Array:
    """The factor by which the samples must grow in each year. Indices above 8 or below -2 need no more."""
    index = curve.index
    error = curve.error * np.exp(curve.log_probability + np.minimum(index**2, 200) / 2) * np.sqrt(2 * np.pi)
    matters = (curve.interval[0] < LARGEST_SHOWN) & (index > -2)
    return np.where(matters, (error / (precision * np.maximum(1, 2 - index))) ** 2, 0.0)


def _refit(points: Array, weights: Array, mixture: Mixture) -> Component:
    """A component with the weighted moments, pulled towards the unit matrix while few samples carry the weight."""
    if not weights.sum():
        return next(iter(mixture.counts))
    weights = weights / weights.sum()
    centre, dim = weights @ points, points.shape[1]
    trust = 1 / (1 + 3 * dim * (weights @ weights))
    spread = trust * (points - centre).T * weights @ (points - centre) + (1 - trust) * np.eye(dim)
    values, vectors = np.linalg.eigh(spread)
    narrowest = min(_NARROWEST**2, max(values.min(), 1e-4) * 2)
    return Component(centre, vectors * np.maximum(values, narrowest) @ vectors.T)
