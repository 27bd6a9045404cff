"""The curves of one case: the map alone, updated, or with the intervention."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from femcore.inputs import Array
from reliability.lifetime.estimator import Curve, Lifetime, assess_life, first_below
from reliability.lifetime.modes import posterior_mode
from reliability.variables.distributions import from_normal
from spanlife.studies.main_cable.life import CableLife
from spanlife.study.base import Target

_DRAWS = 1500
BAND = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """`safety_factor`, `broken` (3, years) and each of `variables` (3,) hold the 5, 50 and 95 % points."""

    years: Array
    annual: Curve
    cumulative: Curve
    safety_factor: Array
    broken: Array
    variables: dict[str, Array]
    samples: int
    converged: bool
    survived: float

    def curve(self, target: Target) -> Curve:
        return self.annual if target.period == "annual" else self.cumulative

    def first_below(self, target: Target) -> int | None:
        return first_below(self.years, self.curve(target).index, target.index)


def posterior_draws(lifetime: Lifetime, rng: np.random.Generator) -> Array:
    """Equally weighted points, by systematic resampling."""
    rows = np.searchsorted(np.cumsum(lifetime.weights), (np.arange(_DRAWS) + rng.random()) / _DRAWS)
    return lifetime.points[rows.clip(max=len(lifetime.points) - 1)]


def forecast(life: CableLife, years: Array, seed: int, precision: float) -> Forecast:
    lifetime = assess_life(life, years, seed=seed, precision=precision, survived=life.survived)
    rng = np.random.default_rng(seed)
    values = life.values(posterior_draws(lifetime, rng))
    condition = life.condition(values, np.broadcast_to(years, (_DRAWS, len(years))))
    errors = from_normal(life.model_error, rng.permutation(special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)))
    return Forecast(
        years=years,
        annual=lifetime.annual,
        cumulative=lifetime.cumulative,
        safety_factor=np.quantile(errors[:, None] * condition.strength, BAND, axis=0) / life.panel.load.working,
        broken=np.quantile(condition.broken, BAND, axis=0),
        variables={name: np.quantile(values[name], BAND) for name in life.space.names[:-1]},
        samples=len(lifetime.points),
        converged=lifetime.converged,
        survived=life.survived,
    )


def _one_year(life: CableLife, year: float, seed: int) -> Lifetime:
    return assess_life(life, np.array([float(year)]), seed=seed, precision=0.007, max_samples=20_000)


def index_of_year(life: CableLife, year: float, seed: int) -> float:
    """The index of one year's state, taken alone. It costs a hundredth of a forecast."""
    return float(_one_year(life, year, seed).cumulative.index[0])


def drivers(life: CableLife, year: float, seed: int) -> dict[str, float]:
    """Each variable's share of the risk in one year: its squared mean shift, in failures, over the sum of those."""
    lifetime = _one_year(life, year, seed)
    shifts = dict(zip(life.space.names, lifetime.failure_points[0] - lifetime.weights @ lifetime.points, strict=True))
    shifts |= life.hidden_coordinates(lifetime.points, lifetime.weights, year)
    total = sum(shift**2 for shift in shifts.values()) or 1.0
    return {name: float(shift**2 / total) for name, shift in sorted(shifts.items(), key=lambda item: -abs(item[1]))}


def agreement(life: CableLife) -> float:
    """About how often the map and the inputs would give evidence as surprising as this (a χ² test on the deviance)."""
    if not life.evidence:
        return 1.0
    centre = posterior_mode(life)[0]
    best, freedom = np.sum([item.best_fit() for _, item in life.evidence], axis=0)
    freedom = max(freedom, 1)
    return float(stats.chi2.sf(centre @ centre + 2 * (best - life.log_likelihood(centre[None])[0]), freedom))
