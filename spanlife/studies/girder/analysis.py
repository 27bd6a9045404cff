"""The girder study from the frame's runs to the repairs."""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from femcore.errors import AccuracyWarning, InputError
from femcore.inputs import Array
from reliability.bayes.network import BeliefNetwork
from reliability.jobs.batch import Batch
from reliability.variables.distributions import median_of
from spanlife.studies.girder.evidence import Confirmation, Effect, confirmations, effects
from spanlife.studies.girder.forecast import Forecast, forecasts
from spanlife.studies.girder.indices import limits, step_indices
from spanlife.studies.girder.network import DAMAGE, belief_network
from spanlife.studies.girder.repairs import Relief, Restoration, reliefs, restorations
from spanlife.studies.girder.stresses import CABLE, CHECKS, LoadedBridge, Step, solve_step
from spanlife.studies.girder.study import Girder
from spanlife.studies.girder.wire import CrackedWire, cracked_wire


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """`steps` and `indices` cover the steps that stand. `collapse` is the cause at the next one, if there is one."""

    study: Girder
    steps: list[Step]
    indices: list[dict[str, float]]
    collapse: str | None
    wire: CrackedWire | None = None
    forecasts: dict[str, Forecast] = field(default_factory=dict)
    network: BeliefNetwork | None = None
    restorations: list[Restoration] = field(default_factory=list)
    reliefs: list[Relief] = field(default_factory=list)
    effects: list[Effect] = field(default_factory=list)
    confirmations: list[Confirmation] = field(default_factory=list)

    @property
    def shares(self) -> Array:
        return np.array([step.share for step in self.steps])

    @property
    def collapse_share(self) -> float | None:
        return self.study.broken_shares[len(self.steps)] if self.collapse else None

    def curve(self, check: str) -> Array:
        return np.array([found[check] for found in self.indices])

    def first_below(self, *checks: str) -> int | None:
        """The first step at which one of the checks is below the target."""
        below = np.min([self.curve(check) for check in checks], axis=0) < self.study.target_index
        return int(below.argmax()) if below.any() else None

    def crossing(self, *checks: str) -> float | None:
        """The share at which the lowest index reaches the target, on a straight line between two steps."""
        step = self.first_below(*checks)
        if not step:
            return None if step is None else 0.0
        lowest = np.min([self.curve(check) for check in checks], axis=0).clip(-30, 30)
        return float(np.interp(self.study.target_index, lowest[[step, step - 1]], self.shares[[step, step - 1]]))

    @property
    def critical(self) -> int:
        """The first step at which the girder is below the target, or else the last that stands."""
        first = self.first_below(*CHECKS)
        return len(self.steps) - 1 if first is None else first

    def governing(self, step: int) -> str:
        return min(CHECKS, key=lambda check: self.indices[step][check])

    @property
    def repaired(self) -> int:
        """The step at which the repairs are made."""
        wanted = self.study.repair_at
        return len(self.steps) - 1 if wanted is None else int(np.abs(self.shares - wanted).argmin())

    @cached_property
    def correlations(self) -> dict[str, Array]:
        """By step, the rank correlation of the cable's index with each check's: that of the share with its stress."""
        network = self.network
        return {check: network.correlation(DAMAGE, check, rank=True) for check in CHECKS} if network else {}

    @cached_property
    def reading(self) -> tuple[float, BeliefNetwork]:
        """A high reading of the governing stress at the critical step, its 90th centile, and the network after it."""
        assert self.network is not None
        node = self.governing(self.critical), self.steps[self.critical].share
        stress = float(np.quantile(self.network[node], 0.9))
        return stress, self.network.observe({node: stress})


def analyse(study: Girder, batch: Batch, seed: int) -> Analysis:
    model, steps, collapse = LoadedBridge.of(study), list[Step](), None
    for step in batch.map(solve_step, [{"model": model, "share": share} for share in study.broken_shares], "Frame"):
        if step is None or step.usual[CABLE] >= median_of(study.wire_strength):
            collapse = "the frame has no equilibrium" if step is None else "the cable is loaded past its strength"
            break
        steps.append(step)
    jobs = [{"step": step, "limits": limits(study), "area": study.area_factor} for step in steps]
    found = Analysis(study=study, steps=steps, indices=batch.map(step_indices, jobs, "Indices"), collapse=collapse)
    if not steps:
        return found
    if study.repair_at is not None and not np.isclose(found.shares, study.repair_at).any():
        raise InputError(
            f"Girder: repair_at = {study.repair_at:g}, but at {found.collapse_share:g} {collapse}. Repair it earlier.",
            "repair_at",
        )
    if (error := max(step.surface.error for step in steps)) > 0.03 * study.allowable_tension:
        message = f"A response surface misses a run of the frame by {error / 1e6:.0f} MPa. Narrow area_factor."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    wire = cracked_wire(
        np.array([step.usual[CABLE] for step in steps]),
        diameter=study.wire_diameter,
        depth=study.crack_depth,
        toughness=study.toughness,
        hydrogen=study.hydrogen,
        batch=batch,
    )
    critical, check = found.critical, found.governing(found.critical)
    weakest = found.first_below(CABLE)
    confirmed = [
        item
        for at, name in ((critical, check), (-1 if weakest is None else weakest, CABLE))
        for item in confirmations(study, steps[at], name, found.indices[at][name], batch, seed)
    ]
    moved = effects(study, check, steps[critical].share, batch)
    found = replace(found, wire=wire, effects=moved, confirmations=confirmed)
    curves = {check: found.curve(check) for check in (CABLE, *CHECKS) if np.isfinite(found.curve(check)).all()}
    if len(steps) > study.known_steps and len(curves) > 1:
        found = replace(found, forecasts=forecasts(found.shares, curves, study.known_steps, seed))
    if len(steps) < 2:
        return found
    network, at = belief_network(study, steps, seed), found.repaired
    return replace(
        found,
        network=network,
        restorations=restorations(study, steps[: at + 1], found.curve(CABLE)[: at + 1].tolist(), batch),
        reliefs=reliefs(study, steps[at], network, found.governing(at), batch),
    )
