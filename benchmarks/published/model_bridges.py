"""Two model bridges, member by member: a suspension bridge on flexible towers, and a stayed one that loses a stay."""

import math

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import MN, GPa, kN

OPENSEES = "OpenSeesPy 3.7.1"


def section(moduli, area, torsion, i_vertical, i_lateral):
    sizes = {"area": area, "torsion": torsion, "i_vertical": i_vertical, "i_lateral": i_lateral}
    return sl.Section(youngs_modulus=moduli[0] * GPa, shear_modulus=moduli[1] * GPa, **sizes)


def cable_level(x):
    """Parabolas of curvature 0.0016 /m through the anchors and the tower tops."""
    (start, low), (end, high) = (
        ((0, 50), (137.5, 105))
        if x <= 137.5
        else ((137.5, 105), (637.5, 105))
        if x <= 637.5
        else ((637.5, 105), (775, 50))
    )
    return low + (high - low) * (x - start) / (end - start) - 0.0008 * (x - start) * (end - x)


def suspension_bridge():
    """The frame of 461 nodes, its dead loads, and its live loads."""
    steel, concrete = (210, 81), (35, 14.6)
    deck, arm = section(steel, 1, 4, 1.5, 40), section(steel, 1, 4, 4, 4)
    leg, cross = section(concrete, 15, 60, 50, 50), section(concrete, 10, 30, 25, 25)
    nodes = {f"deck {i}": (6.25 * i, 0, 50) for i in range(125)}
    members = {f"deck {i}": sl.Beam(f"deck {i}", f"deck {i + 1}", section=deck) for i in range(124)}
    supports, dead = {"deck 0": "x y z rx"} | {f"deck {i}": "y z rx" for i in (22, 102, 124)}, {}
    for y in (-10, 10):
        bands = [f"band {y} {i}" for i in range(63)]
        for i, band in enumerate(bands):
            x = 12.5 * i
            nodes[band] = (x, y, cable_level(x))
            if i:
                force = 44.145 * MN * math.dist(nodes[bands[i - 1]], nodes[band]) / 12.5
                members[f"cable {y} {i - 1}"] = sl.Tie(bands[i - 1], band, axial_stiffness=30e9, prestress=force)
            if i in (0, 62):
                supports[band] = "pinned"
            elif i in (11, 51):
                legs = [*(f"leg {y} {i} {j}" for j in range(22)), band]
                nodes |= {legs[j]: (x, y, 105 * j / 22) for j in range(22)}
                members |= {legs[j]: sl.Beam(legs[j], legs[j + 1], section=leg) for j in range(22)}
                supports[legs[0]] = "fixed"
                for j in (9, 22):
                    nodes[f"middle {i} {j}"] = (x, 0, 105 * j / 22)
                    members[f"cross {y} {i} {j}"] = sl.Beam(legs[j], f"middle {i} {j}", section=cross)
            else:
                foot = f"foot {y} {i}"
                nodes[foot], dead[foot], dead[band] = (x, y, 50), (0, 0, -735.75 * kN), (0, 0, -147.15 * kN)
                members[f"arm {y} {i}"] = sl.Beam(f"deck {2 * i}", foot, section=arm)
                members[f"hanger {y} {i}"] = sl.Tie(foot, band, axial_stiffness=0.8e9, prestress=735.75 * kN)
    live = {f"deck {i}": (0, 31.25 * kN, -187.5 * kN * (i <= 62)) for i in range(23, 102)}
    return sl.Frame(nodes=nodes, members=members, supports=supports), dead, live


def stayed_bridge():
    """A plane frame with twelve stays, and its loads."""
    girder, tower = section((200, 80), 1, 2, 2, 200), section((35, 15), 10, 20, 20, 200)
    nodes = {i: (5 * i, 0, 0) for i in range(81)}
    members = {i: sl.Beam(i, i + 1, section=girder) for i in range(80)}
    supports = dict.fromkeys(nodes, "y rx") | {0: "x y z rx"} | dict.fromkeys((20, 60, 80), "y z rx")
    for x, sign in ((100, 1), (300, -1)):
        legs = [f"tower {x} {j}" for j in range(9)]
        nodes |= {legs[j]: (x, 0, -20 + 8.75 * j) for j in range(9)}
        members |= {legs[j]: sl.Beam(legs[j], legs[j + 1], section=tower) for j in range(8)}
        supports[legs[0]] = "fixed"
        for offset in (-100, -60, -30, 30, 60, 90):
            foot, force = x + sign * offset, 4.5 * MN * math.hypot(offset, 50) / 50
            members[f"stay {foot}"] = sl.Tie(legs[8], foot // 5, axial_stiffness=200 * GPa * 0.015, prestress=force)
    return sl.Frame(nodes=nodes, members=members, supports=supports), dict.fromkeys(range(1, 80), (0, 0, -750 * kN))


def cases():
    frame, dead, live = suspension_bridge()
    pose = frame.solve(dead | live)
    for name, reference, computed in (
        ("quarter-span", -0.8329, pose.displacement("deck 42")[2]),
        ("midspan", -0.3274, pose.displacement("deck 62")[2]),
        ("three-quarter-span", 0.3666, pose.displacement("deck 82")[2]),
        ("midspan-sideways", 0.1453, pose.displacement("deck 62")[1]),
        ("tower-top", 0.0578, pose.displacement("band -10 11")[0]),
        ("cable-tension", 52.503 * MN, pose.tension("cable -10 11")),
    ):
        yield Case(f"suspension-{name}", reference, computed, 0.005, "other program", OPENSEES)
    frame, loads = stayed_bridge()
    for name, lost, forces, rise, lean in (
        ("intact", {}, {0: 8.484, 70: 5.368, 190: 8.854}, 0.1209, -0.0633),
        ("lost-stay", {"stay 190": 0}, {0: 6.305, 130: 6.461, 160: 10.222}, -0.0204, -0.1542),
    ):
        pose = frame.solve(loads, area_factors=lost)
        for x, force in forces.items():
            yield Case(f"{name}-stay-{x}", force * MN, pose.tension(f"stay {x}"), 0.005, "other program", OPENSEES)
        yield Case(f"{name}-midspan", rise, pose.displacement(40)[2], 0.005, "other program", OPENSEES)
        yield Case(f"{name}-tower-top", lean, pose.displacement("tower 100 8")[0], 0.005, "other program", OPENSEES)
