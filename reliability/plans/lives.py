"""Weighted draws of a member's life, on which plans are priced.

Time runs in steps of a year from the present: step k is the end of the k-th year, and column k of `hazards` is the
year that follows it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reliability.lifetime.estimator import Curve
from reliability.variables.distributions import Array

_TINY = 1e-300


@dataclass(frozen=True)
class Prices:
    """The cost of a `failure`, and the yearly `discount_rate`."""

    failure: float
    discount_rate: float

    def discounts(self, steps: int) -> Array:
        """What 1 is worth at present if it is paid in each of the steps 0 to `steps`."""
        return (1 + self.discount_rate) ** -np.arange(steps + 1.0)

    def risk_until(self, failing: Array) -> Array:
        """The discounted cost of failure up to each step (n, steps + 1), from the chances of `failing` (n, steps)."""
        yearly = self.failure * self.discounts(failing.shape[1])[1:] * failing
        return np.pad(yearly.cumsum(axis=1), ((0, 0), (1, 0)))


@dataclass(frozen=True, eq=False)
class Lives:
    """`weights` (n,) sum to 1. `hazards` (n, steps) are the chances of failing in each year, if standing until then."""

    weights: Array
    hazards: Array

    @property
    def steps(self) -> int:
        return self.hazards.shape[1]

    @cached_property
    def standing(self) -> Array:
        """The chance of standing in each step (n, steps + 1)."""
        return np.pad((1 - self.hazards).cumprod(axis=1), ((0, 0), (1, 0)), constant_values=1)

    @cached_property
    def failing(self) -> Array:
        """The chance that the life ends in each year (n, steps)."""
        return self.standing[:, :-1] * self.hazards


@dataclass(frozen=True, eq=False)
class Successor:
    """The `lives` of a new member, by its own age.

    If it keeps something of the old member, it has `pairings` rows for each old draw: all the old draws in their
    order, that many times over. The weights of an old draw's rows sum to 1 on average.
    """

    lives: Lives
    pairings: int = 0

    @cached_property
    def failing(self) -> Array:
        """The chance that its life ends in each year: one row for all the old draws, or a row for each."""
        weighted = self.lives.weights[:, None] * self.lives.failing
        if not self.pairings:
            return weighted.sum(axis=0, keepdims=True)
        return weighted.reshape(self.pairings, -1, self.lives.steps).sum(axis=0)

    @cached_property
    def shared_errors(self) -> tuple[Array, Array]:
        """The standard errors that all the old draws share, of failing in each year and by its end.

        Where the draws are paired there are none: the errors are then in the old draws' own scatter.
        """
        if self.pairings:
            return np.zeros(self.lives.steps), np.zeros(self.lives.steps)
        weights = self.lives.weights
        return error_of_mean(weights, self.lives.failing), error_of_mean(weights, self.lives.failing.cumsum(axis=1))

    def following(self, replaced: Array) -> Lives:
        """The new members that follow the old draws, when those are `replaced` in these proportions (n,)."""
        if not self.pairings or not replaced.any():
            return self.lives
        weights = self.lives.weights * np.tile(replaced, self.pairings)
        return Lives(weights / weights.sum(), self.lives.hazards)


def error_of_mean(weights: Array, values: Array) -> Array:
    """The standard error of `weights` @ `values`, which are (n,) or (n, k). Quasi-random draws do better than this."""
    return np.sqrt(weights**2 @ (values - weights @ values) ** 2)


def curves(weights: Array, failing: Array, shared_errors: Sequence[Array | float] = (0, 0)) -> tuple[Curve, Curve]:
    """The annual probability given survival, and the cumulative one, from each draw's chances of `failing`."""
    failed = failing.cumsum(axis=1)
    annual = _share(weights, failing, 1 - failed + failing, shared_errors[0])
    return annual, _share(weights, failed, np.ones((len(weights), 1)), shared_errors[1])


def _share(weights: Array, part: Array, whole: Array, shared_error: Array | float) -> Curve:
    """Where nothing is left standing, failure is certain."""
    mean_part = (weights @ part).clip(_TINY)
    mean_whole = np.maximum(weights @ whole, mean_part)
    error = np.linalg.norm(weights[:, None] * (part / mean_part - whole / mean_whole), axis=0)
    return Curve(np.log(mean_part / mean_whole), np.hypot(error, shared_error / mean_part))
