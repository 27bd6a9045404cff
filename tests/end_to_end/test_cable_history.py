"""The owner's own inputs, past works, and the one answer for the bridge."""

import json
import re

import numpy as np
import pytest
from scipy import stats

import spanlife as sl
from spanlife.units import MN, MPa, mm, wppm

pytestmark = pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")

AREA = 0.2258
WIRES = AREA / (np.pi * 4.98e-3**2 / 4)
DEAD = 121 * MN
LIVE = 13 * MN - 1.5 * MN * np.log(np.log(2))  # the Gumbel median


def run(study, **changes):
    return sl.replace(study, **changes).run()


def opening(study, **changes):
    return sl.replace(study.panels[0], **changes)


@pytest.fixture(scope="module")
def certain(forces_cable):
    """Nothing is uncertain but the loads and the model error, and no wire breaks in service."""
    return sl.replace(
        forces_cable,
        corrosion=sl.Corrosion(exponent=1, loss_factor=1),
        cracks=sl.Cracks(share=0, depth_factor=2, toughness=62.2e6, yearly_fatigue=0),
        hydrogen=sl.replace(forces_cable.hydrogen, content=0),
    )


@pytest.fixture(scope="module")
def untouched(certain):
    return certain.run()


def test_a_new_cable_has_the_bundle_strength_and_the_index_of_its_forces(certain, untouched):
    mean = 0.876 * (1785 + 0.12 * 22 / 0.06) * MPa * 60 ** (-1 / 72.62)
    stresses = np.linspace(0.9, 1, 2001) * mean
    strength = AREA * (stresses * stats.norm.sf(stresses, mean, 0.01 * mean)).max()
    assert untouched.safety_factor[0] == pytest.approx(strength / (DEAD + LIVE), rel=3e-3)
    assert untouched.strength_lost[0] == pytest.approx(0, abs=1e-3)
    weak = run(certain, model_error=sl.lognormal(median=0.5, sigma=0.05), years=1, precision=0.005)
    scores, weights = np.polynomial.hermite_e.hermegauss(80)
    margins = 0.5 * strength * np.exp(0.05 * scores[:, None]) - DEAD * np.exp(0.04 * scores)
    exact = weights @ certain.bridge.live.sf(margins) @ weights / weights.sum() ** 2
    assert weak.beta_annual[0] == pytest.approx(stats.norm.isf(exact), abs=0.02)


@pytest.mark.parametrize(
    ("works", "gain"),
    [
        ([sl.RestrictTraffic(year=41, factor=0.4)], (DEAD + LIVE) / (DEAD + 0.4 * LIVE)),
        ([sl.RestrictTraffic(year=20, factor=0.4), sl.RestrictTraffic(year=41, factor=1)], 1),
        ([sl.AddStrands(year=41, share=0.2), sl.AddStrands(year=45, share=0.1)], 1.3),
        ([sl.ShedDeadLoad(year=41, share=0.1)], (DEAD + LIVE) / (0.9 * DEAD + LIVE)),
    ],
)
def test_past_works_change_the_safety_factor_by_their_statics(certain, untouched, works, gain):
    results = run(certain, history=works)
    assert results.safety_factor[50] / untouched.safety_factor[50] == pytest.approx(gain, rel=2e-3)
    assert results.safety_factor[15] == pytest.approx(untouched.safety_factor[15], rel=2e-3)
    assert results.strength_lost[50] == pytest.approx(untouched.strength_lost[50], abs=1e-3)


def test_a_lighter_deck_eases_a_frames_cable_nearly_in_proportion(main_cable):
    plans = [sl.ShedDeadLoad(year=30, share=0.2), sl.RestrictTraffic(year=30, factor=0.01)]
    results = run(main_cable, plans=plans, years=31, precision=0.2)
    bridge = main_cable.bridge
    panel = bridge.panel_at((results.panel["start"] + results.panel["end"]) / 2)
    usual = {name: getattr(main_cable.loads, name).median() for name in ("traffic", "wind")}
    usual["temperature"] = -main_cable.loads.cooling.median()
    for plan, changes in zip(plans, ({"dead_factor": 0.8}, {"traffic": 0.01 * usual["traffic"]}), strict=True):
        exact = panel.force(bridge.solve(**usual)) / panel.force(bridge.solve(**usual | changes))
        assert results.forecasts[plan.name]["safety_factor"][31] / results.safety_factor[31] == pytest.approx(
            exact, 0.01
        )


def test_drying_delay_and_an_own_law_move_the_loss_as_their_equations_say(certain, untouched):
    """At a steady rate, each deck reaches in year 60 the loss that the untouched cable has in the year given."""
    dried = [sl.Dehumidify(year=44, loss_factor=0.25, drying_years=8)]  # 8 x 0.625 + 8 x 0.25 years of loss
    own = sl.Corrosion(law=lambda year, slowing: year / (slowing + year), variables={"slowing": 60}, loss_factor=1)
    delayed = sl.Corrosion(exponent=1, delay=20, loss_factor=1)
    for changes, year, same_as in (
        ({"history": dried}, 60, 51),
        ({"corrosion": own}, 60, 50),
        ({"corrosion": delayed}, 50, 60),
    ):
        found = run(certain, **changes).strength_lost[year]
        assert found == pytest.approx(untouched.strength_lost[same_as], abs=1.5e-3)


def test_drying_before_the_map_makes_what_it_shows_the_work_of_fewer_years(certain, untouched):
    """40 years of loss were made in 30 + 10 x 0.5, so 7 more dry years add a tenth."""
    results = run(certain, history=[sl.Dehumidify(year=30, loss_factor=0.5, drying_years=0)])
    assert results.strength_lost[47] == pytest.approx(untouched.strength_lost[44], abs=1e-3)


def test_fatigue_breaks_wires_without_hydrogen_and_drying_only_slows_it(certain):
    study = sl.replace(
        certain,
        panels=[sl.InspectedPanel(map={4: 100}, year=10)],
        corrosion=sl.Corrosion(
            law=lambda year: np.minimum(year, 1), loss_factor=1.3
        ),  # all of them past stage 4's loss
        cracks=sl.replace(certain.cracks, yearly_fatigue=1e-3),
        plans=[sl.Dehumidify(year=20, loss_factor=0, drying_years=0), sl.RestrictTraffic(year=20, factor=0.5)],
    )
    results = study.run()
    found = [results.broken_share[60], *(results.forecasts[plan.name]["broken_share"][60] for plan in study.plans)]
    assert found == pytest.approx(-np.expm1(-1e-3 * np.array([60, 20 + 40 / 2, 20 + 40 / 8])), rel=5e-3)


def test_the_default_drying_slows_breaks_and_does_not_end_them(forces_cable):
    plan = sl.Dehumidify(year=45)
    results = run(forces_cable, panels=[opening(forces_cable, broken=37)], plans=[plan])
    damp, dried = (np.ptp(item["broken_share"][47:]) * WIRES / 7 for item in (results, results.forecasts[plan.name]))
    assert 1 < dried < 0.3 * damp


def test_spliced_wires_carry_load_again_and_later_counts_leave_them_out(certain):
    first = opening(certain, broken=100)
    cracks = sl.replace(certain.cracks, yearly_fatigue=sl.lognormal(median=2e-3, sigma=1))
    study = sl.replace(certain, cracks=cracks, panels=[first], years=50)
    splice = sl.SpliceWires(year=40, wires=100)
    planned = run(study, plans=[splice])
    mended = planned.broken_share_low[41] - planned.forecasts[splice.name]["broken_share_low"][41]
    assert mended * WIRES == pytest.approx(100, rel=0.05)
    reopened = run(study, panels=[first, opening(certain, year=48, broken=12)], history=[splice])
    assert reopened.evidence[-1]["seen"] == 12
    assert reopened.broken_share_low[48] * WIRES > 0.999 * (4 * 112 - 100)


def test_an_own_law_is_sampled_and_ranked_like_the_built_in_one(forces_cable):
    law = sl.Corrosion(
        law=lambda year, n: year**n,
        variables={"n": forces_cable.corrosion.exponent},
        loss_factor=forces_cable.corrosion.loss_factor,
    )
    assert run(forces_cable, corrosion=law).beta_annual == pytest.approx(forces_cable.run().beta_annual)
    # Here the smaller value is the worse one, which no list of names could know.
    slowing = {"slowing": sl.lognormal(median=1, sigma=0.6)}
    law = sl.replace(law, law=lambda year, slowing: year / (1 + slowing * year / 40), variables=slowing, loss_factor=1)
    cracks = sl.Cracks(share=0.25, depth_factor=2, toughness=62.2e6, yearly_fatigue=0)
    results = run(forces_cable, corrosion=law, cracks=cracks, sensitivity=True, years=150)
    (gain,) = (row for row in results.bridge["measuring_gains"] if row["variable"] == "slowing")
    assert gain["unfavourable"] < gain["confirmed"] - 0.3


def test_hydrogen_in_wppm_is_its_ratio_to_the_reference(certain):
    cracked = sl.replace(certain, cracks=sl.replace(certain.cracks, share=0.3), years=41)
    as_ratio = run(cracked, hydrogen=sl.replace(certain.hydrogen, content=1.5))
    in_wppm = run(cracked, hydrogen=sl.replace(certain.hydrogen, content=0.9 * wppm, reference_content=0.6 * wppm))
    assert in_wppm.broken_share[40] == pytest.approx(as_ratio.broken_share[40], rel=0.01)
    assert in_wppm.broken_share[40] > 0.002


def test_soft_wire_moves_the_critical_distance_with_a_warning(certain):
    hydrogen = sl.replace(certain.hydrogen, critical_distance=10e-6)
    assert any("calibrated at 16.9 µm" in text for text in run(certain, hydrogen=hydrogen, years=41).warnings)


def test_a_laboratorys_table_gives_no_strength_from_corrosion(certain):
    tests = [(0, 1640), (0, 1646), (0.05, 1620), (0.1, 1624)]
    stages = [sl.Stage(loss=loss * mm, strength=strength * MPa, cov=0.02) for loss, strength in tests]
    wire = sl.replace(certain.wire, stages=stages)
    assert wire.mean_strength(np.array([0, 0.02, 0.05, 0.1]) * mm) / MPa == pytest.approx([1643, 1643, 1622, 1622])
    results = run(certain, wire=wire)
    assert (np.diff(results.strength_lost) > -1e-4).all()
    assert 0.005 < results.strength_lost[40] < 21 / 1643 + 0.005


def test_wires_that_break_before_they_yield_have_no_ductility_to_add(certain, main_cable):
    (tian,) = run(main_cable, years=1, precision=0.2).panel_strengths
    assert tian["limited_ductility"] == pytest.approx(tian["brittle_wire"], rel=1e-3)
    # Soft wire yields first. Each wire still breaks at its own strength, so the cable gains less than their scatter.
    (soft,) = run(certain, wire=sl.replace(certain.wire, rupture_strain=(0.04, 0.008)), years=1).panel_strengths
    assert 1 < soft["limited_ductility"] / soft["brittle_wire"] < 1.1


def test_the_panel_that_falls_first_governs_and_the_bridge_is_no_safer(main_cable):
    def rings(*stages):
        return sl.InspectionMap(stages=[stages] * 8)

    narrow = sl.Corrosion(exponent=sl.lognormal(median=0.5, sigma=0.2), loss_factor=main_cable.corrosion.loss_factor)
    midspan = sl.InspectedPanel(map=rings(4, 4, 4, 3, 3, 3), year=40, position=825, name="midspan")
    tower = sl.InspectedPanel(map=rings(4, 3.5, 3, 3, 3, 3), year=40, name="tower")
    study = sl.replace(main_cable, corrosion=narrow, years=100, precision=0.05)
    alone = run(study, panels=[midspan])
    both = run(study, panels=[tower, midspan])
    assert both.panel["name"] == "midspan"
    assert both.first_year_below_target == pytest.approx(alone.first_year_below_target, abs=1)
    assert both.bridge["first_year_below_target"] <= alone.first_year_below_target + 1
    assert "already below" in both.answer


def test_works_on_one_cable_leave_the_other_as_it_was(certain, untouched):
    study = sl.replace(
        certain,
        cables=("east", "west"),
        panels=[opening(certain, cable="east")],
        uninspected=sl.Uninspected(scatter=0.001, correlation_length=100),
        history=[sl.AddStrands(year=41, share=0.5, cable="east")],
    )
    results = study.run()
    assert results.safety_factor[50] == pytest.approx(1.5 * untouched.safety_factor[50], rel=3e-3)
    assert results.bridge["safety_factor"][50] == pytest.approx(untouched.safety_factor[50], rel=3e-3)
    assert results.answer.endswith("The west cable was never opened.")


def test_the_answer_passes_over_a_spell_that_works_have_ended(certain):
    weak = sl.replace(certain, model_error=sl.lognormal(median=0.7, sigma=0.05))
    before = weak.run()
    after = run(weak, history=[sl.AddStrands(year=42, share=0.5)])
    assert re.match(
        r"Today, in year 40, the cables' safety factor is 1\.\d\d, below the threshold of 2.15", before.answer
    )
    assert f"already below the target of 5.2, since year {before.first_year_below_target}" in before.answer
    assert after.first_year_below_target == pytest.approx(before.first_year_below_target, abs=1)
    assert after.bridge["first_year_below_target"] is None


def test_the_latest_start_holds_the_target_and_two_years_later_does_not(certain):
    weak = sl.replace(certain, model_error=sl.lognormal(median=0.74, sigma=0.05), years=70, precision=0.01)
    costs = sl.Costs(failure=1e6, discount_rate=0.02)
    plans = [sl.RestrictTraffic(year=40, factor=0.9, cost=1), sl.Dehumidify(year=40, loss_factor=0.2, cost=1)]
    results = run(weak, plans=plans, costs=costs, sensitivity=True)
    assert results.bridge["best_plan"] == plans[1].name
    assert (
        f"The best plan by expected cost is {plans[1].name}, which holds the target through year 70." in results.answer
    )
    assert results.plans[1]["latest_start"] is None
    latest = results.plans[2]["latest_start"]
    rows = run(weak, plans=[sl.replace(plans[1], year=year) for year in (latest - 1, latest + 2)]).plans
    assert [row["first_year_below_target"] is None for row in rows] == [False, True, False]


def test_forth_from_new_to_report(command, tmp_path, check_report):
    assert command("new", "forth", tmp_path).returncode == 0
    ran = command("run", tmp_path / "deck.py", "-o", tmp_path / "out")
    assert ran.returncode == 0, ran.stderr
    values = json.loads((tmp_path / "out/results.json").read_text(), parse_constant=pytest.fail)
    assert [(row["seen"], row["use"]) for row in values["evidence"]] == [(n, "used") for n in (37, 0.08, 0.1, 93, 36)]
    assert [text[:20] for text in values["warnings"]] == ["The data end in year"]
    bridge = values["bridge"]
    for forecast in (bridge, values):
        assert [forecast["strength_lost"][year] for year in (40, 44)] == pytest.approx([0.08, 0.10], abs=0.02)
    assert bridge["broken_share_low"][51] * WIRES > 4 * 37
    names = ("beta_annual", "pf_cumulative", "safety_factor", "safety_factor_low", "strength_lost")
    assert {len(bridge[name]) for name in names} == {len(values["years"])}
    first = bridge["first_year_below_target"]
    assert bridge["beta_annual"][first] < 5.2 <= min(bridge["beta_annual"][:first])
    assert re.match(
        rf"Today, in year 51, .* {bridge['safety_factor'][51]:.2f}, .* in year {first}\. The best", values["answer"]
    )
    # Strands cost hundreds of times the whole risk, so only a late reading can single out the lives that need them.
    due = values["next_opening"]
    assert (due["year"], due["reason"], due["worth"]) == (round(1.1 * 50.5), "trust", 0)
    assert 0 < due["best_worth"] < due["worth_of_perfect_knowledge"] < values["plans"][0]["cost_of_risk"]
    assert re.search(rf"worth most in year {due['best_year']}, .* by then the index has fallen", values["answer"])
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for words in ("would decide", "no assessment of the real bridge", "locked-coil", "From the sheet to the forecast"):
        assert words in page
    assert {"panels[0].map", "wire.stages"} <= set(bridge["sensitivity"]["input"])
    check_report(tmp_path / "out")


def test_without_costs_an_opening_is_due_before_the_target_is_missed(certain):
    weak = sl.replace(certain, model_error=sl.lognormal(median=0.71, sigma=0.05), years=50, precision=0.1)
    results = run(weak)
    first = results.bridge["first_year_below_target"]
    assert 40 < first <= 44
    assert [results.next_opening[key] for key in ("year", "reason", "worth")] == [first - 1, "target", None]
    assert f"Open the cable next by year {first - 1}." in results.answer


def test_an_opening_that_can_show_nothing_new_is_worth_nothing(certain):
    weak = sl.replace(certain, model_error=sl.lognormal(median=0.62, sigma=0.05), years=46, precision=0.2)
    plans = [sl.AddStrands(year=41, share=0.2, cost=1)]
    results = run(weak, plans=plans, costs=sl.Costs(failure=1e6, discount_rate=0.02), opening=sl.Opening(cost=2))
    due = results.next_opening
    assert (due["year"], due["is_below_target"], due["best_year"], due["rule"]) == (44, True, None, [])
    assert not np.any(due["worth_by_year"])
    assert due["cost"] == pytest.approx(2 / 1.02**4, rel=0.01)
    assert "it is worth 0. The index is below the target already, so do not wait" in results.answer


def test_a_pace_seen_in_a_dried_cable_is_slowed_only_by_a_better_drying(certain):
    panels = [sl.InspectedPanel(map={2: 50, 3: 50}, year=30), sl.InspectedPanel(map={3: 25, 4: 75}, year=40)]
    plans = [sl.Dehumidify(year=year, loss_factor=factor, drying_years=0) for year, factor in ((42, 0.4), (44, 0.2))]
    results = run(certain, panels=panels, history=[sl.Dehumidify(year=20, loss_factor=0.4)], plans=plans, years=52)
    again, better = (results.forecasts[plan.name]["strength_lost"] for plan in plans)
    assert [row["use"] for row in results.evidence] == ["superseded by a later map", "the model gave way"]
    assert again[52] == pytest.approx(results.strength_lost[52], abs=1e-3)
    assert better[52] == pytest.approx(results.strength_lost[48], abs=2e-3)
