"""Frames that swing, hide a mechanism, buckle between nodes or lose cables."""

import math

import numpy as np
import pytest

import spanlife as sl

SECTION = sl.Section(youngs_modulus=200e9, shear_modulus=77e9, area=0.01, i_vertical=2e-4, i_lateral=5e-5, torsion=1e-4)


def line(count, supports, along=(1, 0, 0), **beam):
    return sl.Frame(
        nodes={i: tuple(10 * i / count * np.array(along)) for i in range(count + 1)},
        members={i: sl.Beam(i, i + 1, section=SECTION, **beam) for i in range(count)},
        supports=supports,
    )


@pytest.mark.parametrize("degrees", [0, 90, 150, 180])
@pytest.mark.parametrize("length", [9.9, 10, 10.1, 50])
@pytest.mark.parametrize(("axial", "weight"), [(1e4, 0), (1e10, 0), (1e7, 10), (1e10, 10)])
def test_a_weight_swings_to_hang_below_its_anchor(degrees, length, axial, weight):
    drawn = 10 * np.array([math.sin(math.radians(degrees)), 0, -math.cos(math.radians(degrees))])
    cable = sl.Catenary("top", "bob", axial_stiffness=axial, weight=weight, unstressed_length=length)
    frame = sl.Frame(nodes={"top": (0, 0, 0), "bob": tuple(drawn)}, members={0: cable}, supports={"top": "pinned"})
    pose = frame.solve({"bob": (0, 0, -1000)})
    drop = length * (1 + (1000 + weight * length / 2) / axial)
    assert drawn + pose.displacement("bob") == pytest.approx((0, 0, -drop), abs=1e-4)
    assert pose.tension(0) == pytest.approx(1000 + weight * length, rel=1e-5)


@pytest.mark.parametrize("count", [1, 50, 300])
@pytest.mark.parametrize(
    ("along", "root", "tip", "free"),
    [
        ((1, 0, 0), "x y z rx ry", None, "y"),
        ((0.48, 0.6, 0.64), "pinned", "pinned", "rz"),
        ((0, 1, 0), "y z", None, "x"),
    ],
)
def test_a_mechanism_is_named_however_finely_it_is_divided(count, along, root, tip, free):
    with pytest.raises(sl.InputError, match=rf"mechanism: node \d+ is free in {free}\."):
        line(count, {0: root} | ({count: tip} if tip else {}), along).solve({1: (0, 0, -100)})


def test_a_pretensioned_rod_on_a_pin_is_no_mechanism():
    pose = line(2, {0: "x y z rz"}, (0, 0, -1), prestress=1000).solve({2: (1, 0, -1000)})
    assert pose.displacement(2)[0] == pytest.approx(0.01, rel=1e-3)


def test_a_strut_of_one_beam_does_not_pass_its_euler_load_in_silence():
    strut, euler = line(1, {0: "x y z rx", 1: "y z"}), math.pi**2 * 1e5
    with pytest.warns(sl.AccuracyWarning, match="200% of its own Euler load"):
        strut.solve({1: (-2 * euler, 0, 0)})
    with pytest.raises(sl.ConvergenceError, match="buckles"):
        strut.solve({1: (-5 * euler, 0, 0)})


@pytest.mark.parametrize("over", [1.003, 1.01, 1.1])
def test_a_last_small_load_step_does_not_hide_buckling(over):
    with pytest.raises(sl.ConvergenceError, match="buckles"):
        line(40, {0: "fixed"}).solve({40: (-over * math.pi**2 * 1e7 / 400, 0, 0)})


def test_a_removed_cable_takes_its_inner_nodes_with_it():
    ties = {name: sl.Tie(*map(int, name), axial_stiffness=1e7) for name in ("01", "12", "02")}
    frame = sl.Frame(nodes={i: (0, 0, -i) for i in range(3)}, members=ties, supports={0: "pinned"})
    whole, cut = frame.solve({2: (0, 0, -10)}), {"01": 0, "12": 0}
    assert frame.solve({2: (0, 0, -10)}, area_factors=cut, start=whole).tension("02") == pytest.approx(10)
    with pytest.raises(sl.InputError, match="node 1 is free"):
        frame.solve({1: (0, 0, -10)}, area_factors=cut)


def test_an_unbalanced_bridge_warns_of_its_uneven_stays():
    steel = sl.Section(youngs_modulus=210e9, shear_modulus=81e9, area=1, torsion=4, i_vertical=20, i_lateral=40)
    bridge = sl.CableStayedBridge(
        spans=(40, 160), tower_top=60, towers=sl.Towers(section=steel, base_level=0), cable_spacing=12,
        stays=sl.Stays(positions=(10, 20, 30, 70, 100, 130, 160), areas=0.03), deck=steel, deck_mass=15_000,
        deck_level=20,
    )  # fmt: skip
    with pytest.warns(sl.AccuracyWarning) as caught:
        bridge.stay_forces()
    assert any("more even" in str(item.message) for item in caught)
