"""The worst of many places along a line, whose values are correlated by exp(-distance / length)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from reliability.variables.distributions import Array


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
    to the next, and what crosses is summed.
    """
    levels = np.linspace(-2.5, 9.0, 24)
    nodes, weights = np.polynomial.legendre.leggauss(120)
    correlations = np.exp(-np.diff(np.sort(positions)) / length).clip(max=0.99).round(4)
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
    return Tabulated(special.ndtri_exp(np.array(log_below)), levels)
