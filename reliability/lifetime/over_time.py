"""A user's own limit state through the years: instantaneous, annual given survival, and cumulative."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from reliability.bayes.posterior import Posterior
from reliability.jobs.batch import Batch
from reliability.lifetime.curves import FailureOverTime
from reliability.lifetime.user_forecast import forecast_life
from reliability.lifetime.user_life import UserLife
from reliability.updating.evidence import Evidence
from reliability.variables.distributions import Distribution


def failure_over_time(
    g: Callable[..., Any],
    variables: Mapping[str, Distribution | float] | Posterior,
    *,
    yearly: str | None = None,
    years: int,
    evidence: Sequence[Evidence] = (),
    correlation: Any = None,
    rank_correlation: Any = None,
    seed: int | None = 0,
    workers: int = 1,
    scheduler: str | None = None,
) -> FailureOverTime:
    """The probabilities of g <= 0 in years 1 to `years`. `g` takes the variables and `year` by name.

    The variable named by `yearly`, such as the year's largest load, is drawn anew each year and is integrated
    exactly. The others are drawn once for the whole life, with their Pearson `correlation` or `rank_correlation`.
    `evidence` with a year implies survival through it, and the probabilities count from the last such year.
    """
    with Batch(workers=workers, scheduler=scheduler) as batch:
        life = UserLife(
            g,
            variables,
            years=years,
            yearly=yearly,
            evidence=evidence,
            correlation=correlation,
            rank_correlation=rank_correlation,
            batch=batch,
        )
        return forecast_life(life, seed).curves
