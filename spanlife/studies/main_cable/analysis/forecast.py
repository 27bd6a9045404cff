"""The curves of one life: of a panel or of the bridge, with or without a plan."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from femcore.inputs import Array
from reliability.lifetime.estimator import Curve, Lifetime, assess_life, first_below
from reliability.lifetime.guide import Guide
from reliability.lifetime.mixture import Draws
from reliability.plans.decisions import falls_below
from reliability.variables.distributions import from_normal, resampled
from spanlife.studies.main_cable.life.cables import BAND
from spanlife.studies.main_cable.life.model import WIRE_SCATTER, CableLife
from spanlife.study.base import Target

_DRAWS = 1500  # of the posterior, for the bands
_SEARCHES = 2  # years in which every way of failing is looked for: the last, and one in the first half
_ALWAYS_SHARP = 6.0  # indices up to this one, and up to a little over the target, get the full precision
_MOST_SAMPLES = 40_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampling:
    """How a life is sampled. `guide` and `draws` come from a like life, as in `assess_life`."""

    years: Array
    seed: int
    precision: float
    target: Target
    most: int = _MOST_SAMPLES
    guide: Guide | None = None
    draws: Draws | None = None

    def after(self, earlier: "Forecast") -> "Sampling":
        """For a life that fails only when that of an earlier forecast does."""
        return replace(self, guide=earlier.guide, draws=earlier.draws)

    def assess(self, life: CableLife) -> Lifetime:
        return assess_life(
            life,
            self.years,
            seed=self.seed,
            precision=self.precision,
            sharp_until=max(_ALWAYS_SHARP, self.target.index + 0.5),
            max_samples=self.most,
            survived=life.survived if len(self.years) > 1 else -1,
            guide=self.guide,
            draws=self.draws,
            searches=_SEARCHES,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """`safety_factor`, `broken`, `lost` (3, years) and each of `variables` (3,) hold the 5, 50 and 95 % points.

    `expected` is the median of what the model expects of each finding; a plan leaves it empty. `points` with
    `weights` are the posterior, its failing tail included.
    """

    years: Array
    annual: Curve
    cumulative: Curve
    safety_factor: Array
    broken: Array
    lost: Array
    variables: dict[str, Array]
    expected: list[float]
    samples: int
    converged: bool
    survived: float
    guide: Guide
    draws: Draws
    points: Array
    weights: Array

    def curve(self, target: Target) -> Curve:
        return self.annual if target.period == "annual" else self.cumulative

    def first_below(self, target: Target) -> int | None:
        return first_below(self.years, self.curve(target).index, target.index)

    def falls_below(self, target: Target, today: int) -> int | None:
        """As `first_below`, but past a spell that works have already ended."""
        return falls_below(self.years, self.curve(target).index, target.index, today)

    def is_below_already(self, target: Target, today: int) -> bool:
        """The years known to have been survived have no index, so the first after them stands for today."""
        first = self.falls_below(target, today)
        return first is not None and first <= max(today, self.survived + 1)


def forecast(life: CableLife, sampling: Sampling) -> Forecast:
    lifetime = sampling.assess(life)
    years = sampling.years
    rng = np.random.default_rng(sampling.seed)
    rows, times = np.unique(resampled(lifetime.weights, _DRAWS, rng), return_counts=True)
    lives = life.lives(lifetime.points[rows])
    state = life.state(lives, years[None])
    errors = from_normal(life.model_error, rng.permutation(special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)))

    def band(values: Array) -> Array:
        return np.quantile(np.repeat(values, times, axis=0), BAND, axis=0)

    strengths = errors[:, None] * np.repeat(state.strength, times, axis=0)
    return Forecast(
        years=years,
        annual=lifetime.annual,
        cumulative=lifetime.cumulative,
        safety_factor=np.quantile(strengths, BAND, axis=0) / life.working(years),
        broken=band(state.broken),
        lost=band(state.lost),
        variables={name: band(lives.values[name]) for name in life.space.names if name != WIRE_SCATTER},
        expected=[] if life.plan else [float(band(item.expected(lives))[1]) for item in life.observations],
        samples=len(lifetime.points),
        converged=lifetime.converged,
        survived=life.survived,
        guide=lifetime.guide,
        draws=lifetime.draws,
        points=lifetime.points,
        weights=lifetime.weights,
    )
