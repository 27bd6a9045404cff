"""Normal densities that differ from the unit one in few directions, fitted to weighted points; and their mixtures."""

import math
import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special
from scipy.stats import qmc

from reliability.failure.proposal import cluster_centres
from reliability.variables.distributions import Array

_LIKE_UNIT = 0.03  # a variance this close to 1 is 1
_NARROWEST = 1e-3  # the most by which one fit may shrink a variance
_THIN = 0.6  # a deviation under this is thin
_THICKER = 2.0  # the growth that the thin directions share
_SLIGHT = 1e-3  # a mixture's part with less of the mass is dropped
_WEIGHTY = 3e-3  # and one with more is kept, however many there are
_FEWEST = 6  # effective points, under which only the centre moves


@dataclass(frozen=True, eq=False)
class Normal:
    """About `centre`, with `deviations` along the orthonormal rows of `axes`, and `scale` times all deviations."""

    centre: Array
    axes: Array
    deviations: Array
    scale: float = 1.0

    @classmethod
    def unit(cls, dim: int) -> Self:
        return cls(np.zeros(dim), np.empty((0, dim)), np.empty(0))

    def widened(self, factor: float) -> "Normal":
        return Normal(self.centre, self.axes, self.deviations, self.scale * factor)

    def thickened(self) -> "Normal":
        """Wider where it is thin. Failures thin out more slowly with depth than the normal that fits them."""
        thin = max(int((self.deviations < _THIN).sum()), 1)
        wider = np.minimum(self.deviations * (1 + _THICKER / thin), 1)
        return Normal(self.centre, self.axes, np.maximum(self.deviations, wider), self.scale)

    def moved_to(self, centre: Array) -> "Normal":
        return Normal(centre, self.axes, self.deviations, self.scale)

    def extended(self, extra: int) -> "Normal":
        """With so many more coordinates, which are independent of the others."""
        return Normal(
            np.pad(self.centre, (0, extra)), np.pad(self.axes, ((0, 0), (0, extra))), self.deviations, self.scale
        )

    def marginal(self, dim: int) -> "Normal":
        """Of the first `dim` coordinates."""
        if dim == len(self.centre):
            return self
        return Normal.unit(dim).with_spread(self.spread(np.eye(len(self.centre)))[:, :dim], self.centre[:dim])

    def spread(self, white: Array) -> Array:
        """Offsets from the centre, for unit normal points."""
        return self.scale * (white + (white @ self.axes.T * (self.deviations - 1)) @ self.axes)

    def coloured(self, white: Array) -> Array:
        return self.centre + self.spread(white)

    def whitened(self, points: Array) -> Array:
        offsets = (points - self.centre) / self.scale
        return offsets + (offsets @ self.axes.T * (1 / self.deviations - 1)) @ self.axes

    @property
    def log_volume(self) -> float:
        return float(np.log(self.deviations).sum()) + len(self.centre) * math.log(self.scale)

    def log_density(self, points: Array) -> Array:
        """Without the factor (2π)^(-dim/2)."""
        offsets = points - self.centre
        along = offsets @ self.axes.T
        squares = np.einsum("ij,ij->i", offsets, offsets) + along**2 @ (self.deviations**-2 - 1)
        return -squares / (2 * self.scale**2) - self.log_volume

    def with_spread(self, root: Array, centre: Array) -> "Normal":
        """The normal whose points, once this one has whitened their offsets, are unit normal rows times `root`."""
        _, deviations, axes = np.linalg.svd(self.spread(root) / self.scale, full_matrices=False)
        differs = np.abs(deviations**2 - 1) > _LIKE_UNIT
        return Normal(centre, axes[differs], deviations[differs], self.scale)

    def refitted(self, points: Array, weights: Array, independent: float = math.inf) -> "Normal":
        """Follow weighted points, at most `independent` of them so, as far as they stand out from sampling noise.

        In many dimensions a plain fit is mostly noise. So the centre's move is shrunk as by James and Stein, and
        only variances outside the range that noise alone would give, (1 ± √(dim / n))², are taken over.
        """
        weights = weights / weights.sum()
        carrying = weights > 1e-3 / len(weights)
        count = min(1 / (weights @ weights), independent)
        weights = weights[carrying] / weights[carrying].sum()
        white = self.whitened(points[carrying])
        dim = white.shape[1]
        shift = weights @ white
        offsets = white - shift
        scatter = offsets.T * weights @ offsets
        noise = max(dim - 2, 0) * max(np.trace(scatter) / dim, 1 / count) / count
        centre = self.coloured(max(0.0, 1 - noise / max(shift @ shift, 1e-12)) * shift)
        if count < _FEWEST:
            return self.moved_to(centre)
        # Failures are thin in the direction in which they lie, and one known direction needs few points.
        outward = shift + self.whitened(2 * self.centre)
        outward /= max(np.linalg.norm(outward), 1e-12)
        depth = max(float(outward @ scatter @ outward), 1 / count)
        stretch = math.sqrt(depth) if abs(math.log(depth)) > 3 / math.sqrt(count) else 1.0
        along = np.outer(outward, outward)
        undo = np.eye(dim) + (1 / stretch - 1) * along
        variances, axes = np.linalg.eigh(undo @ scatter @ undo)
        band = (math.sqrt(dim) + 0.5) / math.sqrt(count)
        is_real = (variances > (1 + band) ** 2) | ((variances < (1 - band) ** 2) & (band < 0.8))
        # Noise spreads the variances apart, so the narrow ones are truly wider and the wide ones narrower.
        ratio = dim / count
        corrected = np.where(variances < 1, variances / max(1 - ratio, 0.3), np.maximum(variances - ratio, 1))
        variances = np.where(is_real, corrected.clip(_NARROWEST), 1.0)
        root = (axes * np.sqrt(variances)).T @ (np.eye(dim) + (stretch - 1) * along)
        return self.with_spread(root, centre)

    def loosened(self, bulk: "Normal") -> "Normal":
        """Wider all round, and along the line from the `bulk` at least as wide as that, as a tail's weights need."""
        dim = len(self.centre)
        offset = self.centre - bulk.centre
        distance = float(np.linalg.norm(bulk.whitened(self.centre)))
        wider = self.widened(1 + 1 / math.sqrt(dim + 1))
        if distance < 1e-6:
            return wider
        step = self.whitened(self.centre + offset / distance)
        length = float(np.linalg.norm(step))
        root = np.eye(dim) + max(length - 1, 0) * np.outer(step, step) / length**2
        return wider.with_spread(root, self.centre)


def clustered(shape: Normal, points: Array, rng: np.random.Generator) -> list[tuple[float, Normal]]:
    """Shares and densities for the groups in a crowd, whose spread within a group is at most about `shape`'s."""
    white = shape.whitened(points)
    centres = cluster_centres(white[None], rng) if len(points) > 3 else white[:1]
    labels = (white @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
    groups = []
    for label in np.unique(labels):
        own = points[labels == label]
        distinct = len(np.unique(own[:, 0]))
        start = shape.moved_to(own.mean(axis=0))
        groups.append((len(own) / len(points), start.refitted(own, np.ones(len(own)), distinct / 2)))
    return groups


@dataclass(frozen=True, eq=False)
class Mixture:
    """Normal `parts`, with `shares` that sum to 1."""

    parts: tuple[Normal, ...]
    shares: Array

    @classmethod
    def of(cls, weighted: list[tuple[float, Normal]]) -> Self:
        shares = np.array([share for share, _ in weighted])
        return cls(tuple(part for _, part in weighted), shares / shares.sum())

    def scaled(self, share: float) -> list[tuple[float, Normal]]:
        return [(share * own, part) for own, part in zip(self.shares, self.parts, strict=True)]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Scrambled Sobol points, which fill each part more evenly than random ones. Each has the mixture's law."""
        dim = len(self.parts[0].centre)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the count need not be a power of two
            white = special.ndtri(qmc.Sobol(dim, seed=rng).random(count) + 2.0**-31)
        ends = np.floor(np.append(0, np.cumsum(self.shares)) * count + rng.random()).astype(int).clip(0, count)
        ends[-1] = count
        return np.vstack([part.coloured(white[a:b]) for part, a, b in zip(self.parts, ends, ends[1:], strict=False)])

    def log_parts(self, points: Array) -> Array:
        """ln (share x density) of each part, (parts, n)."""
        return np.array([part.log_density(points) for part in self.parts]) + np.log(self.shares)[:, None]

    def log_density(self, points: Array) -> Array:
        return special.logsumexp(self.log_parts(points), axis=0)

    def refitted(self, points: Array, weights: Array, most: int) -> "Mixture":
        """One step of expectation-maximisation, keeping at `most` so many parts unless more are weighty."""
        carrying = weights > 1e-4 * weights.mean()
        points = points[carrying]
        weights = weights[carrying] / weights[carrying].sum()
        logs = self.log_parts(points)
        masses = special.softmax(logs, axis=0) @ weights
        count = max(min(most, int((masses > _SLIGHT).sum())), int((masses > _WEIGHTY).sum()))
        kept = np.argsort(-masses)[:count]
        owned = special.softmax(logs[kept], axis=0) * weights
        masses = owned.sum(axis=1)
        # A few heavy points must not drag a part away.
        owned = np.minimum(owned, np.maximum(masses[:, None] / (10 + points.shape[1]), 1e-300))
        parts = tuple(self.parts[number].refitted(points, row) for number, row in zip(kept, owned, strict=True))
        root = np.sqrt(masses)
        return Mixture(parts, 0.7 * masses + 0.3 * root / root.sum())
