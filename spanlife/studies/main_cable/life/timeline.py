"""What works do to one place of a cable as the years go by."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femcore.inputs import Array

_DRYING_STEPS = 3  # over which a drying takes effect
DRY_FATIGUE = 0.5  # the rate of fatigue in a cable that has stopped corroding: its pits remain. Assumed
FATIGUE_EXPONENT = 3  # of the range of stress, as in the S-N lines of notched steel. Assumed


@dataclass(frozen=True)
class Drying:
    """The names of the variables that hold a drying's two factors, and the `years` that it takes."""

    loss: str
    hydrogen: str
    years: float


@dataclass(frozen=True, kw_only=True)
class Change:
    """What one piece of works does after `year`: on one `cable` or on all, and to one opened `panel` or to all."""

    year: float
    cable: str | None = None
    panel: int | None = None
    drying: Drying | None = None
    traffic: float | None = None
    dead_left: float = 1.0
    strands: float = 0.0
    spliced: int = 0


@dataclass(frozen=True, eq=False)
class Timeline:
    """The `changes` that act on one place. Arrays of years have any shape."""

    changes: tuple[Change, ...] = ()

    @cached_property
    def edges(self) -> Array:
        """The years after which anything differs. Between them, all rates are constant."""
        years = [change.year for change in self.changes]
        for change in self.changes:
            if change.drying:
                years.extend(change.year + np.linspace(0, change.drying.years, _DRYING_STEPS + 1))
        return np.unique(years)

    @property
    def _middles(self) -> Array:
        return (self.edges + np.append(self.edges[1:], self.edges[-1:] + 1)) / 2

    def drying_factors(self, values: Mapping[str, Array], kind: str) -> Array:
        """The factor (lives or 1, edges) on "loss" or on "hydrogen" after each edge. The best drying so far holds."""
        factors = np.ones((1, len(self.edges)))
        for change in self.changes:
            if change.drying:
                progress = ((self._middles - change.year) / max(change.drying.years, 1e-12)).clip(0, 1)
                final = values[getattr(change.drying, kind)].clip(0, 1)
                factors = np.minimum(factors, 1 - progress * (1 - final[:, None]))
        return factors

    def drying_from_the_start(self, values: Mapping[str, Array], kind: str) -> Array:
        """The same (lives or 1, edges + 1), with the factor 1 that holds until the first edge."""
        return np.pad(self.drying_factors(values, kind), ((0, 0), (1, 0)), constant_values=1)

    def fatigue_rates(self, values: Mapping[str, Array]) -> Array:
        """The rate of fatigue (lives or 1, edges) after each edge, over that with no works."""
        dryness = DRY_FATIGUE + (1 - DRY_FATIGUE) * self.drying_factors(values, "loss")
        stress_range = self.traffic(self._middles) / self.steel(self._middles)
        return dryness * stress_range**FATIGUE_EXPONENT

    def damp(self, values: Mapping[str, Array], years: Array) -> Array:
        """The share (lives or 1, t) of the wires that hold their hydrogen until each of `years` (lives or 1, t)."""
        shares = self.drying_from_the_start(values, "hydrogen")
        return np.take_along_axis(shares, np.searchsorted(self.edges, years), axis=1)

    def traffic(self, years: Array) -> Array:
        """The traffic load over the unrestricted one."""
        factors = np.ones(np.shape(years))
        for change in sorted(self.changes, key=lambda change: change.year):
            if change.traffic is not None:
                factors[years > change.year] = change.traffic
        return factors

    def dead_left(self, years: Array) -> Array:
        """The dead load over that of the new bridge."""
        shares = [np.where(years > change.year, change.dead_left, 1) for change in self.changes]
        return np.prod([np.ones(np.shape(years)), *shares], axis=0)

    def steel(self, years: Array) -> Array:
        """The cable's area with its added strands, over that of the new cable."""
        return sum((change.strands * (years > change.year) for change in self.changes), np.ones(np.shape(years)))

    def spliced(self, years: Array) -> Array:
        """The number of wires spliced so far."""
        return sum((change.spliced * (years > change.year) for change in self.changes), np.zeros(np.shape(years)))
