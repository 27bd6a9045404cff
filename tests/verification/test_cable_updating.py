import numpy as np
import pytest
from scipy import stats

import spanlife as sl
from reliability.jobs.batch import Batch
from reliability.lifetime.estimator import assess_life
from spanlife.studies.main_cable.models import Models
from spanlife.units import MPa

pytestmark = pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")


def observe(life, truth, rng):
    """What inspectors, a laboratory and microphones would report of a bridge whose properties are `truth`."""
    mapped = np.interp(rng.random(20_000), np.cumsum([0, 0.14931, 0.54861, 0.30208]), [0.15, 0.28, 0.535, 0.845])

    def losses(year):
        return mapped * truth["loss factor"] * (year / 30) ** truth["corrosion exponent"]

    def overdispersed(mean, dispersion):
        return int(rng.poisson(mean * rng.gamma(1 / dispersion, dispersion)))

    evidence = []
    for year in (40, 50):
        graded = np.digitize(losses(year), [0.15, 0.28, 0.535]) + rng.choice([-1, 0, 1], 20_000, p=[0.025, 0.95, 0.025])
        shares = np.bincount(graded.clip(0, 3), minlength=4) / 20_000 + 1e-3
        counts = rng.multinomial(400, rng.dirichlet(shares * (1 / 0.01 - 1)))
        evidence.append(sl.StageCount(year=year, counts=dict(enumerate(counts.tolist(), 1)), dispersion=0.01))
    broken = life.lives(truth, 0).broken(np.arange(44.0, 51).tolist())[0]
    evidence.append(sl.BrokenWires(year=50, broken=overdispersed(8000 * (broken[-1] + 2e-5), 0.5), examined=8000))
    heard = [overdispersed(10 * life.panel.wires * (new + 2e-5 / 50), 0.3) for new in np.diff(broken).clip(0)]
    evidence.append(sl.BreakCounts(counts=dict(enumerate(heard, 45)), panels=10))
    cut = rng.choice(losses(50), 40)
    stages = np.digitize(cut, [0.15, 0.28, 0.535]) + 1
    mean = truth["wire strength factor"] * (8.148 * (5.25 - cut) - 2.429) / 22.06e-3 * MPa
    scatter = np.interp(cut, [0.12, 0.18, 0.38, 0.69], [0.01, 0.02, 0.03, 0.05]) * rng.standard_normal(40)
    strengths = mean * (1 + scatter) * np.exp(0.02 * rng.standard_normal(5))[stages]
    return [
        *evidence,
        sl.TensileTests(year=50, specimens=sl.Specimens(stage=stages.tolist(), strength=strengths.tolist())),
    ]


def test_ninety_percent_intervals_cover_the_truth_that_often(main_cable):
    study = sl.replace(main_cable, strength_factor=sl.lognormal(median=1, sigma=0.04))
    models, rng, bridges = Models([study], Batch()), np.random.default_rng(11), 60
    prior = models.life(study, updated=False)
    names = ["corrosion exponent", "loss factor", "cracked share", "hydrogen content", "wire strength factor"]
    covered, widths = [], []
    for _ in range(bridges):
        truth = prior.values(rng.standard_normal((1, prior.dim)))
        life = models.life(sl.replace(study, evidence=observe(prior, truth, rng)), updated=True)
        posterior = assess_life(life, np.array([80.0]), seed=0, precision=0.2)
        values = life.values(posterior.points)
        for case in (values, truth):
            case["strength"] = life.condition(case, np.full((len(case["toughness"]), 1), 80.0)).strength[:, 0]
        columns = np.array([values[name] for name in [*names, "strength"]])
        low, high = np.quantile(columns, [0.05, 0.95], axis=1, weights=posterior.weights, method="inverted_cdf")
        true = np.array([truth[name][0] for name in [*names, "strength"]])
        covered.append((low <= true) & (true <= high))
        widths.append(high - low)
    fewest = stats.binom.ppf(0.001, bridges, 0.9)
    assert (np.sum(covered, axis=0) >= fewest).all()
    assert 0.84 < np.mean(covered) < 0.96
    # The data must also teach something: the prior's intervals are 0.335 and 0.132 wide.
    assert np.mean(widths, axis=0)[0] < 0.9 * 0.335
    assert np.mean(widths, axis=0)[4] < 0.5 * 0.132


def test_the_posteriors_tail_agrees_with_reweighting_very_many_prior_samples(main_cable):
    study = sl.replace(main_cable, evidence=[sl.BrokenWires(year=40, broken=9, examined=2000)])
    life = Models([study], Batch()).life(study, updated=True)
    u = np.random.default_rng(2).standard_normal((150_000, life.dim))
    weights = np.exp(life.log_likelihood(u))
    terms = weights * life.chances(u, np.full((len(u), 1), 70.0))[1][:, 0] / weights.mean()
    ours = assess_life(life, np.array([70.0]), seed=0, precision=0.005).cumulative
    error = np.hypot(terms.std() / np.sqrt(len(u)), ours.probability[0] * ours.error[0])
    assert ours.probability[0] == pytest.approx(terms.mean(), abs=4 * error)
    assert error < 0.15 * terms.mean()


def test_survival_conditions_the_cumulative_probability(main_cable):
    weak = sl.replace(main_cable, model_error=sl.lognormal(median=0.6, sigma=0.05), precision=0.01)
    before, after = weak.run(), sl.replace(weak, evidence=[sl.Survived(year=40)]).run()
    fallen = before.pf_cumulative[40]
    assert fallen > 0.02
    assert after.pf_cumulative[:41] == [0] * 41
    assert after.beta_annual[40] is None
    assert after.pf_cumulative[-1] == pytest.approx((before.pf_cumulative[-1] - fallen) / (1 - fallen), rel=0.08)
    assert after.first_year_below_target == 41
