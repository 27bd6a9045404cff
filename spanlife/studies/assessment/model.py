"""The draws on which an assessment's plans are priced: of the member that stands now, and of those that may follow."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from femcore.errors import AccuracyWarning
from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.lifetime.user_forecast import UserForecast, forecast_life
from reliability.lifetime.user_life import UserLife
from reliability.plans.lives import Lives, Successor
from reliability.plans.works import Inspect, Renew
from reliability.updating.likelihood import detection
from spanlife.studies.assessment.inputs import AssessmentDeck, renewed_life

_CELLS = 2**21  # draws x years; each table of that size takes 16 MB
_FEWEST_DRAWS = 2**13
_MOST_DRAWS = 2**17
_PAIRINGS = 4  # new members for each old draw whose variables they keep


@dataclass(frozen=True, eq=False)
class Member:
    """Draws of a `life`, with their `values` and `weights`, through the `years` in which it may fail."""

    life: UserLife
    values: dict[str, Array]
    weights: Array
    years: Array
    _seen: dict[int, tuple[Callable[..., Any], Array]] = field(default_factory=dict)

    @cached_property
    def lives(self) -> Lives:
        return Lives(self.weights, self.life.hazards(self.values, self.years))

    def seen(self, quantity: Callable[..., Any]) -> Array:
        """The quantity (draws, steps) at the start of each of the years."""
        if id(quantity) not in self._seen:
            found = self.life.observe(quantity, self.values, self.years - 1, "its quantity")
            self._seen[id(quantity)] = (quantity, found)  # holding the function keeps its id from being used again
        return self._seen[id(quantity)][1]

    def detections(self, plan: Inspect) -> Array:
        return detection(plan.pod, self.seen(plan.quantity), "the inspection")


@dataclass(frozen=True, eq=False)
class NewMember:
    """`is_confirmed` is the verdict of the forecast that placed its draws."""

    member: Member
    successor: Successor
    is_confirmed: bool


class Draws:
    """The same draws serve every plan. `old` are those of the member that stands in the year `present`."""

    def __init__(self, deck: AssessmentDeck, life: UserLife, forecast: UserForecast, batch: Batch, seed: int) -> None:
        self.present = life.survived
        self.steps = deck.years - life.survived
        wanted = int(np.clip(2 ** round(np.log2(_CELLS / self.steps)), _FEWEST_DRAWS, _MOST_DRAWS))
        sample = forecast.sample(wanted, seed)
        self.count = len(sample.weights)
        self.old = Member(life, sample.values, sample.weights, np.arange(self.present, deck.years) + 1)
        self._deck = deck
        self._batch = batch
        self._seed = seed
        self._forecasts = {} if deck.evidence else {_key(Renew(cost=0)): forecast}
        self._new: dict[tuple[Any, ...], NewMember] = {}

    def new(self, renewal: Renew) -> NewMember:
        key = (frozenset(renewal.keep), _key(renewal))
        if key not in self._new:
            self._new[key] = self._drawn(renewal)
        return self._new[key]

    def _drawn(self, renewal: Renew) -> NewMember:
        life = renewed_life(self._deck, renewal, self.steps, self._batch)
        years = np.arange(self.steps) + 1
        kept = {name: self.old.values[name] for name in renewal.keep if name in life.lasting}
        if set(life.lasting) <= set(kept):
            fixed = {name: value for name, value in (renewal.variables or {}).items() if isinstance(value, Real)}
            values = {**self.old.values, **{name: np.full(self.count, float(value)) for name, value in fixed.items()}}
            member = Member(life, values, np.ones(self.count), years)
            return NewMember(member, Successor(member.lives, pairings=1), True)
        forecast = self._forecast(renewal, life)
        if kept:
            # The kept variables are independent of the others, so any pairing of their weighted draws is a fair one.
            sample = forecast.sample(_PAIRINGS * self.count, self._seed + 1)
            rows = np.random.default_rng(self._seed).permutation(_PAIRINGS * self.count)
            is_drawn = rows < len(sample.weights)  # a posterior's data may rule some draws out
            rows %= len(sample.weights)
            values = {name: column[rows] for name, column in sample.values.items()}
            values |= {name: np.concatenate([column] * _PAIRINGS) for name, column in kept.items()}
            member = Member(life, values, self.count * sample.weights[rows] * is_drawn, years)
        elif not self._deck.evidence and not renewal.variables:
            member = self.old
        else:
            sample = forecast.sample(self.count, self._seed + 1)
            member = Member(life, sample.values, sample.weights, years)
        return NewMember(member, Successor(member.lives, _PAIRINGS if kept else 0), forecast.curves.confirmed)

    def _forecast(self, renewal: Renew, life: UserLife) -> UserForecast:
        if _key(renewal) not in self._forecasts:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", AccuracyWarning)
                self._forecasts[_key(renewal)] = forecast_life(life, self._seed)
            for item in caught:
                subject = "For a renewed member: " if item.category is AccuracyWarning else ""
                warnings.warn(f"{subject}{item.message}", item.category, stacklevel=2)
        return self._forecasts[_key(renewal)]


def _key(renewal: Renew) -> frozenset[tuple[str, Any]]:
    """Renewals with the same key have the same variables."""
    return frozenset((name, _Same(value)) for name, value in (renewal.variables or {}).items())


@dataclass(frozen=True, eq=False)
class _Same:
    """Equal to another if they hold equal numbers, or the very same distribution."""

    value: Any

    def __hash__(self) -> int:
        return hash(self.value) if isinstance(self.value, Real) else id(self.value)

    def __eq__(self, other: Any) -> bool:
        return self.value is other.value or (isinstance(self.value, Real) and self.value == other.value)
