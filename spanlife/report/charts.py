"""The one look of every chart. Figures are built without pyplot, so they need no display and share no state."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from femcore.inputs import Array
from reliability.lifetime.estimator import LARGEST_SHOWN

COLOURS = ("#1f5fa8", "#d9730d", "#1b8a5a", "#8a4fb0", "#6b7280", "#b08900")
LIMIT_COLOUR = "#b42318"


def new_chart(xlabel: str = "", ylabel: str = "", *, height: float = 3.7) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes."""
    figure = Figure(figsize=(8, height), layout="constrained")
    return figure, style_axes(figure.subplots(), xlabel, ylabel)


def style_axes(axes: Any, xlabel: str = "", ylabel: str = "") -> Any:
    axes.set_prop_cycle(color=COLOURS)
    axes.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e5e7eb")
    return axes


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def draw_limit(axes: Any, level: float, label: str) -> None:
    axes.axhline(level, color=LIMIT_COLOUR, linestyle="--", linewidth=1.2, label=label)


def draw_band(axes: Any, x: Array, middle: Array, band: tuple[Array, Array] | None, label: str, colour: str) -> None:
    axes.plot(x, middle, color=colour, label=literal(label), linewidth=1.8)
    if band is not None:
        axes.fill_between(x, *band, color=colour, alpha=0.16, linewidth=0)


def cap_index_axis(axes: Any, lowest: float) -> None:
    """End the axis where indices stop being shown."""
    bottom = min(np.floor(lowest - 0.2), LARGEST_SHOWN - 3)
    ticks = np.arange(bottom, LARGEST_SHOWN + 1)
    axes.set_yticks(ticks, [*(f"{tick:g}" for tick in ticks[:-1]), f"> {LARGEST_SHOWN:g}"])
    axes.set_ylim(bottom, LARGEST_SHOWN + 0.15)
