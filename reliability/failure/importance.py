"""Importance sampling around every failure region found, adapted until its weights can be trusted."""

import math

import numpy as np
from scipy import special

from reliability.failure.estimates import Estimate
from reliability.failure.limit_state import LimitState
from reliability.failure.proposal import Bell, Proposal, cloud_bells
from reliability.failure.regions import Regions, lengths, relevant
from reliability.variables.distributions import Array

_HEAVY = 0.03  # no single point may carry more of the estimate than this


class Tally:
    """Sums of the weights drawn from one proposal, and a bounded number of the failed points."""

    def __init__(self, state: LimitState, proposal: Proposal) -> None:
        self.state, self.proposal = state, proposal
        self.count, self.total, self.squares, self.largest = 0, 0.0, 0.0, 0.0
        self.points, self.weights = np.empty((0, state.dim)), np.empty(0)
        self.heavy = self.points

    def add(self, count: int, rng: np.random.Generator) -> "Tally":
        for start in range(0, count, self.state.block):
            u = self.proposal.draw(min(self.state.block, count - start), rng)
            self.count += len(u)
            u = u[self.state(u) <= 0]
            weights = self.proposal.weights(u)
            self.total, self.squares = self.total + weights.sum(), self.squares + weights @ weights
            self.largest = max(self.largest, weights.max(initial=0))
            self.heavy = np.vstack([self.heavy, u[weights > _HEAVY * self.total]])
            if len(self.points) < self.state.block / 2:
                self.points, self.weights = np.vstack([self.points, u]), np.append(self.weights, weights)
        return self

    @property
    def cov(self) -> float:
        if self.squares < 1e-300:
            return math.inf
        return math.sqrt(max(self.squares / self.total**2 - 1 / self.count, 1 / self.count**2))

    @property
    def is_even(self) -> bool:
        return self.cov < math.inf and self.largest <= _HEAVY * self.total

    def unreached(self, witness: Estimate | None) -> Array:
        """Another method's failed points that lie where this sample is too thin, if they matter."""
        if witness is None or not len(witness.points):
            return self.points[:0]
        thin = self.proposal.weights(witness.points) > _HEAVY * self.total
        return witness.points[thin & (thin.mean() * min(witness.pf * self.count, self.total) > 0.04 * self.total)]

    def estimate(self, doubt: str, rng: np.random.Generator) -> Estimate:
        if self.cov == math.inf:
            return Estimate("importance", 0.0, math.inf, self.points[:0])
        typical = rng.choice(self.points, 500, p=self.weights / self.weights.sum())
        return Estimate("importance", min(self.total / self.count, 1.0), self.cov, typical, doubt)


def importance(regions: Regions, cov: float, calls: int, witness: Estimate | None = None) -> Estimate:
    """Adapt for at most about `calls`, then sample until `cov`. Every round's estimate is from fresh points."""
    state, rng = regions.state, regions.rng
    stop, reserve = state.calls + calls, 0 if witness is None else state.left // 8  # kept for a second opinion
    proposal = _first_proposal(regions, witness)
    size = min(max(1500, 20 * state.dim, 80 * len(proposal.bells)), calls // 3)
    tally = Tally(state, proposal).add(max(size, 10), rng)
    for attempt in range(12):
        if tally.cov < math.inf:
            proposal = proposal.refitted(tally.points, tally.weights)
            if not attempt and (strays := _strays(tally, regions.clouds)):
                proposal = _joined(proposal, strays)
        if attempt and len(missed := np.vstack([tally.heavy[:10], rng.permutation(tally.unreached(witness))[:100]])):
            known, walked = len(regions.design_points), len(regions.clouds)
            if state.left > 400 * state.dim + 5000:
                heaviest = tally.points[np.argsort(-tally.weights)[:50]]
                regions.follow(np.vstack([missed, heaviest]), calls // 10)
            regions.walk(missed)
            proposal = _joined(proposal, _bells(regions.design_points[known:], regions.clouds[walked:], rng))
        growth = np.clip((tally.cov / 0.045) ** 2, 1.3, 2.0)
        if (size := min(int(size * growth), state.left)) < 10:
            break
        tally = Tally(state, proposal).add(size, rng)
        if 0.05 < tally.cov < 0.11:
            tally.add(min(int(size * ((tally.cov / 0.045) ** 2 - 1)), state.left), rng)
        if tally.is_even and not len(tally.unreached(witness)):
            # Uneven rounds were rejected, which favours low ones where weights are skewed. So those are drawn afresh.
            if tally.count * tally.cov**2 > 20 and state.left > 2 * tally.count:
                tally = Tally(state, proposal).add(int(1.5 * tally.count), rng)
            while tally.cov > cov and tally.largest < 0.2 * tally.total and (spare := state.left - reserve) > 0:
                tally.add(min(int(tally.count * np.clip((tally.cov / cov) ** 2 - 0.95, 0.2, 1)), spare), rng)
            if tally.largest < 2 * _HEAVY * tally.total:
                return tally.estimate("", rng)
        if state.calls + size > stop and not (tally.cov < 0.15 and state.left > 3 * size):
            break
    return tally.estimate("a few of the importance samples carry much of the estimate, or miss a region", rng)


def _bells(points: Array, clouds: list[Array], rng: np.random.Generator) -> list[Bell]:
    return [Bell(point) for point in points] + [bell for cloud in clouds for bell in cloud_bells(cloud, rng)]


def _strays(tally: Tally, clouds: list[Array]) -> list[Bell]:
    """A bell for each of the few chains that stay where the proposal is thinnest: clustering may have lost them."""
    bells = []
    for cloud in clouds:
        weights = np.median(tally.proposal.weights(cloud.reshape(-1, cloud.shape[2])).reshape(len(cloud), -1), axis=0)
        worst = np.argsort(-weights)[:6]
        bells += [Bell(cloud[:, chain].mean(axis=0)) for chain in worst if weights[chain] > _HEAVY * tally.total]
    return bells


def _first_proposal(regions: Regions, witness: Estimate | None) -> Proposal:
    bells, origin = _bells(regions.design_points, regions.clouds, regions.rng), np.zeros(regions.state.dim)
    guards = [Bell(origin, max(1.3, min(float(lengths(bell.centre)) for bell in bells) / 2))]
    if witness is not None and len(witness.points):  # for a domain that surrounds the origin, or lies close about it
        bells.append(Bell(origin, max(math.sqrt((witness.points**2).mean()), 1e-3)))
    if len(points := relevant(regions.design_points)) > 6:  # where there are many design points there may be more
        spreads, axes = np.linalg.eigh(points.T @ points / len(points))
        guards.append(Bell(origin, 1.0, axes.T[spreads > 0.1], np.sqrt(1 + spreads[spreads > 0.1])))
    return Proposal(bells, _first_shares(bells), guards)


def _joined(old: Proposal, bells: list[Bell]) -> Proposal:
    return Proposal(old.bells + bells, np.append(old.shares, 0.4 * _first_shares(bells)), old.guards)


def _first_shares(bells: list[Bell]) -> Array:
    """A near region may be small, so the far ones get more than their tangent planes would give them."""
    distances = np.array([lengths(bell.centre) for bell in bells])
    nearest = distances[distances > 0].min() if distances.any() else 0.0
    return special.softmax(special.log_ndtr(-distances.clip(nearest)) / 3) + 0.3 / len(bells) + 0.1 * (distances == 0)
