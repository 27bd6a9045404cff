"""Fatigue with inspections, a calibrated field, and a gamma process.

No reference here is a published number. Each was computed without spanlife, in the way that its source says.
"""

import numpy as np
from scipy import stats

import spanlife as sl
from spanlife.benchmark import Case

OF_PROBABILITY = 0.10
OF_INDEX = 0.03  # absolute
SOBOL = "independent simulation, 4 million Sobol points; the problem follows Straub (2009), application I"
CLOSED_FORM = "closed form"

# In N and mm. A "year" is a million cycles.
GROWTH = sl.Paris(k=lambda a: np.sqrt(np.pi * a), sizes=(0.01, 50), cycles_per_year=1e6)
DETAIL = {
    "initial": stats.expon(scale=1),
    "stress_range": sl.normal(mean=60, sd=10),
    "log_c": sl.normal(mean=-33, sd=0.47),
    "m": sl.normal(mean=3.5, sd=0.3),
}
# inspections: (the probability that all find nothing, {millions of cycles: the probability of failure by then})
INSPECTED = {
    0: (None, {1: 0.01312, 5: 0.1081, 10: 0.2101}),
    1: (None, {2: 0.01347}),
    4: (0.6298, {5: 6.09e-3, 10: 0.0750}),
    9: (0.4166, {10: 2.48e-3}),
}


def crack(initial, stress_range, log_c, m, year):
    return GROWTH.size(initial=initial, coefficient=np.exp(log_c), stress_range=stress_range, exponent=m, year=year)


def fatigue():
    def margin(initial, stress_range, log_c, m, year):
        return 50 - crack(initial, stress_range, log_c, m, year)

    for count, (clear, failed) in INSPECTED.items():
        seen = [sl.NotFound(crack, year=year, pod=lambda a: 1 - np.exp(-a / 10)) for year in range(1, count + 1)]
        life = sl.failure_over_time(
            margin, DETAIL, years=max(failed), evidence=seen, correlation={("log_c", "m"): -0.9}
        )
        name = f"fatigue-{count}-inspections"
        for year, pf in failed.items():
            computed = life.cumulative.probability[year - 1]
            yield Case(f"{name}-{year}-million-cycles", pf, computed, OF_PROBABILITY, "other program", SOBOL)
        if clear:
            yield Case(f"{name}-evidence", clear, life.evidence_probability, 0.02, "other program", SOBOL)


def cantilever():
    """20 kN at the tip of 5 m. The flexibility 1 / EI is a field, and five deflections are read."""
    field = sl.RandomField(
        length=5, spacing=0.1, middles=True, marginal=sl.normal(mean=1e-4, sd=2e-5), correlation_length=2
    )
    turns = 20 * (5 - field.positions) * 0.1  # of each cell, for a unit flexibility

    def deflection_at(place):
        return lambda flexibility: flexibility @ (turns * np.maximum(place - field.positions, 0))

    def margin(flexibility):
        return 0.030 - flexibility @ turns

    readings = {1: 5.9e-3, 2: 21.3e-3, 3: 42.6e-3, 4: 67.4e-3, 5: 93.5e-3}
    seen = [sl.Measured(deflection_at(place), value=value, sd=1e-3) for place, value in readings.items()]
    before = sl.failure_probability(margin, {"flexibility": field}, cov=0.01)  # 5 % is 0.03 of so low an index
    after = sl.failure_probability(margin, {"flexibility": field}, evidence=seen)
    root = after.updated["flexibility"]
    for name, reference, computed, tolerance in [
        ("index-unread", 1.321, before.beta, OF_INDEX / 1.321),
        ("index-read", 4.711, after.beta, OF_INDEX / 4.711),
        ("log-evidence", 25.036, after.log_evidence, OF_PROBABILITY / 25.036),
        ("first-cell-mean", 1.229e-4, root.mean[0], 0.01),
        ("first-cell-sd", 1.054e-5, root.sd[0], 0.05),
    ]:
        yield Case(f"cantilever-{name}", reference, computed, tolerance, "exact", CLOSED_FORM)


def gamma_process():
    """The loss fails at 8 mm, within 50 years. It may have been read without error in year 20."""
    variables = {"loss": sl.GammaProcess(shape_per_year=0.5, scale=0.2)}
    life = sl.failure_over_time(lambda loss: 8 - loss, variables, years=50)
    yield Case("gamma-process-unread", 4.483e-3, life.cumulative.probability[-1], OF_PROBABILITY, "exact", CLOSED_FORM)
    for reading, pf in {2.5: 3.550e-3, 1.5: 2.193e-4}.items():
        seen = [sl.Measured(lambda loss: loss, year=20, value=reading, sd=0)]
        # The loss never shrinks, so it has failed by year 50 if it fails in that year.
        found = sl.failure_probability(lambda loss: 8 - loss, variables | {"year": 50}, evidence=seen)
        yield Case(f"gamma-process-read-{reading}", pf, found.pf, OF_PROBABILITY, "exact", CLOSED_FORM)


def cases():
    yield from fatigue()
    yield from cantilever()
    yield from gamma_process()
