"""When to open the cables next, and what the opening is worth to the choice among the plans."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Literal

import numpy as np
from scipy.interpolate import PchipInterpolator

from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.plans.choices import after_reading, error_of_worth, near_best, with_perfect_knowledge
from spanlife.studies.main_cable.analysis.cautions import trusted_year
from spanlife.studies.main_cable.analysis.forecast import Forecast
from spanlife.studies.main_cable.analysis.options import DOING_NOTHING, Option, Prices
from spanlife.studies.main_cable.analysis.plans import PlanRow
from spanlife.studies.main_cable.analysis.rule import Step, steps
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.inputs.parts import Opening
from spanlife.studies.main_cable.life.cables import Cables

Reason = Literal["trust", "target", "horizon"]
LEAST_WORTH = 0.01  # of the least expected cost; costs that differ by less count as equal
NEARLY_AS_GOOD = 0.1  # of the greatest net worth; its sampling error is about as large
_SPREAD_YEARS = 6  # that are priced at first, besides today, the latest year and those of the plans
_DOUBTFUL = 0.03  # of the least expected cost: a worth that may be this large is not called none
_AGREEMENT = 0.3  # between two samples' costs of one plan; each is good to about a tenth
_SIGNIFICANT = 2  # standard errors; a smaller worth cannot be told from none


@dataclass(frozen=True, eq=False, kw_only=True)
class Reading:
    """An opening in `year`. Money is discounted to the present.

    Attributes
    ----------
    worth, error
        What it saves on the best option without an opening, and the standard error of that. A saving that is
        slight, or that the sampling cannot tell from none, counts as 0, and may be up to `at_most`.
    cost
        Of the opening itself.
    steps
        What it would decide, if it is worth anything.
    """

    year: int
    worth: float
    error: float
    at_most: float
    cost: float
    steps: list[Step]

    @property
    def net(self) -> float:
        return self.worth - self.cost


@dataclass(frozen=True, eq=False, kw_only=True)
class Worth:
    """What openings are worth.

    Attributes
    ----------
    unseen, unseen_cost
        The best option without an opening.
    perfect
        What knowing every uncertain input but the model error would save on it. No opening shows that one.
    readings
        The years that were priced, rising.
    advised, best, told
        The best of them up to the latest year; the best of all, if any repays its cost; and the one whose rule is
        told, which is the advised one unless only the best is worth anything.
    by_error
        What `told` would be worth, by the sd of its reading.
    years, worths, costs
        Every year, interpolated between the `readings`.
    cheapest_plan
        The expected cost of the deck's cheapest plan on the lives used here, and by its own forecast.
    """

    unseen: Option
    unseen_cost: float
    perfect: float
    readings: list[Reading]
    advised: Reading
    best: Reading | None
    told: Reading
    by_error: dict[float, float]
    years: Array
    worths: Array
    costs: Array
    cheapest_plan: tuple[float, float]

    def is_unsure(self, reading: Reading) -> bool:
        """Whether a worth counts as 0 only because the sampling cannot tell it."""
        return not reading.worth and reading.at_most > _DOUBTFUL * self.unseen_cost

    @property
    def near_best(self) -> list[int]:
        if self.best is None:
            return []
        return [int(year) for year in near_best(self.years, self.costs - self.worths, NEARLY_AS_GOOD)]


@dataclass(frozen=True, eq=False, kw_only=True)
class NextOpening:
    """The cables are due to be opened by the year `latest`, for this `reason`."""

    inputs: Opening
    latest: int
    reason: Reason
    worth: Worth | None

    @property
    def year(self) -> int:
        return self.worth.advised.year if self.worth else self.latest


def lacking(deck: CableDeck) -> list[str]:
    """The arguments without which an opening is not priced."""
    missing = [name for name in ("plans", "costs") if not getattr(deck, name)]
    is_asked_for = deck.sensitivity or deck.opening is not None
    return missing if is_asked_for else [*missing, "opening"]


def next_opening(
    deck: CableDeck, cables: Cables, bridge: Forecast, plans: list[PlanRow], seed: int, batch: Batch
) -> NextOpening:
    """An opening is due while the forecast is still trusted, and before the index falls below the target.

    An index that is below it already calls for works, and sets no date.
    """
    inputs = deck.opening or Opening()
    today = math.ceil(deck.present)
    limits: dict[Reason, int] = {"trust": trusted_year(deck), "horizon": deck.years}
    first = plans[0].first_year_below_target
    if first is not None and not bridge.is_below_already(deck.target, deck.today):
        limits["target"] = first - 1
    reason = min(limits, key=limits.__getitem__)
    latest = max(limits[reason], today)
    worth = None
    if not lacking(deck) and today < deck.years:
        totals = [row.cost for row in plans]
        worth = _worth(deck, inputs, Prices(deck, cables, bridge, totals, seed, batch), totals, latest)
    return NextOpening(inputs=inputs, latest=latest, reason=reason, worth=worth)


def about_opening(opening: NextOpening) -> Iterator[str]:
    if opening.worth:
        here, forecast = opening.worth.cheapest_plan
        if abs(here - forecast) > _AGREEMENT * forecast:
            yield (
                f"The cheapest plan costs {here:.3g} on the lives that price an opening, but {forecast:.3g} by its own "
                "forecast. The opening's worth is rougher than its error says: give a smaller precision."
            )


def _worth(deck: CableDeck, inputs: Opening, prices: Prices, totals: list[float], latest: int) -> Worth:
    """Price a few years, and then those midway beside the best ones. Works may start in any year that is priced."""
    assert deck.costs is not None
    today = math.ceil(deck.present)
    last = deck.years - 1
    weights = prices.sample.weights
    discount = (1 + deck.costs.discount_rate) ** (deck.present - np.arange(deck.years + 1))
    opening_costs = inputs.cost * discount * (weights @ prices.sample.standing)

    def read(year: int, sd: float = inputs.sd) -> Reading:
        return _reading(prices, year, sd, float(opening_costs[year]))

    spread = np.linspace(min(latest, last), last, _SPREAD_YEARS).round()
    years = {today, *map(int, spread), *(math.floor(plan.year) for plan in deck.plans if plan.year >= today)}
    prices.add([*(plan.year for plan in deck.plans), *sorted(years)])
    readings = [read(year) for year in sorted(years)]
    peaks = {item.year for item in (_best(readings), _advised(readings, latest)) if item and item.worth}
    if finer := _midway(sorted(years), {*peaks, _unseen(prices).start}):
        prices.add(sorted(finer))
        readings = [read(year) for year in sorted(years | finer)]

    advised = _advised(readings, latest)
    best = _best(readings)
    told = best if best and not advised.worth else advised
    means = dict(zip(prices.options, map(float, weights @ prices.costs), strict=True))
    unseen_cost = min(means.values())
    if_known = with_perfect_knowledge(weights, prices.costs)
    every = np.arange(today, last + 1)
    worths = np.array([item.worth for item in readings])
    if len(readings) > 1:
        worths = PchipInterpolator([item.year for item in readings], worths)(every)
        # The curve must pass through its points to the last digit, or a worth of 0 would not stay one.
        worths[[item.year - today for item in readings]] = [item.worth for item in readings]
    own_years = [DOING_NOTHING, *(Option(number, plan.year) for number, plan in enumerate(deck.plans))]
    return Worth(
        unseen=_unseen(prices),
        unseen_cost=unseen_cost,
        perfect=0.0 if math.isclose(unseen_cost, if_known) else unseen_cost - if_known,
        readings=readings,
        advised=advised,
        best=best,
        told=told,
        by_error={sd: read(told.year, sd).worth for sd in (inputs.sd / 2, 2 * inputs.sd) if told.worth},
        years=every,
        worths=worths,
        costs=opening_costs[every],
        cheapest_plan=(means[own_years[int(np.argmin(totals))]], min(totals)),
    )


def _unseen(prices: Prices) -> Option:
    return prices.options[int((prices.sample.weights @ prices.costs).argmin())]


def _reading(prices: Prices, year: int, sd: float, cost: float) -> Reading:
    """To wait for an opening is to give up the options that start before it, which may cost more than it saves."""
    weights = prices.sample.weights
    costs = prices.costs
    unseen = costs[:, (weights @ costs).argmin()]
    is_open = np.array([option.start >= year for option in prices.options])
    options = list(compress(prices.options, is_open))
    lost = prices.sample.lost[:, year]
    choice = after_reading(weights, costs[:, is_open], lost, sd)
    saving = float(weights @ unseen) - choice.cost
    error = error_of_worth(choice, weights, costs[:, is_open], unseen)
    is_real = saving > max(_SIGNIFICANT * error, LEAST_WORTH * float(weights @ unseen))
    return Reading(
        year=year,
        worth=saving if is_real else 0.0,
        error=error if is_real else 0.0,
        at_most=max(saving + _SIGNIFICANT * error, 0.0),
        cost=cost,
        steps=steps(choice, options, weights * prices.sample.standing[:, year], lost, sd) if is_real else [],
    )


def _best(readings: list[Reading]) -> Reading | None:
    best = max(readings, key=lambda item: item.net)
    return best if best.net > 0 else None


def _advised(readings: list[Reading], latest: int) -> Reading:
    """An opening is due by `latest` in any case. Of equally good years the last is taken."""
    return max((item for item in readings if item.year <= latest), key=lambda item: (item.net, item.year))


def _midway(years: list[int], peaks: set[float]) -> set[int]:
    """The whole years midway between each of `peaks` and its neighbours among `years`."""
    return {(early + late) // 2 for early, late in pairwise(years) if peaks & {early, late}} - set(years)
