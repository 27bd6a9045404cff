"""The stay-cables study from end to end, with its checks and the effect of each assumed input."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from femcore.errors import AccuracyWarning, Error
from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.lifetime.estimator import Curve
from reliability.surfaces.surface import ResponseSurface
from solvers.frame.pose import Pose
from solvers.stays.kernels import REACH, redistribute
from spanlife.studies.stay_cables.model import Forces, Life, StayModel, force_job, frame_forces, stay_model, train_load
from spanlife.studies.stay_cables.sampling import Sampled, sample_lives
from spanlife.studies.stay_cables.schedule import TWINS, Replacement, first_years_below, replacements
from spanlife.studies.stay_cables.study import StayCables
from spanlife.study.describe import with_value
from spanlife.study.variants import Variant, variants

ANY, SPREADING = -2, -1  # the columns after the stays'


@dataclass(frozen=True)
class LognormalFit:
    """With the mean and variance of the strengths (N) above zero. `distance` is the largest gap between the CDFs."""

    median: float
    sigma: float
    distance: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    study: StayCables
    forces: Forces
    cracks: ResponseSurface | None
    model: StayModel
    sampled: Sampled

    @property
    def curve(self) -> Curve:
        return getattr(self.sampled, self.study.target.period)

    @cached_property
    def index(self) -> Array:
        """(years, stays + 2), for the target's period."""
        return self.curve.index

    @cached_property
    def firsts(self) -> list[int | None]:
        return first_years_below(self.index, self.study.target.index)

    @cached_property
    def first(self) -> int | None:
        """The first year in which some stay is below the target."""
        return min((year for year in self.firsts[:ANY] if year is not None), default=None)

    @property
    def year(self) -> int:
        return self.study.years if self.first is None else self.first

    @cached_property
    def worst(self) -> int:
        """The column of the least safe stay in that year; of twins, the first."""
        index = self.index[self.year, :ANY]
        if index.min() > REACH:
            return int((self.sampled.strengths[-1].mean(axis=0) / self.forces.stresses[[0, 1, 3]].sum(axis=0)).argmin())
        return int(
            ((index < index.min() + TWINS) & ((index < self.study.target.index) | (self.first is None))).argmax()
        )

    @cached_property
    def schedule(self) -> list[Replacement]:
        return replacements(self.index[:, :ANY], self.study.target.index)

    @cached_property
    def lives(self) -> dict[str, Life]:
        """The life with every variable at its median, and a typical one in which the least safe stay fails."""
        points = {"median life": np.zeros(self.study._space.dim)}
        if (failing := self.sampled.failure_points[-1, self.worst]).any():
            points["a life that fails"] = failing
        return {name: self.model.life(point, self.study.years) for name, point in points.items()}

    def strengths(self, year: int, column: int) -> Array:
        """The plain samples of one stay's strength, in N."""
        return self.sampled.strengths[year, :, column].astype(float) * self.study.bridge.stay_areas[column]

    def fit(self, year: int, column: int) -> LognormalFit | None:
        found = self.strengths(year, column)
        found = found[found > 0]
        if len(found) < 20 or (sigma := np.sqrt(np.log1p(found.var() / found.mean() ** 2))) < 1e-9:
            return None
        median = found.mean() * np.exp(-(sigma**2) / 2)
        distance = stats.ks_1samp(found, stats.lognorm(sigma, scale=median).cdf, method="asymp").statistic
        return LognormalFit(float(median), float(sigma), float(distance))

    @cached_property
    def loaded(self) -> Pose:
        """The intact bridge under the median trains, where they are worst for the least safe stay."""
        bridge, train = self.study.bridge, self.study.train
        low, high = np.clip(
            self.forces.positions[self.worst] + np.array([-0.5, 0.5]) * train.length, 0, sum(bridge.spans)
        )
        return bridge.solve(traffic=train_load(train), loaded=(low, high)) if high > low else bridge.solve()

    @cached_property
    def train_error(self) -> float:
        """The influence line against the nonlinear frame, as a share of the stay's force."""
        stress = (self.study.bridge.stay_forces(self.loaded) / self.study.bridge.stay_areas)[self.worst]
        return float(abs(self.forces.stresses[:2, self.worst].sum() / stress - 1))

    @cached_property
    def shedding_error(self) -> float:
        """Linear redistribution against the nonlinear frame, with half of the least safe stay lost."""
        return self._error_on_losing(0.5)

    @cached_property
    def break_error(self) -> float | None:
        """The same with all of that stay lost; None if the bridge does not then stand."""
        try:
            return self._error_on_losing(1.0)
        except Error:
            return None

    def _error_on_losing(self, share: float) -> float:
        bridge, arrays = self.study.bridge, self.model.arrays
        lost, stresses = share * (np.arange(len(arrays.coupling)) == self.worst), arrays.stresses.copy()
        solved = bridge.stay_forces(bridge.solve(area_factors={self.worst + 1: 1 - share})) / bridge.stay_areas
        redistribute(arrays.stresses, arrays.coupling, lost, stresses)
        return float(np.abs((1 - lost) * stresses[0] - solved).max() / max(solved.max(), arrays.stresses[0].max()))

    def distance(self, model: StayModel) -> float | None:
        """How far out, towards the lives that fail, some stay first fails by `year`. It moves as that index does."""
        point = self.sampled.failure_points[self.year, ANY]

        def fails(reach: float) -> bool:
            return model.life(reach * point / np.linalg.norm(point), self.year).levels[:, ANY].min() < 1

        low, high = -6.0, 14.0
        if np.linalg.norm(point) < 0.3 or fails(low) or not fails(high):
            return None
        for _ in range(12):
            low, high = (low, (low + high) / 2) if fails((low + high) / 2) else ((low + high) / 2, high)
        return high

    def shift(self, model: StayModel) -> float | None:
        before, after = self._distance, self.distance(model)
        return None if before is None or after is None else after - before

    @cached_property
    def _distance(self) -> float | None:
        return self.distance(self.model)

    @cached_property
    def step_error(self) -> float | None:
        """The index's change with twice the time steps and twice the groups of wires."""
        return self.shift(stay_model(self.study, self.forces, self.cracks, fineness=2))


@dataclass(frozen=True)
class Effect:
    name: str
    change: str
    index_change: float | None


def analyse(study: StayCables, batch: Batch, seed: int) -> Analysis:
    from spanlife.studies.cracks import crack_surface

    (forces,) = batch.map(frame_forces, [force_job(study)], "Bridge frame")
    cracks = crack_surface(batch) if study.wire.stress_intensity == "3d" else None
    model = stay_model(study, forces, cracks)
    sampled = sample_lives(model, seed, batch)
    analysis = Analysis(study=study, forces=forces, cracks=cracks, model=model, sampled=sampled)
    near = np.where(analysis.index < study.target.index + 1, sampled.errors(analysis.curve), 0).max()
    for size, limit, message in (
        (near, 0.15, "Indices near the target have a standard error of up to {:.2f}. Raise samples."),
        (abs(analysis.step_error or 0), 0.2, "Finer steps and groups of wires move the index by {:.2f}."),
        (analysis.train_error, 0.05, "The frame is not linear under the trains: a stay's force is {:.0%} off."),
        (analysis.shedding_error, 0.05, "The frame is not linear when a stay weakens: forces are {:.0%} off."),
        (analysis.break_error or 0, 0.05, "The frame is not linear when a stay breaks: forces are {:.0%} off."),
    ):
        if size > limit:
            warnings.warn(message.format(size), AccuracyWarning, stacklevel=2)
    if analysis.break_error is None:
        message = f"The bridge does not stand without stay {analysis.worst + 1}. Judge it by the index of any stay."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return analysis


def _varied(study: StayCables, variant: Variant[StayCables]) -> tuple[str, StayCables | None]:
    """The stress factor is a base just above 1, so it is its logarithm that varies. The target moves no index."""
    entry = variant.entry
    if entry.name == "corrosion.stress_factor":
        way, power = ("up", 1.1) if entry.value < 1.01 else ("down", 0.9)
        return f"its logarithm {way} 10 %", with_value(study, entry.path, entry.value**power)
    return variant.change, None if entry.path[0] == "target" else variant.study


def _forces_if_any(**job: Any) -> Forces | None:
    """A varied bridge that cannot stand leaves a gap in the table, and does not stop the study."""
    try:
        return frame_forces(**job)
    except Error:
        return None


def effects(analysis: Analysis, batch: Batch) -> list[Effect]:
    """How each assumed input moves the index of any stay's failure by the analysis's year."""
    study = analysis.study
    varied = {variant.entry.name: _varied(study, variant) for variant in variants(study)}
    jobs = {name: force_job(other) for name, (_, other) in varied.items() if other is not None}
    jobs = {name: job for name, job in jobs.items() if job != force_job(study)}
    solved = dict(zip(jobs, batch.map(_forces_if_any, list(jobs.values()), "Assumed inputs"), strict=True))
    found = []
    for name, (change, other) in varied.items():
        if other is None or (forces := solved.get(name, analysis.forces)) is None:
            found.append(Effect(name, "not varied", None))
        else:
            found.append(Effect(name, change, analysis.shift(stay_model(other, forces, analysis.cracks))))
    return sorted(found, key=lambda effect: 1 if effect.index_change is None else -abs(effect.index_change))
