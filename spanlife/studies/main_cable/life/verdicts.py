"""How each finding is used, and what follows for an opened panel's wires and for the damage seen at a place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.cable.ageing import wire_groups
from solvers.cable.wire import Wire
from spanlife.studies.main_cable.inputs.evidence import BreakCounts
from spanlife.studies.main_cable.inputs.record import Grading, PanelRecord, Source, WireCount
from spanlife.studies.main_cable.life.observations import BreaksHeard, Key, StagesSeen, WiresCounted, growth_seen
from spanlife.studies.main_cable.life.places import Mapped, Seen
from spanlife.studies.main_cable.life.timeline import Timeline

_DEEPEST = 2.5  # times the loss of stage 4: the most that is inferred for wires at an opening. Assumed
_SHORTEST_GAP = 5.0  # years; maps closer than this differ by their grading as much as by growth


@dataclass(frozen=True, kw_only=True)
class Verdicts:
    """What the test of the findings against the model decided.

    Attributes
    ----------
    set_aside
        Findings of less damage than the model can explain. They have no likelihood.
    imposed
        Findings of more damage than it can explain, with the weight of their likelihood. They hold as seen.
    weakening
        For an imposed loss of strength, the share of the strength that the model leaves unexplained.
    fitted_factors
        For each panel with several maps, the loss factor that fits them best.
    outgrown
        The panels whose maps show faster growth than the law favours.
    worst_panel
        The most damaged opened panel, which those never opened are like.
    """

    set_aside: frozenset[Key] = frozenset()
    imposed: Mapping[Key, float] = field(default_factory=dict)
    weakening: Mapping[Source, float] = field(default_factory=dict)
    fitted_factors: Mapping[int, float] = field(default_factory=dict)
    outgrown: frozenset[int] = frozenset()
    worst_panel: int = 0

    def weight(self, key: Key) -> float:
        return 0.0 if key in self.set_aside else self.imposed.get(key, 1.0)


def first_map(record: PanelRecord, verdicts: Verdicts) -> Grading:
    """The grading that the growth law starts from.

    It is the earliest map that shows rust, since a later one cannot tell how far into stage 4 its wires are. A later
    grading that the law cannot explain takes its place.
    """
    maps = [grading for grading in record.gradings if grading.source[0] == "panels"]
    first = next((grading for grading in maps if grading.shows_rust), maps[-1])
    imposed = [grading for grading in record.gradings if (*grading.source, StagesSeen.measure) in verdicts.imposed]
    return imposed[-1] if imposed and imposed[-1].year >= first.year else first


def mapped_wires(wire: Wire, record: PanelRecord, timeline: Timeline, verdicts: Verdicts) -> Mapped:
    first = first_map(record, verdicts)
    others = [grading for grading in record.gradings if grading is not first]
    gradings = [first, *(grading for grading in others if grading.year >= first.year or grading.shows_rust)]
    weights, losses = wire_groups(wire, [grading.shares for grading in gradings])
    earlier = [grading for grading in others if grading.year < first.year]
    years = [grading.year for grading in gradings]
    pace = 0.0
    if earlier and (*first.source, StagesSeen.measure) in verdicts.imposed:
        grown = growth_seen(wire, earlier[-1], first)
        pace = max(1 - 1 / grown, 0) / max(first.year - earlier[-1].year, _SHORTEST_GAP)
        if earlier[-1] in gradings:
            # A map cannot tell how far into stage 4 its wires are. The one before it, grown as was seen, can.
            as_grown = np.minimum(grown * losses[gradings.index(earlier[-1])], _DEEPEST * wire.losses[3])
            losses = np.vstack([losses, as_grown])
            years.append(first.year)
    return Mapped(
        years=np.array(years),
        shares=first.shares,
        weights=weights,
        losses=losses,
        timeline=timeline,
        pace=pace,
    )


def earlier_count(counts: Sequence[WireCount], count: WireCount) -> WireCount | None:
    """The last count of the whole section before another of the whole section."""
    earlier = [other for other in counts if other.is_whole and other.year < count.year]
    return earlier[-1] if earlier and count.is_whole else None


def seen_damage(
    counts: Sequence[WireCount],
    heard: Sequence[tuple[Source, BreakCounts]],
    weakening: Sequence[tuple[float, float]],
    verdicts: Verdicts,
) -> Seen:
    """Wires counted or heard at a place are broken. Where the model cannot explain them, they go on breaking."""
    breaks = []
    paces = []
    for count in counts:
        if (*count.source, WiresCounted.measure) not in verdicts.imposed:
            breaks.append((count.year, min(count.broken + count.spliced, count.in_section)))
            continue
        breaks.append((count.year, count.in_section))
        earlier = earlier_count(counts, count)
        # Breaks gather pace, so a first count is taken to have come in the later half of the bridge's life.
        start, before = (earlier.year, earlier.in_section) if earlier else (count.year / 2, 0.0)
        paces.append((count.year, (count.in_section - before) / max(count.year - start, 1)))
    counted = [(0.0, 0.0), *breaks]
    for source, item in heard:
        is_imposed = (*source, BreaksHeard.measure) in verdicts.imposed
        per_panel = 1 / max(item.panels, 1) / (item.detected if is_imposed else 1)
        for year, wires in counted:
            later = [period for period in item.periods if period.start >= year]
            totals = wires + per_panel * np.cumsum([period.breaks for period in later])
            breaks += [(period.end, float(total)) for period, total in zip(later, totals, strict=True)]
        if is_imposed:
            paces.append((item.last_year, per_panel * _fastest_recent_pace(item)))
    return Seen(breaks=tuple(point for point in breaks if point[1]), paces=tuple(paces), weakening=tuple(weakening))


def _fastest_recent_pace(heard: BreakCounts) -> float:
    """The breaks a year from any period to the end, over a year or more."""
    starts, ends, counts = np.array(heard.periods, dtype=float)[::-1].T
    return float((np.cumsum(counts) / np.maximum(np.cumsum(ends - starts), 1)).max())
