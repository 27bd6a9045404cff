"""The calculation sheet: the NCHRP 534-style strength step by step, and the stresses that load it."""

from collections.abc import Iterator

import numpy as np

from femcore.inputs import Array
from solvers.cable.practice import GROUPS, REGAINED
from spanlife.report.blocks import Block, Table
from spanlife.report.numbers import Display, index_text, number
from spanlife.studies.main_cable.analysis import Analysis
from spanlife.studies.main_cable.mechanics import usual_stresses
from spanlife.studies.main_cable.practice import PanelSheet

_SECTORS = 10


def sector_stresses(analysis: Analysis) -> dict[str, Array]:
    """Mean stresses (Pa) in about ten lengths of the cable, none across a tower, under Tian's two combinations."""
    surface, panels, loads = analysis.stress_surface, analysis.study.bridge.panels, analysis.study.loads
    starts, ends = np.array([(panel.start, panel.end) for panel in panels]).T
    sectors: list[Array] = []
    for span in dict.fromkeys(panel.span for panel in panels):
        members = np.flatnonzero([panel.span == span for panel in panels])
        count = round(_SECTORS * (ends - starts)[members].sum() / (ends[-1] - starts[0]))
        sectors += np.array_split(members, int(np.clip(count, 1, len(members))))
    cases = {
        "dead": surface(dead_factor=1.0, traffic=0.0, wind=0.0, cooling=0.0),
        "dead_cooling_wind": usual_stresses(surface, loads, "traffic"),
        "dead_cooling_traffic": usual_stresses(surface, loads, "wind"),
    }
    places = {"start": starts[[members[0] for members in sectors]], "end": ends[[members[-1] for members in sectors]]}
    return places | {name: np.array([case[members].mean() for members in sectors]) for name, case in cases.items()}


def calculation_sheet(analysis: Analysis, display: Display) -> list[Block]:
    study, sheets = analysis.study, analysis.sheets
    worst = min(sheets, key=lambda item: item.safety_factor)
    verdict = "below" if worst.safety_factor < study.least_safety_factor else "not below"
    summary = [
        (
            item.name,
            f"{inspected.year:g}",
            *(
                f"{display(force, 'N')} ({force / item.force:.2f})"
                for force in (item.sheet.simplified, item.sheet.brittle_wire, item.sheet.limited_ductility)
            ),
            *([index_text(analysis.panel_indices[place])] if analysis.panel_indices else []),
        )
        for place, (item, inspected) in enumerate(zip(sheets, study.panels, strict=True))
    ]
    columns = ["Panel", "Year", "Simplified", "Brittle wire", "Limited ductility"]
    columns += [f"Index of year {study.years} alone"] * bool(analysis.panel_indices)
    sectors = sector_stresses(analysis)
    stresses = [
        (place + 1, f"{display(start, 'm')} to {display(end, 'm')}", *(display(value, "Pa") for value in values))
        for place, (start, end, *values) in enumerate(zip(*sectors.values(), strict=True))
    ]
    return [
        f"This is the strength at the time of each map, by NCHRP 534-style models; they have not been checked against "
        f"that report. By the brittle-wire model {worst.name} governs. Its safety factor of {worst.safety_factor:.2f} "
        f"is {verdict} the threshold of {study.least_safety_factor:g}.",
        Table("Strength, with the safety factor in brackets.", columns, summary),
        *(table for item in sheets for table in _steps(item, display, folded=item is not worst)),
        Table(
            "Mean stress by sector of the cable, with the median of each year's largest loads.",
            ("Sector", "x", "Dead", "Dead + cooling + wind", "Dead + cooling + traffic"),
            stresses,
        ),
    ]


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
        f"Wire groups in {item.name}. N wires are mapped, a share p is cracked in one panel's length, and n are left "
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
        ("Working tension", "dead load and a usual year's largest live load", display(item.force, "N", 5)),
        ("Safety factor", "brittle-wire strength / working tension", f"{item.safety_factor:.3f}"),
    ]
    yield Table(f"The steps for {item.name}.", ("Step", "Formula", "Value"), steps, folded)
