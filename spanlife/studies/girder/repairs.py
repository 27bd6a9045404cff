"""The inverse analyses: what it takes to restore the cable to an index, and what relieving the girder gains."""

import contextlib
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from femcore.errors import AccuracyWarning, ConvergenceError, InputError
from reliability.bayes.network import BeliefNetwork
from reliability.jobs.batch import Batch
from spanlife.studies.girder.indices import Limit, limits, step_indices
from spanlife.studies.girder.network import DAMAGE
from spanlife.studies.girder.stresses import CABLE, CHECKS, LoadedBridge, Step, solve_step
from spanlife.studies.girder.study import Girder

_CLOSE = 0.004  # in the index


@dataclass(frozen=True, eq=False, kw_only=True)
class Restoration:
    """Replacing `wires` in each cable leaves the state `step`. It is not `reached` if even whole cables fall short."""

    wanted: float
    reached: bool
    wires: int
    step: Step
    indices: dict[str, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Relief:
    """Every girder stress less the share `cut`, with the network's view of one check.

    `damage` is the mean broken share after that action, and `correlation` that between the share and the stress.
    `damage_if_measured` is the mean share had the lower stress been observed instead; None if it never could be.
    """

    cut: float
    indices: dict[str, float]
    damage: float
    correlation: float
    damage_if_measured: float | None


def restorations(study: Girder, steps: list[Step], cable: list[float], batch: Batch) -> list[Restoration]:
    """From the last of the `steps`, whose `cable` indices are given."""
    shared = {"model": LoadedBridge.of(study), "steps": steps, "cable": cable, "area": study.area_factor}
    jobs = [
        {"wanted": wanted, "wires": study.wires, "limits": limits(study), **shared} for wanted in study.restored_indices
    ]
    return batch.map(_restore, jobs, "Restoring the cable")


def _restore(
    wanted: float,
    wires: int,
    model: LoadedBridge,
    steps: list[Step],
    cable: list[float],
    limits: list[Limit],
    area: Any,
) -> Restoration:
    step = steps[-1] if cable[-1] >= wanted else steps[0]
    if cable[-1] < wanted < cable[0]:
        known = {item.share: value for item, value in zip(steps, cable, strict=True)}
        for _ in range(20):
            trial = solve_step(model, _next_share(known, wanted))
            if trial is None:
                raise ConvergenceError("The frame has no equilibrium between two steps that have. Check the bridge.")
            step, known[trial.share] = trial, step_indices(trial, limits[:1], area)[CABLE]
            if abs(known[step.share] - wanted) < _CLOSE:
                break
        else:
            raise ConvergenceError(f"No broken share gave the cable an index of {wanted:g}. Add more broken_shares.")
    return Restoration(
        wanted=wanted,
        reached=cable[0] >= wanted,
        wires=math.ceil(round(wires * (steps[-1].share - step.share), 6)),
        step=step,
        indices=step_indices(step, limits, area),
    )


def _next_share(known: dict[float, float], wanted: float) -> float:
    """Interpolate between the shares on either side of the wanted index; halve the gap if one has no finite index."""
    low = max(share for share, value in known.items() if value > wanted)
    high = min(share for share in known if share > low)
    if not np.isfinite([known[low], known[high]]).all():
        return (low + high) / 2
    shares, values = np.array(sorted(item for item in known.items() if np.isfinite(item[1]))).T
    roots = PchipInterpolator(shares, values).solve(wanted, extrapolate=False)
    return float(roots[np.abs(roots - (low + high) / 2).argmin()])


def foreseen_stress(network: BeliefNetwork, at: float, check: str, share: float) -> float | None:
    """The network's median stress once the broken share at the step `at` is set; None if that is beyond its reach."""
    with contextlib.suppress(InputError, AccuracyWarning), warnings.catch_warnings():
        warnings.simplefilter("error", AccuracyWarning)
        return float(np.median(network.intervene({(DAMAGE, at): share})[check, at]))
    return None


def reliefs(study: Girder, step: Step, network: BeliefNetwork, check: str, batch: Batch) -> list[Relief]:
    """With no cut first, then with each of the study's."""
    cuts, damage, stress = (0.0, *study.stress_cuts), (DAMAGE, step.share), (check, step.share)
    jobs = [{"step": step, "limits": limits(study, cut), "area": study.area_factor} for cut in cuts]
    found = []
    for cut, indices in zip(cuts, batch.map(step_indices, jobs, "Relieving the girder"), strict=True):
        after = network.intervene({(name, step.share): lambda s, cut=cut: (1 - cut) * s for name in CHECKS})
        measured = None
        with contextlib.suppress(InputError):
            measured = float(network.observe({stress: float(np.median(after[stress]))})[damage].mean())
        found.append(
            Relief(
                cut=cut,
                indices=indices,
                damage=float(after[damage].mean()),
                correlation=after.correlation(damage, stress),
                damage_if_measured=measured,
            )
        )
    return found
