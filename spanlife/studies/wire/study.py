"""The wire deck."""

from dataclasses import KW_ONLY
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from femcore.errors import InputError
from femcore.inputs import Modulus, SteelStress, Unit, WireDiameter, checked
from reliability.jobs.batch import Batch
from reliability.variables.distributions import is_random, median_of
from reliability.variables.foreign import frozen
from solvers.fracture.assessment import AssessmentDiagram
from solvers.hydrogen.cracking import CriticalDistance, HydrogenCracking, StressIntensityFactor
from solvers.hydrogen.diffusion import MolarVolume, Temperature
from spanlife.studies.wire.index import CriticalDepth
from spanlife.study.base import Findings, Random, Study

_Tension = Annotated[float, Unit("Pa", 1e7, 3e9)]
_Content = Annotated[float, Unit("times the reference content", 0, 1e3)]
SHALLOWEST, DEEPEST = 0.005, 0.5  # over the diameter


@checked
class CrackedWire(Study):
    """A wire with a sharp surface crack, from the moment that hydrogen reaches it until it breaks.

    `tension` and `bending` are sustained gross stresses, and `aspect` is the front's shape as in `WireCrack`. The
    critical depth follows from `toughness` by the failure assessment diagram, unless `critical_depth` gives it.
    `hardening_exponent` adds an elastic-plastic K to the report. Cracks run from `threshold` at the reference hydrogen
    content, to which `content` is relative; a `charged` wire holds that content from the start. The time to failure
    is tabulated over `tensions` and `contents`. A cable fails when all of its `wires` have broken, and `correlation` is
    that of any two wires' margins.
    """

    kind: ClassVar[str] = "wire"

    _: KW_ONLY
    diameter: WireDiameter
    initial_depth: Annotated[float, Unit("m", 1e-6, 0.05)]
    aspect: Annotated[float, Field(ge=0, le=1)] | Literal["arc"]
    tension: _Tension
    bending: Annotated[float, Unit("Pa", 0, 3e9)] = 0.0
    yield_stress: SteelStress
    tensile_strength: SteelStress
    youngs_modulus: Modulus = 200e9
    hardening_exponent: Annotated[float | None, Unit("", 2, 50)] = None
    toughness: Annotated[Random, Unit("Pa√m", 5e6, 5e8)]
    critical_depth: CriticalDepth | None = None
    threshold: StressIntensityFactor
    diffusivity: Annotated[Random, Unit("m²/s", 1e-19, 1e-6)]
    content: _Content = 1.0
    charged: bool = True
    critical_distance: CriticalDistance = 10e-6
    molar_volume: MolarVolume = 2e-6
    temperature: Temperature = 293.0
    tensions: Annotated[tuple[_Tension, ...], Field(max_length=12)] = ()
    contents: Annotated[tuple[_Content, ...], Field(max_length=6)] = ()
    wires: Annotated[tuple[Annotated[int, Field(ge=1, le=100_000)], ...], Field(max_length=6)] = (36, 64, 128)
    correlation: Annotated[float, Field(ge=0, le=1)]
    target_index: Annotated[float | None, Unit("", 0, 7.5)] = None
    units: Literal["SI", "US"] = "SI"
    title: str = "Cracked wire"
    note: str = ""

    def __post_init__(self) -> None:
        if not SHALLOWEST <= self.initial_depth / self.diameter < DEEPEST:
            raise InputError(
                f"CrackedWire: initial_depth = {self.initial_depth:g} m must be {SHALLOWEST} to {DEEPEST} of "
                f"diameter = {self.diameter:g} m.",
                "initial_depth",
            )
        if 0 < self.bending < 1e4:
            raise InputError(
                f"CrackedWire: bending = {self.bending:g} Pa; did you mean {self.bending:g} * MPa?", "bending"
            )
        if self.threshold >= median_of(self.toughness):
            raise InputError(
                f"CrackedWire: threshold = {self.threshold:g} Pa√m must lie below the toughness, "
                f"{median_of(self.toughness):g} Pa√m.",
                "threshold",
            )
        if self.critical_depth is not None and median_of(self.critical_depth) > DEEPEST * self.diameter:
            raise InputError(
                f"CrackedWire: critical_depth = {median_of(self.critical_depth):g} m is past the middle of the wire, "
                "where K is not computed. Give less, or leave it to follow from the toughness.",
                "critical_depth",
            )
        if is_random(self.diffusivity) and frozen(self.diffusivity).cdf(0) > 1e-3:
            raise InputError("CrackedWire: diffusivity can be negative. Use lognormal(...).", "diffusivity")
        _ = self.diagram, self.cracking  # each checks its own inputs

    @property
    def diagram(self) -> AssessmentDiagram:
        return AssessmentDiagram(
            yield_stress=self.yield_stress, tensile_strength=self.tensile_strength, youngs_modulus=self.youngs_modulus
        )

    @property
    def cracking(self) -> HydrogenCracking:
        """The hydrogen model at the median diffusivity."""
        return HydrogenCracking(
            threshold=self.threshold,
            diffusivity=median_of(self.diffusivity),
            yield_stress=self.yield_stress,
            critical_distance=self.critical_distance,
            molar_volume=self.molar_volume,
            temperature=self.temperature,
            youngs_modulus=self.youngs_modulus,
        )

    def _analyse(self, batch: Batch, seed: int) -> Findings:
        from spanlife.studies.wire.analysis import analyse
        from spanlife.studies.wire.findings import findings

        return findings(analyse(self, batch))
