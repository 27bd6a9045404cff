"""The NCHRP 534-style models on a panel of 10,000 wires, worked out independently."""

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import MN, MPa, mm

SOURCE = "independent calculation, confirmed by 300 wire-by-wire simulations"


def cases():
    sheet = sl.PanelStrength(
        diameter=4.88 * mm,
        wires=(4000, 3500, 2500),
        cracked=(0, 0.02, 0.30),
        groups=[sl.WireGroup(mean=m * MPa, sd=s * MPa) for m, s in ((1650, 30), (1620, 40), (1590, 50), (1380, 180))],
        broken=10,
        bands=4,
    ).solve()
    for name, reference, computed in (
        ("cracked-wires", 2691.4, sheet.wires[3]),
        ("redeveloped-wires", 778.8, sheet.redeveloped),
        ("peak-stress-MPa", 1396.9, sheet.brittle_parts.peak / MPa),
        ("unbroken-MN", 224.58, sheet.brittle_parts.unbroken / MN),
        ("cracked-MN", 11.31, sheet.brittle_parts.cracked / MN),
        ("brittle-wire-MN", 236.77, sheet.brittle_wire / MN),
        ("simplified-MN", 203.84, sheet.simplified / MN),
    ):
        yield Case(name, reference, computed, 1e-3, "other program", SOURCE)
