"""A study again, with each assumed input changed in turn."""

from collections.abc import Callable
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


def variants(study: S, others: Callable[[Entry], dict[str, Any]] = lambda entry: {}) -> list[Variant[S]]:
    """Numbers and distributions go up by 10 %, or else down. For `others`, the study names values to try in turn."""
    marked = [entry for entry in entries(study) if entry.note is not None]
    return [variant(study, entry, usual_trials(entry.value) or others(entry)) for entry in marked]


def usual_trials(value: Any) -> dict[str, Any]:
    """The changes of a number or a distribution, by their descriptions. Anything else has none."""
    if is_random(value):
        return {"up 10 %": Scaled(value, 1.1), "down 10 %": Scaled(value, 0.9)}
    if isinstance(value, bool) or not isinstance(value, Real):
        return {}
    return {"up 10 %": 1.1 * value, "down 10 %": 0.9 * value, "up by 1": value + 1}


def variant(study: S, entry: Entry, trials: dict[str, Any]) -> Variant[S]:
    """The first of the `trials` that the study accepts for this input."""
    for change, new in trials.items():
        try:
            return Variant(entry, change, with_value(study, entry.path, new))
        except Error:
            continue
    return Variant(entry, "not varied", None)
