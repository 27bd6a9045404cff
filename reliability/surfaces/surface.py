"""Response surfaces: cheap stand-ins for a costly model, each with its error on runs that it was not fitted to."""

import json
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from femcore.errors import ConvergenceError, InputError, suggest, writing
from reliability.failure.limit_state import LimitState, OutsideRange, names_taken
from reliability.failure.regions import Regions, lengths, probes
from reliability.jobs.batch import Batch
from reliability.surfaces.fits import ADAPTIVE, KINDS, design, fit, star
from reliability.surfaces.trial import error_sign
from reliability.variables.distributions import Array, from_normal, is_random, whole_number
from reliability.variables.space import Space

FORMAT = 1
_REACH = 5.0  # a distribution given as a range stands for this many deviations either side
_BLOCK = 4096


@dataclass(frozen=True, eq=False, kw_only=True)
class ResponseSurface:
    """Call it with arrays by name. `error` is the largest miss on `held_out` runs, in the model's unit.

    It was fitted to the `runs` at `points` (runs, inputs), and warns when asked outside `ranges`.
    """

    kind: str
    ranges: Mapping[str, tuple[float, float]]
    points: Array = field(repr=False)
    runs: Array = field(repr=False)
    error: float
    relative_error: float
    held_out: int

    def __call__(self, /, **inputs: Any) -> Array:
        if set(inputs) != set(self.ranges):
            raise InputError(f"The surface takes {', '.join(self.ranges)}; it got {', '.join(inputs) or 'nothing'}.")
        try:
            columns = np.broadcast_arrays(*(np.asarray(inputs[name], dtype=float) for name in self.ranges))
        except (TypeError, ValueError) as error:
            raise InputError(f"The surface takes numbers, or arrays of one shape: {error}") from None
        at = self._scaled(np.stack([column.ravel() for column in columns], axis=1))
        if not (inside := np.abs(at) <= 1 + 1e-9).all():
            self._outside(at, (~inside).sum(axis=0))
        parts = [self._fitted(at[start : start + _BLOCK]) for start in range(0, len(at), _BLOCK)]
        values = np.concatenate(parts or [np.empty((0, self.runs[0].size))])
        description = (
            f"the {self.kind} surface of {' and '.join(self.ranges)}, "
            f"which misses its held-out runs by up to {100 * self.relative_error:.3g} %"
        )
        for output in range(values.shape[1]):
            if sign := error_sign(self, output, description):
                values[:, output] += sign * self.error
        return values.reshape(columns[0].shape + self.runs.shape[1:])

    def _outside(self, at: Array, strays: Array) -> None:
        for (name, (low, high)), column, is_stray in zip(self.ranges.items(), at.T, strays, strict=True):
            if not np.isfinite(column).all():
                raise InputError(f"The surface was asked for {name} = {column[~np.isfinite(column)][0]}.", name)
            if is_stray:
                # The same words each time, so that a sampling run warns once and not for each batch.
                message = f"The surface was fitted for {name} from {low:g} to {high:g}, and was asked outside that."
                warnings.warn(f"{message} Its error there is unknown.", OutsideRange, stacklevel=3)

    def _scaled(self, points: Array) -> Array:
        low, high = np.array(list(self.ranges.values())).T
        return (2 * points - low - high) / (high - low)

    @cached_property
    def _fitted(self) -> Callable[[Array], Array]:
        return fit(self.kind, self._scaled(self.points), self.runs.reshape(len(self.runs), -1))

    def plot(self) -> Any:
        """A Matplotlib figure of the surface along each input, with the others at the middle of their ranges."""
        from matplotlib.figure import Figure

        middle = {name: (low + high) / 2 for name, (low, high) in self.ranges.items()}
        across, down = min(len(middle), 4), (len(middle) + 3) // 4
        figure = Figure(figsize=(1 + 2.6 * across, 0.4 + 2.6 * down), layout="constrained")
        for place, (name, ends) in enumerate(self.ranges.items(), 1):
            axes, line = figure.add_subplot(down, across, place, xlabel=name), np.linspace(*ends, 101)
            axes.plot(line, self(**middle | {name: line}).reshape(101, -1))
            axes.sharey(figure.axes[0])
        figure.suptitle(f"{self.kind}: largest miss {self.error:.2g} on {self.held_out} other runs", fontsize=10)
        return figure

    def save(self, path: str | Path) -> None:
        """Write a JSON file for `read_surface`. It holds the runs, which are fitted again when it is read."""
        content = {"format": FORMAT} | {item.name: getattr(self, item.name) for item in fields(self)}
        path = Path(path)
        partial = path.with_name(f".{path.name}.{os.getpid()}")
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_text(json.dumps(content, default=np.ndarray.tolist), encoding="utf-8")
            partial.replace(path)


def read_surface(path: str | Path) -> ResponseSurface:
    """A surface from the file that its `save` wrote."""
    try:
        content = json.loads(Path(path).read_bytes())
        if (version := content["format"]) != FORMAT:
            raise InputError(f"its format is {version!r}, and this version of spanlife reads {FORMAT}")
        kind, ranges = content["kind"], _checked_ranges(content["kind"], content["ranges"])
        points, runs = np.array(content["points"], float), np.array(content["runs"], float)
        errors = float(content["error"]), float(content["relative_error"])
        if points.shape != (len(runs), len(ranges)) or not np.isfinite([*points.flat, *runs.flat, *errors]).all():
            raise InputError("its runs are incomplete")
        design(kind, len(ranges), len(runs), 1)
        if kind == "spline" and (np.diff(points[:, 0]) <= 0).any():
            raise InputError("its points are out of order")
        held_out = whole_number("held_out", content["held_out"], 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (KeyError, TypeError, ValueError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is not a saved response surface: {reason}. Save it again.") from None
    return ResponseSurface(
        kind=kind, ranges=ranges, points=points, runs=runs, error=errors[0], relative_error=errors[1], held_out=held_out
    )


def response_surface(
    model: Callable[..., Any],
    ranges: Mapping[str, Any],
    *,
    kind: str = "quadratic",
    runs: int | None = None,
    held_out: int = 10,
    batch: Batch | None = None,
    label: str = "Response surface",
) -> ResponseSurface:
    """Fit a surface to `model`, which takes one number for each name and returns one or several.

    Each of `ranges` is (low, high), or a distribution, which stands for five deviations either side of its median.
    "quadratic" is least squares with cross terms; "bucher-bourgund" passes through the centre and two points on each
    axis; "spline" interpolates in one variable; "polynomial chaos" and "gaussian process" follow any smooth model.
    "adaptive bucher-bourgund" takes a limit state and distributions, and moves its runs to the design point.
    """
    box = _checked_ranges(kind, ranges)
    names = names_taken(model, box)
    count = None if runs is None else whole_number("runs", runs, 1)
    fitted, checks = design(kind, len(box), count, whole_number("held_out", held_out, 1))

    def run(points: Array) -> Array:
        jobs = [{name: x for name, x in zip(box, point.tolist(), strict=True) if name in names} for point in points]
        return _checked_outputs((batch or Batch()).map(model, jobs, label), jobs)

    if kind == ADAPTIVE:
        return _adaptive(run, ranges, box, checks)
    low, high = np.array(list(box.values())).T
    points = (low + high) / 2 + np.vstack([fitted, checks]) * (high - low) / 2
    values, count = run(points), len(fitted)
    return _with_errors(_unchecked(kind, box, points[:count], values[:count]), points[count:], values[count:])


def _checked_ranges(kind: str, ranges: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    if kind not in KINDS:
        raise InputError(f"There is no surface of kind {kind!r}. {suggest(kind, KINDS)}", "kind")
    if not isinstance(ranges, Mapping):
        raise InputError('ranges must map names to ranges, as in {"depth": (0.001, 0.002)}.', "ranges")
    if not ranges or (kind == "spline" and len(ranges) > 1):
        raise InputError(f"A {kind} surface cannot be fitted over {len(ranges)} variables.", "ranges")
    box = {}
    for name, given in ranges.items():
        try:
            low, high = map(float, from_normal(given, np.array([-_REACH, _REACH])) if is_random(given) else given)
        except (TypeError, ValueError):
            low = high = np.nan
        if not -np.inf < low < high < np.inf:
            raise InputError(f"The range of {name!r} is {given!r}; give a low end and a higher one.", "ranges")
        box[name] = low, high
    return box


def _checked_outputs(outputs: list[Any], jobs: list[dict[str, float]]) -> Array:
    try:
        values = np.array(outputs, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"The model must return a number, or equally many each time; not {outputs[0]!r:.60}."
        ) from None
    for job, value in zip(jobs, values, strict=True):
        if not (value.size and np.isfinite(value).all()):
            raise InputError(f"The model returned {value} at {job}. Narrow the ranges to where it has an answer.")
    return values


def _unchecked(kind: str, box: Mapping[str, tuple[float, float]], points: Array, runs: Array) -> ResponseSurface:
    return ResponseSurface(kind=kind, ranges=box, points=points, runs=runs, error=0, relative_error=0, held_out=0)


def _with_errors(surface: ResponseSurface, points: Array, values: Array) -> ResponseSurface:
    misses = np.abs(surface(**dict(zip(surface.ranges, points.T, strict=True))) - values)
    # A margin is near zero by design, so its miss is set against its largest value.
    sizes = np.abs(values).max() if surface.kind == ADAPTIVE else np.abs(values)
    relative = misses / np.maximum(sizes, 1e-12 * misses + 1e-300)
    checked = replace(surface, error=float(misses.max()), relative_error=float(relative.max()), held_out=len(points))
    checked.__dict__["_fitted"] = surface._fitted
    return checked


def _adaptive(
    run: Callable[[Array], Array], variables: Mapping[str, Any], box: dict[str, tuple[float, float]], checks: Array
) -> ResponseSurface:
    """Bucher and Bourgund's iteration: fit about a centre, find the surface's design point, move the centre to it.

    The runs stand one deviation from the centre, and the held-out ones within 1.5 of the last design point.
    """
    if not all(map(is_random, variables.values())):
        raise InputError(f"An {ADAPTIVE} surface needs a distribution for each input, not a range.", "ranges")
    space, centre, history = Space(variables), np.zeros(len(box)), list[float]()

    def physical(u: Array) -> Array:
        return np.column_stack(list(space.values(u).values()))

    for _ in range(12):
        points = physical(centre + star(space.dim))
        if (values := run(points)).ndim > 1:
            raise InputError(f"An {ADAPTIVE} surface follows one margin; the model returns {values[0].size} values.")
        found = _design_point(_unchecked(ADAPTIVE, box, points, values), space, centre)
        history.append(float(lengths(found)))
        if lengths(found - centre) < 0.1 or (
            lengths(found - centre) < 0.5 and abs(history[-1] - lengths(centre)) < 0.01
        ):
            ends = physical(np.array([np.minimum(found - 3, -_REACH), np.maximum(found + 3, _REACH)]))
            box = {name: (low, high) for name, (low, high) in zip(box, ends.T.tolist(), strict=True)}
            held = physical(found + 1.5 * checks)
            return _with_errors(_unchecked(ADAPTIVE, box, points, values), held, run(held))
        # A quadratic is not trusted far from its runs, and later steps are damped against swinging.
        step = found - centre
        centre = centre + step * min(1.0 if len(history) < 4 else 0.5, 6 / float(lengths(step)))
    last = ", ".join(f"{beta:.2f}" for beta in history[-3:])
    raise ConvergenceError(
        f'The design point had not settled after 12 surfaces (β = {last}). Try failure_probability(method="kriging").'
    )


def _design_point(surface: ResponseSurface, space: Space, centre: Array) -> Array:
    """The surface's design point, sought from its centre; or, if it never reaches zero, a step down its slope."""
    regions = Regions(LimitState(surface, space, 10**7), np.random.default_rng(0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OutsideRange)
        regions.state.reversed = bool(regions.state(0 * centre[None])[0] < 0)
        if not len(regions.start_from(centre[None], failed=False)):
            regions.follow(probes(regions.state, 3.0, 300, regions.rng), 10**5)
    if len(points := regions.design_points):
        return points[lengths(points - centre).argmin()]
    ahead, behind = np.split(surface.runs[1:] * np.sign(surface.runs[0]), 2)
    if not (ahead - behind).any():
        raise ConvergenceError("The model has no slope at the centre of its runs, so there is no design point to seek.")
    return centre + 2 * (behind - ahead) / lengths(behind - ahead)
