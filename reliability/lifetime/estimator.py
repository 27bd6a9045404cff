"""Annual and cumulative failure probabilities over a whole life, given evidence, by adaptive importance sampling.

The samples are placed where prior x likelihood x failure is largest, so the posterior's tail is sampled directly.
"""

from dataclasses import dataclass, replace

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
    is_aimed = guide is None or draws is None  # whether the guide is this model's own
    if guide is None:
        searched = np.unique(np.linspace(len(anchors) - 1, 0, searches, endpoint=searches >= _ANCHORS).round())
        guide = search(model, years[anchors], years[anchors[searched.astype(int)]], rng)
    elif draws is None:
        guide = follow(model, years[anchors], guide)
    is_adapted = draws is not None
    if draws is None:
        draws = Draws.none(model.dim).extended(_first_plan(guide, years[anchors]), model.log_likelihood, rng)
    standing = failing = np.empty((0, len(years)))
    while True:
        fresh = draws.points[len(standing) :]
        chances = model.chances(fresh, np.broadcast_to(years, (len(fresh), len(years))))
        standing, failing = (np.concatenate(pair) for pair in zip((standing, failing), chances, strict=True))
        failing[:, years <= survived] = 0
        weights = special.softmax(draws.log_weights)
        posterior = fitted(draws.points, weights, guide.spread)
        stood = standing[:, [np.argmax(years > survived)]]
        annual = _ratio(weights, failing, standing)
        cumulative = _ratio(weights, np.cumsum(failing, axis=1), np.broadcast_to(stood, failing.shape))
        # Once most lives have ended, the risk of the few that are left decides nothing.
        many_stand = cumulative.probability - annual.probability < _MOSTLY_FAILED
        annual_need = np.where(many_stand, _shortfall(annual, precision, sharp_until), 0)
        need = np.maximum(annual_need, _shortfall(cumulative, precision, sharp_until))
        ending = weights[:, None] * failing
        ending /= ending.sum(axis=0).clip(1e-300)
        if (need.max() <= 1 and is_adapted) or len(weights) >= max_samples:
            break
        if not is_aimed:
            guide = follow(model, years[anchors], guide)
            is_aimed = True
        plan = []
        for anchor, year in enumerate(_neediest(need, anchors)):
            if is_adapted and need[year] <= _NEARLY_ENOUGH:
                continue
            near = ending[:, max(year - 1, 0) : year + 2].sum(axis=1)
            if need[year] > annual_need[year]:
                earlier = weights * failing[:, : year + 1].sum(axis=1)
                near += 3 * earlier / earlier.sum().clip(1e-300)
            count = _more(need[year], max(len(weights) / len(anchors), _FEWEST_DRAWS))
            plan += _aimed(draws.points, near, guide.components(years[anchors[anchor]]), count)
        plan.append((posterior, int(0.15 * sum(count for _, count in plan))))
        draws = draws.extended(plan, model.log_likelihood, rng)
        is_adapted = True

    if weights @ stood[:, 0] < 1e-12:
        raise InputError(f"By these inputs nothing could have stood until year {survived:g}. Check them.")
    in_sight = annual.index < WORTH_DRAWING
    use = np.maximum(weights, ending[:, in_sight].max(axis=1, initial=0))
    return Lifetime(
        years=years,
        annual=annual,
        cumulative=cumulative,
        points=draws.points,
        weights=weights * stood[:, 0] / (weights @ stood[:, 0]),
        failure_points=ending.T @ draws.points,
        log_evidence=float(special.logsumexp(draws.log_weights)),
        converged=bool(need.max() <= 1),
        guide=replace(guide, spread=posterior.spread),
        draws=draws.thinned((_KEPT_A_YEAR * use).clip(_LEAST_KEPT, 1), rng),
    )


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


def _shortfall(curve: Curve, precision: float, sharp_until: float) -> Array:
    """The factor by which the samples must grow in each year. Indices above 8 or below -2 need no more."""
    index = curve.index
    error = curve.error * np.exp(curve.log_probability + np.minimum(index**2, 200) / 2) * np.sqrt(2 * np.pi)
    matters = (curve.interval[0] < LARGEST_SHOWN) & (index > -2)
    allowed = precision * np.maximum.reduce([np.ones(len(index)), 2 - index, 1 + 2 * (index - sharp_until)])
    return np.where(matters, (error / allowed) ** 2, 0.0)
