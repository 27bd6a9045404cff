"""What may be done to a user's structure: renew it, inspect it, or measure something and then decide."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from femcore.inputs import NonNegative, Unit, checked
from reliability.bayes.posterior import Posterior
from reliability.plans.marks import NamedValues
from reliability.updating.evidence import Detection, Function


def _named_values(given: Any) -> NamedValues:
    given = given.variables if isinstance(given, Posterior) else given
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise ValueError(f'{given!r:.60}; map names to distributions or numbers, as in {{"r": normal(mean=9, sd=1)}}.')
    return NamedValues(given)


def _one_or_several(names: Any) -> Any:
    return (names,) if isinstance(names, str) else names


Variables = Annotated[Any, AfterValidator(_named_values)]
Names = Annotated[tuple[str, ...], BeforeValidator(_one_or_several)]
WholeYear = Annotated[int, Unit("years of age", 0, 500)]


@checked
class Renew:
    """Replace the member at the end of `year`, if it still stands.

    The new member's lasting variables are drawn again as the study gives them, without the evidence on the old
    member, and its `year` starts again from 0.

    Parameters
    ----------
    cost : float
        In the currency of the study's `costs`.
    year : int, optional
        Without it, the year of least expected cost.
    keep : list of str
        Variables that stay as they were, such as the site's stress range. What the evidence says of them stays too.
    variables : dict, optional
        Other values or distributions for the new member.
    """

    _: KW_ONLY
    cost: NonNegative
    year: WholeYear | None = None
    keep: Names = ()
    variables: Variables | None = None


@checked
class Inspect:
    """Look for a flaw at the end of `year`, and renew the member if one is found.

    Parameters
    ----------
    quantity : function
        The flaw's size. It takes the variables that it needs by name, and `year`.
    pod : function or float, 0 to 1
        The probability of detection, as a function of that size.
    cost, repair_cost : float
        Of the inspection and of the renewal, in the currency of the study's `costs`.
    year : int, optional
        Without it, the year of least expected cost.
    keep, variables
        Of the renewal, as in `Renew`.
    """

    quantity: Function
    _: KW_ONLY
    pod: Detection
    cost: NonNegative
    repair_cost: NonNegative
    year: WholeYear | None = None
    keep: Names = ()
    variables: Variables | None = None


@checked
class Measure:
    """Take a reading at the end of `year`, and let it decide when to renew the member, if ever.

    Parameters
    ----------
    quantity : function
        What is read. It takes the variables that it needs by name, and `year`.
    sd : float
        The deviation of the reading's normal error, in the quantity's unit. It may be 0.
    cost : float
        Of the reading, in the currency of the study's `costs`.
    then : Renew
        If it has a year, the reading decides only whether to renew in that year.
    year : int, optional
        Without it, the year of least expected cost.
    """

    quantity: Function
    _: KW_ONLY
    sd: NonNegative
    cost: NonNegative
    then: Renew
    year: WholeYear | None = None


Work = Renew | Inspect | Measure


def renewal_of(plan: Work) -> Renew:
    """The renewal to which a plan may lead. An inspection's has no year of its own."""
    if isinstance(plan, Inspect):
        return Renew(cost=plan.repair_cost, keep=plan.keep, variables=plan.variables)
    return plan.then if isinstance(plan, Measure) else plan
