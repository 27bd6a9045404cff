"""What has been seen of a structure. Each function takes the variables that it needs by name, and `year` if it will."""

from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Annotated, Any

from femcore.inputs import NonNegative, Unit, checked

Age = Annotated[float, Unit("years of age", 1, 500)]
Year = Annotated[float, Unit("years of age", 0, 500)]
Function = Callable[..., Any]
Detection = Function | Annotated[float, Unit("", 0, 1)]  # of a flaw of a given size, or the same for every size


class Evidence:
    """Base of the observations."""

    @property
    def last_year(self) -> float:
        return float(getattr(self, "year", 0) or 0)


@checked
class Survived(Evidence):
    """The structure has stood through `year`. Probabilities then count from the year after."""

    _: KW_ONLY
    year: Age
    panel: None = None


@checked
class Measured(Evidence):
    """A `quantity` was read as `value`, with a normal error of deviation `sd`, both in the quantity's unit.

    An `sd` of 0 is an exact reading. With `pod`, the probability of detection as a function of the quantity, a flaw
    was first found and then sized. With a `year`, the structure has also stood through that year.
    """

    quantity: Function
    _: KW_ONLY
    value: float
    sd: NonNegative
    year: Year | None = None
    pod: Detection | None = None


@checked
class NotFound(Evidence):
    """An inspection found no flaw. `pod` is its probability of detection, as a function of the flaw's size `quantity`.

    With a `year`, the structure has also stood through that year.
    """

    quantity: Function
    _: KW_ONLY
    pod: Detection
    year: Year | None = None


@checked
class Passed(Evidence):
    """A `margin` was positive, as in a proof load. With a `year`, the structure has also stood through that year."""

    margin: Function
    _: KW_ONLY
    year: Year | None = None


@checked
class Likelihood(Evidence):
    """Any other observation, by the logarithm of its likelihood, which is -inf for what it rules out.

    With a `year`, the structure has also stood through that year.
    """

    log_likelihood: Function
    _: KW_ONLY
    year: Year | None = None
