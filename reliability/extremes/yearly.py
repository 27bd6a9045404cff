"""The distribution of a function of a few yearly maxima, far into its upper tail."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from femcore.errors import InputError
from reliability.variables.distributions import Array, Distribution
from reliability.variables.space import Space

REACH = 8.2  # standard deviations; beyond it a probability is under 1e-16
_SAFEST, _SUREST = -700.0, np.log(40.0)


@dataclass(frozen=True, eq=False)
class YearlyMaximum:
    """`log_hazard` = ln(-ln F) at rising, equally spaced `levels`. For a Gumbel variable it is a straight line."""

    levels: Array
    log_hazard: Array

    def quantile(self, probability: float) -> float:
        return float(np.interp(-np.log(-np.log(probability)), -self.log_hazard, self.levels))


def yearly_maximum(
    effect: Callable[..., Array], variables: Mapping[str, Distribution | float], *, decay: float
) -> YearlyMaximum:
    """Tabulate the distribution of `effect`: exactly along its strongest variable, by quadrature over the others.

    Past a probability of 1e-15 the tail keeps its slope, but falls at most by a factor e for each `decay`.
    """
    space = Space(variables)
    if not space.dim:
        raise InputError(f"One of {', '.join(variables)} must be a distribution: loads differ from year to year.")
    probes = effect(**space.values(np.vstack([np.zeros(space.dim), 4 * np.eye(space.dim)])))
    lead = int(np.argmax(probes[1:]))
    along, across = np.linspace(-REACH, REACH, 83), np.linspace(-6, REACH, 36)
    others = np.array(list(np.ndindex(*[len(across)] * (space.dim - 1))), dtype=int)
    points = np.insert(np.repeat(across[others], len(along), axis=0), lead, np.tile(along, len(others)), axis=1)
    rows = np.maximum.accumulate(effect(**space.values(points)).reshape(len(others), -1), axis=1)
    log_weights = special.log_softmax(-0.5 * (across[others] ** 2).sum(axis=1))[:, None]

    levels = np.linspace(rows.min(), max(rows.max(), rows.min() + 1e-3 * decay), 800)
    u = np.array([np.interp(levels, row, along, left=-np.inf, right=np.inf) for row in rows])
    above, below = (special.logsumexp(log_weights + special.log_ndtr(sign * u), axis=0) for sign in (-1, 1))
    log_hazard = np.where(above < -20, above, np.log(np.clip(-below, 1e-12, np.exp(_SUREST))))

    known = max(int((log_hazard > np.log(1e-15)).sum()), 2)
    levels, log_hazard = levels[:known], np.maximum(log_hazard[:known], np.log(1e-15))
    back = max(known - 20, 0)
    slope = np.clip((log_hazard[back] - log_hazard[-1]) / (levels[-1] - levels[back]), 1e-2 / decay, 1 / decay)
    wide = np.linspace(levels[0], levels[-1] + 4 * decay, 2000)
    tail = log_hazard[-1] - slope * (wide - levels[-1])
    return YearlyMaximum(wide, np.where(wide <= levels[-1], np.interp(wide, levels, log_hazard), tail).clip(_SAFEST))
