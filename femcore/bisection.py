"""Local refinement of linear triangles by longest-edge bisection, which keeps the mesh conforming."""

from itertools import combinations

import numpy as np

from femcore.inputs import Array
from femcore.mapping import Cells
from femcore.mesh import Mesh


def triangulated(mesh: Mesh) -> Mesh:
    """A plane linear mesh with each quadrilateral cut along its shorter diagonal."""

    def cut(cells: Cells) -> Cells:
        if "quad" not in cells:
            return cells
        quads, corners = cells["quad"], mesh.points[cells["quad"]]
        diagonals = np.linalg.norm(corners[:, :2] - corners[:, 2:], axis=2)
        quads = np.where(diagonals[:, :1] <= diagonals[:, 1:], quads, np.roll(quads, 1, axis=1))
        halves = [cells.get("triangle", quads[:0, :3]), quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]
        return {name: block for name, block in cells.items() if name != "quad"} | {"triangle": np.concatenate(halves)}

    return Mesh(mesh.points, cut(mesh.cells), {name: cut(cells) for name, cells in mesh.groups.items()})


def edges_of(mesh: Mesh) -> tuple[Array, Array]:
    """The edges (edges, 2) of a mesh of triangles, and the three that belong to each triangle."""
    size = len(mesh.points)
    keys, own = np.unique(_keys(mesh.cells["triangle"], size), return_inverse=True)
    return np.column_stack(np.divmod(keys, size)), own.reshape(-1, 3)


def bisect(mesh: Mesh, edges: Array, own: Array, marked: Array) -> tuple[Mesh, Array]:
    """Halve the `marked` ones of `edges_of(mesh)`, and the longest edge of every triangle that is cut.

    Returns the new mesh, whose new nodes come last, and the two nodes that each of those lies between.
    """
    lengths = np.linalg.norm(mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]], axis=1)
    longest = own[np.arange(len(own)), lengths[own].argmax(axis=1)]
    marked = marked.copy()
    while len(missing := longest[marked[own].any(axis=1) & ~marked[longest]]):
        marked[missing] = True
    parents, lengths = edges[marked], lengths[marked]
    points = np.vstack([mesh.points, mesh.points[parents].mean(axis=1)])
    keys = _keys(parents, len(points))[:, 0]
    touched = np.bincount(parents.ravel(), minlength=len(mesh.points)) > 0

    def split(block: Array) -> Array:
        near = touched[block].sum(axis=1) > 1
        pairs, done, block = np.array(list(combinations(range(block.shape[1]), 2))), [block[~near]], block[near]
        while len(block):
            wanted = _keys(block, len(points))
            found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
            due = np.where(keys[found] == wanted, lengths[found], 0)
            cut = due.any(axis=1)
            done.append(block[~cut])
            choice, rows = due[cut].argmax(axis=1), np.arange(cut.sum())
            halves = np.stack([block[cut]] * 2)
            for side in (0, 1):
                halves[side, rows, pairs[choice, side]] = len(mesh.points) + found[cut][rows, choice]
            block = np.concatenate(halves)
        return np.concatenate(done)

    groups = {name: {kind: split(block) for kind, block in cells.items()} for name, cells in mesh.groups.items()}
    return Mesh(points, {"triangle": split(mesh.cells["triangle"])}, groups), parents


def _keys(block: Array, size: int) -> Array:
    """A number for each pair of nodes in each cell, rising as the pairs do."""
    first, second = (block[:, list(side)] for side in zip(*combinations(range(block.shape[1]), 2), strict=True))
    return np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)
