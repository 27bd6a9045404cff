import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spanlife as sl
from spanlife.units import GPa, MPa, mm

STEEL = {"youngs_modulus": 200 * GPa, "poisson": 0.3}
STRENGTHS = {"yield_stress": 1500 * MPa, "tensile_strength": 1770 * MPa}
WIRE = {"diameter": 5 * mm, "depth": 1 * mm}
POSITIVE = [
    (sl.Elastic, STEEL, "youngs_modulus"),
    *((sl.ElasticPlastic, STEEL | {"yield_stress": 1e9, "exponent": 5}, name) for name in ("yield_stress", "exponent")),
    *((sl.WireCrack, WIRE | {"aspect": 1}, name) for name in ("diameter", "depth", "refinement", "yield_stress")),
    *((sl.AssessmentDiagram, STRENGTHS, name) for name in STRENGTHS),
    (sl.straightening_stress, {"diameter": 5 * mm}, "coil_diameter"),
    (sl.geometry.rectangle, {"width": 1, "height": 1}, "size"),
    (sl.geometry.cracked_strip, {"width": 1, "height": 1}, "depth"),
    (sl.geometry.cracked_plate, {"width": 1, "height": 1}, "length"),
    (sl.geometry.crack_tip, {"radius": 1}, "tip_size"),
]


@pytest.mark.parametrize(("build", "arguments", "name"), POSITIVE)
def test_zero_negative_and_missing_numbers_are_named(build, arguments, name):
    for value in (0, -1.0, math.nan, math.inf, "", []):
        with pytest.raises(sl.InputError, match=name):
            build(**arguments | {name: value})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sl.WireCrack(diameter=5 * mm, depth=1, aspect=1), r"1 \* mm"),
        (lambda: sl.WireCrack(diameter=5 * mm, depth=3 * mm, aspect="arc"), "0.5 of"),
        (lambda: sl.WireCrack(**WIRE, aspect=1, exponent=5), "yield_stress"),
        (lambda: sl.WireCrack(**WIRE, aspect=1).solve(tension=math.nan), "tension"),
        (lambda: sl.ElasticPlastic(**STEEL, yield_stress=1500), "same unit"),
        (lambda: sl.ElasticPlastic(**STEEL, yield_stress=1e9, curve=[(0.01, 1200)]), "never fall"),
        (lambda: sl.ElasticPlastic(**STEEL, yield_stress=1e9, curve=[(0.01, 2e9)], exponent=5), "either"),
        (lambda: sl.handbook_k("forman-shivakumar", diameter=5 * mm, depth=[1 * mm, 3.1 * mm]), "0 to 0.6"),
        (lambda: sl.handbook_k("he", diameter=5 * mm, depth=1), r"1 \* mm"),
        (lambda: sl.handbook_k("he", diameter=5 * mm, depth=math.nan), "nan"),
        (lambda: sl.handbook_k("he", **WIRE, bending=1), "tension alone"),
        (lambda: sl.straightening_stress(diameter=5 * mm, coil_diameter=0.1), "yield"),
        (lambda: sl.AssessmentDiagram(**STRENGTHS).curve([0.5, math.nan]), "load_ratio"),
        (lambda: sl.geometry.rectangle(width=1, height=1, size=1e-5), "limit"),
        (lambda: sl.Fix("top", "w"), "directions"),
    ],
)
def test_message_names_the_way_out(call, message):
    with pytest.raises(sl.Error, match=message):
        call()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"supports": [sl.Fix("bottom", "y")]}, "free to move along x"),
        ({"supports": [sl.Fix("corner", "x y")]}, "free to turn"),
        ({"supports": [sl.Fix("botom", "x y")]}, "Did you mean 'bottom'"),
        ({"loads": [sl.Traction("corner", (0, 1))]}, "holds no curves"),
        ({"loads": [sl.Traction("top", (0, 1, 0))]}, "2 components"),
        ({"loads": [sl.Pressure("top", lambda at: np.full(len(at), math.nan))]}, "not finite"),
        ({"kind": "3d"}, "2-D mesh"),
    ],
)
def test_unsound_solid_is_refused(changes, message):
    mesh = sl.geometry.rectangle(width=1, height=1, size=0.5)
    sound = {
        "mesh": mesh,
        "material": sl.Elastic(**STEEL),
        "kind": "plane stress",
        "supports": [sl.Fix("bottom", "xy")],
    }
    with pytest.raises(sl.Error, match=message):
        sl.Solid(**sound | changes).solve()


def test_straightening_stress_is_that_of_the_curvature():
    assert sl.straightening_stress(diameter=5 * mm, coil_diameter=2) == pytest.approx(200 * GPa * 2.5 * mm / 1.0)


@given(st.sampled_from(["he", "option 1"]), st.floats(0, 0.3), st.floats(0, 0.8))
def test_strength_lies_on_the_diagram_or_at_collapse(kind, k_per_stress, cracked_share):
    diagram = sl.AssessmentDiagram(kind=kind, **STRENGTHS)
    strength = diagram.strength(toughness=6e7, k_per_stress=k_per_stress, k_fixed=1e7, cracked_share=cracked_share)
    for factor, safe in ((0.9999, True), (1.0001, False)):
        ratio = factor * strength / (1 - cracked_share) / (1500 * MPa)
        assert ((k_per_stress * factor * strength + 1e7) / 6e7 < diagram.curve(ratio)) == safe


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        ([], {"triangle": [(0, 1, 2)]}, "points"),
        ([(0, 0), (1, 0), (0, math.nan)], {"triangle": [(0, 1, 2)]}, "finite"),
        ([(0, 0), (1, 0), (0, 1)], {"triangel": [(0, 1, 2)]}, "Did you mean 'triangle'"),
        ([(0, 0), (1, 0), (0, 1)], {"triangle": [(1, 2, 3)]}, "from 0 to 2"),
        ([(0, 0), (1, 0), (0, 1)], {"triangle": [(0, 2, 1)]}, "inside out"),
        ([(0, 0), (1, 0), (0, 1)], {"line": [(0, 2)]}, "surface cells"),
    ],
)
def test_mesh_built_from_arrays_is_checked(points, cells, message):
    with pytest.raises(sl.MeshError, match=message):
        mesh = sl.Mesh(points, cells, {"all": cells})
        sl.Solid(mesh=mesh, material=sl.Elastic(**STEEL), kind="plane stress", supports=[sl.Fix("all", "xy")]).solve()
