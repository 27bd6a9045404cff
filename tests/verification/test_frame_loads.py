"""Distributed loads, section stresses, bearings, influence lines and modes against exact solutions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

import spanlife as sl

BOX = sl.Section(youngs_modulus=2e11, shear_modulus=8e10, area=0.5, i_vertical=2, i_lateral=7, torsion=3)


def beam(count, supports, length=10, along=(1, 0, 0), **member):
    return sl.Frame(
        nodes={i: tuple(length * i / count * np.array(along)) for i in range(count + 1)},
        members={i: sl.Beam(i, i + 1, section=BOX, **member) for i in range(count)},
        supports=supports,
    )


def simple(count, **options):
    return beam(count, {0: "x y z rx", count: "y z rx"}, **options)


def test_distributed_load_gives_the_exact_deflection_moment_and_shear():
    pose = simple(2).solve(distributed=dict.fromkeys((0, 1), (0, 500, -1000)))
    assert pose.displacement(1)[2] == pytest.approx(-5 * 1000 * 10**4 / (384 * 4e11), rel=1e-5)
    assert pose.reaction(0) == pytest.approx([0, -2500, 5000], abs=0.01)
    quarter = pose.section_forces(0, at=0.5)
    assert (quarter.vertical_moment, quarter.lateral_moment) == pytest.approx((9375, -9375 / 2), rel=1e-5)
    assert quarter.vertical_shear == pytest.approx(-2500, rel=1e-5)
    assert pose.section_forces(0, at=1) == pytest.approx(pose.section_forces(1, at=0), abs=0.01)


def test_stress_at_points_of_a_section():
    pose = beam(1, {0: "fixed"}).solve({1: (300, 20, -100, 400, 0, 0)})
    wall = sl.SectionPoint(y=3, z=1, thickness=0.02, first_moment=0.4, enclosed_area=5)
    stress = pose.stress(0, wall)
    assert stress.normal == pytest.approx(300 / 0.5 + 1000 * 1 / 2 - 200 * 3 / 7, rel=1e-5)
    assert stress.shear == pytest.approx(100 * 0.4 / (2 * 0.02) + 400 / (2 * 5 * 0.02), rel=1e-5)
    assert pose.stress(0, sl.SectionPoint(thickness=0.02)).shear == pytest.approx(400 * 0.02 / 3, rel=1e-5)


@given(st.tuples(*[st.floats(-3, 3)] * 3))
def test_turning_the_whole_problem_turns_the_answer(vector):
    def solve(turn):
        nodes = {"root": (0, 0, 0), "tip": (30, 0, 0), "mast": (0, 4, 12)}
        frame = sl.Frame(
            nodes={name: tuple(turn.apply(point)) for name, point in nodes.items()},
            members={
                "deck": sl.Beam("root", "tip", section=BOX, up=tuple(turn.apply((0, 0, 1)))),
                "stay": sl.Catenary("mast", "tip", axial_stiffness=1e9, weight=0, unstressed_length=32.55),
            },
            supports={"root": "fixed", "mast": "pinned"},
        )
        return frame.solve(distributed={"deck": turn.apply((0, 1e4, -1e5)), "stay": turn.apply((0, 300, -900))})

    turn = Rotation.from_rotvec(vector)
    plain, turned = solve(Rotation.identity()), solve(turn)
    assert turned.displacement("tip") == pytest.approx(turn.apply(plain.displacement("tip")), abs=1e-8)
    assert turned.section_forces("deck", 0.3) == pytest.approx(plain.section_forces("deck", 0.3), abs=1)


def test_a_load_on_a_cable_adds_to_its_weight():
    def hung(weight):
        cable = sl.Catenary("a", "b", axial_stiffness=1e7, weight=weight, unstressed_length=105)
        supports = dict.fromkeys("ab", "pinned")
        return sl.Frame(nodes={"a": (0, 0, 0), "b": (100, 0, 0)}, members={"cable": cable}, supports=supports)

    blown = hung(1).solve(distributed={"cable": (0, 4, -2)})
    assert blown.tension("cable") == pytest.approx(hung(5).solve().tension("cable"))
    assert blown.reaction("a")[1:] == pytest.approx([-4 * 52.5, 3 * 52.5])


def test_a_combination_is_the_sum_of_its_loads():
    dead = sl.LoadCase(distributed={0: (0, 0, -1000)}, loads={1: (0, 0, -10)})
    live = sl.LoadCase(loads={1: (0, 0, -500, 7, 0, 0)}, temperature=10)
    combined = simple(2).solve(1.35 * dead + np.float64(1.5) * live)
    direct = simple(2).solve({1: (0, 0, -763.5, 10.5, 0, 0)}, 15, distributed={0: (0, 0, -1350)})
    assert combined.displacements == pytest.approx(direct.displacements, rel=1e-9)
    assert combined.displacement(2)[0] == pytest.approx(10 * 15 * 1.2e-5, rel=1e-4)


def test_bearing_is_a_spring():
    frame = sl.Frame(
        nodes={"ground": (0, 0, 0), "root": (0, 0, 0), "tip": (10, 0, 0)},
        members={
            "pad": sl.Bearing("ground", "root", stiffness=(1e9, 1e9, 1e8, 1e10, 1e10, 1e10)),
            "beam": sl.Beam("root", "tip", section=BOX),
        },
        supports={"ground": "fixed"},
    )
    pose = frame.solve({"tip": (0, 0, -1000)})
    assert pose.displacement("tip")[2] == pytest.approx(-1000 * (1e-8 + 100 / 1e10 + 1000 / 1.2e12), rel=1e-5)
    assert pose.reaction_moment("ground")[1] == pytest.approx(-10_000, rel=1e-5)


def test_influence_lines_of_a_simple_beam():
    lines = (
        simple(4).solve().influence_line(lambda p: (p.reaction(0)[2], p.section_forces(2).vertical_moment), range(5))
    )
    assert pytest.approx(np.array([[1, 0.75, 0.5, 0.25, 0], [0, 1.25, 2.5, 1.25, 0]]), abs=1e-6) == lines.T


def test_beam_frequencies_converge_and_fall_under_compression():
    exact = math.pi / (2 * 100**2) * math.sqrt(4e11 / 4000)
    errors = [abs(simple(n, length=100, mass=4000).solve().modes(1).frequencies[0] / exact - 1) for n in (4, 8)]
    assert errors[1] < 1e-4 and errors[0] > 10 * errors[1]
    slender = simple(60, length=100, mass=4000)
    modes = slender.solve({60: (-0.75 * math.pi**2 * 4e11 / 100**2, 0, 0)}).modes(2)
    assert modes.frequencies[0] == pytest.approx(exact / 2, rel=0.01)
    assert modes.kinds == ("vertical", "lateral") and modes.residual < 1e-8


def test_skew_shaft_twists_at_its_exact_frequency():
    modes = beam(40, {0: "fixed"}, along=(0.6, 0.8, 0), polar_mass=900).solve().modes(1)
    assert modes.frequencies[0] == pytest.approx(math.sqrt(2.4e11 / 900) / 40, rel=1e-3)
    assert modes.kinds == ("torsion",)


def test_davenport_spectrum_holds_the_gusts_variance_and_drag_is_dynamic_pressure():
    wind = sl.Wind(speed=26.5, ground_level=-40)
    assert quad(wind.spectrum, 0, np.inf, limit=200)[0] == pytest.approx(wind.gust_sd**2, rel=1e-4)
    frame = simple(2)
    pose = frame.solve(wind.on(frame, {0: 3.5, 1: 3.5}))
    assert -pose.reaction(0)[1] == pytest.approx(0.625 * (26.5 * 4**0.16) ** 2 * 1.67 * 3.5 * 5)


def test_a_start_changes_neither_the_answer_nor_the_warning_of_buckling():
    frame, euler = simple(12, length=100), math.pi**2 * 4e11 / 100**2
    start, loads = frame.solve({12: (-euler / 2, 0, 0)}), {12: (-0.8 * euler, 0, 0), 6: (0, 0, -1e5)}
    assert frame.solve(loads, start=start).displacements == pytest.approx(frame.solve(loads).displacements, abs=1e-8)
    with pytest.raises(sl.ConvergenceError, match="buckles"):
        frame.solve({12: (-1.1 * euler, 0, 0)}, start=start)


def test_a_fine_beam_bends_far_in_few_iterations():
    assert beam(64, {0: "fixed"}, length=300).solve({64: (0, 1e7, 1e7)}).iterations < 30


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda frame: frame.solve({1: (0, 0, math.nan)}), "not finite|give"),
        (lambda frame: frame.solve({1: "big"}), "give a force"),
        (lambda frame: frame.solve(temperature="hot"), "temperature"),
        (lambda frame: frame.solve(distributed={0: -5}), "distributed has -5"),
        (lambda frame: frame.solve(distributed={9: (0, 0, 1)}), "no member named 9"),
        (lambda frame: frame.solve(area_factors={0: 0.5}), "cables only"),
        (lambda frame: frame.solve(start=simple(2).solve()), "same frame"),
        (lambda frame: frame.solve().modes(), "no mass"),
        (lambda frame: frame.solve().section_forces(0, at=2), "from 0 to 1"),
        (lambda frame: simple(2, mass=1).solve().modes(50), "ask for 1 to"),
        (lambda frame: sl.SectionPoint(first_moment=1), "thickness"),
    ],
)
def test_bad_calls_are_explained(call, words):
    with pytest.raises(sl.InputError, match=words):
        call(simple(2))


def test_a_frame_past_the_limit_is_refused_with_its_size():
    from femcore.frames.equilibrium import number_equations

    ends = np.random.default_rng(0).integers(20_000, size=(80_000, 2))
    with pytest.raises(sl.InputError, match=r"120,000 unknowns.* GB"):
        number_equations(np.zeros((20_000, 3)), ends, np.ones((20_000, 6), dtype=bool))
