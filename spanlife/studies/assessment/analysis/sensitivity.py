"""How much each assumed input moves the answer: the index for those of the model, the costs for those of the plans."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from femcore.errors import AccuracyWarning, Error
from femcore.inputs import assumptions
from reliability.jobs.batch import Batch
from reliability.lifetime.user_forecast import UserForecast
from reliability.plans.choices import near_best
from reliability.plans.works import Inspect, Measure, Renew
from spanlife.studies.assessment.analysis.plans import Priced, Pricing
from spanlife.studies.assessment.inputs import AssessmentDeck, present_life
from spanlife.study.base import Target
from spanlife.study.describe import Entry, entries
from spanlife.study.plans import Costs
from spanlife.study.variants import Variant, usual_trials, variant

_MAY_BECOME_BEST = 0.1  # a change of 10 % does not make a year best that cost this much more than the best


@dataclass(frozen=True, eq=False, kw_only=True)
class Effect:
    """What a `change` of the input `name` does. Each input has one kind of effect, or none if it cannot be varied.

    An input of the model changes the `index`, and the target changes the `first_below`. An input of the plans or the
    costs gives the plans `repriced`, with doing nothing first; `subject` is the place there of the plan that it is in.
    """

    name: str
    change: str
    note: str
    index: float | None = None
    first_below: tuple[int | None] | None = None
    repriced: list[Priced] | None = None
    subject: int | None = None


@dataclass(frozen=True, eq=False)
class Baseline:
    """The study as it is. The index is compared in `year`."""

    deck: AssessmentDeck
    forecast: UserForecast
    year: int
    pricing: Pricing | None
    plans: list[Priced]


def effects(base: Baseline, batch: Batch) -> list[Effect]:
    found: list[Effect] = []
    changes = _variants(base.deck)
    for change in changes:
        batch.progress("Assumed inputs", len(found), len(changes))
        found.append(_effect(base, change, batch))
    if changes:
        batch.progress("Assumed inputs", len(found), len(changes))
    return found


def _variants(deck: AssessmentDeck) -> list[Variant[AssessmentDeck]]:
    """A mark on all the variables, or on all the plans, is one on each of them."""
    marked = {entry.path: entry for entry in entries(deck) if entry.note is not None}
    for group in {"variables", "plans"} & set(assumptions(deck)):
        parts = deck.variables.items() if group == "variables" else enumerate(deck.plans)
        note = marked.pop((group,)).note
        marked = {(group, key): Entry((group, key), value, "", note) for key, value in parts} | marked
    found = []
    for entry in sorted(marked.values(), key=lambda entry: entry.path[0] != "variables"):
        if entry.path[0] == "evidence" and len(entry.path) <= 2:
            others = [item for number, item in enumerate(deck.evidence) if entry.path[1:] not in ((), (number,))]
            change = variant(deck, replace(entry, path=("evidence",)), {"left out": others})
            found.append(replace(change, entry=entry))
        else:
            found.append(variant(deck, entry, _trials(entry)))
    return found


def _trials(entry: Entry) -> dict[str, Any]:
    value = entry.value
    name = entry.path[-1]
    is_variable = len(entry.path) > 1 and entry.path[-2] == "variables"
    if is_variable:
        return _scaled(value)
    if value is None or name == "years":
        return {}
    if name == "year":
        return {"a year earlier": value - 1, "a year later": value + 1}
    if name == "pod":
        return {"down 10 %": _less_sure(value) if callable(value) else 0.9 * value}
    if name in ("correlation", "rank_correlation"):
        return {"left out": None}
    if isinstance(value, Target):
        return {"up by 0.1": replace(value, index=min(value.index + 0.1, 7.5))}
    if isinstance(value, Costs):
        return {"failure up 10 %": replace(value, failure=1.1 * value.failure)}
    if isinstance(value, Inspect):
        return {"costs up 10 %": replace(value, cost=1.1 * value.cost, repair_cost=1.1 * value.repair_cost)}
    if isinstance(value, Renew | Measure):
        return {"cost up 10 %": replace(value, cost=1.1 * value.cost)}
    return _scaled(value)


def _scaled(value: Any) -> dict[str, Any]:
    """A share of 0 would show no effect where there may be one, and no other step has a known scale."""
    return {} if isinstance(value, Real) and value == 0 else usual_trials(value)


def _less_sure(pod: Callable[..., Any]) -> Callable[..., Any]:
    return lambda size: 0.9 * pod(size)


def _effect(base: Baseline, change: Variant[AssessmentDeck], batch: Batch) -> Effect:
    effect = Effect(name=change.entry.name, change=change.change, note=change.entry.note or "")
    deck = change.study
    group, *place = change.entry.path
    if deck is None:
        return effect
    if group == "target":
        curves = base.forecast.curves
        is_below = getattr(curves, deck.target.period).index < deck.target.index
        years = curves.years[is_below & (curves.years > present_life(deck).survived)]
        return replace(effect, first_below=(int(years[0]) if len(years) else None,))
    if group in ("plans", "costs"):
        subject = int(place[0]) + 1 if group == "plans" else None
        return replace(effect, repriced=_repriced(base, deck, subject), subject=subject)
    try:
        index = base.forecast.index_change(present_life(deck, batch), base.year, deck.target.period)
    except Error as error:
        message = f"The effect of {effect.name}, {effect.change}, could not be found. {error}"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
        return replace(effect, change=f"{effect.change}: not found")
    return replace(effect, index=index)


def _repriced(base: Baseline, deck: AssessmentDeck, subject: int | None) -> list[Priced]:
    assert base.pricing is not None
    pricing = replace(base.pricing, costs=deck.costs)
    plans = [pricing.nothing() if subject is None else base.plans[0]]
    for place, (plan, before) in enumerate(zip(deck.plans, base.plans[1:], strict=True), start=1):
        if subject in (None, place):
            among = near_best(before.years, before.costs, _MAY_BECOME_BEST)
            before = pricing.plan(plan, among).tagged(before.tag)
        plans.append(before)
    return plans
