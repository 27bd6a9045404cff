"""A response surface through runs that were made elsewhere."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from femcore.errors import InputError, suggest
from reliability.surfaces.checking import Runs, checked_surface
from reliability.surfaces.fits import ADAPTIVE, FLEXIBLE, MOST_RUNS, check_kind, least_runs, polynomial_terms
from reliability.surfaces.fitted import ResponseSurface
from reliability.surfaces.record import as_table
from reliability.surfaces.scales import Axes, axis_of, scaled, straightened
from reliability.variables.distributions import Array

_SPARE_RUNS = 2  # beyond those that the fit needs; with fewer there is no error to speak of
_DEGENERATE = 1e-5  # a least singular value below this share of the largest is a table's rounding
_SAME_POINT = 1e-9  # of a range


def fit_surface(inputs: Any, outputs: Any, *, kind: str = "quadratic") -> ResponseSurface:
    """A surface through runs made elsewhere, such as by another finite-element program. The units are the table's.

    `inputs` is a dictionary of columns or a pandas table, with a row for each run. `outputs` is a column, or a
    dictionary or table of named ones; or else the name, or a list of the names, of columns among `inputs`. The kinds
    are those of `response_surface`, but for the adaptive one. The error comes from cross-validation: each run is
    predicted by a fit that leaves it out.
    """
    columns = _columns(inputs, "inputs")
    values = _outputs(outputs, columns)
    check_kind(kind, len(columns), "inputs")
    if kind == ADAPTIVE:
        raise InputError(f'An {ADAPTIVE} surface chooses its own runs. Use kind="quadratic".', "kind")
    columns = {name: _numbers(column, f"input {name!r}", "inputs") for name, column in columns.items()}
    _check_lengths(columns, values)
    _check_rows(inputs, outputs)
    runs = Runs(points=np.column_stack(list(columns.values())), values=values)
    _check_count(kind, *runs.points.shape)
    for name, column in columns.items():
        if not np.ptp(column):
            raise InputError(f"The input {name!r} is {column[0]:g} in every run. Leave that column out.", "inputs")
    layout = tuple(axis_of(column) for column in columns.values())
    _check_repeats(list(columns), layout, runs)
    _check_spread(kind, list(columns), layout, runs.points)
    if kind == "spline":
        runs = runs.rows(runs.points[:, 0].argsort())
    ranges = {name: (axis.low, axis.high) for name, axis in zip(columns, layout, strict=True)}
    return checked_surface(kind, ranges, {}, layout, runs, None)


def _is_table(given: Any) -> bool:
    return isinstance(given, Mapping) or hasattr(given, "columns")


def _columns(table: Any, argument: str) -> dict[str, Any]:
    names = list(table) if _is_table(table) else []
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(
            f'{argument} must be a table whose columns each have their own name, as in {{"depth": [0.1, 0.2, 0.4]}}.',
            argument,
        )
    return {name: table[name] for name in names}


def _outputs(outputs: Any, columns: dict[str, Any]) -> Any:
    """The outputs as numbers. Those that are given by name are taken out of `columns`."""

    def taken(name: str) -> Any:
        if name not in columns:
            raise InputError(f"The table has no column {name!r}. {suggest(name, columns)}", "outputs")
        return columns.pop(name)

    if isinstance(outputs, str):
        return _numbers(taken(outputs), f"output {outputs!r}", "outputs")
    if isinstance(outputs, list | tuple) and outputs and all(isinstance(name, str) for name in outputs):
        outputs = {name: taken(name) for name in dict.fromkeys(outputs)}
    if not _is_table(outputs):
        names = [getattr(outputs, "name", None)]
        values: Any = _numbers(outputs, "output", "outputs")
    else:
        named = _columns(outputs, "outputs")
        names = list(named)
        values = {name: _numbers(column, f"output {name!r}", "outputs") for name, column in named.items()}
    for name in names:
        if name in columns:
            raise InputError(f"{name!r} is both an input and an output. Leave it out of the inputs.", "inputs")
    return values


def _numbers(column: Any, label: str, argument: str) -> Array:
    try:
        values: Array = np.ma.filled(np.ma.array(column, dtype=float), np.nan).copy()
    except (TypeError, ValueError) as error:
        raise InputError(f"The {label} must be a column of numbers: {error}.", argument) from None
    if not values.ndim or not values.size or (values.ndim > 1 and argument == "inputs"):
        raise InputError(f"The {label} must be a column with a number for each run; not {column!r:.60}.", argument)
    if not np.isfinite(values).all():
        place = tuple(np.argwhere(~np.isfinite(values))[0])
        raise InputError(
            f"The {label} is {values[place]} in row {place[0]}, counted from 0. Mend that run, or leave it out.",
            argument,
        )
    return values


def _check_lengths(columns: Mapping[str, Array], values: Any) -> None:
    named = values if isinstance(values, Mapping) else {"the output": values}
    lengths = {name: len(column) for name, column in {**columns, **named}.items()}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"Every column needs one row for each run, but {counts}.", "outputs")


def _check_rows(*tables: Any) -> None:
    """Rows are paired by their place. pandas would pair them by their labels, so the two must agree."""
    parts = [part for table in tables for part in (table.values() if isinstance(table, Mapping) else [table])]
    labels = [part.index for part in parts if hasattr(part, "iloc")]
    if not all(item.equals(labels[0]) for item in labels):
        raise InputError("The columns label their rows differently. Join them into one table first.", "outputs")


def _check_count(kind: str, count: int, dim: int) -> None:
    least = least_runs(kind, dim) + _SPARE_RUNS
    if count < least:
        raise InputError(
            f"{count} runs are too few: a {kind} surface of {dim} input{'s' if dim > 1 else ''} needs {least} to be "
            "fitted and checked. Make more runs, or fit fewer inputs.",
            "inputs",
        )
    if count > MOST_RUNS:
        raise InputError(f"{count} runs are too many; the limit is {MOST_RUNS}. Keep an even share of them.", "inputs")


def _check_repeats(names: list[str], layout: Axes, runs: Runs) -> None:
    """A run's twin would predict it perfectly, and so hide the error."""
    seen: dict[tuple[float, ...], int] = {}
    for row, place in enumerate((scaled(layout, runs.points) / _SAME_POINT).round().tolist()):
        first = seen.setdefault(tuple(place), row)
        if first != row:
            point = ", ".join(f"{name} = {value:g}" for name, value in zip(names, runs.points[row], strict=True))
            agree = np.array_equal(*as_table(runs.values)[[first, row]])
            way_out = "Keep one." if agree else "Their outputs differ: add the input that differs, or keep their mean."
            raise InputError(f"Rows {first} and {row}, counted from 0, repeat the point {point}. {way_out}", "inputs")


def _check_spread(kind: str, names: list[str], layout: Axes, points: Array) -> None:
    for axes in dict.fromkeys([straightened(layout), layout]):
        at = scaled(axes, points)
        _, spreads, directions = np.linalg.svd(at - at.mean(axis=0), full_matrices=False)
        if spreads[-1] < _DEGENERATE * spreads[0]:
            tied = " and ".join(name for name, share in zip(names, directions[-1], strict=True) if abs(share) > 0.01)
            raise InputError(
                f"The inputs {tied} move together in these runs, so their effects cannot be told apart. Leave one "
                "out, or add runs that vary them separately.",
                "inputs",
            )
    for name, column in zip(names, points.T, strict=True):
        if len(np.unique(column)) < 3:
            raise InputError(
                f"The input {name!r} has only two values, so nothing shows what happens between them. Add runs at a "
                "third, or fit a surface for each.",
                "inputs",
            )
    if kind in (*FLEXIBLE, "spline"):
        return
    basis, spreads, _ = np.linalg.svd(polynomial_terms(kind, len(names))(at), full_matrices=False)
    if spreads[-1] < _DEGENERATE * spreads[0]:
        raise InputError(
            f"These runs do not fix every term of a {kind} surface, as when only one input is varied at a time. Add "
            'runs that vary the inputs together, or use kind="gaussian process".',
            "inputs",
        )
    leverages = (basis**2).sum(axis=1)
    if leverages.max() > 1 - _DEGENERATE:
        raise InputError(
            f"Row {leverages.argmax()}, counted from 0, alone fixes a term of the {kind} surface, so nothing can "
            "check that term. Add a run like it.",
            "inputs",
        )
