"""A user's own limit state through the years, with the evidence on it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from femcore.errors import InputError, ItemError
from reliability.failure.functions import HUGE, UserFunction
from reliability.jobs.batch import Batch
from reliability.lifetime.yearly import YearlyVariable
from reliability.updating.evidence import Evidence
from reliability.updating.likelihood import Observations, checked_evidence
from reliability.updating.posterior import Updated
from reliability.updating.quantities import YEAR, Quantities, Values, count_of
from reliability.variables.distributions import Array, from_normal, whole_number

MOST_YEARS = 500
MOST_COORDINATES = 1000
_NUMBERS_AT_ONCE = 2_000_000
_ROWS_AT_ONCE = 65_536
_CERTAIN = -8.9  # an index this low is failure, whatever the yearly variable


class UserLife:
    """g in years 1 to `horizon`. The structure is known to have stood through the year `survived`.

    Building one checks the inputs, and calls no function.
    """

    def __init__(
        self,
        g: Callable[..., Any],
        variables: Any,
        *,
        years: int,
        yearly: str | None = None,
        evidence: Sequence[Evidence] = (),
        correlation: Any = None,
        rank_correlation: Any = None,
        batch: Batch | None = None,
    ) -> None:
        self.horizon = whole_number("years", years, 1)
        if self.horizon > MOST_YEARS:
            raise InputError(f"years = {years}; the limit is {MOST_YEARS}. Take longer steps.", "years")
        if isinstance(variables, Mapping) and YEAR in variables:
            raise InputError("'year' is the time that g is given. Call the variable something else.", "variables")
        self.evidence = checked_evidence(evidence)
        for number, item in enumerate(self.evidence):
            if item.last_year >= self.horizon:
                raise ItemError(
                    f"evidence[{number}] is from year {item.last_year:g}, so years = {years} leaves nothing to "
                    "forecast. Give a later last year.",
                    "evidence",
                    number,
                )
        self.survived = math.floor(max((item.last_year for item in self.evidence), default=0))
        self.quantities = Quantities(
            variables,
            horizon=self.horizon,
            evidence=self.evidence,
            yearly=yearly,
            correlation=correlation,
            rank_correlation=rank_correlation,
            batch=batch,
            is_cheap=True,
        )
        if self.quantities.dim > MOST_COORDINATES:
            raise InputError(
                f"{self.quantities.dim} lasting random numbers are too many; the limit is {MOST_COORDINATES}. Fix the "
                "variables that matter least, or space a field's points more widely.",
                "variables",
            )
        self.yearly = yearly
        names = [*self.quantities.names, *([yearly] if yearly else []), YEAR]
        self.g = UserFunction(g, names, batch, is_cheap=True, is_alone=not self.evidence)
        if yearly and yearly not in self.g.names:
            raise InputError(
                f"g does not take the yearly variable {yearly!r}. Use it in g, or leave yearly out.", "yearly"
            )
        self.observations = Observations(self.evidence, self.quantities)
        self._observed: dict[tuple[int, str], UserFunction] = {}

    @property
    def lasting(self) -> list[str]:
        """The random variables that are drawn once."""
        return self.quantities.random

    @property
    def future(self) -> Array:
        return np.arange(self.survived + 1, self.horizon + 1)

    def are_independent(self, names: Iterable[str]) -> bool:
        """Whether these lasting variables are independent of the others, before any evidence."""
        names = set(names)
        space = self.quantities.space
        learned = self.quantities.learned
        if names & learned and learned.intersection(self.lasting) - names:
            return False
        is_named = np.array([name in names for name in space.names], dtype=bool)
        return space.root is None or not (np.abs(space.root[is_named][:, ~is_named]) > 1e-9).any()

    def updated(self) -> Updated:
        """The lasting variables, given the evidence and survival."""
        past = np.arange(1, self.survived + 1)
        if not self.survived:
            return Updated(self.observations)
        if self.yearly is None:
            return Updated(self.observations, standing=lambda values: self._by_year(self._g, values, past).min(axis=1))

        def log_standing(values: Values) -> Array:
            indices = self.indices(values, past)
            return np.where(indices > _CERTAIN, special.log_ndtr(indices), -np.inf).sum(axis=1)

        return Updated(self.observations, log_standing=log_standing)

    def check(self, function: Callable[..., Any], label: str) -> UserFunction:
        """Refuse an observed quantity that takes what it cannot be given."""
        if (id(function), label) not in self._observed:
            self._observed[id(function), label] = self.quantities.function(function, label)
        return self._observed[id(function), label]

    def observe(self, function: Callable[..., Any], values: Values, years: Array, label: str) -> Array:
        """A quantity (n, t) in each of `years`."""
        checked = self.check(function, label)
        return self._by_year(lambda *where: checked(self.quantities.inputs(checked, *where)), values, years)

    def hazards(self, values: Values, years: Array) -> Array:
        """The probability (n, t) of failing in each of `years`, that year taken alone."""
        if self.yearly is None:
            return (self._by_year(self._g, values, years) <= 0).astype(float)
        return special.ndtr(-self.indices(values, years))

    def indices(self, values: Values, years: Array) -> Array:
        """How many deviations (n, t) the yearly variable must reach to fail each life in each of `years`."""
        return self._by_year(self._indices, values, years)

    def margin(self, values: Values, year: Array | float, levels: Array) -> Array:
        """g, with the yearly variable, if there is one, at `levels` (n, 1) deviations towards its harsh side."""
        inputs = self.quantities.inputs(self.g, values, slice(None), year)
        if self.yearly is not None:
            inputs[self.yearly] = self.load.at(levels[:, 0].clip(self._mildest))
        return self.g(inputs).clip(-HUGE, HUGE)

    def _g(self, values: Values, rows: Array, years: Array) -> Array:
        return self.g(self.quantities.inputs(self.g, values, rows, years)).clip(-HUGE, HUGE)

    def _indices(self, values: Values, rows: Array, years: Array) -> Array:
        inputs = self.quantities.inputs(self.g, values, rows, years)

        def margin(own: Array, loads: Array) -> Array:
            taken = inputs if len(own) == len(rows) else {name: column[own] for name, column in inputs.items()}
            return self.g(taken | {str(self.yearly): loads}).clip(-HUGE, HUGE)

        return self.load.indices(margin, len(rows))

    def _by_year(self, function: Callable[[Values, Array, Array], Array], values: Values, years: Array) -> Array:
        """The function of (values, rows, a year for each row), for every life in every year."""
        count = count_of(values)
        width = sum(column[0].size for name, column in values.items() if name not in self.quantities.processes)
        lives_at_once = max(min(_NUMBERS_AT_ONCE // max(width, 1), _ROWS_AT_ONCE) // max(len(years), 1), 1)
        found = np.empty((count, len(years)))
        for start in range(0, count if len(years) else 0, lives_at_once):
            lives = np.arange(start, min(start + lives_at_once, count))
            found[lives] = function(values, lives.repeat(len(years)), np.tile(years, len(lives))).reshape(
                len(lives), -1
            )
        return found

    @cached_property
    def load(self) -> YearlyVariable:
        """The yearly variable. Its harsh side is found from g's slope: at the medians, or else at scattered points."""
        scattered = 1.5 * np.random.default_rng(0).standard_normal((40, self.quantities.dim))
        for u in (0 * scattered[:1], scattered):
            steps = np.diff(self._over_levels(u, np.linspace(-3, 5, 9)))
            if (steps > 0).any() != (steps < 0).any():
                return YearlyVariable(self.quantities.yearly_variable, 1 if (steps < 0).any() else -1)
            if steps.any():
                break
        raise self.unsteady()

    def unsteady(self, seen: str = "") -> InputError:
        return InputError(
            f"g must either fall or rise steadily as {self.yearly} grows{seen}. Make {self.yearly} the year's worst "
            "value, and assess a way of failing at its other extreme apart.",
            "yearly",
        )

    @cached_property
    def _mildest(self) -> float:
        """The mildest level at which g has a value. Below zero a load may well have none, as under a root."""
        for level in (-8.5, -6.0, -4.5):
            try:
                self._over_levels(np.zeros((1, self.quantities.dim)), np.array([self.load.sign * level]))
            except (ValueError, ArithmeticError):
                continue
            return level
        return -3.0

    def _over_levels(self, u: Array, levels: Array) -> Array:
        """g (points x years, levels)."""
        values = self.quantities.padded(u)
        years = np.arange(1.0, self.horizon + 1)
        rows = np.arange(len(u)).repeat(len(years) * len(levels))
        inputs = self.quantities.inputs(self.g, values, rows, np.tile(years.repeat(len(levels)), len(u)))
        loads = np.tile(from_normal(self.quantities.yearly_variable, levels), len(u) * len(years))
        return self.g(inputs | {str(self.yearly): loads}).clip(-HUGE, HUGE).reshape(-1, len(levels))
