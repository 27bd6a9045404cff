"""The hydrostatic stress that drives diffusion, on a linear mesh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from femcore.errors import InputError
from femcore.inputs import Array
from femcore.mesh.locate import interpolation
from femcore.mesh.mesh import Mesh, cells_touching, nodes_of
from solvers.hydrogen.network import Network
from solvers.hydrogen.tip_stress import TipSeries, tip_series
from solvers.solid.state import SolidState

SINGULAR = (
    "The elastic stress at a crack tip is infinite, so the hydrogen there would depend on the mesh. "
    "Give a stress_cap, such as 2.39 x the yield stress."
)
Stress = SolidState | Callable[[Array], Any] | None

_STEEPEST = 30.0  # the largest ln(enrichment); no real stress comes near it
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True, eq=False)
class DrivingStress:
    """Uncapped hydrostatic stress on a linear mesh: a user's `function`, or `nodal` values with series at `tips`."""

    nodal: Array
    function: Callable[[Array], Any] | None = None
    tips: tuple[TipSeries, ...] = ()

    def at(self, points: Array, interpolated: Array) -> Array:
        """The stress at `points`, where the nodal values interpolate to `interpolated`."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for tip in self.tips:
                interpolated = tip.blend(points, interpolated)
            if self.function is None:
                return interpolated
            values = np.asarray(self.function(points.copy()), dtype=float)
        if values.shape not in ((), (len(points),), (len(points), 1)):
            raise InputError(f"stress returned shape {values.shape} for {len(points)} points; return one value each.")
        return np.full(len(points), values.ravel())

    def extended(self, parents: Array) -> "DrivingStress":
        """The same on a mesh with a new node between each pair of `parents`."""
        return replace(self, nodal=extended(self.nodal, parents))


def extended(nodal: Array, parents: Array) -> Array:
    """Nodal values, and after them those of a new node between each pair of `parents`."""
    return np.concatenate([nodal, np.add(*nodal.take(parents.T)) / 2])


def driving_stress(source: Stress, mesh: Mesh, pinned: Sequence[str], cap: float | None) -> DrivingStress:
    """A state's or a user's stress on the linear `mesh`, whose `pinned` groups have a fixed concentration."""
    if not isinstance(source, SolidState):
        stress = DrivingStress(np.zeros(len(mesh.points)), source)
        if cap is None and np.isinf(stress.at(mesh.points, stress.nodal)).any():
            raise InputError(SINGULAR, "stress")
        return stress
    carry = transfer(source, mesh)
    nodal = carry @ source.hydrostatic_stress
    series = [tip_series(source, index) for index in range(len(source.tips))] if mesh.dim == 2 else [None]
    if pinned and not (series and all(series)):
        held = np.zeros(len(nodal), dtype=bool)
        held[np.concatenate([mesh.nodes(group) for group in pinned])] = True
        nodal = _without_sinks(source, mesh, carry, nodal, held, cap)
    return DrivingStress(nodal, tips=tuple(filter(None, series)))


def transfer(state: SolidState, mesh: Mesh) -> sparse.csr_array:
    """The matrix that takes values at a state's nodes to those of a linear mesh."""
    if mesh.points is state.mesh.points:
        return sparse.eye_array(len(mesh.points), format="csr")
    return interpolation(state.mesh, mesh.points)


def _without_sinks(
    state: SolidState, mesh: Mesh, carry: sparse.csr_array, stress: Array, held: Array, cap: float | None
) -> Array:
    """Averaging leaves a tip's stress on the face beside it, where a fixed concentration would drain the tip."""
    own = np.arange(len(state.mesh.points))
    tips = state.cracks
    if not len(tips):
        return stress
    free = {name: block[~np.any(state.held[block].all(axis=1), axis=1)] for name, block in state.mesh.boundary.items()}
    face = held & (carry @ np.isin(own, nodes_of(free)) > 0.99)
    singular = carry @ np.isin(own, tips.nodes) > 0.1
    if len(state.tips):
        singular |= np.abs(stress) >= (cap or np.inf)
    mended = stress.copy()
    for near in cells_touching(mesh.cells, singular).values():
        # An elastic face has no singular stress. A yielded one keeps the least stress beside it.
        least = np.where(face[near], stress[near], np.inf).min(axis=1, keepdims=True)
        np.minimum.at(mended, near, np.where(face[near], 0.0 if len(state.tips) else least, np.inf))
    return mended


def capped(stress: Array, cap: float | None) -> Array:
    return stress if cap is None else np.minimum(np.maximum(stress, -cap), cap)


def sample(
    stress: DrivingStress, mesh: Mesh, pairs: Array, shares: Array, pinned: Sequence[str], cap: float | None
) -> tuple[Array, Array]:
    """The uncapped stress at the nodes, and at `shares` of the way along `pairs` (pairs, 2): (shares, pairs).

    Each node is read a hair's breadth inside the body, so that the two faces of a crack differ. A pinned node at which
    the stress jumps takes its limit along the boundary: a crack tip has the stress of its faces, or it would be a sink.
    """
    from solvers.hydrogen.kernels import along_pairs, move_inside

    sites = mesh.points.astype(float)
    if stress.function is not None or stress.tips:
        for block in mesh.cells.values():
            move_inside(mesh.points, block, 1e-7, sites)
    facets = [block for group in pinned for block in mesh.group(group).values() if block.shape[1] > 1 and cap]
    own, along = np.arange(len(sites)), sites
    for block in facets:
        ends = sites.take(block, axis=0)
        inward = 0.99 * ends + 0.01 / block.shape[1] * ends.sum(axis=1, keepdims=True)
        own, along = np.concatenate([own, block.ravel()]), np.concatenate([along, inward.reshape(-1, mesh.dim)])
    found = stress.at(along, stress.nodal[own])
    nodal, limits = found[: len(sites)], capped(found, cap)
    jumps = (np.abs(limits - limits[own]) > 0.05 * (cap or 0)).nonzero()[0]
    sites[own[jumps]], nodal[own[jumps]] = along[jumps], found[jumps]
    points, interpolated = np.empty((len(shares), len(pairs), mesh.dim)), np.empty((len(shares), len(pairs)))
    along_pairs(sites, stress.nodal, pairs, shares, points, interpolated)
    between = stress.at(points.reshape(-1, mesh.dim), interpolated.ravel()).reshape(interpolated.shape)
    for values, places in ((nodal, sites), (between, points)):
        if np.isnan(values).any():
            where = ", ".join(f"{value:.6g}" for value in places[np.isnan(values)][0])
            raise InputError(f"stress is not a number at ({where}). Make it finite on the whole mesh.", "stress")
    return nodal, between


def sample_network(
    stress: DrivingStress, network: Network, pinned: Sequence[str], cap: float | None
) -> tuple[Array, Array]:
    """`sample` at the points that `drive` integrates over."""
    pairs = np.column_stack([network.first, network.second])
    return sample(stress, network.mesh, pairs, (1 + _ABSCISSAE) / 2, pinned, cap)


def check_size(stress: Array, affinity: float) -> None:
    """Refuse a stress that only a singularity or a wrong unit can give."""
    if affinity * (peak := np.abs(stress).max()) > _STEEPEST:
        raise InputError(f"The hydrostatic stress reaches {peak:.3g} Pa, beyond any metal. {SINGULAR}", "stress")


@dataclass(frozen=True, eq=False)
class Drive:
    """The capped `stress` and w = exp(V σ_h / RT) at the nodes, and the harmonic mean of w along each pair."""

    stress: Array
    weight: Array
    harmonic: Array

    def towards(self, other: "Drive", share: float) -> "Drive":
        """The drive when the stress has gone a `share` of the way to another."""
        return Drive(
            self.stress + share * (other.stress - self.stress),
            self.weight * (other.weight / self.weight) ** share,
            self.harmonic * (other.harmonic / self.harmonic) ** share,
        )


def drive(network: Network, nodal: Array, between: Array, cap: float | None, affinity: float) -> Drive:
    """The drive of a stress from `sample_network`. `affinity` is V / RT."""
    nodal, between = capped(nodal, cap), capped(between, cap)
    check_size(np.append(nodal, between), affinity)
    harmonic = 2 / (_WEIGHTS @ np.exp(-affinity * between))
    if (obtuse := network.conductance < 0).any():
        # A negative conductance could outweigh its neighbours where w is steep, and make the system indefinite.
        # It is limited by the smallest w nearby, which changes nothing where w is smooth.
        lowest = np.full(len(nodal), np.inf)
        np.minimum.at(lowest, network.first, harmonic)
        np.minimum.at(lowest, network.second, harmonic)
        limit = 1.5 * np.maximum(lowest[network.first], lowest[network.second])
        harmonic = np.where(obtuse, np.minimum(harmonic, limit), harmonic)
    return Drive(nodal, np.exp(affinity * nodal), harmonic)
