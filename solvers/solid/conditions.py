"""Supports and loads of a solid."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from femcore.continuum.elasticity import Kind
from femcore.errors import InputError, MeshError
from femcore.inputs import Array, checked
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import Cells, facet_rule
from femcore.mesh.mesh import Mesh, find_rows


def _axes(text: str) -> str:
    letters = text.replace(" ", "").replace(",", "").lower()
    if not letters or set(letters) - set("xyz") or len(set(letters)) < len(letters):
        raise ValueError(f'{text!r}; name the held directions, as in "x" or "x y".')
    return letters


@checked
class Fix:
    """Holds a group in the given directions ("x", "x y", ...) at `value`.

    `value` is a number, or a function from points (n, dim) to displacements (n, number of directions).
    """

    group: str
    directions: Annotated[str, AfterValidator(_axes)]
    value: float | Callable[[Array], Any] = 0.0

    def prescribed(self, mesh: Mesh) -> tuple[Array, list[int], Array]:
        """The nodes, the axes and the displacements (nodes, axes)."""
        axes = ["xyz".index(letter) for letter in self.directions]
        if max(axes) >= mesh.dim:
            raise InputError(f"Fix({self.group!r}, {self.directions!r}): a plane mesh has only x and y.", "supports")
        nodes = mesh.nodes(self.group)
        return nodes, axes, evaluate(self.value, mesh.points[nodes], len(axes), f"The value of Fix({self.group!r})")


@checked
class Traction:
    """Force per area on a boundary: a vector, or a function from points (n, dim) to vectors (n, dim)."""

    group: str
    vector: tuple[float, ...] | Callable[[Array], Any]

    def at(self, points: Array, normals: Array) -> Array:
        if not callable(self.vector) and len(self.vector) != points.shape[1]:
            raise InputError(f"Traction({self.group!r}) = {self.vector}; give {points.shape[1]} components.", "loads")
        return evaluate(self.vector, points, points.shape[1], f"Traction({self.group!r})")


@checked
class Pressure:
    """Pressure that pushes on a boundary: a number, or a function from points (n, dim) to values (n,)."""

    group: str
    value: float | Callable[[Array], Any]

    def at(self, points: Array, normals: Array) -> Array:
        return -evaluate(self.value, points, 1, f"Pressure({self.group!r})") * normals


Load = Traction | Pressure


def evaluate(given: Any, points: Array, width: int, subject: str) -> Array:
    """A constant or a user's function at the points, as a finite array (points, width)."""
    returned = given(points.copy()) if callable(given) else given
    try:
        values = np.asarray(returned, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{subject} is not an array of numbers; return shape {(len(points), width)}.") from None
    if width == 1 and values.ndim == 1:
        values = values[:, None]
    if values.shape not in ((), (width,), (len(points), width)):
        raise InputError(f"{subject} has shape {values.shape} for {len(points)} points; return {(len(points), width)}.")
    if not np.isfinite(values).all():
        raise InputError(f"{subject} is not finite everywhere on its group. Check the function.")
    return np.broadcast_to(values, (len(points), width))


def loaded_facets(mesh: Mesh, load: Load) -> Cells:
    """The facets under a load, turned outward. Only a traction may act inside the body."""
    facets = {}
    for name, block in mesh.group(load.group, mesh.dim - 1).items():
        corners, outer = CELL_TYPES[name].corners, mesh.boundary.get(name, block[:0])
        rows = find_rows(block[:, :corners], outer[:, :corners])
        if isinstance(load, Pressure) and (rows < 0).any():
            raise MeshError(
                f"Pressure({load.group!r}) lies inside the body, where it has no direction. Use a Traction."
            )
        facets[name] = np.concatenate([outer[rows[rows >= 0]], block[rows < 0]])
    return facets


def traction_on(load: Load, positions: Array, normals: Array) -> Array:
    """The load's traction at points (facets, samples, dim) whose normals have any length."""
    dim = positions.shape[-1]
    unit = normals / np.linalg.norm(normals, axis=-1, keepdims=True)
    return load.at(positions.reshape(-1, dim), unit.reshape(-1, dim)).reshape(positions.shape)


def nodal_forces(mesh: Mesh, loads: Sequence[Load], kind: Kind, points: Array) -> Array:
    """The loads as forces (nodes, dim), with the mesh's nodes at `points`."""
    forces = np.zeros(points.shape)
    for load in loads:
        for name, facets in loaded_facets(mesh, load).items():
            values, positions, normals = facet_rule(points, CELL_TYPES[name], facets)
            areas = np.linalg.norm(normals, axis=-1, keepdims=True)
            if kind == "axisymmetric":
                areas = areas * 2 * np.pi * positions[..., :1]
            np.add.at(forces, facets, values.T @ (traction_on(load, positions, normals) * areas))
    return forces
