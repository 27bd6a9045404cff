"""A user's limit state in standard normal space, with a budget of calls."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from femcore.errors import AccuracyWarning, ConvergenceError
from reliability.failure.functions import HUGE, UserFunction
from reliability.jobs.batch import Batch
from reliability.variables.distributions import Array
from reliability.variables.space import Space


class BudgetSpent(ConvergenceError):
    """The limit state has been called as often as it may be."""


class OutsideRange(AccuracyWarning):
    """A response surface was asked outside the range that it was fitted for."""


@contextmanager
def searching_far_out() -> Iterator[list[str]]:
    """Hold back the warnings of surfaces that are asked outside their ranges, in the list. Others pass, once each.

    A search goes far out on purpose. Leaving a surface's range matters only where the failures are.
    """
    held: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OutsideRange)
        yield held
    for message, kind in dict.fromkeys((str(item.message), item.category) for item in caught):
        if kind is OutsideRange:
            held.append(message)
        else:
            warnings.warn(message, kind, stacklevel=4)


def points_at_once(width: int) -> int:
    """The most points to hold at once, each of so many numbers."""
    return max(min(2_000_000 // width, 100_000), 100)


class LimitState:
    """g(u) for points u (n, dim). Failure is g <= 0.

    With `reversed` the values describe survival. No variable is taken more than `reach` deviations into its tail.
    """

    def __init__(self, g: Callable[..., Any], space: Space, budget: int, batch: Batch | None = None) -> None:
        self.g = UserFunction(g, space.variables, batch)
        self.space = space
        self.dim = space.dim
        self.budget = budget
        self.reach = math.inf
        self.reversed = False

    @property
    def calls(self) -> int:
        return self.g.calls

    @property
    def left(self) -> int:
        return self.budget - self.calls

    @property
    def block(self) -> int:
        return points_at_once(self.dim)

    @contextmanager
    def uncounted(self) -> Iterator[None]:
        """For a g that is known to be cheap: its calls neither count nor end on the budget."""
        calls = self.calls
        self.g.calls = -(10**9)
        try:
            yield
        finally:
            self.g.calls = calls

    def __call__(self, u: Array) -> Array:
        if len(u) + (0 if self.g.takes else 3) > self.left:
            raise BudgetSpent(f"g was called {self.calls} times without an answer. Raise max_calls.")
        count = len(u)
        if count == 1 and not self.g.takes:  # it takes two different points to see how g treats arrays
            u = np.vstack([u, u + 0.1])
        values = self.g(self.space.values(u, self.reach))[:count].clip(-HUGE, HUGE)
        return np.where(values == 0, 1e-300, -values) if self.reversed else values
