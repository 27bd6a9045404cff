"""The steps of the wire study, in order."""

import warnings
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from femcore.errors import AccuracyWarning, InputError
from femcore.fields.field import Field
from femcore.inputs import Array, assumptions
from reliability.jobs.batch import Batch
from reliability.variables.distributions import is_random, median_of
from solvers.hydrogen.advance import GrowingCrack
from spanlife.studies.wire import mechanics
from spanlife.studies.wire.life import Life, life
from spanlife.studies.wire.mechanics import Curves, Resistance
from spanlife.studies.wire.study import CrackedWire

STEP = 0.1  # by which each assumed input is raised and lowered
_MOVERS = (
    *("initial_depth", "tension", "bending", "yield_stress", "tensile_strength", "toughness", "critical_depth"),
    *("threshold", "diffusivity", "content", "critical_distance", "molar_volume", "temperature"),
)
_FARTHEST = 4.5  # standard deviations of the critical depth that the crack is followed to


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """`crack` grows with every variable at its median, and `coarse` is the same on cells twice as large.

    `failure_times` is (tensions, contents). `effects` has, for each assumed input, the failure time when it is lower
    and when it is higher; None where that makes the deck invalid.
    """

    study: CrackedWire
    curves: Curves
    plastic: tuple[Array, Array] | None
    resistance: Resistance
    stress: Field
    crack: GrowingCrack
    coarse: GrowingCrack
    life: Life
    tensions: list[float]
    contents: list[float]
    failure_times: Array
    effects: dict[str, list[float | None]]

    @property
    def critical_depth(self) -> float:
        return float(self.resistance.depth())

    @property
    def mesh_error(self) -> float:
        """The change in the time of the last advance on cells twice as large."""
        return float(abs(self.coarse.times[-1] / self.crack.times[-1] - 1)) if self.crack.times[-1] else 0.0


def analyse(study: CrackedWire, batch: Batch) -> Analysis:
    curves = mechanics.k_curves(study, batch)
    factors, resistance = curves.factors, Resistance(study, curves.factors)
    runs: list[dict[str, Any]] = [{"pictures": True}, {"refinement": 0.5}, {"normal": _FARTHEST}]
    jobs = [mechanics.growth_job(study, factors, **options) for options in runs]
    crack, coarse, farthest = mechanics.grow(jobs, batch, "Growing crack")

    def failure_times(variants: list[CrackedWire], label: str) -> list[float]:
        jobs = [mechanics.growth_job(variant, factors) for variant in variants]
        return [run.failure_time for run in mechanics.grow(jobs, batch, label)]

    tensions = sorted(set(study.tensions or (share * study.tension for share in (0.8, 1, 1.2))))
    contents = sorted(set(study.contents or (share * study.content for share in (1, 2, 4))))
    grid = [replace(study, tension=tension, content=content) for tension in tensions for content in contents]
    variants = {name: [_scaled(study, name, 1 + side * STEP) for side in (-1, 1)] for name in _assumed(study)}
    moved = iter(failure_times([item for pair in variants.values() for item in pair if item], "Assumed inputs"))

    critical = max(float(resistance.depth()), float(factors.depths[0]))
    depths = np.maximum(critical * np.array([0.5, 1]), factors.depths[0])
    analysis = Analysis(
        study=study,
        curves=curves,
        plastic=(depths, mechanics.plastic_curve(study, depths, batch)) if study.hardening_exponent else None,
        resistance=resistance,
        stress=mechanics.stress_field(study, critical, batch),
        crack=crack,
        coarse=coarse,
        life=life(study, farthest, resistance),
        tensions=tensions,
        contents=contents,
        failure_times=np.reshape(failure_times(grid, "Stress and hydrogen"), (len(tensions), -1)),
        effects={name: [next(moved) if item else None for item in pair] for name, pair in variants.items()},
    )
    for doubt in _doubts(analysis):
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return analysis


def _assumed(study: CrackedWire) -> list[str]:
    values = {name: getattr(study, name) for name in _MOVERS if name in assumptions(study)}
    return [name for name, value in values.items() if isinstance(value, Real) or is_random(value)]


def _scaled(study: CrackedWire, name: str, factor: float) -> CrackedWire | None:
    changes: dict[str, Any] = {name: factor * median_of(getattr(study, name))}
    try:
        variant = replace(study, **changes)
        variant.cracking.saturation()
    except InputError:
        return None
    return variant


def _doubts(analysis: Analysis) -> list[str]:
    study, times = analysis.study, [time for pair in analysis.effects.values() for time in pair if time is not None]
    grows = analysis.crack.outcome == "fracture"
    doubts = {
        f"The crack starts only {study.initial_depth / study.critical_distance:.1f} critical distances deep, so K "
        "describes the stress ahead of it poorly.": study.initial_depth < 10 * study.critical_distance,
        f"The time to failure changes by {analysis.mesh_error:.0%} on coarser cells, as it does just above the "
        "threshold.": analysis.mesh_error > 0.05,
        f"K between the solved depths is off by up to {analysis.curves.error:.1%}.": analysis.curves.error > 0.02,
        f"A change of {STEP:.0%} in an assumed input {'stops' if grows else 'starts'} the crack. The index takes the "
        "threshold and the load as certain.": any(np.isfinite(time) != grows for time in times),
        "The critical depth scatters too much for eq 4.2, which is left out.": analysis.life.one_step is None,
    }
    return [doubt for doubt, holds in doubts.items() if holds]
