"""Two ways to update the distribution of maxima, such as pit depths, from measurements."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from femcore.errors import InputError
from reliability.bayes.posterior import Posterior, warn_if_poor
from reliability.variables.arguments import finite, whole
from reliability.variables.distributions import Array, Distribution, is_random
from reliability.variables.foreign import frozen

_NAMES = ("location", "scale")
_CHAINS = 16
_BURN_IN = 200
_MIXED = 1000  # posterior draws in the predictive mixture


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveGumbel:
    """The distribution of the next maximum: Gumbel distributions mixed over the `posterior` of location and scale.

    It serves wherever a random variable does.
    """

    posterior: Posterior

    def __repr__(self) -> str:
        shown = [f"{name} {self.posterior.mean[name]:.4g} ± {self.posterior.sd[name]:.2g}" for name in _NAMES]
        return f"PredictiveGumbel({', '.join(shown)})"

    @property
    def _parameters(self) -> list[Array]:
        return [(draws := self.posterior[name])[:: max(len(draws) // _MIXED, 1)] for name in _NAMES]

    def _mixed(self, function: Any, x: Any) -> Any:
        points, parameters = np.asarray(x, dtype=float), self._parameters
        with np.errstate(over="ignore"):
            parts = np.array_split(points.ravel(), points.size // 2000 + 1)
            means = [function(part[:, None], *parameters).mean(axis=1) for part in parts]
        return np.concatenate(means).reshape(points.shape)[()]

    def pdf(self, x: Any) -> Any:
        return self._mixed(stats.gumbel_r.pdf, x)

    def cdf(self, x: Any) -> Any:
        return self._mixed(stats.gumbel_r.cdf, x)

    def sf(self, x: Any) -> Any:
        return self._mixed(stats.gumbel_r.sf, x)

    def logpdf(self, x: Any) -> Any:
        return _log(self.pdf(x))

    def logcdf(self, x: Any) -> Any:
        return _log(self.cdf(x))

    def logsf(self, x: Any) -> Any:
        return _log(self.sf(x))

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self.ppf(stats.uniform.rvs(size=size, random_state=random_state))

    def ppf(self, probability: Any) -> Any:
        return self._quantile(stats.gumbel_r.ppf(probability))

    def isf(self, probability: Any) -> Any:
        return self._quantile(stats.gumbel_r.isf(probability))

    def _quantile(self, reduced: Array) -> Any:
        return np.interp(reduced, *self._table)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """−ln(−ln F), which is nearly straight, and the values at which it is taken."""
        location, scale = self._parameters
        x = location.mean() + (scale.mean() + location.std()) * np.sinh(np.linspace(-3, 6.5, 1200))
        with np.errstate(divide="ignore"):
            above = self.sf(x)
            curve = -np.log(np.where(above < 0.5, -np.log1p(-np.minimum(above, 0.5)), -np.log(self.cdf(x))))
        known = np.isfinite(curve)
        return curve[known], x[known]

    def mean(self) -> float:
        location, scale = self._parameters
        return float(np.mean(location + np.euler_gamma * scale))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def std(self) -> float:
        location, scale = self._parameters
        return math.sqrt(np.var(location + np.euler_gamma * scale) + np.mean(scale**2) * math.pi**2 / 6)


def _log(values: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.log(values)


def update_gumbel(values: Any, *, location: Distribution, scale: Distribution, seed: int = 0) -> PredictiveGumbel:
    """Update the priors on a Gumbel distribution's `location` and `scale` from independent measured maxima."""
    from reliability.bayes.sampling import sample_posterior

    measured = finite(values, "values").ravel()
    for name, prior in (("location", location), ("scale", scale)):
        if not is_random(prior):
            raise InputError(f"{name} = {prior!r}; give its prior, such as lognormal(median=1, sigma=0.3).", name)

    def log_likelihood(location: Array, scale: Array) -> Array:
        width = np.where(scale > 0, scale, 1.0)
        reduced = np.maximum((measured - location[:, None]) / width[:, None], -500)
        return np.where(scale > 0, -(reduced + np.exp(-reduced)).sum(axis=1) - len(measured) * np.log(width), -np.inf)

    return PredictiveGumbel(sample_posterior(log_likelihood, {"location": location, "scale": scale}, seed=seed))


def pool_densities(prior: Distribution, likelihood: Distribution, *, draws: int = 4000, seed: int = 0) -> Posterior:
    """Sample "value" from the product of two densities by the cascaded Metropolis-Hastings of Patel et al.

    A proposal must pass on the prior's ratio, then on the likelihood's. A rejection repeats the present state, which
    the paper omits. Each of 16 chains makes `draws`. A distribution with arrays as parameters gives as many products.
    """
    prior, likelihood = frozen(prior), frozen(likelihood)
    for name, given in (("prior", prior), ("likelihood", likelihood)):
        if not hasattr(given, "logpdf") or not np.isfinite(given.ppf(0.5)).all():
            raise InputError(f"{name} = {given!r}; give a continuous distribution with valid parameters.", name)
    rng, draws = np.random.default_rng(whole(seed, "seed")), whole(draws, "draws", 10, 1e6)
    ends = np.broadcast_arrays(*(item.ppf(p) for item in (prior, likelihood) for p in (1e-6, 1 - 1e-6)))
    with np.errstate(over="ignore", invalid="ignore"):
        spans = (ends[:2], ends[2:], (np.min(ends, axis=0), np.max(ends, axis=0)))
        grid = np.sort(np.concatenate([np.linspace(low, high, 400) for low, high in spans]), axis=0)
        mass = prior.logpdf(grid) + likelihood.logpdf(grid) + np.log(np.gradient(grid, axis=0) + 1e-300)
        if not np.isfinite(mass.max(axis=0)).all():
            raise InputError("The prior and the likelihood have no value in common. Check their units.")
        shares = special.softmax(mass, axis=0)
        stride = 1.6 * np.sqrt((shares * (grid - (shares * grid).sum(axis=0)) ** 2).sum(axis=0))
        starts = [(shares.cumsum(axis=0) > p).argmax(axis=0) for p in np.linspace(0.001, 0.999, _CHAINS)]
        state = np.take_along_axis(grid, np.array(starts), axis=0)
        now, chain = np.array([prior.logpdf(state), likelihood.logpdf(state)]), []
        for _ in range(_BURN_IN + draws):
            trial = state + stride * rng.standard_normal(state.shape)
            new = np.array([prior.logpdf(trial), likelihood.logpdf(trial)])
            passes = (new - now > -rng.standard_exponential(now.shape)).all(axis=0)
            state, now = np.where(passes, trial, state), np.where(passes, new, now)
            chain.append(state)
    kept = np.swapaxes(chain[_BURN_IN:], 0, 1)
    posterior = Posterior(draws={"value": kept}, method="cascaded Metropolis-Hastings", calls=_CHAINS * len(chain))
    warn_if_poor(posterior, "Raise draws.")
    return posterior


def fit_gev(values: Any) -> Distribution:
    """A generalised extreme-value distribution with the sample's first three L-moments.

    The result is SciPy's, with `args` (c, location, scale); c is minus the usual shape.
    """
    ordered = np.sort(finite(values, "values").ravel())
    if len(np.unique(ordered)) < 3:
        raise InputError("values must hold three or more different numbers.", "values")
    rank, count, mean = np.arange(len(ordered)), len(ordered), ordered.mean()
    first = np.mean((ordered - mean) * rank / (count - 1))
    second = np.mean((ordered - mean) * rank * (rank - 1) / ((count - 1) * (count - 2)))

    def falls(base: float, c: float) -> float:
        return math.log(base) * special.exprel(-c * math.log(base))  # (1 − base^-c) / c

    skew = np.clip(3 * second / first - 3, -0.95, 0.95)
    c = optimize.brentq(lambda c: 2 * falls(3, c) / falls(2, c) - 3 - skew, -0.999, 20) or 1e-9
    scale = 2 * first / (falls(2, c) * math.gamma(1 + c))
    return stats.genextreme(c, float(mean + scale * math.expm1(math.lgamma(1 + c)) / c), float(scale))
