"""Limit states with evidence, each with its probability from a closed form or a one-dimensional integral."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import integrate, special, stats

import spanlife as sl

UNIT = sl.normal(mean=0, sd=1)
Phi = special.ndtr


@dataclass
class Problem:
    g: object
    variables: dict
    evidence: list
    pf: float
    options: dict = field(default_factory=dict)

    def solve(self, **options):
        return sl.failure_probability(self.g, self.variables, evidence=self.evidence, **self.options, **options)


def mean_given(likelihood, conditional_pf, low=-12.0, high=12.0):
    """E[L pf] / E[L] over one unit normal variable."""
    x = np.linspace(low, high, 480_001)
    weights = stats.norm.pdf(x) * likelihood(x)
    return integrate.trapezoid(weights * conditional_pf(x)) / integrate.trapezoid(weights)


def linear_gaussian(count, readings, sd, index, correlation=0.0, as_likelihood=False):
    """Lognormal variables whose logarithms are read through random weights. The posterior is normal in them."""
    rng = np.random.default_rng(count + readings)
    names = [f"x{number}" for number in range(count)]
    prior = np.full((count, count), correlation) + (1 - correlation) * np.eye(count)
    rows = rng.standard_normal((readings, count)) / math.sqrt(count)
    effect = rng.uniform(0.2, 1, count) / math.sqrt(count) + rows[0]
    read = rows @ np.linalg.cholesky(prior) @ rng.standard_normal(count) + sd * rng.standard_normal(readings)
    gain = prior @ rows.T @ np.linalg.inv(rows @ prior @ rows.T + sd**2 * np.eye(readings))
    limit = effect @ gain @ read + index * math.sqrt(effect @ (prior - gain @ rows @ prior) @ effect)

    def weighted(weights):
        return lambda **x: sum(weight * np.log(x[name]) / 0.2 for weight, name in zip(weights, names, strict=True))

    def log_likelihood(**x):
        return sum(stats.norm.logpdf(value, weighted(row)(**x), sd) for row, value in zip(rows, read, strict=True))

    evidence = [sl.Measured(weighted(row), value=value, sd=sd) for row, value in zip(rows, read, strict=True)]
    return Problem(
        lambda **x: limit - weighted(effect)(**x),
        dict.fromkeys(names, sl.lognormal(median=1, sigma=0.2)),
        [sl.Likelihood(log_likelihood)] if as_likelihood else evidence,
        Phi(-index),
        {"rank_correlation": 6 / math.pi * math.asin(correlation / 2)} if correlation else {},
    )


def product_read(sd):
    """A reading of a * b, which is a curved sheet, bears on a alone."""
    sigma = 0.4

    def likelihood(x):
        a = np.exp(sigma * x)
        if not sd:
            return stats.lognorm.pdf(1.3, sigma, scale=a)
        nodes, weights = np.polynomial.hermite_e.hermegauss(30)
        return sum(w * stats.lognorm.pdf(1.3 + sd * t, sigma, scale=a) for t, w in zip(nodes, weights, strict=True))

    factor = sl.lognormal(median=1, sigma=sigma)
    return Problem(
        lambda a, s: 5 - a - 0.2 * s,
        {"a": factor, "b": factor, "s": UNIT},
        [sl.Measured(lambda a, b: a * b, value=1.3, sd=sd)],
        mean_given(likelihood, lambda x: Phi((np.exp(sigma * x) - 5) / 0.2)),
    )


def square_read(sd):
    """x² is read, so x has two modes. The less probable one is the dangerous one."""
    return Problem(
        lambda x, s: 3 + x - s,
        {"x": sl.normal(mean=1, sd=1), "s": sl.normal(mean=0, sd=0.3)},
        [sl.Measured(lambda x: x**2, value=4, sd=sd)],
        mean_given(lambda u: stats.norm.pdf(4, (u + 1) ** 2, sd), lambda u: Phi(-(4 + u) / 0.3)),
    )


def proof_loaded(load):
    """The failures left after a proof load lie in a corner."""
    return Problem(
        lambda r, s: r - s,
        {"r": sl.lognormal(median=100, sigma=0.15), "s": sl.gumbel(location=40, scale=4)},
        [sl.Passed(lambda r: r - load)],
        mean_given(
            np.ones_like, lambda x: stats.gumbel_r.sf(100 * np.exp(0.15 * x), 40, 4), math.log(load / 100) / 0.15
        ),
    )


def many_proofs():
    """Twenty members in series under one load. Each has passed its own proof load."""
    names = [f"r{number}" for number in range(20)]

    def member_fails(load):
        return (Phi((load - 10) / 1.5) - Phi(-2 / 3)).clip(0) / Phi(2 / 3)

    return Problem(
        lambda s, **r: np.minimum.reduce([r[name] for name in names]) - s,
        dict.fromkeys(names, sl.normal(mean=10, sd=1.5)) | {"s": sl.normal(mean=4, sd=1)},
        [sl.Passed(lambda **r: np.minimum.reduce([r[name] for name in names]) - 9)],
        mean_given(np.ones_like, lambda x: -np.expm1(20 * np.log1p(-member_fails(4 + x).clip(max=1 - 1e-16)))),
    )


def other_mode_governs():
    """The reading rules out the way of failing that g's slope points to."""
    seen = Phi(-3 * math.sqrt(101))
    return Problem(
        lambda x, y: np.minimum(3 - x, 20 * (4.8 - y)),
        {"x": UNIT, "y": UNIT},
        [sl.Measured(lambda x: x, value=0, sd=0.1)],
        seen + Phi(-4.8),
    )


def in_series(count):
    """Each member has a region of its own. The first was read, and is sound."""
    names = [f"r{number}" for number in range(count)]
    return Problem(
        lambda **r: 5.3 + np.minimum.reduce([r[name] for name in names]),
        dict.fromkeys(names, UNIT),
        [sl.Measured(lambda r0: r0, value=0, sd=0.2)],
        (count - 1) * Phi(-5.3),
    )


def hidden_by_a_step():
    """The larger region gives no slope to follow."""
    first = Phi(-5 * math.sqrt(2))
    return Problem(
        lambda x, y: np.where(y > 4.5, -1, 5.5 - x),
        {"x": UNIT, "y": UNIT},
        [sl.Measured(lambda x: x, value=1, sd=1)],
        first + Phi(-4.5),
    )


def two_sided():
    return Problem(
        lambda x, y: 3.6 - np.abs(x + y),
        {"x": UNIT, "y": sl.normal(mean=0, sd=0.5)},
        [sl.Measured(lambda x: x, value=0.1, sd=0.5)],
        Phi(-3.52 / math.sqrt(0.45)) + Phi(-3.68 / math.sqrt(0.45)),
    )


def counted_breaks():
    """A discrete variable, read with an error."""
    counts = np.arange(60)
    weights = stats.poisson.pmf(counts, 3) * stats.norm.pdf(5, counts, 1.5)
    return Problem(
        lambda broken, s: 16 - broken - s,
        {"broken": stats.poisson(3), "s": UNIT},
        [sl.Measured(lambda broken: broken, value=5, sd=1.5)],
        weights @ Phi(counts - 16) / weights.sum(),
    )


def found_and_sized():
    def pod(a):
        return 1 - np.exp(-a / 2)

    def likelihood(x):
        return pod(np.exp(0.6 * x)) * stats.norm.pdf(1.5, np.exp(0.6 * x), 0.6)

    return Problem(
        lambda a, s: 5 - a - 0.3 * s,
        {"a": sl.lognormal(median=1, sigma=0.6), "s": UNIT},
        [sl.Measured(lambda a: a, value=1.5, sd=0.6, pod=pod)],
        mean_given(likelihood, lambda x: Phi((np.exp(0.6 * x) - 5) / 0.3)),
    )


def sharp_detection():
    """All but every flaw over 3 is found, so the failures are those that slipped through."""

    def pod(a):
        return 0.999 * Phi(np.log(a / 2) / 0.1)

    return Problem(
        lambda a, s: 8 - a - 0.5 * s,
        {"a": sl.lognormal(median=1, sigma=0.6), "s": UNIT},
        [sl.NotFound(lambda a: a, pod=pod)],
        mean_given(lambda x: 1 - pod(np.exp(0.6 * x)), lambda x: Phi((np.exp(0.6 * x) - 8) / 0.5)),
    )


def outlying_reading():
    """With heavy-tailed errors, a reading may simply be wrong, and the failures lie where it is."""

    def log_likelihood(r):
        return stats.t.logpdf(1, 3, loc=r, scale=0.1)

    return Problem(
        lambda r, s: 3.5 + r - 0.3 * s,
        {"r": UNIT, "s": UNIT},
        [sl.Likelihood(log_likelihood)],
        mean_given(lambda x: np.exp(log_likelihood(x)), lambda x: Phi(-(3.5 + x) / 0.3)),
    )


def bad_news():
    """Most of the posterior fails."""
    return Problem(
        lambda r, s: r - s + 2,
        {"r": UNIT, "s": sl.normal(mean=0, sd=0.3)},
        [sl.Measured(lambda r: r, value=-2.8, sd=0.2)],
        Phi((2.8 / 1.04 - 2) / math.sqrt(0.09 + 0.04 / 1.04)),
    )


def bounded_error():
    """A gauge shows only that the quantity is within a narrow band."""
    return Problem(
        lambda r, s: 4 + r - s,
        {"r": UNIT, "s": UNIT},
        [sl.Likelihood(lambda r: np.where(np.abs(r - 1) < 0.01, 0, -np.inf))],
        mean_given(np.ones_like, lambda x: Phi(-4 - x), 0.99, 1.01),
    )


def ring_read():
    """The length of a vector of ten is read, so the posterior is a shell."""
    names = [f"x{number}" for number in range(10)]
    radii = np.linspace(2.5, 5.5, 3001)
    weights = stats.chi.pdf(radii, 10) * stats.norm.pdf(4, radii, 0.1)
    beyond = stats.beta.sf((3.7 / radii) ** 2, 0.5, 4.5) / 2
    return Problem(
        lambda x0: 3.7 - x0,
        dict.fromkeys(names, UNIT),
        [sl.Measured(lambda **x: np.sqrt(sum(x[name] ** 2 for name in names)), value=4, sd=0.1)],
        weights @ beyond / weights.sum(),
    )


def curved_in_forty():
    """A sum of 39 exponential variables against a resistance that was read."""
    names = [f"x{number}" for number in range(39)]
    return Problem(
        lambda r, **x: r - sum(x[name] for name in names),
        dict.fromkeys(names, stats.expon()) | {"r": sl.normal(mean=75, sd=8)},
        [sl.Measured(lambda r: r, value=81, sd=2)],
        mean_given(lambda u: stats.norm.pdf(81, 75 + 8 * u, 2), lambda u: stats.gamma.sf(75 + 8 * u, 39)),
    )


PROBLEMS = {
    "40 variables, 5 readings": lambda: linear_gaussian(40, 5, 0.1, 5.2),
    "40 correlated variables, 20 readings": lambda: linear_gaussian(40, 20, 0.3, 5.2, correlation=0.5),
    "40 variables, 3 exact readings": lambda: linear_gaussian(40, 3, 0.0, 5.2),
    "40 variables, a log-likelihood": lambda: linear_gaussian(40, 8, 0.1, 5.2, as_likelihood=True),
    "5 variables, 50 readings": lambda: linear_gaussian(5, 50, 0.05, 5.2),
    "a product read": lambda: product_read(0.02),
    "a product read exactly": lambda: product_read(0),
    "a square read": lambda: square_read(0.5),
    "a square read sharply": lambda: square_read(0.03),
    "a proof load": lambda: proof_loaded(95),
    "a proof load that few pass": lambda: proof_loaded(140),
    **{
        build.__name__.replace("_", " "): build
        for build in (
            many_proofs,
            other_mode_governs,
            hidden_by_a_step,
            two_sided,
            counted_breaks,
            found_and_sized,
            sharp_detection,
            outlying_reading,
            bad_news,
            bounded_error,
            ring_read,
            curved_in_forty,
        )
    },
    "20 in series": lambda: in_series(20),
    "40 in series": lambda: in_series(40),
}
