"""One member with each kind of evidence, the worth of a reading, an edge-cracked plate, and two ways of failing.

No reference here is a published number. Each was computed without spanlife, by quadrature or in closed form.
"""

import numpy as np

import spanlife as sl
from spanlife.benchmark import Case

OF_PROBABILITY = 0.10
OF_COST = 0.02
OF_INDEX = 0.03  # absolute
QUADRATURE = "independent quadrature"

MEMBER = {"r": sl.normal(mean=100, sd=15), "s": sl.normal(mean=50, sd=8)}
PROOF = sl.Passed(lambda r: r - 90)

# In m and MPa.
WIDTH = 0.1
PLATE = {
    "initial": sl.lognormal(median=0.5e-3, sigma=0.5),
    "c": sl.lognormal(median=6e-12, sigma=0.45),
    "stress_range": sl.lognormal(median=20, sigma=0.15),
    "toughness": sl.lognormal(median=100, sigma=0.15),
    "stress": sl.gumbel(mean=150, sd=20),
}


def case(name, reference, computed, tolerance):
    return Case(name, reference, computed, tolerance, "other program", QUADRATURE)


def index_case(name, reference, computed):
    return case(name, reference, computed, OF_INDEX / reference)


def read(value, sd):
    return sl.Measured(lambda r: r, value=value, sd=sd)


def member():
    for name, evidence, index, probability in [
        ("unseen", [], 2.941, None),
        ("proof-loaded", [PROOF], 5.568, 0.7475),
        ("read-high", [read(105, 3)], 6.430, 0.02472),
        ("read-low", [read(70, 3)], 2.482, 3.812e-3),
        ("proof-loaded-and-read", [PROOF, read(85, 3)], 5.123, 1.070e-3),
        ("read-exactly", [read(105, 0)], 6.875, None),
    ]:
        found = sl.failure_probability(lambda r, s: r - s, MEMBER, evidence=evidence)
        yield index_case(f"member-{name}", index, found.beta)
        if probability:
            yield case(f"member-{name}-evidence", probability, found.evidence_probability, OF_PROBABILITY)


def worth_of_a_reading():
    """Strengthening adds 20 and costs 10. Failure costs 10,000."""
    strengthen = sl.Renew(cost=10, year=0, keep=["r"], variables={"added": 20})
    worths = {10: 8.077, 5: 9.021, 0: 9.360}
    study = sl.Assessment(
        g=lambda r, added, s: r + added - s,
        variables=MEMBER | {"added": 0},
        yearly="s",
        years=1,
        target=sl.Target(index=2, period="annual"),
        plans=[strengthen, *(sl.Measure(lambda r: r, sd=sd, cost=0, year=0, then=strengthen) for sd in worths)],
        costs=sl.Costs(failure=10_000, discount_rate=0),
    )
    nothing, unseen, *readings = study.run()["plans"]
    yield case("member-cost-of-nothing", 16.35, cost(nothing), OF_COST)
    yield case("member-cost-of-strengthening", 10.19, cost(unseen), OF_COST)
    for (sd, worth), plan in zip(worths.items(), readings, strict=True):
        yield case(f"member-worth-of-a-reading-sd-{sd}", worth, plan["worth"], OF_COST)


def cost(plan):
    return plan["cost_of_works"] + plan["cost_of_risk"]


def handbook_k(depth):
    """Tada's formula for an edge crack under a unit tension."""
    share = depth / WIDTH
    angle = np.pi * share / 2
    shape = np.sqrt(np.tan(angle) / angle) * (0.752 + 2.02 * share + 0.37 * (1 - np.sin(angle)) ** 3) / np.cos(angle)
    return shape * np.sqrt(np.pi * depth)


PARIS = sl.Paris(k=handbook_k, sizes=(1e-5, 0.06), exponent=3, cycles_per_year=1e6)


def crack(initial, c, stress_range, year):
    return PARIS.size(initial=initial, coefficient=c, stress_range=stress_range, year=year)


def margin(initial, c, stress_range, toughness, stress, year):
    return toughness - PARIS.intensity(crack(initial, c, stress_range, year), stress=stress)


def pod(size):
    return 1 - np.exp(-size / 2e-3)


def plate_plans():
    study = sl.Assessment(
        g=margin,
        variables=PLATE,
        yearly="stress",
        years=50,
        target=sl.Target(index=2.5, period="annual"),
        plans=[sl.Renew(cost=100), sl.Inspect(crack, pod=pod, cost=1, repair_cost=100)],
        costs=sl.Costs(failure=5000, discount_rate=0.02),
    )
    results = study.run()
    unseen = {10: (1.80e-5, 4.30), 20: (7.46e-4, 3.59), 30: (4.50e-3, 3.25), 40: (1.351e-2, 3.04), 50: (2.88e-2, 2.90)}
    for year, (pf, index) in unseen.items():
        place = list(results["years"]).index(year)
        yield case(f"plate-failed-by-{year}", pf, results["pf_cumulative"][place], OF_PROBABILITY)
        yield index_case(f"plate-annual-index-{year}", index, results["beta_annual"][place])
    nothing, renewing, inspecting = results["plans"]
    yield case("plate-cost-of-nothing", 66.75, cost(nothing), OF_COST)
    yield case("plate-cost-of-renewing", 70.1, cost(renewing), OF_COST)
    for year, expected in {10: 62.8, 20: 44.8, 24: 40.6, 28: 39.2, 30: 39.6, 40: 53.3}.items():
        yield case(f"plate-cost-of-inspecting-in-{year}", expected, inspecting["cost_by_year"][year], OF_COST)
    yield case("plate-best-year", 28, inspecting["year"], 2 / 28)  # the costs of years 26 to 30 are within 1 %


def plate_with_evidence():
    clear = sl.NotFound(crack, year=20, pod=pod)
    sized = sl.Measured(crack, year=20, value=1e-3, sd=0.2e-3)
    for name, seen, failed in [
        ("standing", sl.Survived(year=20), {21: 1.95e-4, 25: 1.33e-3, 30: 3.75e-3, 40: 1.278e-2, 50: 2.81e-2}),
        ("not-found", clear, {21: 2.9e-8, 25: 3.16e-5, 30: 4.06e-4, 40: 3.82e-3, 50: 1.245e-2}),
        ("read", sized, {30: 2.35e-6, 40: 1.03e-3, 50: 1.008e-2}),
    ]:
        life = sl.failure_over_time(margin, PLATE, yearly="stress", years=50, evidence=[seen])
        for year, pf in failed.items():
            yield case(f"plate-{name}-failed-by-{year}", pf, life.cumulative.probability[year - 1], OF_PROBABILITY)
        if seen is clear:
            yield case("plate-not-found-evidence", 0.7038, life.evidence_probability, 0.02)


def overload_or_fatigue():
    """Fatigue governs, and takes no notice of the yearly load."""
    life = sl.failure_over_time(
        lambda r, s, d, k, x, n, year: np.minimum(1 - s / r, d - year * n * x**3 / k),
        {
            "r": sl.lognormal(mean=200, sd=20),
            "s": sl.gumbel(mean=50, sd=8),
            "d": sl.lognormal(median=1, sigma=0.3),
            "k": sl.lognormal(median=400, sigma=0.4),
            "x": sl.lognormal(median=1, sigma=0.12),
            "n": sl.lognormal(median=1, sigma=0.25),
        },
        yearly="s",
        years=20,
    )
    yield index_case("overload-or-fatigue", 4.504, life.cumulative.index[-1])


def cases():
    yield from member()
    yield from worth_of_a_reading()
    yield from plate_plans()
    yield from plate_with_evidence()
    yield from overload_or_fatigue()
