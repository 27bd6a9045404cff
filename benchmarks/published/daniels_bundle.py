"""Bundles of brittle Weibull wires, and the strand of Tian et al. 2021."""

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import MPa

EXACT = "Daniels' recursion in high precision"
TIAN = "Tian et al. 2021, section 3.2"
# wires, shape, mean, sd, a stress far in the lower tail, and its probability
TABLE = [
    (7, 10, 0.800335, 0.073034, 0.439, 9.790208e-8),
    (19, 10, 0.762741, 0.047194, 0.528, 9.382289e-8),
    (61, 20, 0.836807, 0.021066, 0.726, 9.610061e-8),
    (127, 10, 0.731860, 0.019341, 0.634, 1.103152e-7),
    (127, 72.62, 0.937499, 0.008259, 0.892, 1.193603e-7),
    (258, 20, 0.826051, 0.010750, 0.770, 9.885402e-8),
    (1000, 10, 0.722165, 0.007116, 0.686, 1.446183e-7),
]


def cases():
    for wires, shape, mean, sd, stress, probability in TABLE:
        bundle, name = sl.Bundle(wires=wires, strength=sl.weibull(shape=shape, scale=1)), f"n{wires}-k{shape:g}"
        yield Case(f"{name}-mean", mean, bundle.mean(), 2e-6 / mean, "exact", EXACT)
        yield Case(f"{name}-sd", sd, bundle.std(), 2e-6 / sd, "exact", EXACT)
        yield Case(f"{name}-tail", probability, bundle.cdf(stress), 1e-5, "exact", EXACT)

    wire = sl.weibull(shape=72.62, scale=1525.8 * MPa * 60 ** (-1 / 72.62))
    strand = sl.Bundle(wires=127, strength=wire)
    yield Case("strand-x0-MPa", 1359.5, strand.peak_stress / MPa, 1e-4, "published", TIAN)
    yield Case(
        "strand-asymptotic-mean-MPa", 1353.7, strand.asymptotic[0] / MPa, 1e-4, "exact", f"{TIAN}, eq 6 with 0.996"
    )
    reason = "the printed factor follows from none of the paper's formulas; ours is against the mean 18 m wire"
    yield Case("strand-reduction", 0.9255, strand.mean() / wire.mean(), 0.005, "published", TIAN, reason)
