"""The integral of Paris's law, tabulated against a crack's size and inverted.

A crack's place is x = ln(a / smallest size). Its life is R(x) = ∫ da / κ(a)^m from a to the largest size, where κ is K
over its value at the smallest size, and a is counted in smallest sizes. Growth uses up R at a steady rate. R is linear
between equally spaced places, and has a closed form for x < 0, where κ = √a.
"""

import functools
import math

import numpy as np
from scipy import special

from reliability.variables.distributions import Array

CELLS = 2048  # over four decades of size, a life is then good to about 1e-5
STEEPEST = 32  # the largest exponent; ceramics aside, measured ones lie between 2 and 10
_SHARPEST = 0.1  # a sharper bend of ln(dR/dx) from cell to cell is a corner or a step in K
_SLOTS = 2 * CELLS  # of the index that leads from a life to its cell
_ROWS_PER_UNIT = 32  # of a random exponent; it costs under 0.1 % of a life, or 2 % if K dips to a fiftieth


class Lives:
    """R for each of `exponents`, one to a row. `log_k` is ln κ at the CELLS + 1 places, which are `step` apart."""

    def __init__(self, log_k: Array, step: float, exponents: Array) -> None:
        self.step = step
        self.powers = 1 - exponents / 2
        log_slopes = step * np.arange(CELLS + 1) - exponents[:, None] * log_k
        slopes = np.exp(log_slopes.clip(-200, 200))
        # Exact where K is a power of the size, and corrected for the bend where it is not.
        rises = np.diff(log_slopes).clip(-200, 200)
        bends = np.gradient(rises, axis=1).clip(-_SHARPEST, _SHARPEST)
        cells = step * slopes[:, :-1] * special.exprel(rises) * (1 - bends / 12)
        lives = np.zeros(slopes.shape)
        lives[:, :-1] = np.cumsum(cells[:, ::-1], axis=1)[:, ::-1]
        self.whole = lives[:, 0]
        # The slots are even in ln(R + offset), in which the places of an ordinary crack are nearly even too.
        self.offsets = slopes[:, -1]
        levels = np.log1p(lives / self.offsets[:, None])
        self.slots_per_level = _SLOTS / levels[:, 0]
        tops = np.arange(1, _SLOTS + 2)
        first_cells = [
            np.searchsorted(-row * scale, -tops) - 1 for row, scale in zip(levels, self.slots_per_level, strict=True)
        ]
        starts = (CELLS + 1) * np.arange(len(exponents))
        self.first_cells = (np.clip(first_cells, 0, CELLS - 1) + starts[:, None]).ravel()
        self.lives = lives.ravel()
        self.drops = np.maximum(-np.diff(self.lives, append=0.0), 1e-300)

    def life(self, place: Array, row: Array | int) -> Array:
        """R at each `place`, none of which is beyond the largest size."""
        cell, part = cell_and_part(place, self.step)
        cell = cell + (CELLS + 1) * row
        life = self.lives.take(cell) - part * self.drops.take(cell)
        if place.min() < 0:
            below = np.minimum(place, 0)
            life -= below * special.exprel(self.powers[row] * below)
        return np.maximum(life, 1e-300)

    def place(self, life: Array, row: Array | int) -> Array:
        """The inverse of `life`, for lives of 0 or more."""
        inside = np.minimum(life, self.whole[row])
        slot = (np.log1p(inside / self.offsets[row]) * self.slots_per_level[row]).astype(np.intp)
        cell = self.first_cells.take(slot + (_SLOTS + 1) * row)
        cell += self.lives.take(cell + 1) > inside
        part = (self.lives.take(cell) - inside) / self.drops.take(cell)
        start = (CELLS + 1) * row
        if (crowded := part > 1).any():  # a slot holds several cells where the crack crosses them quickly
            last = np.broadcast_to(start + CELLS - 1, cell.shape)[crowded]
            found = self._bisect(inside[crowded], cell[crowded], last)
            cell[crowded] = found
            part[crowded] = (self.lives[found] - inside[crowded]) / self.drops[found]
        place = (cell - start + part) * self.step
        if (below := life > inside).any():
            power = np.broadcast_to(self.powers[row], below.shape)[below]
            power = np.where(power == 0, 1e-12, power)
            extra = life[below] - inside[below]
            place[below] = np.log1p(np.maximum(-power * extra, -1 + 1e-16)) / power
        return place

    def _bisect(self, life: Array, low: Array, high: Array) -> Array:
        while (low < high).any():
            middle = (low + high) // 2
            is_later = self.lives.take(middle + 1) > life
            low = np.where(is_later, middle + 1, low)
            high = np.where(is_later, high, middle)
        return low


def cell_and_part(place: Array, step: float) -> tuple[Array, Array]:
    """The cell of each place, and the share of it that lies behind. Places outside the table count as its ends."""
    scaled = (place / step).clip(0, CELLS)
    cell = np.minimum(scaled.astype(np.intp), CELLS - 1)
    return cell, scaled - cell


@functools.lru_cache(maxsize=8)
def _lives(log_k: bytes, step: float, lowest: float, rows: int) -> Lives:
    """Kept by the values of K, so that a changed K never meets an old table, and no table is ever pickled."""
    return Lives(np.frombuffer(log_k), step, lowest + np.arange(rows) / _ROWS_PER_UNIT)


def grow(log_k: bytes, step: float, place: Array, used: Array, exponent: Array, *, is_fixed: bool) -> Array:
    """The place of a crack that starts at `place` and has `used` so much of R; inf if that is more than it had.

    An exponent that `is_fixed` has a table of its own. A random one is interpolated even if it comes alone, so that a
    crack's size does not depend on the others that are worked out with it.
    """
    if is_fixed:
        lives = _lives(log_k, step, exponent.item(), 1)
        left = lives.life(place, 0) - used
        grown = lives.place(np.maximum(left, 0), 0)
        grown[left < 0] = np.inf
        return grown
    # The crack uses the same share of its life under the two nearest tabulated exponents.
    highest = 8 * max(math.ceil(exponent.max() / 8), 1)
    lives = _lives(log_k, step, 0.0, highest * _ROWS_PER_UNIT + 2)
    row = (exponent * _ROWS_PER_UNIT).astype(np.intp)
    weight = exponent * _ROWS_PER_UNIT - row
    lower = lives.life(place, row)
    upper = lives.life(place, row + 1)
    share_left = 1 - used / (lower * (upper / lower) ** weight)
    kept = np.maximum(share_left, 0)
    grown = (1 - weight) * lives.place(lower * kept, row) + weight * lives.place(upper * kept, row + 1)
    grown[share_left < 0] = np.inf
    return grown
