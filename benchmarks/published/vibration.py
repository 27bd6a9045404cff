"""Natural frequencies: Irvine's shallow cable, and the Hardanger Bridge beside its measurements."""

import math

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import GPa

SPINE = "spine model in OpenSeesPy 3.7.1"
MEASURED = "measured: Øiseth et al. 2010 and Petersen & Øiseth 2017, as quoted in github.com/hennindg/hardanger-oma"
UNTUNED = "The model is not tuned: its sag, sections and backstays are assumed, or borrowed from a similar bridge."


def irvine(elasticity, count=100, sag=0.005):
    """ω L √(m/H) / π of the first symmetric mode in the plane, for Irvine's λ². Span, mass and H are 1."""
    stiffness = elasticity * (1 + 8 * sag**2) / (8 * sag) ** 2
    nodes = {i: (i / count, 0, -4 * sag * i / count * (1 - i / count)) for i in range(count + 1)}
    pulls = [count * math.dist(nodes[i], nodes[i + 1]) for i in range(count)]
    ties = {i: sl.Tie(i, i + 1, axial_stiffness=stiffness, prestress=pull, mass=1) for i, pull in enumerate(pulls)}
    frame = sl.Frame(nodes=nodes, members=ties, supports={0: "pinned", count: "pinned"})
    modes = frame.solve(dict.fromkeys(range(1, count), (0, 0, -8 * sag / count))).modes(6)
    return next(
        2 * hertz
        for hertz, shape in zip(modes.frequencies, modes.shapes, strict=True)
        if shape[:, 2] @ shape[::-1, 2] > 0.2 * count
    )


def hardanger():
    backstay = sl.SideSpan(length=170, anchor_level=25.55, straight=True)
    return sl.SuspensionBridge(
        span=1310, sag=121, tower_top=125.55, cable_spacing=14.5, left=backstay, right=backstay,
        cable=sl.Cable(area=0.22, mass=1900),
        hangers=sl.Hangers(spacing=20, first=15, area=512e6 / (200 * GPa), offset=1.8),
        deck=sl.Section(youngs_modulus=210 * GPa, shear_modulus=80 * GPa,
                        area=0.6, i_vertical=0.9524, i_lateral=16.667, torsion=2.5),
        deck_mass=9020, deck_polar_mass=226_000, deck_level=0, bearings={0: "x y z rx", 1310: "y z rx"},
    )  # fmt: skip


def cases():
    for elasticity, exact in ((1, 1.04020), (10, 1.34512), (100, 2.59718)):
        yield Case(f"irvine-{elasticity}", exact, irvine(elasticity), 1e-3, "exact", "Irvine's frequency equation")
    modes = hardanger().modes(60)
    for kind, spine, measured in (
        ("lateral", (0.0507, 0.1007, 0.1753, 0.3047), (0.052, 0.105, 0.183, 0.318)),
        (
            "vertical",
            (0.1091, 0.1410, 0.1976, 0.2110, 0.2724, 0.3291, 0.3943),
            (0.119, 0.142, 0.206, 0.212, 0.276, 0.333, 0.401),
        ),
        ("torsion", (0.355, 0.528, 0.790), (0.374, 0.560, 0.828)),
    ):
        found = modes.frequencies[[found == kind for found in modes.kinds]]
        for number, (computed, seen) in enumerate(zip(spine, measured, strict=True)):
            name = f"hardanger-{kind}-{number + 1}"
            yield Case(name, computed, found[number], 0.02, "other program", SPINE)
            yield Case(f"{name}-measured", seen, found[number], 0.02, "published", MEASURED, UNTUNED)
