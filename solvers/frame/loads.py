"""Load cases and their combinations, and wind."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from femcore.errors import InputError
from femcore.inputs import Array, Unit, checked
from solvers.frame.members import Name

if TYPE_CHECKING:
    from solvers.frame.model import Frame

Vectors = Mapping[Name, Sequence[float]]
Force = tuple[float, float, float]


@checked
class LoadCase:
    """Loads as `Frame.solve` takes them. Combine cases as in `1.35 * dead + 1.5 * live`.

    A combination is solved as a whole, because the results of a nonlinear frame do not add.
    """

    _: KW_ONLY
    loads: Mapping[Name, Force | tuple[float, float, float, float, float, float]] = field(default_factory=dict)
    distributed: Mapping[Name, Force] = field(default_factory=dict)
    temperature: float = 0.0

    __array_ufunc__ = None  # so that a NumPy number times a case is a case

    def __mul__(self, factor: float) -> "LoadCase":
        if not isinstance(factor, Real):
            return NotImplemented
        return LoadCase(
            loads=_sum(self.loads, {}, factor),
            distributed=_sum(self.distributed, {}, factor),
            temperature=factor * self.temperature,
        )

    __rmul__ = __mul__

    def __add__(self, other: "LoadCase") -> "LoadCase":
        if not isinstance(other, LoadCase):
            return NotImplemented
        return LoadCase(
            loads=_sum(self.loads, other.loads),
            distributed=_sum(self.distributed, other.distributed),
            temperature=self.temperature + other.temperature,
        )


def _sum(first: Vectors, second: Vectors, factor: Any = 1.0) -> dict[Name, Any]:
    total = {}
    for name in {**first, **second}:
        short, long = sorted((first.get(name, ()), second.get(name, ())), key=len)
        total[name] = tuple(factor * (value + (short[i] if i < len(short) else 0)) for i, value in enumerate(long))
    return total


@checked
class Wind:
    """Wind towards +y, in SI (He, Chen & Gu, eqs 15 to 17). `speed` is the mean 10 m above z = `ground_level`.

    The mean grows as height^`exponent`. `surface_drag` is K of Davenport's spectrum; `drag` is that of the members.
    """

    _: KW_ONLY
    speed: Annotated[float, Unit("m/s", 0, 100)]
    exponent: Annotated[float, Unit("", 0, 0.5)] = 0.16
    surface_drag: Annotated[float, Unit("", 0, 0.1)] = 0.005
    drag: Annotated[float, Unit("", 0, 5)] = 1.67
    air_density: Annotated[float, Unit("kg/m³", 0.5, 2)] = 1.25
    ground_level: Annotated[float, Unit("m", -1000, 10_000)] = 0.0

    def speed_at(self, level: Array | float) -> Array:
        """The mean speed at z = `level`."""
        return self.speed * (np.maximum(np.subtract(level, self.ground_level), 0) / 10) ** self.exponent

    def spectrum(self, omega: Array | float) -> Array:
        """Davenport's one-sided spectrum of the gusts against ω in rad/s: 4 K V² x² / (ω (1 + x²)^(4/3))."""
        if not self.speed:
            return np.zeros(np.shape(omega))
        per_omega = 600 / (math.pi * self.speed)
        x = per_omega * np.abs(omega)
        return 4 * self.surface_drag * self.speed**2 * per_omega * x / (1 + x**2) ** (4 / 3)

    @property
    def gust_sd(self) -> float:
        """The standard deviation of the speed: the spectrum's integral is 6 K V²."""
        return math.sqrt(6 * self.surface_drag) * self.speed

    def on(self, frame: "Frame", widths: Mapping[Name, float]) -> LoadCase:
        """The mean drag ½ ρ V² C b on members of exposed width b, from the part of the wind that crosses each."""
        exposed = frame._by_member(widths, "widths", np.zeros(len(frame.members)))
        if exposed.min() < 0:
            raise InputError(f"widths holds {exposed.min():g}; a width is zero or more.", "widths")
        along = frame._chords / np.linalg.norm(frame._chords, axis=1, keepdims=True).clip(1e-300)
        across = np.array([0, 1, 0]) - along * along[:, 1:2]
        pressure = self.air_density / 2 * self.speed_at(frame._points[frame._ends, 2].mean(axis=1)) ** 2
        loads = (pressure * self.drag * exposed * np.linalg.norm(across, axis=1))[:, None] * across
        return LoadCase(distributed={name: tuple(loads[frame._member_index[name]]) for name in widths})
