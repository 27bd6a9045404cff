"""Natural frequencies and mode shapes about a loaded state, with lumped masses."""

from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from femcore.errors import ConvergenceError, InputError
from femcore.fields.field import Field
from femcore.inputs import Array
from femcore.mesh.mesh import Mesh
from solvers.frame.members import GRAVITY, Beam, Bearing, Catenary, Member
from solvers.frame.pose import Pose, from_the_side

_KINDS = ("lengthwise", "lateral", "vertical", "torsion")
_DENSE = 120


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Modes:
    """Rising `frequencies` in Hz, and `shapes` (modes, nodes, 6) of unit modal mass: movements, then rotations.

    `kinds` names the beams' motion with most kinetic energy: "lengthwise" (x), "lateral" (y), "vertical" (z) or
    "torsion"; or "cables" where those hold three quarters of it.
    `residual` is the largest relative error in K φ = ω² M φ.
    """

    frequencies: Array
    shapes: Array
    kinds: tuple[str, ...]
    residual: float
    _mesh: Mesh

    def __repr__(self) -> str:
        listed = ", ".join(f"{hertz:.4g} {kind}" for hertz, kind in zip(self.frequencies[:6], self.kinds, strict=False))
        return f"Modes(Hz: {listed}{', ...' * (len(self.kinds) > 6)})"

    def field(self, index: int = 0) -> Field:
        """One shape, scaled to move by a fortieth of the frame's size."""
        if not isinstance(index, Integral) or not 0 <= index < len(self.kinds):
            raise InputError(f"index = {index!r}; the modes are numbered 0 to {len(self.kinds) - 1}.", "index")
        shape = self.shapes[index, :, :3]
        size = np.linalg.norm(shape, axis=1)
        largest = size.max() or 1.0
        scale = self._mesh.extent / 40 / largest
        return Field(self._mesh, {"displacement": scale * shape, "amplitude": size / largest})

    def plot(self, index: int = 0) -> Any:
        """A PyVista plotter showing one shape."""
        return from_the_side(self.field(index).plot("amplitude", warp=1.0))

    def save(self, path: str | Path) -> None:
        """Write a VTU file with the shapes as "mode 0", "mode 1", ..."""
        Field(self._mesh, {f"mode {index}": shape[:, :3] for index, shape in enumerate(self.shapes)}).save(path)


def _member_mass(member: Member, length: float) -> float:
    if isinstance(member, Catenary):
        return (member.weight / GRAVITY if member.mass is None else member.mass) * member.unstressed_length
    return 0.0 if isinstance(member, Bearing) else member.mass * length


def _mass_blocks(pose: Pose) -> Array:
    """Each node's mass matrix (nodes, 6, 6), without what the supports hold."""
    frame, arrays = pose.frame, pose._arrays
    lengths, beams = np.linalg.norm(frame._chords, axis=1), frame._rows(Beam)
    masses = np.array([_member_mass(*pair) for pair in zip(frame._ordered, lengths, strict=True)])
    masses[beams.stop :][np.flatnonzero(np.append(arrays.ties[:, 0], arrays.catenaries[:, 0]) == 0)] = 0  # removed
    lumped = np.bincount(arrays.ends.ravel(), np.repeat(masses / 2, 2), len(arrays.points))
    blocks = np.zeros((len(lumped), 6, 6))
    blocks[:, range(3), range(3)] = (lumped + [frame.masses.get(name, 0.0) for name in frame.nodes])[:, None]
    polar = np.array([beam.polar_mass for beam in frame._kinds[Beam].values()]) * lengths[beams] / 2
    for nodes in arrays.ends[beams].T:
        along = np.einsum("bij,bj->bi", pose._state.rotations[nodes], arrays.axes[:, 0])
        np.add.at(blocks[:, 3:, 3:], nodes, np.einsum("b,bi,bj->bij", polar, along, along))
    free = arrays.equations >= 0
    return blocks * free[:, :, None] * free[:, None, :]


def natural_modes(pose: Pose, count: int) -> Modes:
    """With M = R Rᵀ, the largest eigenvalues of Rᵀ K⁻¹ R are 1/ω². Directions without mass drop out."""
    values, vectors = np.linalg.eigh(_mass_blocks(pose))
    massive = values > 1e-13 * values.max(axis=1, keepdims=True)
    roots, size = vectors * np.sqrt(values * massive)[:, None], int(massive.sum())
    if not size:
        raise InputError("The frame has no mass that can move. Give its members a mass, or give it masses.")
    if not isinstance(count, Integral) or not 1 <= count <= min(size, 1000):
        raise InputError(
            f"count = {count!r}; ask for 1 to {min(size, 1000)} modes. Divide the members for more.", "count"
        )

    def move(weights: Array) -> Array:
        spread = np.zeros(massive.shape)
        spread[massive] = weights.ravel()
        return pose._respond(np.einsum("nij,nj->ni", roots, spread))

    def flexibility(weights: Array) -> Array:
        return np.einsum("nij,ni->nj", roots, move(weights))[massive]

    # A few more than wanted, so that the second of two equal frequencies is not missed.
    if size <= max(_DENSE, 3 * (count + 4)):
        inverse, found = np.linalg.eigh([flexibility(unit) for unit in np.eye(size)])
    else:
        operator = LinearOperator((size, size), flexibility, dtype=float)
        try:
            inverse, found = eigsh(operator, count + 4, v0=np.random.default_rng(0).normal(size=size))
        except ArpackError as error:
            raise ConvergenceError(f"The modes did not converge ({error}). Ask for fewer.") from None
    order = np.argsort(-np.abs(inverse))[:count]
    inverse, found = inverse[order], found.T[order]
    if inverse.min() <= 1e-13 * inverse.max():
        raise ConvergenceError(
            "The frame is unstable or nearly a mechanism, or these modes are too high to resolve. Look for slack "
            "cables and missing supports, or ask for fewer modes."
        )
    shapes = np.array([move(weights) / value for value, weights in zip(inverse, found, strict=True)])
    errors = np.einsum("nij,mni->mnj", roots, shapes)[:, massive] - found
    energy = shapes * np.einsum("nij,mnj->mni", roots @ roots.transpose(0, 2, 1), shapes)
    on_beams = np.unique(pose._arrays.ends[pose.frame._rows(Beam)])
    energy = energy[:, on_beams if massive[on_beams].any() else slice(None)].sum(axis=1)
    shares = np.column_stack([energy[:, :3], energy[:, 3:].sum(axis=1)])
    return Modes(
        frequencies=1 / (2 * np.pi * np.sqrt(inverse)),
        shapes=shapes,
        kinds=tuple(_KINDS[share.argmax()] if share.sum() > 0.25 else "cables" for share in shares),
        residual=float(np.linalg.norm(errors, axis=1).max()),
        _mesh=Mesh(pose.points + pose.displacements, {"line": pose._arrays.ends}),
    )
