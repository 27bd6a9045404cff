"""Stress intensity at a crack tip in a plane or axisymmetric solid."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from femcore.cells import CELL_TYPES
from femcore.elasticity import Region, full_gradient, stress_from, volumes
from femcore.errors import AccuracyWarning, InputError, MeshError
from femcore.inputs import Array
from femcore.mapping import Block, facet_rule, integrate
from femcore.mesh import nodes_of
from solvers.fracture.domain import cells_touching, momentum_flux, plateau
from solvers.fracture.williams import tip_field
from solvers.solid.conditions import loaded_facets, traction_on

if TYPE_CHECKING:
    from solvers.solid.state import SolidState

_DOMAINS = (0.95, 0.8, 0.65, 0.5)  # radii, over the distance to the nearest obstacle


@dataclass(frozen=True, kw_only=True)
class StressIntensity:
    """K in modes I and II (interaction integral) and J (domain integral), each the mean over the domains in `radii`.

    `spread` is the range of K over the domains, relative to K. A negative `k1` means that the faces overlap.
    """

    k1: float
    k2: float
    j: float
    spread: float
    radii: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class _Tip:
    state: SolidState
    node: int
    axes: Array  # rows: ahead, and across the crack
    halved: bool
    region: Region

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
    distance = np.linalg.norm(tip.local(state.mesh.points), axis=1)
    clear = distance[_obstacles(tip)].min()
    tip_cells = distance[nodes_of(cells_touching(state.mesh.cells, distance == 0))].max()
    radii = [share * clear for share in _DOMAINS if share * clear > 1.25 * tip_cells]
    if len(radii) < 2:
        raise MeshError(
            f"The cells at the crack tip reach {tip_cells:.3g}, and a boundary, bend, load or support is {clear:.3g} "
            f"away. Refine the tip to {clear / 10:.2g} or less."
        )
    swept = 2 * np.pi * state.mesh.points[tip.node, 0] if state.kind == "axisymmetric" else 1.0
    integrals = np.array([_integrals(tip, plateau(distance, radius)) for radius in radii]) / swept
    if tip.halved:
        integrals *= (2, 2, 0)
    intensities = integrals[:, 1:] * tip.region.material.crack_modulus(plane_stress=state.kind == "plane stress") / 2
    k1, k2 = intensities.mean(axis=0) + 0.0
    # A crack that the load does not open has K near zero; its spread is judged against the stress around it.
    floor = 0.05 * np.median(state.von_mises_stress[distance <= clear]) * np.sqrt(tip_cells)
    spread = float(np.ptp(intensities, axis=0).max() / (max(np.hypot(k1, k2), floor) or 1.0))
    if spread > 0.01:
        message = f"K differs by {spread:.1%} between the domains. Refine the mesh around the tip."
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    j = float(integrals[:, 0].mean())
    return StressIntensity(k1=float(k1), k2=float(k2), j=j, spread=spread, radii=tuple(map(float, radii)))


def _pair(value: ArrayLike, name: str) -> Array:
    vector = np.asarray(value, dtype=float)
    if vector.shape != (2,) or not np.isfinite(vector).all():
        raise InputError(f"stress_intensity: {name} = {value!r}; give two finite numbers (x, y).", name)
    return vector


def _identify(state: SolidState, position: ArrayLike, direction: ArrayLike | None, half_model: bool | None) -> _Tip:
    if state.kind == "3d":
        raise InputError("stress_intensity takes a plane or axisymmetric solid. For a wire in 3-D, use WireCrack.")
    if not len(state.tips):
        raise MeshError(
            "The solid has no crack tip. Give the two faces their own nodes, or mesh half of the body and hold the "
            "ligament, but not the face, across the crack's plane."
        )
    places = state.mesh.points[state.tips.nodes[:, 0]]
    gaps = np.linalg.norm(places - _pair(position, "tip"), axis=1)
    index = int(gaps.argmin())
    node, ahead, halved = int(state.tips.nodes[index, 0]), state.tips.directions[index], bool(state.tips.halved[index])
    if gaps[index] > 1e-3 * state.mesh.extent:
        known = ", ".join(f"({x:g}, {y:g})" for x, y in places[:6])
        raise InputError(
            f"There is no crack tip at {position!r}. The mesh, in its own units, has tips at {known}.", "tip"
        )
    if direction is not None:
        given = _pair(direction, "direction")
        if given @ ahead <= np.cos(np.radians(5)) * np.linalg.norm(given):
            raise InputError(
                f"direction = {direction!r}, but this crack runs along ({ahead[0]:.4g}, {ahead[1]:.4g}). "
                "Correct it or leave it out.",
                "direction",
            )
    if half_model is not None and half_model != halved:
        found = "its ligament is held as a plane of symmetry" if halved else "the mesh has both faces of the crack"
        raise InputError(
            f"half_model = {half_model}, but {found}. Set half_model={halved} or leave it out.", "half_model"
        )
    regions = [region for region in state.regions if any((block == node).any() for block in region.cells.values())]
    if len({region.material for region in regions}) > 1:
        raise InputError("The tip lies between two materials, where K is not defined. Move it into one of them.", "tip")
    return _Tip(state, node, np.array([ahead, (-ahead[1], ahead[0])]), halved, regions[0])


def _obstacles(tip: _Tip) -> Array:
    """The nodes that a domain must not move: other boundaries, tips and materials, and forces inside the body."""
    state, mesh = tip.state, tip.state.mesh
    x, y = tip.local(mesh.points).T
    face = (x <= 0) & (np.abs(y) <= -0.09 * x)
    ligament = tip.halved & (x >= 0) & (np.abs(y) <= 1e-6 * x) & (state.held @ tip.axes[1] ** 2 > 0.99)
    edges = mesh.boundary["line3"]
    chords = tip.local(mesh.points[edges[:, 1]]) - tip.local(mesh.points[edges[:, 0]])
    own = edges[(edges == tip.node).any(axis=1)]
    opening = np.abs(y[own] / np.where(x[own] == 0, 1, x[own])).max()
    along = np.abs(chords[:, 1]) <= (opening + 0.02) * np.abs(chords[:, 0])
    blocked = np.zeros(len(x), dtype=bool)
    blocked[edges[~(along & (face[edges].all(axis=1) | ligament[edges].all(axis=1)))]] = True
    blocked[state.tips.nodes] = True
    blocked[tip.node] = False

    forces = np.abs(state.reactions @ tip.axes.T)
    forces[ligament, 1] = 0
    blocked |= forces.max(axis=1) > 1e-6 * np.abs(state.reactions).sum() + 1e-7 * _tip_force(tip)
    for region in state.regions:
        if region.material != tip.region.material:
            blocked[nodes_of(region.cells)] = True
    for load in state.loads:
        nodes = mesh.nodes(load.group)
        blocked[nodes[~face[nodes]]] = True
    return blocked


def _tip_force(tip: _Tip) -> float:
    """A force typical of the whole state, against which a reaction counts as rounding error."""
    state = tip.state
    ring = 2 * np.pi * state.mesh.points[tip.node, 0] if state.kind == "axisymmetric" else 1.0
    return float(tip.region.material.shear_modulus * np.ptp(state.displacement, axis=0).max() * ring)


def _integrals(tip: _Tip, weight: Array) -> Array:
    """J and the interaction integrals of modes I and II, times the area that the advance sweeps."""
    state, material = tip.state, tip.region.material
    advance = weight[:, None] * tip.axes[0]
    totals = np.zeros(3)
    for block in integrate(state.mesh.points, cells_touching(state.mesh.cells, weight > 0), 8):
        gradient = full_gradient(block, state.displacement, state.kind)
        stress = stress_from(gradient, material, state.kind)
        stretch, volume = full_gradient(block, advance, state.kind), volumes(block, state.kind)
        totals[0] += (momentum_flux(stress, gradient, stretch) * volume).sum()
        for mode in (1, 2):
            other_gradient, other_stress, imbalance = _auxiliary_state(tip, block, mode)
            density = momentum_flux(stress, other_gradient, stretch) + momentum_flux(other_stress, gradient, stretch)
            density += np.einsum("cpi,cpik,cpk->cp", imbalance, gradient[..., :2, :2], block.interpolate(advance))
            totals[mode] += (density * volume).sum()
    return totals - _face_work(tip, weight)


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
    """∫ t_i u_i,k q_k over the loaded crack faces, for the solved field and the two auxiliary ones."""
    state, line = tip.state, CELL_TYPES["line3"]
    at, rule = line.quadrature(8)
    slopes = line.basis(at)[1][..., 0]
    work = np.zeros(3)
    for load in state.loads:
        edges = cells_touching(loaded_facets(state.mesh, load), weight > 0)["line3"]
        if not len(edges):
            continue
        values, positions, normals = facet_rule(state.mesh.points, line, edges, 8)
        tangents = slopes @ state.mesh.points[edges]
        ring = 2 * np.pi * positions[..., 0] if state.kind == "axisymmetric" else 1.0
        factor = weight[edges] @ values.T * np.sign(tangents @ tip.axes[0]) * rule * ring
        force = traction_on(load, positions, normals) * factor[..., None]
        work[0] += (force * (slopes @ state.displacement[edges])).sum()
        # Step off the face into its own side, where the angle about the tip is unambiguous.
        inside = positions - 1e-7 * normals / rule[:, None]
        for mode in (1, 2):
            work[mode] += np.einsum("epi,epik,epk->", force, tip.auxiliary(inside, mode)[1], tangents)
    return work
