"""Where in standard normal space a life most probably lies, and where it most probably ends in a given year."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from femcore.errors import ConvergenceError
from reliability.variables.distributions import Array, index_of

_STEP = 0.15  # of the differences: wide, because a model may have kinks and small jumps
_SHARES = np.array([1.0, 0.5, 0.2, 0.05])  # of a full step, all tried at once
_SETTLED = 0.08  # a step that gains less in ln(density) ends a climb; the sampling does the rest
_MOST_PEAKS = 4  # kept for one year
_NEGLIGIBLE = 7.0  # a peak this much lower in ln(density) adds nothing
_SAME_PEAK = 1.5  # deviations


class Updated(Protocol):
    """`dim` standard normal coordinates, and evidence on them."""

    @property
    def dim(self) -> int: ...

    def log_likelihood(self, u: Array) -> Array:
        """Of all the evidence, at points (n, dim)."""


class LifeModel(Updated, Protocol):
    """A structure whose uncertain properties are drawn once for its whole life."""

    def chances(self, u: Array, years: Array) -> tuple[Array, Array]:
        """For `years` (n, t), loaded in turn: P(standing before each), and P(first failing in each)."""


@dataclass(frozen=True, eq=False)
class Mode:
    """The posterior's most probable point, its `cost` there, and the curvature, nowhere flatter than the prior's."""

    centre: Array
    cost: float
    curvature: Array

    def normal_cost(self, u: Array) -> Array:
        """The cost of a normal posterior with this mode."""
        offsets = u - self.centre
        return self.cost + 0.5 * np.einsum("ni,ni->n", offsets @ self.curvature, offsets)


@dataclass(frozen=True, eq=False)
class Peak:
    """A peak of prior x likelihood x P(failure in `year`): its `share` of that year, and the failure's `normal`.

    `index` is roughly the year's index, were this the only peak. `curvature` is the posterior's there, if it is known.
    """

    year: float
    point: Array
    normal: Array
    share: float
    index: float = 0.0
    curvature: Array | None = None


def posterior_cost(model: Updated, u: Array) -> Array:
    """-ln(prior x likelihood), but for a constant."""
    return 0.5 * (u**2).sum(axis=1) - model.log_likelihood(u)


def failure_index(model: LifeModel, u: Array, years: Array) -> Array:
    """The index of each point (n, dim) in its year (n,), that year taken alone."""
    failing = model.chances(u, years[:, None])[1][:, 0]
    return index_of(np.log(np.clip(failing, 1e-300, 1 - 1e-12)))


def _stencil(points: Array) -> Array:
    steps = _STEP * np.eye(points.shape[1])
    return (points[:, None] + np.vstack([steps, -steps])).reshape(-1, points.shape[1])


def _slope(values: Array, count: int) -> Array:
    ahead, behind = np.split(values.reshape(count, -1), 2, axis=1)
    return (ahead - behind) / (2 * _STEP)


def curvature_at(model: Updated, point: Array) -> Array:
    """Of `posterior_cost`, nowhere flatter than the prior's."""
    dim = model.dim
    rows, columns = np.triu_indices(dim, 1)
    steps = _STEP * np.eye(dim)
    offsets = np.vstack([np.zeros(dim), steps, steps[rows] + steps[columns]])
    costs = posterior_cost(model, point + np.vstack([offsets, -offsets])).reshape(2, -1).sum(axis=0)
    along = (costs[1:] - costs[0]) / _STEP**2
    second = np.diag(along[:dim])
    second[rows, columns] = second[columns, rows] = (along[dim:] - along[rows] - along[columns]) / 2
    values, vectors = np.linalg.eigh(second)
    return vectors * np.maximum(values, 1) @ vectors.T


def posterior_mode(model: Updated, near: Mode | None = None) -> Mode:
    """By Newton's method, from the best of a few starts, or from the mode of a model that is `near` this one."""
    if near is None:
        starts = np.vstack([np.zeros(model.dim), 2.5 * np.eye(model.dim), -2.5 * np.eye(model.dim)])
        point = starts[posterior_cost(model, starts).argmin()]
    else:
        point = near.centre
    curvature = curvature_at(model, point) if near is None else near.curvature
    measured_at = point
    for _ in range(40):
        slope = _slope(posterior_cost(model, _stencil(point[None])), 1)[0]
        step = np.linalg.solve(curvature, -slope)
        trials = point + np.outer([0, 2, *_SHARES], step / max(1.0, float(np.linalg.norm(step)) / 2))
        costs = posterior_cost(model, trials)
        point = trials[costs.argmin()]
        is_stale = np.linalg.norm(point - measured_at) > 2 * _STEP
        if is_stale:
            curvature = curvature_at(model, point)
            measured_at = point
        elif not costs[0] - costs.min() > 1e-3:
            break
    if not np.isfinite(costs.min()):
        raise ConvergenceError("No values of the uncertain inputs explain the evidence. Check it, or widen the inputs.")
    return Mode(point, float(costs.min()), curvature)


def scattered_starts(mode: Mode, rng: np.random.Generator) -> Array:
    """The mode, and points four deviations from it along each axis and in a few other directions."""
    dim = len(mode.centre)
    directions = np.vstack([np.eye(dim), -np.eye(dim), rng.standard_normal((4, dim))])
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    return mode.centre + np.vstack([np.zeros(dim), 4 * directions / lengths])


def climb(
    model: LifeModel, starts: Mapping[float, Array], mode: Mode, curvature: Array, *, rough: bool = False
) -> list[Peak]:
    """For each year, the distinct peaks that are reached from its `starts`.

    Gauss-Newton minimises |u|²/2 - ln L + z²/2 from all starts at once, z being the index given u. `curvature` is
    the posterior's near the peaks. A `rough` climb takes the posterior as normal, and so spares the likelihood.
    """
    points = np.vstack(list(starts.values()))
    when = np.concatenate([np.full(len(own), year) for year, own in starts.items()])

    def parts(u: Array, at: Array) -> tuple[Array, Array]:
        cost = mode.normal_cost(u) if rough else posterior_cost(model, u)
        return cost, failure_index(model, u, np.repeat(at, len(u) // len(at)))

    def total(cost: Array, index: Array) -> Array:
        return cost + 0.5 * np.maximum(index, 0) ** 2

    base, index = parts(points, when)
    normals = np.zeros_like(points)
    active = np.arange(len(points))
    for _ in range(30):
        here = points[active]
        rise, normals[active] = (_slope(part, len(here)) for part in parts(_stencil(here), when[active]))
        normal = normals[active]
        gradient = rise + index[active, None] * normal
        curvatures = curvature + normal[:, :, None] * normal[:, None]
        steps = -np.linalg.solve(curvatures, gradient[..., None])[..., 0]
        steps /= np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True) / 3)
        trials = here[:, None] + _SHARES[:, None] * steps[:, None]
        tried = parts(trials.reshape(-1, model.dim), when[active])
        new_base, new_index = (part.reshape(len(here), -1) for part in tried)
        pick = np.arange(len(here)), total(new_base, new_index).argmin(axis=1)
        gain = total(base[active], index[active]) - total(new_base[pick], new_index[pick])
        better = gain > 0
        points[active[better]] = trials[pick][better]
        base[active[better]] = new_base[pick][better]
        index[active[better]] = new_index[pick][better]
        active = _leaders(active[gain > _SETTLED], points, when, total(base, index))
        if not len(active):
            break

    costs = total(base, index) - mode.cost
    return [peak for year in starts for peak in _distinct(year, *(a[when == year] for a in (points, costs, normals)))]


def _leaders(active: Array, points: Array, when: Array, costs: Array) -> Array:
    """Those of the `active` climbers that have not come up behind a better one of the same year."""
    is_close = np.linalg.norm(points[active, None] - points, axis=2) < _SAME_PEAK / 2
    is_ahead = (when[active, None] == when) & (costs < costs[active, None])
    return active[~(is_close & is_ahead).any(axis=1)]


def apart(points: Array) -> list[int]:
    """The rows that are not at the same peak as an earlier one."""
    kept: list[int] = []
    for row, point in enumerate(points):
        if all(np.linalg.norm(point - points[other]) > _SAME_PEAK for other in kept):
            kept.append(row)
    return kept


def _distinct(year: float, points: Array, costs: Array, normals: Array) -> list[Peak]:
    order = np.argsort(costs)
    order = order[costs[order] < costs.min() + _NEGLIGIBLE]
    kept = order[apart(points[order])][:_MOST_PEAKS]
    shares = np.exp((costs.min() - costs[kept]) / 2)
    return [
        Peak(year, points[row], normals[row], share / shares.sum(), np.sqrt(2 * max(costs[row], 0)))
        for share, row in zip(shares, kept, strict=True)
    ]
