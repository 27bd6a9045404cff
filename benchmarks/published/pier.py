"""The pier of Patel et al., with stated loads and hoops, beside OpenSees; and two columns tested in a laboratory."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

import spanlife as sl
from spanlife.benchmark import Case

mm, kN, MPa = sl.units.mm, sl.units.kN, sl.units.MPa
OPENSEES = "OpenSeesPy 3.7.1.2, with the same fibres, elements and steps"

steel = sl.Hysteretic(points=[(0.002315, 463 * MPa), (0.05, 600 * MPa), (0.10, 650 * MPa)])
pier = sl.Pier(
    diameter=914.4 * mm,
    height=4.3,
    axial_load=1300 * kN,
    concrete_strength=33.8 * MPa,
    clear_cover=40 * mm,
    bars=sl.Bars(count=12, diameter=29 * mm, steel=steel),
    hoops=sl.Hoops(diameter=12.7 * mm, spacing=305 * mm, yield_stress=463 * MPa),
    mesh=43,
)


def cases():
    yield Case("period-s", 0.354, pier.period, 0.005, "other program", OPENSEES)
    push = pier.pushover(drift=0.02, step=0.25 * mm)
    for percent, shear in ((0.1, 168.9), (0.25, 246.5), (0.5, 326.8), (1, 394.8), (2, 261)):
        computed = np.interp(percent / 100 * pier.height, push.displacement, push.shear) / kN
        yield Case(
            f"shear-kN-at-{percent}-percent", shear, computed, 0.05 if percent > 1 else 0.005, "other program", OPENSEES
        )
    yield Case("peak-shear-kN", 398.4, push.peak_shear / kN, 0.005, "other program", OPENSEES)
    hinged, source = replace(pier, mesh="hinge").pushover(drift=0.05), "OpenSeesPy 3.7.1.2, a force-based hinge element"
    # The two spread the curvature above the hinge differently.
    yield Case("hinge-peak-shear-kN", 383.8, hinged.peak_shear / kN, 0.01, "other program", source)
    yield Case("hinge-crushing-mm", 125, hinged.events["crushing"] / mm, 0.05, "other program", source)
    if folder := os.environ.get("SPANLIFE_TEST_DATA"):
        yield from time_histories(Path(folder) / "ground-motions")
        yield from column_tests(Path(folder) / "columns")


def time_histories(folder):
    """At full scale the core crushes, and the answer depends on the path of the iteration."""
    for name, peaks in (
        ("RSN753_LOMAP_CLS000", (38.08, 82.66)),
        ("NIS090", (25.09, 74.72)),
        ("RIO270", (13.81, 104.11)),
    ):
        record = sl.read_ground_motion(folder / f"{name}.AT2")
        for scale, peak, tolerance in zip((0.5, 1), peaks, (0.005, 0.05), strict=True):
            computed = pier.shake(record, scale=scale).peak_displacement / mm
            yield Case(f"peak-mm-{name[:6]}-x{scale}", peak, computed, tolerance, "other program", OPENSEES)


def column_tests(folder):
    """Each test's own displacement history. The model has no bar slip or shear deformation, hence the 10 %."""
    for name in ("lehman_415", "nist_full_scale_flexure"):
        test = json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))
        fy = test["fyl"] * MPa
        fu = test["fsul"] * MPa or 1.4 * fy
        law = sl.Hysteretic(points=[(fy / 200e9, fy), (0.05, fy + 0.73 * (fu - fy)), (0.10, fu)])
        column = sl.Pier(
            diameter=test["Diameter"] * mm,
            height=test["L_Inflection"] * mm,
            axial_load=test["AxLoad"] * kN,
            concrete_strength=test["fpc"] * MPa,
            clear_cover=(test["cc"] - test["dsp"] / 2) * mm,
            bars=sl.Bars(count=int(test["nlb"]), diameter=test["dlb"] * mm, steel=law),
            hoops=sl.Hoops(
                diameter=test["dsp"] * mm, spacing=test["s"] * mm, yield_stress=test["fyt"] * MPa, spiral=True
            ),
        )
        loops = column.cyclic(np.array(test["data"]["disp"]) * mm)
        force = loops.shear if test["P_Delta"] == "Shear provided" else loops.base_moment / column.height
        source = f"{test['Name']}, as quoted in the PEER Structural Performance Database"
        for way, peak in (("push", max), ("pull", min)):
            label = f"{name.split('_')[0]}-{way}-kN"
            yield Case(label, peak(test["data"]["force"]), peak(force) / kN, 0.10, "published", source)
