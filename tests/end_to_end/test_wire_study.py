import json
import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import spanlife as sl
from spanlife.units import MPa, mm, um


@pytest.fixture(scope="module")
def study(root):
    """The example, with longer advances and one row of its table."""
    example = sl.load_deck(root / "examples/wire")
    return replace(
        example, critical_distance=30 * um, hardening_exponent=None, tensions=(700 * MPa,), contents=(1,), wires=(36,)
    )


@pytest.fixture(scope="module")
def results(study):
    table = {"tensions": (200 * MPa, 700 * MPa, 900 * MPa), "contents": (1, 2), "wires": (36, 64, 128)}
    return replace(study, content=sl.assumed(1), hardening_exponent=10, **table).run()


def numbers(values, missing=np.inf):
    return np.array([missing if value is None else value for value in values])


def test_the_critical_depth_agrees_with_the_elastic_plastic_solution(results):
    assert results.outcome == "fracture"
    assert results.elastic_plastic["k"][-1] == pytest.approx(62.2e6, rel=0.05)
    assert results.growth["depth"][-2] < results.critical_depth <= results.growth["depth"][-1]


def test_k_agrees_with_the_handbook_and_between_routes(results):
    table = {name: np.array(column)[:4] for name, column in results.tables["stress-intensity"].items()}
    loads = {"tension": 700 * MPa, "bending": 524 * MPa}
    handbook = sl.handbook_k("forman-shivakumar", diameter=7 * mm, depth=table["depth"], **loads)
    assert table["wire_contour_integral"] == pytest.approx(handbook, rel=0.025)
    for body in ("wire", "plate"):
        assert table[f"{body}_virtual_crack_extension"] == pytest.approx(table[f"{body}_contour_integral"], rel=0.01)
    assert table["plate_contour_integral"] == pytest.approx(1.7 * handbook, rel=0.05)


def test_stress_and_hydrogen_shorten_the_life(results):
    times = numbers(results.time_to_failure["time"]).reshape(3, 2)
    assert times[0, 0] == math.inf
    assert times[1, 0] == results.failure_time
    assert (times[2] < times[1]).all()
    assert (times[1:, 1] < times[1:, 0]).all()
    lower, higher = results.sensitivity["content"]
    assert lower > results.failure_time > higher


def test_the_exact_index_agrees_with_sampled_wires(study):
    critical = sl.lognormal(mean=1.1 * mm, sd=0.2 * mm)
    results = replace(study, critical_depth=critical).run()
    path = replace(study, critical_depth=3 * mm).run().growth
    random = np.random.default_rng(1)
    speeds = study.diffusivity.rvs(200_000, random) / study.diffusivity.median()
    limits = critical.rvs(200_000, random)
    for row in np.flatnonzero(np.abs(numbers(results.beta_exact)) < 2)[::6]:
        depths = np.array(path["depth"])[np.searchsorted(path["time"], results.times[row] * speeds) - 1]
        assert results.beta_exact[row] == pytest.approx(-special.ndtri(np.mean(depths >= limits)), abs=0.02)
        if results.beta_exact[row] > 0:
            crack = sl.normal(mean=depths.mean(), sd=depths.std() + 1e-12)
            one_step = sl.wire_index(depth=crack, critical_depth=critical, method="one step")
            assert results.beta_one_step[row] == pytest.approx(one_step, abs=0.02)


def test_the_cable_lies_within_the_bounds(results):
    wire = numbers(results.beta_exact, -np.inf)
    assert (np.diff(wire) <= 1e-9).all()
    assert np.interp(results.time_below_target, results.times, wire) == pytest.approx(3.5, abs=0.02)
    previous = wire
    for count in ("36", "64", "128"):
        independent, correlated = (numbers(values) for values in results.cables[count].values())
        assert special.log_ndtr(-independent) == pytest.approx(int(count) * special.log_ndtr(-wire), rel=1e-6)
        assert (previous < correlated).all()
        assert (correlated < independent).all()
        previous = correlated


def test_the_folder_holds_a_report_and_a_series(results, tmp_path, check_keys):
    import pyvista

    results.save(tmp_path)
    check_keys(tmp_path, but="sensitivity.")  # named after the assumed inputs
    assert json.loads((tmp_path / "results.json").read_text())["study"] == "wire"
    assert "wire breaks after" in (tmp_path / "report.html").read_text(encoding="utf-8")
    times = pyvista.get_reader(tmp_path / "fields/hydrogen.pvd").time_values
    assert len(times) > 10
    assert times[-1] == results.failure_time


@pytest.mark.parametrize(
    ("changes", "words", "time"),
    [
        ({"content": 0.1, "contents": (0,)}, "does not grow", None),
        ({"initial_depth": 2 * mm}, "at once", 0),
        ({"content": 200, "toughness": 62.2e6, "diffusivity": 5e-12, "units": "US"}, "at once", 0),
    ],
)
def test_cracks_that_never_run_or_never_wait(study, changes, words, time):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sl.AccuracyWarning)
        results = replace(study, **changes).run()
    assert words in results.answer
    assert results.failure_time == time
    assert results.pf == pytest.approx([float(time == 0)] * len(results.times), abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"diameter": 7}, "mm"),
        ({"tension": 700}, "MPa"),
        ({"bending": 524}, "MPa"),
        ({"initial_depth": 5 * mm}, "of diameter"),
        ({"threshold": 70e6}, "below the toughness"),
        ({"tensile_strength": 1400 * MPa}, "must exceed"),
        ({"critical_depth": 0.385}, "mm"),
        ({"critical_depth": 4 * mm}, "middle"),
        ({"diffusivity": sl.normal(mean=1e-11, sd=1e-11)}, "negative"),
        ({"correlation": math.nan}, "correlation"),
        ({"wires": [0]}, "wires"),
    ],
)
def test_bad_decks_are_explained(study, changes, words):
    with pytest.raises(sl.InputError, match=words):
        replace(study, **changes)


@given(median=st.floats(0.02, 1), one=st.floats(0.01, 0.6), other=st.floats(0.01, 0.6))
def test_the_index_of_two_lognormals_is_exact(median, one, other):
    exact = math.log(0.4 / median) / math.hypot(one, other)
    depths = {"depth": sl.lognormal(median=median * mm, sigma=one)}
    if abs(exact) < 6:
        found = sl.wire_index(**depths, critical_depth=sl.lognormal(median=0.4 * mm, sigma=other))
        assert found == pytest.approx(exact, abs=1e-5)
    assert sl.wire_index(**depths, critical_depth=0.4 * mm) > 0 or median >= 0.4
