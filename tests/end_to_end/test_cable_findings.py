"""What was seen outranks what was assumed: each kind of finding, in agreement with the model and against it."""

import numpy as np
import pytest

import spanlife as sl
from spanlife.units import MPa

pytestmark = pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")

WIRES = 0.2258 / (np.pi * 4.98e-3**2 / 4)
DEVELOPMENT = 7


def opening(*rings, year=40, **more):
    return sl.InspectedPanel(map=sl.InspectionMap(stages=[rings or (4, 3, 3, 3, 2, 2)] * 8), year=year, **more)


def run(study, **changes):
    return sl.replace(study, **changes).run()


def broken_in_panel(forecast, year, point=""):
    return forecast["broken_share" + point][year] * WIRES / DEVELOPMENT


def uses(results):
    return [row["use"] for row in results.evidence]


@pytest.fixture(scope="module")
def mapped(forces_cable):
    return forces_cable.run()


@pytest.fixture(scope="module")
def counted(forces_cable):
    return run(forces_cable, panels=[opening(broken=37)])


def test_a_count_made_with_the_map_is_evidence_and_its_wires_are_broken(forces_cable, mapped, counted):
    assert (mapped.main_forecast, mapped.evidence) == ("map only", [])
    assert (counted.main_forecast, uses(counted)) == ("updated", ["used"])
    assert broken_in_panel(counted, 40, "_low") > 0.999 * (37 + 6 * 37 / 2) / DEVELOPMENT
    repeated = [sl.BrokenWires(year=40, broken=37, examined=11_618)]
    assert run(forces_cable, panels=[opening(broken=37)], evidence=repeated).beta_annual == counted.beta_annual


def test_no_count_differs_from_a_count_of_none(forces_cable, mapped):
    assert sl.replace(forces_cable.panels[0], name="same").broken == 0
    none = run(forces_cable, panels=[opening(broken=0)])
    assert broken_in_panel(none, 40) < 0.5 * broken_in_panel(mapped, 40)


def test_marks_in_a_map_stand_for_the_whole_section(forces_cable):
    """Eight wedges, each 60 wires deep, show 481 of the wires."""
    marked = sl.replace(forces_cable.panels[0].map, broken=2)
    by_marks = sl.replace(forces_cable, panels=[sl.InspectedPanel(map=marked, year=40)], years=41)
    by_count = sl.replace(forces_cable, evidence=[sl.BrokenWires(year=40, broken=2, examined=481)])
    for study in (by_marks, by_count):
        (count,) = study.records[0].counts
        assert (count.broken, count.examined * WIRES) == pytest.approx((2, 481), rel=0.005)
    assert uses(by_marks.run()) == ["used"]


def test_more_broken_wires_are_never_safer_also_beyond_what_the_model_explains(forces_cable, counted):
    many, most = (run(forces_cable, panels=[opening(broken=count)]) for count in (150, 450))
    assert (uses(many), uses(most)) == (["used"], ["the model gave way"])
    assert counted.beta_annual[45] - 0.3 > many.beta_annual[45] > most.beta_annual[45] + 0.3
    # They go on breaking at no less than the pace of the last 20 years.
    assert broken_in_panel(most, 44, "_low") >= 450 + 4 * 450 / 20
    assert any("conflicts" in warning and "gives way" in warning for warning in most.warnings)


@pytest.mark.parametrize(
    ("later", "words"), [((4, 3, 3, 3, 2, 2), "the losses grew about"), ((4, 4, 4, 3, 3, 3), "the model gives way")]
)
@pytest.mark.parametrize("as_evidence", [False, True])
def test_a_map_that_outgrows_the_law_is_never_safer_than_that_map_alone(forces_cable, later, words, as_evidence):
    first = opening(3, 3, 2, 2, 2, 2, year=30)
    second = opening(*later)
    alone = run(forces_cable, panels=[second])
    if as_evidence:
        both = run(forces_cable, panels=[first], evidence=[sl.StageCount(year=40, counts=second.map)])
    else:
        both = run(forces_cable, panels=[first, second])
    assert (np.array(both.beta_cumulative[40:]) < np.array(alone.beta_cumulative_high[40:]) + 0.1).all()
    assert both.safety_factor[60] < alone.safety_factor[60] + 0.005
    assert any(words in warning for warning in both.warnings)
    assert [row["year"] for row in both.panel_strengths] == [30, 40]
    assert both.panel_strengths[1]["safety_factor"] == pytest.approx(alone.panel_strengths[0]["safety_factor"])


def test_a_wide_law_learns_from_a_second_map(forces_cable):
    """Stage 3 starts at 0.28 mm and stage 4 at 0.535 mm, so these counts are the first map's losses times 1.8."""
    wide = sl.replace(forces_cable.corrosion, exponent=sl.lognormal(median=1, sigma=0.5), loss_factor=1)
    second = sl.StageCount(year=45, counts={2: 18, 3: 455, 4: 527}, dispersion=0.002, misgraded=0)
    first = sl.InspectedPanel(map={2: 420, 3: 580}, year=30)
    results = run(forces_cable, corrosion=wide, panels=[first], evidence=[second], years=46)
    low, _, high = results.bridge["variables"]["corrosion exponent"]
    assert low < np.log(1.8) / np.log(1.5) < high < 1.25 * low
    assert uses(results) == ["used"]


@pytest.mark.parametrize(("share", "use"), [(0.29, "used"), (0.45, "the model gave way")])
def test_strength_lost_is_reached_whether_or_not_the_model_explains_it(forces_cable, share, use):
    results = run(forces_cable, evidence=[sl.StrengthLost(year=40, share=share, sd=0.005)])
    assert uses(results) == [use]
    assert results.bridge["strength_lost"][40] == pytest.approx(share, abs=0.02)
    assert results.safety_factor[40] / results.safety_factor[0] == pytest.approx(1 - share, abs=0.025)


def test_a_rosy_report_is_set_aside_and_does_not_choose_the_panel(forces_cable, mapped):
    panels = [opening(3, 3, 3, 2, 2, 2, name="mild"), opening(name="bad")]
    results = run(forces_cable, panels=panels, evidence=[sl.StrengthLost(year=40, share=0.03, sd=0.01, panel="bad")])
    assert (uses(results), results.panel["name"]) == (["set aside"], "bad")
    assert results.first_year_below_target == pytest.approx(mapped.first_year_below_target, abs=1)


def test_breaks_heard_over_whole_cables_inform_the_other_panels(forces_cable):
    dried = sl.replace(
        forces_cable,
        panels=[opening(broken=37)],
        history=[sl.Dehumidify(year=45)],
        uninspected=sl.Uninspected(scatter=0.3, correlation_length=100, worst_of=10),
        years=52,
        precision=0.1,
    )
    before = dried.run()
    after = run(dried, evidence=[sl.BreakCounts(counts={(42, 50): 93}, panels=194)])
    assert uses(after) == ["used", "used"]
    assert 37 / 2 < broken_in_panel(after, 40) < 37
    assert 0.6 * 93 < after.evidence[1]["expected"] < 2 * 93
    assert after.bridge["strength_lost"][50] < before.bridge["strength_lost"][50] - 0.03


def test_quiet_years_do_not_hide_loud_ones(forces_cable):
    counts = dict.fromkeys(range(41, 49), 0) | {49: 30, 50: 120}
    results = run(forces_cable, evidence=[sl.BreakCounts(counts=counts, panels=1)], years=53, precision=0.1)
    assert uses(results) == ["the model gave way"]
    assert broken_in_panel(results, 52, "_low") >= 150 + 2 * 120 - 1


def test_silence_is_no_sign_of_a_cable_that_has_fallen(forces_cable):
    """Without fatigue, a cable whose wires have run away is the only one that is sure to be silent."""
    cracks = sl.replace(forces_cable.cracks, share=sl.logit_normal(median=0.6, sigma=0.8), yearly_fatigue=0)
    weak = sl.replace(forces_cable, cracks=cracks, panels=[opening(4, 4, 4, 4, 4, 4)], years=46)
    heard = run(weak, evidence=[sl.BreakCounts(counts={44: 0, 45: 0}, panels=1)])
    assert uses(heard) == ["used"]
    assert heard.pf_cumulative[45] < 0.8 * heard.forecasts["map only"]["pf_cumulative"][45]


def tensile_tests(cracked_wires, cracked_strength):
    wire, piece = np.divmod(np.arange(600), 10)
    cracked = (wire < cracked_wires) & (piece == 0)
    strength = np.where(cracked, cracked_strength * (1 + 0.1 * np.sin(wire)), 1380 + 45 * np.sin(7 * wire))
    specimens = sl.Specimens(
        stage=[4] * 600, strength=(strength * MPa).tolist(), wire=wire.astype(str).tolist(), cracked=cracked.tolist()
    )
    return sl.TensileTests(year=40, specimens=specimens)


def test_cracked_specimens_update_the_share_and_the_depth_of_cracks(forces_cable):
    study = sl.replace(forces_cable, strength_factor=sl.lognormal(median=1, sigma=0.03), years=41, precision=0.1)
    strong, weak, many = (run(study, evidence=[tensile_tests(*case)]) for case in ((6, 1150), (6, 700), (30, 1150)))
    assert uses(strong) == ["used"] * 3
    # By the diagram, 700 MPa takes a crack of about 1.6 mm, where the prior's median is 0.69 mm.
    assert weak.bridge["variables"]["crack depth factor"][1] > 1.2 * strong.bridge["variables"]["crack depth factor"][1]
    assert weak.safety_factor[40] < 0.99 * strong.safety_factor[40]
    assert many.bridge["variables"]["cracked share"][1] > 2 * strong.bridge["variables"]["cracked share"][1]
