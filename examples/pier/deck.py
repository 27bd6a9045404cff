"""A bridge pier in the sea, after Patel et al. SI units; a year is its age. No source gives what is assumed()."""

from pathlib import Path

import spanlife as sl
from spanlife import assumed, gumbel, lognormal
from spanlife.units import MPa, g, km, kN, mm

here = Path(__file__).parent

# Diameter, height and main bars: Patel et al., section 5.1
steel = sl.Hysteretic(points=assumed([(0.002315, 463 * MPa), (0.05, 600 * MPa), (0.10, 650 * MPa)]))
pier = sl.Pier(
    diameter=914.4 * mm,
    height=4.3,
    axial_load=assumed(1300 * kN),
    concrete_strength=assumed(33.8 * MPa),
    clear_cover=assumed(40 * mm),
    bars=sl.Bars(count=12, diameter=29 * mm, steel=steel),
    hoops=sl.Hoops(diameter=12.7 * mm, spacing=assumed(305 * mm), yield_stress=assumed(463 * MPa)),
)

# The start in year 10 and the pitting factor: Patel et al., sections 5.3 and 4
chlorides = sl.Chlorides(
    zones=[
        sl.Exposure(zone="submerged", top=assumed(0.4), rate_factor=assumed(lognormal(median=0.5, sigma=0.3))),
        sl.Exposure(zone="splash", top=assumed(2.6), initiation_year=10,
                    rate_factor=assumed(lognormal(median=1, sigma=0.3))),
        sl.Exposure(zone="atmospheric"),
    ],
    water_cement=assumed(0.5),
    pitting_factor=gumbel(location=6.36, scale=1.13),
    ductility_loss=assumed(0.03, "share of the rupture strain lost for each % of area"),
)  # fmt: skip

study = sl.PierFragility(
    title="A corroding bridge pier: an example",
    note="This is no assessment of a real pier: its pits and its hazard are invented, and many inputs are assumed.",
    pier=pier,
    concrete_factor=assumed(lognormal(mean=1, sd=0.13)),
    steel_factor=assumed(lognormal(median=1, sigma=0.08)),
    cover_factor=assumed(lognormal(median=1, sigma=0.2)),
    damping_factor=assumed(lognormal(median=1, sigma=0.25), "on 5 % of critical"),
    chlorides=chlorides,
    survey=assumed(sl.PitSurvey(pits=sl.read_pit_depths(here / "pits.csv"), year=40), "invented measurements"),
    # Or your own records: motions=[sl.read_ground_motion(path) for path in sorted(here.glob("*.AT2"))]
    motions=assumed(sl.StochasticMotions(magnitude=7, distance=20 * km, vs30=760)),
    intensities=(0.1 * g, 4 * g),  # peak ground accelerations to which the motions are scaled
    hazard=assumed(
        sl.HazardCurve(
            intensity=[0.02 * g, 0.1 * g, 0.2 * g, 0.4 * g, 0.8 * g, 1.6 * g, 3.2 * g],
            annual_rate=[6e-2, 1e-2, 3.5e-3, 9e-4, 1.4e-4, 1.2e-5, 5e-7],
        ),
        "an invented site",
    ),
    year=40,
    other_years=[20, 80],
    samples=250,
)
