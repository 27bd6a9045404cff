"""Sums cell matrices into a sparse one whose pattern is found once."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from femcore.inputs import Array


class Pattern:
    """The couplings of cells with `width` unknowns at each node. Unknown = width × node + component."""

    def __init__(self, cells: Sequence[Array], nodes: int, width: int) -> None:
        self._nodes, self._width = nodes, width
        counts = np.concatenate([np.full(len(block), block.shape[1]) for block in cells])
        members = np.concatenate([block.ravel() for block in cells])
        incidence = sparse.csr_array(
            (np.ones(len(members), dtype=np.float32), members, np.append(0, np.cumsum(counts))),
            shape=(len(counts), nodes),
        )
        links = sparse.csr_array(incidence.T @ incidence)
        links.sort_indices()
        self._columns, self._starts = links.indices.astype(np.int32), links.indptr.astype(np.int32)
        self._keys = np.repeat(np.arange(nodes) * nodes, np.diff(links.indptr)) + links.indices

    def places(self, cells: Array) -> Array:
        """Where each entry of these cells' matrices (cells, node, i, node, j) goes."""
        width, component = self._width, np.arange(self._width)
        pairs = np.searchsorted(self._keys, cells[:, :, None] * np.int64(self._nodes) + cells[:, None, :])
        return (pairs[:, :, None, :, None] * width**2 + (component[:, None, None] * width + component)).ravel()

    def matrix(self, parts: Iterable[tuple[Array, Array]]) -> sparse.csr_array:
        """The sum of (places, cell matrices)."""
        data = np.zeros((len(self._keys), self._width, self._width))
        for places, local in parts:
            np.add.at(data.ravel(), places, local.ravel())
        size = self._nodes * self._width
        return sparse.bsr_array((data, self._columns, self._starts), shape=(size, size)).tocsr()
