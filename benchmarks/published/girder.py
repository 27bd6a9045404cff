"""The girder example beside Cho et al. 2017, whose bridge, loads and scatter are not printed."""

from pathlib import Path

import spanlife as sl
from spanlife.benchmark import Case

REASON = "The paper prints no geometry, sections, loads or scatter; the example assumes its own."


def cases():
    results = sl.load_deck(Path(__file__).parents[2] / "examples/girder").run()
    at_80, source = results.broken_shares.index(0.8), "Cho et al. 2017, section 3.3 and the medians of Table A1"
    printed = {"cable": 0.5, "tension at L/2": 3.922, "tension at L/4": 4.252, "shear at L/2": -0.6043}
    for check, index in (printed | {"shear at L/4": 0.9476}).items():
        name = check.replace(" at L/2", "-midspan").replace(" at L/4", "-quarter-span")
        yield Case(f"{name}-index-at-80-percent", index, results.beta[check][at_80], 0.05, "published", source, REASON)
    at_once = results.broken_shares[results.wire["seconds_to_break"].index(0)]
    reason = "The paper prints neither the wire's stress nor the depth of its crack."
    yield Case("share-at-which-a-wire-breaks", 0.6, at_once, 0.05, "published", "Cho et al. 2017, section 3.2", reason)
