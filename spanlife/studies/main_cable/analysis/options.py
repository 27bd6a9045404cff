"""What each plan would cost in each life of the bridge, from any start, and what an opening would show of that life."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from femcore.inputs import Array
from reliability.jobs.batch import Batch
from spanlife.studies.main_cable.analysis.forecast import Forecast
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.life.cables import Cables
from spanlife.studies.main_cable.life.model import CableLife
from spanlife.studies.main_cable.life.timeline import Change
from spanlife.study.plans import Costs, Plan

_NEGLIGIBLE = 0.002  # of the least expected cost: the risk of all the lives that are taken never to fail
_FOLLOWED = 500  # lives that are run under every option, at the precision below
_USUAL_PRECISION = 0.04
_FEWEST_FOLLOWED = 50
_SCREENED_YEARS = 7  # from now on; a few are enough to tell which lives might fail
_FOR_THE_UNSAVED = 0.6  # of the lives followed for their risk, by that under the best plan
_FOR_THE_BULK = 0.25  # of the lives followed, by probability and not by risk: they pay for needless works


class Option(NamedTuple):
    """The deck's plan of this number, from the year `start`. Doing nothing has no number, and never starts."""

    plan: int | None
    start: float


DOING_NOTHING = Option(None, np.inf)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """Posterior lives of a bridge that stands now. The first are `followed`; the others are too safe to fail.

    Attributes
    ----------
    weights : (lives,)
    standing : (lives, years)
        The probability of standing at the end of each year from now on, with no more works.
    lost : (lives, years)
        The share of strength lost in the weakest opened panel, with no more works. It is 0 before today.
    followed : (followed, coordinates)
    strength : (followed, years)
        In Pa, with no more works.
    """

    weights: Array
    standing: Array
    lost: Array
    followed: Array
    strength: Array


class Prices:
    """The expected discounted cost of each life under the options that have been `add`ed, and under doing nothing."""

    def __init__(
        self, deck: CableDeck, cables: Cables, bridge: Forecast, totals: list[float], seed: int, batch: Batch
    ) -> None:
        """`totals` are the expected costs of doing nothing and of each plan. They say which lives matter."""
        cheapest = int(np.argmin(totals))
        self._deck = deck
        self._cables = cables
        self._batch = batch
        job = {
            "life": cables.life(),
            "best_plan": cables.plans[cheapest - 1] if cheapest else None,
            "points": bridge.points,
            "weights": bridge.weights,
            "years": bridge.years,
            "present": deck.present,
            "costs": deck.costs,
            "least": totals[cheapest],
            "count": round(_FOLLOWED * np.sqrt(_USUAL_PRECISION / deck.precision)),
            "seed": seed,
        }
        (self.sample,) = batch.map(_sample, [job], "Lives for an opening")
        self._costs: dict[Option, Array] = {}
        self._price([DOING_NOTHING])

    @property
    def options(self) -> list[Option]:
        return list(self._costs)

    @property
    def costs(self) -> Array:
        """By (life, option)."""
        return np.column_stack(list(self._costs.values()))

    def add(self, years: Iterable[float]) -> None:
        """Start each plan in each of these years that is not before its own."""
        plans = list(enumerate(self._deck.plans))
        wanted = [Option(number, float(year)) for year in years for number, plan in plans if plan.year <= year]
        self._price([option for option in dict.fromkeys(wanted) if option not in self._costs])

    def _price(self, options: list[Option]) -> None:
        jobs = []
        for number, start in options:
            life = self._cables.life(plan=number)
            job = {
                "life": replace(life, plan=life.plan and replace(life.plan, year=start)),
                "plan": None if number is None else replace(self._deck.plans[number], year=start),
                "points": self.sample.followed,
                "strength": self.sample.strength,
                "present": self._deck.present,
                "costs": self._deck.costs,
            }
            jobs.append(job)
        safe = len(self.sample.weights) - len(self.sample.followed)
        for option, found in zip(options, self._batch.map(_life_costs, jobs, "Later starts"), strict=True):
            self._costs[option] = np.append(found[:-1], np.full(safe, found[-1]))


def _life_costs(
    life: CableLife, plan: Plan | None, points: Array, strength: Array, present: float, costs: Costs
) -> Array:
    """Of each life at `points`, given that it stands now; and last, of one that never fails.

    The terms are those of `expected_costs`. Up to the plan's start the `strength` is exactly that without it, so
    that the years before an opening favour no option.
    """
    years = np.arange(strength.shape[1], dtype=float)
    ahead = years > present
    discount = (1 + costs.discount_rate) ** (present - years[ahead])
    payments = np.zeros(len(discount))
    lives = life.lives(points)
    if plan:
        after = years > plan.year
        strength = np.hstack([strength[:, ~after], life.state(lives, years[None, after]).strength])
        payments = plan.yearly_cost * discount * after[ahead]
        payments[after[ahead].argmax()] += plan.cost * (1 + costs.discount_rate) ** (present - plan.year)
    standing, failing = (chance[:, ahead] for chance in life.chances_given(points, lives, strength, years[None]))
    total = standing @ payments + costs.failure * failing @ discount
    return np.append(total / standing[:, 0].clip(1e-300), payments.sum())


def _sample(
    life: CableLife,
    best_plan: Change | None,
    points: Array,
    weights: Array,
    years: Array,
    present: float,
    costs: Costs,
    least: float,
    count: int,
    seed: int,
) -> Sample:
    """Keep every life that is too safe to matter, since it is cheap, and about `count` of the others."""
    own_risks = _rough_risks(life, points, present, years[-1], costs)
    risks = weights * own_risks
    order = np.argsort(risks)
    is_negligible = np.cumsum(risks[order]) <= _NEGLIGIBLE * least
    is_negligible[-_FEWEST_FOLLOWED:] = False
    safe = order[is_negligible]
    risky = order[~is_negligible]

    at_risk = _shares(risks[risky])
    if best_plan:
        # The few lives that good works do not save are the ones for which a reading might choose others.
        left = _rough_risks(replace(life, plan=best_plan), points[risky], present, years[-1], costs)
        at_risk = (1 - _FOR_THE_UNSAVED) * at_risk + _FOR_THE_UNSAVED * _shares(weights[risky] * left)
    need = (1 - _FOR_THE_BULK) * at_risk + _FOR_THE_BULK * _shares(weights[risky])
    chances = _chances_to_keep(need, count)
    # One random offset for all, among lives in the order of their own risk, keeps each level of risk in proportion.
    ranked = np.argsort(own_risks[risky])
    passed = np.floor(np.cumsum(chances[ranked]) + np.random.default_rng(seed).random())
    kept = ranked[np.diff(passed, prepend=0) > 0]

    followed = points[risky[kept]]
    lives = life.lives(followed)
    strength = life.state(lives, years[None]).strength
    standing, failing = life.chances_given(followed, lives, strength, years[None])
    stood = standing[:, np.argmax(years > life.survived)]
    stands = standing[:, np.argmax(years > present)]
    weights = np.append(weights[risky[kept]] / chances[kept] * stands / stood.clip(1e-300), weights[safe])
    lost = np.zeros((len(weights), len(years)))
    lost[:, years >= present] = _shown(life, np.vstack([followed, points[safe]]), years[years >= present])
    at_ends = np.ones(lost.shape)
    at_ends[: len(followed)] = ((standing - failing) / stands[:, None].clip(1e-300)).clip(0, 1)
    return Sample(weights=_shares(weights), standing=at_ends, lost=lost, followed=followed, strength=strength)


def _rough_risks(life: CableLife, points: Array, present: float, last: float, costs: Costs) -> Array:
    """Each life's discounted cost of failure, on the high side: each span of years is as bad as its last."""
    ends = np.unique(np.linspace(present, last, _SCREENED_YEARS))
    starts = np.append(0, ends[:-1])
    _, failing = life.chances(points, ends[None])
    discount = (1 + costs.discount_rate) ** np.minimum(present - starts, 0)
    return np.asarray(costs.failure * np.minimum(failing * np.maximum(ends - starts, 1), 1) @ discount)


def _shares(values: Array) -> Array:
    return np.asarray(values / max(values.sum(), 1e-300))


def _chances_to_keep(need: Array, count: int) -> Array:
    """In proportion to `need`, but none above 1, and `count` in all."""
    ranked = np.sort(need)[::-1][:count]
    rest = np.cumsum(np.sort(need))[::-1][:count].clip(1e-300)
    factors = (count - np.arange(len(ranked))) / rest
    fits = factors * ranked <= 1
    return np.minimum(factors[fits.argmax()] * need, 1) if fits.any() else np.ones(len(need))


def _shown(life: CableLife, points: Array, years: Array) -> Array:
    """What `StrengthLost` would report without error: the loss (lives, years) in the weakest opened panel."""
    lives = life.lives(points)
    opened = [place for place in life.series if place.panel is not None]
    return np.max(
        [lives.strength_lost(place, lives.condition(place, years[None]).strength) for place in opened], axis=0
    )
