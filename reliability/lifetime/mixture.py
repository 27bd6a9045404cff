"""Sampling densities in standard normal space: Student-t components, whose heavy tails keep weights bounded."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from reliability.variables.distributions import Array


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

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        steps = rng.standard_normal((count, len(self.centre))) @ np.linalg.cholesky(self.spread).T
        return self.centre + steps * np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))

    def log_density(self, u: Array) -> Array:
        dim, nu, root = len(self.centre), self.freedom, np.linalg.cholesky(self.spread)
        distance = (solve_triangular(root, (u - self.centre).T, lower=True) ** 2).sum(axis=0)
        constant = math.lgamma((nu + dim) / 2) - math.lgamma(nu / 2) - dim / 2 * math.log(nu * math.pi)
        return constant - np.log(np.diag(root)).sum() - (nu + dim) / 2 * np.log1p(distance / nu)


class Mixture:
    """The density of everything drawn so far, each component weighted by its share of the draws."""

    def __init__(self) -> None:
        self.counts: dict[Component, int] = {}

    def draw(self, component: Component, count: int, rng: np.random.Generator) -> Array:
        self.counts[component] = self.counts.get(component, 0) + count
        return component.draw(count, rng)

    def log_density(self, u: Array) -> Array:
        total, density = sum(self.counts.values()), np.full(len(u), -np.inf)
        for component, count in self.counts.items():
            if count:
                density = np.logaddexp(density, math.log(count / total) + component.log_density(u))
        return density
