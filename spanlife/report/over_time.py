"""A ready section for any study: the reliability index over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femcore.inputs import Array
from reliability.lifetime.estimator import LARGEST_SHOWN, Curve, first_below
from spanlife.report.blocks import Chart, Table
from spanlife.report.charts import COLOURS, cap_index_axis, draw_band, draw_limit, new_chart
from spanlife.report.numbers import index_text

AGE = "Age (years)"
_LABELS = {"annual": "Annual index, given survival", "cumulative": "Cumulative index"}
_LEGEND_WIDTH = 100  # characters
_FEW_YEARS = 5  # so few are marked by points, since one year makes no line
_LOWEST_SHOWN = -2.0
_SPACINGS = (1, 2, 5, 10, 20, 50)  # years between a table's rows
_MOST_ROWS = 12


@dataclass(frozen=True, eq=False)
class Course:
    """The `annual` probability of failure given survival, and the `cumulative` one, in the `years` that lie ahead."""

    years: Array
    annual: Curve
    cumulative: Curve

    def curve(self, period: str) -> Curve:
        return self.annual if period == "annual" else self.cumulative

    def first_below(self, index: float, period: str) -> int | None:
        return first_below(self.years, self.curve(period).index, index)

    def columns(self) -> dict[str, Array]:
        """By year from 0. A year that is known to have been survived has no chance of failure, and no finite index."""
        past = (int(self.years[0]), 0)
        columns = {"years": np.arange(int(self.years[-1]) + 1)}
        for period in _LABELS:
            curve = self.curve(period)
            for ending, index in zip(("", "_low", "_high"), (curve.index, *curve.interval), strict=True):
                columns[f"beta_{period}{ending}"] = np.pad(index, past, constant_values=np.inf)
            columns[f"pf_{period}"] = np.pad(curve.probability, past)
        return columns


def finish_years(axes: Any) -> None:
    """Whole years along the axis, and the legend above it."""
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    longest = max(map(len, axes.get_legend_handles_labels()[1]))
    columns = int(np.clip(_LEGEND_WIDTH // longest, 1, 3))
    axes.figure.legend(loc="outside upper center", frameon=False, ncols=columns, fontsize=9)


def index_figure(years: Array, curves: Mapping[str, Curve], period: str, target: float | None) -> Figure:
    """Each curve with its 95 % band. The first is drawn on top, where others share its course."""
    figure, axes = new_chart(AGE, _LABELS[period])
    for number, ((name, curve), colour) in enumerate(zip(curves.items(), cycle(COLOURS))):
        middle, low, high = np.clip([curve.index, *curve.interval], _LOWEST_SHOWN, LARGEST_SHOWN)
        draw_band(axes, years, middle, (low, high), name, colour)
        axes.lines[-1].set(zorder=3 - number / len(curves), marker="o" if len(years) <= _FEW_YEARS else "")
    if target is not None:
        draw_limit(axes, target, f"target {target:g}")
    lowest = min(*(curve.index.min() for curve in curves.values()), LARGEST_SHOWN if target is None else target)
    cap_index_axis(axes, max(lowest, _LOWEST_SHOWN))
    axes.set_xlim(years[0] - 1, years[-1] + 0.02 * len(years))
    finish_years(axes)
    return figure


def index_chart(courses: Mapping[str, Course], period: str, target: float | None = None, remark: str = "") -> Chart:
    years = next(iter(courses.values())).years
    meaning = {
        "annual": "failing in each year, given survival of the years before",
        "cumulative": f"having failed at any time from year {years[0]:g} up to each year",
    }
    figure = index_figure(years, {name: course.curve(period) for name, course in courses.items()}, period, target)
    return Chart(figure, f"The index of {meaning[period]}, with its 95 % sampling band. {remark}".strip())


def probability_text(probability: float) -> str:
    if probability >= 0.01:
        return f"{probability:.3f}"
    return f"{probability:.1e}" if probability >= 1e-15 else "< 1e-15"


def index_table(course: Course, also: Sequence[int] = ()) -> Table:
    """About ten of the years, and those named in `also`."""
    first = int(course.years[0])
    last = int(course.years[-1])
    spacing = next((years for years in _SPACINGS if len(course.years) <= _MOST_ROWS * years), _SPACINGS[-1])
    shown = sorted({first, last, *also, *(year for year in range(first, last) if year % spacing == 0)})
    rows = []
    for year in shown:
        cells = [str(year)]
        for curve in (course.annual, course.cumulative):
            cells += [index_text(curve.index[year - first]), probability_text(curve.probability[year - first])]
        rows.append(cells)
    columns = ("Year", "Annual index", "Failure in the year", "Cumulative index", "Failure so far")
    return Table(f"With nothing done. Probabilities count from year {first}.", columns, rows)
