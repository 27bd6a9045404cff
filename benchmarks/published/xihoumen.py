"""The Xihoumen Bridge under 30 kN/m on its main span, and its natural frequencies.

Geometry and sections: the ANSYS model at github.com/xushengyichn/xihoumen_inverse_force_estimation.
"""

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import MN, GPa, kN, tonne

SPINE = "spine model in OpenSeesPy 3.7.1"
SAGGING = (
    "The reference model gives no sag for the south backstay, so it is read as one straight bar. "
    "A real backstay sags under its own weight, which makes it softer."
)


def xihoumen(straight):
    return sl.SuspensionBridge(
        span=1650, sag=165, tower_top=236.486, cable_spacing=31.4,
        cable=sl.Cable(area=0.4646, mass=3829.5),
        left=sl.SideSpan(length=578, anchor_level=41.5, suspended=True, cable=sl.Cable(area=0.4811, mass=3965.5)),
        right=sl.SideSpan(length=485, anchor_level=45.5, straight=straight, cable=sl.Cable(area=0.4701, mass=3875)),
        hangers=sl.Hangers(spacing=18, first=24, area=0.007484, youngs_modulus=140 * GPa),
        deck=sl.Section(youngs_modulus=210 * GPa, shear_modulus=78.75 * GPa,
                        area=1.09, i_vertical=2.049, i_lateral=114.8, torsion=7.5),
        deck_mass=18.9 * tonne, deck_polar_mass=1.6e6,
        deck_level=[(-578, 41.87), (0, 56.32), (825, 66.63), (1650, 56.32)],
    )  # fmt: skip


def cases():
    bridge = xihoumen(straight=True)
    pose, panel = bridge.solve(traffic=30 * kN), bridge.panel_at(1)
    yield Case("dead-pull", 270.99 * MN, bridge.horizontal_force, 0.02, "other program", SPINE)
    yield Case("dead-tension", 291.28 * MN, panel.force(bridge.solve()), 0.02, "other program", SPINE)
    yield Case("loaded-tension", 320.50 * MN, panel.force(pose), 0.02, "other program", SPINE)
    for x, rise in ((-276, 1.567), (420, -1.674), (834, -2.192), (1230, -1.619)):
        yield Case(f"deck-at-{x}", rise, pose.displacement(bridge.deck_node(x))[2], 0.02, "other program", SPINE)
    bridge = xihoumen(straight=False)
    rise = bridge.solve(traffic=30 * kN).displacement(bridge.deck_node(834))[2]
    yield Case("deck-at-834-sagging-backstay", -2.192, rise, 0.02, "other program", SPINE, SAGGING)
    # The reference model's mass matrix holds 19.8 t/m of deck, though its cable force carries 18.9.
    modes = xihoumen(straight=True).modes(40, added_mass=0.9 * tonne)
    for kinds, references in (
        (("lateral",), (0.0474, 0.1050, 0.1792)),
        (("vertical", "lengthwise"), (0.0775, 0.0984, 0.1107, 0.1307, 0.1761, 0.1797, 0.2256, 0.2548, 0.2693)),
        (("torsion",), (0.220, 0.256)),
    ):
        found = [hertz for hertz, kind in zip(modes.frequencies, modes.kinds, strict=True) if kind in kinds]
        for number, reference in enumerate(references):
            yield Case(f"{kinds[0]}-mode-{number + 1}", reference, found[number], 0.02, "other program", SPINE)
