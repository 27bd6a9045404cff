"""Where a user's life fails in a few of its years. The searches aim the sampling, and afterwards check it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from reliability.failure.estimates import Estimate
from reliability.lifetime.estimator import LARGEST_SHOWN
from reliability.lifetime.user_life import UserLife
from reliability.updating.crowd import Crowd, Score
from reliability.updating.importance import Tally
from reliability.updating.many_regions import seeds_of
from reliability.updating.normals import Mixture, Normal
from reliability.updating.posterior import Updated
from reliability.updating.tails import Tail, by_cooling, by_subsets, reach_for, second_opinion

_SHARES_OF_LIFE = (1.0, 0.5, 0.2, 0.0)  # the index changes fastest early on
_DEEPEST = 1e-17
_DEEPEST_AT_THE_END = 1e-40
_SAME_PLACE = 1.0  # deviations between two densities, within which one serves for both
_MATTERS = 0.02  # of a year's probability


@dataclass(frozen=True, eq=False)
class Landmark:
    """The searches for g <= 0 in one `year`, with the yearly variable as one more coordinate."""

    year: int
    tails: list[Tail]

    @property
    def pf(self) -> float:
        return max(tail.estimate.pf for tail in self.tails)


class Landmarks:
    """The searches of one life, from a crowd of its `posterior`."""

    def __init__(self, life: UserLife, model: Updated, posterior: Crowd, rng: np.random.Generator) -> None:
        self.life = life
        self.model = model
        self.posterior = posterior
        self.rng = rng
        self.extra = int(life.yearly is not None)
        future = life.future
        years = dict.fromkeys(int(future[round(share * (len(future) - 1))]) for share in _SHARES_OF_LIFE)
        self.found = [Landmark(year, [self._subsets(posterior, year)]) for year in years]
        self._limit_reach()
        for landmark in self.found:
            landmark.tails.append(by_cooling(posterior, self.extra, self._score(landmark.year), landmark.pf, rng))
            self._check_sides(landmark)

    def _score(self, year: int) -> Score:
        return self.model.score(lambda values, levels: self.life.margin(values, year, levels))

    def _subsets(self, posterior: Crowd, year: int) -> Tail:
        floor = _DEEPEST_AT_THE_END if year == self.life.horizon else _DEEPEST
        return by_subsets(posterior, self.extra, self._score(year), self.rng, floor=floor)

    def _limit_reach(self) -> None:
        points = np.vstack([item.tails[0].crowd.points[:, : self.model.dim] for item in self.found])
        least = math.log(min(max(item.pf, _DEEPEST) for item in self.found))
        # Years between the landmarks may be safer than any of them, and are shown up to an index of 8.
        least = min(least, float(special.log_ndtr(-LARGEST_SHOWN)))
        self.life.quantities.reach = reach_for(self.model.straightening.original(points)[0], least)

    def _check_sides(self, landmark: Landmark) -> None:
        """Refuse a g that also fails for mild values of the yearly variable, if that matters."""
        for tail in landmark.tails:
            if not self.extra or not tail.estimate.pf:
                continue
            points = tail.crowd.points[:200]
            indices = self.life.indices(self.model.locate(points[:, :-1])[1], np.array([landmark.year]))[:, 0]
            is_stray = points[:, -1] < indices - 0.05
            if is_stray.mean() * tail.estimate.pf > _MATTERS * max(landmark.pf, _DEEPEST):
                value = np.median(self.life.load.at(points[is_stray, -1]))
                raise self.life.unsteady(f", but in year {landmark.year} it also fails near {value:.4g}")

    def seeds(self) -> Mixture:
        """Densities for the failures at each landmark, and for the way there, which is where later years' lie."""
        shape = self.posterior.shape
        dim = self.model.dim
        seeds = [seeds_of(item.tails, shape, self._score(item.year), self.rng) for item in self.found]
        groups = [part for own in seeds for _, part in own]
        ways = [part.marginal(dim) for item in self.found for part in item.tails[0].crowd.trail]
        kept: list[Normal] = []
        for part in [*groups, *ways, shape]:
            if all(_distance(part, other) > _SAME_PLACE for other in kept):
                kept.append(part)
        return Mixture.of([(1.0, part) for part in kept])

    def checks(self, tally: Tally, first: int) -> list[tuple[int, Estimate, Estimate | None]]:
        """For each landmark that is not beyond the indices shown: the sampled probability, and a second opinion.

        The `tally` holds the probabilities of g <= 0 in the coming years from its ratio `first` on.
        Small crowds are rough, so before they contradict the sampling they are run again, larger.
        """
        checks = []
        for landmark in self.found:
            place = first + landmark.year - self.life.survived - 1
            sampled = Estimate("importance", float(tally.ratios[place]), float(tally.errors[place]))
            misses = partial(tally.misses, ratio=place)
            is_beyond = max(sampled.pf, landmark.pf) < special.ndtr(0.5 - LARGEST_SHOWN)
            if is_beyond:
                continue
            check = second_opinion(sampled, landmark.tails, misses)
            for growth in (3, 8):
                if check and sampled.agrees_with(check):
                    break
                posterior = self.model.crowd(growth * len(self.posterior), self.rng)
                tails = [self._subsets(posterior, landmark.year)]
                tails.append(by_cooling(posterior, self.extra, self._score(landmark.year), sampled.pf, self.rng))
                check = second_opinion(sampled, tails, misses)
            checks.append((landmark.year, sampled, check))
        return checks


def _distance(first: Normal, second: Normal) -> float:
    """How unlike two densities are, in place and in size."""
    apart = max(np.linalg.norm(first.whitened(second.centre)), np.linalg.norm(second.whitened(first.centre)))
    return float(apart) + abs(first.log_volume - second.log_volume) / (2 * math.sqrt(len(first.centre)))
