"""Damage that grows with time, and that works can slow."""

from collections.abc import Callable

import numpy as np

from femcore.inputs import Array


def accumulated(undisturbed: Callable[[Array], Array], changes: Array, rates: Array, years: Array) -> Array:
    """The damage D(t) = ∫ r(s) dU(s), for a rate r that is constant between changes.

    Parameters
    ----------
    undisturbed : function
        U: for years (lives or 1, n), the damage (lives, n) if nothing were done.
    changes : (k,), years
        When the rate changes, rising. Until the first it is 1.
    rates : (lives or 1, k)
        The rate after each change.
    years : (lives or 1, t)
    """
    damage = undisturbed(years)
    if not len(changes):
        return damage
    at_changes = undisturbed(changes[None])
    steps = rates.copy()
    steps[:, 0] -= 1
    steps[:, 1:] -= rates[:, :-1]
    total = damage.copy()
    for number in np.flatnonzero(steps.any(axis=0) & (changes < years.max())):
        total += steps[:, number, None] * np.maximum(damage - at_changes[:, number, None], 0)
    return total
