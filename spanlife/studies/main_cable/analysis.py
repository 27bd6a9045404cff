"""The study's steps in order, from the finite-element runs to the forecasts."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from femcore.errors import AccuracyWarning
from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.surfaces.surface import ResponseSurface
from reliability.variables.distributions import median_of
from solvers.cable.ageing import Properties
from solvers.fracture.wire import CrackFront, WireCrack
from solvers.frame.pose import Pose
from solvers.hydrogen.cracking import CrackGrowth
from spanlife.studies.main_cable.decisions import Gain, latest_start, measuring_gains
from spanlife.studies.main_cable.forecast import Forecast, agreement, drivers, forecast, index_of_year
from spanlife.studies.main_cable.life import CableLife
from spanlife.studies.main_cable.models import Models
from spanlife.studies.main_cable.practice import PanelSheet, panel_sheets
from spanlife.studies.main_cable.sensitivity import cable_variants, subject
from spanlife.studies.main_cable.tian import tian_indices
from spanlife.study.describe import Path
from spanlife.study.variants import Variant

if TYPE_CHECKING:
    from spanlife.studies.main_cable.study import MainCable

MAP_ONLY, UPDATED, WHOLE = "map only", "updated", "both whole cables"
CONFLICT = 0.005
TRUSTED_REACH = 0.1  # of the bridge's age: how far ahead inspection practice trusts a forecast


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """Everything computed. `main` names the forecast that gives the answer, and `life` is its model.

    `drivers`, `gains` and `effects` are for `year`, except that a plan's inputs are judged in the last year.
    `panel_indices` are those of the inspected panels in the last year, if there are several.
    """

    study: MainCable
    life: CableLife
    forecasts: dict[str, Forecast]
    main: str
    agreement: float
    year: int
    drivers: dict[str, float]
    gains: list[Gain]
    effects: list[tuple[Variant[MainCable], float | None]]
    latest_starts: dict[str, int | None]
    panel_indices: list[float]
    sheets: list[PanelSheet]
    tian: tuple[Array, Array] | None
    crack_surface: ResponseSurface
    stress_surface: ResponseSurface
    crack_depth: float
    front: CrackFront
    pose: Pose

    @property
    def answer(self) -> Forecast:
        return self.forecasts[self.main]

    @property
    def median_properties(self) -> Properties:
        """Of the assessed panel, in the main forecast."""
        life, medians = self.life, {name: band[1:2] for name, band in self.answer.variables.items()}
        return life.lives(life.values(np.zeros((1, life.dim))) | medians, life.series[0]).properties

    @property
    def growth(self) -> CrackGrowth:
        return self.life.panel.cable.growth


def analyse(study: MainCable, batch: Batch, seed: int) -> Analysis:
    changes = cable_variants(study) if study.sensitivity else []
    models = Models([study, *(item.study for item in changes if item.study)], batch)
    _check_reach(study, models)
    panel_indices = _choose_panel(study, models, seed)
    lives = {MAP_ONLY: models.life(study, updated=False)}
    if study.evidence:
        lives[UPDATED] = models.life(study, updated=True)
    forecasts = _forecasts(study, lives, batch, seed, "Forecasts")
    main, fit = _main_forecast(lives, forecasts, batch)
    life, updated = lives[main], main == UPDATED

    lives = {WHOLE: models.life(study, updated=updated, whole=True)} if study.uninspected else {}
    lives |= {plan.name: models.life(study, updated=updated, plan=plan) for plan in study.plans}
    forecasts |= _forecasts(study, lives, batch, seed, "Whole cables and plans")
    first = forecasts[main].first_below(study.target)
    year = study.years if first is None else first
    searches = {
        plan.name: {"life": lives[plan.name], "forecast": forecasts[plan.name], "target": study.target, "seed": seed}
        | {"window": (math.ceil(study.present), year - 1)}
        for plan in study.plans
        if study.sensitivity and first is not None
    }
    tian_years = np.arange(10.0, study.years + 1, 10)
    tian_jobs = [{"life": life, "years": tian_years, "seed": seed}] * study.tian_route
    crack_depth, loads = _running_depth(life), study.loads
    crack = WireCrack(
        diameter=study.wire.diameter, depth=crack_depth, aspect=1, youngs_modulus=study.wire.youngs_modulus
    )
    loading = {"crack": crack, "tension": life.panel.cable.stress, "bending": study.wire.bending}
    return Analysis(
        study=study,
        life=life,
        forecasts=forecasts,
        main=main,
        agreement=fit,
        year=year,
        latest_starts=dict(
            zip(searches, batch.map(latest_start, list(searches.values()), "Latest years"), strict=True)
        ),
        drivers=batch.map(drivers, [{"life": life, "year": year, "seed": seed}], "Drivers")[0],
        gains=measuring_gains(life, forecasts[main], year, seed, batch) if study.sensitivity else [],
        effects=_effects(study, changes, models, updated, year, seed),
        panel_indices=panel_indices,
        sheets=panel_sheets(study, life),
        tian=next(((tian_years, found) for found in batch.map(tian_indices, tian_jobs, "Tian's route")), None),
        crack_surface=models.crack_surface,
        stress_surface=models.stresses(study),
        crack_depth=crack_depth,
        front=batch.map(_solved_crack, [loading], "Crack front")[0],
        pose=study.bridge.solve(
            traffic=median_of(loads.traffic), wind=median_of(loads.wind), temperature=-median_of(loads.cooling)
        ),
    )


def _choose_panel(study: MainCable, models: Models, seed: int) -> list[float]:
    """Assess the inspected panel with the lowest index in the last year."""
    if len(study.panels) == 1:
        return []
    jobs = []
    for models.assessed in range(len(study.panels)):
        jobs.append({"life": models.life(study, updated=True), "year": study.years, "seed": seed})
    indices = models.batch.map(index_of_year, jobs, "Inspected panels")
    models.assessed = int(np.argmin(indices))
    return indices


def _forecasts(
    study: MainCable, lives: dict[str, CableLife], batch: Batch, seed: int, label: str
) -> dict[str, Forecast]:
    years = np.arange(study.years + 1.0)
    jobs = [{"life": life, "years": years, "seed": seed, "precision": study.precision} for life in lives.values()]
    found = dict(zip(lives, batch.map(forecast, jobs, label), strict=True))
    for name, item in found.items():
        if not item.converged:
            _warn(
                f"The forecast '{name}' did not reach the precision {study.precision:g} in every year. See its bands."
            )
    return found


def _main_forecast(lives: dict[str, CableLife], forecasts: dict[str, Forecast], batch: Batch) -> tuple[str, float]:
    """The updated one, unless the evidence and the other inputs cannot both be right."""
    if UPDATED not in lives:
        return MAP_ONLY, 1.0
    fit = batch.map(agreement, [{"life": lives[UPDATED]}], "Evidence")[0]
    if fit >= CONFLICT:
        return UPDATED, fit
    main = min(forecasts, key=lambda name: forecasts[name].cumulative.index[-1])
    _warn(
        f"The later evidence conflicts with the map and the other inputs (p = {fit:.0e}). The answer is the less safe "
        f"of the two forecasts, '{main}'. Check the evidence, or widen the distributions."
    )
    return main, fit


def _effects(
    study: MainCable, changes: list[Variant[MainCable]], models: Models, updated: bool, year: int, seed: int
) -> list[tuple[Variant[MainCable], float | None]]:
    def job(part: Path, deck: MainCable) -> dict[str, object]:
        is_plan = part[:1] == ("plans",)
        plan = deck.plans[int(part[1])] if is_plan and deck.plans else None
        life = models.life(deck, updated=updated, plan=plan, whole=part == ("uninspected",))
        return {"life": life, "year": study.years if is_plan else year, "seed": seed}

    subjects = list(dict.fromkeys(subject(item) for item in changes if item.study))
    jobs = [job(part, study) for part in subjects] + [job(subject(v), v.study) for v in changes if v.study]
    indices = models.batch.map(index_of_year, jobs, "Sensitivity")
    before, after = dict(zip(subjects, indices, strict=False)), iter(indices[len(subjects) :])
    return [(item, next(after) - before[subject(item)] if item.study else None) for item in changes]


def _running_depth(life: CableLife) -> float:
    """The depth at which a crack reaches the reference threshold under dead load, within the solved range."""
    cable = life.panel.cable
    intensities = cable.factors.intensity(cable.stress, cable.wire.bending)
    depth = np.interp(cable.growth.threshold(1.0), intensities, cable.factors.depths)
    return float(np.clip(depth / cable.wire.diameter, 0.05, 0.5) * cable.wire.diameter)


def _solved_crack(crack: WireCrack, tension: float, bending: float) -> CrackFront:
    return crack.solve(tension=tension, bending=bending)


def _check_reach(study: MainCable, models: Models) -> None:
    if study.years > (trusted := (1 + TRUSTED_REACH) * study.present):
        _warn(
            f"The data end in year {study.present:g}, and inspection practice trusts a forecast for a tenth of the "
            f"bridge's age, to year {trusted:.0f}. Later years rest on the corrosion law: inspect again by then."
        )
    for name, error in (("K", models.crack_surface.error), ("stress", models.stresses(study).relative_error)):
        if error > 0.02:
            _warn(f"The response surface of {name} misses a check run by {error:.1%}. The indices carry that error.")


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=3)
