"""The fibre pier against exact solutions and OpenSeesPy 3.7.1.2. The benchmark deck `pier` holds further cases."""

import math
import runpy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import spanlife as sl
from solvers.pier import fibres, kernels
from spanlife.units import MPa, kN, mm


@pytest.fixture(scope="module")
def fine(root):
    return runpy.run_path(str(root / "benchmarks/published/pier.py"))["pier"]


@pytest.fixture(scope="module")
def pier(fine):
    return replace(fine, mesh="hinge")


def pulse(peak, period=0.5, seconds=3.0, dt=0.005):
    return sl.GroundMotion(dt=dt, acceleration=peak * np.sin(2 * np.pi * np.arange(0, seconds, dt) / period))


def through(turns, steps=100):
    return np.interp(np.arange(1, steps * len(turns) + 1) / steps, np.arange(len(turns) + 1), [0, *turns])


def thinned(share, segments=slice(None)):
    """A loss of a `share` of every bar's area in some segments, with no other effect."""
    uniform = np.zeros(43)
    uniform[segments] = 14.5 * mm * (1 - math.sqrt(1 - share))
    return sl.BarLoss(uniform=uniform, strength_loss=0, ductility_loss=0, cracks_cover=False)


def test_concrete_and_its_confinement(pier):
    strains = np.array([-1, 0.1, 0.5, -3, -2, 0.3, -2.5, -4.5, -6]) * 1e-3
    expected = [-25.5553, 2.9069, 1.3416, -30.1051, -14.7257, 0.8050, -22.4154, -21.8149, 0]
    assert pier.cover.stress(strains) / MPa == pytest.approx(expected, abs=1e-4)
    core = pier.core
    assert (core.strength, core.peak_strain, core.crushing_strain) == pytest.approx(
        (35.979e6, 0.0026448, 0.0076425), 2e-5
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ((1, 1, 0, 0, 0), [485.08, -354.62, -485.08, 209.07, 513.81, -131.41, -396.66, 402.19]),
        ((0.4, 0.6, 0.01, 0.1, 0.2), [485.08, -389.20, -485.08, 299.15, 513.81, -172.54, -418.62, 430.21]),
    ],
)
def test_steel(pier, options, expected):
    names = ("pinch_x", "pinch_y", "ductility_damage", "energy_damage", "beta")
    steel = replace(pier.bars.steel, **dict(zip(names, options, strict=True)))
    stress = steel.stress(through([0.01, 0, -0.01, 0, 0.02, 0.01, -0.005, 0.015]))
    assert stress[99::100] / MPa == pytest.approx(expected, abs=0.01)


@given(seed=st.integers(0, 1000))
def test_laws_follow_opensees_on_random_histories(pier, seed):
    ops, rng = pytest.importorskip("openseespy.opensees"), np.random.default_rng(seed)
    x, y, ductility, energy, beta = rng.uniform([0.1, 0.1, 0, 0, 0], [1, 1, 0.02, 0.2, 0.4]).tolist()
    steel = replace(pier.bars.steel, pinch_x=x, pinch_y=y, ductility_damage=ductility, energy_damage=energy, beta=beta)
    side, core = [value for point in steel.points for value in point[::-1]], pier.core
    ops.wipe()
    ops.uniaxialMaterial("Hysteretic", 1, *side, *(-value for value in side), x, y, ductility, energy, beta)
    compression = (-core.strength, -core.peak_strain, -core.crushing_strain)
    ops.uniaxialMaterial("Concrete04", 2, *compression, core.youngs_modulus, core.tensile_strength, 0.001, 0.1)
    for tag, law, turns in ((1, steel, rng.normal(0, 0.015, 8)), (2, core, rng.normal(-0.001, 0.003, 8))):
        ops.testUniaxialMaterial(tag)
        strains = through(turns * np.linspace(0.2, 1, 8), 20)
        expected = [(ops.setStrain(strain), ops.getStress())[1] for strain in strains.tolist()]
        assert law.stress(strains) == pytest.approx(expected, abs=100)


def test_period_tends_to_that_of_the_beam_column(pier):
    slender = replace(pier, height=16.0)
    bend = slender.moment_curvature(curvature=1e-7, steps=1)
    k = math.sqrt(slender.axial_load * 1e-7 / bend.peak_moment)
    exact = 2 * math.pi * math.sqrt((math.tan(k * 16) - k * 16) / k / 9.80665)
    errors = [abs(replace(slender, mesh=count).period / exact - 1) for count in (1, 2, 4)]
    assert errors[0] / errors[1] > 3 and errors[1] / errors[2] > 3
    assert errors[2] < 2e-3
    assert slender.period == pytest.approx(exact, rel=0.005)


def test_weak_shaking_is_a_linear_oscillator_and_newmark_is_of_second_order(pier):
    record, pier = pulse(0.02, dt=0.02), replace(pier, axial_load=0, mass=132_560)  # unloaded concrete has one slope
    exact = record.spectrum(pier.period) * (pier.period / 2 / np.pi) ** 2
    runs = [pier.shake(record, step=step) for step in (0.01, 0.005, 0.0025)]
    assert runs[2].peak_displacement == pytest.approx(exact, rel=0.003)
    coarse, middle, finest = (run.displacement[::every] for run, every in zip(runs, (1, 2, 4), strict=True))
    assert np.abs(coarse - middle).max() / np.abs(middle - finest).max() == pytest.approx(4, rel=0.1)


def test_the_hinge_is_as_strong_as_its_section(pier):
    bend, push = pier.moment_curvature(curvature=0.06), pier.pushover(drift=0.04)
    assert bend.events["yield"] == pytest.approx(0.00429, rel=0.015)  # OpenSees, at the first step past yield
    assert push.base_moment.max() == pytest.approx(bend.peak_moment, rel=1e-3)


@given(height=st.floats(1, 60), share=st.floats(0.08, 0.6))
def test_hinge_stations_keep_the_elastic_flexibility(height, share):
    nodes, weights = fibres.hinge_stations(height, share * height)
    assert weights @ (height - nodes[:-1]) ** 2 == pytest.approx(height**3 / 3)
    assert weights[:-1] == pytest.approx(share * height)


@pytest.mark.parametrize(("mesh", "peak", "crushing"), [(86, 396.9, 48), (22, 401.1, 64), (11, 406.5, 86)])
def test_equal_elements_localise_as_in_opensees(fine, mesh, peak, crushing):
    push = replace(fine, mesh=mesh).pushover(drift=0.022, step=0.25 * mm)
    assert push.peak_shear == pytest.approx(peak * kN, rel=0.001)
    assert push.events["crushing"] == pytest.approx(crushing * mm, abs=1 * mm)


def test_damage_states_do_not_depend_on_the_corrosion_grid_or_the_step(pier):
    drifts = [
        replace(pier, loss=sl.BarLoss(uniform=np.full(segments, 0.4 * mm), pits=3 * mm))
        .pushover(drift=0.08, step=step)
        .damage_drifts
        for segments, step in ((1, 0.2 * mm), (43, 0.2 * mm), (430, 0.1 * mm))
    ]
    assert drifts[0] == pytest.approx(drifts[1], rel=1e-9) and drifts[0] == pytest.approx(drifts[2], rel=0.01)
    assert list(drifts[0].values()) == sorted(drifts[0].values())


@pytest.mark.parametrize(("segments", "peak"), [(slice(None), 317.2), (0, 322.0), (8, 391.1)])
def test_local_loss_as_in_opensees(fine, segments, peak):
    push = replace(fine, loss=thinned(0.3, segments)).pushover(drift=0.015)
    assert push.peak_shear == pytest.approx(peak * kN, rel=0.005)


@pytest.mark.parametrize("segment", [0, 4, 7, 12, 16, 20])
def test_a_weak_segment_counts_at_any_height(pier, fine, segment):
    hinged, meshed = (replace(item, loss=thinned(0.8, segment)).pushover(drift=0.03) for item in (pier, fine))
    # Short elements gain up to 650 / 463 in the steel's share by hardening, at strains that the hinge never reaches.
    assert 0.8 * meshed.peak_shear < hinged.peak_shear < meshed.peak_shear
    assert 0 <= (segment + 1) / 10 - hinged.hinge_height < 1.0


def test_severed_bars_leave_a_rocking_block(pier):
    pits = np.zeros((43, 12))
    pits[0, 6] = 29 * mm
    one = replace(pier, loss=sl.BarLoss(pits=pits))
    assert one.pushover(drift=0.03).peak_shear < 0.92 * one.pushover(drift=-0.03).peak_shear
    none = replace(pier, loss=sl.BarLoss(pits=40 * mm), tension_factor=0).pushover(drift=0.03)
    assert 0.7 < none.base_moment.max() / (pier.axial_load * pier.diameter / 2) < 1


def test_each_effect_of_corrosion_weakens(pier):
    def pushed(**loss):
        return replace(pier, loss=sl.BarLoss(**loss)).pushover(drift=0.08)

    bare = {"uniform": 1 * mm, "strength_loss": 0, "ductility_loss": 0, "cracks_cover": False}
    plain = pushed(**bare)
    assert pushed(**bare | {"strength_loss": 0.005}).peak_shear < 0.98 * plain.peak_shear
    assert pushed(**bare | {"cracks_cover": True}).peak_shear < 0.98 * plain.peak_shear
    assert pushed(**bare | {"hoop_pits": 8 * mm}).events["crushing"] < 0.9 * plain.events["crushing"]
    assert pushed(**bare | {"ductility_loss": 0.07}).events["rupture"] < 0.5 * plain.events["crushing"]


def test_loops_dissipate_energy_and_mirror(pier):
    turns = np.array([40, -40, 80, -80, 0]) * mm
    loops = pier.cyclic(turns)
    assert integrate.trapezoid(loops.shear, loops.displacement) > 0.2 * loops.peak_shear * 0.32
    assert pier.cyclic(-turns).shear == pytest.approx(-loops.shear, abs=1e-3 * loops.peak_shear)


def test_collapse_is_a_result_and_solver_failure_an_error(pier, monkeypatch):
    run = pier.shake(pulse(15.0, period=2.0))
    assert run.collapsed and run.peak_drift > 0.1 and np.isfinite(run.shear).all() and len(run.time) == len(run.shear)
    squashed = replace(pier, axial_load=14_000 * kN).pushover(drift=0.05)
    assert squashed.collapsed and squashed.damage_drifts["complete"] < 0.02
    for changes in ({"axial_load": 40_000 * kN}, {"height": 60.0}):
        with pytest.raises(sl.InputError, match="crushes or buckles"):
            _ = replace(pier, **changes).period
    monkeypatch.setattr(kernels, "march", lambda *_: (kernels.STUCK, np.zeros((3, 6)), 6))
    with pytest.raises(sl.ConvergenceError, match="not a collapse"):
        pier.shake(pulse(1.0))


def test_a_step_too_long_to_solve_is_halved(fine):
    coarse = replace(fine, mesh=400).pushover(drift=0.02, step=20 * mm)
    assert coarse.halvings > 0 and np.isfinite(coarse.shear).all()


@given(seed=st.integers(0, 10_000))
def test_any_corroded_pier_stands_or_collapses(pier, seed):
    rng = np.random.default_rng(seed)
    loss = sl.BarLoss(uniform=rng.uniform(0, 2e-3), pits=rng.gamma(2, rng.uniform(1e-3, 7e-3), (43, 12)).clip(0, 0.1))
    sample = replace(pier, loss=loss, height=rng.uniform(2, 12), axial_load=rng.uniform(3e5, 6e6))
    run = replace(sample, mesh=["hinge", 10][seed % 2]).shake(pulse(rng.uniform(1, 12), seconds=2))
    assert np.isfinite(run.displacement).all() and (run.collapsed or run.peak_drift <= 0.1)


def test_results_plot_and_save(pier, tmp_path):
    for result in (pier.pushover(drift=0.01), pier.shake(pulse(1.0)), pier.moment_curvature(curvature=0.01)):
        result.save(tmp_path / "curve.csv")
        saved = np.loadtxt(tmp_path / "curve.csv", delimiter=",", skiprows=1)
        assert len(saved) == len(result.plot().axes[0].lines[0].get_xdata()) > 100
    cage = replace(pier, loss=thinned(0.3, 0)).cage()
    assert (cage.cell_data["section_loss"] > 0.299).sum() == 12
    hoops = 14 * math.pi * 0.8217 * math.pi * 0.0127**2 / 4
    assert cage.grid().volume == pytest.approx(12 * pier.bars.area * 4.3 + hoops, rel=0.002)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"diameter": 914.4}, "914.4 \\* mm"),
        ({"concrete_strength": 33.8}, "33.8 \\* MPa"),
        ({"axial_load": 1300}, "1300 \\* kN"),
        ({"axial_load": -1e6}, "axial_load"),
        ({"height": math.nan}, "height"),
        ({"mesh": 0}, "mesh"),
        ({"mesh": 10**6}, "mesh"),
        ({"diameter": 0.15}, "do not fit"),
        ({"loss": sl.BarLoss(pits=np.zeros((4, 5)))}, "5 bars"),
    ],
)
def test_bad_piers_are_refused(pier, changes, words):
    with pytest.raises(sl.InputError, match=words):
        replace(pier, **changes)


def test_bad_calls_are_refused(pier):
    for call in (
        lambda: pier.pushover(drift=3),
        lambda: pier.pushover(drift=0),
        lambda: pier.pushover(drift=0.03, step=1e-12),
        lambda: pier.cyclic([]),
        lambda: pier.cyclic([40, -40]),
        lambda: pier.shake("NIS090.AT2"),
        lambda: pier.shake(pulse(1.0), scale=math.nan),
        lambda: pier.moment_curvature(curvature=0.01, height=9),
        lambda: replace(pier, axial_load=0).period,
        lambda: sl.Hysteretic(points=[(0.23, 463e6), (0.3, 600e6), (0.4, 650e6)]),
        lambda: sl.Hysteretic(points=[(0.002, 463), (0.05, 600), (0.1, 650)]),
        lambda: sl.BarLoss(pits=3),
        lambda: sl.BarLoss(uniform=[0, 0], pits=[0, 0, 0]),
    ):
        with pytest.raises(sl.InputError):
            call()


def test_the_strength_of_a_slender_pier_is_not_the_pull_that_holds_it_up(pier):
    slender = replace(pier, height=25, axial_load=2e6, mesh="hinge")
    near, far = (slender.pushover(drift=drift, step=0.005) for drift in (0.02, -0.08))
    assert np.abs(far.shear).max() > 3 * far.peak_shear
    assert far.peak_shear == pytest.approx(near.peak_shear, rel=1e-3)
