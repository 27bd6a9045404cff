"""The cheapest schedule of repeated inspections that holds a target.

A flaw that is found is repaired by renewal, and the new member needs inspections of its own. Their cost depends only on
the years that are left, so it is found for one year left, then two, and so on. Each search starts from inspecting as
late as the target allows, and moves, adds and drops inspections while that lowers the expected cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from reliability.plans.lives import Prices
from reliability.plans.watching import Steps, Watch
from reliability.variables.distributions import Array

_EFFORT = 6e8  # draws x years that one search may look at; a second or two
_PATIENCE = 8  # schedules in a row whose changes may bring nothing better


@dataclass(frozen=True, eq=False)
class Schedule:
    """Inspections in `steps`, which hold the target until the step `holds_until`.

    `found` is the probability that each is the one to find a flaw. The expected costs of `works` and of `risk`
    include those of the repaired members.
    """

    steps: Steps
    holds_until: int
    found: Array
    works: float
    risk: float

    @property
    def cost(self) -> float:
        return self.works + self.risk


@dataclass(frozen=True, eq=False)
class Search:
    """Schedules for the member under `watch`, from the step `earliest` on.

    `repaired[n]` is the schedule of a new member with n years left.
    """

    watch: Watch
    earliest: int
    cost: float
    repair_cost: float
    prices: Prices
    repaired: list[Schedule] = field(default_factory=list)

    def every_year(self, horizon: int) -> Steps:
        return tuple(range(self.earliest, horizon))

    def longest_hold(self) -> int:
        """Until which step the target holds with an inspection in every year, or else with none."""
        schedule = self.every_year(self.watch.steps)
        for count, step in enumerate(schedule):
            if (reach := self.watch.stretch(schedule[:count]).reach) < step:
                return max(reach, self.watch.stretch(()).reach)
        return max(self.watch.stretch(schedule).reach, self.watch.stretch(()).reach)

    def completed(self, wanted: Steps, horizon: int) -> Steps | None:
        """The `wanted` inspections and, as late as possible, any others that the target needs until `horizon`."""
        done: Steps = ()
        waiting = sorted({step for step in wanted if self.earliest <= step < horizon})
        while True:
            reach = self.watch.stretch(done).reach
            if waiting and waiting[0] <= reach:
                done = (*done, waiting.pop(0))
            elif reach >= horizon:
                return done
            elif reach >= self.earliest and reach not in done:
                done = (*done, reach)
            else:
                # An inspection just before the year is not enough for it, so an earlier one must help.
                unused = set(range(self.earliest, reach)) - set(done)
                if not unused:
                    return None
                waiting = sorted({*done, max(unused), *waiting})
                done = ()

    def priced(self, steps: Steps, horizon: int, holds_until: int) -> Schedule:
        """The expected costs until `horizon`, of a schedule that holds the target until `holds_until`."""
        discounts = self.prices.discounts(horizon)
        works = 0.0
        risk = 0.0
        found = []
        stretch = self.watch.stretch(())
        start = 0
        for count, step in enumerate(steps, start=1):
            failing = stretch.failing[: step - start]
            risk += self.prices.failure * float(discounts[start + 1 : step + 1] @ failing)
            inspected = stretch.left - failing.sum()
            stretch = self.watch.stretch(steps[:count])
            found.append(max(inspected - stretch.left, 0.0))
            after = self.repaired[horizon - step]
            works += discounts[step] * (self.cost * inspected + found[-1] * (self.repair_cost + after.works))
            risk += discounts[step] * found[-1] * after.risk
            start = step
        failing = stretch.failing[: horizon - start] if holds_until == horizon else self.watch.failing(steps, horizon)
        risk += self.prices.failure * float(discounts[start + 1 :] @ failing)
        return Schedule(steps, holds_until, np.array(found), float(works), float(risk))

    def error(self, schedule: Schedule) -> float:
        """The standard error of a schedule's cost over all the steps, taking the repaired members' costs as known."""
        discounts = self.prices.discounts(self.watch.steps)
        repairs = np.array([self.repair_cost + self.repaired[self.watch.steps - step].cost for step in schedule.steps])
        due = discounts[list(schedule.steps)]
        return self.watch.cost_error(
            schedule.steps, self.cost * due, repairs * due, self.prices.failure * discounts[1:]
        )

    def cheapest(self, horizon: int, holds_until: int, guess: Steps = (), effort: float = _EFFORT) -> Schedule:
        """Try the changes of the cheapest schedule whose changes have not been tried, again and again.

        So the search leaves a schedule that no single change improves. It ends when it has found nothing better for
        a while, or when the watch has spent `effort` in all.
        """
        known: dict[Steps, Schedule] = {}

        def try_out(wanted: Steps) -> None:
            steps = self.completed(wanted, holds_until)
            if steps is not None and steps not in known:
                known[steps] = self.priced(steps, horizon, holds_until)

        try_out(())
        try_out(guess)
        if not known:
            return self.priced(self.every_year(holds_until), horizon, holds_until)
        changed: set[Steps] = set()
        in_vain = 0
        while in_vain < _PATIENCE and len(changed) < len(known) and self.watch.effort < effort:
            best = min(known.values(), key=_rank)
            start = min((known[steps] for steps in known.keys() - changed), key=_rank)
            changed.add(start.steps)
            for wanted in _changes(start.steps, self.earliest, holds_until):
                if self.watch.effort < effort:
                    try_out(wanted)
            in_vain = in_vain + 1 if min(known.values(), key=_rank) is best else 0
        return min(known.values(), key=_rank)


def _rank(schedule: Schedule) -> tuple[float, int, Steps]:
    """Of schedules that cost the same but for rounding, that with fewer inspections comes first, and then the later."""
    return float(f"{schedule.cost:.10g}"), len(schedule.steps), tuple(-step for step in schedule.steps)


def _changes(steps: Steps, earliest: int, horizon: int) -> Iterator[Steps]:
    """Schedules near this one, the boldest first. What they lack for the target is added afterwards."""
    count = len(steps)
    first = steps[0] if steps else (earliest + horizon) // 2
    for others in dict.fromkeys((count + 1, count, count - 1, 3 * count // 2, 2 * count)):
        for start in (first, (earliest + first) // 2):
            yield tuple(np.linspace(start, horizon, max(others, 0), endpoint=False).round().astype(int).tolist())
    for place, step in enumerate(steps):
        before = steps[:place]
        after = steps[place + 1 :]
        yield (*before, *after)
        for shift in (-1, 1):
            yield (*before, step + shift, *after)
            yield (*before, step + shift, *(later + shift for later in after))
            yield (*(earlier + shift for earlier in before), step + shift, *after)
        yield (*before, step - 2, *after)
        yield (*before, step - 1, step + 1, *after)
        if after:
            yield (*before, (step + after[0]) // 2, *after[1:])
            yield (*before, step + 1, after[0] - 1, *after[1:])
    for start, end in zip((earliest, *steps), (*steps, horizon), strict=True):
        yield (*steps, (start + end) // 2)


def repaired_schedules(watch: Watch, cost: float, repair_cost: float, prices: Prices) -> list[Schedule]:
    """The cheapest schedule of a new member, by its own age, for each number of years left from 0 up.

    It is first inspected after a year. If no schedule holds the target to the end, it is held as long as it can be.
    """
    search = Search(watch, 1, cost, repair_cost, prices)
    longest = search.longest_hold()
    guess: Steps = ()
    for years_left in range(watch.steps + 1):
        # Longer lives have more schedules to choose from, so most of the effort is kept for them.
        effort = _EFFORT * (years_left / watch.steps) ** 2
        search.repaired.append(search.cheapest(years_left, min(years_left, longest), guess, effort))
        guess = search.repaired[-1].steps
    return search.repaired
