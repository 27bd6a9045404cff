"""Y = K / σ√(πa) at the deepest point of a surface crack in a round bar, solved in 3-D."""

import math

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import mm

SOURCE = "independent high-order FE solution, good to about 0.5 %"
TABLE = {  # (aspect, a/D): Y in tension and in bending
    (0, 0.05): (1.051, 0.984),
    (0, 0.5): (2.569, 1.192),
    (0.5, 0.1): (0.905, 0.788),
    (0.5, 0.4): (1.551, 0.841),
    (1, 0.05): (0.664, 0.618),
    (1, 0.5): (1.251, 0.547),
    ("arc", 0.35): (1.201, 0.702),
}


def solve(aspect, ratio, **load):
    return sl.WireCrack(diameter=5 * mm, depth=ratio * 5 * mm, aspect=aspect).solve(**load)


def cases():
    for (aspect, ratio), (tension, bending) in TABLE.items():
        front = solve(aspect, ratio, tension=1.0)
        yield Case(f"tension-{aspect}-{ratio}", tension, front.y_tension, 0.02, "other program", SOURCE)
        yield Case(f"bending-{aspect}-{ratio}", bending, front.y_bending, 0.02, "other program", SOURCE)

    front, scale = solve("arc", 0.2, tension=1.0), math.sqrt(math.pi * mm)
    for route, k1 in front.routes.items():
        yield Case(route.replace(" ", "-"), 0.804, k1 / scale, 0.02, "other program", SOURCE)
    source = "Forman & Shivakumar 1986, as quoted in Easigrow's library of geometry factors"
    yield Case("forman-shivakumar", 0.800, front.y_tension, 0.02, "published", source)
    source = "Shin & Cai 2004, as quoted in Easigrow's library of geometry factors"
    yield Case("shin-cai-bending", 0.739, solve(0.5, 0.2, bending=1.0).y_bending, 0.02, "published", source)
