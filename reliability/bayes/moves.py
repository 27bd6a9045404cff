"""A user's likelihood in the prior's standard normal space, and Metropolis-Hastings moves in that space."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from femcore.errors import ConvergenceError, Error, InputError
from reliability.variables.distributions import Array
from reliability.variables.space import Space

_DEGREES = 8.0  # of the Student proposal: tails heavier than the prior's
_HOW = (
    "It gets an array (n,) for each name and must return n values: write mu[:, None] against the data and sum with "
    "axis=1, or wrap a function of single numbers in numpy.vectorize."
)


class CallsSpent(ConvergenceError):
    """The likelihood has been evaluated as often as it may be."""


class Likelihood:
    """ln L at points u (n, dim), counted and checked. `largest` is the highest value met so far."""

    def __init__(self, function: Callable[..., Any], space: Space, budget: int) -> None:
        if not space.dim:
            raise InputError("No prior is a distribution. Give at least one, such as normal(mean=0, sd=1).", "priors")
        try:
            inspect.signature(function).bind(**space.variables)
        except (TypeError, ValueError) as error:
            names = ", ".join(map(str, space.variables))
            raise InputError(f"log_likelihood must take {names} by name: {error}.", "log_likelihood") from None
        self.function, self.space, self.budget = function, space, budget
        self.calls, self.largest = 0, -np.inf

    def __call__(self, u: Array) -> Array:
        if self.calls + len(u) > self.budget:
            raise CallsSpent(
                f"The likelihood was evaluated {self.calls:,} times without reaching the posterior. Raise max_calls, "
                "narrow the priors, or check that the likelihood has a finite maximum."
            )
        self.calls += len(u)
        with np.errstate(all="ignore"):  # ln 0 is a fair answer, and NaN is caught below
            inputs = self.space.values(u)
            try:
                values = np.array(self.function(**inputs), dtype=float)
            except (TypeError, ValueError) as error:
                if isinstance(error, Error):
                    raise
                raise InputError(f"log_likelihood failed ({error}). {_HOW}", "log_likelihood") from error
        if values.shape != (len(u),):
            raise InputError(f"log_likelihood returned shape {values.shape} for {len(u)} points. {_HOW}")
        if (bad := ~(values < np.inf)).any():
            where = ", ".join(f"{name} = {column[bad][0]:g}" for name, column in inputs.items())
            raise InputError(
                f"log_likelihood returned {values[bad][0]} at {where}. Return -inf where the data are impossible, or "
                "choose priors that keep out of there."
            )
        self.largest = max(self.largest, float(values.max()))
        return values


class Mover:
    """Metropolis-Hastings steps for the density N(u; 0, I) min(L(u), e^cap), with proposals shaped like `archive`.

    Most proposals are autoregressive steps that leave a Student fit of the archive invariant; at `size` 1 they are
    independent draws from it. The others add a difference of two archive points, which can cross between modes.
    """

    def __init__(self, likelihood: Likelihood, archive: Array, size: float = 0.7, cap: float = np.inf) -> None:
        self.likelihood, self.archive, self.size, self.cap = likelihood, archive, size, cap
        self.centre = archive.mean(axis=0)
        spread = np.maximum(archive.std(axis=0), 1e-14)
        scaled = (archive - self.centre) / spread
        count, dim = archive.shape
        ridge = 1e-12 if len(np.unique(archive[:, 0])) > 3 * dim else 0.1
        self.root = spread[:, None] * np.linalg.cholesky(scaled.T @ scaled / count + ridge * np.eye(dim))
        self.whiten = np.linalg.inv(self.root)

    def step(self, u: Array, log_l: Array, rng: np.random.Generator, *, tune: bool) -> tuple[Array, Array]:
        """The next state of each point. A rejected proposal repeats the present one."""
        count, dim = u.shape
        before = self._distance(u)
        size = np.minimum(self.size * np.exp(0.7 * rng.standard_normal((count, 1))), 1)
        size[rng.random(count) < 0.15] = 1
        mixing = np.sqrt((_DEGREES + before) / rng.chisquare(_DEGREES + dim, count))[:, None]
        noise = mixing * rng.standard_normal(u.shape) @ self.root.T
        proposed = self.centre + np.sqrt(1 - size**2) * (u - self.centre) + size * noise
        correction = (_DEGREES + dim) / 2 * np.log((_DEGREES + self._distance(proposed)) / (_DEGREES + before))

        jumps = rng.random(count) < 0.35
        first, second = self.archive[rng.integers(len(self.archive), size=(2, count))]
        share = np.where(rng.random(count) < 0.3, 1, 2.4 / np.sqrt(dim) * 10 ** (-rng.random(count)))
        proposed[jumps], correction[jumps] = (u + share[:, None] * (first - second))[jumps], 0

        trial = self.likelihood(proposed)
        prior = ((u - proposed) * (u + proposed)).sum(axis=1) / 2
        ratio = np.minimum(trial, self.cap) - np.minimum(log_l, self.cap) + prior + correction
        accepted = -rng.exponential(size=count) < ratio
        if tune and not np.all(jumps):
            gain = min(1.5, 0.02 * count)
            self.size = float(np.clip(self.size * np.exp(gain * (accepted[~jumps].mean() - 0.3)), 1e-3, 3))
        return np.where(accepted[:, None], proposed, u), np.where(accepted, trial, log_l)

    def _distance(self, u: Array) -> Array:
        return (((u - self.centre) @ self.whiten.T) ** 2).sum(axis=1)
