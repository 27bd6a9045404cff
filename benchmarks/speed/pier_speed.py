"""The reference pier, in 43 elements of 83 fibres, under 8,190 steps of the Kobe record NIS090 at half scale.

Where SPANLIFE_TEST_DATA does not hold that record, a simulated one of like strength takes its place.
"""

import math
import os
import tempfile
from pathlib import Path

import numpy as np
from comparison import Comparison

KOBE = Path(os.environ.get("SPANLIFE_TEST_DATA", "")) / "ground-motions" / "NIS090.AT2"
STEP, ELEMENTS, HEIGHT, LOAD = 0.005, 43, 4300.0, 1.3e6
BACKBONE = ((0.002315, 463.0), (0.05, 600.0), (0.10, 650.0))


def record_and_scale():
    import spanlife as sl

    if KOBE.exists():
        return sl.read_ground_motion(KOBE), 0.5
    record = sl.StochasticMotions(magnitude=7, distance=2e4).record()
    return record, 2.5 / record.pga


def ours():
    import spanlife as sl
    from spanlife.units import MPa, mm

    steel = sl.Hysteretic(points=[(strain, stress * MPa) for strain, stress in BACKBONE])
    pier = sl.Pier(
        diameter=914.4 * mm,
        height=HEIGHT * mm,
        axial_load=LOAD,
        concrete_strength=33.8 * MPa,
        clear_cover=40 * mm,
        bars=sl.Bars(count=12, diameter=29 * mm, steel=steel),
        hoops=sl.Hoops(diameter=12.7 * mm, spacing=305 * mm, yield_stress=463 * MPa),
        mesh=ELEMENTS,
    )
    record, scale = record_and_scale()
    sway = pier.shake(record, scale=scale, step=STEP).displacement / mm
    return [sway.min(), sway.max()]


def strips(radius):
    """The area and first moment of a circle between the edges of the pier's 40 strips."""
    y = np.linspace(-457.2, 457.2, 41).clip(-radius, radius)
    half = np.sqrt(np.maximum(radius**2 - y**2, 0))
    return np.diff([y * half + radius**2 * np.arcsin(y / radius), -2 / 3 * half**3])


def build(ops):
    """In N, mm and tonnes."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    tension = (5000 * math.sqrt(33.8), 0.62 * math.sqrt(33.8), 0.001, 0.1)
    ops.uniaxialMaterial("Concrete04", 1, -35.979, -0.0026448, -0.0076425, *tension)
    ops.uniaxialMaterial("Concrete04", 2, -33.8, -0.002, -0.005, *tension)
    side = [value for strain, stress in BACKBONE for value in (stress, strain)]
    ops.uniaxialMaterial("Hysteretic", 3, *side, *(-value for value in side), 1.0, 1.0, 0.0, 0.0, 0.0)
    ops.section("Fiber", 1)
    core = strips(821.7 / 2)
    for material, fibres in ((1, core), (2, strips(457.2) - core)):
        for area, moment in fibres.T[fibres[0] > 0].tolist():
            ops.fiber(moment / area, 0.0, area, material)
    for level in range(7):
        ops.fiber(390 * math.cos(level * math.pi / 6), 0.0, 660.52 * (2 if level % 6 else 1), 3)
    ops.geomTransf("PDelta", 1)
    ops.beamIntegration("Legendre", 1, 1, 2)
    for node in range(ELEMENTS + 1):
        ops.node(node, 0.0, HEIGHT * node / ELEMENTS)
        if node:
            ops.element("dispBeamColumn", node, node - 1, node, 1, 1)
    ops.fix(0, 1, 1, 1)
    ops.mass(ELEMENTS, LOAD / 9806.65, 0.0, 0.0)


def prepare(ops, analysis, *integrator):
    ops.system("ProfileSPD")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-3, 25)
    ops.algorithm("Newton")
    ops.integrator(*integrator)
    ops.analysis(analysis)


def peer():
    """The fastest solver found, a tolerance of 0.001 mm, and one call for the whole record."""
    import openseespy.opensees as ops

    record, scale = record_and_scale()
    build(ops)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(ELEMENTS, 0.0, -LOAD, 0.0)
    prepare(ops, "Static", "LoadControl", 0.0)
    assert ops.analyze(1) == 0
    ops.wipeAnalysis()
    ops.rayleigh(2 * 0.05 * math.sqrt(41756 * 9806.65 / LOAD), 0.0, 0.0, 0.0)
    ops.timeSeries("Path", 2, "-dt", record.dt, "-values", *record.acceleration.tolist(), "-factor", 1e3 * scale)
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    prepare(ops, "Transient", "Newmark", 0.5, 0.25)
    with tempfile.TemporaryDirectory() as folder:
        ops.recorder("EnvelopeNode", "-file", f"{folder}/peaks", "-node", ELEMENTS, "-dof", 1, "disp")
        assert ops.analyze(round(record.duration / STEP), STEP) == 0
        ops.wipe()
        return np.loadtxt(f"{folder}/peaks")[:2].tolist()


COMPARISONS = [
    Comparison(
        name="pier time history" + ("" if KOBE.exists() else ", simulated record"),
        peer_name="OpenSeesPy",
        ours=ours,
        peer=peer,
        tolerance=0.005,
        must=10,
        aim=25,
        repeats=3,
    )
]
