import json
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import spanlife as sl
from reliability.failure.probability import METHODS
from reliability.variables.distributions import from_normal
from reliability.variables.nataf import joint_space

UNIT = dict.fromkeys("xy", sl.normal(mean=0, sd=1))

MARGIN = {"r": sl.normal(mean=5, sd=0.8), "s": sl.normal(mean=2, sd=0.6)}  # β = 3 exactly


def margin(r, s):
    return r - s


def test_the_call_of_the_front_page():
    answer = sl.failure_probability(
        lambda r, s: r - s, {"r": sl.lognormal(mean=200, sd=20), "s": sl.gumbel(mean=60, sd=12)}, seed=1
    )
    assert answer.pf == pytest.approx(1.1921e-6, rel=4 * answer.cov)  # by quadrature
    assert answer.beta == pytest.approx(-special.ndtri(answer.pf))
    assert answer.cov <= 0.05
    assert answer.calls < 100_000
    assert answer.method


@pytest.mark.parametrize("method", ["monte carlo", "importance"])
def test_sampling_finds_a_normal_margin(method):
    answer = sl.failure_probability(margin, MARGIN, method=method, seed=2)
    assert answer.pf == pytest.approx(special.ndtr(-3), rel=4 * answer.cov)
    assert answer.pf == sl.failure_probability(margin, MARGIN, method=method, seed=2).pf
    assert answer.pf != sl.failure_probability(margin, MARGIN, method=method, seed=3).pf


@pytest.mark.parametrize("sign", [1, -1])
def test_form_is_exact_for_a_plane_and_keeps_the_sign(sign):
    answer = sl.failure_probability(lambda r, s: sign * (r - s), MARGIN, method="form")
    assert answer.beta == pytest.approx(3 * sign, abs=1e-4)


def test_nan_is_never_safe():
    with pytest.raises(sl.InputError, match="NaN at r ="):
        sl.failure_probability(lambda r, s: np.where(s > 3, np.nan, r - s), MARGIN)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("g", [lambda r, s: 1.0, lambda r, s: 1 + np.exp(-r)], ids=["constant", "falling"])
def test_a_g_that_cannot_fail_ends_within_its_budget(g, method):
    seen, budget = [], 30 if method == "kriging" else 5000

    def counted(r, s):
        seen.append(np.size(r))
        return g(r, s)

    with pytest.raises(sl.ConvergenceError, match=r"No failure|no design point|max_calls"):
        sl.failure_probability(counted, MARGIN, method=method, max_calls=budget)
    assert sum(seen) <= budget


def test_no_failure_comes_with_a_bound_and_certain_failure_is_one():
    with pytest.raises(sl.ConvergenceError, match=r"pf is below 3\.0e-04"):
        sl.failure_probability(lambda r, s: r + 100, MARGIN, method="monte carlo", max_calls=10_002)
    answer = sl.failure_probability(lambda r, s: -1 - r**2, MARGIN)
    assert (answer.pf, answer.beta, answer.confirmed) == (1, -np.inf, True)
    assert 0.9999 < answer.interval[0] < 1


def test_near_certain_failure_keeps_its_index():
    assert sl.failure_probability(lambda r, s: s - r - 3, MARGIN).beta == pytest.approx(-6, abs=0.03)


@pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("calls", [1, 7, 19, 150, 1100])
def test_any_budget_gives_a_number_or_an_error(method, calls):
    try:
        answer = sl.failure_probability(margin, MARGIN, method=method, max_calls=calls)
    except sl.ConvergenceError as error:
        assert "calls" in str(error)
    else:
        assert answer.calls <= calls
        assert 0 < answer.pf < 1


def test_the_end_of_the_budget_is_unconfirmed():
    with pytest.warns(sl.AccuracyWarning, match="unconfirmed: max_calls"):
        answer = sl.failure_probability(margin, MARGIN, cov=0.001, max_calls=30_000)
    assert not answer.confirmed
    assert answer.interval[0] < answer.pf < answer.interval[1]


def test_form_finds_the_points_that_the_slope_hides():
    answer = sl.failure_probability(lambda x, y: np.minimum(8 - x**2 - y, 6 - x / 5 - y), UNIT, method="form")
    assert sorted(point.values["x"] for point in answer.design_points) == pytest.approx(
        [-(7.5**0.5), 7.5**0.5], abs=0.01
    )
    assert answer.pf == pytest.approx(2 * special.ndtr(-(7.75**0.5)), rel=0.005)


def test_form_says_when_it_is_far_off():
    with pytest.warns(sl.AccuracyWarning, match="300 samples put"):
        sl.failure_probability(lambda x, y: 2 - y + 256 * x**4, UNIT, method="form")


def test_design_point_and_importance(tmp_path):
    answer = sl.failure_probability(margin, MARGIN | {"unused": sl.normal(mean=1, sd=1), "fixed": 2.0})
    assert answer.design_point == pytest.approx({"r": 3.08, "s": 3.08, "unused": 1, "fixed": 2}, abs=1e-3)
    assert answer.importance == pytest.approx({"r": 0.64, "s": 0.36, "unused": 0}, abs=1e-3)
    answer.save(tmp_path / "answer.json")
    assert json.loads((tmp_path / "answer.json").read_text())["pf"] == answer.pf
    assert [bar.get_width() for bar in answer.plot().axes[0].patches] == pytest.approx([0, 0.36, 0.64], abs=1e-3)


@given(st.floats(-0.95, 0.95))
def test_correlated_normals_have_the_exact_index(rho):
    answer = sl.failure_probability(margin, MARGIN, correlation={("s", "r"): rho}, method="form")
    assert answer.beta == pytest.approx(3 / np.sqrt(1 - 0.96 * rho), abs=1e-3)


@pytest.mark.parametrize("argument", ["correlation", "rank_correlation"])
def test_samples_have_the_correlation_asked_for(argument):
    variables = {"a": sl.gumbel(mean=5, sd=2), "b": sl.weibull(shape=1.2, scale=3)}
    space = joint_space(variables, **{"correlation": None, "rank_correlation": None, argument: -0.6})
    measure = stats.pearsonr if argument == "correlation" else stats.spearmanr
    drawn = space.values(np.random.default_rng(0).standard_normal((100_000, 2)))
    assert measure(*drawn.values()).statistic == pytest.approx(-0.6, abs=0.008)


def test_workers_change_no_digit():
    weights = np.array([1.0, -1.0])
    for g in (lambda r, s: np.column_stack([r, s]) @ weights, lambda r, s: float(r) - max(s, 0)):
        alone, shared = (sl.failure_probability(g, MARGIN, workers=workers) for workers in (1, 2))
        assert alone == shared


def test_g_really_runs_on_the_workers():
    here = os.getpid()
    answer = sl.failure_probability(lambda r, s: r - s + 9 * (os.getpid() == here), MARGIN, method="form", workers=2)
    assert answer.beta == pytest.approx(3, abs=1e-3)


WIDE = dict.fromkeys("rst", sl.lognormal(mean=1, sd=1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"g": 3}, "must be a function"),
        ({"g": lambda r, load: r}, "must take the variables r, s"),
        ({"g": lambda r, load=1: r}, "must take the variables r, s"),
        ({"g": lambda r, s: r < s}, "real margin"),
        ({"g": lambda r, s: None}, "real margin"),
        ({"g": lambda r, s: [r, s]}, "one for each"),
        ({"variables": {"r": 1, "s": 2}}, "No variable is random"),
        ({"variables": {"r": stats.norm(0, -1), "s": 2}}, "'r'"),
        ({"variables": {"r": stats.norm([0, 1]), "s": 2}}, "'r'"),
        ({"variables": {"r": stats.gamma, "s": 2}}, "'r'"),
        ({"variables": [1]}, "must map names"),
        ({"method": "montecarlo"}, "Did you mean 'monte carlo'"),
        ({"cov": np.nan}, "cov = nan"),
        ({"max_calls": 0}, "max_calls = 0"),
        ({"max_calls": np.nan}, "max_calls = nan"),
        ({"seed": 1.5}, "seed = 1.5"),
        ({"correlation": {("r", "x"): 0.5}}, "'x' is not a random variable"),
        ({"correlation": {("r", "s"): 0.5, ("s", "r"): 0.4}}, "two different values"),
        ({"correlation": 0.1, "rank_correlation": 0.1}, "not both"),
        ({"variables": WIDE, "correlation": {("r", "s"): -0.6}}, r"only -0\.500 to 1\.000"),
        ({"variables": WIDE, "rank_correlation": -0.49}, r"normal space: its smallest eigenvalue is -0\.015"),
        ({"variables": MARGIN | {"s": stats.cauchy()}, "correlation": 0.1}, "s has no finite"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.failure_probability(**{"g": margin, "variables": MARGIN} | arguments)


@given(st.sampled_from([sl.normal, sl.lognormal, sl.gumbel, sl.weibull]), st.floats(1e-6, 1e9), st.floats(0.01, 1))
def test_variables_have_their_moments_and_exact_tails(family, mean, scatter):
    variable = family(mean=mean, sd=scatter * mean)
    assert (variable.mean(), variable.std()) == pytest.approx((mean, scatter * mean), rel=1e-6)
    low, high = from_normal(variable, np.array([-9.0, 9.0]))
    assert (variable.cdf(low), variable.sf(high)) == pytest.approx([special.ndtr(-9)] * 2, rel=1e-6, abs=0)


@given(st.sampled_from([sl.normal, sl.lognormal, sl.gumbel, sl.weibull]), st.sampled_from([0, -1, np.nan, "1", None]))
def test_variables_refuse_a_bad_scatter(family, sd):
    with pytest.raises(sl.InputError, match="sd"):
        family(mean=1, sd=sd)


def test_years_are_independent_when_nothing_lasts():
    life = sl.failure_over_time(lambda r, s, year: r - 4 + 0.1 * year, MARGIN, yearly="r", years=10)
    annual = special.ndtr(-(1 + 0.1 * life.years) / 0.8)
    assert life.annual.probability == pytest.approx(annual)
    assert life.instantaneous.probability == pytest.approx(annual)
    assert life.cumulative.probability == pytest.approx(1 - np.cumprod(1 - annual))


def test_a_rare_failure_over_time_has_the_exact_index():
    life = sl.failure_over_time(lambda r, s, year: r - s + 3 - 0.2 * year, MARGIN, yearly="s", years=10)
    assert life.instantaneous.index == pytest.approx(6 - 0.2 * life.years, abs=0.04)
    assert life.first_year_below(5.1) == 5
    assert len(life.plot().axes[0].lines) == 3
    with pytest.raises(sl.InputError, match="fall or rise steadily"):
        sl.failure_over_time(lambda r, s: r - (s - 2) ** 2, MARGIN, yearly="s", years=5)


def test_sobol_indices_of_a_sum_are_its_variance_shares():
    found = sl.sobol_indices(margin, MARGIN | {"unused": sl.normal(mean=0, sd=1)})
    for shares in (found.first_order, found.total):
        assert shares == pytest.approx({"r": 0.64, "s": 0.36, "unused": 0}, abs=4 * found.error)
    with pytest.raises(sl.InputError, match="no variance"):
        sl.sobol_indices(lambda r, s: 0 * r, MARGIN, max_calls=5000)


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    result = sl.failure_probability(lambda x: 2 - x, {"x": sl.normal(mean=0, sd=1)}, method="form")
    with pytest.raises(sl.InputError, match="Cannot write"):
        result.save(tmp_path / "file" / "result.json")
