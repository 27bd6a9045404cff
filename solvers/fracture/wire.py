"""A surface crack in a round wire, meshed and solved in 3-D."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from femcore.cells import CELL_TYPES
from femcore.errors import InputError
from femcore.inputs import Array, Modulus, Positive, WireDiameter, checked, checked_call
from femcore.mapping import facet_rule
from femcore.materials import Elastic
from meshes.wire import Front, cracked_wire
from solvers.fracture.domain import plateau
from solvers.solid.conditions import Fix, Traction
from solvers.solid.model import Solid
from solvers.solid.state import SolidState

_DOMAINS = (0.9, 0.75, 0.6)  # radii, over the distance from the deepest point to the surface
DEPTH_RANGE = (0.005, 0.7)  # over the diameter


@dataclass(frozen=True, kw_only=True)
class CrackFront:
    """K (Pa√m) and J (J/m²) at the deepest point, with K = (y_tension x tension + y_bending x bending) √(πa).

    `spread` is the range of K over three domains, relative to K. `state` is the solved quarter of the wire.
    """

    k1_deepest: float
    j_deepest: float
    y_tension: float
    y_bending: float
    spread: float
    state: SolidState = field(repr=False)

    def save(self, path: str | Path) -> None:
        """Write the stress field as VTU."""
        self.state.save(path)

    def plot(self, quantity: str = "von_mises_stress", *, warp: float = 0.0) -> Any:
        """A PyVista plotter showing the quarter model."""
        return self.state.plot(quantity, warp=warp)


@checked
class WireCrack:
    """A crack `depth` deep in a long wire whose ends are free to rotate.

    `aspect` is the depth over the half-width of an elliptical front centred on the surface: 0 is straight and 1 a
    circle. "arc" is the circle that meets the surface at right angles. `refinement` divides every cell size.
    """

    _: KW_ONLY
    diameter: WireDiameter
    depth: Positive
    aspect: Annotated[float, Field(ge=0, le=1)] | Literal["arc"]
    youngs_modulus: Modulus = 200e9
    poisson: Annotated[float, Field(ge=0, le=0.45)] = 0.3
    refinement: Annotated[float, Field(ge=0.5, le=4)] = 1.0

    def __post_init__(self) -> None:
        low, high = DEPTH_RANGE[0], 0.5 if self.aspect == "arc" else DEPTH_RANGE[1]
        if not low * (1 - 1e-9) <= self.depth / self.diameter <= high * (1 + 1e-9):
            slip = f"; did you mean {self.depth:g} * mm?" if low <= self.depth * 1e-3 / self.diameter <= high else "."
            raise InputError(
                f"depth = {self.depth:g} m must be {low} to {high} of diameter = {self.diameter:g} m{slip}",
                "depth",
            )

    @property
    def _front(self) -> Front:
        return Front(self.depth / self.diameter, self.aspect)

    @property
    def cracked_share(self) -> float:
        """The crack's area over the wire's section."""
        return self._front.cracked_share

    @checked_call
    def solve(self, *, tension: float = 0.0, bending: float = 0.0) -> CrackFront:
        """Solve under gross stresses in Pa: tension = 4P/πD², and bending = 32M/πD³, which opens the crack."""
        material = Elastic(youngs_modulus=self.youngs_modulus, poisson=self.poisson)
        solid = Solid(
            mesh=cracked_wire(self._front, self.diameter, self.refinement),
            material=material,
            kind="3d",
            supports=(Fix("ligament", "z"), Fix("symmetry", "x"), Fix("anchor", "y")),
        )
        pulled, bent = solid.solve_each([[self._end_load(1, 0)], [self._end_load(0, 1)]])
        releases = self._energy_release([pulled, bent], material)
        factors = np.sqrt(releases * material.crack_modulus() / (math.pi * self.depth))
        intensities = np.array([tension, bending]) @ factors * math.sqrt(math.pi * self.depth)
        k1 = float(intensities.mean())
        state = replace(
            pulled,
            loads=(self._end_load(tension, bending),),
            displacement=tension * pulled.displacement + bending * bent.displacement,
            reactions=tension * pulled.reactions + bending * bent.reactions,
            residual=max(pulled.residual, bent.residual),
        )
        return CrackFront(
            k1_deepest=k1,
            j_deepest=k1**2 / material.crack_modulus(),
            y_tension=float(factors[0].mean()),
            y_bending=float(factors[1].mean()),
            spread=float((np.ptp(factors, axis=1) / factors.mean(axis=1)).max()),
            state=state,
        )

    def _end_load(self, tension: float, bending: float) -> Traction:
        return Traction("end", lambda points: np.outer(tension + bending * 2 * points[:, 1] / self.diameter, (0, 0, 1)))

    def _energy_release(self, states: list[SolidState], material: Elastic) -> Array:
        """J (states, domains), averaged over the middle of the front with a weight that peaks at the deepest point."""
        mesh, front = states[0].mesh, self._front
        distance, along, ahead = front.coordinates(mesh.points / self.diameter)
        clear = min(front.depth, 1 - front.depth)
        taper = np.cos(np.pi / 2 * np.minimum(along / (0.3 * front.length), 1)) ** 2 * (along < 0.3 * front.length)
        taper[mesh.nodes("surface")] = 0
        weights = [plateau(distance, share * clear) * taper for share in _DOMAINS]

        forces = [state.material_forces(weights[0] > 0) for state in states]
        integrals = np.array([[(force * ahead).sum(axis=1) @ weight for weight in weights] for force in forces])
        segments = mesh.group("front")["line3"]
        values, _, normals = facet_rule(mesh.points[:, :2], CELL_TYPES["line3"], segments)
        swept = np.abs((values @ (taper[:, None] * ahead[:, :2])[segments] * normals).sum(axis=(1, 2))).sum()
        return 2 * integrals / swept  # the model holds one side of the crack's plane
