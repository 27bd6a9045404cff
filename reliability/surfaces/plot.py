"""The figure of a response surface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliability.variables.distributions import Array

_ACROSS = 4
_MOST_OUTPUTS = 6
_DECADES = 30  # positive values that differ by this factor are drawn on a logarithmic axis


@dataclass(frozen=True)
class Slice:
    """The surface's `values` along the input `name`, with the edges of its error; each as the surface returns them."""

    name: str
    along: Array
    values: Any
    lower: Any
    upper: Any


def plot_slices(title: str, slices: Sequence[Slice], error: Any, held_out: int, runs: tuple[Array, Any] | None) -> Any:
    """A panel for each input and named output. `runs` are the places and values to mark, if there is one input."""
    from matplotlib.figure import Figure

    names = list(error)[:_MOST_OUTPUTS] if isinstance(error, Mapping) else [None]
    across = min(len(slices), _ACROSS)
    down = -(-len(slices) // across)
    figure = Figure(figsize=(max(1 + 2.6 * across, 5), 0.5 + 2.6 * down * len(names)), layout="constrained")
    for row, name in enumerate(names):
        first = None
        for place, item in enumerate(slices, 1):
            axes = figure.add_subplot(down * len(names), across, row * down * across + place, sharey=first)
            first = first or axes
            _draw(axes, item, name, runs)
        assert first is not None
        first.set_yscale(_spacing(np.array([_output(item.values, name) for item in slices])))
        if name is not None:
            first.set_ylabel(f"{name}\nlargest miss {error[name]:.2g}", parse_math=False)
    miss = "checked" if isinstance(error, Mapping) else f"largest miss {error:.2g}"
    figure.suptitle(f"{title}: {miss} on {held_out} held-out runs", fontsize=10, parse_math=False, wrap=True)
    return figure


def _draw(axes: Any, item: Slice, name: str | None, runs: tuple[Array, Any] | None) -> None:
    lines = axes.plot(item.along, _output(item.values, name))
    for number, line in enumerate(lines):
        edges = (_output(edge, name)[:, number] for edge in (item.lower, item.upper))
        axes.fill_between(item.along, *edges, color=line.get_color(), alpha=0.2, linewidth=0)
        if runs:
            axes.scatter(runs[0], _output(runs[1], name)[:, number], color=line.get_color(), s=12)
    axes.set_xscale(_spacing(item.along))
    axes.set_xlabel(item.name, parse_math=False)


def _output(values: Any, name: str | None) -> Array:
    block = values if name is None else values[name]
    return block.reshape(len(block), -1)


def _spacing(values: Array) -> str:
    return "log" if 0 < _DECADES * values.min() <= values.max() else "linear"
