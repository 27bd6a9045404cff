"""The study again, with each assumed input changed in turn."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from femcore.errors import Error
from reliability.variables import Scaled, is_random
from spanlife.describe import Entry, Path, entries, with_value

if TYPE_CHECKING:
    from spanlife.studies.main_cable.study import MainCable


@dataclass(frozen=True)
class Variant:
    """The `study` after a `change` to one assumed input; None if the input cannot be varied."""

    entry: Entry
    change: str
    study: MainCable | None

    @property
    def subject(self) -> Path:
        """What it is measured on: ("plans", number), ("uninspected",), or () for the main forecast."""
        path = self.entry.path
        if path[0] == "plans":
            return path[:2] if len(path) > 1 else ("plans", 0)
        return path[:1] if path[0] == "uninspected" else ()


def variants(study: MainCable) -> list[Variant]:
    return [_variant(study, entry) for entry in entries(study) if entry.note is not None]


def _variant(study: MainCable, entry: Entry) -> Variant:
    value: Any = entry.value
    trials: dict[str, Any]
    if entry.path in (("evidence",), ("plans",), ("uninspected",)):
        trials = {"left out": None if entry.path == ("uninspected",) else ()}
    elif entry.path[0] in ("costs", "least_safety_factor") or str(entry.path[-1]).endswith("cost"):
        return Variant(entry, "moves no index", None)
    elif is_random(value):
        trials = {"up 10 %": Scaled(value, 1.1), "down 10 %": Scaled(value, 0.9)}
    elif isinstance(value, Real) and not isinstance(value, bool):
        trials = {"up 10 %": 1.1 * value, "down 10 %": 0.9 * value, "up by 1": value + 1}
    else:
        trials = {}
    for change, new in trials.items():
        try:
            return Variant(entry, change, with_value(study, entry.path, new))
        except Error:
            continue
    return Variant(entry, "not varied", None)
