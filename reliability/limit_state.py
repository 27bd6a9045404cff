"""A user's limit state in standard normal space, with its calls counted and its values checked."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from femcore.errors import ConvergenceError, InputError
from reliability.variables import Array, Space


class BudgetSpent(ConvergenceError):
    """The limit state has been called as often as it may be."""


class LimitState:
    """g(u) for points u (n, dim). Failure is g <= 0."""

    def __init__(self, g: Callable[..., Any], space: Space, budget: int) -> None:
        try:
            inspect.signature(g).bind(**space.variables)
        except TypeError as error:
            raise InputError(f"g must take the variables {', '.join(space.variables)} by name: {error}.") from None
        if not space.dim:
            raise InputError("No variable is random. Give at least one distribution.", "variables")
        self.g, self.space, self.budget, self.calls = g, space, budget, 0

    def __call__(self, u: Array) -> Array:
        if self.calls + len(u) > self.budget:
            raise BudgetSpent(f"g was called {self.calls} times without an answer. Raise max_calls.")
        self.calls += len(u)
        inputs = self.space.values(u)
        values = np.asarray(self.g(**inputs), dtype=float)
        if values.shape not in ((), (len(u),)):
            raise InputError(f"g returned shape {values.shape} for {len(u)} points; it must return one value for each.")
        values = np.broadcast_to(values, len(u))
        if np.isnan(values).any():
            row = int(np.isnan(values).argmax())
            where = ", ".join(f"{name} = {column[row]:g}" for name, column in inputs.items())
            raise InputError(f"g returned NaN at {where}. Make it return a number there: at most 0 if that is failure.")
        return values
