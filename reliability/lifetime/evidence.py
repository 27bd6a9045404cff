"""Whether findings agree with a model and with each other, and which is at fault when they do not."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import stats

from reliability.lifetime.modes import Mode, Updated, posterior_mode
from reliability.variables.distributions import Array

CONFLICT = 0.005  # findings are in conflict if the model would give ones as surprising less often than this
_INVOLVED = 0.02  # a finding has a part in a conflict if the others make it less probable than this
FARTHEST_PULL = 3.5  # deviations: how far a finding that the model cannot explain may move the uncertain inputs
_LIGHTEST = 1e-5  # the least weight that is tried for such a finding


class Evidenced(Updated, Protocol):
    """A model whose likelihood is a product of findings, each raised to its weight."""

    @property
    def weights(self) -> tuple[float, ...]: ...

    def weighted(self, weights: Array) -> Self: ...

    def best_fits(self) -> Array:
        """For each finding (findings, 2): ln L of a model that fitted it perfectly, and its degrees of freedom."""

    def is_worse(self, u: Array, number: int) -> bool:
        """Whether a finding shows more damage than the model has at the point `u`."""


@dataclass(frozen=True, eq=False)
class Agreement:
    """The `probability` of findings as surprising, the posterior's `mode`, and the `culprit` if there is a conflict.

    `is_worse` says whether the culprit shows more damage than the model and the other findings lead one to expect.
    """

    probability: float
    mode: Mode
    culprit: int | None = None
    is_worse: bool = False


def _deviance(model: Evidenced, mode: Mode) -> float:
    return 2 * (mode.cost + float(np.array(model.weights) @ model.best_fits()[:, 0]))


def _reweighted(model: Evidenced, number: int, weight: float) -> Evidenced:
    weights = np.array(model.weights)
    weights[number] = weight
    return model.weighted(weights)


def judge(model: Evidenced) -> Agreement:
    """A χ² test on the deviance of all the findings of weight 1, and one on each finding given the others.

    Of the findings that have a part in a conflict, one that shows less damage than expected is blamed first. Setting
    that aside errs on the safe side, and may leave the others in agreement.
    """
    mode = posterior_mode(model)
    used: list[int] = np.flatnonzero(model.weights).tolist()
    if not used:
        return Agreement(1.0, mode)
    freedom = model.best_fits()[:, 1]
    deviance = _deviance(model, mode)
    log_chances = np.empty(len(used))
    is_worse = np.empty(len(used), dtype=bool)
    for place, number in enumerate(used):
        others = _reweighted(model, number, 0)
        without = posterior_mode(others, mode if len(used) > 1 else None)
        surprise = max(deviance - _deviance(others, without), 0)
        # Far in the tail the probability underflows, and the surprise itself does the ranking.
        log_chances[place] = max(stats.chi2.logsf(surprise, freedom[number]), -surprise)
        is_worse[place] = model.is_worse(without.centre, number)
    together = stats.chi2.sf(deviance, freedom[used].sum())
    probability = float(min(together, len(used) * np.exp(log_chances.min())))
    if probability >= CONFLICT:
        return Agreement(probability, mode)
    is_suspect = (log_chances < np.log(_INVOLVED)) & ~is_worse
    place = int(np.argmin(np.where(is_suspect, log_chances, np.inf) if is_suspect.any() else log_chances))
    return Agreement(probability, mode, used[place], bool(is_worse[place]))


def bearable_weight(model: Evidenced, number: int) -> tuple[float, Mode]:
    """The largest weight, up to 1, with which a finding moves the mode by at most FARTHEST_PULL; and that mode.

    With its full weight, a finding that the model cannot explain would drive the inputs to absurd values.
    """
    without = posterior_mode(_reweighted(model, number, 0))

    def pulled(weight: float) -> tuple[bool, Mode]:
        mode = posterior_mode(_reweighted(model, number, weight), without)
        return bool(np.linalg.norm(mode.centre - without.centre) <= FARTHEST_PULL), mode

    is_bearable, mode = pulled(1.0)
    if is_bearable:
        return 1.0, mode
    light = _LIGHTEST
    heavy = 1.0
    mode = without
    for _ in range(7):
        weight = float(np.sqrt(light * heavy))
        is_bearable, trial = pulled(weight)
        if is_bearable:
            light = weight
            mode = trial
        else:
            heavy = weight
    return light, mode
