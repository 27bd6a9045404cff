"""Permeation through a slab with traps, and a sealed element whose traps are made by plastic strain."""

import math

import numpy as np

import spanlife as sl
from spanlife.benchmark import Case

HEIGHT = 0.02
TIMES = np.linspace(0, 5, 101)
TMAP = "TMAP8, verification case ver-1d"


def permeate(trap, upstream, times):
    """The outflow of an empty unit slab over its final value, and the time lag by the last of `times`."""
    history = sl.HydrogenDiffusion(
        mesh=sl.geometry.rectangle(width=1, height=HEIGHT, size=HEIGHT),
        diffusivity=1,
        traps=[trap],
        boundaries=[sl.Concentration("left", upstream), sl.Concentration("right", 0)],
    ).solve(times)
    outflow = history.outflow("right") / (upstream * HEIGHT)
    return outflow, times[0] + np.trapezoid(1 - outflow, times)


def lag(a, b):
    """McNabb and Foster's time lag, for A = k N / p and B = k C / p."""
    return 1 / 6 + a / (2 * b) + a / b**2 - a / b**3 * (1 + b) * math.log1p(b)


def permeation():
    sites = math.exp(20e3 / (8.314462618 * 293))  # so that K / N_L = k / p = 1
    outflow, delay = permeate(sl.OrianiTrap(density=5, binding_energy=20e3, lattice_sites=sites), 1, TIMES)
    yield Case("oriani-time-lag", lag(5, 1), delay, 0.01, "exact", "McNabb and Foster's time lag")
    yield Case("oriani-outflow-0.5", 0.302, np.interp(0.5, TIMES, outflow), 0.01, "other program", "FESTIM 1.4")
    yield Case("oriani-outflow-1", 0.803, np.interp(1, TIMES, outflow), 0.01, "other program", "FESTIM 1.4")
    _, delay = permeate(sl.McNabbFosterTrap(density=5, capture=10, release=10), 1, 2 * TIMES)
    yield Case("slow-traps-time-lag", lag(5, 1), delay, 0.01, "exact", "McNabb and Foster's time lag")

    shallow = sl.McNabbFosterTrap(density=0.1, capture=1e15, release=1e13 * math.exp(-0.1))
    outflow, _ = permeate(shallow, 1e-4, [1, 2, 3])
    for time, reference, found in zip((1, 2, 3), (0.1937, 0.6168, 0.8311), outflow, strict=True):
        yield Case(f"shallow-traps-{time}s", reference, found, 0.01, "other program", f"finite volumes, for {TMAP}")
    deep = sl.McNabbFosterTrap(density=0.1, capture=1e15, release=1e13 * math.exp(-10))
    _, delay = permeate(deep, 1e-4, np.arange(300, 620, 2))
    ratio = deep.capture / deep.release
    yield Case("deep-traps-time-lag", lag(0.1 * ratio, 1e-4 * ratio), delay, 0.01, "exact", f"time lag, for {TMAP}")


def strained_element():
    strains = (0.01, 0.03, 0.05)
    history = sl.HydrogenDiffusion(
        mesh=sl.geometry.rectangle(width=1e-3, height=1e-3, size=1e-3),
        diffusivity=1.27e-8,
        temperature=300,
        initial=2.08e21,
        traps=[sl.OrianiTrap(density=sl.iron_trap_density, binding_energy=60e3, lattice_sites=5.1e29)],
        plastic_strain={0: 0, 1: 1},
    ).solve([0, *strains, 0.8])
    shares = history.at([(0, 0)]) / history.at([(0, 0)], "total")
    source = "Oriani's equilibrium, for the element of Krom et al. 1999"
    for strain, reference, found in zip(strains, (0.6160, 0.3531, 0.0533), shares[1:4, 0], strict=True):
        yield Case(f"lattice-share-at-strain-{strain}", reference, found, 0.005, "exact", source)
    yield Case("hydrogen-kept-at-strain-0.8", 1, history.inventory[-1] / history.inventory[0], 1e-10, "exact", source)


def cases():
    yield from permeation()
    yield from strained_element()
