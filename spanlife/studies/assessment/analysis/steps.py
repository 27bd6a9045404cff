"""An assessment's steps, in order, and the cautions that they give."""

import warnings
from dataclasses import dataclass

import numpy as np

from femcore.errors import AccuracyWarning
from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.lifetime.estimator import LARGEST_SHOWN, Curve
from reliability.lifetime.over_time import FailureOverTime
from reliability.lifetime.user_forecast import forecast_life
from reliability.plans.works import Inspect
from spanlife.report.over_time import Course
from spanlife.studies.assessment.analysis.inspections import Repeated, repeated
from spanlife.studies.assessment.analysis.plans import Priced, Pricing, told_apart
from spanlife.studies.assessment.analysis.sensitivity import Baseline, Effect, effects
from spanlife.studies.assessment.inputs import AssessmentDeck, blaming_plan, present_life
from spanlife.studies.assessment.model import Draws

_ROUGH_COST = 0.05  # of the cost, as a standard error
_NEGLIGIBLE = 0.001  # of the dearest plan's cost; an error this small changes no choice
_ROUGH_INDEX = 0.2  # the half-width of a band that no longer says on which side of the target an index is
_SAME_RISK = 0.05  # of the probability of failure, beyond four standard errors
_ROUGHEST = 0.2  # a relative error above this rests on too few draws to excuse a difference


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """`course` is the index with nothing done, in the years after the `present`. `drivers` are those of `year`.

    `plans` start with doing nothing, and are empty if there is nothing to price; `weights` are those of their draws.
    `in_time` are plans that miss the target in their cheapest year, at an earlier one in which they hold it.
    `schedules` are by the place of their `Inspect` among them. `doubts` say why the plans' figures are not confirmed.
    """

    deck: AssessmentDeck
    present: int
    curves: FailureOverTime
    course: Course
    year: int
    drivers: dict[str, float]
    weights: Array
    plans: list[Priced]
    in_time: list[Priced]
    schedules: dict[int, Repeated]
    doubts: list[str]
    effects: list[Effect]

    def first_below(self, course: Course) -> int | None:
        return course.first_below(self.deck.target.index, self.deck.target.period)


def analyse(deck: AssessmentDeck, batch: Batch, seed: int) -> Analysis:
    life = present_life(deck, batch)
    batch.progress("Forecast", 0, 1)
    forecast = forecast_life(life, seed)
    batch.progress("Forecast", 1, 1)
    course = _ahead(forecast.curves, life.survived)
    year = course.first_below(deck.target.index, deck.target.period) or deck.years

    pricing = None
    plans: list[Priced] = []
    schedules: dict[int, Repeated] = {}
    if deck.plans or deck.costs:
        pricing = Pricing(Draws(deck, life, forecast, batch, seed), course, deck.costs)
        plans, schedules = _priced(deck, pricing, batch)
    doubts = _doubts(deck, plans)
    for place, schedule in schedules.items():
        if schedule.verdict == "too few draws":
            doubts.append(f"The draws are too few to tell which repeats of plans[{place - 1}] hold the target.")
    for doubt in doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return Analysis(
        deck=deck,
        present=life.survived,
        curves=forecast.curves,
        course=course,
        year=year,
        drivers=dict(sorted(forecast.drivers(year).items(), key=lambda pair: -pair[1])),
        weights=pricing.draws.old.weights if pricing else np.empty(0),
        plans=plans,
        in_time=_in_time(deck, pricing, plans) if pricing and deck.costs else [],
        schedules=schedules,
        doubts=doubts,
        effects=effects(Baseline(deck, forecast, year, pricing, plans), batch),
    )


def _ahead(curves: FailureOverTime, present: int) -> Course:
    is_ahead = curves.years > present
    annual, cumulative = (
        Curve(curve.log_probability[is_ahead], curve.error[is_ahead]) for curve in (curves.annual, curves.cumulative)
    )
    return Course(curves.years[is_ahead], annual, cumulative)


def _priced(deck: AssessmentDeck, pricing: Pricing, batch: Batch) -> tuple[list[Priced], dict[int, Repeated]]:
    plans = []
    schedules = {}
    batch.progress("Plans", 0, len(deck.plans) + 1)
    nothing = pricing.nothing()
    for number, plan in enumerate(deck.plans):
        batch.progress("Plans", number + 1, len(deck.plans) + 1)
        with blaming_plan(number, plan):
            plans.append(pricing.plan(plan))
            if isinstance(plan, Inspect):
                schedules[number + 1] = repeated(plan, pricing, deck.target)
    batch.progress("Plans", len(deck.plans) + 1, len(deck.plans) + 1)
    return [nothing, *told_apart(plans)], schedules


def _in_time(deck: AssessmentDeck, pricing: Pricing, plans: list[Priced]) -> list[Priced]:
    target = deck.target
    first = pricing.course.first_below(target.index, target.period)
    if first is None:
        return []
    pairs = zip(deck.plans, plans[1:], strict=True)
    earlier = [found for plan, priced in pairs for found in pricing.in_time(plan, priced, first - 1)]
    return [plan for plan in earlier if plan.course.first_below(target.index, target.period) is None]


def _disagreement(deck: AssessmentDeck, nothing: Priced) -> list[str]:
    """The draws must repeat the forecast of the last year, and of every year near the target or below it."""
    drawn = nothing.outcome.cumulative
    forecast = nothing.course.cumulative
    errors = np.hypot(drawn.error.clip(max=_ROUGHEST), forecast.error)
    differs = abs(drawn.log_probability - forecast.log_probability) > _SAME_RISK + 4 * errors
    matters = nothing.course.curve(deck.target.period).index < deck.target.index + 0.5
    matters[-1] |= forecast.index[-1] < LARGEST_SHOWN
    return [
        f"The draws that price the plans give a probability of {drawn.probability[step]:.2g} of failing by year "
        f"{nothing.course.years[step]}, and the forecast {forecast.probability[step]:.2g}. The plans may be as far off."
        for step in np.flatnonzero(differs & matters)[-1:]
    ]


def _doubts(deck: AssessmentDeck, plans: list[Priced]) -> list[str]:
    if not plans:
        return []
    doubts = _disagreement(deck, plans[0])
    dearest = max(plan.outcome.cost for plan in plans)
    for plan in plans:
        outcome = plan.outcome
        if outcome.error > max(_ROUGH_COST * outcome.cost, _NEGLIGIBLE * dearest):
            doubts.append(f"The cost of {plan.name} has a sampling error of {outcome.error / outcome.cost:.0%}.")
        low, high = plan.course.curve(deck.target.period).interval
        is_unclear = (low < deck.target.index) & (high > deck.target.index) & (high - low > 2 * _ROUGH_INDEX)
        if plan.year is not None and (unclear := plan.course.years[is_unclear & (plan.course.years > plan.year)]).size:
            doubts.append(f"The draws are too few to tell whether {plan.name} holds the target in year {unclear[0]}.")
        if not plan.is_confirmed:
            doubts.append(f"The cost of {plan.name} rests on a forecast of the new member that is not confirmed.")
    return doubts
