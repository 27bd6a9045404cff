"""What an opening would decide, in a few steps that can be told in words."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import special

from femcore.inputs import Array
from reliability.plans.choices import Choice
from spanlife.studies.main_cable.analysis.options import Option

_TOO_RARE = 0.01  # of the probability that the reading changes the plan; rarer readings rest on too few lives
_FEWEST_BINS = 6  # a plan that is picked in fewer only ties with its neighbours


@dataclass(frozen=True, kw_only=True)
class Step:
    """After a reported loss from `low` to `high`, which has this `probability`, take the deck's `plan`.

    A bound of None is open, and a plan of None is doing nothing. The start depends on the loss, and lies within
    `starts`.
    """

    low: float | None
    high: float | None
    probability: float
    plan: int | None
    starts: tuple[float, float]


def steps(choice: Choice, options: list[Option], weights: Array, lost: Array, sd: float) -> list[Step]:
    """`weights` are those of the lives that stand at the opening, and `lost` is what it would show without error."""
    below = weights @ special.ndtr((choice.readings - lost[:, None]) / sd) / weights.sum()
    chances = np.diff(below, prepend=0)
    picked = [options[pick] for pick in choice.picks]
    usual = np.bincount(choice.picks, chances).max()
    rare = _TOO_RARE * (1 - usual)
    seen = [
        number for number in range(len(picked)) if below[number] >= rare and 1 - below[number] + chances[number] >= rare
    ]

    def runs(bins: list[int]) -> list[list[int]]:
        return [list(run) for _, run in groupby(bins, lambda number: picked[number].plan)]

    first = runs(seen)
    kept = [run for run in first if len(run) >= _FEWEST_BINS or run is first[0] or run is first[-1]]
    merged = runs([number for run in kept for number in run])
    ends = [run[-1] for run in merged[:-1]]
    bounds = [None, *map(float, choice.readings[ends]), None]
    probabilities = np.diff([0, *below[ends], 1])
    return [
        Step(
            low=bounds[number],
            high=bounds[number + 1],
            probability=float(probabilities[number]),
            plan=picked[run[0]].plan,
            starts=(min(picked[each].start for each in run), max(picked[each].start for each in run)),
        )
        for number, run in enumerate(merged)
    ]
