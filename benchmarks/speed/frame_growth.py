"""How a frame's time and memory grow with its size."""

from collections.abc import Callable

import spanlife as sl
from spanlife.units import GPa, kN

DECK = sl.Section(youngs_modulus=210 * GPa, shear_modulus=81 * GPa, area=1, i_vertical=2, i_lateral=100, torsion=6)


def suspension_bridge(hangers: int) -> sl.SuspensionBridge:
    side, spacing = sl.SideSpan(length=400, anchor_level=40), 1500 / hangers
    return sl.SuspensionBridge(
        span=1500, sag=150, tower_top=210, cable_spacing=30, left=side, right=side, cable=sl.Cable(area=0.45),
        hangers=sl.Hangers(spacing=spacing, area=4e-4 * spacing), deck=DECK, deck_mass=18_000, deck_level=50,
    )  # fmt: skip


def cases() -> dict[str, tuple[Callable[[int], object], int]]:
    return {
        "Frame, loaded (hangers)": (
            lambda size: suspension_bridge(size).solve(traffic=30 * kN, wind=3 * kN),
            100,
        ),
        "Frame's 12 modes (hangers)": (lambda size: suspension_bridge(size).modes(12), 100),
    }
