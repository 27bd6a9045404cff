"""The expected costs of plans, all on the same draws of a member's life.

A plan is a chance of renewal for each draw and step. What an inspection might find is never drawn: each draw counts
under every outcome, with that outcome's probability. Works are paid only if the member stands, a failure ends the
life, and a cost in step k is divided by (1 + rate)^k.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reliability.lifetime.estimator import Curve
from reliability.plans.choices import Choice, after_reading, with_perfect_knowledge
from reliability.plans.lives import Lives, Prices, Successor, curves, error_of_mean
from reliability.variables.distributions import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A plan's expected cost of `works` and of `risk`, and the standard `error` of their sum.

    `looking` is the part of the works that pays for an inspection or a reading, and `renewed` the probability of a
    renewal. The two curves are averaged over what may be found. `by_draw` is each draw's expected cost.
    """

    works: float
    risk: float
    error: float
    looking: float
    renewed: float
    annual: Curve
    cumulative: Curve
    by_draw: Array

    @property
    def cost(self) -> float:
        return self.works + self.risk


def doing_nothing(lives: Lives, prices: Prices) -> Outcome:
    risks = prices.risk_until(lives.failing)[:, -1]
    annual, cumulative = curves(lives.weights, lives.failing)
    return Outcome(
        works=0.0,
        risk=float(lives.weights @ risks),
        error=float(error_of_mean(lives.weights, risks)),
        looking=0.0,
        renewed=0.0,
        annual=annual,
        cumulative=cumulative,
        by_draw=risks,
    )


@dataclass(frozen=True, eq=False)
class Renewal:
    """The options of replacing the `old` member by its `successor` for `cost`: in each step, or never.

    Option k is step k. The last, numbered `old.steps`, is never.
    """

    old: Lives
    successor: Successor
    cost: float
    prices: Prices

    @property
    def never(self) -> int:
        return self.old.steps

    @cached_property
    def _payable(self) -> Array:
        """The present value of 1, paid in each step if the draw stands then (n, options)."""
        return self.old.standing * self.prices.discounts(self.never)

    @cached_property
    def _works(self) -> Array:
        return self._payable * np.append(np.full(self.never, self.cost), 0)

    @cached_property
    def costs(self) -> Array:
        """Each draw's expected cost under each option (n, options)."""
        # A member that is new in step k is at risk for the years that are left.
        new_risk = self.prices.risk_until(self.successor.failing)[:, ::-1]
        return self._works + self.prices.risk_until(self.old.failing) + self._payable * new_risk

    @cached_property
    def unseen(self) -> Array:
        """The expected cost of each option, taken without looking."""
        return self.old.weights @ self.costs

    def best_unseen(self, steps: Array) -> float:
        """The least expected cost of renewing in one of `steps` or never."""
        return float(self.unseen[np.append(steps, self.never)].min())

    def perfect_worth(self, steps: Array) -> float:
        """What knowing every lasting variable of the old member would save on `best_unseen`."""
        informed = with_perfect_knowledge(self.old.weights, self.costs[:, np.append(steps, self.never)])
        return max(self.best_unseen(steps) - informed, 0.0)

    def looking(self, cost: float) -> Array:
        """The expected cost of looking in each step."""
        return cost * (self.old.weights @ self._payable)[:-1]

    def inspection_costs(self, detections: Array, cost: float) -> Array:
        """The expected cost of one inspection in each step, which finds each draw's flaw by `detections` (n, steps)."""
        extra = self.costs[:, :-1] - self.costs[:, -1:]
        return self.looking(cost) + self.unseen[-1] + self.old.weights @ (detections * extra)

    def choice(self, quantity: Array, sd: float, steps: Array) -> Choice:
        """How a reading of `quantity` (n,) chooses among renewing in `steps` and, as the last option, never."""
        return after_reading(self.old.weights, self.costs[:, np.append(steps, self.never)], quantity, sd)

    def outcome(self, steps: Array, chances: Array, looks_in: int = 0, look_cost: float = 0.0) -> Outcome:
        """Of a plan that renews each draw in `steps` with these `chances` (n, len(steps)), if it still stands."""
        weights = self.old.weights
        shares = np.zeros(self.costs.shape)
        shares[:, steps] = chances
        shares[:, -1] = (1 - chances.sum(axis=1)).clip(0)
        looking = look_cost * self._payable[:, looks_in]
        works = float(weights @ (looking + np.einsum("do,do->d", shares, self._works)))
        by_draw = looking + np.einsum("do,do->d", shares, self.costs)
        replaced = (shares * self.old.standing)[:, :-1]
        renewals = weights @ replaced
        shared_errors = [np.convolve(renewals, errors)[: self.never] for errors in self.successor.shared_errors]
        annual, cumulative = curves(weights, self._failing(shares, replaced), shared_errors)
        return Outcome(
            works=works,
            risk=max(float(weights @ by_draw) - works, 0.0),
            error=float(np.hypot(error_of_mean(weights, by_draw), self._successor_error(renewals))),
            looking=float(weights @ looking),
            renewed=float(renewals.sum()),
            annual=annual,
            cumulative=cumulative,
            by_draw=by_draw,
        )

    def _failing(self, shares: Array, replaced: Array) -> Array:
        """The chance that the old member or the new one fails in each year (n, steps)."""
        # Summed from the far end, so that a chance of staying that is nearly 0 is not lost in rounding.
        staying = shares[:, :0:-1].cumsum(axis=1)[:, ::-1]
        failing = staying * self.old.failing
        for step in np.flatnonzero(replaced.any(axis=0)):
            failing[:, step:] += replaced[:, [step]] * self.successor.failing[:, : self.never - step]
        return failing

    def _successor_error(self, renewals: Array) -> float:
        """The error of the new member's risk that all the old draws share, from the chance of renewal in each step."""
        if self.successor.pairings:
            return 0.0
        lives = self.successor.lives
        risks = self.prices.risk_until(lives.failing)[:, :0:-1]
        return float(error_of_mean(lives.weights, risks @ (renewals * self.prices.discounts(self.never)[:-1])))
