"""The normal copula behind a belief network: arcs with conditional rank correlations as linear equations."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from scipy import special, stats

from femcore.errors import InputError
from reliability.variables.distributions import Array, Distribution
from reliability.variables.nataf import normal_correlation


@dataclass(frozen=True, eq=False)
class Equation:
    """A node's normal score is `weights` x the scores of its `parents`, plus `scatter` x a noise of its own."""

    parents: list[int]
    weights: Array
    scatter: float


def rank_correlation(normal: Any) -> Array:
    return 6 / np.pi * np.arcsin(np.asarray(normal) / 2)


def equations(arcs: Mapping[Hashable, Mapping[Hashable, float]]) -> dict[int, Equation]:
    """Each node's equation, parents before children. Nodes are numbered in the order of `arcs`.

    The correlation with a parent is conditional on the parents that are listed before it.
    """
    number = {node: index for index, node in enumerate(arcs)}
    try:
        order = list(TopologicalSorter(arcs).static_order())
    except CycleError as error:
        raise InputError(f"The arcs form a cycle: {' -> '.join(map(str, error.args[1]))}. Remove one.") from None
    loadings, found = np.zeros((len(arcs), len(arcs))), {}  # scores = loadings @ noises
    for node in order:
        parents, partial = [number[name] for name in arcs[node]], normal_correlation(list(arcs[node].values()))
        unexplained = np.sqrt(np.cumprod(np.append(1, 1 - partial**2)))
        triangle = np.linalg.qr(loadings[parents].T, mode="r")
        weights = np.linalg.solve(triangle, np.sign(np.diag(triangle)) * partial * unexplained[:-1])
        found[number[node]] = Equation(parents, weights, float(unexplained[-1]))
        loadings[number[node]] = weights @ loadings[parents]
        loadings[number[node], number[node]] = unexplained[-1]
    return found


def conditional_ranks(normal: Array, child: int, parents: Sequence[int]) -> list[float]:
    """The arcs' values that give the `child` its correlations in the matrix `normal` with each of its `parents`."""
    family = [*parents, child]
    last = np.linalg.cholesky(normal[np.ix_(family, family)])[-1]
    return list(map(float, rank_correlation(last / np.sqrt(np.cumsum(last[::-1] ** 2)[::-1]))[:-1]))


def score_of(variable: Distribution, values: Array) -> Array:
    """Φ⁻¹(F(values)), from the nearer tail. It is infinite outside the variable's range."""
    with np.errstate(divide="ignore"):
        below, above = variable.logcdf(values), variable.logsf(values)
    return np.where(below < above, special.ndtri_exp(below), -special.ndtri_exp(above))


def independent_normals(count: int, dim: int, rng: np.random.Generator) -> Array:
    """Evenly spread points with exactly zero mean and unit covariance, so that normal nodes carry no sampling error."""
    points = special.ndtri(stats.qmc.Sobol(dim, seed=rng).random(count).clip(1e-10, 1 - 1e-10))
    points -= points.mean(axis=0)
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / count)).T


@dataclass(frozen=True, eq=False)
class Empirical:
    """The distribution of a sample: straight lines between its distinct `values`, at their mid-rank `levels`."""

    values: Array
    levels: Array

    @classmethod
    def of(cls, sample: Array) -> "Empirical":
        values, counts = np.unique(sample, return_counts=True)
        return cls(values, (np.cumsum(counts) - counts / 2) / len(sample))

    def ppf(self, probability: Any) -> Array:
        return np.interp(probability, self.levels, self.values)

    def isf(self, probability: Any) -> Array:
        return self.ppf(1 - probability)

    def logcdf(self, value: Any) -> Array:
        return np.log(self._cdf(value))

    def logsf(self, value: Any) -> Array:
        return np.log1p(-self._cdf(value))

    def _cdf(self, value: Any) -> Array:
        return np.interp(value, self.values, self.levels, left=0, right=1)
