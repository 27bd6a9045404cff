"""Works on the cables. Each can be a plan, or a part of the bridge's history."""

from dataclasses import KW_ONLY
from typing import Annotated

from pydantic import Field

from femcore.inputs import Unit, assumed, checked
from reliability.variables.distributions import logit_normal
from spanlife.study.base import Random
from spanlife.study.plans import Plan

Fraction = Annotated[Random, Unit("", 0, 1)]


def _on(cable: str | None) -> str:
    return f" on the {cable} cable" if cable else ""


@checked
class Dehumidify(Plan):
    """Dry air is blown through the cables. Broken wires stay broken, and fatigue goes on at half its rate or more.

    Parameters
    ----------
    year : float
        The bridge's age when drying starts.
    cost, yearly_cost : float
        Paid in that year, and in each later one.
    loss_factor : number or distribution, 0 to 1
        The rate of further loss, over that of a cable left damp. The default has the median 0.1, and is assumed.
    hydrogen_factor : number or distribution, 0 to 1
        The factor on the mean hydrogen content. Drying is uneven: this share of the wires keeps its hydrogen, and the
        others lose theirs. The default has the median 0.5, and is assumed.
    drying_years : float, 0 to 20
        The time over which both factors take effect. 18 months were allowed on the Forth Road Bridge.
    cable : str, optional
        The one cable that is dried; by default, all.
    """

    _: KW_ONLY
    loss_factor: Fraction = assumed(logit_normal(median=0.1, sigma=1), "the default")
    hydrogen_factor: Fraction = assumed(logit_normal(median=0.5, sigma=1), "the default")
    drying_years: Annotated[float, Unit("years", 0, 20)] = 1.5
    cable: str | None = None

    @property
    def action(self) -> str:
        return "dehumidifying" + _on(self.cable)


@checked
class RestrictTraffic(Plan):
    """Traffic is limited. A later limit replaces an earlier one.

    Parameters
    ----------
    year : float
        The bridge's age when the limit starts.
    cost, yearly_cost : float
        Paid in that year, and in each later one.
    factor : float, 0.01 to 1
        The traffic load over the unrestricted one. With `CableForces` it multiplies the whole live force.
    """

    _: KW_ONLY
    factor: Annotated[float, Unit("", 0.01, 1)]

    @property
    def action(self) -> str:
        return f"cutting traffic to {self.factor:.0%}"


@checked
class AddStrands(Plan):
    """New strands, jacked to carry their part of all loads.

    They count as no stronger than the old wires, and their weight is left out.

    Parameters
    ----------
    year : float
        The bridge's age when they take load.
    cost, yearly_cost : float
        Paid in that year, and in each later one.
    share : float, 0.001 to 1
        Their area over that of the original cable.
    cable : str, optional
        The one cable that gets them; by default, all.
    """

    _: KW_ONLY
    share: Annotated[float, Unit("", 0.001, 1)]
    cable: str | None = None

    @property
    def action(self) -> str:
        return f"adding {self.share:.0%} of strands" + _on(self.cable)


@checked
class ShedDeadLoad(Plan):
    """The bridge is made lighter, as by a new deck.

    Parameters
    ----------
    year : float
        The bridge's age when it is done.
    cost, yearly_cost : float
        Paid in that year, and in each later one.
    share : float, 0.001 to 0.5
        The part of the dead load, as it is by then, that is taken off.
    """

    _: KW_ONLY
    share: Annotated[float, Unit("", 0.001, 0.5)]

    @property
    def action(self) -> str:
        return f"shedding {self.share:.0%} of the dead load"


@checked
class SpliceWires(Plan):
    """Broken wires in one opened panel are spliced, and carry load again. Those of its neighbours stay broken.

    Parameters
    ----------
    year : float
        The bridge's age when it is done. An opening of the same year comes first.
    cost, yearly_cost : float
        Paid in that year, and in each later one.
    wires : int
        How many are spliced.
    panel, cable : str, optional
        The opened panel, if the deck has several; and its cable, if two panels share the name.
    """

    _: KW_ONLY
    wires: Annotated[int, Field(ge=1)]
    panel: str | None = None
    cable: str | None = None

    @property
    def action(self) -> str:
        place = f" in {self.panel}" if self.panel else ""
        return f"splicing {self.wires} wires{place}" + _on(self.cable)


Works = Dehumidify | RestrictTraffic | AddStrands | ShedDeadLoad | SpliceWires
