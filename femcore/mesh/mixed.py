"""Makes a second-order mesh conforming where tetrahedra stand directly on the faces of hexahedra."""

from collections.abc import Mapping

import numpy as np

from femcore.errors import MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import Cells

_HALVES = np.array([[(0, 1, 2, 4, 5, 8), (0, 2, 3, 8, 6, 7)], [(1, 2, 3, 5, 6, 8), (1, 3, 0, 8, 7, 4)]])


def without_hexahedra(
    points: Array, cells: Cells, groups: Mapping[str, Cells]
) -> tuple[Array, Cells, Mapping[str, Cells]] | None:
    """Each hexahedron as twelve tetrahedra about its centre; None if no tetrahedron's edge cuts a face of one."""
    if "tetra10" not in cells or "hexahedron27" not in cells:
        return None
    brick, tetrahedra, bricks = CELL_TYPES["hexahedron27"], cells["tetra10"], cells["hexahedron27"]
    edges = np.sort(tetrahedra[:, np.array(CELL_TYPES["tetra10"].shape.edges)], axis=-1) @ (len(points), 1)

    def cut_along(faces: Array) -> Array:
        return np.isin(np.sort(faces[..., [(0, 2), (1, 3)]], axis=-1) @ (len(points), 1), edges)

    faces = bricks[:, brick.facets[1]]
    if not (shared := cut_along(faces).any(axis=-1)).any():
        return None
    if not np.isin(faces[shared][:, 8], tetrahedra).all():
        raise MeshError("Hexahedra and tetrahedra meet without sharing their mid-face nodes. Export at first order.")

    def halves(faces: Array) -> Array:
        """Two triangles (..., 2, 6): on the tetrahedra's diagonal, else on the one through the lowest node."""
        cut = cut_along(faces)
        choice = np.where(cut.any(axis=-1), cut.argmax(axis=-1), faces[..., :4].argmin(axis=-1) % 2)
        return np.take_along_axis(faces[..., None, :], _HALVES[choice], axis=-1)

    # A new node half-way along each spoke, from a corner to the centre.
    spokes = brick.basis((brick.nodes[:8] + 0.5) / 2)[0] @ points[bricks]
    row_of = np.zeros(len(points), dtype=int)
    row_of[bricks[:, 26]] = np.arange(len(bricks))

    def split(block: Array) -> Array:
        block = bricks[rows := row_of[block[:, 26]]]
        bases = halves(block[:, brick.facets[1]]).reshape(len(block), 12, 6)[..., [0, 2, 1, 5, 4, 3]]
        corner = (bases[..., :3, None] == block[:, None, None, :8]).argmax(axis=-1)
        centres = np.broadcast_to(block[:, None, 26:], (len(block), 12, 1))
        parts = [bases[..., :3], centres, bases[..., 3:], len(points) + 8 * rows[:, None, None] + corner]
        return np.concatenate(parts, axis=-1).reshape(-1, 10)

    def converted(members: Cells) -> Cells:
        result = {name: block for name, block in members.items() if name not in ("hexahedron27", "quad9")}
        for old, new, convert in (("hexahedron27", "tetra10", split), ("quad9", "triangle6", halves)):
            if old in members:
                fresh = convert(members[old]).reshape(-1, CELL_TYPES[new].size)
                result[new] = np.vstack([result.get(new, fresh[:0]), fresh])
        return result

    named = {name: converted(members) for name, members in groups.items()}
    return np.vstack([points, spokes.reshape(-1, 3)]), converted(cells), named
