"""What every plan of works has, and the costs on which plans are compared."""

from dataclasses import KW_ONLY
from typing import Annotated

from femcore.inputs import NonNegative, Unit, checked


@checked
class Plan:
    """Base of the works. They take effect after `year`; `cost` is paid then, and `yearly_cost` in each later year."""

    _: KW_ONLY
    year: Annotated[float, Unit("years of age", 0, 500)]
    cost: NonNegative = 0.0
    yearly_cost: NonNegative = 0.0

    @property
    def action(self) -> str:
        return "doing nothing"

    @property
    def name(self) -> str:
        return f"{self.action} from year {self.year:g}"


@checked
class Costs:
    """The cost of a `failure`, in the plans' currency, and the yearly `discount_rate`."""

    _: KW_ONLY
    failure: NonNegative
    discount_rate: Annotated[float, Unit("", 0, 0.3)]
    currency: str = ""
