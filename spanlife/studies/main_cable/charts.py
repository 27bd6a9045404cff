"""The charts of the main-cable report."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from reliability.lifetime.estimator import LARGEST_SHOWN
from spanlife.report.charts import COLOURS, cap_index_axis, draw_band, draw_limit, new_chart
from spanlife.report.numbers import Display
from spanlife.studies.main_cable.analysis import MAP_ONLY, TRUSTED_REACH, UPDATED, WHOLE, Analysis
from spanlife.tables.inspection import InspectionMap

_COLOUR = {MAP_ONLY: COLOURS[4], UPDATED: COLOURS[0], WHOLE: COLOURS[3]}
_PLAN_COLOURS = (COLOURS[2], COLOURS[1], COLOURS[5], "#0e9db3", "#c2418f")
_STAGE_COLOURS = ("#f4efe2", "#ecd9a8", "#e3bf76", "#dc9f4b", "#cf7a2e", "#a9501f", "#712d14")
_AGE = "Age of the bridge (years)"


def _colour(analysis: Analysis, name: str) -> str:
    plans = [plan.name for plan in analysis.study.plans]
    return _PLAN_COLOURS[plans.index(name) % len(_PLAN_COLOURS)] if name in plans else _COLOUR[name]


def _finish(analysis: Analysis, axes: Any) -> None:
    study = analysis.study
    if (trusted := (1 + TRUSTED_REACH) * study.present) < study.years:
        axes.axvspan(trusted, study.years, color="#f3f4f6", zorder=0, linewidth=0)
    axes.set_xlim(0, study.years)
    axes.figure.legend(loc="outside upper center", frameon=False, ncols=3, fontsize=9)


def index_chart(analysis: Analysis, period: str, names: list[str]) -> Figure:
    target = analysis.study.target
    label = "Annual index, given survival" if period == "annual" else "Cumulative index"
    figure, axes = new_chart(_AGE, label, height=4.0 if period == target.period else 3.3)
    lowest = target.index
    for name in reversed(names):
        forecast = analysis.forecasts[name]
        curve, shown = getattr(forecast, period), forecast.years > forecast.survived
        middle, low, high = np.minimum([curve.index, *curve.interval], LARGEST_SHOWN)[:, shown]
        draw_band(axes, forecast.years[shown], middle, (low, high), name, _colour(analysis, name))
        lowest = min(lowest, curve.index.min())
    if period == target.period:
        draw_limit(axes, target.index, f"target {target.index:g}")
    cap_index_axis(axes, lowest)
    _finish(analysis, axes)
    return figure


def safety_chart(analysis: Analysis, names: list[str]) -> Figure:
    figure, axes = new_chart(_AGE, "Safety factor", height=3.5)
    for name in reversed(names):
        low, middle, high = analysis.forecasts[name].safety_factor
        band = (low, high) if name == analysis.main else None
        draw_band(axes, analysis.answer.years, middle, band, name, _colour(analysis, name))
    draw_limit(axes, analysis.study.least_safety_factor, f"threshold {analysis.study.least_safety_factor:g}")
    _finish(analysis, axes)
    return figure


def cause_chart(analysis: Analysis, display: Display) -> Figure:
    """Strength at the medians, with one cause added at a time."""
    life, years = analysis.life, analysis.answer.years
    full = analysis.median_properties
    causes = {
        "loss of section alone": replace(full, cracked_share=np.zeros(1)),
        "with cracks": replace(full, hydrogen=np.zeros(1)),
        "with cracks and hydrogen": full,
    }
    unit, size = display.unit("Pa", 1e9)
    figure, axes = new_chart(_AGE, f"Strength over the new area ({unit})", height=3.2)
    for (name, properties), style in zip(causes.items(), ("-", "-", ":"), strict=True):
        strength = life.panel.cable.condition(properties, years[None]).strength[0]
        axes.plot(years, strength / size, style, label=name, linewidth=2)
    draw_limit(axes, life.panel.load.working / size, "working stress")
    axes.set(xlim=(0, years[-1]), ylim=(0, None))
    axes.legend(frameon=False, ncols=2, loc="lower left")
    return figure


def driver_chart(analysis: Analysis) -> Figure:
    shares = {name: share for name, share in analysis.drivers.items() if share > 0.0005}
    figure, axes = new_chart(f"Share of the risk in year {analysis.year} (%)", height=0.8 + 0.27 * len(shares))
    bars = axes.barh(list(shares), [100 * share for share in shares.values()], color=COLOURS[0])
    axes.bar_label(bars, fmt="%.1f", padding=3)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    return figure


def section_chart(inspection: InspectionMap) -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    axes = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    sectors, rings = np.shape(inspection.stages)
    angles = 2 * np.pi * np.arange(sectors) / sectors
    for ring, stages in enumerate(np.transpose(inspection.stages)):
        colours = [_STAGE_COLOURS[int(2 * stage) - 2] for stage in stages]
        axes.bar(
            angles, 1, 2 * np.pi / sectors, rings - ring - 1, color=colours, edgecolor="white", linewidth=5 / rings
        )
    axes.set_xticks(angles, [str(number + 1) for number in range(sectors)])
    axes.set(yticks=[], ylim=(0, rings), frame_on=False)
    axes.grid(visible=False)
    keys = [
        Patch(color=_STAGE_COLOURS[int(2 * stage) - 2], label=f"stage {stage:g}")
        for stage in np.unique(inspection.stages)
    ]
    axes.legend(handles=keys, frameon=False, loc="center left", bbox_to_anchor=(1.15, 0.5))
    return figure
