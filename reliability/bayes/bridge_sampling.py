"""The evidence from posterior draws, by bridge sampling (Meng and Wong's identity)."""

import warnings
from typing import Any

import numpy as np
from scipy.special import expit

from reliability.bayes.moves import Likelihood
from reliability.variables.distributions import Array

_MOST_COMPONENTS = 8
_MOST_FITTED = 4000
_BATCHES = 16  # of each half's draws; neighbours are relatives, so only batches count as independent


def bridged_evidence(likelihood: Likelihood, u: Array, log_l: Array, rng: np.random.Generator) -> tuple[float, float]:
    """ln Z and its standard error, from independent runs `u` (runs, draws, dim); the error is infinite if it fails.

    With w = L π / (L π + Z q) for any density q, the mean of w under q is that of 1 − w under the posterior. Each
    half of the runs gets a mixture q that is fitted to the other half.
    """
    own, fresh = list[Array](), list[Array]()  # ln (L π / q) at the posterior's draws, and at those from q
    for half in (0, 1):
        other, mine = (u[start::2].reshape(-1, u.shape[-1]) for start in (1 - half, half))
        centre, spread = other.mean(axis=0), np.maximum(other.std(axis=0), 1e-14)
        mixture = _fit_mixture((other[:: 1 + len(other) // _MOST_FITTED] - centre) / spread, rng)
        drawn = centre + spread * mixture.sample(len(mine))[0]
        for ratios, points, values in ((own, mine, log_l[half::2].ravel()), (fresh, drawn, likelihood(drawn))):
            log_prior = -(points**2 + np.log(2 * np.pi)).sum(axis=1) / 2
            ratios.append(values + log_prior - mixture.score_samples((points - centre) / spread) + np.log(spread).sum())
    start = float(np.median(np.concatenate(own)))  # taken out, so that a large ln L costs no digits
    at_own, at_fresh, log_z = np.concatenate(own) - start, np.concatenate(fresh) - start, 0.0
    for _ in range(200):
        rest, weights = expit(log_z - at_own), expit(at_fresh - log_z)
        if min(rest.sum(), weights.sum()) < 1e-9:
            break
        log_z += (step := float(np.log(weights.sum() / rest.sum())))
        if abs(step) < 1e-8 and weights.sum() > 20:
            batches = np.array([part.mean() for part in np.array_split(rest, 2 * _BATCHES)])
            variances = (values.var(ddof=1) / values.mean() ** 2 / len(values) for values in (batches, weights))
            return start + log_z, float(np.sqrt(sum(variances)))
    return start + log_z, np.inf


def _fit_mixture(points: Array, rng: np.random.Generator) -> Any:
    """Normal components, doubled in number while the Bayesian information criterion gains much by it."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    def fit(components: int) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a rough fit only widens the error
            seed = int(rng.integers(2**32))
            return GaussianMixture(components, reg_covar=1e-12, max_iter=20, random_state=seed).fit(points)

    best = fit(1)
    while best.n_components < _MOST_COMPONENTS and len(points) > 40 * best.n_components * points.shape[1]:
        if (trial := fit(2 * best.n_components)).bic(points) > best.bic(points) - 0.2 * len(points):
            break
        best = trial
    return best
