"""Response surfaces: cheap stand-ins for a costly model, each with its error on runs that it was not fitted to."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.stats import qmc

from femcore.errors import AccuracyWarning, InputError, suggest
from reliability.batch import Batch
from reliability.variables import Array

KINDS = ("quadratic", "bucher-bourgund", "spline")


@dataclass(frozen=True, eq=False, kw_only=True)
class ResponseSurface:
    """Call it with arrays by name. `error` is the largest miss on `held_out` runs, in the model's unit.

    It was fitted to the `runs` at `points` (runs, inputs), and warns when asked outside `ranges`.
    """

    kind: str
    ranges: Mapping[str, tuple[float, float]]
    points: Array
    runs: Array
    error: float
    relative_error: float
    held_out: int

    def __call__(self, **inputs: Any) -> Array:
        if set(inputs) != set(self.ranges):
            raise InputError(f"The surface takes {', '.join(self.ranges)}; it got {', '.join(inputs) or 'nothing'}.")
        columns = np.broadcast_arrays(*(np.asarray(inputs[name], dtype=float) for name in self.ranges))
        for (name, (low, high)), column in zip(self.ranges.items(), columns, strict=True):
            outside = ~(np.abs(column - (low + high) / 2) <= (high - low) / 2 * (1 + 1e-9))
            if outside.any():
                message = (
                    f"The surface was fitted for {name} from {low:g} to {high:g}, not {column[outside].flat[0]:g}."
                )
                warnings.warn(f"{message} Its error there is unknown.", AccuracyWarning, stacklevel=2)
        at = np.stack([column.ravel() for column in columns], axis=1)
        return self._fitted(at).reshape(columns[0].shape + self.runs.shape[1:])

    @cached_property
    def _fitted(self) -> Callable[[Array], Array]:
        if self.kind == "spline":
            spline = CubicSpline(self.points[:, 0], self.runs)
            return lambda at: spline(at[:, 0])
        coefficients = np.linalg.lstsq(self._terms(self.points), self.runs)[0]
        return lambda at: self._terms(at) @ coefficients

    def _terms(self, at: Array) -> Array:
        low, high = np.array(list(self.ranges.values())).T
        scaled = np.column_stack([np.ones(len(at)), (2 * at - low - high) / (high - low)])
        pairs = combinations_with_replacement(range(scaled.shape[1]), 2)
        kept = [(i, j) for i, j in pairs if self.kind == "quadratic" or i in (0, j)]
        return np.column_stack([scaled[:, i] * scaled[:, j] for i, j in kept])


def response_surface(
    model: Callable[..., Any],
    ranges: Mapping[str, tuple[float, float]],
    *,
    kind: str = "quadratic",
    runs: int | None = None,
    held_out: int = 10,
    batch: Batch | None = None,
    label: str = "Response surface",
) -> ResponseSurface:
    """Fit a surface over a box to `model`, which takes one number for each name and returns one or several.

    "quadratic" is least squares with cross terms; "bucher-bourgund" passes through the centre and two points on each
    axis, without cross terms; "spline" interpolates in one variable.
    """
    if kind not in KINDS:
        raise InputError(f"There is no surface of kind {kind!r}. {suggest(kind, KINDS)}", "kind")
    for name, (start, end) in ranges.items():
        if not -np.inf < start < end < np.inf:
            raise InputError(f"The range of {name!r} is ({start}, {end}); give a low end and a higher one.", "ranges")
    if not ranges or (kind == "spline" and len(ranges) > 1):
        raise InputError(f"A {kind} surface cannot be fitted over {len(ranges)} variables.", "ranges")
    if held_out < 1:
        raise InputError(f"held_out = {held_out}; at least one run must check the surface.", "held_out")
    fitted, checks = _design(kind, len(ranges), runs, held_out)
    low, high = np.array(list(ranges.values()), dtype=float).T
    points = low + np.vstack([fitted, checks]) * (high - low)
    jobs = [dict(zip(ranges, point.tolist(), strict=True)) for point in points]
    values = np.array((batch or Batch()).map(model, jobs, label), dtype=float)
    for job, value in zip(jobs, values, strict=True):
        if not np.isfinite(value).all():
            raise InputError(f"The model returned {value} at {job}. Narrow the ranges to where it has an answer.")
    count = len(fitted)
    surface = ResponseSurface(
        kind=kind,
        ranges=dict(ranges),
        points=points[:count],
        runs=values[:count],
        error=0.0,
        relative_error=0.0,
        held_out=len(checks),
    )
    misses = np.abs(surface(**dict(zip(ranges, points[count:].T, strict=True))) - values[count:])
    relative = misses / np.maximum(np.abs(values[count:]), 1e-300)
    return replace(surface, error=float(misses.max()), relative_error=float(relative.max()))


def _design(kind: str, dim: int, runs: int | None, held_out: int) -> tuple[Array, Array]:
    """Points in the unit box to fit, and others to check."""
    least = {"spline": 4, "bucher-bourgund": 2 * dim + 1, "quadratic": (dim + 1) * (dim + 2) // 2}[kind]
    if runs is not None and runs < least:
        raise InputError(f"runs = {runs}; this surface needs at least {least}.", "runs")
    if kind == "spline":
        knots = np.linspace(0, 1, runs or 7)
        middles = (knots[1:] + knots[:-1]) / 2
        chosen = np.unique(np.linspace(0, len(middles) - 1, held_out).round().astype(int))
        return knots[:, None], middles[chosen, None]
    sequence = qmc.Halton(dim, seed=0)
    checks = sequence.random(held_out)
    if kind == "bucher-bourgund":
        return 0.5 + 0.5 * np.vstack([np.zeros(dim), np.eye(dim), -np.eye(dim)]), checks
    # Chebyshev spacing puts more points near the faces, where a polynomial strays most.
    return (1 - np.cos(np.pi * sequence.random(runs or 3 * least))) / 2, checks
