"""From finished runs to a surface with its error: on held-out runs, or by cross-validation."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from femcore.errors import AccuracyWarning
from reliability.surfaces.choice import Fitter, Part, left_out_misses, levels_at, levels_of, values_of
from reliability.surfaces.fits import ADAPTIVE, FLEXIBLE
from reliability.surfaces.fitted import ResponseSurface
from reliability.surfaces.misses import Misses
from reliability.surfaces.record import Record, as_table, shaped_like
from reliability.surfaces.scales import Axes, Axis, Scale
from reliability.variables.distributions import Array

_FOLDS = 8
_SPLINE_LEFT_OUT = 0.25  # leaving out a knot doubles a gap, which at least quadruples the miss
_BAD_OF_RANGE = 0.2  # a miss of this share of an output's range is bad
_BAD_OF_VALUE = 0.4  # so is one of this share of the run's own value, if the output keeps its sign
_NEGLIGIBLE = 0.05  # but not one under this share of the output's usual size


@dataclass(frozen=True, kw_only=True)
class Runs:
    """A model's `values` at `points` (runs, inputs): an array (runs, ...), or a dictionary of them."""

    points: Array
    values: Any

    def rows(self, rows: slice | Array) -> "Runs":
        table = as_table(self.values)[rows]
        return Runs(points=self.points[rows], values=shaped_like(self.values, table, (len(table),)))


def checked_surface(
    kind: str,
    ranges: Mapping[str, tuple[float, float]],
    fixed: Mapping[str, float],
    layout: Axes,
    runs: Runs,
    held: Runs | None,
) -> ResponseSurface:
    """The surface through `runs`, which lie evenly along `layout`. Without `held` runs it is cross-validated."""
    table = as_table(runs.values)
    fitter = Fitter(kind, runs.points, table)
    if kind == ADAPTIVE:
        scales: tuple[Scale, ...] = (Scale(tuple(Axis(*ends) for ends in ranges.values())),) * table.shape[1]
    else:
        scales = fitter.best_scales(layout, as_table(held.values) if held else None)
    parts = fitter.parts(scales)
    if held:
        truth = as_table(held.values)
        predicted = levels_at(parts, held.points)
        seen = Misses(layout, held.points, predicted - levels_of(parts, truth))
        misses = _with_left_out(kind, seen, runs.points, parts)
    else:
        predicted = _cross_validated(fitter, scales)
        is_known = ~np.isnan(predicted).any(axis=1)
        predicted = predicted[is_known]
        truth = table[is_known]
        misses = Misses(layout, runs.points[is_known], predicted - levels_of(parts, truth))
    errors = np.abs(values_of(parts, predicted) - truth)
    # A margin is near zero by design, so its miss is set against its largest value.
    sizes = np.abs(truth).max() if kind == ADAPTIVE else np.abs(truth)
    shares = errors / np.maximum(sizes, 1e-12 * errors + 1e-300)
    surface = ResponseSurface(
        kind=kind,
        ranges=ranges,
        fixed=fixed,
        points=runs.points,
        runs=runs.values,
        error=_largest(runs.values, errors),
        relative_error=_largest(runs.values, shares),
        held_out=len(truth),
        _record=Record(table=table, scales=scales, misses=misses, shares=shares.max(axis=0), is_scattered=not held),
    )
    surface.__dict__["_parts"] = parts
    _warn_if_bad(surface, np.vstack([table, truth]), errors, shares)
    return surface


def _with_left_out(kind: str, held: Misses, points: Array, parts: list[Part]) -> Misses:
    """A few held-out runs say how large the error is. The leave-one-out misses, one for each run, add where it is."""
    checks_every_gap = kind == "spline" and len(held.points) == len(points) - 1
    if checks_every_gap:
        return held
    misses = left_out_misses(parts)
    is_known = ~np.isnan(misses).any(axis=1)
    if not is_known.any():
        return held
    left_out = Misses(held.layout, points[is_known], misses[is_known])
    expected = np.column_stack([left_out.near(held.points, output) for output in range(misses.shape[1])])
    ratios = np.linalg.norm(held.values, axis=0) / np.linalg.norm(expected, axis=0).clip(1e-150)
    factors = ratios.clip(_SPLINE_LEFT_OUT if kind == "spline" else 1.0, 10)
    everywhere = np.vstack([held.points, left_out.points])
    return Misses(held.layout, everywhere, np.vstack([held.values, factors * left_out.values]))


def _cross_validated(fitter: Fitter, scales: tuple[Scale, ...]) -> Array:
    """Each run as predicted without it. The flexible kinds tune themselves to their runs, so they are fitted anew."""
    if fitter.kind not in FLEXIBLE:
        parts = fitter.parts(scales)
        return levels_of(parts, fitter.table) + left_out_misses(parts)
    predicted = np.empty(fitter.table.shape)
    folds = np.random.default_rng(0).permutation(len(predicted)) % _FOLDS
    for fold in np.unique(folds):
        others = Fitter(fitter.kind, fitter.points[folds != fold], fitter.table[folds != fold])
        predicted[folds == fold] = levels_at(others.parts(scales), fitter.points[folds == fold])
    return predicted


def _largest(runs: Any, misses: Array) -> Any:
    shaped = shaped_like(runs, misses, (len(misses),))
    if isinstance(shaped, Mapping):
        return {name: float(block.max()) for name, block in shaped.items()}
    return float(shaped.max())


def _warn_if_bad(surface: ResponseSurface, values: Array, errors: Array, shares: Array) -> None:
    """The members of one array are taken to share a unit, so the usual size is that of the largest of them."""
    usual = surface._by_output(_largest(surface.runs, np.median(np.abs(values), axis=0, keepdims=True)))
    misses_the_shape = errors > _BAD_OF_RANGE * np.ptp(values, axis=0)
    keeps_its_sign = np.ptp(np.sign(values), axis=0) == 0
    misses_the_size = keeps_its_sign & (shares > _BAD_OF_VALUE)
    is_bad = ((misses_the_shape | misses_the_size) & (errors > _NEGLIGIBLE * usual)).any(axis=0)
    if not is_bad.any():
        return
    output = int(np.where(is_bad, shares.max(axis=0), -1).argmax())
    if surface.kind == ADAPTIVE:
        way_out = 'Try failure_probability(method="kriging") on the model itself.'
    elif surface.kind in (*FLEXIBLE, "spline"):
        way_out = "Give it more runs or narrower ranges, and look for a step or a kink in the model."
    else:
        way_out = 'Try kind="polynomial chaos" or "gaussian process", or narrower ranges.'
    worst = errors[:, output].max()
    message = f"Do not rely on {surface._descriptions[output]}. Its largest miss is {worst:.3g}. {way_out}"
    warnings.warn(message, AccuracyWarning, stacklevel=4)
