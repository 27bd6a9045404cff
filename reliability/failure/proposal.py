"""The importance-sampling density: a mixture of normal densities that differ from the unit one in few directions."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy import special
from scipy.cluster.vq import kmeans2

from reliability.variables.distributions import Array

_BELLS_AT_ONCE = 32  # bounds the memory


@dataclass(frozen=True, eq=False)
class Bell:
    """A normal density with `deviations` along the orthonormal rows of `axes`, and `rest` in other directions."""

    centre: Array
    rest: float = 1.0
    axes: Array | None = None
    deviations: Array = field(default_factory=lambda: np.empty(0))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal((count, len(self.centre)))
        shaped = 0 if self.axes is None else (noise @ self.axes.T * (self.deviations - self.rest)) @ self.axes
        return self.centre + self.rest * noise + shaped

    def broadened(self) -> "Bell":
        """Nowhere narrower than the true density, which keeps the weights' variance finite."""
        deviations = np.where(self.deviations > 1, 1.25 * self.deviations, 1.0)
        return Bell(self.centre, max(self.rest, 1.0), self.axes, deviations)

    def refitted(self, u: Array, weights: Array, independent: float = math.inf) -> "Bell":
        """Follow weighted points, at most `independent` of them so, as far as they stand out from sampling noise."""
        dim, count = u.shape[1], min(1 / (weights @ weights), independent)
        if count < 3:
            return self
        shift = weights @ u - self.centre
        # The part along the centre is the depth of the failures, and is real; the rest may be noise.
        along = self.centre * (shift @ self.centre) / max(self.centre @ self.centre, 1e-9)
        across = shift - along
        plain = np.abs(across) > math.sqrt(2 * math.log(2 * dim) / count) * 1.3
        faint = across * ~plain
        trust = max(0.0, 1 - 1.3 * dim / count / max(faint @ faint, 1e-12))
        centre = self.centre + along + across * plain + trust * faint
        if count < 20:
            return Bell(centre, self.rest, self.axes, self.deviations)
        rows = weights > 1e-3 / len(u)
        offsets = u[rows] - centre
        scatter = offsets.T * weights[rows] @ offsets
        variances, axes = np.linalg.eigh(scatter)
        rest, noise = variances.mean(), math.sqrt(dim / count)
        rest = max(rest, 1e-6) if dim > 8 and abs(rest - 1) > 0.12 + 4 / math.sqrt(dim * count) else 1.0
        real = (variances > 1.1 * rest * (1 + noise) ** 2) | (abs(variances) < 0.6 * rest * max(1 - noise, 0) ** 2)
        # Narrowing along the variables' own axes shows in far fewer points than narrowing in any direction.
        if (narrow := np.diag(scatter) < min(0.6, math.exp(-5 / math.sqrt(count)))).sum() > max(real.sum(), 3):
            variances, axes, real, rest = np.diag(scatter), np.eye(dim), narrow | (np.diag(scatter) > 1.5), 1.0
        variances = variances[real].clip(1e-6)
        margin = 2 ** min(1, 3 / max((variances < rest).sum(), 1))
        deviations = np.sqrt(variances * np.where(variances < rest, margin, 1.1))
        return Bell(centre, math.sqrt(rest), axes.T[real], deviations)


def _log_densities(bells: list[Bell], u: Array) -> Array:
    """(bells, points), without the factor (2π)^(-dim/2). Products with all the bells at once are many times faster."""
    dim = u.shape[1]
    centres = np.array([bell.centre for bell in bells])
    rests = np.array([[bell.rest] for bell in bells])
    squares = (u**2).sum(axis=1) - 2 * centres @ u.T + (centres**2).sum(axis=1, keepdims=True)
    logs = -squares / (2 * rests**2) - dim * np.log(rests)
    axes = [np.empty((0, dim)) if bell.axes is None else bell.axes for bell in bells]
    ends = np.cumsum([len(own) for own in axes])
    for row, bell, own, along in zip(logs, bells, axes, np.split(np.vstack(axes) @ u.T, ends[:-1]), strict=True):
        offsets = along - (own @ bell.centre)[:, None]
        row -= (bell.deviations**-2 - bell.rest**-2) @ offsets**2 / 2 + np.log(bell.deviations / bell.rest).sum()
    return logs


class Proposal:
    """The `bells`, as they are and broadened, by their `shares`; and fixed wide `guards` for what they miss."""

    def __init__(self, bells: list[Bell], shares: Array, guards: list[Bell]) -> None:
        self.bells, self.shares, self.guards = bells, shares / shares.sum(), guards
        self._parts = [*bells, *(bell.broadened() for bell in bells), *guards]
        chances = np.concatenate([0.45 * self.shares, 0.45 * self.shares, [0.1] + [0.3] * (len(guards) - 1)])
        self._chances = chances / chances.sum()

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        counts = rng.multinomial(count, self._chances)
        return np.vstack([part.draw(n, rng) for part, n in zip(self._parts, counts, strict=True)])

    def weights(self, u: Array) -> Array:
        """The true density over this one."""
        total = np.full(len(u), -np.inf)
        for first in range(0, len(self._parts), _BELLS_AT_ONCE):
            some = slice(first, first + _BELLS_AT_ONCE)
            logs = _log_densities(self._parts[some], u) + np.log(self._chances[some, None])
            total = np.logaddexp(total, special.logsumexp(logs, axis=0))
        return np.exp(-(u**2).sum(axis=1) / 2 - total)

    def refitted(self, u: Array, weights: Array) -> "Proposal":
        """One step of expectation-maximisation on weighted failed points."""
        logs = _log_densities(self.bells, u)
        owned = special.softmax(logs + np.log(self.shares)[:, None], axis=0)
        masses = owned @ weights / weights.sum()
        kept = np.flatnonzero(masses > 1e-5 * masses.max())
        # A few heavy points must not drag a bell away.
        owned = owned[kept] * np.minimum(weights, np.sort(weights)[-1 - min(len(u) // 5, 2 * u.shape[1])]).clip(1e-200)
        owned = np.minimum(owned, 0.1 * owned.sum(axis=1, keepdims=True))
        bells = [self.bells[k].refitted(u, row / row.sum()) for k, row in zip(kept, owned, strict=True)]
        root = np.sqrt(masses[kept])
        return Proposal(bells, 0.6 * masses[kept] + 0.4 * root / root.sum(), self.guards)


def cluster_centres(cloud: Array, rng: np.random.Generator) -> Array:
    """Centres for chains' points (steps, chains, dim): as many as help to predict the half of the chains held back."""
    dim, half = cloud.shape[2], cloud.shape[1] // 2
    points = cloud.reshape(-1, dim)
    if half < 2:
        return cloud.mean(axis=0)
    fitted, held = cloud[:, :half].reshape(-1, dim), cloud[:, half:].reshape(-1, dim)

    def centres(u: Array, count: int) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an empty cluster, which is dropped
            found, labels = kmeans2(u, u[_spread_out(u, count, rng)], iter=8, minit="matrix")
        return found[np.unique(labels)]

    def score(count: int) -> float:
        found = centres(fitted, count)
        logs = special.logsumexp(held @ found.T - (found**2).sum(axis=1) / 2, axis=1) - math.log(len(found))
        return logs.mean() - 0.02 * math.log2(count)

    return centres(points, max((count for count in (1, 2, 3, 4, 6, 8, 12, 16, 24) if count <= half), key=score))


def cloud_bells(cloud: Array, rng: np.random.Generator) -> list[Bell]:
    """A bell fitted to each cluster of chains' points (steps, chains, dim)."""
    points, centres = cloud.reshape(-1, cloud.shape[2]), cluster_centres(cloud, rng)
    labels = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
    return [
        Bell(centres[k]).refitted(points[labels == k], np.full(count, 1 / count), 2 * count / len(cloud))
        for k, count in zip(*np.unique(labels, return_counts=True), strict=True)
    ]


def _spread_out(u: Array, count: int, rng: np.random.Generator) -> list[int]:
    rows, gaps = [int(rng.integers(len(u)))], np.full(len(u), np.inf)
    while len(rows) < count:
        gaps = np.minimum(gaps, ((u - u[rows[-1]]) ** 2).sum(axis=1))
        rows.append(int(gaps.argmax()))
    return rows
