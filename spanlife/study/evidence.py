"""What every piece of evidence has, and the one kind that fits any structure."""

from dataclasses import KW_ONLY
from typing import Annotated

from femcore.inputs import Unit, checked

Age = Annotated[float, Unit("years of age", 1, 500)]


class Evidence:
    """Base of the observations."""

    @property
    def last_year(self) -> float:
        return float(getattr(self, "year", 0))


@checked
class Survived(Evidence):
    """The structure has stood through `year`. Probabilities then count from the year after."""

    _: KW_ONLY
    year: Age
    panel: None = None
