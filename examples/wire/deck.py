"""Stress corrosion cracking of one bridge wire, after Cho & Nowak. SI units. No source gives what is assumed()."""

import spanlife as sl
from spanlife import assumed, lognormal
from spanlife.units import MPa, MPa_sqrt_m, mm, um

study = sl.CrackedWire(
    title="A cracked wire in hydrogen: an example",
    note="The paper gives no load, first crack or cracking criterion, so this does not reproduce its curves.",

    # The wire and its crack
    diameter=7 * mm,                                   # Cho & Nowak, Table 4.1
    initial_depth=assumed(0.6 * mm),
    aspect="arc",                                      # their thumbnail crack
    tension=assumed(700 * MPa),
    bending=524 * MPa,                                 # from pulling the wire straight, their section 2.1

    # The steel
    yield_stress=assumed(1500 * MPa),
    tensile_strength=assumed(1750 * MPa),
    hardening_exponent=assumed(10, "only for the elastic-plastic K"),
    toughness=assumed(lognormal(mean=62.2 * MPa_sqrt_m, sd=6.2 * MPa_sqrt_m), "mean from Table 4.1"),
    # Their critical depth was measured at the wires' breaking stress, not in service. To use it all the same:
    # critical_depth=lognormal(mean=0.385 * mm, sd=0.127 * mm), with a shallower crack and a lower threshold

    # Hydrogen
    diffusivity=assumed(lognormal(median=4.586e-10, sigma=0.3), "median from Table 4.1; drawn wire may be far slower"),
    molar_volume=2000 * mm**3,                         # Table 4.1
    temperature=293,
    threshold=assumed(28 * MPa_sqrt_m, "at the reference content"),
    critical_distance=assumed(10 * um),
    content=assumed(1, "over the reference content"),

    # The table of times to failure
    tensions=[400 * MPa, 550 * MPa, 700 * MPa, 850 * MPa, 1000 * MPa],
    contents=[0.75, 1, 2, 4],

    # The cable, and the target for one wire
    wires=[36, 64, 128],
    correlation=assumed(0.5),
    target_index=assumed(3.5),
)  # fmt: skip
