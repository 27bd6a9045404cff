"""The calculation sheet: the NCHRP 534-style strength step by step, and the stresses that load it."""

from collections.abc import Iterator

import numpy as np

from femcore.inputs import Array
from solvers.cable.practice import GROUPS, REGAINED
from spanlife.report.blocks import Block, Table
from spanlife.report.numbers import Display, number
from spanlife.studies.main_cable.analysis.sheets import PanelSheet
from spanlife.studies.main_cable.analysis.steps import Analysis
from spanlife.studies.main_cable.life.loads import FrameLayout

_SECTORS = 10
_GAP_CAUSES = (
    "the forecast gives broken and cracked wires none of the force that they regain at the cable bands",
    "the forecast spreads the loss within each stage, and lets hydrogen and fatigue break wires in service",
    "the forecast weighs the uncertain inputs against all the findings, where the sheet takes their medians",
)


def sector_stresses(analysis: Analysis) -> dict[str, Array]:
    """Mean stresses (Pa) in about ten lengths of the cable, none across a tower, under Tian's two combinations.

    The owner's forces make one sector, with no wind of its own.
    """
    layout = analysis.layout
    if not isinstance(layout, FrameLayout):
        load = layout.load(0)
        sector = {"start": 0, "end": layout.forces.panels * layout.forces.panel_length, "dead": load.dead(1.0)}
        sector |= {"dead_cooling_wind": load.dead(1.0), "dead_cooling_traffic": load.working()}
        return {name: np.array([value], dtype=float) for name, value in sector.items()}
    panels = layout.bridge.panels
    starts, ends = np.array([(panel.start, panel.end) for panel in panels]).T
    sectors: list[Array] = []
    for span in dict.fromkeys(panel.span for panel in panels):
        members = np.flatnonzero([panel.span == span for panel in panels])
        count = round(_SECTORS * (ends - starts)[members].sum() / (ends[-1] - starts[0]))
        sectors += np.array_split(members, int(np.clip(count, 1, len(members))))
    cases = {
        "dead": layout.surface(dead_factor=1.0, traffic=0.0, wind=0.0, cooling=0.0),
        "dead_cooling_wind": layout.usual(without="traffic"),
        "dead_cooling_traffic": layout.usual(without="wind"),
    }
    places = {"start": starts[[members[0] for members in sectors]], "end": ends[[members[-1] for members in sectors]]}
    return places | {name: np.array([case[members].mean() for members in sectors]) for name, case in cases.items()}


def calculation_sheet(analysis: Analysis, display: Display) -> list[Block]:
    threshold = analysis.deck.least_safety_factor
    sheets = sorted(analysis.sheets, key=lambda item: (item.panel, item.grading.year))
    worst = min(sheets, key=lambda item: item.safety_factor)
    verdict = "below" if worst.safety_factor < threshold else "not below"
    summary = [
        (
            item.record.label,
            f"{item.grading.year:g}",
            item.inputs.broken,
            *(
                f"{display(force, 'N')} ({force / item.force:.2f})"
                for force in (item.sheet.simplified, item.sheet.brittle_wire, item.sheet.limited_ductility)
            ),
        )
        for item in sheets
    ]
    columns = ("Panel", "Year", "Broken wires", "Simplified", "Brittle wire", "Limited ductility")
    blocks: list[Block] = [
        f"This is the strength at each opening, by NCHRP 534-style models; they have not been checked against that "
        f"report. By the brittle-wire model {worst.label} governs. Its safety factor of {worst.safety_factor:.2f} is "
        f"{verdict} the threshold of {threshold:g}.",
        Table("Strength, with the safety factor in brackets.", columns, summary),
        *_gaps(analysis, sheets, worst),
        *(table for item in sheets for table in _steps(item, display, folded=item is not worst)),
    ]
    if isinstance(analysis.layout, FrameLayout):
        sectors = zip(*sector_stresses(analysis).values(), strict=True)
        stresses = [
            (place, f"{display(start, 'm')} to {display(end, 'm')}", *(display(value, "Pa") for value in values))
            for place, (start, end, *values) in enumerate(sectors, 1)
        ]
        caption = "Mean stress by sector of the cable, with the median of each year's largest loads."
        blocks.append(
            Table(caption, ("Sector", "x", "Dead", "Dead + cooling + wind", "Dead + cooling + traffic"), stresses)
        )
    return blocks


def _ladder(analysis: Analysis, item: PanelSheet) -> list[float]:
    """Safety factors from the sheet's to the bridge's, with one difference added at a time."""
    forecasts = analysis.opened[item.panel], analysis.bridge.main
    medians = [float(np.interp(item.grading.year, own.years, own.safety_factor[1])) for own in forecasts]
    return [item.safety_factor, item.sheet.brittle_parts.unbroken / item.force, item.bundle / item.force, *medians]


def _gaps(analysis: Analysis, sheets: list[PanelSheet], worst: PanelSheet) -> Iterator[Block]:
    sheets = [item for item in sheets if item.grading.year <= analysis.deck.years]
    if worst not in sheets:
        return
    ladder = _ladder(analysis, worst)
    cause = _GAP_CAUSES[int(np.abs(np.diff(ladder[:4])).argmax())]
    yield (
        f"For {worst.label} the sheet gives {ladder[0]:.2f} and the forecast {ladder[3]:.2f}. The largest difference "
        f"between them is that {cause}. The answer rests on the forecast."
    )
    yield Table(
        "From the sheet to the forecast: the safety factor, as each difference between them is added.",
        (
            "Opening",
            "Sheet",
            "No force regained",
            "Spread losses, breaks in service",
            "All findings: this panel",
            "The bridge's weakest place",
        ),
        [(item.label, *(f"{factor:.2f}" for factor in _ladder(analysis, item))) for item in sheets],
    )


def _steps(item: PanelSheet, display: Display, *, folded: bool) -> Iterator[Table]:
    given, sheet = item.inputs, item.sheet
    rows = [
        (
            name,
            number(given.wires[g], 5) if g < 3 else "",
            f"{given.cracked[g]:.4f}" if g < 3 else "",
            f"{sheet.wires[g]:,.1f}",
            f"{display(group.mean, 'Pa')} ± {display(group.sd, 'Pa', 3)}",
            f"{sheet.shapes[g]:.2f}",
            display(sheet.scales[g], "Pa", 5),
            f"{sheet.failed_at_peak[g]:.4f}",
            item.sources[g],
        )
        for g, (name, group) in enumerate(zip(GROUPS, given.groups, strict=True))
    ]
    yield Table(
        f"Wire groups in {item.label}. N wires are mapped, a share p is cracked in one panel's length, and n are left "
        "in each group. Strength is Weibull by moments: F(s) = 1 − exp(−(s/u)^k).",
        ("Group", "N", "p", "n", "Mean ± sd", "k", "u", "F(s*)", "Strength from"),
        rows,
        folded,
    )
    brittle, ductile, (pooled, shape, scale) = sheet.brittle_parts, sheet.ductile_parts, sheet.pooled
    area = f"{sheet.wire_area * 1e6:.3f} mm²" if display.system == "SI" else display(sheet.wire_area, "m²")
    steps = [
        ("Wire area", f"a = π d²/4, d = {display(given.diameter, 'm')}", area),
        ("Development length", f"Le = 2 NB − 1, NB = {given.bands} bands", f"{sheet.development} panels"),
        (
            "Force that a broken wire regains",
            f"t = {REGAINED} a × mean of the first group",
            display(sheet.regained, "N"),
        ),
        ("Broken wires, taken from stage 4", f"nb Le, nb = {given.broken}", number(sheet.removed)),
        ("Their force", "Rb = nb t (Le − 1)/2", display(brittle.broken, "N")),
        ("Cracked wires", "n = Σ N (1 − (1 − p)^Le)", f"{sheet.wires[3]:,.1f}"),
        (
            "Of those, redeveloped",
            "Ncr = Σ N p (1 − p)^i d/NB, d = 0, 1, 1, 2, 2, … for i < Le",
            f"{sheet.redeveloped:,.1f}",
        ),
        ("Stress at the peak", "s* makes a s Σ n (1 − F(s)) largest", display(brittle.peak, "Pa", 5)),
        ("Unbroken wires", "Ru = a s* Σ n (1 − F(s*))", display(brittle.unbroken, "N", 5)),
        (
            "Cracked wires broken elsewhere",
            "Rc = Ncr F(s*) t, with the cracked group's F",
            display(brittle.cracked, "N"),
        ),
        ("Brittle-wire strength", "Ru + Rb + Rc", display(sheet.brittle_wire, "N", 5)),
        (
            "Simplified strength",
            f"n a u (k e)^(−1/k) of the uncracked wires pooled: n = {pooled:,.1f}, k = {shape:.2f}, "
            f"u = {display(scale, 'Pa', 5)}",
            display(sheet.simplified, "N", 5),
        ),
        (
            "Limited-ductility strength",
            f"as the brittle-wire one, by strain: at {ductile.peak:.5f}, Ru = {display(ductile.unbroken, 'N', 5)} and "
            f"Rc = {display(ductile.cracked, 'N')}",
            display(sheet.limited_ductility, "N", 5),
        ),
        (
            "Working tension",
            "dead load and a usual year's largest live load, less what added strands carry",
            display(item.force, "N", 5),
        ),
        ("Safety factor", "brittle-wire strength / working tension", f"{item.safety_factor:.3f}"),
    ]
    yield Table(f"The steps for {item.label}.", ("Step", "Formula", "Value"), steps, folded)
