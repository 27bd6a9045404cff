"""Where to put the first samples of a life: at the posterior's mode, and at each way of failing in some years."""

from dataclasses import dataclass, replace

import numpy as np

from reliability.lifetime.annealing import annealed_peaks
from reliability.lifetime.mixture import Component
from reliability.lifetime.modes import (
    LifeModel,
    Mode,
    Peak,
    apart,
    climb,
    curvature_at,
    failure_index,
    posterior_mode,
    scattered_starts,
)
from reliability.variables.distributions import Array

WORTH_DRAWING = 10.0  # a higher index is far beyond those that are shown
_MOST_STARTS = 5  # that are carried from one year to another
_EXPLAINED = 0.7  # a group is a peak that was climbed to, if it lies this far out in that peak's direction


@dataclass(frozen=True, eq=False)
class Guide:
    """The posterior's `mode`, the `peaks` that were climbed to, and the `edges` that only annealing found.

    `spread` is the posterior's covariance: that of its samples, once there are any. `sampled` then holds the years
    and their annual indices.
    """

    mode: Mode
    peaks: tuple[Peak, ...]
    edges: tuple[Peak, ...]
    spread: Array
    sampled: tuple[Array, Array] | None = None

    def rough_index(self, year: float) -> float:
        has_edge = any(edge.share for edge in _nearest(self.edges, year))
        return 0.0 if has_edge else min(peak.index for peak in _nearest(self.peaks, year))

    def components(self, year: float) -> list[tuple[float, Component]]:
        """Shares and densities for the failures of one year."""
        found = _nearest(self.peaks, year) + [edge for edge in _nearest(self.edges, year) if edge.share]
        total = sum(peak.share for peak in found)
        components = []
        for peak in found:
            curvature = np.linalg.inv(self.spread) if peak.curvature is None else peak.curvature
            # Narrow only a little across the failure surface, so that a component also serves the years around its own.
            across = peak.normal / max(1.0, np.sqrt(peak.normal @ np.linalg.solve(curvature, peak.normal)))
            spread = np.linalg.inv(curvature + np.outer(across, across))
            components.append((peak.share / total, Component(peak.point, spread)))
        return components


def _nearest(peaks: tuple[Peak, ...], year: float) -> list[Peak]:
    nearest = min((peak.year for peak in peaks), key=lambda own: abs(own - year), default=None)
    return [peak for peak in peaks if peak.year == nearest]


def search(model: LifeModel, years: Array, searched: Array, rng: np.random.Generator) -> Guide:
    """Look everywhere in the `searched` years, and follow what is found there through all of `years`."""
    mode = posterior_mode(model)
    is_thorough = len(searched) == len(years)
    peaks = climb(
        model, dict.fromkeys(searched, scattered_starts(mode, rng)), mode, mode.curvature, rough=not is_thorough
    )
    groups = [group for year in searched for group in annealed_peaks(model, year, mode, rng)]
    if not is_thorough:
        peaks = _swept(model, years, tuple(peaks + groups), mode)
    edges = []
    for group in groups:
        is_known = any(_explains(peak, group, mode) for peak in _nearest(tuple(peaks), group.year))
        edges.append(replace(group, share=0.0) if is_known else group)
    return Guide(mode, tuple(peaks), tuple(edges), np.linalg.inv(mode.curvature))


def _swept(model: LifeModel, years: Array, found: tuple[Peak, ...], mode: Mode) -> list[Peak]:
    """From the last year back: each starts from the peaks of the year after it, and from those that were `found`."""
    peaks: list[Peak] = []
    later: list[Peak] = []
    for year in years[::-1]:
        if later and later[0].index > WORTH_DRAWING and _is_safer(model, later[0], year):
            later = [replace(peak, year=year) for peak in later[:1]]
        else:
            # After a search the first peak is that of an early year, whose way of failing later ones may hide.
            first = found[:1] if later else ()
            near = [*later, *first, *_nearest(found, year)]
            curvature = mode.curvature if near[0].curvature is None else near[0].curvature
            later = climb(model, {year: _starts(near, mode)}, mode, curvature)
            if later[0].index < WORTH_DRAWING:
                later = [replace(peak, curvature=curvature_at(model, peak.point)) for peak in later]
        peaks += later
    return peaks


def _is_safer(model: LifeModel, peak: Peak, year: float) -> bool:
    """Whether another year is as safe as the peak's own, at the peak. Works can make an earlier year the worse one."""
    other, own = failure_index(model, np.tile(peak.point, (2, 1)), np.array([year, peak.year]))
    return bool(other > own - 0.1)


def follow(model: LifeModel, years: Array, guide: Guide) -> Guide:
    """The guide of a model that has the same coordinates as the one that `guide` was made for, and is not far off."""
    mode = posterior_mode(model, guide.mode)
    shift = mode.centre - guide.mode.centre
    edges = tuple(replace(edge, point=edge.point + shift) for edge in guide.edges)
    moved = tuple(replace(peak, point=peak.point + shift) for peak in guide.peaks)
    return Guide(mode, tuple(_swept(model, years, moved, mode)), edges, guide.spread)


def _starts(peaks: list[Peak], mode: Mode) -> Array:
    """A point for each way of failing. Peaks are the same way if they lie in the same direction from the mode."""
    points = np.array([peak.point for peak in peaks])
    offsets = points - mode.centre
    directions = 3 * offsets / np.linalg.norm(offsets, axis=1, keepdims=True).clip(1)
    return points[apart(directions)][:_MOST_STARTS]


def _explains(peak: Peak, group: Peak, mode: Mode) -> bool:
    offset = peak.point - mode.centre
    other = group.point - mode.centre
    length = offset @ mode.curvature @ offset
    other_length = other @ mode.curvature @ other
    overlap = offset @ mode.curvature @ other
    return bool(overlap >= _EXPLAINED * max(length, other_length))
