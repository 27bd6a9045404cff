"""What drives one year's index, what measuring would do to it, and how much each assumed input moves it.

All three take that year alone, which costs a small part of a forecast.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from reliability.jobs.batch import Batch
from reliability.lifetime.estimator import LARGEST_SHOWN
from reliability.lifetime.nearby import Baseline, baseline, index_change
from reliability.variables.distributions import from_normal, is_random
from spanlife.studies.main_cable.analysis.forecast import Forecast, Sampling
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.life.cables import BAND
from spanlife.studies.main_cable.life.model import MODEL_ERROR, CableLife
from spanlife.study.describe import Entry
from spanlife.study.variants import Variant, variants
from spanlife.tables.inspection import InspectionMap

_PRECISION = 0.035
_MOST_SAMPLES = 2500
_WORTH_MEASURING = 0.02  # of the risk
_MOST_MEASURED = 4
_BESIDE_THE_INDEX = ("costs", "least_safety_factor", "opening", "target")
_LEFT_OUT = {"evidence": (), "history": (), "plans": (), "uninspected": None}


@dataclass(frozen=True)
class Gain:
    """The change in the index if a measurement found a variable at its median, or at its unfavourable 5 % point."""

    variable: str
    confirmed: float
    unfavourable: float


@dataclass(frozen=True, eq=False)
class Focus:
    """A `life` in one `year`, with its `index` and the `shifts` of its variables among the failures."""

    life: CableLife
    year: int
    sampling: Sampling
    index: float
    shifts: dict[str, float]
    baseline: Baseline

    @property
    def drivers(self) -> dict[str, float]:
        """Each variable's share of the risk: its squared shift, over the sum of those."""
        total = sum(shift**2 for shift in self.shifts.values()) or 1.0
        ranked = sorted(self.shifts.items(), key=lambda item: -abs(item[1]))
        return {name: float(shift**2 / total) for name, shift in ranked}


def focus(life: CableLife, year: int, sampling: Sampling, unused: Sequence[str]) -> Focus:
    """`sampling` has the guide and the draws of the life's forecast. The `unused` variables have no part in it."""
    sampling = replace(sampling, years=np.array([float(year)]), precision=_PRECISION)
    assert sampling.draws is not None
    lifetime = replace(sampling, most=len(sampling.draws.points) + _MOST_SAMPLES).assess(life)
    if lifetime.cumulative.index[0] > LARGEST_SHOWN:
        # The forecast kept few of the failures of so safe a year.
        lifetime = replace(sampling, most=_MOST_SAMPLES, draws=None).assess(life)
    moves = lifetime.failure_points[0] - lifetime.weights @ lifetime.points
    shifts = {name: move for name, move in zip(life.space.names, moves, strict=True) if name not in unused}
    draws = lifetime.draws
    shifts |= life.hidden_coordinates(draws.points, special.softmax(draws.log_weights), year)
    return Focus(
        life=life,
        year=year,
        sampling=replace(sampling, most=_MOST_SAMPLES, guide=lifetime.guide, draws=None),
        index=float(lifetime.cumulative.index[0]),
        shifts=shifts,
        baseline=baseline(life, year, draws, sampling.seed),
    )


def _change(life: CableLife, base: Focus, is_near: bool) -> float:
    """How much another life's index differs. One that has other variables is searched afresh."""
    is_alike = life.space.names == base.life.space.names
    if is_near and is_alike and (change := index_change(life, base.baseline)) is not None:
        return change
    sampling = base.sampling if is_alike else replace(base.sampling, guide=None)
    return float(sampling.assess(life).cumulative.index[0]) - base.index


def index_changes(lives: Sequence[tuple[CableLife, Focus]], batch: Batch) -> list[float]:
    return batch.map(_change, [{"life": life, "base": base, "is_near": True} for life, base in lives], "Sensitivity")


def measuring_gains(base: Focus, forecast: Forecast, batch: Batch) -> list[Gain]:
    """Of the largest drivers, largest gain first. A variable's unfavourable side is that on which the failures lie."""
    bands = dict(forecast.variables)
    if is_random(base.life.model_error):
        bands[MODEL_ERROR] = from_normal(base.life.model_error, special.ndtri(BAND))
    names = [name for name, share in base.drivers.items() if name in bands and share >= _WORTH_MEASURING]
    names = names[:_MOST_MEASURED]
    found = [(name, bands[name][point]) for name in names for point in (1, 2 if base.shifts[name] > 0 else 0)]
    jobs = [{"life": base.life.knowing(name, float(value)), "base": base, "is_near": False} for name, value in found]
    changes = np.reshape(batch.map(_change, jobs, "Measuring"), (-1, 2))
    gains = [Gain(name, *map(float, pair)) for name, pair in zip(names, changes, strict=True)]
    return sorted(gains, key=lambda gain: -gain.confirmed)


def cable_variants(deck: CableDeck) -> list[Variant[CableDeck]]:
    def moves_no_index(entry: Entry) -> bool:
        return entry.path[0] in _BESIDE_THE_INDEX or str(entry.path[-1]).endswith("cost")

    found = variants(deck, _trials)
    return [Variant(item.entry, "moves no index", None) if moves_no_index(item.entry) else item for item in found]


def _trials(entry: Entry) -> dict[str, Any]:
    """The variants of what is neither a number nor a distribution."""
    if entry.name in _LEFT_OUT:
        return {"left out": _LEFT_OUT[entry.name]}
    if entry.name == "wire.stages":
        return {"losses up 10 %": tuple(replace(stage, loss=1.1 * stage.loss) for stage in entry.value)}
    if isinstance(entry.value, InspectionMap) and not entry.value.broken:
        shares = np.array(list(entry.value.shares.values()))
        moving = 0.1 * shares[:3]
        worse = shares - np.append(moving, 0) + np.append(0, moving)
        counts = {stage: round(1000 * share) for stage, share in enumerate(worse, 1)}
        return {"a tenth of the wires one stage worse": InspectionMap(counts=counts)}  # type: ignore[arg-type]
    return {}


def plan_of(variant: Variant[CableDeck]) -> int | None:
    """The number of the plan that a variant changes, if it changes one."""
    path = variant.entry.path
    if path[0] != "plans":
        return None
    return int(path[1]) if len(path) > 1 else 0
