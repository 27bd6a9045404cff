"""The variables given the evidence: a density in coordinates that suit it, and a crowd of points drawn from it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from femcore.errors import InputError, ItemError
from reliability.failure.limit_state import BudgetSpent
from reliability.updating.crowd import Crowd, Score, descend, temper
from reliability.updating.likelihood import Observations
from reliability.updating.normals import Normal
from reliability.updating.quantities import Quantities, Values, count_of, rows_of
from reliability.updating.straighten import Straightening, straightening
from reliability.updating.summary import Cloud
from reliability.variables.distributions import Array

Margin = Callable[[Values], Array]

_SHARP = 0.3  # a reading whose error is under this share of the quantity's prior spread is straightened
_BLUNTED = 0.1  # of that spread: the error with which the points near the readings are first looked for
_EXACT = 1e-4  # of that spread: the error that stands for none
_CONTRADICTED = 10.0  # times that error
_NEAR_SPREAD = 1.5  # times the prior's, so that a second solution is seen even if it is improbable
_LEAST_PASSING = 1e-14
_FEWEST_POSSIBLE = 20


class Updated:
    """Prior x likelihood, as the unit normal density of coordinates z times a weight.

    The structure's survival is evidence too. It is a `standing` margin that was positive, or, where a yearly load
    makes it a matter of chance, a `log_standing`. `calls` counts the points at which any function was evaluated.
    """

    def __init__(
        self,
        observations: Observations,
        *,
        standing: Margin | None = None,
        log_standing: Margin | None = None,
        budget: float = math.inf,
    ) -> None:
        self.observations = observations
        self.quantities = observations.quantities
        self.dim = self.quantities.dim
        self.standing = standing
        self.log_standing = log_standing
        self.budget = budget
        self.calls = 0
        self.straightening = Straightening.none(self.dim)

    def spend(self, count: int) -> None:
        if self.calls + count > self.budget:
            raise BudgetSpent(f"The model was called {self.calls} times without an answer. Raise max_calls.")
        self.calls += count

    @contextmanager
    def uncounted(self) -> Iterator[None]:
        """For work on functions that are known to be cheap, which neither counts nor ends on the budget."""
        calls = self.calls
        budget = self.budget
        self.budget = math.inf
        try:
            yield
        finally:
            self.calls = calls
            self.budget = budget

    def locate(self, z: Array) -> tuple[Array, Values, Array]:
        """The prior's own coordinates u, the variables' values, and ln of the weight before the likelihood."""
        self.spend(len(z))
        u, logs = self.straightening.original(z)
        return u, self.quantities.padded(u), logs

    def log_likelihood(self, values: Values) -> Array:
        is_possible = (self._margins(values) > 0).all(axis=1)
        logs = np.where(is_possible, self.observations.log_likelihood(values), -np.inf)
        if self.log_standing and len(rows := np.flatnonzero(logs > -np.inf)):
            logs[rows] += self.log_standing(rows_of(values, rows))
        return logs

    def _margins(self, values: Values) -> Array:
        margins = self.observations.margins(values)
        return np.column_stack([margins, self.standing(values)]) if self.standing else margins

    def weighed(self, z: Array) -> tuple[Array, Values, Array]:
        """As `locate`, with the likelihood in the weight."""
        u, values, logs = self.locate(z)
        if (is_possible := logs > -np.inf).any():
            logs[is_possible] += self.log_likelihood(rows_of(values, is_possible))
        return u, values, logs

    def score(self, margin: Callable[[Values, Array], Array] | None = None) -> Score:
        """For a crowd. `margin` is given the values, and the coordinates that the points have beyond `dim`."""

        def scored(z: Array, level: float) -> tuple[Array, Array]:
            _, values, logs = self.locate(z[:, : self.dim])
            margins = np.zeros(len(z)) if margin is None else margin(values, z[:, self.dim :])
            is_wanted = (margins <= level) & (logs > -np.inf)
            logs[~is_wanted] = -np.inf
            if is_wanted.any():
                logs[is_wanted] += self.log_likelihood(rows_of(values, is_wanted))
            return logs, margins

        return scored

    def settle(self, size: int, rng: np.random.Generator) -> Crowd:
        """A crowd from the posterior, whose mass is the evidence's probability. It also chooses the coordinates."""
        self.choose_coordinates(rng)
        return self.crowd(size, rng)

    def crowd(self, size: int, rng: np.random.Generator) -> Crowd:
        """Another crowd, in the coordinates that `settle` chose."""
        unit = Normal.unit(self.dim)
        score = self.score()
        crowd = drawn(unit, size, score, rng)
        has_margins = bool(self.observations.proofs or self.standing)
        if has_margins and np.isfinite(crowd.logs).mean() < 0.2:
            crowd = self._passing(crowd, rng)
            if crowd.is_lost:
                raise self._impossible(rng)
        start = unit
        for spread in (1.0, 2.0, 4.0):
            if np.isfinite(crowd.logs).sum() >= _FEWEST_POSSIBLE:
                break
            start = unit.widened(spread)
            crowd = drawn(start, 10 * size, score, rng)
        crowd = temper(crowd, start, score, size, rng)
        if crowd.is_lost:
            raise self._impossible(rng)
        return crowd

    def _passing(self, crowd: Crowd, rng: np.random.Generator) -> Crowd:
        """The crowd, led to where every margin is positive."""
        first = self._margins(self.locate(crowd.points)[1])
        scales = np.array([_spread(column) for column in first.T])

        def shortfall(z: Array, level: float) -> tuple[Array, Array]:
            least = (self._margins(self.locate(z)[1]) / scales.clip(1e-8)).min(axis=1)
            return np.zeros(len(z)), np.where(least == 0, 1e-300, -least)

        logs, margins = shortfall(crowd.points, math.inf)
        start = Crowd(points=crowd.points, logs=logs, margins=margins, shape=crowd.shape)
        return descend(start, shortfall, rng, floor=_LEAST_PASSING).scored(self.score())

    def choose_coordinates(self, rng: np.random.Generator) -> None:
        """Straighten the posterior of any sharp readings."""
        seen = self.observations
        if not seen.readings:
            return

        def misses(u: Array, sds: Array | None = None) -> Array:
            self.spend(len(u))
            with np.errstate(over="ignore"):
                return (seen.measured(self.quantities.values(u)) - seen.read) / (seen.sds if sds is None else sds)

        unit = Normal.unit(self.dim)
        prior_misses = misses(rng.standard_normal((200, self.dim)), np.ones(len(seen.sds)))
        # A quantity such as a crack can scatter far more, or less, near its reading than it does as a rule.
        spreads = np.array([_spread(column) for column in prior_misses.T])
        exact = [term for term, sd in zip(seen.readings, seen.given_sds, strict=True) if sd == 0]
        seen.sds = np.where(seen.given_sds == 0, _EXACT * spreads, seen.given_sds)
        typical_misses = np.maximum(spreads, np.median(np.abs(prior_misses), axis=0))
        sharpness = np.linalg.norm((typical_misses / seen.sds).clip(max=1e9))
        if not exact and sharpness < 1 / _SHARP:
            return
        blunted = np.maximum(seen.sds, _BLUNTED * spreads)

        def nearness(z: Array, level: float) -> tuple[Array, Array]:
            squares = (misses(_NEAR_SPREAD * z, blunted).clip(-1e100, 1e100) ** 2).sum(axis=1)
            return -squares / 2, np.zeros(len(z))

        near = _NEAR_SPREAD * temper(drawn(unit, 200, nearness, rng), unit, nearness, 200, rng).points
        found = straightening(misses, near[np.argsort((near**2).sum(axis=1))[len(near) // 4]])
        if found and found.is_one_to_one(near[:100]):
            self.straightening = found if exact else found.flattened(rng)
            self._check_exact(misses(found.tangent.centre[None])[0])
        elif exact:
            raise ItemError(
                f"{exact[0].label} is exact, but the variables cannot give its value, or give it in separate ways or "
                "over a whole stretch. Check the value, give the reading a small sd, or state a bound with Passed.",
                "evidence",
                exact[0].number,
            )

    def _check_exact(self, misses: Array) -> None:
        """Refuse exact readings that even the most probable values miss. `misses` are in the readings' deviations."""
        seen = self.observations
        misses = np.abs(misses) * (seen.given_sds == 0)
        if misses.max() > _CONTRADICTED:
            term = seen.readings[int(misses.argmax())]
            raise ItemError(
                f"{term.label} is impossible: it is exact, and no values of the variables give it together with the "
                "other exact readings. Check the values, or give the readings an sd.",
                "evidence",
                term.number,
            )

    def _impossible(self, rng: np.random.Generator) -> InputError:
        """Name the piece that no values explain, if one does so alone."""
        values = self.quantities.padded(rng.standard_normal((3000, self.dim)) * np.geomspace(1, 3, 3000)[:, None])
        advice = "Check it and its units, or widen the variables."
        for term in self.observations.terms:
            if not np.isfinite(self.observations.log_term(term, values)).any():
                message = f"{term.label} is impossible: no values of the variables can give it. {advice}"
                return ItemError(message, "evidence", term.number)
        survival = np.zeros(count_of(values))
        if self.standing or self.log_standing:
            survival = (
                self.log_standing(values)
                if self.log_standing
                else np.where(self._margins(values)[:, -1] > 0, 0, -np.inf)
            )
        if not np.isfinite(survival).any():
            return InputError(
                f"Survival to the year of the evidence is impossible: g <= 0 before it. {advice}", "evidence"
            )
        together = ", and survival" if self.standing or self.log_standing else ""
        return InputError(
            f"The evidence is impossible as a whole: no values of the variables give all of it{together}. {advice}",
            "evidence",
        )


def before_evidence(quantities: Quantities, rng: np.random.Generator) -> tuple[Cloud | None, float]:
    """Where the variables hold a posterior: points from it, and ln of its own data's probability. Else None and 0."""
    if not quantities.prior_terms:
        return None, 0.0
    crowd = Updated(Observations((), quantities)).settle(4000, rng)
    return Cloud.of(crowd.points, np.ones(len(crowd))), crowd.log_mass


def drawn(start: Normal, size: int, score: Score, rng: np.random.Generator) -> Crowd:
    points = start.coloured(rng.standard_normal((size, len(start.centre))))
    logs, margins = score(points, 0.0)
    return Crowd(points=points, logs=logs, margins=margins, shape=start)


def _spread(column: Array) -> float:
    """A deviation that outliers do not move; and some size, for a quantity that seldom varies."""
    finite = column[np.abs(column) < 1e290]
    if not len(finite):
        return 1.0
    low, high = np.quantile(finite, [0.16, 0.84])
    return float((high - low) / 2 or np.ptp(finite) or np.abs(finite).max() or 1.0)
