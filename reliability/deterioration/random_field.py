"""A quantity that varies at random along a member."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
from scipy import linalg

from femcore.errors import InputError
from femcore.inputs import Positive, checked
from reliability.deterioration.field_readings import (
    Sites,
    SkewedReadings,
    merged,
    warn_of_mismatch,
    warn_of_surprise,
)
from reliability.deterioration.score_tables import look_up, scores
from reliability.variables.arguments import finite
from reliability.variables.distributions import Array, from_normal, is_random, is_variable
from reliability.variables.space import Compound

MOST_POINTS = 2001
_ROUNDING = 1e-13  # of the largest eigenvalue; smaller ones are the eigensolver's noise
_SAME_PLACE = 1e-6  # of the spacing
_PER_UNIT = 512  # entries of the marginal's table to one deviation


def _rows_of_three(given: Any) -> tuple[tuple[float, ...], ...]:
    if hasattr(given, "__len__") and not len(given):
        return ()
    rows = finite(given, "readings")
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError("RandomField: give readings as [(position, value, sd), ...], three numbers each.", "readings")
    return tuple(map(tuple, rows.tolist()))


@dataclass(frozen=True)
class _Scores:
    """The normal scores are `mean` + u `modes`: at the points, and then at any readings that have `tables`.

    Those readings' scores are moved to their tabulated quantiles, and the points follow by `regression`.
    """

    mean: Array
    modes: Array
    tables: Array | None = None
    regression: Array | None = None

    def __call__(self, u: Array) -> Array:
        scores = self.mean + u @ self.modes
        if self.tables is None:
            return scores
        count = len(self.tables)
        read = scores[:, -count:]
        standard = (read - self.mean[-count:]) / np.linalg.norm(self.modes[:, -count:], axis=0).clip(min=1e-300)
        return scores[:, :-count] + (look_up(self.tables, standard, np.arange(count)) - read) @ self.regression


@checked
class RandomField(Compound):
    """A variable with a value at each of `positions` along a member. Functions get it as rows (n, points).

    Its normal scores have the correlation exp(-h / l) or exp(-(h / l)²) at the distance h. Every mode of that matrix
    is kept, so the extremes are not smoothed.

    Parameters
    ----------
    length : m
    spacing : m
        The distance between points, of which `length` is a multiple. Take the length over which the quantity acts, such
        as a pit's: an exponential field's largest value keeps growing as the spacing shrinks.
    marginal : distribution
        That of the value at any one point, before the readings.
    correlation_length : m
        l.
    model : "exponential" or "gaussian"
    middles : bool
        Whether the points are the middles of the cells, as for a sum along the member. Otherwise they are their ends.
    readings : [(position, value, sd), ...]
        Anywhere on the member, each with a normal error of deviation sd, or 0. They are met exactly if the marginal is
        normal or the errors are 0. Otherwise the dependence between the readings is approximated, with a warning if
        that is poor.
    """

    _: KW_ONLY
    length: Positive
    spacing: Positive
    marginal: Any
    correlation_length: Positive
    model: Literal["exponential", "gaussian"] = "exponential"
    middles: bool = False
    readings: Annotated[Any, pydantic.AfterValidator(_rows_of_three)] = ()

    def __post_init__(self) -> None:
        if not (is_random(self.marginal) and is_variable(self.marginal)):
            raise InputError(
                f"RandomField: marginal = {self.marginal!r:.60}; give a distribution, as normal(mean=2, sd=0.5).",
                "marginal",
            )
        cells = self.length / self.spacing
        if cells + 1 > MOST_POINTS + 0.5:
            raise InputError(
                f"RandomField: length = {self.length:g} and spacing = {self.spacing:g} make {cells + 1:,.0f} points; "
                f"the limit is {MOST_POINTS:,}. Check their units, or take the member in parts.",
                "spacing",
            )
        if abs(cells - round(cells)) > _SAME_PLACE * cells:
            raise InputError(
                f"RandomField: length = {self.length:g} is no multiple of spacing = {self.spacing:g}. The nearest is "
                f"spacing={self.length:g} / {max(round(cells), 1)}.",
                "spacing",
            )
        for reading in self.readings:
            self._check(*reading)
        if self.readings:
            _ = self._scores  # so that doubts about the readings are raised where they were given

    @property
    def positions(self) -> Array:
        """The points' distances from the member's start, in m."""
        ends = np.linspace(0, self.length, round(self.length / self.spacing) + 1)
        return (ends[1:] + ends[:-1]) / 2 if self.middles else ends

    def at(self, values: Any, position: float) -> Array:
        """The field's `values` at one of its `positions`, as in Measured(lambda loss: field.at(loss, 2.0), ...)."""
        positions = self.positions
        values = np.asarray(values)
        if values.shape[-1:] != positions.shape:
            raise InputError(
                f"RandomField.at: values has the shape {values.shape}. Pass the {len(positions)} values that your "
                "function is given, and then the position.",
                "values",
            )
        wanted = finite(position, "position")
        distances = np.abs(wanted[..., None] - positions)
        if distances.min(axis=-1).max() > _SAME_PLACE * self.length:
            stray = wanted.flat[distances.min(axis=-1).argmax()]
            nearest = positions[np.abs(positions - stray).argmin()]
            raise InputError(
                f"RandomField.at: the field has no point at {stray:g}; the nearest is at {nearest:g}. Take that one, "
                "or give a reading between points in readings=.",
                "position",
            )
        return values.take(distances.argmin(axis=-1), axis=-1)

    def plot(self) -> Any:
        """A Matplotlib figure of the median, the 90 % band, three draws, and the readings with two deviations."""
        from matplotlib.figure import Figure

        u = np.random.default_rng(0).standard_normal((2000, self._coordinates()))
        draws = self._rows(np.vstack([u, -u]))
        low, median, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
        figure = Figure(figsize=(8, 3.7), layout="constrained")
        axes = figure.add_subplot(xlabel="Position along the member", ylabel="Value", xlim=(0, self.length))
        axes.fill_between(self.positions, low, high, color="#1f5fa8", alpha=0.2, linewidth=0, label="90 % of values")
        axes.plot(self.positions, draws[:3].T, color="0.45", linewidth=0.6, label=["three draws", "_", "_"])
        axes.plot(self.positions, median, color="#1f5fa8", label="median")
        if self.readings:
            places, values, sds = np.array(self.readings).T
            axes.errorbar(places, values, 2 * sds, fmt="o", color="#d9730d", clip_on=False, label="readings ± 2 sd")
        figure.legend(loc="outside upper center", ncols=4, frameon=False)
        return figure

    def _coordinates(self) -> int:
        return len(self._scores.modes)

    def _rows(self, u: Array) -> Array:
        if self._is_normal or self._is_discrete:
            return from_normal(self.marginal, self._scores(u))
        return look_up(self._quantiles, self._scores(u))

    @cached_property
    def _quantiles(self) -> Array:
        with np.errstate(over="ignore"):
            return np.maximum.accumulate(from_normal(self.marginal, scores(_PER_UNIT)).clip(-1e300, 1e300))

    @cached_property
    def _is_normal(self) -> bool:
        steps = np.diff(from_normal(self.marginal, np.arange(-6.0, 7.0)))
        return not self._is_discrete and bool(np.ptp(steps) <= 1e-7 * steps.mean())

    @cached_property
    def _is_discrete(self) -> bool:
        return bool((np.diff(from_normal(self.marginal, np.linspace(-2, 2, 401))) == 0).any())

    def _check(self, position: float, value: float, sd: float) -> None:
        if not -_SAME_PLACE <= position / self.length <= 1 + _SAME_PLACE:
            fault = f"lies off the member, which runs from 0 to {self.length:g}"
        elif sd < 0:
            fault = "has a negative sd"
        elif self._is_discrete:
            fault = "needs a continuous marginal; give it as Measured evidence"
        elif not self._quantiles[0] - 6 * sd < value < self._quantiles[-1] + 6 * sd:
            low, high = look_up(self._quantiles, np.array([-3.0, 3.0]))
            fault = f"is impossible: the marginal lies between about {low:.3g} and {high:.3g}. Check the units"
        else:
            return
        raise InputError(f"RandomField: the reading ({position:g}, {value:g}, {sd:g}) {fault}.", "readings")

    def _correlation(self, these: Array, those: Array) -> Array:
        lags = np.abs(these[:, None] - those) / self.correlation_length
        return np.exp(-lags if self.model == "exponential" else -(lags**2))

    @cached_property
    def _scores(self) -> _Scores:
        points = self.positions
        if not self.readings:
            return _Scores(np.zeros(len(points)), _modes(self._correlation(points, points)))
        places, values, sds = merged(np.array(self.readings), _SAME_PLACE * self.spacing)
        among = self._correlation(places, places)
        if self._is_normal:
            centre, above = from_normal(self.marginal, np.array([0.0, 1.0]))
            sites = Sites(among, (values - centre) / (above - centre), (sds / (above - centre)) ** 2)
            warn_of_surprise(sites, places)
            return self._given(sites, places, points)
        readings = SkewedReadings(among, values, sds, self._quantiles)
        sites = readings.sites()
        if not len(readings.noisy):
            warn_of_surprise(sites, places)
            return self._given(sites, places, points)
        both = self._given(sites, places, np.concatenate([points, places]))
        mean = both.mean[len(points) :]
        modes = both.modes[:, len(points) :]
        misses = np.zeros(len(places))
        misses[readings.noisy] = np.abs(look_up(self._quantiles, mean) - values)[readings.noisy] / sds[readings.noisy]
        warn_of_surprise(sites, places, misses)
        tables = readings.true_scores(sites)
        plain = readings.mismatch(mean, modes, None)
        corrected = readings.mismatch(mean, modes, tables)
        warn_of_mismatch(min(plain, corrected))
        # Moving each reading's score by itself roughens a smooth field that is read at short distances.
        if plain < corrected:
            return self._given(sites, places, points)
        regression = np.zeros((len(places), len(points)))
        regression[readings.noisy] = (linalg.pinvh(among) @ self._correlation(places, points))[readings.noisy]
        return _Scores(both.mean, both.modes, tables, regression)

    def _given(self, sites: Sites, places: Array, points: Array) -> _Scores:
        across = self._correlation(places, points)
        weights = sites.solve(across)
        return _Scores(sites.means @ weights, _modes(self._correlation(points, points) - across.T @ weights))


def _modes(covariance: Array) -> Array:
    """Rows whose products sum to the covariance, the largest first."""
    variances, shapes = linalg.eigh(covariance)
    count = max(np.count_nonzero(variances > max(_ROUNDING * variances[-1], 1e-11)), 1)
    modes = (shapes * np.sqrt(variances.clip(min=0))).T[::-1][:count]
    # An eigenvector's sign is arbitrary. Fixing it lets a seed give the same fields with any library.
    leaning = modes @ np.exp(np.linspace(0, 1, len(covariance)))
    return np.where(leaning[:, None] < 0, -modes, modes)
