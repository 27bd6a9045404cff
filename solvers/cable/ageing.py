"""The strength of a corroding, cracking cable in each year, for many sets of its uncertain properties at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femcore.inputs import Array
from solvers.cable.cracks import LOG_INTENSITIES, CrackFactors, growth_time, log_critical_depths, toughness_needed
from solvers.cable.wire import Wire
from solvers.hydrogen.cracking import CrackGrowth

if TYPE_CHECKING:
    from solvers.cable.kernels import BundleTables

SECONDS_A_YEAR = 365.25 * 86_400
_GROUPS_PER_STAGE = 6


@dataclass(frozen=True)
class Change:
    """After `year`, further loss, the hydrogen content and the load on the wires are multiplied by these factors."""

    year: float = 1e6
    loss: float = 1.0
    hydrogen: float = 1.0
    stress: float = 1.0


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
    change: Change

    def loss_scale(self, properties: Properties, years: Array) -> Array:
        """Each wire's loss in `years` (lives, t) over its mapped loss."""

        def unchanged(at: Array) -> Array:
            return properties.loss_factor[:, None] * (np.maximum(at, 0) / self.map_year) ** properties.exponent[:, None]

        if self.change.loss == 1:
            return unchanged(years)
        before = unchanged(np.minimum(years, self.change.year))
        return before + self.change.loss * (unchanged(years) - before)

    def running_years(self, content: Array) -> Array:
        """The time for a crack to run from the threshold to fracture."""
        contents, seconds = self._running_times
        return np.interp(content, contents, seconds) / SECONDS_A_YEAR

    def condition(self, properties: Properties, years: Array) -> Condition:
        """The bundle in `years` (lives, t), which rise along each row."""
        from solvers.cable.kernels import Lives, bundle_lives

        contents, is_after = properties.hydrogen[:, None] * [1, self.change.hydrogen], years > self.change.year
        thresholds, lags = self.growth.threshold(contents), self.running_years(contents)
        lives = Lives(
            scale=self.loss_scale(properties, years),
            charged_scale=self.loss_scale(properties, years - np.where(is_after, lags[:, 1:], lags[:, :1])),
            is_after=is_after,
            change_scale=self.loss_scale(properties, self.change.year - lags[:, :1])[:, 0],
            dead_stresses=properties.dead_stress[:, None] * [1, self.change.stress],
            strength_factor=properties.strength_factor,
            cracked_share=properties.cracked_share,
            depth_factor=properties.depth_factor,
            toughness_row=_row(properties.toughness),
            threshold_rows=np.where(np.isfinite(thresholds), _row(thresholds), -1.0),
        )
        strength, peak, broken = bundle_lives(self._tables, Lives(*map(np.ascontiguousarray, lives)))
        relief = np.where(is_after, self.change.stress, 1)
        return Condition(strength / relief, peak / relief, broken)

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
