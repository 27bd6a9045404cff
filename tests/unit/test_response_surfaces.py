import json
import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spanlife as sl
from reliability.jobs.batch import Batch
from reliability.surfaces.scales import Axis

BOX = {"a": (1.0, 3.0), "b": (-2e6, 5e6)}


def bowl(a, b):
    return 4 + a - 2 * a**2 + (b / 1e6) ** 2


def saddle(a, b):
    return bowl(a, b) + a * b / 1e6


def test_a_quadratic_is_reproduced():
    surface = sl.response_surface(saddle, BOX)
    assert surface(a=[1.5, 2.5], b=1e6) == pytest.approx(saddle(np.array([1.5, 2.5]), 1e6))
    assert surface.error < 1e-10


def test_bucher_bourgund_owns_up_to_the_cross_term_it_lacks():
    assert sl.response_surface(bowl, BOX, kind="bucher-bourgund").error < 1e-10
    surface = sl.response_surface(saddle, BOX, kind="bucher-bourgund")
    assert len(surface.runs) == 5
    assert 1 < surface.error <= 3.5  # the cross term about the centre is at most 1 x 3.5


def test_a_spline_converges_at_fourth_order():
    coarse, fine = (sl.response_surface(lambda x: np.exp(x), {"x": (0, 1)}, kind="spline", runs=n) for n in (11, 21))
    assert np.log2(coarse.error / fine.error) == pytest.approx(4, abs=0.2)


def test_one_output_of_several_can_be_taken():
    both = sl.response_surface(lambda a, b: [bowl(a, b), saddle(a, b)], BOX)
    assert both(a=[1, 2, 3], b=0).shape == (3, 2)
    assert replace(both, runs=both.runs[:, 1])(a=2, b=1e6) == pytest.approx(saddle(2, 1e6))


def test_it_warns_outside_its_range():
    with pytest.warns(sl.AccuracyWarning, match="a from 1 to 3, and was asked outside"):
        sl.response_surface(bowl, BOX)(a=4, b=0)


def test_a_search_warns_only_if_the_failures_lie_outside_the_range(recwarn):
    variables = {"r": sl.normal(mean=5, sd=0.8), "s": sl.normal(mean=2, sd=0.6)}
    sl.failure_probability(sl.response_surface(lambda r, s: r - s, variables), variables)
    assert not recwarn
    with pytest.warns(sl.AccuracyWarning, match="r from 4 to 6"):
        sl.failure_probability(sl.response_surface(lambda r, s: r - s, variables | {"r": (4, 6)}), variables)


def wave(a, b):
    return np.sin(2 * a) * np.exp(b / 5e6)


@pytest.mark.filterwarnings("ignore:Do not rely")
@pytest.mark.parametrize("kind", ["polynomial chaos", "gaussian process"])
def test_flexible_kinds_converge_and_report_a_fair_error(kind):
    coarse, fine = (sl.response_surface(wave, BOX, kind=kind, runs=runs, held_out=40) for runs in (15, 70))
    a, b = np.meshgrid(np.linspace(1, 3, 30), np.linspace(-2e6, 5e6, 30))
    assert fine.error < coarse.error / 20
    assert fine.error / 10 < np.abs(fine(a=a, b=b) - wave(a, b)).max() < 10 * fine.error


def test_adaptive_runs_move_to_the_design_point():
    variables = {"r": sl.lognormal(median=3, sigma=0.12), "s": sl.lognormal(median=1, sigma=0.16)}
    surface = sl.response_surface(lambda r, s: np.sqrt(r) - np.sqrt(s), variables, kind="adaptive bucher-bourgund")
    assert sl.failure_probability(surface, variables, method="form").beta == pytest.approx(np.log(3) / 0.2, abs=0.01)
    assert surface.points[0, 0] == pytest.approx(surface.points[0, 1], rel=0.03)
    assert 0 < surface.relative_error < 0.05


@pytest.mark.parametrize("kind", ["quadratic", "bucher-bourgund", "spline", "polynomial chaos", "gaussian process"])
def test_a_saved_surface_gives_the_same_numbers(kind, tmp_path):
    surface = sl.response_surface(lambda a: [np.sin(a), 2.0], {"a": (1, 3)}, kind=kind)
    surface.save(tmp_path / "surface.json")
    again = sl.read_surface(tmp_path / "surface.json")
    assert np.array_equal(again(a=[1.1, 2.7]), surface(a=[1.1, 2.7]))
    assert repr(again) == repr(surface)
    assert len(again.plot().axes[0].lines) == 2


def test_a_damaged_file_is_refused(tmp_path):
    sl.response_surface(bowl, BOX).save(path := tmp_path / "surface.json")
    text = path.read_text()
    changes = [('"format": 2', '"format": 3'), ('"runs": [', '"runs": [1, '), ("quadratic", "cubic"), ("error", "e")]
    changes += [('"sign": 0', '"sign": 1'), ('"straight": 1.0', '"straight": 0.0'), ('"shares": [', '"shares": [1, ')]
    for damaged in ["[]", *(text[:end] for end in range(0, len(text), 97)), *(text.replace(*c) for c in changes)]:
        path.write_text(damaged)
        with pytest.raises(sl.InputError, match="not a saved response surface"):
            sl.read_surface(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ranges": {"a": (1, 1), "b": (0, 1)}}, "range of 'a'"),
        ({"ranges": {"a": 1, "b": (0, np.nan)}}, "range of 'b'"),
        ({"ranges": {"a": np.nan, "b": (0, 1)}}, "range of 'a'"),
        ({"ranges": {"a": 1, "b": 2}}, "At least one input must vary"),
        ({"workers": 0}, "workers = 0"),
        ({"workers": 2, "batch": Batch()}, "Leave out batch"),
        ({"model": lambda a, b: None}, "returned None at a = "),
        ({"model": lambda a, b: {"k": a, "u": np.inf}}, "returned u = inf at a = "),
        ({"model": lambda a, b: {"k": a} if a < 2 else {"u": a}}, "the same outputs each time"),
        ({"ranges": {}}, "0 variables"),
        ({"runs": 3}, "at least 6"),
        ({"runs": 10**6}, "the limit is 5000"),
        ({"held_out": 0}, "held_out = 0"),
        ({"kind": "adaptive bucher-bourgund"}, "needs a distribution"),
        ({"model": lambda a, b: np.nan}, "returned nan"),
        ({"model": lambda a, b: "high"}, "must return a number"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.response_surface(**{"model": bowl, "ranges": BOX} | arguments)


SKEWED = {"load": sl.lognormal(median=100, sigma=0.25), "stiffness": sl.lognormal(median=1000, sigma=0.25)}
STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("kind", ["quadratic", "polynomial chaos"])
def test_each_output_gets_the_scale_on_which_it_is_exact(kind):
    def model(load, stiffness):
        return {
            "ratio": load / stiffness,
            "quadratic": 5 + load * stiffness - load**2,
            "mixed": -load / 2 ** (stiffness / 900),
        }

    surface = sl.response_surface(model, SKEWED, kind=kind)
    at = {"load": np.array([40.0, 300.0]), "stiffness": np.array([2500.0, 400.0])}
    for name, exact in model(**at).items():
        assert surface(**at)[name] == pytest.approx(exact, rel=1e-9)
        assert surface.relative_error[name] < 1e-9


def test_an_output_in_logarithms_keeps_its_scale_when_taken_alone():
    both = sl.response_surface(lambda load, stiffness: [load - stiffness, load / stiffness], SKEWED)
    assert replace(both, runs=both.runs[:, 1])(load=50, stiffness=2000) == pytest.approx(0.025)


def test_a_good_fit_over_plain_ranges_stays_the_ordinary_least_squares_one():
    surface = sl.response_surface(lambda a: a**0.5, {"a": (1, 2)})
    assert surface(1.3) == pytest.approx(np.polyval(np.polyfit(surface.points[:, 0], surface.runs, 2), 1.3), rel=1e-12)


def edge_factor(a):
    """Tada's Y of an edge crack in a plate 0.1 m wide."""
    angle = np.pi * a / 0.2
    return np.sqrt(np.tan(angle) / angle) * (0.752 + 20.2 * a + 0.37 * (1 - np.sin(angle)) ** 3) / np.cos(angle)


@pytest.mark.parametrize("model", [edge_factor, lambda a: edge_factor(a) * np.sqrt(np.pi * a)])
def test_a_spline_follows_a_crack_over_a_wide_range(model):
    surface = sl.response_surface(model, {"a": (1e-4, 0.06)}, kind="spline")
    sizes = np.geomspace(1e-4, 0.06, 1000)
    worst = np.abs(surface(sizes) / model(sizes) - 1).max()
    assert len(surface.runs) == 9
    assert worst < 0.002
    assert surface.relative_error == pytest.approx(worst, rel=0.25)


def test_far_outside_a_logarithmic_fit_warns_and_gives_numbers():
    surface = sl.response_surface(lambda a: a**0.5, {"a": (1e-12, 1)}, kind="spline")
    with pytest.warns(sl.AccuracyWarning, match="asked outside"):
        assert surface(1e-14) == pytest.approx(1e-7, rel=1e-6)
    with pytest.warns(sl.AccuracyWarning, match="asked outside"):
        assert np.isfinite(surface([-1e300, 0, 1e300])).all()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-9, 9), st.floats(0.1, 12), st.sampled_from([0, 0.4, 1]), st.booleans())
def test_an_axis_is_inverted(power, decades, straight, is_negative):
    ends = np.array([10**power, 10 ** (power + decades)])
    axis = Axis(*sorted(-ends if is_negative else ends), straight=straight)
    places = np.linspace(-1, 1, 9)
    assert axis.scaled(axis.values(places)) == pytest.approx(places, abs=1e-9)


def test_a_surface_that_misses_badly_warns_when_it_is_made():
    with pytest.warns(sl.AccuracyWarning, match="Do not rely on u of the quadratic surface of a and b, which misses"):
        sl.response_surface(lambda a, b: {"k": 1e9 * a, "u": np.sin(6 * a)}, BOX)


def test_a_fixed_number_reaches_the_model_and_no_other_is_taken():
    surface = sl.response_surface(lambda count, a: sum(a for _ in range(count)), {"count": 3, "a": (0, 1)})
    assert surface(0.5) == surface(a=0.5) == surface(a=0.5, count=3.0) == pytest.approx(1.5)
    with pytest.raises(sl.InputError, match="count fixed at 3, and was asked for count = 4"):
        surface(a=0.5, count=[3, 4])


def test_the_same_variables_serve_the_surface_and_the_probability():
    variables = {"r": sl.normal(mean=5, sd=0.8), "s": sl.normal(mean=1, sd=0.3), "factor": 2.0}
    margin = sl.response_surface(lambda r, s, factor: r - factor * s, variables)
    assert sl.failure_probability(margin, variables, method="form").beta == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize(("single", "inputs"), [((1, 2), {}), ((1,), {"b": 2}), ((), {"a": 1}), ((), {"a": 1, "c": 2})])
def test_several_inputs_need_their_names(single, inputs):
    with pytest.raises(sl.InputError, match="takes a, b"):
        sl.response_surface(bowl, BOX)(*single, **inputs)


def test_workers_give_the_same_digits_and_name_a_failed_run():
    alone, shared = (sl.response_surface(lambda a: {"k": math.sqrt(a)}, {"a": (1, 99)}, workers=n) for n in (1, 2))
    assert alone(7.0) == shared(7.0)
    with pytest.raises(ValueError, match=r"The model was run at a = 2\.\d+, b = 7"):
        sl.response_surface(lambda a, b: math.sqrt(2 - a), {"a": (1, 3), "b": 7}, workers=2)


def test_runs_before_a_failed_one_are_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("SPANLIFE_CACHE", str(tmp_path))
    made = []

    def model(a):
        made.append(a)
        return math.nan if len(made) == 5 else a

    model.__module__ = "solvers"  # only our own functions are stored
    model.__qualname__ = "model"
    with pytest.raises(sl.InputError, match="returned nan at a = "):
        sl.response_surface(model, {"a": (0, 1)})
    sl.response_surface(model, {"a": (0, 1)})
    assert len(made) == 9 + 10 + 1


def test_all_that_is_new_is_saved_and_drawn(tmp_path):
    def model(load, stiffness, span):
        return {"tip": span * load / (stiffness + 100), "both ends": [load, -load]}

    surface = sl.response_surface(model, SKEWED | {"span": 2})
    surface.save(tmp_path / "surface.json")
    again = sl.read_surface(tmp_path / "surface.json")
    assert repr(again) == repr(surface)
    assert again(load=90, stiffness=800)["tip"] == surface(load=90, stiffness=800)["tip"]
    assert again(load=[90], stiffness=800)["both ends"] == pytest.approx(np.array([[90, -90]]))
    panels = again.plot().axes
    assert [len(axes.lines) for axes in panels] == [1, 1, 2, 2]
    loads, tips = panels[0].lines[0].get_data()
    assert tips == pytest.approx(2 * loads / 1100, rel=0.005)


@pytest.mark.parametrize(
    ("name", "at", "released"),
    [
        ("skewed", {"load": 150, "stiffness": 700}, [0.31085036642751623, 3733.4173471486174]),
        ("spline", {"a": [0.001, 0.035]}, [0.021442523668711626, 0.18718277516654863]),
    ],
)
def test_a_file_of_format_1_gives_what_the_release_that_wrote_it_gave(name, at, released, tmp_path):
    surface = sl.read_surface(STORED / f"surface-1-{name}.json")
    surface.save(tmp_path / "again.json")
    assert surface(**at) == pytest.approx(released, rel=1e-12)
    assert sl.read_surface(tmp_path / "again.json")(**at) == pytest.approx(released, rel=1e-12)


def test_a_file_of_format_2_opens():
    found = sl.read_surface(STORED / "surface-2.json")(load=150, stiffness=600, span=2)
    assert found == pytest.approx({"tip": 0.5, "moment": 300})


def test_sorting_a_file_s_keys_does_not_swap_its_columns(tmp_path):
    sl.response_surface(lambda z, a: {"y": z - 2 * a, "b": z * a}, {"z": (0, 1), "a": (2, 5)}).save(tmp_path / "s.json")
    content = json.loads((tmp_path / "s.json").read_text())
    (tmp_path / "s.json").write_text(json.dumps(content, sort_keys=True))
    assert sl.read_surface(tmp_path / "s.json")(z=0.5, a=3) == pytest.approx({"y": -5.5, "b": 1.5})


def table(count=30):
    rng = np.random.default_rng(1)
    runs = pd.DataFrame({"load": rng.lognormal(4, 0.5, count), "crack depth": rng.uniform(1, 3, count)})
    return runs.assign(k=runs["load"] * np.sqrt(runs["crack depth"]))


@pytest.mark.parametrize("kind", ["quadratic", "bucher-bourgund", "polynomial chaos", "gaussian process"])
def test_runs_made_elsewhere_are_fitted(kind):
    surface = sl.fit_surface(table(20), "k", kind=kind)
    assert surface(**{"load": 60, "crack depth": 2.25}) == pytest.approx(90, rel=1e-4)
    assert surface.held_out == 20


def test_outputs_may_be_given_in_several_ways():
    runs = table()
    inputs = runs.drop(columns="k")
    at = {"load": 60, "crack depth": 2.25}
    assert sl.fit_surface(inputs.to_dict("list"), list(runs["k"]))(**at) == pytest.approx(90)
    assert sl.fit_surface(runs, ["k"])(**at) == sl.fit_surface(inputs, runs[["k"]])(**at) == pytest.approx({"k": 90})


def test_the_cross_validated_error_is_that_of_fitting_again_without_each_run():
    x = np.linspace(-1, 1, 12)
    y = x + 0.1 * x**3
    misses = [np.polyval(np.polyfit(np.delete(x, row), np.delete(y, row), 2), x[row]) - y[row] for row in range(12)]
    assert sl.fit_surface({"x": x}, y).error == pytest.approx(np.abs(misses).max())


def test_a_spline_takes_rows_in_any_order():
    sizes = np.random.default_rng(0).permutation(np.geomspace(1e-4, 0.06, 15))
    surface = sl.fit_surface({"a": sizes}, edge_factor(sizes), kind="spline")
    assert surface(0.03) == pytest.approx(edge_factor(0.03), rel=0.005)


def test_it_warns_inside_the_box_where_there_are_no_runs(tmp_path):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 60)
    y = x + rng.uniform(-0.05, 0.05, 60)
    sl.fit_surface({"x": x, "y": y}, x * y).save(tmp_path / "band.json")
    surface = sl.read_surface(tmp_path / "band.json")
    with warnings.catch_warnings(action="error"):
        assert surface(x=0.5, y=0.52) == pytest.approx(0.26)
    with pytest.warns(sl.AccuracyWarning, match="a combination of x and y that lies outside its runs"):
        surface(x=0.2, y=0.8)


CROSS = {"x": [0, 1, 2, -1, -2, 0, 0, 0, 0], "y": [0, 0, 0, 0, 0, 1, 2, -1, -2]}


@pytest.mark.parametrize(
    ("inputs", "outputs", "message"),
    [
        (table().assign(k=lambda runs: runs["k"].where(runs.index != 7)), "k", "'k' is nan in row 7"),
        (table().iloc[[*range(30), 4]], "k", "Rows 4 and 30, counted from 0, repeat"),
        (table(7), "k", "7 runs are too few.*needs 8"),
        (table().assign(span=2.0), "k", "'span' is 2 in every run"),
        (table().assign(span=[1, 2] * 15), "k", "'span' has only two values"),
        (table().assign(twice=lambda runs: 2 * runs["load"]), "k", "load and twice move together"),
        (table().assign(name="run"), "k", "'name' must be a column of numbers"),
        (table(), "kk", "Did you mean 'k'"),
        (table(), table()["k"], "both an input and an output"),
        (table()[["load"]], table()["k"].sort_values(), "label their rows differently"),
        (table().to_numpy(), [1, 2], "must be a table"),
        (CROSS, range(8), "x has 9, y has 9, the output has 8"),
        (CROSS, range(9), "only one input is varied at a time"),
    ],
)
def test_bad_runs_are_named(inputs, outputs, message):
    with pytest.raises(sl.InputError, match=message):
        sl.fit_surface(inputs, outputs)
