"""Ready sections for any study: what drives the risk, and how much each assumed input moves it."""

from collections.abc import Mapping, Sequence

from spanlife.report.blocks import Chart, Table
from spanlife.report.charts import COLOURS, literal, new_chart
from spanlife.report.numbers import signed

_LEAST_SHARE = 0.0005
_MOST_BARS = 15


def driver_chart(shares: Mapping[str, float], year: int) -> Chart:
    """Bars for the variables' `shares` of the risk in `year`, largest first. The small ones share a bar."""
    ranked = sorted((pair for pair in shares.items() if pair[1] > _LEAST_SHARE), key=lambda pair: -pair[1])
    if len(ranked) > _MOST_BARS:
        rest = ranked[_MOST_BARS - 1 :]
        ranked[_MOST_BARS - 1 :] = [(f"{len(rest)} others", sum(share for _, share in rest))]
    figure, axes = new_chart(f"Share of the risk in year {year} (%)", height=0.8 + 0.27 * max(len(ranked), 1))
    bars = axes.barh([literal(name) for name, _ in ranked], [100 * share for _, share in ranked], color=COLOURS[0])
    axes.bar_label(bars, fmt="%.1f", padding=3)
    axes.yaxis.set_inverted(True)
    axes.yaxis.grid(visible=False)
    return Chart(figure, f"What is unusual in the lives that end in year {year}.")


def index_effects(effects: Sequence[tuple[str, str, float | None]], subject: str, yearly_fall: float | None) -> Table:
    """A row for each (input, its change, the index's change), largest first.

    With the index's `yearly_fall` where it meets the target, each change is also given in years.
    """
    rows = []
    for name, change, effect in sorted(effects, key=lambda row: -abs(row[2] or 0)):
        cells = [name, change, "" if effect is None else signed(effect)]
        if yearly_fall:
            cells.append("" if effect is None else signed(effect / yearly_fall, 0))
        rows.append(cells)
    columns = ["Assumed input", "Change", "Index"] + (["Years to the target, about"] if yearly_fall else [])
    return Table(f"How much each assumed input moves {subject}.", columns, rows)
