"""How far the indices can be trusted: the same index by other routes, and its change with each assumed input."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from femcore.errors import AccuracyWarning, ConvergenceError
from femcore.inputs import Array
from reliability.failure.limit_state import OutsideRange
from reliability.failure.probability import failure_probability
from reliability.jobs.batch import Batch
from reliability.surfaces.surface import response_surface
from reliability.variables.distributions import is_random
from spanlife.studies.girder.indices import Limit, step_indices
from spanlife.studies.girder.stresses import AREAS, CABLE, LoadedBridge, Step, combine, solve_step
from spanlife.studies.girder.study import Girder
from spanlife.study.variants import variants

_NO_EFFECT = ("crack_depth", "toughness", "hydrogen", "share_scatter", "persistence", "target_index")  # on an index
_CHECKED_UP_TO = 5.5


@dataclass(frozen=True)
class Effect:
    """How a `change` to the assumed input `name` moves the girder's and the cable's index; None if it is infinite."""

    name: str
    change: str
    girder: float | None
    cable: float | None


@dataclass(frozen=True)
class Confirmation:
    """The `index` of a `check` at a broken `share`, and the same by another `route`."""

    check: str
    share: float
    index: float
    route: str
    other: float


def effects(study: Any, check: str, share: float, batch: Batch) -> list[Effect]:
    def job(changed: Any) -> dict[str, Any]:
        chosen = [Limit.of(changed, name) for name in (check, CABLE)]
        return {"model": LoadedBridge.of(changed), "share": share, "limits": chosen, "area": changed.area_factor}

    changes = [item for item in variants(study) if item.study and item.entry.path[0] not in _NO_EFFECT]
    before, *after = batch.map(_indices, [job(study), *(job(item.study) for item in changes)], "Assumed inputs")
    found = []
    for item, indices in zip(changes, after, strict=True):
        girder, cable = (b - a if np.isfinite([a, b]).all() else None for a, b in zip(before, indices, strict=True))
        found.append(Effect(item.entry.name, item.change, girder, cable))
    return found


def _indices(model: LoadedBridge, share: float, limits: list[Limit], area: Any) -> list[float]:
    step = solve_step(model, share)
    return [-np.inf] * len(limits) if step is None else list(step_indices(step, limits, area).values())


def confirmations(study: Girder, step: Step, check: str, index: float, batch: Batch, seed: int) -> list[Confirmation]:
    """None for an index too far out to sample."""
    if abs(index) > _CHECKED_UP_TO:
        return []
    limit, sign = Limit.of(study, check), np.copysign(1, index)  # where failure is likely, survival is the rare event

    def g(resistance: Array, error: Array, **areas: Array) -> Array:
        return sign * (limit.allowable * resistance - error * step.stresses(**areas)[check])

    sampled = failure_probability(g, limit.variables(study.area_factor), cov=0.02, seed=seed)
    found = [Confirmation(check, step.share, index, "sampling the same surface", float(sign * sampled.beta))]
    if check != CABLE:
        try:
            other = _adaptive_index(study, limit, step.share, batch, seed)
            found.append(Confirmation(check, step.share, index, "FORM on an adaptive surface of new runs", other))
        except ConvergenceError as error:
            message = f"No adaptive surface could confirm the index of {check}. {error}"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
    for item in found:
        if abs(item.other - index) > 0.15:
            warnings.warn(
                f"With {step.share:.0%} broken the index of {check} is {index:.2f}, but {item.other:.2f} by "
                f"{item.route}. The indices are no more accurate than that.",
                AccuracyWarning,
                stacklevel=2,
            )
    return found


def _adaptive_index(study: Girder, limit: Limit, share: float, batch: Batch, seed: int) -> float:
    """Bucher and Bourgund's own method: a surface of the margin, moved to the design point."""
    variables = {name: item for name, item in limit.variables(study.area_factor).items() if is_random(item)}
    margin = partial(_margin, LoadedBridge.of(study), limit, share)
    surface = response_surface(
        margin, variables, kind="adaptive bucher-bourgund", held_out=2, batch=batch, label="Adaptive surface"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OutsideRange)  # the search may stray; its design point is the surface's centre
        return failure_probability(surface, variables, method="form", seed=seed).beta


def _margin(model: LoadedBridge, limit: Limit, share: float, **values: float) -> float:
    areas = np.array([values[name] for name in AREAS])
    stress = combine(model.parts(share, *areas), share, areas)[limit.check]
    return float(limit.allowable * values["resistance"] - values.get("error", limit.error) * stress)
