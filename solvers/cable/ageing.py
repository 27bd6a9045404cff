"""The strength of a corroding, cracking cable in each year, for many sets of its uncertain properties at once."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np

from femcore.inputs import Array, Unit, checked
from solvers.cable.cracks import LOG_INTENSITIES, CrackFactors, growth_time, log_critical_depths, toughness_needed
from solvers.cable.wire import Wire
from solvers.hydrogen.cracking import CrackGrowth

if TYPE_CHECKING:
    from solvers.cable.kernels import BundleTables

SECONDS_A_YEAR = 365.25 * 86_400
_GROUPS_PER_STAGE = 6


@checked
class Dehumidify:
    """From `year` on, further loss is multiplied by `loss_factor` and the hydrogen content by `hydrogen_factor`."""

    _: KW_ONLY
    year: Annotated[float, Unit("years", 0, 500)]
    loss_factor: Annotated[float, Unit("", 0, 1)] = 0.1
    hydrogen_factor: Annotated[float, Unit("", 0, 1)] = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Properties:
    """What all the wires of a panel share for life, each of shape (lives,). Stresses are over the new cable's area."""

    exponent: Array
    loss_factor: Array
    cracked_share: Array
    depth_factor: Array
    toughness: Array
    hydrogen: Array
    strength_factor: Array
    dead_stress: Array


@dataclass(frozen=True, eq=False)
class Condition:
    """By (life, year): `strength` (zero once the wires run away), the wires' `peak_stress`, the share `broken`."""

    strength: Array
    peak_stress: Array
    broken: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeingCable:
    """A panel whose stage `shares` (4,) were mapped in `map_year`. Losses grow as (year / map_year)^exponent.

    `stress` and `toughness` are typical values, at which the time for a crack to run is worked out.
    """

    wire: Wire
    shares: Array
    map_year: float
    factors: CrackFactors
    growth: CrackGrowth
    depth_scatter: float
    stress: float
    toughness: float
    drying: Dehumidify | None = None

    def loss_scale(self, properties: Properties, years: Array) -> Array:
        """Each wire's loss in `years` (lives, t) over its mapped loss."""

        def undried(at: Array) -> Array:
            return properties.loss_factor[:, None] * (np.maximum(at, 0) / self.map_year) ** properties.exponent[:, None]

        if self.drying is None:
            return undried(years)
        before = undried(np.minimum(years, self.drying.year))
        return before + self.drying.loss_factor * (undried(years) - before)

    def running_years(self, content: Array) -> Array:
        """The time for a crack to run from the threshold to fracture."""
        contents, seconds = self._running_times
        return np.interp(content, contents, seconds) / SECONDS_A_YEAR

    def condition(self, properties: Properties, years: Array) -> Condition:
        """The bundle in `years` (lives, t), which rise along each row."""
        from solvers.cable.kernels import Lives, bundle_lives

        start, dryness = (self.drying.year, self.drying.hydrogen_factor) if self.drying else (np.inf, 1.0)
        contents = properties.hydrogen[:, None] * [1, dryness]
        thresholds, lags, is_dry = self.growth.threshold(contents), self.running_years(contents), years > start
        drying_year = np.full((len(years), 1), start if self.drying else 0.0)
        lives = Lives(
            scale=self.loss_scale(properties, years),
            charged_scale=self.loss_scale(properties, years - np.where(is_dry, lags[:, 1:], lags[:, :1])),
            is_dry=is_dry,
            drying_scale=self.loss_scale(properties, drying_year - lags[:, :1])[:, 0],
            dead_stress=properties.dead_stress,
            strength_factor=properties.strength_factor,
            cracked_share=properties.cracked_share,
            depth_factor=properties.depth_factor,
            toughness_row=_row(properties.toughness),
            threshold_rows=np.where(np.isfinite(thresholds), _row(thresholds), -1.0),
        )
        return Condition(*bundle_lives(self._tables, Lives(*map(np.ascontiguousarray, lives))))

    @cached_property
    def _running_times(self) -> tuple[Array, Array]:
        contents = self.growth.least_content * np.geomspace(1.001, 100, 60)
        times = growth_time(
            self.wire, self.factors, self.growth, stress=self.stress, toughness=self.toughness, content=contents
        )
        return contents, times

    @cached_property
    def _tables(self) -> "BundleTables":
        from solvers.cable.kernels import BundleTables

        wire, edges = self.wire, self.wire.band_edges
        nodes, weights = np.polynomial.legendre.leggauss(_GROUPS_PER_STAGE)
        present = self.shares > 0
        losses, stresses = np.linspace(0, wire.diameter, 2101), np.linspace(0, 1.3 * wire.tensile_strength, 321)
        strength = wire.length_factor * wire.mean_strength(losses)
        return BundleTables(
            losses=(edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2)[present].ravel(),
            weights=np.outer(self.shares, weights / 2)[present].ravel(),
            loss_step=losses[1],
            strength=strength,
            scatter=strength * wire.strength_cov(losses),
            proneness=wire.crack_proneness(losses),
            stress_step=stresses[1],
            log_overload_depth=log_critical_depths(self.factors, toughness_needed(wire, self.factors, stresses)),
            log_hydrogen_depth=log_critical_depths(self.factors, self.factors.intensity(stresses, wire.bending)),
            depth_scatter=float(self.depth_scatter),
        )


def _row(intensity: Array) -> Array:
    return np.interp(np.log(np.maximum(intensity, 1.0)), LOG_INTENSITIES, np.arange(len(LOG_INTENSITIES)))
