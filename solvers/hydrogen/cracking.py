"""Hydrogen-assisted cracking by a critical concentration at a critical distance."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator, RegularGridInterpolator

from femcore.continuum.materials import Elastic
from femcore.errors import InputError
from femcore.inputs import Array, Modulus, NonNegative, SteelStress, Unit, checked, checked_call
from solvers.hydrogen.advance import GrowingCrack, Outcome, advance, running_concentrations
from solvers.hydrogen.boundaries import Concentration
from solvers.hydrogen.course import course
from solvers.hydrogen.diffusion import MolarVolume, Temperature
from solvers.hydrogen.history import HydrogenHistory
from solvers.hydrogen.run import Loading, Run
from solvers.hydrogen.stress import Drive, drive
from solvers.hydrogen.transport import TOTAL, Transport
from solvers.hydrogen.traps import GAS_CONSTANT, non_negative_numbers, sites_of
from solvers.hydrogen.window import Window, window

StressIntensityFactor = Annotated[float, Unit("Pa√m", 1e6, 5e8)]
Diffusivity = Annotated[float, Unit("m²/s", 1e-19, 1e-6)]
CriticalDistance = Annotated[float, Unit("m", 1e-8, 1e-3)]
_Depth = Annotated[float, Unit("m", 1e-7, 0.2)]

PRANDTL = (1 + math.pi) / math.sqrt(3)  # hydrostatic stress over yield in the plastic fan at a crack tip
_RUNGS = np.array([0.02, 0.3, 0.55, 0.75, 0.9, 1, 1.15, 1.4, 1.8, 2.5, 4, 7])  # K over that at saturation
_WAITS = np.geomspace(0.04, 125, 8)  # between advances, in critical distance² / D
_SHARES = np.concatenate([np.geomspace(1e-4, 0.08, 16), np.linspace(0.1, 0.9, 41), 1 - np.geomspace(0.085, 1e-3, 20)])
_MAX_ADVANCES = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class CrackGrowth:
    """Threshold and speed of a crack, tabulated from diffusion runs at several values of K.

    `enrichment` is the steady concentration at the critical distance over that on the faces, at each of
    `intensities`; `critical` is the value that advances the crack, over the reference content. `waits` holds the
    times between advances at which a running crack reaches set shares of ln(enrichment). `error` is the threshold's
    relative miss on a run left out of the tables.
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
            needed = np.log(self.critical) - np.log(non_negative_numbers(content, "content"))
        return np.interp(needed, np.log(self.enrichment), self.intensities, left=0.0, right=np.inf)

    def rate(self, intensity: ArrayLike, content: ArrayLike = 1.0) -> Array:
        """da/dt in m/s of a running crack, in steel that is charged to the `content` on its faces.

        It is zero up to the threshold, and infinite where the content alone is critical.
        """
        content = non_negative_numbers(content, "content")
        intensity, content = np.broadcast_arrays(np.asarray(intensity, dtype=float), content)
        if np.isnan(intensity).any():
            raise InputError("intensity is not a number; give K in Pa√m.", "intensity")
        needed = np.log(self.critical) - np.log(np.maximum(content, 1e-300))
        steady = np.interp(intensity, self.intensities, np.log(self.enrichment))
        share, rungs = needed / np.maximum(steady, 1e-12), self.intensities[-1] * _RUNGS
        table = RegularGridInterpolator((rungs, _SHARES), np.log(self.waits))
        wait = np.exp(table((np.clip(intensity, *rungs[[0, -1]]), np.clip(share, *_SHARES[[0, -1]]))))
        return np.select([needed <= 0, share < 1], [np.inf, self.critical_distance / wait], 0.0)


@checked
class HydrogenCracking:
    """A crack advances by `critical_distance` whenever the hydrogen there reaches a critical concentration.

    `threshold` (Pa√m), measured at a reference hydrogen content, calibrates that concentration. The stress is a
    plane-strain solid under the K field, capped at 2.39 x `yield_stress`. Hydrogen enters by the crack faces.
    `refinement` divides every cell size.
    """

    _: KW_ONLY
    threshold: StressIntensityFactor
    diffusivity: Diffusivity
    yield_stress: SteelStress
    critical_distance: CriticalDistance = 10e-6
    molar_volume: MolarVolume = 2e-6
    temperature: Temperature = 293.0
    youngs_modulus: Modulus = 200e9
    poisson: Annotated[float, Unit("", 0, 0.45)] = 0.3
    refinement: Annotated[float, Unit("", 0.5, 4)] = 1.0

    def __post_init__(self) -> None:
        if self.molar_volume < 1e-8:
            raise InputError(
                f"molar_volume = {self.molar_volume:g} m³/mol gives stress no hold on hydrogen, and so no threshold. "
                "Steel has about 2e-6.",
                "molar_volume",
            )

    def solve(self) -> CrackGrowth:
        """Threshold and speed for any K and content."""
        saturation, critical = self.saturation(), self._steady(self.threshold)
        intensities = np.union1d(np.linspace(0, saturation, 7), [self.threshold])
        growth = CrackGrowth(
            critical=critical,
            critical_distance=self.critical_distance,
            intensities=intensities,
            enrichment=np.array([self._steady(intensity) for intensity in intensities]),
            waits=np.array([self._waits(intensity) for intensity in saturation * _RUNGS]),
            error=0.0,
            history=self._history(),
        )
        trial = 0.71 * saturation
        return replace(growth, error=float(abs(growth.threshold(critical / self._steady(trial)) / trial - 1)))

    @checked_call
    def grow(
        self,
        *,
        depth: _Depth,
        intensity: Callable[[float], Any],
        toughness: StressIntensityFactor | None = None,
        critical_depth: _Depth | None = None,
        content: NonNegative = 1.0,
        charged: bool = True,
    ) -> GrowingCrack:
        """Follow one crack from `depth` until it arrests, or breaks at `toughness` or at `critical_depth`.

        `intensity` gives K (Pa√m) at a depth. `content` is the hydrogen on the faces, over the reference. The steel
        starts with the same content if it is `charged`, and else with none.
        """
        if toughness is None and critical_depth is None:
            raise InputError("grow needs a toughness or a critical_depth, at which the run ends in fracture.")
        saturation, critical = self.saturation(), self._steady(self.threshold)
        rungs = np.union1d(np.linspace(0, saturation, 3), [self.threshold])
        logs = np.log([self._steady(rung) for rung in rungs])
        threshold = np.interp(math.log(critical / max(content, 1e-300)), logs, rungs, left=-np.inf, right=np.inf)
        depths, intensities = depth + self.critical_distance * np.arange(_MAX_ADVANCES), []
        outcome: Outcome
        for reached in depths.tolist():
            broken = reached >= (critical_depth or math.inf) * (1 - 1e-12)
            intensities.append(_intensity(intensity, (critical_depth or reached) if broken else reached))
            if broken or intensities[-1] >= (toughness or math.inf):
                outcome = "fracture"
                break
            if intensities[-1] <= threshold:
                outcome = "arrest"
                break
        else:
            raise InputError(
                f"The crack neither breaks nor arrests in {_MAX_ADVANCES:,} advances: K is {intensities[-1]:.3g} Pa√m "
                f"at {depths[-1]:.3g} m. Give a smaller critical_depth, or a larger critical_distance."
            )
        return advance(
            self._window,
            self._transport,
            depths=depths[: len(intensities)],
            intensities=np.array(intensities),
            outcome=outcome,
            critical=critical,
            content=content,
            initial=float(charged),
        )

    @property
    def _window(self) -> Window:
        material = Elastic(youngs_modulus=self.youngs_modulus, poisson=self.poisson)
        return window(self.critical_distance, material, self.refinement)

    @property
    def _affinity(self) -> float:
        return self.molar_volume / (GAS_CONSTANT * self.temperature)

    def saturation(self) -> float:
        """The K (Pa√m) from which the stress at the critical distance is capped. The threshold must lie below it."""
        saturation = PRANDTL * self.yield_stress / float(self._window.unit_stress[0][self._window.probe])
        if self.threshold >= saturation:
            raise InputError(
                f"threshold = {self.threshold:.3g} Pa√m calibrates nothing: the stress at the critical distance "
                f"is already capped from {saturation:.3g} Pa√m. Use a larger critical_distance or a lower threshold.",
                "threshold",
            )
        return saturation

    def _drive(self, intensity: float) -> Drive:
        box, opening = self._window, max(intensity, 0)
        nodal, between = (opening * stress for stress in box.unit_stress)
        return drive(box.network, nodal, between, PRANDTL * self.yield_stress, self._affinity)

    def _transport(self, intensity: float) -> Transport:
        return self._window.transport(self._drive(intensity), self.diffusivity)

    def _steady(self, intensity: float) -> float:
        empty = np.zeros((2, len(self._window.network.volumes)))
        return float(self._transport(intensity).steady(empty, 0)[TOTAL, self._window.probe])

    def _waits(self, intensity: float) -> Array:
        """The times between advances at which a running crack reaches each of _SHARES."""
        waits = _WAITS * self.critical_distance**2 / self.diffusivity
        reached = running_concentrations(self._window, self._transport(intensity), waits)
        shares = np.maximum.accumulate(np.log(np.maximum(reached, 1))) / math.log(self._steady(intensity))
        fine = np.geomspace(waits[0], waits[-1], 100)
        curve = PchipInterpolator(np.log(waits), shares)(np.log(fine))
        return np.interp(_SHARES, np.append(0, curve), np.sqrt(np.append(0, fine))) ** 2

    def _history(self) -> HydrogenHistory:
        network = self._window.network
        return Run(
            network=network,
            loading=Loading([0.0], [self._drive(self.threshold)], [0.0], [0 * network.volumes]),
            sites=sites_of((), self.temperature),
            boundaries=[course(Concentration("face", 1.0), math.inf, self.temperature)],
            initial=0 * network.volumes,
            diffusivity=self.diffusivity,
            affinity=self._affinity,
            tolerance=1e-3,
        ).solve(self.critical_distance**2 / self.diffusivity * np.array([5, 50]))


def _intensity(function: Callable[[float], Any], depth: float) -> float:
    found = function(depth)
    value = float(np.ravel(found)[0]) if np.size(found) == 1 and np.asarray(found).dtype.kind in "fiu" else math.nan
    if not math.isfinite(value) or 1 < value < 1e3:
        slip = f"; did you mean {value:g} * MPa_sqrt_m?" if math.isfinite(value) else "; return one K in Pa√m."
        raise InputError(f"intensity gives {found!r:.60} at a depth of {depth:g} m{slip}", "intensity")
    return value
