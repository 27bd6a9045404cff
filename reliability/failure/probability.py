"""The probability that a limit state fails."""

import json
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from femcore.errors import AccuracyWarning, InputError, suggest, writing
from reliability.bayes.posterior import Posterior
from reliability.failure.active_learning import MOST_VARIABLES, Weighted, active_kriging
from reliability.failure.auto import Investigation
from reliability.failure.estimates import Estimate, directional, monte_carlo, no_failure
from reliability.failure.form import approximate
from reliability.failure.importance import importance
from reliability.failure.limit_state import LimitState, OutsideRange, searching_far_out
from reliability.failure.regions import lengths, relevant
from reliability.failure.subset import subset
from reliability.jobs.batch import Batch, one_thread
from reliability.surfaces.trial import surface_doubt
from reliability.updating.evidence import Evidence
from reliability.updating.fixed_time import METHODS as METHODS_WITH_EVIDENCE
from reliability.updating.fixed_time import Update
from reliability.updating.likelihood import checked_evidence
from reliability.updating.quantities import Quantities, fixed_year
from reliability.updating.summary import Summary, beyond_draws
from reliability.variables.distributions import Array, Distribution, random_stream, whole_number

METHODS = ("auto", "monte carlo", "form", "sorm", "importance", "subset", "directional", "kriging")
_FEW_CALLS = 1000  # below this, "auto" takes g to be costly


@dataclass(frozen=True, kw_only=True)
class DesignPoint:
    """A most likely way to fail: its distance `beta`, the variables' `values`, and their `importance`, summing to 1."""

    beta: float
    values: dict[str, float]
    importance: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class FailureProbability:
    """`pf`, its index `beta`, and the estimate's coefficient of variation `cov`, which is None for FORM and SORM.

    `confirmed` says that an independent method agreed, or that plain Monte Carlo reached its precision; `evidence`
    gives the reason in words. `interval` is pf's 95 % confidence interval. `design_points` come nearest first.
    With evidence, `updated` summarises each variable given it, and the one design point is the mean of the failures.
    """

    pf: float
    beta: float
    cov: float | None
    calls: int
    method: str
    confirmed: bool
    evidence: str = field(repr=False)
    interval: tuple[float, float] | None = field(repr=False)
    design_points: tuple[DesignPoint, ...] = field(repr=False)
    log_evidence: float = field(default=0.0, repr=False)
    updated: dict[str, Summary] = field(default_factory=dict, repr=False)

    @property
    def evidence_probability(self) -> float:
        """The evidence's own probability, E[L]. With readings it is a density, in the inverse of their units."""
        return math.exp(min(self.log_evidence, 700))

    @property
    def design_point(self) -> dict[str, float]:
        """The variables' values at the nearest design point."""
        return self._nearest.values

    @property
    def importance(self) -> dict[str, float]:
        """The importance factors α² at the nearest design point."""
        return self._nearest.importance

    @property
    def _nearest(self) -> DesignPoint:
        if not self.design_points:
            raise InputError('This result has no design point. For a g with a slope, method="form" finds one.')
        return self.design_points[0]

    def plot(self) -> Any:
        """A Matplotlib figure of the twenty largest importance factors."""
        from matplotlib.figure import Figure

        shown = sorted(self.importance, key=self.importance.__getitem__)[-20:]
        figure = Figure(figsize=(6, 1.3 + 0.3 * len(shown)), layout="constrained")
        axes = figure.subplots()
        axes.barh(shown, [self.importance[name] for name in shown])
        axes.set(xlabel="importance factor α²", title=f"β = {self.beta:.2f} ({self.method})")
        return figure

    def save(self, path: str | Path) -> None:
        """Write the result as JSON. An infinite index becomes null."""
        content = {"format": 1, **asdict(self), "beta": self.beta if math.isfinite(self.beta) else None}
        if not self.updated:
            del content["log_evidence"], content["updated"]
        with writing(path):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            Path(path).write_text(
                json.dumps(content, indent=1, allow_nan=False, default=np.ndarray.tolist), encoding="utf-8"
            )


def failure_probability(
    g: Callable[..., Any],
    variables: Mapping[str, Distribution | float] | Posterior,
    *,
    evidence: Sequence[Evidence] = (),
    correlation: Any = None,
    rank_correlation: Any = None,
    method: str = "auto",
    cov: float | None = None,
    max_calls: int = 1_000_000,
    seed: int | None = 0,
    workers: int = 1,
    scheduler: str | None = None,
) -> FailureProbability:
    """P(g <= 0), given any `evidence`. `g` takes the variables by name: as arrays, or else as plain numbers.

    `correlation` (Pearson) or `rank_correlation` is {("a", "b"): value}, a matrix in the order of the random
    variables, or one number for every pair. Sampling stops at the coefficient of variation `cov`; by default it aims
    at 0.05, and accepts 0.1 if `max_calls` runs out. g runs on `workers` processes, or through a Dask `scheduler`.
    """
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggest(method, METHODS)}", "method")
    if cov is not None and not (isinstance(cov, Real) and 0 < cov < 1):
        raise InputError(f"cov = {cov!r}; it is the coefficient of variation to reach, between 0 and 1.", "cov")
    seen = checked_evidence(evidence)
    budget = whole_number("max_calls", max_calls, 1)
    rng = random_stream(seed)
    year = fixed_year(variables)
    horizon = math.ceil(max([year or 1, *(item.last_year for item in seen)]))
    with Batch(workers=workers, scheduler=scheduler) as batch:
        quantities = Quantities(
            variables,
            horizon=horizon,
            evidence=seen,
            correlation=correlation,
            rank_correlation=rank_correlation,
            batch=batch,
        )
        if quantities.processes and (year is None or year < 0):
            raise InputError(
                f"{quantities.processes[0]!r} changes with time. Give the year among the variables, as in "
                "{'year': 50}, or use failure_over_time.",
                "variables",
            )
        if seen or quantities.prior_terms:
            work = Update(g, quantities, seen, year=year, budget=budget, cov=max(cov or 0.05, 1e-9), rng=rng)
            answer, doubt = _updated(work, method, cov or 0.1)
        else:
            state = LimitState(quantities.in_fixed_year(g), quantities.space, budget, batch)
            answer, doubt = _plain(Investigation(state, max(cov or 0.05, 1e-9), rng), quantities, method, cov or 0.1)
    if doubt:
        warnings.warn(f"pf = {answer.pf:.3g} is unconfirmed: {doubt}.", AccuracyWarning, stacklevel=2)
    return answer


def _plain(work: Investigation, quantities: Quantities, method: str, accepted: float) -> tuple[FailureProbability, str]:
    """The answer without evidence, and what speaks against it."""
    state = work.state
    with searching_far_out() as strays:
        found = _estimate(work, method)
        failures = next((item.points for item in (found, work.check) if item and len(item.points)), None)
        doubt = found.doubt or beyond_draws(quantities, found.pf)
        if not doubt and failures is not None and state.g.calls_a_surface:
            with state.uncounted():
                doubt = surface_doubt(lambda: (state(failures[:500]) <= 0).mean(keepdims=True))
    points = relevant(work.regions.design_points)
    telling = np.vstack([points[:1], found.points[:50].reshape(-1, state.dim)])
    if strays and 0 < len(telling) <= state.left:
        state(telling)
    else:
        for message in strays:
            warnings.warn(message, OutsideRange, stacklevel=3)
    verdict = _verdict(replace(found, doubt=doubt), work.check, method, accepted)
    sign = -1 if state.reversed else 1
    design_points = tuple(_design_point(quantities, point, point, sign * float(lengths(point))) for point in points)
    return _result(found, verdict, state.reversed, calls=state.calls, design_points=design_points), verdict[1]


def _updated(work: Update, method: str, accepted: float) -> tuple[FailureProbability, str]:
    """The answer given the evidence, and what speaks against it."""
    if method not in METHODS_WITH_EVIDENCE:
        raise InputError(
            f"method = {method!r} cannot take evidence or a posterior. These can: {', '.join(METHODS_WITH_EVIDENCE)}.",
            "method",
        )
    is_costly = method == "auto" and work.model.budget < _FEW_CALLS and work.quantities.dim <= MOST_VARIABLES
    with one_thread(), searching_far_out() as strays:
        answer = work.run("kriging" if is_costly else method)
    if strays:
        work.revisit()
    if answer.surprise:
        warnings.warn(answer.surprise, AccuracyWarning, stacklevel=3)
    found = replace(answer.found, doubt=answer.found.doubt or beyond_draws(work.quantities, answer.found.pf))
    verdict = _verdict(found, answer.check, method, accepted)
    result = _result(found, verdict, work.reversed, calls=work.model.calls, design_points=())
    if answer.centre is not None and answer.direction is not None:
        centre = _design_point(work.quantities, answer.centre, answer.direction, result.beta)
        result = replace(result, design_points=(centre,))
    return replace(result, log_evidence=answer.log_evidence, updated=answer.updated), verdict[1]


def _estimate(work: Investigation, method: str) -> Estimate:
    state, cov, rng = work.state, work.cov, work.rng
    if method == "auto" and 20 + 2 * state.dim <= state.budget < _FEW_CALLS and state.dim <= MOST_VARIABLES:
        found = _kriged(state, cov, rng)
        return replace(found, doubt=found.doubt or "max_calls leaves no room to check the kriging by another method")
    if method == "auto":
        return work.run()
    if method in ("form", "sorm"):
        return approximate(work.regions, method)
    if method == "importance":
        state.reversed = bool((state(0.5 * rng.standard_normal((20, state.dim))) <= 0).all())
        work.survey(patience=0.2)
        is_located = len(work.regions.design_points) or work.regions.clouds
        found = importance(work.regions, cov, state.left // 2) if is_located else Estimate(method, 0.0, math.inf)
    else:
        estimators = {"monte carlo": monte_carlo, "subset": subset, "directional": directional}
        found = estimators.get(method, _kriged)(state, cov, rng)
    if method in ("subset", "directional"):
        work.cross_check(found)
    if found.pf:
        return found
    if state.reversed:
        state.reversed = False
        return monte_carlo(state, cov, rng)
    raise no_failure(round(1 / found.cov), state.calls)


def _kriged(state: LimitState, cov: float, rng: np.random.Generator) -> Estimate:
    return active_kriging(Weighted.plain(state), cov, rng)


def _verdict(found: Estimate, check: Estimate | None, method: str, accepted: float) -> tuple[bool, str, str]:
    """Whether the estimate is confirmed, what speaks against it, and the evidence as a sentence."""
    doubt = found.doubt
    if not found.pf and method == "auto":
        if found.cov < 1e-4:
            return True, "", f"All of {1 / found.cov:.0f} plain samples failed, and a wide search found no safe point."
        doubt = f"all of {1 / found.cov:.0f} plain samples failed, and max_calls ended the search for a safe point"
    if not doubt and found.cov > accepted:
        doubt = f"max_calls ended the sampling at a coefficient of variation of {found.cov:.2g}"
    if not doubt and (method == "auto" or check) and not (check and found.agrees_with(check)):
        other = f"{check.method} gives {check.pf:.2e}" if check else "max_calls left no room for a second method"
        doubt = f"{found.method} gives {found.pf:.2e}, but {other}"
    if doubt:
        return False, doubt, f"Unconfirmed: {doubt}."
    if check:
        both = (f"{item.pf:.3e} ± {item.cov:.0%} by {item.method}" for item in (found, check))
        return True, "", f"Confirmed: {' and '.join(both)}."
    if method == "monte carlo":
        return True, "", "Confirmed: counting failures assumes nothing about g."
    return False, "", 'Unconfirmed: one method alone was asked for. method="auto" runs a second.'


def _result(
    found: Estimate,
    verdict: tuple[bool, str, str],
    is_reversed: bool,
    *,
    calls: int,
    design_points: tuple[DesignPoint, ...],
) -> FailureProbability:
    confirmed, _, evidence = verdict
    pf = float(found.pf)
    width = math.exp(1.96 * min(found.cov, 50))
    low, high = (pf / width, min(pf * width, 1.0)) if pf else (0.0, min(3 * found.cov, 1.0))
    cov = float(found.cov)
    if is_reversed:
        pf, low, high, cov = 1 - pf, 1 - high, 1 - low, cov * pf / max(1 - pf, 1e-300) if pf else cov
        evidence += " These are probabilities of survival." if " by " in evidence or " gives " in evidence else ""
    is_sampled = found.method not in ("form", "sorm")
    return FailureProbability(
        pf=pf,
        beta=(1 if is_reversed else -1) * float(special.ndtri(found.pf)),
        cov=cov if is_sampled else None,
        calls=calls,
        method=found.method,
        confirmed=confirmed,
        evidence=evidence,
        interval=(low, high) if is_sampled else None,
        design_points=design_points,
    )


def _design_point(quantities: Quantities, u: Array, direction: Array, beta: float) -> DesignPoint:
    values = quantities.space.values(u[None])
    return DesignPoint(
        beta=beta,
        values={name: values[name][0].tolist() for name in quantities.names},
        importance=quantities.shares(direction),
    )
