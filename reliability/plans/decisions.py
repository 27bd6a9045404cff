"""From forecasts to decisions: when a target is missed, how late works may start, and what they cost."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from reliability.variables.distributions import Array


def falls_below(years: Array, index: Array, target: float, today: float) -> int | None:
    """The first year of the spell under the target that holds `today`, or else of the next one.

    A spell that works have already ended is history, and is passed over.
    """
    is_below = index < target
    ahead = np.flatnonzero(is_below & (years >= min(today, years[-1])))
    if not len(ahead):
        return None
    above_before = np.flatnonzero(~is_below[: ahead[0]])
    return int(years[above_before[-1] + 1 if len(above_before) else 0])


def next_spell_above(years: Array, index: Array, target: float, today: float) -> tuple[int, int] | None:
    """The first and the last year of the first spell at or above the target, from `today` on."""
    above = np.flatnonzero((index >= target) & (years >= today))
    if not len(above):
        return None
    gaps = np.flatnonzero(np.diff(above) > 1)
    return int(years[above[0]]), int(years[above[gaps[0] if len(gaps) else -1]])


def latest_start(margin: Callable[[int], float], first: int, last: int, known: Mapping[int, float]) -> int | None:
    """The latest year from `first` to `last` whose `margin` is not negative; None if there is none.

    A later start is never safer, so the search narrows one bracket. `known` holds margins that are at hand.
    """
    margins = {year: value for year, value in known.items() if first <= year <= last}
    while True:
        good = max((year for year, value in margins.items() if value >= 0), default=first - 1)
        bad = min((year for year, value in margins.items() if value < 0 and year > good), default=last + 1)
        if bad - good <= 1:
            return good if good >= first else None
        if good < first:
            year = first
        elif bad > last:
            year = last
        else:
            year = math.floor(good + (bad - good) * margins[good] / (margins[good] - margins[bad]))
        year = min(max(year, good + 1), bad - 1)
        margins[year] = margin(year)


def expected_costs(
    years: Array,
    annual: Array,
    *,
    present: float,
    discount_rate: float,
    failure: float,
    start: float = math.inf,
    cost: float = 0.0,
    yearly_cost: float = 0.0,
) -> tuple[float, float]:
    """The costs of works and of failure, discounted to the `present`, for a structure that stands now.

    `annual` is the probability of failing in each of `years`, given survival. The works `cost` is paid in the year
    `start`, and their `yearly_cost` in each later year, as long as the structure stands.
    """
    ahead = years > present
    standing = np.cumprod(np.append(1, 1 - annual[ahead]))[:-1]
    discounted = standing * (1 + discount_rate) ** (present - years[ahead])
    after = years[ahead] > start
    works = yearly_cost * discounted[after].sum()
    if after.any():
        works += cost * standing[after][0] * (1 + discount_rate) ** (present - start)
    return float(works), float(failure * discounted @ annual[ahead])
