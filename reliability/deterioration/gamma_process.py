"""Loss that grows by independent gamma increments, drawn as a bridge from its end inwards."""

import functools
import math
from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np
from scipy import interpolate, special

from femcore.errors import InputError
from femcore.inputs import Positive, Unit, checked
from reliability.deterioration.score_tables import REACH, look_up, scores
from reliability.variables.distributions import Array
from reliability.variables.space import Compound, Process

_PER_UNIT = 128  # entries of a table to one deviation; a value's score is then right to 0.001
_BODY = 6  # within this many deviations a quantile may turn sharply, and is solved for at short steps
_SOLVED = np.union1d(np.arange(-REACH, REACH + 0.1, 1 / 4), np.arange(-_BODY, _BODY, 1 / 64))
_LOG_TINY = -50.0  # below it the first term of a distribution function's series is exact
_LARGEST_SHAPE = 1e6  # the loss then scatters by 0.1 %, and SciPy's quantiles begin to lose digits
_BLOCK = 100_000  # values worked on at once, so that they stay in the processor's cache


@checked
class GammaProcess(Process):
    """A variable that starts at 0 and grows by independent gamma increments. Functions get its value in their year.

    In year t it is gamma distributed with the shape v = `shape_per_year` t^`exponent`. Its mean is v `scale`, and
    its variance v `scale`².

    Parameters
    ----------
    shape_per_year : 1e-4 to 1e5
        (mean / sd)² of the first year's loss. A small shape makes rare, large steps.
    scale : the loss's unit
        The variance of the loss over its mean, in any year.
    exponent : 0.05 to 5
        1 is a steady mean rate.
    """

    _: KW_ONLY
    shape_per_year: Annotated[float, Unit("", 1e-4, 1e5)]
    scale: Positive
    exponent: Annotated[float, Unit("", 0.05, 5)] = 1.0

    def _path(self, years: int, read_in: Collection[float] = ()) -> Compound:
        if (shape := self.shape_per_year * years**self.exponent) > _LARGEST_SHAPE:
            raise InputError(
                f"GammaProcess: the shape reaches {shape:.3g} in year {years}, so the loss has next to no scatter. Use "
                "power_law for it.",
                "shape_per_year",
            )
        knots = {0, int(years), *(math.ceil(year) for year in read_in if year < years)}
        return _GammaPath(self.shape_per_year, self.exponent, self.scale, tuple(sorted(knots)))


@dataclass(frozen=True)
class _GammaPath(Compound):
    """The loss between two `knots` takes one coordinate. Each other one splits a span of years in the middle.

    The share of a span's loss that falls in its first part is beta distributed, whatever that loss is. So every value
    rises with every coordinate, and depends on about log2(years) of them. The knots are year 0, the last year and the
    years of readings, so that a reading fixes few coordinates and leaves those of later years alone.
    """

    shape_per_year: float
    exponent: float
    scale: float
    knots: tuple[int, ...]

    @property
    def years(self) -> int:
        return self.knots[-1]

    def _coordinates(self) -> int:
        return max(self.years, 1)

    def _rows(self, u: Array) -> Array:
        rows = np.zeros((len(u), self.years + 1))
        count = max(_BLOCK // self._coordinates(), 1)
        if self.years:
            for start in range(0, len(u), count):
                rows[start : start + count] = self._columns(u[start : start + count].T).T
        return rows

    def _columns(self, u: Array) -> Array:
        gains, logits, levels = _bridge(self.shape_per_year, self.exponent, self.knots)
        loss = np.zeros((self.years + 1, u.shape[1]))
        used = len(gains)
        logs = look_up(gains, u[:used], np.arange(used)[:, None])
        loss[list(self.knots[1:])] = self.scale * np.exp(logs).cumsum(axis=0)
        for first, middle, last, tables in levels:
            logit = look_up(logits, u[used : used + len(middle)], tables[:, None])
            before = loss[first]
            after = loss[last]
            loss[middle] = np.minimum(before + (after - before) / (1 + np.exp(-logit.clip(min=-700))), after)
            used += len(middle)
        return loss


@functools.lru_cache(maxsize=8)
def _bridge(shape_per_year: float, exponent: float, knots: tuple[int, ...]) -> tuple[Array, Array, list[Array]]:
    """Tables of ln of the gains between knots, and of the shares' logits; and each level's spans, with their rows."""
    times = np.arange(knots[-1] + 1.0) ** exponent
    rows: dict[tuple[float, float], int] = {}
    levels = []
    spans = list(pairwise(knots))
    while spans := [(first, last) for first, last in spans if last - first > 1]:
        level = []
        for first, last in spans:
            middle = (first + last) // 2
            parts = (times[middle] - times[first], times[last] - times[middle])
            level.append((first, middle, last, rows.setdefault(parts, len(rows))))
        levels.append(np.array(level).T)
        spans = [span for first, middle, last, _ in level for span in ((first, middle), (middle, last))]
    logits = [_table(_beta_logits(shape_per_year * a, shape_per_year * b)) for a, b in rows]
    gains = [_table(_gamma_logs(shape_per_year * time)) for time in np.diff(times[list(knots)])]
    return np.array(gains), np.array(logits), levels


def _table(solved: Array) -> Array:
    is_known = np.isfinite(solved)
    return interpolate.PchipInterpolator(_SOLVED[is_known], np.sort(solved[is_known]))(scores(_PER_UNIT))


def _log_quantiles(score: Array, series: Array, lower: Callable[..., Array], upper: Callable[..., Array]) -> Array:
    """ln x from the nearer tail's inverse, or from the first term of the `series` where x would underflow."""
    logs = series.copy()
    for inverse, side in ((lower, score <= 0), (upper, score > 0)):
        chosen = side & (series > _LOG_TINY)
        with np.errstate(divide="ignore"):
            logs[chosen] = np.log(inverse(special.ndtr(-np.abs(score[chosen]))))
    return logs


def _gamma_logs(shape: float) -> Array:
    series = (special.log_ndtr(_SOLVED) + special.gammaln(shape + 1)) / shape
    inverses = (functools.partial(inverse, shape) for inverse in (special.gammaincinv, special.gammainccinv))
    return _log_quantiles(_SOLVED, series, *inverses)


def _beta_logits(a: float, b: float) -> Array:
    """Solved for whichever of x and 1 - x is the smaller, so that neither rounds to 1."""

    def small_logits(a: float, b: float, score: Array) -> Array:
        series = (special.log_ndtr(score) + np.log(a) + special.betaln(a, b)) / a
        inverses = (functools.partial(inverse, a, b) for inverse in (special.betaincinv, special.betainccinv))
        logs = _log_quantiles(score, series, *inverses)
        return logs - np.log1p(-np.exp(logs))

    below = special.betainc(a, b, 0.5)
    half = special.ndtri(below) if below < 0.5 else -special.ndtri(special.betainc(b, a, 0.5))
    is_small = half > _SOLVED
    return np.concatenate([small_logits(a, b, _SOLVED[is_small]), -small_logits(b, a, -_SOLVED[~is_small])])
