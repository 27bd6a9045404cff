"""A quarter of a round wire with a surface crack."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree

from femcore.inputs import Array
from femcore.mesh import Mesh
from meshes.session import extract_mesh, gmsh_session

_HALF_LENGTH = 2.0  # diameters; end effects have died away to under 0.01 % here


@dataclass(frozen=True)
class Front:
    """Half of a crack front in a wire of unit diameter, with the axis at the origin and the crack mouth at y = 1/2.

    An elliptical front is centred on the mouth; "arc" is the circle that meets the surface at right angles.
    """

    depth: float
    aspect: float | Literal["arc"]

    def height(self, x: Array) -> Array:
        """y on the front at a distance x from the plane of symmetry."""
        if isinstance(self.aspect, str):
            curvature = (1 - 2 * self.depth) / (self.depth * (1 - self.depth))
            return 0.5 - self.depth + curvature * x**2 / (1 + np.sqrt(np.maximum(1 - (curvature * x) ** 2, 0)))
        return 0.5 - self.depth * np.sqrt(np.maximum(1 - (x * self.aspect / self.depth) ** 2, 0))

    @cached_property
    def points(self) -> Array:
        """Evenly spaced points (n, 2) from the deepest one to the surface."""
        if isinstance(self.aspect, str):
            reach = self.depth * (1 - self.depth) / max(abs(1 - 2 * self.depth), 1e-9)
        else:
            reach = self.depth / max(self.aspect, 1e-9)
        end = brentq(lambda x: math.hypot(x, self.height(x)) - 0.5, 0, min(reach, 0.5), xtol=1e-14)
        x = end * np.sin(np.linspace(0, np.pi / 2, 4001))
        along = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(self.height(x))))])
        x = np.interp(np.linspace(0, along[-1], 401), along, x)
        return np.column_stack([x, self.height(x)])

    @property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())

    @property
    def cracked_share(self) -> float:
        """The cracked area over the wire's section."""
        x, y = self.points.T
        angle = math.atan2(x[-1], y[-1])
        return float(angle / 8 - np.sum(x[1:] * y[:-1] - x[:-1] * y[1:]) / 2) / (np.pi / 8)

    def coordinates(self, points: Array) -> tuple[Array, Array, Array]:
        """For points (n, 3): distance to the front, arc length of its nearest point, and its advance direction."""
        line = np.pad(self.points, ((0, 0), (0, 1)))
        tangents = np.gradient(line, axis=0)
        tangents[0] = (1, 0, 0)
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
        distance, nearest = KDTree(line).query(points)
        return distance, nearest * self.length / (len(line) - 1), np.cross(tangents, (0, 0, 1))[nearest]


def cracked_wire(front: Front, diameter: float, refinement: float) -> Mesh:
    """Second-order tetrahedra for x > 0, z > 0, graded to the front, with the crack in the plane z = 0.

    Groups: face, ligament, symmetry (x = 0), surface, end, front, anchor (the point opposite the crack).
    """
    with gmsh_session("the cracked wire") as gmsh:
        occ, model = gmsh.model.occ, gmsh.model
        centre, mouth, anchor = (occ.addPoint(0, y, 0) for y in (0, 0.5, -0.5))
        spline = [occ.addPoint(x, y, 0) for x, y in front.points[::16]]
        line = occ.addSpline(spline)
        body = occ.addCylinder(0, 0, 0, 0, 0, _HALF_LENGTH, 0.5, angle=np.pi)
        occ.rotate([(3, body)], 0, 0, 0, 0, 0, 1, -np.pi / 2)
        occ.remove([(0, tag) for tag in (centre, mouth, anchor, *spline[1:-1])])
        occ.fragment([(3, body)], [(1, line)])
        occ.synchronize()

        groups: dict[str, list[int]] = {}
        flat = []
        for _, tag in model.getEntities(2):
            x, y, z = occ.getCenterOfMass(2, tag)
            if z < 1e-6:
                flat.append((y, tag))
            else:
                name = "end" if z > _HALF_LENGTH - 1e-6 else "symmetry" if x < 1e-6 else "surface"
                groups.setdefault(name, []).append(tag)
        groups["ligament"], groups["face"] = ([tag] for _, tag in sorted(flat))
        for name, tags in groups.items():
            model.addPhysicalGroup(2, tags, name=name)
        ligament, face = ({tag for _, tag in model.getBoundary([(2, tag)], oriented=False)} for _, tag in sorted(flat))
        model.addPhysicalGroup(1, list(ligament & face), name="front")
        corner = model.getEntitiesInBoundingBox(-1e-4, -0.5001, -1e-4, 1e-4, -0.4999, 1e-4, 0)
        model.addPhysicalGroup(0, [tag for _, tag in corner], name="anchor")

        fields = model.mesh.field
        distance, size = fields.add("Distance"), fields.add("MathEval")
        fields.setNumbers(distance, "CurvesList", list(ligament & face))
        fields.setNumber(distance, "Sampling", 300)
        at_front = min(front.depth, 1 - front.depth, 0.25) / 68
        # Cells grow along the front too, away from the deepest point where K is read.
        formula = f"Min(0.2 + 0.08 * z, {at_front:.12f} + 0.35 * F{distance} + 0.012 * x) / {refinement:.12f}"
        fields.setString(size, "F", formula)
        fields.setAsBackgroundMesh(size)
        model.mesh.generate(3)
        model.mesh.setOrder(2)
        if model.mesh.getElementQualities(model.mesh.getElements(3)[1][0], "minSJ").min() < 0.05:
            model.mesh.optimize("HighOrder")
        return extract_mesh(gmsh, "the cracked wire", diameter)
