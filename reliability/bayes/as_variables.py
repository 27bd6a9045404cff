"""A posterior among the variables, turned back into prior x likelihood so that its tail can be sampled."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special, stats

from femcore.errors import AccuracyWarning, InputError
from reliability.bayes.posterior import LARGEST_R_HAT, Learned, Posterior
from reliability.fitting.marginals import Curve, Steps, fit_marginal
from reliability.variables.distributions import Array

_DRAWS_EACH = 10  # effective draws that each fitted quantity needs, for its correlations to mean anything
_LEAST_EIGENVALUE = 1e-6  # a quantity that the others fix keeps a thousandth of a deviation of its own
_CURVED = 0.1  # correlation with a square, beyond which a normal copula misplaces a visible share of the draws
_CHANCE = 6  # standard errors; the squares' correlations have long tails, and there are many of them


@dataclass(frozen=True)
class Unpacked:
    """`variables` with priors in place of a posterior's entries, and the `log_likelihoods` that turn them back.

    Each function takes the values of all the variables by name. `hidden` are the variables that only they need, and
    `learned` those that came from a posterior. `draws` is the least effective number of draws behind a posterior that
    had to be fitted, or None. A single fitted quantity needs no likelihood.
    """

    variables: dict[str, Any]
    hidden: frozenset[str]
    log_likelihoods: tuple[Callable[..., Array], ...]
    learned: frozenset[str]
    draws: int | None


def unpacked(variables: Any) -> Unpacked:
    """From a mapping or a `Posterior`. What holds no posterior passes through unchanged."""
    given = variables.variables if isinstance(variables, Posterior) else variables
    if not isinstance(given, Mapping):
        return Unpacked(given, frozenset(), (), frozenset(), None)
    found = dict(given)
    likelihoods, sizes = [], []
    for number, (posterior, names) in enumerate(_entries(given).items(), start=1):
        prefix = f"posterior {number}: "  # no argument of a function can have such a name
        restored = _restored(posterior, names, prefix)
        if restored is None:
            sizes.append(_effective_draws(posterior, names))
            restored = _fitted(posterior, names, prefix, sizes[-1])
        priors, log_likelihood = restored
        found |= priors
        if log_likelihood is not None:
            likelihoods.append(log_likelihood)
    learned = frozenset(name for name, item in given.items() if isinstance(item, Learned))
    return Unpacked(found, frozenset(found) - frozenset(given), tuple(likelihoods), learned, min(sizes, default=None))


def _entries(variables: Mapping[str, Any]) -> dict[Posterior, dict[str, str]]:
    """For each posterior, what the user calls each of its quantities."""
    found: dict[Posterior, dict[str, str]] = {}
    for name, item in variables.items():
        if isinstance(item, Posterior):
            first = next(iter(item.variables))
            raise InputError(
                f"The variable {name!r} is a whole posterior. Give one of its quantities, as in "
                f"posterior.variables[{first!r}], or all of them, as in {{**posterior.variables, ...}}.",
                "variables",
            )
        if isinstance(item, Learned):
            earlier = found.setdefault(item._posterior, {}).setdefault(item._name, name)
            if earlier != name:
                raise InputError(
                    f"The variables {earlier!r} and {name!r} are both the posterior's {item._name!r}, so they would "
                    "always be equal. Give it once.",
                    "variables",
                )
    return found


def _restored(posterior: Posterior, names: Mapping[str, str], prefix: str) -> tuple[dict[str, Any], Any] | None:
    """The priors and the likelihood that the posterior was sampled from, if it still has them."""
    model = posterior._model
    if model is None:
        return None
    if not model.is_unchanged():
        warnings.warn(
            "The posterior's log_likelihood no longer gives the values that it gave when it was sampled, so a fit of "
            "the draws stands in for it. Were its data changed since, as by a loop? Give each function its own data.",
            AccuracyWarning,
            stacklevel=4,
        )
        return None
    function = model.log_likelihood
    known = {own: float(prior) for own, prior in model.priors.items() if isinstance(prior, Real)}
    called = {own: names.get(own, prefix + own) for own in model.priors if own not in known}

    def log_likelihood(**values: Array) -> Array:
        inputs = {own: np.array(values[name]) for own, name in called.items()}
        count = len(next(iter(inputs.values())))
        with np.errstate(all="ignore"):
            return np.array(function(**inputs, **{own: np.full(count, known[own]) for own in known}), dtype=float)

    return {name: model.priors[own] for own, name in called.items()}, log_likelihood


def _effective_draws(posterior: Posterior, names: Mapping[str, str]) -> int:
    """Those of the worst of the named quantities. Chains that disagree, or never moved, get a warning."""
    columns = posterior._columns()
    rows = posterior._rows()
    worst = max(names, key=lambda own: rows[own]["r_hat"])
    if (r_hat := rows[worst]["r_hat"]) > LARGEST_R_HAT:
        fault = f"have an R-hat of {r_hat:.3f}" if np.isfinite(r_hat) else "never moved"
        warnings.warn(
            f"The posterior's chains of {worst!r} {fault}, so their fit may miss part of its spread. Draw more, or "
            "give a quantity that is known as a number.",
            AccuracyWarning,
            stacklevel=4,
        )
    count = len(posterior[next(iter(posterior.draws))])
    effective = int(min([count, *(rows[own]["ess"] for own in names if np.ptp(columns[own]))]))
    if effective < _DRAWS_EACH * len(names):
        raise InputError(
            f"The posterior's draws are worth {effective:,} independent ones, too few to fit {len(names):,} of its "
            f"quantities, which need {_DRAWS_EACH} each. Draw more, or give only those that are used, as in "
            f'{{"x": posterior.variables[{next(iter(names))!r}]}}.',
            "variables",
        )
    return effective


@dataclass(frozen=True, eq=False)
class _Widened:
    """A fitted marginal whose normal score has the deviation `width`."""

    marginal: Curve | Steps
    width: float

    def ppf(self, probability: Any) -> Array:
        return self.marginal.values(np.asarray(self.width * special.ndtri(probability)))

    def isf(self, probability: Any) -> Array:
        return self.marginal.values(np.asarray(-self.width * special.ndtri(probability)))


@dataclass(frozen=True, eq=False)
class _Copula:
    """ln N(z; 0, R) - ln N(z; 0, `width`² I) at the marginals' scores z, with R = `axes` diag(`spreads`) `axes`ᵀ.

    The width is the root of R's largest eigenvalue, which gives the ratio a maximum. A discrete quantity's score is
    placed within its step by a hidden uniform variable, named by `prefix` and its own name.
    """

    marginals: dict[str, Curve | Steps]
    spreads: Array
    axes: Array
    width: float
    prefix: str

    def __call__(self, /, **values: Array) -> Array:
        with np.errstate(all="ignore"):
            scores = np.column_stack([self._scores(name, values) for name in self.marginals])
            squares = (scores @ self.axes) ** 2 @ (1 / self.spreads - 1 / self.width**2)
        logs = -(squares + np.log(self.spreads / self.width**2).sum()) / 2
        return np.where(np.isfinite(scores).all(axis=1), logs, -np.inf)

    def _scores(self, name: str, values: Mapping[str, Array]) -> Array:
        marginal, column = self.marginals[name], np.asarray(values[name], dtype=float)
        if isinstance(marginal, Curve):
            return marginal.scores(column)
        low, high = (special.ndtr(end / self.width) for end in marginal.ends(column))
        return self.width * special.ndtri(low + values[self.prefix + name] * (high - low))


def _fitted(posterior: Posterior, names: Mapping[str, str], prefix: str, effective: int) -> tuple[dict[str, Any], Any]:
    """Marginals joined by a normal copula. The quantities that are left out drop out of it exactly."""
    columns = posterior._columns()
    draws = {name: columns[own].ravel() for own, name in names.items()}
    constants = {name: float(values[0]) for name, values in draws.items() if not np.ptp(values)}
    marginals = {name: fit_marginal(values, effective) for name, values in draws.items() if name not in constants}
    if len(marginals) < 2:
        return constants | {name: _Widened(marginal, 1.0) for name, marginal in marginals.items()}, None
    scores = np.array([_mean_scores(draws[name]) for name in marginals])
    # Ties hide part of a score's variance, and weaken its covariances by the same share.
    seen = scores.var(axis=1) / _mean_scores(np.arange(scores.shape[1])).var()
    correlation = (np.corrcoef(scores) / np.sqrt(np.outer(seen, seen))).clip(-1, 1)
    spreads, axes = np.linalg.eigh(correlation)
    correlation = axes * spreads.clip(min=_LEAST_EIGENVALUE) @ axes.T
    spreads, axes = np.linalg.eigh(correlation / np.sqrt(np.outer(np.diag(correlation), np.diag(correlation))))
    is_smooth = np.array([isinstance(marginal, Curve) for marginal in marginals.values()])
    _warn_if_curved(scores[is_smooth], np.array(list(marginals))[is_smooth], effective)
    width = float(np.sqrt(spreads[-1]))
    priors: dict[str, Any] = {name: _Widened(marginal, width) for name, marginal in marginals.items()}
    priors |= {prefix + name: stats.uniform() for name, item in marginals.items() if isinstance(item, Steps)}
    return constants | priors, _Copula(marginals, spreads, axes, width, prefix)


def _mean_scores(draws: Array) -> Array:
    """The mean of the normal score over each draw's share of the ranks."""
    _, place, counts = np.unique(draws, return_inverse=True, return_counts=True)
    edges = special.ndtri(np.append(0, np.cumsum(counts)) / len(draws))
    return (-np.diff(stats.norm.pdf(edges)) * len(draws) / counts)[place]


def _warn_if_curved(scores: Array, names: Array, effective: int) -> None:
    """Under a normal copula the whitened `scores` are independent, so no square follows another score or square."""
    count = len(names)
    if count < 2:
        return
    spreads, axes = np.linalg.eigh(np.corrcoef(scores))
    if spreads[0] < _LEAST_EIGENVALUE:
        return  # one quantity fixes another, and whitening would only magnify rounding
    white = axes / np.sqrt(spreads) @ axes.T @ scores
    links = np.abs(np.corrcoef(white**2, white)[:count]).reshape(count, 2, count).max(axis=1)
    np.fill_diagonal(links, 0)
    if links.max() > max(_CURVED, _CHANCE / np.sqrt(effective)):
        first, second = names[list(np.unravel_index(links.argmax(), links.shape))]
        warnings.warn(
            f"The posterior has only its draws, and a normal copula does not fit how {first} depends on {second} in "
            "them, so even a large probability may be wrong. Count it among the draws, or sample with "
            "sample_posterior, which keeps the likelihood.",
            AccuracyWarning,
            stacklevel=5,
        )
