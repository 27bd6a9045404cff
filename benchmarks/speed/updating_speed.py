"""An updated probability beside OpenTURNS: a fatigue crack that nine inspections have not found. pf = 2.48e-3.

The problem is that of `benchmarks/published/deterioration.py`. On both sides a call is one set of the variables, for
which the crack may be worked out in every year.
"""

import itertools

import numpy as np
from comparison import Comparison
from scipy import special, stats

CRITICAL = 50  # mm
INSPECTIONS = np.arange(1, 10)
CORRELATION = -0.9
PER_LEVEL = 50_000  # over 60 runs, 20,000 scatter by 15 % and 40,000 by 12 %; ours, over 100, by 9 %
our_seeds = itertools.count(1)
peer_seeds = itertools.count(1)


def crack(initial, stress_range, log_c, m, year):
    """Paris's law in closed form, after `year` million cycles. A runaway crack is a million mm long."""
    power = 1 - m / 2
    with np.errstate(all="ignore"):
        base = initial**power + power * np.exp(log_c) * (stress_range.clip(0) * np.sqrt(np.pi)) ** m * 1e6 * year
        return np.where(base > 0, base ** (1 / power), 1e6).clip(1e-300, 1e6)


def margin(initial, stress_range, log_c, m, year):
    return np.log(CRITICAL / crack(initial, stress_range, log_c, m, year))


def ours():
    import spanlife as sl

    variables = {
        "initial": stats.expon(),
        "stress_range": sl.normal(mean=60, sd=10),
        "log_c": sl.normal(mean=-33, sd=0.47),
        "m": sl.normal(mean=3.5, sd=0.3),
        "year": 10,
    }
    seen = [sl.NotFound(crack, year=int(year), pod=lambda size: 1 - np.exp(-size / 10)) for year in INSPECTIONS]
    answer = sl.failure_probability(
        margin,
        variables,
        evidence=[*seen, sl.Survived(year=9)],
        correlation={("log_c", "m"): CORRELATION},
        cov=0.1,
        seed=next(our_seeds),
    )
    return [answer.pf], answer.calls


def auxiliary_margins(u):
    """g, and h = ln p - ln L with p uniform, from five standard normal columns."""
    initial, stress_range, log_c, m, p = np.asarray(u).T
    m = CORRELATION * log_c + np.sqrt(1 - CORRELATION**2) * m
    detail = (-special.log_ndtr(-initial), 60 + 10 * stress_range, -33 + 0.47 * log_c, 3.5 + 0.3 * m)
    sizes = crack(*detail, INSPECTIONS[:, None])
    evidence = np.maximum(special.log_ndtr(p) + sizes.sum(axis=0) / 10, np.log(sizes[-1] / CRITICAL))
    return margin(*detail, 10), evidence


def peer():
    """P(max(g, h) <= 0) by subset simulation, over P(h <= 0) from 2,000 plain samples."""
    import openturns as ot

    ot.RandomGenerator.SetSeed(next(peer_seeds))
    both = ot.PythonFunction(5, 1, func_sample=lambda u: np.maximum(*auxiliary_margins(u))[:, None])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(both, ot.RandomVector(ot.Normal(5))), ot.LessOrEqual(), 0.0)
    algorithm = ot.SubsetSampling(event, 2.0, 0.1)
    algorithm.setBlockSize(PER_LEVEL // 10)
    algorithm.setMaximumOuterSampling(10)
    algorithm.run()
    plain = auxiliary_margins(ot.Normal(5).getSample(2000))[1]
    pf = algorithm.getResult().getProbabilityEstimate() / (plain <= 0).mean()
    return [pf], both.getEvaluationCallsNumber() + len(plain)


COMPARISONS = [
    Comparison(
        name="Updated probability (nine inspections) to 10 %",
        peer_name="OpenTURNS subset simulation",
        ours=ours,
        peer=peer,
        tolerance=0.55,  # four standard errors of the difference
        must=5,
        aim=20,
        measure="calls",
    )
]
