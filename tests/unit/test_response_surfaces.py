from dataclasses import replace

import numpy as np
import pytest

import spanlife as sl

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
    changes = [('"format": 1', '"format": 2'), ('"runs": [', '"runs": [1, '), ("quadratic", "cubic"), ("error", "e")]
    for damaged in ["[]", *(text[:end] for end in range(0, len(text), 97)), *(text.replace(*c) for c in changes)]:
        path.write_text(damaged)
        with pytest.raises(sl.InputError, match="not a saved response surface"):
            sl.read_surface(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ranges": {"a": (1, 1), "b": (0, 1)}}, "range of 'a'"),
        ({"ranges": {"a": 1, "b": (0, np.nan)}}, "range of 'a'"),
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
