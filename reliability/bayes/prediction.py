"""A fitted hierarchical regression, and what it predicts (Cho et al. 2017, eqs 2, 3 and 11)."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.bayes.checks import central_interval, numbers
from reliability.bayes.posterior import Posterior
from reliability.variables.distributions import Array, random_stream

TERMS = ("level", "slope", "quadratic")  # α, β and γ of eqs 4 and 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction:
    """`draws` (n, groups, points) of each of the `groups` at the points `x`."""

    x: Array
    groups: tuple[Hashable, ...]
    draws: Array

    def __repr__(self) -> str:
        return f"Prediction({len(self.groups)} groups at {len(self.x)} points, {len(self.draws):,} draws)"

    @property
    def mean(self) -> Array:
        """Shape (groups, points)."""
        return self.draws.mean(axis=0)

    @property
    def sd(self) -> Array:
        """Shape (groups, points)."""
        return self.draws.std(axis=0, ddof=1)

    def interval(self, level: float = 0.95) -> Array:
        """The central band (low, high), each (groups, points)."""
        return central_interval(self.draws, level)

    def correlation(self, *, pooled: bool = False) -> Array:
        """Between the groups at each point, (points, groups, groups).

        `pooled` gives eq 11, (groups, groups): the covariances summed over the points, over the summed products of the
        standard deviations.
        """
        deviations = np.moveaxis(self.draws - self.mean, -1, 0)
        covariance = deviations.mT @ deviations
        sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        products = sd[:, :, None] * sd[:, None, :]
        return covariance.sum(axis=0) / products.sum(axis=0) if pooled else covariance / products

    def plot(self, level: float = 0.95) -> Any:
        """A Matplotlib figure of the first ten groups' means and bands."""
        from matplotlib.figure import Figure

        figure, order = Figure(figsize=(8, 4), layout="constrained"), np.argsort(self.x)
        axes = figure.subplots()
        for name, mean, low, high in zip(self.groups[:10], self.mean, *self.interval(level), strict=False):
            (line,) = axes.plot(self.x[order], mean[order], label=str(name).replace("$", r"\$"))
            axes.fill_between(self.x[order], low[order], high[order], color=line.get_color(), alpha=0.15, linewidth=0)
        axes.set(xlabel="x", ylabel=f"y, with {100 * level:g} % bands")
        axes.legend()
        return figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(Posterior):
    """The posterior of a hierarchical regression, whose curves are polynomials in x - `centre`.

    "level", "slope" and "quadratic" have a value for each of the `groups`; "level_mean", "level_sd" and so on describe
    the population; "noise" is the scatter about each curve. Those that were given as numbers are in `known`.
    """

    groups: tuple[Hashable, ...]
    centre: float
    known: Mapping[str, float]

    @property
    def variables(self) -> dict[str, Any]:
        """As for any posterior, with the `known` numbers."""
        return super().variables | dict(self.known)

    def predict(self, x: Any, *, noise: bool = True, new_group: bool = False, seed: int | None = 0) -> Prediction:
        """The posterior predictive (eq 3) of a measurement at `x`, which is also how a missing value is filled in.

        Without `noise` it is that of the curve itself. `new_group` predicts one that has not been measured yet.
        """
        draws, rng = {name: self[name] for name in self.draws}, random_stream(seed).spawn(1)[0]
        draws |= {name: np.full(len(draws["level"]), value) for name, value in self.known.items()}
        if new_group:
            return predict(with_new_groups(draws, 1, rng), ("new",), self.centre, x, noise, rng)
        return predict(draws, self.groups, self.centre, x, noise, rng)


def with_new_groups(draws: Mapping[str, Array], count: int, rng: np.random.Generator) -> dict[str, Array]:
    """`draws` with the coefficients of `count` groups taken afresh from the population."""
    shape = (len(draws["noise"]), count)
    terms = [term for term in TERMS if f"{term}_mean" in draws]
    fresh = {term: rng.normal(draws[f"{term}_mean"][:, None], draws[f"{term}_sd"][:, None], shape) for term in terms}
    return {**draws, **fresh}


def predict(
    draws: Mapping[str, Array],
    groups: tuple[Hashable, ...],
    centre: float,
    x: Any,
    noise: bool,
    rng: np.random.Generator,
) -> Prediction:
    points = np.atleast_1d(numbers("x", x))
    if points.ndim != 1 or not points.size:
        raise InputError(f"x has shape {points.shape}; give one point or a list of them.", "x")
    coefficients = np.stack([draws[term] for term in TERMS if term in draws], axis=-1)
    values = coefficients @ np.vander(points - centre, coefficients.shape[-1], increasing=True).T
    if noise:
        values += draws["noise"][:, None, None] * rng.standard_normal(values.shape)
    return Prediction(x=points, groups=groups, draws=values)
