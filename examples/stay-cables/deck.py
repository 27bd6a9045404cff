"""The 56 stays of the railway bridge in He, Chen & Gu. SI units. No source gives what is assumed()."""

import math

import spanlife as sl
from spanlife import assumed, lognormal, normal
from spanlife.units import GPa, MPa, MPa_sqrt_m, kN, mm, tonne

# Table 1. Its areas are 16 % larger than its wires; the wires are used here.
wires = [258] * 4 + [222] * 4 + [186] * 12 + [222] * 4 + [258] * 4
positions = sorted(tower + side * (16 + 8 * i) for tower in (195, 445) for side in (-1, 1) for i in range(14))
concrete = {"youngs_modulus": 35 * GPa, "shear_modulus": 14.6 * GPa}

bridge = sl.CableStayedBridge(
    spans=assumed([195, 250, 195], "640 m in all"),
    bearings=assumed(dict.fromkeys((0, 35, 70, 445, 570, 605, 640), "y z rx") | {195: "x y z rx"}),
    deck=assumed(sl.Section(**concrete, area=11, i_vertical=19, i_lateral=170, torsion=38)),
    deck_mass=assumed(40 * tonne, "with the track"),
    deck_level=105,  # where the paper's wind profile gives its 38.6 m/s
    tower_top=179.5,
    towers=assumed(sl.Towers(section=sl.Section(**concrete, area=20, i_vertical=120, i_lateral=60, torsion=100),
                             base_level=0, mass=50 * tonne)),
    cable_spacing=14.5,
    stays=sl.Stays(
        positions=assumed(positions, "8 m apart"),
        areas=[count * math.pi / 4 * (6 * mm) ** 2 for count in wires * 2],
        anchor_spacing=assumed(2.0),
        youngs_modulus=210 * GPa,
    ),
)  # fmt: skip

study = sl.StayCables(
    title="Stay cables after He, Chen & Gu: an example",
    note="This is no assessment of the real bridge: its layout and many of its inputs are assumed.",
    bridge=bridge,
    wire=sl.StayWire(
        diameter=6 * mm,
        strength=assumed(lognormal(mean=1860 * MPa, sd=130 * MPa), "the mean is the paper's"),
        toughness=assumed(lognormal(median=67.5 * MPa_sqrt_m, sigma=0.1), "the median is the paper's"),
        scatter=assumed(0.02),
    ),
    corrosion=sl.StayCorrosion(
        sheath_years=assumed(lognormal(median=8, sigma=0.25)),
        zinc_years=assumed(2.0),
        current=assumed(lognormal(median=80.79, sigma=0.4), "the median is the paper's"),
        stress_factor=assumed(1.002),
        radial_decay=assumed(100 * mm),
        around_decay=assumed(400 * mm),
    ),
    fatigue=sl.CorrosionFatigue(
        cycles_per_year=assumed(lognormal(median=1000, sigma=0.5), "meetings of two full trains"),
        fracture_stress=assumed(3000 * MPa),
        concentration=assumed(2.1),
    ),
    train=sl.Train(axle_load=normal(mean=140 * kN, sd=14 * kN), axles=assumed(24), length=assumed(114.0)),
    wind=sl.Wind(speed=26.5),
    deck_depth=3.5,
    tower_width=assumed(6.0),
    dynamic_factor=assumed(2.0),
    target=sl.Target(index=assumed(4.7), period="annual"),
)
