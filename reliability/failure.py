"""The probability that a limit state fails."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from femcore.errors import AccuracyWarning, ConvergenceError, InputError, suggest
from reliability.limit_state import LimitState
from reliability.mixture import Component, Mixture, log_normal_density
from reliability.openturns_adapter import design_point
from reliability.variables import Array, Distribution, Space, index_of

METHODS = ("auto", "monte carlo", "form", "importance")


@dataclass(frozen=True, kw_only=True)
class FailureProbability:
    """`pf` and its index `beta`, the estimate's coefficient of variation (None for FORM), and the calls of g."""

    pf: float
    beta: float
    cov: float | None
    calls: int
    method: str


def failure_probability(
    g: Callable[..., Any],
    variables: Mapping[str, Distribution | float],
    *,
    method: str = "auto",
    cov: float = 0.05,
    max_calls: int = 1_000_000,
    seed: int | None = 0,
) -> FailureProbability:
    """P(g <= 0). `g` takes arrays by name. Sampling stops at the coefficient of variation `cov`."""
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggest(method, METHODS)}", "method")
    if not 0 < cov < 1:
        raise InputError(f"cov = {cov!r}; it must lie between 0 and 1.", "cov")
    state, rng = LimitState(g, Space(variables), int(max_calls)), np.random.default_rng(seed)
    dim = state.space.dim
    if method == "auto":
        method = "monte carlo" if (state(rng.standard_normal((2000, dim))) <= 0).sum() >= 10 else "importance"
    if method == "monte carlo":
        return _sample(state, None, cov, rng, method)
    points = _design_points(state, rng)
    if method == "form":
        beta = math.copysign(np.linalg.norm(points[0]), state(np.zeros((1, dim)))[0])
        return FailureProbability(pf=float(special.ndtr(-beta)), beta=beta, cov=None, calls=state.calls, method=method)
    return _sample(state, [Component(point, np.eye(dim)) for point in points], cov, rng, method)


def _design_points(state: LimitState, rng: np.random.Generator) -> list[Array]:
    """The distinct design points reached from the origin and from random starts, nearest first."""
    dim = state.space.dim
    starts = rng.standard_normal((12, dim))
    starts = np.vstack([np.zeros(dim), 3 * starts / np.linalg.norm(starts, axis=1, keepdims=True)])
    scale = float(np.median(np.abs(state(starts)))) or 1.0
    points: list[Array] = []
    for start in starts:
        point = design_point(state, start, scale)
        if point is not None and all(np.linalg.norm(point - other) > 0.2 for other in points):
            points.append(point)
    if not points:
        raise ConvergenceError('FORM found no design point from 13 starts. Try method="monte carlo".')
    return sorted(points, key=lambda point: float(point @ point))


def _sample(
    state: LimitState, components: list[Component] | None, cov: float, rng: np.random.Generator, method: str
) -> FailureProbability:
    count, total, squares, reached = 0, 0.0, 0.0, math.inf
    while reached > cov and (size := min(max(count // 2, 2000), 100_000, state.budget - state.calls)) > 100:
        if components is None:
            terms = (state(rng.standard_normal((size, state.space.dim))) <= 0).astype(float)
        else:
            mixture = Mixture()
            u = np.vstack([mixture.draw(item, size // len(components), rng) for item in components])
            terms = (state(u) <= 0) * np.exp(log_normal_density(u) - mixture.log_density(u))
        count, total, squares = count + len(terms), total + terms.sum(), squares + terms @ terms
        reached = math.sqrt(max(squares / total**2 - 1 / count, 0)) if total else math.inf
    if not total:
        raise ConvergenceError(f"None of {count} samples failed, so pf is below {3 / max(count, 3):.1e}.")
    if reached > cov:
        warnings.warn(f"max_calls ended the sampling at a CoV of {reached:.2f}.", AccuracyWarning, stacklevel=3)
    pf = min(total / count, 1.0)
    return FailureProbability(pf=pf, beta=float(index_of(math.log(pf))), cov=reached, calls=state.calls, method=method)
