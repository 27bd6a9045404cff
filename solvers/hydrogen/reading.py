"""Reads nodal values at points between the nodes, and measures the cells through which a front reaches them."""

import numpy as np
from numpy.typing import ArrayLike

from femcore.inputs import Array
from femcore.mesh.locate import locate
from femcore.mesh.mapping import invert
from femcore.mesh.mesh import Mesh

_ROUNDING = 1e-14  # a weight below this is that of a point on the opposite side of the cell


class Reading:
    """`points` in a linear mesh whose neighbouring nodes are the `pairs` (2, pairs). Values are (times, nodes)."""

    def __init__(self, mesh: Mesh, pairs: Array, points: ArrayLike) -> None:
        nodes, weights = locate(mesh, points)
        rows, corners = (weights > _ROUNDING).nonzero()
        self.read, self.weights = nodes[rows, corners], weights[rows, corners]
        self.starts = rows.searchsorted(np.arange(len(nodes)))
        self.offsets = np.atleast_2d(points)[rows] - mesh.points[self.read]
        # The edges that leave the nodes that are read, sorted by that node.
        near = np.bincount(self.read, minlength=len(mesh.points)).take(pairs) > 0
        order = np.argsort(pairs[near])
        self.own, self.other = pairs[near][order], pairs[::-1][near][order]
        self.nodes, self.fans = np.unique(self.own, return_index=True)
        self.spokes = mesh.points[self.other] - mesh.points[self.own]
        self.lengths = np.linalg.norm(self.spokes, axis=1)

    def linear(self, values: Array) -> Array:
        return np.add.reduceat(values[:, self.read] * self.weights, self.starts, axis=1)

    def curved(self, values: Array) -> Array:
        """Σ N (u + grad u · offset / 2), which is exact for a parabola, kept within the range of the cell's nodes.

        A straight line would overstate the foot of a front. Each node's gradient is fitted to its edges.
        """
        directions, place = self.spokes / self.lengths[:, None], np.searchsorted(self.nodes, self.read)
        adjugate, determinant = invert(np.add.reduceat(directions[:, :, None] * directions[:, None], self.fans))
        sums = np.add.reduceat(self._slopes(values)[..., None] * directions, self.fans, axis=1)
        bends = np.einsum("ni,nij,tnj->tn", self.offsets, adjugate[place], sums[:, place])
        bends *= self.weights / 2 / np.maximum(determinant[place], 1e-9)
        fitted = np.minimum.reduceat(determinant[place], self.starts) > 1e-3
        low, high = (end.reduceat(values[:, self.read], self.starts, axis=1) for end in (np.minimum, np.maximum))
        return np.clip(self.linear(values) + fitted * np.add.reduceat(bends, self.starts, axis=1), low, high)

    def strides(self, values: Array, least: Array) -> Array:
        """At each time, the longest of the nodes' steepest edges, among those that step by more than `least`."""
        slopes = np.abs(self._slopes(values))
        steepest = np.maximum.reduceat(slopes, self.fans, axis=1)[:, np.searchsorted(self.nodes, self.own)]
        return (((slopes == steepest) & (slopes * self.lengths > least[:, None])) * self.lengths).max(axis=1, initial=0)

    def _slopes(self, values: Array) -> Array:
        return (values[:, self.other] - values[:, self.own]) / self.lengths
