"""Plans priced on a quadrature over one lasting variable, against plain sums over every schedule."""

from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from reliability.plans.lives import Lives, Prices, Successor
from reliability.plans.pricing import Renewal, doing_nothing
from reliability.plans.schedules import Search, repaired_schedules
from reliability.plans.watching import Watch

YEARS = 9
NODES = np.linspace(-5, 6, 800)
WEIGHTS = special.softmax(-(NODES**2) / 2)
FLAWS = 0.1 * np.exp(0.5 * NODES)[:, None] * np.arange(YEARS + 1)
HAZARDS = special.ndtr((FLAWS[:, 1:] - 2.2) / 0.4)
LIVES = Lives(WEIGHTS, HAZARDS)


def detections(size):
    return 1 - np.exp(-((FLAWS[:, :-1] / size) ** 2))


def every_schedule(found, index, period, cost, repair_cost, prices):
    """The least cost and its schedule, by walking through the years of each one."""

    def walk(schedule, years):
        mass = WEIGHTS.copy()
        since = mass.copy()
        total = 0.0
        for step in range(years):
            discount = (1 + prices.discount_rate) ** -step
            if step in schedule:
                repair = repair_cost + min(best(years - step, 1)[0], 1e300)
                total += discount * (cost * mass.sum() + repair * mass @ found[:, step])
                mass = mass * (1 - found[:, step])
                since = mass.copy()
            failing = mass * HAZARDS[:, step]
            lost, at_risk = (failing, mass) if period == "annual" else (since - mass + failing, since)
            # The search asks for one standard error to spare, as if the nodes were random draws.
            if (lost.sum() + np.linalg.norm(lost)) / at_risk.sum() > special.ndtr(-index):
                return np.inf
            total += discount / (1 + prices.discount_rate) * prices.failure * failing.sum()
            mass = mass - failing
        return total

    @cache
    def best(years, earliest):
        steps = range(earliest, years)
        schedules = [chosen for count in range(len(steps) + 1) for chosen in combinations(steps, count)]
        return min((walk(schedule, years), schedule) for schedule in schedules)

    return best(YEARS, 0)


def searched(found, index, period, cost, repair_cost, prices):
    repaired = repaired_schedules(Watch(LIVES, found, index, period), cost, repair_cost, prices)
    return Search(Watch(LIVES, found, index, period), 0, cost, repair_cost, prices, repaired)


def excess(size, index, period, cost, repair_cost, failure):
    """By what share the schedule that is found costs more than the cheapest of all."""
    problem = (detections(size), index, period, cost, repair_cost, Prices(failure, 0.03))
    return searched(*problem).cheapest(YEARS, YEARS).cost / every_schedule(*problem)[0] - 1


@pytest.mark.parametrize(
    "problem",
    [
        (0.5, 2.3, "annual", 1, 50, 20_000),
        (0.5, 2.9, "annual", 0.1, 50, 0),
        (0.8, 2.3, "cumulative", 1, 50, 500),
        (0.8, 2.6, "annual", 1, 50, 500),
        (1.1, 2.9, "cumulative", 10, 5, 20_000),
    ],
)
def test_the_search_finds_the_cheapest_of_all_schedules(problem):
    """In each of these, a plain descent ends at a schedule that is not the cheapest."""
    assert excess(*problem) == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_the_search_seldom_misses_the_cheapest_schedule_and_never_by_much():
    inputs = ([0.5, 0.8, 1.1], [2.3, 2.6, 2.9], ["annual", "cumulative"], [0.1, 1, 10], [5, 50], [0, 500, 20_000])
    excesses = np.array([excess(*problem) for problem in product(*inputs)])
    assert (excesses > 1e-9).mean() < 0.01
    assert -1e-9 < excesses.min() <= excesses.max() < 0.05


def test_blind_inspections_hold_the_target_no_longer_than_none():
    problem = (np.zeros((len(NODES), YEARS)), 2.6, "annual", 1, 5, Prices(500, 0.03))
    annual = WEIGHTS @ LIVES.failing / (WEIGHTS @ LIVES.standing[:, :-1])
    assert every_schedule(*problem)[0] == np.inf
    assert searched(*problem).longest_hold() == np.argmax(annual > special.ndtr(-2.6))


def test_the_search_improves_on_inspecting_as_late_as_possible():
    problem = (detections(0.8), 2.6, "annual", 1, 5, Prices(20_000, 0.03))
    search = searched(*problem)
    latest = search.priced(search.completed((), YEARS), YEARS, YEARS)
    best = search.cheapest(YEARS, YEARS)
    assert best.steps == every_schedule(*problem)[1]
    assert best.cost < 0.7 * latest.cost


def test_few_draws_are_not_taken_for_a_schedule_that_holds():
    """Among 300 lives that each fail or do not, a probability of 5e-4 cannot be seen."""
    rng = np.random.default_rng(0)
    rows = rng.choice(len(NODES), 300, p=WEIGHTS)
    fails = 1.0 * (rng.random((300, YEARS)) < HAZARDS[rows])
    few = Watch(Lives(np.full(300, 1 / 300), fails), detections(0.5)[rows], 3.3, "annual")
    many = Watch(LIVES, detections(0.5), 3.3, "annual")
    assert few.is_too_thin((3, 5, 7), YEARS)
    assert not many.is_too_thin((3, 5, 7), YEARS)


@given(sd=st.sampled_from([0, 0.05, 0.5, 50]), cost=st.floats(1, 200), step=st.integers(0, YEARS - 1))
def test_a_reading_is_worth_between_nothing_and_perfect_knowledge(sd, cost, step):
    renewal = Renewal(LIVES, Successor(LIVES), cost, Prices(2000, 0.03))
    steps = np.arange(step, YEARS)
    choice = renewal.choice(FLAWS[:, step], sd, steps)
    outcome = renewal.outcome(steps, choice.shares[:, :-1])
    assert outcome.cost == pytest.approx(choice.cost)
    assert -1e-9 <= renewal.best_unseen(steps) - outcome.cost <= renewal.perfect_worth(steps) + 1e-9
    # The risk is the discounted sum of the plan's own curve.
    yearly = np.diff(outcome.cumulative.probability, prepend=0)
    assert outcome.risk == pytest.approx(2000 * yearly @ 1.03 ** -np.arange(1.0, YEARS + 1))


def test_renewing_at_once_with_a_like_member_changes_no_risk():
    prices = Prices(2000, 0.03)
    outcome = Renewal(LIVES, Successor(LIVES), 7, prices).outcome(np.array([0]), np.ones((len(NODES), 1)))
    assert (outcome.works, outcome.risk) == pytest.approx((7, doing_nothing(LIVES, prices).risk))
