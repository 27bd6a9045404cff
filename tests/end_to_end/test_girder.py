import dataclasses
import runpy
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import spanlife as sl
from spanlife.studies.girder.forecast import forecasts
from spanlife.studies.girder.indices import limits, step_indices
from spanlife.studies.girder.stresses import CHECKS, LoadedBridge, solve_step
from spanlife.units import MN, MPa, mm


@pytest.fixture(scope="module")
def study(root):
    return sl.load_deck(root / "examples/girder")


@pytest.fixture(scope="module")
def results(study):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sl.AccuracyWarning)
        return study.run()


def test_the_example_moves_like_the_benchmarked_frame(study, root):
    """That frame's towers start unstressed, so its deck sinks under dead load alone, which is taken off here."""
    frame, dead, live = runpy.run_path(str(root / "benchmarks/published/model_bridges.py"))["suspension_bridge"]()
    loaded, unloaded = frame.solve(dead | live), frame.solve(dead)
    moved = [(loaded.displacement(f"deck {i}") - unloaded.displacement(f"deck {i}"))[2] for i in (42, 62, 82)]
    nodes = (3.125, 253.125)  # it loads whole nodes, the one at midspan too
    pose = LoadedBridge.of(dataclasses.replace(study, temperature=0, loaded=nodes)).pose(1, 0.0)
    found = [pose.displacement(study.bridge.deck_node(x))[2] for x in (125, 250, 375)]
    assert found == pytest.approx(moved, abs=0.01)
    assert study.bridge.panel_at(1).force(pose) == pytest.approx(52.503 * MN, rel=0.01)


def test_stresses_are_those_of_the_worst_corner_and_the_webs(study, results):
    halved = dict.fromkeys(("left", "main", "right"), 0.5)
    pose = study.bridge.solve(wind=5e3, temperature=20, area_factors=halved)
    corners = [sl.SectionPoint(y=y, z=z) for y in (-10, 10) for z in (-1.5, 1.5)]
    ends = [study.bridge.deck_beam(x) for x in (1e-6, 500 - 1e-6)]
    tension = max(pose.stress(beam, corner, at).normal for beam, at in ends for corner in corners)
    assert results.stress["tension at the end"][5] == pytest.approx(tension, rel=1e-5)
    assert results.stress["shear at the end"][5] == pytest.approx(
        abs(pose.section_forces(*ends[0]).vertical_shear) / 0.06, rel=0.05
    )  # the rest is torsion


def test_with_known_areas_the_indices_are_the_lognormal_formula(study):
    known = dataclasses.replace(study, area_factor=sl.lognormal(median=1, sigma=1e-5))
    step = solve_step(LoadedBridge.of(known), 0.8)
    found = step_indices(step, limits(known), known.area_factor)
    assert found["cable"] == pytest.approx(np.log(1570 * MPa / step.usual["cable"]) / 0.1, abs=1e-3)
    for check in CHECKS:
        allowable, bias = (190, study.tension_bias) if "tension" in check else (110, study.shear_bias)
        margin = np.log(allowable * MPa * bias.median() / step.usual[check])
        assert found[check] == pytest.approx(margin / np.hypot(0.1, bias.args[0]), abs=2e-3)


def test_resistances_with_bounds_give_exact_and_infinite_indices(study):
    bounded = {"tension_bias": sl.uniform(low=0.9, high=1.3), "model_error": 1.0}
    known = dataclasses.replace(study, area_factor=sl.lognormal(median=1, sigma=1e-5), **bounded)
    step = solve_step(LoadedBridge.of(known), 0.7)
    found = step_indices(step, limits(known), known.area_factor)
    failing = (step.usual["tension at the end"] / (190 * MPa) - 0.9) / 0.4
    assert found["tension at the end"] == pytest.approx(-stats.norm.ppf(failing), abs=2e-3)
    assert found["tension at L/4"] == np.inf


def test_the_quadrature_agrees_with_plain_monte_carlo(study, results):
    step, rng, count = solve_step(LoadedBridge.of(study), 0.8), np.random.default_rng(0), 200_000
    stresses = step.stresses(*study.area_factor.rvs((3, count), rng))
    shear = study.model_error.rvs(count, rng) * stresses["shear at the end"]
    for check, failed in (
        ("cable", study.wire_strength.rvs(count, rng) < stresses["cable"]),
        ("shear at the end", 110 * MPa * study.shear_bias.rvs(count, rng) < shear),
    ):
        assert abs(stats.norm.sf(results.beta[check][8]) - failed.mean()) < 4 * failed.std() / np.sqrt(count)


def test_other_routes_confirm_the_indices(results):
    assert [item["check"] for item in results.confirmations] == ["tension at the end"] * 2 + ["cable"]
    assert all(abs(item["index"] - item["other"]) < 0.05 for item in results.confirmations)


def test_the_rest_carry_more_and_a_crack_reaches_toughness_sooner(study, results):
    stresses, wire = np.array(results.stress["cable"][:9]), results.wire
    forces = stresses * (1 - np.array(results.broken_shares[:9]))
    assert results.broken_wires[1] == 722 and (np.diff(stresses) > 0).all()
    assert (np.diff(forces) < 0).all() and forces[3] > 0.93 * forces[0]  # a deeper sag relieves the cable a little
    assert (np.diff(wire["critical_depth"][:9]) < 0).all()
    assert (np.diff(wire["seconds_to_break"][3:9]) < 0).all() and wire["seconds_to_break"][8] == 0

    depths = np.linspace(1 * mm, wire["critical_depth"][5], 3)
    cracks = [sl.WireCrack(diameter=study.wire_diameter, depth=depth, aspect=1) for depth in depths]
    solved = [crack.solve(tension=stresses[5]).k1_deepest for crack in cracks]
    assert (solved[0], solved[-1]) == pytest.approx((wire["k1"][5], study.toughness), rel=0.01)
    growth, intensity = study.hydrogen.solve(), np.polynomial.Polynomial.fit(depths, solved, 2)
    seconds = integrate.fixed_quad(lambda depth: 1 / growth.rate(intensity(depth)), *depths[::2], n=20)[0]
    assert wire["seconds_to_break"][5] == pytest.approx(seconds, rel=0.02)


def test_a_cable_past_its_strength_is_collapse_and_has_no_numbers(results):
    assert results.collapsed == [False] * 9 + [True] and results.collapse_share == 0.9
    assert results.stress["cable"][8] < 1570 * MPa and results.beta["tension at L/2"][9] is None
    assert "collapses" in results.answer and 0.5 < results.girder_target_share <= 0.6


def test_no_equilibrium_is_collapse(study, tmp_path):
    slender = dataclasses.replace(study.bridge.towers.section, i_vertical=0.3, i_lateral=0.3)  # the towers buckle
    bridge = dataclasses.replace(study.bridge, towers=sl.Towers(base_level=0, section=slender))
    results = dataclasses.replace(study, bridge=bridge, broken_shares=[0, 0.5]).run()
    results.save(tmp_path)
    assert all(results.collapsed) and results.collapse_cause == "the frame has no equilibrium"
    assert "collapses with no wire broken" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_quadratic_forecast_beats_the_linear_and_girder_follows_cable(results):
    assert results.forecast["quadratic"]["miss"] < 0.7 * results.forecast["linear"]["miss"]
    assert results.correlation["shear at the end"][4] > 0.9 > 0.2 > abs(results.correlation["shear at L/2"][4])
    assert (np.array(results.reading["share_after"]) > results.reading["share_before"]).all()


def test_the_forecast_bands_hold_the_steps_that_were_held_back(results):
    for forecast in results.forecast.values():
        assert forecast["covered"] > 0.9 > 0.5 > forecast["covered_by_fit"]
        assert all(forecast["low"][check][8] < results.beta[check][8] for check in ("cable", "tension at the end"))


def test_a_forecast_that_misses_a_sudden_fall_warns():
    shares = np.arange(7) / 10
    curves = {name: start - 5 * shares - 4 * (shares > 0.45) for name, start in (("a", 6), ("b", 9))}
    with pytest.warns(sl.AccuracyWarning, match="holds only 0%"):
        forecasts(shares, {name: curve + 0.01 * (-1) ** np.arange(7) for name, curve in curves.items()}, 5, 0)


def test_repairs_reach_their_indices(study, results):
    for item, wanted in zip(results.restorations, (3, 5), strict=True):
        assert item["beta"]["cable"] == pytest.approx(wanted, abs=0.005)
        assert item["wires"] == pytest.approx(7220 * (0.8 - item["share"]), abs=1)
        assert item["beta"]["tension at the end"] > results.beta["tension at the end"][8]
    none, quarter, half = results.reliefs
    gains = [item["beta"]["tension at the end"] - none["beta"]["tension at the end"] for item in (quarter, half)]
    assert gains == pytest.approx(-np.log([0.75, 0.5]) / np.hypot(0.1, study.tension_bias.args[0]), rel=0.02)
    assert (half["share"], half["correlation"]) == pytest.approx((none["share"], none["correlation"]))
    assert half["beta"]["cable"] == none["beta"]["cable"] and half["share_if_measured"] < none["share"] - 0.1


def test_results_are_stored(results, tmp_path, check_report, check_keys):
    results.save(tmp_path)
    check_report(tmp_path)
    check_keys(tmp_path)
    stored = sl.read_results(tmp_path)
    assert stored.beta == results.beta and set(stored.tables) == {"steps", "wire", "forecast"}
    assert set(stored.fields) == {"case-1", "case-2"}


def test_two_sound_steps_need_no_repair_and_give_no_forecast(study):
    results = dataclasses.replace(study, broken_shares=[0, 0.1], units="US").run()
    assert "stays above" in results.answer and results.forecast == {} and results.collapse_share is None
    assert [item["wires"] for item in results.restorations] == [0, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"broken_shares": [0, 10, 20]}, "broken_shares holds 10"),
        ({"broken_shares": [0.1, 0.2]}, "start at 0"),
        ({"broken_shares": []}, "broken_shares"),
        ({"allowable_tension": 190}, r"190 \* MPa"),
        ({"crack_depth": 1}, r"1 \* mm"),
        ({"traffic": 30}, r"\* kN"),
        ({"wires": 19}, "mm thick"),
        ({"depth": 1.5}, "at least 2.45"),
        ({"shear_area": 2}, "exceeds"),
        ({"tension_bias": 1.1}, "as a distribution"),
        ({"area_factor": sl.normal(mean=1, sd=0.3)}, "less scatter"),
        ({"repair_at": 0.85}, "none of the broken_shares"),
        ({"stress_cuts": [25]}, "stress_cuts"),
    ],
)
def test_bad_decks_are_refused(study, change, message):
    with pytest.raises(sl.InputError, match=message):
        dataclasses.replace(study, **change)


@given(
    name=st.sampled_from(["wires", "depth", "width", "shear_area", "toughness", "crack_depth", "target_index"]),
    value=st.sampled_from([0, -1, np.nan, np.inf, None, ""]),
)
def test_impossible_values_are_named(study, name, value):
    with pytest.raises(sl.InputError, match=name):
        dataclasses.replace(study, **{name: value})
