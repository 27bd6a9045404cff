"""The study against simulations that share none of its code: every wire, every panel, every year."""

import numpy as np
import pytest
from scipy import stats

import spanlife as sl
from spanlife.units import GPa, MPa, MPa_sqrt_m, kN, mm

pytestmark = pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")

WIRES, YEARS, MAP_YEAR, DIAMETER, DRYING = 600, 16, 6, 5.25 * mm, 8
# Semicircular crack in tension, from an independent finite-element solution; the last point continues the curve.
RATIOS = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6]
FACTORS = [0.664, 0.676, 0.695, 0.724, 0.764, 0.816, 0.887, 0.978, 1.095, 1.251, 1.75]


@pytest.fixture(scope="module")
def footbridge(main_cable):
    side = sl.SideSpan(length=60, anchor_level=0, straight=True)
    section = {"area": 0.3, "i_vertical": 0.05, "i_lateral": 1, "torsion": 0.1}
    bridge = sl.SuspensionBridge(
        span=200,
        sag=20,
        tower_top=25,
        cable_spacing=8,
        cable=sl.Cable(area=WIRES * np.pi * DIAMETER**2 / 4),
        hangers=sl.Hangers(spacing=12.5, area=0.002),
        left=side,
        right=side,
        deck=sl.Section(youngs_modulus=200 * GPa, shear_modulus=77 * GPa, **section),
        deck_mass=8300,
        deck_level=2,
    )
    return sl.replace(
        main_cable,
        bridge=bridge,
        panels=[sl.replace(main_cable.panels[0], year=MAP_YEAR, position=1)],
        loads=sl.BridgeLoads(
            dead_factor=sl.lognormal(median=1, sigma=0.04), traffic=sl.gumbel(mean=18 * kN, sd=4 * kN)
        ),
        years=YEARS,
        precision=0.01,
    )


def cracked_share(ratio):
    """The lens common to the wire and a circle centred on its surface."""
    a, r = ratio, 0.5
    lens = a**2 * np.arccos(a / (2 * r)) + r**2 * np.arccos(1 - a**2 / (2 * r**2)) - a / 2 * np.sqrt(4 * r**2 - a**2)
    return lens / (np.pi * r**2)


def overload_strength(ratio, toughness):
    """By bisection on the failure assessment diagram."""
    per_stress = np.interp(ratio, RATIOS, FACTORS) * np.sqrt(np.pi * ratio * DIAMETER)
    low, high = np.zeros(np.broadcast(ratio, toughness).shape), 2000 * MPa
    for _ in range(20):
        stress = (low + high) / 2
        load = stress / (1 - cracked_share(ratio)) / (1500 * MPa)
        elastic, n = np.minimum(load, 1), 0.3 * (1 - 1500 / 1785)
        allowed = (0.3 + 0.7 * np.exp(-200 / 1500 * elastic**6)) / np.sqrt(1 + elastic**2 / 2)
        allowed *= np.maximum(load, 1) ** ((n - 1) / (2 * n)) * (load < (1500 + 1785) / 3000)
        holds = stress * per_stress < allowed * toughness
        low, high = np.where(holds, stress, low), np.where(holds, high, stress)
    return low


def frame_stress(bridge, panel):
    """Bilinear in the dead factor and the traffic, between solves near the values that matter."""
    corners = [[panel.force(bridge.solve(dead_factor=d, traffic=q)) for q in (0, 25 * kN)] for d in (0.95, 1.05)]
    corners = np.array(corners) / panel.area

    def stress(dead, traffic):
        d, q = (dead - 0.95) / 0.1, traffic / (25 * kN)
        return np.einsum("in,ij,jn->n", [1 - d, d], corners, np.broadcast_arrays(1 - q, q + 0 * d))

    return stress


def simulate(study, cables, dried):
    """The share of cables that have failed by each year."""
    rng = np.random.default_rng(7)

    def shared(median, sigma):
        return median * np.exp(sigma * rng.standard_normal((cables, 1)))

    exponent, factor, kappa, error = shared(0.5, 0.2), shared(1, 0.08), shared(2, 0.15), shared(1, 0.05)[:, 0]
    toughness, content, dead = shared(62.2 * MPa_sqrt_m, 0.1), shared(1, 0.3), shared(1, 0.04)[:, 0]
    share = 1 / (1 + 1 / shared(1 / 3, 0.4))
    size = cables, WIRES
    mapped = np.interp(rng.random(size), np.cumsum([0, 0.14931, 0.54861, 0.30208]), [0.15, 0.28, 0.535, 0.845])
    own_strength, own_luck, own_depth = (
        rng.standard_normal(size),
        rng.random(size),
        np.exp(0.3 * rng.standard_normal(size)),
    )
    ratios = np.linspace(0.002, 0.6, 300)
    by_depth = overload_strength(ratios, toughness)
    per_stress = np.interp(ratios, RATIOS, FACTORS) * np.sqrt(np.pi * ratios * DIAMETER)
    stress = frame_stress(study.bridge, study.bridge.panel_at(1))
    unbroken, carriers, failed, curve = (
        np.ones(size, bool),
        (WIRES - np.arange(WIRES)) / WIRES,
        np.zeros(cables, bool),
        [],
    )
    for year in range(YEARS + 1):
        growth, hydrogen = (year / MAP_YEAR) ** exponent, content
        if dried and year > DRYING:
            growth, hydrogen = 0.1 * growth + 0.9 * (DRYING / MAP_YEAR) ** exponent, content / 2
        threshold = np.where(hydrogen > 0.65, (28 - 11.1 * np.log(hydrogen)) * MPa_sqrt_m, np.inf)
        loss = factor * mapped * growth
        mean = (8.148 * (5.25 - loss) - 2.429) * kN / (22.06 * mm**2) * 60 ** (-1 / 72.62)
        sound = mean * (1 + own_strength * np.interp(loss, [0.12, 0.18, 0.38, 0.69], [0.01, 0.02, 0.03, 0.05]))
        has_crack = own_luck < share * np.interp(loss, [0.18, 0.38, 0.69], [0, 0.1, 1])
        cell = np.rint(kappa * loss / 2 * own_depth / 5.25 / 0.002 - 1).astype(int)
        place = cell.clip(0, 299)
        cracked = np.take_along_axis(by_depth, place, axis=1) * (cell < 300)
        overload = np.where(has_crack, np.minimum(sound, cracked), sound) * unbroken
        sustained = np.where(has_crack, np.minimum(overload, threshold / per_stress[place]), overload)
        ordered = np.sort(sustained, axis=1)
        holds = ordered * carriers >= stress(dead, 0)[:, None]
        unbroken &= sustained >= np.take_along_axis(ordered, holds.argmax(axis=1)[:, None], axis=1)
        strength = (np.sort(overload * unbroken, axis=1) * carriers).max(axis=1)
        traffic = rng.gumbel(18 * kN - 0.45005 * 4 * kN, 0.7797 * 4 * kN, cables)
        failed |= ~holds.any(axis=1) | (error * strength < stress(dead, traffic))
        curve.append(failed.mean())
    return np.array(curve)


@pytest.mark.parametrize("dried", [False, True])
def test_failure_probability_agrees_with_wire_by_wire_simulation(footbridge, dried):
    """Within 4 standard errors. The study leaves out Daniels' gain in the mean, so it errs a little high."""
    cables, plan = 2500, sl.Dehumidify(year=DRYING)
    results = sl.replace(footbridge, plans=[plan]).run()
    ours = np.array((results.forecasts[plan.name] if dried else results)["pf_cumulative"])
    theirs = simulate(footbridge, cables, dried)
    assert 0.03 < theirs[-1] < 0.7
    for year in (8, 12, 16):
        assert ours[year] == pytest.approx(theirs[year], abs=4 * np.sqrt(theirs[year] * (1 - theirs[year]) / cables))


def test_whole_cables_agree_with_simulating_every_panel(footbridge):
    from reliability.jobs.batch import Batch
    from spanlife.studies.main_cable.models import Models

    study = sl.replace(footbridge, years=8, uninspected=sl.Uninspected(scatter=0.2, correlation_length=30))
    results = study.run()
    life, lives, rng = Models([study], Batch()).life(study, updated=False), 2500, np.random.default_rng(3)
    values, years = life.values(rng.standard_normal((lives, life.dim))), np.tile(np.arange(9.0), (lives, 1))
    dead, error = values["dead load factor"], study.model_error.rvs(lives, random_state=rng)
    traffic = study.loads.traffic.rvs((9, lives), random_state=rng)
    panels, failed = study.bridge.panels, np.zeros(lives, bool)
    middles = np.array([(panel.start + panel.end) / 2 for panel in panels])
    field = stats.multivariate_normal(cov=np.exp(-np.abs(middles - middles[:, None]) / 30)).rvs(
        (2, lives), random_state=rng
    )
    places = [(panel, field[cable, :, j]) for cable in (0, 1) for j, panel in enumerate(panels)]
    base = life.lives(values, 0).properties
    for panel, score in [*places, (study.bridge.panel_at(1), 0)]:
        stress = frame_stress(study.bridge, panel)
        own = sl.replace(base, loss_factor=base.loss_factor * np.exp(0.2 * score), dead_stress=stress(dead, 0))
        strength = life.panel.cable.condition(own, years).strength.T
        failed |= (error * strength < np.array([stress(dead, load) for load in traffic])).any(axis=0)
    whole = results.forecasts["both whole cables"]["pf_cumulative"][-1]
    assert whole > 2 * results.pf_cumulative[-1]
    assert whole == pytest.approx(failed.mean(), abs=4 * np.sqrt(failed.var() / lives))
