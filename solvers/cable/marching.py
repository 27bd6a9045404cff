"""Vehicles driven over an influence line."""

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel


@kernel
def march(
    arrivals: Array, speeds: Array, weights: Array, behind: Array, line: Array, length: float, step: float, steps: int
) -> Array:
    """The effect at every `step` seconds. `line` is the influence at equal spacings along the `length`.

    Each vehicle's front axle enters at its arrival time: at the left end if its speed is positive, else at the right.
    `weights` and `behind` (vehicles, axles) are the axles' loads and their distances behind the front one.
    """
    effect = np.zeros(steps)
    cells = len(line) - 1
    for i in range(len(arrivals)):
        pace = abs(speeds[i])
        for axle in range(weights.shape[1]):
            if weights[i, axle] == 0:
                continue
            entry = arrivals[i] + behind[i, axle] / pace
            for k in range(int(np.ceil(entry / step)), min(int((entry + length / pace) / step) + 1, steps)):
                share = (k * step - entry) * pace / length
                position = min(max(share if speeds[i] > 0 else 1 - share, 0.0) * cells, cells - 1e-9)
                cell = int(position)
                effect[k] += weights[i, axle] * (line[cell] + (position - cell) * (line[cell + 1] - line[cell]))
    return effect
