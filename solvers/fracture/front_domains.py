"""Follows a crack front through a 3-D mesh, and lays out the virtual advances that measure J along it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from femcore.errors import InputError, MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import jacobians
from femcore.mesh.mesh import Mesh, cells_touching, nodes_of
from solvers.fracture.domain import plateau, region_at, vector_argument
from solvers.fracture.opening import boundary_edges
from solvers.solid.tips import Tips

if TYPE_CHECKING:
    from solvers.solid.state import SolidState

_DOMAINS = (0.95, 0.8, 0.65)  # radii, over the room around the front
_SAMPLES = 16  # straight pieces for each segment of the front
_MOST_STATIONS = 25


@dataclass(frozen=True, eq=False)
class Faces:
    """The nodes of the crack's faces that lie a short way `behind` the front."""

    nodes: Array
    behind: Array
    sides: Array  # 1 on the upper face, -1 on the lower
    axes: Array  # (nodes, 3, 3): across the crack, ahead, and along the front


class FrontDomains:
    """The advance of station i in domain d is q = `plateaus`[d] × `hats`[i] × `ahead`, at every node of the mesh.

    `ahead` slides along every boundary, so a domain may reach a free surface. `swept` is the crack area that each
    advance adds to the model. `nodes` runs along the front, corners and middles in turn.
    """

    def __init__(self, state: SolidState, near: ArrayLike | None) -> None:
        mesh = state.mesh
        corners, segments = _chain(state, near)
        edges = {(start, end): middle for start, end, middle in boundary_edges(mesh, corners)[0].tolist()}
        lines = np.array(
            [(*pair, edges[pair]) for pair in zip(corners[:-1].tolist(), corners[1:].tolist(), strict=True)]
        )
        self.nodes = np.append(lines[:, [0, 2]].ravel(), corners[-1])
        self.halved = bool(segments.halved[0])
        self.material = region_at(state, corners).material

        line, tangents, ahead, across = _frames(mesh.points[lines], segments, closed=corners[0] == corners[-1])
        arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
        self.node_stations = arc[:: _SAMPLES // 2]
        self.distance, nearest = KDTree(line).query(mesh.points)
        self.along = arc[nearest] + ((mesh.points - line[nearest]) * tangents[nearest]).sum(axis=1)

        count = min(len(lines), max(len(lines) // 3, 12 if "hexahedron27" in mesh.cells else 4), _MOST_STATIONS - 1)
        chosen = np.linspace(0, len(lines), count + 1).round().astype(int)
        self.stations, self.station_nodes = arc[::_SAMPLES][chosen], corners[chosen]
        self.hats = np.array([np.interp(self.along, self.stations, row) for row in np.eye(count + 1)])
        if corners[0] == corners[-1]:
            self.hats[[0, -1]] = self.hats[0] + self.hats[-1]

        sliding = _sliding(mesh)
        self.ahead = np.einsum("nij,nj->ni", sliding, ahead[nearest])
        self.blocked = self._obstacles(state, sliding)
        touching = cells_touching(mesh.cells, np.isin(np.arange(len(mesh.points)), corners))
        self.cell_size = float(np.median(np.concatenate([self.distance[b].max(axis=1) for b in touching.values()])))
        turning = np.linalg.norm(np.diff(tangents, axis=0), axis=1).sum()
        room = self._room(state, line, across[nearest], bend_radius=arc[-1] / max(turning, 1e-9))
        self.radii = [share * room for share in _DOMAINS]
        self.plateaus = np.array([plateau(self.distance, radius) for radius in self.radii])

        axes = np.stack([across, ahead, np.cross(ahead, across)], axis=1)[nearest]
        self.faces = self._faces(mesh, axes, ((line[nearest] - mesh.points) * axes[:, 1]).sum(axis=1))

        at, weights = CELL_TYPES["line3"].quadrature(6)
        values, slopes = CELL_TYPES["line3"].basis(at)
        outward = np.cross(slopes[..., 0] @ mesh.points[lines], across[_SAMPLES // 2 :: _SAMPLES, None])
        areas = np.einsum("p,pn,spk,snk,isn->i", weights, values, outward, self.ahead[lines], self.hats[:, lines])
        self.swept = np.abs(areas) * (0.5 if self.halved else 1)

    def _faces(self, mesh: Mesh, axes: Array, behind: Array) -> Faces:
        close = (self.distance < max(0.6 * self.radii[0], 1.5 * self.cell_size)) & (behind > 1e-3 * self.cell_size)
        sides = np.zeros(len(close))
        for name, block in cells_touching(mesh.boundary, close).items():
            facing = -(_nodal_normals(mesh, name, block) * axes[block, 0]).sum(axis=2)
            flat = np.abs(facing).min(axis=1) > 0.9
            sides[block[flat]] = np.sign(facing[flat])
        sides[self.nodes] = 0
        nodes = np.flatnonzero(close & (sides != 0))
        return Faces(nodes, behind[nodes], sides[nodes], axes[nodes])

    def _obstacles(self, state: SolidState, sliding: Array) -> Array:
        """The nodes that must not move: other fronts and materials, and forces that an advance would drag along."""
        blocked = np.zeros(len(sliding), dtype=bool)
        blocked[np.setdiff1d(state.cracks.nodes, self.nodes)] = True
        dragging = np.abs(np.einsum("nij,nj->ni", sliding, state.reactions)).max(axis=1)
        typical = self.material.shear_modulus * np.ptp(state.displacement, axis=0).max() * state.mesh.extent
        blocked |= dragging > 1e-6 * np.abs(state.reactions).sum() + 1e-8 * typical
        for region in state.regions:
            if region.material != self.material:
                blocked[nodes_of(region.cells)] = True
        for load in state.loads:
            blocked[np.setdiff1d(state.mesh.nodes(load.group), nodes_of(state.mesh.boundary))] = True
        return blocked

    def _room(self, state: SolidState, line: Array, across: Array, bend_radius: float) -> float:
        """The radius of the widest domain: about the crack's depth, unless an obstacle is nearer."""
        mesh, limit = state.mesh, self.distance[self.blocked].min(initial=np.inf)
        if limit < 2 * self.cell_size:
            where = tuple(mesh.points[self.blocked][self.distance[self.blocked].argmin()].tolist())
            raise MeshError(
                f"A support, load, material or other crack at {where} is {limit:.3g} from the front, whose cells "
                f"measure {self.cell_size:.3g}. J needs room for a domain: refine the front, or move it away."
            )
        depth = min(mesh.extent / 2, bend_radius)
        for name, facets in mesh.boundary.items():
            normals = _nodal_normals(mesh, name, facets)
            sides = (np.abs((normals * across[facets]).sum(axis=2)) < 0.9) & ~state.held[facets].any(axis=2)
            if sides.any():
                depth = min(depth, KDTree(mesh.points[facets[sides]]).query(line)[0].max())
        return float(min(limit, max(depth, 3 * self.cell_size)))


def _chain(state: SolidState, near: ArrayLike | None) -> tuple[Array, Tips]:
    """The corner nodes of one front in order, and its segments. It starts at the end that is nearest to `near`."""
    if state.kind != "3d":
        raise InputError("crack_front takes a 3-D solid. In a plane or axisymmetric one, use stress_intensity().")
    cracks, points = state.cracks, state.mesh.points
    if not len(cracks):
        raise MeshError(
            "The solid has no crack front. Give the two faces their own nodes, or mesh half of the body and hold the "
            "ligament, but not the face, across the crack's plane."
        )
    links = sparse.coo_array((np.ones(len(cracks)), tuple(cracks.nodes.T)), shape=(len(points),) * 2)
    fronts = connected_components(links, directed=False)[1][cracks.nodes[:, 0]]
    if near is None and len(set(fronts)) > 1:
        firsts = points[cracks.nodes[np.unique(fronts, return_index=True)[1], 0]]
        known = ", ".join(f"({x:g}, {y:g}, {z:g})" for x, y, z in firsts[:6])
        raise InputError(f"The solid has {len(firsts)} crack fronts, through {known}. Choose one with near=.", "near")
    place = points.min(axis=0) if near is None else vector_argument(near, "near", 3)
    gaps = np.linalg.norm(points - place, axis=1)
    if gaps.min() > state.mesh.extent:
        raise InputError(f"near = {near!r} is far outside the mesh. Check its unit.", "near")
    rows_at = defaultdict(list)
    for row in np.flatnonzero(fronts == fronts[gaps[cracks.nodes].min(axis=1).argmin()]):
        for node in cracks.nodes[row].tolist():
            rows_at[node].append(row)
    corners, rows = [min(rows_at, key=lambda node: (len(rows_at[node]), gaps[node]))], []
    while onward := [row for row in rows_at[corners[-1]] if row not in rows]:
        rows.append(onward[0])
        corners.append(int(cracks.nodes[onward[0]].sum()) - corners[-1])
    segments = cracks[np.array(rows)]
    if max(map(len, rows_at.values())) > 2 or len(set(segments.halved)) > 1:
        raise MeshError(f"The crack front through {tuple(points[corners[0]].tolist())} branches. J needs one line.")
    return np.array(corners), segments


def _frames(lines: Array, segments: Tips, *, closed: bool) -> tuple[Array, Array, Array, Array]:
    """Closely spaced points on the front, with unit vectors along it, ahead of it and across the crack."""
    shapes = CELL_TYPES["line3"].basis(np.linspace(0, 1, _SAMPLES + 1)[:-1, None])[0]
    line = np.vstack([(shapes @ lines).reshape(-1, 3), lines[-1, 1]])
    pieces = _unit(np.diff(line, axis=0))
    ends = (pieces[-1], pieces[0]) if closed else (2 * pieces[0] - pieces[1], 2 * pieces[-1] - pieces[-2])
    tangents = _unit(np.vstack([ends[0], pieces]) + np.vstack([pieces, ends[1]]))
    # Each segment's normal is turned to one side: that of the material in a half model, else the positive one.
    handed = np.sign((np.cross(lines[:, 1] - lines[:, 0], segments.normals) * segments.directions).sum(axis=1))
    normals = segments.normals * handed[:, None]
    middles = (np.arange(len(lines)) + 0.5) * _SAMPLES
    across = np.column_stack([np.interp(np.arange(len(line)), middles, column) for column in normals.T])
    ahead = _unit(np.cross(tangents, across))
    mean = normals.mean(axis=0)
    side = handed[0] if segments.halved[0] else np.sign(mean[np.abs(mean).argmax()])
    return line, tangents, ahead, side * np.cross(ahead, tangents)


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _nodal_normals(mesh: Mesh, name: str, facets: Array) -> Array:
    """Unit normals (facets, nodes, 3), taken just inside each node, since the map is singular at a front."""
    kind = CELL_TYPES[name]
    slopes = kind.basis(kind.nodes + 0.03 * (kind.nodes.mean(axis=0) - kind.nodes))[1]
    tangents = jacobians(mesh.points[facets], slopes)
    return _unit(np.cross(tangents[..., 0], tangents[..., 1]))


def _sliding(mesh: Mesh) -> Array:
    """For each node, the projection (3, 3) on the directions in which it can move without leaving the boundary."""
    spans = np.zeros((len(mesh.points), 3, 3))
    for name, facets in mesh.boundary.items():
        normals = _nodal_normals(mesh, name, facets)
        np.add.at(spans, facets, normals[..., :, None] * normals[..., None, :])
    outer = nodes_of(mesh.boundary)
    strengths, directions = np.linalg.eigh(spans[outer])
    normal = strengths > 0.03 * strengths[:, -1:]  # facets within about 20° are one smooth surface
    spans[outer] = (directions * normal[:, None]) @ directions.transpose(0, 2, 1)
    return np.eye(3) - spans
