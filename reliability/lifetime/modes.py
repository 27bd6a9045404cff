"""Where in standard normal space a life most probably ends in a given year."""

from typing import Protocol

import numpy as np

from femcore.errors import ConvergenceError
from reliability.lifetime.mixture import Component
from reliability.variables.distributions import Array, index_of

_STEP = 0.15  # of the central differences: wide, because a model may have kinks and small jumps
_SHARES = np.array([1.0, 0.5, 0.2, 0.05])


class LifeModel(Protocol):
    """A structure whose uncertain properties, `dim` standard normal coordinates, are drawn once for its whole life."""

    @property
    def dim(self) -> int: ...

    def log_likelihood(self, u: Array) -> Array:
        """Of all the evidence, at points (n, dim)."""

    def chances(self, u: Array, years: Array) -> tuple[Array, Array]:
        """For `years` (n, t), loaded in turn: P(standing before each), and P(first failing in each)."""


def _stencil(points: Array) -> Array:
    steps = _STEP * np.eye(points.shape[1])
    return (points[:, None] + np.vstack([steps, -steps])).reshape(-1, points.shape[1])


def _slope(values: Array, count: int) -> Array:
    ahead, behind = np.split(values.reshape(count, -1), 2, axis=1)
    return (ahead - behind) / (2 * _STEP)


def posterior_mode(model: LifeModel) -> tuple[Array, Array]:
    """The most probable point given the evidence, and the curvature there, nowhere flatter than the prior's."""

    def cost(u: Array) -> Array:
        return 0.5 * (u**2).sum(axis=1) - model.log_likelihood(u)

    starts = np.vstack([np.zeros(model.dim), 2.5 * np.eye(model.dim), -2.5 * np.eye(model.dim)])
    point, curvature = starts[cost(starts).argmin()], np.eye(model.dim)
    for _ in range(40):
        around = np.vstack([point, _stencil(point[None])])
        slopes = _slope(cost(_stencil(around)), len(around))
        second = (slopes[1 : model.dim + 1] - slopes[model.dim + 1 :]) / (2 * _STEP)
        values, vectors = np.linalg.eigh((second + second.T) / 2)
        curvature = vectors * np.maximum(values, 1) @ vectors.T
        step = np.linalg.solve(curvature, -slopes[0])
        trials = point + np.outer([0, *_SHARES], step / max(1.0, float(np.linalg.norm(step)) / 2))
        best = trials[cost(trials).argmin()]
        moved, point = np.linalg.norm(best - point), best
        if moved < 0.005:
            break
    if not np.isfinite(cost(point[None])).all():
        raise ConvergenceError("No values of the uncertain inputs explain the evidence. Check it, or widen the inputs.")
    return point, curvature


def failure_modes(
    model: LifeModel, years: Array, centre: Array, curvature: Array, rng: np.random.Generator
) -> list[list[tuple[float, Component]]]:
    """For each of `years`, the peaks of prior x likelihood x P(failure in that year), each with its share.

    Gauss-Newton minimises |u|²/2 - ln L + z²/2 from many starts at once, z being the index given u.
    """
    dim = model.dim
    directions = np.vstack([np.eye(dim), -np.eye(dim), rng.standard_normal((4, dim))])
    starts = centre + np.vstack([np.zeros(dim), 4 * directions / np.linalg.norm(directions, axis=1, keepdims=True)])
    points, when = np.tile(starts, (len(years), 1)), np.repeat(years, len(starts))

    def parts(u: Array, at: Array) -> tuple[Array, Array]:
        failing = model.chances(u, np.repeat(at, len(u) // len(at))[:, None])[1][:, 0]
        index = index_of(np.log(np.clip(failing, 1e-300, 1 - 1e-12)))
        return 0.5 * (u**2).sum(axis=1) - model.log_likelihood(u), index

    def total(base: Array, index: Array) -> Array:
        return base + 0.5 * np.maximum(index, 0) ** 2

    base, index = parts(points, when)
    normals, active = np.zeros_like(points), np.arange(len(points))
    for _ in range(30):
        here, at = points[active], when[active]
        rise, normals[active] = (_slope(part, len(here)) for part in parts(_stencil(here), at))
        normal, z = normals[active], index[active]
        gradient = rise + z[:, None] * normal
        steps = -np.linalg.solve(curvature + normal[:, :, None] * normal[:, None], gradient[..., None])[..., 0]
        steps /= np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True) / 3)
        trials = here[:, None] + _SHARES[:, None] * steps[:, None]
        new_base, new_index = (part.reshape(len(here), -1) for part in parts(trials.reshape(-1, dim), at))
        pick = np.arange(len(here)), total(new_base, new_index).argmin(axis=1)
        gain = total(base[active], z) - total(new_base[pick], new_index[pick])
        better = gain > 0
        points[active[better]], base[active[better]] = trials[pick][better], new_base[pick][better]
        index[active[better]] = new_index[pick][better]
        active = active[gain > 0.01]
        if not len(active):
            break

    costs = total(base, index)
    return [_distinct(points[when == year], costs[when == year], normals[when == year], curvature) for year in years]


def _distinct(points: Array, costs: Array, normals: Array, curvature: Array) -> list[tuple[float, Component]]:
    kept: list[int] = []
    for row in np.argsort(costs):
        if costs[row] < costs.min() + 7 and all(np.linalg.norm(points[row] - points[k]) > 1.5 for k in kept):
            kept.append(row)
    shares = np.exp((costs.min() - costs[kept[:4]]) / 2)
    # Narrow only a little across the failure surface, so that a component also serves the years around its own.
    squeezed = normals / np.maximum(1, np.linalg.norm(normals, axis=1, keepdims=True))
    return [
        (
            share / shares.sum(),
            Component(points[row], np.linalg.inv(curvature + np.outer(squeezed[row], squeezed[row]))),
        )
        for share, row in zip(shares, kept, strict=False)
    ]
