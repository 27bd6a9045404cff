"""From the deck to the runs of every case."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from femcore.errors import AccuracyWarning, Error
from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.variables.distributions import from_normal
from solvers.pier.motion import GroundMotion
from solvers.pier.response import DAMAGE_STATES
from solvers.pier.stochastic import StochasticMotions
from spanlife.studies.pier.cases import NEW, PITTING, UNIFORM, UPDATED, Case
from spanlife.studies.pier.lives import Lives, sample_lives
from spanlife.studies.pier.runs import FACTORS, prepared, run_piers, sampled_pier
from spanlife.studies.pier.study import PierFragility
from spanlife.studies.pier.survey import Update, update
from spanlife.study.variants import variants

_RUNS_A_JOB = 20
_MOTIONS_A_JOB = 50
_SENSITIVITY_SAMPLES = 100
_FEW_RECORDS = 7
_SQUAT = 2.5


@dataclass(frozen=True, eq=False)
class Draws:
    """What is random in a study, sample by sample. Every case and year uses the same draws."""

    study: PierFragility
    factors: Array
    intensity: Array
    shaking: list[tuple[GroundMotion, float]]
    lives: Lives
    update: Update | None

    @property
    def main(self) -> str:
        return UPDATED if self.update else PITTING

    def lives_of(self, case: str) -> Lives:
        return self.update.lives if self.update and case == UPDATED else self.lives

    def jobs(self, case: str, year: float, count: int) -> Iterator[dict[str, Any]]:
        size = _RUNS_A_JOB if self.study.pier.mesh == "hinge" else 2
        for rows in np.array_split(np.arange(count), math.ceil(count / size)):
            yield {
                "pier": self.study.pier,
                "factors": self.factors[rows],
                "lives": None if case == NEW else self.lives_of(case).part(rows),
                "year": year,
                "pits": case != UNIFORM,
                "shaking": [self.shaking[row] for row in rows],
                "collapse_drift": self.study.collapse_drift,
            }


@dataclass(frozen=True, eq=False)
class Effect:
    """The share by which a `change` to an assumed input moves each state's median; None where it is not known."""

    name: str
    change: str
    shifts: list[float | None]


@dataclass(frozen=True, eq=False)
class Analysis:
    """`cases` holds the new pier in year 0, and the others in each year."""

    draws: Draws
    cases: Mapping[tuple[str, float], Case]
    effects: list[Effect]

    @property
    def study(self) -> PierFragility:
        return self.draws.study

    @property
    def compared(self) -> list[Case]:
        """The new pier, then each account of corrosion in the study's year; the best informed is last."""
        return [case for case in self.cases.values() if case.name == NEW or case.year == self.study.year]

    @property
    def sensitivity_samples(self) -> int:
        return min(self.study.samples, _SENSITIVITY_SAMPLES)


def analyse(study: PierFragility, batch: Batch, seed: int) -> Analysis:
    _ = study.pier.period  # refuses a pier that cannot stand before anything is sampled
    changes = variants(study)
    draws, *others = _draws([study, *(item.study for item in changes if item.study)], batch, seed)
    names = [UNIFORM, PITTING, UPDATED] if study.survey else [UNIFORM, PITTING]
    keys = [(NEW, 0.0), *((name, float(year)) for year in sorted({study.year, *study.other_years}) for name in names)]
    few = min(study.samples, _SENSITIVITY_SAMPLES)
    plan = [(draws, *key, study.samples) for key in keys] + [(item, item.main, item.study.year, few) for item in others]
    jobs = [list(item.jobs(*what)) for item, *what in plan]  # type: ignore[arg-type]
    done = iter(batch.map(run_piers, [job for group in jobs for job in group], "pushovers and time histories"))
    found = [
        Case(name, year, item.intensity[:count], np.concatenate([next(done) for _ in group]), item.study.collapse_drift)
        for (item, name, year, count), group in zip(plan, jobs, strict=True)
    ]
    cases, varied = dict(zip(keys, found, strict=False)), iter(found[len(keys) :])
    main = cases[draws.main, study.year]
    before = Case(main.name, main.year, main.intensity[:few], main.runs[:few], main.collapse_drift)
    effects = [
        Effect(item.entry.name, item.change, _shifts(before, next(varied) if item.study else None)) for item in changes
    ]
    _check(study, list(cases.values()))
    return Analysis(draws, cases, effects)


def _draws(studies: list[PierFragility], batch: Batch, seed: int) -> list[Draws]:
    """For a study and its variants, from the same random numbers: a Latin hypercube of factors and intensities."""
    count, rng = studies[0].samples, np.random.default_rng([seed, 0])
    shares = (rng.permuted(np.tile(np.arange(count), (len(FACTORS) + 1, 1)), axis=1) + rng.random(count)) / count
    seeds, scores = rng.integers(2**62, size=count).tolist(), special.ndtri(shares)
    factors = [
        np.column_stack([from_normal(getattr(study, name), row) for name, row in zip(FACTORS, scores, strict=False)])
        for study in studies
    ]
    for study, rows in zip(studies, factors, strict=True):
        for extreme in (*rows.argmin(axis=0), *rows.argmax(axis=0)):
            sampled_pier(study.pier, rows[extreme])
    settings: list[dict[str, Any]] = [
        {"chlorides": study.chlorides, "pier": study.pier, "covers": study.pier.clear_cover * cover, "seed": seed}
        for study, cover in zip(studies, (rows[:, FACTORS.index("cover_factor")] for rows in factors), strict=True)
    ]
    surveys = {_bearing(study): job | {"survey": study.survey} for job, study in zip(settings, studies, strict=True)}
    surveys = {key: job for key, job in surveys.items() if job["survey"]}
    updates = dict(
        zip(surveys, batch.map(update, list(surveys.values()), "pit updates"), strict=True) if surveys else ()
    )
    motions, drawn = {}, []
    for study, rows, setting in zip(studies, factors, settings, strict=True):
        key = (study.motions if isinstance(study.motions, StochasticMotions) else None, study.intensity_period)
        if key not in motions:
            motions[key] = _motions(study, seeds, batch)
        intensity = study.intensities[0] * (study.intensities[1] / study.intensities[0]) ** shares[-1]
        shaking = [(record, level / own) for (record, own), level in zip(motions[key], intensity.tolist(), strict=True)]
        drawn.append(Draws(study, rows, intensity, shaking, sample_lives(**setting), updates.get(_bearing(study))))
    return drawn


def _bearing(study: PierFragility) -> tuple[object, ...]:
    """The inputs that bear on the pit update. Variants that share them share its result."""
    pier = study.pier
    cage = (pier.height, pier.bars.count, pier.bar_radius, pier.core_diameter, pier.hoops.spacing, pier.hoops.diameter)
    return id(study.chlorides), id(study.survey), id(study.cover_factor), pier.clear_cover, *cage


def _motions(study: PierFragility, seeds: list[int], batch: Batch) -> list[tuple[GroundMotion, float]]:
    """A record and its intensity for each sample. The user's records are taken in turn."""
    site, sources = (None, study.motions) if isinstance(study.motions, tuple) else (study.motions, tuple(seeds))
    jobs = [
        {"sources": sources[start : start + _MOTIONS_A_JOB], "site": site, "period": study.intensity_period}
        for start in range(0, len(sources), _MOTIONS_A_JOB)
    ]
    records = [item for part in batch.map(prepared, jobs, "ground motions") for item in part]
    return [records[sample % len(records)] for sample in range(len(seeds))]


def _shifts(before: Case, after: Case | None) -> list[float | None]:
    """By the cloud method, whose median moves smoothly with the inputs."""
    try:
        if after is not None:
            return [after.fit(state, "cloud").median / before.fit(state, "cloud").median - 1 for state in DAMAGE_STATES]
    except Error:
        pass
    return [None] * len(DAMAGE_STATES)


def _check(study: PierFragility, cases: list[Case]) -> None:
    doubts = []
    if unsolved := sum(case.solver_failures for case in cases):
        doubts.append(f"The solver did not finish {unsolved} runs. They count as past every damage state.")
    if study.pier.mesh != "hinge":
        doubts.append("With equal elements the damage states past yield depend on the mesh. Prefer mesh='hinge'.")
    if (aspect := study.pier.height / study.pier.diameter) < _SQUAT:
        doubts.append(
            f"The pier is only {aspect:.2g} diameters tall, and may well fail in shear, which is not modelled. "
            "Check its shear strength before relying on the curves."
        )
    if isinstance(study.motions, tuple) and len(study.motions) < _FEW_RECORDS:
        doubts.append(f"With only {len(study.motions)} records the bands understate the scatter between earthquakes.")
    medians = [curve.median for case in cases for curve in case.curves.values()]
    if any(not study.intensities[0] <= median <= study.intensities[1] for median in medians):
        doubts.append(
            "Some medians lie outside the intensities that were run, and are extrapolated. Widen intensities."
        )
    for doubt in doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
