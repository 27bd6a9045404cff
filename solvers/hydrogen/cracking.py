"""Hydrogen-assisted cracking by a critical concentration at a critical distance."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from femcore.errors import InputError
from femcore.inputs import Array, Modulus, SteelStress, Unit, checked
from femcore.locate import interpolation
from femcore.materials import Elastic
from meshes.geometry import crack_tip
from solvers.fracture.williams import tip_field
from solvers.hydrogen.diffusion import Concentration, HydrogenDiffusion, HydrogenHistory, MolarVolume, Temperature
from solvers.solid.conditions import Fix
from solvers.solid.model import Solid
from solvers.solid.state import SolidState

StressIntensityFactor = Annotated[float, Unit("Pa√m", 1e6, 5e8)]
Diffusivity = Annotated[float, Unit("m²/s", 1e-19, 1e-6)]

PRANDTL = (1 + math.pi) / math.sqrt(3)  # hydrostatic stress over yield in the plastic fan at a crack tip
_RADIUS = 50  # of the model, in critical distances
_FILLED = np.concatenate([np.linspace(0, 0.9, 46), 1 - np.geomspace(0.08, 1e-3, 12)])


@dataclass(frozen=True, eq=False, kw_only=True)
class CrackGrowth:
    """Threshold and speed of a crack, tabulated from diffusion runs at several values of K.

    `enrichment` is the steady concentration at the critical distance over that on the faces, at each of
    `intensities`; `critical` is the value that advances the crack, over the reference content. `waits` holds the
    times to reach set shares of the steady value. `error` is the largest relative miss on a run left out of the tables.
    """

    critical: float
    critical_distance: float
    intensities: Array = field(repr=False)
    enrichment: Array = field(repr=False)
    waits: Array = field(repr=False)
    error: float
    history: HydrogenHistory = field(repr=False)

    @property
    def least_content(self) -> float:
        """The content, over the reference, below which no K cracks the steel."""
        return float(self.critical / self.enrichment[-1])

    def threshold(self, content: ArrayLike = 1.0) -> Array:
        """The least K (Pa√m) that grows a crack at a hydrogen content over the reference; infinite if none does."""
        with np.errstate(divide="ignore"):
            needed = np.log(self.critical) - np.log(_contents(content))
        return np.interp(needed, np.log(self.enrichment), self.intensities, left=0.0, right=np.inf)

    def rate(self, intensity: ArrayLike, content: ArrayLike = 1.0) -> Array:
        """da/dt in m/s: the critical distance over the time that it takes to charge. Zero up to the threshold."""
        intensity, content = np.broadcast_arrays(np.asarray(intensity, dtype=float), _contents(content))
        steady = content * np.exp(np.interp(intensity, self.intensities, np.log(self.enrichment)))
        filled = np.clip(self.critical / np.maximum(steady, 1e-300), _FILLED[1], _FILLED[-1])
        table = RegularGridInterpolator((self._rungs, _FILLED[1:]), np.log(self.waits[:, 1:]))
        wait = np.exp(table((np.clip(intensity, 0, self._rungs[-1]), filled)))
        return np.where(steady > self.critical, self.critical_distance / wait, 0.0)

    @property
    def _rungs(self) -> Array:
        return _rungs(self.intensities[-1])


def _rungs(saturation: float) -> Array:
    """The values of K with a transient run. Past saturation the capped zone widens and fills more slowly."""
    return saturation * np.array([0, 0.3, 0.55, 0.8, 1, 1.3, 1.8, 2.5])


def _contents(content: ArrayLike) -> Array:
    values = np.asarray(content, dtype=float)
    if not (values >= 0).all():
        raise InputError(f"content = {values.min():g}; hydrogen content must be 0 or more.", "content")
    return values


@checked
class HydrogenCracking:
    """A crack advances by `critical_distance` whenever the hydrogen there reaches a critical concentration.

    `threshold` (Pa√m), measured at a reference hydrogen content, calibrates that concentration. The stress is a
    plane-strain solid under the K field, capped at 2.39 x `yield_stress`. Hydrogen enters by the crack faces, and
    each advance starts in uncharged steel.
    """

    _: KW_ONLY
    threshold: StressIntensityFactor
    diffusivity: Diffusivity
    yield_stress: SteelStress
    critical_distance: Annotated[float, Unit("m", 1e-8, 1e-3)] = 10e-6
    molar_volume: MolarVolume = 2e-6
    temperature: Temperature = 293.0
    youngs_modulus: Modulus = 200e9
    poisson: Annotated[float, Unit("", 0, 0.45)] = 0.3

    def solve(self) -> CrackGrowth:
        """Solve the tip's stress once, then diffusion at each K."""
        distance = self.critical_distance
        mesh = crack_tip(radius=_RADIUS * distance, tip_size=distance / 100, growth=0.2)
        material = Elastic(youngs_modulus=self.youngs_modulus, poisson=self.poisson)
        unit = Solid(
            mesh=mesh,
            material=material,
            kind="plane strain",
            supports=(
                Fix("ligament", "y"),
                Fix("rim", "x y", lambda at: tip_field(np.abs(at * (0, 1)) + at * (1, 0), material, 1)[0]),
            ),
        ).solve()
        probe = interpolation(unit.mesh.subdivided, [(distance, 0)])

        def diffusion(intensity: float) -> HydrogenDiffusion:
            return HydrogenDiffusion(
                mesh=mesh,
                diffusivity=self.diffusivity,
                molar_volume=self.molar_volume,
                temperature=self.temperature,
                stress=_scaled(unit, intensity),
                stress_cap=PRANDTL * self.yield_stress,
                boundaries=(Concentration("face", 1.0),),
                tolerance=5e-3,
            )

        def steady(intensity: float) -> float:
            return float(diffusion(intensity).solve([math.inf]).at([(distance, 0)])[0, 0])

        def waits(intensity: float) -> Array:
            final, times, filled = steady(intensity), [0.0], [0.0]
            for time, concentration in diffusion(intensity).steps([1e4 * (_RADIUS * distance) ** 2 / self.diffusivity]):
                times.append(time)
                filled.append(max(filled[-1], (probe @ concentration)[0] / final))
                if filled[-1] > _FILLED[-1]:
                    break
            return np.interp(_FILLED, filled, times)

        saturation = PRANDTL * self.yield_stress / float((probe @ unit.hydrostatic_stress)[0])
        if self.threshold >= saturation:
            raise InputError(
                f"threshold = {self.threshold:.3g} Pa√m calibrates nothing: the stress at the critical distance "
                f"is already capped from {saturation:.3g} Pa√m. Use a larger critical_distance or a lower threshold.",
                "threshold",
            )
        intensities = np.union1d(np.linspace(0, saturation, 7), [self.threshold])
        enrichment = np.array([steady(intensity) for intensity in intensities])
        growth = CrackGrowth(
            critical=float(enrichment[intensities == self.threshold][0]),
            critical_distance=distance,
            intensities=intensities,
            enrichment=enrichment,
            waits=np.array([waits(intensity) for intensity in _rungs(saturation)]),
            error=0.0,
            history=diffusion(self.threshold).solve(distance**2 / self.diffusivity * np.array([5, 50])),
        )
        trial = 0.71 * saturation
        error = abs(growth.threshold(growth.critical / steady(trial)) / trial - 1)
        return replace(growth, error=float(error))


def _scaled(state: SolidState, factor: float) -> SolidState:
    return replace(state, displacement=factor * state.displacement, reactions=factor * state.reactions)
