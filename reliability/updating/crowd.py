"""Sequential Monte Carlo: a crowd of points is led step by step into a rare event, and the steps give its probability.

The density is the unit normal one times a weight, where a margin is at most some level. `descend` lowers the level, as
in subset simulation. `temper` brings in the weight.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize, special

from femcore.errors import ConvergenceError
from reliability.updating.normals import Normal
from reliability.variables.distributions import Array, resampled

# For points and a level: ln weight, and the margin. The weight need not be found where the margin is over the level.
Score = Callable[[Array, float], tuple[Array, Array]]

_KEPT = 0.2  # of the crowd, at each level
_EVEN = 0.5  # the effective share of the crowd after a step of tempering
_FORGOTTEN = 0.35  # the correlation with their starts at which the points have moved enough
_ACCEPTANCE = 0.35
_MOST_MOVES = 15  # at each step
_MOST_STEPS = 150


@dataclass(frozen=True, eq=False, kw_only=True)
class Crowd:
    """`points` with their `logs` of the weight and their `margins`, and a normal `shape` that fits them.

    `log_mass` is ln of the density's integral, and `variance` that logarithm's. `memory` is the factor by which the
    points' kinship raises a variance. The `trail` holds the shapes at the levels on the way.
    """

    points: Array
    logs: Array
    margins: Array
    shape: Normal
    log_mass: float = 0.0
    variance: float = 0.0
    memory: float = 1.0
    step: float = 1.0
    trail: tuple[Normal, ...] = field(default=(), repr=False)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def is_lost(self) -> bool:
        return self.log_mass == -math.inf

    def lost(self) -> "Crowd":
        return replace(self, log_mass=-math.inf, variance=math.inf)

    def scored(self, score: Score) -> "Crowd":
        """The same points, for another weight or margin."""
        logs, margins = score(self.points, math.inf)
        return replace(self, logs=logs, margins=margins, trail=())

    def rows(self, rows: Array) -> "Crowd":
        return replace(self, points=self.points[rows], logs=self.logs[rows], margins=self.margins[rows])


def descend(crowd: Crowd, score: Score, rng: np.random.Generator, *, floor: float) -> Crowd:
    """To where the margin is at most 0. The crowd is lost if the margin stops falling, or its share is under `floor`.

    A level keeps the points strictly below it, so that plateaus count rightly.
    """
    size = len(crowd)
    least = crowd.log_mass + math.log(floor)
    while crowd.log_mass > least:
        threshold = float(np.partition(crowd.margins, int(_KEPT * size))[int(_KEPT * size)])
        level = max(np.nextafter(threshold, -np.inf), 0.0)
        if not (crowd.margins <= level).any():  # the lowest fifth is one plateau: look on it for a way down
            level = threshold
            if (crowd.margins <= level).all():
                crowd = _moved(crowd, score, level, 1.0, crowd.shape, rng, fewest=_MOST_MOVES)
                if (crowd.margins == level).all():
                    break
                continue
        inside = crowd.margins <= level
        if inside.all():
            return crowd
        crowd = _reweighed(crowd, np.where(inside, 0.0, -np.inf), size, rng)
        crowd = _moved(crowd, score, level, 1.0, crowd.shape, rng)
        crowd = replace(crowd, trail=(*crowd.trail, crowd.shape))
        if level == 0:
            return crowd
    return crowd.lost()


def temper(crowd: Crowd, start: Normal, score: Score, size: int, rng: np.random.Generator) -> Crowd:
    """From a crowd drawn from `start` to the full density, where the margin is at most 0, by powers of their ratio."""
    power = 0.0
    for _ in range(_MOST_STEPS):
        gains = np.where(
            crowd.margins <= 0, _log_density(crowd.points, crowd.logs) - start.log_density(crowd.points), -np.inf
        )
        if not np.isfinite(gains).any():
            return crowd.lost()
        if np.ptp(gains.clip(-1e300)) < 1e-9 and len(crowd) == size:
            return replace(crowd, log_mass=crowd.log_mass + (1 - power) * gains[0])
        change = _bearable(gains[np.isfinite(gains)], 1 - power)
        power = 1.0 if change == 1 - power else power + change
        crowd = _moved(_reweighed(crowd, change * gains, size, rng), score, 0.0, power, start, rng)
        if power == 1:
            return crowd
    raise ConvergenceError(
        f"The evidence was not reached in {_MOST_STEPS} steps: it lies far beyond what the variables allow, or its "
        "likelihood is rough. Check its values and units, or widen the variables."
    )


def _log_density(points: Array, logs: Array) -> Array:
    return logs - 0.5 * np.einsum("ij,ij->i", points, points)


def _bearable(gains: Array, most: float) -> float:
    """The largest change of the power, up to `most`, that leaves the weights even enough."""
    gains = (gains - gains.max()).clip(-1e290)

    def spare(log_change: float) -> float:
        weights = np.exp(math.exp(log_change) * gains)
        return weights.sum() ** 2 / (weights @ weights) / len(gains) - _EVEN

    if spare(math.log(most)) >= 0:
        return most
    return math.exp(optimize.brentq(spare, -700, math.log(most), xtol=0.01))


def _reweighed(crowd: Crowd, log_weights: Array, size: int, rng: np.random.Generator) -> Crowd:
    weights = special.softmax(log_weights)
    effective = 1 / (weights @ weights)
    return replace(
        crowd.rows(rng.permutation(resampled(weights, size, rng))),
        shape=crowd.shape.refitted(crowd.points, weights, effective / math.sqrt(crowd.memory)),
        log_mass=crowd.log_mass + float(special.logsumexp(log_weights)) - math.log(len(crowd)),
        variance=crowd.variance + crowd.memory * (1 / effective - 1 / len(crowd)),
    )


def _moved(
    crowd: Crowd, score: Score, level: float, power: float, start: Normal, rng: np.random.Generator, fewest: int = 1
) -> Crowd:
    """Metropolis moves, until the points have forgotten where they began.

    Most are turns that leave the crowd's normal shape unchanged, and so work in any number of dimensions. Every third
    is a step along the difference of two other points, which suits crowds that are far from normal.
    """
    points, logs, margins = crowd.points.copy(), crowd.logs.copy(), crowd.margins.copy()
    size, dim = points.shape
    shape = crowd.shape.widened(1 + 0.3 / math.sqrt(dim))
    step = crowd.step
    began = shape.whitened(points)
    kinship = 1.0

    def log_target(at: Array, own_logs: Array) -> Array:
        density = _log_density(at, own_logs)
        return density if power == 1 else power * density + (1 - power) * start.log_density(at)

    for move in range(_MOST_MOVES):
        is_turn = move % 3 < 2
        if is_turn:
            angles = np.minimum(step * np.exp(0.5 * rng.standard_normal((size, 1))), 1) * math.pi / 2
            white = np.cos(angles) * shape.whitened(points) + np.sin(angles) * rng.standard_normal(points.shape)
            trials = shape.coloured(white)
            bias = shape.log_density(points) - shape.log_density(trials)
        else:
            lengths = np.exp(rng.uniform(-3, 0.5, (size, 1))) / math.sqrt(dim)
            trials = points + lengths * (points[rng.permutation(size)] - points[rng.permutation(size)])
            bias = np.zeros(size)
        new_logs, new_margins = score(trials, level)
        odds = log_target(trials, new_logs) - log_target(points, logs) + bias
        accepted = (new_margins <= level) & (np.log(rng.random(size)) < odds)
        points[accepted], logs[accepted], margins[accepted] = (
            trials[accepted],
            new_logs[accepted],
            new_margins[accepted],
        )
        if is_turn:
            step = float(np.clip(step * math.exp(2 * (accepted.mean() - _ACCEPTANCE)), 1e-3, 2))
        travelled = ((shape.whitened(points) - began) ** 2).sum(axis=1)
        # Each point counts up to the distance between strangers, so that a few long jumps do not stand for all.
        kinship = float(np.exp(-travelled / max(began.var(axis=0).sum(), 1e-12)).mean())
        if kinship < _FORGOTTEN and move + 1 >= fewest:
            break
    memory = min((1 + kinship) / (1 - kinship + 1e-9), 30)
    return replace(crowd, points=points, logs=logs, margins=margins, step=step, memory=memory)
