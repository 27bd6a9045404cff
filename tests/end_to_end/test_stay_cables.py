"""The stay-cables study on a small bridge, against quadrature and a wire-by-wire simulation."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import spanlife as sl
from solvers.stays import kernels, wires
from spanlife.studies.stay_cables.model import force_job, frame_forces, sample, stay_model
from spanlife.studies.stay_cables.schedule import replacements
from spanlife.units import GPa, MPa, kN, mm

pytestmark = pytest.mark.filterwarnings("ignore::femcore.errors.AccuracyWarning")

STEEL = sl.Section(youngs_modulus=210 * GPa, shear_modulus=81 * GPa, area=1, torsion=4, i_vertical=1.5, i_lateral=40)
STUDY = sl.StayCables(
    bridge=sl.CableStayedBridge(
        spans=(80, 80), tower_top=60, towers=sl.Towers(section=replace(STEEL, i_vertical=20), base_level=0),
        stays=sl.Stays(positions=(20, 40, 60, 100, 120, 140), areas=0.005),
        cable_spacing=12, deck=STEEL, deck_mass=15_000, deck_level=20,
    ),
    wire=sl.StayWire(diameter=6 * mm, strength=sl.lognormal(median=1860 * MPa, sigma=0.1), toughness=67.5e6, scatter=0),
    corrosion=sl.StayCorrosion(sheath_years=4, zinc_years=1, stress_factor=1.003, radial_decay=0.06, around_decay=0.2,
                               current=sl.lognormal(median=80.79, sigma=0.5)),
    fatigue=sl.CorrosionFatigue(cycles_per_year=sl.assumed(1000.0), fracture_stress=3000 * MPa, concentration=2.1),
    train=sl.Train(axle_load=sl.normal(mean=140 * kN, sd=14 * kN), axles=12, length=40),
    wind=sl.Wind(speed=25), deck_depth=3, tower_width=3, target=sl.Target(index=4, period="cumulative"), samples=1500,
)  # fmt: skip


def changed(study=STUDY, **parts):
    return replace(
        study, **{k: replace(getattr(study, k), **v) if isinstance(v, dict) else v for k, v in parts.items()}
    )


def model(study):
    return stay_model(study, frame_forces(**force_job(study)), None)


def failing(study, points):
    return sample(**model(study).job(points))[1]


@pytest.fixture(scope="module")
def results():
    return STUDY.run()


def test_unstressed_pit_is_the_integral_of_faradays_law():
    assert (20 * wires.pit_rate(80.79, 59_700, 291)) ** (1 / 3) == pytest.approx(0.226 * mm, rel=0.003)


def test_crack_growth_is_the_integral_of_its_law():
    k = 0.7 * np.sqrt(np.pi * np.linspace(0, 3e-3, 2001))
    exact = integrate.solve_ivp(
        lambda _, a: 1e-16 * (100e6 * 0.7 * np.sqrt(np.pi * a) - 2e6) ** 2, (0, 1), [1e-3], rtol=1e-9, atol=1e-12
    ).y[0, -1]
    assert kernels.grow_crack(1e-3, 3e-3, k, 100e6, 2e6, 1e-16) == pytest.approx(exact, rel=1e-3)
    assert kernels.grow_crack(2e-4, 3e-3, k, 100e6, 2e6, 1e-16) == 2e-4  # below the threshold


@pytest.mark.parametrize("strength", ["sum", "brittle"])
def test_strength_agrees_with_a_wire_by_wire_simulation(strength):
    built = model(changed(strength=strength, fatigue={"cycles_per_year": 0}, corrosion={"stress_factor": 1.002}))
    peak = built.arrays.stresses[[0, 1, 3], 0].sum()
    pit = 0.226 * mm * (25 / 20) ** (1 / 3) * 1.002 ** (peak / MPa)
    radius, count = math.sqrt(0.005 / math.pi / 0.85), np.arange(177)
    arcs = radius * np.abs((count * 2.399963) % (2 * math.pi) - math.pi)  # a sunflower packing
    depths = pit * np.exp(-radius * (1 - np.sqrt((count + 0.5) / 177)) / 0.06 - arcs / 0.2)

    def breaking(a):
        def margin(net):
            ratio, x = net / 1860e6, a / 6e-3
            k = net * math.sqrt(math.pi * a) * (0.7037 - 1.0589 * x + 5.8771 * x**2)
            return (1 - 0.14 * ratio**2) * (0.3 + 0.7 * math.exp(-0.65 * ratio**6)) - k / 67.5e6

        return (1860e6 if margin(1860e6) > 0 else optimize.brentq(margin, 0, 1860e6)) * (1 - 2 * (a / 6e-3) ** 2)

    each = np.sort([breaking(a) for a in depths])
    expected = each.mean() if strength == "sum" else (each * (177 - count)).max() / 177
    assert built.life(np.zeros(2), 30).strengths[30, 0] == pytest.approx(expected, rel=0.012)


@pytest.mark.parametrize("sigma", [0.165, 0.4])
def test_index_of_sound_stays_agrees_with_quadrature(sigma):
    strength = sl.lognormal(median=1860 * MPa, sigma=sigma)
    found = changed(wire={"strength": strength}, corrosion={"sheath_years": 50}, wind={"speed": 0}, years=10).run()
    dead, train = (found.stays[name][0] / 0.005 for name in ("dead_force", "train_force"))
    u = np.linspace(-10, 4, 8001)
    yearly = stats.norm.sf(1860 * MPa * np.exp(sigma * u), dead + train, 0.1 * train)
    so_far = [np.trapezoid(stats.norm.pdf(u) * (1 - (1 - yearly) ** n), u) for n in (10, 11)]
    assert found.beta_cumulative[0][10] == pytest.approx(stats.norm.isf(so_far[1]), abs=0.1)
    assert found.beta_annual[0][10] == pytest.approx(stats.norm.isf(np.diff(so_far)[0] / (1 - so_far[0])), abs=0.2)


def test_importance_sampling_agrees_with_brute_force(results):
    failed = failing(STUDY, np.random.default_rng(5).normal(size=(20_000, 2))).sum(axis=0).mean(axis=0)
    worst = results.least_safe_stay - 1
    assert failed[worst] > 3e-3
    assert results.beta_cumulative[worst][30] == pytest.approx(stats.norm.isf(failed[worst]), abs=0.1)


def test_redistribution_and_trains_agree_with_the_nonlinear_frame(results):
    assert results.checks["shedding_error"] < 0.02 and results.checks["train_error"] < 0.005
    assert results.checks["break_error"] < 0.05


@pytest.mark.parametrize(
    "parts",
    [
        {"wire": {"toughness": 30e6}},
        {"corrosion": {"temperature": 300}},
        {"corrosion": {"sheath_years": 0}},
        {"corrosion": {"radial_decay": 0.5}},
        {"fatigue": {"cycles_per_year": 3000}},
        {"train": {"axles": 14}},
        {"wind": {"speed": 70}},
    ],
    ids=str,
)
def test_each_link_is_live(parts):
    points = np.random.default_rng(0).normal(size=(300, 2)) + np.array([-0.5, 2])
    before, after = (failing(study, points)[:, :, -2].sum() for study in (STUDY, changed(**parts)))
    assert after > before > 0


def test_a_break_spreads_less_often_than_it_happens(results):
    system, last = results.system, min(stay[30] or 99 for stay in results.beta_cumulative)
    assert system["any_stay_beta_cumulative"][30] <= min(last, system["spreading_beta_cumulative"][30]) + 1e-9
    static = changed(dynamic_factor=1).run().system["spreading_beta_cumulative"][30]
    assert static > system["spreading_beta_cumulative"][30]


def test_a_break_spreads_to_the_stay_that_takes_its_load_wherever_that_is():
    arrays, levels = model(STUDY).arrays, np.empty(8)
    coupling = np.zeros((6, 6))
    coupling[0, 4] = 0.5
    strengths = 1.5 * arrays.stresses[0] * (np.arange(6) > 0) + 3 * arrays.stresses[1]
    for share, spreads in ((0, False), (1, True)):
        kernels._levels(arrays._replace(coupling=share * coupling), strengths, arrays.stresses, np.zeros(6), levels)
        assert levels[-2] < 0 and (levels[-1] < 0) == spreads


def test_far_twins_that_break_by_themselves_are_no_spreading_break():
    arrays, levels = model(STUDY).arrays, np.empty(8)
    strengths, chain = 9 * arrays.stresses[0] * (0, 1, 1, 1, 1, 0), 0.2 * (np.eye(6, k=1) + np.eye(6, k=-1))
    kernels._levels(arrays._replace(coupling=chain), strengths, arrays.stresses, np.zeros(6), levels)
    assert levels[-2] < 0 < levels[-1]


def test_every_load_moves_to_the_other_stays_as_one_loses_wires():
    arrays = model(STUDY).arrays
    stresses = arrays.stresses.copy()
    kernels.redistribute(arrays.stresses, arrays.coupling, 0.5 * (np.arange(6) == 0), stresses)
    shed = 0.5 * arrays.stresses[:, 0] / (1 - 0.5 * arrays.coupling[0, 0])
    assert stresses == pytest.approx(arrays.stresses + np.outer(shed, arrays.coupling[0]), abs=1)


def test_replacements_hold_the_target_and_are_as_late_as_can_be():
    index = np.array([[9, 8, 7, 3, 2, 1, 0, 0], [9, 9, 9, 9, 9, 3.5, 3, 3], [9] * 8, [3] * 8], dtype=float).T
    assert [(item.year, item.stay) for item in replacements(index, 4)] == [(2, 1), (4, 1), (4, 2), (6, 1)]


def test_our_3d_k_is_close_to_the_papers(results):
    ours = changed(wire={"stress_intensity": "3d"}, samples=200).run()
    assert ours.strength_mean[0][15] == pytest.approx(results.strength_mean[0][15], rel=0.04)


def test_results_are_saved_and_repeat_with_the_seed(results, tmp_path, check_report, check_keys):
    results.save(tmp_path)
    stored = json.loads((tmp_path / "results.json").read_text())
    assert stored["beta_annual"] == STUDY.run().beta_annual
    assert stored["replacements"]["year"][0] == stored["first_year_below_target"] - 1
    assert stored["sensitivity"]["index_change"][0] < 0  # more cycles
    assert f"Stay {results.least_safe_stay} is the first" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "fields" / "index.pvd").read_text().count("<DataSet") == 31
    check_report(tmp_path)
    check_keys(tmp_path)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"wire": {"strength": 1860}}, "MPa"),
        ({"wire": {"diameter": 6}}, "mm"),
        ({"train": {"position": 500}}, "off the deck"),
        ({"train": {"axle_load": 140}}, "kN"),
        ({"corrosion": {"stress_factor": math.nan}}, "stress_factor"),
        ({"wire": {"strength": 1860 * MPa}, "corrosion": {"current": 80}}, "nothing about the stays is uncertain"),
        ({"samples": 10**7}, "GB"),
    ],
)
def test_bad_decks_are_explained(parts, words):
    with pytest.raises(sl.InputError, match=words):
        changed(**parts)
