"""The main cables of the Forth Road Bridge, opened in September 1964. SI units; a year is the bridge's age.

What is not assumed() was published; docs/forth.md gives the sources.
"""

from pathlib import Path

import spanlife as sl
from spanlife import assumed, gumbel, logit_normal, lognormal, uniform
from spanlife.units import MN, MPa, MPa_sqrt_m, mm, wppm

here = Path(__file__).parent

# The design forces in one cable of 11,618 wires. Their medians and means are published, and their scatter is not.
forces = sl.CableForces(
    area=0.2258,
    dead=assumed(lognormal(median=121.1 * MN, sigma=0.04), "the scatter"),
    live=assumed(gumbel(mean=14.2 * MN, sd=2 * MN), "the design force, taken as a year's mean largest"),
    panels=97,
    panel_length=assumed(18.29, "60 ft, unverified"),
)

wire = sl.Wire(
    diameter=4.98 * mm,
    yield_stress=1160 * MPa,  # the 0.2 % proof stress
    stages=assumed(
        [
            sl.Stage(loss=0, strength=1600 * MPa, cov=0.015),
            sl.Stage(loss=0, strength=1600 * MPa, cov=0.015),
            sl.Stage(loss=0.05 * mm, strength=1585 * MPa, cov=0.02),
            sl.Stage(loss=0.1 * mm, strength=1560 * MPa, cov=0.025),
        ],
        "the tests are not published; the nominal strength is 1,550 MPa, and little was lost with the visual stage",
    ),
    length_ratio=60,
    weibull_shape=assumed(72.62, "of the wire of Tian et al."),
)

study = sl.MainCable(
    title="Forth Road Bridge: the main cables",
    note="This is no assessment of the real bridge. Its map and wire tests are not published, and are assumed here.",
    bridge=forces,
    wire=wire,
    cables=("east", "west"),
    panels=[
        sl.InspectedPanel(
            name="the worst of ten panels",
            cable="east",  # assumed: the sources do not say which
            map=assumed(sl.read_inspection(here / "inspection.csv"), "most wires were in the later stages"),
            year=40,
            broken=37,
        ),
    ],
    uninspected=sl.Uninspected(scatter=assumed(0.3), correlation_length=assumed(100), worst_of=10),
    history=[sl.Dehumidify(year=45, drying_years=1.5)],
    evidence=[
        sl.StrengthLost(year=40, share=0.08, sd=assumed(0.02, "also quoted as 8 to 10 %")),
        sl.StrengthLost(year=44, share=0.10, sd=assumed(0.02)),
        sl.BreakCounts(counts={(42, 50.25): 93}, panels=194),  # both whole cables, August 2006 to the end of 2014
        sl.BreakCounts(counts={(42, 50.25): 12, (50.25, 50.5): 24}, panels=1, place="a tower top"),
    ],
    corrosion=sl.Corrosion(
        exponent=assumed(lognormal(median=1, sigma=0.4)),
        delay=assumed(uniform(low=10, high=34), "the life of zinc in a damp cable, after Suzumura & Nakamura"),
        loss_factor=assumed(lognormal(median=1, sigma=0.15), "a map samples few wires"),
    ),
    cracks=sl.Cracks(
        share=assumed(logit_normal(median=0.25, sigma=0.8)),
        depth_factor=assumed(lognormal(median=12, sigma=0.3), "cracks from 0.15 mm to a radius deep broke wires"),
        depth_scatter=assumed(0.6, "likewise"),
        yearly_fatigue=assumed(lognormal(median=1e-3, sigma=1.2), "wide: what broke the wires is not known"),
        toughness=assumed(lognormal(median=62.2 * MPa_sqrt_m, sigma=0.1), "median from Cho & Nowak"),
    ),
    hydrogen=sl.Hydrogen(
        content=assumed(lognormal(median=0.2 * wppm, sigma=0.7), "as found in other corroded wire of this grade"),
        reference_content=0.6 * wppm,  # from which such wire is embrittled
        threshold=assumed(28 * MPa_sqrt_m),
        diffusivity=5e-12,
        critical_distance=20e-6,
    ),
    model_error=assumed(lognormal(median=1, sigma=0.05)),
    plans=[
        sl.RestrictTraffic(year=51, factor=0.6, yearly_cost=10),
        sl.AddStrands(year=55, share=0.3, cost=120),
    ],
    costs=assumed(sl.Costs(failure=20_000, discount_rate=0.02, currency="million"), "invented, like the plans' costs"),
    least_safety_factor=assumed(2.0, "the owner's, unverified"),
    target=sl.Target(index=5.2, period="annual"),
    precision=0.04,
)
