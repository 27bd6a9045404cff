"""Cho & Nowak's numbers that can be recomputed, and those that cannot."""

from scipy import optimize

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import MPa, MPa_sqrt_m, hour, mm

PAPER = "Cho & Nowak, Reliability Analysis for Stress Corrosion Cracking of Suspension Bridge Wires"
CRITICAL = sl.lognormal(mean=0.385 * mm, sd=0.33 * 0.385 * mm)


def indices():
    for depth, one_step, exact in ((0, 6.299, None), (0.1, 3.616, 3.573), (0.2, 1.225, 1.655)):
        crack = sl.normal(mean=depth * mm, sd=0.2 * depth * mm) if depth else 0
        found = sl.wire_index(depth=crack, critical_depth=CRITICAL, method="one step")
        yield Case(f"eq-4.2-{depth}mm", one_step, found, 1e-3, "exact", f"eq 4.2 with the statistics of {PAPER}")
        if exact:
            found = sl.wire_index(depth=crack, critical_depth=CRITICAL)
            yield Case(f"integrated-{depth}mm", exact, found, 1e-3, "other program", "independent quadrature")


def saturation():
    history = sl.HydrogenDiffusion(
        mesh=sl.geometry.disc(radius=3.5 * mm, size=0.3 * mm),
        diffusivity=4.586e-10,
        boundaries=[sl.Concentration("rim", 1)],
    ).solve([0.454 * (3.5 * mm) ** 2 / 4.586e-10])
    name = f"wire-filled-after-{history.times[0] / hour:.1f}-hours"
    yield Case(name, 0.95, history.mean[0], 1e-3, "exact", "Crank's series, with the paper's diffusivity")


def critical_depth():
    def excess(depth):
        k = sl.handbook_k("forman-shivakumar", diameter=7 * mm, depth=depth, tension=700 * MPa, bending=524 * MPa)
        return k - 62.2 * MPa_sqrt_m

    depth = optimize.brentq(excess, 0.1 * mm, 3 * mm)
    yield Case("critical-depth", 1.528 * mm, depth, 1e-3, "other program", "Forman & Shivakumar's K at 700 MPa")
    reason = "The paper does not print its tension; ours is an assumed 700 MPa."
    yield Case("critical-depth-ratio", 0.22, depth / (7 * mm), 0.05, "published", f"{PAPER}, section 2.1", reason)
    reason = "Theirs is a statistic of wires tested to their breaking stress; ours is under 700 MPa in service."
    yield Case("mean-critical-depth", 0.385 * mm, depth, 0.05, "published", f"{PAPER}, section 4.2.1", reason)


def cases():
    yield from indices()
    yield from saturation()
    yield from critical_depth()
