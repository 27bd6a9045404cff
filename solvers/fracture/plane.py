"""Stress intensity at a crack tip in a plane or axisymmetric solid."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femcore.continuum.elasticity import Region, full_gradient, stress_from, volumes
from femcore.errors import AccuracyWarning, InputError, MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import Block, facet_rule, integrate
from femcore.mesh.mesh import cells_touching, nodes_of
from solvers.fracture.domain import (
    CONTOUR,
    EXTENSION,
    OPENING,
    driving_forces,
    plateau,
    region_at,
    rigid_core,
    vector_argument,
    virtual_extension,
)
from solvers.fracture.opening import boundary_edges, intercept_opening, opening_intensities
from solvers.fracture.williams import tip_field
from solvers.solid.conditions import loaded_facets, traction_on

if TYPE_CHECKING:
    from solvers.solid.state import SolidState

_DOMAINS = (0.95, 0.8, 0.65, 0.5)  # radii, over the distance to the nearest obstacle


@dataclass(frozen=True, kw_only=True)
class StressIntensity:
    """K in modes I and II (interaction integral) and J (domain integral), each the mean over the domains in `radii`.

    `spread` is the range of K over the domains, relative to K. A negative `k1` means that the faces overlap.
    `routes` has K by each method; in mixed mode that is √(K_I² + K_II²).

    In a solid that yields, K is √(J E'), shared between the modes as the faces open and slide. `ctod` is then the
    growth of the opening at the 45° intercepts, or None if it is smaller than the cells at the tip.
    """

    k1: float
    k2: float
    j: float
    ctod: float | None
    routes: Mapping[str, float]
    spread: float
    radii: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class _Tip:
    state: SolidState
    node: int
    axes: Array  # rows: ahead, and across the crack
    halved: bool
    region: Region
    blunt: bool

    @property
    def modulus(self) -> float:
        return self.region.material.crack_modulus(plane_stress=self.state.kind == "plane stress")

    @property
    def ring(self) -> float:
        """The length of the front that the tip stands for."""
        return 2 * np.pi * self.state.mesh.points[self.node, 0] if self.state.kind == "axisymmetric" else 1.0

    @cached_property
    def distance(self) -> Array:
        return np.linalg.norm(self.local(self.state.mesh.points), axis=1)

    @cached_property
    def parallel(self) -> Array:
        """Which edges of the boundary run along the crack."""
        points, edges = self.local(self.state.mesh.points), self.state.mesh.boundary["line3"]
        chords = np.abs(points[edges[:, 1]] - points[edges[:, 0]])
        own = chords[(edges == self.node).any(axis=1)]
        return chords[:, 1] <= (0.02 + (0 if self.blunt else (own[:, 1] / own[:, 0]).max())) * chords[:, 0]

    @cached_property
    def root(self) -> Array:
        """Which nodes lie on the round end of a notch; for a sharp crack, its tip."""
        edges = self.state.mesh.boundary["line3"][~self.parallel]
        pairs = (np.repeat(edges[:, 2], 2), edges[:, :2].ravel())
        links = sparse.coo_array((np.ones(len(pairs[0])), pairs), shape=(len(self.distance),) * 2)
        chains = connected_components(links, directed=False)[1]
        return chains == chains[self.node]

    @cached_property
    def face(self) -> Array:
        """Which nodes lie in the narrow wedge that holds the faces."""
        x, y = self.local(self.state.mesh.points).T
        return self.root | ((x <= 0) & (np.abs(y) <= np.abs(y[self.root]).max() - 0.09 * x))

    def opening(self, reach: float) -> Array:
        """K in modes I and II from the displacements of the faces within `reach` of the tip."""
        state, edges = self.state, self.state.mesh.boundary["line3"]
        edges = edges[(self.face[edges] & (self.distance[edges] <= reach)).all(axis=1)]
        x = self.local(state.mesh.points[edges])[..., 0]
        moves = (state.displacement[edges.ravel()] - state.displacement[self.node]) @ self.axes[::-1].T
        sides = np.repeat(np.sign(x[:, 1] - x[:, 0]), 3)  # the body lies to the left of each edge
        return opening_intensities(
            -x.ravel(),
            np.pad(moves, ((0, 0), (0, 1))),
            sides,
            np.ones(len(sides)),
            self.region.material,
            halved=self.halved,
            plane_stress=state.kind == "plane stress",
        )[:2]

    def local(self, points: Array) -> Array:
        return (points - self.state.mesh.points[self.node]) @ self.axes.T

    def auxiliary(self, points: Array, mode: int) -> tuple[Array, Array]:
        """The unit-K field at real points, in the mesh's axes."""
        plane_stress = self.state.kind == "plane stress"
        value, gradient = tip_field(self.local(points), self.region.material, mode, plane_stress=plane_stress)
        return value @ self.axes, self.axes.T @ gradient @ self.axes


def stress_intensity(
    state: SolidState, position: ArrayLike, direction: ArrayLike | None, half_model: bool | None
) -> StressIntensity:
    """See `SolidState.stress_intensity`."""
    tip = _identify(state, position, direction, half_model)
    distance = tip.distance
    clear = distance[_obstacles(tip)].min(initial=state.mesh.extent)
    tip_cells = distance[nodes_of(cells_touching(state.mesh.cells, tip.root))].max()
    radii = [share * clear for share in _DOMAINS if share * clear > (2.5 if tip.blunt else 1.25) * tip_cells]
    if len(radii) < 2:
        raise MeshError(
            f"The cells at the crack's tip or root reach {tip_cells:.3g}, and a boundary, bend, load or support is "
            f"{clear:.3g} away. J needs room for a domain between the two: make the tip {clear / 10:.2g} or less."
        )
    scale, reach = (2 if tip.halved else 1) / tip.ring, max(0.5 * clear, 1.01 * tip_cells)
    weights = [plateau(distance, radius) for radius in radii]
    releases = scale * np.array(weights) @ driving_forces(state, weights[0] > 0) @ tip.axes[0]
    if state.is_elastic:
        intensities = _interaction_integrals(tip, weights) * scale * tip.modulus / 2 * (1, not tip.halved)
    else:
        intensities = np.outer(np.sqrt(np.abs(releases) * tip.modulus), _mode_shares(tip, reach))
    k1, k2 = intensities.mean(axis=0) + 0.0
    # A crack that the load does not open has K near zero; its spread is judged against the stress around it.
    floor = 0.05 * np.median(state.von_mises_stress[distance <= clear]) * np.sqrt(tip_cells)
    spread = float(np.ptp(intensities, axis=0).max() / (max(np.hypot(k1, k2), floor) or 1.0))
    if spread > 0.01:
        message = f"K differs by {spread:.1%} between the domains. Refine the mesh around the tip."
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    routes = {CONTOUR: np.hypot(k1, k2)}
    if state.is_elastic:
        core = rigid_core(state.mesh, np.array([tip.node]), distance < 0.3 * clear) * (distance < clear)
        release = scale * virtual_extension(state, np.outer(core, tip.axes[0]), 1e-3 * tip_cells)
        routes |= {EXTENSION: np.sqrt(abs(release) * tip.modulus), OPENING: np.hypot(*tip.opening(reach))}
    return StressIntensity(
        k1=float(k1),
        k2=float(k2),
        j=float(releases.mean()),
        ctod=None if state.is_elastic else _ctod(tip),
        routes={name: float(-value if k1 < -abs(k2) else value) for name, value in routes.items()},
        spread=spread,
        radii=tuple(map(float, radii)),
    )


def _mode_shares(tip: _Tip, reach: float) -> Array:
    """A unit vector along (K_I, K_II), from how the faces move."""
    if tip.blunt:
        moves = (tip.state.displacement[tip.root] - tip.state.displacement[tip.node]) @ tip.axes.T
        x, y = tip.local(tip.state.mesh.points[tip.root]).T
        shares = (np.sign(y) * (x < 0)) @ moves[:, ::-1] * (1, not tip.halved)
    else:
        shares = tip.opening(reach)
    return shares / (np.hypot(*shares) or 1.0)


def _ctod(tip: _Tip) -> float | None:
    mesh, edges = tip.state.mesh, tip.state.mesh.boundary["line3"]
    edges = edges[tip.face[edges].all(axis=1)]
    after = intercept_opening(tip.local(mesh.points + tip.state.displacement), edges, tip.node)
    before = intercept_opening(tip.local(mesh.points), edges, tip.node) if tip.blunt else 0.0
    return None if after is None or before is None else (after - before) * (2 if tip.halved else 1)


def _identify(state: SolidState, position: ArrayLike, direction: ArrayLike | None, half_model: bool | None) -> _Tip:
    if state.kind == "3d":
        raise InputError("stress_intensity takes a plane or axisymmetric solid. In 3-D, use crack_front().")
    place, cracks = vector_argument(position, "tip", 2), state.cracks
    places = state.mesh.points[cracks.nodes[:, 0]]
    gaps = np.linalg.norm(places - place, axis=1)
    blunt = gaps.min(initial=np.inf) > 1e-3 * state.mesh.extent
    if not blunt:
        index = gaps.argmin()
        node, ahead, halved = int(cracks.nodes[index, 0]), cracks.directions[index], bool(cracks.halved[index])
    elif not state.is_elastic and (root := _notch_root(state, place)):
        node, ahead, halved = root
    elif len(cracks):
        known = ", ".join(f"({x:g}, {y:g})" for x, y in places[:6])
        raise InputError(
            f"There is no crack tip at {position!r}. The mesh, in its own units, has tips at {known}.", "tip"
        )
    else:
        raise MeshError(
            "The solid has no crack tip. Give the two faces their own nodes, or mesh half of the body and hold the "
            "ligament, but not the face, across the crack's plane. A notch wider than 10° is not a crack."
        )
    if direction is not None:
        given = vector_argument(direction, "direction", 2)
        if given @ ahead <= np.cos(np.radians(5)) * np.linalg.norm(given):
            raise InputError(
                f"direction = {direction!r}, but this crack runs along ({ahead[0]:.4g}, {ahead[1]:.4g}). "
                "Correct it or leave it out.",
                "direction",
            )
        ahead = given / np.linalg.norm(given) if blunt and not halved else ahead
    if half_model is not None and half_model != halved:
        found = "its ligament is held as a plane of symmetry" if halved else "the mesh has both faces of the crack"
        raise InputError(
            f"half_model = {half_model}, but {found}. Set half_model={halved} or leave it out.", "half_model"
        )
    return _Tip(state, node, np.array([ahead, (-ahead[1], ahead[0])]), halved, region_at(state, [node]), blunt)


def _notch_root(state: SolidState, place: Array) -> tuple[int, Array, bool] | None:
    """The boundary node at a place, the direction into the body there, and whether it ends a held ligament."""
    corners = state.mesh.boundary["line3"][:, 0]
    node = int(corners[np.linalg.norm(state.mesh.points[corners] - place, axis=1).argmin()])
    edges, normals = boundary_edges(state.mesh, np.array([node]))
    chords = state.mesh.points[edges[:, 1]] - state.mesh.points[node]
    supported = (state.held[edges].all(axis=1) * normals**2).sum(axis=1) > 0.999
    if np.linalg.norm(state.mesh.points[node] - place) > 0.1 * np.linalg.norm(chords, axis=1).min() or supported.all():
        return None
    ahead = chords[supported][0] if supported.any() else -normals.sum(axis=0)
    return node, ahead / np.linalg.norm(ahead), bool(supported.any())


def _obstacles(tip: _Tip) -> Array:
    """The nodes that a domain must not move: other boundaries, tips and materials, and forces inside the body."""
    state, mesh, face = tip.state, tip.state.mesh, tip.face
    x, y = tip.local(mesh.points).T
    ligament = tip.halved & (x >= 0) & (np.abs(y) <= 1e-6 * x + 1e-12 * mesh.extent)
    ligament &= state.held @ tip.axes[1] ** 2 > 0.99
    edges = mesh.boundary["line3"]
    blocked = np.zeros(len(x), dtype=bool)
    blocked[edges[~(tip.parallel & (face[edges].all(axis=1) | ligament[edges].all(axis=1)))]] = True
    blocked[state.cracks.nodes] = True
    blocked[tip.root] = False

    forces = np.abs(state.reactions @ tip.axes.T)
    forces[ligament, 1] = 0
    typical = tip.region.material.shear_modulus * np.ptp(state.displacement, axis=0).max() * tip.ring
    blocked |= forces.max(axis=1) > 1e-6 * np.abs(state.reactions).sum() + 1e-7 * typical
    for region in state.regions:
        if region.material != tip.region.material:
            blocked[nodes_of(region.cells)] = True
    for load in state.loads:
        nodes = mesh.nodes(load.group)
        blocked[nodes[~face[nodes]]] = True
    return blocked


def _interaction_integrals(tip: _Tip, weights: list[Array]) -> Array:
    """2K/E' (domains, modes) times the area that the advance sweeps. The first domain is the widest."""
    state, material = tip.state, tip.region.material
    advances = [weight[:, None] * tip.axes[0] for weight in weights]
    totals = -np.array([_face_work(tip, weight) for weight in weights])
    for block in integrate(state.mesh.points, cells_touching(state.mesh.cells, weights[0] > 0), 8):
        gradient = full_gradient(block, state.displacement, state.kind)
        stress, volume = stress_from(gradient, material, state.kind), volumes(block, state.kind)
        stretches = [full_gradient(block, advance, state.kind) for advance in advances]
        for mode in (1, 2):
            other_gradient, other_stress, imbalance = _auxiliary_state(tip, block, mode)
            mutual = (stress * other_gradient).sum(axis=(2, 3))[..., None, None] * np.eye(3)
            momentum = (stress @ other_gradient + other_stress @ gradient - mutual).swapaxes(2, 3)
            source = np.einsum("cpi,cpik->cpk", imbalance, gradient[..., :2, :2])
            for row, (advance, stretch) in enumerate(zip(advances, stretches, strict=True)):
                density = (momentum * stretch).sum(axis=(2, 3)) + (source * block.interpolate(advance)).sum(axis=2)
                totals[row, mode - 1] += (density * volume).sum()
    return totals


def _auxiliary_state(tip: _Tip, block: Block, mode: int) -> tuple[Array, Array, Array]:
    """Gradient, stress and div σ of the unit-K field. A plane field is out of balance in a body of revolution."""
    kind, material = tip.state.kind, tip.region.material
    value, plane = tip.auxiliary(block.positions, mode)
    gradient = np.zeros((*plane.shape[:2], 3, 3))
    gradient[..., :2, :2] = plane
    if kind != "axisymmetric":
        return gradient, stress_from(gradient, material, kind), np.zeros_like(value)
    radius = block.positions[..., 0]
    gradient[..., 2, 2] = value[..., 0] / radius
    stress = stress_from(gradient, material, kind)
    imbalance = material.lame() * plane[..., 0, :] + stress[..., :2, 0]
    imbalance[..., 0] -= material.lame() * gradient[..., 2, 2] + stress[..., 2, 2]
    return gradient, stress, imbalance / radius[..., None]


def _face_work(tip: _Tip, weight: Array) -> Array:
    """∫ t_i u_i,k q_k over the loaded crack faces, for the two auxiliary fields."""
    state, line = tip.state, CELL_TYPES["line3"]
    at, rule = line.quadrature(8)
    slopes = line.basis(at)[1][..., 0]
    work = np.zeros(2)
    for load in state.loads:
        edges = cells_touching(loaded_facets(state.mesh, load), weight > 0)["line3"]
        if not len(edges):
            continue
        values, positions, normals = facet_rule(state.mesh.points, line, edges, 8)
        tangents = slopes @ state.mesh.points[edges]
        ring = 2 * np.pi * positions[..., 0] if state.kind == "axisymmetric" else 1.0
        factor = weight[edges] @ values.T * np.sign(tangents @ tip.axes[0]) * rule * ring
        force = traction_on(load, positions, normals) * factor[..., None]
        # Step off the face into its own side, where the angle about the tip is unambiguous.
        inside = positions - 1e-7 * normals / rule[:, None]
        for mode in (1, 2):
            work[mode - 1] += np.einsum("epi,epik,epk->", force, tip.auxiliary(inside, mode)[1], tangents)
    return work
