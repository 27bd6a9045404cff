"""The plans side by side, for the bridge: how long each holds the target, how late it may start, what it costs."""

import math
from dataclasses import dataclass, replace

from reliability.plans.decisions import expected_costs, latest_start
from spanlife.studies.main_cable.analysis.forecast import Forecast, Sampling
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.life.model import CableLife
from spanlife.study.plans import Plan

NOTHING = "doing nothing"
_START_PRECISION = 0.04  # of the index, in the search for a latest start


@dataclass(frozen=True, kw_only=True)
class PlanRow:
    """`years_below_target` counts them from today to the end."""

    plan: str
    year: float | None
    first_year_below_target: int | None
    years_below_target: int
    last_index: float
    latest_start: int | None
    cost_of_works: float | None
    cost_of_risk: float | None

    @property
    def cost(self) -> float:
        return (self.cost_of_works or 0) + (self.cost_of_risk or 0)


def plan_row(deck: CableDeck, plan: Plan | None, forecast: Forecast, latest: int | None) -> PlanRow:
    index = forecast.curve(deck.target).index
    works = risk = None
    if deck.costs:
        works, risk = expected_costs(
            forecast.years,
            forecast.annual.probability,
            present=deck.present,
            discount_rate=deck.costs.discount_rate,
            failure=deck.costs.failure,
            start=plan.year if plan else math.inf,
            cost=plan.cost if plan else 0,
            yearly_cost=plan.yearly_cost if plan else 0,
        )
    return PlanRow(
        plan=plan.name if plan else NOTHING,
        year=plan.year if plan else None,
        first_year_below_target=forecast.falls_below(deck.target, deck.today),
        years_below_target=int((index[deck.today :] < deck.target.index).sum()),
        last_index=float(index[-1]),
        latest_start=latest,
        cost_of_works=works,
        cost_of_risk=risk,
    )


def safest(rows: list[PlanRow]) -> PlanRow:
    """The plan with the fewest years below the target, and then the highest last index. Nothing, if that will do."""
    if not rows[0].years_below_target:
        return rows[0]
    return min(rows, key=lambda row: (row.years_below_target, -row.last_index))


def best(rows: list[PlanRow]) -> PlanRow:
    """The plan of least expected cost; without costs, the safest."""
    return safest(rows) if rows[0].cost_of_risk is None else min(rows, key=lambda row: row.cost)


def search_latest_start(
    life: CableLife, as_planned: Sampling, if_later: Sampling, window: tuple[int, int], known: dict[int, float]
) -> int | None:
    """The latest year in `window` from which the life's plan holds the target to the end; None if none does.

    An earlier start than planned can reuse the plan's own draws. A later one needs those of doing nothing.
    """
    assert life.plan is not None
    change = life.plan
    target = as_planned.target

    def margin(start: int) -> float:
        sampling = as_planned if start <= change.year else if_later
        sampling = replace(sampling, precision=max(sampling.precision, _START_PRECISION))
        lifetime = sampling.assess(replace(life, plan=replace(change, year=start)))
        return float(getattr(lifetime, target.period).index[start + 1 :].min() - target.index)

    return latest_start(margin, *window, known)
