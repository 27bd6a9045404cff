"""Traps: sites that hold hydrogen out of the lattice. Densities are in the unit of the concentration."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from femcore.errors import InputError
from femcore.inputs import Array, NonNegative, Positive, Share, Unit, checked
from solvers.solid.conditions import evaluate

GAS_CONSTANT = 8.314462618  # J/(mol K)
Density = NonNegative | Callable[[Array], Any]


def non_negative_numbers(given: ArrayLike, name: str) -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.full(1, np.nan)
    if not (values >= 0).all():
        raise InputError(f"{name} = {given!r:.60}; give numbers of 0 or more.", name)
    return values


def iron_trap_density(plastic_strain: ArrayLike) -> Array:
    """Trap sites per m³ of iron: log10 N = 23.26 - 2.33 exp(-5.5 ε_p), as quoted in Code_Aster's case V6.03.160."""
    return 10 ** (23.26 - 2.33 * np.exp(-5.5 * non_negative_numbers(plastic_strain, "plastic_strain")))


@checked
class OrianiTrap:
    """Traps in equilibrium with the lattice: C_T = N / (1 + N_L / (K C)), with K = exp(`binding_energy` / RT).

    `density` N is a number, or a function of the equivalent plastic strain. N_L is `lattice_sites`. Energy is in J/mol.
    """

    _: KW_ONLY
    density: Density
    binding_energy: Annotated[float, Unit("J/mol", 500, 2e5)]
    lattice_sites: Positive


@checked
class McNabbFosterTrap:
    """Traps that fill and empty at finite rates: dC_T/dt = k C (N - C_T) - p C_T.

    `density` N is a number, or a function of the equivalent plastic strain. `capture` k is per concentration and
    second, and `release` p per second. They start filled to the share `occupancy`, or else in equilibrium.
    """

    _: KW_ONLY
    density: Density
    capture: Positive
    release: NonNegative
    occupancy: Share | None = None


Trap = OrianiTrap | McNabbFosterTrap


@dataclass(frozen=True, eq=False)
class Sites:
    """All the traps of a model, as columns (traps, 1) of the kinetic equation's constants.

    `lag` is 1 for a trap with finite rates and 0 for one in equilibrium, which has k = K / N_L and p = 1.
    """

    traps: tuple[Trap, ...]
    capture: Array
    release: Array
    lag: Array

    def density(self, plastic_strain: Array) -> Array:
        """Sites (traps, nodes)."""
        rows = [evaluate(trap.density, plastic_strain, 1, "A trap's density")[:, 0] for trap in self.traps]
        density = np.reshape(rows, (len(rows), len(plastic_strain)))
        if density.min(initial=0) < 0:
            raise InputError(f"A trap's density falls to {density.min():g}; it must be 0 or more.", "traps")
        return density

    def settled(self, lattice: Array, density: Array) -> Array:
        """What the traps hold in equilibrium with the lattice."""
        pull = self.capture * np.maximum(lattice, 0)
        return density * np.divide(pull, pull + self.release, out=np.zeros_like(pull), where=pull > 0)

    def narrowing(self, lattice: float, plastic_strain: Array) -> float:
        """The width of a front from a surface that holds `lattice`, over that without traps.

        Traps slow it, and those that fill up also sharpen it, to a step that needs some ten cells behind it.
        """
        if not lattice:
            return 1.0
        density = np.median(self.density(plastic_strain), axis=1, keepdims=True)
        trapped = self.settled(np.full(1, lattice), density)
        total, filled = lattice + trapped.sum(), trapped / np.maximum(density, 1e-300)
        return float(math.sqrt(lattice / total) / (1 + 3 * (filled * trapped).sum() / total))

    def initial(self, lattice: Array, density: Array) -> Array:
        trapped = self.settled(lattice, density)
        for row, trap in enumerate(self.traps):
            if isinstance(trap, McNabbFosterTrap) and trap.occupancy is not None:
                trapped[row] = trap.occupancy * density[row]
        return trapped

    def stage(self, lattice: Array, density: Array, base: Array, weight: float) -> tuple[Array, Array, Array]:
        """C_T = `base` + `weight` dC_T/dt solved for C_T; its slope against C; and its slope against `base`.

        Below C = 0, where a stage may stray, the curve goes on as a straight line.
        """
        inertia = self.lag / weight
        divisor = inertia + self.release + self.capture * np.maximum(lattice, 0)
        trapped = (inertia * base + self.capture * density * np.maximum(lattice, 0)) / divisor
        slope = self.capture * np.maximum(density - trapped, 0) / divisor
        return trapped + slope * np.minimum(lattice, 0), slope, inertia / divisor


def sites_of(traps: tuple[Trap, ...], temperature: float) -> Sites:
    rows = [
        (math.exp(trap.binding_energy / (GAS_CONSTANT * temperature)) / trap.lattice_sites, 1.0, 0.0)
        if isinstance(trap, OrianiTrap)
        else (trap.capture, trap.release, 1.0)
        for trap in traps
    ]
    return Sites(traps, *np.reshape(rows, (-1, 3)).T[..., None])
