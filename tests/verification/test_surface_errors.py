"""A surface's error enters the verdict. The exact probabilities are closed forms, or sums over a fine grid."""

import math
import warnings

import numpy as np
import pytest
from scipy import special

import spanlife as sl
from reliability.surfaces.trial import surface_doubt

pytestmark = pytest.mark.filterwarnings("ignore::femcore.errors.AccuracyWarning")

STANDARD = {"a": sl.normal(mean=0, sd=1), "b": sl.normal(mean=0, sd=1)}
SKEWED = {"load": sl.lognormal(median=100, sigma=0.25), "stiffness": sl.lognormal(median=1000, sigma=0.25)}
LIMIT = 0.1 * math.exp(4 * 0.25 * math.sqrt(2))  # load / stiffness is lognormal, and passes this with an index of 4

_LINE = np.linspace(-6, 6, 161)
_U, _V = (side.ravel() for side in np.meshgrid(_LINE, _LINE))
A = 0.96 * _U - 0.28 * _V  # turned, so that no limit runs along the grid
B = 0.28 * _U + 0.96 * _V
PRIOR = np.exp(-(A**2 + B**2) / 2)


def judged(probability, model, surface):
    """The factor by which the surface's answer is wrong, and what is said against it."""
    ratio = probability(surface) / probability(model)
    return max(ratio, 1 / max(ratio, 1e-99)), surface_doubt(lambda: np.array([probability(surface)]))


def exceeding(limit, weights=PRIOR):
    return lambda function: np.average(function(a=A, b=B) >= limit, weights=weights)


def test_a_ratio_of_lognormals_is_right_and_confirmed():
    with warnings.catch_warnings(action="error"):
        surface = sl.response_surface(lambda load, stiffness: load / stiffness, SKEWED)
    answer = sl.failure_probability(lambda **inputs: LIMIT - surface(**inputs), SKEWED)
    assert answer.pf == pytest.approx(special.ndtr(-4), rel=0.1)
    assert answer.confirmed


def test_the_same_ratio_on_a_poor_surface_is_unconfirmed():
    surface = sl.response_surface(lambda load, stiffness: load / stiffness, SKEWED, kind="bucher-bourgund")
    with pytest.warns(sl.AccuracyWarning, match="unconfirmed.*bucher-bourgund surface of load and stiffness"):
        answer = sl.failure_probability(lambda **inputs: LIMIT - surface(**inputs), SKEWED)
    assert abs(math.log10(answer.pf / special.ndtr(-4))) > 1
    assert not answer.confirmed


def test_a_miss_counts_only_where_it_lies():
    def model(a, b):
        return a + b + 0.2 * np.maximum(-a - b - 6, 0) ** 3

    surface = sl.response_surface(model, STANDARD, kind="gaussian process")
    factor, doubt = judged(exceeding(5), model, surface)
    assert factor < 1.1
    assert not doubt
    assert (
        "the gaussian process surface of a and b"
        in judged(exceeding(6), lambda a, b: -model(a, b), lambda a, b: -surface(a=a, b=b))[1]
    )


def test_only_the_output_that_is_used_counts():
    def model(a, b):
        return {"smooth": a + b, "wavy": a + np.sin(2 * b)}

    surface = sl.response_surface(model, STANDARD)
    assert judged(exceeding(4), lambda a, b: a + b, lambda **at: surface(**at)["smooth"]) == (pytest.approx(1), "")
    factor, doubt = judged(exceeding(4), lambda **at: model(**at)["wavy"], lambda **at: surface(**at)["wavy"])
    assert factor > 1.5
    assert "wavy of the quadratic surface" in doubt


def test_an_exact_fit_does_not_vouch_for_what_lies_outside_its_runs():
    def model(a, b):
        return a + 2 * np.maximum(a - 2, 0)

    surface = sl.response_surface(model, {"a": (-2, 2), "b": (-6, 6)})
    factor, doubt = judged(exceeding(3.5), model, surface)
    assert surface.error < 1e-12
    assert factor == pytest.approx(special.ndtr(-2.5) / special.ndtr(-3.5), rel=0.1)
    assert "asked outside its runs" in doubt


@pytest.mark.parametrize(
    "margin", [lambda a, b: 3.5 - a - 0.2 * a * b, lambda a, b: 3.5 - a - 0.6 * np.maximum(b - 1.6, 0)]
)
def test_an_adaptive_surface_is_doubted_once_evidence_moves_the_design_point(margin):
    surface = sl.response_surface(margin, STANDARD, kind="adaptive bucher-bourgund")
    updated = exceeding(0, PRIOR * np.exp(-(((B - 4) / 0.4) ** 2) / 2))
    factor, doubt = judged(updated, lambda **at: -margin(**at), lambda **at: -surface(**at))
    assert factor > 1.5
    assert "holds only near its own design point" in doubt


def test_an_error_in_shape_is_found_where_a_shift_cancels():
    def rise(function):
        return np.average(function(a=A, b=B) - function(a=0 * A, b=B) >= 3.3, weights=PRIOR)

    def model(a, b):
        return a + b + 0.01 * a**3

    factor, doubt = judged(rise, model, sl.response_surface(model, STANDARD))
    assert factor > 1.5
    assert doubt
