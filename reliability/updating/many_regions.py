"""Seeds for failures that lie in many separate regions, as those of members in series do.

A crowd loses some of them on its way, and sampling that starts from it comes out too low. So each region is also traced
to its design point, in the coordinates in which the posterior is nearly standard normal.
"""

import contextlib
from dataclasses import dataclass

import numpy as np
from scipy import special

from reliability.failure.auto import Investigation
from reliability.failure.limit_state import BudgetSpent, LimitState
from reliability.failure.regions import lengths, relevant
from reliability.updating.crowd import Score
from reliability.updating.normals import Normal
from reliability.updating.tails import Tail
from reliability.variables.distributions import Array
from reliability.variables.space import Compound, Space

_FEW_GROUPS = 5  # of a crowd, which it does not lose
_MOST_CALLS = 200_000
_TRACED_POINTS = 300  # of each crowd
_TRACED_SHARE = 3.0  # times that of one crowd's groups


@dataclass(frozen=True)
class _Coordinates(Compound):
    """Standard normal numbers, as they are."""

    count: int

    def _coordinates(self) -> int:
        return self.count

    def _rows(self, u: Array) -> Array:
        return u


def seeds_of(tails: list[Tail], bulk: Normal, score: Score, rng: np.random.Generator) -> list[tuple[float, Normal]]:
    """Shares and densities for all that the searches found, in the coordinates of the posterior's `bulk`."""
    groups = [tail.groups(bulk, rng) for tail in tails]
    seeds = [group for own in groups for group in own]
    if max(map(len, groups)) <= _FEW_GROUPS:
        return seeds
    dim = len(bulk.centre)
    found = [tail for tail in tails if tail.estimate.pf]
    if not found:
        return seeds
    shape = bulk.extended(found[0].crowd.points.shape[1] - dim)
    points = _design_points(found, shape, score, rng)
    if not len(points):
        return seeds
    shares = _TRACED_SHARE * special.softmax(special.log_ndtr(-lengths(points)))
    traced = [bulk.moved_to(centre[:dim]) for centre in shape.coloured(points)]
    # The traced ones come first: of seeds that are alike, the first is kept.
    return [*zip(shares.tolist(), traced, strict=True), *seeds]


def _design_points(tails: list[Tail], shape: Normal, score: Score, rng: np.random.Generator) -> Array:
    """In the coordinates that `shape` whitens. They heed the likelihood only as far as that shape does."""
    space = Space({"white": _Coordinates(len(shape.centre))})
    state = LimitState(lambda white: score(shape.coloured(np.atleast_2d(white)), -np.inf)[1], space, _MOST_CALLS)
    search = Investigation(state, 0.1, rng)
    with contextlib.suppress(BudgetSpent):
        search.survey(-special.ndtri(min(max(tail.estimate.pf for tail in tails), 0.4)))
        for tail in tails:
            search.regions.follow(shape.whitened(tail.crowd.points[:_TRACED_POINTS]), state.left // 4)
    return relevant(search.regions.design_points)
