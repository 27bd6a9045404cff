"""The main cable of the Xihoumen Bridge. SI units; a year is the bridge's age. No source gives what is assumed()."""

from pathlib import Path

import spanlife as sl
from spanlife import assumed, gumbel, logit_normal, lognormal, uniform
from spanlife.units import GPa, MPa, MPa_sqrt_m, kN, mm, tonne

here = Path(__file__).parent

# Geometry and sections: the ANSYS model at github.com/xushengyichn/xihoumen_inverse_force_estimation
bridge = sl.SuspensionBridge(
    span=1650, sag=165, tower_top=236.486, cable_spacing=31.4,
    cable=sl.Cable(area=0.4646, mass=3829.5),
    left=sl.SideSpan(length=578, anchor_level=41.5, suspended=True, cable=sl.Cable(area=0.4811, mass=3965.5)),
    right=sl.SideSpan(length=485, anchor_level=45.5, cable=sl.Cable(area=0.4701, mass=3875)),
    hangers=sl.Hangers(spacing=18, first=24, area=0.007484, youngs_modulus=140 * GPa),
    deck=sl.Section(youngs_modulus=210 * GPa, shear_modulus=78.75 * GPa,
                    area=1.09, i_vertical=2.049, i_lateral=114.8, torsion=7.5),
    deck_mass=18.9 * tonne,
    deck_level=[(-578, 41.87), (0, 56.32), (825, 66.63), (1650, 56.32)],
)  # fmt: skip

# Wire tests: Tian et al. 2021, Table 1 and section 3.1
wire = sl.Wire(
    diameter=5.25 * mm,
    stages=[
        sl.Stage(loss=0.12 * mm, strength=1785 * MPa, cov=0.01, yield_stress=1712 * MPa),
        sl.Stage(loss=0.18 * mm, strength=1763 * MPa, cov=0.02, yield_stress=1692 * MPa),
        sl.Stage(loss=0.38 * mm, strength=1689 * MPa, cov=0.03, yield_stress=1627 * MPa),
        sl.Stage(loss=0.69 * mm, strength=1575 * MPa, cov=0.05, yield_stress=1526 * MPa),
    ],
    rupture_strain=(0.0189, 0.0039),
    length_ratio=60,
    weibull_shape=72.62,
    yield_stress=assumed(1500 * MPa, "at a crack"),
)

study = sl.MainCable(
    title="Xihoumen main cable: an example",
    note="This is no assessment of the real bridge: its map is from another bridge, and many inputs are assumed.",
    bridge=bridge,
    wire=wire,
    panels=[sl.InspectedPanel(map=sl.read_inspection(here / "inspection.csv"), year=30)],  # Tian et al., Table 2
    corrosion=sl.Corrosion(
        exponent=assumed(lognormal(median=0.7, sigma=0.4), "wide: Tian et al. take 0.5, and a steady rate is 1"),
        delay=assumed(uniform(low=0, high=10), "until water gets in"),
        loss_factor=assumed(lognormal(median=1, sigma=0.08), "a map samples few wires"),
    ),
    cracks=sl.Cracks(
        share=assumed(logit_normal(median=0.25, sigma=0.4)),
        depth_factor=assumed(lognormal(median=2, sigma=0.15)),
        depth_scatter=assumed(0.3),
        toughness=assumed(lognormal(median=62.2 * MPa_sqrt_m, sigma=0.1), "median from Cho & Nowak"),
    ),
    hydrogen=sl.Hydrogen(
        content=assumed(lognormal(median=1, sigma=0.3)),
        threshold=assumed(28 * MPa_sqrt_m),
        diffusivity=assumed(5e-12),
    ),
    loads=sl.BridgeLoads(  # each year's largest; traffic and wind per metre of deck
        dead_factor=assumed(lognormal(median=1, sigma=0.04)),
        traffic=assumed(gumbel(mean=25 * kN, sd=3.75 * kN)),
        wind=assumed(gumbel(mean=3 * kN, sd=0.8 * kN)),
        cooling=assumed(gumbel(mean=20, sd=2.5)),
    ),
    model_error=assumed(lognormal(median=1, sigma=0.05)),
    bands=assumed(4, "bands over which a broken wire regains its load"),
    evidence=assumed(
        [sl.StageCount(year=36, counts={2: 70, 3: 260, 4: 170}), sl.BrokenWires(year=36, broken=1, examined=2000)],
        "an invented later inspection",
    ),
    uninspected=sl.Uninspected(scatter=assumed(0.1), correlation_length=assumed(100)),
    plans=[
        sl.Dehumidify(year=38, cost=20, yearly_cost=0.3),
        sl.RestrictTraffic(year=38, factor=0.6, yearly_cost=2),
        sl.AddStrands(year=45, share=0.3, cost=120),
    ],
    costs=assumed(sl.Costs(failure=20_000, discount_rate=0.02, currency="million"), "invented, like the plans' costs"),
    target=sl.Target(index=5.2, period="annual"),
)
