"""The forecast of a user's life: importance sampling of all its years at once, checked by a second method."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from femcore.errors import AccuracyWarning, ConvergenceError
from reliability.failure.limit_state import searching_far_out
from reliability.jobs.batch import one_thread
from reliability.lifetime.curves import FailureOverTime
from reliability.lifetime.estimator import Curve, shortfall
from reliability.lifetime.landmarks import Landmarks
from reliability.lifetime.user_life import UserLife
from reliability.surfaces.trial import surface_doubt
from reliability.updating.importance import Outcomes, Proposal, Tally, adapted, first_proposal
from reliability.updating.normals import Mixture, Normal
from reliability.updating.posterior import Updated, before_evidence
from reliability.updating.quantities import Values, rows_of
from reliability.updating.summary import Cloud, beyond_draws, surprise
from reliability.variables.distributions import Array, index_of, random_stream, resampled

CURVES = ("annual", "cumulative", "instantaneous")
_PRECISION = np.array([0.015, 0.008, 0.015])  # the standard error wanted of each curve's index
_LARGEST_ERROR = np.array([0.04, 0.025, 0.04])  # and of its probability, relative to that
_SHARP_UNTIL = 6.0  # higher indices may be rougher
_ACCEPTED = 4.0  # times the wanted variance, if the samples run out
_MOSTLY_FAILED = 0.9
_MOST_ROUNDS = 7
_MOST_LIFE_YEARS = 12_000_000
_MOST_LIVES = 400_000
_NUMBERS_AT_ONCE = 1_500_000
_FEW_LIVES = 6000  # for what needs no precision
_ROUGH_CHANGE = 0.2  # a changed life's probability with a larger relative error gets a forecast of its own
_WORTH_CHECKING = 1e-8  # a probability that the surfaces' errors may move without a word


@dataclass(frozen=True, eq=False)
class Sample:
    """Lives given the evidence and survival so far: their `weights`, which sum to 1, `values` and coordinates `u`."""

    weights: Array
    values: Values
    u: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class UserForecast:
    """The `curves` of a `life`, and the `proposal` that they were sampled from."""

    life: UserLife
    model: Updated
    proposal: Proposal
    curves: FailureOverTime

    def sample(self, count: int, seed: int) -> Sample:
        """About `count` lives, over the bulk and every year's tail. Those that the evidence rules out are dropped."""
        with searching_far_out():
            return _sample(self.model, replace(self.proposal, bulk_share=0.4), count, np.random.default_rng(seed))

    def drivers(self, year: int) -> dict[str, float]:
        """Each variable's share α² in the failures of one year, by how far it lies from its updated mean in them."""
        life = self.life
        sample = self.sample(3 * _FEW_LIVES, 0)
        years = np.arange(life.survived + 1, max(year, life.survived + 1) + 1)
        with searching_far_out():
            hazards = life.hazards(sample.values, years)
        standing = sample.weights * (1 - hazards[:, :-1]).prod(axis=1)
        failing = standing * hazards[:, -1]
        if not failing.sum() > 1e-200:
            return {}
        direction = Cloud.of(sample.u, sample.weights).towards(Cloud.of(sample.u, failing))[1]
        lasting = float(direction @ direction) if life.lasting else 0.0
        yearly = (standing @ stats.norm.pdf(special.ndtri(hazards[:, -1])) / failing.sum()) ** 2
        total = max(lasting + yearly, 1e-300)
        shares = {name: share * lasting / total for name, share in life.quantities.shares(direction).items()}
        return shares | ({life.yearly: float(yearly / total)} if life.yearly else {})

    def index_change(self, changed: UserLife, year: int, period: str) -> float | None:
        """The `changed` life's index in a year, less this one's. None if that life has stood through the year.

        Both are judged on the same draws. If those miss the changed life's failures, it gets a forecast of its own.
        """
        if year <= changed.survived:
            return None
        with searching_far_out(), one_thread():
            if changed.quantities.dim == self.model.dim:
                changed.quantities.reach = self.life.quantities.reach
                model = changed.updated()
                model.choose_coordinates(np.random.default_rng(0))
                before, _ = self._index(self.life, self.model, year, period)
                after, error = self._index(changed, model, year, period)
                if error < _ROUGH_CHANGE and abs(after - before) < 1:
                    return after - before
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # they would be taken for the life's own
            after = getattr(forecast_life(changed, 0).curves, period).index[year - 1]
        return float(after - getattr(self.curves, period).index[year - 1])

    def _index(self, life: UserLife, model: Updated, year: int, period: str) -> tuple[float, float]:
        years = np.arange(life.survived + 1, year + 1)
        tally = Tally(self.proposal, _outcomes(life, model, years), self.curves.log_evidence)
        tally.add(2 * _FEW_LIVES, np.random.default_rng(0))
        place = (CURVES.index(period) + 1) * len(years) - 1
        pf = tally.ratios[place]
        return float(index_of(np.log(np.clip(pf, 1e-300, 1 - 1e-16)))), tally.errors[place] if pf else math.inf


def forecast_life(life: UserLife, seed: int | None) -> UserForecast:
    """Warns if the forecast is unconfirmed, or if the model can hardly explain the evidence."""
    rng = random_stream(seed)
    model = life.updated()
    future = life.future
    with one_thread(), searching_far_out() as strays:
        posterior = model.settle(300 + 8 * min(model.dim, 60), rng)
        landmarks = Landmarks(life, model, posterior, rng)
        proposal = first_proposal(posterior, landmarks.seeds(), rng)
        tally = _sampled(proposal, _outcomes(life, model, future), posterior.log_mass, len(future), rng)
        probabilities = tally.ratios.reshape(3, -1)
        errors = tally.errors.reshape(3, -1)
        if not probabilities[2].max() > 1e-200:
            raise ConvergenceError(
                f"No failure was found in {life.horizon} years. Failure is g <= 0: check that g can reach it."
            )
        confirmed, verdict = _verdict(life, model, landmarks, tally)
        sample = _sample(model, replace(tally.proposal, bulk_share=0.7), _FEW_LIVES, rng)
        cloud = Cloud.of(sample.u, sample.weights)
        before, log_before = before_evidence(life.quantities, rng)
        has_evidence = bool(life.survived or life.observations.terms)
        log_evidence = tally.log_mean_below(0) - log_before if has_evidence else 0.0
        strange = surprise(life.observations, cloud, before, log_evidence)
        plain = Mixture.of([(1.0, Normal.unit(model.dim))]).draw(4096, rng)
        prior = (before or Cloud.of(plain, np.ones(len(plain)))).summaries(life.quantities)
        updated = cloud.summaries(life.quantities) if has_evidence else prior
    if strays:
        _revisit(life, model, tally.proposal, rng)
    for message in filter(None, (strange, "" if confirmed else f"The forecast is {verdict[0].lower()}{verdict[1:]}")):
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    past = (life.survived, 0)
    annual, cumulative, instantaneous = (
        Curve(np.log(np.pad(row, past).clip(1e-300)), np.pad(error, past))
        for row, error in zip(probabilities, errors, strict=True)
    )
    curves = FailureOverTime(
        years=np.arange(1, life.horizon + 1),
        annual=annual,
        cumulative=cumulative,
        instantaneous=instantaneous,
        calls=life.g.calls,
        confirmed=confirmed,
        evidence=verdict,
        log_evidence=log_evidence,
        prior=prior,
        updated=updated,
    )
    return UserForecast(life=life, model=model, proposal=tally.proposal, curves=curves)


def _outcomes(life: UserLife, model: Updated, years: Array) -> Outcomes:
    """The integrands of the three curves, one after another."""

    def outcomes(z: Array) -> tuple[Array, Array, Array]:
        _, values, logs = model.weighed(z)
        hazards = np.zeros((len(z), len(years)))
        if (is_possible := logs > -np.inf).any():
            hazards[is_possible] = life.hazards(rows_of(values, is_possible), years)
        standing = np.ones_like(hazards)
        np.cumprod(1 - hazards[:, :-1], axis=1, out=standing[:, 1:])
        failing = standing * hazards
        return (
            logs,
            np.hstack([failing, failing.cumsum(axis=1), hazards]),
            np.hstack([standing, np.ones((len(z), 2 * len(years)))]),
        )

    return outcomes


def _need(tally: Tally) -> Array:
    """The factor by which the samples must grow, for each curve in each year."""
    probabilities = tally.ratios.reshape(3, -1)
    errors = tally.errors.reshape(3, -1)
    need = np.empty_like(errors)
    for number, (row, error) in enumerate(zip(probabilities, errors, strict=True)):
        curve = Curve(np.log(row.clip(1e-300)), error)
        relative = (error / _LARGEST_ERROR[number]) ** 2 * (curve.index < _SHARP_UNTIL)
        need[number] = np.maximum(shortfall(curve, _PRECISION[number], _SHARP_UNTIL), relative)
    # Once most lives have ended, the risk of the few that are left decides nothing.
    need[0, 1:] *= probabilities[1, :-1] < _MOSTLY_FAILED
    return need.ravel()


def _sampled(proposal: Proposal, outcomes: Outcomes, log_scale: float, years: int, rng: np.random.Generator) -> Tally:
    """Adapt the proposal while that pays, then sample afresh until every year is precise."""
    dim = len(proposal.shape.centre)
    block = _NUMBERS_AT_ONCE // max(3 * years, dim)
    size = min(3000 + 150 * dim, max(block, 3000))
    most = min(_MOST_LIFE_YEARS // years, _MOST_LIVES)
    urgency = np.ones(3 * years)
    least = math.inf
    for number in range(_MOST_ROUNDS):
        tally = Tally(proposal, outcomes, log_scale)
        drawn = tally.add(size, rng)
        need = _need(tally)
        # The years that lag are favoured more each round.
        urgency *= np.clip(need / need.max().clip(1e-12), 0.1, 1) ** 0.3
        proposal = adapted(proposal, drawn, urgency * need / tally.errors.clip(1e-6) ** 2)
        has_stalled = number >= 2 and need.max() > 0.8 * least and need.max() * size < most
        if has_stalled or (number and need.max() < 4):
            break
        least = min(least, need.max())
    tally = Tally(proposal, outcomes, log_scale)
    wanted = 2 * size
    while tally.count + 10 < wanted:
        tally.add(min(wanted - tally.count, block), rng)
        if tally.count + 10 >= wanted and (excess := _need(tally).max()) > 1:
            wanted = int(min(tally.count * np.clip(1.05 * excess, 1.15, 2.5), most))
    return tally


def _verdict(life: UserLife, model: Updated, landmarks: Landmarks, tally: Tally) -> tuple[bool, str]:
    """Whether the curves are confirmed, and a sentence that says why."""
    future = life.future
    probabilities = tally.ratios.reshape(3, -1)
    checks = landmarks.checks(tally, CURVES.index("instantaneous") * len(future))
    doubts = [
        f"for g <= 0 in year {year}, importance sampling gives {sampled.pf:.2e}, but "
        + (f"{check.method} gives {check.pf:.2e}" if check else "no search found a failure")
        for year, sampled, check in checks
        if not (check and sampled.agrees_with(check))
    ]
    if (need := _need(tally)).max() > _ACCEPTED:
        worst = int(need.argmax())
        curve = CURVES[worst // len(future)]
        doubts.append(
            f"the sampling ended with an error of {tally.errors[worst]:.0%} in the {curve} probability of year "
            f"{future[worst % len(future)]}"
        )
    doubts.append(beyond_draws(life.quantities, probabilities[1, -1]))
    if life.g.calls_a_surface or life.observations.call_a_surface:
        is_telling = (probabilities[1] > _WORTH_CHECKING) | (future == future[-1])

        def rough() -> Array:
            again = Tally(tally.proposal, tally.outcomes, tally.log_scale)
            again.add(_FEW_LIVES // 2, np.random.default_rng(0))
            return again.ratios.reshape(3, -1)[1, is_telling]

        doubts.append(surface_doubt(rough))
    if any(doubts):
        return False, f"Unconfirmed: {next(filter(None, doubts))}."
    if not checks:
        return True, "Confirmed: importance sampling and both searches find every index above 7.5."
    agreed = [
        f"in year {year}, {sampled.pf:.2e} and {check.pf:.2e} ± {check.cov:.0%} by {check.method}"
        for year, sampled, check in checks
        if check
    ]
    return True, f"Confirmed: for g <= 0 importance sampling and a second method give, {'; '.join(agreed)}."


def _sample(model: Updated, proposal: Proposal, count: int, rng: np.random.Generator) -> Sample:
    z, log_ratios, _ = proposal.draw(count, rng)
    u, values, logs = model.weighed(z)
    is_possible = logs > -np.inf
    return Sample(special.softmax((logs + log_ratios)[is_possible]), rows_of(values, is_possible), u[is_possible])


def _revisit(life: UserLife, model: Updated, proposal: Proposal, rng: np.random.Generator) -> None:
    """Run the functions where typical lives end, for the warnings that they give there."""
    with searching_far_out():
        sample = _sample(model, proposal, _FEW_LIVES // 2, rng)
        hazards = life.hazards(sample.values, life.future)
    standing = np.cumprod(np.hstack([np.ones((len(hazards), 1)), 1 - hazards[:, :-1]]), axis=1)
    ending = sample.weights[:, None] * standing * hazards
    rows, places = np.divmod(resampled(ending.ravel() / ending.sum().clip(1e-300), 30, rng), len(life.future))
    levels = -special.ndtri(hazards[rows, places].clip(1e-200) / 2)
    life.margin(rows_of(sample.values, rows), life.future[places], levels[:, None])
    life.observations.log_likelihood(rows_of(sample.values, np.append(rows, resampled(sample.weights, 30, rng))))
