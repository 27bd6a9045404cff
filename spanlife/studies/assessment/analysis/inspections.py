"""Each `Inspect` repeated as often as the target needs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reliability.lifetime.estimator import Curve
from reliability.plans.schedules import Search, repaired_schedules
from reliability.plans.watching import Watch
from reliability.plans.works import Inspect, renewal_of
from spanlife.studies.assessment.analysis.plans import Pricing, joined, prices_of
from spanlife.study.base import Target

Verdict = Literal["not needed", "holds", "cannot hold", "too few draws"]


@dataclass(frozen=True, kw_only=True)
class Visit:
    """An inspection in `year`, the probability that it is the one to find a flaw, and the years of those after that."""

    year: int
    chance_of_finding: float
    years_after_repair: tuple[int, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Repeated:
    """The cheapest `visits` that hold the target, with the `curve` given that nothing has been found so far.

    If none do, `first_year_below` is the first year that even yearly inspections miss. `repaired_hold` says whether a
    repaired member's own inspections hold the target too.
    """

    verdict: Verdict
    visits: tuple[Visit, ...] = ()
    curve: Curve | None = None
    first_year_below: int | None = None
    works: float = 0.0
    risk: float = 0.0
    error: float = 0.0
    repaired_hold: bool = True

    @property
    def years(self) -> list[int]:
        return [visit.year for visit in self.visits]

    @property
    def cost(self) -> float:
        return self.works + self.risk


def repeated(plan: Inspect, pricing: Pricing, target: Target) -> Repeated:
    draws = pricing.draws
    first_below = pricing.course.first_below(target.index, target.period)
    if first_below is None:
        return Repeated(verdict="not needed")
    unaided = first_below - draws.present - 1
    watch = Watch(draws.old.lives, draws.old.detections(plan), target.index, target.period, unaided)
    search = Search(watch, 0, plan.cost, plan.repair_cost, prices_of(pricing.costs))
    yearly = search.every_year(draws.steps)
    if (hold := search.longest_hold()) < draws.steps:
        verdict: Verdict = "too few draws" if watch.may_hold(yearly, hold) else "cannot hold"
        return Repeated(verdict=verdict, first_year_below=draws.present + hold + 1)

    # What a repair keeps is known to be such as lets a flaw be found. That hardly depends on the exact schedule.
    new = draws.new(renewal_of(plan))
    lives = new.successor.following(watch.found(search.completed((), draws.steps) or yearly))
    new_watch = Watch(lives, new.member.detections(plan), target.index, target.period)
    search.repaired.extend(repaired_schedules(new_watch, plan.cost, plan.repair_cost, search.prices))
    best = search.cheapest(draws.steps, draws.steps)
    after = [search.repaired[draws.steps - step] for step in best.steps]
    years = draws.present + np.array(best.steps)
    return Repeated(
        verdict="too few draws" if watch.is_too_thin(best.steps, draws.steps) else "holds",
        visits=tuple(
            Visit(year=year, chance_of_finding=float(found), years_after_repair=tuple(year + age for age in own.steps))
            for year, found, own in zip(years.tolist(), best.found, after, strict=True)
        ),
        curve=joined(pricing.course.curve(target.period), watch.curve(best.steps), best.steps[0]),
        works=best.works,
        risk=best.risk,
        error=search.error(best),
        repaired_hold=all(own.holds_until == draws.steps - step for own, step in zip(after, best.steps, strict=True)),
    )
