"""Conforming refinement of a second-order mesh: everywhere, or towards one node of a plane mesh."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import Cells
from femcore.mesh.mesh import Mesh


def halved(mesh: Mesh) -> Mesh:
    """Cells of half the size. Old nodes keep their numbers, and curved sides their shape."""
    fine = mesh.subdivided.quadratic
    points = fine.points.copy()
    for name, block in mesh.cells.items():
        kind = CELL_TYPES[name]
        at = CELL_TYPES[kind.shape.linear].basis(kind.nodes)[0] @ kind.nodes[kind.pieces]
        points[fine.cells[name].reshape(len(block), -1)] = kind.basis(at.reshape(-1, kind.dim))[0] @ mesh.points[block]
    return replace(fine, points=points)


def refined_at(mesh: Mesh, node: int, levels: int) -> Mesh:
    """Replace the cells at a corner node with a fan of triangles in `levels` rings, each half the size of the last.

    Only the sides that meet at the node are cut, so no other cell changes. Old nodes keep their numbers, curved
    sides their shape, and groups their extent.
    """
    templates = {"triangle6": _fan(levels), "line3": _graded_line(levels)}
    added: list[Array] = []
    known: dict[frozenset[tuple[int, float]], int] = {}

    def split(name: str, cell: Array) -> Array:
        kind, template = CELL_TYPES[name], templates[name]
        at = np.concatenate([kind.nodes, template.reshape(-1, kind.dim)])
        # A point's shares of the cell's corners name it alike in each cell that has it.
        shares, positions = np.column_stack([1 - at.sum(axis=1), at]), kind.basis(at)[0] @ mesh.points[cell]
        keys = [frozenset((int(n), w) for n, w in zip(cell, row, strict=False) if w) for row in shares.tolist()]
        known.update(zip(keys, cell.tolist(), strict=False))
        for key, position in zip(keys, positions, strict=True):
            if key not in known:
                known[key] = len(mesh.points) + len(added)
                added.append(position)
        return np.array([known[key] for key in keys[kind.size :]]).reshape(-1, kind.size)

    def refined(cells: Cells) -> Cells:
        blocks: dict[str, list[Array]] = {}
        for name, block in cells.items():
            touching = (block == node).any(axis=1) & (name != "vertex")
            if not touching.all():
                blocks.setdefault(name, []).append(block[~touching])
            target = "line3" if name == "line3" else "triangle6"
            for cell in block[touching]:
                blocks.setdefault(target, []).extend(split(target, piece) for piece in _from_node(cell, node))
        return {name: np.concatenate(parts) for name, parts in blocks.items()}

    cells, groups = refined(mesh.cells), {name: refined(group) for name, group in mesh.groups.items()}
    return Mesh(np.vstack([mesh.points, *added]), cells, groups)


def _from_node(cell: Array, node: int) -> list[Array]:
    """A line or triangle renumbered to start at the node, or the two triangles of a quadrilateral."""
    if len(cell) == 3:
        return [cell if cell[0] == node else cell[[1, 0, 2]]]
    count = len(cell) // 2
    turn = -list(cell).index(node)
    cell = np.concatenate([np.roll(cell[:count], turn), np.roll(cell[count : 2 * count], turn), cell[2 * count :]])
    return [cell] if count == 3 else [cell[[0, 1, 2, 4, 5, 8]], cell[[0, 2, 3, 8, 6, 7]]]


def _graded_line(levels: int) -> Array:
    cuts = [*0.5 ** np.arange(levels + 1), 0.0]
    return np.array([(inner, outer, (inner + outer) / 2) for outer, inner in pairwise(cuts)])


def _fan(levels: int) -> Array:
    """Reference coordinates (triangles, 6, 2) of the rings. The first ring doubles the number of sectors."""
    left, middle, right = rim = np.array([(1, 0), (0.5, 0.5), (0, 1)])
    triangles = [(left / 2, left, middle / 2), (middle / 2, left, right), (middle / 2, right, right / 2)]
    for size in 0.5 ** np.arange(1, levels):
        outer, inner = size * rim, size * rim / 2
        triangles += [(inner[0], outer[0], outer[1]), (inner[0], outer[1], inner[1])]
        triangles += [(inner[1], outer[1], inner[2]), (inner[2], outer[1], outer[2])]
    triangles += [(0 * left, first, second) for first, second in pairwise(0.5**levels * rim)]
    corners = np.array(triangles)
    return np.concatenate([corners, (corners + np.roll(corners, -1, axis=1)) / 2], axis=1)
