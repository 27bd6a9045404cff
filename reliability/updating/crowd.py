"""Sequential Monte Carlo: a crowd of points is led step by step into a rare event, and the steps give its probability.

The density is the unit normal one times a weight, where a margin is at most some level. `descend` lowers the level, as
in subset simulation. `temper` brings in the weight.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize, special, stats

from femcore.errors import ConvergenceError
from reliability.updating.normals import Normal
from reliability.variables.distributions import Array, resampled

# For points and a level: ln weight, and the margin. The weight need not be found where the margin is over the level.
Score = Callable[[Array, float], tuple[Array, Array]]
# Rows of a crowd, each with a shape that was fitted to the other rows. In many dimensions a shape fits its own points
# better than it fits their density, and moves that it guided would shrink the crowd more at each step.
Guides = list[tuple[Array, Normal]]

_GROUPS = 4
_KEPT = 0.2  # of the crowd, at each level
_EVEN = 0.5  # the effective share of the crowd after a step of tempering
_FORGOTTEN = 0.35  # the correlation with their starts at which the points have moved enough
_ACCEPTANCE = 0.35
_MOST_MOVES = 15  # at each step
_MOST_STEPS = 150
_STEPS = (1e-3, 2.0)  # the least and the greatest size of a turn
_CRAMPED = 0.3  # turns smaller than this are hemmed in, as by many bounds
_ROOMIER = 0.3  # how much wider than its crowd a guide is made, in one dimension
_LONGEST_MEMORY = 30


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


@dataclass(frozen=True)
class _Target:
    """The density of a `score` where the margin is at most `level`; or a `power` of it, and the rest of a `start`."""

    score: Score
    level: float
    power: float = 1.0
    start: Normal | None = None

    def log_density(self, points: Array, logs: Array) -> Array:
        density = _log_density(points, logs)
        if self.start is None or self.power == 1:
            return density
        return self.power * density + (1 - self.power) * self.start.log_density(points)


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
                guides = [(np.arange(size), crowd.shape)]
                crowd = _moved(crowd, guides, _Target(score, level), rng, fewest_moves=_MOST_MOVES)
                if (crowd.margins == level).all():
                    break
                continue
        inside = crowd.margins <= level
        if inside.all():
            return crowd
        crowd, guides = _reweighed(crowd, np.where(inside, 0.0, -np.inf), size, rng)
        crowd = _moved(crowd, guides, _Target(score, level), rng)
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
        # A wide start narrows in every direction at a known rate, which the fit then need not find.
        scale = (power + (1 - power) / start.scale**2) ** -0.5
        crowd = replace(crowd, shape=crowd.shape.widened(scale / crowd.shape.scale))
        crowd, guides = _reweighed(crowd, change * gains, size, rng)
        crowd = _moved(crowd, guides, _Target(score, 0.0, power, start), rng)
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


def _reweighed(crowd: Crowd, log_weights: Array, size: int, rng: np.random.Generator) -> tuple[Crowd, Guides]:
    """The crowd resampled by these weights, and the shapes that are to guide its moves."""
    weights = special.softmax(log_weights)
    effective = 1 / (weights @ weights)
    independent = effective / math.sqrt(crowd.memory)
    shape = crowd.shape.refitted(crowd.points, weights, independent)
    rows = rng.permutation(resampled(weights, size, rng))
    # Copies of one point must be in one group.
    groups = np.unique(crowd.points[:, 0], return_inverse=True)[1] % _GROUPS
    guides = []
    for group in range(_GROUPS):
        others = weights * (groups != group)
        guide = crowd.shape.refitted(crowd.points, others, independent * others.sum()) if others.any() else crowd.shape
        guides.append((np.flatnonzero(groups[rows] == group), guide))
    resampled_crowd = replace(
        crowd.rows(rows),
        shape=shape,
        log_mass=crowd.log_mass + float(special.logsumexp(log_weights)) - math.log(len(crowd)),
        variance=crowd.variance + crowd.memory * (1 / effective - 1 / len(crowd)),
    )
    return resampled_crowd, guides


def _moved(crowd: Crowd, guides: Guides, target: _Target, rng: np.random.Generator, *, fewest_moves: int = 1) -> Crowd:
    """Metropolis moves, until the points have forgotten where they began.

    Most are turns that leave a normal shape unchanged, and so work in any number of dimensions. Every third is a step
    along the difference of two other points, which suits crowds that are far from normal. Where bounds hem the turns
    in, every other one gives way to a slide along one coordinate.
    """
    points = crowd.points.copy()
    logs = crowd.logs.copy()
    margins = crowd.margins.copy()
    step = crowd.step
    began = crowd.shape.whitened(points)
    kinship = 1.0
    roomy = [(rows, guide.thickened()) for rows, guide in guides]
    for move in range(_MOST_MOVES):
        is_cramped = step < _CRAMPED
        is_turn = move % 3 == 0 or (move % 3 == 1 and not is_cramped)
        if is_turn:
            trials, bias = _turns(points, roomy if move % 3 == 0 else guides, step, rng)
        elif move % 3 == 1:
            trials, bias = _slides(points, margins, rng)
        else:
            trials, bias = _differences(points, rng)
        new_logs, new_margins = target.score(trials, target.level)
        odds = target.log_density(trials, new_logs) - target.log_density(points, logs) + bias
        accepted = (new_margins <= target.level) & (np.log(rng.random(len(points))) < odds)
        points[accepted] = trials[accepted]
        logs[accepted] = new_logs[accepted]
        margins[accepted] = new_margins[accepted]
        if is_turn:
            step = float(np.clip(step * math.exp(2 * (accepted.mean() - _ACCEPTANCE)), *_STEPS))
        kinship = max(_kinship(began, crowd.shape.whitened(points)), _rank_correlation(crowd.margins, margins))
        if kinship < _FORGOTTEN and move + 1 >= fewest_moves:
            break
    memory = min((1 + kinship) / (1 - kinship + 1e-9), _LONGEST_MEMORY)
    return replace(crowd, points=points, logs=logs, margins=margins, step=step, memory=memory)


def _turns(points: Array, guides: Guides, step: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Trial points, and ln of the odds of proposing the way back. A `step` of 1 forgets the start."""
    size, dim = points.shape
    angles = np.minimum(step * np.exp(0.5 * rng.standard_normal((size, 1))), 1) * math.pi / 2
    fresh = rng.standard_normal(points.shape)
    trials = np.empty_like(points)
    bias = np.empty(size)
    for rows, guide in guides:
        shape = guide.widened(1 + _ROOMIER / math.sqrt(dim))
        white = np.cos(angles[rows]) * shape.whitened(points[rows]) + np.sin(angles[rows]) * fresh[rows]
        trials[rows] = shape.coloured(white)
        bias[rows] = shape.log_density(points[rows]) - shape.log_density(trials[rows])
    return trials, bias


def _differences(points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """As `_turns`. The steps are of many lengths, so that some suit any crowd."""
    size, dim = points.shape
    lengths = np.exp(rng.uniform(-3, 0.5, (size, 1))) / math.sqrt(dim)
    return points + lengths * (points[rng.permutation(size)] - points[rng.permutation(size)]), np.zeros(size)


def _slides(points: Array, margins: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """As `_turns`. Each point moves along one coordinate, most often one that the margin follows."""
    size, dim = points.shape
    ranks = stats.rankdata(margins) - (size + 1) / 2
    correlations = ranks @ points / (size * ranks.std() * points.std(axis=0)).clip(1e-300)
    chances = correlations**2 + 1 / size
    columns = rng.choice(dim, size, p=chances / chances.sum())
    differences = points[rng.permutation(size), columns] - points[rng.permutation(size), columns]
    trials = points.copy()
    trials[np.arange(size), columns] += differences
    return trials, np.zeros(size)


def _kinship(began: Array, now: Array) -> float:
    """From 1 if these whitened points have not moved to near 0 if they are strangers to their starts."""
    travelled = ((now - began) ** 2).sum(axis=1)
    # Each point counts up to the distance between strangers, so that a few long jumps do not stand for all.
    return float(np.exp(-travelled / max(began.var(axis=0).sum(), 1e-12)).mean())


def _rank_correlation(before: Array, after: Array) -> float:
    """Among many directions, the one in which the margin changes may be the only one in which nothing has moved."""
    if before.min() == before.max() or after.min() == after.max():
        return 0.0
    return float(np.corrcoef(stats.rankdata(before), stats.rankdata(after))[0, 1])
