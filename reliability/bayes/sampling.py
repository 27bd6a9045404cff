"""The posterior of a user's own likelihood (Cho et al. 2017, eq 1)."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from scipy.special import logsumexp

from femcore.errors import AccuracyWarning, InputError, suggest
from reliability.bayes.bridge_sampling import bridged_evidence
from reliability.bayes.moves import CallsSpent, Likelihood, Mover
from reliability.bayes.posterior import Model, Posterior, warn_if_poor, with_scores
from reliability.bayes.subset import subset_population
from reliability.variables.distributions import Array, Distribution, random_stream, whole_number
from reliability.variables.space import Space

MAX_CALLS = 20_000_000
_MOST_NUMBERS = 100_000_000
_ROUNDS = 5
_ADVICE = {
    "metropolis": 'Raise draws or max_calls; if the chains sit in different modes, use method="subset".',
    "subset": "Raise draws or max_calls.",
}
_ROUGH_EVIDENCE = (
    "The posterior's shape is too hard for bridge sampling, so log_evidence rests on the subset levels alone and may "
    "be off by more than its stated error. Confirm it with more draws."
)


def sample_posterior(
    log_likelihood: Callable[..., Any],
    priors: Mapping[str, Distribution | float],
    *,
    method: str = "metropolis",
    draws: int = 1000,
    chains: int = 8,
    max_calls: int = MAX_CALLS,
    seed: int | None = 0,
) -> Posterior:
    """Draws from π(θ | data) ∝ L(θ) π(θ), for independent `priors`.

    `log_likelihood` takes an array (n,) for each name and returns n values of ln L, with -inf for the impossible.
    "metropolis" runs Metropolis-Hastings chains. "subset" makes each chain an independent subset simulation, which
    weighs separate modes and gives the evidence. Either works harder, up to 16 times, until the diagnostics are good.
    """
    posterior = draw(log_likelihood, priors, method, draws, chains, max_calls, random_stream(seed))
    warn_if_poor(posterior, _ADVICE[method])
    object.__setattr__(posterior, "_model", _model(log_likelihood, priors, posterior))
    return posterior


def _model(log_likelihood: Callable[..., Any], priors: Mapping[str, Any], posterior: Posterior) -> Model:
    """What the posterior keeps, so that a tail beyond its draws can be sampled later."""
    points = {name: chains[:, -1] for name, chains in posterior.draws.items()}
    count = len(next(iter(points.values())))
    points |= {name: np.full(count, float(prior)) for name, prior in priors.items() if name not in points}
    with np.errstate(all="ignore"):
        values = np.array(log_likelihood(**{name: column.copy() for name, column in points.items()}), dtype=float)
    return Model(dict(priors), log_likelihood, points, values)


def draw(
    log_likelihood: Callable[..., Any],
    priors: Mapping[str, Distribution | float],
    method: str,
    draws: int,
    chains: int,
    max_calls: int,
    rng: np.random.Generator,
) -> Posterior:
    """The first round of sampling that has converged, or else the last."""
    if not isinstance(method, str) or method not in _ADVICE:
        raise InputError(f"There is no method {method!r}. {suggest(method, _ADVICE)}", "method")
    draws, chains = whole_number("draws", draws, 100), whole_number("chains", chains, 2)
    likelihood = Likelihood(log_likelihood, Space(priors), whole_number("max_calls", max_calls, 1))
    if (size := chains * draws * likelihood.space.dim) > _MOST_NUMBERS:
        raise InputError(f"{chains} chains of {draws:,} draws need {8e-9 * size:.1f} GB. Ask for fewer.", "draws")
    rounds = (_metropolis if method == "metropolis" else _subset)(likelihood, draws, chains, rng)
    posterior = next(rounds)
    for _ in range(_ROUNDS - 1):
        if posterior.converged:
            break
        try:
            posterior = next(rounds)
        except CallsSpent:
            return with_scores(replace(posterior, calls=likelihood.calls), posterior._scores)
    return posterior


def _metropolis(likelihood: Likelihood, draws: int, chains: int, rng: np.random.Generator) -> Iterator[Posterior]:
    """Rounds of chains, thinned twice as much each time. Proposals are fixed while draws are being kept."""
    # Two unrelated populations start the chains, so that R-hat sees it if they found different modes.
    starts = [subset_population(likelihood, max(400, 40 * likelihood.space.dim, chains), rng) for _ in range(2)]
    archive, values = np.vstack([item.u for item in starts]), np.concatenate([item.log_l for item in starts])
    chosen = np.linspace(0, len(archive) - 1, chains).astype(int)
    u, log_l, mover = archive[chosen], values[chosen], Mover(likelihood, archive)
    for doublings in count():
        for _ in range(100):
            u, log_l = mover.step(u, log_l, rng, tune=True)
        kept = np.empty((chains, draws, u.shape[1]))
        for index in range(draws):
            for _ in range(2 * 2**doublings):
                u, log_l = mover.step(u, log_l, rng, tune=False)
            kept[:, index] = u
        yield _posterior(likelihood, kept, method="metropolis")
        mover = Mover(likelihood, np.vstack([archive, *kept]), mover.size)


def _subset(likelihood: Likelihood, draws: int, chains: int, rng: np.random.Generator) -> Iterator[Posterior]:
    """Rounds of independent runs, with twice as many points each time."""
    for thinning in (2**doublings for doublings in count()):
        runs = [subset_population(likelihood, thinning * draws, rng) for _ in range(chains)]
        logs = np.array([run.log_evidence for run in runs])
        evidence, error = float(logsumexp(logs) - np.log(chains)), float(logs.std(ddof=1) / np.sqrt(chains))
        # The levels' product has a bias that grows with their number, and that the runs' scatter does not show.
        u, log_l = np.array([run.u[::thinning] for run in runs]), np.array([run.log_l[::thinning] for run in runs])
        if (bridged := bridged_evidence(likelihood, u, log_l, rng))[1] < np.inf:
            evidence, error = bridged
        else:
            warnings.warn(_ROUGH_EVIDENCE, AccuracyWarning, stacklevel=4)
        yield _posterior(likelihood, u, method="subset", log_evidence=evidence, log_evidence_error=error)


def _posterior(likelihood: Likelihood, u: Array, **facts: Any) -> Posterior:
    """Of the chains `u` (chain, draw, dim)."""
    space = likelihood.space
    values = space.values(u.reshape(-1, space.dim))
    draws = {name: values[name].reshape(u.shape[:2]) for name in space.names}
    scores = {name: u[:, :, column] for column, name in enumerate(space.names)}
    return with_scores(Posterior(draws=draws, calls=likelihood.calls, **facts), scores)
