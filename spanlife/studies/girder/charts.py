"""The charts of the girder report."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from reliability.bayes.network import BeliefNetwork
from reliability.lifetime.estimator import LARGEST_SHOWN
from spanlife.report.charts import COLOURS, LIMIT_COLOUR, cap_index_axis, draw_band, draw_limit, new_chart, style_axes
from spanlife.report.numbers import Display
from spanlife.studies.girder.analysis import Analysis
from spanlife.studies.girder.network import DAMAGE
from spanlife.studies.girder.stresses import CABLE, CHECKS
from spanlife.studies.girder.wire import CrackedWire

_BROKEN = "Wires broken (%)"


def _draw(axes: Any, analysis: Analysis, check: str, values: Any) -> None:
    """A colour for each place; shear is dashed."""
    colour = "black" if check == CABLE else COLOURS[CHECKS.index(check) // 2]
    style = "--" if check.startswith("shear") else "-"
    axes.plot(100 * analysis.shares, values, style, color=colour, marker="o", markersize=3, label=check)


def _finish(figure: Figure, axes: Any, analysis: Analysis | None = None) -> Figure:
    if analysis and analysis.collapse_share is not None:
        axes.axvline(100 * analysis.collapse_share, color=LIMIT_COLOUR, linewidth=3, alpha=0.5, label="collapse")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure


def index_chart(analysis: Analysis) -> Figure:
    figure, axes = new_chart(_BROKEN, "Reliability index")
    curves = {check: analysis.curve(check).clip(-LARGEST_SHOWN, LARGEST_SHOWN) for check in (CABLE, *CHECKS)}
    for check, curve in curves.items():
        _draw(axes, analysis, check, curve)
    draw_limit(axes, analysis.study.target_index, "target")
    cap_index_axis(axes, min(analysis.study.target_index, *map(np.min, curves.values())))
    return _finish(figure, axes, analysis)


def stress_chart(analysis: Analysis) -> Figure:
    figure, axes = new_chart(_BROKEN, "Stress over the allowable")
    for check in CHECKS:
        allowable = getattr(analysis.study, f"allowable_{check.split()[0]}")
        _draw(axes, analysis, check, [step.usual[check] / allowable for step in analysis.steps])
    draw_limit(axes, 1, "allowable")
    return _finish(figure, axes, analysis)


def wire_chart(analysis: Analysis, wire: CrackedWire, display: Display) -> Figure:
    toughness = analysis.study.toughness
    (length, metres), (unit, size) = display.unit("m", 1e-3), display.unit("Pa√m", toughness)
    figure, axes = new_chart(f"Crack depth ({length})", f"K ({unit})")
    colours, every = colormaps["viridis"](np.linspace(0, 0.9, len(wire.curves))), 1 + len(wire.curves) // 12
    for share, curve, colour in list(zip(analysis.shares, wire.curves, colours, strict=True))[::every]:
        axes.plot(wire.depths / metres, curve / size, color=colour, label=f"{100 * share:g} % broken")
    draw_limit(axes, toughness / size, "toughness")
    axes.axvline(analysis.study.crack_depth / metres, color=COLOURS[4], linestyle=":", label="the crack")
    axes.set(xlim=(0, wire.depths[-1] / metres), ylim=(0, 1.5 * toughness / size))
    return _finish(figure, axes)


def forecast_chart(analysis: Analysis) -> Figure:
    groups, x = analysis.forecasts["linear"].prediction.groups, 100 * analysis.shares
    rows, known = 1 + len(groups) // 4, analysis.study.known_steps
    figure = Figure(figsize=(8, 0.4 + 2.3 * rows), layout="constrained")
    panels = figure.subplots(rows, 4, squeeze=False).ravel()
    for row, (check, axes) in enumerate(zip(groups, panels, strict=False)):
        style_axes(axes, _BROKEN, "Index" if row % 4 == 0 else "").set_title(str(check), fontsize="medium")
        for (model, forecast), colour in zip(analysis.forecasts.items(), COLOURS, strict=False):
            low, high = forecast.band[:, row]
            draw_band(axes, x, forecast.prediction.mean[row], (low, high), model, colour)
        curve = analysis.curve(str(check))
        axes.plot(x[:known], curve[:known], "o", color="black", markersize=3.5, label="known")
        axes.plot(x[known:], curve[known:], "o", color="black", markerfacecolor="white", label="held back")
    for axes in panels[len(groups) :]:
        axes.set_axis_off()
    panels[len(groups)].legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    return figure


def correlation_chart(analysis: Analysis) -> Figure:
    figure, axes = new_chart(_BROKEN, "Rank correlation with the cable's index")
    for check, values in analysis.correlations.items():
        _draw(axes, analysis, check, values)
    return _finish(figure, axes)


def reading_chart(analysis: Analysis, before: BeliefNetwork, after: BeliefNetwork) -> Figure:
    figure, axes = new_chart("Step: wires thought to be broken (%)", "Wires truly broken (%)")
    for label, network, colour in (("before", before, COLOURS[4]), ("after the reading", after, COLOURS[1])):
        low, high = 100 * network.interval(DAMAGE, 0.9)
        draw_band(axes, 100 * analysis.shares, 100 * np.median(network[DAMAGE], axis=0), (low, high), label, colour)
    return _finish(figure, axes)
