"""The worst of many places along a line, whose values are correlated by exp(-distance / length)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from reliability.variables.distributions import Array

_CLOSEST = 0.01  # in correlation lengths; the quadrature cannot resolve the step between closer places
_OVERSHOOT = 0.5826  # -ζ(1/2)/√(2π): how far a random walk's top falls short of its path's, in deviations of a step


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A distribution given by its `values` at rising standard normal `scores`."""

    scores: Array
    values: Array

    def ppf(self, probability: ArrayLike) -> Array:
        return np.interp(special.ndtri(probability), self.scores, self.values)

    def isf(self, probability: ArrayLike) -> Array:
        return np.interp(-special.ndtri(probability), self.scores, self.values)


def largest_normal(positions: Array, length: float, lines: int) -> Tabulated:
    """The largest of standard normal values at `positions` on each of several independent `lines`.

    The values along a line are a Markov chain, so the density of those still under a level is carried from each place
    to the next, and what crosses is summed. Places too close for the quadrature are merged first.
    """
    places, missed = _merged(np.sort(positions) / length)
    levels = np.linspace(-2.5, 9.0, 24)
    nodes, weights = np.polynomial.legendre.leggauss(120)
    correlations = np.exp(-np.diff(places)).round(4)
    log_below = []
    for level in levels:
        at, widths = (level + 7) * (nodes + 1) / 2 - 7, (level + 7) * weights / 2
        mass, crossed = stats.norm.pdf(at) * widths, special.ndtr(-level)
        steps = {}
        for rho in correlations:
            if rho not in steps:
                spread = np.sqrt(1 - rho**2)
                moves = np.exp(-(((at[:, None] - rho * at) / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi))
                steps[rho] = widths[:, None] * moves, special.ndtr((rho * at - level) / spread)
            crossed, mass = crossed + steps[rho][1] @ mass, steps[rho][0] @ mass
        log_below.append(lines * (np.log1p(-crossed) if crossed < 0.5 else np.log(max(mass.sum(), 1e-300))))
    return Tabulated(special.ndtri_exp(np.array(log_below)), levels + missed)


def _merged(places: Array) -> tuple[Array, float]:
    """Places far enough apart, in correlation lengths, and by how much their largest value falls short of all's."""
    kept = [places[0]]
    for place in places[1:]:
        if place - kept[-1] >= _CLOSEST:
            kept.append(place)
    if len(kept) == len(places):
        return places, 0.0
    # Over a short distance d the values are a random walk with the variance 2 d.
    fine_step = np.sqrt(2 * np.median(np.diff(places)))
    if len(kept) == 1:
        whole_walk = np.sqrt(2 * np.ptp(places))
        return places[:1], max(whole_walk * np.sqrt(2 / np.pi) - _OVERSHOOT * fine_step, 0.0)
    kept[-1] = places[-1]
    coarse_step = np.sqrt(2 * np.median(np.diff(kept)))
    return np.array(kept), _OVERSHOOT * (coarse_step - fine_step)


def largest_of(count: int) -> Tabulated:
    """The largest of `count` independent standard normal values."""
    levels = np.linspace(-9.0, 9.0, 181)
    return Tabulated(special.ndtri_exp(count * special.log_ndtr(levels)), levels)
