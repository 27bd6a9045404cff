"""The inputs of an assessment, and their checks."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY
from numbers import Real
from typing import Annotated, Any

from pydantic import AfterValidator

from femcore.errors import InputError, ItemError, suggest
from femcore.inputs import Unit, checked
from reliability.jobs.batch import Batch
from reliability.lifetime.user_life import UserLife
from reliability.plans.marks import Listed
from reliability.plans.works import Measure, Renew, Variables, Work, renewal_of
from reliability.updating.evidence import Evidence, Function
from reliability.variables.space import Process
from spanlife.study.base import Target
from spanlife.study.plans import Costs


def _listed(given: Any) -> Listed:
    if isinstance(given, Evidence | Work):
        return Listed([given])
    if given is not None and not isinstance(given, list | tuple):
        raise ValueError(f"{given!r:.60}; give a list.")
    return Listed(given or ())


Entries = Annotated[Any, AfterValidator(_listed)]


@checked
class AssessmentDeck:
    """See `Assessment`."""

    _: KW_ONLY
    g: Function
    variables: Variables
    years: Annotated[int, Unit("years of age", 1, 500)]
    target: Target
    yearly: str | None = None
    evidence: Entries = ()
    plans: Entries = ()
    costs: Costs | None = None
    correlation: Any = None
    rank_correlation: Any = None
    title: str = "Assessment"
    note: str = ""

    def __post_init__(self) -> None:
        life = present_life(self)
        for number, plan in enumerate(self.plans):
            if not isinstance(plan, Work):
                raise ItemError(f"plans[{number}] is {plan!r:.60}; give a Renew, Inspect or Measure.", "plans", number)
            with blaming_plan(number, plan):
                _check_years(self, plan, life.survived)
                _check_renewal(self, renewal_of(plan), life)
                if not isinstance(plan, Renew):
                    life.check(plan.quantity, "its quantity")


def present_life(deck: AssessmentDeck, batch: Batch | None = None) -> UserLife:
    """The member that stands now."""
    return UserLife(
        deck.g,
        deck.variables,
        years=deck.years,
        yearly=deck.yearly,
        evidence=deck.evidence,
        correlation=deck.correlation,
        rank_correlation=deck.rank_correlation,
        batch=batch,
    )


def renewed_life(deck: AssessmentDeck, renewal: Renew, years: int, batch: Batch | None = None) -> UserLife:
    """A new member, of which nothing has been seen, for its first `years`."""
    changes = renewal.variables or {}
    fixed = {name for name, value in changes.items() if isinstance(value, Real)}
    return UserLife(
        deck.g,
        deck.variables | changes,
        years=years,
        yearly=None if deck.yearly in fixed else deck.yearly,
        correlation=_without(deck.correlation, fixed),
        rank_correlation=_without(deck.rank_correlation, fixed),
        batch=batch,
    )


def _without(correlation: Any, fixed: set[str]) -> Any:
    """A variable that the new member has as a number is correlated with nothing."""
    if not isinstance(correlation, Mapping):
        return correlation
    return {pair: value for pair, value in correlation.items() if fixed.isdisjoint(pair)} or None


@contextmanager
def blaming_plan(number: int, plan: Work) -> Iterator[None]:
    """Point an error at the entry `number` of the plans."""
    try:
        yield
    except InputError as error:
        raise ItemError(f"plans[{number}] ({type(plan).__name__}): {error}", "plans", number) from None


def _check_years(deck: AssessmentDeck, plan: Work, present: int) -> None:
    span = f"Give a year from {present} to {deck.years - 1}"
    later = plan.then.year if isinstance(plan, Measure) else None
    for name, year in (("year", plan.year), ("then.year", later)):
        if year is not None and year < present:
            raise InputError(f"{name} = {year} is in the past, since the evidence runs to year {present}. {span}.")
        if year is not None and year >= deck.years:
            raise InputError(
                f"{name} = {year} is beyond the horizon: works are done at the end of their year, and the study ends "
                f"with year {deck.years}. {span}, or raise years."
            )
    if plan.year is not None and later is not None and later < plan.year:
        raise InputError(
            f"the renewal of year {later} would come before the reading of year {plan.year} that decides it."
        )
    if deck.costs is None and (plan.year is None or isinstance(plan, Measure)):
        need = "a reading decides" if isinstance(plan, Measure) else "the best year is found"
        way_out = "" if isinstance(plan, Measure) else ", or give the plan a year"
        raise InputError(
            f"{need} by expected cost. Give the study costs=Costs(failure=..., discount_rate=...){way_out}."
        )


def _check_renewal(deck: AssessmentDeck, renewal: Renew, life: UserLife) -> None:
    changes = renewal.variables or {}
    for argument, names in (("keep", renewal.keep), ("variables", changes)):
        for name in names:
            if name not in deck.variables:
                raise InputError(f"{argument} names {name!r}, which is no variable. {suggest(name, deck.variables)}")
    for name in renewal.keep:
        if name in changes:
            raise InputError(f"{name!r} is both kept and given anew in variables. Name it in one of the two.")
        if name == deck.yearly:
            raise InputError(f"keep names {name!r}, which is drawn anew each year in any case. Leave it out.")
        if isinstance(deck.variables[name], Process):
            raise InputError(f"keep names {name!r}, a process, which starts again with the new member's year.")
    kept = [name for name in renewal.keep if name in life.lasting]
    drawn = [name for name in life.lasting if name not in kept and not isinstance(changes.get(name), Real)]
    if kept and drawn and not life.are_independent(kept):
        raise InputError(
            f"keep names {', '.join(kept)}, of which some are correlated with variables that are drawn again. Keep "
            "all that are correlated with each other, or none of them."
        )
    if changes:
        renewed_life(deck, renewal, deck.years - life.survived)
