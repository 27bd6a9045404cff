"""The order of an assessment's report, and its pages on the forecast, the evidence and the assumed inputs."""

import math
from typing import Any

import numpy as np

from reliability.updating.evidence import Evidence, Measured, NotFound, Passed, Survived
from spanlife.report.blocks import Block, Part, Report, Table
from spanlife.report.numbers import number
from spanlife.report.over_time import index_chart, index_table, probability_text
from spanlife.report.sensitivity import driver_chart, index_effects
from spanlife.studies.assessment.analysis.plans import NOTHING
from spanlife.studies.assessment.analysis.sensitivity import Effect
from spanlife.studies.assessment.analysis.steps import Analysis
from spanlife.studies.assessment.report.answer import answer, cheapest, figures
from spanlife.studies.assessment.report.plan_pages import plan_blocks, schedule_blocks

_LIMITS = (
    "The answer is that of the deck's own model. The bands and the standard errors show the error of sampling, not "
    "that of the model or of the assumed inputs.",
    "The margin is checked once a year. A failure ends the life, and nothing is counted after the last year.",
)
_LIMITS_OF_PLANS = (
    "Each plan renews the member once at most. Only repeated inspections go on after a repair.",
    "A renewal takes no time, and sets the member's year to 0: whatever g makes grow with the year starts again.",
    "An inspection raises no false alarm unless its probability of detection says so, and each misses a flaw "
    "independently of the others. A flaw that is hard to reach is missed more often than that.",
)
_AROUND = 3  # years on each side of the first below the target, over which the index's fall is taken
_LEAST_FALL = 0.01  # a year; a flatter index would turn any change into an absurd number of years


def report(analysis: Analysis) -> Report:
    deck = analysis.deck
    return Report(
        title=deck.title,
        answer=answer(analysis),
        figures=figures(analysis),
        notes=[deck.note] if deck.note else [],
        parts=[
            Part("The index over time", _over_time(analysis)),
            Part("What to do", plan_blocks(analysis)),
            Part("Repeated inspections", schedule_blocks(analysis)),
            Part("What was seen", _evidence(analysis)),
            Part("What drives it", [driver_chart(analysis.drivers, analysis.year), *_effects(analysis)]),
        ],
        checks=[_checks(analysis)],
        limits=_LIMITS + (_LIMITS_OF_PLANS if deck.plans else ()),
    )


def _over_time(analysis: Analysis) -> list[Block]:
    target = analysis.deck.target
    chart = index_chart({NOTHING: analysis.course}, target.period, target.index)
    return [chart, index_table(analysis.course, [analysis.year])]


def finding(item: Evidence) -> str:
    if isinstance(item, Survived):
        return "it was standing"
    if isinstance(item, Measured):
        reading = f"read as {number(item.value)}" + (f" ± {number(item.sd)}" if item.sd else " exactly")
        return f"a quantity was {reading}" if item.pod is None else f"a flaw was found, and its size {reading}"
    if isinstance(item, NotFound):
        return "no flaw was found"
    return "a test was passed" if isinstance(item, Passed) else "an observation with a likelihood of its own"


def _evidence(analysis: Analysis) -> list[Block]:
    evidence = analysis.deck.evidence
    if not evidence:
        return []
    seen = [
        (f"evidence[{place}]", "" if item.year is None else f"{item.year:g}", finding(item))
        for place, item in enumerate(evidence)
    ]
    curves = analysis.curves
    rows = [(name, _summary(before), _summary(after)) for name, before, after in single_variables(analysis)]
    blocks: list[Block] = [Table("The evidence.", ("Entry", "Year", "Finding"), seen)]
    standing = f", and standing through year {analysis.present}," if analysis.present else ""
    if all(isinstance(item, Survived | NotFound | Passed) for item in evidence):
        probability = probability_text(math.exp(curves.log_evidence))
        blocks.append(f"Beforehand, the model gave these findings{standing} a probability of {probability}.")
    else:
        blocks.append(
            f"Beforehand, the model gave these findings{standing} a likelihood whose natural logarithm is "
            f"{curves.log_evidence:.2f}. That of a reading is a density, and depends on its unit: use it to compare "
            "models on the same evidence."
        )
    if rows:
        caption = "The variables' means and deviations, with their central 95 % intervals."
        blocks.append(Table(caption, ("Variable", "Before the evidence", "After it"), rows))
    return blocks


def single_variables(analysis: Analysis) -> list[tuple[str, Any, Any]]:
    """Each variable's summary before the evidence and after it."""
    curves = analysis.curves
    return [(name, curves.prior[name], after) for name, after in curves.updated.items() if name in curves.prior]


def _summary(summary: Any) -> str:
    if np.ndim(summary.mean):
        return f"means from {number(np.min(summary.mean))} to {number(np.max(summary.mean))}"
    low, high = summary.interval
    figures = (summary.mean, summary.sd, low, high)
    has_exponent = any("e" in number(value) for value in figures)
    mean, sd, low, high = (f"{value:.2e}" if has_exponent else number(value, 3) for value in figures)
    return f"{mean} ± {sd} ({low} to {high})"


def _effects(analysis: Analysis) -> list[Block]:
    blocks: list[Block] = []
    of_model = [effect for effect in analysis.effects if not effect.repriced and not effect.first_below]
    if of_model:
        subject = f"the {analysis.deck.target.period} index of year {analysis.year}, with nothing done"
        rows = [(effect.name, effect.change, effect.index) for effect in of_model]
        blocks.append(index_effects(rows, subject, _yearly_fall(analysis)))
    if of_plans := [_repriced(analysis, effect) for effect in analysis.effects if effect.repriced]:
        columns = ("Assumed input", "Change", "Plan", "Expected cost", "The cheapest plan")
        blocks.append(Table("How much each assumed input of the plans and costs moves them.", columns, of_plans))
    for effect in analysis.effects:
        if effect.first_below:
            (first,) = effect.first_below
            course = "no year is below it" if first is None else f"the first year below it is {first}"
            blocks.append(f"With the assumed {effect.name} {effect.change}, {course}.")
    return blocks


def concerned(analysis: Analysis, effect: Effect) -> int:
    """The place of the plan that an input is in. One of the costs concerns the cheapest plan."""
    return effect.subject or analysis.plans.index(cheapest(analysis.plans))


def _repriced(analysis: Analysis, effect: Effect) -> tuple[str, ...]:
    assert effect.repriced is not None
    place = concerned(analysis, effect)
    before = analysis.plans[place]
    after = effect.repriced[place]
    plan = before.name + ("" if after.year == before.year else f", then in year {after.year}")
    cost = f"{number(before.outcome.cost, 3)}, then {number(after.outcome.cost, 3)}"
    best = cheapest(effect.repriced)
    is_same = effect.repriced.index(best) == analysis.plans.index(cheapest(analysis.plans))
    choice = "the same" if is_same else f"becomes {best.name}"
    return effect.name, effect.change, plan, cost, choice if analysis.deck.costs else ""


def _yearly_fall(analysis: Analysis) -> float | None:
    """How fast the index falls where it crosses the target; None if it does not cross it."""
    if analysis.first_below(analysis.course) in (None, analysis.present + 1):
        return None
    index = analysis.course.curve(analysis.deck.target.period).index
    step = analysis.year - analysis.present - 1
    reach = min(_AROUND, step)
    around = index[step - reach : step + reach + 1]
    fall = float(around[0] - around[-1]) / (len(around) - 1)
    return fall if fall > _LEAST_FALL else None


def _checks(analysis: Analysis) -> Table:
    curves = analysis.curves
    target = analysis.deck.target
    low, high = (end[analysis.year - analysis.present - 1] for end in analysis.course.curve(target.period).interval)
    rows = [
        ("The forecast", curves.evidence),
        (
            "Its sampling",
            f"{curves.calls:,} values of g; the index of year {analysis.year} ± {(high - low) / 2:.2f} at 95 %",
        ),
    ]
    if analysis.plans:
        drawn = probability_text(analysis.plans[0].outcome.cumulative.probability[-1])
        forecast = probability_text(analysis.course.cumulative.probability[-1])
        agreement = (
            f"failure by year {analysis.deck.years} has a probability of {drawn}, and {forecast} in the forecast"
        )
        rows.append(("The plans' draws", f"{len(analysis.weights):,} lives, in which {agreement}"))
    return Table("Each step, with its own measure of error.", ("Check", "Result"), rows)
