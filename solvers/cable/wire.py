"""A bridge wire, and its strength at each stage of corrosion."""

import math
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, InstanceOf
from scipy import optimize

from femcore.errors import InputError
from femcore.inputs import Array, Modulus, SteelStress, Unit, checked

STAGES = (1, 2, 3, 4)
TIAN_LOSSES = np.array([0.12, 0.18, 0.38, 0.69]) / 5.25  # of each stage, over the diameter (Tian et al. 2021, Table 1)
Strain = Annotated[float, Unit("", 0.002, 0.2)]


def weibull_by_moments(mean: float, sd: float) -> tuple[float, float]:
    """Shape k and scale u, from CoV² = Γ(1 + 2/k) / Γ(1 + 1/k)² - 1."""
    wanted = math.log1p((sd / mean) ** 2)
    shape = optimize.brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - wanted, 0.05, 1e6)
    return shape, mean / math.gamma(1 + 1 / shape)


def hardening_stress(strain: Array, modulus: float, yield_stress: float, strength: float, rupture: float) -> Array:
    """Tian et al. 2021, eq 3: σe + E x / (1 + C x) at a strain x past yield, up to (rupture, strength)."""
    if modulus * rupture <= strength:
        return modulus * strain
    past = np.maximum(strain - yield_stress / modulus, 0)
    bend = (modulus * rupture - strength) / ((strength - yield_stress) * (rupture - yield_stress / modulus))
    return np.minimum(modulus * strain, yield_stress) + modulus * past / (1 + bend * past)


@checked
class Stage:
    """Tests on wires of one corrosion stage.

    Parameters
    ----------
    loss : float, m
        The mean loss of diameter. It is 0 where only zinc has gone, or where none was measured.
    strength : float, Pa
        The mean strength, over the new wire's area.
    cov : float
        The strength's coefficient of variation.
    yield_stress : float, Pa, optional
        The mean yield or proof stress.
    """

    _: KW_ONLY
    loss: Annotated[float, Unit("m", 0, 5e-3)]
    strength: SteelStress
    cov: Annotated[float, Unit("", 0.002, 0.3)]
    yield_stress: SteelStress | None = None

    def __post_init__(self) -> None:
        if 0 < self.loss < 1e-6:
            raise InputError(f"Stage: loss = {self.loss:g} m is under 1 µm. Check its unit, or write 0.", "loss")
        if (self.yield_stress or 0) >= self.strength:
            raise InputError(
                f"Stage: yield_stress = {self.yield_stress:g} Pa must be below the strength.", "yield_stress"
            )


@checked
class Wire:
    """`stages` are corrosion stages 1 to 4. `yield_stress` is the steel's own, at a crack.

    A wire between two bands is `length_ratio` test lengths long, and weaker by length_ratio^(-1/weibull_shape)
    (Tian et al. 2021, eq 5). `bending` is the residual bending stress that opens a crack. `rupture_strain` is
    its (mean, sd), which only force-strain curves and the limited-ductility model need.
    """

    _: KW_ONLY
    diameter: Annotated[float, Unit("m", 1e-3, 0.02)]
    stages: tuple[InstanceOf[Stage], ...]
    yield_stress: SteelStress
    length_ratio: Annotated[float, Unit("", 1, 1e5)]
    weibull_shape: Annotated[float, Unit("", 3, 1000)]
    youngs_modulus: Modulus = 200e9
    bending: Annotated[float, Unit("Pa", 0, 2e9)] = 0.0
    rupture_strain: tuple[Strain, Annotated[float, Field(gt=0, lt=0.2)]] | None = None

    def __post_init__(self) -> None:
        if len(self.stages) != len(STAGES):
            raise InputError(
                f"Wire: stages holds {len(self.stages)}; give corrosion stages 1 to 4, in order.", "stages"
            )
        zinc_loss = max(stage.loss for stage in self.stages[:2])
        if self.stages[3].loss < zinc_loss:
            raise InputError(
                f"Wire: stage 4 has lost {self.stages[3].loss:g} m, and a zinc stage {zinc_loss:g} m. The loss must "
                "grow: give stages 1 to 4, in order.",
                "stages",
            )
        if self.band_edges[-1] >= self.diameter / 2:
            raise InputError(f"Wire: stage 4 has lost {self.losses[-1]:g} of {self.diameter:g} m. Check it.", "stages")
        if self.yield_stress >= self.tensile_strength:
            limit = f"the strength of stage 1, {self.tensile_strength:g} Pa"
            raise InputError(f"Wire: yield_stress = {self.yield_stress:g} Pa must be below {limit}.", "yield_stress")
        if 0 < self.bending < 1e5:
            raise InputError(f"Wire: bending = {self.bending:g} Pa; did you mean {self.bending:g} * MPa?", "bending")

    @property
    def area(self) -> float:
        return np.pi * self.diameter**2 / 4

    @property
    def tensile_strength(self) -> float:
        return self.stages[0].strength

    @property
    def length_factor(self) -> float:
        return float(self.length_ratio ** (-1 / self.weibull_shape))

    @cached_property
    def losses(self) -> Array:
        """The loss (m) that stands for each stage, strictly rising, so that a growing loss moves through the stages.

        A stage with no loss, or none less than the next one's, is placed below the next in Tian's proportions.
        """
        losses = np.array([stage.loss for stage in self.stages])
        losses[3] = losses.max() or TIAN_LOSSES[3] * self.diameter
        for stage in (2, 1, 0):
            if not 0 < losses[stage] < losses[stage + 1]:
                losses[stage] = losses[stage + 1] * TIAN_LOSSES[stage] / TIAN_LOSSES[stage + 1]
        return losses

    @cached_property
    def strengths(self) -> Array:
        """The stages' strengths (Pa), with those that rise averaged: corrosion makes no wire stronger."""
        return optimize.isotonic_regression([stage.strength for stage in self.stages], increasing=False).x

    @property
    def band_edges(self) -> Array:
        """The five losses that bound the stages: zero, midway between the stage means, and as far past the last."""
        middles = (self.losses[1:] + self.losses[:-1]) / 2
        return np.array([0, *middles, 2 * self.losses[-1] - middles[-1]])

    @property
    def rupture_weibull(self) -> tuple[float, float]:
        if self.rupture_strain is None:
            raise InputError("The Wire has no rupture_strain. Give its (mean, sd), as in (0.0189, 0.0039).")
        return weibull_by_moments(*self.rupture_strain)

    def stage_yield(self, stage: int) -> float:
        """As tested, or else the steel's yield stress reduced in step with the strength."""
        if stage not in STAGES:
            raise InputError(f"stage = {stage!r}; it must be 1, 2, 3 or 4.", "stage")
        tested = self.stages[stage - 1]
        return tested.yield_stress or self.yield_stress * tested.strength / self.tensile_strength

    def stress(self, strain: ArrayLike, *, stage: int) -> Array:
        """Of a test length with a stage's mean properties (Tian et al. 2021, eq 3); zero past rupture."""
        at, yield_stress, _ = np.asarray(strain, dtype=float), self.stage_yield(stage), self.rupture_weibull
        if not (at >= 0).all() or self.rupture_strain is None:
            raise InputError("Wire.stress: every strain must be 0 or more.", "strain")
        strength, rupture = self.stages[stage - 1].strength, self.rupture_strain[0]
        return hardening_stress(at, self.youngs_modulus, yield_stress, strength, rupture) * (at <= rupture)

    def mean_strength(self, loss: Array) -> Array:
        """Of an uncracked test length, in straight lines through the stages. For Tian's wire this is their eq 2."""
        losses = self.losses
        strengths = self.strengths
        slopes = np.diff(strengths) / np.diff(losses)
        # A new wire is stronger than stage 1 only if that stage was measured to have lost something.
        first = slopes[0] if losses[0] == self.stages[0].loss else 0.0
        # Past the tests a wire loses strength at least in step with its diameter.
        last = min(slopes[-1], -strengths[-1] / (self.diameter - losses[-1]))
        beyond = first * np.minimum(loss - losses[0], 0) + last * np.maximum(loss - losses[-1], 0)
        return np.maximum(np.interp(loss, losses, strengths) + beyond, 1e-3 * strengths[0])

    def strength_cov(self, loss: Array) -> Array:
        return np.interp(loss, self.losses, [stage.cov for stage in self.stages])

    def crack_proneness(self, loss: Array) -> Array:
        """The cracked share over that of stage 4: none up to the mean of stage 2, and a tenth at that of stage 3."""
        return np.interp(loss, self.losses[1:], [0, 0.1, 1])

    def stage_shares(self, mapped: Array, scale: Array) -> Array:
        """Shares (..., 4) once every loss has grown by `scale` from a map with shares `mapped`, even within a band."""
        cumulative = np.concatenate([[0], np.cumsum(mapped)])
        with np.errstate(divide="ignore"):
            below = np.interp(self.band_edges[1:-1] / scale[..., None], self.band_edges, cumulative)
        return np.diff(below, prepend=0, append=1).clip(0)

    def stage_losses(self, mapped: Array, scale: Array) -> Array:
        """The mean loss (lives, 4) of the wires in each stage; for an empty stage, that of its tests."""
        fine = np.interp(np.linspace(0, 4, 801), np.arange(5), self.band_edges)
        moments = np.append(0, np.cumsum(np.repeat(mapped, 200) / 200 * (fine[1:] + fine[:-1]) / 2))
        below = np.interp(self.band_edges[1:-1] / scale[:, None], fine, moments)
        total = scale[:, None] * np.diff(below, prepend=0, append=moments[-1])
        return (total + 1e-3 * self.losses) / (self.stage_shares(mapped, scale) + 1e-3)
