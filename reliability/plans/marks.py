"""Dictionaries and lists of inputs whose single entries may be marked as `assumed`."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from femcore.inputs import assumptions, checked


@checked
class _Entry:
    """A checked input takes the mark off its argument, and keeps the note."""

    value: Any


def _unmarked(given: Iterable[tuple[Any, Any]]) -> tuple[dict[Any, Any], dict[Any, str]]:
    """The plain values, and the notes of those that were marked."""
    entries = {key: _Entry(value) for key, value in given}
    notes = {key: assumptions(entry)["value"] for key, entry in entries.items() if assumptions(entry)}
    return {key: entry.value for key, entry in entries.items()}, notes


class NamedValues(dict[str, Any]):
    """Variables by name. `assumptions` gives the notes of the marked ones."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        values, notes = _unmarked(given.items())
        super().__init__(values)
        self._assumptions = {**assumptions(given), **notes}

    def __or__(self, changes: Any) -> Any:
        merged = NamedValues({**self, **changes})
        kept = {name: note for name, note in self._assumptions.items() if name not in changes}
        merged._assumptions = {**kept, **assumptions(changes), **merged._assumptions}
        return merged


class Listed(tuple[Any, ...]):
    """Inputs in order. `assumptions` gives the notes of the marked ones, by their numbers as text."""

    _assumptions: dict[str, str]

    def __new__(cls, given: Iterable[Any]) -> Self:
        values, notes = _unmarked((str(number), item) for number, item in enumerate(given))
        listed = super().__new__(cls, values.values())
        listed._assumptions = {**assumptions(given), **notes}
        return listed
