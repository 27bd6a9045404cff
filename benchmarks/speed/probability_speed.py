"""Failure probabilities beside OpenTURNS, on problem RP8: six lognormal variables, pf = 7.9e-4."""

import itertools
import warnings

import numpy as np
from comparison import Comparison

MOMENTS = [(120, 12)] * 4 + [(50, 10), (40, 8)]
SAMPLES = 1_000_000
our_seeds, peer_seeds = itertools.count(1), itertools.count(1)


def rp8(x1, x2, x3, x4, x5, x6):
    return x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6


def ours(**options):
    import spanlife as sl

    variables = {f"x{i}": sl.lognormal(mean=mean, sd=sd) for i, (mean, sd) in enumerate(MOMENTS, 1)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sl.AccuracyWarning)  # a fixed number of samples ends on max_calls
        return sl.failure_probability(rp8, variables, seed=next(our_seeds), **options)


def peer_event():
    """In standard normal space with the map inside g, which is faster than OpenTURNS's own lognormals."""
    import openturns as ot

    mean, sd = np.array(MOMENTS).T
    sigma = np.sqrt(np.log1p((sd / mean) ** 2))
    g = ot.PythonFunction(
        6, 1, func_sample=lambda u: rp8(*(mean * np.exp(sigma * np.asarray(u) - sigma**2 / 2)).T)[:, None]
    )
    ot.RandomGenerator.SetSeed(next(peer_seeds))
    return ot, g, ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(ot.Normal(6))), ot.LessOrEqual(), 0.0)


def our_monte_carlo():
    return [ours(method="monte carlo", cov=1e-6, max_calls=SAMPLES).pf]


def peer_monte_carlo():
    ot, _, event = peer_event()
    algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    algorithm.setBlockSize(10_000)
    algorithm.setMaximumOuterSampling(SAMPLES // 10_000)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return [algorithm.getResult().getProbabilityEstimate()]


def our_costly():
    answer = ours(method="kriging", cov=0.1)
    return [answer.pf], answer.calls


def peer_costly():
    """6,400 points a level: 10,000 scatter by 8 % from run to run, so this is the fewest that reach 10 %."""
    ot, g, event = peer_event()
    algorithm = ot.SubsetSampling(event, 2.0, 0.1)
    algorithm.setBlockSize(640)
    algorithm.setMaximumOuterSampling(10)
    algorithm.run()
    return [algorithm.getResult().getProbabilityEstimate()], g.getEvaluationCallsNumber()


# Each tolerance is four standard errors of the difference of the two estimates.
COMPARISONS = [
    Comparison(
        name="Monte Carlo on RP8, a million samples",
        peer_name="OpenTURNS",
        ours=our_monte_carlo,
        peer=peer_monte_carlo,
        tolerance=0.2,
        must=1,
        aim=3,
    ),
    Comparison(
        name="Costly smooth model (RP8) to 10 %",
        peer_name="OpenTURNS subset simulation",
        ours=our_costly,
        peer=peer_costly,
        tolerance=0.45,
        must=100,
        aim=500,
        measure="calls",
    ),
]
