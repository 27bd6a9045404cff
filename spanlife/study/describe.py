"""A study's inputs as plain data: for results.json, for the report's list, and for varying them one at a time."""

import dataclasses
import functools
import inspect
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from femcore.inputs import Unit, assumptions
from reliability.plans.marks import NamedValues
from reliability.variables.distributions import is_random, median_of, parameters
from spanlife.report.numbers import Display, number

Path = tuple[str | int, ...]
_LONGEST_LISTED = 500
_UNITLESS = ("sigma", "shape", "s", "a", "b", "c")


def plain_data(value: Any) -> Any:
    """Strict JSON data. Numbers that are not finite become null."""
    if isinstance(value, np.ndarray | np.generic):
        return plain_data(value.tolist())
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(item) for item in value]
    return value if value is None or isinstance(value, int | str) else describe(value)


def describe(item: Any) -> Any:
    """Inputs as JSON data, in SI. Long arrays are given by their size."""
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        values = {field.name: describe(getattr(item, field.name)) for field in dataclasses.fields(item)}
        marked = {"assumed": dict(assumptions(item))} if assumptions(item) else {}
        return {"type": type(item).__name__, **values, **marked}
    if is_random(item):
        return plain_data(parameters(item))
    if isinstance(item, np.ndarray | list | tuple) and len(item) > _LONGEST_LISTED:
        return f"{len(item)} values"
    if isinstance(item, Mapping):
        return {str(key): describe(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [describe(value) for value in item]
    if item is None or isinstance(item, Real | str | np.ndarray | np.generic | range):
        return plain_data(item)
    return _function_text(item) if callable(item) else getattr(item, "__name__", None) or str(item)


def _function_text(function: Any) -> str:
    """Its name, or else what it takes. Its own text would hold an address that differs from run to run."""
    name = getattr(function, "__name__", type(function).__name__)
    if name != "<lambda>":
        return name
    return f"a function of {', '.join(inspect.signature(function).parameters) or 'nothing'}"


@dataclass(frozen=True)
class Entry:
    """One input: where it stands in the study, its SI `unit`, and its `note` if it was marked as assumed."""

    path: Path
    value: Any
    unit: str
    note: str | None

    @property
    def name(self) -> str:
        return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path).lstrip(".")

    @property
    def is_group(self) -> bool:
        """Whether its parts are entries of their own."""
        items = self.value if isinstance(self.value, tuple) else (self.value,)
        return any(_has_parts(item) for item in items)

    def text(self, display: Display) -> str:
        if is_random(self.value):
            name, size = display.unit(self.unit, median_of(self.value))
            given = parameters(self.value)
            kind = given.pop("distribution").replace("_", "-")
            shown = [
                f"{key} {number(value)}" if key in _UNITLESS else f"{key} {number(value / size)} {name}".strip()
                for key, value in given.items()
            ]
            return f"{kind}: {', '.join(shown)}"
        if isinstance(self.value, Real) and not isinstance(self.value, bool):
            return display(float(self.value), self.unit, 6)
        if isinstance(self.value, NamedValues):
            return ", ".join(self.value)
        if callable(self.value):
            return _function_text(self.value)
        if self.is_group:
            return ", ".join(type(item).__name__ for item in np.atleast_1d(np.array(self.value, dtype=object)))
        text = str(describe(self.value))
        return text if len(text) <= 200 else text[:197] + "..."


@functools.cache
def _units(kind: type) -> dict[str, str]:
    def symbol(hint: Any) -> str:
        if isinstance(hint, Unit):
            return hint.symbol
        return next(filter(None, map(symbol, typing.get_args(hint))), "")

    try:
        return {name: symbol(hint) for name, hint in typing.get_type_hints(kind, include_extras=True).items()}
    except NameError:
        return {}


def _has_parts(item: Any) -> bool:
    """A function has none, even if it is a response surface with all its runs."""
    is_built = dataclasses.is_dataclass(item) and not is_random(item) and not callable(item)
    return is_built or isinstance(item, NamedValues)


def entries(item: Any, path: Path = ()) -> Iterator[Entry]:
    """Every input of a study, depth first."""
    if isinstance(item, tuple) and len(item) <= _LONGEST_LISTED:
        for index, part in enumerate(item):
            if str(index) in assumptions(item):
                yield Entry((*path, index), part, "", assumptions(item)[str(index)])
            yield from entries(part, (*path, index))
    elif isinstance(item, NamedValues):
        for name, value in item.items():
            yield Entry((*path, name), value, "", assumptions(item).get(name))
            yield from entries(value, (*path, name))
    elif _has_parts(item):
        kind: Any = type(item)
        for field in dataclasses.fields(item):
            value = getattr(item, field.name)
            unit = _units(kind).get(field.name, "")
            yield Entry((*path, field.name), value, unit, assumptions(item).get(field.name))
            yield from entries(value, (*path, field.name))


def with_value(item: Any, path: Path, value: Any) -> Any:
    """A copy of a study with the input at `path` replaced, and checked again."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        return (*item[:step], with_value(item[step], rest, value), *item[step + 1 :])
    if isinstance(item, NamedValues):
        return item | {step: with_value(item[step], rest, value)}
    return dataclasses.replace(item, **{step: with_value(getattr(item, step), rest, value)})
