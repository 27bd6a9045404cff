"""The order and the years in which to replace stays."""

from dataclasses import dataclass

import numpy as np

from femcore.inputs import Array
from reliability.lifetime.estimator import first_below

TWINS = 0.02  # stays whose indices are this close are taken in the order of their numbers


@dataclass(frozen=True)
class Replacement:
    """Replace `stay` by the end of `year`, at that `age`; its index would be `next_index` a year later."""

    year: int
    stay: int
    age: int
    next_index: float


def first_years_below(index: Array, target: float) -> list[int | None]:
    """For each column of `index` (years from 0, stays), the first year under the target."""
    return [first_below(np.arange(len(index)), column, target) for column in index.T]


def replacements(index: Array, target: float) -> list[Replacement]:
    """The latest replacements that hold the target, the most urgent first. A new stay repeats the old one's curve.

    A stay that is below the target in its first year cannot be helped by a new one like it, and is left out.
    """
    found = [
        Replacement(year, column + 1, first - 1, float(index[first, column]))
        for column, first in enumerate(first_years_below(index, target))
        if first is not None and first > 1
        for year in range(first - 1, len(index) - 1, first - 1)
    ]

    def urgency(item: Replacement) -> tuple[int, float, int]:
        twins = (other.next_index for other in found if other.year == item.year)
        return item.year, min(other for other in twins if other > item.next_index - TWINS), item.stay

    return sorted(found, key=urgency)
