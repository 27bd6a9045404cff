"""Frozen inputs that are checked when built, with messages that name the likely slip."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, dataclass_transform

import numpy as np
import pydantic
from numpy.typing import NDArray

from femcore.errors import Error, InputError, suggest

T = TypeVar("T")
Array = NDArray[Any]

Positive = Annotated[float, pydantic.Field(gt=0)]
NonNegative = Annotated[float, pydantic.Field(ge=0)]
Share = Annotated[float, pydantic.Field(ge=0, le=1)]
Count = Annotated[int, pydantic.Field(ge=0)]

_CONFIG = pydantic.ConfigDict(extra="forbid", arbitrary_types_allowed=True, allow_inf_nan=False)
_SLIPS = {
    "m": {"mm": 1e-3, "um": 1e-6, "km": 1e3},
    "m²": {"mm**2": 1e-6},
    "Pa": {"MPa": 1e6, "GPa": 1e9},
    "Pa√m": {"MPa_sqrt_m": 1e6},
    "N": {"kN": 1e3, "MN": 1e6},
    "N/m": {"kN": 1e3},
    "kg/m": {"tonne": 1e3},
    "m²/s": {"mm**2": 1e-6},
    "m³/mol": {"mm**3": 1e-9},
    "kg/kg": {"wppm": 1e-6},
}


@dataclasses.dataclass(frozen=True)
class _Assumed:
    value: Any
    note: str


def assumed(value: T, note: str = "") -> T:
    """Mark an argument that no source gives. Reports list it, with how much it moves the answer."""
    return _Assumed(value, note)  # type: ignore[return-value]


def assumptions(item: object) -> Mapping[str, str]:
    """The arguments of a checked input that were marked as assumed, with their notes."""
    return getattr(item, "_assumptions", {})


def replace(item: T, /, **changes: Any) -> T:
    """A copy of an input with some arguments changed, and checked again. The others stay marked as assumed."""
    if not dataclasses.is_dataclass(item) or isinstance(item, type):
        raise InputError(f"replace needs an input such as a study; it got {type(item).__name__}.")
    kept = {name: assumed(getattr(item, name), note) for name, note in assumptions(item).items()}
    return dataclasses.replace(item, **(kept | changes))


@dataclasses.dataclass(frozen=True)
class Unit:
    """Annotation for a dimensional input: its SI unit and the range that makes physical sense."""

    symbol: str
    low: float = -np.inf
    high: float = np.inf

    def check(self, value: Any) -> Any:
        """Refuse a number, or a distribution whose median, lies outside the range."""
        if value is None:
            return value
        typical = float(value.median()) if hasattr(value, "median") else value
        if hasattr(value, "computeQuantile"):  # a distribution of OpenTURNS
            typical = float(value.computeQuantile(0.5)[0])
        if self.low <= typical <= self.high:
            return value
        shown = f"{typical:g} {self.symbol}".strip() + (" at its median" if typical is not value else "")
        for name, factor in _SLIPS.get(self.symbol, {}).items():
            if typical > 0 and self.low <= typical * factor <= self.high:
                raise ValueError(f"{shown}; did you mean {typical:g} * {name}?")
        raise ValueError(f"{shown}; it must lie between {self.low:g} and {self.high:g} {self.symbol}".strip() + ".")

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return pydantic.AfterValidator(self.check).__get_pydantic_core_schema__(source, handler)


WireDiameter = Annotated[float, Unit("m", 1e-4, 0.3)]
SteelStress = Annotated[float, Unit("Pa", 5e7, 6e9)]
Modulus = Annotated[float, Unit("Pa", 5e9, 1e12)]


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def checked(cls: type[T]) -> type[T]:
    """Make `cls` a frozen dataclass whose arguments are validated, raising `InputError` on a bad one.

    A keyword's default may be `assumed`; it is then marked as if the user had done so.
    """
    presumed = {name: value for name, value in vars(cls).items() if isinstance(value, _Assumed)}
    for name, default in presumed.items():
        setattr(cls, name, default.value)
    built: Any = pydantic.dataclasses.dataclass(cls, frozen=True, config=_CONFIG)
    validate: Callable[..., None] = built.__init__
    names = [field.name for field in dataclasses.fields(built)]

    @functools.wraps(validate)
    def init(self: Any, *args: Any, **kwargs: Any) -> None:
        notes = {}
        if presumed:
            kwargs = presumed | kwargs
        if _Assumed in map(type, (*args, *kwargs.values())):
            given = dict(zip(names, args, strict=False)) | kwargs
            notes = {name: value.note for name, value in given.items() if isinstance(value, _Assumed)}
            args, kwargs = tuple(map(_plain, args)), {name: _plain(value) for name, value in kwargs.items()}
        try:
            validate(self, *args, **kwargs)
        except pydantic.ValidationError as error:
            raise _explain(cls.__name__, names, error) from None
        if notes:
            object.__setattr__(self, "_assumptions", notes)

    built.__init__ = init
    return built


def checked_call(function: Callable[..., T]) -> Callable[..., T]:
    """Validate a function's arguments against its annotations, as `checked` does for a class."""
    names = list(inspect.signature(function).parameters)
    validated = pydantic.validate_call(config=_CONFIG)(function)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        try:
            return validated(*args, **kwargs)
        except pydantic.ValidationError as error:
            raise _explain(function.__qualname__, names, error) from None

    return call


def as_path(value: object) -> Path:
    """A file's name, given as text or as a path."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{value!r} is no path. Give the name of a file or folder.", "path")
    return Path(value)


def _plain(value: Any) -> Any:
    return value.value if isinstance(value, _Assumed) else value


def _explain(owner: str, names: list[str], error: pydantic.ValidationError) -> Error:
    # A misspelt argument also shows as a missing one; the misspelling is the cause.
    problems = sorted(error.errors(), key=lambda item: (item["type"] != "unexpected_keyword_argument",))
    problem = problems[0]
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, Error):
        return cause
    place, kind = problem["loc"], problem["type"]
    if kind == "unexpected_positional_argument":
        return InputError(f"{owner} takes these by name, as in name=value: {', '.join(names)}.")
    name = names[place[0]] if isinstance(place[0], int) else place[0]
    if kind == "unexpected_keyword_argument":
        return InputError(f"{owner} has no argument {name!r}. {suggest(name, names)}", name)
    if kind.startswith("missing") and len(place) == 1:
        return InputError(f"{owner} needs the argument {name!r}.")
    if isinstance(problem["input"], _Assumed):
        return InputError(f"{owner}: put assumed() around the whole of {name!r}, not around a part of it.", name)
    # Of a choice of types, the one that the value fits and whose own check it fails has the most to say.
    checks = (item.get("ctx", {}).get("error") for item in problems if item["loc"][0] == place[0])
    cause = cause or next(filter(None, checks), None)
    if cause is not None:
        return InputError(f"{owner}: {name} = {cause}", name)
    shown = repr(problem["input"])
    shown = shown if len(shown) <= 60 else shown[:57] + "..."
    wanted = dict.fromkeys(
        item["msg"].replace("Input should", "it must") for item in problems if item["loc"][0] == place[0]
    )
    verb = "=" if len(place) == 1 else "holds"
    return InputError(f"{owner}: {name} {verb} {shown}; {', or '.join(list(wanted)[:3])}.", name)
