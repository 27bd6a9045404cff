"""The likelihood of a user's evidence."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from femcore.errors import InputError, ItemError
from reliability.failure.functions import HUGE, UserFunction
from reliability.updating.evidence import Evidence, Likelihood, Measured, NotFound, Passed, Survived
from reliability.updating.quantities import Quantities, Values, count_of
from reliability.variables.distributions import Array

_KINDS = (Survived, Measured, NotFound, Passed, Likelihood)
_ROUNDING = 1e-9


def detection(pod: Any, sizes: Array, label: str) -> Array:
    """The probability of finding flaws of these `sizes`. `pod` is a number, or a function of the size."""
    if not callable(pod):
        return np.where(sizes == np.inf, 1.0, float(pod))
    chances = np.ones(sizes.shape)
    is_finite = sizes < np.inf
    function = UserFunction(lambda size: pod(size), ["size"], label=f"The pod of {label}", is_cheap=True)
    found = function({"size": sizes[is_finite]})
    is_outside = (found < -_ROUNDING) | (found > 1 + _ROUNDING)
    if is_outside.any():
        size = sizes[is_finite][is_outside.argmax()]
        advice = "Give a share, not a percentage." if found[is_outside][0] > 1 else "Can the size be negative?"
        raise InputError(
            f"The pod of {label} is {found[is_outside][0]:g} for a size of {size:g}; a probability of detection must "
            f"lie between 0 and 1. {advice} np.clip(..., 0, 1) keeps it there.",
            "pod",
        )
    chances[is_finite] = found.clip(0, 1)
    return chances


def checked_evidence(evidence: Any) -> tuple[Evidence, ...]:
    """A list of evidence, or one piece alone."""
    if evidence is None or isinstance(evidence, Evidence):
        evidence = [] if evidence is None else [evidence]
    kinds = "Survived, Measured, NotFound, Passed or Likelihood"
    if not isinstance(evidence, Iterable) or isinstance(evidence, str | dict):
        raise InputError(f"evidence = {evidence!r:.60}; give a list of {kinds}.", "evidence")
    items = tuple(evidence)
    for number, item in enumerate(items):
        if not isinstance(item, _KINDS):
            raise ItemError(f"evidence[{number}] is {item!r:.60}; here it must be {kinds}.", "evidence", number)
    return items


@dataclass(frozen=True, eq=False)
class Term:
    """One piece of evidence with a function: the entry `number` of the user's list."""

    item: Measured | NotFound | Passed | Likelihood
    function: UserFunction
    number: int

    @property
    def label(self) -> str:
        return self.function.label


class Observations:
    """All the evidence but survival. `readings` are the measurements, and `sds` the deviations used for them."""

    def __init__(self, evidence: Sequence[Evidence], quantities: Quantities) -> None:
        self.quantities = quantities
        self.terms = [
            self._term(item, number)
            for number, item in enumerate(evidence)
            if isinstance(item, Measured | NotFound | Passed | Likelihood)
        ]
        self.readings = [term for term in self.terms if isinstance(term.item, Measured)]
        self.proofs = [term for term in self.terms if isinstance(term.item, Passed)]
        self.read = np.array([term.item.value for term in self.terms if isinstance(term.item, Measured)])
        self.given_sds = np.array([term.item.sd for term in self.terms if isinstance(term.item, Measured)])
        self.sds = self.given_sds

    def _term(self, item: Measured | NotFound | Passed | Likelihood, number: int) -> Term:
        when = "" if item.year is None else f" in year {item.year:g}"
        label = f"evidence[{number}] ({type(item).__name__}{when})"
        if isinstance(item, Passed):
            function = item.margin
        else:
            function = item.log_likelihood if isinstance(item, Likelihood) else item.quantity
        with _blaming(number):
            return Term(item, self.quantities.function(function, label, has_year=item.year is not None), number)

    @property
    def call_a_surface(self) -> bool:
        return any(term.function.calls_a_surface for term in self.terms)

    def seen(self, term: Term, values: Values) -> Array:
        """What the term's function gives."""
        return self.quantities.in_years(term.function, values, term.item.year)

    def measured(self, values: Values) -> Array:
        """The measured quantities (n, readings)."""
        return _columns([self.seen(term, values).clip(-HUGE, HUGE) for term in self.readings], values)

    def margins(self, values: Values) -> Array:
        """The margins (n, proofs) that were seen to be positive."""
        return _columns([self.seen(term, values).clip(-HUGE, HUGE) for term in self.proofs], values)

    def log_likelihood(self, values: Values) -> Array:
        """Of all but the margins. A posterior's own data are in it too."""
        total = np.zeros(count_of(values))
        for function in self.quantities.prior_terms:
            total += _possible(function(**values), "The posterior's log_likelihood")
        for term in self.terms:
            if not isinstance(term.item, Passed):
                total += self.log_term(term, values)
        return total

    def log_term(self, term: Term, values: Values) -> Array:
        item = term.item
        seen = self.seen(term, values)
        with np.errstate(divide="ignore", over="ignore"):
            if isinstance(item, Passed):
                return np.where(seen > 0, 0.0, -np.inf)
            if isinstance(item, Likelihood):
                return _possible(seen, term.label)
            if isinstance(item, NotFound):
                return np.log1p(-detection(item.pod, seen, term.label))
            sd = self.sds[self.readings.index(term)]
            density = -0.5 * ((seen - item.value) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))
            return density if item.pod is None else density + np.log(detection(item.pod, seen, term.label))


def _columns(columns: list[Array], values: Values) -> Array:
    return np.column_stack(columns) if columns else np.empty((count_of(values), 0))


def _possible(logs: Array, label: str) -> Array:
    if not (logs < np.inf).all():
        raise InputError(f"{label} returned {logs[~(logs < np.inf)][0]}. It must return a number, or -inf.")
    return logs


@contextmanager
def _blaming(number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ItemError(str(error), "evidence", number) from None
