"""The compiled core of the stochastic ground motions."""

import cmath
import math

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel

_DECAYS = 12.0  # a pulse is followed until it has fallen by e^-12


@kernel
def filtered_noise(pulses: Array, frequencies: Array, damping: float, dt: float) -> Array:
    """Σ h u / √(Σ h²), where each pulse u rings an oscillator of its own circular frequency with the response h."""
    total, squares, root = np.zeros(len(pulses)), np.zeros(len(pulses)), math.sqrt(1 - damping**2)
    for j in range(len(pulses)):
        turn, ring = cmath.exp(complex(-damping, root) * frequencies[j] * dt), complex(frequencies[j] / root, 0.0)
        for n in range(j + 1, min(len(pulses), j + 2 + int(_DECAYS / (damping * frequencies[j] * dt)))):
            ring *= turn
            total[n] += ring.imag * pulses[j]
            squares[n] += ring.imag**2
    for n in range(len(pulses)):
        total[n] = total[n] / math.sqrt(squares[n]) if squares[n] > 0 else 0.0
    return total
