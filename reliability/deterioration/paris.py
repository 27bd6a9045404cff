"""Fatigue cracks that grow by Paris's law, on the user's own stress intensity."""

import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from femcore.errors import AccuracyWarning, InputError
from femcore.inputs import Positive, Unit, checked
from reliability.deterioration.arrays import numbers
from reliability.deterioration.crack_lives import CELLS, STEEPEST, cell_and_part, grow
from reliability.surfaces.trial import is_on_trial
from reliability.variables.distributions import Array

_LOWEST_PLACE = -30.0  # a crack below 1e-13 of the smallest size grows as one of that size, or its life would overflow
_FLATTEST = 0.05  # d ln K / d ln a of a small crack is near 0.5, and that of a geometry factor near 0
_LARGEST_FACTOR = 300.0  # K / (σ √(πa)); no notch comes near it
_MEGA = 1e6
_RANGES_IN_MPA = (2, 2000)
_FASTEST = 1e-3  # m in a cycle at 1 MPa√m; steels are near 1e-11
_MOST_CYCLES = 1e16  # a wrong unit changes a life by 1e12 or more


@checked
class Paris:
    """Crack growth by da/dN = C (Δσ k(a))^m, under stress cycles of the range Δσ.

    Lengths and stresses are in SI, or in any consistent units. A crack that passes the largest size has run away.

    Parameters
    ----------
    k : function of the crack's size, or a response surface over it
        K per unit stress, Y √(πa), in √m. It is called once for 2,049 sizes, together or one at a time.
    sizes : (smallest, largest), m
        Where `k` holds; by default a surface's range. Below it, K falls as √a.
    cycles_per_year : number
    exponent : number, 0.5 to 32
        m. Leave it out if it is random, and give it to `size`.
    coefficient_units : (growth in a cycle, K)
        The units for which C is quoted, as (m, MPa_sqrt_m) or (mm, N / mm**1.5). By default those of all else.
    """

    _: KW_ONLY
    k: Callable[..., Any]
    sizes: tuple[Positive, Positive] | None = None
    cycles_per_year: Positive
    exponent: Annotated[float | None, Unit("", 0.5, STEEPEST)] = None
    coefficient_units: tuple[Positive, Positive] = (1.0, 1.0)

    def __post_init__(self) -> None:
        smallest, largest = self._ends
        if not 0 < smallest < largest:
            raise InputError(
                f"Paris: the sizes run from {smallest:g} to {largest:g}; give sizes=(smallest, largest), both above 0.",
                "sizes",
            )
        growth_unit, k_unit = self.coefficient_units
        if growth_unit > k_unit:
            raise InputError(
                f"Paris: coefficient_units = ({growth_unit:g}, {k_unit:g}); the unit of growth comes first and that of "
                "K second, as in (m, MPa_sqrt_m).",
                "coefficient_units",
            )
        self._warn_of_odd_k()

    def size(
        self, *, initial: Any, coefficient: Any, stress_range: Any, year: Any, exponent: Any = None, threshold: Any = 0
    ) -> Array:
        """The crack's size after `year` years, or inf if it has run away. The arguments are numbers or arrays.

        Parameters
        ----------
        initial : m
            The size in year 0. At 0 or less there is no crack, and the size stays 0.
        coefficient : in `coefficient_units`
            C. The crack stands still if it, the stress range or the year is 0 or less.
        stress_range : Pa
        exponent : optional
            m, if it is random. Values outside 0 to 32 count as those ends.
        threshold : Pa√m, optional
            The crack stops wherever ΔK is no more than this. Above it the law is unchanged.
        """
        given = {"initial": initial, "coefficient": coefficient, "stress_range": stress_range, "year": year}
        given |= {"exponent": self._exponent(exponent), "threshold": threshold}
        shape, (initial, coefficient, stress_range, year, exponent, threshold) = numbers("Paris.size", given)
        if not math.prod(shape):
            return np.empty(shape)
        smallest, largest = self._ends
        first_k, log_k = self._table()
        exponent = exponent.clip(0, STEEPEST)
        growth_unit, k_unit = self.coefficient_units
        with np.errstate(all="ignore"):
            is_driven = (coefficient > 0) & (stress_range > 0)
            rate = growth_unit / smallest * coefficient * (stress_range * (first_k / k_unit)) ** exponent
            rate = np.where(is_driven & (rate > 0), rate, 0.0).clip(max=1e200)  # in smallest sizes to a cycle
            self._check_units(rate, coefficient, stress_range, exponent, np.frombuffer(log_k).max())
            used = rate * (self.cycles_per_year * year.clip(0, 1e50))
            start = initial.clip(smallest * math.exp(_LOWEST_PLACE), largest)
            place = np.log(start / smallest)
            grown = grow(log_k, self._step, place, used, exponent, is_fixed=self.exponent is not None)
            if threshold.max() > 0:
                level = np.log(threshold.clip(min=1e-300) / (first_k * stress_range.clip(min=1e-300)))
                grown = np.minimum(grown, _arrest(np.frombuffer(log_k), self._step, place, level))
            stands_still = (used == 0) | (grown <= place) | (initial <= 0)
            size = np.where(stands_still, initial.clip(min=0), smallest * np.exp(grown))
        if initial.max() > largest:
            size = np.where(initial > largest, np.inf, size)
        return _shaped(size, shape)

    def intensity(self, size: Any, *, stress: Any = 1.0) -> Array:
        """K of a crack of this `size` (m) under a `stress` (Pa). For a runaway crack it is inf, whatever the stress."""
        shape, (size, stress) = numbers("Paris.intensity", {"size": size, "stress": stress})
        smallest, largest = self._ends
        first_k, log_k = self._table()
        with np.errstate(all="ignore"):
            place = np.log(size.clip(0, largest) / smallest)
            k = np.exp(_log_k_at(np.frombuffer(log_k), self._step, place)) * (first_k * stress.clip(-1e200, 1e200))
        return _shaped(np.where(size > largest * (1 + 1e-12), np.inf, k), shape)

    def _exponent(self, given: Any) -> Any:
        if (given is None) == (self.exponent is None):
            fault = "has no exponent" if given is None else "has two exponents"
            raise InputError(f"Paris {fault}. Give a fixed one to Paris, or else a random one to size.", "exponent")
        return self.exponent if given is None else given

    @cached_property
    def _ends(self) -> tuple[float, float]:
        ranges = getattr(self.k, "ranges", {})
        if len(ranges) > 1:
            raise InputError(
                f"Paris: k is a surface over {', '.join(ranges)}. Fix all but the size, as in "
                "k=lambda a: surface(a=a, width=0.1).",
                "k",
            )
        if self.sizes is None and not ranges:
            raise InputError("Paris needs sizes=(smallest, largest), between which k holds.", "sizes")
        return self.sizes or next(iter(ranges.values()))

    @property
    def _step(self) -> float:
        return math.log(self._ends[1] / self._ends[0]) / CELLS

    def _table(self) -> tuple[float, bytes]:
        """k at the smallest size, and the logarithm of k over that at each place."""
        return self._tabulate() if is_on_trial() else self._kept_table

    @cached_property
    def _kept_table(self) -> tuple[float, bytes]:
        return self._tabulate()

    def _tabulate(self) -> tuple[float, bytes]:
        sizes = np.geomspace(*self._ends, CELLS + 1)
        k = _values_of(self.k, sizes)
        is_sound = np.isfinite(k) & (k > 0)
        if is_on_trial() and is_sound.any():
            k = np.maximum(k, k[is_sound].min())  # a surface that is moved by its error may dip below 0
        elif not is_sound.all():
            first = is_sound.argmin()
            raise InputError(
                f"Paris: k = {k[first]:g} at the size {sizes[first]:g}; it must be finite and above 0. Narrow sizes to "
                "where it is.",
                "k",
            )
        return float(k[0]), np.log(k / k[0]).tobytes()

    def _warn_of_odd_k(self) -> None:
        first_k, table = self._table()
        log_k = np.frombuffer(table)
        places = self._step * np.arange(CELLS + 1)
        least_factor = first_k / math.sqrt(math.pi * self._ends[0]) * math.exp((log_k - places / 2).min())
        quarter = CELLS // 4
        if least_factor > _LARGEST_FACTOR:
            fault = f"k is at least {least_factor:.3g} √(πa). If it is K under some load, divide it by that stress."
        elif np.ptp(log_k[: quarter + 1]) < _FLATTEST * places[quarter]:
            fault = "k hardly changes with the size of a small crack. If it is the factor Y, multiply it by √(πa)."
        else:
            return
        warnings.warn(f"Paris: {fault}", AccuracyWarning, stacklevel=5)

    def _check_units(
        self, rate: Array, coefficient: Array, stress_range: Array, exponent: Array, most_log_k: float
    ) -> None:
        """A sampler's far points can be absurd too, so a slip must show in two ways, and at every point."""
        growth_unit, k_unit = self.coefficient_units
        is_in_pa = stress_range.min() > _MEGA
        is_in_mpa = stress_range.min() > _RANGES_IN_MPA[0] and stress_range.max() < _RANGES_IN_MPA[1]
        if not (is_in_pa or is_in_mpa) or not rate.min():
            return
        stress = stress_range.flat[0]
        opening = f"Paris: with coefficient = {coefficient.flat[0]:g} and stress_range = {stress:g}"
        is_too_fast = is_in_pa and rate.min() > 1
        if is_too_fast and (growth_unit * coefficient * (_MEGA / k_unit) ** exponent).min() > _FASTEST:
            raise InputError(
                f"{opening}, the smallest crack doubles in one cycle. If C is quoted for MPa√m, give Paris "
                "coefficient_units=(m, MPa_sqrt_m); for N/mm^1.5, (mm, N / mm**1.5).",
                "coefficient",
            )
        share_of_largest = rate * np.exp(most_log_k * exponent - self._step * CELLS)
        if share_of_largest.max() < 1 / _MOST_CYCLES:
            slip = "Is C converted twice, by you and by coefficient_units?"
            slip = f"Did you mean {stress:g} * MPa?" if is_in_mpa else slip
            raise InputError(f"{opening}, no crack grows in {_MOST_CYCLES:g} cycles. {slip}", "coefficient")


def _shaped(values: Array, shape: tuple[int, ...]) -> Array:
    if values.size == math.prod(shape):
        return values.reshape(shape)[()]
    return np.broadcast_to(values, shape).copy()


def _values_of(k: Callable[..., Any], sizes: Array) -> Array:
    """k may take its size by name only, refuse arrays, or take them and mix the sizes."""
    names = list(getattr(k, "ranges", ())) or _keyword_of(k)

    def at(size: Any) -> Array:
        returned = k(**{names[0]: size}) if names else k(size)
        try:
            return np.asarray(returned, dtype=float).reshape(np.shape(size))
        except (TypeError, ValueError):
            raise InputError(f"Paris: k returned {returned!r:.60}; it must return one number.", "k") from None

    with np.errstate(all="ignore"):
        ends = [at(float(size)) for size in sizes[[0, -1]]]
        try:
            together = at(sizes.copy())
        except Exception:  # a real fault in k shows again when it is given plain numbers
            together = None
        if together is not None and np.allclose(together[[0, -1]], ends, rtol=1e-6, atol=0):
            return together
        return np.array([at(size) for size in sizes.tolist()])


def _keyword_of(k: Callable[..., Any]) -> list[str]:
    try:
        arguments = inspect.signature(k).parameters.values()
    except ValueError:  # some compiled functions have no signature
        return []
    starred = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    needed = [item for item in arguments if item.default is item.empty and item.kind not in starred]
    if len(needed) > 1 or not arguments:
        names = ", ".join(item.name for item in needed) or "nothing"
        raise InputError(f"Paris: k takes {names}; it must take the crack's size alone.", "k")
    return [item.name for item in needed if item.kind is item.KEYWORD_ONLY]


def _log_k_at(log_k: Array, step: float, place: Array) -> Array:
    cell, part = cell_and_part(place, step)
    return log_k.take(cell) + part * np.diff(log_k).take(cell) + np.minimum(place, 0) / 2


def _arrest(log_k: Array, step: float, place: Array, level: Array) -> Array:
    """The first place from `place` on at which ln κ is no more than `level`; inf if there is none."""
    stop = np.where(_log_k_at(log_k, step, place) <= level, place, np.inf)
    is_falling = np.diff(log_k) < 0
    turns = np.flatnonzero(np.diff(is_falling, prepend=False, append=False))
    for top, bottom in turns.reshape(-1, 2):
        nodes = np.arange(bottom, top - 1, -1)
        crossing = step * np.interp(level, log_k[nodes], nodes)
        is_met = (level >= log_k[bottom]) & (place <= step * bottom)
        stop = np.where(is_met, np.minimum(stop, np.maximum(crossing, place)), stop)
    return stop
