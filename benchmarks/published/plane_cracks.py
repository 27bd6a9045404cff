"""Y = K / σ√(πa) for edge, centre, penny and ring cracks in a strip or bar three widths long on each side."""

import math

import numpy as np

import spanlife as sl
from spanlife.benchmark import Case

STEEL = sl.Elastic(youngs_modulus=207e9, poisson=0.3)
SOURCE = "independent high-order FE solution, good to about 0.1 %"
TABLE = {
    "edge-tension": {0.05: 1.140, 0.2: 1.367, 0.5: 2.825, 0.6: 4.033},
    "edge-bending": {0.05: 1.071, 0.3: 1.124, 0.6: 1.914},
    "centre": {0.05: 1.001, 0.3: 1.058, 0.6: 1.303},
    "penny": {0.05: 0.637, 0.4: 0.660, 0.6: 0.729},
    "ring": {0.05: 1.151, 0.3: 1.393, 0.6: 2.514},
}


def solve(crack, depth, height=3.0, load=None):
    mesh = sl.geometry.cracked_strip(width=1, height=height, depth=depth, side="right" if crack == "ring" else "left")
    supports = [sl.Fix("ligament", "y")]
    if crack not in ("penny", "ring"):
        supports.append(sl.Fix("left" if crack == "centre" else "corner", "x"))
    pull = (lambda at: np.outer(1 - 2 * at[:, 0], (0, 1))) if crack == "edge-bending" else (0, 1)
    kind = "axisymmetric" if crack in ("penny", "ring") else "plane strain"
    solid = sl.Solid(mesh=mesh, material=STEEL, kind=kind, supports=supports, loads=[load or sl.Traction("top", pull)])
    return solid.solve().stress_intensity(tip=(1 - depth if crack == "ring" else depth, 0))


def slanted(half_length):
    """Y in modes I and II for a crack at 45° in a plate of half-width 1, twice as high as wide."""
    solid = sl.Solid(
        mesh=sl.geometry.cracked_plate(width=2, height=4, length=2 * half_length, degrees=45),
        material=STEEL,
        kind="plane strain",
        supports=[sl.Fix("corner", "x y"), sl.Fix("roller", "y")],
        loads=[sl.Traction("top", (0, 1)), sl.Traction("bottom", (0, -1))],
    )
    tip = solid.solve().stress_intensity(tip=np.full(2, half_length / math.sqrt(2)))
    return np.array([tip.k1, tip.k2]) / math.sqrt(math.pi * half_length)


def cases():
    for crack, row in TABLE.items():
        for depth, factor in row.items():
            computed = solve(crack, depth).k1 / math.sqrt(math.pi * depth)
            yield Case(f"{crack}-{depth}", factor, computed, 0.005, "other program", SOURCE)

    for route, k1 in solve("edge-tension", 0.3).routes.items():
        yield Case(route.replace(" ", "-"), 1.660, k1 / math.sqrt(math.pi * 0.3), 0.02, "other program", SOURCE)

    for mode, small, large, expected in zip((1, 2), slanted(0.02), slanted(0.5), (0.612, 0.546), strict=True):
        yield Case(f"slanted-small-k{mode}", 0.5, small, 0.01, "exact", "slanted crack in an infinite plate")
        yield Case(f"slanted-large-k{mode}", expected, large, 0.01, "other program", SOURCE)

    square = solve("centre", 0.5, height=1).k1 / math.sqrt(math.pi * 0.5)
    source = "Abaqus Benchmarks Guide, NAFEMS R0020 test 1.1, fine mesh (the NAFEMS target is 1.325)"
    yield Case("square-plate", 1.334, square, 0.005, "other program", source)

    pressed = solve("penny", 0.02, load=sl.Pressure("face", 1.0)).k1 / math.sqrt(math.pi * 0.02)
    yield Case("pressed-penny", 2 / math.pi, pressed, 0.005, "exact", "penny crack in an infinite body, Y = 2/π")
