"""One failure probability given evidence: P(F | Z) = E[1(g <= 0) L] / E[L]."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femcore.errors import ConvergenceError, ItemError
from reliability.failure.active_learning import Weighted, active_kriging
from reliability.failure.estimates import Estimate
from reliability.failure.functions import HUGE, UserFunction
from reliability.failure.limit_state import BudgetSpent, points_at_once
from reliability.surfaces.trial import surface_doubt
from reliability.updating.crowd import Crowd
from reliability.updating.evidence import Evidence, Survived
from reliability.updating.importance import HEAVY, Round, Tally, adapted, first_proposal
from reliability.updating.likelihood import Observations
from reliability.updating.many_regions import seeds_of
from reliability.updating.normals import Mixture
from reliability.updating.posterior import Updated, before_evidence
from reliability.updating.quantities import YEAR, Quantities, Values
from reliability.updating.summary import Cloud, Summary, surprise
from reliability.updating.tails import Tail, by_cooling, by_subsets, reach_for, second_opinion
from reliability.variables.distributions import Array, resampled

METHODS = ("auto", "importance", "subset", "monte carlo", "kriging")
_SMALLEST = 1e-40
_MOST_ROUNDS = 8
_KEPT_POINTS = 20_000
_LARGEST_CROWD = 2000
_KRIGING_CROWD = 2000
_CALLS_PER_POINT = 400  # of a crowd, in the searches for an index near 6
_MOSTLY_FAILED = 0.7
_ROUGHEST_CHECK = 0.6  # a second method with a larger coefficient of variation is run again
_FEWEST_RUNS = 6  # whose scatter is believed
_LARGEST_ROUND = 20_000
_ROUND_GROWTH = 1.6
_PROGRESS = 0.8  # a round of adaptation must cut the samples needed to this share
_TRIAL_POINTS = 1500


@dataclass(frozen=True, eq=False, kw_only=True)
class UpdatedAnswer:
    """The estimate `found`, a second method's `check`, and where the failures lie: their `centre` and `direction`."""

    found: Estimate
    check: Estimate | None
    log_evidence: float
    updated: dict[str, Summary]
    centre: Array | None
    direction: Array | None
    surprise: str


class Update:
    """The work for one limit state. If most of the posterior fails, `reversed` is set and survival is estimated."""

    def __init__(
        self,
        g: Callable[..., Any],
        quantities: Quantities,
        evidence: Sequence[Evidence],
        *,
        year: float | None,
        budget: int,
        cov: float,
        rng: np.random.Generator,
    ) -> None:
        self.quantities = quantities
        self.g = UserFunction(g, quantities.names, quantities.batch, is_alone=not evidence)
        survived = _survived(evidence, year, self.g, quantities)
        standing = (lambda values: self._g(values, survived)) if survived else None
        self.model = Updated(Observations(evidence, quantities), standing=standing, budget=budget)
        self.cov = cov
        self.rng = rng
        self.reversed = False
        self.size = _crowd_size(quantities.dim, cov, budget)
        self.rounds: list[Round] = []
        self.log_evidence = 0.0
        self.tally: Tally | None = None
        self.telling = np.empty((0, quantities.dim))  # some points of the posterior, and of its failures

    def _g(self, values: Values, year: float | None = None) -> Array:
        return self.quantities.in_years(self.g, values, year).clip(-HUGE, HUGE)

    def margin(self, values: Values, extra: Array | None = None) -> Array:
        margins = self._g(values)
        return np.where(margins == 0, 1e-300, -margins) if self.reversed else margins

    def outcomes(self, z: Array) -> tuple[Array, Array, Array]:
        logs, margins = self.model.score(self.margin)(z, math.inf)
        return logs, (margins <= 0)[:, None].astype(float), np.ones((len(z), 1))

    def run(self, method: str) -> UpdatedAnswer:
        model = self.model
        check = None
        with model.uncounted() if method == "kriging" else contextlib.nullcontext():
            posterior = model.settle(_KRIGING_CROWD if method == "kriging" else self.size, self.rng)
        self.log_evidence = posterior.log_mass
        if method == "kriging":
            found = self._kriged(posterior)
        elif method == "monte carlo":
            found = replace(self._sampled(posterior, None, rounds=0), method=method)
        else:
            found, check = self._searched(posterior, method)
        with model.uncounted():
            answer = self._answer(posterior, found, check)
        if not found.pf and not self.reversed:
            raise ConvergenceError(
                f"No failure was found in {model.calls} calls. Either its probability is below {_SMALLEST:g}, or g "
                'cannot reach 0, or the evidence rules that out. If none of these is so, allow method="auto" more '
                f"calls. {answer.surprise}".strip()
            )
        return answer

    def _searched(self, posterior: Crowd, method: str) -> tuple[Estimate, Estimate | None]:
        score = self.model.score(self.margin)
        self.reversed = bool((score(posterior.points[:50], -math.inf)[1] <= 0).mean() > _MOSTLY_FAILED)
        tails = [by_subsets(posterior, 0, score, self.rng, floor=_SMALLEST)]
        first = tails[0].estimate
        if first.pf:
            u = self.model.straightening.original(first.points)[0]
            self.quantities.reach = reach_for(u, math.log(first.pf))
        try:
            if method != "importance" or not first.pf:
                tails.append(by_cooling(posterior, 0, score, first.pf, self.rng))
            if all(tail.crowd.is_lost for tail in tails):
                return Estimate("subset", 0.0, math.inf), None
            if method == "subset":
                repeated = self._repeated(first)
                return repeated, second_opinion(repeated, tails[1:], None)
            seeds = seeds_of(tails, posterior.shape, score, self.rng)
            found = self._sampled(posterior, Mixture.of(seeds), _MOST_ROUNDS)
        except BudgetSpent:
            best = max((tail.estimate for tail in tails), key=lambda estimate: estimate.pf)
            if not best.pf:
                raise
            return replace(best, doubt="max_calls ended the work before it was confirmed"), None
        return (found, None) if method == "importance" else self._confirmed(found, tails)

    def _confirmed(self, found: Estimate, tails: list[Tail]) -> tuple[Estimate, Estimate | None]:
        """Small crowds are rough, so before they overrule the answer they are run again, larger."""
        assert self.tally is not None
        check = second_opinion(found, tails, None)
        with contextlib.suppress(BudgetSpent):
            check = second_opinion(found, tails, self.tally.misses)
            if found.doubt or found.cov > 2 * self.cov:
                repeated = self._repeated(tails[0].estimate)
                is_misled = repeated.pf < found.pf and not repeated.agrees_with(found)
                return (found, check) if is_misled or repeated.cov > found.cov else (repeated, replace(found, doubt=""))
            for growth in (3, 9):
                if check and found.agrees_with(check) and check.cov < _ROUGHEST_CHECK:
                    break
                posterior = self.model.crowd(growth * self.size, self.rng)
                score = self.model.score(self.margin)
                tails = [by_subsets(posterior, 0, score, self.rng, floor=found.pf / 1e3)]
                if not found.agrees_with(tails[0].estimate) or (check and check.pf > found.pf):
                    tails.append(by_cooling(posterior, 0, score, found.pf, self.rng))
                check = second_opinion(found, tails, self.tally.misses)
        return found, check

    def _repeated(self, first: Estimate) -> Estimate:
        """The mean of independent subset simulations, so that the error includes their real scatter."""
        runs = [first]
        result = replace(first, doubt="max_calls allowed too few runs to show their scatter")
        while first.pf and (result.doubt or result.cov > self.cov):
            try:
                posterior = self.model.crowd(2 * self.size, self.rng)
                runs.append(
                    by_subsets(posterior, 0, self.model.score(self.margin), self.rng, floor=first.pf / 1e4).estimate
                )
            except BudgetSpent:
                break
            each = np.array([run.pf for run in runs])
            scatter = max(each.std(ddof=1) / each.mean(), first.cov / 1.5)
            result = Estimate(
                "subset",
                each.mean(),
                scatter / math.sqrt(len(runs)),
                first.points,
                result.doubt if len(runs) < _FEWEST_RUNS else "",
            )
        return result

    def _sampled(self, posterior: Crowd, seeds: Mixture | None, rounds: int) -> Estimate:
        """Adapt while that pays, then sample afresh until `cov`."""
        model = self.model
        proposal = first_proposal(posterior, seeds, self.rng)
        block = points_at_once(model.dim)
        size = min(2 * self.size + 20 * model.dim, block)
        stop = model.calls + 0.5 * (model.budget - model.calls) if rounds else model.budget
        best = (math.inf, proposal)
        for _ in range(rounds):
            tally = Tally(proposal, self.outcomes, posterior.log_mass)
            drawn = tally.add(size, self.rng)
            needed = size * (tally.errors[0] / self.cov) ** 2 if tally.ratios[0] else math.inf
            has_stalled = needed > _PROGRESS * best[0] and tally.heaviest[0] < HEAVY
            best = min(best, (needed, proposal), key=lambda item: item[0])
            proposal = adapted(proposal, drawn, np.ones(1))
            if needed < 3 * size or has_stalled or model.calls + 6 * size > stop:
                break
            size = min(int(_ROUND_GROWTH * size), block, _LARGEST_ROUND)
        tally = self.tally = Tally(proposal, self.outcomes, posterior.log_mass)
        self.rounds = []
        count = size
        with contextlib.suppress(BudgetSpent):
            while count >= 10:
                drawn = tally.add(count, self.rng)
                if tally.count - count < _KEPT_POINTS:
                    self.rounds.append(drawn)
                excess = (tally.errors[0] / self.cov) ** 2 if tally.ratios[0] else 4
                if excess <= 1 and tally.heaviest[0] < HEAVY:
                    break
                # Half of the budget is kept for another method, unless the end is in sight.
                end = model.budget if excess < 2 else stop
                count = int(min(tally.count * np.clip(1.1 * excess - 1, 0.2, 2), block, end - model.calls))
        if not tally.count:
            raise BudgetSpent(f"The model was called {model.calls} times without an answer. Raise max_calls.")
        self.log_evidence = tally.log_mean_below(0)
        is_uneven = tally.heaviest[0] > 2 * HEAVY
        doubt = "a few of the importance samples carry much of the estimate" if is_uneven else ""
        return Estimate(
            "importance",
            float(tally.ratios[0]),
            max(float(tally.errors[0]), 1e-4) if tally.ratios[0] else math.inf,
            doubt=doubt,
        )

    def _kriged(self, posterior: Crowd) -> Estimate:
        """Only g is taken to be costly, so only its runs are counted."""
        model = self.model
        shape = posterior.shape
        runs = int(model.budget) - self.g.calls - 4  # the first two points are run twice

        def log_weight(white: Array) -> Array:
            z = shape.coloured(white)
            logs = model.score()(z, 0.0)[0]
            return logs - 0.5 * (z**2).sum(axis=1) - shape.log_density(z)

        def margin(white: Array) -> Array:
            return self.margin(model.locate(shape.coloured(white))[1])

        with model.uncounted():
            found = active_kriging(Weighted(margin, log_weight, model.dim, runs), self.cov, self.rng)
        model.calls = self.g.calls
        return found

    def _answer(self, posterior: Crowd, found: Estimate, check: Estimate | None) -> UpdatedAnswer:
        model = self.model
        z = np.vstack([item.points for item in self.rounds] or [posterior.points])
        weights = np.concatenate([item.weights for item in self.rounds] or [np.ones(len(z))])
        u = model.straightening.original(z)[0]
        cloud = Cloud.of(u, weights)
        failing = None
        failed = weights * np.concatenate([item.above[:, 0] for item in self.rounds] or [np.zeros(len(z))])
        if found.pf and failed.any():
            failing = Cloud.of(u, failed)
        elif found.pf and len(found.points):
            failing = Cloud.of(model.straightening.original(found.points)[0], np.ones(len(found.points)))
        centre, direction = cloud.towards(failing) if failing else (None, None)
        before, log_before = before_evidence(self.quantities, self.rng)
        log_evidence = self.log_evidence - log_before
        self.telling = np.vstack([item.u[resampled(item.weights, 30, self.rng)] for item in (cloud, failing) if item])
        if self.tally and (self.g.calls_a_surface or model.observations.call_a_surface):
            found = replace(found, doubt=found.doubt or surface_doubt(self._rough))
        return UpdatedAnswer(
            found=found,
            check=check,
            log_evidence=log_evidence,
            updated=cloud.summaries(self.quantities),
            centre=centre,
            direction=direction,
            surprise=surprise(model.observations, cloud, before, log_evidence),
        )

    def _rough(self) -> Array:
        """The probability, from the same few points each time."""
        assert self.tally is not None
        tally = Tally(self.tally.proposal, self.outcomes, self.log_evidence)
        tally.add(_TRIAL_POINTS, np.random.default_rng(0))
        return tally.ratios

    def revisit(self) -> None:
        """Run the functions where the posterior and its failures lie, for the warnings that they give there."""
        values = self.quantities.values(self.telling)
        self.margin(values)
        self.model.log_likelihood(values)


def _crowd_size(dim: int, cov: float, budget: int) -> int:
    """Larger for more variables and a finer `cov`, as long as the searches leave calls for the sampling."""
    fewest = 100 + 5 * min(dim, 100)
    wanted = (1.3 + dim / 40) / cov**2
    return int(max(min(wanted, _LARGEST_CROWD, budget / _CALLS_PER_POINT), fewest))


def _survived(evidence: Sequence[Evidence], year: float | None, g: UserFunction, quantities: Quantities) -> float:
    """The last year that `Survived` names, or 0."""
    last = 0.0
    for number, item in enumerate(evidence):
        if not isinstance(item, Survived):
            continue
        changes_with_time = YEAR in g.names or set(g.names).intersection(quantities.processes)
        if year is None or not changes_with_time or item.year >= year:
            raise ItemError(
                f"evidence[{number}] says that g was positive in year {item.year:g}, so g must depend on the year, and "
                "the variables must give a later one, as in {'year': 50}. For a load that differs from year to year, "
                "use failure_over_time; for a load that was carried, Passed.",
                "evidence",
                number,
            )
        last = max(last, item.year)
    return last
