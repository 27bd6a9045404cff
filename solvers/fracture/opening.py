"""What the faces of a crack show: K from their displacements, and the crack-tip opening displacement."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femcore.cells import CELL_TYPES
from femcore.errors import MeshError
from femcore.inputs import Array
from femcore.mapping import facet_rule
from femcore.materials import Elastic
from femcore.mesh import Mesh

if TYPE_CHECKING:
    from solvers.solid.state import SolidState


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


def opening_intensities(state: SolidState, material: Elastic, nodes: Array, axes: Array, *, halved: bool) -> Array:
    """K in modes I, II and III (nodes, 3) at tip or front nodes whose `axes` (nodes, 2, dim) point ahead and across.

    On each face, u - u_tip = c √r + d r passes through the two nodes of the tip element's edge. The jump in c gives
    K_I and K_II times 8/(E' √2π), and K_III times 4/(μ √2π).
    """
    edges, normals = boundary_edges(state.mesh, nodes)
    jumps = np.zeros((len(nodes), 3))
    for row, (node, (ahead, across)) in enumerate(zip(nodes, axes, strict=True)):
        own, sides = edges[edges[:, 0] == node], -normals[edges[:, 0] == node] @ across
        offsets = state.mesh.points[own[:, 1:]] - state.mesh.points[node]
        behind = -offsets @ ahead
        squareness = behind[:, 0] / np.linalg.norm(offsets[:, 0], axis=1) * (behind[:, 1] > 0)
        jump, faces = np.zeros(state.mesh.dim), 0
        for side in (1, -1):
            score = np.where(side * sides > 0.7, squareness, 0)
            if score.max() > 1e-3:
                best = score.argmax()
                moves = state.displacement[own[best, 1:]] - state.displacement[node]
                jump += side * np.linalg.solve(np.column_stack([np.sqrt(behind[best]), behind[best]]), moves)[0]
                faces += 1
        if faces != (1 if halved else 2):
            where = tuple(state.mesh.points[node].tolist())
            raise MeshError(f"No edge runs back along the crack's face from {where}. Refine the mesh there.")
        tearing = jump @ np.cross(ahead, across) if state.mesh.dim == 3 else 0.0
        jumps[row] = (2 * jump @ across, 0, 0) if halved else (jump @ across, jump @ ahead, tearing)
    modulus = material.crack_modulus(plane_stress=state.kind == "plane stress")
    return jumps * np.sqrt(2 * np.pi) * (modulus / 8, modulus / 8, material.shear_modulus / 4)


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
