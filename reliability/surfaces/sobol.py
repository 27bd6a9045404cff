"""Sobol indices: how much of a model's variance each independent variable causes."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from femcore.errors import AccuracyWarning, InputError
from reliability.failure.limit_state import LimitState
from reliability.jobs.batch import Batch
from reliability.openturns_adapter import martinez_indices
from reliability.variables.distributions import Distribution, random_stream, whole_number
from reliability.variables.nataf import joint_space

_REPEATS = 8
_WANTED = 0.005


@dataclass(frozen=True, kw_only=True)
class SobolIndices:
    """Shares of the variance: `first_order` alone, `total` with interactions; and the largest standard error."""

    first_order: dict[str, float]
    total: dict[str, float]
    error: float
    calls: int = field(repr=False)


def sobol_indices(
    model: Callable[..., Any],
    variables: Mapping[str, Distribution | float],
    *,
    max_calls: int = 1_000_000,
    seed: int | None = 0,
    workers: int = 1,
    scheduler: str | None = None,
) -> SobolIndices:
    """Martinez's estimator on independently scrambled Sobol designs, which grow until every error is under 0.005."""
    space, rng = joint_space(variables, None, None), random_stream(seed)
    dim, cost = space.dim, _REPEATS * (space.dim + 2)
    with Batch(workers=workers, scheduler=scheduler) as batch:
        state = LimitState(model, space, whole_number("max_calls", max_calls, 32 * cost + 3), batch)
        engines = [qmc.Sobol(2 * dim, seed=rng) for _ in range(_REPEATS)]
        outputs = np.empty((_REPEATS, dim + 2, 0))
        size, error = min(256, 2 ** int(math.log2((state.left - 3) / cost))), math.inf
        while error > _WANTED and size * cost <= state.left:
            fresh = []
            for engine in engines:
                a, b = np.hsplit(special.ndtri(engine.random(size).clip(1e-12, 1 - 1e-12)), 2)
                fresh.append([state(a), state(b), *(state(np.where(own, b, a)) for own in np.eye(dim, dtype=bool))])
            outputs = np.concatenate([outputs, fresh], axis=2)
            size = outputs.shape[2]
            if np.abs(outputs).max() > 1e150:
                raise InputError("The model returned an infinite value, so it has no variance to share out.")
            if np.ptp(outputs, axis=2).all():
                scaled = (outputs - outputs.mean()) / outputs.std()
                indices = np.array([martinez_indices(values.ravel(), dim) for values in scaled])
                error = float(indices.std(axis=0, ddof=1).max() / math.sqrt(_REPEATS))
    if error == math.inf:
        raise InputError(f"The model hardly ever varied in {state.calls} calls, so it has no variance to share out.")
    if error > 4 * _WANTED:
        message = f"The Sobol indices have a standard error of {error:.2g}. Raise max_calls."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    first, total = (dict(zip(space.names, row.tolist(), strict=True)) for row in indices.mean(axis=0).clip(0, 1))
    return SobolIndices(first_order=first, total=total, error=error, calls=state.calls)
