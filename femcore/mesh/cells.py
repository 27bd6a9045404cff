"""Cell types: node order (VTK's), shape functions and quadrature (scikit-fem's)."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product

import numpy as np
import skfem
from scipy.special import roots_jacobi
from skfem.quadrature import get_quadrature

from femcore.inputs import Array

Nodes = tuple[tuple[int, ...], ...]

_REMEMBERED = 64  # sets of up to this many points are quadrature rules, and recur


@dataclass(frozen=True)
class Shape:
    """A reference cell on [0, 1]^dim. Each tuple of corners in `extra` has a quadratic node at its centre."""

    corners: Nodes
    edges: Nodes
    facets: Nodes
    extra: Nodes
    linear: str
    quadratic: str

    @property
    def dim(self) -> int:
        return len(self.corners[0])

    @property
    def is_simplex(self) -> bool:
        return len(self.corners) == self.dim + 1


_TRIANGLE_EDGES = ((0, 1), (1, 2), (2, 0))
_QUAD_EDGES = ((0, 1), (1, 2), (2, 3), (3, 0))
_TETRA_EDGES = (*_TRIANGLE_EDGES, (0, 3), (1, 3), (2, 3))
_HEX_EDGES = (*_QUAD_EDGES, (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7))
_HEX_FACES = ((0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2), (0, 3, 2, 1), (4, 5, 6, 7))
_SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1))

# Facets run so that their normals point out of the cell.
_POINT = Shape(((),), (), (), (), "vertex", "vertex")
_LINE = Shape(((0,), (1,)), ((0, 1),), ((0,), (1,)), ((0, 1),), "line", "line3")
_TRIANGLE = Shape(((0, 0), (1, 0), (0, 1)), _TRIANGLE_EDGES, _TRIANGLE_EDGES, _TRIANGLE_EDGES, "triangle", "triangle6")
_QUAD = Shape(_SQUARE, _QUAD_EDGES, _QUAD_EDGES, (*_QUAD_EDGES, (0, 1, 2, 3)), "quad", "quad9")
_TETRA = Shape(
    ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    _TETRA_EDGES,
    ((0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)),
    _TETRA_EDGES,
    "tetra",
    "tetra10",
)
_HEX = Shape(
    tuple((*corner, z) for z in (0, 1) for corner in _SQUARE),
    _HEX_EDGES,
    _HEX_FACES,
    (*_HEX_EDGES, *_HEX_FACES, tuple(range(8))),
    "hexahedron",
    "hexahedron27",
)


@dataclass(frozen=True)
class CellType:
    """A shape with a number of nodes, and the scikit-fem element that interpolates over them."""

    name: str
    shape: Shape
    size: int
    vtk: int
    element: type | None

    @property
    def dim(self) -> int:
        return self.shape.dim

    @property
    def corners(self) -> int:
        return len(self.shape.corners)

    @cached_property
    def parents(self) -> Nodes:
        """For each node, the corners that it lies between."""
        return (*((corner,) for corner in range(self.corners)), *self.shape.extra)[: self.size]

    @cached_property
    def nodes(self) -> Array:
        """Reference coordinates, (size, dim)."""
        corners = np.array(self.shape.corners, dtype=float)
        return np.array([corners[list(group)].mean(axis=0) for group in self.parents])

    def match(self, coordinates: Array) -> Array:
        """For each of our nodes, its row in another program's table of reference coordinates."""
        return np.abs(self.nodes[:, None] - coordinates[None]).sum(axis=2).argmin(axis=1)

    def basis(self, points: Array) -> tuple[Array, Array]:
        """Shape functions (points, size) and their reference gradients (points, size, dim)."""
        if len(points) > _REMEMBERED:
            return self._basis(points)
        return _remembered_basis(self.name, np.asarray(points, dtype=float).tobytes())

    def _basis(self, points: Array) -> tuple[Array, Array]:
        assert self.element is not None
        element = self.element()
        pairs = [element.lbasis(points.T, int(index)) for index in self.match(element.doflocs)]
        values = np.stack([np.broadcast_to(value, len(points)) for value, _ in pairs], axis=1)
        return values, np.stack([np.asarray(slope).T for _, slope in pairs], axis=1)

    def quadrature(self, order: int) -> tuple[Array, Array]:
        """Points (n, dim) and positive weights that integrate polynomials of the given degree."""
        assert self.element is not None
        if self.shape is _TETRA and order > 2:
            return _conical_product()
        return _quadrature(self.element, order)

    @cached_property
    def facets(self) -> tuple["CellType", Array]:
        """The type of this cell's facets, and their local nodes (facets, nodes)."""
        outline = {1: _POINT, 2: _LINE, 3: _TRIANGLE, 4: _QUAD}[len(self.shape.facets[0])]
        kind = CELL_TYPES[outline.linear if self.size == self.corners else outline.quadratic]
        kind = CELL_TYPES["quad8"] if self.name == "hexahedron20" else kind
        local = {frozenset(group): node for node, group in enumerate(self.parents)}
        rows = [[local[frozenset(facet[i] for i in group)] for group in kind.parents] for facet in self.shape.facets]
        return kind, np.array(rows)

    @cached_property
    def pieces(self) -> Array:
        """Local nodes of the linear cells that tile this quadratic cell."""
        if self.name == "triangle6":
            return np.array([(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)])
        if self.name == "tetra10":
            tips = [(0, 4, 6, 7), (4, 1, 5, 8), (6, 5, 2, 9), (7, 8, 9, 3)]
            return np.array([*tips, (6, 8, 4, 5), (6, 8, 5, 9), (6, 8, 9, 7), (6, 8, 7, 4)])
        if self.name == "vertex":
            return np.array([(0,)])
        linear = CELL_TYPES[self.shape.linear]
        shifts = product((0.0, 1.0), repeat=self.dim)
        return np.array([linear.match(2 * self.nodes - np.array(shift)) for shift in shifts])

    @cached_property
    def mirror(self) -> Array:
        """The node order that turns the cell inside out."""
        return self.match(self.nodes[:, [1, 0, *range(2, self.dim)]])

    def outside(self, points: Array) -> Array:
        """How far reference points lie outside the cell; zero or less inside."""
        beyond = points.sum(axis=-1) - 1 if self.shape.is_simplex else points.max(axis=-1) - 1
        return np.maximum(beyond, -points.min(axis=-1))


@lru_cache(maxsize=128)
def _remembered_basis(name: str, points: bytes) -> tuple[Array, Array]:
    kind = CELL_TYPES[name]
    values, slopes = kind._basis(np.frombuffer(points).reshape(-1, kind.dim))
    values.flags.writeable = slopes.flags.writeable = False
    return values, slopes


@cache
def _conical_product() -> tuple[Array, Array]:
    """Degree 5 on a tetrahedron. scikit-fem's rules have a negative weight, or points on an edge."""
    (x, u), (y, v), (z, w) = (roots_jacobi(3, power, 0) for power in (2, 1, 0))
    x, y, z = np.meshgrid((x + 1) / 2, (y + 1) / 2, (z + 1) / 2, indexing="ij")
    points = np.stack([x, (1 - x) * y, (1 - x) * (1 - y) * z], axis=-1)
    return points.reshape(-1, 3), np.einsum("i,j,k->ijk", u, v, w).ravel() / 64


@cache
def _quadrature(element: type, order: int) -> tuple[Array, Array]:
    points, weights = get_quadrature(element().refdom, order)
    return points.T, weights


CELL_TYPES = {
    kind.name: kind
    for kind in (
        CellType("vertex", _POINT, 1, 1, None),
        CellType("line", _LINE, 2, 3, skfem.ElementLineP1),
        CellType("line3", _LINE, 3, 21, skfem.ElementLineP2),
        CellType("triangle", _TRIANGLE, 3, 5, skfem.ElementTriP1),
        CellType("triangle6", _TRIANGLE, 6, 22, skfem.ElementTriP2),
        CellType("quad", _QUAD, 4, 9, skfem.ElementQuad1),
        CellType("quad8", _QUAD, 8, 23, skfem.ElementQuadS2),
        CellType("quad9", _QUAD, 9, 28, skfem.ElementQuad2),
        CellType("tetra", _TETRA, 4, 10, skfem.ElementTetP1),
        CellType("tetra10", _TETRA, 10, 24, skfem.ElementTetP2),
        CellType("hexahedron", _HEX, 8, 12, skfem.ElementHex1),
        CellType("hexahedron20", _HEX, 20, 25, skfem.ElementHexS2),
        CellType("hexahedron27", _HEX, 27, 29, skfem.ElementHex2),
    )
}
