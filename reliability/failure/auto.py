"""The default method: find the failure regions, sample them, and confirm the answer by another method."""

import contextlib
import math
from dataclasses import replace

import numpy as np
from scipy import special

from reliability.failure.estimates import Estimate, monte_carlo, no_failure
from reliability.failure.importance import importance
from reliability.failure.limit_state import BudgetSpent, LimitState
from reliability.failure.regions import MOST_DESIGN_POINTS, Regions, lengths, probes, relevant
from reliability.failure.subset import cooling, subset, subset_run

_COMMON = 0.03  # from this pf up, counting failures is as cheap as anything


class Investigation:
    """`answer` and `check` hold the best that is known at each moment, so the budget may end at any step."""

    def __init__(self, state: LimitState, cov: float, rng: np.random.Generator) -> None:
        self.state, self.cov, self.rng = state, cov, rng
        self.regions = Regions(state, rng)
        self.answer: Estimate | None = None
        self.check: Estimate | None = None
        self.plain = 0  # plain samples, none of which failed

    def run(self) -> Estimate:
        """Where most points fail, this leaves the state reversed and estimates survival."""
        state = self.state
        size = max(min(500, state.left // 10), 2)
        share = (state(self.rng.standard_normal((size, state.dim))) <= 0).mean()
        if share > 0.5:
            state.reversed, share = True, 1 - share
        self.plain = 0 if share else size
        if share:
            self.answer = Estimate("monte carlo", share, math.sqrt((1 - share) / (share * size)))
        try:
            self._count() if share >= _COMMON else self._search()
        except BudgetSpent:
            if self.answer:
                self.answer = replace(self.answer, doubt="max_calls ended the work before it was confirmed")
        if self.answer and self.answer.pf:
            return self.answer
        if not state.reversed:
            raise no_failure(self.plain, state.calls)
        return Estimate("monte carlo", 0.0, 1 / max(self.plain, 1))

    def survey(self, beta: float | None = None, *, patience: float = 0.0) -> None:
        """Follow the slope from the origin, then probe widely. `patience` is the budget's share for a blind hunt."""
        state, regions = self.state, self.regions
        if beta is not None:
            self._limit_reach(beta)
        if state.left > 40 * state.dim:
            regions.start_from(np.zeros((1, state.dim)), failed=False)
        if beta is None:
            beta = float(lengths(regions.design_points).min(initial=7.0))
        count = min(5000, state.left // 10)
        failed = probes(state, max(2.0, 0.6 * beta), count, self.rng)
        stop = state.calls + patience * state.left
        while len(failed) < 5 and not len(regions.design_points) and state.calls + 2 * count < stop:
            count = int(min(2 * count, state.block, (stop - state.calls) // 2))
            u = self.rng.standard_normal((count, state.dim))
            failed = np.vstack([u[state(u) <= 0], failed, probes(state, 4.0, count, self.rng)])
            self.plain += 0 if len(failed) else count
        stop, known = state.calls + state.left // 4, 4
        rest = regions.follow(failed, stop - state.calls)
        # Where regions are many, one set of probes will not have met them all.
        while (found := relevant(regions.design_points)).shape[0] > known and state.calls + 6 * count < stop:
            if len(found) >= MOST_DESIGN_POINTS or regions.form_a_ring(found[-10:]):
                break
            known, count = len(found), min(2 * count, state.block, 20_000)
            failed = probes(state, max(2.0, 0.6 * beta), count, self.rng)
            rest = np.vstack([rest[:40], regions.follow(failed, stop - state.calls)])
        regions.walk(rest[: max(80, state.dim)], cool=True)

    def cross_check(self, found: Estimate) -> None:
        """Set importance sampling beside an estimate by another method, if there are calls to spare."""
        if self.state.left < 20_000 or not 0 < found.pf < _COMMON:
            return
        with contextlib.suppress(BudgetSpent):
            self.survey(-special.ndtri(found.pf))
            if len(self.regions.design_points) or self.regions.clouds:
                sampled = importance(self.regions, 0.1, 20_000)
                self.check = sampled if sampled.pf and not sampled.doubt else None

    def _limit_reach(self, beta: float) -> None:
        """Values so far out that all of them together hold under 1e-4 of pf are never asked of g."""
        self.state.reach = -float(special.ndtri_exp(special.log_ndtr(-beta) - math.log(2e4 * self.state.dim)))

    def _count(self) -> None:
        """Monte Carlo, confirmed by importance sampling about its failures."""
        state = self.state
        self.answer = counted = monte_carlo(state, self.cov, self.rng, 2000)
        if counted.pf and state.left > 100:
            self._limit_reach(2.0)
            if state.left > 500 * state.dim and state(np.zeros((1, state.dim)))[0] > 0:
                self.regions.follow(counted.points[:100], 30 * state.dim)
            self.regions.clouds.append(counted.points[None])
            self.check = importance(self.regions, 0.1, min(state.left, 15_000))

    def _search(self) -> None:
        state, regions, rng = self.state, self.regions, self.rng
        witness = Estimate("subset", 0.0, math.inf, np.empty((0, state.dim)))
        budget, state.budget = state.budget, state.calls + state.left // 2
        with contextlib.suppress(BudgetSpent):
            witness = subset_run(state, min(1000, max(state.left // 200, 10) * 10), rng)
        state.budget = budget
        if witness.pf:
            self.answer = witness
        self.survey(-special.ndtri(witness.pf) if witness.pf else None, patience=0.0 if witness.pf else 0.4)
        if witness.pf:
            self._adopt(witness)
        if not (len(regions.design_points) or regions.clouds):
            return
        for _ in range(2):
            sampled = importance(regions, self.cov, state.left // 4, witness)
            if sampled.doubt or not sampled.pf:
                self._fall_back(sampled, witness)
                return
            self.answer = sampled
            self.check = witness = self._second_opinion(sampled, witness)
            if not witness.pf or (
                sampled.agrees_with(witness) and witness.pf < sampled.pf * math.exp(2.5 * witness.cov)
            ):
                return
            self._adopt(witness)

    def _adopt(self, other: Estimate) -> None:
        """Add the regions in which another method found its failures."""
        regions, points = self.regions, self.rng.permutation(other.points)[:500]
        stray = regions.follow(points, self.state.left // 8)
        near = relevant(regions.design_points)[:3]
        if len(near := near[special.ndtr(-lengths(near)) > 30 * other.pf]):
            # These regions are far narrower than their tangent planes, so samples about the points could miss them.
            regions.walk(points[:400])
            for point in near:
                beyond = point * (1 + np.geomspace(1e-4, 0.1, 7)[:, None])
                regions.walk(beyond[self.state(beyond) <= 0])
        elif len(stray) > 0.02 * len(points):
            regions.walk(stray[: max(60, self.state.dim)])

    def _second_opinion(self, answer: Estimate, first: Estimate) -> Estimate:
        """Subset simulation, made larger if it was only imprecise; cooling if the slope of g has misled it."""
        state = self.state
        if answer.agrees_with(first) and first.cov < 0.7:
            return first
        for size in (5000, 20_000):
            if first.method != "subset" or not first.pf or math.log(answer.pf / first.pf) > 2.3 + 6 * first.cov:
                break
            first = subset_run(state, min(size, max(state.left // 300, 10) * 10), self.rng)
            if answer.agrees_with(first) or first.pf > answer.pf:
                return first
        return self._cooled(answer.pf, 1.0)

    def _cooled(self, pf: float, share: float) -> Estimate:
        """With about the `share` of the remaining budget at most."""
        size = min(1000, max(int(share * self.state.left / (150 + 60 * math.sqrt(self.state.dim))), 50))
        return cooling(self.state, max(1.3, -0.5 * special.ndtri(pf)), size, self.rng)

    def _fall_back(self, sampled: Estimate, witness: Estimate) -> None:
        """No mixture fits the failure domain, so the rest of the budget goes to a method that needs none."""
        self.check = sampled
        if sampled.cov < witness.cov:
            self.answer = sampled
        if witness.pf and not (sampled.cov < 0.3 and sampled.agrees_with(witness)):
            cooled = self._cooled(witness.pf, 0.2)
            self.check = cooled if cooled.pf > sampled.pf or sampled.cov > 0.3 else sampled
        if max(sampled.pf, witness.pf) * self.state.left > 150:
            self.answer = monte_carlo(self.state, self.cov, self.rng)
        elif witness.pf and (runs := subset(self.state, self.cov, self.rng)).cov < 2 * sampled.cov:
            self.answer = runs
        if not (self.answer and self.answer.pf) or (
            sampled.pf > self.answer.pf and not self.answer.agrees_with(sampled)
        ):
            self.answer, self.check = sampled, self.answer
