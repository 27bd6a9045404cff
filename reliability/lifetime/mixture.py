"""Sampling densities in standard normal space: Student-t components, whose heavy tails keep weights bounded."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from reliability.variables.distributions import Array

_WEIGHTLESS = 1e-6  # of the largest weight
_MARGIN = 1.3  # on the variance, in directions in which samples are narrower than usual


def log_normal_density(u: Array) -> Array:
    return -0.5 * (u**2).sum(axis=1) - 0.5 * u.shape[1] * math.log(2 * math.pi)


@dataclass(frozen=True, eq=False)
class Component:
    """A multivariate t about `centre`, with the scale matrix `spread`."""

    centre: Array
    spread: Array

    @property
    def freedom(self) -> float:
        return 10.0 + len(self.centre)

    @cached_property
    def _root(self) -> Array:
        return np.linalg.cholesky(self.spread)

    @cached_property
    def _whitening(self) -> Array:
        return np.linalg.inv(self._root).T

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        steps = rng.standard_normal((count, len(self.centre))) @ self._root.T
        return self.centre + steps * np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))

    def log_density(self, u: Array) -> Array:
        dim = len(self.centre)
        nu = self.freedom
        whitened = (u - self.centre) @ self._whitening
        distance = np.einsum("ij,ij->i", whitened, whitened)
        constant = math.lgamma((nu + dim) / 2) - math.lgamma(nu / 2) - dim / 2 * math.log(nu * math.pi)
        return constant - np.log(np.diag(self._root)).sum() - (nu + dim) / 2 * np.log1p(distance / nu)


@dataclass(frozen=True, eq=False, kw_only=True)
class Draws:
    """`points` from several components, with their `log_likelihood`. Each component counts by its share of the draws.

    `log_sum` is ln Σ count x density. A point that was kept with the probability p has the `log_gain` -ln p.
    """

    components: tuple[tuple[Component, int], ...] = ()
    points: Array
    log_likelihood: Array
    log_sum: Array
    log_gain: Array

    @classmethod
    def none(cls, dim: int) -> "Draws":
        return cls(points=np.empty((0, dim)), log_likelihood=np.empty(0), log_sum=np.empty(0), log_gain=np.empty(0))

    @property
    def log_weights(self) -> Array:
        """Of prior x likelihood. Their sum estimates the probability of the evidence."""
        return log_normal_density(self.points) + self.log_likelihood - self.log_sum + self.log_gain

    def extended(
        self, plan: Sequence[tuple[Component, int]], log_likelihood: Callable[[Array], Array], rng: np.random.Generator
    ) -> "Draws":
        """With so many more points from each component."""
        plan = [(component, count) for component, count in plan if count]
        fresh = np.vstack([component.draw(count, rng) for component, count in plan])
        counts = Counter(dict(self.components))
        for component, count in plan:
            counts[component] += count
        components = tuple(counts.items())
        at_old = np.logaddexp(self.log_sum, _log_sum(plan, self.points))
        return Draws(
            components=components,
            points=np.vstack([self.points, fresh]),
            log_likelihood=np.concatenate([self.log_likelihood, log_likelihood(fresh)]),
            log_sum=np.concatenate([at_old, _log_sum(components, fresh)]),
            log_gain=np.concatenate([self.log_gain, np.zeros(len(fresh))]),
        )

    def thinned(self, chances: Array, rng: np.random.Generator) -> "Draws":
        """Each point kept with its own chance. Estimates stay unbiased."""
        kept = rng.random(len(chances)) < chances
        return Draws(
            components=self.components,
            points=self.points[kept],
            log_likelihood=self.log_likelihood[kept],
            log_sum=self.log_sum[kept],
            log_gain=self.log_gain[kept] - np.log(chances[kept]),
        )


def _log_sum(plan: Sequence[tuple[Component, int]], u: Array) -> Array:
    total = np.full(len(u), -np.inf)
    for component, count in plan:
        total = np.logaddexp(total, math.log(count) + component.log_density(u))
    return total


def fitted(points: Array, weights: Array, usual: Array) -> Component:
    """A component with the weighted moments, pulled towards the `usual` spread while few samples carry the weight.

    A component that is too narrow in any direction gives rare, huge weights. So it is narrower than the usual spread
    only where the samples clearly are, and then by less than they are.
    """
    carrying = weights > _WEIGHTLESS * weights.max()
    points = points[carrying]
    weights = weights[carrying] / weights[carrying].sum()
    centre = weights @ points
    root = np.linalg.cholesky(usual)
    offsets = solve_triangular(root, (points - centre).T, lower=True)
    trust = 1 / (1 + 2 * len(centre) * (weights @ weights))
    spread = trust * (offsets * weights) @ offsets.T + (1 - trust) * np.eye(len(centre))
    values, vectors = np.linalg.eigh(spread)
    axes = root @ vectors
    return Component(centre, axes * np.maximum(values, np.minimum(_MARGIN * values, 1)) @ axes.T)
