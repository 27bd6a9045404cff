"""The study's steps in order, from the finite-element runs to the forecasts."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from femcore.errors import AccuracyWarning
from reliability.batch import Batch
from reliability.surfaces import ResponseSurface
from reliability.variables import median_of
from solvers.cable.cracks import CrackFactors
from solvers.fracture.wire import CrackFront, WireCrack
from solvers.frame.pose import Pose
from solvers.hydrogen.cracking import CrackGrowth
from spanlife.studies.main_cable import mechanics
from spanlife.studies.main_cable.forecast import Forecast, agreement, drivers, forecast, index_of_year
from spanlife.studies.main_cable.life import CableLife, cable_life
from spanlife.studies.main_cable.sensitivity import Variant, variants

if TYPE_CHECKING:
    from spanlife.studies.main_cable.study import MainCable

MAP_ONLY, UPDATED, DRIED = "map only", "updated", "dehumidified"
_CONFLICT = 0.005


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """Everything computed. `main` names the forecast that gives the answer; `life` is its model.

    `effects` are the changes in the index of `year`, or of the last year for an intervention's inputs.
    """

    study: MainCable
    life: CableLife
    forecasts: dict[str, Forecast]
    main: str
    agreement: float
    year: int
    drivers: dict[str, float]
    effects: list[tuple[Variant, float | None]]
    crack_surface: ResponseSurface
    stress_surface: ResponseSurface
    growth: CrackGrowth
    crack_depth: float
    front: CrackFront
    pose: Pose

    @property
    def answer(self) -> Forecast:
        return self.forecasts[self.main]


class _Models:
    """Builds the life of a deck or of a variant of it, running only the finite elements that differ."""

    def __init__(self, study: MainCable, others: list[MainCable], batch: Batch) -> None:
        self.batch = batch
        self.crack_surface = mechanics.crack_surface(batch)
        self.growths = mechanics.crack_growths(
            [mechanics.cracking(s.hydrogen, s.wire) for s in (study, *others)], batch
        )
        self._stresses: dict[object, ResponseSurface] = {}
        self._factors: dict[float, CrackFactors] = {}

    def stresses(self, study: MainCable) -> ResponseSurface:
        key = study.bridge, study.loads
        if key not in self._stresses:
            self._stresses[key] = mechanics.stress_surface(*key, self.batch)
        return self._stresses[key]

    def life(self, study: MainCable, assessed: int, *, updated: bool, dried: bool = False) -> CableLife:
        if study.wire.diameter not in self._factors:
            self._factors[study.wire.diameter] = mechanics.crack_factors(self.crack_surface, study.wire)
        return cable_life(
            study,
            self._factors[study.wire.diameter],
            self.growths[mechanics.cracking(study.hydrogen, study.wire)],
            self.stresses(study),
            assessed=assessed,
            updated=updated,
            drying=study.intervention if dried else None,
        )


def analyse(study: MainCable, batch: Batch, seed: int) -> Analysis:
    changes = variants(study)
    models = _Models(study, [item.study for item in changes if item.study], batch)
    assessed = _governing_panel(study, models, seed)
    lives = {MAP_ONLY: models.life(study, assessed, updated=False)}
    if study.evidence:
        lives[UPDATED] = models.life(study, assessed, updated=True)
    forecasts = _forecasts(study, lives, batch, seed)
    main, fit = list(lives)[-1], agreement(list(lives.values())[-1])
    if fit < _CONFLICT:
        main = min(forecasts, key=lambda name: forecasts[name].cumulative.index[-1])
        _warn(
            f"The later evidence conflicts with the map and the other inputs (p = {fit:.0e}). The answer is the "
            f"less safe of the two forecasts, '{main}'. Check the evidence, or widen the distributions."
        )
    updated = main == UPDATED
    if study.intervention:
        forecasts |= _forecasts(study, {DRIED: models.life(study, assessed, updated=updated, dried=True)}, batch, seed)
    first = forecasts[main].first_below(study.target)
    year, life = study.years if first is None else first, lives[main]

    def job(variant: Variant, deck: MainCable) -> dict[str, object]:
        dried = variant.is_of_intervention
        model = models.life(deck, assessed, updated=updated, dried=dried)
        return {"life": model, "year": study.years if dried else year, "seed": seed}

    varied = [item for item in changes if item.study]
    baselines = {item.is_of_intervention: job(item, study) for item in varied}
    indices = batch.map(
        index_of_year, [*baselines.values(), *(job(v, v.study) for v in varied if v.study)], "Sensitivity"
    )
    before, after = dict(zip(baselines, indices, strict=False)), iter(indices[len(baselines) :])
    crack_depth = _running_depth(life)
    crack = WireCrack(
        diameter=study.wire.diameter, depth=crack_depth, aspect=1, youngs_modulus=study.wire.youngs_modulus
    )
    loading = {"crack": crack, "tension": life.panel.cable.stress, "bending": study.wire.bending}
    traffic, wind, cooling = (median_of(load) for load in (study.loads.traffic, study.loads.wind, study.loads.cooling))
    _check_surfaces(models.crack_surface, models.stresses(study))
    return Analysis(
        study=study,
        life=life,
        forecasts=forecasts,
        main=main,
        agreement=fit,
        year=year,
        drivers=batch.map(drivers, [{"life": life, "year": year, "seed": seed}], "Drivers")[0],
        effects=[(item, next(after) - before[item.is_of_intervention] if item.study else None) for item in changes],
        crack_surface=models.crack_surface,
        stress_surface=models.stresses(study),
        growth=life.panel.cable.growth,
        crack_depth=crack_depth,
        front=batch.map(_solved_crack, [loading], "Crack front")[0],
        pose=study.bridge.solve(traffic=traffic, wind=wind, temperature=-cooling),
    )


def _governing_panel(study: MainCable, models: _Models, seed: int) -> int:
    """The inspected panel with the lowest index in the last year."""
    if len(study.panels) == 1:
        return 0
    lives = [models.life(study, number, updated=True) for number in range(len(study.panels))]
    jobs = [{"life": life, "year": study.years, "seed": seed} for life in lives]
    return int(np.argmin(models.batch.map(index_of_year, jobs, "Inspected panels")))


def _forecasts(study: MainCable, lives: dict[str, CableLife], batch: Batch, seed: int) -> dict[str, Forecast]:
    years = np.arange(study.years + 1.0)
    jobs = [{"life": life, "years": years, "seed": seed, "precision": study.precision} for life in lives.values()]
    found = dict(zip(lives, batch.map(forecast, jobs, f"Forecast: {', '.join(lives)}"), strict=True))
    for name, item in found.items():
        if not item.converged:
            _warn(
                f"The forecast '{name}' did not reach the precision {study.precision:g} in every year. See its bands."
            )
    return found


def _running_depth(life: CableLife) -> float:
    """The depth at which a crack reaches the reference threshold under dead load, within the solved range."""
    cable = life.panel.cable
    intensities = cable.factors.intensity(cable.stress, cable.wire.bending)
    depth = np.interp(cable.growth.threshold(1.0), intensities, cable.factors.depths)
    return float(np.clip(depth / cable.wire.diameter, 0.05, 0.5) * cable.wire.diameter)


def _solved_crack(crack: WireCrack, tension: float, bending: float) -> CrackFront:
    return crack.solve(tension=tension, bending=bending)


def _check_surfaces(cracks: ResponseSurface, stresses: ResponseSurface) -> None:
    for name, error in (("K", cracks.error), ("the cable's stress", stresses.relative_error)):
        if error > 0.02:
            _warn(f"The response surface of {name} misses a check run by {error:.1%}. The indices carry that error.")


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=3)
