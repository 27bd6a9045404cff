"""Tian et al. 2021: the numbers that follow from the paper's data, and those that do not."""

import math
import warnings

from scipy.stats import norm

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.shipped import shipped
from spanlife.units import MPa, mm

PAPER = "Tian et al. 2021"
# least diameter, yield stress, strength and loss rate of each stage
TABLE_1 = [(5.13, 1712, 1785, 0.022), (5.07, 1692, 1763, 0.033), (4.87, 1627, 1689, 0.069), (4.56, 1526, 1575, 0.126)]
TABLE_3 = [550.31, 575.42, 568.31, 551.80, 550.49, 549.46, 556.37, 576.28, 587.39, 578.76]
TABLE_6 = {30: (9.39, 3.09e-21), 50: (5.39, 3.5e-8), 70: (3.44, 2.86e-4), 100: (2.68, 3.65e-3)}

ROUNDING = "it is 1.1 MPa off; the diameter is printed to 0.01 mm, which is worth 3 MPa"
STRESS = "our deck mass and sag come from another model of the bridge, and the paper does not print its sectors' ends"
ROUTE = "the paper's histogram reaches down to 785 MPa, which its own wire data cannot give; our loads are assumed"
OURS = "ours is the annual index from shared uncertainties and cracks, which are assumed; the paper has neither"


def cases():
    study = sl.load_deck(shipped("examples") / "main-cable")
    tested_area = math.pi * (5.30 * mm) ** 2 / 4  # Table 1 follows from 5.30 mm, not from the nominal 5.25
    for stage, (diameter, yield_stress, strength, rate) in enumerate(TABLE_1, 1):
        table, reason = f"{PAPER}, Table 1", ROUNDING * (stage == 1)
        yielding, ultimate = (load / tested_area / MPa for load in sl.wire_loads(diameter=diameter * mm))
        yield Case(f"stage{stage}-yield-MPa", yield_stress, yielding, 1 / yield_stress, "published", table, reason)
        yield Case(f"stage{stage}-strength-MPa", strength, ultimate, 1 / strength, "published", table)
        loss = study.wire.stages[stage - 1].loss / mm
        yield Case(f"stage{stage}-loss-rate", rate, loss / math.sqrt(30), 0.0005 / rate, "published", f"{PAPER}, eq 11")
    shares = study.panels[0].map.shares
    for stage, share in ((2, 0.14931), (3, 0.54861), (4, 0.30208)):
        yield Case(f"map-stage{stage}", share, shares[stage], 1e-4, "exact", f"{PAPER}, Table 2 weighted by ring area")
    for length_ratio, strength in ((1, 1426.8), (60, 1212.7)):
        yield Case(
            f"brittle-cable-length{length_ratio}-MPa",
            strength,
            _brittle_strength(study.wire, shares, length_ratio) / MPa,
            1e-3,
            "other program",
            f"independent calculation from {PAPER}, Tables 1 and 2",
        )

    plain = sl.replace(study, evidence=(), plans=(), uninspected=None, sensitivity=False, tian_route=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sl.AccuracyWarning)
        results = plain.run()
    for sector, (theirs, ours) in enumerate(zip(TABLE_3, results.sector_stresses["dead"], strict=True), 1):
        yield Case(
            f"dead-stress-sector{sector}-MPa", theirs, ours / MPa, 0.02, "published", f"{PAPER}, Table 3", STRESS
        )
    route = dict(zip(results.tian_route["years"], results.tian_route["beta"], strict=True))
    for year, (index, probability) in TABLE_6.items():
        source = f"{PAPER}, Table 6"
        yield Case(f"year{year}-index-of-probability", index, norm.isf(probability), 0.005 / index, "published", source)
        yield Case(f"year{year}-index-by-their-route", index, route[year], 0.02, "published", source, ROUTE)
        yield Case(f"year{year}-index-by-ours", index, results.beta_annual[year], 0.02, "published", source, OURS)


def _brittle_strength(wire, shares, length_ratio):
    """Each stage is a Weibull law by moments, made longer with its own shape."""
    groups = []
    for stage in wire.stages[1:]:
        law = sl.weibull(mean=stage.strength, sd=stage.cov * stage.strength)
        factor = length_ratio ** (-1 / law.args[0])
        groups.append(sl.WireGroup(mean=factor * law.mean(), sd=factor * law.std()))
    counts = [1e4 * shares[stage] for stage in (2, 3, 4)]
    panel = sl.PanelStrength(
        diameter=wire.diameter, wires=counts, cracked=(0, 0, 0), groups=[*groups, groups[-1]], bands=1
    )
    return panel.solve().brittle_wire / (1e4 * wire.area)
