"""A boundary's value through a run. A function of time is scanned, so that no step strides over a pulse."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femcore.errors import AccuracyWarning
from femcore.inputs import Array
from solvers.hydrogen.boundaries import Boundary, Flux, levels, varies

_SCANS = (10_000, 300_000)  # times; the second scan is for a function in which the first finds lone spikes, or nothing
_NOTABLE = 0.02  # of the function's range
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Course:
    """The `values` of a `boundary` at rising `times`, from when it begins to act until it or the run ends."""

    boundary: Boundary
    temperature: float
    times: Array
    values: Array

    @property
    def group(self) -> str:
        return self.boundary.group

    @property
    def is_flux(self) -> bool:
        return isinstance(self.boundary, Flux)

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.values).max())

    def acts_after(self, time: float) -> bool:
        return self.boundary.during[0] <= time < self.boundary.during[1]

    def level(self, time: float) -> float:
        return float(levels(self.boundary, [time], self.temperature)[0] if len(self.times) > 1 else self.values[0])

    def age(self, time: float) -> float:
        """How old the latest change is at `time`: the peak over the fastest mean rate of change up to then."""
        past = self.times < time
        if len(self.times) == 1 or not past.any():
            return time - self.times[0]
        changes = np.abs(self.values[past] - self.values[past][-1])
        rate = (changes / (time - self.times[past])).max() / (self.peak or 1.0)
        return 1 / max(rate, 1 / (time - self.times[0]))

    @cached_property
    def bends(self) -> list[float]:
        """Times between which the value is nearly a straight line."""
        times, values, notable = self.times, self.values, _NOTABLE * np.ptp(self.values)
        bends, pending = [], [(0, len(times) - 1)] if notable else []
        while pending:
            low, high = pending.pop()
            gaps = np.abs(values[low:high] - np.interp(times[low:high], times[[low, high]], values[[low, high]]))
            if gaps[1:].max(initial=0) > notable:
                # Long stretches are halved, or a train of pulses would be searched once for each.
                middle = low + 1 + int(gaps[1:].argmax()) if high - low < 2000 else (low + high) // 2
                bends.append(float(times[middle]))
                pending += [(low, middle), (middle, high)]
        return bends


def course(boundary: Boundary, last: float, temperature: float) -> Course:
    """The course of a boundary that begins to act by the time `last`, at which the run ends."""
    begin, end = boundary.during[0], min(boundary.during[1], last)
    if not varies(boundary) or not begin < end < math.inf:
        return Course(boundary, temperature, np.array([begin]), levels(boundary, [begin], temperature))
    for count in _SCANS:
        steps = np.arange(count)  # uneven, so as not to keep time with a periodic function
        shares = np.concatenate([(steps + steps * _GOLDEN % 1 / 2) / count, np.geomspace(1e-7, 1, count // 5)])
        times = np.unique(begin + (end - begin) * shares)
        values = levels(boundary, times.tolist(), temperature)
        rises = np.diff(values) / (np.ptp(values) or 1.0)
        lone = (rises[1:] * rises[:-1] < -(_NOTABLE**2)).any()
        if rises.any() and not lone:
            break
    if lone or not values.any():
        message = (
            f"{type(boundary).__name__}({boundary.group!r}) {'has lone spikes' if lone else 'is zero'} when looked at "
            f"about every {(end - begin) / count:.2g} s, so shorter pulses may be missed. Give each its own during=."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return Course(boundary, temperature, times, values)
