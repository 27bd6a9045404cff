"""What the surroundings do at a boundary. Each acts for all time, or only `during` (start, end) in seconds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Annotated, Any

import numpy as np
import pydantic

from femcore.errors import InputError
from femcore.inputs import Array, NonNegative, Positive, Unit, checked

OfTime = Callable[[float], Any]
_FUGACITY = (1.51e-6, -1.04e-11)  # z1 in K/Pa and z2 in 1/Pa, Cho & Nowak's eq 3.8
_HIGHEST_PRESSURE = 2e9


def _rising(period: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= period[0] < period[1] or math.isinf(period[0]):
        raise ValueError(f"{period}; give (start, end) in seconds, with 0 <= start < end.")
    return period


Moment = Annotated[float, pydantic.AllowInfNan(True)]
Period = Annotated[tuple[Moment, Moment], pydantic.AfterValidator(_rising)]
_ALWAYS = (0.0, math.inf)


@checked
class Concentration:
    """Holds the lattice concentration C itself at `value`, a number or a function of time."""

    group: str
    value: NonNegative | OfTime
    _: KW_ONLY
    during: Period = _ALWAYS


@checked
class Equilibrium:
    """A surface in equilibrium with surroundings that put `value` into unstressed metal: C = value exp(V σ_h / RT)."""

    group: str
    value: NonNegative | OfTime
    _: KW_ONLY
    during: Period = _ALWAYS


@checked
class Sieverts:
    """Equilibrium with hydrogen gas: unstressed metal holds k √(p exp((z1/T + z2) p)), Cho & Nowak's eq 3.8.

    `pressure` p is in Pa, a number or a function of time. `solubility` k is the concentration per √Pa.
    """

    group: str
    _: KW_ONLY
    pressure: Annotated[float, Unit("Pa", 0, _HIGHEST_PRESSURE)] | OfTime
    solubility: Positive
    during: Period = _ALWAYS


@checked
class Flux:
    """Hydrogen that enters per area and second, drift included: a number or a function of time. Negative leaves."""

    group: str
    value: float | OfTime
    _: KW_ONLY
    during: Period = _ALWAYS


Boundary = Concentration | Equilibrium | Sieverts | Flux


def _given(boundary: Boundary) -> float | OfTime:
    return boundary.pressure if isinstance(boundary, Sieverts) else boundary.value


def varies(boundary: Boundary) -> bool:
    """Whether its value is a function of time."""
    return callable(_given(boundary))


def levels(boundary: Boundary, times: Sequence[float], temperature: float) -> Array:
    """A boundary's flux or concentration at some times; in equilibrium, that of unstressed metal."""
    given = _given(boundary)
    found = [given(time) for time in times] if callable(given) else [given] * len(times)
    low = -math.inf if isinstance(boundary, Flux) else 0
    high = _HIGHEST_PRESSURE if isinstance(boundary, Sieverts) else math.inf
    values = np.array([value if isinstance(value, float | int) else _number(value) for value in found], dtype=float)
    if not (valid := np.isfinite(values) & (low <= values) & (values <= high)).all():
        index = int(valid.argmin())
        raise InputError(
            f"{type(boundary).__name__}({boundary.group!r}) gives {found[index]!r} at t = {times[index]:g} s. Its "
            f"function takes the time, and must return one finite number between {low:g} and {high:g}.",
            "boundaries",
        )
    if isinstance(boundary, Sieverts):
        return boundary.solubility * np.sqrt(values * np.exp((_FUGACITY[0] / temperature + _FUGACITY[1]) * values))
    return values


def _number(value: Any) -> float:
    return float(value) if np.ndim(value) == 0 and np.asarray(value).dtype.kind in "fiub" else math.nan
