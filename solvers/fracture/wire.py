"""A surface crack in a round wire, meshed and solved in 3-D."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from femcore.continuum.materials import Curve, Elastic, ElasticPlastic, Exponent
from femcore.errors import AccuracyWarning, ConvergenceError, InputError
from femcore.inputs import Array, Modulus, Positive, SteelStress, WireDiameter, checked, checked_call
from meshes.wire import Front, cracked_wire
from solvers.fracture.assessment import Toughness
from solvers.fracture.front import FrontIntensity, front_intensity
from solvers.fracture.front_domains import FrontDomains
from solvers.fracture.handbook import GrossStress
from solvers.solid.conditions import Fix, Traction
from solvers.solid.model import Solid
from solvers.solid.state import SolidState

DEPTH_RANGE = (0.005, 0.7)  # over the diameter
_LOAD_STEPS = (0.6, 1.0)  # the loading is proportional, so J hardly depends on them
_CRITICAL_TOLERANCE = 2e-3  # in K


@dataclass(frozen=True, kw_only=True)
class CrackFront:
    """K (Pa√m) and J (J/m²) at the deepest point of a crack `depth` (m) deep.

    In an elastic wire K = (y_tension x tension + y_bending x bending) √(πa); in one that yields it is √(J E').
    `spread` is the range of K over three domains, relative to K. `state` is the solved quarter of the wire.
    """

    depth: float
    k1_deepest: float
    j_deepest: float
    y_tension: float
    y_bending: float
    spread: float
    state: SolidState = field(repr=False)

    @cached_property
    def along(self) -> FrontIntensity:
        """K and J from the deepest point to the surface, where the last value is only a guide."""
        return front_intensity(self.state, _domains(self.state))

    @property
    def routes(self) -> Mapping[str, float]:
        """K at the deepest point by contour integral, virtual crack extension and crack opening."""
        return {name: float(values[0]) for name, values in self.along.routes.items()}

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
    With a `yield_stress` the steel is elastic-plastic, and hardens by `exponent` or `curve` as in `ElasticPlastic`.
    """

    _: KW_ONLY
    diameter: WireDiameter
    depth: Positive
    aspect: Annotated[float, Field(ge=0, le=1)] | Literal["arc"]
    youngs_modulus: Modulus = 200e9
    poisson: Annotated[float, Field(ge=0, le=0.45)] = 0.3
    yield_stress: SteelStress | None = None
    exponent: Exponent | None = None
    curve: Curve | None = None
    refinement: Annotated[float, Field(ge=0.75, le=2)] = 1.0

    def __post_init__(self) -> None:
        low, high = self._range
        if not low * (1 - 1e-9) <= self.depth / self.diameter <= high * (1 + 1e-9):
            slip = f"; did you mean {self.depth:g} * mm?" if low <= self.depth * 1e-3 / self.diameter <= high else "."
            raise InputError(
                f"depth = {self.depth:g} m must be {low} to {high} of diameter = {self.diameter:g} m{slip}",
                "depth",
            )
        self._steel()

    @property
    def _range(self) -> tuple[float, float]:
        return DEPTH_RANGE[0], 0.5 if self.aspect == "arc" else DEPTH_RANGE[1]

    def _steel(self) -> Elastic:
        if self.yield_stress is not None:
            return ElasticPlastic(
                youngs_modulus=self.youngs_modulus,
                poisson=self.poisson,
                yield_stress=self.yield_stress,
                exponent=self.exponent,
                curve=self.curve,
            )
        if self.exponent or self.curve:
            raise InputError("WireCrack: hardening needs a yield_stress as well.", "yield_stress")
        return Elastic(youngs_modulus=self.youngs_modulus, poisson=self.poisson)

    @property
    def _front(self) -> Front:
        return Front(self.depth / self.diameter, self.aspect)

    @property
    def cracked_share(self) -> float:
        """The crack's area over the wire's section."""
        return self._front.cracked_share

    @checked_call
    def solve(self, *, tension: GrossStress = 0.0, bending: GrossStress = 0.0) -> CrackFront:
        """Solve under gross stresses in Pa: tension = 4P/πD², and bending = 32M/πD³, which opens the crack."""
        elastic = Elastic(youngs_modulus=self.youngs_modulus, poisson=self.poisson)
        solid = Solid(
            mesh=cracked_wire(self._front, self.diameter, self.refinement),
            material=elastic,
            kind="3d",
            supports=(Fix("ligament", "z"), Fix("symmetry", "x"), Fix("anchor", "y")),
            loads=(self._end_load(tension, bending),),
        )
        pulled, bent = solid.solve_each([[self._end_load(1, 0)], [self._end_load(0, 1)]])
        domains = _domains(pulled)
        fronts = [front_intensity(state, domains) for state in (pulled, bent)]
        y_tension, y_bending = (float(front.k1[0]) / math.sqrt(math.pi * self.depth) for front in fronts)
        if self.yield_stress is None:
            k1 = (y_tension * tension + y_bending * bending) * math.sqrt(math.pi * self.depth)
            state = replace(
                pulled,
                loads=solid.loads,
                displacement=tension * pulled.displacement + bending * bent.displacement,
                reactions=tension * pulled.reactions + bending * bent.reactions,
                residual=max(pulled.residual, bent.residual),
            )
        else:
            state = replace(solid, material=self._steel()).solve(steps=_LOAD_STEPS)
            fronts = [front_intensity(state, domains)]
            k1 = float(fronts[0].k1[0])
        spread = float(max(front.spread[0] for front in fronts))
        if spread > 0.01:
            message = f"K differs by {spread:.1%} between the domains. Raise the WireCrack's refinement."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return CrackFront(
            depth=self.depth,
            k1_deepest=k1,
            j_deepest=k1**2 / elastic.crack_modulus(),
            y_tension=y_tension,
            y_bending=y_bending,
            spread=spread,
            state=state,
        )

    def _end_load(self, tension: float, bending: float) -> Traction:
        return Traction("end", partial(_axial_stress, tension, 2 * bending / self.diameter))

    @checked_call
    def critical(self, *, toughness: Toughness, tension: GrossStress = 0.0, bending: GrossStress = 0.0) -> CrackFront:
        """The crack of this shape at whose deepest point K reaches `toughness`. The search starts from `depth`."""
        least, most = (math.log(ratio * self.diameter) for ratio in self._range)
        below, above = -math.inf, math.inf  # ln depth of the cracks known to hold, and to break
        trial, tried, holding, collapses = math.log(self.depth), [], None, False
        for _ in range(30):
            try:
                front = replace(self, depth=math.exp(trial)).solve(tension=tension, bending=bending)
                excess = math.log(max(front.k1_deepest / toughness, 1e-9))
            except ConvergenceError:
                excess = math.inf
            if abs(excess) < _CRITICAL_TOLERANCE:
                return front
            if excess < 0:
                below, holding = trial, front
            else:
                above, collapses = trial, math.isinf(excess)
            if below >= most or above <= least:
                verb = "holds even" if excess < 0 else "breaks already"
                raise InputError(
                    f"With toughness = {toughness:g} Pa√m, tension = {tension:g} Pa and bending = {bending:g} Pa, the "
                    f"wire {verb} at a depth of {math.exp(trial):g} m, the end of the range. Check the three."
                )
            if holding is not None and above - below < (0.01 if collapses else 0.001):
                if collapses:
                    message = f"The wire collapses at a depth of {holding.depth:.3g} m, before K reaches the toughness."
                    warnings.warn(message, AccuracyWarning, stacklevel=2)
                return holding
            tried += [(trial, excess)] * math.isfinite(excess)
            trial = min(max(_next_trial(tried, below, above), least), most)
        raise ConvergenceError("The search for the critical depth did not settle. Try another refinement.")


def _next_trial(tried: list[tuple[float, float]], below: float, above: float) -> float:
    """A secant step in ln K against ln depth, or bisection where that leaves the bracket."""
    if tried:
        (earlier, before), (last, excess) = tried[max(len(tried) - 2, 0)], tried[-1]
        slope = max((excess - before) / (last - earlier), 0.2) if last != earlier else 1.0
        if below < (secant := last - min(max(excess / slope, -0.7), 1.5)) < above:
            return secant
    return (below + above) / 2 if math.isfinite(below + above) else below + 0.5 if below > -math.inf else above - 0.5


def _axial_stress(mean: float, slope: float, points: Array) -> Array:
    return np.outer(mean + slope * points[:, 1], (0, 0, 1))


def _domains(state: SolidState) -> FrontDomains:
    """Stations that start at the deepest point, which is the end of the front on the plane of symmetry."""
    ends = state.mesh.points[state.cracks.nodes.ravel()]
    return FrontDomains(state, ends[ends[:, 0].argmin()])
