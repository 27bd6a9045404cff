"""The same cable, with tests, break counts and loads read from files. All four files are invented: use your own."""

from pathlib import Path

import spanlife as sl
from spanlife import assumed, lognormal

here = Path(__file__).parent
mapped = sl.load_deck(here / "deck.py")

weather = sl.read_weather(here / "weather.csv")
traffic = sl.read_traffic(here / "traffic.csv")

study = sl.replace(
    mapped,
    title="Xihoumen main cable: an example with monitoring",
    units="SI",  # or "US", for the report
    loads=sl.replace(
        mapped.loads,
        traffic=traffic.yearly_load(mapped.bridge, reversed_lanes=[2]),
        wind=weather.wind_load(drag_depth=4.2),
        cooling=weather.cooling(reference=293.15),
        combination="apart",  # the bridge closes in storms
    ),
    strength_factor=assumed(lognormal(median=1, sigma=0.03), "how well the stages' mean strengths are known"),
    evidence=[
        *mapped.evidence,
        sl.TensileTests(year=36, specimens=sl.read_tensile_tests(here / "tensile-tests.csv")),
        sl.BreakCounts(counts=sl.read_break_counts(here / "wire-breaks.csv", opened=2009), panels=20),
        sl.Survived(year=36),
    ],
    tian_route=True,
)
