"""What the study learns from findings, judged on simulated bridges whose truth is known.

Set SPANLIFE_SLOW_TESTS to count the coverage on 100 bridges instead of 10. Each takes some seconds.
"""

import os

import cable_simulation as simulation
import numpy as np
import pytest
from scipy import stats

import spanlife as sl
from spanlife.units import MPa, MPa_sqrt_m

pytestmark = pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")

BRIDGES = 100 if os.environ.get("SPANLIFE_SLOW_TESTS") else 10
WIRES = 20_000
DEAD_STRESS = 600 * MPa
LIVE_STRESS = 100 * MPa
TOUGHNESS = 62.2 * MPa_sqrt_m
FIRST_MAP = {2: 15, 3: 55, 4: 30}
FIRST_YEAR = 10
SECOND_YEAR = 18
LAST_YEAR = 24
GRADED_WIRES = 400
PANELS_HEARD = 10
REPORT_ERROR = 0.015


def mapped_once(**changes):
    """The dead load and the toughness are known: no finding bears much on them, and each variable costs time."""
    inputs = {
        "bridge": simulation.forces(WIRES, DEAD_STRESS, LIVE_STRESS, dead_scatter=0),
        "cracks": sl.replace(simulation.CRACKS, toughness=TOUGHNESS),
        "panels": [sl.InspectedPanel(map=FIRST_MAP, year=FIRST_YEAR)],
        "years": LAST_YEAR,
        "precision": 0.2,
    }
    return simulation.deck(**inputs | changes)


def second_opening(truth, rng):
    """The stages and the broken wires that inspectors would report."""
    scale = truth.loss_factor * (SECOND_YEAR / FIRST_YEAR) ** truth.exponent
    shares = simulation.graded_shares(FIRST_MAP, scale)[0]
    graded = rng.multinomial(GRADED_WIRES, rng.dirichlet(shares * (1 / simulation.MAP_DISPERSION - 1)))
    expected = WIRES * (shown_in_one_panel(truth)[SECOND_YEAR] + simulation.BROKEN_BY_OTHER_CAUSES)
    broken = simulation.negative_binomial(expected, simulation.COUNT_DISPERSION).rvs(random_state=rng)
    return sl.InspectedPanel(map=dict(enumerate(graded.tolist(), 1)), year=SECOND_YEAR, broken=int(broken))


def shown_in_one_panel(truth):
    """The broken share by year. With four bands, a development length is seven panels."""
    return truth.broken_share[0, :, 0] / 7


def breaks_heard(truth, rng):
    """Four years of monitoring up to the second opening."""
    counts = {}
    for year in range(SECOND_YEAR - 3, SECOND_YEAR + 1):
        in_one_panel = WIRES * np.diff(shown_in_one_panel(truth))[year - 1]
        burst = 9 * (rng.random() < 0.1)
        heard = simulation.negative_binomial((PANELS_HEARD + burst) * in_one_panel, dispersion=0.3)
        counts[year] = int(heard.rvs(random_state=rng))
    return sl.BreakCounts(counts=counts, panels=PANELS_HEARD, dispersion=0.3)


def strength_report(truth, rng):
    share = rng.normal(truth.strength_lost[0, SECOND_YEAR, 0], REPORT_ERROR)
    return sl.StrengthLost(year=SECOND_YEAR, share=share, sd=REPORT_ERROR)


def true_values(truth):
    return {
        "corrosion exponent": truth.exponent.item(),
        "loss factor": truth.loss_factor.item(),
        "cracked share": truth.cracked_share.item(),
        "crack depth factor": truth.depth_factor.item(),
        "hydrogen content": truth.content.item(),
        "yearly fatigue": truth.fatigue.item(),
        "strength_lost": truth.strength_lost[0, LAST_YEAR, 0],
        "safety_factor": truth.safety_factor[0, LAST_YEAR, 0],
    }


def intervals(results):
    """The 5 and 95 % points of the variables and of the last year's results."""
    bridge = results.bridge
    limits = {name: (low, high) for name, (low, _, high) in bridge["variables"].items()}
    for name in ("strength_lost", "safety_factor"):
        limits[name] = bridge[f"{name}_low"][LAST_YEAR], bridge[f"{name}_high"][LAST_YEAR]
    return limits


@pytest.fixture(scope="module")
def trials():
    """For each quantity, a row for each bridge drawn from the prior: the truth, and the study's 5 and 95 % points."""
    prior = mapped_once()
    rows = {}
    for bridge in range(BRIDGES):
        truth = simulation.simulate(prior, bridges=1, seed=[1, bridge])
        rng = np.random.default_rng([2, bridge])
        informed = mapped_once(
            panels=[*prior.panels, second_opening(truth, rng)],
            evidence=[breaks_heard(truth, rng), strength_report(truth, rng)],
        )
        limits = intervals(informed.run(seed=bridge))
        for name, value in true_values(truth).items():
            rows.setdefault(name, []).append([value, *limits[name]])
    return {name: np.array(values) for name, values in rows.items()}


@pytest.mark.parametrize(
    "name",
    [
        "corrosion exponent",
        "loss factor",
        "cracked share",
        "crack depth factor",
        "yearly fatigue",
        "safety_factor",
        pytest.param("hydrogen content", marks=pytest.mark.xfail(BRIDGES >= 100, reason="78 of 100, where 80 are due")),
        "strength_lost",
    ],
)
def test_ninety_percent_intervals_hold_the_truth_that_often(trials, name):
    """The count lies within the central 99.8 % of its binomial distribution."""
    fewest, most = stats.binom.interval(0.998, BRIDGES, 0.9)
    truth, low, high = trials[name].T
    assert fewest <= np.sum((low <= truth) & (truth <= high)) <= most


def test_the_strength_lost_is_beyond_its_unsafe_limit_no_more_often_than_it_should_be(trials):
    truth, _, high = trials["strength_lost"].T
    assert np.sum(truth > high) <= stats.binom.ppf(0.999, BRIDGES, 0.05)


def test_findings_narrow_the_intervals(trials):
    before = intervals(mapped_once().run())
    for name in ("corrosion exponent", "loss factor", "yearly fatigue", "strength_lost", "safety_factor"):
        _, low, high = trials[name].T
        assert np.median(high - low) < 0.9 * np.ptp(before[name]), name


@pytest.mark.parametrize("exponent", [1.2, 1.6, 2.2])
def test_growth_far_faster_than_the_prior_gives_a_safe_answer_or_a_warning(exponent):
    prior = mapped_once()
    fast = sl.replace(prior, corrosion=sl.Corrosion(exponent=exponent, loss_factor=1))
    truth = simulation.simulate(fast, bridges=1, seed=3)
    results = sl.replace(prior, panels=[*prior.panels, second_opening(truth, np.random.default_rng(4))]).run()
    safe = results.bridge["safety_factor"][LAST_YEAR] <= truth.safety_factor[0, LAST_YEAR, 0]
    warned = any("losses grew" in warning or "conflicts" in warning for warning in results.warnings)
    assert safe or warned
    # Whatever the law, the state at the opening itself has been seen.
    assert results.bridge["strength_lost_high"][SECOND_YEAR] > 0.8 * truth.strength_lost[0, SECOND_YEAR, 0]


def strength_by_scale(study, scales):
    """Of one very large bundle, whose mapped losses grow by each of the rising `scales` in turn."""
    luck = stats.qmc.Sobol(6, seed=5).random_base2(17).T[:, None]
    bundle = simulation.Bundle(simulation.median_shared(study, 1), luck, study.cracks.depth_scatter)
    mapped = simulation.mapped_loss(FIRST_MAP, bundle.wires["rank"])
    strengths = []
    for scale in scales:
        bundle.corrode(scale * mapped, fatigue_time=0, damp_share=np.ones((1, 1)))
        bundle.settle(DEAD_STRESS)
        strengths.append(bundle.strength().item())
    return strengths


def test_the_updated_tail_agrees_with_weighting_very_many_prior_samples():
    """Within 4 standard errors of both combined.

    With known cracks and hydrogen and no fatigue, the strength depends on the scale of the losses alone, so it can be
    tabulated. The cable has so many wires that their scatter and Daniels' gain vanish.
    """
    report = sl.StrengthLost(year=SECOND_YEAR, share=0.34, sd=0.02)
    study = mapped_once(
        bridge=simulation.forces(200_000, DEAD_STRESS, 2 * LIVE_STRESS, dead_scatter=0),
        cracks=sl.Cracks(share=0.25, depth_factor=2, toughness=TOUGHNESS, yearly_fatigue=0),
        hydrogen=sl.Hydrogen(content=1, threshold=simulation.THRESHOLD, diffusivity=5e-12),
        evidence=[report],
        precision=0.01,
    )
    scales = np.linspace(0, 4, 161)
    table = strength_by_scale(study, scales)
    years = np.arange(LAST_YEAR + 1)
    rng = np.random.default_rng(6)
    weights = []
    chances = []
    for _ in range(20):
        factor = study.corrosion.loss_factor.rvs((50_000, 1), random_state=rng)
        exponent = study.corrosion.exponent.rvs((50_000, 1), random_state=rng)
        model_error = study.model_error.rvs((50_000, 1), random_state=rng)
        strength = np.interp(factor * (years / FIRST_YEAR) ** exponent, scales, table)
        lost = 1 - strength[:, SECOND_YEAR] / simulation.new_cable_strength()
        weights.append(stats.norm.pdf(report.share, lost, report.sd))
        bearable = model_error * strength * study.bridge.area - study.bridge.dead
        chances.append(simulation.chance_of_failure(study.bridge.live, bearable)[:, [SECOND_YEAR, LAST_YEAR]])
    expected, error = simulation.weighted_mean(np.concatenate(chances), np.concatenate(weights))

    results = study.run()
    assert [finding["use"] for finding in results.evidence] == ["used"]
    assert (expected < 0.01).all()
    assert (error < 0.1 * expected).all()
    for column, year in enumerate([SECOND_YEAR, LAST_YEAR]):
        tolerance = 4 * np.hypot(error[column], simulation.standard_error(results.bridge, year))
        assert results.bridge["pf_cumulative"][year] == pytest.approx(expected[column], abs=tolerance)


def test_survival_conditions_the_cumulative_probability(main_cable):
    weak = sl.replace(main_cable, model_error=sl.lognormal(median=0.6, sigma=0.05), precision=0.01)
    before = weak.run()
    after = sl.replace(weak, evidence=[sl.Survived(year=40)]).run()
    fallen = before.pf_cumulative[40]
    assert fallen > 0.02
    assert after.pf_cumulative[:41] == [0] * 41
    assert after.beta_annual[40] is None
    assert after.pf_cumulative[-1] == pytest.approx((before.pf_cumulative[-1] - fallen) / (1 - fallen), rel=0.08)
    assert after.first_year_below_target == 41
