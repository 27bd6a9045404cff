"""Maintenance plans. Each takes effect after its `year`; `cost` is paid then, and `yearly_cost` in each later year."""

from dataclasses import KW_ONLY
from typing import Annotated

from femcore.inputs import NonNegative, Unit, checked
from solvers.cable.ageing import Change

Fraction = Annotated[float, Unit("", 0, 1)]


@checked
class Plan:
    """Base of the plans."""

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

    @property
    def change(self) -> Change:
        return Change(self.year)

    @property
    def traffic(self) -> float:
        """The factor on the traffic load."""
        return 1.0


@checked
class Dehumidify(Plan):
    """Multiplies further loss by `loss_factor` and the hydrogen content by `hydrogen_factor`."""

    _: KW_ONLY
    loss_factor: Fraction = 0.1
    hydrogen_factor: Fraction = 0.5

    @property
    def action(self) -> str:
        return "dehumidifying"

    @property
    def change(self) -> Change:
        return Change(self.year, loss=self.loss_factor, hydrogen=self.hydrogen_factor)


@checked
class RestrictTraffic(Plan):
    """Multiplies the traffic load by `factor`."""

    _: KW_ONLY
    factor: Annotated[float, Unit("", 0.01, 1)]

    @property
    def action(self) -> str:
        return f"cutting traffic to {self.factor:.0%}"

    @property
    def traffic(self) -> float:
        return self.factor


@checked
class AddStrands(Plan):
    """Adds `share` of the cable's area, jacked to carry its part of all loads.

    The new strands count as no stronger than the old wires, and their weight is left out.
    """

    _: KW_ONLY
    share: Annotated[float, Unit("", 0.001, 1)]

    @property
    def action(self) -> str:
        return f"adding {self.share:.0%} of strands"

    @property
    def change(self) -> Change:
        return Change(self.year, stress=1 / (1 + self.share))


@checked
class Costs:
    """The cost of a `failure`, in the plans' currency, and the yearly `discount_rate`."""

    _: KW_ONLY
    failure: NonNegative
    discount_rate: Annotated[float, Unit("", 0, 0.3)]
    currency: str = ""
