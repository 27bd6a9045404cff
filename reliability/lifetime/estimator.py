"""Annual and cumulative failure probabilities over a whole life, given evidence, by adaptive importance sampling.

The samples are placed where prior x likelihood x failure is largest, so the posterior's tail is sampled directly.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from femcore.errors import InputError
from reliability.lifetime.guide import WORTH_DRAWING, Guide, follow, search
from reliability.lifetime.mixture import Component, Draws, fitted
from reliability.lifetime.modes import LifeModel
from reliability.variables.distributions import Array, index_of

LARGEST_SHOWN = 8.0
_ANCHORS = 14
_FIRST_DRAWS = 2100  # at the ways of failing, over all the anchors
_NEARLY_ENOUGH = 0.8  # of the need that would just do; the next draws may well raise it
_FEWEST_DRAWS = 500  # that an anchor counts as having had
_WORTH_FITTING = 0.02  # of a year's probability
_FOR_THE_POSTERIOR = 0.15  # times the draws for the failures
_FEW_POINTS = 0.1  # a relative error this large rests on under a hundred points
_MOSTLY_FAILED = 0.9
_KEPT_A_YEAR = 500  # thinning then adds at most 4.5 % to the error of a year's probability
_LEAST_KEPT = 0.02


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
    end in each year. `converged` says whether every index up to 8 reached the wanted precision. `guide` says where
    the samples were put, and `draws` are those that carry weight in some year. Both can serve like models.
    """

    years: Array
    annual: Curve
    cumulative: Curve
    points: Array
    weights: Array
    failure_points: Array
    log_evidence: float
    converged: bool
    guide: Guide
    draws: Draws


def first_below(years: Array, index: Array, target: float) -> int | None:
    """The first year whose index is under the target."""
    return int(years[np.argmax(index < target)]) if (index < target).any() else None


def assess_life(
    model: LifeModel,
    years: Array,
    *,
    seed: int,
    precision: float = 0.02,
    sharp_until: float = LARGEST_SHOWN,
    max_samples: int = 60_000,
    survived: float = -1,
    guide: Guide | None = None,
    draws: Draws | None = None,
    searches: int = _ANCHORS,
) -> Lifetime:
    """Sample until every index up to 8 has a standard error of at most `precision`.

    Parameters
    ----------
    years : (t,)
        Rising; the model is loaded once in each.
    sharp_until
        Above this index the error may be larger: three times at one more, five times at two more.
    survived
        The structure is known to have stood through this year, so it cannot have failed until then.
    guide
        That of a like model with the same coordinates. It spares the search for the ways of failing.
    draws
        Those of a model with the same likelihood that fails whenever this one does, such as the same structure
        without a repair. They are used first, and more are drawn only where they fall short.
    searches
        In how many of the years to make the search. A costly model takes fewer.
    """
    rng = np.random.default_rng(seed)
    # The index changes fastest early on, so the anchors stand closer there.
    anchors = np.unique((np.linspace(0, 1, _ANCHORS) ** 1.5 * (len(years) - 1)).round().astype(int))
    is_reusing = guide is not None and draws is not None
    if guide is None:
        searched = np.unique(np.linspace(len(anchors) - 1, 0, searches, endpoint=searches >= _ANCHORS).round())
        guide = search(model, years[anchors], years[anchors[searched.astype(int)]], rng)
    elif draws is None:
        guide = follow(model, years[anchors], guide)
    if draws is None:
        draws = Draws.none(model.dim).extended(_first_plan(guide, years[anchors]), model.log_likelihood, rng)
    estimate = _estimated(model, years, survived, draws, None)
    is_first = not is_reusing  # the first draws only show where the next ones should go
    while True:
        annual_need, need = estimate.need(precision, sharp_until)
        is_unsampled = is_reusing and estimate.outruns(guide, sharp_until + 1)
        if (need.max() <= 1 and not is_first and not is_unsampled) or len(draws.points) >= max_samples:
            break
        if is_reusing:
            guide = follow(model, years[anchors], guide)
            is_reusing = False
        plan = _first_plan(guide, years[anchors]) if is_unsampled else []
        for anchor, year in zip(anchors, _neediest(need, anchors), strict=True):
            if is_first or need[year] > _NEARLY_ENOUGH:
                count = _more(need[year], max(len(draws.points) / len(anchors), _FEWEST_DRAWS))
                wanted = estimate.failures_near(year, with_earlier=need[year] > annual_need[year])
                plan += _aimed(draws.points, wanted, guide.components(years[anchor]), count)
        posterior = fitted(draws.points, estimate.weights, guide.spread)
        plan.append((posterior, int(_FOR_THE_POSTERIOR * sum(count for _, count in plan))))
        draws = draws.extended(plan, model.log_likelihood, rng)
        estimate = _estimated(model, years, survived, draws, estimate)
        is_first = False

    weights = estimate.weights
    if weights @ estimate.stood < 1e-12:
        raise InputError(f"By these inputs nothing could have stood until year {survived:g}. Check them.")
    use = np.maximum(weights, estimate.ending[:, estimate.annual.index < WORTH_DRAWING].max(axis=1, initial=0))
    spread = fitted(draws.points, weights, guide.spread).spread
    return Lifetime(
        years=years,
        annual=estimate.annual,
        cumulative=estimate.cumulative,
        points=draws.points,
        weights=weights * estimate.stood / (weights @ estimate.stood),
        failure_points=estimate.ending.T @ draws.points,
        log_evidence=float(special.logsumexp(draws.log_weights)),
        converged=bool(need.max() <= 1),
        guide=replace(guide, spread=spread, sampled=(years, estimate.annual.index)),
        draws=draws.thinned((_KEPT_A_YEAR * use).clip(_LEAST_KEPT, 1), rng),
    )


@dataclass(frozen=True, eq=False)
class _Estimate:
    """The curves so far. `standing` and `failing` are by (point, year); `stood` is through the survived years."""

    years: Array
    weights: Array
    standing: Array
    failing: Array
    stood: Array
    annual: Curve
    cumulative: Curve

    @cached_property
    def ending(self) -> Array:
        """Each point's share (points, years) of a year's failures."""
        mass = self.weights[:, None] * self.failing
        return mass / mass.sum(axis=0).clip(1e-300)

    def need(self, precision: float, sharp_until: float) -> tuple[Array, Array]:
        """The factor by which the samples must grow in each year: for the annual index, and for both."""
        # Once most lives have ended, the risk of the few that are left decides nothing.
        many_stand = self.cumulative.probability - self.annual.probability < _MOSTLY_FAILED
        annual = np.where(many_stand, shortfall(self.annual, precision, sharp_until), 0)
        return annual, np.maximum(annual, shortfall(self.cumulative, precision, sharp_until))

    def outruns(self, guide: Guide, highest: float) -> bool:
        """Whether this model is so much safer than the reused draws' own that few of them fail in some year.

        The index may then look too high to need more samples, only for want of them. Years in which the draws' own
        index was over `highest` are safe in any case.
        """
        assert guide.sampled is not None
        theirs = np.interp(self.years, *guide.sampled)
        is_thin = (self.annual.error > _FEW_POINTS) | (self.ending.sum(axis=0) < 0.5)
        return bool(((theirs < highest) & (self.annual.index > theirs + 1) & is_thin).any())

    def failures_near(self, year: int, *, with_earlier: bool) -> Array:
        """Weights for the points that fail in the year numbered `year` or beside it, or also at any time before."""
        near = self.ending[:, max(year - 1, 0) : year + 2].sum(axis=1)
        if not with_earlier:
            return near
        earlier = self.weights * self.failing[:, : year + 1].sum(axis=1)
        return near + 3 * earlier / earlier.sum().clip(1e-300)


def _estimated(model: LifeModel, years: Array, survived: float, draws: Draws, earlier: _Estimate | None) -> _Estimate:
    """The model is run only at the points that the `earlier` estimate lacks."""
    fresh = draws.points[len(earlier.weights) :] if earlier else draws.points
    standing, failing = model.chances(fresh, np.broadcast_to(years, (len(fresh), len(years))))
    failing = np.where(years > survived, failing, 0)
    if earlier:
        standing = np.vstack([earlier.standing, standing])
        failing = np.vstack([earlier.failing, failing])
    weights = special.softmax(draws.log_weights)
    stood = standing[:, np.argmax(years > survived)]
    annual = _ratio(weights, failing, standing)
    cumulative = _ratio(weights, np.cumsum(failing, axis=1), stood[:, None])
    return _Estimate(years, weights, standing, failing, stood, annual, cumulative)


def _first_plan(guide: Guide, years: Array) -> list[tuple[Component, int]]:
    centre = guide.mode.centre
    plan = [(Component(centre, 1.1 * guide.spread), 700), (Component(centre, np.eye(len(centre))), 100)]
    each = _FIRST_DRAWS // max(len(years), 3)
    for year in years:
        count = each if guide.rough_index(year) < WORTH_DRAWING else each // 5
        plan += [(component, int(count * share) + 10) for share, component in guide.components(year)]
    return plan


def _neediest(need: Array, anchors: Array) -> list[int]:
    """For each anchor, the year around it that needs more samples most."""
    nearest = np.abs(np.arange(len(need))[:, None] - anchors).argmin(axis=1)
    return [int(np.where(nearest == anchor, need, -1).argmax()) for anchor in range(len(anchors))]


def _more(need: float, so_far: float) -> int:
    """How many more draws an anchor gets. Better aim usually does more than more draws, so they grow slowly."""
    return int(so_far * np.clip(need - _NEARLY_ENOUGH, 0.25 if need else 0.02, 1))


def _aimed(
    points: Array, weights: Array, ways: list[tuple[float, Component]], count: int
) -> list[tuple[Component, int]]:
    """`count` draws for the failures with these weights. Each way of failing is fitted to the points nearest it."""
    plan = [(component, int(0.2 * count * share)) for share, component in ways]
    if not weights.sum() > 0:
        return plan
    rows = np.flatnonzero(weights > 1e-6 * weights.max())
    nearest = np.argmax([component.log_density(points[rows]) for _, component in ways], axis=0)
    for number, (_, component) in enumerate(ways):
        own = rows[nearest == number]
        share = weights[own].sum() / weights.sum()
        if share > _WORTH_FITTING:
            plan.append((fitted(points[own], weights[own], component.spread), int(0.8 * count * share)))
    return plan


def _ratio(weights: Array, above: Array, below: Array) -> Curve:
    """E[above] / E[below] in each year, with its error by the delta method."""
    top, bottom = weights @ above, weights @ below
    influence = weights[:, None] * (above / top.clip(1e-300) - below / bottom.clip(1e-300))
    # Where nothing is left standing, failure is certain.
    log_ratio = np.where(bottom > 1e-290, np.log(top.clip(1e-300)) - np.log(bottom.clip(1e-300)), 0.0)
    return Curve(np.minimum(log_ratio, 0), np.sqrt((influence**2).sum(axis=0)))


def shortfall(curve: Curve, precision: float, sharp_until: float) -> Array:
    """The factor by which the samples must grow in each year. Indices above 8 or below -2 need no more."""
    index = curve.index
    error = curve.error * np.exp(curve.log_probability + np.minimum(index**2, 200) / 2) * np.sqrt(2 * np.pi)
    matters = (curve.interval[0] < LARGEST_SHOWN) & (index > -2)
    allowed = precision * np.maximum.reduce([np.ones(len(index)), 2 - index, 1 + 2 * (index - sharp_until)])
    return np.where(matters, (error / allowed) ** 2, 0.0)
