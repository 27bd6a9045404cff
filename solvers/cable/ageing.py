"""The strength of a corroding, cracking cable as time goes on, for many sets of its uncertain properties at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage, special

from femcore.inputs import Array
from solvers.cable.cracks import LOG_INTENSITIES, CrackFactors, growth_time, log_critical_depths, toughness_needed
from solvers.cable.wire import Wire
from solvers.hydrogen.cracking import CrackGrowth

if TYPE_CHECKING:
    from solvers.cable.kernels import BundleTables

SECONDS_A_YEAR = 365.25 * 86_400
_GAUSS_POINTS = 4  # in each band of loss
_THIN_BAND = 0.1  # of the wires; a band with fewer gets half the points


@dataclass(frozen=True, eq=False, kw_only=True)
class Properties:
    """What all the wires share for life, each of shape (lives,). `hydrogen` is over the reference content."""

    cracked_share: Array
    depth_factor: Array
    toughness: Array
    hydrogen: Array
    strength_factor: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Exposure:
    """What happens to a panel's wires. From `scale` on, each array broadcasts to (lives, steps), in order of time.

    Attributes
    ----------
    weights : (groups,)
        The share of the wires in each group.
    losses : (lives, groups), m
        Each group's loss of diameter at a scale of 1.
    scale, charged_scale
        The factor on those losses; and the same, the time that a crack takes to run earlier.
    dead_stress : Pa
        The sustained force over the new wires' area.
    damp
        The share of the wires that still take up hydrogen during the step. It starts at 1 and never rises.
    fatigue
        -ln of the share of stage 4 wires that fatigue has left whole.
    least_broken
        The share that is known to be broken.
    spliced, lost
        The shares so far that were mended, and that broke of no known cause.
    is_rated
        Whether the strength is wanted; it costs several times what the broken share does.
    """

    weights: Array
    losses: Array
    scale: Array
    charged_scale: Array
    dead_stress: Array
    damp: Array
    fatigue: Array
    least_broken: Array
    spliced: Array
    lost: Array
    is_rated: Array


@dataclass(frozen=True, eq=False)
class Condition:
    """By (life, step): `strength` (zero once the wires run away), the wires' `peak_stress`, the share `broken`."""

    strength: Array
    peak_stress: Array
    broken: Array


def wire_groups(wire: Wire, maps: Sequence[Array]) -> tuple[Array, Array]:
    """Groups of wires, from the least corroded up: their shares (groups,), and their losses (maps, groups) in m.

    Each of `maps` holds the shares of the four stages. Within a stage the losses are even over its band.
    """
    cumulative = [np.append(0, np.cumsum(shares)) / np.sum(shares) for shares in maps]
    ranks = []
    weights = []
    for low, high in pairwise(np.unique(np.round(cumulative, 9))):
        is_thin = high - low < _THIN_BAND
        nodes, node_weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS // 2 if is_thin else _GAUSS_POINTS)
        ranks.extend(low + (high - low) * (nodes + 1) / 2)
        weights.extend((high - low) * node_weights / 2)
    return np.array(weights), np.array([np.interp(ranks, below, wire.band_edges) for below in cumulative])


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeingCable:
    """A cable's wire, with the finite-element results on its cracks.

    `stress` (Pa) and `toughness` (Pa√m) are typical values, at which the time for a crack to run is worked out.
    """

    wire: Wire
    factors: CrackFactors
    growth: CrackGrowth
    depth_scatter: float
    stress: float
    toughness: float

    def running_years(self, content: Array) -> Array:
        """The time for a crack to run from the threshold to fracture; 0 where none runs."""
        contents, seconds = self._running_times
        return np.interp(content, contents, seconds, left=0.0) / SECONDS_A_YEAR

    def condition(self, properties: Properties, exposure: Exposure) -> Condition:
        """The bundle at each step. Its strength is over the new wires' area, and holds only where it `is_rated`."""
        from solvers.cable.kernels import Lives, bundle_lives

        def by_step(array: Array, kind: type = float) -> Array:
            full: Array = np.empty(exposure.scale.shape, dtype=kind)
            full[:] = array
            return full

        thresholds = self.growth.threshold(properties.hydrogen)
        lives = Lives(
            weights=exposure.weights,
            losses=np.array(exposure.losses, order="C"),
            scale=by_step(exposure.scale),
            charged_scale=by_step(exposure.charged_scale),
            dead_stress=by_step(exposure.dead_stress),
            damp=by_step(exposure.damp),
            fatigue=by_step(exposure.fatigue),
            least_broken=by_step(exposure.least_broken),
            spliced=by_step(exposure.spliced),
            lost=by_step(exposure.lost),
            is_rated=by_step(exposure.is_rated, bool),
            strength_factor=np.array(properties.strength_factor),
            cracked_share=np.array(properties.cracked_share),
            depth_factor=np.array(properties.depth_factor),
            toughness_row=_row(properties.toughness),
            threshold_row=np.where(np.isfinite(thresholds), _row(thresholds), -1.0),
        )
        return Condition(*bundle_lives(self._tables, lives))

    def log_critical_depths(self, toughness: Array, stresses: Array) -> Array:
        """ln of the depth (lives, n), in m, of the crack that breaks a wire at each of `stresses` (n,), in Pa."""
        tables = self._tables
        points = np.broadcast_arrays(_row(toughness)[:, None], stresses / tables.stress_step)
        return ndimage.map_coordinates(tables.log_overload_depth, points, order=1, mode="nearest")

    @cached_property
    def new_strength(self) -> float:
        """The bundle's strength (Pa) before any corrosion, at a strength factor of 1."""
        mean = self._tables.strength[0]
        stresses = np.linspace(0, 1.1 * mean, 4000)
        return float((stresses * special.ndtr((mean - stresses) / self._tables.scatter[0])).max())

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

        wire = self.wire
        losses = np.linspace(0, wire.diameter, 2101)
        stresses = np.linspace(0, 1.3 * wire.strengths[0], 321)
        strength = wire.length_factor * wire.mean_strength(losses)
        return BundleTables(
            loss_step=losses[1],
            strength=strength,
            scatter=strength * wire.strength_cov(losses),
            proneness=wire.crack_proneness(losses),
            stress_step=stresses[1],
            log_overload_depth=log_critical_depths(self.factors, toughness_needed(wire, self.factors, stresses)),
            log_hydrogen_depth=log_critical_depths(self.factors, self.factors.intensity(stresses, wire.bending)),
            depth_scatter=float(self.depth_scatter),
        )


def compile_kernels() -> None:
    """Run the kernels on no lives. The first time, that compiles them, which takes about ten seconds."""
    from solvers.cable.kernels import BundleTables, Lives, bundle_lives, first_failures

    row = np.zeros(0)
    table = np.zeros((0, 2))
    tables = BundleTables(1.0, row, row, row, 1.0, table, table, 1.0)
    by_life = dict.fromkeys(("strength_factor", "cracked_share", "depth_factor", "toughness_row", "threshold_row"), row)
    arrays = dict.fromkeys(Lives._fields, table) | by_life | {"weights": row, "is_rated": table.astype(bool)}
    bundle_lives(tables, Lives(**arrays))
    first_failures(table, table, table, table, table, table.astype(np.intp), table, table)


def _row(intensity: Array) -> Array:
    return np.interp(np.log(np.maximum(intensity, 1.0)), LOG_INTENSITIES, np.arange(len(LOG_INTENSITIES)))
