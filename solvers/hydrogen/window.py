"""A mesh that travels with a crack tip: the upper half of a box around it, graded towards the tip and the faces."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from femcore.algebra.transient import Step, march
from femcore.continuum.materials import Elastic
from femcore.inputs import Array
from femcore.mesh.mesh import Mesh
from meshes.geometry import crack_tip
from solvers.fracture.williams import tip_field
from solvers.hydrogen.network import Network, assemble
from solvers.hydrogen.stress import Drive, driving_stress, sample_network
from solvers.hydrogen.transport import Conditions, Transport
from solvers.hydrogen.traps import sites_of
from solvers.solid.conditions import Fix
from solvers.solid.model import Solid

REACH = 50  # from the tip to the sides of the box, in critical distances
_SOLVED_AT = 1e8  # Pa√m
_NO_TRAPS = sites_of((), 1.0)


@dataclass(frozen=True, eq=False)
class Window:
    """The tip is at the origin and the node `probe` is one `distance` ahead of it.

    `walls` part the columns of nodes. `unit_stress` is σ_h for unit K, at the nodes and between them.
    """

    distance: float
    network: Network
    walls: Array
    probe: int
    unit_stress: tuple[Array, Array]

    def transport(self, drive: Drive, diffusivity: float) -> Transport:
        """Diffusion with C = 1 on the face. The other sides are sealed."""
        size = len(drive.weight)
        held = np.zeros(size, dtype=bool)
        held[self.network.mesh.groups["face"]["line"]] = True
        conditions = Conditions(drive, np.zeros((0, size)), 1 / drive.weight, np.zeros(size))
        return Transport(
            network=self.network,
            diffusivity=diffusivity,
            sites=_NO_TRAPS,
            held=held,
            conditions=lambda time: conditions,
            is_constant=True,
            tolerance=2.5e-3,
            scale=1.0,
        )

    def exposed(self, transport: Transport, concentration: Array) -> Array:
        """The state of a concentration, an instant after the face has been opened."""
        return transport.exposed(np.array([concentration / transport.conditions(0).drive.weight, concentration]), 0)

    def charge(self, transport: Transport, start: Array, horizon: float) -> Iterator[Step]:
        """The steps from the concentration `start` until the box is full. They are accurate from `horizon` / 3 on."""
        state = self.exposed(transport, start)
        yield Step(0.0, state, 0 * state)
        full = 1e3 * (REACH * self.distance) ** 2 / transport.diffusivity
        stops = horizon * 3.0 ** np.arange(max(math.log(full / horizon, 3), 1))
        yield from march(transport, state, 0.0, stops.tolist(), transport.tolerance)

    def advanced(self, concentration: Array, ahead: float) -> tuple[Array, float]:
        """The same hydrogen on the mesh one distance further on, and how much of it the box leaves behind.

        The steel that enters the box holds `ahead`. Each row's running total is interpolated by a monotone cubic and
        differenced between the new walls, so no hydrogen is made or lost and no cell goes negative.
        """
        widths = np.diff(self.walls)[:, None]
        rows = concentration.reshape(len(widths), -1)
        amounts = np.vstack([0 * rows[0], rows * widths, 0 * rows[0] + ahead * self.distance])
        with np.errstate(over="ignore"):  # the harmonic mean of vanishing slopes
            totals = PchipInterpolator(np.append(self.walls, self.walls[-1] + self.distance), amounts.cumsum(axis=0))
        moved = totals(self.walls + self.distance)
        heights = self.network.volumes[: rows.shape[1]] / widths[0]
        return np.maximum(np.diff(moved, axis=0) / widths, 0).ravel(), float(moved[0] @ heights)


def _graded(first: float, inside: int) -> Array:
    """Nodes from 0 to REACH, the `inside`-th at 1, whose spacing grows by a constant factor from `first`."""
    rate = brentq(lambda rate: np.sinh(rate) / np.sinh(rate * inside) - first, 1e-6, 5)
    count = round(np.arcsinh(REACH * np.sinh(rate * inside)) / rate)
    return np.append(np.sinh(rate * np.arange(count)) / np.sinh(rate * inside), REACH)


@lru_cache(maxsize=4)
def window(distance: float, material: Elastic, refinement: float) -> Window:
    """The box for a critical distance, with the stress of a plane-strain solid under the K field."""
    from femcore.mesh.bisection import triangulated

    inside = round(14 * refinement)
    ahead = distance * _graded(0.012 / refinement, inside)
    x, y = np.append(-ahead[:0:-1], ahead), distance * _graded(0.006 / refinement, inside)
    nodes = np.arange(len(x) * len(y)).reshape(len(x), -1)
    quads = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=-1).reshape(-1, 4)
    face = np.column_stack([nodes[: len(ahead) - 1, 0], nodes[1 : len(ahead), 0]])
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    mesh = Mesh(points, {"quad": quads}, {"face": {"line": face}})
    walls, floors = (np.concatenate([line[:1], (line[1:] + line[:-1]) / 2, line[-1:]]) for line in (x, y))
    # Right triangles give no negative conductance however thin they are. Each node stands for the rectangle around it.
    volumes = np.outer(np.diff(walls), np.diff(floors)).ravel()
    network = replace(assemble(triangulated(mesh), False), mesh=mesh, volumes=volumes)

    def rim(at: Array) -> Array:
        return _SOLVED_AT * tip_field(np.column_stack([at[:, 0], np.abs(at[:, 1])]), material, 1)[0]

    state = Solid(
        mesh=crack_tip(radius=1.5 * REACH * distance, tip_size=distance / 2, growth=0.2),
        material=material,
        kind="plane strain",
        supports=(Fix("ligament", "y"), Fix("rim", "x y", rim)),
    ).solve()
    cap = _SOLVED_AT / math.sqrt(distance)  # only tells the tip from the face
    nodal, between = sample_network(driving_stress(state, mesh, ["face"], cap), network, ["face"], cap)
    probe = int(nodes[len(ahead) - 1 + inside, 0])
    return Window(distance, network, walls, probe, (nodal / _SOLVED_AT, between / _SOLVED_AT))
