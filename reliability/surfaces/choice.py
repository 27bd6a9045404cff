"""Choosing each output's scale by leave-one-out error, and fitting all outputs on their scales.

No held-out run is predicted here, so the error measured on them afterwards is not flattered by the choice.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from reliability.surfaces.fits import FLEXIBLE, Fit, fit, least_runs, polynomial_terms, regression_misses
from reliability.surfaces.scales import Axes, Axis, Scale, scaled, straightened
from reliability.variables.distributions import Array

_EXACT = 1e-9  # of an output's spread; a miss below it is rounding
_GOOD_ENOUGH = 0.01  # of an output's size; over plain, narrow ranges such a fit stays in the model's own units
_CLEAR_GAIN = 0.7  # another scale must cut the miss to this share: of many tried, one gains a little by chance
_STEP_GAIN = 0.95  # the same, for a change to one input's axis
_MOST_CROSSED = 10  # with more inputs the search leaves out the cross terms, whose cost grows as inputs⁶
_BLENDS = (0.25, 0.5, 0.75)  # a spline can afford to try axes between straight and logarithmic


@dataclass(frozen=True)
class Part:
    """The `fit` of those `outputs` that share a `scale`."""

    outputs: list[int]
    scale: Scale
    fit: Fit


class Fitter:
    """Fits a `table` (runs, outputs) of runs at `points` (runs, inputs), and never repeats a costly fit."""

    def __init__(self, kind: str, points: Array, table: Array) -> None:
        self.kind = kind
        self.points = points
        self.table = table
        self._costly: dict[tuple[Scale, int], Fit] = {}

    def parts(self, scales: Sequence[Scale]) -> list[Part]:
        """The fits of all outputs, each on its own of `scales`."""
        groups: dict[tuple[Scale, int], list[int]] = {}
        for output, scale in enumerate(scales):
            groups.setdefault((scale, output if self.kind in FLEXIBLE else 0), []).append(output)
        return [Part(outputs, scale, self._fit(scale, outputs)) for (scale, _), outputs in groups.items()]

    def best_scales(self, layout: Axes, held: Array | None) -> tuple[Scale, ...]:
        """The scale of each output, for runs spread evenly along `layout`.

        A logarithm is tried only if the output has one sign in all runs, and in the `held` ones. Runs made
        elsewhere have none of those, and no ranges that the user chose.
        """
        plain = Scale(straightened(layout))
        scales = [plain] * self.table.shape[1]
        misses = left_out_misses(self.parts(scales))
        if np.isnan(misses).all():  # the fit needs every run, so nothing can judge between scales
            return tuple(scales)
        signs = np.sign(self.table if held is None else np.vstack([self.table, held]))
        has_plain_ranges = held is not None and layout == plain.axes
        for output, values in enumerate(self.table.T):
            miss = _typical(misses[:, output])
            is_exact = miss <= _EXACT * np.ptp(values) or not np.ptp(values)
            is_good_enough = has_plain_ranges and miss <= _GOOD_ENOUGH * np.abs(values).mean()
            if is_exact or is_good_enough:
                continue
            sign = 0 if np.ptp(signs[:, output]) else int(signs[0, output])
            rivals = {scale: self._miss(output, scale) for scale in self._rivals(output, layout, sign)}
            best = min(rivals, key=rivals.__getitem__)
            if rivals[best] < _CLEAR_GAIN * miss:
                scales[output] = best
        return tuple(scales)

    def _rivals(self, output: int, layout: Axes, sign: int) -> list[Scale]:
        """The scales worth a full fit."""
        signs = dict.fromkeys((0, sign))
        if self.kind == "spline":
            return [Scale((axis,), each) for axis in _options(layout[0], _BLENDS) for each in signs]
        found = [_descended(partial(self._quick_miss, output), Scale(layout, each)) for each in signs]
        return list(dict.fromkeys([*found, Scale(layout, sign)]))

    def _miss(self, output: int, scale: Scale) -> float:
        return self._in_units(output, scale, self._fit(scale, [output]).left_out())

    def _quick_miss(self, output: int, scale: Scale) -> float:
        """That of a quadratic, which stands in for the costlier kinds while the axes are searched."""
        count, dim = self.points.shape
        has_runs_to_cross = self.kind == "quadratic" or count > 1.5 * least_runs("quadratic", dim)
        is_crossed = has_runs_to_cross and dim <= _MOST_CROSSED and self.kind != "bucher-bourgund"
        terms = polynomial_terms("quadratic" if is_crossed else "bucher-bourgund", dim)
        misses = regression_misses(terms, scaled(scale.axes, self.points), scale.levels(self.table[:, [output]]))
        return self._in_units(output, scale, misses)

    def _in_units(self, output: int, scale: Scale, misses: Array) -> float:
        """A miss in logarithms counts at the geometric mean of the runs, which makes the two likelihoods comparable."""
        size = math.exp(scale.levels(self.table[:, output]).mean()) if scale.sign else 1.0
        return size * _typical(misses)

    def _fit(self, scale: Scale, outputs: list[int]) -> Fit:
        key = scale, outputs[0]
        if key in self._costly:
            return self._costly[key]
        is_plain = scale == Scale(straightened(scale.axes))
        levels = scale.levels(self.table[:, outputs])
        found = fit(self.kind, scaled(scale.axes, self.points), levels, straight_ends=not is_plain)
        if self.kind in FLEXIBLE:
            self._costly[key] = found
        return found


def levels_at(parts: Sequence[Part], points: Array) -> Array:
    """Each output at `points` (n, inputs), on its own scale."""
    return _side_by_side(parts, [part.fit.at(scaled(part.scale.axes, points)) for part in parts])


def values_of(parts: Sequence[Part], levels: Array) -> Array:
    """`levels` (n, outputs) in the model's units."""
    if len(parts) == 1:
        return parts[0].scale.values(levels)
    return _side_by_side(parts, [part.scale.values(levels[:, part.outputs]) for part in parts])


def levels_of(parts: Sequence[Part], values: Array) -> Array:
    return _side_by_side(parts, [part.scale.levels(values[:, part.outputs]) for part in parts])


def left_out_misses(parts: Sequence[Part]) -> Array:
    """The leave-one-out misses (runs, outputs), each on its output's scale."""
    return _side_by_side(parts, [part.fit.left_out() for part in parts])


def _side_by_side(parts: Sequence[Part], blocks: list[Array]) -> Array:
    if len(parts) == 1:
        return blocks[0]
    return np.hstack(blocks)[:, np.argsort(np.concatenate([part.outputs for part in parts]))]


def _typical(misses: Array) -> float:
    known = misses[~np.isnan(misses)]
    return math.hypot(*known) / math.sqrt(len(known)) if len(known) else math.inf


def _options(axis: Axis, blends: Sequence[float] = ()) -> list[Axis]:
    """The straight axis, the given one, and last the logarithmic one, if there is one."""
    shares = (*blends, 0.0) if axis.keeps_its_sign else ()
    return [Axis(axis.low, axis.high), axis, *(Axis(axis.low, axis.high, straight=share) for share in shares)]


def _descended(miss_of: Callable[[Scale], float], start: Scale) -> Scale:
    """From the best of all axes straight, as given, or logarithmic, change one axis at a time while that pays."""
    options = [_options(axis) for axis in start.axes]
    starts = [Scale(tuple(own[place] for own in options), start.sign) for place in (0, 1, -1)]
    misses = {scale: miss_of(scale) for scale in dict.fromkeys(starts)}
    best = min(misses, key=misses.__getitem__)
    for number, own in 2 * list(enumerate(options)):
        for axis in own:
            trial = Scale((*best.axes[:number], axis, *best.axes[number + 1 :]), start.sign)
            if trial not in misses:
                misses[trial] = miss_of(trial)
            if misses[trial] < _STEP_GAIN * misses[best]:
                best = trial
    return best
