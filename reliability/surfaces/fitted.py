"""A response surface: a cheap stand-in for a costly model, which knows its error."""

import contextlib
import inspect
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.failure.limit_state import OutsideRange
from reliability.surfaces.choice import Fitter, Part, levels_at, levels_of, values_of
from reliability.surfaces.fits import ADAPTIVE
from reliability.surfaces.misses import Cloud, Misses
from reliability.surfaces.plot import Slice, plot_slices
from reliability.surfaces.record import Record, as_table, read_file, shaped_like, write_file
from reliability.surfaces.scales import Axes, Axis, Scale, axis_through
from reliability.surfaces.trial import error_sign
from reliability.variables.distributions import Array

ADAPTIVE_REACH = 1.5  # deviations from the design point, within which an adaptive surface is checked
_BLOCK = 4096  # points at a time, so that their terms stay in the processor's cache
_SPLINE_BLOCK = 32768
_SAME = 1e-9  # numbers this close, as a share, differ by rounding
_FARTHEST = 1e9  # widths of a range; farther out a polynomial could overflow to NaN
_SAFETY = 1.5  # times the root mean square of the nearest misses, which as it stands is often exceeded
_SAFETY_OF_FEW = 2.5  # Bucher and Bourgund's surface has no leave-one-out misses, so its nearest lie far off
_UNSEEN_BEND = 0.5  # of an output's half range: the doubt one half width outside the runs, even if no run was missed


@dataclass(frozen=True, eq=False, kw_only=True)
class ResponseSurface:
    """Call it with numbers or arrays by name; a single input needs no name. It returns what the model returns.

    It was fitted to the `runs` at `points` (runs, inputs), with the inputs in `fixed` held there, and warns when asked
    outside `ranges`. `error` is the largest miss on `held_out` runs, in the model's unit, and `relative_error` the
    largest as a share of the run's value. If the outputs have names, `runs` and both errors are dictionaries.
    """

    kind: str
    ranges: Mapping[str, tuple[float, float]]
    fixed: Mapping[str, float] = field(default_factory=dict)
    points: Array = field(repr=False)
    runs: Any = field(repr=False)
    error: Any
    relative_error: Any
    held_out: int
    _record: Record | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # With a signature it is handed only its own variables, as any other function is.
        with contextlib.suppress(ValueError):  # a column's heading need not be a Python name
            by_name = inspect.Parameter.KEYWORD_ONLY
            first = inspect.Parameter.POSITIONAL_OR_KEYWORD if len(self.ranges) == 1 else by_name
            needed = [inspect.Parameter(name, first) for name in self.ranges]
            optional = [inspect.Parameter(name, by_name, default=value) for name, value in self.fixed.items()]
            self.__dict__["__signature__"] = inspect.Signature(needed + optional)

    def __call__(self, /, *single: Any, **inputs: Any) -> Any:
        points, shape = self._points(single, inputs)
        if places := self._places_outside(points):
            low, high = np.array(list(self.ranges.values())).T
            points = points.clip(low - _FARTHEST * (high - low), high + _FARTHEST * (high - low))
        for place in places:
            warnings.warn(f"The surface {place}. Its error there is unknown.", OutsideRange, stacklevel=2)
        shifts, twists = self._moves(is_outside=bool(places))
        values = np.empty((len(points), len(self._descriptions)))
        block = _SPLINE_BLOCK if self.kind == "spline" else _BLOCK
        for start in range(0, len(points), block):
            at = points[start : start + block]
            levels = levels_at(self._parts, at)
            for output, sign in shifts.items():
                levels[:, output] += sign * self._doubt(at, output)
            for output, sign in twists.items():
                levels[:, output] += sign * self._known.misses.pattern(at, output)
            values[start : start + block] = values_of(self._parts, levels)
        return shaped_like(self.runs, values, shape)

    def _moves(self, *, is_outside: bool) -> tuple[dict[int, float], dict[int, float]]:
        """The outputs that a trial now shifts, and those that it twists, each with its sign.

        A shift moves an output the same way everywhere. That cancels where one value of the surface is set against
        another, as when it is both measured and forecast. So each output is tried again, under a number of its own,
        with the pattern of its misses.
        """
        count = len(self._descriptions)
        remark = " but is asked outside its runs, where it may miss by far more" if is_outside else ""
        signs = [error_sign(self, number, text + remark) for number, text in enumerate(2 * self._descriptions)]
        shifts = {output: sign for output, sign in enumerate(signs[:count]) if sign}
        twists = {output: sign for output, sign in enumerate(signs[count:]) if sign}
        return shifts, twists

    def _points(self, single: tuple[Any, ...], inputs: dict[str, Any]) -> tuple[Array, tuple[int, ...]]:
        """The points (n, inputs) of a call, and the shape that they came in."""
        names = list(self.ranges)
        if single and (len(single) > 1 or len(names) > 1 or names[0] in inputs):
            raise InputError(f"The surface takes {', '.join(names)} once each, by name, as in surface({names[0]}=...).")
        inputs = inputs | dict(zip(names, single, strict=False))
        if set(inputs) - set(self.fixed) != set(names):
            raise InputError(f"The surface takes {', '.join(names)}; it got {', '.join(inputs) or 'nothing'}.")
        try:
            arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in inputs.values()))
        except (TypeError, ValueError) as error:
            raise InputError(f"The surface takes numbers, or arrays of one shape: {error}") from None
        columns = {name: array.reshape(-1) for name, array in zip(inputs, arrays, strict=True)}
        for name, value in self.fixed.items():
            if name in columns and not (is_same := np.abs(columns[name] - value) <= _SAME * abs(value)).all():
                raise InputError(
                    f"The surface was fitted with {name} fixed at {value:.10g}, and was asked for {name} = "
                    f"{columns[name][is_same.argmin()]:.10g}. Fit it again with a range for {name}.",
                    name,
                )
        if len(names) == 1:  # a view: millions of points are not copied
            return columns[names[0]][:, None], arrays[0].shape
        return np.array([columns[name] for name in names]).T, arrays[0].shape

    def _places_outside(self, points: Array) -> list[str]:
        """Each has the same words every time, so that a sampling run warns once and not for each batch."""
        if not len(points):
            return []
        places = []
        for (name, (low, high)), column in zip(self.ranges.items(), points.T, strict=True):
            least = column.min()
            most = column.max()
            if not (math.isfinite(least) and math.isfinite(most)):
                raise InputError(f"The surface was asked for {name} = {column[~np.isfinite(column)][0]}.", name)
            # Rounding is forgiven, but on a wide range a share of the width would swallow the small end.
            below, above = (_SAME * min(high - low, 1e3 * abs(end) or math.inf) for end in (low, high))
            if least < low - below or most > high + above:
                places.append(f"was fitted for {name} from {low:g} to {high:g}, and was asked outside that")
        if self._cloud and self._cloud.gaps(points).any():
            places.append(f"was asked for a combination of {self._inputs} that lies outside its runs")
        return places

    def _doubt(self, points: Array, output: int) -> Array:
        """How far an output may be wrong at `points`, on its scale: by the misses nearby, and by more off the runs."""
        misses = self._known.misses
        beyond = misses.beyond(points)
        if self._cloud:
            beyond = np.maximum(beyond, self._cloud.gaps(points))
        safety = _SAFETY_OF_FEW if self.kind == "bucher-bourgund" else _SAFETY
        # What a quadratic leaves out grows as the cube of the distance from its centre.
        grown = safety * misses.near(points, output) * (1 + beyond) ** 3
        # An unseen bend ends in another slope. If it grew on as the square, it would fail the safest points too.
        return grown + _UNSEEN_BEND * self._half_ranges[output] * np.minimum(beyond**2, beyond)

    @cached_property
    def _known(self) -> Record:
        """Without a record the fit is in the model's units, and the largest miss stands for all."""
        table = as_table(self.runs)
        if self._record and (record := self._record.of(table)):
            return record
        axes = tuple(Axis(*ends) for ends in self.ranges.values())
        layout = adaptive_layout(self.points, self.ranges) if self.kind == ADAPTIVE else axes
        misses = Misses(layout, self.points[:1], self._by_output(self.error)[None])
        scales = (Scale(axes),) * table.shape[1]
        return Record(table=table, scales=scales, misses=misses, shares=self._by_output(self.relative_error))

    def _by_output(self, given: Any) -> Array:
        if isinstance(self.runs, Mapping):
            return np.concatenate([np.full(block[0].size, given[name]) for name, block in self.runs.items()])
        return np.full(self.runs[0].size, given)

    @cached_property
    def _parts(self) -> list[Part]:
        return Fitter(self.kind, self.points, self._known.table).parts(self._known.scales)

    @cached_property
    def _half_ranges(self) -> Array:
        return np.ptp(levels_of(self._parts, self._known.table), axis=0) / 2

    @cached_property
    def _cloud(self) -> Cloud | None:
        may_leave_gaps = self._known.is_scattered and len(self.ranges) > 1
        return Cloud(self._known.misses.layout, self.points) if may_leave_gaps else None

    @cached_property
    def _inputs(self) -> str:
        *first, last = self.ranges
        return f"{', '.join(first)} and {last}" if first else last

    @cached_property
    def _labels(self) -> list[str]:
        """A name for each output; none for a lone number."""
        blocks = self.runs if isinstance(self.runs, Mapping) else {"output" if self.runs.ndim > 1 else "": self.runs}
        return [
            f"{name}{list(index) if index else ''}" for name in blocks for index in np.ndindex(blocks[name].shape[1:])
        ]

    @cached_property
    def _descriptions(self) -> list[str]:
        limit = " and holds only near its own design point" if self.kind == ADAPTIVE else ""
        return [
            f"{f'{label} of ' if label else ''}the {self.kind} surface of {self._inputs}, which misses its held-out "
            f"runs by up to {_percent(share)} %{limit}"
            for label, share in zip(self._labels, self._known.shares, strict=True)
        ]

    def plot(self) -> Any:
        """A Matplotlib figure of the surface along each input, with the others at the middle of the runs.

        The band is the size of its error. Each named output has its own row, up to six.
        """
        layout = self._known.misses.layout
        middle = np.array([axis.values(np.zeros(1))[0] for axis in layout])
        slices = []
        for number, (name, axis) in enumerate(zip(self.ranges, layout, strict=True)):
            points = np.tile(middle, (101, 1))
            points[:, number] = axis.values(np.linspace(-1, 1, 101))
            levels = levels_at(self._parts, points)
            doubts = np.column_stack([self._doubt(points, output) for output in range(levels.shape[1])])
            curves = (shaped_like(self.runs, values_of(self._parts, levels + k * doubts), (101,)) for k in (0, -1, 1))
            slices.append(Slice(name, points[:, number], *curves))
        runs = (self.points[:, 0], self.runs) if len(self.ranges) == 1 else None
        held = "".join(f", {name} = {value:g}" for name, value in self.fixed.items())
        return plot_slices(f"{self.kind}{held}", slices, self.error, self.held_out, runs)

    def save(self, path: str | Path) -> None:
        """Write a JSON file for `read_surface`. It holds the runs, which are fitted again when it is read."""
        public = {item.name: getattr(self, item.name) for item in fields(self) if not item.name.startswith("_")}
        write_file(path, public, self._known)


def read_surface(path: str | Path) -> ResponseSurface:
    """A surface from the file that its `save` wrote."""
    public, record = read_file(path)
    return ResponseSurface(**public, _record=record)


def adaptive_layout(points: Array, ranges: Mapping[str, tuple[float, float]]) -> Axes:
    """The region in which an adaptive surface is checked, from its runs one deviation either side of the centre."""
    layout = []
    for column, ends in zip(points.T, ranges.values(), strict=True):
        axis = axis_through(float(column.min()), float(column[0]), float(column.max()))
        has_moved = axis.low < axis.high  # a discrete variable may not
        layout.append(axis.stretched(ADAPTIVE_REACH) if has_moved else Axis(*ends))
    return tuple(layout)


def _percent(share: float) -> str:
    return f"{100 * share:,.0f}" if share >= 0.1 else f"{100 * share:.2g}"
