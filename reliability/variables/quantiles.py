"""A distribution's values against the normal score z, tabulated from its distribution function alone.

Libraries find many quantiles by a slow search, and some wrongly far out. Their distribution functions are quick.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline

from femcore.errors import ConvergenceError

Array = NDArray[Any]
REACH = 37.0  # the largest score whose probability is an ordinary float

_TOLERANCE = 1e-8  # in the score
_LOOSEST = 1e-4  # to which the tolerance gives way where the distribution function is noisy
_FAR = 5.0  # beyond this score the tolerance is a hundred times wider
_ROUNDING = 1e-13  # of a probability found as 1 - p; a piece that holds less is split only down to _NARROW
_NARROW = 2e-3
_STALLED = 7.0  # a score that stops growing beyond this has met that rounding, not a gap
_MOST_KNOTS = 30_000
_MOST_ROUNDS = 100
_PROBE = 0.38  # of a piece; not its middle, where a cubic's error can vanish
_LARGEST = 1e150  # so that the cubics' coefficients stay finite
_MOST_STEPS = 4096  # spreads of a discrete distribution, whose library may sum every value on the way
_APART = 1e-13  # keeps the scores increasing across a gap


@dataclass(frozen=True, eq=False)
class Quantiles:
    """Monotone cubics between the knots (`scores`, `values`). With `is_whole` the values are rounded up.

    A gap is a piece with next to no width in the score. An atom is one between two neighbouring floats.
    """

    scores: Array
    values: Array
    cubics: Array
    is_whole: bool

    @classmethod
    def through(cls, scores: Array, values: Array, is_whole: bool) -> "Quantiles":
        middle = np.abs(scores).argmin()
        below = np.minimum.accumulate(scores[middle::-1])[:0:-1]
        ramp = _APART * np.arange(len(scores))
        rising = np.maximum.accumulate(np.append(below, scores[middle:]) - ramp) + ramp
        return cls(rising, values, CubicHermiteSpline(rising, values, _slopes(rising, values)).c, is_whole)

    @classmethod
    def of_atoms(cls, states: Array, scores: Array) -> "Quantiles":
        """Of a discrete distribution, from its ascending `states` and the score of reaching each."""
        edges = np.append(-np.inf, scores).clip(-REACH - 1, REACH + 1)
        values = np.column_stack([np.nextafter(states, -np.inf), states]).ravel()
        with np.errstate(all="ignore"):
            return cls.through(np.repeat(edges, 2)[1:-1], values, False)

    def __call__(self, scores: Array) -> Array:
        """The least values whose scores reach the given ones."""
        scores = np.clip(scores, max(self.scores[0], -REACH), min(self.scores[-1], REACH))
        piece = np.searchsorted(self.scores[1:-1], scores)
        step = scores - self.scores[piece]
        a, b, c, d = self.cubics.take(piece, axis=1)
        smooth = ((a * step + b) * step + c) * step + d
        least = d + 1 if self.is_whole else np.nextafter(d, np.inf)
        return np.clip(np.ceil(smooth) if self.is_whole else smooth, least, self.values[piece + 1])


def _slopes(scores: Array, values: Array) -> Array:
    """Of the quartic through each knot and its neighbours, but at most thrice a chord's, so that cubics rise."""
    count = len(scores)
    width = min(count, 5)
    own = np.arange(count)
    window = (own - width // 2).clip(0, count - width)[:, None] + np.arange(width)
    others = window[window != own[:, None]].reshape(count, width - 1).T
    slopes = np.zeros(count)
    for j, row in enumerate(others):
        rest = scores[np.delete(others, j, axis=0)]
        weight = ((scores - rest) / (scores[row] - rest)).prod(axis=0)
        slopes += weight * (values[row] - values) / (scores[row] - scores)
    chords = np.pad(np.diff(values) / np.diff(scores), 1, mode="edge")
    return slopes.clip(0, 3 * np.minimum(chords[:-1], chords[1:]))


def tabulate(score_of: Callable[[Array], Array], centre: float, spread: float, *, is_whole: bool) -> Quantiles:
    """Split each piece until a probe inside it lies on its cubic. `centre` and `spread` only start the search."""
    with np.errstate(all="ignore"):
        known = _Known(score_of)
        knots = _first_knots(known, centre, spread, is_whole)
        tolerance = _TOLERANCE
        for _ in range(_MOST_ROUNDS):
            probes = _inside(knots, _PROBE, is_whole)
            at_knots, at_probes = np.split(known(np.append(knots, probes)), [len(knots)])
            table = Quantiles.through(at_knots, knots, is_whole)
            is_rough = _is_rough(table, probes, at_probes, tolerance)
            if not is_rough.any():
                return table
            if len(knots) + 3 * is_rough.sum() <= _MOST_KNOTS:
                knots = np.union1d(knots, [_inside(knots, share, is_whole)[is_rough] for share in (0.25, 0.5, 0.75)])
            elif (tolerance := 10 * tolerance) > _LOOSEST:
                break
    raise ConvergenceError("its distribution function is too rough to be inverted")


class _Known:
    """The scores of values, each asked of the library once, and none infinite."""

    def __init__(self, score_of: Callable[[Array], Array]) -> None:
        self.score_of = score_of
        self.values = np.empty(0)
        self.scores = np.empty(0)

    def __call__(self, values: Array) -> Array:
        fresh = np.setdiff1d(values, self.values)
        if len(fresh):
            scores = self.score_of(fresh).clip(-REACH - 1, REACH + 1)
            if np.isnan(scores).any():
                raise ConvergenceError(f"its distribution function is NaN at {fresh[np.isnan(scores)][0]:g}")
            places = np.searchsorted(self.values, fresh)
            self.values = np.insert(self.values, places, fresh)
            self.scores = np.insert(self.scores, places, scores)
        return self.scores[np.searchsorted(self.values, values)]


def _first_knots(known: _Known, centre: float, spread: float, is_whole: bool) -> Array:
    """Steps that double outwards, and knots near zero, where halving would take a thousand rounds."""
    step = max(spread, 1.0) if is_whole else spread or abs(centre) or 1.0
    sides = [_outwards(known, centre, sign * step, _MOST_STEPS * step if is_whole else _LARGEST) for sign in (-1, 1)]
    knots = np.unique([centre, *sides[0], *sides[1]])
    if is_whole and np.abs(known(knots[[0, -1]])).min() < _STALLED:
        raise ConvergenceError("its tail holds too many whole numbers to be summed")
    if is_whole or not knots[0] <= 0 <= knots[-1]:
        return knots
    just_below = np.nextafter(0, -1)
    before, at_zero = known(np.array([just_below, 0.0]))
    if abs(at_zero) > REACH and before == at_zero:
        return np.union1d(knots, np.append(0, -np.sign(at_zero) * step * np.logspace(-300, 0, 101)))
    return np.union1d(knots, [just_below, 0]) if at_zero > before else knots


def _outwards(known: _Known, centre: float, step: float, largest: float) -> list[float]:
    found, last = [], 0.0
    while abs(step) < largest:
        found.append(centre + step)
        score = float(np.sign(step) * known(np.array(found[-1:]))[0])
        if last > _STALLED and score <= last:
            return found[:-1]
        if score > REACH:
            break
        step *= 2 if len(found) < 12 else 256  # a tail that is still open by then is a power
        last = score
    return found


def _inside(knots: Array, share: float, is_whole: bool) -> Array:
    """A point in each piece. It is the piece's lower end if no number lies between the two."""
    low, high = knots[:-1], knots[1:]
    points = low + share * (high - low)
    points = np.maximum(np.floor(points), low + 1) if is_whole else np.maximum(points, np.nextafter(low, np.inf))
    return np.where(points < high, points, low)


def _is_rough(table: Quantiles, probes: Array, scores: Array, tolerance: float) -> Array:
    low, high = table.scores[:-1], table.scores[1:]
    nearest = np.maximum(low, -high).clip(0)
    allowed = np.where(nearest > _FAR, 100 * tolerance, tolerance)
    rise = np.diff(table.values)
    step = scores.clip(low, high) - low
    a, b, c, d = table.cubics
    miss = np.abs(((a * step + b) * step + c) * step + (d - probes))
    is_off = (miss > allowed * rise / (high - low)) & (miss > 4 * np.spacing(np.abs(probes)))
    narrowest = np.maximum(allowed, np.minimum(_ROUNDING * np.exp(nearest**2 / 2), _NARROW))
    is_few_floats = rise < 64 * np.spacing(np.abs(probes))  # the miss is then all rounding, yet it may be an atom
    can_be_split = (probes > table.values[:-1]) & (high - low > narrowest) & (nearest < REACH)
    return can_be_split & (is_off | (is_few_floats & (high - low > _NARROW)))
