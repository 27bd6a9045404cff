"""The scales on which a surface is fitted: straight or logarithmic, for each input and for each output."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from reliability.variables.distributions import Array

_WIDE = 40  # a range whose ends differ by this factor needs runs close together at its small end
_STRAIGHT_IF_WIDE = 0.4  # on a purely logarithmic scale too few runs are left for the large end
_NEARLY_CENTRED = 0.02  # of the range; a middle this near to the centre is no skew
_FARTHEST = 3.0  # widths of a range; a logarithm is followed this far towards its pole, and then stays level
_LARGEST_LOGARITHM = 200.0  # its exponential can still be cubed


@dataclass(frozen=True)
class Axis:
    """Maps an input x from `low` to `high` onto -1 to 1.

    The share `straight` of that is linear in x. The rest is linear in ln |x - origin|, for an `origin` off the range.
    """

    low: float
    high: float
    origin: float = 0.0
    straight: float = 1.0

    def scaled(self, x: Array) -> Array:
        if self.straight == 1:
            return (2 * x - self.low - self.high) / (self.high - self.low)
        span = self._span
        least = math.exp(min(span, 0) - _FARTHEST * abs(span))
        share = np.log(np.maximum((x - self.origin) / (self.low - self.origin), least))
        share *= (1 - self.straight) / span
        if self.straight:
            share += (x - self.low) * (self.straight / (self.high - self.low))
        return 2 * share - 1

    def values(self, scaled: Array) -> Array:
        """The inverse of `scaled` within the range, which rounding does not make it leave."""
        values = self._continued(scaled)
        if self.straight == 1:
            return values
        return np.select([scaled == -1, scaled == 1], [self.low, self.high], values.clip(self.low, self.high))

    def _continued(self, scaled: Array) -> Array:
        if self.straight == 1:
            return (self.low + self.high) / 2 + scaled * (self.high - self.low) / 2
        logarithm = self._span * (scaled + 1) / 2
        if self.straight:
            # ln r + slope (r - 1) is known, for r = (x - origin) / (low - origin). Wright's omega solves w + ln w = z.
            slope = self.straight / (1 - self.straight) * self._span / math.expm1(self._span)
            ratio = special.wrightomega(logarithm / (1 - self.straight) + slope + math.log(slope)) / slope
        else:
            ratio = np.exp(logarithm)
        return self.origin + (self.low - self.origin) * ratio

    def stretched(self, factor: float) -> "Axis":
        """A straight or a logarithmic axis, made `factor` times as long about its middle."""
        low, high = self._continued(np.array([-factor, factor])).tolist()
        return Axis(low, high, self.origin, self.straight)

    @property
    def _span(self) -> float:
        return math.log((self.high - self.origin) / (self.low - self.origin))

    @property
    def keeps_its_sign(self) -> bool:
        return self.low > 0 or self.high < 0


Axes = tuple[Axis, ...]


def scaled(axes: Sequence[Axis], points: Array) -> Array:
    """The `points` (n, inputs) on the box [-1, 1]."""
    return np.column_stack([axis.scaled(column) for axis, column in zip(axes, points.T, strict=True)])


def unscaled(axes: Sequence[Axis], at: Array) -> Array:
    return np.column_stack([axis.values(column) for axis, column in zip(axes, at.T, strict=True)])


def straightened(axes: Sequence[Axis]) -> Axes:
    return tuple(Axis(axis.low, axis.high) for axis in axes)


def axis_through(low: float, middle: float, high: float) -> Axis:
    """The axis that has `middle` at 0.

    For a median and two quantiles equally far out, it gives the normal scores of the shifted lognormal through them.
    """
    below = middle - low
    above = high - middle
    if abs(above - below) <= 2 * _NEARLY_CENTRED * (high - low) or min(below, above) <= 0:
        return Axis(low, high)
    origin = low - below**2 / (above - below)
    if low <= origin <= high:  # by rounding, where the middle all but touches an end
        return axis_over(low, high)
    is_lognormal = abs(origin) < 1e-6 * min(abs(low), abs(high))
    return Axis(low, high, 0.0 if is_lognormal else origin, 0.0)


def axis_over(low: float, high: float) -> Axis:
    """The axis along which to spread runs over a plain range."""
    axis = Axis(low, high)
    is_wide = axis.keeps_its_sign and max(low / high, high / low) >= _WIDE
    return Axis(low, high, straight=_STRAIGHT_IF_WIDE) if is_wide else axis


def axis_of(column: Array) -> Axis:
    """The axis along which runs made elsewhere lie evenly."""
    axis = Axis(float(column.min()), float(column.max()))
    if not axis.keeps_its_sign:
        return axis
    logarithmic = Axis(axis.low, axis.high, straight=0.0)
    skew, skew_of_logarithms = (abs(stats.skew(item.scaled(column))) for item in (axis, logarithmic))
    return logarithmic if skew > skew_of_logarithms + 0.3 else axis


@dataclass(frozen=True)
class Scale:
    """How one output y is fitted: over `axes`, as it is if `sign` is 0, and otherwise as ln(sign y)."""

    axes: Axes
    sign: int = 0

    def levels(self, values: Array) -> Array:
        """What is fitted in place of the `values`."""
        return np.log(self.sign * values) if self.sign else values

    def values(self, levels: Array) -> Array:
        return self.sign * np.exp(levels.clip(-_LARGEST_LOGARITHM, _LARGEST_LOGARITHM)) if self.sign else levels
