"""Ready sections for any study: what plans cost, against the year in which they are carried out."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np

from femcore.inputs import Array
from reliability.plans.choices import near_best
from spanlife.report.blocks import Chart
from spanlife.report.charts import COLOURS, literal, new_chart
from spanlife.report.numbers import number
from spanlife.report.over_time import AGE, finish_years

_TALLEST = 2.5  # times the dearest plan at its best; dearer years would flatten all that matters


def money(amount: float, currency: str) -> str:
    return f"{number(amount, 3)} {currency}".strip()


def years_text(years: Sequence[int] | Array) -> str:
    """As in "year 5", "years 3 and 4", or "years 3, 7 and 26 to 30"."""
    ordered = np.asarray(years, dtype=int)
    words = []
    for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1):
        words += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else [str(year) for year in run]
    listed = f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]
    return f"year{'s' if len(ordered) > 1 else ''} {listed}"


def cost_chart(costs: Mapping[str, tuple[Array, Array]], nothing: float, currency: str) -> Chart:
    """Each plan's (years, expected costs), beside the cost of doing `nothing`, which takes the first colour."""
    figure, axes = new_chart(f"{AGE} at which it is done", literal(f"Expected cost {currency}".strip()))
    axes.axhline(nothing, color=COLOURS[0], linewidth=1.8, label="doing nothing")
    for (name, (years, totals)), colour in zip(costs.items(), cycle(COLOURS[1:] + COLOURS[:1])):
        axes.plot(years, totals, color=colour, linewidth=1.8, label=literal(name))
        is_near = np.isin(years, near_best(years, totals))
        axes.plot(years[is_near], totals[is_near], "o", color=colour, markersize=5)
    highest = max(nothing, *(totals.max() for _, totals in costs.values()))
    highest_best = max(nothing, *(totals.min() for _, totals in costs.values()))
    axes.set_ylim(0, 1.05 * min(highest, _TALLEST * highest_best) or 1)
    finish_years(axes)
    return Chart(figure, "Works and risk together. Dots mark the years within 1 % of each plan's best.")
