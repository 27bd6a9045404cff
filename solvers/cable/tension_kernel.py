"""The compiled sum of many wires' stress-strain curves."""

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel


@kernel
def cable_stress(strains: Array, moduli: Array, yields: Array, ultimates: Array, ruptures: Array) -> Array:
    """The sum of the wires' stresses at equally spaced `strains` from zero, by the law of `wire.hardening_stress`."""
    count, step = len(strains), strains[1]
    plastic, leaving = np.zeros(count), np.zeros(count + 1)
    for i in range(len(moduli)):
        modulus, start = moduli[i], yields[i] / moduli[i]
        end = min(int(ruptures[i] / step) + 1, count)
        first = end if modulus * ruptures[i] <= ultimates[i] else min(int(start / step) + 1, end)
        leaving[first] += modulus
        bend = (modulus * ruptures[i] - ultimates[i]) / ((ultimates[i] - yields[i]) * (ruptures[i] - start))
        for j in range(first, end):
            past = j * step - start
            plastic[j] += yields[i] + modulus * past / (1 + bend * past)
    elastic = 0.0
    for j in range(count - 1, -1, -1):
        elastic += leaving[j + 1]
        plastic[j] += elastic * strains[j]
    return plastic
