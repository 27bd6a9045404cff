"""The charts of the wire report."""

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from reliability.lifetime.estimator import LARGEST_SHOWN
from reliability.variables.distributions import median_of
from solvers.fracture.handbook import handbook_k
from spanlife import units
from spanlife.report.charts import COLOURS, cap_index_axis, draw_band, draw_limit, new_chart
from spanlife.report.numbers import Display, number
from spanlife.studies.wire.analysis import Analysis
from spanlife.studies.wire.life import Life

_TIME_UNITS = (("years", units.year), ("days", units.day), ("hours", units.hour), ("minutes", units.minute))
_MARKERS = ("o", "x", "+")


def time_unit(seconds: float) -> tuple[str, float]:
    return next(((name, size) for name, size in _TIME_UNITS if seconds >= 3 * size), ("seconds", 1.0))


def life_unit(life: Life) -> tuple[str, float]:
    return time_unit(life.times[np.argmax(life.exact < 0)] or life.times[-1])


def duration(seconds: float) -> str:
    """A time to failure in words."""
    if seconds == 0 or np.isinf(seconds):
        return "never" if seconds else "at once"
    name, size = time_unit(seconds)
    return f"{number(seconds / size, 3)} {name}"


def depth_chart(analysis: Analysis, display: Display) -> Figure:
    life, crack = analysis.life, analysis.crack
    end = 2 * crack.times[-1] or life.times[-1]
    (name, size), (length, scale) = time_unit(end), display.unit("m", analysis.study.diameter)
    figure, axes = new_chart(f"Time ({name})", f"Crack depth ({length})")
    low, middle, high = life.depth_band / scale
    draw_band(axes, life.times / size, middle, (low, high), "crack depth", COLOURS[0])
    draw_limit(axes, analysis.critical_depth / scale, "critical depth")
    shallow, deep = analysis.resistance.depth([-1.645, 1.645]) / scale
    axes.axhspan(shallow, deep, color=COLOURS[1], alpha=0.1, linewidth=0)
    axes.set(xlim=(0, end / size), ylim=(0, 1.1 * max(deep, analysis.study.initial_depth / scale)))
    axes.legend(frameon=False, loc="lower right")
    return figure


def failure_chart(analysis: Analysis, display: Display) -> Figure:
    times = analysis.failure_times
    shown = np.where(np.isfinite(times) & (times > 0), times, np.nan)
    (name, size), (stress, scale) = time_unit(float(np.nanmedian(shown))), display.unit("Pa", 1e9)
    figure, axes = new_chart(f"Tension ({stress})", f"Time to failure ({name})")
    for content, column in zip(analysis.contents, shown.T, strict=True):
        if not np.isnan(column).all():
            axes.semilogy(np.divide(analysis.tensions, scale), column / size, "o-", label=f"content {content:g}")
    axes.legend(frameon=False)
    return figure


def index_chart(analysis: Analysis) -> Figure:
    life, target = analysis.life, analysis.study.target_index
    end = life.times[np.argmax(life.exact < -1)] or life.times[-1]
    name, size = life_unit(life)
    figure, axes = new_chart(f"Time ({name})", "Cumulative index of one wire")
    for label, index, style in (("exact integration", life.exact, "-"), ("eq 4.2", life.one_step, "--")):
        if index is not None:
            axes.plot(life.times / size, index.clip(-LARGEST_SHOWN, LARGEST_SHOWN), style, label=label, linewidth=1.8)
    if target is not None:
        draw_limit(axes, target, f"target {target:g}")
    cap_index_axis(axes, max(life.exact[life.times <= end].min(), -LARGEST_SHOWN))
    axes.set_xlim(0, end / size)
    axes.legend(frameon=False)
    return figure


def cable_chart(analysis: Analysis) -> Figure:
    life = analysis.life
    name, size = life_unit(life)
    figure, axes = new_chart(f"Time ({name})", "Probability that every wire has broken", height=4.2)
    times, floor = life.times / size, 1e-15

    def draw(index: np.ndarray, style: str, colour: str, label: str) -> None:
        axes.semilogy(times, np.maximum(special.ndtr(-index), 1e-3 * floor), style, color=colour, label=label)

    draw(life.exact, "-", "black", "upper bound: one wire")
    for colour, (count, (independent, correlated)) in zip(COLOURS, life.cables.items(), strict=False):
        draw(correlated, "-", colour, f"{count} wires, correlation {analysis.study.correlation:g}")
        draw(independent, ":", colour, f"{count} wires, lower bound")
    axes.set(xlim=(0, life.times[np.argmax(life.exact < -2.5)] / size or times[-1]), ylim=(floor, 3))
    axes.legend(frameon=False, loc="lower right")
    return figure


def intensity_chart(analysis: Analysis, display: Display) -> Figure:
    study, curves = analysis.study, analysis.curves
    name, size = display.unit("Pa√m", 1e7)
    figure, axes = new_chart("Crack depth over diameter", f"K ({name})", height=5)
    solved, loads = curves.factors.depths, {"diameter": study.diameter, "tension": study.tension}
    depths = np.linspace(solved[0], solved[-1], 100)
    for body, routes, colour in (("wire in 3-D", curves.wire, COLOURS[0]), ("plane model", curves.plate, COLOURS[4])):
        for marker, (route, values) in zip(_MARKERS, routes.items(), strict=False):
            style = {"color": colour, "fillstyle": "none", "markersize": 8, "label": f"{body}, {route}"}
            axes.plot(solved / study.diameter, values / size, marker, **style)
    lines = (
        (curves.factors.intensity(depths, study.tension, study.bending), "-", 0, "wire in 3-D, as used"),
        (handbook_k("forman-shivakumar", depth=depths, bending=study.bending, **loads), "--", 1, "Forman & Shivakumar"),
        (handbook_k("he", depth=depths, **loads), "-.", 2, "He et al. (tension alone)"),
    )
    for values, style_name, number_of_colour, label in lines:
        axes.plot(depths / study.diameter, values / size, style_name, color=COLOURS[number_of_colour], label=label)
    if analysis.plastic:
        depth, values = analysis.plastic
        axes.plot(depth / study.diameter, values / size, "s", color=COLOURS[3], label="wire in 3-D, elastic-plastic J")
    draw_limit(axes, median_of(study.toughness) / size, "toughness")
    axes.axhline(study.threshold / size, color=COLOURS[5], linestyle=":", label="threshold at the reference content")
    axes.set(xlim=(0, None), ylim=(0, 2.5 * median_of(study.toughness) / size))
    figure.legend(frameon=False, loc="outside lower center", ncols=2)
    return figure
