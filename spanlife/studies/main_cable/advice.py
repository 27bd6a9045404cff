"""The report's part on deciding: the plans side by side, and what to measure."""

from typing import Any

from spanlife.report.blocks import Block, Chart, Table
from spanlife.report.numbers import index_text, number, signed
from spanlife.studies.main_cable import charts
from spanlife.studies.main_cable.analysis import Analysis
from spanlife.studies.main_cable.decisions import expected_cost


def plan_rows(analysis: Analysis) -> list[dict[str, Any]]:
    """Doing nothing, then each plan."""
    study, rows = analysis.study, []
    for plan in (None, *study.plans):
        forecast = analysis.forecasts[plan.name if plan else analysis.main]
        works, risk = expected_cost(plan, forecast, study.costs, study.present) if study.costs else (None, None)
        rows.append(
            {
                "plan": plan.name if plan else "doing nothing",
                "first_year_below_target": forecast.first_below(study.target),
                "last_index": float(forecast.curve(study.target).index[-1]),
                "latest_start": analysis.latest_starts.get(plan.name) if plan else None,
                "cost_of_works": works,
                "cost_of_risk": risk,
            }
        )
    return rows


def advice(analysis: Analysis) -> list[Block]:
    study = analysis.study
    blocks: list[Block] = []
    if study.plans:
        names = [analysis.main, *(plan.name for plan in study.plans)]
        columns = ["Plan", "First year below the target", f"Index in year {study.years}"]
        columns += ["Latest start that holds the target"] * bool(analysis.latest_starts)
        columns += ["Works", "Risk", "Expected cost"] * bool(study.costs)
        rows = []
        for row in plan_rows(analysis):
            first, latest = row["first_year_below_target"], row["latest_start"]
            cells = [row["plan"], "none" if first is None else first, index_text(row["last_index"])]
            if analysis.latest_starts:
                cells.append(
                    f"year {latest}" if latest is not None else "none" * (row["plan"] in analysis.latest_starts)
                )
            if study.costs:
                works, risk = row["cost_of_works"], row["cost_of_risk"]
                cells += [f"{number(round(cost, 3), 3)} {study.costs.currency}" for cost in (works, risk, works + risk)]
            rows.append(cells)
        caption = f"The plans, for the assessed panel and through year {study.years}."
        if study.costs:
            caption += f" Costs are discounted to year {study.present:g} at {study.costs.discount_rate:.1%} a year."
        blocks += [
            Chart(charts.index_chart(analysis, study.target.period, names), "The index under each plan."),
            Table(caption, columns, rows),
        ]
    if analysis.gains:
        caption = (
            f"What measuring each input exactly would do to the index of year {analysis.year}, that year taken alone."
        )
        gains = [(gain.variable, signed(gain.confirmed), signed(gain.unfavourable)) for gain in analysis.gains]
        blocks.append(Table(caption, ("Uncertain input", "If found at its median", "If found at its worst 5 %"), gains))
    return blocks
