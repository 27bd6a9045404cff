"""Tensile tests of wires cut from the cable, as three findings: sound strengths, cracked wires, and their strengths."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from femcore.inputs import Array
from spanlife.studies.main_cable.inputs.evidence import TensileTests
from spanlife.studies.main_cable.inputs.record import Source
from spanlife.studies.main_cable.life.lives import Lives
from spanlife.studies.main_cable.life.observations import Observation
from spanlife.studies.main_cable.life.places import Place
from spanlife.tables.wire_tests import Specimens

_DIAGRAM_ERROR = 0.05  # of the failure assessment diagram, in one cracked specimen's strength. Assumed
_DEPTH_BIAS = 0.1  # in the mean ln(depth), which more specimens would not remove. Assumed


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


def sample_wires(specimens: Specimens) -> list[SampleWire]:
    stages = np.array(specimens.stage)
    strengths = np.array(specimens.strength)
    cracked = np.array(specimens.cracked or [False] * len(stages))
    labels = np.unique(specimens.wire or range(len(stages)), return_inverse=True)[1]
    members = [labels == label for label in range(labels.max() + 1)]
    return [SampleWire(int(stages[of].max()), strengths[of & ~cracked], strengths[of & cracked]) for of in members]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Tests(Observation):
    """`stages` numbers, from 0, the stage of each entry of the subclass's arrays."""

    place: Place
    year: float
    stages: Array

    def losses(self, lives: Lives) -> Array:
        """The mean loss (lives, entries) of the wires that were then in each entry's stage."""
        scale = lives.loss_scale(self.place, np.array([[self.year]]))[:, 0].clip(1e-6)
        return self.place.ageing.wire.stage_losses(self.place.mapped.shares, scale)[:, self.stages]


@dataclass(frozen=True, eq=False, kw_only=True)
class SoundStrengths(_Tests):
    """Each stage's mean is lognormal about the model's, with these `variances`."""

    means: Array
    variances: Array

    measure = "strength of sound specimens"

    def _means(self, lives: Lives) -> Array:
        return lives.properties.strength_factor[:, None] * self.place.ageing.wire.mean_strength(self.losses(lives))

    @property
    def seen(self) -> float:
        return float(self.means.mean())

    def expected(self, lives: Lives) -> Array:
        return self._means(lives).mean(axis=1)

    def log_likelihood(self, lives: Lives) -> Array:
        return -(np.log(self.means / self._means(lives)) ** 2 / (2 * self.variances)).sum(axis=1)

    def best_fit(self) -> tuple[float, int]:
        return 0.0, len(self.means)

    def is_worse(self, lives: Lives) -> bool:
        """One weak stage is worse, however strong the others are."""
        scores = np.log(self.means / self._means(lives)[0]) / np.sqrt(self.variances)
        return bool(scores.sum() < 0 or scores.min() < -2)


@dataclass(frozen=True, eq=False, kw_only=True)
class CrackedWires(_Tests):
    """By stage, `cracked` of `wires` sample wires, each tested over the share `tested` of a panel's length.

    If cracks lie at random along a wire, the sample shows that share of a panel's cracked wires. If they gather in
    the same wires, as practice takes them to, it shows them all. The two readings are equally likely beforehand.
    """

    cracked: Array
    wires: Array
    tested: Array

    measure = "sample wires cracked"

    def _chances(self, lives: Lives) -> Array:
        """Of a sample wire's being cracked (2, lives, stages), by each reading."""
        proneness = self.place.ageing.wire.crack_proneness(self.losses(lives))
        share = (lives.properties.cracked_share[:, None] * proneness).clip(0, 1 - 1e-9)
        panels = np.array([self.tested, np.maximum(self.tested, 1)])[:, None]
        return (1 - (1 - share) ** (panels / self.place.development)).clip(1e-4, 1 - 1e-4)

    @property
    def seen(self) -> float:
        return float(self.cracked.sum())

    def expected(self, lives: Lives) -> Array:
        return self._chances(lives).mean(axis=0) @ self.wires

    def log_likelihood(self, lives: Lives) -> Array:
        by_reading = stats.binom.logpmf(self.cracked, self.wires, self._chances(lives)).sum(axis=2)
        return np.logaddexp(*by_reading) - np.log(2)

    def best_fit(self) -> tuple[float, int]:
        return float(stats.binom.logpmf(self.cracked, self.wires, self.cracked / self.wires).sum()), len(self.wires)


@dataclass(frozen=True, eq=False, kw_only=True)
class CrackedStrengths(_Tests):
    """For a given toughness, each cracked wire's least strength tells the depth of its crack."""

    strengths: Array

    measure = "depth of the cracks, over the model's"

    def _excess_depth(self, lives: Lives) -> tuple[Array, Array]:
        """The weighted mean of ln(depth / the model's median depth), and its variance."""
        ageing = self.place.ageing
        # Above the flow stress any crack breaks the wire, so a stronger specimen says no more than one at that stress.
        strengths = np.minimum(self.strengths, (ageing.wire.yield_stress + ageing.wire.tensile_strength) / 2)
        deep, shallow = (
            ageing.log_critical_depths(lives.properties.toughness, strengths * (1 + sign * _DIAGRAM_ERROR))
            for sign in (-1, 1)
        )
        excess = (deep + shallow) / 2 - np.log(lives.properties.depth_factor[:, None] * self.losses(lives) / 2)
        weights = 1 / (ageing.depth_scatter**2 + ((deep - shallow) / 2) ** 2)
        total = weights.sum(axis=1)
        return (weights * excess).sum(axis=1) / total, 1 / total + _DEPTH_BIAS**2

    @property
    def seen(self) -> float:
        return 1.0

    def expected(self, lives: Lives) -> Array:
        return np.exp(-self._excess_depth(lives)[0])

    def log_likelihood(self, lives: Lives) -> Array:
        excess, variance = self._excess_depth(lives)
        return -(excess**2) / (2 * variance)


def tensile_observations(tests: TensileTests, place: Place, source: Source) -> list[Observation]:
    wire = place.ageing.wire
    samples = sample_wires(tests.specimens)
    by_stage = [[sample for sample in samples if sample.stage == stage + 1] for stage in range(4)]
    label = f"the tensile tests of year {tests.year:g}"
    found: list[Observation] = []

    sound = [[sample.sound.mean() for sample in group if len(sample.sound)] for group in by_stage]
    if stages := [stage for stage in range(4) if sound[stage]]:
        found.append(
            SoundStrengths(
                source=source,
                label=f"the sound specimens in {label}",
                place=place,
                year=tests.year,
                stages=np.array(stages),
                means=np.array([np.mean(sound[stage]) for stage in stages]),
                variances=np.array([wire.stages[s].cov ** 2 / len(sound[s]) + tests.bias**2 for s in stages]),
            )
        )
    if tests.specimens.cracked is None:
        return found
    cracked = [sum(len(sample.cracked) > 0 for sample in group) for group in by_stage]
    # The model has no cracks in the zinc stages, so those count only where they contradict it.
    if stages := [stage for stage in range(4) if by_stage[stage] and (stage >= 2 or cracked[stage])]:
        found.append(
            CrackedWires(
                source=source,
                label=f"the cracked wires in {label}",
                place=place,
                year=tests.year,
                stages=np.array(stages),
                cracked=np.array([cracked[stage] for stage in stages]),
                wires=np.array([len(by_stage[stage]) for stage in stages]),
                tested=np.array([np.mean([w.specimens for w in by_stage[s]]) / wire.length_ratio for s in stages]),
            )
        )
    if with_cracks := [sample for sample in samples if len(sample.cracked)]:
        found.append(
            CrackedStrengths(
                source=source,
                label=f"the strength of cracked specimens in {label}",
                place=place,
                year=tests.year,
                stages=np.array([sample.stage - 1 for sample in with_cracks]),
                strengths=np.array([sample.cracked.min() for sample in with_cracks]),
            )
        )
    return found
