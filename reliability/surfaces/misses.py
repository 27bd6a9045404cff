"""How far a surface may be wrong at a given point, and whether the point lies among its runs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from reliability.surfaces.scales import Axes, scaled
from reliability.variables.distributions import Array

_MOST_NEIGHBOURS = 12
_TABLE = 2001  # with one input the sizes are looked up, at this many places
_GAPS = 1.5  # a point is astray if the nearest run is this many times farther than the widest gap between runs


@dataclass(frozen=True, eq=False)
class Misses:
    """A surface less its model, as `values` (n, outputs) at `points` (n, inputs), each on its output's scale.

    Distances are measured along `layout`, whose box is the region that the runs vouch for.
    """

    layout: Axes
    points: Array
    values: Array

    def near(self, points: Array, output: int) -> Array:
        """The root mean square of the misses nearest to each of `points`."""
        return self._looked_up(partial(self._averaged, output=output), points)

    def pattern(self, points: Array, output: int) -> Array:
        """The misses with their signs, interpolated to `points`."""
        return self._looked_up(lambda at: self._interpolant(at)[:, output], points)

    def beyond(self, points: Array) -> Array:
        """How far each of `points` lies outside the box, in half widths of it."""
        return (np.abs(scaled(self.layout, points)).max(axis=1) - 1).clip(0, 1e3)

    def _looked_up(self, function: Callable[[Array], Array], points: Array) -> Array:
        at = scaled(self.layout, points).clip(-1, 1)
        if len(self.layout) > 1 or len(at) <= _TABLE:
            return function(at)
        grid = np.linspace(-1, 1, _TABLE)
        return np.interp(at[:, 0], grid, function(grid[:, None]))

    def _averaged(self, at: Array, output: int) -> Array:
        count = min(2 * len(self.layout) + 1, _MOST_NEIGHBOURS)
        squares = self.values[:, output] ** 2
        if len(squares) <= count:
            return np.full(len(at), np.sqrt(squares.max()))
        distances, rows = self._tree.query(at, count + 1)
        # A weight ends at the next neighbour, so the average has no steps.
        weights = (1 - (distances / distances[:, -1:].clip(1e-300)) ** 2) + 1e-9
        return np.sqrt((weights * squares[rows]).sum(axis=1) / weights.sum(axis=1))

    @cached_property
    def _interpolant(self) -> RBFInterpolator:
        return RBFInterpolator(scaled(self.layout, self.points), self.values, kernel="linear", smoothing=1e-9)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(scaled(self.layout, self.points))


class Cloud:
    """Where runs made elsewhere lie. They may fill little of their box: a band along its diagonal, a cross, an L."""

    def __init__(self, layout: Axes, points: Array) -> None:
        self.layout = layout
        at = scaled(layout, points)
        # Distances count in the runs' own spread along each principal direction, so that a narrow band is narrow.
        _, spreads, directions = np.linalg.svd(at - at.mean(axis=0), full_matrices=False)
        self.whitening = directions.T / spreads.clip(1e-12)
        self.tree = KDTree(at @ self.whitening)
        self.reach = _GAPS * float(linkage(at @ self.whitening, "single")[-1, 2])

    def gaps(self, points: Array) -> Array:
        """How much farther each of `points` is from the nearest run than it may be, as a share of that; or 0."""
        distances = self.tree.query(scaled(self.layout, points).clip(-1, 1) @ self.whitening)[0]
        return (distances / self.reach - 1).clip(0, 1e3)
