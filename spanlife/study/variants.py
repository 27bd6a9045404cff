"""A study again, with each assumed input changed in turn."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Generic, TypeVar

from femcore.errors import Error
from reliability.variables.distributions import Scaled, is_random
from spanlife.study.describe import Entry, entries, with_value

S = TypeVar("S")


@dataclass(frozen=True)
class Variant(Generic[S]):
    """The `study` after a `change` to one assumed input; None if the input cannot be varied."""

    entry: Entry
    change: str
    study: S | None


def variants(study: S, left_out: Mapping[str, Any] | None = None) -> list[Variant[S]]:
    """Numbers and distributions go up by 10 %, or else down. `left_out` gives the empty value of other inputs."""
    return [_variant(study, entry, left_out or {}) for entry in entries(study) if entry.note is not None]


def _variant(study: S, entry: Entry, left_out: Mapping[str, Any]) -> Variant[S]:
    value: Any = entry.value
    trials: dict[str, Any] = {}
    if entry.name in left_out:
        trials = {"left out": left_out[entry.name]}
    elif is_random(value):
        trials = {"up 10 %": Scaled(value, 1.1), "down 10 %": Scaled(value, 0.9)}
    elif isinstance(value, Real) and not isinstance(value, bool):
        trials = {"up 10 %": 1.1 * value, "down 10 %": 0.9 * value, "up by 1": value + 1}
    for change, new in trials.items():
        try:
            return Variant(entry, change, with_value(study, entry.path, new))
        except Error:
            continue
    return Variant(entry, "not varied", None)
