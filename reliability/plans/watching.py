"""One member under repeated inspections, for as long as none of them finds anything.

Each inspection multiplies a draw's weight by its chance of being missed. The probabilities are those that a forecast
gives with the inspections so far as evidence, so a cumulative one counts from the last of them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from reliability.lifetime.estimator import Curve
from reliability.plans.lives import Lives
from reliability.variables.distributions import Array

Steps = tuple[int, ...]

_BLOCK = 3  # years looked at together
_NONE_LEFT = 1e-12  # a share of the lives so small that it needs no more inspections
_LOOKUP_EFFORT = 1000  # what finding a known stretch costs, in draws x years
_ENOUGH_DRAWS = 25  # effective failures of a year, which put its index within about 0.05
_FAR_BELOW = 0.01  # of the target's probability; even a rough estimate this low is safe


@dataclass(frozen=True, eq=False)
class Stretch:
    """The years after the last of some inspections.

    `left` is the probability of standing then with nothing found. The target holds until the step `reach`, and
    `failing` is the probability of having had nothing found and failing in each year until that.
    """

    left: float
    reach: int
    failing: Array


class Watch:
    """`detections` (n, steps) are the chances of finding each draw's flaw. `index` and `period` are the target's.

    A year holds the target if it does so by one standard error, for a search would otherwise favour the schedules
    that the draws flatter. `first_reach` is how long it holds without any inspection, if that is known better.
    """

    def __init__(
        self, lives: Lives, detections: Array, index: float, period: str, first_reach: int | None = None
    ) -> None:
        self.steps = lives.steps
        self.effort = 0
        self._limit = float(special.ndtr(-index))
        self._is_cumulative = period == "cumulative"
        self._first_reach = first_reach
        self._weights = lives.weights
        self._standing = np.ascontiguousarray(lives.standing.T)
        self._failing = np.ascontiguousarray(lives.failing.T)
        self._missed = np.ascontiguousarray(1 - detections.T)
        self._stretches: dict[Steps, Stretch] = {}
        self._path: list[tuple[int, Array]] = []

    def stretch(self, done: Steps) -> Stretch:
        self.effort += _LOOKUP_EFFORT
        if done not in self._stretches:
            self._stretches[done] = self._followed(done)
        return self._stretches[done]

    def failing(self, done: Steps, horizon: int) -> Array:
        """As a stretch's `failing`, but until `horizon` whatever the target."""
        masses = self._failing[max(done, default=0) : horizon]
        self.effort += masses.size
        return masses @ self._unfound(done)

    def found(self, schedule: Steps) -> Array:
        """The probability (n,) of being each draw, and having a flaw found by one of the inspections."""
        found = np.zeros(len(self._weights))
        for count, step in enumerate(schedule):
            found += self._unfound(schedule[:count]) * self._standing[step] * (1 - self._missed[step])
        return found

    def cost_error(self, schedule: Steps, looking: Array, finding: Array, failing: Array) -> float:
        """The standard error of a schedule's cost, from the present costs of each look, each find and each failure."""
        costs = np.zeros(len(self._weights))
        for count, (start, end) in enumerate(zip((0, *schedule), (*schedule, self.steps), strict=True)):
            each = failing[start:end] @ self._failing[start:end]
            if end < self.steps:
                each += self._standing[end] * (looking[count] + finding[count] * (1 - self._missed[end]))
            costs += self._unfound(schedule[:count]) * each
        return float(np.linalg.norm(costs - self._weights * costs.sum()))

    def curve(self, schedule: Steps) -> Curve:
        """The target's kind of probability in each year, given that nothing has been found before it."""
        parts = []
        for count, (start, end) in enumerate(zip((0, *schedule), (*schedule, self.steps), strict=True)):
            parts.append(self._chances(self._unfound(schedule[:count]), start, start, end))
        chances, errors = np.concatenate(parts, axis=1)
        chances = chances.clip(1e-300, 1)
        return Curve(np.log(chances), errors / chances)

    def may_hold(self, schedule: Steps, step: int) -> bool:
        """Whether the year after `step` could hold the target, for all that the draws can tell."""
        curve = self.curve(schedule)
        return bool(curve.probability[step] * (1 - 2 * curve.error[step]) < self._limit)

    def is_too_thin(self, schedule: Steps, horizon: int) -> bool:
        """Whether few draws decide that some year after the first inspection, up to `horizon`, holds the target."""
        curve = self.curve(schedule)
        could_miss = curve.probability * (1 + 2 * curve.error) > self._limit
        # A year may also look safe because the one draw that would have shown otherwise was never drawn.
        masses = self._failing * self._weights
        unaided = masses.sum(axis=1)
        one_draw = np.einsum("td,td->t", masses, masses) / unaided.clip(1e-300)
        is_barely_sampled = (unaided < _ENOUGH_DRAWS * one_draw) & (unaided > _FAR_BELOW * self._limit)
        is_coarse = (one_draw > self._limit) | is_barely_sampled
        has_few = (curve.error**2 > 1 / _ENOUGH_DRAWS) | (curve.error == 0)
        return bool((has_few & (could_miss | is_coarse))[min(schedule, default=0) : horizon].any())

    def _unfound(self, done: Steps) -> Array:
        """The weights after these inspections. Schedules are tried in turn, so those of the last one are kept."""
        shared = 0
        while shared < min(len(done), len(self._path)) and self._path[shared][0] == done[shared]:
            shared += 1
        del self._path[shared:]
        weights = self._path[-1][1] if self._path else self._weights
        for step in done[shared:]:
            weights = weights * self._missed[step]
            self._path.append((step, weights))
        self.effort += len(weights) * (len(done) - shared)
        return weights

    def _chances(self, weights: Array, start: int, first: int, last: int) -> Array:
        """The probabilities and their errors (2, years) between two steps, after an inspection in step `start`."""
        if self._is_cumulative:
            masses = (self._standing[start] - self._standing[first + 1 : last + 1]) * weights
            at_risk = self._standing[start] @ weights
        else:
            masses = self._failing[first:last] * weights
            at_risk = self._standing[first:last] @ weights
        self.effort += masses.size
        totals = np.array([masses.sum(axis=1), np.sqrt(np.einsum("td,td->t", masses, masses))])
        return totals / np.maximum(at_risk, _NONE_LEFT)

    def _followed(self, done: Steps) -> Stretch:
        weights = self._unfound(done)
        start = done[-1] if done else 0
        is_known = not done and self._first_reach is not None
        reach = self._first_reach if is_known else self._reach(weights, start)
        assert reach is not None
        return Stretch(float(self._standing[start] @ weights), reach, self._failing[start:reach] @ weights)

    def _reach(self, weights: Array, start: int) -> int:
        for first in range(start, self.steps, _BLOCK):
            misses = self._chances(weights, start, first, min(first + _BLOCK, self.steps)).sum(axis=0) > self._limit
            if misses.any():
                return first + int(misses.argmax())
        return self.steps
