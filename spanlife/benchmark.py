"""Benchmark cases: a computed value beside a reference. Each deck yields some from `cases()`."""

import math
import runpy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from femcore.errors import InputError, suggest
from spanlife.shipped import shipped


@dataclass(frozen=True)
class Case:
    """`tolerance` is relative to the reference, or absolute if that is zero.

    A `reason` says why the two are not expected to agree. Such a case never counts as a match.
    """

    name: str
    reference: float
    computed: float
    tolerance: float
    kind: Literal["published", "exact", "other program"]
    source: str
    reason: str = ""

    @property
    def error(self) -> float:
        return (self.computed - self.reference) / (abs(self.reference) or 1)

    @property
    def verdict(self) -> str:
        if self.reason and math.isfinite(self.computed):
            return "differs"
        return "match" if abs(self.error) <= self.tolerance else "miss"

    def as_json(self) -> dict[str, Any]:
        numbers = {name: float(getattr(self, name)) for name in ("reference", "computed", "error", "tolerance")}
        finite = {name: value if math.isfinite(value) else None for name, value in numbers.items()}
        reason = {"reason": self.reason} if self.reason else {}
        return {
            "name": self.name,
            "source": self.source,
            "kind": self.kind,
            **finite,
            "verdict": self.verdict,
            **reason,
        }


def deck_names() -> list[str]:
    return sorted(path.stem.replace("_", "-") for path in shipped("benchmarks/published").glob("[!_]*.py"))


def chosen_decks(names: Sequence[str]) -> list[str]:
    """The decks that hold the named decks or cases, or all of them."""
    wanted = list(dict.fromkeys(name.split("/")[0].replace("_", "-") for name in names))
    for name in wanted:
        if name not in deck_names():
            raise InputError(f"There is no benchmark named {name!r}. {suggest(name, deck_names())}")
    return wanted or deck_names()


def run_deck(deck: str) -> list[Case]:
    """A deck's cases, named deck/case."""
    path = shipped("benchmarks/published") / f"{deck.replace('-', '_')}.py"
    return [replace(case, name=f"{deck}/{case.name}") for case in runpy.run_path(str(path))["cases"]()]


def chosen_cases(cases: Sequence[Case], names: Sequence[str]) -> list[Case]:
    """Leave out the cases of a deck from which only some were named."""
    known = [case.name for case in cases]
    for name in names:
        if "/" in name and name not in known:
            raise InputError(f"There is no benchmark case named {name!r}. {suggest(name, known)}")
    whole = {name.replace("_", "-") for name in names}
    return [case for case in cases if not names or case.name in names or case.name.split("/")[0] in whole]
