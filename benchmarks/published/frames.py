"""Elastic catenaries and beams in large rotation."""

import math

import spanlife as sl
from spanlife.benchmark import Case

OPENSEES = "OpenSeesPy 3.7.1"


def point_load():
    """The cable of Jayaraman & Knudson: the movement of its joint under 35,586 N."""
    cable = {"axial_stiffness": 131e9 * 548.4e-6, "weight": 46.12}
    frame = sl.Frame(
        nodes={"left": (0, 0, 0), "joint": (121.92, 0, -29), "right": (304.8, 0, 0)},
        members={
            "short": sl.Catenary("left", "joint", unstressed_length=125.847, **cable),
            "long": sl.Catenary("joint", "right", unstressed_length=186.855, **cable),
        },
        supports={"left": "pinned", "right": "pinned"},
    )
    loaded = frame.solve({"joint": (0, 0, -35_586)})
    x, _, z = loaded.displacement("joint") - frame.solve().displacement("joint")
    yield Case("point-load-x", -0.85934, x, 1e-4, "other program", OPENSEES)
    yield Case("point-load-z", -5.62553, z, 2e-5, "other program", OPENSEES)
    yield Case("point-load-pull", 89_444.03, loaded.reaction("right")[0], 1e-6, "other program", OPENSEES)


def heated_cables():
    cable = {"axial_stiffness": 3e7, "weight": 1, "expansion": 6.5e-6}
    for span, pull in ((0.02, 8.7479e-4), (40, 9.172080), (80, 504.1037), (100, 4_258_491)):
        pose = sl.Frame(
            nodes={"low": (0, 0, 0), "high": (span, 0, 60)},
            members={"cable": sl.Catenary("low", "high", unstressed_length=100, **cable)},
            supports={"low": "pinned", "high": "pinned"},
        ).solve(temperature=100)
        yield Case(f"heated-span-{span:g}", pull, pose.reaction("high")[0], 1e-5, "other program", OPENSEES)
    pose = sl.Frame(
        nodes={"a": (0, 0, 90), "joint": (15, 0, 40), "b": (30, 60, 30)},
        members={end: sl.Catenary(end, "joint", unstressed_length=50, **cable) for end in "ab"},
        supports={"a": "pinned", "b": "pinned", "joint": "y"},
    ).solve(temperature=100)
    x, _, z = pose.displacement("joint")
    yield Case("heated-3d-x", 8.58693, x, 1e-5, "published", "OpenSees wiki, CatenaryCableElement")
    yield Case("heated-3d-z", 2.82578, z, 1e-5, "published", "OpenSees wiki, CatenaryCableElement")


def cantilever(points, load, area=1.0):
    """The movement of the tip of a beam of unit square section."""
    square = sl.Section(
        youngs_modulus=1e7, shear_modulus=5e6, area=area, i_vertical=1 / 12, i_lateral=1 / 12, torsion=1 / 6
    )
    tip = len(points) - 1
    beams = {i: sl.Beam(i, i + 1, section=square) for i in range(tip)}
    frame = sl.Frame(nodes=dict(enumerate(points)), members=beams, supports={0: "fixed"})
    return frame.solve({tip: (0, 0, load)}).displacement(tip)


def large_rotations():
    arc = [(100 * math.sin(i * math.pi / 256), 100 - 100 * math.cos(i * math.pi / 256), 0) for i in range(65)]
    tip = cantilever(arc, 600)
    for axis, reference, computed in zip("xyz", (-23.559, -13.604, 53.473), tip, strict=True):
        yield Case(f"bend-45-{axis}", reference, computed, 0.005, "other program", f"{OPENSEES}, 64 elements")
    yield Case("bend-45-rise", 53.4, tip[2], 0.005, "published", "Bathe & Bolourchi 1979, as quoted in OpenFAST")
    for load, shortening, deflection in ((1, 0.05643, 0.30172), (10, 0.55500, 0.81061)):
        x, _, z = cantilever([(i / 40, 0, 0) for i in range(41)], load * 1e7 / 12, area=1e5)
        yield Case(f"elastica-{load}-shortening", shortening, -x, 5e-4, "exact", "the elastica, by shooting")
        yield Case(f"elastica-{load}-deflection", deflection, z, 5e-4, "exact", "the elastica, by shooting")


def cases():
    yield from point_load()
    yield from heated_cables()
    yield from large_rotations()
