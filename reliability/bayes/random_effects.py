"""The normal linear model with random coefficients, with the coefficients integrated out.

Group i has y = X θ + noise, θ ~ N(μ, diag(spread²)) and μ ~ N(centre, diag(width²)). With X = QR, the data reduce to
z = Qᵀy ~ N(R μ, R diag(spread²) Rᵀ + noise² I) and a sum of squares. Everything is done with triangular square roots,
so that noise a million times smaller than the signal loses no digits.
"""

from dataclasses import dataclass

import numpy as np

from reliability.variables.distributions import Array

_CHUNK = 100_000  # small matrices held at once


@dataclass(frozen=True, eq=False)
class RandomEffects:
    """Groups that lack the same values share a `pattern`, and so a row of `r`, `counts`, `means` and `scatter`."""

    pattern: Array
    z: Array
    r: Array
    counts: Array
    means: Array
    scatter: Array
    squares: float
    freedom: int
    centre: Array
    width: Array

    @classmethod
    def of(cls, design: Array, y: Array, centre: Array, width: Array) -> "RandomEffects":
        """From the `design` (points, terms) and `y` (groups, points), in which NaN is missing."""
        terms = design.shape[1]
        masks, pattern = np.unique(~np.isnan(y), axis=0, return_inverse=True)
        pattern, z, squares = pattern.ravel(), np.zeros((len(y), terms)), 0.0
        r, scatter = np.zeros((2, len(masks), terms, terms))
        means = np.zeros((len(masks), terms))
        for index, mask in enumerate(masks):
            rows = pattern == index
            q, triangle = np.linalg.qr(design[mask])
            seen = y[rows][:, mask]
            r[index, : len(triangle)], z[rows, : len(triangle)] = triangle, seen @ q
            squares += float(((seen - seen @ q @ q.T) ** 2).sum())
            means[index] = z[rows].mean(axis=0)
            root = np.asarray(np.linalg.qr(z[rows] - means[index], mode="r"))
            scatter[index, :, : len(root)] = root.T
        # A group with fewer values than terms is padded with zeros, which this count takes back out.
        freedom = int((~np.isnan(y)).sum()) - z.size
        return cls(pattern, z, r, np.bincount(pattern), means, scatter, squares, freedom, centre, width)

    def log_likelihood(self, noise: Array, spread: Array) -> Array:
        """ln p(y | noise (n,), spread (n, terms)), up to a constant."""
        return np.concatenate([self._integrate(noise[rows], spread[rows])[0] for rows in self._chunks(len(noise))])

    def coefficients(self, noise: Array, spread: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """One exact draw of μ (n, terms) and of θ (n, groups, terms) for each of the n settings."""
        means, effects = [], []
        for rows in self._chunks(len(noise)):
            _, whiten, joint = self._integrate(noise[rows], spread[rows])
            target = joint[:, :-1, -1] + rng.standard_normal(spread[rows].shape)
            mean = np.linalg.solve(joint[:, :-1, :-1], target[..., None])[..., 0]
            # Draw from the prior, then move by the gain times what the draw misses in the data.
            shape = (len(mean), *self.z.shape)
            prior = mean[:, None] + spread[rows, None] * rng.standard_normal(shape)
            miss = self.z - np.einsum("gij,ngj->ngi", self.r[self.pattern], prior)
            miss -= noise[rows, None, None] * rng.standard_normal(shape)
            pull = np.einsum("ngij,ngj->ngi", whiten[:, self.pattern], miss)
            pull = np.einsum("ngij,ngi->ngj", (whiten @ self.r)[:, self.pattern], pull)
            means.append(mean)
            effects.append(prior + spread[rows, None] ** 2 * pull)
        return np.concatenate(means), np.concatenate(effects)

    def _chunks(self, count: int) -> list[slice]:
        size = max(_CHUNK // len(self.z), 1)
        return [slice(start, start + size) for start in range(0, count, size)]

    def _integrate(self, noise: Array, spread: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood, the matrices that whiten z, and the triangular least-squares system for μ."""
        count, terms = spread.shape
        root = np.zeros((count, len(self.r), 2 * terms, terms))
        root[:, :, :terms] = spread[:, None, :, None] * self.r.mT
        root[:, :, terms:] = noise[:, None, None, None] * np.eye(terms)
        triangle = np.asarray(np.linalg.qr(root, mode="r"))
        whiten = np.linalg.inv(triangle).mT
        rows = whiten @ (np.sqrt(self.counts)[:, None, None] * np.dstack([self.r, self.means]))
        prior = np.column_stack([np.eye(terms), self.centre]) / self.width[:, None]
        system = np.concatenate([rows.reshape(count, -1, terms + 1), np.tile(prior, (count, 1, 1))], axis=1)
        joint = np.asarray(np.linalg.qr(system, mode="r"))
        volume = _log_determinant(triangle) @ self.counts + _log_determinant(joint[:, :-1, :-1])
        misfit = joint[:, -1, -1] ** 2 + ((whiten @ self.scatter) ** 2).sum(axis=(1, 2, 3)) + self.squares / noise**2
        return -volume - self.freedom * np.log(noise) - misfit / 2, whiten, joint


def _log_determinant(triangles: Array) -> Array:
    return np.log(np.abs(np.diagonal(triangles, axis1=-2, axis2=-1))).sum(axis=-1)
