"""Tensile tests of wires cut from the cable, as evidence."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import InstanceOf
from scipy import special, stats

from femcore.inputs import Array, Unit, checked
from spanlife.studies.main_cable.evidence import Evidence, PanelLives
from spanlife.studies.main_cable.inputs import Age
from spanlife.tables.wire_tests import Specimens


@dataclass(frozen=True, eq=False)
class SampleWire:
    """A wire's worst `stage`, and the strengths of its `sound` and of its `cracked` specimens."""

    stage: int
    sound: Array
    cracked: Array

    @property
    def specimens(self) -> int:
        return len(self.sound) + len(self.cracked)

    def least_strength(self, length_ratio: float) -> float | None:
        """The probable minimum over a panel of `length_ratio` test lengths; None if one specimen cannot tell."""
        if len(self.cracked):
            return float(self.cracked.min())
        if len(self.sound) < 2:
            return None
        return float(self.sound.mean() + special.ndtri(min(1 / length_ratio, 0.5)) * self.sound.std(ddof=1))


@checked
class TensileTests(Evidence):
    """`specimens` cut in `year`. Sound ones inform the mean strength; the number of cracked wires, the cracked share.

    `bias` is the relative error of a stage's mean that more specimens would not remove, as they come from few wedges.
    """

    _: KW_ONLY
    year: Age
    specimens: InstanceOf[Specimens]
    bias: Annotated[float, Unit("", 0.001, 0.3)] = 0.02
    panel: str | None = None

    @cached_property
    def wires(self) -> list[SampleWire]:
        data = self.specimens
        stages, strengths = np.array(data.stage), np.array(data.strength)
        cracked = np.array(data.cracked or [False] * len(stages))
        labels = np.unique(data.wire or range(len(stages)), return_inverse=True)[1]
        members = [labels == label for label in range(labels.max() + 1)]
        return [SampleWire(int(stages[of].max()), strengths[of & ~cracked], strengths[of & cracked]) for of in members]

    @cached_property
    def _means(self) -> dict[int, tuple[float, int]]:
        """By stage: the mean of its wires' mean sound strengths, and the number of those wires."""
        found: dict[int, list[float]] = {}
        for wire in self.wires:
            if len(wire.sound):
                found.setdefault(wire.stage, []).append(wire.sound.mean())
        return {stage: (float(np.mean(means)), len(means)) for stage, means in found.items()}

    @cached_property
    def _cracks(self) -> dict[int, tuple[int, int, float]]:
        """By stage: the cracked wires, all wires, and their mean number of specimens."""
        groups = {stage: [wire for wire in self.wires if wire.stage == stage] for stage in (3, 4)}
        return {
            stage: (sum(len(w.cracked) > 0 for w in wires), len(wires), float(np.mean([w.specimens for w in wires])))
            for stage, wires in groups.items()
            if wires and self.specimens.cracked is not None
        }

    def log_likelihood(self, lives: PanelLives) -> Array:
        """Up to a constant, so that a perfect fit of the means gives zero."""
        wire, properties = lives.cable.wire, lives.properties
        losses = wire.stage_losses(lives.cable.shares, lives.loss_scale(self.year))
        total = np.zeros(len(losses))
        for stage, (mean, count) in self._means.items():
            expected = properties.strength_factor * wire.mean_strength(losses[:, stage - 1])
            total -= np.log(mean / expected) ** 2 / (2 * (wire.stages[stage - 1].cov ** 2 / count + self.bias**2))
        for stage, (cracked, count, specimens) in self._cracks.items():
            share = (properties.cracked_share * wire.crack_proneness(losses[:, stage - 1])).clip(0, 1 - 1e-9)
            chance = 1 - (1 - share) ** (specimens / wire.length_ratio / lives.development)
            total += stats.binom.logpmf(cracked, count, chance.clip(1e-4, 1 - 1e-4))
        return total

    def best_fit(self) -> tuple[float, int]:
        best = sum(stats.binom.logpmf(cracked, count, cracked / count) for cracked, count, _ in self._cracks.values())
        return float(best), len(self._means) + len(self._cracks)
