"""Running a costly model over its ranges, to make a response surface."""

import contextlib
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.failure.functions import names_taken
from reliability.jobs.batch import Batch
from reliability.surfaces.adaptive import REACH, adaptive_runs
from reliability.surfaces.checking import Runs, checked_surface
from reliability.surfaces.fits import ADAPTIVE, check_kind, design
from reliability.surfaces.fitted import ResponseSurface, adaptive_layout
from reliability.surfaces.scales import Axis, axis_over, axis_through, straightened, unscaled
from reliability.variables.distributions import Array, from_normal, is_random, whole_number


def response_surface(
    model: Callable[..., Any],
    ranges: Mapping[str, Any],
    *,
    kind: str = "quadratic",
    runs: int | None = None,
    held_out: int = 10,
    workers: int = 1,
    scheduler: str | None = None,
    batch: Batch | None = None,
    label: str = "Response surface",
) -> ResponseSurface:
    """Fit a surface to `model`, which takes one number for each name, and returns one, several, or a dictionary.

    Each of `ranges` is (low, high); a distribution, which stands for five deviations either side of its median; or a
    fixed number. Inputs and outputs are fitted in logarithms where that predicts left-out runs better. The model runs
    `runs` times for the fit and `held_out` times for its error, on `workers` processes or through a Dask `scheduler`.

    "quadratic" is least squares with cross terms; "bucher-bourgund" passes through the centre and two points on each
    axis; "spline" interpolates in one variable; "polynomial chaos" and "gaussian process" follow any smooth model.
    "adaptive bucher-bourgund" takes a limit state and distributions, and moves its runs to the design point.
    """
    if not isinstance(ranges, Mapping) or not all(isinstance(name, str) for name in ranges):
        raise InputError('ranges must map names to ranges, as in {"depth": (0.001, 0.002)}.', "ranges")
    if batch is not None and (workers != 1 or scheduler is not None):
        raise InputError("A batch brings its own workers. Leave out batch, or workers and scheduler.", "batch")
    fixed = {name: np.array(item).item() for name, item in ranges.items() if _is_fixed(item)}
    axes = {name: _axis(name, item) for name, item in ranges.items() if name not in fixed}
    check_kind(kind, len(axes))
    box = {name: (axis.low, axis.high) for name, axis in axes.items()}
    # Bucher and Bourgund's surface needs every run, so none is left to judge another scale.
    layout = straightened(list(axes.values())) if "bucher" in kind else tuple(axes.values())
    names = names_taken(model, ranges)
    count = None if runs is None else whole_number("runs", runs, 1)
    is_skewed = layout != straightened(layout)
    fitted, checks = design(kind, len(box), count, whole_number("held_out", held_out, 1), is_skewed=is_skewed)
    with contextlib.nullcontext(batch) if batch else Batch(workers=workers, scheduler=scheduler) as pool:

        def run(points: Array) -> Runs:
            rows = [dict(zip(box, point, strict=True)) | fixed for point in points.tolist()]
            inputs = [{name: row[name] for name in ranges if name in names} for row in rows]
            outputs = pool.map(_run_once, [{"model": model, "inputs": item} for item in inputs], label)
            return Runs(points=points, values=_stacked(outputs, inputs))

        if kind == ADAPTIVE:
            box, used, held = adaptive_runs(run, {name: ranges[name] for name in box}, box, checks)
            layout = adaptive_layout(used.points, box)
        else:
            made = run(unscaled(layout, np.vstack([fitted, checks])))
            used = made.rows(slice(len(fitted)))
            held = made.rows(slice(len(fitted), None))
    return checked_surface(kind, box, fixed, layout, used, held)


def _is_fixed(given: Any) -> bool:
    return isinstance(given, Real) and math.isfinite(given)


def _axis(name: str, given: Any) -> Axis:
    """The axis along which an input's runs are spread evenly."""
    median = None
    try:
        if is_random(given):
            low, median, high = map(float, from_normal(given, np.array([-REACH, 0, REACH])))
        else:
            low, high = map(float, () if isinstance(given, str) else given)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise InputError(
            f"The range of {name!r} is {given!r:.200}; give a low end and a higher one, a distribution of one number, "
            "or a fixed number.",
            "ranges",
        )
    return axis_over(low, high) if median is None else axis_through(low, median, high)


def _run_once(model: Callable[..., Any], inputs: Mapping[str, float]) -> Any:
    """One run, checked where it is made, so that a fault ends the batch at once and is never stored."""
    try:
        returned = model(**inputs)
    except Exception as error:
        error.add_note(f"The model was run at {_described(inputs)}.")
        raise
    if not isinstance(returned, Mapping):
        return _numbers(returned, "", inputs)
    if not returned or not all(isinstance(name, str) for name in returned):
        raise InputError(f'The model returned {returned!r:.60}; name its outputs by text, as in {{"k": 1.2}}.')
    return {name: _numbers(value, f"{name} = ", inputs) for name, value in returned.items()}


def _numbers(returned: Any, label: str, inputs: Mapping[str, float]) -> Array:
    try:
        values = None if returned is None or np.iscomplexobj(returned) else np.array(returned, dtype=float)
    except (TypeError, ValueError):
        values = None
    if values is None:
        raise InputError(
            "The model must return a number, several, or a dictionary of them; it returned "
            f"{label}{returned!r:.60} at {_described(inputs)}."
        )
    if not (values.size and np.isfinite(values).all()):
        raise InputError(
            f"The model returned {label}{values} at {_described(inputs)}. Narrow the ranges to where it has an answer."
        )
    return values


def _stacked(outputs: list[Any], inputs: list[dict[str, float]]) -> Any:
    forms = [{n: x.shape for n, x in item.items()} if isinstance(item, dict) else item.shape for item in outputs]
    for output, form, point in zip(outputs, forms, inputs, strict=True):
        if form != forms[0]:
            raise InputError(
                f"The model must return the same outputs each time; it returned {_brief(outputs[0])} at "
                f"{_described(inputs[0])}, but {_brief(output)} at {_described(point)}."
            )
    if isinstance(outputs[0], dict):
        return {name: np.array([output[name] for output in outputs]) for name in outputs[0]}
    return np.array(outputs)


def _brief(output: Any) -> str:
    if isinstance(output, dict):
        return " and ".join(f"{name!r} ({_brief(value)})" for name, value in output.items())
    return f"an array of shape {output.shape}" if output.ndim else "a number"


def _described(inputs: Mapping[str, float]) -> str:
    """With every digit, so that the run can be made again."""
    return ", ".join(f"{name} = {value!r}" for name, value in inputs.items())
