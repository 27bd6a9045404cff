"""The charts of the stay-cables report."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from reliability.lifetime.estimator import LARGEST_SHOWN
from spanlife.report.charts import COLOURS, LIMIT_COLOUR, cap_index_axis, draw_band, draw_limit, new_chart
from spanlife.report.numbers import Display
from spanlife.studies.stay_cables.analysis import ANY, SPREADING, Analysis

_AGE = "Age of the bridge (years)"


def lowest_shown(analysis: Analysis) -> float:
    return float(np.clip(np.floor(analysis.index[:, :ANY].min()), 0, analysis.study.target.index - 0.5))


def stay_chart(analysis: Analysis) -> Figure:
    """Stay against year, coloured by index, with a line where each falls below the target."""
    index, target = analysis.index[:, :ANY], analysis.study.target
    figure, axes = new_chart("Stay, from the left", _AGE, height=4.2)
    axes.grid(False)
    across, up = np.arange(index.shape[1] + 1) + 0.5, np.arange(len(index) + 1) - 0.5
    mesh = axes.pcolormesh(across, up, index, vmin=lowest_shown(analysis), vmax=LARGEST_SHOWN, rasterized=True)
    figure.colorbar(mesh, label=f"{target.period.capitalize()} index", extend="both")
    if analysis.first is not None:
        firsts = [len(index) + 1 if year is None else year for year in analysis.firsts[:ANY]]
        label = f"below the target of {target.index:g} from here on"
        axes.stairs(np.array(firsts) - 0.5, across, baseline=None, color=LIMIT_COLOUR, linewidth=2, label=label)
        axes.legend(loc="lower center")
    axes.set_ylim(up[0], up[-1])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def index_chart(analysis: Analysis) -> Figure:
    target, (low, high) = analysis.study.target, np.minimum(analysis.curve.interval, LARGEST_SHOWN)
    figure, axes = new_chart(_AGE, f"{target.period.capitalize()} index")
    safest = int(analysis.sampled.cumulative.index[-1, :ANY].argmax())
    labels = {safest: f"stay {safest + 1}, the safest", analysis.worst: f"stay {analysis.worst + 1}, the least safe"}
    labels |= {ANY: "any stay breaks", SPREADING: "a break spreads"}
    years, index = np.arange(len(low)), np.minimum(analysis.index, LARGEST_SHOWN)
    for (column, label), colour in zip(labels.items(), COLOURS, strict=False):
        band = np.where(index[:, column] < LARGEST_SHOWN, (low[:, column], high[:, column]), LARGEST_SHOWN)
        draw_band(axes, years, index[:, column], (band[0], band[1]), label, colour)
        axes.lines[-1].set_linestyle(":" if column == ANY else "-")
    draw_limit(axes, target.index, f"target {target.index:g}")
    cap_index_axis(axes, max(min(index.min(), target.index), -1))
    axes.set_xlim(0, years[-1])
    axes.legend(frameon=False)
    return figure


def shown_years(analysis: Analysis) -> list[int]:
    return sorted({round(share * analysis.study.years) for share in (1 / 6, 1 / 2, 2 / 3, 1)})


def strength_chart(analysis: Analysis, display: Display) -> Figure:
    new = analysis.strengths(0, analysis.worst)
    unit, size = display.unit("N", new.mean())
    figure, axes = new_chart(
        f"Strength of stay {analysis.worst + 1} ({unit})", f"Share of lives per {unit}", height=3.3
    )
    edges = np.linspace(0, 1.02 * new.max() / size, 90)
    for year, colour in zip(shown_years(analysis), COLOURS, strict=False):
        found = analysis.strengths(year, analysis.worst) / size
        density = np.histogram(found[found > 0], edges)[0] / len(found) / edges[1]
        axes.stairs(density, edges, fill=True, alpha=0.3, color=colour, label=f"year {year}")
        if fit := analysis.fit(year, analysis.worst):
            x = np.linspace(edges[1], edges[-1], 400)
            axes.plot(x, (found > 0).mean() * stats.lognorm.pdf(x, fit.sigma, scale=fit.median / size), color=colour)
    axes.set_xlim(0, edges[-1])
    axes.legend(frameon=False)
    return figure


def crack_chart(analysis: Analysis, display: Display) -> Figure:
    unit, size = display.unit("m", 1e-3)
    figure, axes = new_chart(_AGE, f"Depth ({unit})", height=3.0)
    for (name, life), colour in zip(analysis.lives.items(), COLOURS, strict=False):
        axes.plot(life.cracks[:, analysis.worst] / size, color=colour, label=name)
        axes.plot(life.pits[:, analysis.worst] / size, "--", color=colour, label=f"{name}, pitting alone")
    axes.set_xlim(0, analysis.study.years)
    axes.legend(frameon=False)
    return figure
