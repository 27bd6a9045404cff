"""The charts of the main-cable report."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from femcore.inputs import Array
from reliability.lifetime.estimator import LARGEST_SHOWN
from spanlife.report.charts import COLOURS, LIMIT_COLOUR, cap_index_axis, draw_band, draw_limit, literal, new_chart
from spanlife.report.numbers import Display
from spanlife.studies.main_cable.analysis.cautions import TRUSTED_REACH
from spanlife.studies.main_cable.analysis.forecast import Forecast
from spanlife.studies.main_cable.analysis.opening import Worth
from spanlife.studies.main_cable.analysis.steps import Analysis
from spanlife.studies.main_cable.life.lives import CRACKED_SHARE, FATIGUE, HYDROGEN, Lives
from spanlife.studies.main_cable.life.observations import LossReported
from spanlife.studies.main_cable.life.places import Seen
from spanlife.tables.inspection import InspectionMap

PANEL_COLOURS = (COLOURS[0], COLOURS[3], COLOURS[4])
PLAN_COLOURS = (COLOURS[0], COLOURS[2], COLOURS[1], COLOURS[5], "#0e9db3", "#c2418f")
_STAGE_COLOURS = ("#f4efe2", "#ecd9a8", "#e3bf76", "#dc9f4b", "#cf7a2e", "#a9501f", "#712d14")
_LEGEND_WIDTH = 110  # characters
_AGE = "Age of the bridge (years)"


def _finish(analysis: Analysis, axes: Any) -> None:
    deck = analysis.deck
    if (trusted := (1 + TRUSTED_REACH) * deck.present) < deck.years:
        axes.axvspan(trusted, deck.years, color="#f3f4f6", zorder=0, linewidth=0)
    axes.axvline(analysis.today, color="#1c2430", linewidth=0.8, linestyle=":", label="today")
    axes.set_xlim(0, deck.years)
    longest = max(map(len, axes.get_legend_handles_labels()[1]))
    columns = int(np.clip(_LEGEND_WIDTH // longest, 1, 3))
    axes.figure.legend(loc="outside upper center", frameon=False, ncols=columns, fontsize=9)


def index_chart(analysis: Analysis, period: str, forecasts: Mapping[str, Forecast], colours: tuple[str, ...]) -> Figure:
    target = analysis.deck.target
    label = "Annual index, given survival" if period == "annual" else "Cumulative index"
    figure, axes = new_chart(_AGE, label, height=3.7 if period == target.period else 3.3)
    lowest = target.index
    for (name, forecast), colour in reversed(list(zip(forecasts.items(), cycle(colours)))):
        curve = getattr(forecast, period)
        shown = forecast.years > forecast.survived
        middle, low, high = np.minimum([curve.index, *curve.interval], LARGEST_SHOWN)[:, shown]
        draw_band(axes, forecast.years[shown], middle, (low, high), name, colour)
        lowest = min(lowest, curve.index.min())
    if period == target.period:
        draw_limit(axes, target.index, f"target {target.index:g}")
    cap_index_axis(axes, lowest)
    _finish(analysis, axes)
    return figure


def safety_chart(analysis: Analysis) -> Figure:
    figure, axes = new_chart(_AGE, "Safety factor", height=3.5)
    bridge = analysis.bridge
    for (name, forecast), colour in reversed(list(zip(bridge.forecasts.items(), cycle(PLAN_COLOURS)))):
        low, middle, high = forecast.safety_factor
        draw_band(axes, forecast.years, middle, (low, high) if forecast is bridge.main else None, name, colour)
    years, factors = zip(*((item.grading.year, item.safety_factor) for item in analysis.sheets), strict=True)
    axes.plot(years, factors, "D", color="#1c2430", markersize=4, label="calculation sheets")
    draw_limit(axes, analysis.deck.least_safety_factor, f"threshold {analysis.deck.least_safety_factor:g}")
    _finish(analysis, axes)
    return figure


def loss_chart(analysis: Analysis) -> Figure:
    figure, axes = new_chart(_AGE, "Strength lost (%)", height=3.2)
    bridge = analysis.bridge.main
    if analysis.panel is not analysis.bridge:
        draw_band(axes, bridge.years, 100 * analysis.panel.main.lost[1], None, analysis.place.label, PANEL_COLOURS[1])
    low, middle, high = 100 * bridge.lost
    draw_band(axes, bridge.years, middle, (low, high), "the bridge", PANEL_COLOURS[0])
    if reports := [item.report for item in analysis.cables.observations if isinstance(item, LossReported)]:
        years, shares, errors = np.array([(item.year, 100 * item.share, 100 * item.sd) for item in reports]).T
        axes.errorbar(years, shares, errors, fmt="o", color="#1c2430", markersize=4, label="as reported, ± its error")
    axes.set_ylim(0, None)
    _finish(analysis, axes)
    return figure


def opening_chart(analysis: Analysis, worth: Worth) -> Figure:
    assert analysis.deck.costs is not None
    currency = analysis.deck.costs.currency
    figure, axes = new_chart("Year of the opening", literal(f"Worth ({currency})" if currency else "Worth"), height=3.4)
    draw_band(axes, worth.years, worth.worths, None, "one opening", COLOURS[0])
    years, worths, errors, most = np.array([(at.year, at.worth, at.error, at.at_most) for at in worth.readings]).T
    bars = 2 * errors, most - worths
    axes.errorbar(years, worths, bars, fmt="o", color=COLOURS[0], markersize=4, linewidth=0.8, clip_on=False)
    axes.axhline(worth.perfect, color=COLOURS[4], linestyle="--", linewidth=1.2, label="perfect knowledge")
    if worth.costs.any():
        draw_band(axes, worth.years, worth.costs, None, "its cost", COLOURS[1])
    for number, year in enumerate(worth.near_best):
        label = None if number else "nearly the best"
        axes.axvspan(year - 0.5, year + 0.5, color=COLOURS[2], alpha=0.12, linewidth=0, label=label)
    axes.axvline(analysis.opening.latest, color="#1c2430", linewidth=0.8, linestyle=":", label="due by")
    first = analysis.plans[0].first_year_below_target
    if first is not None and not analysis.is_already_below:
        axes.axvline(first, color=LIMIT_COLOUR, linewidth=1.2, linestyle=":", label="index falls below the target")
    axes.set_ylim(0, None)
    axes.xaxis.get_major_locator().set_params(integer=True)
    figure.legend(loc="outside upper center", frameon=False, ncols=3, fontsize=9)
    return figure


def cause_chart(analysis: Analysis, display: Display) -> Figure:
    """The governing panel's strength at the medians, with one cause added at a time."""
    years = analysis.bridge.main.years
    place = analysis.place
    unseen = replace(place, seen=Seen())
    causes = {
        "loss of section alone": (unseen, [CRACKED_SHARE, HYDROGEN, FATIGUE]),
        "with cracks": (unseen, [HYDROGEN, FATIGUE]),
        "with fatigue too": (unseen, [HYDROGEN]),
        "with hydrogen and the breaks seen too": (place, []),
    }
    unit, size = display.unit("Pa", 1e9)
    figure, axes = new_chart(_AGE, f"Strength over the new area ({unit})", height=3.2)
    for (name, (own, absent)), style in zip(causes.items(), ("-", "-", "-", ":"), strict=True):
        lives = Lives({**analysis.medians.values, **dict.fromkeys(absent, np.zeros(1))})
        axes.plot(years, lives.condition(own, years[None]).strength[0] / size, style, label=name, linewidth=2)
    draw_limit(axes, place.load.working() / size, "working stress as built")
    axes.set(xlim=(0, years[-1]), ylim=(0, None))
    axes.legend(frameon=False, ncols=2, loc="lower left")
    return figure


def driver_chart(analysis: Analysis) -> Figure:
    shares = {literal(name): share for name, share in analysis.bridge.drivers.items() if share > 0.0005}
    label = f"Share of the risk in year {analysis.bridge.year} (%)"
    figure, axes = new_chart(label, height=0.8 + 0.27 * max(len(shares), 1))
    bars = axes.barh(list(shares), [100 * share for share in shares.values()], color=COLOURS[0])
    axes.bar_label(bars, fmt="%.1f", padding=3)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    return figure


def section_cells(inspection: InspectionMap) -> tuple[Array, Array]:
    """Stages (sectors, rings), and the rings' edges over the radius. Plain counts become rings, the worst outside."""
    if inspection.counts is None:
        return inspection.filled, np.append(inspection.ring_edges[:-1], 0)
    shares = {stage: share for stage, share in reversed(inspection.shares.items()) if share}
    return np.array([list(shares)], dtype=float), np.sqrt((1 - np.cumsum([0, *shares.values()])).clip(0))


def section_chart(inspection: InspectionMap) -> Figure:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    axes = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    stages, edges = section_cells(inspection)
    sectors, rings = stages.shape
    angles = 2 * np.pi * np.arange(sectors) / sectors
    for ring in range(rings):
        colours = [_STAGE_COLOURS[int(2 * stage) - 2] for stage in stages[:, ring]]
        thickness = edges[ring] - edges[ring + 1]
        line = min(5 / rings, 1) if sectors > 1 else 0
        axes.bar(
            angles, thickness, 2 * np.pi / sectors, edges[ring + 1], color=colours, edgecolor="white", linewidth=line
        )
    axes.set_xticks(angles, [str(number + 1) if sectors > 1 else "" for number in range(sectors)])
    axes.set(yticks=[], ylim=(0, 1), frame_on=False)
    axes.grid(visible=False)
    keys = [Patch(color=_STAGE_COLOURS[int(2 * stage) - 2], label=f"stage {stage:g}") for stage in np.unique(stages)]
    axes.legend(handles=keys, frameon=False, loc="center left", bbox_to_anchor=(1.15, 0.5))
    return figure
