"""Each plan at its own year or its best one, beside doing nothing and renewing unseen."""

import math
from dataclasses import dataclass, replace

import numpy as np

from femcore.inputs import Array
from reliability.lifetime.estimator import Curve
from reliability.plans.choices import Choice
from reliability.plans.lives import Prices
from reliability.plans.pricing import Outcome, Renewal, doing_nothing
from reliability.plans.works import Inspect, Measure, Renew, Work, renewal_of
from spanlife.report.over_time import Course
from spanlife.studies.assessment.model import Draws
from spanlife.study.plans import Costs

NOTHING = "doing nothing"
_MOST_READINGS = 60  # years for which a reading's rule is worked out; the costs of others are interpolated


@dataclass(frozen=True, eq=False)
class Rule:
    """What to do after a reading: `choice.picks` number the `years` of renewal, and one more stands for never."""

    choice: Choice
    years: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Priced:
    """A plan that is carried out in `year`, and what it would cost in each of the other `years`.

    An inspection or a reading also has its renewal `unseen`, at that renewal's best year. Its `worth` is what it saves
    on the better of that and doing nothing, before its own cost. `perfect_worth` is the most that any could save.
    """

    action: str
    year: int | None
    outcome: Outcome
    course: Course
    years: Array
    costs: Array
    tag: str = ""
    is_confirmed: bool = True
    unseen: "Priced | None" = None
    worth: float | None = None
    perfect_worth: float | None = None
    rule: Rule | None = None

    @property
    def name(self) -> str:
        return self.action + ("" if self.year is None else f" in year {self.year}") + self.tag

    def tagged(self, tag: str) -> "Priced":
        return replace(self, tag=tag)


def prices_of(costs: Costs | None) -> Prices:
    """Without costs, only the works are counted, and they are not discounted."""
    return Prices(0.0, 0.0) if costs is None else Prices(costs.failure, costs.discount_rate)


@dataclass(frozen=True, eq=False)
class Pricing:
    """`course` is the forecast's own, which is sharper than that of the `draws`."""

    draws: Draws
    course: Course
    costs: Costs | None

    def nothing(self) -> Priced:
        outcome = doing_nothing(self.draws.old.lives, prices_of(self.costs))
        none = np.empty(0)
        return Priced(action=NOTHING, year=None, outcome=outcome, course=self.course, years=none, costs=none)

    def plan(self, plan: Work, among: Array | None = None) -> Priced:
        """A reading's best year is sought `among` these years only, if they are given."""
        works = renewal_of(plan)
        new = self.draws.new(works)
        renewal = Renewal(self.draws.old.lives, new.successor, works.cost, prices_of(self.costs))
        unseen = replace(self._renewing(renewal, works.year), is_confirmed=new.is_confirmed)
        if isinstance(plan, Renew):
            return unseen
        priced = self._inspecting(renewal, plan) if isinstance(plan, Inspect) else self._measuring(renewal, plan, among)
        priced = replace(priced, is_confirmed=new.is_confirmed)
        if self.costs is None:
            return priced
        options = self._renewal_steps(works, 0)
        saving = renewal.best_unseen(options) - (priced.outcome.cost - priced.outcome.looking)
        most = renewal.perfect_worth(options)
        worth = min(max(saving, 0.0), most)  # a look can be ignored, and only rounding could take it above the most
        return replace(priced, unseen=replace(unseen, action="renewing unseen"), worth=worth, perfect_worth=most)

    def in_time(self, plan: Work, priced: Priced, last: int) -> list[Priced]:
        """A plan whose best year comes after `last` again, at its best year until then; likewise its renewal unseen."""
        found = []
        for free, at_best in ((plan, priced), (renewal_of(plan), priced.unseen)):
            if at_best is not None and free.year is None and (at_best.year or 0) > last:
                year = at_best.years[at_best.costs[at_best.years <= last].argmin()]
                earlier = self.plan(replace(free, year=int(year)), among=np.array([year]))
                none = np.empty(0)
                found.append(replace(earlier, action=at_best.action, tag=at_best.tag, years=none, costs=none))
        return found

    def _step(self, year: int | None, costs: Array) -> int:
        return int(costs.argmin()) if year is None else year - self.draws.present

    def _renewal_steps(self, works: Renew, earliest: int) -> Array:
        if works.year is None:
            return np.arange(earliest, self.draws.steps)
        return np.array([works.year - self.draws.present])

    def _renewing(self, renewal: Renewal, year: int | None) -> Priced:
        costs = renewal.unseen[:-1]
        step = self._step(year, costs)
        outcome = renewal.outcome(np.array([step]), np.ones((self.draws.count, 1)))
        return self._priced("renewing", step, outcome, costs)

    def _inspecting(self, renewal: Renewal, plan: Inspect) -> Priced:
        detections = self.draws.old.detections(plan)
        costs = renewal.inspection_costs(detections, plan.cost)
        step = self._step(plan.year, costs)
        outcome = renewal.outcome(np.array([step]), detections[:, [step]], step, plan.cost)
        return self._priced("inspecting", step, outcome, costs)

    def _measuring(self, renewal: Renewal, plan: Measure, among: Array | None) -> Priced:
        seen = self.draws.old.seen(plan.quantity)
        steps = np.arange(self._renewal_steps(plan.then, 0)[-1] + 1)
        looking = renewal.looking(plan.cost)
        known: dict[int, float] = {}

        def choice(step: int) -> Choice:
            return renewal.choice(seen[:, step], plan.sd, self._renewal_steps(plan.then, step))

        def learn(wanted: Array) -> None:
            for step in set(np.intersect1d(wanted, steps).tolist()) - set(known):
                known[step] = looking[step] + choice(step).cost

        given = np.array([] if plan.year is None else [plan.year - self.draws.present], dtype=int)
        tried = steps if among is None else among - self.draws.present
        stride = math.ceil(len(tried) / _MOST_READINGS)
        learn(np.concatenate([tried[::stride], tried[-1:], given, steps[-1:]]))
        learn(min(known, key=known.__getitem__) + np.arange(1 - stride, stride))
        costs = np.interp(steps, *np.transpose(sorted(known.items())))
        step = int(given[0]) if len(given) else min(known, key=lambda step: (known[step], step))
        chosen = choice(step)
        options = self._renewal_steps(plan.then, step)
        outcome = renewal.outcome(options, chosen.shares[:, :-1], step, plan.cost)
        return replace(self._priced("measuring", step, outcome, costs), rule=Rule(chosen, self.draws.present + options))

    def _priced(self, action: str, step: int, outcome: Outcome, costs: Array) -> Priced:
        present = self.draws.present
        years = present + np.arange(len(costs))
        course = _spliced(self.course, outcome, step) if outcome.renewed else self.course
        return Priced(action=action, year=present + step, outcome=outcome, course=course, years=years, costs=costs)


def joined(earlier: Curve, later: Curve, step: int) -> Curve:
    """One curve until `step`, and the other from then on."""
    log_probability = np.append(earlier.log_probability[:step], later.log_probability[step:])
    return Curve(log_probability, np.append(earlier.error[:step], later.error[step:]))


def _spliced(forecast: Course, outcome: Outcome, step: int) -> Course:
    """The forecast until the plan acts, and the plan's own draws from then on."""
    annual = joined(forecast.annual, outcome.annual, step)
    # Built from the annual one, the cumulative probability has no jump where the two meet.
    failed = -np.expm1(np.log1p(-annual.probability.clip(max=1 - 1e-16)).cumsum())
    cumulative = Curve(np.log(failed.clip(1e-300)), outcome.cumulative.error)
    return Course(forecast.years, annual, joined(forecast.cumulative, cumulative, step))


def told_apart(plans: list[Priced]) -> list[Priced]:
    """Plans of one kind get their places in the deck's list in their names, and so do unlike renewals unseen."""
    actions = [plan.action for plan in plans]
    are_renewals_alike = len({plan.unseen.outcome.cost for plan in plans if plan.unseen}) <= 1
    tagged = []
    for number, plan in enumerate(plans):
        if plan.unseen and not are_renewals_alike:
            plan = replace(plan, unseen=plan.unseen.tagged(f" (for plans[{number}])"))
        tagged.append(plan.tagged(f" (plans[{number}])") if actions.count(plan.action) > 1 else plan)
    return tagged
