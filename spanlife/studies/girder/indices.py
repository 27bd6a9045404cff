"""The reliability index of the cable and of each check of the girder (Cho et al. 2017, eqs 6 to 8).

Only three variables act through the frame, so the probability is a quadrature. That has no sampling noise, needs no
design point where the worst corner changes, and reaches the high indices that the forecast starts from.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from femcore.inputs import Array
from reliability.variables.distributions import from_normal, is_random
from spanlife.studies.girder.stresses import AREAS, CABLE, CHECKS, Step
from spanlife.studies.girder.study import Girder

_LARGEST = 30.0  # an index beyond this counts as infinite
_SCORES = np.linspace(-37, 37, 741)


@dataclass(frozen=True, kw_only=True)
class Limit:
    """g = `allowable` x `resistance` - `error` x the stress of the `check`."""

    check: str
    allowable: float
    resistance: Any
    error: Any

    @classmethod
    def of(cls, study: Girder, check: str, cut: float = 0.0) -> "Limit":
        """`cut` takes that share off the girder's stress."""
        if check == CABLE:
            return cls(check=check, allowable=1.0, resistance=study.wire_strength, error=1.0)
        kind = check.split()[0]
        allowable = getattr(study, f"allowable_{kind}") / (1 - cut)
        return cls(check=check, allowable=allowable, resistance=getattr(study, f"{kind}_bias"), error=study.model_error)

    def variables(self, area: Any) -> dict[str, Any]:
        return dict.fromkeys(AREAS, area) | {"resistance": self.resistance, "error": self.error}

    def index_given(self, stresses: Array) -> Array:
        """The index if the frame's stress were known to be each of these."""
        logs = np.log(np.maximum(stresses, 1e3))
        knots, u = np.linspace(logs.min(), logs.max(), 120), _SCORES if is_random(self.error) else np.zeros(1)
        needed = np.outer(np.exp(knots) / self.allowable, from_normal(self.error, u))
        indices = -np.interp(needed, from_normal(self.resistance, _SCORES), _SCORES)
        return np.interp(logs, knots, _average(indices, -(u**2) / 2))


def limits(study: Girder, cut: float = 0.0) -> list[Limit]:
    return [Limit.of(study, check, cut) for check in (CABLE, *CHECKS)]


def step_indices(step: Step, limits: list[Limit], area: Any) -> dict[str, float]:
    """By the trapezoidal rule in standard normal space, over three independent factors distributed as `area`."""
    line = np.linspace(-8, 8, 41)
    places = np.indices((len(line),) * len(AREAS)).reshape(len(AREAS), -1)
    places = places[:, (line[places] ** 2).sum(axis=0) < 9**2]
    stresses, weights = step.stresses(*from_normal(area, line)[places]), -(line[places] ** 2).sum(axis=0) / 2
    found = {limit.check: float(_average(limit.index_given(stresses[limit.check]), weights)) for limit in limits}
    return {check: index if abs(index) < _LARGEST else index * np.inf for check, index in found.items()}


def _average(indices: Array, log_weights: Array) -> Array:
    """The index of the weighted mean probability along the last axis, from whichever tail is the smaller."""
    log_weights = log_weights - logsumexp(log_weights)
    failing, surviving = (logsumexp(log_ndtr(sign * indices) + log_weights, axis=-1) for sign in (-1, 1))
    return np.where(failing < surviving, -1, 1) * ndtri_exp(np.minimum(failing, surviving))
