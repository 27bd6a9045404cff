"""The edges of a linear mesh, and conforming local refinement of triangles by longest-edge bisection."""

from functools import cache

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel
from femcore.mesh.mapping import Cells
from femcore.mesh.mesh import Mesh


def triangulated(mesh: Mesh) -> Mesh:
    """A plane linear mesh with each quadrilateral cut along its shorter diagonal."""
    if "quad" not in mesh.cells:
        return mesh

    def cut(cells: Cells) -> Cells:
        if "quad" not in cells:
            return cells
        quads, corners = cells["quad"], mesh.points[cells["quad"]]
        diagonals = np.linalg.norm(corners[:, :2] - corners[:, 2:], axis=2)
        quads = np.where(diagonals[:, :1] <= diagonals[:, 1:], quads, np.roll(quads, 1, axis=1))
        halves = [cells.get("triangle", quads[:0, :3]), quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]
        return {name: block for name, block in cells.items() if name != "quad"} | {"triangle": np.concatenate(halves)}

    return Mesh(mesh.points, cut(mesh.cells), {name: cut(cells) for name, cells in mesh.groups.items()})


@cache
def local_pairs(corners: int) -> Array:
    """Every pair (pairs, 2) of a cell's corners."""
    return np.column_stack(np.triu_indices(corners, 1))


def distinct_pairs(pairs: Array, nodes: int) -> tuple[Array, Array]:
    """The distinct ones (n, 2) of some pairs (..., 2) of nodes, lower node first, and each pair's place in them."""
    flat = np.ascontiguousarray(pairs, dtype=np.intp).reshape(-1, 2)
    distinct, (places, links) = np.empty_like(flat), np.empty((2, len(flat)), dtype=np.intp)
    count = _number(flat, np.full(nodes, -1), links, distinct, places)
    return distinct[:count], places.reshape(pairs.shape[:-1])


def edges_of(mesh: Mesh) -> tuple[Array, Array]:
    """The edges (edges, 2) of a mesh of triangles, and the three that belong to each triangle."""
    return distinct_pairs(mesh.cells["triangle"].take(local_pairs(3), axis=1), len(mesh.points))


def lengths_of(points: Array, edges: Array) -> Array:
    _measure(points, edges, lengths := np.empty(len(edges)))
    return lengths


def bisect(mesh: Mesh, edges: Array, own: Array, marked: Array) -> tuple[Mesh, Array]:
    """Halve the `marked` ones of `edges_of(mesh)`, and the longest edge of every triangle that is cut.

    Returns the new mesh, whose new nodes come last, and the two nodes that each of those lies between.
    """
    lengths, marked = lengths_of(mesh.points, edges), marked.copy()
    _mark_longest(own, lengths, marked)
    parents, lengths = edges.compress(marked, axis=0), lengths[marked]
    points = np.concatenate([mesh.points, mesh.points.take(parents.T, axis=0).sum(axis=0) / 2])
    heads, links = np.full(len(points), -1), np.empty(len(parents), dtype=np.intp)
    _number(parents, heads, links, np.empty_like(parents), np.empty_like(links))

    def split(block: Array) -> Array:
        pieces = np.empty((4 * len(block), block.shape[1]), dtype=np.intp)
        pieces[: len(block)] = block
        return pieces[: _split(pieces, len(block), heads, links, parents, lengths)]

    groups = {name: {kind: split(block) for kind, block in cells.items()} for name, cells in mesh.groups.items()}
    return Mesh(points, {"triangle": split(mesh.cells["triangle"])}, groups), parents


@kernel
def _measure(points: Array, edges: Array, lengths: Array) -> None:
    for row in range(len(edges)):
        square = 0.0
        for axis in range(points.shape[1]):
            square += (points[edges[row, 0], axis] - points[edges[row, 1], axis]) ** 2
        lengths[row] = np.sqrt(square)


@kernel
def _find(low: int, high: int, heads: Array, links: Array, pairs: Array) -> int:
    """A pair's number, or -1. The pairs that share a lower node are chained from its entry in `heads`."""
    found = heads[low]
    while found >= 0 and pairs[found, 1] != high:
        found = links[found]
    return found


@kernel
def _number(pairs: Array, heads: Array, links: Array, distinct: Array, places: Array) -> int:
    count = 0
    for row in range(len(pairs)):
        low, high = min(pairs[row, 0], pairs[row, 1]), max(pairs[row, 0], pairs[row, 1])
        places[row] = _find(low, high, heads, links, distinct)
        if places[row] < 0:
            distinct[count, 0], distinct[count, 1], links[count] = low, high, heads[low]
            heads[low] = places[row] = count
            count += 1
    return count


@kernel
def _mark_longest(own: Array, lengths: Array, marked: Array) -> None:
    spreading = True
    while spreading:
        spreading = False
        for cell in range(len(own)):
            one, two, three = own[cell, 0], own[cell, 1], own[cell, 2]
            if marked[one] or marked[two] or marked[three]:
                longest = two if lengths[two] > lengths[one] else one
                longest = three if lengths[three] > lengths[longest] else longest
                spreading |= not marked[longest]
                marked[longest] = True


@kernel
def _split(pieces: Array, count: int, heads: Array, links: Array, parents: Array, lengths: Array) -> int:
    """Halve each of the first `count` pieces at its longest side among `parents`, until none has such a side."""
    row, first_new = 0, len(heads) - len(parents)
    while row < count:
        side = start = end = -1
        for i in range(pieces.shape[1]):
            for j in range(i):
                one, other = pieces[row, i], pieces[row, j]
                found = _find(min(one, other), max(one, other), heads, links, parents)
                if found >= 0 and (side < 0 or lengths[found] > lengths[side]):
                    side, start, end = found, i, j
        if side < 0:
            row += 1
            continue
        for i in range(pieces.shape[1]):
            pieces[count, i] = pieces[row, i]
        pieces[row, start] = pieces[count, end] = first_new + side
        count += 1
    return count
