"""How far into its tail the yearly variable must go to fail a member."""

from collections.abc import Callable

import numpy as np

from reliability.variables.distributions import Array, Distribution, from_normal

Margin = Callable[[Array, Array], Array]  # g for some rows, with these values of the yearly variable

_MILDEST = -9.0  # deviations
_HARSHEST = 31.0
_STEP = 0.002
_FIRST_TRIALS = (0.0, 5.0)
_ON_TARGET = 0.02  # a secant has hit if it leaves this share of the margins that it was drawn through
_SECANTS = 2  # after so many, every other step halves the bracket


class YearlyVariable:
    """A table of the variable's values, from mild to harsh. `sign` is 1 if large values are the harsh ones."""

    def __init__(self, variable: Distribution, sign: int) -> None:
        self.sign = sign
        self.levels = np.linspace(_MILDEST, _HARSHEST, round((_HARSHEST - _MILDEST) / _STEP) + 1)
        self.values = from_normal(variable, sign * self.levels)
        self._rising = np.maximum.accumulate(sign * self.values)
        is_usual = np.abs(self.levels[1:]) < 3
        self._is_continuous = bool((np.diff(self._rising)[is_usual] > 0).all())

    def at(self, levels: Array) -> Array:
        return self.values[self._places(levels)]

    def _places(self, levels: Array | float) -> Array:
        return np.rint((np.clip(levels, _MILDEST, _HARSHEST) - _MILDEST) / _STEP).astype(int)

    def indices(self, margin: Margin, count: int) -> Array:
        """The level, in deviations, from which each of `count` rows fails.

        The secant method works in the variable's own unit, in which g is often linear: three calls then do. The root
        stays bracketed, so that kinks, jumps and infinities cost only more steps.
        """
        found = np.empty(count)
        rows = np.arange(count)
        end = len(self.levels) - 1
        before = np.full(count, self._places(_FIRST_TRIALS[0]))
        margin_before = margin(rows, self.values[before])
        stands = margin_before > 0
        safe = np.where(stands, before, -1)
        failed = np.where(stands, end + 1, before)
        trial = np.where(stands, self._places(_FIRST_TRIALS[1]), self._places(-_FIRST_TRIALS[1]))
        allowed = np.zeros(count)
        for step in range(100):
            now = margin(rows, self.values[trial])
            stands = now > 0
            safe = np.where(stands, trial, safe)
            failed = np.where(stands, failed, trial)
            root = self._secant(before, margin_before, trial, now)
            has_hit = (np.abs(now) < allowed) & (np.abs(root - trial) < 3) & self._is_continuous
            is_done = has_hit | (failed - safe <= 1)
            is_usable = has_hit | ((safe <= root) & (root <= failed) & self._is_continuous)
            found[rows[is_done]] = np.where(is_usable, root, (safe + failed) / 2)[is_done]
            if is_done.all():
                break
            rows, safe, failed, root, trial, now, margin_before = (
                item[~is_done] for item in (rows, safe, failed, root, trial, now, margin_before)
            )
            allowed = _ON_TARGET * np.minimum(np.abs(now), np.abs(margin_before))
            before = trial
            margin_before = now
            # With no failure yet, or no safe value, the table's end settles most rows at once.
            fallback = np.where(safe < 0, 0, np.where(failed > end, end, (safe + failed) // 2))
            is_trusted = (safe < root) & (root < failed) & (step < _SECANTS or step % 2 == 1)
            trial = np.where(is_trusted, np.rint(root), fallback).astype(int).clip(safe + 1, failed - 1)
        return _MILDEST + _STEP * found

    def _secant(self, first: Array, first_margin: Array, second: Array, second_margin: Array) -> Array:
        """The place in the table at which the line through two trials is zero; NaN if there is none."""
        with np.errstate(all="ignore"):
            slope = (self._rising[second] - self._rising[first]) / (second_margin - first_margin)
            value = np.where(slope < 0, self._rising[second] - second_margin * slope, np.nan)
        return np.interp(value, self._rising, np.arange(len(self._rising)))
