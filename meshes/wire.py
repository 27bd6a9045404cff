"""A quarter of a round wire with a surface crack, in hexahedra swept along the front.

The plane of symmetry is a strip with a crack, meshed in rings around the tip. Each of its nodes, at some depth, is
carried to the surface along the front that a crack of that depth would have.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mesh import Mesh, distinct_counts, tidy_mesh

Aspect = float | Literal["arc"]

_HALF_LENGTH = 2.0  # diameters; end effects have died away to under 0.01 % here
_TIP_CELLS = 0.14  # their size over the crack's depth, or the ligament's
_GROWTH = 2.2  # from ring to ring
_ARC = math.radians(50)  # of the surface, that one ring may span
_RING_HEIGHT = 0.8  # over the half-width


def _surface_angle(depth: Array, aspect: Aspect) -> Array:
    """The angle at the axis between the crack's mouth and the end of its front."""
    if isinstance(aspect, str):
        return 2 * np.arctan2(depth, 1 - depth)
    drop = 2 * depth**2 / np.maximum(aspect**2 + np.sqrt(aspect**4 + 4 * (1 - aspect**2) * depth**2), 1e-300)
    return 2 * np.arcsin(np.sqrt(np.minimum(drop, 1)))


def _depth_at(angle: Array, aspect: Aspect) -> Array:
    """The depth of the front that ends at an angle."""
    sine, cosine = np.sin(angle / 2), np.cos(angle / 2)
    return sine / (sine + cosine) if isinstance(aspect, str) else sine * np.hypot(sine, aspect * cosine)


def _front_points(depth: Array, aspect: Aspect, share: Array) -> Array:
    """(x, y) on fronts in a wire of unit diameter, a `share` of the way from the deepest point to the surface."""
    depth = np.clip(depth, 1e-12, 1 - 1e-12)
    angle = _surface_angle(depth, aspect)
    reach, rise = np.sin(angle) / 2, depth - np.sin(angle / 2) ** 2
    # The front is x = A sin(t), y = B (1 - cos t) above its deepest point; a straight one is the limit t → 0.
    turn = 2 * np.arctan2(rise, reach) if isinstance(aspect, str) else np.arctan2(aspect * reach, depth - rise)
    turn = np.where(np.abs(turn) < 1e-6, 1e-6, turn)
    x, y = np.sin(share * turn) / np.sin(turn), (np.sin(share * turn / 2) / np.sin(turn / 2)) ** 2
    return np.stack([reach * x, 0.5 - depth + rise * y], axis=-1)


@dataclass(frozen=True)
class Front:
    """Half of a crack front in a wire of unit diameter, with the axis at the origin and the crack mouth at y = 1/2.

    An elliptical front is centred on the mouth; "arc" is the circle that meets the surface at right angles.
    """

    depth: float
    aspect: Aspect

    @cached_property
    def points(self) -> Array:
        """Points (n, 2) from the deepest one to the surface."""
        return _front_points(np.array(self.depth), self.aspect, np.linspace(0, 1, 401))

    @property
    def cracked_share(self) -> float:
        """The cracked area over the wire's section."""
        x, y = self.points.T
        angle = math.atan2(x[-1], y[-1])
        return float(angle / 8 - np.sum(x[1:] * y[:-1] - x[:-1] * y[1:]) / 2) / (np.pi / 8)


def _rings(front: Front, start: Array, end: Array, refinement: float) -> Array:
    """Rings after `start` up to `end`, as (depth of one side, of the other, height).

    They are few, but no ring outgrows the last by much, nor spans much of the round surface.
    """
    size = np.geomspace(start[2], end[2], 400)
    path = start + np.outer((size - start[2]) / (end[2] - start[2]), end - start)
    angles = _surface_angle(path[:, :2].clip(0, 1), front.aspect)
    turns = np.abs(np.diff(angles, axis=0)).max(axis=1) / _ARC
    effort = np.append(0, np.cumsum(np.maximum(np.diff(np.log(size)) / math.log(_GROWTH), turns))) * refinement
    marks = np.linspace(0, effort[-1], max(1, math.ceil(effort[-1] - 0.2)) + 1)[1:]
    rings = np.column_stack([np.interp(marks, effort, column) for column in path.T])
    rings[-1] = end
    return rings


def _strip(front: Front, refinement: float) -> Mesh:
    """Quadrilaterals in (depth, z): rings around the tip, which lose a side as they reach each edge of the strip."""
    sides, top, tip = max(1, round(refinement)), max(4, round(4 * refinement)), front.depth
    near, far = sorted((tip, 1 - tip))
    core = near * _TIP_CELLS / refinement
    stages = [(tip - core, tip + core, _RING_HEIGHT * core), (tip - near, tip + near, _RING_HEIGHT * near)]
    stages[1 if far < 1.3 * near else 2 :] = [(0, 1, _RING_HEIGHT * far), (0, 1, _HALF_LENGTH)]
    rings = np.vstack([stages[0], *(_rings(front, *pair, refinement) for pair in pairwise(np.array(stages)))])

    points, cells, inner = [(tip, 0.0)], [], [0] * (top + 1 + 2 * sides)
    left = right = sides
    for low, high, height in rings:
        first, last = _surface_angle(np.clip([low, high], 0, 1), front.aspect)
        angles = np.linspace(first, last, top + 1)
        # Wide rings are spaced evenly around the surface, to keep the section round.
        blend = (high - low) ** 2
        depths = blend * _depth_at(angles, front.aspect) + (1 - blend) * np.linspace(low, high, top + 1)
        ring = [(low, height * k / sides) for k in range(left)] + [(depth, height) for depth in depths]
        ring += [(high, height * k / sides) for k in reversed(range(right))]
        outer = list(range(len(points), len(points) + len(ring)))
        points += ring
        cells += [(a, b, d, c) for (a, b), (c, d) in zip(pairwise(inner), pairwise(outer), strict=True)]
        done_left, done_right = left * (low < 1e-9), right * (high > 1 - 1e-9)
        inner, left, right = outer[done_left : len(outer) - done_right], left - done_left, right - done_right
    return Mesh(np.array(points), {"quad": np.array(cells)})


def cracked_wire(front: Front, diameter: float, refinement: float) -> Mesh:
    """Second-order hexahedra for x > 0, z > 0, with the crack in the plane z = 0.

    Cells collapse to wedges at the front, and along the two lines where the plane of symmetry meets the surface.
    Groups: face, ligament, symmetry (x = 0), end, anchor (the point opposite the crack).
    """
    linear = _strip(front, refinement)
    angles = _surface_angle(linear.points[:, 0].clip(0, 1), front.aspect)
    strip, quads = linear.quadratic, linear.quadratic.cells["quad9"]
    depth, z = strip.points.T
    # On the surface, a middle node lies half-way round between its corners.
    surface_depth = np.empty_like(depth)
    surface_depth[quads] = _depth_at(
        angles[quads[:, :4]] @ CELL_TYPES["quad"].basis(CELL_TYPES["quad9"].nodes)[0].T, front.aspect
    )

    count = max(2, round(4 * refinement))
    shares = np.linspace(0, 1, 2 * count + 1)
    section = _front_points(depth[:, None] + (surface_depth - depth)[:, None] * shares, front.aspect, shares)
    points = np.dstack([section, np.broadcast_to(z[:, None], section.shape[:2])])
    on_edge = (depth < 1e-9) | (depth > 1 - 1e-9)
    points[on_edge, :, 0] = 0
    points = points.reshape(-1, 3)
    numbers = np.arange(len(points)).reshape(len(depth), -1)
    numbers[on_edge] = numbers[on_edge, :1]

    brick = CELL_TYPES["hexahedron27"].nodes
    in_quad = np.abs(brick[:, None, :2] - CELL_TYPES["quad9"].nodes).sum(axis=2).argmin(axis=1)
    layers = 2 * np.arange(count)[:, None] + (2 * brick[:, 2]).astype(int)
    cells = numbers[quads[:, None, in_quad], layers].reshape(-1, 27)
    # Numbered outward ring by ring, the matrix has a narrow band.
    ring_of = np.zeros(len(depth))
    ring_of[quads] = (
        np.arange(len(linear.points))[quads[:, :4]] @ CELL_TYPES["quad"].basis(CELL_TYPES["quad9"].nodes)[0].T
    )
    order = np.argsort(np.repeat(ring_of, len(shares)), kind="stable")
    rank = np.argsort(order)
    kind, sides = CELL_TYPES["hexahedron27"].facets
    facets, layer = cells[:, sides].reshape(-1, kind.size), len(shares)
    facets = facets[distinct_counts(facets[:, :4]) > 2]
    flat, cracked = (z[facets // layer] == 0).all(axis=1), depth[facets[:, -1] // layer] < front.depth
    chosen = {
        "face": flat & cracked,
        "ligament": flat & ~cracked,
        "symmetry": (facets % layer == 0).all(axis=1),
        "end": (z[facets // layer] > _HALF_LENGTH - 1e-9).all(axis=1),
    }
    groups = {name: {kind.name: rank[facets[rows]]} for name, rows in chosen.items()}
    groups["anchor"] = {"vertex": rank[numbers[(z == 0) & (depth > 1 - 1e-9), :1]]}
    return tidy_mesh(points[order] * diameter, {"hexahedron27": rank[cells]}, groups, "the cracked wire")
