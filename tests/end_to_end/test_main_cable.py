import json
import re

import numpy as np
import pytest

import spanlife as sl
from spanlife.units import MPa_sqrt_m, kN

pytestmark = pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")
TIANS_LAW = sl.Corrosion(exponent=sl.lognormal(median=0.5, sigma=0.2), loss_factor=sl.lognormal(median=1, sigma=0.08))
WORSE_MAP = sl.InspectionMap(stages=[[4, 4, 3, 3, 3, 2]] * 8)


def changed(study, part, **changes):
    return sl.replace(study, **{part: sl.replace(getattr(study, part), **changes)})


@pytest.fixture(scope="module")
def baseline(main_cable):
    return main_cable.run()


WORSE = {
    "toughness": lambda s: changed(s, "cracks", toughness=sl.lognormal(median=22 * MPa_sqrt_m, sigma=0.1)),
    "hydrogen": lambda s: changed(s, "hydrogen", content=sl.lognormal(median=3, sigma=0.3)),
    "threshold": lambda s: changed(s, "hydrogen", threshold=18 * MPa_sqrt_m),
    "map": lambda s: sl.replace(s, panels=[sl.replace(s.panels[0], map=WORSE_MAP)]),
    "traffic": lambda s: changed(s, "loads", traffic=sl.gumbel(mean=50 * kN, sd=7.5 * kN)),
    "bending": lambda s: changed(s, "wire", bending=500e6),
    "stages": lambda s: sl.replace(
        s, evidence=[sl.StageCount(year=36, counts={2: 5, 3: 180, 4: 315}, dispersion=0.01)]
    ),
}


@pytest.mark.parametrize("cause", WORSE)
def test_each_link_is_live(main_cable, baseline, cause):
    worse = WORSE[cause](main_cable).run()
    assert worse.beta_cumulative_high[50] < baseline.beta_cumulative_low[50]
    assert worse.beta_annual[50] < baseline.beta_annual[50]


def test_more_breaks_heard_give_a_lower_index(main_cable):
    heard = [[sl.BreakCounts(counts={35: count, 36: count}, panels=20)] for count in (10, 200)]
    few, many = (sl.replace(main_cable, evidence=evidence).run() for evidence in heard)
    assert many.beta_cumulative_high[50] < few.beta_cumulative_low[50]


def test_each_plan_raises_the_index_after_its_year_only(main_cable, baseline):
    plans = [sl.Dehumidify(year=35), sl.RestrictTraffic(year=35, factor=0.3), sl.AddStrands(year=35, share=0.2)]
    results = sl.replace(main_cable, plans=plans, costs=sl.Costs(failure=1e6, discount_rate=0.03)).run()
    for plan in plans:
        forecast = results.forecasts[plan.name]
        assert forecast["beta_cumulative"][35] == pytest.approx(baseline.beta_cumulative[35], abs=0.12)
        assert forecast["beta_cumulative_low"][60] > baseline.beta_cumulative_high[60]
        assert (np.diff(forecast["broken_share"]) >= -1e-6).all()
    first_failures = np.diff(results.pf_cumulative)[30:] / (1 - results.pf_cumulative[30])
    assert results.plans[0]["cost_of_risk"] == pytest.approx(1e6 * first_failures @ 1.03 ** -np.arange(1, 31), rel=1e-6)


def test_slow_diffusion_delays_the_breaks(main_cable, baseline):
    slow = changed(main_cable, "hydrogen", diffusivity=1e-17).run()
    assert slow.broken_share[50] < 0.7 * baseline.broken_share[50]


def test_the_worse_panel_governs(main_cable):
    good = sl.replace(main_cable.panels[0], name="tower")
    bad = sl.InspectedPanel(map=sl.InspectionMap(stages=[[4]]), year=30, position=825, name="midspan", broken=20)
    results = sl.replace(main_cable, panels=[good, bad], years=40).run()
    assert results.panel["name"] == "midspan"
    assert results.panel["start"] <= 825 <= results.panel["end"]
    assert results.panel_strengths[1]["brittle_wire"] < results.panel_strengths[0]["brittle_wire"]


def test_rosy_evidence_that_contradicts_the_map_is_not_believed(main_cable):
    with pytest.warns(sl.AccuracyWarning, match="conflicts"):
        results = sl.replace(main_cable, years=40, evidence=[sl.StageCount(year=36, counts={1: 450, 2: 50})]).run()
    assert results.main_forecast == "map only"


@pytest.mark.parametrize(("stage", "dead_factor", "first"), [(1, 1.0, None), (4, 1.95, 1)])
def test_extreme_cables_give_finite_answers(main_cable, stage, dead_factor, first):
    panel = sl.InspectedPanel(map=sl.InspectionMap(stages=[[stage]]), year=30)
    study = sl.replace(main_cable, panels=[panel], corrosion=TIANS_LAW, years=40)
    results = changed(study, "loads", dead_factor=dead_factor).run()
    assert np.isfinite([results.beta_annual, results.beta_cumulative, results.safety_factor]).all()
    assert (results.first_year_below_target is None) == (first is None)
    assert results.pf_cumulative[-1] > 0.9 if first else results.beta_annual[-1] > 8


def test_the_example_from_new_to_report(command, tmp_path, check_report, check_keys):
    folder = tmp_path / "pont d'été"
    assert command("new", "main-cable", folder).returncode == 0
    run = command("run", folder / "deck.py", "-o", folder / "out", "--seed", "0")
    assert run.returncode == 0, run.stderr
    values = json.loads((folder / "out/results.json").read_text(), parse_constant=pytest.fail)
    assert values["years"] == list(range(101))
    assert {len(values[name]) for name in ("beta_annual", "beta_cumulative", "pf_cumulative", "safety_factor")} == {101}
    first = values["first_year_below_target"]
    assert values["beta_annual"][first] < 5.2 <= min(values["beta_annual"][:first])
    assert (np.diff(values["pf_cumulative"]) >= 0).all()
    assert values["inputs"]["wire"]["diameter"] == 0.00525
    bridge = values["bridge"]
    assert bridge["first_year_below_target"] < min(first, 36)
    assert "already below" in values["answer"]
    # The plans are priced on the bridge, whose risk is above that of its one opened panel.
    failing = np.diff(bridge["pf_cumulative"])[36:] / (1 - bridge["pf_cumulative"][36])
    assert values["plans"][0]["cost_of_risk"] == pytest.approx(20_000 * failing @ 1.02 ** -np.arange(1, 65), rel=1e-6)
    assert (np.array(bridge["beta_cumulative_high"][36:]) < values["beta_cumulative_low"][36:]).all()
    assert bridge["best_plan"] == "dehumidifying from year 38"
    assert values["next_opening"]["worth"] == 0
    assert "do not wait for the opening" in values["answer"]
    assert [row["latest_start"] for row in values["plans"]] == [None] * 4
    assert values["measuring_gains"][0]["variable"] == next(iter(values["drivers"]))
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    assert f"in year {first}" in page
    assert page.count("data:image/png") + page.count("is missing.") == 3
    assert set(sl.read_results(folder / "out").fields) >= {"bridge", "crack", "hydrogen", "section"}
    check_report(folder / "out")
    check_keys(folder / "out")


def test_the_monitored_example_reports_in_us_units_without_a_renderer(root, tmp_path, monkeypatch):
    study = sl.load_deck(root / "examples/main-cable/monitored.py")
    results = sl.replace(study, units="US", sensitivity=False, plans=(), uninspected=None, precision=0.05).run()
    before, after = (results.forecasts[name]["variables"]["wire strength factor"] for name in ("map only", "updated"))
    assert np.ptp(after) < 0.7 * np.ptp(before)
    for name, value in (
        ("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow"),
        ("__EGL_VENDOR_LIBRARY_FILENAMES", "none"),
    ):
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.warns(sl.AccuracyWarning, match="no PyVista pictures"):
        results.save(tmp_path)
    text = re.sub(r'src="[^"]*"', "", (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "ksi" in text and "kip" in text and "libegl1" in text
    assert not re.search(r"\d (MPa|MN|kN|mm)\b", text)
    assert (tmp_path / "fields/crack.vtu").exists()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("diameter=5.25 * mm", "diamter=5.25 * mm", "Did you mean 'diameter'?"),
        ("diameter=5.25 * mm", "diameter=-5.25 * mm", "diameter = -0.00525 m"),
        ("diameter=5.25 * mm", "diameter=5.25", "did you mean 5.25 * mm?"),
        ("median=62.2 * MPa_sqrt_m", "median=62.2", "did you mean 62.2 * MPa_sqrt_m?"),
        ("sigma=0.08", "sigam=0.08", "Did you mean 'sigma'?"),
        ("sl.Target(", "sl.Traget(", "Did you mean 'Target'?"),
        ('"inspection.csv"', '"inspections.csv"', "Cannot read"),
        ("length_ratio=60,", "length_ratio=60 60,", "SyntaxError"),
    ],
)
def test_a_mistake_in_a_deck_is_shown_with_its_line(root, tmp_path, right, wrong, message):
    example = root / "examples/main-cable"
    source = (example / "deck.py").read_text(encoding="utf-8")
    (tmp_path / "inspection.csv").write_bytes((example / "inspection.csv").read_bytes())
    (tmp_path / "deck.py").write_text(source.replace(right, wrong), encoding="utf-8")
    with pytest.raises(sl.Error) as caught:
        sl.load_deck(tmp_path / "deck.py")
    assert message in str(caught.value)
    assert f"line {source[: source.index(right)].count(chr(10)) + 1}:" in str(caught.value)


def test_the_command_reports_a_mistake_briefly_and_fails(command, tmp_path):
    (tmp_path / "deck.py").write_text("import spanlife as sl\nsl.Stage(loss=0.12, strength=1.7e9, cov=0.01)\n")
    run = command("run", "deck.py", "-o", "out", cwd=tmp_path)
    assert run.returncode == 2
    assert run.stderr.startswith("Error: deck.py, line 2: Stage: loss = 0.12 m; did you mean 0.12 * mm?")
    assert len(run.stderr.splitlines()) == 2
    assert not (tmp_path / "out").exists()


def test_years_to_the_target_follow_the_slope_after_the_survived_years(main_cable, tmp_path):
    survived = [sl.Survived(year=70)]
    results = sl.replace(main_cable, corrosion=TIANS_LAW, evidence=survived, years=80, sensitivity=True).run()
    results.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8").split("Years to the target")[1]
    shift, years = map(float, re.findall(r"<td[^>]*>(.*?)</td>", page)[2:4])
    assert years == pytest.approx(shift * 3 / (results.beta_annual[71] - results.beta_annual[74]), abs=1)
