"""Elastic-plastic J: small-scale yielding, the opening of a blunting tip, and fully plastic h1 factors."""

import math

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import GPa, MPa, MPa_sqrt_m

IRON = sl.ElasticPlastic(youngs_modulus=207 * GPa, poisson=0.3, yield_stress=250 * MPa, exponent=5)
H1 = {"centre": {1: 2.212, 3: 2.24, 10: 1.65}, "edge": {2: 5.13, 5: 4.49, 10: 3.02}}


def yielding_tip(k1, radius, **sizes):
    supports = [sl.Fix("ligament", "y"), sl.Fix("rim", "x y", sl.k_field(IRON, k1=k1))]
    mesh = sl.geometry.crack_tip(radius=radius, growth=0.4, **sizes)
    state = sl.Solid(mesh=mesh, material=IRON, kind="plane strain", supports=supports).solve(steps=[0.1, 0.4, 1])
    return state.stress_intensity(tip=(0, 0))


def h1(crack, exponent):
    """Far above yield, and with no change of volume, the material is the pure power law ε/ε0 = (σ/σ0)^n."""
    depth = 0.5 if crack == "centre" else 0.25
    ligament, strain = 1 - depth, 1e-6
    if crack == "centre":
        limit, held = 2 * ligament / math.sqrt(3), "left"
    else:
        limit, held = 1.455 * (math.hypot(ligament, depth) - depth), "corner"
    hardening = {"yield_stress": 1, "exponent": exponent} if exponent > 1 else {"yield_stress": 0.01 / strain}
    steel = sl.ElasticPlastic(youngs_modulus=1 / strain, poisson=0.4999, **hardening)
    overload = 300 ** (1 / exponent)
    solid = sl.Solid(
        mesh=sl.geometry.cracked_strip(width=1, height=3, depth=depth, refinement=1),
        material=steel,
        kind="plane strain",
        supports=[sl.Fix("ligament", "y"), sl.Fix(held, "x")],
        loads=[sl.Traction("top", (0, overload * limit))],
    )
    j = solid.solve(steps=1).stress_intensity(tip=(depth, 0)).j
    return j / (strain * ligament * depth * overload ** (exponent + 1))


def cases():
    k1 = 89.2 * MPa_sqrt_m
    elastic_j = k1**2 / IRON.crack_modulus()
    tip = yielding_tip(k1, radius=1.0, tip_size=2e-6)
    yield Case("small-scale-yielding", elastic_j, tip.j, 0.01, "exact", "J = K²/E' under a remote K field")
    notch = yielding_tip(k1, radius=0.15, tip_size=2e-6, root_radius=5e-6)
    source = "Krom et al. 1999, J. Mech. Phys. Solids 47, 971: the notch opens to 4.7 times its 10 µm (finite strain)"
    yield Case("notch-opening", 4.7, 1 + notch.ctod / 10e-6, 0.07, "published", source)
    for crack, row in H1.items():
        for exponent, factor in row.items():
            source = "independent high-order FE solution, good to about 0.7 %"
            yield Case(f"h1-{crack}-n{exponent}", factor, h1(crack, exponent), 0.03, "other program", source)
