"""A ground motion and its response spectrum."""

import cmath
import math
from dataclasses import KW_ONLY
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from femcore.errors import InputError
from femcore.inputs import Array, Unit, checked, checked_call
from solvers.pier.materials import finite_array
from solvers.pier.response import line_chart, save_columns

GRAVITY = 9.80665
_POINTS_A_CYCLE = 64  # a sampled peak is then at most 0.12 % low
_FEWEST_PARTS, _MOST_PARTS = 4, 256  # of the record's step


@checked
class GroundMotion:
    """The ground's `acceleration` (m/s²) every `dt` seconds, taken as linear between samples."""

    _: KW_ONLY
    dt: Annotated[float, Unit("s", 1e-5, 0.2)]
    acceleration: Any
    name: str = ""

    def __post_init__(self) -> None:
        values = finite_array(self.acceleration, "acceleration")
        if values.ndim != 1 or len(values) < 2:
            raise InputError(f"acceleration has the shape {values.shape}; give one row of two or more samples.")
        if (peak := np.abs(values).max()) > 10 * GRAVITY:
            raise InputError(
                f"{self.name or 'The record'} peaks at {peak / GRAVITY:.3g} g, beyond any earthquake. Check its unit.",
                "acceleration",
            )
        values.flags.writeable = False
        object.__setattr__(self, "acceleration", values)

    def __repr__(self) -> str:
        return f"GroundMotion({self.name!r}, {self.duration:.4g} s at {self.dt:g} s, PGA {self.pga / GRAVITY:.4g} g)"

    @property
    def time(self) -> Array:
        return self.dt * np.arange(len(self.acceleration))

    @property
    def duration(self) -> float:
        return self.dt * (len(self.acceleration) - 1)

    @property
    def pga(self) -> float:
        """The largest magnitude of the acceleration (m/s²)."""
        return float(np.abs(self.acceleration).max())

    @checked_call
    def spectrum(self, periods: Any, damping: Annotated[float, Unit("", 0, 0.9)] = 0.05) -> Any:
        """Pseudo-acceleration (m/s²) at each of the `periods` (s); at zero, the PGA.

        The oscillator is integrated exactly. Peaks between samples and after the record's end count.
        """
        wanted = finite_array(periods, "periods")
        if wanted.min() < 0 or wanted.max() > 100:
            raise InputError(f"periods run from {wanted.min():g} to {wanted.max():g} s; keep to 0 to 100.", "periods")
        return np.reshape([self._peak(period, damping) for period in wanted.ravel()], wanted.shape)[()]

    def _peak(self, period: float, damping: float) -> float:
        if period < self.dt / 1000:
            return self.pga
        from scipy.signal import lfilter

        parts = min(max(math.ceil(_POINTS_A_CYCLE * self.dt / period), _FEWEST_PARTS), _MOST_PARTS)
        samples = np.concatenate([self.acceleration, np.zeros(math.ceil(period / self.dt) + 1)])
        ground = np.interp(np.arange((len(samples) - 1) * parts + 1) / parts, np.arange(len(samples)), samples)
        # The complex mode y' = (-ζ + i√(1 − ζ²)) y + a, in time ωt, has the pseudo-acceleration Im y / √(1 − ζ²).
        root, h = complex(-damping, math.sqrt(1 - damping**2)), 2 * math.pi * self.dt / parts / period
        whole = complex(np.expm1(root * h)) / root
        late = (whole / h - 1) / root
        mode, _ = lfilter([late, whole - late], [1, -cmath.exp(root * h)], ground, zi=[-late * ground[0]])
        return float(np.abs(mode.imag).max() / root.imag)

    def plot(self) -> Any:
        return line_chart(self.time, self.acceleration / GRAVITY, "Time (s)", "Acceleration (g)")

    def save(self, path: str | Path) -> None:
        """Write a CSV table that `read_ground_motion` opens."""
        save_columns(path, {"time (s)": self.time, "acceleration (m/s^2)": self.acceleration})
