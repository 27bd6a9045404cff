"""What a reader finds in a file, and the checked mesh that is made from it."""

import codecs
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from femcore.errors import AccuracyWarning, MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES, CellType
from femcore.mesh.mesh import Mesh, find_rows, tidy_mesh

SUPPORTED = "Use triangles, quadrilaterals, tetrahedra or hexahedra, of first or second order."
SCIKIT_FEM_SETS = ("skfem:s:", "skfem:b:")
Blocks = list[tuple[str, Array]]  # cell types and their nodes


@dataclass
class RawMesh:
    """Nodes, cells of any dimension, and groups. The groups in `node_sets` stand for the boundary that they cover."""

    points: Array
    cells: Blocks
    groups: dict[str, Blocks] = field(default_factory=dict)
    node_sets: set[str] = field(default_factory=set)

    def add_scikit_fem_set(self, name: str, kind: CellType, cells: Array, values: Array) -> None:
        """Decode scikit-fem's cell arrays: skfem:s:NAME marks a region, and skfem:b:NAME has a bit for each facet."""
        _, role, group = name.split(":", 2)
        members = self.groups.setdefault(group, [])
        if role == "s":
            members.append((kind.name, cells[values != 0]))
            return
        if not values.any():
            return
        facet, local = kind.facets
        ours = [set(corners) for corners in kind.shape.facets]
        element = CELL_TYPES[kind.shape.linear].element
        assert element is not None
        # scikit-fem writes a hexahedron's corners in another order than it keeps them.
        corner_of = np.argsort([0, 3, 6, 2, 1, 5, 7, 4]) if kind.corners == 8 else np.arange(kind.corners)
        for bit, corners in enumerate(element().refdom.facets):
            marked = (values.astype(int) >> bit) & 1 == 1
            members.append((facet.name, cells[marked][:, local[ours.index(set(corner_of[corners].tolist()))]]))

    def mesh(self, source: str, scale: float) -> Mesh:
        """The checked mesh. Whatever it cannot hold is named in a warning."""
        cells, groups = _joined(self.cells), {name: _joined(blocks) for name, blocks in self.groups.items()}
        dim = max((CELL_TYPES[name].dim for name in cells), default=0)
        in_body = np.zeros(len(self.points), dtype=bool)
        for name, block in cells.items():
            if block.min() < 0 or block.max() >= len(self.points):
                raise MeshError(f"{source} has cells on nodes that it does not list. Export it again.")
            in_body[block] |= CELL_TYPES[name].dim == dim
        left_out = []
        for name, members in list(groups.items()):
            if "vertex" in members and not (attached := in_body[members["vertex"][:, 0]]).all():
                left_out.append(f"{(~attached).sum()} points of the group {name!r}, which belong to no cell")
                groups[name] = _joined((members | {"vertex": members["vertex"][attached]}).items())
            elif not members:
                left_out.append(f"the group {name!r}, which is empty")
        mesh = tidy_mesh(self.points * scale, cells, {name: item for name, item in groups.items() if item}, source)
        for name, block in cells.items():
            if 0 < CELL_TYPES[name].dim < dim and (loose := _count_loose(CELL_TYPES[name], block, cells, dim)):
                left_out.append(f"{loose} {name} cells that are not sides of the body's cells")
        if left_out:
            leave_out(source, "; ".join(left_out))
        covered = {name: _with_facets(mesh, name) for name in self.node_sets if name in mesh.groups}
        return replace(mesh, groups={**mesh.groups, **covered})


def leave_out(source: str, what: str) -> None:
    """Say that part of a file is not in the mesh."""
    warnings.warn(f"{source}: the mesh leaves out {what}.", AccuracyWarning, stacklevel=4)


def decoded(content: bytes) -> str:
    """A text file in UTF-8, in UTF-16 with its mark, or else in the Western code page, which affects names only."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _joined(blocks: Iterable[tuple[str, Array]]) -> dict[str, Array]:
    by_type: dict[str, list[Array]] = {}
    for name, block in blocks:
        if len(block):
            by_type.setdefault(name, []).append(block.astype(np.int64))
    return {name: np.concatenate(parts) for name, parts in by_type.items()}


def _count_loose(kind: CellType, block: Array, cells: dict[str, Array], dim: int) -> int:
    """How many of these lines or faces are no side of a cell of the body."""
    sides = [block[:0, : kind.corners]]
    for name, body in cells.items():
        shape = CELL_TYPES[name].shape
        if shape.dim == dim:
            near = body[np.isin(body, block).sum(axis=1) >= kind.corners]
            outlines = shape.edges if kind.dim == 1 else shape.facets
            sides += [near[:, list(part)] for outline in outlines for part in combinations(outline, kind.corners)]
    return int((find_rows(block[:, : kind.corners], np.concatenate(sides)) < 0).sum())


def _with_facets(mesh: Mesh, name: str) -> dict[str, Array]:
    """A node set with the boundary facets that lie wholly in it, so that it can carry a load."""
    group = dict(mesh.groups[name])
    if "vertex" in group and all(CELL_TYPES[kind].dim != mesh.dim - 1 for kind in group):
        for kind, facets in mesh.boundary.items():
            if (inside := np.isin(facets, group["vertex"]).all(axis=1)).any():
                group[kind] = facets[inside]
    return group
