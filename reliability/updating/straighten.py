"""New coordinates in which the posterior of sharp readings is nearly standard normal.

A precise reading confines the variables to a thin, curved sheet, which no normal density follows; an exact one leaves
the sheet no thickness at all. With r(u) the readings' misses in deviations, and ∇r = Ψ Λ Φᵀ at the posterior's mode,

    z = (I - Φ Φᵀ) u + Φ (I + Λ²)^(-1/2) (Φᵀ u + Λ Ψᵀ r(u))

opens the sheet to unit thickness. It is inverted by Newton's method, and its determinant enters the weights, so the
change is exact wherever it is one-to-one. Where the sheet is nearly flat, r's tangent stands in for r.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from reliability.updating.normals import Normal
from reliability.variables.distributions import Array

Misses = Callable[[Array], Array]  # from points (n, dim) to the readings' misses (n, readings), in deviations

_STEP = 1e-5  # of the differences
_LARGEST_MISS = 1e30
_INFORMATIVE = 0.3  # a direction in which the misses change more slowly is left as it is
_SOLVED = 0.01  # deviations
_LINEAR = 1e-4  # deviations
_LONGEST_MOVE = 2.0
_MOST_ITERATIONS = 40
_FLAT_ENOUGH = 0.4  # the effective share of draws from the tangent's posterior
_FOLDED = 0.01  # a slope under this share of the mode's has turned, or all but
_STRAYS = 0.02  # the share of the points at which that may happen


@dataclass(frozen=True, eq=False, kw_only=True)
class Straightening:
    """`tangent` is the posterior if the misses were linear. `mixing` is Ψ Λ, and `misses` is None if they may be."""

    tangent: Normal
    mixing: Array
    misses: Misses | None = None

    @classmethod
    def none(cls, dim: int) -> "Straightening":
        return cls(tangent=Normal.unit(dim), mixing=np.empty((0, 0)))

    def original(self, z: Array) -> tuple[Array, Array]:
        """The points u, and ln of the prior's density over that with which unit normal z give them.

        That is -inf where no u can give the readings.
        """
        u = self.tangent.coloured(z)
        flat_logs = (_squares(z) - _squares(u)) / 2 + self.tangent.log_volume
        if self.misses is None:
            return u, flat_logs
        axes = self.tangent.axes
        wanted = z @ axes.T
        logs = np.full(len(z), -np.inf)
        gaps = self._opened(u) - wanted
        # Misses that equal their tangent at a random point are linear there, and need no differences.
        is_linear = np.abs(gaps).max(axis=1) < _LINEAR
        logs[is_linear] = flat_logs[is_linear]
        active = np.flatnonzero(~is_linear)
        for _ in range(_MOST_ITERATIONS):
            if not len(active):
                break
            slopes = self._slopes(u[active], gaps[active] + wanted[active])
            signs, log_determinants = np.linalg.slogdet(slopes)
            is_solved = np.abs(gaps[active]).max(axis=1) < _SOLVED
            done = active[is_solved & (signs > 0)]
            reached = z[done] + gaps[done] @ axes
            logs[done] = (_squares(reached) - _squares(u[done])) / 2 - log_determinants[is_solved & (signs > 0)]
            is_moving = ~is_solved & (signs != 0)
            if not len(active := active[is_moving]):
                break
            moves = -np.linalg.solve(slopes[is_moving], gaps[active][..., None])[..., 0]
            active = self._advance(u, gaps, wanted, active, moves)
        return u, logs

    def _advance(self, u: Array, gaps: Array, wanted: Array, rows: Array, moves: Array) -> Array:
        """Take Newton's `moves` in place, shortened until they help. Returns the rows that they helped."""
        moves = moves / np.maximum(1, np.linalg.norm(moves, axis=1, keepdims=True) / _LONGEST_MOVE)
        waiting = np.arange(len(rows))
        for share in 0.3 ** np.arange(7):
            own = rows[waiting]
            trials = u[own] + share * moves[waiting] @ self.tangent.axes
            new_gaps = self._opened(trials) - wanted[own]
            is_better = _squares(new_gaps) < _squares(gaps[own])
            u[own[is_better]] = trials[is_better]
            gaps[own[is_better]] = new_gaps[is_better]
            if not len(waiting := waiting[~is_better]):
                break
        return np.delete(rows, waiting)

    def _opened(self, u: Array) -> Array:
        """Φᵀ z."""
        assert self.misses is not None
        return (u @ self.tangent.axes.T + _bounded(self.misses(u)) @ self.mixing) * self.tangent.deviations

    def _slopes(self, u: Array, opened: Array) -> Array:
        """Of Φᵀ z along the axes, (n, rank, rank)."""
        return np.stack([(self._opened(u + _STEP * axis) - opened) / _STEP for axis in self.tangent.axes], axis=2)

    def is_one_to_one(self, points: Array) -> bool:
        """Whether the misses slope the same way as at the mode, at `points` that nearly give the readings."""
        narrowing = np.sqrt(self.tangent.deviations)
        relative = narrowing[:, None] * self._slopes(points, self._opened(points)) * narrowing
        return bool((np.linalg.eigvals(relative).real.min(axis=1) < _FOLDED).mean() < _STRAYS)

    def flattened(self, rng: np.random.Generator) -> "Straightening":
        """With the tangent in place of the misses, if that is nearly as good."""
        assert self.misses is not None
        flat = replace(self, misses=None)
        u, logs = flat.original(rng.standard_normal((200, len(self.tangent.centre))))
        weights = special.softmax(logs - _squares(_bounded(self.misses(u))) / 2)
        return flat if 1 / (weights @ weights) > _FLAT_ENOUGH * len(u) else self


def straightening(misses: Misses, start: Array) -> Straightening | None:
    """About the mode that Gauss-Newton finds from `start`. None if the misses have no slope there."""
    point = start
    shares = np.append(0, 0.5 ** np.arange(10))
    for _ in range(_MOST_ITERATIONS):
        around = _bounded(misses(point + np.vstack([np.zeros(len(point)), _STEP * np.eye(len(point))])))
        slopes = (around[1:] - around[0]).T / _STEP
        left, rates, axes = np.linalg.svd(slopes, full_matrices=False)
        target = rates / (1 + rates**2) * (left.T @ (slopes @ point - around[0])) @ axes
        trials = point + np.outer(shares, target - point)
        trials = np.vstack(
            [trials, _corrected(trials, misses, slopes, left * (rates / (1 + rates**2)) @ axes, around[0])]
        )
        costs = _squares(trials) + _squares(_bounded(misses(trials)))
        if costs[0] - costs.min() < 1e-3:
            break
        point = trials[costs.argmin()]
    kept = rates > _INFORMATIVE
    if not kept.any():
        return None
    tangent = Normal(point, axes[kept], 1 / np.sqrt(1 + rates[kept] ** 2))
    return Straightening(tangent=tangent, mixing=left[:, kept] * rates[kept], misses=misses)


def _corrected(trials: Array, misses: Misses, slopes: Array, inverse: Array, first: Array) -> Array:
    """The trials, drawn back to where the tangent put the misses: a straight step leaves a curved sheet."""
    expected = first + (trials - trials[0]) @ slopes.T
    for _ in range(4):
        trials = trials - ((_bounded(misses(trials)) - expected) @ inverse).clip(-_LONGEST_MOVE, _LONGEST_MOVE)
    return trials


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


def _bounded(misses: Array) -> Array:
    return misses.clip(-_LARGEST_MISS, _LARGEST_MISS)
