"""Lives simulated one by one with NumPy alone, and the costs of plans on them. Each problem also states its deck."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

import spanlife as sl

NEVER = 999
READING_BINS = 150


@dataclass
class Simulation:
    """Weighted lives that stand `today`: the year in which each `ends`, and the age at which its successor would.

    A successor that keeps nothing may come from lives of its own, with `new_weights`. `size` is what is seen in a year.
    """

    study: sl.Assessment
    today: int
    weights: np.ndarray
    ends: np.ndarray
    size: Callable
    new_ends: np.ndarray
    new_weights: np.ndarray | None = None

    def __post_init__(self):
        is_possible = (self.ends > self.today) & (self.weights > 0)
        self.rows = np.flatnonzero(is_possible)
        self.weights = self.weights[is_possible] / self.weights[is_possible].sum()
        self.ends = self.ends[is_possible]
        if self.new_weights is None:
            self.new_ends = self.new_ends[is_possible]
        self.value = (1 + self.study.costs.discount_rate) ** (self.today - np.arange(2.0 * NEVER))
        self.loss = self.study.costs.failure * self.value * (np.arange(2 * NEVER) <= self.study.years)
        self.left_alone = self.loss[self.ends]

    def renewing(self, year, price):
        """What each life costs if it is renewed at the end of a year."""
        new_risk = self.loss[year + self.new_ends]
        if self.new_weights is not None:
            new_risk = np.average(new_risk, weights=self.new_weights)
        return np.where(self.ends > year, price * self.value[year] + new_risk, self.left_alone)

    def cost(self, plan, year, rng):
        if plan is None:
            return self.weights @ self.left_alone
        if isinstance(plan, sl.Renew):
            return self.weights @ self.renewing(year, plan.cost)
        looking = plan.cost * self.value[year] * self.weights @ (self.ends > year)
        size = self.size(year)[self.rows]
        if isinstance(plan, sl.Inspect):
            found = plan.pod(size)
            costs = found * self.renewing(year, plan.repair_cost) + (1 - found) * self.left_alone
            return looking + self.weights @ costs
        readings = size + plan.sd * rng.standard_normal(len(size))
        edges = np.quantile(rng.choice(readings, 50_000), np.linspace(0, 1, READING_BINS + 1)[1:-1])
        bins = np.searchsorted(edges, readings)
        years = range(year, self.study.years) if plan.then.year is None else [plan.then.year]
        options = [self.left_alone, *(self.renewing(later, plan.then.cost) for later in years)]
        return looking + np.min([np.bincount(bins, self.weights * costs) for costs in options], axis=0).sum()

    def failed_by(self, year):
        return self.weights @ (self.ends <= year)


def first_failure(fails_in, years):
    ends = NEVER
    for year in range(years, 0, -1):
        ends = np.where(fails_in(year), year, ends)
    return ends


def normals(dim, power, rng):
    return stats.norm.ppf(stats.qmc.Sobol(dim, seed=rng).random_base2(power) + 2.0**-31).T


def corroding_tie(power, rng):
    """A yearly load, correlated variables, and two kinds of evidence."""

    def loss(rate, year):
        return rate * year

    def pod(size):
        return 1 - np.exp(-((size / 25) ** 2))

    study = sl.Assessment(
        g=lambda strength, rate, load, year: strength - loss(rate, year) - load,
        variables={
            "strength": sl.normal(mean=100, sd=8),
            "rate": sl.lognormal(median=1, sigma=0.5),
            "load": sl.gumbel(location=50, scale=4),
        },
        rank_correlation={("strength", "rate"): 6 / np.pi * np.arcsin(-0.5 / 2)},
        yearly="load",
        years=24,
        evidence=[sl.NotFound(loss, year=5, pod=pod), sl.Measured(loss, year=8, value=10, sd=4)],
        target=sl.Target(index=2.5, period="annual"),
        plans=[
            sl.Renew(cost=100),
            sl.Inspect(loss, pod=pod, cost=2, repair_cost=80),
            sl.Measure(loss, sd=2, cost=2, then=sl.Renew(cost=100)),
        ],
        costs=sl.Costs(failure=1500, discount_rate=0.03),
    )

    def member():
        first, second = normals(2, power, rng)
        rate = np.exp(0.5 * (-0.5 * first + np.sqrt(0.75) * second))
        spare = 100 + 8 * first
        return rate, first_failure(lambda year: spare - rate * year <= rng.gumbel(50, 4, len(rate)), 24)

    rate, ends = member()
    weights = (1 - pod(5 * rate)) * stats.norm.pdf(10, 8 * rate, 4)
    return Simulation(study, 8, weights, ends, lambda year: rate * year, member()[1], np.ones(len(rate)))


def gamma_loss(power, rng):
    """A process with a reading in its past, and no yearly load."""

    def pod(size):
        return stats.norm.cdf(size, 2.2, 0.4)

    study = sl.Assessment(
        g=lambda limit, loss: limit - loss,
        variables={"limit": sl.normal(mean=4, sd=0.3), "loss": sl.GammaProcess(shape_per_year=0.6, scale=0.25)},
        years=20,
        evidence=[sl.Measured(lambda loss: loss, year=6, value=1.2, sd=0.3)],
        target=sl.Target(index=2, period="cumulative"),
        plans=[
            sl.Renew(cost=100),
            sl.Inspect(lambda loss: loss, pod=pod, cost=1, repair_cost=100),
            sl.Measure(lambda loss: loss, sd=0.2, cost=1, then=sl.Renew(cost=100)),
        ],
        costs=sl.Costs(failure=800, discount_rate=0.02),
    )

    def member():
        paths = rng.gamma(0.6, 0.25, (20, 2**power)).cumsum(axis=0)
        limit = rng.normal(4, 0.3, 2**power)
        return paths, first_failure(lambda year: paths[year - 1] >= limit, 20)

    paths, ends = member()
    weights = stats.norm.pdf(1.2, paths[5], 0.3)
    return Simulation(study, 6, weights, ends, lambda year: paths[year - 1], member()[1], np.ones(2**power))


def rare_failure(power, rng):
    """Two lives in a million fail. The simulation draws them more often, and weighs them less."""

    def wear(rate, year):
        return rate * year

    def pod(size):
        return stats.norm.cdf(np.log(size + 1e-9), np.log(25), 0.3)

    study = sl.Assessment(
        g=lambda depth, rate, year: depth - wear(rate, year),
        variables={"depth": sl.lognormal(median=200, sigma=0.3), "rate": sl.lognormal(median=1, sigma=0.4)},
        years=20,
        target=sl.Target(index=5.2, period="annual"),
        plans=[
            sl.Renew(cost=100),
            sl.Inspect(wear, pod=pod, cost=1, repair_cost=100),
            sl.Measure(wear, sd=3, cost=1, then=sl.Renew(cost=100)),
        ],
        costs=sl.Costs(failure=1e8, discount_rate=0.02),
    )
    u = normals(2, power, rng)
    shift = np.array([-2.9, 3.9])
    u[:, 2 ** (power - 1) :] += shift[:, None]
    weights = 1 / (1 + np.exp(shift @ u - shift @ shift / 2))
    rate = np.exp(0.4 * u[1])
    ends = np.ceil(200 * np.exp(0.3 * u[0]) / rate).clip(max=NEVER).astype(int)
    return Simulation(study, 0, weights, ends, lambda year: rate * year, ends, weights)


def harsh_site(power, rng):
    """The new member is thicker and stands on the same site. A proof load rules out many of the old one's draws."""

    def loss(site, steel, year):
        return site * steel * year

    def pod(size):
        return size / (size + 20)

    new = {"keep": ["site"], "variables": {"thickness": sl.normal(mean=36, sd=3)}}
    study = sl.Assessment(
        g=lambda thickness, site, steel, year: thickness - loss(site, steel, year),
        variables={
            "thickness": sl.normal(mean=32, sd=4),
            "site": sl.lognormal(median=1, sigma=0.5),
            "steel": sl.lognormal(median=1, sigma=0.2),
        },
        years=25,
        evidence=[sl.Passed(lambda thickness, site, steel, year: thickness - loss(site, steel, year) - 24, year=5)],
        target=sl.Target(index=2.5, period="annual"),
        plans=[
            sl.Renew(cost=100, **new),
            sl.Inspect(loss, pod=pod, cost=1, repair_cost=100, year=12, **new),
            sl.Measure(loss, sd=1, cost=1, year=10, then=sl.Renew(cost=100, year=14, **new)),
        ],
        costs=sl.Costs(failure=2000, discount_rate=0.04),
    )
    u = normals(5, power, rng)
    thickness = 32 + 4 * u[0]
    rate = np.exp(0.5 * u[1] + 0.2 * u[2])
    ends = np.ceil(thickness / rate).clip(1, NEVER).astype(int)
    new_ends = np.ceil((36 + 3 * u[3]) / np.exp(0.5 * u[1] + 0.2 * u[4])).clip(1, NEVER).astype(int)
    return Simulation(study, 5, 1.0 * (thickness - 5 * rate > 24), ends, lambda year: rate * year, new_ends)
