"""What is learnt about the cables besides their maps.

`panel` names an opened panel, and `cable` its cable if two panels share the name. By default it is the deck's first.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Count, Unit, checked
from reliability.updating.evidence import Age, Evidence
from spanlife.tables.inspection import InspectionMap
from spanlife.tables.wire_tests import Specimens

# These serve a map and its count of broken wires too.
STAGE_DISPERSION = 0.05
MISGRADED = 0.05
COUNT_DISPERSION = 0.5

_Moment = Annotated[float, Unit("years of age", 0, 500)]


@checked
class StageCount(Evidence):
    """An opened panel's wires, graded at another time than its map.

    Parameters
    ----------
    year : float
        The bridge's age.
    counts : dict or InspectionMap
        Wires by stage, as in {2: 60, 3: 230, 4: 210}; or a map, whose cells then count as wires.
    dispersion : float, up to 0.9
        The correlation between two wires of the sample, which lie at the same few wedges.
    misgraded : float, 0 to 0.5
        The share put one stage too high or too low.
    panel, cable : str, optional
        The opened panel, by default the first; and its cable, if two panels share the name.
    """

    _: KW_ONLY
    year: Age
    counts: Mapping[Literal[1, 2, 3, 4], Count] | InstanceOf[InspectionMap]
    dispersion: Annotated[float, Unit("", 1e-6, 0.9)] = STAGE_DISPERSION
    misgraded: Annotated[float, Unit("", 0, 0.5)] = MISGRADED
    panel: str | None = None
    cable: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.counts, InspectionMap) and not sum(self.counts.values()):
            raise InputError("StageCount: counts holds no wires. Give the number in each stage.", "counts")


@checked
class BrokenWires(Evidence):
    """Broken wires found over one panel's length.

    Parameters
    ----------
    year : float
        The bridge's age.
    broken, examined : int
        The wires found broken, spliced ones aside, and the wires looked at.
    dispersion : float, up to 10
        The count's variance is mean + dispersion x mean².
    panel, cable : str, optional
        The opened panel, by default the first; and its cable, if two panels share the name.
    """

    _: KW_ONLY
    year: Age
    broken: Count
    examined: Count
    dispersion: Annotated[float, Unit("", 1e-6, 10)] = COUNT_DISPERSION
    panel: str | None = None
    cable: str | None = None

    def __post_init__(self) -> None:
        if self.examined < max(self.broken, 1):
            raise InputError(
                f"BrokenWires: {self.broken} broken among {self.examined} examined. Check both.", "examined"
            )


class Period(NamedTuple):
    """The `breaks` heard from the age `start` to the age `end`."""

    start: float
    end: float
    breaks: int


@checked
class BreakCounts(Evidence):
    """Wire breaks heard by acoustic monitoring.

    Parameters
    ----------
    counts : dict
        Breaks by period. A key is (from, to) in years of age, or one age for the twelve months that end at it.
    panels : float
        The length that was listened to, in panels. With `Uninspected`, more than one panel stands for the cables at
        large. Otherwise, or if `panel` is given, the panels are taken to be like an opened one.
    detected : float, 0.05 to 1
        The share of the breaks that is heard.
    dispersion : float, up to 10
        The variance of a year's count is mean + dispersion x mean², apart from rare bursts.
    panel : str, optional
        The opened panel that the counts concern.
    cable : str, optional
        The one cable that was listened to.
    place : str, optional
        A name for a place that was never opened, and that stands out for its breaks. It needs `Uninspected`.
    """

    _: KW_ONLY
    counts: Annotated[
        Mapping[Annotated[int, Field(ge=1, le=500)] | tuple[_Moment, _Moment], Count], Field(min_length=1)
    ]
    panels: Annotated[float, Unit("", 0.1, 5000)]
    detected: Annotated[float, Unit("", 0.05, 1)] = 1.0
    dispersion: Annotated[float, Unit("", 1e-6, 10)] = 0.3
    panel: str | None = None
    cable: str | None = None
    place: str | None = None

    def __post_init__(self) -> None:
        if self.panel and self.place:
            raise InputError("BreakCounts: give panel for an opened panel or place for another, not both.", "place")
        for period in self.periods:
            if period.end <= period.start:
                raise InputError(f"BreakCounts: counts has the period {period[:2]}. Give (from, to).", "counts")
        for first, second in pairwise(self.periods):
            if second.start < first.end:
                raise InputError(
                    f"BreakCounts: the periods {first[:2]} and {second[:2]} overlap. Count each break once.", "counts"
                )

    @property
    def periods(self) -> list[Period]:
        spans = [key if isinstance(key, tuple) else (key - 1, key) for key in self.counts]
        return sorted(Period(start, end, n) for (start, end), n in zip(spans, self.counts.values(), strict=True))

    @property
    def last_year(self) -> float:
        return self.periods[-1].end


@checked
class StrengthLost(Evidence):
    """The loss of strength that an earlier assessment gave.

    Parameters
    ----------
    year : float
        The bridge's age to which it refers.
    share : float, 0 to 0.9
        The loss, over the strength of the new cable. Added strands do not count.
    sd : float, 0.001 to 0.3
        Its standard error.
    panel, cable : str, optional
        The opened panel, or the cable, that was assessed. By default it is the weakest of the opened panels: an
        assessment cannot vouch for those that nobody saw.
    """

    _: KW_ONLY
    year: Age
    share: Annotated[float, Unit("", 0, 0.9)]
    sd: Annotated[float, Unit("", 0.001, 0.3)]
    panel: str | None = None
    cable: str | None = None


@checked
class TensileTests(Evidence):
    """Tests on wires cut from an opened panel.

    Sound specimens inform the mean strength. The number of cracked wires informs the cracked share, and their
    strengths inform the cracks' depth and the toughness.

    Parameters
    ----------
    year : float
        The bridge's age when they were cut.
    specimens : Specimens
    bias : float, 0.001 to 0.3
        The relative error of a stage's mean that more specimens would not remove, as they come from few wedges.
    panel, cable : str, optional
        The opened panel, by default the first; and its cable, if two panels share the name.
    """

    _: KW_ONLY
    year: Age
    specimens: InstanceOf[Specimens]
    bias: Annotated[float, Unit("", 0.001, 0.3)] = 0.02
    panel: str | None = None
    cable: str | None = None
