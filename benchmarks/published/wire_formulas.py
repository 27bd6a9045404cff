"""The handbook formulas and the two failure assessment diagrams, beside independent evaluations of them."""

import math

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import MPa, MPa_sqrt_m, mm


def cases():
    for formula, load, ratio, factor in [
        ("forman-shivakumar", "tension", 0.2, 0.800),
        ("forman-shivakumar", "bending", 0.4, 0.723),
        ("he", "tension", 0.3, 0.915),
    ]:
        depth = ratio * 5 * mm
        computed = sl.handbook_k(formula, diameter=5 * mm, depth=depth, **{load: 1.0}) / math.sqrt(math.pi * depth)
        yield Case(f"{formula}-{load}", factor, computed, 1e-3, "other program", "the formula, evaluated separately")

    # Cho & Nowak: a 7 mm wire with 524 MPa of bending reaches 62.2 MPa√m at a/D = 0.22.
    broken = sl.handbook_k("forman-shivakumar", diameter=7 * mm, depth=1.54 * mm, tension=693 * MPa, bending=524 * MPa)
    source = "Cho & Nowak's toughness and depth, with the tension recomputed from them"
    yield Case("cho-nowak-toughness", 62.2, broken / MPa_sqrt_m, 1e-3, "other program", source)

    steel = {"yield_stress": 1500 * MPa, "tensile_strength": 1770 * MPa}
    for kind, value in {"he": 0.8106, "option 1": 0.8495}.items():
        computed = sl.AssessmentDiagram(kind=kind, **steel).curve(0.8)
        name = f"diagram-{kind.replace(' ', '-')}"
        yield Case(name, value, computed, 1e-4, "other program", "the curve at L = 0.8, evaluated separately")

    for depth, strength in {0.5: 1495.5, 1.0: 1269.1}.items():
        unit = sl.handbook_k("he", diameter=5 * mm, depth=depth * mm, tension=1.0)
        computed = sl.AssessmentDiagram(kind="he", **steel).strength(toughness=67.5 * MPa_sqrt_m, k_per_stress=unit)
        source = "He, Chen & Gu, eqs 11 to 14, solved separately"
        yield Case(f"he-strength-{depth}mm", strength, computed / MPa, 1e-4, "other program", source)
