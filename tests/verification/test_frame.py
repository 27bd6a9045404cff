"""Frames against exact solutions. The published cases are in benchmarks/published."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spanlife as sl
from spanlife.units import GPa, kN

SLENDER = sl.Section(youngs_modulus=1, shear_modulus=0.4, area=1e6, i_vertical=1, i_lateral=3, torsion=2)


def cantilever(count):
    return sl.Frame(
        nodes={i: (i / count, 0, 0) for i in range(count + 1)},
        members={i: sl.Beam(i, i + 1, section=SLENDER) for i in range(count)},
        supports={0: "fixed"},
    )


def hung(start, end, **cable):
    return sl.Frame(
        nodes={"a": start, "b": end},
        members={"cable": sl.Catenary("a", "b", **cable)},
        supports={"a": "pinned", "b": "pinned"},
    ).solve()


def test_stayed_cantilever_is_in_equilibrium():
    girder = sl.Section(youngs_modulus=200 * GPa, shear_modulus=77 * GPa, area=1, i_vertical=2, i_lateral=20, torsion=3)
    frame = sl.Frame(
        nodes={"root": (0, 0, 0), "tip": (40, 0, 0), "mast": (0, 0, 20)},
        members={
            "deck": sl.Beam("root", "tip", section=girder),
            "stay": sl.Catenary("mast", "tip", axial_stiffness=2e9, weight=800, unstressed_length=44.6),
            "tie": sl.Tie("mast", "tip", axial_stiffness=1e8, prestress=50 * kN),
        },
        supports={"root": "fixed", "mast": "pinned"},
    )
    pose = frame.solve(loads={"tip": (0, 0, -500 * kN)})
    assert pose.reaction("root") + pose.reaction("mast") == pytest.approx([0, 0, 500 * kN + 800 * 44.6], abs=0.1)
    chord = math.dist((0, 0, 20), np.add((40, 0, 0), pose.displacement("tip")))
    assert chord < math.hypot(40, 20) * (1 - 50 * kN / 1e8) and pose.tension("tie") == 0
    assert pose.tension("stay") == pytest.approx(2e9 * (chord / 44.6 - 1), rel=0.01)


def test_elastica_converges_at_second_order():
    errors = [abs(cantilever(n).solve({n: (0, 0, 5)}).displacement(n)[2] - 0.71379) for n in (4, 8, 16)]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.15)


def test_end_moment_rolls_a_beam_into_a_ring():
    pose = cantilever(24).solve({24: (0, 0, 0, 0, 2 * math.pi, 0)})
    assert pose.displacement(24) == pytest.approx([-1, 0, 0], abs=1e-6)


def test_small_loads_give_linear_beam_theory():
    pose = cantilever(1).solve({1: (0, 1e-6, 1e-6, 1e-6, 0, 0)})
    assert pose.displacement(1)[1:] == pytest.approx([1e-6 / 9, 1e-6 / 3], rel=1e-5)
    assert pose.rotation(1)[0] == pytest.approx(1e-6 / 0.8, rel=1e-5)


def test_column_stands_below_eulers_load_and_not_above():
    euler = math.pi**2 / 4
    assert cantilever(12).solve({12: (-0.98 * euler, 0, 0)}).tension(0) == pytest.approx(-0.98 * euler)
    with pytest.raises(sl.ConvergenceError, match="buckles"):
        cantilever(12).solve({12: (-1.02 * euler, 0, 0)})


@given(span=st.floats(0, 110), rise=st.floats(1, 60), weight=st.sampled_from([0, 1e-3, 1, 100]))
def test_swapping_a_cables_ends_changes_nothing(span, rise, weight):
    cable = {"axial_stiffness": 1e7, "weight": weight, "unstressed_length": 100}
    one, other = hung((0, 0, 0), (span, 0, rise), **cable), hung((span, 0, rise), (0, 0, 0), **cable)
    assert one.tension("cable") == pytest.approx(other.tension("cable"))
    assert one.reaction("a") == pytest.approx(other.reaction("b"))
    assert one.reaction("a")[2] + one.reaction("b")[2] == pytest.approx(100 * weight, abs=1e-6)


def test_vertical_hanger_carries_its_weight_and_its_load():
    pose = sl.Frame(
        nodes={"top": (0, 0, 10), "foot": (0, 0, 0)},
        members={"hanger": sl.Catenary("top", "foot", axial_stiffness=1e6, weight=20, unstressed_length=10)},
        supports={"top": "pinned"},
    ).solve({"foot": (0, 0, -1000)})
    assert pose.tension("hanger") == pytest.approx(1200)
    assert pose.displacement("foot")[2] == pytest.approx(-1100 * 10 / 1e6)


@pytest.mark.parametrize("weightless_catenary", [False, True])
def test_straight_unstressed_cable_finds_its_sag(weightless_catenary):
    def member(end):
        if weightless_catenary:
            return sl.Catenary(end, "middle", axial_stiffness=1e6, weight=0, unstressed_length=10)
        return sl.Tie(end, "middle", axial_stiffness=1e6)

    pose = sl.Frame(
        nodes={"a": (0, 0, 0), "middle": (10, 0, 0), "b": (20, 0, 0)},
        members={end: member(end) for end in "ab"},
        supports={"a": "pinned", "b": "pinned"},
    ).solve({"middle": (0, 0, -100)})
    sag = -pose.displacement("middle")[2]
    assert 2 * 1e6 * (math.hypot(10, sag) / 10 - 1) * sag / math.hypot(10, sag) == pytest.approx(100)


def test_slack_tie_reports_zero_and_heat_slackens_a_tie():
    frame = sl.Frame(
        nodes={"a": (0, 0, 0), "middle": (10, 0, 0), "b": (20, 0, 0)},
        members={end: sl.Tie(end, "middle", axial_stiffness=1e6, prestress=500) for end in "ab"},
        supports={"a": "pinned", "b": "pinned"},
    )
    pose = frame.solve({"middle": (3000, 0, 0)})
    assert (pose.tension("a"), pose.tension("b")) == (pytest.approx(3000), 0)
    assert frame.solve(temperature=10).tension("a") == pytest.approx(500 - 1e6 * 1.2e-5 * 10)


def test_mechanism_names_the_node_and_direction():
    frame = sl.Frame(
        nodes={"a": (0, 0, 0), "b": (1, 0, 0)},
        members={"beam": sl.Beam("a", "b", section=SLENDER)},
        supports={"a": "x y z", "b": "y z"},
    )
    with pytest.raises(sl.Error, match=r"mechanism: node '[ab]' is free in rx"):
        frame.solve()


@given(
    count=st.sampled_from([2, 5, 20]),
    span=st.sampled_from([0, 1, 100]),
    slack=st.sampled_from([0.999, 1, 1.01, 1.5, 3]),
    stiffness=st.sampled_from([1e5, 1e7, 1e10]),
)
def test_a_chain_drawn_straight_hangs_as_one_catenary(count, span, slack, stiffness):
    end, cable = np.array([span, 0, 40]), {"axial_stiffness": stiffness, "weight": 30}
    length = slack * np.linalg.norm(end)
    chain = sl.Frame(
        nodes={i: tuple(end * i / count) for i in range(count + 1)},
        members={i: sl.Catenary(i, i + 1, unstressed_length=length / count, **cable) for i in range(count)},
        supports={0: "pinned", count: "pinned"},
    ).solve()
    whole = hung((0, 0, 0), tuple(end), unstressed_length=length, **cable)
    assert chain.reaction(0) == pytest.approx(whole.reaction("a"), abs=1e-5 * whole.tension("cable"))
