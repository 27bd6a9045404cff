"""Compiled loops over the lives of a brittle bundle of very many corroding wires.

Wires are grouped by their diameter loss. A wire has a crack if its own uniform number is below its group's cracked
share, and the crack is too deep if its own normal number is above a limit. The deepest cracks break first, so of two
causes that act on the same cracked wires, only the one that breaks more of them counts.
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
_WEAR_STEP = 0.015  # a step is solved once the strength may have changed by this share; those between are interpolated
_SUDDEN = 0.03  # more of the wires than this breaking between two solved steps is too sudden to interpolate
_NEGLIGIBLE = 1e-7  # of a year's probability of failure


class BundleTables(NamedTuple):
    """What every life shares. Tables by loss and by stress start at zero and have equal steps."""

    loss_step: float
    strength: Array
    scatter: Array
    proneness: Array
    stress_step: float
    log_overload_depth: Array  # (intensities, stresses)
    log_hydrogen_depth: Array
    depth_scatter: float


class Lives(NamedTuple):
    """The arrays of `solvers.cable.ageing.Exposure`, with toughness and threshold as rows of the tables of depths."""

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
    strength_factor: Array
    cracked_share: Array
    depth_factor: Array
    toughness_row: Array
    threshold_row: Array  # negative where hydrogen cannot crack the steel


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
    cell = np.uint64(position)  # unsigned, so that no code is spent on negative indices
    return table[cell] + (position - cell) * (table[cell + np.uint64(1)] - table[cell])


@kernel
def _depth(table: Array, row: float, column: float) -> float:
    if row < 0:
        return -_NO_CRACK
    row, column = min(row, table.shape[0] - 1.000001), min(column, table.shape[1] - 1.000001)
    i, j = int(row), int(column)
    low = table[i, j] + (column - j) * (table[i, j + 1] - table[i, j])
    high = table[i + 1, j] + (column - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return low + (row - i) * (high - low)


# Rows of the work array, with a column for each group. Shares are of the group's wires, unless stated.
_LOSS = 0
_LOG_DEPTH = 1
_MEAN = 2
_INVERSE_SD = 3
_WEIGHT = 4  # the share of all wires that are in the group and have not broken by fatigue
_CRACKED = 5
_CHARGED = 6  # cracked for long enough for hydrogen to have run the crack
_CHARGED_BROKEN = 7  # of those, where still damp
_WAS_CHARGED = 8  # the same two at the end of the last step
_WAS_BROKEN = 9
_DRIED = 10  # cracked when they dried
_DRIED_BROKEN = 11  # of those
_ROWS = 12


@kernel
def _age(tables: BundleTables, lives: Lives, work: Array, i: int, t: int) -> None:
    factor = lives.strength_factor[i]
    for j in range(work.shape[1]):
        position = work[_LOSS, j] / tables.loss_step
        now = position * lives.scale[i, t]
        proneness = _look_up(tables.proneness, now)
        work[_MEAN, j] = factor * _look_up(tables.strength, now)
        work[_INVERSE_SD, j] = 1 / (factor * _look_up(tables.scatter, now))
        work[_CRACKED, j] = lives.cracked_share[i] * proneness
        work[_CHARGED, j] = lives.cracked_share[i] * _look_up(tables.proneness, position * lives.charged_scale[i, t])
        work[_WEIGHT, j] = lives.weights[j] * (math.exp(-lives.fatigue[i, t] * proneness) if proneness > 0 else 1.0)


@kernel
def _dry(work: Array, drying: float) -> None:
    """Set aside the share `drying` of the wires. Hydrogen breaks no more of them, and the broken stay broken."""
    for j in range(work.shape[1]):
        fresh = drying * work[_WAS_CHARGED, j]
        if fresh > 0:
            broken = work[_DRIED, j] * work[_DRIED_BROKEN, j] + fresh * work[_WAS_BROKEN, j]
            work[_DRIED, j] += fresh
            work[_DRIED_BROKEN, j] = broken / work[_DRIED, j]


@kernel
def _holding(tables: BundleTables, work: Array, stress: float, log_scale: float, row: float, damp: float) -> float:
    """The share of wires that hold `stress` for a moment."""
    overload = (log_scale - _depth(tables.log_overload_depth, row, stress / tables.stress_step)) / tables.depth_scatter
    total = 0.0
    for j in range(work.shape[1]):
        sound = _phi((work[_MEAN, j] - stress) * work[_INVERSE_SD, j])
        if sound > 0 and work[_CRACKED, j] > 0:
            now = _phi(work[_LOG_DEPTH, j] + overload)
            more_if_damp = damp * work[_CHARGED, j] * max(work[_CHARGED_BROKEN, j] - now, 0.0)
            more_if_dried = work[_DRIED, j] * max(work[_DRIED_BROKEN, j] - now, 0.0)
            sound *= 1 - work[_CRACKED, j] * now - more_if_damp - more_if_dried
        total += work[_WEIGHT, j] * sound
    return total


@kernel
def _shed(tables: BundleTables, lives: Lives, work: Array, i: int, t: int, dead: float, start: float) -> float:
    """The least stress from `start` at which the unbroken wires carry the `dead` stress, or infinity."""
    log_scale = math.log(lives.scale[i, t] + 1e-30)
    log_charged_scale = math.log(lives.charged_scale[i, t] + 1e-30)
    stress = start
    for _ in range(2000):
        column = stress / tables.stress_step
        running = log_charged_scale - _depth(tables.log_hydrogen_depth, lives.threshold_row[i], column)
        for j in range(work.shape[1]):
            if work[_CHARGED, j] > 0 and lives.threshold_row[i] >= 0:
                broken = _phi(work[_LOG_DEPTH, j] + running / tables.depth_scatter)
                # Once the load has been eased, the older cracks have broken more often than new ones do.
                earlier = max(work[_WAS_BROKEN, j] - broken, 0.0) * min(work[_WAS_CHARGED, j] / work[_CHARGED, j], 1.0)
                work[_CHARGED_BROKEN, j] = broken + earlier
        alive = _holding(tables, work, stress, log_scale, lives.toughness_row[i], lives.damp[i, t])
        if alive < 1e-3:
            return math.inf
        is_settled = dead / alive - stress <= max(2e-6 * stress, 0.02 * (stress - start))
        if is_settled:
            return max(stress, dead / alive)
        stress = dead / alive
    return math.inf  # still creeping upwards: the bundle is at the brink of running away


@kernel
def _peak(
    tables: BundleTables, work: Array, floor: float, alive: float, log_scale: float, row: float, damp: float
) -> tuple[float, float]:
    """The largest stress x surviving share above `floor`, and the stress there. There may be two peaks, so scan."""
    top = work[_MEAN].max()
    step, best, where = _SCAN * top, floor * alive, floor
    stress = top
    while stress > floor and stress * alive > best:
        carried = stress * _holding(tables, work, stress, log_scale, row, damp)
        if carried > best:
            best, where = carried, stress
        stress -= step
    for _ in range(3):
        step /= 2
        centre, middle = where, best
        lower = max(centre - step, floor)
        below = lower * _holding(tables, work, lower, log_scale, row, damp)
        above = (centre + step) * _holding(tables, work, centre + step, log_scale, row, damp)
        if below > best:
            best, where = below, lower
        if above > best:
            best, where = above, centre + step
    if where == centre and lower > floor and below + above < 2 * middle:
        best += (above - below) ** 2 / (8 * (2 * middle - above - below))
    return best, where


@kernel
def _interpolate(out: Array, wear: Array, i: int, first: int, last: int) -> None:
    """Fill in the steps between two solved ones, in proportion to their wear."""
    span = wear[last] - wear[first]
    for t in range(first + 1, last):
        share = (wear[t] - wear[first]) / span if span > 0 else 0.0
        for row in range(3):
            out[row, i, t] = out[row, i, first] + share * (out[row, i, last] - out[row, i, first])


@kernel
def _is_plain(lives: Lives, i: int, t: int) -> bool:
    """Whether nothing but ageing happens from the step before to this one."""
    return (
        lives.is_rated[i, t]
        and lives.is_rated[i, t - 1]
        and lives.dead_stress[i, t] == lives.dead_stress[i, t - 1]
        and lives.damp[i, t] == lives.damp[i, t - 1]
        and lives.least_broken[i, t] == lives.least_broken[i, t - 1]
        and lives.spliced[i, t] == lives.spliced[i, t - 1]
    )


@kernel
def _next_step(lives: Lives, wear: Array, i: int, solved: int) -> int:
    """The first step after one that was `solved` that cannot be interpolated."""
    t = solved + 1
    while 0 < t < len(wear) - 1 and wear[t + 1] - wear[solved] < _WEAR_STEP:
        if not (_is_plain(lives, i, t) and _is_plain(lives, i, t + 1)):
            break
        t += 1
    return t


@kernel
def bundle_lives(tables: BundleTables, lives: Lives) -> Array:
    """(3, lives, steps): strength over the new area, the stress in the wires at that load, and the share broken."""
    count, steps = lives.scale.shape
    out = np.zeros((3, count, steps))
    out[2] = 1
    work = np.zeros((_ROWS, len(lives.weights)))
    wear = np.zeros(steps)
    for i in range(count):
        work[:] = 0
        for j in range(work.shape[1]):
            work[_LOSS, j] = lives.losses[i, j]
            work[_LOG_DEPTH, j] = math.log(lives.depth_factor[i] * lives.losses[i, j] / 2) / tables.depth_scatter
        for t in range(steps):
            # Strength falls by about a fifth of the relative growth in loss, and in step with the wires that break.
            wear[t] = 0.2 * math.log(lives.scale[i, t] + 0.3) + 0.5 * lives.fatigue[i, t] + lives.lost[i, t]
        solved = -1
        was_alive = 1.0
        was_amended = 1.0  # what counts, splices and breaks of unknown cause multiply the unbroken share by
        t = 0
        while t < steps:
            before = max(solved, 0)  # nothing is done or seen before the first step
            _dry(work, lives.damp[i, before] - lives.damp[i, t])
            mended = min(lives.spliced[i, t] - lives.spliced[i, before], 1 - was_alive)
            alive = max(was_alive + mended - (lives.lost[i, t] - lives.lost[i, before]), 1e-6)
            amended = was_amended * alive / was_alive
            _age(tables, lives, work, i, t)
            dead = lives.dead_stress[i, t]
            most_alive = 1 - lives.least_broken[i, t]
            stress = 0.0
            for _ in range(2):
                stress = _shed(tables, lives, work, i, t, dead / amended, dead / alive)
                alive = dead / stress
                if alive <= most_alive + 1e-12:
                    break
                amended *= most_alive / alive
                alive = most_alive
            if t > solved + 1 and was_alive - alive > _SUDDEN:
                t = (solved + t) // 2
                continue
            if stress == math.inf:
                break
            for j in range(work.shape[1]):
                work[_WAS_CHARGED, j] = work[_CHARGED, j]
                work[_WAS_BROKEN, j] = work[_CHARGED_BROKEN, j]
            out[2, i, t] = 1 - alive
            if lives.is_rated[i, t]:
                log_scale = math.log(lives.scale[i, t] + 1e-30)
                row = lives.toughness_row[i]
                carried, out[1, i, t] = _peak(tables, work, stress, alive / amended, log_scale, row, lives.damp[i, t])
                out[0, i, t] = amended * carried
            _interpolate(out, wear, i, before, t)
            solved = t
            was_alive = alive
            was_amended = amended
            t = _next_step(lives, wear, i, solved)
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
    The errors rise along each row. `dead`, `live_scale` and `cases`, which picks the row of `levels` and `log_hazards`,
    are by (life, year).
    """
    standing, failing = np.zeros(strength.shape), np.zeros(strength.shape)
    per_step = 1 / (levels[:, 1] - levels[:, 0])
    last = levels.shape[1] - 1.000001
    for i in range(strength.shape[0]):
        first = 0  # the years before it are safe with this error, and so with all larger ones
        left = weights[i].sum()
        for k in range(errors.shape[1]):
            alive = weights[i, k]
            left -= alive
            for t in range(first, strength.shape[1]):
                case = cases[i, t]
                failing_level = (errors[i, k] * strength[i, t] - dead[i, t]) / live_scale[i, t]
                position = (failing_level - levels[case, 0]) * per_step[case]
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
                if t == first and lost < _NEGLIGIBLE * alive * failing[i, t] and alive > 0.5 * weights[i, k]:
                    standing[i, t] += max(left, 0.0)
                    first += 1
                alive = kept
                if alive < 1e-12 * weights[i, k]:
                    break
    return standing, failing
