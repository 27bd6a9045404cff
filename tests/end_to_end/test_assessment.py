"""A user's own model as a study: the cracked plate by the command, and what a deck can get wrong."""

import ast
import html

import numpy as np
import pytest
from scipy import stats

import spanlife as sl

# By quadrature, with Tada's formula for K. The finite elements' K differs from that by up to 0.7 %.
FAILED_BY = {21: 2.9e-8, 25: 3.16e-5, 30: 4.06e-4, 40: 3.82e-3, 50: 1.245e-2}
OF_INDEX = 0.05


def loss(rate, year):
    return rate * year


def tie(**changes):
    inputs = {
        "g": lambda depth, rate, year: depth - loss(rate, year),
        "variables": {"depth": sl.lognormal(median=60, sigma=0.3), "rate": sl.lognormal(median=1, sigma=0.4)},
        "years": 20,
        "target": sl.Target(index=3, period="cumulative"),
        "costs": sl.Costs(failure=10_000, discount_rate=0.02),
    }
    return sl.Assessment(**inputs | changes)


def test_the_cracked_plate_runs_from_its_mesh_to_its_plan(command, tmp_path, check_report, check_keys):
    assert command("new", "cracked-plate", cwd=tmp_path).returncode == 0
    run = command("run", "cracked-plate/deck.py", "-o", "results", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    results = sl.read_results(tmp_path / "results")
    assert results.confirmed
    assert results.plans_confirmed
    assert not results.warnings
    for year, pf in FAILED_BY.items():
        assert results.beta_cumulative[year] == pytest.approx(stats.norm.isf(pf), abs=OF_INDEX)
    assert np.exp(results.log_evidence) == pytest.approx(0.7038, rel=0.02)
    nothing, inspecting, renewing = results.plans
    assert inspecting["year"] in inspecting["near_best_years"]
    assert 0 < inspecting["worth"] < inspecting["perfect_worth"] < nothing["cost_of_risk"]
    assert renewing["worth"] is None
    assert min(inspecting["schedule"]["beta"][21:]) > 3.7
    assert set(results.tables) == {"forecast", "plans", "sensitivity", "cost-by-year"}
    check_report(tmp_path / "results")
    check_keys(tmp_path / "results")


def test_the_example_imports_only_spanlife_and_numpy(root):
    tree = ast.parse((root / "examples/cracked-plate/deck.py").read_text(encoding="utf-8"))
    imported = {alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert imported == {"numpy", "spanlife", "spanlife.units"}


def test_drivers_and_assumed_inputs_have_their_exact_effects():
    variables = tie().variables | {"depth": sl.assumed(sl.lognormal(median=60, sigma=0.3), "no drawing")}
    results = tie(variables=variables, costs=None).run()
    assert results.beta_cumulative[20] == pytest.approx(np.log(3) / 0.5, abs=0.02)
    assert results.first_year_below_target == 14  # 60 exp(-3 x 0.5) is 13.4
    assert results.drivers == pytest.approx({"rate": 0.64, "depth": 0.36}, abs=0.03)
    assert results.sensitivity["index_change"] == pytest.approx([np.log(1.1) / 0.5], abs=0.02)


@pytest.mark.slow
def test_a_posterior_prices_a_renewal_as_the_same_distribution_does():
    prior = {"rate": sl.uniform(low=0, high=4)}
    posterior = sl.sample_posterior(lambda rate: np.where(rate < 3, 0.0, -np.inf), prior, draws=300)
    costs = []
    for rate in (posterior.variables["rate"], sl.uniform(low=0, high=3)):
        study = tie(variables=tie().variables | {"rate": rate}, plans=[sl.Renew(cost=100, year=8, keep=["depth"])])
        costs.append([plan["cost_of_risk"] for plan in study.run().plans])
    assert costs[0] == pytest.approx(costs[1], rel=0.05)


@pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")
def test_an_unconfirmed_forecast_says_so_in_the_answer():
    coarse = sl.response_surface(lambda rate: np.abs(rate - 3) + rate**3, {"rate": (0.01, 9)}, kind="bucher-bourgund")
    with pytest.warns(sl.AccuracyWarning, match="unconfirmed"):
        results = tie(g=lambda depth, rate, year: 10 * depth - coarse(rate=rate) * year, costs=None).run()
    assert not results.confirmed
    assert "unconfirmed" in results.answer


def test_a_user_s_text_stays_text(tmp_path):
    text = "<b>Tie</b> & <script>x</script>"
    plans = [sl.Measure(loss, sd=1, cost=1, year=5, then=sl.Renew(cost=sl.assumed(100, text)))]
    tie(title=text, note=text, plans=plans).run().save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert text not in page
    assert text in html.unescape(page)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"plans": [sl.Renew(cost=1, year=20)]}, r"plans\[0\].*year = 20 is beyond the horizon"),
        ({"plans": [sl.Measure(loss, sd=1, cost=1, then=sl.Renew(cost=1, year=30))]}, "then.year = 30 is beyond"),
        ({"plans": [sl.Measure(loss, sd=1, cost=1, year=9, then=sl.Renew(cost=1, year=5))]}, "before the reading"),
        ({"plans": [sl.Renew(cost=1, year=2)], "evidence": [sl.Survived(year=5)]}, "is in the past"),
        ({"plans": [sl.Renew(cost=1)], "costs": None}, "Give the study costs"),
        ({"plans": [sl.Renew(cost=1, keep=["rat"])]}, "Did you mean 'rate'"),
        ({"plans": [sl.Renew(cost=1, keep=["rate"])], "correlation": 0.5}, "correlated"),
        ({"plans": [sl.Inspect(lambda rte: rte, pod=0.9, cost=1, repair_cost=5)]}, "Did you mean 'rate'"),
        ({"plans": ["renew"]}, "give a Renew, Inspect or Measure"),
        ({"g": lambda dept, rate, year: dept - rate * year}, "Did you mean 'depth'"),
        ({"evidence": [sl.Survived(year=25)]}, "leaves nothing to forecast"),
    ],
)
def test_a_faulty_deck_is_refused_when_it_is_built(changes, words):
    with pytest.raises(sl.InputError, match=words):
        tie(**changes)


def test_a_plan_s_probability_of_detection_must_be_one():
    with pytest.raises(sl.InputError, match=r"plans\[0\].*must lie between 0 and 1"):
        tie(plans=[sl.Inspect(loss, pod=lambda size: size, cost=1, repair_cost=5)]).run()
