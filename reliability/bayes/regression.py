"""Hierarchical linear and quadratic regression (Cho et al. 2017, eqs 4 and 5)."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from femcore.errors import AccuracyWarning, InputError, suggest
from reliability.bayes import sampling
from reliability.bayes.checks import numbers
from reliability.bayes.posterior import warn_if_poor, with_scores
from reliability.bayes.prediction import TERMS, Prediction, RegressionFit, predict, with_new_groups
from reliability.bayes.random_effects import RandomEffects
from reliability.variables.distributions import Array, Distribution, is_random, median_of, random_stream, whole_number
from reliability.variables.foreign import frozen
from reliability.variables.space import Space

_MOST_GROUPS = 2000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HierarchicalRegression:
    """y[i, j] = level[i] + slope[i] (x[j] - x̄) + quadratic[i] (x[j] - x̄)² + noise, the last term for `degree` 2.

    Each coefficient is normal over the groups i, with a mean and a standard deviation that are learnt from all of
    them. `y` has a row for each group, or maps names to rows as a pandas table does; None or NaN is a missing value.

    `priors` replaces any default, in the data's units: a normal distribution for "level_mean", "slope_mean" and
    "quadratic_mean", and a positive one, or a known number, for "noise", "level_sd", "slope_sd" and "quadratic_sd".
    The defaults are weak and follow the data's scale, so a change of units changes nothing.
    """

    x: Any
    y: Any
    degree: int = 1
    priors: Mapping[str, Distribution | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if whole_number("degree", self.degree, 1) > 2:
            raise InputError(f"degree = {self.degree}; it must be 1 for straight lines or 2 for parabolas.", "degree")
        x, (_, y) = self._x, self._rows
        if x.ndim != 1 or y.ndim != 2 or y.shape[1] != len(x):
            raise InputError(
                f"x has shape {x.shape} and y has {y.shape}; y needs a row for each group, with a value for each x.",
                "y",
            )
        if not 2 <= len(y) <= _MOST_GROUPS:
            raise InputError(f"y has {len(y)} groups; a hierarchical model takes 2 to {_MOST_GROUPS:,}.", "y")
        if (places := len(np.unique(x[~np.isnan(y).all(axis=0)]))) <= self.degree:
            raise InputError(f"y has values at {places} different x; degree {self.degree} needs more than that.", "y")
        if np.nanmin(y) == np.nanmax(y):
            raise InputError(f"Every value of y is {np.nanmin(y):g}, so there is nothing to fit.", "y")
        self._check_priors()

    def __repr__(self) -> str:
        return f"HierarchicalRegression({len(self._rows[0])} groups, {len(self._x)} points, degree {self.degree})"

    def fit(self, *, draws: int = 1000, chains: int = 8, seed: int | None = 0) -> RegressionFit:
        """Metropolis-Hastings on the standard deviations alone, then exact draws of all the coefficients."""
        rng, (groups, y), terms = random_stream(seed), self._rows, list(self._units)
        if "noise" not in self.priors and (~np.isnan(y)).sum(axis=1).max() <= len(terms):
            warnings.warn(
                f"No group has more than {len(terms)} values, so the data say little about the noise. Give its prior.",
                AccuracyWarning,
                stacklevel=2,
            )
        offset, scale, units = float(np.nanmean(y)), float(np.nanstd(y)), np.array(list(self._units.values()))
        shift, means = np.eye(len(terms))[0] * offset, [self._priors[f"{term}_mean"] for term in terms]
        model = RandomEffects.of(
            np.vander((self._x - self._centre) / self._reach, len(terms), increasing=True),
            (y - offset) / scale,
            (np.array([prior.mean() for prior in means]) - shift) / units,
            np.array([prior.std() for prior in means]) / units,
        )

        def standardised(noise: Array, **spreads: Array) -> tuple[Array, Array]:
            spread = np.column_stack([spreads[f"{term}_sd"].ravel() for term in terms]) / units
            return np.maximum(noise.ravel() / scale, 1e-12), np.minimum(spread, 1e12)

        scatter = {name: prior for name, prior in self._priors.items() if not name.endswith("_mean")}
        chain = sampling.draw(
            lambda **values: model.log_likelihood(*standardised(**values)),
            scatter,
            "metropolis",
            draws,
            chains,
            sampling.MAX_CALLS // 10,
            rng,
        )
        shape = (int(chains), int(draws))
        known = {name: np.full(shape, prior) for name, prior in scatter.items() if not is_random(prior)}
        population, own = model.coefficients(*standardised(**chain.draws, **known), rng)
        population, own = (shift + units * population).reshape(*shape, -1), (shift + units * own)
        found = {f"{term}_mean": population[..., index] for index, term in enumerate(terms)} | dict(chain.draws)
        found |= {term: own[..., index].reshape(*shape, -1) for index, term in enumerate(terms)}
        fit = RegressionFit(
            draws=found,
            method=chain.method,
            calls=chain.calls,
            groups=groups,
            centre=self._centre,
            known={name: float(value.flat[0]) for name, value in known.items()},
        )
        warn_if_poor(with_scores(fit, chain._scores), "Raise draws, or give narrower priors.")
        return fit

    def predict_prior(self, x: Any, *, noise: bool = True, draws: int = 8000, seed: int | None = 0) -> Prediction:
        """The prior predictive (eq 2): what the priors alone expect at `x`."""
        rng, space, groups = random_stream(seed), Space(self._priors), self._rows[0]
        values = space.values(rng.standard_normal((whole_number("draws", draws, 100), space.dim)))
        return predict(with_new_groups(values, len(groups), rng), groups, self._centre, x, noise, rng)

    @cached_property
    def _x(self) -> Array:
        return numbers("x", self.x)

    @cached_property
    def _rows(self) -> tuple[tuple[Hashable, ...], Array]:
        if hasattr(self.y, "items"):
            named = dict(self.y.items())
            return tuple(named), numbers("y", list(named.values()), gaps=True)
        y = np.atleast_1d(numbers("y", self.y, gaps=True))
        return tuple(range(len(y))), y

    @property
    def _centre(self) -> float:
        return float(self._x.mean())

    @property
    def _reach(self) -> float:
        """How far the measured points lie from the centre."""
        return float(np.abs(self._x - self._centre)[~np.isnan(self._rows[1]).all(axis=0)].max())

    @cached_property
    def _units(self) -> dict[str, float]:
        """The size of each coefficient that would explain the whole scatter of the data."""
        return {TERMS[k]: float(np.nanstd(self._rows[1])) / self._reach**k for k in range(int(self.degree) + 1)}

    @cached_property
    def _priors(self) -> dict[str, Distribution]:
        y, scale = self._rows[1], self._units["level"]
        defaults = {"noise": stats.loguniform(1e-6 * scale, 3 * scale)}
        for term, unit in self._units.items():
            defaults[f"{term}_mean"] = stats.norm(np.nanmean(y) if term == "level" else 0, 30 * unit)
            defaults[f"{term}_sd"] = stats.expon(scale=unit)
        for name in self.priors:
            if name not in defaults:
                raise InputError(f"The model has no prior named {name!r}. {suggest(name, defaults)}", "priors")
        return defaults | {name: frozen(prior) for name, prior in self.priors.items()}

    def _check_priors(self) -> None:
        if not isinstance(self.priors, Mapping):
            raise InputError(
                'priors must map names to distributions, as in {"noise": uniform(low=0, high=1)}.', "priors"
            )
        Space(self.priors)
        priors: dict[str, Any] = self._priors
        for name, prior in priors.items():
            if name.endswith("_mean"):
                if getattr(getattr(prior, "dist", None), "name", "") != "norm":
                    raise InputError(f"The prior of {name!r} must be normal, as in normal(mean=0, sd=1).", "priors")
            elif (prior.ppf(0) if is_random(prior) else prior) < 0 or (name == "noise" and median_of(prior) <= 0):
                raise InputError(f"The prior of {name!r} must be positive: it is a standard deviation.", "priors")
        if not any(is_random(prior) for name, prior in priors.items() if not name.endswith("_mean")):
            raise InputError("Every standard deviation is given as a number. Leave at least one unknown.", "priors")
