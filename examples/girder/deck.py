"""A suspension bridge's girder as its main cables lose wires, after Cho et al. 2017. SI units.

The paper prints neither geometry nor loads, so the bridge is a model of like size. No source gives what is assumed().
"""

import spanlife as sl
from spanlife import assumed, lognormal
from spanlife.units import GPa, MPa, MPa_sqrt_m, kN, mm, tonne

concrete = {"youngs_modulus": 35 * GPa, "shear_modulus": 14.6 * GPa}
side = sl.SideSpan(length=137.5, anchor_level=50, suspended=True, hangers=10)
bridge = sl.SuspensionBridge(
    span=500, sag=50, tower_top=105, cable_spacing=20, left=side, right=side,
    cable=sl.Cable(area=0.15, mass=1200),
    hangers=sl.Hangers(spacing=12.5, first=12.5, area=0.004),
    deck=sl.Section(youngs_modulus=210 * GPa, shear_modulus=81 * GPa, area=1, i_vertical=1.5, i_lateral=40, torsion=4),
    deck_mass=12 * tonne,
    deck_level=50,
    bearings={-137.5: "x y z rx", 0: "y z rx", 500: "y z rx", 637.5: "y z rx"},
    towers=sl.Towers(
        base_level=0,
        section=sl.Section(**concrete, area=15, i_vertical=50, i_lateral=50, torsion=60),
        cross_beam=sl.Section(**concrete, area=10, i_vertical=25, i_lateral=25, torsion=30),
    ),
)  # fmt: skip

study = sl.Girder(
    title="Girder and main cable: an example",
    note="This is no assessment of a real bridge: the model and many of its inputs are assumed.",
    bridge=assumed(bridge, "sized like the model of Cho et al."),
    # The cable. The count of wires and the toughness are the paper's.
    wires=7220,
    broken_shares=[0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9],
    wire_strength=assumed(lognormal(median=1570 * MPa, sigma=0.1)),
    area_factor=assumed(lognormal(median=1, sigma=0.03)),
    toughness=45 * MPa_sqrt_m,
    crack_depth=assumed(1 * mm),
    hydrogen=sl.HydrogenCracking(
        threshold=assumed(18 * MPa_sqrt_m), diffusivity=assumed(5e-12), yield_stress=assumed(1300 * MPa)
    ),
    # The girder. The allowable stresses are the paper's.
    depth=assumed(3.0),
    width=assumed(20.0),
    shear_area=assumed(0.06, "two webs of 10 mm"),
    allowable_tension=190 * MPa,
    allowable_shear=110 * MPa,
    tension_bias=assumed(lognormal(mean=1.1, sd=0.12)),
    shear_bias=assumed(lognormal(mean=1.1, sd=0.15)),
    model_error=assumed(lognormal(median=1, sigma=0.1)),
    # Loads per metre of deck. Traffic stands on the left half of the main span, in load case 1 only.
    traffic=assumed(30 * kN),
    wind=assumed(5 * kN),
    temperature=assumed(20, "warmer than when built"),
    target_index=assumed(2.3, "for a limit of serviceability"),
    # The forecast, the belief network and the repairs
    known_steps=6,
    share_scatter=assumed(0.1, "how well an inspection knows the broken share"),
    persistence=assumed(0.9),
    restored_indices=[3, 5],
    stress_cuts=[0.25, 0.5],
)
