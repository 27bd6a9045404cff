"""A circular reinforced-concrete cantilever pier."""

import math
from dataclasses import KW_ONLY
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.fields.field import Field as MeshField
from femcore.inputs import Array, Positive, Unit, checked, checked_call
from solvers.corrosion.bars import BarLoss
from solvers.pier.materials import Bars, Concrete, Hoops, confined, finite_array, unconfined
from solvers.pier.motion import GRAVITY, GroundMotion
from solvers.pier.response import MomentCurvature, Pushover, Response, TimeHistory, first_events

ConcreteStrength = Unit("Pa", 5e6, 9e7)
Drift = Annotated[float, Unit("", -0.3, 0.3)]
_DRIFT_STEP = 5e-5
_TIME_STEP = 0.005


@checked
class Pier:
    """A pier fixed at its base, with `axial_load` (compression) and `mass` at its top, bending in one plane.

    `mesh` is "hinge", which ties softening to `hinge_length`, or a number of equal displacement-based elements.
    `clear_cover` is to the hoops. `mass` defaults to the axial load's. `damping` is the share of critical at the first
    period. The concrete's tensile strength is `tension_factor` √f, in MPa. `loss` is the cage's corrosion.
    """

    _: KW_ONLY
    diameter: Annotated[float, Unit("m", 0.1, 10)]
    height: Annotated[float, Unit("m", 0.3, 150)]
    axial_load: Annotated[float, Unit("N", 0, 2e9)]
    concrete_strength: Annotated[float, ConcreteStrength]
    clear_cover: Annotated[float, Unit("m", 0.002, 0.3)]
    bars: InstanceOf[Bars]
    hoops: InstanceOf[Hoops]
    mesh: Literal["hinge"] | Annotated[int, Field(ge=1, le=2000)] = "hinge"
    mass: Annotated[float, Unit("kg", 10, 1e9)] | None = None
    damping: Annotated[float, Unit("", 0, 0.5)] = 0.05
    tension_factor: Annotated[float, Unit("", 0, 1)] = 0.62
    loss: InstanceOf[BarLoss] | None = None

    def __post_init__(self) -> None:
        if 2 * self.bar_radius * math.sin(math.pi / self.bars.count) < self.bars.diameter / 2:
            raise InputError(
                f"Pier: {self.bars.count} bars of {self.bars.diameter * 1e3:g} mm do not fit, even in pairs, inside "
                f"a diameter of {self.diameter:g} m with {self.clear_cover * 1e3:g} mm of cover.",
                "bars",
            )
        if self.height < self.diameter:
            raise InputError(f"Pier: height = {self.height:g} m is below its diameter; that is no beam.", "height")
        if 0 < self.axial_load < 2e-4 * self.concrete_strength * self.diameter**2:
            raise InputError(
                f"Pier: axial_load = {self.axial_load:g} N; did you mean {self.axial_load:g} * kN? For none, give 0.",
                "axial_load",
            )
        if self.loss and self.loss.pits.shape[1] not in (1, self.bars.count):
            raise InputError(
                f"Pier: the loss has pits for {self.loss.pits.shape[1]} bars; the pier has {self.bars.count}.", "loss"
            )

    @property
    def bar_cover(self) -> float:
        """The depth of concrete over the main bars."""
        return self.clear_cover + self.hoops.diameter

    @property
    def bar_radius(self) -> float:
        """From the pier's axis to a main bar's."""
        return (self.diameter - self.bars.diameter) / 2 - self.bar_cover

    @property
    def core_diameter(self) -> float:
        """To the hoops' centre line."""
        return self.diameter - 2 * self.clear_cover - self.hoops.diameter

    @property
    def hinge_length(self) -> float:
        """max(0.08 H + 0.022 f d, 0.044 f d), for bars of diameter d and yield stress f in MPa."""
        penetration = 0.022e-6 * self.bars.steel.yield_stress * self.bars.diameter
        return max(0.08 * self.height, penetration) + penetration

    @property
    def cover(self) -> Concrete:
        """The unconfined concrete, before corrosion."""
        return unconfined(self.concrete_strength, self.tension_factor)

    @property
    def core(self) -> Concrete:
        """The confined concrete, before corrosion."""
        steel = self.bars.count * self.bars.area
        return confined(self.cover, self.hoops, self.core_diameter, steel, 1.0, self.hoops.ultimate_strain)

    @property
    def period(self) -> float:
        """Of small vibrations under the axial load (s)."""
        return 2 * math.pi * math.sqrt(self._top_mass() / self._standing()[1])

    def cage(self) -> MeshField:
        """The bars and hoops as a field of "section_loss", the share of the area that corrosion has taken."""
        from solvers.pier.cage import cage_field

        return cage_field(self)

    @checked_call
    def moment_curvature(
        self, *, curvature: float, height: float = 0.0, steps: Annotated[int, Field(ge=1, le=100_000)] = 500
    ) -> MomentCurvature:
        """Bend the section at `height` (m) up to `curvature` (1/m), under the axial load."""
        from solvers.pier import analysis, fibres

        if not 0 < abs(curvature) * self.diameter <= 1:
            raise InputError(f"curvature = {curvature:g} /m; give one up to {1 / self.diameter:.3g}.", "curvature")
        if not 0 <= height <= self.height:
            raise InputError(f"height = {height:g} m; the pier runs from 0 to {self.height:g} m.", "height")
        model = fibres.build_section(self, height)
        analysis.stand(model, self.axial_load, free_top=False)
        rest = float(model[0]["curvature"][0])
        run = analysis.push(model, self.axial_load, np.linspace(0, curvature, steps + 1))
        bend, moment = run.history[:, 0], run.history[:, 1] + self.axial_load * (run.history[:, 0] + rest)
        moment[0] = 0.0
        events = first_events(bend, run.history[:, 2:])
        return MomentCurvature(curvature=bend, moment=moment, events=events, collapsed=run.collapsed)

    @checked_call
    def pushover(self, *, drift: Drift, step: Positive | None = None) -> Pushover:
        """Push the top to `drift` times the height, either way, in steps of `step` (m)."""
        if drift == 0:
            raise InputError("drift = 0; give the ratio to push to, such as 0.03.", "drift")
        return Pushover(**self._pushed(np.array([drift * self.height]), step))

    @checked_call
    def cyclic(self, displacements: Any, *, step: Positive | None = None) -> Response:
        """Move the top to each of the `displacements` (m) in turn, in steps no longer than `step` (m)."""
        turns = finite_array(displacements, "displacements").ravel()
        if (farthest := np.abs(turns).max()) > 0.3 * self.height:
            raise InputError(f"displacements reach {farthest:g} m; did you mean {farthest:g} * mm?", "displacements")
        return Response(**self._pushed(turns, step))

    @checked_call
    def shake(
        self,
        record: InstanceOf[GroundMotion],
        *,
        scale: float = 1.0,
        step: Annotated[float, Unit("s", 1e-6, 0.05)] | None = None,
        collapse_drift: Annotated[float, Unit("", 0.005, 0.3)] = 0.1,
    ) -> TimeHistory:
        """The response to a `record` times `scale`, from rest to the record's end.

        The default `step` is the least of 0.005 s, the record's, and a fiftieth of the period. The pier has collapsed
        once it passes `collapse_drift` or a section can no longer carry the axial load.
        """
        from solvers.pier import analysis

        if abs(scale) * record.pga > 30 * GRAVITY:
            raise InputError(f"scale = {scale:g} gives a peak of {abs(scale) * record.pga / GRAVITY:.3g} g.", "scale")
        mass, (model, stiffness) = self._top_mass(), self._standing()
        dt = step or min(_TIME_STEP, record.dt, 2 * math.pi * math.sqrt(mass / stiffness) / 50)
        analysis.check_steps(record.duration / dt)
        time = dt * np.arange(math.ceil(record.duration / dt - 1e-6) + 1)
        ground = scale * np.interp(time, record.time, record.acceleration)
        dashpot = 2 * self.damping * math.sqrt(stiffness * mass)
        run = analysis.shake(model, self.axial_load, ground, dt, mass, dashpot, collapse_drift * self.height)
        return TimeHistory(time=time[: len(run.history)], **self._response(model, run))

    def _top_mass(self) -> float:
        if not (mass := self.mass or self.axial_load / GRAVITY):
            raise InputError("Pier: with no axial load it needs a mass, in kg, to vibrate.", "mass")
        return mass

    def _standing(self) -> tuple[Any, float]:
        """The fibre model under the axial load, and its lateral stiffness."""
        from solvers.pier import analysis, fibres

        model = fibres.build(self)
        return model, analysis.stand(model, self.axial_load)

    def _pushed(self, turns: Array, step: float | None) -> dict[str, Any]:
        from solvers.pier import analysis

        if step and step > 0.005 * self.height:
            raise InputError(f"step = {step:g} m would skip the peak; keep it to {0.005 * self.height:.3g} m.", "step")
        path, model = analysis.legs(turns, step or _DRIFT_STEP * self.height), self._standing()[0]
        return self._response(model, analysis.push(model, self.axial_load, path))

    def _response(self, model: Any, run: Any) -> dict[str, Any]:
        sway, shear, sections = run.history[:, 0], run.history[:, 1], model[0]
        return {
            "height": self.height,
            "displacement": sway,
            "shear": shear,
            "base_moment": shear * self.height + self.axial_load * sway,
            "events": first_events(sway, run.history[:, 2:]),
            "collapsed": run.collapsed,
            "hinge_height": float(sections["x"][sections["peak_curvature"].argmax()]),
            "halvings": run.halvings,
        }
