"""Compiled loops over the lives of a brittle bundle of very many corroding wires.

Wires are grouped by their diameter loss. A wire has a crack if its own uniform number is below its group's cracked
share, and the crack is too deep if its own normal number is above a limit. So the wires broken at different times are
rectangles in those two numbers, and the broken share is the area of their union.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from femcore.inputs import Array
from femcore.jit import kernel

_REACH, _PER_UNIT = 7.0, 128
_PHI = ndtr(np.arange(-_REACH * _PER_UNIT, _REACH * _PER_UNIT + 2) / _PER_UNIT)
_NO_CRACK = -1e3  # ln(depth / critical depth) of cracks that cannot break
_SCAN = 0.03  # of the strongest wire's strength


class BundleTables(NamedTuple):
    """What every life shares. Tables by loss and by stress start at zero and have equal steps."""

    losses: Array  # of each group, at the map
    weights: Array
    loss_step: float
    strength: Array
    scatter: Array
    proneness: Array
    stress_step: float
    log_overload_depth: Array  # (intensities, stresses)
    log_hydrogen_depth: Array
    depth_scatter: float


class Lives(NamedTuple):
    """Arrays by life, or by (life, year). Scales multiply the mapped losses; rows index the tables of depths."""

    scale: Array
    charged_scale: Array  # one growth time earlier
    is_after: Array
    change_scale: Array
    dead_stresses: Array  # (lives, 2): before and after the change
    strength_factor: Array
    cracked_share: Array
    depth_factor: Array
    toughness_row: Array
    threshold_rows: Array  # likewise; negative where hydrogen cannot crack the steel


@kernel
def _phi(z: float) -> float:
    if z <= -_REACH:
        return 0.0
    if z >= _REACH:
        return 1.0
    return _look_up(_PHI, (z + _REACH) * _PER_UNIT)


@kernel
def _look_up(table: Array, position: float) -> float:
    position = min(position, len(table) - 1.000001)
    cell = int(position)
    return table[cell] + (position - cell) * (table[cell + 1] - table[cell])


@kernel
def _depth(table: Array, row: float, column: float) -> float:
    if row < 0:
        return -_NO_CRACK
    row, column = min(row, table.shape[0] - 1.000001), min(column, table.shape[1] - 1.000001)
    i, j = int(row), int(column)
    low = table[i, j] + (column - j) * (table[i, j + 1] - table[i, j])
    high = table[i + 1, j] + (column - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return low + (row - i) * (high - low)


# Rows of the work array, with a column for each group.
_MEAN, _INVERSE_SD, _LOG_DEPTH, _OLD, _CHARGED, _CRACKED, _OLD_BROKEN, _CHARGED_BROKEN = range(8)


@kernel
def _age(tables: BundleTables, work: Array, scale: float, charged_scale: float, share: float, factor: float) -> None:
    for j in range(len(tables.losses)):
        position = tables.losses[j] / tables.loss_step
        work[_MEAN, j] = factor * _look_up(tables.strength, position * scale)
        work[_INVERSE_SD, j] = 1 / (factor * _look_up(tables.scatter, position * scale))
        work[_CRACKED, j] = share * _look_up(tables.proneness, position * scale)
        work[_CHARGED, j] = share * _look_up(tables.proneness, position * charged_scale)


@kernel
def _surviving(weights: Array, work: Array, stress: float, overload: float) -> float:
    """The share of wires that hold `stress`. `overload` is ln(scale / critical depth) over the depth scatter."""
    total = 0.0
    for j in range(len(weights)):
        sound = _phi((work[_MEAN, j] - stress) * work[_INVERSE_SD, j])
        if sound > 0 and work[_CRACKED, j] > 0:
            now = _phi(work[_LOG_DEPTH, j] + overload)
            charged = max(now, work[_CHARGED_BROKEN, j])
            old = max(charged, work[_OLD_BROKEN, j])
            first, second = work[_OLD, j], max(work[_OLD, j], work[_CHARGED, j])
            sound *= 1 - first * old - (second - first) * charged - (work[_CRACKED, j] - second) * now
        total += weights[j] * sound
    return total


@kernel
def _holding(tables: BundleTables, work: Array, stress: float, log_scale: float, toughness_row: float) -> float:
    depth = _depth(tables.log_overload_depth, toughness_row, stress / tables.stress_step)
    return _surviving(tables.weights, work, stress, (log_scale - depth) / tables.depth_scatter)


@kernel
def _shed(
    tables: BundleTables,
    work: Array,
    dead: float,
    start: float,
    log_scales: tuple[float, float],
    rows: tuple[float, float],
) -> float:
    """The least stress at which the unbroken wires carry the dead load, or infinity if there is none."""
    stress = start
    for _ in range(2000):
        depth = _depth(tables.log_hydrogen_depth, rows[1], stress / tables.stress_step)
        for j in range(len(tables.weights)):
            work[_CHARGED_BROKEN, j] = _phi(work[_LOG_DEPTH, j] + (log_scales[1] - depth) / tables.depth_scatter)
        alive = _holding(tables, work, stress, log_scales[0], rows[0])
        if alive < 1e-3:
            return math.inf
        if dead / alive <= stress * (1 + 2e-6):
            return max(stress, dead / alive)
        stress = dead / alive
    return math.inf  # still creeping upwards: the bundle is at the brink of running away


@kernel
def _peak(
    tables: BundleTables, work: Array, floor: float, alive: float, log_scale: float, row: float
) -> tuple[float, float]:
    """The largest stress x surviving share above `floor`, and the stress there. There may be two peaks, so scan."""
    top = work[_MEAN].max()
    step, best, where = _SCAN * top, floor * alive, floor
    stress = top
    while stress > floor and stress * alive > best:
        carried = stress * _holding(tables, work, stress, log_scale, row)
        if carried > best:
            best, where = carried, stress
        stress -= step
    for _ in range(3):
        step /= 2
        centre, middle = where, best
        lower = max(centre - step, floor)
        below = lower * _holding(tables, work, lower, log_scale, row)
        above = (centre + step) * _holding(tables, work, centre + step, log_scale, row)
        if below > best:
            best, where = below, lower
        if above > best:
            best, where = above, centre + step
    if where == centre and lower > floor and below + above < 2 * middle:
        best += (above - below) ** 2 / (8 * (2 * middle - above - below))
    return best, where


@kernel
def bundle_lives(tables: BundleTables, lives: Lives) -> Array:
    """(3, lives, years): strength over the new area, the stress in the wires at that load, and the share broken."""
    count, years = lives.scale.shape
    out = np.zeros((3, count, years))
    work = np.zeros((8, len(tables.losses)))
    for i in range(count):
        dead, share, factor = lives.dead_stresses[i, 0], lives.cracked_share[i], lives.strength_factor[i]
        toughness = lives.toughness_row[i]
        work[:] = 0
        for j in range(len(tables.losses)):
            work[_LOG_DEPTH, j] = math.log(lives.depth_factor[i] * tables.losses[j] / 2) / tables.depth_scatter
        stress, changed = dead, 0
        for t in range(years):
            if lives.is_after[i, t] and not changed and stress < math.inf:
                scale = lives.change_scale[i]
                _age(tables, work, scale, scale, share, factor)
                log_scale = math.log(scale + 1e-30)
                stress = _shed(
                    tables, work, dead, stress, (log_scale, log_scale), (toughness, lives.threshold_rows[i, 0])
                )
                for j in range(len(tables.losses)):
                    work[_OLD, j], work[_OLD_BROKEN, j] = work[_CHARGED, j], work[_CHARGED_BROKEN, j]
                changed, dead = 1, lives.dead_stresses[i, 1]
                stress *= dead / lives.dead_stresses[i, 0]
            log_scales = math.log(lives.scale[i, t] + 1e-30), math.log(lives.charged_scale[i, t] + 1e-30)
            if stress < math.inf:
                _age(tables, work, lives.scale[i, t], lives.charged_scale[i, t], share, factor)
                stress = _shed(tables, work, dead, stress, log_scales, (toughness, lives.threshold_rows[i, changed]))
            out[2, i, t] = 1 - dead / stress
            if stress < math.inf:
                out[0, i, t], out[1, i, t] = _peak(tables, work, stress, dead / stress, log_scales[0], toughness)
    return out


@kernel
def first_failures(
    strength: Array,
    dead: Array,
    live_scale: Array,
    errors: Array,
    weights: Array,
    cases: Array,
    levels: Array,
    log_hazards: Array,
) -> tuple[Array, Array]:
    """P(standing before each year) and P(first failing in it), summed over model `errors` (lives, nodes).

    A year is survived with probability exp(-h), where ln h is tabulated against the live stress that would fail it.
    `cases` (lives, years) picks each year's row of `levels` and `log_hazards`.
    """
    standing, failing = np.zeros(strength.shape), np.zeros(strength.shape)
    per_step = 1 / (levels[:, 1] - levels[:, 0])
    last = levels.shape[1] - 1.000001
    for i in range(strength.shape[0]):
        for k in range(errors.shape[1]):
            alive = weights[i, k]
            for t in range(strength.shape[1]):
                case = cases[i, t]
                position = ((errors[i, k] * strength[i, t] - dead[i]) / live_scale[i] - levels[case, 0]) * per_step[
                    case
                ]
                if position <= 0 or strength[i, t] <= 0:
                    lost, kept = alive, 0.0
                else:
                    cell = int(min(position, last))
                    slope = log_hazards[case, cell + 1] - log_hazards[case, cell]
                    exponent = log_hazards[case, cell] + slope * (position - cell)
                    hazard = math.exp(max(exponent, -600.0))
                    lost = alive * (hazard if hazard < 1e-6 else -math.expm1(-hazard))
                    kept = alive - lost if hazard < 1 else alive * math.exp(-hazard)
                standing[i, t] += alive
                failing[i, t] += lost
                alive = kept
                if alive == 0:
                    break
    return standing, failing
