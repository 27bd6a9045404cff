"""What the faces of a crack show: K from their displacements, and the crack-tip opening displacement."""

import numpy as np

from femcore.continuum.materials import Elastic
from femcore.errors import MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import facet_rule
from femcore.mesh.mesh import Mesh


def boundary_edges(mesh: Mesh, nodes: Array) -> tuple[Array, Array]:
    """The edges (start, end, middle) of boundary facets that start at one of the nodes, and those facets' normals."""
    edges, normals = [], []
    for name, block in mesh.boundary.items():
        kind, facets = CELL_TYPES[name], block[np.isin(block, nodes).any(axis=1)]
        normal = facet_rule(mesh.points, kind, facets, 2)[2].sum(axis=1)
        for middle, ends in enumerate(kind.parents):
            if len(ends) == 2:
                edges += [facets[:, [*ends, middle]], facets[:, [*ends[::-1], middle]]]
                normals += [normal / np.linalg.norm(normal, axis=1, keepdims=True)] * 2
    found = np.concatenate(edges)
    wanted = np.isin(found[:, 0], nodes) & (found[:, 0] != found[:, 1])
    return found[wanted], np.concatenate(normals)[wanted]


def opening_intensities(
    behind: Array, moves: Array, sides: Array, weights: Array, material: Elastic, *, halved: bool, plane_stress: bool
) -> Array:
    """K in modes I, II and III from nodes on the faces, by extrapolating their displacements to the tip.

    The nodes lie a distance `behind` the tip, on the upper (`sides` = 1) or lower (-1) face, and their `moves`
    (nodes, 3) are relative to the tip: across, ahead and along the front. The jump between the faces is fitted with
    c √r + e r^1.5, and what they share with whole powers of r. c is K_I or K_II times 8/(E' √2π), and K_III times
    4/(μ √2π).
    """
    chosen = (weights > 0) & (behind > 0)
    if len(set(sides[chosen])) != (1 if halved else 2):
        raise MeshError("A face of the crack has no nodes near its tip or front. Refine the mesh there.")
    reach, root = behind[chosen].max(), np.sqrt(weights[chosen, None])
    r, half = behind[chosen] / reach, sides[chosen] / 2
    terms = np.column_stack([half * r**0.5, half * r**1.5, r, r**2][: 2 if halved else 4 if len(r) > 8 else 3])
    jump = np.linalg.lstsq(root * terms, root * moves[chosen])[0][0] / np.sqrt(reach)
    modulus = material.crack_modulus(plane_stress=plane_stress)
    return (
        jump * np.sqrt(2 * np.pi) * (modulus / 8, modulus / 8, material.shear_modulus / 4) * (1, not halved, not halved)
    )


def intercept_opening(points: Array, edges: Array, tip: int) -> float | None:
    """The opening where lines at 45° back from the tip meet the faces, summed over the faces that `edges` holds.

    `points` are in the tip's axes. None means that the lines meet a face within its first cell.
    """
    shapes = CELL_TYPES["line3"].basis(np.linspace(0, 1, 33)[:, None])[0]
    total = 0.0
    for edge in edges[(edges == tip).any(axis=1)]:
        node, walked = tip, 0
        while True:
            edge = edge if edge[0] == node else edge[[1, 0, 2]]
            x, y = (shapes @ (points[edge] - points[tip])).T
            if np.abs(y[-1]) + x[-1] <= 0:
                break
            following = edges[(edges == edge[1]).any(axis=1) & (edges[:, 2] != edge[2])]
            if not len(following) or walked > len(edges):
                return None
            node, edge, walked = edge[1], following[0], walked + 1
        if not walked:
            return None
        total += float(np.interp(0, -np.minimum.accumulate(np.abs(y) + x), np.abs(y)))
    return total
