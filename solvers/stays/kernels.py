"""The compiled life of all the stays of a bridge. Forces are kept as stresses on a stay's whole original area."""

import math
from typing import NamedTuple

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel

REACH = 9.0  # a year's load is tabulated between minus and plus this many standard deviations

_NEAR = 0.1  # of the largest gain in stress from a break. A stay that gains less, such as a far twin, fails by itself


class StayArrays(NamedTuple):
    """What all lives share. Train and wind stresses are for their median loads."""

    stresses: Array  # (4, stays): dead, train at its worst, train at its most relieving, wind
    coupling: Array  # (stays, stays): [i, j] is the stress that stay j gains per stress that stay i sheds
    factors: Array  # (stays, 2, levels): multiples of the train and the wind at rising levels of a year's load
    exposures: Array  # (stays, groups)
    k_per_stress: Array  # against depth, √m
    net_shares: Array  # against depth
    breaking_ratios: Array  # against brittleness
    deepest: float  # m; a deeper crack is a break
    first_pit: float
    stress_exponent: float  # 3 ln C per Pa
    threshold: float
    threshold_slope: float
    concentration: float
    efficiency: float  # of a brittle bundle of equally corroded wires
    brittle: bool
    dynamic_factor: float
    steps: int  # in a year


@kernel
def _at(table: Array, share: float) -> float:
    place = min(share, 1.0) * (len(table) - 1)
    index = min(int(place), len(table) - 2)
    return table[index] + (place - index) * (table[index + 1] - table[index])


@kernel
def wire_strengths(stays: StayArrays, strength: float, toughness: float) -> Array:
    """The gross stress that breaks a wire, against its crack's depth. A deeper crack never strengthens it."""
    found, least = np.empty(len(stays.net_shares)), strength
    for i in range(len(found)):
        net = strength * stays.net_shares[i]
        k = net * stays.k_per_stress[i]
        found[i] = least = min(least, net * _at(stays.breaking_ratios, k / (k + toughness)))
    return found


@kernel
def grow_crack(depth: float, deepest: float, k: Array, swing: float, threshold: float, growth: float) -> float:
    """Integrate da = `growth` (ΔK - ΔK_th)² over a unit of time (eq 6), by midpoint steps short enough to follow it."""
    left = 1.0
    while left > 0 and depth < deepest:
        excess = swing * _at(k, depth / deepest) - threshold
        if excess <= 0 or growth == 0:
            break
        step = min(left, 0.02 * deepest / (growth * excess**2))
        middle = depth + step * growth * excess**2 / 2
        depth += step * growth * (swing * _at(k, middle / deepest) - threshold) ** 2
        left -= step
    return depth


@kernel
def redistribute(intact: Array, coupling: Array, lost: Array, stresses: Array) -> None:
    """Solve in place for the stress in the remaining wires, once each stay has `lost` a share of its stiffness."""
    shed = np.zeros(len(lost))
    for case in range(len(stresses)):
        now = stresses[case]
        for i in range(len(lost)):
            now[i], shed[i] = intact[case, i], 0.0
        for _ in range(2000):  # Gauss-Seidel, which converges because the damaged frame is stable
            change = 0.0
            for i in range(len(lost)):
                if lost[i] > 0:
                    more = (lost[i] * now[i] - shed[i]) / (1 - lost[i] * coupling[i, i])
                    shed[i] += more
                    change = max(change, abs(more))
                    for j in range(len(lost)):
                        now[j] += more * coupling[i, j]
            if change < 2e4:
                break


@kernel
def _failing_level(spare: float, train: float, wind: float, factors: Array) -> float:
    """The standard normal level of a year's load that uses up the `spare` strength."""
    low, high = 0, factors.shape[1] - 1
    if train * factors[0, high] + wind * factors[1, high] <= spare:
        return REACH
    if train * factors[0, low] + wind * factors[1, low] >= spare:
        return -REACH
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if train * factors[0, middle] + wind * factors[1, middle] < spare else (low, middle)
    below, above = train * factors[0, low] + wind * factors[1, low], train * factors[0, high] + wind * factors[1, high]
    return REACH * (2 * (low + (spare - below) / (above - below)) / (factors.shape[1] - 1) - 1)


@kernel
def _levels(stays: StayArrays, strengths: Array, stresses: Array, lost: Array, levels: Array) -> None:
    """The load level that breaks each stay; then any stay; then a stay and one that takes over its load."""
    count, intact, coupling, factors = len(lost), stays.stresses, stays.coupling, stays.factors
    dead, train, wind, levels[count] = np.zeros(count), np.zeros(count), np.zeros(count), REACH
    for i in range(count):
        # A stay gets no credit for the load that it has shed by breaking wires.
        dead[i] = max((1 - lost[i]) * stresses[0, i], intact[0, i])
        train[i] = max((1 - lost[i]) * stresses[1, i], intact[1, i])
        wind[i] = max((1 - lost[i]) * stresses[3, i], intact[3, i])
        levels[i] = _failing_level(strengths[i] - dead[i], train[i], wind[i], factors[i])
        levels[count] = min(levels[count], levels[i])
    levels[count + 1] = REACH if count > 1 else levels[0]
    for i in range(count):
        if levels[i] >= levels[count + 1]:
            continue
        most = 0.0
        for j in range(count):
            most = max(most, coupling[i, j] * (j != i))
        for j in range(count):
            if j != i and max(coupling[i, j], 0.0) >= _NEAR * most:
                share = stays.dynamic_factor * max(coupling[i, j], 0.0) / max(1 - coupling[i, i], 1e-9)
                spare = strengths[j] - dead[j] - share * dead[i]
                second = _failing_level(spare, train[j] + share * train[i], wind[j] + share * wind[i], factors[j])
                levels[count + 1] = min(levels[count + 1], max(levels[i], second))


@kernel
def live(stays: StayArrays, life: Array, strengths: Array, levels: Array, history: Array) -> None:
    """One life: wire strength, toughness, delay in years, d(a³)/dt and da/dt per (ΔK - ΔK_th)².

    Fills `strengths` (years, stays), `levels` (years, stays + 2), and `history` (3, years, stays): the share of the
    wires that is broken, and the depths of the pit and of the crack in the worst group.
    """
    strength, toughness, delay, pitting, growth = life[0], life[1], life[2], life[3], life[4]
    (count, groups), deepest, exposures = stays.exposures.shape, stays.deepest, stays.exposures
    k_per_stress, wires = stays.k_per_stress, wire_strengths(stays, strength, toughness)
    stresses, lost, pits = stays.stresses.copy(), np.zeros(count), np.zeros(count)
    depths, failed = np.zeros((count, groups)), np.zeros(count, np.bool_)
    now = np.full(count, strength * (stays.efficiency if stays.brittle else 1.0))
    for year in range(len(strengths)):
        for step in range(stays.steps if year else 0):
            time = min(year - 1 + (step + 1) / stays.steps - delay, 1 / stays.steps)
            changed = False
            for i in range(count if time > 0 else 0):
                peak = stresses[0, i] + stresses[1, i] + stresses[3, i]
                trough = min(max(stresses[0, i] + stresses[2, i], 0.0), peak)
                swing, before = peak - trough + 1.0, max(pits[i], stays.first_pit)
                threshold = max(stays.threshold - stays.threshold_slope * trough / peak, 0.0)
                cracking = math.pi * (threshold / (2.2 * stays.concentration * swing)) ** 2  # eq 8
                pit = np.cbrt(before**3 + time * pitting * math.exp(min(stays.stress_exponent * peak, 200.0)))
                total = best = broken = 0.0
                for group in range(groups):
                    depth = depths[i, group]
                    if depth < deepest:
                        pitted = depth + exposures[i, group] * (pit - pits[i])
                        if depth >= cracking and swing * _at(k_per_stress, depth / deepest) > threshold:
                            depth = grow_crack(depth, deepest, k_per_stress, swing, threshold, growth * time)
                        depth = max(depth, pitted)
                    wire = _at(wires, depth / deepest) if depth < deepest else 0.0
                    if wire <= peak:
                        wire, depth, broken = 0.0, deepest, broken + 1
                    depths[i, group], total, best = depth, total + wire, max(best, wire * (groups - group))
                pits[i], now[i] = pit, (stays.efficiency * best if stays.brittle else total) / groups
                # A stay that has failed keeps its stiffness, so that each index speaks of that stay's own failure.
                failed[i] |= now[i] <= stays.stresses[0, i] + stays.stresses[1, i] + stays.stresses[3, i]
                failed[i] |= now[i] <= (1 - lost[i]) * peak
                if broken / groups > lost[i] and not failed[i]:
                    lost[i], changed = broken / groups, True
            if changed:
                redistribute(stays.stresses, stays.coupling, lost, stresses)
        _levels(stays, now, stresses, lost, levels[year])
        for i in range(count):
            strengths[year, i], history[0, year, i] = now[i], lost[i]
            history[1, year, i], history[2, year, i] = min(exposures[i, 0] * pits[i], deepest), depths[i, 0]


@kernel
def live_many(stays: StayArrays, lives: Array, strengths: Array, failing: Array) -> None:
    """Fill `strengths` (years, lives, stays), and the chance of `failing` first in each year, with two more columns."""
    years, _, count = strengths.shape
    one, levels, history = np.empty((years, count)), np.empty((years, count + 2)), np.empty((3, years, count))
    for index in range(len(lives)):
        live(stays, lives[index], one, levels, history)
        for column in range(count + 2):
            standing = 1.0
            for year in range(years):
                level = levels[year, column]
                chance = 0.0 if level >= REACH else 1.0 if level <= -REACH else math.erfc(level / math.sqrt(2)) / 2
                failing[year, index, column], standing = standing * chance, standing * (1 - chance)
                if column < count:
                    strengths[year, index, column] = one[year, column]
