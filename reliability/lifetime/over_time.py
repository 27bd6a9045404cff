"""A user's own limit state through the years: instantaneous, annual given survival, and cumulative."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, special, stats

from femcore.errors import AccuracyWarning, ConvergenceError, InputError
from reliability.failure.limit_state import LimitState
from reliability.jobs.batch import Batch
from reliability.lifetime.estimator import Curve, assess_life, first_below
from reliability.variables.distributions import Array, Distribution, is_random, random_stream, whole_number
from reliability.variables.nataf import joint_space
from reliability.variables.space import Space

MOST_YEARS, MOST_VARIABLES = 500, 30
_LOWEST, _HIGHEST = -9.0, 31.0  # the yearly variable's range, in deviations


@dataclass(frozen=True, eq=False, kw_only=True)
class FailureOverTime:
    """Three curves over `years`, each with `probability`, `index`, and the index's 95 % `interval`.

    `annual` is failing in the year, given survival until then. `cumulative` is having failed by the year's end.
    `instantaneous` is g <= 0 in that year, whatever happened before.
    """

    years: Array
    annual: Curve
    cumulative: Curve
    instantaneous: Curve
    calls: int

    def first_year_below(self, target: float) -> int | None:
        """The first year whose annual index, given survival, is under `target`."""
        return first_below(self.years, self.annual.index, target)

    def plot(self) -> Any:
        """A Matplotlib figure of the three indices."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.5, 4), layout="constrained")
        axes = figure.add_subplot(xlabel="year", ylabel="reliability index β")
        labels = ("annual, given survival", "instantaneous", "cumulative")
        for label, curve in zip(labels, (self.annual, self.instantaneous, self.cumulative), strict=True):
            axes.plot(self.years, curve.index.clip(max=8), label=label)
            axes.fill_between(self.years, *np.clip(curve.interval, None, 8), alpha=0.2)
        axes.legend()
        return figure

    def __repr__(self) -> str:
        indices = f"annual index {self.annual.index[-1]:.2f}, cumulative index {self.cumulative.index[-1]:.2f}"
        return f"FailureOverTime(year {self.years[-1]}: {indices})"


class _Life:
    """The state's coordinates are the lasting variables, then the yearly one, then the year itself."""

    def __init__(self, state: LimitState, years: Array) -> None:
        self.state, self.dim = state, max(state.dim - 2, 1)
        levels, shape = np.linspace(-3, 5, 9), (len(years), 9)
        margins = self._margins(np.zeros((9 * len(years), self.dim)), np.tile(levels, len(years)), years.repeat(9))
        steps = np.diff(margins.reshape(shape))
        if (steps > 0).any() == (steps < 0).any():
            name = state.space.names[-2]
            raise InputError(
                f"g must either fall or rise steadily as {name} grows. Make {name} the year's worst value."
            )
        self.sign = 1 if (steps < 0).any() else -1

    def _margins(self, u: Array, level: Array, years: Array) -> Array:
        return self.state(np.column_stack([u[:, : self.state.dim - 2], level, years]))

    def log_likelihood(self, u: Array) -> Array:
        return np.zeros(len(u))

    def indices(self, u: Array, years: Array) -> Array:
        """How many deviations the yearly variable must reach to fail each point (n, dim) in its `years` (n, t)."""
        rows = max(self.state.block // years.shape[1], 1)
        parts = [self._bisect(u[i : i + rows], years[i : i + rows]) for i in range(0, len(u), rows)]
        return np.concatenate(parts).reshape(years.shape)

    def _bisect(self, u: Array, years: Array) -> Array:
        u, years = u.repeat(years.shape[1], axis=0), years.ravel()
        low, width = np.full(len(u), _LOWEST), _HIGHEST - _LOWEST
        safe, failed = np.ones(len(u)), -np.ones(len(u))
        for _ in range(12):
            width /= 2
            margins = self._margins(u, self.sign * (low + width), years)
            stands = margins > 0
            low, safe, failed = low + width * stands, np.where(stands, margins, safe), np.where(stands, failed, margins)
        return low + width * safe / (safe - failed)

    def chances(self, u: Array, years: Array) -> tuple[Array, Array]:
        index = self.indices(u, years)
        surviving = special.log_ndtr(index)
        standing = np.exp(surviving.cumsum(axis=1) - surviving)
        return standing, standing * special.ndtr(-index)


def failure_over_time(
    g: Callable[..., Any],
    variables: Mapping[str, Distribution | float],
    *,
    yearly: str,
    years: int,
    correlation: Any = None,
    seed: int | None = 0,
    workers: int = 1,
    scheduler: str | None = None,
) -> FailureOverTime:
    """The probabilities of g <= 0 in years 1 to `years`. `g` takes the variables and `year` by name.

    The variable named by `yearly`, such as the year's largest load, is drawn anew each year and is integrated
    exactly. The others are drawn once for the whole life, with their Pearson `correlation`.
    """
    Space(variables)
    if "year" in variables:
        raise InputError("'year' is the time that g is given. Call the variable something else.", "variables")
    if not isinstance(yearly, str) or not is_random(variables.get(yearly)):
        raise InputError(f"yearly = {yearly!r}; name one random variable of {', '.join(variables)}.", "yearly")
    lasting = {name: item for name, item in variables.items() if name != yearly}
    root = None if correlation is None else joint_space(lasting, correlation, None).root
    # A standard normal variable equals its coordinate, which carries the year to g.
    everything = lasting | {yearly: variables[yearly], "year": stats.norm()}
    space = Space(everything, None if root is None else linalg.block_diag(root, np.eye(2)))
    if whole_number("years", years, 1) > MOST_YEARS or space.dim - 2 > MOST_VARIABLES:
        raise InputError(
            f"{years} years of {space.dim - 2} lasting variables are too many; the limits are {MOST_YEARS} and "
            f"{MOST_VARIABLES}. Take longer steps, or fix the variables that matter least."
        )
    steps = np.arange(1, int(years) + 1)
    with Batch(workers=workers, scheduler=scheduler) as batch:
        state = LimitState(g, space, 10**12, batch)
        model = _Life(state, steps)
        life = assess_life(model, steps, seed=int(random_stream(seed).integers(2**63)), precision=0.01)
        failing = special.ndtr(-model.indices(life.points, np.broadcast_to(steps, (len(life.points), len(steps)))))
    if not (mean := life.weights @ failing).max() > 1e-200:
        raise ConvergenceError(f"No failure was found in {years} years. Failure is g <= 0: check that g can reach it.")
    if not life.converged:
        worst = math.expm1(life.annual.error.max())
        warnings.warn(f"The sampling ended with errors of up to {worst:.0%} in pf.", AccuracyWarning, stacklevel=2)
    mean = mean.clip(1e-300, 1)
    error = np.linalg.norm(life.weights[:, None] * (failing / mean - 1), axis=0)
    return FailureOverTime(
        years=steps,
        annual=life.annual,
        cumulative=life.cumulative,
        instantaneous=Curve(np.log(mean), error),
        calls=state.calls,
    )
