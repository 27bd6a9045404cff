"""The variables of a user's model, and the user's functions of them in any year."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.bayes.as_variables import unpacked
from reliability.failure.functions import UserFunction, names_taken
from reliability.jobs.batch import Batch
from reliability.updating.evidence import Evidence, Measured
from reliability.variables.distributions import Array, is_random
from reliability.variables.nataf import joint_space
from reliability.variables.space import Process, Space

Values = dict[str, Array]
YEAR = "year"


class Quantities:
    """The lasting variables as a `space`, in which a process is its path over the years 0 to `horizon`.

    `names` are those that the user's functions may take. A posterior among the variables has been replaced by its
    prior, and `prior_terms` are the log-likelihoods that turn it back. The variable named `yearly` is left out.
    """

    def __init__(
        self,
        variables: Any,
        *,
        horizon: int,
        evidence: Sequence[Evidence] = (),
        yearly: str | None = None,
        correlation: Any = None,
        rank_correlation: Any = None,
        batch: Batch | None = None,
        is_cheap: bool = False,
    ) -> None:
        given = unpacked(variables)
        if not isinstance(given.variables, Mapping):
            Space(given.variables)
        self.processes = [name for name, item in given.variables.items() if isinstance(item, Process)]
        read_in = [item.last_year for item in evidence if isinstance(item, Measured)]
        paths = {name: given.variables[name]._path(horizon, read_in) for name in self.processes}
        everything = dict(given.variables) | paths
        Space(everything)
        self.yearly = yearly
        self.yearly_variable = None if yearly is None else _yearly_variable(yearly, everything, given.learned)
        lasting = {name: item for name, item in everything.items() if name != yearly}
        is_fixed = not Space(lasting).dim and correlation is None and rank_correlation is None
        for argument, pairs in (("correlation", correlation), ("rank_correlation", rank_correlation)):
            _check_pairs(argument, pairs, given.learned, yearly)
        self.space = Space(lasting) if yearly and is_fixed else joint_space(lasting, correlation, rank_correlation)
        self.dim = max(self.space.dim, 1)
        self.names = [name for name in lasting if name not in given.hidden]
        self.random = [name for name in self.space.columns if name not in given.hidden]
        self.learned = given.learned | given.hidden
        self.prior_terms = given.log_likelihoods
        self.fitted_draws = given.draws
        self.batch = batch
        self.is_cheap = is_cheap
        self.reach = math.inf

    def values(self, u: Array) -> Values:
        return self.space.values(u, self.reach)

    def function(self, function: Callable[..., Any], label: str, *, has_year: bool = True) -> UserFunction:
        """An observed quantity: a function of the lasting variables, and of `year` if it `has_year`."""
        arguments = _arguments(function)
        if self.yearly in arguments:
            raise InputError(
                f"{label} takes {self.yearly!r}, which is drawn anew each year, so that seeing it says nothing about "
                "later years. Put in the value that it had, or observe a lasting variable."
            )
        has_year = has_year or YEAR in self.names
        names = list(dict.fromkeys([*self.names, YEAR])) if has_year else self.names
        is_year_missing = not has_year and arguments.get(YEAR, False)
        if is_year_missing:
            raise InputError(f"{label} takes 'year', but the evidence has none. Say when it was seen, as in year=20.")
        found = UserFunction(function, names, self.batch, label=label, is_cheap=self.is_cheap, is_alone=False)
        if not has_year and (changing := set(found.names).intersection(self.processes)):
            raise InputError(f"{label} takes {changing.pop()!r}, which changes with time. Give the evidence a year.")
        return found

    def in_years(self, function: UserFunction, values: Values, years: Array | float | None) -> Array:
        """The function at each of the `values` (n,) in its year. None leaves the time as the variables have it."""
        return function(self.inputs(function, values, slice(None), years))

    def inputs(
        self, function: UserFunction, values: Values, rows: Array | slice, years: Array | float | None
    ) -> Values:
        """What the function takes, for some `rows` of the values and a year for each. The yearly one is left out."""
        numbers = np.arange(count_of(values))[rows]
        when = values.get(YEAR, np.zeros(count_of(values)))[rows] if years is None else np.zeros(len(numbers)) + years
        inputs = {YEAR: when}
        for name in function.names:
            if name in self.processes:
                inputs[name] = _along_path(values[name], numbers, when)
            elif name not in (YEAR, self.yearly):
                inputs[name] = values[name][rows]
        return inputs

    def in_fixed_year(self, g: Callable[..., Any]) -> Callable[..., Any]:
        """g as a function of the space's own values, in which a process is a whole path and some are hidden."""
        if not self.processes and len(self.names) == len(self.space.variables):
            return g
        taken = names_taken(g, self.names)
        processes = self.processes

        def at_its_year(**values: Any) -> Any:
            years = np.atleast_1d(values.get(YEAR, 0.0))
            for name in processes:
                found = _along_path(np.atleast_2d(values[name]), np.arange(len(years)), years)
                values[name] = found.reshape(np.shape(values[YEAR]))[()]
            return g(**{name: values[name] for name in taken})

        return at_its_year

    def shares(self, direction: Array) -> dict[str, float]:
        """Each named variable's share of a `direction` in which failure lies. Hidden ones get none."""
        shares = self.space.shares(direction[: self.space.dim])
        total = max(sum(shares[name] for name in self.random), 1e-300) if len(shares) > len(self.random) else 1
        return {name: shares[name] / total for name in self.random}

    def padded(self, u: Array) -> Values:
        """As `values`, and never empty, so that the points can be counted where nothing lasts."""
        return self.values(u) or {"": np.zeros(len(u))}


def count_of(values: Values) -> int:
    return len(next(iter(values.values())))


def rows_of(values: Values, rows: Array | slice) -> Values:
    return {name: column[rows] for name, column in values.items()}


def fixed_year(variables: Any) -> float | None:
    """The number that the variables give for `year`, if they do."""
    year = variables.get(YEAR) if isinstance(variables, Mapping) else None
    return float(year) if isinstance(year, Real) and math.isfinite(year) else None


def _along_path(paths: Array, rows: Array, years: Array) -> Array:
    """Straight between whole years."""
    before = np.floor(years).astype(int).clip(0, paths.shape[1] - 2)
    share = years - before
    return (1 - share) * paths[rows, before] + share * paths[rows, before + 1]


def _arguments(function: Any) -> dict[str, bool]:
    """Each argument, and whether it must be given."""
    try:
        return {name: item.default is item.empty for name, item in inspect.signature(function).parameters.items()}
    except (TypeError, ValueError):
        return {}


def _yearly_variable(yearly: Any, variables: Mapping[str, Any], learned: frozenset[str]) -> Any:
    if not isinstance(yearly, str) or not is_random(variables.get(yearly)):
        raise InputError(
            f"yearly = {yearly!r}; name one random variable of {', '.join(variables)}, or leave yearly out.", "yearly"
        )
    if yearly in learned:
        raise InputError(
            f"yearly = {yearly!r} comes from a posterior, which describes what lasts. Let the yearly variable be the "
            "scatter from year to year, and combine the two in g.",
            "yearly",
        )
    return variables[yearly]


def _check_pairs(argument: str, pairs: Any, learned: frozenset[str], yearly: str | None) -> None:
    if pairs is None:
        return
    if not isinstance(pairs, Mapping):
        named = set(learned)
    else:
        named = {name for pair in pairs if isinstance(pair, tuple) for name in pair}
    if yearly in named:
        raise InputError(f"{argument} names {yearly!r}, which is drawn anew each year. Leave it out.", argument)
    if named & learned:
        raise InputError(
            f"{argument} concerns {min(named & learned)!r}, whose dependence its posterior fixes. Name pairs of the "
            'other variables, as in {("a", "b"): 0.5}.',
            argument,
        )
