"""Simulated ground motions for a site, after Rezaeian and Der Kiureghian (2010)."""

import math
import warnings
from dataclasses import KW_ONLY
from typing import Annotated, Literal, NamedTuple

import numpy as np
from scipy import optimize, special

from femcore.errors import AccuracyWarning
from femcore.inputs import Array, Count, Unit, checked, checked_call
from solvers.pier.motion import GRAVITY, GroundMotion

_DT = 0.01
_FREQUENCY_RANGE = (0.3, 0.4 / _DT)  # Hz
_HIGH_PASS = 0.2  # Hz
# For each parameter's normal score: a constant, and the factors on magnitude, fault, distance and Vs30
_REGRESSION = np.array(
    [
        (-2.2962, 2.9440, -0.0707, -1.3564, -0.2654),
        (-6.1946, 0.9703, -0.7034, 0.0087, -0.0007),
        (-5.0105, 0.6625, -0.3450, 0.0139, -0.0002),
        (2.2525, -0.2586, -0.0808, -0.0084, 0.0),
        (-2.4886, 0.3440, 0.0441, 0.0026, -0.0001),
        (-0.2583, 0.1293, -0.4772, -0.0115, 0.0004),
    ]
)
_SD = np.array([0.654, 0.730, 0.658, 1.001, 0.962, 1.021])
_CORRELATIONS = (  # the upper triangle, by rows
    *(-0.3555, 0.0066, -0.1545, 0.1341, -0.0078),
    *(0.6729, -0.1303, -0.1576, -0.1958),
    *(-0.2761, -0.1977, -0.2188),
    *(-0.2034, 0.2814),
    -0.0137,
)


class Shape(NamedTuple):
    """What sets one motion apart."""

    arias: float  # (π/2) ∫a² dt, with a in g
    duration: float  # s, from 5 to 95 % of that integral
    middle: float  # s, at 45 % of it
    frequency: float  # Hz, at the middle
    drift: float  # Hz/s
    damping: float


@checked
class StochasticMotions:
    """Horizontal motions at `distance` (m) from a rupture of a `magnitude`, on ground of shear-wave speed `vs30`.

    The model was fitted to shallow earthquakes in active regions: magnitude 6 and up, 10 to 100 km, 600 m/s and up.
    """

    _: KW_ONLY
    magnitude: Annotated[float, Unit("", 5, 8.5)]
    distance: Annotated[float, Unit("m", 1e3, 2e5)]
    vs30: Annotated[float, Unit("m/s", 150, 3000)] = 760.0
    fault: Literal["strike-slip", "reverse"] = "strike-slip"

    @checked_call
    def record(self, *, seed: Count = 0) -> GroundMotion:
        """One motion. Each `seed` gives another intensity, duration and frequency content, and other noise."""
        if self.magnitude < 6 or not 1e4 <= self.distance <= 1e5 or self.vs30 < 600:
            warnings.warn(
                "The stochastic motions are extrapolated: their model covers magnitudes from 6, 10 to 100 km, and a "
                "Vs30 from 600 m/s.",
                AccuracyWarning,
                stacklevel=2,
            )
        rng, correlation = np.random.default_rng(seed), np.eye(6)
        correlation.T[np.triu_indices(6, 1)] = _CORRELATIONS
        scatter = np.linalg.cholesky(correlation + np.tril(correlation, -1).T) @ rng.standard_normal(6)
        acceleration = simulate(shape_of(self, scatter), rng)
        return GroundMotion(dt=_DT, acceleration=acceleration, name=f"simulated {seed}")


def shape_of(site: StochasticMotions, scatter: Array) -> Shape:
    """The parameters that lie `scatter` standard deviations from the site's predicted normal scores."""
    km, reverse = site.distance / 1e3, site.fault == "reverse"
    scores = _REGRESSION @ (1, site.magnitude, reverse, km, site.vs30)
    scores[0] = _REGRESSION[0] @ (1, site.magnitude / 7, reverse, math.log(km / 25), math.log(site.vs30 / 750))
    scores += _SD * scatter
    p = special.ndtr(scores.clip(-6, 6))
    falling = 4.8512 / 6.7729  # the chance that the frequency falls with time
    drift = math.log(p[4] / falling) / 6.7729 if p[4] < falling else -math.log((1 - p[4]) / (1 - falling)) / 17.095
    return Shape(
        arias=math.exp(-4.8255 + 1.4318 * scores[0]),
        duration=5 + 40 * special.betaincinv(1.1314, 2.4474, p[1]),
        middle=0.5 + 39.5 * special.betaincinv(1.5792, 3.6405, p[2]),
        frequency=1.4330 * special.gammaincinv(4.0982, p[3]),
        drift=min(max(drift, -2.0), 0.5),
        damping=0.02 + 0.98 * special.betaincinv(1.4250, 5.7208, p[5]),
    )


def envelope(shape: Shape) -> tuple[float, float]:
    """The shape and scale (s) of the gamma density that has the motion's duration and middle."""

    def mismatch(order: float) -> float:
        early, middle, late = special.gammaincinv(order, (0.05, 0.45, 0.95))
        return float((late - early) / middle - shape.duration / shape.middle)

    # At an order of 1 or less the motion would begin at its strongest, so the middle yields.
    order = 1.05 if mismatch(1.05) < 0 else optimize.brentq(mismatch, 1.05, 1e4)
    return order, shape.duration / float(np.diff(special.gammaincinv(order, (0.05, 0.95)))[0])


def simulate(shape: Shape, rng: np.random.Generator) -> Array:
    """Filtered noise under the envelope (m/s²), high-passed so that the ground comes to rest."""
    from scipy.signal import lfilter

    from solvers.pier.pulses import filtered_noise

    order, scale = envelope(shape)
    time = np.arange(0, scale * special.gammaincinv(order, 0.999), _DT)
    density = np.exp(special.xlogy(order - 1, time / scale) - time / scale - special.gammaln(order)) / scale
    frequencies = 2 * np.pi * np.clip(shape.frequency + shape.drift * (time - shape.middle), *_FREQUENCY_RANGE)
    noise = filtered_noise(rng.standard_normal(len(time)), frequencies, min(shape.damping, 0.99), _DT)
    corner = math.pi * _HIGH_PASS * _DT  # s² / (s + ω)², by the bilinear rule
    poles = np.convolve((1 + corner, corner - 1), (1 + corner, corner - 1))
    shaking = np.pad(np.sqrt(2 * shape.arias / math.pi * density) * noise, (0, round(1 / _HIGH_PASS / _DT)))
    return GRAVITY * lfilter((1, -2, 1), poles, shaking)
