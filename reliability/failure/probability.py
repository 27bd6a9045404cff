"""The probability that a limit state fails."""

import json
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from femcore.errors import AccuracyWarning, InputError, suggest, writing
from reliability.failure.active_learning import MOST_VARIABLES, active_kriging
from reliability.failure.auto import Investigation
from reliability.failure.estimates import Estimate, directional, monte_carlo, no_failure
from reliability.failure.form import approximate
from reliability.failure.importance import importance
from reliability.failure.limit_state import LimitState, OutsideRange
from reliability.failure.regions import lengths, relevant
from reliability.failure.subset import subset
from reliability.jobs.batch import Batch
from reliability.variables.distributions import Array, Distribution, random_stream, whole_number
from reliability.variables.nataf import joint_space
from reliability.variables.space import Space

METHODS = ("auto", "monte carlo", "form", "sorm", "importance", "subset", "directional", "kriging")
_FEW_CALLS = 1000  # below this, "auto" takes g to be costly


@dataclass(frozen=True, kw_only=True)
class DesignPoint:
    """A most likely way to fail: its distance `beta`, the variables' `values`, and their `importance`, summing to 1."""

    beta: float
    values: dict[str, float]
    importance: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class FailureProbability:
    """`pf`, its index `beta`, and the estimate's coefficient of variation `cov`, which is None for FORM and SORM.

    `confirmed` says that an independent method agreed, or that plain Monte Carlo reached its precision; `evidence`
    gives the reason in words. `interval` is pf's 95 % confidence interval. `design_points` come nearest first.
    """

    pf: float
    beta: float
    cov: float | None
    calls: int
    method: str
    confirmed: bool
    evidence: str = field(repr=False)
    interval: tuple[float, float] | None = field(repr=False)
    design_points: tuple[DesignPoint, ...] = field(repr=False)

    @property
    def design_point(self) -> dict[str, float]:
        """The variables' values at the nearest design point."""
        return self._nearest.values

    @property
    def importance(self) -> dict[str, float]:
        """The importance factors α² at the nearest design point."""
        return self._nearest.importance

    @property
    def _nearest(self) -> DesignPoint:
        if not self.design_points:
            raise InputError('This result has no design point. For a g with a slope, method="form" finds one.')
        return self.design_points[0]

    def plot(self) -> Any:
        """A Matplotlib figure of the twenty largest importance factors."""
        from matplotlib.figure import Figure

        shown = sorted(self.importance, key=self.importance.__getitem__)[-20:]
        figure = Figure(figsize=(6, 1.3 + 0.3 * len(shown)), layout="constrained")
        axes = figure.subplots()
        axes.barh(shown, [self.importance[name] for name in shown])
        axes.set(xlabel="importance factor α²", title=f"β = {self.beta:.2f} ({self.method})")
        return figure

    def save(self, path: str | Path) -> None:
        """Write the result as JSON. An infinite index becomes null."""
        content = {"format": 1, **asdict(self), "beta": self.beta if math.isfinite(self.beta) else None}
        with writing(path):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            Path(path).write_text(json.dumps(content, indent=1, allow_nan=False), encoding="utf-8")


def failure_probability(
    g: Callable[..., Any],
    variables: Mapping[str, Distribution | float],
    *,
    correlation: Any = None,
    rank_correlation: Any = None,
    method: str = "auto",
    cov: float | None = None,
    max_calls: int = 1_000_000,
    seed: int | None = 0,
    workers: int = 1,
    scheduler: str | None = None,
) -> FailureProbability:
    """P(g <= 0). `g` takes the variables by name: as arrays, or as plain numbers if it cannot take arrays.

    `correlation` (Pearson) or `rank_correlation` is {("a", "b"): value}, a matrix in the order of the random
    variables, or one number for every pair. Sampling stops at the coefficient of variation `cov`; by default it aims
    at 0.05, and accepts 0.1 if `max_calls` runs out. g runs on `workers` processes, or through a Dask `scheduler`.
    """
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggest(method, METHODS)}", "method")
    if cov is not None and not (isinstance(cov, Real) and 0 < cov < 1):
        raise InputError(f"cov = {cov!r}; it is the coefficient of variation to reach, between 0 and 1.", "cov")
    space, rng = joint_space(variables, correlation, rank_correlation), random_stream(seed)
    with Batch(workers=workers, scheduler=scheduler) as batch:
        state = LimitState(g, space, whole_number("max_calls", max_calls, 1), batch)
        work = Investigation(state, max(cov or 0.05, 1e-9), rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", OutsideRange)
            found = _estimate(work, method)
        passed_on = dict.fromkeys((str(item.message), item.category) for item in caught)
        # The search goes far out on purpose. Leaving a surface's range matters only where the failures are.
        telling = np.vstack([relevant(work.regions.design_points)[:1], found.points[:50].reshape(-1, state.dim)])
        if any(kind is OutsideRange for _, kind in passed_on) and 0 < len(telling) <= state.left:
            passed_on = {item: None for item in passed_on if item[1] is not OutsideRange}
            state(telling)
    for message, kind in passed_on:
        warnings.warn(message, kind, stacklevel=2)
    confirmed, doubt, evidence = _verdict(found, work.check, method, cov or 0.1)
    if state.reversed and work.check:
        evidence += " These are probabilities of survival."
    answer = _result(found, state, work.regions.design_points, confirmed, evidence)
    if doubt:
        warnings.warn(f"pf = {answer.pf:.3g} is unconfirmed: {doubt}.", AccuracyWarning, stacklevel=2)
    return answer


def _estimate(work: Investigation, method: str) -> Estimate:
    state, cov, rng = work.state, work.cov, work.rng
    if method == "auto" and 20 + 2 * state.dim <= state.budget < _FEW_CALLS and state.dim <= MOST_VARIABLES:
        found = active_kriging(state, cov, rng)
        return replace(found, doubt=found.doubt or "max_calls leaves no room to check the kriging by another method")
    if method == "auto":
        return work.run()
    if method in ("form", "sorm"):
        return approximate(work.regions, method)
    if method == "importance":
        state.reversed = bool((state(0.5 * rng.standard_normal((20, state.dim))) <= 0).all())
        work.survey(patience=0.2)
        is_located = len(work.regions.design_points) or work.regions.clouds
        found = importance(work.regions, cov, state.left // 2) if is_located else Estimate(method, 0.0, math.inf)
    else:
        estimators = {"monte carlo": monte_carlo, "subset": subset, "directional": directional}
        found = estimators.get(method, active_kriging)(state, cov, rng)
    if method in ("subset", "directional"):
        work.cross_check(found)
    if found.pf:
        return found
    if state.reversed:
        state.reversed = False
        return monte_carlo(state, cov, rng)
    raise no_failure(round(1 / found.cov), state.calls)


def _verdict(found: Estimate, check: Estimate | None, method: str, accepted: float) -> tuple[bool, str, str]:
    """Whether the estimate is confirmed, what speaks against it, and the evidence as a sentence."""
    doubt = found.doubt
    if not found.pf and method == "auto":
        if found.cov < 1e-4:
            return True, "", f"All of {1 / found.cov:.0f} plain samples failed, and a wide search found no safe point."
        doubt = f"all of {1 / found.cov:.0f} plain samples failed, and max_calls ended the search for a safe point"
    if not doubt and found.cov > accepted:
        doubt = f"max_calls ended the sampling at a coefficient of variation of {found.cov:.2g}"
    if not doubt and (method == "auto" or check) and not (check and found.agrees_with(check)):
        other = f"{check.method} gives {check.pf:.2e}" if check else "max_calls left no room for a second method"
        doubt = f"{found.method} gives {found.pf:.2e}, but {other}"
    if doubt:
        return False, doubt, f"Unconfirmed: {doubt}."
    if check:
        both = (f"{item.pf:.3e} ± {item.cov:.0%} by {item.method}" for item in (found, check))
        return True, "", f"Confirmed: {' and '.join(both)}."
    if method == "monte carlo":
        return True, "", "Confirmed: counting failures assumes nothing about g."
    return False, "", 'Unconfirmed: one method alone was asked for. method="auto" runs a second.'


def _result(found: Estimate, state: LimitState, points: Array, confirmed: bool, evidence: str) -> FailureProbability:
    pf, sign = float(found.pf), -1 if state.reversed else 1
    width = math.exp(1.96 * min(found.cov, 50))
    low, high = (pf / width, min(pf * width, 1.0)) if pf else (0.0, min(3 * found.cov, 1.0))
    cov = float(found.cov)
    if state.reversed:
        pf, low, high, cov = 1 - pf, 1 - high, 1 - low, cov * pf / max(1 - pf, 1e-300) if pf else cov
    is_sampled = found.method not in ("form", "sorm")
    return FailureProbability(
        pf=pf,
        beta=-sign * float(special.ndtri(found.pf)),
        cov=cov if is_sampled else None,
        calls=state.calls,
        method=found.method,
        confirmed=confirmed,
        evidence=evidence,
        interval=(low, high) if is_sampled else None,
        design_points=tuple(_design_point(state.space, point, sign) for point in relevant(points)),
    )


def _design_point(space: Space, u: Array, sign: int) -> DesignPoint:
    # With correlation, the slope with respect to the correlated normals: a variable that g ignores then gets none.
    slope = u if space.root is None else np.linalg.lstsq(space.root, u, rcond=1e-7)[0]
    return DesignPoint(
        beta=sign * float(lengths(u)),
        values={name: float(value[0]) for name, value in space.values(u[None]).items()},
        importance=dict(zip(space.names, (slope**2 / max(slope @ slope, 1e-300)).tolist(), strict=True)),
    )
