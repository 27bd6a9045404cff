"""Likelihoods for counts that scatter more than independent trials would."""

import numpy as np
from scipy.special import gammaln

from reliability.variables.distributions import Array


def log_dirichlet_multinomial(counts: Array, shares: Array, dispersion: float) -> Array:
    """ln P(counts (k,)) for expected `shares` (n, k). `dispersion` is the correlation between two items of a sample."""
    total, alpha = counts.sum(), shares * (1 / dispersion - 1)
    arrangements = gammaln(total + 1) - gammaln(counts + 1).sum()
    each = (gammaln(counts + alpha) - gammaln(alpha)).sum(axis=1)
    return arrangements + gammaln(alpha.sum(axis=1)) - gammaln(total + alpha.sum(axis=1)) + each


def log_negative_binomial(count: Array | float, mean: Array, dispersion: Array | float) -> Array:
    """ln P(count), with variance mean + dispersion x mean²."""
    size = 1 / dispersion
    arrangements = gammaln(count + size) - gammaln(size) - gammaln(count + 1)
    return arrangements - size * np.log1p(mean / size) + count * np.log(mean / (mean + size))
