"""An assessment's forecast and the costs of its plans, against lives that are simulated one by one."""

import numpy as np
import pytest
from plan_simulation import corroding_tie, gamma_loss, harsh_site, rare_failure

POWER = 19  # 2^19 lives, in which a cost has an error of about 0.5 %
OF_COST = 0.02


@pytest.mark.parametrize(
    "build", [corroding_tie, pytest.param(gamma_loss, marks=pytest.mark.slow), rare_failure, harsh_site]
)
def test_plans_cost_what_simulated_lives_do(build):
    rng = np.random.default_rng(1)
    simulated = build(POWER, rng)
    study = simulated.study
    results = study.run()
    assert results["confirmed"]
    assert results["plans_confirmed"]
    assert results["today"] == simulated.today
    assert results["pf_cumulative"][-1] == pytest.approx(simulated.failed_by(study.years), rel=0.05)
    for plan, priced in zip([None, *study.plans], results["plans"], strict=True):
        cost = priced["cost_of_works"] + priced["cost_of_risk"]
        expected = simulated.cost(plan, priced["year"], rng)
        assert cost == pytest.approx(expected, rel=OF_COST), priced["plan"]
        if plan is not None and plan.year is None:
            others = [simulated.cost(plan, year, rng) for year in range(simulated.today, study.years, 3)]
            assert min(others) > (1 - OF_COST) * expected, priced["plan"]
        if priced["worth"] is not None:
            assert 0 <= priced["worth"] <= priced["perfect_worth"]
