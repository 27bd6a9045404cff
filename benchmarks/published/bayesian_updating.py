"""Posteriors with published values. Tolerances are about four standard errors of the two estimates together."""

import numpy as np
from scipy import stats

import spanlife as sl
from spanlife.benchmark import Case


def shear_frame(x1, x2):
    """ln L of two measured frequencies, given the factors on the two storeys' stiffness."""
    lower, upper = 29.7e6 * x1, 29.7e6 * x2
    trace, determinant = (lower + upper) / 16_500 + upper / 16_100, lower * upper / (16_500 * 16_100)
    roots = (trace[:, None] + np.sqrt(trace**2 - 4 * determinant)[:, None] * (-1, 1)) / 2
    return -128 * ((roots / (2 * np.pi * np.array([3.13, 9.83])) ** 2 - 1) ** 2).sum(axis=1)


def schools(mu, tau, **scores):
    effects = mu[:, None] + tau[:, None] * np.column_stack(list(scores.values()))
    return -0.5 * (((effects - (28, 8, -3, 7, -1, 1, 18, 12)) / (15, 10, 16, 11, 9, 11, 10, 18)) ** 2).sum(axis=1)


def cases():
    priors = {
        "x1": sl.lognormal(median=np.exp(0.510237), sigma=0.497868),
        "x2": sl.lognormal(median=np.exp(0.169578), sigma=0.626675),
    }
    frame = sl.sample_posterior(shear_frame, priors, method="subset", draws=4000)
    source = "Straub & Papaioannou 2015, as quoted in the ERA group's aBUS example"
    yield Case("frame-evidence", 1.52e-3, np.exp(frame.log_evidence), 0.08, "published", source)
    yield Case("frame-x1-mean", 1.12, frame.mean["x1"], 0.02, "published", source)
    yield Case("frame-x1-sd", 0.66, frame.sd["x1"], 0.02, "published", source)
    yield Case("frame-lower-mode", 0.531, np.mean(frame["x1"] < 1), 0.03, "other program", "quadrature")

    priors = {"mu": sl.normal(mean=0, sd=5), "tau": stats.halfcauchy(scale=5)}
    eight = sl.sample_posterior(schools, priors | {f"z{i}": sl.normal(mean=0, sd=1) for i in range(8)}, chains=32)
    source = "posteriordb, reference posterior eight_schools_noncentered"
    yield Case("eight-schools-mu", 4.411, eight.mean["mu"], 0.04, "published", source)
    yield Case("eight-schools-tau", 3.602, eight.mean["tau"], 0.05, "published", source)
    yield Case(
        "eight-schools-first", 6.151, np.mean(eight["mu"] + eight["tau"] * eight["z0"]), 0.05, "published", source
    )
