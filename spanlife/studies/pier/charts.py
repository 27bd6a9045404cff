"""The charts of the pier report."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from solvers.corrosion.chloride import uniform_loss
from solvers.pier.model import Pier
from solvers.pier.response import DAMAGE_STATES, CannotStand
from spanlife.report.charts import COLOURS, LIMIT_COLOUR, draw_band, new_chart, style_axes
from spanlife.report.numbers import Display
from spanlife.studies.pier.analysis import Analysis
from spanlife.studies.pier.cases import NEW, PITTING, UNIFORM, UPDATED
from spanlife.studies.pier.lives import RATE, START, segment_heights
from spanlife.studies.pier.runs import STOOD
from spanlife.units import g

_COLOUR = {NEW: COLOURS[4], UNIFORM: COLOURS[2], PITTING: COLOURS[1], UPDATED: COLOURS[0]}


def measure(analysis: Analysis) -> str:
    return f"Sa({analysis.study.intensity_period:g} s)" if analysis.study.intensity_period else "PGA"


def _panels(figure: Figure, xlabel: str, ylabel: str) -> Iterator[tuple[str, Any]]:
    """A panel for each damage state, and at the end one legend for all."""
    grid = figure.subplots(2, 2).ravel()
    for index, (state, axes) in enumerate(zip(DAMAGE_STATES, grid, strict=True)):
        style_axes(axes, xlabel * (index > 1), ylabel * (index % 2 == 0)).set_title(f"{state.capitalize()} damage")
        yield state, axes
    lines = {label: line for axes in grid for line, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=4, frameon=False)


def fragility_chart(analysis: Analysis, method: str) -> Figure:
    figure, top = Figure(figsize=(8, 5.8), layout="constrained"), analysis.study.intensities[1]
    for state, axes in _panels(figure, f"{measure(analysis)} (g)", "Probability"):
        curves = {case.name: case.curves[state, method] for case in analysis.compared if (state, method) in case.curves}
        x = np.linspace(0, min(top, max((3 * curve.median for curve in curves.values()), default=top)), 150)
        for name, curve in curves.items():
            draw_band(axes, x / g, curve.probability(x), curve.band(x), name, _COLOUR[name])
        axes.set(xlim=(0, x[-1] / g), ylim=(0, 1))
    return figure


def time_chart(analysis: Analysis, method: str) -> Figure:
    figure = Figure(figsize=(8, 5.4), layout="constrained")
    for state, axes in _panels(figure, "Year", f"Median {measure(analysis)} (g)"):
        for name in (case.name for case in analysis.compared[1:]):
            course = [case for case in analysis.cases.values() if case.name in (NEW, name)]
            curves = [(case.year, case.curves[state, method]) for case in course if (state, method) in case.curves]
            if curves:
                rows = np.array([(curve.median, *curve.median_interval()) for _, curve in curves]).T / g
                rows = rows.clip(0, 2 * analysis.study.intensities[1] / g)
                draw_band(axes, np.array([year for year, _ in curves]), rows[0], rows[1:], name, _COLOUR[name])
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return figure


def demand_chart(analysis: Analysis) -> Figure:
    case = analysis.compared[-1]
    figure, axes = new_chart(f"{measure(analysis)} (g)", "Peak drift (%)", height=4.2)
    x, stood = case.intensity / g, case.runs["outcome"] == STOOD
    axes.loglog(x[stood], 100 * case.demand[stood], ".", color=COLOURS[0], alpha=0.5, label="time histories")
    if not stood.all():
        axes.loglog(x[~stood], 100 * case.demand[~stood], "^", color=LIMIT_COLOUR, ms=4, label="collapsed or unsolved")
    if (curve := case.curves.get((DAMAGE_STATES[0], "cloud"))) and (model := curve.demand):
        ends = np.array(analysis.study.intensities)
        axes.loglog(ends / g, 100 * model.factor * ends**model.exponent, color="black", label="demand model")
    for index, state in enumerate(DAMAGE_STATES):
        if len(drifts := case.capacities(state)):
            axes.axhline(level := 100 * np.exp(np.log(drifts).mean()), color=COLOURS[4], linestyle=":", linewidth=1)
            axes.text(0.01 + 0.1 * index, level, state, transform=axes.get_yaxis_transform(), va="bottom", fontsize=9)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.legend(loc="lower right", frameon=False)
    return figure


def pushover_chart(analysis: Analysis, corroded: Pier, display: Display) -> Figure:
    study = analysis.study
    unit, size = display.unit("N", analysis.compared[0].runs["strength"].max())
    figure, axes = new_chart("Drift (%)", f"Shear ({unit})")
    for pier, name in ((study.pier, NEW), (corroded, analysis.draws.main)):
        try:
            push = pier.pushover(drift=study.collapse_drift)
        except CannotStand:
            continue
        drift, starts = 100 * push.displacement / pier.height, push.damage_drifts.values()
        marks = [100 * start for start in starts if start is not None]
        axes.plot(drift, push.shear / size, color=_COLOUR[name], label=name)
        axes.plot(marks, np.interp(marks, drift, push.shear / size), "o", color=_COLOUR[name])
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False)
    return figure


def pit_chart(analysis: Analysis, display: Display) -> Figure:
    study, (unit, size), (tall, level) = analysis.study, display.unit("m", 1e-3), display.unit("m", 10)
    year, heights = study.survey.year if study.survey else study.year, segment_heights(study.pier) / level
    figure, axes = new_chart(f"Height ({tall})", f"Pit depth in year {year:g} ({unit})")
    for name in (case.name for case in analysis.compared[2:]):
        lives = analysis.draws.lives_of(name)
        depths = uniform_loss(lives.courses[RATE], lives.courses[START], year)[:, lives.zone_of, None] * lives.bars
        rows = np.quantile(depths, (0.5, 0.05, 0.95), axis=(0, 2)).clip(0, study.pier.bars.diameter) / size
        draw_band(axes, heights, rows[0], rows[1:], name, _COLOUR[name])
    if study.survey:
        pits = study.survey.pits
        axes.plot(np.divide(pits.height, level), np.divide(pits.depth, size), "k.", ms=4, label="measured")
    axes.legend(frameon=False)
    return figure
