"""The study against a simulation that shares none of its code: every wire, every panel, every year.

The two may differ by 4 standard errors of both combined. The only other allowance is for Daniels' gain, which the study
leaves out and real bundles of some hundred wires have. It is measured, and allowed on the safe side only: the study
must lie between the simulation as it is and the simulation with the gain taken off its strengths.
"""

from types import SimpleNamespace

import cable_simulation as simulation
import numpy as np
import pytest
from scipy import stats

import spanlife as sl
from spanlife.units import GPa, MPa, kN

pytestmark = pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")

WIRES = 600
BRIDGES = 2000
PRECISION = 0.02
DEAD_STRESS = 750 * MPa
LIVE_STRESS = 150 * MPa
FIRST_MAP = {2: 15, 3: 55, 4: 30}


def drying(year, **options):
    return sl.Dehumidify(
        year=year,
        loss_factor=sl.logit_normal(median=0.1, sigma=1),
        hydrogen_factor=sl.logit_normal(median=0.5, sigma=1),
        drying_years=3,
        **options,
    )


def small_bridge(**changes):
    inputs = {"bridge": simulation.forces(WIRES, DEAD_STRESS, LIVE_STRESS), "precision": PRECISION}
    return simulation.deck(**inputs | changes)


def check_probabilities(forecast, lives, gain, years):
    with_gain, error = simulation.weighted_mean(simulation.failed(lives), lives.weight)
    without_gain, _ = simulation.weighted_mean(simulation.failed(lives, 1 / (1 + gain)), lives.weight)
    for year in years:
        tolerance = 4 * np.hypot(error[year], simulation.standard_error(forecast, year))
        assert 0.015 < with_gain[year] < 0.65, "the case no longer tests anything"
        assert with_gain[year] - tolerance < forecast["pf_cumulative"][year] < without_gain[year] + tolerance, year


def check_medians(forecast, lives, gain, years):
    """Half of the simulated bridges must be worse than the study's median.

    The study gives no standard error for a median, so it is held to that of an index of 0.
    """
    for year in years:
        safety_factor = lives.safety_factor[:, year].min(axis=1)
        strength_left = 1 - lives.strength_lost[:, year].max(axis=1)
        for name, simulated, median in [
            ("safety factor", safety_factor, forecast["safety_factor"][year]),
            ("strength lost", strength_left, 1 - forecast["strength_lost"][year]),
        ]:
            with_gain, error = simulation.weighted_mean(simulated < median, lives.weight)
            without_gain, _ = simulation.weighted_mean(simulated / (1 + gain) < median, lives.weight)
            tolerance = 4 * np.hypot(error, stats.norm.pdf(0) * PRECISION)
            assert with_gain - tolerance < 0.5 < without_gain + tolerance, (name, year)


def check_bridge(study, years):
    results = study.run()
    # The simulation weighs every finding in full, so the study must not have found a conflict.
    assert {finding["use"] for finding in results.evidence} <= {"used"}
    lives = simulation.simulate(study, BRIDGES, seed=7)
    gain = simulation.daniels_gain(study, WIRES, DEAD_STRESS)
    check_probabilities(results.bridge, lives, gain, years)
    check_medians(results.bridge, lives, gain, years)


def footbridge():
    side = sl.SideSpan(length=60, anchor_level=0, straight=True)
    deck = sl.Section(
        youngs_modulus=200 * GPa, shear_modulus=77 * GPa, area=0.3, i_vertical=0.05, i_lateral=1, torsion=0.1
    )
    frame = sl.SuspensionBridge(
        span=200,
        sag=20,
        tower_top=25,
        cable_spacing=8,
        cable=sl.Cable(area=WIRES * simulation.WIRE_AREA),
        hangers=sl.Hangers(spacing=12.5, area=0.002),
        left=side,
        right=side,
        deck=deck,
        deck_mass=8300,
        deck_level=2,
    )
    return small_bridge(
        bridge=frame,
        loads=sl.BridgeLoads(
            dead_factor=sl.lognormal(median=1, sigma=0.04), traffic=sl.gumbel(mean=18 * kN, sd=4 * kN)
        ),
        panels=[sl.InspectedPanel(map=FIRST_MAP, year=6, position=1)],
        plans=[drying(year=8)],
        years=14,
    )


def frame_loading(study):
    """Bilinear in the dead factor and the traffic, between solves near the values that matter."""
    panel = study.bridge.panel_at(study.panels[0].position)
    heavy_traffic = 25 * kN
    (light, light_loaded), (heavy, heavy_loaded) = (
        [panel.force(study.bridge.solve(dead_factor=dead, traffic=load)) / panel.area for load in (0, heavy_traffic)]
        for dead in (0.95, 1.05)
    )

    def between(dead, at_light, at_heavy):
        return at_light + (dead - 0.95) / 0.1 * (at_heavy - at_light)

    return SimpleNamespace(
        wires=WIRES,
        live=study.loads.traffic,
        nominal_dead=1.0,
        dead_stress=lambda dead: between(dead, light, heavy),
        stress_per_live=lambda dead: between(dead, light_loaded - light, heavy_loaded - heavy) / heavy_traffic,
    )


def twice_opened_bridge():
    return small_bridge(
        cables=["north", "south"],
        panels=[
            sl.InspectedPanel(name="low point", cable="north", year=10, map=FIRST_MAP, broken=2),
            sl.InspectedPanel(name="low point", cable="north", year=14, map={2: 4, 3: 36, 4: 60}, broken=9),
            sl.InspectedPanel(name="saddle", cable="south", year=12, map=FIRST_MAP),
        ],
        corrosion=sl.Corrosion(
            exponent=sl.lognormal(median=0.6, sigma=0.25),
            loss_factor=sl.lognormal(median=1, sigma=0.08),
            delay=sl.uniform(low=1, high=5),
        ),
        history=[drying(year=15, cable="north")],
        years=24,
    )


def mostly_unopened_bridge():
    return small_bridge(
        cables=["north", "south"],
        panels=[sl.InspectedPanel(name="low point", cable="north", year=8, map=FIRST_MAP)],
        uninspected=sl.Uninspected(scatter=0.2, correlation_length=30, worst_of=4),
        history=[drying(year=8, cable="north")],
        years=14,
    )


def repaired_bridge():
    return small_bridge(
        panels=[sl.InspectedPanel(year=8, map=FIRST_MAP, broken=24)],
        bands=2,
        history=[
            sl.SpliceWires(year=8, wires=24),
            sl.RestrictTraffic(year=10, factor=0.8),
            sl.ShedDeadLoad(year=12, share=0.05),
            sl.AddStrands(year=14, share=0.06),
        ],
        years=22,
    )


def test_one_panel_of_a_frame_with_and_without_drying():
    study = footbridge()
    results = study.run()
    loading = frame_loading(study)
    gain = simulation.daniels_gain(study, WIRES, loading.dead_stress(1.0))
    dried = sl.replace(study, history=study.plans, plans=())
    for forecast, deck in [(results.bridge, study), (results.bridge["forecasts"][study.plans[0].name], dried)]:
        lives = simulation.simulate(deck, BRIDGES, seed=7, loading=loading)
        check_probabilities(forecast, lives, gain, years=(8, 11, 14))


def test_two_cables_with_a_second_opening_a_delay_and_past_drying():
    check_bridge(twice_opened_bridge(), years=(16, 20, 24))


def test_panels_never_opened():
    check_bridge(mostly_unopened_bridge(), years=(10, 12, 14))


def test_a_history_of_a_splice_a_traffic_limit_a_lighter_deck_and_new_strands():
    check_bridge(repaired_bridge(), years=(16, 18, 20, 22))
