"""What to do after a reading, in a few rows."""

from dataclasses import dataclass

import numpy as np

from femcore.inputs import Array
from spanlife.report.blocks import Table
from spanlife.report.numbers import number
from spanlife.report.over_time import probability_text
from spanlife.studies.assessment.analysis.plans import Rule

_MOST_ROWS = 8
_SPECK = 0.01  # of the bins
_SPANS = 4  # into which the later years of renewal are gathered, since neighbouring years cost much the same


@dataclass(frozen=True, kw_only=True)
class Branch:
    """After a reading above `low` and up to `high`, renew in `year`; None is never. The ends may be infinite."""

    low: float
    high: float
    chance: float
    year: int | None


def branches(rule: Rule) -> list[Branch]:
    """The whole rule, by rising readings."""
    return _branches(rule, np.flatnonzero(np.diff(rule.choice.picks)) + 1)


def _branches(rule: Rule, starts: Array) -> list[Branch]:
    """Runs of bins that begin at `starts`, each with the middle one of its picks."""
    choice = rule.choice
    edges = np.append(-np.inf, choice.readings)
    found = []
    for bins in np.split(np.arange(len(choice.picks)), starts):
        pick = np.sort(choice.picks[bins])[len(bins) // 2]
        year = int(rule.years[pick]) if pick < len(rule.years) else None
        chance = float(choice.chances[bins].sum())
        found.append(Branch(low=float(edges[bins[0]]), high=float(edges[bins[-1] + 1]), chance=chance, year=year))
    return found


def _gathered(rule: Rule) -> list[Branch]:
    """Like years share a row. Then the shortest runs, which are those that chance made, join a neighbour."""
    picks = rule.choice.picks
    never = len(rule.years)
    kinds = np.where(picks == never, _SPANS + 1, np.ceil(_SPANS * picks / never)).astype(int)
    while len(starts := np.flatnonzero(np.diff(kinds)) + 1) >= _MOST_ROWS or _has_island(kinds, starts):
        bounds = np.array([0, *starts, len(kinds)])
        run = int(np.diff(bounds).argmin())
        kinds[bounds[run] : bounds[run + 1]] = kinds[bounds[run] - 1 if run else bounds[1]]
    return _branches(rule, starts)


def _has_island(kinds: Array, starts: Array) -> bool:
    """Whether the shortest run is a speck between two others."""
    lengths = np.diff([0, *starts, len(kinds)])
    return bool(0 < lengths.argmin() < len(starts) and lengths.min() < _SPECK * len(kinds))


def rule_table(rule: Rule, name: str) -> Table:
    shown = _gathered(rule)
    rows = []
    for branch in shown:
        action = "do not renew" if branch.year is None else f"renew in year {branch.year}"
        rows.append((_readings(branch), probability_text(branch.chance), action))
    caption = f"What to do after {name}. Readings are in the unit of the quantity."
    if len(shown) < len(branches(rule)):
        caption += " Each row gives its middle year; results.json has the whole rule."
    return Table(caption, ("Reading", "Probability", "Then"), rows)


def _readings(branch: Branch) -> str:
    if np.isinf(branch.low):
        return "any" if np.isinf(branch.high) else f"up to {number(branch.high)}"
    return f"above {number(branch.low)}" if np.isinf(branch.high) else f"{number(branch.low)} to {number(branch.high)}"
