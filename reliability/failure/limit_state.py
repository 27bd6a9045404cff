"""A user's limit state in standard normal space, with its calls counted and its values checked."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from femcore.errors import AccuracyWarning, ConvergenceError, InputError
from reliability.jobs.batch import Batch
from reliability.variables.distributions import Array
from reliability.variables.space import Space

_HUGE = 1e300  # stands for an infinite g, so that differences stay numbers


class BudgetSpent(ConvergenceError):
    """The limit state has been called as often as it may be."""


class OutsideRange(AccuracyWarning):
    """A response surface was asked outside the range that it was fitted for."""


def names_taken(function: Callable[..., Any], names: Iterable[str]) -> list[str]:
    """Those of `names` that the function takes. It may leave some unused, unless that looks like a misspelling."""
    names = list(names)
    if not callable(function):
        raise InputError(f"g = {function!r:.60}; it must be a function of the variables, as in lambda r, s: r - s.")
    try:
        signature = inspect.signature(function)
        arguments = signature.parameters
        takes_any = any(item.kind is item.VAR_KEYWORD for item in arguments.values())
        taken = list(arguments) if arguments and not takes_any and set(arguments) <= set(names) else names
        signature.bind(**dict.fromkeys(taken))
    except (TypeError, ValueError) as error:
        raise InputError(f"g must take the variables {', '.join(names)} by name: {error}.") from None
    return taken


class LimitState:
    """g(u) for points u (n, dim). Failure is g <= 0.

    The first call finds out whether g works on arrays; if it does not, it is given one point at a time.
    With `reversed` the values describe survival. No variable is taken more than `reach` deviations into its tail.
    """

    def __init__(self, g: Callable[..., Any], space: Space, budget: int, batch: Batch | None = None) -> None:
        self.names = names_taken(g, space.variables)
        # A closure keeps the samples out of the store of finished runs, even where g is one of our own surfaces.
        self.g = lambda **inputs: g(**inputs)
        self.space, self.dim, self.budget, self.batch = space, space.dim, budget, batch or Batch()
        self.calls, self.reach, self.reversed = 0, math.inf, False
        self._takes = ""  # "arrays", "single arrays" or "numbers"

    @property
    def left(self) -> int:
        return self.budget - self.calls

    @property
    def block(self) -> int:
        """The most points to hold at once."""
        return max(min(2_000_000 // self.dim, 100_000), 100)

    def __call__(self, u: Array) -> Array:
        if len(u) + (0 if self._takes else 3) > self.left:
            raise BudgetSpent(f"g was called {self.calls} times without an answer. Raise max_calls.")
        if not len(u):
            return np.empty(0)
        if self._takes:
            values = self._run(u, self._takes)
        elif len(u) == 1:
            values = self._first(np.vstack([u, u + 0.1]))[:1]
        else:
            values = np.concatenate([self._first(u[:2]), self._run(u[2:], self._takes)])
        return np.where(values == 0, 1e-300, -values) if self.reversed else values

    def _first(self, u: Array) -> Array:
        """g may refuse arrays, or take them and mix the points, as np.max([a, b]) does."""
        (together,) = self.batch.map(_on_arrays, [{"g": self.g, "inputs": self._inputs(u)}], "Limit state")
        if together is None:
            self._takes = "numbers"
            return self._run(u, self._takes)
        self.calls += len(u)
        alone = self._run(u, "single arrays")
        agree = together.shape == alone.shape and np.allclose(together.clip(-_HUGE, _HUGE), alone, rtol=1e-6, atol=0)
        self._takes = "arrays" if agree else "single arrays"
        return alone

    def _inputs(self, u: Array) -> dict[str, Array]:
        values = self.space.values(u, self.reach)
        return {name: values[name] for name in self.names}

    def _run(self, u: Array, takes: str) -> Array:
        count, inputs = len(u), self._inputs(u)
        if not count:
            return np.empty(0)
        self.calls += count
        # The pieces do not depend on the workers, so neither does the rounding inside g.
        pieces = min(count, max(8, min(count // 4096, 64)) if takes == "arrays" else 64)
        edges = [count * piece // pieces for piece in range(pieces + 1)]
        parts = [{name: x[a:b] for name, x in inputs.items()} for a, b in pairwise(edges)]
        jobs = [{"g": self.g, "inputs": part, "takes": takes} for part in parts]
        values = np.concatenate(self.batch.map(_evaluate, jobs, "Limit state")).clip(-_HUGE, _HUGE)
        if len(values) != count:
            raise InputError(
                f"g returned {len(values)} values for {count} points; it must return one for each. Join several ways "
                "of failing with np.minimum."
            )
        if np.isnan(values).any():
            where = _described({name: column[np.isnan(values).argmax()] for name, column in inputs.items()})
            raise InputError(f"g returned NaN at {where}. Make it return a number there: at most 0 if that is failure.")
        return values


def _on_arrays(g: Callable[..., Any], inputs: Mapping[str, Array]) -> Array | None:
    try:
        return _evaluate(g, inputs, "arrays")
    except Exception:  # a real fault in g shows again when it is given plain numbers
        return None


def _evaluate(g: Callable[..., Any], inputs: Mapping[str, Array], takes: str) -> Array:
    with np.errstate(all="ignore"):
        if takes == "arrays":
            return _margins(g(**{name: column.copy() for name, column in inputs.items()}))
        values = []
        for row in zip(*(column.tolist() for column in inputs.values()), strict=True):
            point = dict(zip(inputs, row if takes == "numbers" else np.array(row)[:, None], strict=True))
            try:
                values.append(g(**point))
            except Exception as error:
                error.add_note(f"g was called with {_described(dict(zip(inputs, row, strict=True)))}.")
                raise
    if all(isinstance(value, float) for value in values):
        return np.array(values)
    return np.concatenate([_margins(value) for value in values])


def _margins(returned: Any) -> Array:
    values = np.asarray(returned)
    if values.dtype.kind not in "fiu":
        raise InputError(f"g returned {returned!r:.50}; it must return a real margin, at most 0 for failure, as r - s.")
    if np.ma.is_masked(returned):
        return returned.astype(float).filled(np.nan).ravel()
    return values.astype(float).ravel()


def _described(point: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in point.items())
