"""What readings say of a field's normal scores.

Each reading becomes a `Site`: a reading of the score itself, with a normal error. That is exact for a normal marginal,
and for a reading without error. Otherwise the sites come from expectation propagation: each is chosen in turn so that
its score gets the mean and variance which the true likelihood gives it, beside the other sites.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special, stats

from femcore.errors import AccuracyWarning, ConvergenceError, InputError
from reliability.deterioration.score_tables import REACH, look_up, scores
from reliability.variables.distributions import Array

_JITTER = 1e-12  # of the variance; exact readings of a smooth field make a singular matrix without it
_SWEEPS = 200
_SETTLED = 1e-4  # of a score's remaining deviation
_DAMPING = 0.6
_WEAKEST = 1e-3  # a site's least precision, as a share of that which the others give
_SPREAD = np.linspace(-12, 12, 1201)
_TRIALS = 2000
_PER_UNIT = 64
_NEGLIGIBLE = 1e-4  # an error of so few deviations of the field is normal in the score too
_SURPRISE = 1e-3  # readings are doubted if the field gives such a misfit less often than this
_MISMATCH = 0.05  # scatter of ln(true density / ours); at 0.1, probabilities near 1e-3 were off by a factor of two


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

    @cached_property
    def _score_sds(self) -> Array:
        score = _scores_of(self.values, self.quantiles)
        deviation = look_up(self.quantiles, score + 0.01) - look_up(self.quantiles, score - 0.01)
        return self.sds / (deviation / 0.02).clip(min=1e-100)

    @cached_property
    def noisy(self) -> Array:
        """The numbers of the readings whose sites are approximate."""
        return np.flatnonzero(self._score_sds > _NEGLIGIBLE)

    def sites(self) -> Sites:
        noisy = self.noisy
        means = _scores_of(self.values, self.quantiles)
        variances = self._score_sds**2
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
        tables = np.repeat(sites.means[:, None], len(scores(_PER_UNIT)), axis=1)
        centres, spreads = sites.left_out()
        for i in self.noisy.tolist():
            grid, log_masses = self._tilted(i, centres[i], spreads[i])
            below = np.logaddexp.accumulate(log_masses)[:-1]
            above = np.logaddexp.accumulate(log_masses[::-1])[::-1][1:]
            normal = np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above))
            tables[i] = np.interp(scores(_PER_UNIT), normal, (grid[1:] + grid[:-1]) / 2)
        return tables

    def mismatch(self, mean: Array, modes: Array, tables: Array | None) -> float:
        """The scatter of ln(true density / ours) of the readings' scores, which is 0 if ours is exact.

        Ours are `mean` + u `modes`, each then carried to the quantiles in `tables` if those are given.
        """
        u = np.random.default_rng(0).standard_normal((_TRIALS, len(modes)))
        drawn = mean + u @ modes
        noisy = self.noisy
        deviations = np.linalg.norm(modes[:, noisy], axis=0).clip(min=1e-300)
        standard = (drawn - mean)[:, noisy] / deviations
        precision = linalg.pinvh(modes[:, noisy].T @ modes[:, noisy] / np.outer(deviations, deviations))
        log_ratio = np.sum(standard @ precision * standard, axis=1) / 2
        if tables is not None:
            drawn[:, noisy] = look_up(tables, standard, noisy)
            rise = look_up(tables, standard + 0.05, noisy) - look_up(tables, standard - 0.05, noisy)
            log_ratio += np.log(rise.clip(min=1e-300)).sum(axis=1)
        log_ratio -= np.sum(drawn @ linalg.pinvh(self.correlation) * drawn, axis=1) / 2
        misses = (look_up(self.quantiles, drawn[:, noisy]) - self.values[noisy]) / self.sds[noisy]
        return float(np.std(log_ratio - np.sum(misses**2, axis=1) / 2))

    def _tilted(self, i: int, centre: float, variance: float) -> tuple[Array, Array]:
        """Scores, and the logarithms of their masses under a normal prior and the likelihood of reading `i`."""
        of_prior = centre + np.sqrt(variance) * _SPREAD
        of_reading = _scores_of(self.values[i] + self.sds[i] * _SPREAD, self.quantiles)
        between = np.linspace(centre, of_reading[len(_SPREAD) // 2], len(_SPREAD))
        grid = np.unique(np.concatenate([of_prior, of_reading, between]))
        misses = ((look_up(self.quantiles, grid) - self.values[i]) / self.sds[i]).clip(-1e100, 1e100)
        log_masses = np.log(np.gradient(grid)) - (grid - centre) ** 2 / (2 * variance) - misses**2 / 2
        return grid, log_masses - special.logsumexp(log_masses)


def _scores_of(values: Array, quantiles: Array) -> Array:
    return np.interp(values, quantiles, np.linspace(-REACH, REACH, len(quantiles)))


def merged(readings: Array, tolerance: float) -> Array:
    """Positions, values and sds, with the readings of one place joined into one."""
    readings = readings[readings[:, 0].argsort()]
    joined = []
    for group in np.split(readings, np.flatnonzero(np.diff(readings[:, 0]) > tolerance) + 1):
        places, values, sds = group.T
        exact = values[sds == 0]
        if len(set(exact)) > 1:
            raise InputError(f"RandomField: exact readings at {places[0]:g} differ. Give each its sd.", "readings")
        value = exact[0] if len(exact) else np.average(values, weights=sds**-2)
        sd = 0.0 if len(exact) else np.sum(sds**-2) ** -0.5
        misfit = np.sum(((values - value)[sds > 0] / sds[sds > 0]) ** 2)
        if len(group) > 1 and stats.chi2.sf(misfit, len(group) - 1) < _SURPRISE:
            _warn(f"the readings at {places[0]:g} differ by more than their sd allows. Check them.")
        joined.append((places[0], value, sd))
    return np.array(joined).T


def warn_of_surprise(sites: Sites, places: Array, misses: Array | None = None) -> None:
    """`misses` are the readings' distances from the fitted field, in their own deviations."""
    surprises = np.zeros(len(places)) if misses is None else misses.copy()
    # A vague site of a skewed field stands for a slope of the likelihood, and its mean is no reading.
    telling = np.flatnonzero(sites.variances < (math.inf if misses is None else 1))
    together = 1.0
    if len(telling):
        sites = sites.chosen(telling)
        centres, spreads = sites.left_out()
        apart = np.abs(sites.means - centres) / np.sqrt(spreads + sites.variances)
        surprises[telling] = np.maximum(surprises[telling], apart)
        together = stats.chi2.sf(sites.means @ sites.solve(sites.means), len(telling))
    alone = 2 * len(places) * special.ndtr(-surprises.max())
    if min(alone, together) < _SURPRISE:
        _warn(
            f"the field can hardly explain its readings. That at {places[surprises.argmax()]:g} lies "
            f"{surprises.max():.3g} deviations from what the marginal and the others suggest. Check it; if it stands, "
            "widen the marginal or shorten the correlation length."
        )


def warn_of_mismatch(mismatch: float) -> None:
    if mismatch > _MISMATCH:
        _warn(
            "the readings' errors are too large for so skewed a marginal, and the field that fits them is only "
            "approximate. Give them as Measured evidence, which is exact."
        )


def _warn(text: str) -> None:
    warnings.warn(f"RandomField: {text}", AccuracyWarning, stacklevel=8)  # the line that built the field
