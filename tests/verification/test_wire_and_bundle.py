import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import spanlife as sl
from solvers.corrosion.growth import accumulated
from spanlife.units import MPa, mm


@pytest.mark.parametrize(
    "strength", [stats.uniform(1, 1), stats.lognorm(0.3), stats.norm(10, 1)], ids=lambda law: law.dist.name
)
def test_bundles_of_one_and_two_wires_have_closed_forms(strength):
    x = strength.ppf([0.001, 0.3, 0.6])
    assert sl.Bundle(wires=1, strength=strength).cdf(x) == pytest.approx(strength.cdf(x), rel=1e-10)
    single, double = strength.cdf(x), strength.cdf(2 * x)
    assert sl.Bundle(wires=2, strength=strength).cdf(x) == pytest.approx(2 * single * double - single**2, rel=1e-10)
    assert sl.Bundle(wires=1, strength=strength).mean() == pytest.approx(strength.mean(), rel=1e-4)


@pytest.mark.parametrize(
    "strength",
    [stats.uniform(1600, 100), stats.lognorm(0.08, scale=1700), stats.expon()],
    ids=lambda law: law.dist.name,
)
def test_bundle_matches_simulation_for_any_wire_distribution(strength):
    wires = np.sort(strength.rvs((20_000, 40), random_state=0), axis=1)
    simulated, bundle = (wires * np.arange(40, 0, -1) / 40).max(axis=1), sl.Bundle(wires=40, strength=strength)
    assert bundle.mean() == pytest.approx(simulated.mean(), abs=4 * simulated.std() / 141)
    assert bundle.std() == pytest.approx(simulated.std(), rel=0.03)
    assert stats.kstest(simulated, bundle.cdf).pvalue > 0.001
    for probability in (1e-9, 0.5):
        below, above = bundle.cdf(bundle.ppf(probability) * np.array([0.9999, 1.0001]))
        assert below < probability < above


def test_the_asymptotic_form_takes_over_without_a_jump():
    strength = sl.weibull(shape=10, scale=1)
    exact, large = sl.Bundle(wires=1500, strength=strength), sl.Bundle(wires=1501, strength=strength)
    assert exact.is_exact and not large.is_exact
    assert stats.norm.ppf(exact.cdf(large.ppf([1e-7, 0.5, 0.99]))) == pytest.approx([-5.199, 0, 2.326], abs=0.12)
    assert sl.Bundle(wires=10**8, strength=strength).mean() == pytest.approx((10 * np.e) ** -0.1, rel=1e-5)


def test_a_bundle_is_a_random_variable():
    bundle = sl.Bundle(wires=19, strength=sl.weibull(shape=10, scale=1))
    answer = sl.failure_probability(lambda r: r - 0.528, {"r": bundle}, seed=1)
    assert answer.pf == pytest.approx(9.382289e-8, rel=4 * answer.cov + 0.01)


@given(st.floats(3, 100), st.floats(1e-6, 1e9))
def test_weibull_fit_is_the_maximum_likelihood_one_at_any_scale(shape, scale):
    sample = stats.weibull_min(shape).rvs(50, random_state=1)
    expected_shape, _, expected_scale = stats.weibull_min.fit(sample, floc=0)
    fitted = sl.fit_weibull(scale * sample, length_ratio=60)
    expected = stats.weibull_min(expected_shape, scale=scale * expected_scale * 60 ** (-1 / expected_shape))
    assert fitted.ppf([0.1, 0.9]) == pytest.approx(expected.ppf([0.1, 0.9]), rel=1e-3)


def test_the_wire_law_passes_through_yield_and_rupture(main_cable):
    stresses = main_cable.wire.stress([0.004, 1526 / 200e3, 0.0189, 0.019], stage=4)
    assert stresses / MPa == pytest.approx([800, 1526, 1575, 0])


def test_pulled_cable_matches_a_direct_sum_over_wires(main_cable):
    wire, count, rng = main_cable.wire, 40_000, np.random.default_rng(5)
    pulled = sl.pull_cable(wire=wire, shares={4: 1.0}, wires=count, cables=2)
    own = wire.length_factor * sl.lognormal(mean=1, sd=0.05).rvs(count, random_state=rng)
    modulus = sl.lognormal(mean=200e9, sd=10e9).rvs(count, random_state=rng)
    rupture = sl.weibull(mean=0.0189, sd=0.0039).rvs(count, random_state=rng)
    elastic, ultimate = 1526 * MPa * own, 1575 * MPa * own
    c = (modulus * rupture - ultimate) / ((ultimate - elastic) * (rupture - elastic / modulus))
    for row in (20, 45, 70, 100):
        strain = pulled.strain[row]
        past = (strain - elastic / modulus).clip(0)
        stress = np.where((past > 0) & (c > 0), elastic + modulus * past / (1 + c.clip(0) * past), modulus * strain)
        assert pulled.force[row] == pytest.approx(wire.area * (stress * (strain < rupture)).sum(), rel=0.025)


def panel(**changes):
    groups = [sl.WireGroup(mean=m * MPa, sd=s * MPa) for m, s in ((1650, 30), (1620, 40), (1590, 50), (1380, 180))]
    given = {
        "diameter": 4.88 * mm,
        "wires": (4000, 3500, 2500),
        "cracked": (0, 0.02, 0.3),
        "groups": groups,
        "bands": 4,
    }
    return sl.PanelStrength(**given | changes)


@given(st.integers(0, 1000), st.floats(0, 0.9), st.integers(1, 5))
def test_panel_models_keep_their_order_and_count_every_wire(broken, share, bands):
    sheet = panel(broken=broken, cracked=(0, share / 10, share), bands=bands).solve()
    assert sheet.wires.sum() + sheet.removed == pytest.approx(10_000)
    assert sheet.simplified <= sheet.brittle_wire * 1.01
    assert sheet.limited_ductility == pytest.approx(sheet.brittle_wire, rel=1e-3)  # brittle groups, by strain


def test_very_ductile_wires_all_reach_their_strength():
    ductile = sl.WireGroup(mean=1600 * MPa, sd=80 * MPa, yield_stress=1500 * MPa, rupture_strain=(0.025, 0.0002))
    sheet = panel(groups=[ductile] * 4, cracked=(0, 0, 0)).solve()
    assert sheet.limited_ductility == pytest.approx(10_000 * sheet.wire_area * 1600 * MPa, rel=2e-3)
    assert sheet.brittle_wire < 0.9 * sheet.limited_ductility


@given(
    st.lists(st.sampled_from([0, 0.01, 0.05, 0.1, 0.4]), min_size=4, max_size=4),
    st.lists(st.floats(1500, 1700), min_size=4, max_size=4),
)
def test_any_laboratory_table_gives_rising_stages_and_a_strength_that_never_rises(losses, strengths):
    tests = zip([*losses[:3], max(losses)], strengths, strict=True)
    stages = [sl.Stage(loss=loss * mm, strength=strength * MPa, cov=0.02) for loss, strength in tests]
    wire = sl.Wire(diameter=5 * mm, stages=stages, yield_stress=1160 * MPa, length_ratio=60, weibull_shape=70)
    assert (np.diff(wire.band_edges) > 0).all()
    assert (np.diff(wire.mean_strength(np.linspace(0, 2 * mm, 2001))) < 1e-3).all()
    assert wire.mean_strength(wire.losses).mean() == pytest.approx(np.mean(strengths) * MPa)


@given(st.lists(st.floats(0, 1), min_size=3, max_size=3), st.floats(0.3, 3))
def test_slowed_growth_is_the_integral_of_its_rate(rates, exponent):
    changes = np.array([10.0, 12.5, 30.0])
    fine = np.linspace(0, 50, 5001)
    rate = np.append(1, rates)[np.searchsorted(changes, (fine[1:] + fine[:-1]) / 2)]
    integral = np.cumsum(rate * np.diff(fine**exponent))[499::500]
    found = accumulated(lambda years: years**exponent, changes, np.array([rates]), fine[None, 500::500])
    assert found[0] == pytest.approx(integral, rel=1e-6)
