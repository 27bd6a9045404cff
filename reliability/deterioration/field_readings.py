"""What readings say of a field's normal scores.

Each reading becomes a `Site`: a reading of the score itself, with a normal error. That is exact for a normal marginal,
and for a reading without error. Otherwise the sites come from expectation propagation: each is chosen in turn so that
its score gets the mean and variance which the true likelihood gives it, beside the other sites.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from femcore.errors import ConvergenceError
from reliability.deterioration.score_tables import REACH, look_up, scores
from reliability.variables.distributions import Array

_JITTER = 1e-12  # of the variance; exact readings of a smooth field make a singular matrix without it
_SWEEPS = 200
_SETTLED = 1e-4  # of a score's remaining deviation
_DAMPING = 0.6
_WEAKEST = 1e-3  # a site's least precision, as a share of that which the others give
_SPREAD = np.linspace(-12, 12, 1201)
_TRIALS = 2000


@dataclass(frozen=True)
class Sites:
    """Scores with the prior `correlation` were read as `means`, with errors of these `variances`."""

    correlation: Array
    means: Array
    variances: Array

    def solve(self, sides: Array) -> Array:
        return linalg.solve(self.correlation + np.diag(self.variances + _JITTER), sides, assume_a="sym")

    def left_out(self) -> tuple[Array, Array]:
        """Each score's mean and variance, given the other sites."""
        inverse = self.solve(np.eye(len(self.means)))
        variances = 1 / inverse.diagonal()
        return self.means - variances * (inverse @ self.means), np.maximum(variances - self.variances, _JITTER)

    def chosen(self, which: Array) -> "Sites":
        return Sites(self.correlation[np.ix_(which, which)], self.means[which], self.variances[which])


@dataclass(frozen=True)
class SkewedReadings:
    """Readings of `values` with normal errors `sds`, of a field whose `quantiles` are tabulated against the score."""

    correlation: Array
    values: Array
    sds: Array
    quantiles: Array

    def sites(self) -> Sites:
        noisy = np.flatnonzero(self.sds)
        means = self._scores_of(self.values)
        variances = np.zeros(len(means))
        means[noisy] = 0.0
        variances[noisy] = 1 / _WEAKEST
        found = np.zeros((len(noisy), 2))
        for sweep in range(_SWEEPS):
            centres, spreads = Sites(self.correlation, means, variances).left_out()
            before = found.copy()
            for row, i in enumerate(noisy.tolist()):
                grid, log_masses = self._tilted(i, centres[i], spreads[i])
                mean = np.exp(log_masses) @ grid
                variance = max(np.exp(log_masses) @ (grid - mean) ** 2, 1e-30)
                found[row] = mean, np.sqrt(variance)
                precision = max(1 / variance - 1 / spreads[i], _WEAKEST / spreads[i])
                pull = mean * precision + (mean - centres[i]) / spreads[i]
                kept = (1 - _DAMPING) / variances[i] if sweep else 0.0
                taken = _DAMPING if sweep else 1.0
                variances[i] = 1 / (kept + taken * precision)
                means[i] = variances[i] * (kept * means[i] + taken * pull)
            if (np.abs(found - before) <= _SETTLED * found[:, 1:] + 1e-9).all():
                return Sites(self.correlation, means, variances)
        raise ConvergenceError(
            "RandomField: no field was found that fits these readings. Check them against the marginal and the "
            "correlation length, or give them as Measured evidence."
        )

    def true_scores(self, sites: Sites) -> Array:
        """For each reading, a table of its score's quantiles: under its true likelihood, and the other sites."""
        tables = np.repeat(sites.means[:, None], len(scores(64)), axis=1)
        centres, spreads = sites.left_out()
        for i in np.flatnonzero(self.sds).tolist():
            grid, log_masses = self._tilted(i, centres[i], spreads[i])
            below = np.logaddexp.accumulate(log_masses)[:-1]
            above = np.logaddexp.accumulate(log_masses[::-1])[::-1][1:]
            normal = np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above))
            tables[i] = np.interp(scores(64), normal, (grid[1:] + grid[:-1]) / 2)
        return tables

    def mismatch(self, mean: Array, modes: Array, tables: Array | None) -> float:
        """The scatter of ln(true density / ours) of the readings' scores, which is 0 if ours is exact.

        Ours are `mean` + u `modes`, each then carried to the quantiles in `tables` if those are given.
        """
        u = np.random.default_rng(0).standard_normal((_TRIALS, len(modes)))
        drawn = mean + u @ modes
        log_ratio = np.zeros(_TRIALS)
        noisy = np.flatnonzero(self.sds)
        deviations = np.linalg.norm(modes[:, noisy], axis=0).clip(min=1e-300)
        standard = (drawn - mean)[:, noisy] / deviations
        precision = linalg.pinvh(np.atleast_2d(modes[:, noisy].T @ modes[:, noisy]) / np.outer(deviations, deviations))
        log_ratio += np.sum(standard @ precision * standard, axis=1) / 2
        if tables is not None:
            drawn[:, noisy] = look_up(tables, standard, noisy)
            rise = look_up(tables, standard + 0.05, noisy) - look_up(tables, standard - 0.05, noisy)
            log_ratio += np.log(rise.clip(min=1e-300)).sum(axis=1)
        log_ratio -= np.sum(drawn @ linalg.pinvh(self.correlation) * drawn, axis=1) / 2
        misses = (look_up(self.quantiles, drawn[:, noisy]) - self.values[noisy]) / self.sds[noisy]
        return float(np.std(log_ratio - np.sum(misses**2, axis=1) / 2))

    def _scores_of(self, values: Array) -> Array:
        return np.interp(values, self.quantiles, np.linspace(-REACH, REACH, len(self.quantiles)))

    def _tilted(self, i: int, centre: float, variance: float) -> tuple[Array, Array]:
        """Scores, and the logarithms of their masses under a normal prior and the likelihood of reading `i`."""
        of_prior = centre + np.sqrt(variance) * _SPREAD
        of_reading = self._scores_of(self.values[i] + self.sds[i] * _SPREAD)
        between = np.linspace(centre, of_reading[len(_SPREAD) // 2], len(_SPREAD))
        grid = np.unique(np.concatenate([of_prior, of_reading, between]))
        misses = ((look_up(self.quantiles, grid) - self.values[i]) / self.sds[i]).clip(-1e100, 1e100)
        log_masses = np.log(np.gradient(grid)) - (grid - centre) ** 2 / (2 * variance) - misses**2 / 2
        return grid, log_masses - special.logsumexp(log_masses)
