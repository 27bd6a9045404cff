"""The reliability of the wire and of the cable against time.

Every time in a diffusion run scales as 1 / D. So one run at the median diffusivity gives the probability that the crack
has reached each of its depths by any time, and the sums below are exact for the stepping crack.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from femcore.inputs import Array
from reliability.failure.systems import system_probability
from reliability.variables.distributions import from_normal, index_of, median_of
from solvers.hydrogen.advance import GrowingCrack
from spanlife.studies.wire.index import log_above, one_step_index
from spanlife.studies.wire.mechanics import Resistance
from spanlife.studies.wire.study import CrackedWire

_TIMES = 120


@dataclass(frozen=True, eq=False)
class Life:
    """At each of `times` (s): the crack's depth, and the cumulative index of the wire by both methods.

    `depth_band` has the 5, 50 and 95 % points. `cables` holds, for each count of wires, the index if the wires were
    independent and the index at the study's correlation. `one_step` is None where eq 4.2 does not apply.
    """

    times: Array
    depth_band: Array
    mean_depth: Array
    depth_deviation: Array
    exact: Array
    one_step: Array | None
    cables: dict[int, tuple[Array, Array]]
    time_below_target: float | None


def life(study: CrackedWire, crack: GrowingCrack, resistance: Resistance) -> Life:
    """`crack` has grown at the median diffusivity, past all likely critical depths."""
    median = median_of(study.diffusivity)
    log_broken = resistance.log_broken(crack.depths)
    if crack.outcome == "fracture":
        log_broken[-1] = 0.0
    with np.errstate(divide="ignore", invalid="ignore"):  # ln P(the wire breaks on reaching each depth)
        before = np.append(-np.inf, log_broken[:-1])
        log_breaks = np.where(log_broken > before, log_broken + np.log(-np.expm1(before - log_broken)), -np.inf)

    def log_reached(times: Array) -> Array:
        """ln P(the crack has reached each depth): (times, depths)."""
        needed = median * crack.times / np.maximum(times[:, None], 1e-200)
        return np.where(
            crack.times == 0, 0.0, np.where(times[:, None] > 0, log_above(study.diffusivity, needed), -np.inf)
        )

    def log_failed(times: Array) -> Array:
        return np.minimum(special.logsumexp(log_reached(times) + log_breaks, axis=1), 0)

    speeds = np.maximum(from_normal(study.diffusivity, np.array([-3, -1.645, 0, 1.645])) / median, 1e-3)
    last = 1.2 * crack.times[-1] / speeds[0] or 1e3 * study.critical_distance**2 / median
    times = np.append(0, np.geomspace(last / 500 * speeds[0], last, _TIMES))
    shares = -np.diff(np.exp(log_reached(times)), append=0, axis=1)
    mean = shares @ crack.depths
    deviation = np.sqrt((shares * (crack.depths - mean[:, None]) ** 2).sum(axis=1))
    log_pf, critical = log_failed(times), resistance.moments
    exact = index_of(log_pf)

    def correlated(count: int) -> Array:
        indices = {index: _parallel(index, count, study.correlation) for index in set(exact.tolist())}
        return np.array([indices[index] for index in exact.tolist()])

    below = None
    if study.target_index is not None and exact[-1] < study.target_index:
        first = int(np.argmax(exact < study.target_index))
        fine = np.linspace(times[max(first - 1, 0)], times[first], 200)
        below = float(fine[np.argmax(index_of(log_failed(fine)) < study.target_index)])
    return Life(
        times=times,
        depth_band=crack.depths[np.searchsorted(crack.times, np.outer(speeds[1:], times), side="right") - 1],
        mean_depth=mean,
        depth_deviation=deviation,
        exact=exact,
        one_step=one_step_index((mean, deviation), critical) if 2 * critical[1] < critical[0] else None,
        cables={count: (index_of(count * log_pf), correlated(count)) for count in study.wires},
        time_below_target=below,
    )


def _parallel(index: float, count: int, correlation: float) -> float:
    if not np.isfinite(index) or count == 1:
        return index
    return system_probability([index] * count, correlation=correlation, kind="parallel").beta
