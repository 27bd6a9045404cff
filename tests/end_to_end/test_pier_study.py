"""Corrosion, its update by a survey, and a reduced copy of the pier example."""

import math
import warnings
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import spanlife as sl
from solvers.corrosion import chloride
from spanlife.studies.pier import runs, survey
from spanlife.studies.pier.lives import RATE, START
from spanlife.units import mm

STATES = ("slight", "moderate", "extensive", "complete")


@pytest.fixture(scope="module")
def example(root):
    return sl.load_deck(root / "examples/pier")


@pytest.fixture(scope="module")
def small(example):
    """Few samples, short motions, and one assumed input."""
    chlorides = replace(example.chlorides, zones=[replace(zone) for zone in example.chlorides.zones])
    pier = replace(example.pier, hoops=replace(example.pier.hoops))
    pier = replace(pier, bars=replace(pier.bars, steel=replace(pier.bars.steel)), mass=sl.assumed(132_560))
    motions = sl.StochasticMotions(magnitude=6, distance=1e4, fault="reverse")
    return replace(example, pier=pier, chlorides=chlorides, motions=motions, samples=40, other_years=[80])


def quietly(study, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sl.AccuracyWarning)
        return study.run(**options)


@pytest.fixture(scope="module")
def results(small):
    return quietly(small)


def depths(lives, year=40):
    return chloride.uniform_loss(lives.courses[RATE], lives.courses[START], year)[:, lives.zone_of, None] * lives.bars


@pytest.mark.parametrize(("pit", "alone", "stewart"), [(3, 647.00, 606.84), (12, 474.77, 369.03), (25, 75.03, 0)])
def test_stewart_areas(pit, alone, stewart):
    given = {"diameter": 29 * mm, "pit_depth": pit * mm, "method": "stewart"}
    assert sl.pitted_area(**given) / mm**2 == pytest.approx(alone, abs=0.01)
    assert sl.pitted_area(**given, uniform_loss=pit / 6 * mm) / mm**2 == pytest.approx(stewart, abs=0.01)


@given(pit=st.floats(0, 1.2), loss=st.floats(0, 0.6))
def test_exact_area_matches_integration(pit, loss):
    y = np.linspace(-0.5, 0.5, 20_001)
    bar, hole = (np.sqrt(np.maximum(radius**2 - y**2, 0)) for radius in (max(0.5 - loss, 0), pit))
    chord = 2 * bar - np.maximum(np.minimum(bar, 0.5 + hole) - np.maximum(-bar, 0.5 - hole), 0)
    area = sl.pitted_area(diameter=0.02, pit_depth=0.02 * pit, uniform_loss=0.02 * loss)
    assert area / 0.02**2 == pytest.approx(np.trapezoid(chord, y), abs=1e-5)


def test_initiation_and_rate():
    diffusivity, surface = 0.265 * 0.832 * chloride.tabulated_diffusivity(0.5)[0], np.array([3.879, 0.4])
    start, never = chloride.initiation_year(0.04, diffusivity, 0.37, surface, 0.5)
    reach = 2 * math.sqrt(diffusivity * (0.0767 / start) ** 0.37 * start * chloride.YEAR)
    assert 3.879 * special.erfc(0.04 / reach) == pytest.approx(0.5) and never == math.inf
    assert start == pytest.approx(30.41, abs=0.01)
    assert chloride.uniform_loss(chloride.first_year_loss(0.5, 0.05), 10, 40) == pytest.approx(0.366 * mm, rel=2e-3)
    zones = [sl.Exposure(zone="submerged", top=1), sl.Exposure(zone="splash", top=2), sl.Exposure(zone="atmospheric")]
    years = sl.Chlorides(zones=zones, water_cement=0.5).initiation_years(depth=0.04, count=100_000)
    low, splash, high = np.median(years, axis=0)
    assert low < splash < high and splash == pytest.approx(33, rel=0.04)


def test_sampled_pits_follow_the_gumbel_and_deepen(example):
    chlorides = sl.Chlorides(zones=[sl.Exposure(zone="splash", initiation_year=10)], water_cement=0.5)
    none, early, late = (chlorides.loss(example.pier, year=year, seed=2) for year in (9, 20, 60))
    assert not none.pits.any() and late.pits.shape == (43, 12)
    assert late.pits == pytest.approx(early.pits * 5**0.71)
    assert (late.pits / late.uniform[:, None]).mean() == pytest.approx(6.36 + 0.5772 * 1.13, abs=0.2)
    lengths = math.pi * 821.7 / 305
    assert (late.hoop_pits / late.hoop_uniform).mean() == pytest.approx(7.01 + 1.13 * math.log(lengths), abs=0.7)


def test_updated_lives_pass_through_the_survey(example):
    pits = example.survey.pits
    lives = survey.update(example.chlorides, example.pier, np.full(100, 0.04), 0, example.survey).lives
    found, segments = depths(lives), (np.array(pits.height) * 10).astype(int)
    assert found[:, segments, np.array(pits.bar) - 1] == pytest.approx(np.tile(pits.depth, (100, 1)))
    splash = [depth for depth, height in zip(pits.depth, pits.height, strict=True) if 0.4 < height < 2.6]
    between = found[:, [7, 11, 15, 19, 23]]
    assert between.mean() == pytest.approx(np.mean(splash), rel=0.04)
    assert between.std() == pytest.approx(np.std(splash), rel=0.2)
    assert not found[:, 26:].any()


def test_the_papers_resampling_and_cascade(example):
    variogram, rng = sl.Variogram(nugget=0, partial_sill=1, range=100), np.random.default_rng(0)
    maxima = survey.resampled_maxima(np.repeat([0, 1], 20), np.tile(np.arange(20.0), 2), [0, 0.5], variogram, rng)
    assert maxima.shape == (1000, 2)
    assert np.mean(maxima[:, 0] > 18.5) == pytest.approx(1 - 0.95**50, abs=0.03)
    assert np.mean(maxima[:, 1] > 18.9) == pytest.approx(1 - (1 - 1 / 400) ** 50, abs=0.04)
    found = depths(
        survey.update(
            example.chlorides, example.pier, np.full(50, 0.04), 0, replace(example.survey, method="cascade")
        ).lives
    )
    measured = np.array(example.survey.pits.depth)[12:84]
    assert np.isin(found[:, 5].round(7), measured.round(7)).all()
    assert 0.346 * 7 * mm < found[:, 7].mean() < measured.max()


def test_a_survey_of_two_pits_warns(example):
    few = sl.PitSurvey(pits=sl.PitDepths(height=[1, 1], depth=[3 * mm, 4 * mm]), year=40)
    with pytest.warns(sl.AccuracyWarning, match="too few pits"):
        lives = survey.update(example.chlorides, example.pier, np.full(20, 0.04), 0, few).lives
    assert depths(lives)[0, 10, [0, 6]] == pytest.approx([3 * mm, 4 * mm])


def test_pit_tables(tmp_path):
    path = tmp_path / "pits.csv"
    path.write_text("Pier 3\nElevation [ft];Angle;Pit depth [in]\n1,5;90;0,10\n3,0;-90;0,25\n")
    pits = sl.read_pit_depths(path)
    assert (*pits.height, *pits.depth) == pytest.approx((0.4572, 0.9144, 2.54e-3, 6.35e-3))
    assert pits.turns(12) == pytest.approx([0.25, 0.75])
    for text in (
        "height,depth\n1,2\n",
        "height (m),depth (m)\n1,2\n",
        "height (m),depth (mm)\n1,-2\n",
        "height (m)\n1\n",
    ):
        path.write_text(text)
        with pytest.raises(sl.InputError, match=r"pits\.csv"):
            sl.read_pit_depths(path)


def test_corrosion_makes_the_pier_more_fragile(results):
    cases = {(case["case"], case["year"]): case for case in results.cases}
    assert len(cases) == 7 and results.time_histories == len(results.tables["runs"]["drift"]) == 280
    assert results.solver_failures == 0 and results.collapses == results.tables["runs"]["outcome"].count("collapsed")
    order = [("new", 0), ("uniform corrosion", 40), ("pitting", 40), ("pitting, updated", 40), ("pitting, updated", 80)]
    curves = [cases[key]["states"]["complete"]["cloud"] for key in order]
    assert (np.diff([curve["median"] for curve in curves]) < 0).all()
    assert curves[-1]["annual_rate"] > 2 * curves[0]["annual_rate"]
    clouds = [results.states[state]["cloud"] for state in STATES]
    assert (np.diff([curve["median"] for curve in clouds]) >= 0).all()
    assert all(curve["median_low"] < curve["median"] < curve["median_high"] for curve in clouds)
    assert results.sensitivity["input"] == ["pier.mass"] and results.sensitivity["slight"][0] < 0


def test_the_report_and_the_cage_are_saved(results, tmp_path, check_report, check_keys):
    results.save(tmp_path)
    check_report(tmp_path)
    check_keys(tmp_path)
    assert "In year 40 the pier has an even chance" in (tmp_path / "report.html").read_text(encoding="utf-8")
    stored = sl.read_results(tmp_path)
    assert stored.states == results.states and set(stored.fields) >= {"cage", "cage-by-year"}
    series = results.fields["cage-by-year"]
    new, middle, late = (cage.cell_data["section_loss"].max() for cage in series.fields)
    assert (series.times, series.time_unit) == ([0, 40, 80], "years") and 0 == new < middle <= late
    assert 0.08 < results.fields["cage"].cell_data["section_loss"][: 43 * 12].max() < 0.4


def test_workers_change_nothing_and_own_records_serve(small, monkeypatch):
    monkeypatch.setenv("SPANLIFE_CACHE", "off")
    records = [small.motions.record(seed=seed) for seed in range(3)]
    study = replace(
        small, pier=replace(small.pier), motions=records, intensity_period=0.35, survey=None, samples=20, other_years=[]
    )
    one, two = (quietly(study, workers=workers) for workers in (1, 2))
    assert one.tables["runs"] == two.tables["runs"]
    assert any("only 3 records" in text for text in one.warnings)


def test_solver_failures_and_fallen_piers_are_counted(small, monkeypatch):
    def shake(self, record, *, scale, collapse_drift):
        raise sl.ConvergenceError("stuck")

    monkeypatch.setenv("SPANLIFE_CACHE", "off")
    monkeypatch.setattr(sl.Pier, "shake", shake)
    found = quietly(replace(small, pier=replace(small.pier, height=2), survey=None, samples=20, other_years=[]))
    assert any("fail in shear" in text for text in found.warnings)
    assert (found.solver_failures, found.collapses) == (60, 0) and "fix no fragility curve" in found.answer
    assert any("did not finish 60 runs" in text for text in found.warnings)
    fallen = runs.run_piers(small.pier, np.array([[1, 1, 1, 30.0, 1]]), None, 0, False, [(None, 1.0)], 0.1)
    assert fallen["outcome"].tolist() == [runs.COLLAPSED]


def test_bad_studies_are_refused(example):
    high = sl.PitSurvey(pits=sl.PitDepths(height=[5], depth=[1 * mm]), year=40)
    for call in (
        lambda: replace(example, survey=high),
        lambda: replace(example, intensities=(2, 1)),
        lambda: replace(example, motions=[]),
        lambda: replace(example, samples=0),
        lambda: replace(example, pier=replace(example.pier, loss=sl.BarLoss())),
        lambda: replace(example, chlorides=replace(example.chlorides, zones=example.chlorides.zones[:2])),
        lambda: replace(example.chlorides, zones=example.chlorides.zones[::-1]),
        lambda: replace(example.chlorides, water_cement=0.6),
        lambda: replace(example, cover_factor=sl.normal(mean=1, sd=1)).run(),
        lambda: sl.Exposure(zone="wet"),
        lambda: sl.PitDepths(height=[1], depth=[3]),
        lambda: sl.pitted_area(diameter=29, pit_depth=3),
    ):
        with pytest.raises(sl.InputError):
            call()


@given(value=st.sampled_from([math.nan, math.inf, -1e9, 1e30, "ten", [[1], []], object()]))
def test_no_input_takes_nonsense(example, value):
    pier, pits = example.pier, example.survey.pits
    parts = (pier, pier.bars, pier.bars.steel, pier.hoops, sl.BarLoss(), example.motions, example.motions.record())
    for item in (example, example.chlorides, example.chlorides.zones[0], example.survey, pits, example.hazard, *parts):
        for name in {field.name for field in fields(item)} - {"title", "note", "name"}:
            with pytest.raises(sl.InputError):
                replace(item, **{name: value})
