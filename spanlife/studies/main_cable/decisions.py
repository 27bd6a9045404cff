"""What to measure next, how late a plan may start, and what it is expected to cost."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reliability.jobs.batch import Batch
from reliability.lifetime.estimator import assess_life
from reliability.variables.distributions import from_normal, is_random
from spanlife.studies.main_cable.forecast import Forecast, index_of_year
from spanlife.studies.main_cable.life import CableLife
from spanlife.studies.main_cable.plans import Costs, Plan
from spanlife.study.base import Target

_MORE_IS_SAFER = ("toughness", "wire strength factor", "model error")


@dataclass(frozen=True)
class Gain:
    """The change in the index if a measurement found a variable at its median, or at its unfavourable 5 % point."""

    variable: str
    confirmed: float
    unfavourable: float


def measuring_gains(life: CableLife, forecast: Forecast, year: float, seed: int, batch: Batch) -> list[Gain]:
    """Largest gain first."""
    bands = dict(forecast.variables)
    if is_random(life.model_error):
        bands["model error"] = from_normal(life.model_error, np.array([-1.645, 0, 1.645]))
    found = [(name, band[point]) for name, band in bands.items() for point in (1, 0 if name in _MORE_IS_SAFER else 2)]
    lives = [life, *(life.knowing(name, float(value)) for name, value in found)]
    now, *later = batch.map(index_of_year, [{"life": item, "year": year, "seed": seed} for item in lives], "Measuring")
    gains = [Gain(name, *(np.array(later[2 * i : 2 * i + 2]) - now)) for i, name in enumerate(bands)]
    return sorted(gains, key=lambda gain: -gain.confirmed)


def _started(life: CableLife, year: int) -> CableLife:
    assert life.plan is not None
    plan = replace(life.plan, year=year)
    panels = tuple(replace(panel, cable=replace(panel.cable, change=plan.change)) for panel in life.panels)
    return replace(life, panels=panels, plan=plan)


def latest_start(life: CableLife, forecast: Forecast, target: Target, window: tuple[int, int], seed: int) -> int | None:
    """The latest year in `window` from which the life's plan holds the target to the end; None if none does.

    `forecast` is the plan's own. A later start is never safer, so the search narrows one bracket.
    """

    def margin(start: int) -> float:
        trial = _started(life, start)
        lifetime = assess_life(trial, forecast.years, seed=seed, precision=0.03, survived=life.survived)
        return float(getattr(lifetime, target.period).index[start + 1 :].min() - target.index)

    first, last = window
    if life.plan is None or first > last:
        return None
    known = {}
    if first <= life.plan.year <= last and life.plan.year % 1 == 0:
        known[int(life.plan.year)] = forecast.curve(target).index[int(life.plan.year) + 1 :].min() - target.index
    while True:
        good = max((year for year, value in known.items() if value >= 0), default=first - 1)
        bad = min((year for year, value in known.items() if value < 0 and year > good), default=last + 1)
        if bad - good == 1:
            return good if good >= first else None
        if good < first or bad > last:
            year = first if good < first else last
        else:
            year = math.floor(good + (bad - good) * known[good] / (known[good] - known[bad]))
        year = min(max(year, good + 1), bad - 1)
        known[year] = margin(year)


def expected_cost(plan: Plan | None, forecast: Forecast, costs: Costs, present: float) -> tuple[float, float]:
    """The costs of the works and of failure, discounted to the `present` and given that the cable stands now."""
    ahead = forecast.years > present
    years, annual = forecast.years[ahead], forecast.annual.probability[ahead]
    standing = np.cumprod(np.append(1, 1 - annual))[:-1]
    discounted = standing * (1 + costs.discount_rate) ** (present - years)
    works = 0.0
    if plan is not None:
        after = years > plan.year
        outlay = plan.cost * standing[after][0] * (1 + costs.discount_rate) ** (present - plan.year)
        works = outlay + plan.yearly_cost * discounted[after].sum()
    return float(works), float(costs.failure * discounted @ annual)
