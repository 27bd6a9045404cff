"""All that a deck says about each opened panel, in order of time, and checked for contradictions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from femcore.errors import ItemError, suggest
from femcore.inputs import Array
from reliability.updating.evidence import Evidence
from spanlife.studies.main_cable.inputs.evidence import (
    COUNT_DISPERSION,
    MISGRADED,
    STAGE_DISPERSION,
    BrokenWires,
    StageCount,
)
from spanlife.studies.main_cable.inputs.parts import InspectedPanel, NotCounted
from spanlife.studies.main_cable.inputs.works import SpliceWires
from spanlife.study.plans import Plan
from spanlife.tables.inspection import InspectionMap

Source = tuple[str, int]  # the deck's argument, and the place in its list
PACKING = 0.8  # the share of a compacted cable's section that is steel
_REACHES_CORE = 0.85  # of the radius that the cable's area gives
_ROUGHLY = 0.05  # how far the number of wires that the deck's area gives may be from the true one


def refusal(source: Source, problem: str) -> ItemError:
    return ItemError(f"MainCable: {problem}", *source)


@dataclass(frozen=True)
class Grading:
    """A panel's wires by stage in one `year`. `is_shallow` if the map's rings were found to stop short of the core."""

    source: Source
    year: float
    map: InspectionMap
    dispersion: float = STAGE_DISPERSION
    misgraded: float = MISGRADED
    is_shallow: bool = False

    @property
    def shares(self) -> Array:
        return np.array(list(self.map.shares.values()))

    @property
    def shows_rust(self) -> bool:
        """Whether any steel has corroded, and not only zinc."""
        return bool(self.shares[2:].any())

    def within(self, radius: float) -> "Grading":
        """A map without a radius takes its last depth for one. That is wrong if the cable is clearly thicker."""
        if self.map.depths is None or self.map.radius is not None or self.map.depths[-1] > _REACHES_CORE * radius:
            return self
        return replace(self, map=replace(self.map, radius=radius), is_shallow=True)


@dataclass(frozen=True)
class WireCount:
    """`broken` wires in the share `examined` of the section, after `spliced` others in all of it were mended."""

    source: Source
    year: float
    broken: int
    examined: float
    spliced: int
    dispersion: float = COUNT_DISPERSION

    @property
    def is_whole(self) -> bool:
        return self.examined == 1

    @property
    def in_section(self) -> float:
        """The wires in the whole section that have ever broken, scaled up from those examined."""
        return self.broken / self.examined + self.spliced


@dataclass(frozen=True, eq=False)
class PanelRecord:
    """One panel that was opened, once or more."""

    name: str
    cable: str
    position: float | None
    gradings: list[Grading] = field(default_factory=list)
    counts: list[WireCount] = field(default_factory=list)
    splices: list[tuple[Source, SpliceWires]] = field(default_factory=list)

    @property
    def label(self) -> str:
        name = self.name or "the opened panel"
        return f"{name} ({self.cable} cable)" if self.cable else name

    def spliced_before(self, year: float) -> int:
        return sum(splice.wires for _, splice in self.splices if splice.year < year)


def find_panel(records: Sequence[PanelRecord], name: str | None, cable: str | None, source: Source) -> int:
    """The number of the panel that an item names; by default the first, on its cable if it names one."""
    on_cable = [number for number, record in enumerate(records) if not cable or record.cable == cable]
    if not on_cable:
        raise refusal(source, f"no panel of the cable {cable!r} was opened. Add one to panels, or leave out cable.")
    if not name:
        return on_cable[0]
    named = [number for number in on_cable if records[number].name == name]
    if not named:
        names = [records[number].name for number in on_cable if records[number].name]
        raise refusal(source, f"no panel is named {name!r}. {suggest(name, names)}")
    if len(named) > 1:
        raise refusal(source, f"several cables have a panel named {name!r}. Say which, with cable=.")
    return named[0]


def spliced_panel(records: Sequence[PanelRecord], splice: SpliceWires, source: Source) -> int:
    candidates = [record for record in records if not splice.cable or record.cable == splice.cable]
    if not splice.panel and len(candidates) > 1:
        raise refusal(source, f"{splice.name} does not say where. Name the opened panel, with panel=.")
    return find_panel(records, splice.panel, splice.cable, source)


def opened_panels(openings: Sequence[InspectedPanel]) -> list[PanelRecord]:
    """The distinct panels in the deck's order, each with its maps."""
    records: dict[tuple[str, str], PanelRecord] = {}
    for number, opening in enumerate(openings):
        source = ("panels", number)
        if bool(opening.cable) != bool(openings[0].cable):
            raise refusal(source, "some panels name their cable and some do not. Give cable= for all or for none.")
        alike = [other for other in openings if (other.name, other.cable) == (opening.name, opening.cable)]
        position = next((other.position for other in alike if other.position is not None), None)
        record = records.setdefault((opening.name, opening.cable), PanelRecord(opening.name, opening.cable, position))
        is_repeated = any(grading.year == opening.year for grading in record.gradings)
        if is_repeated or opening.position not in (None, position):
            clash = f"two maps in year {opening.year:g}" if is_repeated else "two positions"
            raise refusal(source, f"{record.label} has {clash}. Give each of the panels a name of its own.")
        record.gradings.append(Grading(source, opening.year, opening.map))
    return list(records.values())


def complete_records(
    records: Sequence[PanelRecord],
    openings: Sequence[InspectedPanel],
    evidence: Sequence[Evidence],
    history: Sequence[Plan],
    wires: Sequence[float],
    diameter: float,
) -> None:
    """Add the later gradings, the splices and the counts of broken wires.

    `wires` is the number in each panel, and `diameter` (m) that of one.
    """
    for number, works in enumerate(history):
        if isinstance(works, SpliceWires):
            source = ("history", number)
            records[spliced_panel(records, works, source)].splices.append((source, works))
    for number, item in enumerate(evidence):
        if not isinstance(item, StageCount | BrokenWires):
            continue
        source = ("evidence", number)
        panel = find_panel(records, item.panel, item.cable, source)
        record = records[panel]
        if isinstance(item, StageCount):
            stages = item.counts if isinstance(item.counts, InspectionMap) else InspectionMap(counts=item.counts)
            record.gradings.append(Grading(source, item.year, stages, item.dispersion, item.misgraded))
            continue
        examined = item.examined / wires[panel]
        if abs(examined - 1) < _ROUGHLY:
            examined = 1.0
        spliced = record.spliced_before(item.year)
        record.counts.append(WireCount(source, item.year, item.broken, examined, spliced, item.dispersion))
    for record, total in zip(records, wires, strict=True):
        gradings = [grading.within(diameter * _wires_in_radius(total)) for grading in record.gradings]
        record.gradings[:] = sorted(gradings, key=lambda grading: grading.year)
        for grading in record.gradings:
            argument, number = grading.source
            _add_count(record, grading, openings[number].broken if argument == "panels" else NotCounted(), total)
        record.counts.sort(key=lambda count: count.year)
        _check_counts(record)


def _wires_in_radius(wires: float) -> float:
    return (wires / PACKING) ** 0.5 / 2


def _add_count(record: PanelRecord, grading: Grading, broken: int, wires: float) -> None:
    """The count that was made with a map, unless the evidence repeats it."""
    examined = 1.0
    if isinstance(broken, NotCounted):
        if not grading.map.broken:
            return
        broken = grading.map.broken
        looked_at = max(grading.map.seen_depth * _wires_in_radius(wires), grading.map.cells, broken)
        examined = min(looked_at / wires, 1)
    for number, count in enumerate(record.counts):
        if (count.year, count.broken) == (grading.year, broken):
            # The same count, with the wires examined and its dispersion: keep the reading that finds more broken.
            if examined < count.examined:
                del record.counts[number]
                break
            return
    record.counts.append(WireCount(grading.source, grading.year, broken, examined, record.spliced_before(grading.year)))


def _check_counts(record: PanelRecord) -> None:
    """Wires do not heal, and no more can be spliced than were broken."""
    for number, later in enumerate(record.counts):
        for earlier in record.counts[:number]:
            mended = later.spliced - earlier.spliced
            if later.is_whole and later.year > earlier.year and later.broken + mended < earlier.broken:
                splices = f"only {mended} were spliced" if mended else "none were spliced"
                raise refusal(
                    later.source,
                    f"{record.label} has {later.broken} broken wires in year {later.year:g}, but had {earlier.broken} "
                    f"in year {earlier.year:g}, and {splices}. Count the old breaks too, or add past SpliceWires.",
                )
    for earlier, later in pairwise(count for count in record.counts if count.is_whole):
        if earlier.year == later.year:
            raise refusal(
                later.source,
                f"{record.label} has both {earlier.broken} and {later.broken} broken wires in its whole section in "
                f"year {later.year:g}. Keep one count.",
            )
    for source, splice in record.splices:
        spliced = sum(other.wires for _, other in record.splices if other.year <= splice.year)
        for count in record.counts:
            if count.is_whole and count.year == splice.year and spliced > count.broken + count.spliced:
                raise refusal(
                    source,
                    f"{splice.wires} wires are spliced in year {splice.year:g}, but {record.label} then had "
                    f"{count.broken} broken. Check both.",
                )
