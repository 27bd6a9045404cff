"""The distribution of one quantity from its draws, as a curve against the normal score z."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from reliability.variables.distributions import Array

_BEYOND = 10  # effective draws beyond each end of the curve; fewer fix no quantile
_TAIL_START = 0.4  # of the last score; the slope from there to the end carries on into the tail
_MOST_KNOTS = 200
_MOST_STATES = 20  # distinct values, up to which a much repeated quantity is discrete
_TILT = 1e-9  # of the draws' deviation for each unit of score, so that repeated draws keep the curve invertible


@dataclass(frozen=True)
class Tail:
    """A straight line from the point (`score`, `value`), of the value or, if `is_logarithmic`, of its logarithm."""

    score: float
    value: float
    slope: float
    is_logarithmic: bool

    @classmethod
    def of(cls, scores: Array, values: Array) -> "Tail":
        """From points that run from the median outwards, on whichever scale they are straighter."""

        def straightness(heights: Array) -> float:
            return float(np.corrcoef(scores, heights)[0, 1])

        has_one_sign = values.min() > 0 or values.max() < 0
        is_logarithmic = has_one_sign and abs(straightness(np.log(np.abs(values)))) > straightness(values)
        heights = np.log(np.abs(values)) if is_logarithmic else values
        start = np.abs(scores - _TAIL_START * scores[-1]).argmin()
        slope = (heights[-1] - heights[start]) / (scores[-1] - scores[start])
        return cls(float(scores[-1]), float(values[-1]), float(slope), bool(is_logarithmic))

    def values(self, scores: Array) -> Array:
        rise = self.slope * (scores - self.score)
        return self.value * np.exp(rise) if self.is_logarithmic else self.value + rise

    def scores(self, values: Array) -> Array:
        rise = np.log(values / self.value) if self.is_logarithmic else values - self.value
        return self.score + rise / self.slope


@dataclass(frozen=True, eq=False)
class Curve:
    """Straight lines through the points (`knots`, `heights`), with a normal or a lognormal tail at each end."""

    knots: Array
    heights: Array
    low: Tail
    high: Tail

    @classmethod
    def of(cls, draws: Array, effective: float) -> "Curve":
        """A knot is added only where the draws depart from the curve by more than their own standard error."""
        levels = (np.arange(len(draws)) + 0.5) / len(draws)
        is_known = np.minimum(levels, 1 - levels) >= min(_BEYOND / effective, 0.1)
        levels = levels[is_known]
        scores = special.ndtri(levels)
        values = np.sort(draws)[is_known] + _TILT * max(draws.std(), 1e-3 * np.abs(draws).max()) * scores
        errors = np.sqrt(2 * np.pi * levels * (1 - levels) / effective) * np.exp(scores**2 / 2)
        middle = len(scores) // 2
        chosen = np.array([0, middle, len(scores) - 1])
        while len(chosen) < _MOST_KNOTS:
            misfit = np.abs(np.interp(values, values[chosen], scores[chosen]) - scores) / errors
            if misfit.max() < 1:
                break
            chosen = np.union1d(chosen, misfit.argmax())
        low = Tail.of(scores[middle::-1], values[middle::-1])
        high = Tail.of(scores[middle:], values[middle:])
        return cls(scores[chosen], values[chosen], low, high)

    def values(self, scores: Array) -> Array:
        pieces: list[Any] = [self.low.values, self.high.values, lambda z: np.interp(z, self.knots, self.heights)]
        return np.piecewise(scores, [scores < self.knots[0], scores > self.knots[-1]], pieces)

    def scores(self, values: Array) -> Array:
        pieces: list[Any] = [self.low.scores, self.high.scores, lambda x: np.interp(x, self.heights, self.knots)]
        return np.piecewise(values, [values < self.heights[0], values > self.heights[-1]], pieces)


@dataclass(frozen=True, eq=False)
class Steps:
    """A discrete quantity, which has the i-th of its `states` between the i-th and the next of the scores `edges`."""

    states: Array
    edges: Array

    @classmethod
    def of(cls, draws: Array) -> "Steps":
        states, counts = np.unique(draws, return_counts=True)
        return cls(states, special.ndtri(np.append(0, np.cumsum(counts)) / len(draws)))

    def values(self, scores: Array) -> Array:
        return self.states[np.searchsorted(self.edges[1:-1], scores)]

    def ends(self, values: Array) -> tuple[Array, Array]:
        """The scores between which each of the `values` is taken."""
        place = np.searchsorted(self.states, values).clip(max=len(self.states) - 1)
        return self.edges[place], self.edges[place + 1]


def fit_marginal(draws: Array, effective: float) -> Curve | Steps:
    """The distribution of the `draws` (n,), which are worth `effective` independent ones."""
    states = np.unique(draws)
    is_repeated = len(states) < len(draws) / 10
    is_discrete = is_repeated and (len(states) <= _MOST_STATES or not (states % 1).any())
    return Steps.of(draws) if is_discrete else Curve.of(draws, effective)
