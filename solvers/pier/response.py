"""What the analyses of a pier return."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femcore.errors import InputError, writing
from femcore.inputs import Array

DAMAGE_STATES = ("slight", "moderate", "extensive", "complete")
EVENTS = ("yield", "spalling", "crushing", "rupture")
_STRENGTH_KEPT = 0.8


class CannotStand(InputError):
    """The pier fails under its axial load alone."""


def line_chart(x: Array, y: Array, xlabel: str, ylabel: str) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.7), layout="constrained")
    axes = figure.subplots()
    axes.plot(x, y, color="#1f5fa8", linewidth=1.2)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e5e7eb")
    return figure


def save_columns(path: str | Path, columns: Mapping[str, Array]) -> None:
    with writing(path):
        np.savetxt(path, np.column_stack(list(columns.values())), "%.9g", ",", header=",".join(columns), comments="")


def first_events(measure: Array, ratios: Array) -> dict[str, float | None]:
    """The `measure` at which each of the `ratios` (steps, events) first reaches 1; None if it never does."""
    events: dict[str, float | None] = dict.fromkeys(EVENTS)
    for name, ratio in zip(EVENTS, ratios.T, strict=True):
        if (ratio >= 1).any():
            around = slice(max((step := int((ratio >= 1).argmax())) - 1, 0), step + 1)
            events[name] = float(np.interp(1.0, ratio[around], measure[around]))
    return events


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MomentCurvature:
    """`moment` (N m) against `curvature` (1/m). `events` has the curvature at first yield, spalling, and so on."""

    curvature: Array
    moment: Array
    events: Mapping[str, float | None]
    collapsed: bool

    @property
    def peak_moment(self) -> float:
        return float(np.abs(self.moment).max())

    def __repr__(self) -> str:
        return f"MomentCurvature(peak {self.peak_moment / 1e3:.4g} kN m{', collapsed' * self.collapsed})"

    def plot(self) -> Any:
        return line_chart(self.curvature, self.moment / 1e3, "Curvature (1/m)", "Moment (kN m)")

    def save(self, path: str | Path) -> None:
        """Write a CSV table."""
        save_columns(path, {"curvature (1/m)": self.curvature, "moment (N m)": self.moment})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Response:
    """The top's `displacement` (m), the horizontal force `shear` (N) and the `base_moment` (N m) at each step.

    The history ends early if the pier `collapsed`. `events` has the displacement at first yield, spalling, crushing
    and rupture. The largest curvature was at `hinge_height` (m). `halvings` counts the steps that had to be cut.
    """

    height: float
    displacement: Array
    shear: Array
    base_moment: Array
    events: Mapping[str, float | None]
    collapsed: bool
    hinge_height: float
    halvings: int

    @property
    def peak_shear(self) -> float:
        """The largest magnitude."""
        return float(np.abs(self.shear).max())

    @property
    def peak_displacement(self) -> float:
        """The largest magnitude."""
        return float(np.abs(self.displacement).max())

    @property
    def peak_drift(self) -> float:
        return self.peak_displacement / self.height

    def __repr__(self) -> str:
        peaks = f"peaks {self.peak_shear / 1e3:.4g} kN and {self.peak_displacement * 1e3:.4g} mm"
        return f"{type(self).__name__}({peaks}{', collapsed' * self.collapsed})"

    def plot(self) -> Any:
        return line_chart(self.displacement * 1e3, self.shear / 1e3, "Displacement (mm)", "Shear (kN)")

    def _columns(self) -> dict[str, Array]:
        return {"displacement (m)": self.displacement, "shear (N)": self.shear, "base moment (N m)": self.base_moment}

    def save(self, path: str | Path) -> None:
        """Write a CSV table."""
        save_columns(path, self._columns())


class Pushover(Response):
    @property
    def peak_shear(self) -> float:
        """The lateral strength. Far past it, P-Delta can reverse the force; that pull does not count."""
        return float((self.shear * np.sign(self.displacement[-1])).max())

    @property
    def damage_drifts(self) -> dict[str, float | None]:
        """The drift at which each damage state begins; None if the push ends before it.

        Slight: a bar yields. Moderate: the cover spalls. Extensive: the core crushes or a bar breaks. Complete: the
        shear falls below 80 % of its peak, or the pier collapses. A state implies the lesser ones.
        """
        shear, sway = self.shear * np.sign(self.displacement[-1]), np.abs(self.displacement)
        kept = _STRENGTH_KEPT * self.peak_shear
        weak = np.flatnonzero((shear < kept) & (np.arange(len(shear)) > shear.argmax()))
        complete = sway[-1] if self.collapsed else np.inf
        if len(weak):
            complete = np.interp(kept, shear[[weak[0], weak[0] - 1]], sway[[weak[0], weak[0] - 1]])
        at = {name: np.inf if value is None else abs(value) for name, value in self.events.items()}
        starts = np.minimum.accumulate([complete, min(at["crushing"], at["rupture"]), at["spalling"], at["yield"]])
        drifts = [float(start / self.height) if np.isfinite(start) else None for start in starts[::-1]]
        return dict(zip(DAMAGE_STATES, drifts, strict=True))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimeHistory(Response):
    """A response at each `time` (s). Displacements are relative to the ground."""

    time: Array

    def plot(self) -> Any:
        return line_chart(self.time, self.displacement * 1e3, "Time (s)", "Displacement (mm)")

    def _columns(self) -> dict[str, Array]:
        return {"time (s)": self.time} | super()._columns()
