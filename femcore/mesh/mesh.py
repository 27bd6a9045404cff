"""The mesh: nodes, cells of any mix of types, and named groups."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from femcore.errors import MeshError, suggest
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import Cells, integrate, invert, jacobians
from femcore.mesh.mixed import without_hexahedra

_LOOSE_GROUP = "A group has cells that are not sides of the mesh's cells. Embed it and remesh."


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Nodes `points` (n, dim), `cells` by type in VTK's node order, and `groups` of cells of any dimension by name."""

    points: Array
    cells: Cells
    groups: Mapping[str, Cells] = field(default_factory=dict)

    def __post_init__(self) -> None:
        points = _numeric(self.points, "points", "iuf").astype(float, copy=False)
        if points.shape[1] not in (1, 2, 3) or not np.isfinite(points).all() or not self.cells:
            raise MeshError("A Mesh needs points with 2 or 3 finite coordinates each, and some cells.")
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "cells", _checked_cells(self.cells, len(points)))
        object.__setattr__(
            self, "groups", {name: _checked_cells(cells, len(points)) for name, cells in self.groups.items()}
        )

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(block)} {name}" for name, block in self.cells.items())
        return f"Mesh({len(self.points)} nodes, {counts}; groups: {', '.join(self.groups) or 'none'})"

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def measure(self) -> float:
        """Area of a plane mesh, volume of a solid one."""
        return float(sum(block.weights.sum() for block in integrate(self.points, self.cells, 5)))

    @cached_property
    def extent(self) -> float:
        """Diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    def moved(self, points: Array) -> "Mesh":
        """The same cells and groups on other node positions."""
        mesh = Mesh(points, self.cells, self.groups)
        vars(mesh)["boundary"] = self.boundary  # costly to find, and unchanged
        return mesh

    def group(self, name: str, dim: int | None = None) -> Cells:
        """The cells of a named group, or only those of one dimension."""
        if name not in self.groups:
            raise MeshError(f"The mesh has no group named {name!r}. {suggest(name, sorted(self.groups))}")
        cells = {kind: block for kind, block in self.groups[name].items() if dim in (None, CELL_TYPES[kind].dim)}
        if not cells:
            wanted = ("points", "curves", "surfaces", "volumes")[dim or 0]
            raise MeshError(f"The group {name!r} holds no {wanted}. Name a group of {wanted} here.")
        return cells

    def nodes(self, name: str) -> Array:
        """The nodes of a named group. Where a node set or boundary shares its name with a region, it alone counts."""
        cells = self.group(name)
        return nodes_of({kind: block for kind, block in cells.items() if CELL_TYPES[kind].dim < self.dim} or cells)

    @cached_property
    def boundary(self) -> Cells:
        """The facets that belong to one cell only, with outward normals."""
        facets: dict[str, list[Array]] = {}
        for name, block in self.cells.items():
            kind, local = CELL_TYPES[name].facets
            facets.setdefault(kind.name, []).append(block[:, local].reshape(-1, kind.size))
        outer = {}
        for name, blocks in facets.items():
            block = np.concatenate(blocks)
            block = block[distinct_counts(block[:, : CELL_TYPES[name].corners]) >= self.dim]  # not collapsed ones
            labels = label_rows(block[:, : CELL_TYPES[name].corners])
            outer[name] = block[np.bincount(labels)[labels] == 1]
        return outer

    @cached_property
    def quadratic(self) -> "Mesh":
        """The same geometry in complete second-order cells. Existing nodes keep their numbers."""
        complete = all(name == CELL_TYPES[name].shape.quadratic for name in self.cells)
        if complete and all(
            name == CELL_TYPES[name].shape.quadratic for cells in self.groups.values() for name in cells
        ):
            return self._conforming()
        straight = self.cells.keys() in ({"triangle"}, {"tetra"})
        points, find = self._edge_middles() if straight else self._second_order_nodes()

        def raised(cells: Cells) -> dict[str, Array]:
            result: dict[str, list[Array]] = {}
            for name, block in cells.items():
                target = CELL_TYPES[CELL_TYPES[name].shape.quadratic]
                extra = [find(block[:, list(group)]) for group in target.shape.extra]
                result.setdefault(target.name, []).append(np.column_stack([block[:, : target.corners], *extra]))
            return {name: np.concatenate(blocks) for name, blocks in result.items()}

        cells, groups = raised(self.cells), {name: raised(cells) for name, cells in self.groups.items()}
        for group in groups.values():
            if "vertex" in group:
                group["vertex"] = _with_nodes_between(group["vertex"], cells, len(self.points))
        return Mesh(points, cells, groups)._conforming()

    def _conforming(self) -> "Mesh":
        """Where a hexahedron's face meets two tetrahedra their displacements differ, so all become tetrahedra."""
        split = without_hexahedra(self.points, self.cells, self.groups)
        return self if split is None else Mesh(*split)

    def _edge_middles(self) -> tuple[Array, Callable[[Array], Array]]:
        """`_second_order_nodes` of linear simplices, whose only new nodes are on edges and need no Python loop."""
        ((name, block),) = self.cells.items()
        size = len(self.points)

        def keys(ends: Array) -> Array:
            one, other = ends[..., 0].astype(np.int64), ends[..., 1].astype(np.int64)
            return np.minimum(one, other) * size + np.maximum(one, other)

        edges, first_use = np.unique(keys(block[:, CELL_TYPES[name].shape.edges]).T, return_index=True)
        order = first_use.argsort()
        numbers = size + order.argsort()

        def find(corners: Array) -> Array:
            places = np.minimum(edges.searchsorted(wanted := keys(corners)), len(edges) - 1)
            if corners.shape[1] != 2 or (edges[places] != wanted).any():
                raise MeshError(_LOOSE_GROUP)
            return numbers[places]

        low, high = np.divmod(edges[order], size)
        return np.concatenate([self.points, (self.points[low] + self.points[high]) / 2]), find

    def _second_order_nodes(self) -> tuple[Array, Callable[[Array], Array]]:
        """All nodes of the second-order mesh, and a look-up from corner tuples to the node between them."""
        known: dict[tuple[int, ...], int] = {(node,): node for node in range(len(self.points))}
        for name, block in self.cells.items():
            kind = CELL_TYPES[name]
            for node in range(kind.corners, kind.size):
                known.update(zip(_keys(block[:, list(kind.parents[node])]), block[:, node].tolist(), strict=True))
        added: list[Array] = []
        mixed = len({CELL_TYPES[name].shape.is_simplex for name in self.cells}) > 1 and self.dim == 3
        for name, block in sorted(self.cells.items(), key=lambda item: not CELL_TYPES[item[0]].shape.is_simplex):
            kind = CELL_TYPES[name]
            target = CELL_TYPES[kind.shape.quadratic]
            positions = kind.basis(target.nodes)[0] @ self.points[block]
            for node in range(kind.size, target.size):
                for row, key in enumerate(_keys(block[:, list(target.parents[node])])):
                    if mixed and len(key) == 4 and key not in known:  # the face may be cut by a tetrahedron's edge
                        for diagonal in _diagonals(block[row, list(target.parents[node])]):
                            if diagonal in known:
                                known[key] = known[diagonal]
                    if key not in known:
                        known[key] = len(self.points) + len(added)
                        added.append(positions[row, node])

        def find(corners: Array) -> Array:
            try:
                return np.array([known[key] for key in _keys(corners)], dtype=int)
            except KeyError:
                raise MeshError(_LOOSE_GROUP) from None

        return np.vstack([self.points, *added]), find

    @cached_property
    def subdivided(self) -> "Mesh":
        """Linear cells on all the nodes of the second-order mesh."""

        def split(cells: Cells) -> Cells:
            kinds = {name: CELL_TYPES[name] for name in cells}
            return {
                kind.shape.linear: cells[name][:, kind.pieces].reshape(-1, kind.corners) for name, kind in kinds.items()
            }

        source = self.quadratic
        return Mesh(source.points, split(source.cells), {name: split(cells) for name, cells in source.groups.items()})


def _numeric(table: Array, name: str, kinds: str) -> Array:
    try:
        array = np.asarray(table)
    except ValueError:
        array = np.empty(0)
    if array.ndim != 2 or array.dtype.kind not in kinds:
        raise MeshError(f"Mesh: {name} must be a table of {'' if 'f' in kinds else 'whole '}numbers in equal rows.")
    return array


def _checked_cells(cells: Cells, nodes: int) -> Cells:
    checked = {name: _numeric(block, name, "iu") for name, block in cells.items()}
    # Mixed with signed numbers, these would turn into floats.
    checked = {name: block.astype(int) if block.dtype == np.uint64 else block for name, block in checked.items()}
    for name, block in checked.items():
        if name not in CELL_TYPES:
            raise MeshError(f"Mesh knows no cell type {name!r}. {suggest(name, CELL_TYPES)}")
        if block.shape[1] != CELL_TYPES[name].size or block.min(initial=0) < 0 or block.max(initial=0) >= nodes:
            raise MeshError(
                f"Mesh: each {name} cell needs {CELL_TYPES[name].size} node numbers, from 0 to {nodes - 1}."
            )
    return checked


def nodes_of(cells: Cells) -> Array:
    """The distinct nodes of some cells."""
    return np.unique(np.concatenate([block.ravel() for block in cells.values()]))


def cells_touching(cells: Cells, marked: Array) -> Cells:
    """The cells with at least one marked node."""
    return {name: block[marked[block].any(axis=1)] for name, block in cells.items()}


def label_rows(rows: Array) -> Array:
    """A label for each row, equal for rows that hold the same nodes in any order."""
    ordered = np.sort(rows, axis=1)
    order = np.lexsort(ordered.T)
    labels = np.zeros(len(rows), dtype=int)
    labels[order[1:]] = np.cumsum((np.diff(ordered[order], axis=0) != 0).any(axis=1))
    return labels


def find_rows(rows: Array, among: Array) -> Array:
    """For each of `rows`, the row of `among` with the same nodes, or -1."""
    labels = label_rows(np.concatenate([among, rows]))
    position = np.full(len(labels), -1)
    position[labels[: len(among)]] = np.arange(len(among))
    return position[labels[len(among) :]]


def _keys(corners: Array) -> list[tuple[int, ...]]:
    """Each row's distinct nodes, so that the sides of a collapsed cell are found under their true corners."""
    rows = np.sort(corners, axis=1).tolist()
    if (distinct_counts(corners) < corners.shape[1]).any():
        return [tuple(dict.fromkeys(row)) for row in rows]
    return list(map(tuple, rows))


def _diagonals(corners: Array) -> list[tuple[int, ...]]:
    return _keys(corners.reshape(2, 2).T)


def distinct_counts(rows: Array) -> Array:
    """How many different nodes each row holds."""
    return 1 + (np.diff(np.sort(rows, axis=1), axis=1) != 0).sum(axis=1)


def _with_nodes_between(vertices: Array, cells: Cells, first_new: int) -> Array:
    """A node set with the new nodes whose edge, face or cell had all of its old nodes in the set."""
    found = [vertices[:, 0]]
    for name, block in cells.items():
        kind, excluded = CELL_TYPES[name], ~np.isin(block, vertices) & (block < first_new)
        for node in range(kind.corners, kind.size):
            around = [other for other, parents in enumerate(kind.parents) if set(parents) <= set(kind.parents[node])]
            found.append(block[~excluded[:, around].any(axis=1), node])
    return np.unique(np.concatenate(found))[:, None]


def tidy_mesh(points: Array, cells: Cells, groups: Mapping[str, Cells], source: str) -> Mesh:
    """A checked mesh from raw arrays: repeated cells merged, unused nodes removed, cells turned right side out."""
    dim = max((CELL_TYPES[name].dim for name in cells), default=0)
    if dim < 2:
        raise MeshError(f"{source} has no surface or volume cells. Mesh it, and put the body in a physical group.")
    if dim == 2:
        cells, groups = _uncollapsed(cells), {name: _uncollapsed(members) for name, members in groups.items()}
    body = {name: _distinct(block) for name, block in cells.items() if CELL_TYPES[name].dim == dim}
    used = nodes_of(body)
    renumber = np.full(len(points), -1)
    renumber[used] = np.arange(len(used))
    points = points[used]
    if not (np.abs(points) < 1e30).all():
        raise MeshError(f"{source} has node coordinates that are not finite, or absurdly large. Export the mesh again.")
    if dim == 2 and points.shape[1] == 3 and np.ptp(points[:, 2]) > 1e-9 * np.ptp(points, axis=0).max():
        raise MeshError(
            f"{source} is a surface in 3-D with no volume cells. Mesh its volume, or draw it in the x-y plane."
        )
    points = np.ascontiguousarray(points[:, :dim])
    named = {}
    for group, members in groups.items():
        named[group] = {name: renumber[_distinct(block)] for name, block in members.items()}
        if any((block < 0).any() for block in named[group].values()):
            raise MeshError(f"{source}: the group {group!r} is not attached to the body. Embed it and remesh.")
    return Mesh(points, {name: _upright(points, name, renumber[block], source) for name, block in body.items()}, named)


def _uncollapsed(cells: Cells) -> Cells:
    """Quadrilaterals that name one node twice in a row, as at a crack tip, as the triangles that they are."""
    result = dict(cells)
    for name, triangle, size in (("quad", "triangle", 3), ("quad8", "triangle6", 6), ("quad9", "triangle6", 6)):
        for side in range(4):
            block = result.get(name, np.empty((0, 9), dtype=int))
            if (collapsed := block[:, side] == block[:, (side + 1) % 4]).any():
                corners = (side + np.arange(1, 4)) % 4
                fresh = block[collapsed][:, np.append(corners, corners + 4)[:size]]
                result[name], result[triangle] = block[~collapsed], np.vstack([result.get(triangle, fresh[:0]), fresh])
    return {name: block for name, block in result.items() if len(block)}


def _distinct(block: Array) -> Array:
    return block[np.sort(np.unique(label_rows(block), return_index=True)[1])]


def _upright(points: Array, name: str, block: Array, source: str) -> Array:
    kind = CELL_TYPES[name]
    slopes = kind.basis(kind.quadrature(4 if kind.size > kind.corners else 2)[0])[1]
    coordinates = points[block] - points[block[:, :1]]
    determinant = invert(jacobians(coordinates, slopes))[1]
    tiny = 1e-13 * np.abs(coordinates).max(axis=(1, 2))[:, None] ** kind.dim
    mirrored = (determinant < -tiny).all(axis=1)
    tangled = ~mirrored & ~(determinant > tiny).all(axis=1)
    if tangled.any():
        where = ", ".join(f"{value:g}" for value in points[block[tangled][0]].mean(axis=0))
        raise MeshError(
            f"{source} has {tangled.sum()} flat or tangled cells, one near ({where}). Remesh more finely there."
        )
    return np.where(mirrored[:, None], block[:, kind.mirror], block)
