"""Importance sampling of several ratios E[weight x above] / E[weight x below] at once, from one adapted mixture."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reliability.updating.crowd import Crowd
from reliability.updating.normals import Mixture, Normal, clustered
from reliability.variables.distributions import Array

# For points z: ln weight (n,), and the ratios' integrands above and below the line, each (n, ratios).
Outcomes = Callable[[Array], tuple[Array, Array, Array]]

_LOOSE = 0.25  # the share of the draws that come from a wider copy of each part
_SEEDS = 0.12  # and from the parts as the searches left them, which adaptation cannot lose
_MOST_PARTS = 40
HEAVY = 0.05  # no single point may carry more of an estimate than this
_WITNESSES = 300
_MISSED = 0.1  # of them


@dataclass(frozen=True, eq=False, kw_only=True)
class Proposal:
    """A `bulk_share` of the draws for the posterior, and the rest for the `tail`. `shape` is the posterior's."""

    shape: Normal
    bulk: Mixture
    tail: Mixture
    seeds: Mixture
    bulk_share: float

    @cached_property
    def strata(self) -> tuple[Mixture, Mixture]:
        wider = 1 + 0.7 / math.sqrt(len(self.shape.centre) + 1)
        bulk = self.bulk.scaled(1 - _LOOSE) + [(share, part.widened(wider)) for share, part in self.bulk.scaled(_LOOSE)]
        tail = self.tail.scaled(1 - _LOOSE - _SEEDS)
        tail += [
            (share, part.loosened(self.shape)) for share, part in self.tail.scaled(_LOOSE) + self.seeds.scaled(_SEEDS)
        ]
        return Mixture.of(bulk), Mixture.of(tail)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array, int]:
        """Points, ln of the unit normal density over the proposal's, and how many of the first are the bulk's."""
        bulk, tail = self.strata
        first = max(round(self.bulk_share * count), 1)
        z = np.vstack([bulk.draw(first, rng), tail.draw(count - first, rng)])
        return z, self.log_ratios(z, first / count), first

    def log_ratios(self, z: Array, bulk_share: float) -> Array:
        """ln of the unit normal density over that of draws of which this share are the bulk's."""
        bulk, tail = self.strata
        both = Mixture.of(bulk.scaled(bulk_share) + tail.scaled(1 - bulk_share))
        return -0.5 * np.einsum("ij,ij->i", z, z) - both.log_density(z)


@dataclass(frozen=True, eq=False)
class Round:
    """The `points` of one draw with their `weights`, and the integrands."""

    points: Array
    weights: Array
    above: Array
    below: Array


class Tally:
    """Sums over the draws from one proposal. The weights are kept over exp(`log_scale`), which is about their mean."""

    def __init__(self, proposal: Proposal, outcomes: Outcomes, log_scale: float) -> None:
        self.proposal = proposal
        self.outcomes = outcomes
        self.log_scale = log_scale
        self.counts = np.zeros((2, 1))
        self.sums: Array | float = 0.0  # (stratum, above or below, ratio)
        self.products: Array | float = 0.0  # (above², below² or their product, ratio)
        self.largest: Array | float = 0.0

    def add(self, count: int, rng: np.random.Generator) -> Round:
        z, log_ratios, first = self.proposal.draw(count, rng)
        logs, above, below = self.outcomes(z)
        weights = np.exp((logs + log_ratios - self.log_scale).clip(max=300))
        top = weights[:, None] * above
        bottom = weights[:, None] * below
        self.counts += [[first], [count - first]]
        self.sums += np.array([[top[rows].sum(axis=0), bottom[rows].sum(axis=0)] for rows in np.s_[:first, first:]])
        self.products += np.array(
            [np.einsum("nk,nk->k", *pair) for pair in ((top, top), (bottom, bottom), (top, bottom))]
        )
        self.largest = np.maximum(self.largest, top.max(axis=0))
        return Round(z, weights, above, below)

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    @property
    def totals(self) -> Array:
        return np.sum(self.sums, axis=0)

    @property
    def ratios(self) -> Array:
        """Where nothing is left below the line, failure is certain."""
        top, bottom = self.totals
        return np.where(bottom > 1e-290, top / bottom.clip(1e-290), 1.0).clip(0, 1)

    @property
    def errors(self) -> Array:
        """The ratios' relative standard errors, by the delta method. A ratio of 0 has none."""
        top, bottom = self.totals.clip(1e-140)
        squares, bottom_squares, product = np.asarray(self.products)
        by_stratum = np.asarray(self.sums)[:, 0] / top - np.asarray(self.sums)[:, 1] / bottom
        variance = squares / top**2 + bottom_squares / bottom**2 - 2 * product / (top * bottom)
        variance -= (by_stratum**2 / self.counts).sum(axis=0)
        return np.where(top > 1e-140, np.sqrt(variance.clip(0)), 0.0)

    @property
    def heaviest(self) -> Array:
        """The largest share that one point has in each ratio."""
        return self.largest / self.totals[0].clip(1e-300)

    def misses(self, failing: Array, ratio: int = 0) -> bool:
        """Whether another method's `failing` points lie where these draws are too thin to have counted them."""
        z = failing[:_WITNESSES, : len(self.proposal.shape.centre)]
        logs, above, _ = self.outcomes(z)
        logs = logs + self.proposal.log_ratios(z, self.proposal.bulk_share) - self.log_scale
        is_thin = np.exp(logs.clip(max=300)) * above[:, ratio] > HEAVY * self.totals[0, ratio]
        return bool(is_thin.mean() > _MISSED)

    def log_mean_below(self, ratio: int) -> float:
        return math.log(max(self.totals[1, ratio], 1e-300) / self.count) + self.log_scale


def first_proposal(posterior: Crowd, seeds: Mixture | None, rng: np.random.Generator) -> Proposal:
    """From a crowd of the posterior, and `seeds` where the failures lie. Without any it is the posterior's alone."""
    groups = clustered(posterior.shape, posterior.points, rng)
    bulk = Mixture.of([(1.0, posterior.shape), *(groups if len(groups) > 1 else [])])
    return Proposal(shape=posterior.shape, bulk=bulk, tail=seeds or bulk, seeds=seeds or bulk, bulk_share=0.2)


def adapted(proposal: Proposal, drawn: Round, stress: Array) -> Proposal:
    """Towards the density that gives the least sum of the ratios' relative variances, each times its `stress`."""
    weights = drawn.weights
    shares = weights[:, None] * drawn.above / (weights @ drawn.above).clip(1e-300)
    wanted = np.sqrt(shares**2 @ stress)
    tail = proposal.tail
    if wanted.sum() > 0:
        # The seeds may own failures that the parts have lost.
        tail = Mixture.of(tail.scaled(0.97) + proposal.seeds.scaled(0.03)) if tail is not proposal.seeds else tail
        tail = tail.refitted(drawn.points, wanted, _MOST_PARTS)
    standing = weights * drawn.below[:, 0]
    bulk = proposal.bulk.refitted(drawn.points, standing, _MOST_PARTS) if standing.sum() > 0 else proposal.bulk
    return Proposal(shape=proposal.shape, bulk=bulk, tail=tail, seeds=proposal.seeds, bulk_share=proposal.bulk_share)
