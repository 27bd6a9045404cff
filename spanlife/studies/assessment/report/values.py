"""An assessment's stored numbers and tables."""

from dataclasses import asdict
from typing import Any

from reliability.plans.choices import near_best
from spanlife.studies.assessment.analysis.inspections import Repeated
from spanlife.studies.assessment.analysis.plans import NOTHING, Priced
from spanlife.studies.assessment.analysis.sensitivity import Effect
from spanlife.studies.assessment.analysis.steps import Analysis
from spanlife.studies.assessment.report.answer import cheapest
from spanlife.studies.assessment.report.pages import concerned, report, single_variables
from spanlife.studies.assessment.report.rules import branches
from spanlife.study.base import Findings

_IN_THE_TABLE = ("plan", "year", "cost_of_works", "cost_of_risk", "cost_error", "first_year_below_target", "worth")


def findings(analysis: Analysis) -> Findings:
    forecast = analysis.course.columns()
    plans = [_plan(analysis, place) for place in range(max(len(analysis.plans), 1))]
    effects = [_effect(analysis, effect) for effect in analysis.effects]
    values = {
        **forecast,
        "first_year_below_target": analysis.first_below(analysis.course),
        "today": analysis.present,
        "confirmed": analysis.curves.confirmed,
        "log_evidence": analysis.curves.log_evidence,
        "variables": [
            {"name": name, "before": _summary(before), "after": _summary(after)}
            for name, before, after in single_variables(analysis)
        ],
        "drivers": analysis.drivers,
        "sensitivity_year": analysis.year,
        "sensitivity": _columns(effects, ("input", "change", "note", "index_change", "cost_change")),
        "plans": plans,
        "best_plan": cheapest(analysis.plans).name if analysis.deck.costs else None,
        "plans_in_time": [
            {"plan": plan.name, "year": plan.year, "cost": plan.outcome.cost} for plan in analysis.in_time
        ],
        "plans_confirmed": not analysis.doubts,
    }
    tables: dict[str, Any] = {"forecast": forecast, "plans": _columns(plans, _IN_THE_TABLE)}
    if effects:
        tables["sensitivity"] = values["sensitivity"]
    if analysis.deck.costs and analysis.deck.plans:
        tables["cost-by-year"] = _cost_by_year(analysis)
    return Findings(values=values, report=report(analysis), tables=tables)


def _columns(rows: list[dict[str, Any]], names: tuple[str, ...]) -> dict[str, list[Any]]:
    return {name: [row[name] for row in rows] for name in names}


def _summary(summary: Any) -> dict[str, Any]:
    low, high = summary.interval
    return {"mean": summary.mean, "sd": summary.sd, "low": low, "high": high}


def _plan(analysis: Analysis, place: int) -> dict[str, Any]:
    """Every row has every key. What does not apply to a plan is None."""
    plan = analysis.plans[place] if analysis.plans else None
    priced = plan if analysis.deck.costs else None
    timed = priced if place else None
    course = plan.course if plan else analysis.course
    columns = course.columns()
    unseen = plan.unseen if plan else None
    schedule = analysis.schedules.get(place)
    return {
        "plan": plan.name if plan else NOTHING,
        "year": plan.year if plan else None,
        "cost_of_works": plan.outcome.works if plan else 0.0,
        "cost_of_risk": priced and priced.outcome.risk,
        "cost_error": priced and priced.outcome.error,
        "first_year_below_target": analysis.first_below(course),
        **{name: columns[name] for name in ("beta_annual", "beta_cumulative", "pf_cumulative")},
        "chance_of_renewal": plan.outcome.renewed if plan else 0.0,
        "cost_by_year": timed and _by_year(analysis, timed),
        "near_best_years": timed and near_best(timed.years, timed.costs),
        "unseen": unseen and {"year": unseen.year, "cost": unseen.outcome.cost},
        "worth": plan and plan.worth,
        "perfect_worth": plan and plan.perfect_worth,
        "rule": [asdict(branch) for branch in branches(plan.rule)] if plan and plan.rule else None,
        "schedule": schedule and _schedule(analysis, schedule),
    }


def _by_year(analysis: Analysis, plan: Priced) -> list[float | None]:
    """As long as `years`, with None where the plan cannot be carried out."""
    costs = dict(zip(plan.years.tolist(), plan.costs.tolist(), strict=True))
    return [costs.get(year) for year in range(analysis.deck.years + 1)]


def _cost_by_year(analysis: Analysis) -> dict[str, Any]:
    columns = {plan.action + plan.tag: _by_year(analysis, plan) for plan in analysis.plans[1:]}
    return {"years": range(analysis.deck.years + 1), **columns}


def _schedule(analysis: Analysis, schedule: Repeated) -> dict[str, Any]:
    curve = schedule.curve
    is_priced = curve is not None and analysis.deck.costs is not None
    return {
        "verdict": schedule.verdict,
        "years": schedule.years,
        "chances_of_finding": [visit.chance_of_finding for visit in schedule.visits],
        "years_after_repair": [visit.years_after_repair for visit in schedule.visits],
        "repaired_hold_target": schedule.repaired_hold,
        "beta": curve and [None] * (analysis.present + 1) + curve.index.tolist(),
        "first_year_below_target": schedule.first_year_below,
        "cost_of_works": curve and schedule.works,
        "cost_of_risk": schedule.risk if is_priced else None,
        "cost_error": schedule.error if is_priced else None,
    }


def _effect(analysis: Analysis, effect: Effect) -> dict[str, Any]:
    cost = None
    if effect.repriced:
        place = concerned(analysis, effect)
        cost = effect.repriced[place].outcome.cost - analysis.plans[place].outcome.cost
    named = {"input": effect.name, "change": effect.change, "note": effect.note}
    return named | {"index_change": effect.index, "cost_change": cost}
