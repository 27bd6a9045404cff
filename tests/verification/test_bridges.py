"""Suspension and cable-stayed bridges built from their drawings."""

import math
import runpy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spanlife as sl
from solvers.frame.stayed import ernst_modulus
from spanlife.units import GPa, kN

CONCRETE = {"youngs_modulus": 35 * GPa, "shear_modulus": 14.6 * GPa}
DECK = sl.Section(youngs_modulus=210 * GPa, shear_modulus=81 * GPa, area=1, torsion=4, i_vertical=1.5, i_lateral=40)
TOWERS = sl.Towers(
    section=sl.Section(**CONCRETE, area=15, torsion=60, i_vertical=50, i_lateral=50),
    cross_beam=sl.Section(**CONCRETE, area=10, torsion=30, i_vertical=25, i_lateral=25),
    base_level=0,
)
SIDE = sl.SideSpan(length=137.5, anchor_level=50, suspended=True, hangers=10)
SUSPENDED = sl.SuspensionBridge(
    span=500, sag=50, tower_top=105, cable_spacing=20, left=SIDE, right=SIDE, cable=sl.Cable(area=0.15, mass=1200),
    hangers=sl.Hangers(spacing=12.5, first=12.5, area=0.004), deck=DECK, deck_mass=12_000, deck_level=50, towers=TOWERS,
    bearings={-137.5: "x y z rx", 0: "y z rx", 500: "y z rx", 637.5: "y z rx"},
)  # fmt: skip


def stayed(cable_spacing=20, **stays):
    positions = sorted(tower + side * x for tower in (100, 320) for side in (-1, 1) for x in (20, 40, 60, 80, 100))
    return sl.CableStayedBridge(
        spans=(100, 220, 100), tower_top=80, towers=TOWERS, cable_spacing=cable_spacing, deck=DECK, deck_mass=15_000,
        deck_level=25, deck_polar_mass=6e5, stays=sl.Stays(**{"positions": positions, "areas": 0.012} | stays),
    )  # fmt: skip


def test_flexible_towers_follow_the_model_built_member_by_member(root):
    frame, dead, live = runpy.run_path(str(root / "benchmarks/published/model_bridges.py"))["suspension_bridge"]()
    reference = frame.solve(dead | live).displacements - frame.solve(dead).displacements
    pose = SUSPENDED.solve(traffic=30 * kN, loaded=(3.125, 253.125), wind=5 * kN)
    assert np.abs(SUSPENDED.solve().displacements).max() < 1e-5
    # The drawn bridge weighs its cables along their arc, and so differs a little.
    found = [pose.displacement(SUSPENDED.deck_node(x))[2] for x in (125, 250, 375)]
    assert found == pytest.approx(reference[[42, 62, 82], 2], abs=0.01 * np.abs(reference).max())


def test_influence_line_of_a_panel_sums_to_its_response_to_light_traffic():
    panel = SUSPENDED.panel_at(5)
    x, line = SUSPENDED.influence_line(panel)
    gain = panel.force(SUSPENDED.solve(traffic=10, loaded=(x[0], x[-1]))) - panel.force(SUSPENDED.solve())
    assert 10 * np.trapezoid(line, x) == pytest.approx(gain, rel=0.002)


def test_thinner_cable_stretches_by_its_force_at_its_old_length():
    panel, pose = SUSPENDED.panel_at(245), SUSPENDED.solve(area_factors={"main": 0.7})
    tie = SUSPENDED.frame.members[panel.members[0]]
    drawn = [np.array(SUSPENDED.frame.nodes[node]) for node in (tie.start, tie.end)]
    strain = (
        math.dist(drawn[0] + pose.displacement(tie.start), drawn[1] + pose.displacement(tie.end)) / math.dist(*drawn)
        - 1
    )
    assert panel.force(pose) == pytest.approx(0.7 * (tie.prestress + 30e9 * strain))
    assert pose.displacement(SUSPENDED.deck_node(250))[2] < -0.3


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("stays", [{"layout": "harp"}, {"anchor_spacing": 2}, {"model": "ernst"}], ids=str)
def test_stay_forces_hold_the_drawn_shape(planes, stays):
    bridge = stayed(20 * (planes - 1), **stays)
    assert bridge.shape_error < 0.005
    tie = bridge.frame.members[bridge.stay_members(8)[0]]
    rise = bridge.frame.nodes[tie.start][2] - 25
    lift = planes * bridge.stay_forces()[7] * rise / math.hypot(60, rise)
    assert lift == pytest.approx(20 * 15_000 * 9.81, rel=0.05)  # its own length of deck, and its own weight
    assert bridge.modes(3).kinds.count("vertical") >= 1


def test_ernst_and_catenary_stays_agree_under_traffic():
    gains = [
        bridge.stay_forces(bridge.solve(traffic=10 * kN)) - bridge.stay_forces()
        for bridge in (stayed(), stayed(model="ernst"))
    ]
    assert gains[0] == pytest.approx(gains[1], abs=0.01 * gains[0].max())
    x, line = stayed().influence_line(10)
    assert 10 * kN * np.trapezoid(line[(x >= 100) & (x <= 320)], x[(x >= 100) & (x <= 320)]) == pytest.approx(
        gains[0][9], rel=0.02
    )


def test_a_lost_stay_loads_its_neighbours():
    bridge = stayed()
    pose = bridge.solve(area_factors={8: 0})
    change = bridge.stay_forces(pose) - bridge.stay_forces()
    assert bridge.stay_forces(pose)[7] == 0 and set(np.argsort(change)[-2:]) == {6, 8}
    one_side = bridge.solve(area_factors={"windward stay 8": 0})
    assert one_side.tension("windward stay 8") == 0 < one_side.rotation(bridge.deck_node(160))[0]


def test_ernst_modulus_of_112_real_stays(data):
    table = np.loadtxt(data / "bridges/curved_stayed_bridge_stays.csv", delimiter=",", skiprows=1)
    reach = np.hypot(*(table[:, 1:3] - table[:, 4:6]).T)
    assert ernst_modulus(200e9, 78.5e3, reach, 1e3 * table[:, 8] / table[:, 7]) == pytest.approx(
        1e3 * table[:, 9], rel=2e-5
    )


@given(
    name=st.sampled_from(["spans", "tower_top", "cable_spacing", "deck_mass", "deck_level", "bearings", "stays"]),
    value=st.sampled_from([0, -1, 0.01, 15, 1e9, math.nan, (), (100,), {5000: "z"}, {0: "up"}, {0: "y"}, "fan"]),
)
def test_any_input_gives_a_bridge_or_an_error(name, value):
    try:
        forces = replace(stayed(), **{name: value}).stay_forces()
    except sl.Error:
        return
    assert (forces > 0).all()


@pytest.mark.parametrize(
    ("stays", "words"),
    [
        ({"areas": 12_000}, r"mm\*\*2"),
        ({"areas": [0.01, 0.01]}, "20 positions but 2 areas"),
        ({"areas": 3e-4}, "would break it|no stable|No stay forces"),
        ({"positions": [50, 40]}, "must rise"),
        ({"positions": [50, 100]}, "Stay 2 is 0 m from its tower"),
        ({"anchor_spacing": 20}, "above the deck"),
    ],
)
def test_bad_stays_are_explained(stays, words):
    with pytest.raises(sl.Error, match=words):
        stayed(**stays).stay_forces()
