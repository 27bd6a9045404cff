"""Paris's law against closed forms and an ODE solver, and the power law."""

import json
import math

import cloudpickle
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import spanlife as sl
from reliability.surfaces.trial import surface_doubt
from spanlife.study.describe import describe
from spanlife.units import MPa, MPa_sqrt_m, N, m, mm

LOADED = {"coefficient": 6e-12, "stress_range": 20 * MPa}


def wide_plate(a):
    return np.sqrt(np.pi * a)


def edge_crack(a):
    angle = np.pi * a / 0.2
    factor = np.sqrt(np.tan(angle) / angle) * (0.752 + 20.2 * a + 0.37 * (1 - np.sin(angle)) ** 3) / np.cos(angle)
    return factor * wide_plate(a)


def shielded(a):
    """K dips to a fiftieth near 5 mm, as where a crack passes a stiffener."""
    return wide_plate(a) * (1 - 0.98 * np.exp(-((np.log(a / (5 * mm)) / 0.3) ** 2)))


def paris(k=wide_plate, **changes):
    usual = {"sizes": (0.01 * mm, 60 * mm), "exponent": 3, "coefficient_units": (m, MPa_sqrt_m)}
    return sl.Paris(k=k, cycles_per_year=1e6, **usual | changes)


def years_between(k, first, last, exponent):
    def per_log_size(x):
        return math.exp(x) / (6e-6 * (20 * k(math.exp(x))) ** exponent)

    return integrate.quad(per_log_size, math.log(first), math.log(last), limit=200)[0]


@pytest.mark.parametrize("exponent", [1, 2, 3, 4.7])
@pytest.mark.parametrize(("first", "last"), [(1e-8, 1e-7), (1e-6, 1e-4), (1e-3, 1.001e-3), (5e-3, 0.05)])
def test_a_wide_plate_follows_the_closed_form_also_below_the_table(exponent, first, last):
    power = 1 - exponent / 2
    integral = (last**power - first**power) / power if power else math.log(last / first)
    year = integral / (6e-6 * (20 * math.sqrt(math.pi)) ** exponent)
    size = paris(exponent=exponent).size(initial=first, year=year, **LOADED)
    assert size - first == pytest.approx(last - first, rel=3e-3)


def test_an_edge_crack_follows_an_ode_solver():
    years = np.linspace(0, 40, 9)
    solved = integrate.solve_ivp(
        lambda _, a: 6e-6 * (20 * edge_crack(a)) ** 3, (0, 40), [4 * mm], t_eval=years, rtol=1e-10, atol=0
    )
    assert solved.y[0, -1] > 20 * mm
    assert paris(edge_crack).size(initial=4 * mm, year=years, **LOADED) == pytest.approx(solved.y[0], rel=1e-4)


@pytest.mark.parametrize(("k", "error"), [(edge_crack, 0.001), (shielded, 0.02)])
@pytest.mark.parametrize("last", [0.7 * mm, 3 * mm, 5 * mm, 55 * mm])
def test_a_random_exponent_reaches_each_size_in_the_time_that_quadrature_gives(k, error, last):
    exponents = np.random.default_rng(0).uniform(1.5, 5, 12)
    years = np.array([years_between(k, 0.5 * mm, last, exponent) for exponent in exponents])
    growth = paris(k, exponent=None)
    early, late = growth.size(
        initial=0.5 * mm, year=np.outer([1 - error, 1 + error], years), exponent=exponents, **LOADED
    )
    assert (early < last).all()
    assert (late > last).all()


@pytest.mark.parametrize("last", [3 * mm, 5 * mm, 6 * mm, 55 * mm])
def test_a_crack_passes_a_dip_in_k_in_the_time_that_quadrature_gives(last):
    years = years_between(shielded, 0.5 * mm, last, 3) * np.array([0.999, 1.001])
    early, late = paris(shielded).size(initial=0.5 * mm, year=years, **LOADED)
    assert early < last < late


def test_a_crack_runs_away_when_it_passes_the_largest_size():
    growth = paris(edge_crack)
    life = years_between(edge_crack, 1 * mm, 60 * mm, 3)
    before, after = growth.size(initial=1 * mm, year=life * np.array([0.9999, 1.0001]), **LOADED)
    assert 50 * mm < before < 60 * mm
    assert after == np.inf
    assert list(growth.intensity(after, stress=[1, 0, -1])) == [np.inf] * 3
    sizes = np.geomspace(0.01 * mm, 60 * mm, 50)
    assert growth.intensity(sizes, stress=2) == pytest.approx(2 * edge_crack(sizes), rel=1e-4)
    assert paris().intensity([-1, 0, 1e-9]) == pytest.approx([0, 0, wide_plate(1e-9)])


EDGE = paris(edge_crack, exponent=None)
ODD = st.sampled_from([-np.inf, -1.0, 0.0, 5e-324, 1e300, np.inf])


@settings(max_examples=150)
@given(
    initial=ODD | st.floats(1e-12, 0.1),
    coefficient=ODD | st.floats(1e-14, 1e-9),
    stress_range=ODD | st.floats(1e6, 1e9),
    year=ODD | st.floats(0, 500),
    exponent=st.floats(-2, 7.9),
    threshold=ODD | st.floats(0, 1e7),
)
def test_any_numbers_give_a_size_that_never_shrinks_and_is_never_nan(initial, year, **others):
    calm = {"coefficient": 0, "stress_range": 0, "exponent": 3, "threshold": 0}  # beside it no slip of units is seen
    pairs = {name: [value, calm[name]] for name, value in others.items()}
    sizes = EDGE.size(initial=initial, year=np.array([[0], [year / 2], [year]]), **pairs)
    assert (sizes[0] == (np.inf if initial > 60 * mm else max(initial, 0))).all()
    assert (sizes[1:] >= sizes[:-1]).all()
    assert (EDGE.intensity(sizes) >= 0).all()


def test_a_crack_stops_where_its_range_of_k_falls_to_the_threshold():
    level = {"threshold": 20 * MPa * shielded(4 * mm), "year": 1e9, **LOADED}
    sizes = paris(shielded).size(initial=np.array([0.1, 3, 5, 9]) * mm, **level)
    assert sizes == pytest.approx([0.1 * mm, 4 * mm, 5 * mm, np.inf], rel=1e-4)
    soon = {"initial": 3 * mm, "year": 10}
    assert paris(shielded).size(**level | soon) == paris(shielded).size(**LOADED, **soon) > 3.1 * mm


def test_every_way_to_quote_the_coefficient_gives_the_same_crack():
    expected = (1e-3**-0.5 - 6e-6 * (20 * math.sqrt(math.pi)) ** 3 * 50 / 2) ** -2
    per_mm = 6e-9 / 1000**1.5
    for units, coefficient in [((m, MPa_sqrt_m), 6e-12), ((mm, N / mm**1.5), per_mm), ((1, 1), 6e-30)]:
        size = paris(coefficient_units=units).size(initial=1 * mm, coefficient=coefficient, stress_range=2e7, year=50)
        assert size == pytest.approx(expected, rel=1e-5)
    in_mm = paris(sizes=(0.01, 60), coefficient_units=(1, 1))
    assert in_mm.size(initial=1, coefficient=per_mm, stress_range=20, year=50) == pytest.approx(expected / mm, rel=1e-5)


@pytest.mark.parametrize(
    "k",
    [
        lambda a: math.sqrt(math.pi * a),
        lambda *, depth: wide_plate(depth),
        lambda a: np.sqrt(np.pi * np.max([a, 0 * a])),
        lambda a: [math.sqrt(math.pi * a)],
    ],
)
def test_k_may_be_any_function_of_the_size(k):
    assert paris(k).intensity(3 * mm) == pytest.approx(wide_plate(3 * mm))


def test_a_surface_gives_its_range_and_its_error_and_the_law_can_be_sent_and_described():
    surface = sl.response_surface(edge_crack, {"a": (0.1 * mm, 60 * mm)}, kind="spline", runs=5)
    growth = paris(surface, sizes=None)
    sizes = np.array([1, 20, 50]) * mm
    before = growth.intensity(sizes)
    assert before == pytest.approx(surface(a=sizes), rel=1e-4)
    assert "spline surface" in surface_doubt(lambda: growth.intensity(sizes) ** 100)
    assert (growth.intensity(sizes) == before).all()
    assert (cloudpickle.loads(cloudpickle.dumps(growth)).intensity(sizes) == before).all()
    assert json.loads(json.dumps(describe(growth)))["exponent"] == 3


@pytest.mark.parametrize(
    ("built", "called", "message"),
    [
        ({"coefficient_units": (1, 1)}, {}, r"coefficient_units=\(m, MPa_sqrt_m\)"),
        ({}, {"stress_range": 20}, r"Did you mean 20 \* MPa"),
        ({}, {"coefficient": 6e-30}, "converted twice"),
        ({"coefficient_units": (MPa_sqrt_m, m)}, {}, "growth comes first"),
        ({"sizes": (0.06, 0.001)}, {}, "smallest, largest"),
        ({"sizes": None}, {}, "needs sizes"),
        ({"exponent": None}, {}, "no exponent"),
        ({}, {"exponent": 3}, "two exponents"),
        ({"k": lambda a: np.sqrt(a) * (0.05 - a)}, {}, "at the size 0.05"),
        ({"k": lambda a, width: a}, {}, "size alone"),
        ({"k": lambda a: {"k": a}}, {}, "one number"),
        ({}, {"initial": np.nan}, "initial is NaN"),
        ({}, {"initial": sl.normal(mean=1, sd=1)}, "initial is a distribution"),
        ({}, {"initial": [1, 2], "year": [1, 2, 3]}, "do not fit"),
    ],
)
def test_slips_are_named(built, called, message):
    with pytest.raises(sl.InputError, match=message):
        paris(**built).size(**{"initial": 1 * mm, "year": 10} | LOADED | called)


@pytest.mark.parametrize(("k", "message"), [(lambda a: 1.12, "factor Y"), (lambda a: MPa * a**0.5, "divide it")])
def test_a_k_that_is_not_per_unit_stress_warns(k, message):
    with pytest.warns(sl.AccuracyWarning, match=message):
        paris(k)


def test_the_power_law_starts_after_its_delay():
    assert list(sl.power_law(rate=2, exponent=0.5, year=[0, 5, 9, 30], delay=5)) == [0, 0, 4, 10]
    assert list(sl.power_law(rate=2, exponent=[0, -1, 0.3], year=3, delay=3)) == [0, 0, 0]
    assert list(sl.power_law(rate=[0, 1], exponent=1e4, year=10)) == [0, np.inf]
    assert sl.power_law(rate=3, exponent=2, year=2) == 12
