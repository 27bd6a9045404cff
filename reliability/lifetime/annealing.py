"""The search for ways of failing that have no slope to follow, such as those that ignore the yearly load.

Given the lasting variables, such a failure is certain or impossible, so a climb sees a flat plain until it falls off
the edge. Here a crowd of points is drawn so widely that some land beyond every edge. It is then cooled, by sequential
Monte Carlo, to the density prior x likelihood x failure, and gathers wherever that has weight.
"""

import numpy as np
from scipy import special

from reliability.lifetime.modes import LifeModel, Mode, Peak, failure_index, posterior_cost
from reliability.variables.distributions import Array, resampled

_WIDEST = 4.0  # times the posterior's spread; a failure with an index of 8 then catches one draw in 44
_FIRST_DRAWS = 1500
_CROWD = 200
_LEVELS = 10
_MOVES = 3  # at each level
_ACCEPTANCE = 0.35  # the share of moves that the step is tuned to have accepted
_LEAST_GROUP = 0.02  # of the crowd


def annealed_peaks(model: LifeModel, year: float, mode: Mode, rng: np.random.Generator) -> list[Peak]:
    """The groups in which the failures of one year lie."""
    root = np.linalg.cholesky(np.linalg.inv(mode.curvature))

    def excess_cost(z: Array) -> Array:
        """What the failure density costs beyond a normal posterior, at whitened points."""
        u = mode.centre + z @ root.T
        failing = special.log_ndtr(-failure_index(model, u, np.full(len(u), year)))
        return posterior_cost(model, u) - mode.normal_cost(u) - failing

    powers = np.geomspace(1 / _WIDEST**2, 1, _LEVELS)
    crowd = _WIDEST * rng.standard_normal((_FIRST_DRAWS, model.dim))
    excess = excess_cost(crowd)
    log_weights = -powers[0] * excess
    step = 0.5
    for power, next_power in zip(powers, [*powers[1:], 1.0], strict=True):
        rows = resampled(special.softmax(log_weights), _CROWD, rng)
        crowd = crowd[rows]
        excess = excess[rows]
        for _ in range(_MOVES):
            # This move leaves the normal part of the density unchanged, so it works in any number of dimensions.
            trial = np.sqrt(1 - step**2) * crowd + step * rng.standard_normal(crowd.shape) / np.sqrt(power)
            trial_excess = excess_cost(trial)
            accepted = np.log(rng.random(_CROWD)) < power * (excess - trial_excess)
            crowd[accepted] = trial[accepted]
            excess[accepted] = trial_excess[accepted]
            step = float(np.clip(step * np.exp(2 * (accepted.mean() - _ACCEPTANCE)), 0.02, 0.95))
        log_weights = (power - next_power) * (excess + 0.5 * (crowd**2).sum(axis=1))
    return [
        Peak(year, mode.centre + root @ centre, np.linalg.solve(root.T, _direction(centre)), share)
        for share, centre in _groups(crowd)
    ]


def _direction(point: Array) -> Array:
    return point / max(float(np.linalg.norm(point)), 1.0)


def _groups(crowd: Array) -> list[tuple[float, Array]]:
    """Shares and centres. A group's points lie at least half as far out as its centre, in its direction."""
    groups: list[tuple[float, Array]] = []
    left = crowd
    while len(left) >= _LEAST_GROUP * len(crowd) and len(groups) < 6:
        centre = left[0]
        members = np.ones(len(left), dtype=bool)
        for _ in range(5):
            reach = left @ _direction(centre)
            members = reach >= 0.5 * min(np.quantile(reach, 0.9), centre @ _direction(centre))
            if not members.any():
                members = np.ones(len(left), dtype=bool)
            centre = left[members].mean(axis=0)
        if members.sum() >= _LEAST_GROUP * len(crowd):
            groups.append((members.sum() / len(crowd), centre))
        left = left[~members]
    return groups
