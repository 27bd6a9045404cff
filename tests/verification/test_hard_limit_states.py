"""The default method, with no hints, on limit states made to mislead it. Each answer is a formula or an integral."""

import math
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import spanlife as sl

PUBLISHED = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/published/failure_probability.py"))["PROBLEMS"]
T = np.linspace(-12, 12, 48001)


def tail(beta):
    return special.ndtr(-np.asarray(beta, float))


def expected(values):
    return np.trapezoid(values * stats.norm.pdf(T), T)


def either(*chances):
    return -np.expm1(np.log1p(-np.array(chances)).sum())


def normals(dim, g, pf, turned=False):
    """g takes a matrix of standard normal points. Turning the axes changes no probability."""
    turn = stats.ortho_group.rvs(dim, random_state=1) if turned else None

    def by_name(**x):
        u = np.array(list(x.values())).T
        return g(u @ turn if turned else u)

    return by_name, dict.fromkeys((f"x{i}" for i in range(dim)), sl.normal(mean=0, sd=1)), pf


def many(count, variable):
    return dict.fromkeys((f"x{i}" for i in range(count)), variable)


def stacked(x):
    return np.array(list(x.values()))


def hidden(u):
    """The slope leads to x0 = 6; the real danger shows only past x1 = 4."""
    return np.minimum(6 - u[:, 0], np.where(u[:, 1] < 4, 20, 20 - 40 * (u[:, 1] - 4)))


def scalar_only(r, s):
    if s < 0:
        return 1.0
    return math.log(r) - math.log(max(s, 1e-9))


def paraboloid(bend, count, beta):
    squares = np.linspace(0, 400, 40001)
    return np.trapezoid(stats.chi2.pdf(squares, count) * tail(beta + bend * squares), squares)


LOGNORMALS = {"r": stats.lognorm(0.3, scale=math.exp(2.5)), "s": stats.lognorm(0.4)}  # β = 5
PROBLEMS = {
    "plane-100": normals(100, lambda u: 6 - u[:, 0], tail(6), True),
    "two-sided-100": normals(100, lambda u: 5.5 - abs(u[:, 0]), 2 * tail(5.5), True),
    "series-100": normals(100, lambda u: 5.5 - u.max(axis=1), either(*[tail(5.5)] * 100)),
    "series-20-turned": normals(20, lambda u: 5 - abs(u).max(axis=1), either(*[2 * tail(5)] * 20), True),
    "unequal-scales": normals(
        30, lambda u: ((4.5 - u[:, :4]) * [1e-6, 1, 1e3, 1e9]).min(axis=1), either(*[tail(4.5)] * 4), True
    ),
    "hidden-2": normals(2, hidden, either(tail(6), tail(4.5)), True),
    "hidden-50": normals(50, hidden, either(tail(6), tail(4.5)), True),
    "hidden-100": normals(100, hidden, either(tail(6), tail(4.5)), True),
    "hidden-corner": normals(
        10,
        lambda u: np.minimum(5.3 - u[:, 0], 100 * (2.4 - u[:, 1:4].min(axis=1))),
        either(tail(5.3), tail(2.4) ** 3),
        True,
    ),
    "hidden-jump": normals(
        12, lambda u: np.where(u[:, 1] > 4.6, -1, 4.6 - u[:, 0]), either(tail(4.6), tail(4.6)), True
    ),
    "hidden-common": normals(5, lambda u: np.where(u[:, 1] > 2.5, -1, 7 - u[:, 0]), tail(2.5), True),
    "island": normals(
        2,
        lambda u: np.minimum(4 - u[:, 0], 50 * (np.hypot(u[:, 0] + 3.2, u[:, 1]) - 0.3)),
        tail(4) + stats.ncx2.cdf(0.09, 2, 3.2**2),
    ),
    "needle": normals(
        2,
        lambda u: np.minimum(np.hypot(u[:, 0] - 2, u[:, 1]) - 0.01, 100 * (4 - u[:, 0])),
        tail(4) + stats.ncx2.cdf(1e-4, 2, 4),
    ),
    "parallel-10": normals(10, lambda u: (1 - u).max(axis=1), tail(1) ** 10, True),
    "parallel-5": normals(5, lambda u: (2.1 - u).max(axis=1), tail(2.1) ** 5, True),
    "parallel-20": normals(40, lambda u: (0.3 - u[:, :20]).max(axis=1), tail(0.3) ** 20),
    "three-of-ten": normals(10, lambda u: 3 - np.sort(u, axis=1)[:, -3], stats.binom.sf(2, 10, tail(3))),
    "sphere-3": normals(3, lambda u: 40 - (u**2).sum(axis=1), stats.chi2.sf(40, 3)),
    "sphere-20": normals(20, lambda u: 75 - (u**2).sum(axis=1), stats.chi2.sf(75, 20)),
    "sphere-100": normals(100, lambda u: 190 - (u**2).sum(axis=1), stats.chi2.sf(190, 100)),
    "cylinder-5-of-50": normals(50, lambda u: 45 - (u[:, :5] ** 2).sum(axis=1), stats.chi2.sf(45, 5), True),
    "inside-sphere": normals(10, lambda u: (u**2).sum(axis=1) - 0.3, stats.chi2.cdf(0.3, 10)),
    "convex-100": normals(100, lambda u: 0.1 * (u[:, 1:] ** 2).sum(axis=1) - 4.5 - u[:, 0], paraboloid(0.1, 99, -4.5)),
    "concave-30": normals(30, lambda u: 7 - 0.05 * (u[:, 1:] ** 2).sum(axis=1) - u[:, 0], paraboloid(-0.05, 29, 7)),
    "slab": normals(4, lambda u: abs(u[:, 0] - 4) - 0.005, tail(3.995) - tail(4.005), True),
    "waves": normals(2, lambda u: 5 + np.sin(6 * u[:, 1]) - u[:, 0], expected(tail(5 + np.sin(6 * T)))),
    "ripple": normals(
        6, lambda u: 4 + 0.02 * np.sin(3e3 * u[:, 1]) - u[:, 0], tail(4 + 0.02 * np.sin(T * np.pi)).mean()
    ),
    "plateau": normals(8, lambda u: np.minimum(1, 6 - u[:, 0]), tail(6), True),
    "plateau-100": normals(100, lambda u: np.minimum(0.5, 5.5 - u[:, 0]), tail(5.5), True),
    "stairs": normals(6, lambda u: np.ceil(5 - u[:, 0]), tail(5), True),
    "sign-only": normals(10, lambda u: np.sign(5.5 - u[:, 0]), tail(5.5), True),
    "sign-only-100": normals(100, lambda u: np.sign(4.5 - u[:, 0]), tail(4.5), True),
    "zero-is-failure": normals(3, lambda u: np.maximum(4 - u[:, 0], 0), tail(4), True),
    "infinite": normals(
        3, lambda u: np.where(u[:, 0] < 1, np.inf, np.where(u[:, 0] > 5, -np.inf, 5 - u[:, 0])), tail(5), True
    ),
    "tiny-g": normals(4, lambda u: 1e-200 * (5 - u[:, 0]), tail(5), True),
    "steep-g": normals(4, lambda u: np.exp(40 - 8 * u[:, 0]) - 1, tail(5), True),
    "flat-at-zero": normals(4, lambda u: (5 - u[:, 0]) ** 3, tail(5), True),
    "product": normals(2, lambda u: 16 - u[:, 0] * u[:, 1], expected(tail(16 / abs(T).clip(1e-9)))),
    "half": normals(100, lambda u: u[:, 0], 0.5, True),
    "nearly-certain": normals(5, lambda u: u[:, 0] - 4, 1 - tail(4), True),
    "bad-units": (
        lambda a, b, unused: a * 1e-11 - b * 1e9,
        {"a": stats.norm(7e11, 6e10), "b": stats.norm(2e-9, 8e-10), "unused": stats.cauchy()},
        tail(5),
    ),
    "scalar-only": (scalar_only, LOGNORMALS, tail(5)),
    "mixes-points": (lambda r, s: r - np.max([s, 0 * s]), LOGNORMALS, tail(5)),
    "exponential-sum-50": (lambda **x: 100 - sum(x.values()), many(50, stats.expon()), stats.gamma.sf(100, 50)),
    "exponential-low-20": (lambda **x: sum(x.values()) - 4, many(20, stats.expon()), stats.gamma.cdf(4, 20)),
    "uniform-corner": (lambda **x: sum(x.values()) - 0.2, many(6, stats.uniform()), 0.2**6 / 720),
    "cauchy-sum": (lambda **x: 1e7 - sum(x.values()), many(10, stats.cauchy()), stats.cauchy.sf(1e6)),
    "weakest-link-100": (
        lambda **x: stacked(x).min(axis=0) - 0.15,
        many(100, sl.weibull(shape=12, scale=1)),
        -np.expm1(-100 * 0.15**12),
    ),
    "poisson-sum": (lambda **x: 30 - sum(x.values()), many(4, stats.poisson(2.5)), stats.poisson.sf(29, 10)),
    "coins": (lambda **x: 7 - sum(x.values()), many(12, stats.bernoulli(0.05)), stats.binom.sf(6, 12, 0.05)),
    "rare-event": (
        lambda hit, x: 6 - x - 5 * hit,
        {"hit": stats.bernoulli(1e-6), "x": stats.norm()},
        1e-6 * tail(1) + tail(6),
    ),
}  # fmt: skip
# These run in `make test-slow`. The last two may use the whole budget.
SLOW = {
    "lognormal-sum-250", "hidden-100", "plateau-100", "sign-only-100", "sphere-100", "weakest-link-100", "concave-30",
    "exponential-sum-50", "cylinder-5-of-50", "parallel-20", "coins",
}  # fmt: skip


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in PROBLEMS])
@pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")
def test_a_hard_problem_is_solved_and_confirmed(name):
    g, variables, pf = PROBLEMS[name]
    answer = sl.failure_probability(g, variables, seed=1)
    assert (answer.confirmed and answer.cov <= 0.1) or name in ("parallel-20", "coins")
    assert answer.pf == pytest.approx(pf, rel=4 * answer.cov, abs=0)


def test_subset_simulation_owns_up_when_the_slope_misleads_it():
    with pytest.warns(sl.AccuracyWarning, match=r"but importance gives 3\.\d+e-06"):
        assert not sl.failure_probability(*PROBLEMS["hidden-2"][:2], method="subset", cov=0.3).confirmed


def test_the_error_bars_are_honest_on_ten_seeds():
    errors = []
    for name in sorted(set(PUBLISHED) - SLOW):
        g, variables, pf, _ = PUBLISHED[name]
        for seed in range(10):
            answer = sl.failure_probability(g, variables, seed=seed)
            assert answer.confirmed and answer.cov <= 0.1, (name, seed)
            errors.append(math.log(answer.pf / pf) / answer.cov)
    assert np.abs(errors).max() < 4
    assert np.std(errors) == pytest.approx(1, abs=0.15)
    assert abs(np.mean(errors)) < 4 / math.sqrt(len(errors))


@pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")
@pytest.mark.parametrize("calls", [1000, 4000, 20_000])
@pytest.mark.parametrize("name", ["hidden-2", "hidden-corner", "product", "plateau", "nearly-certain"])
def test_a_small_budget_is_kept_and_a_miss_is_never_confirmed(name, calls):
    g, variables, pf = PROBLEMS[name]
    try:
        answer = sl.failure_probability(g, variables, max_calls=calls, seed=1)
    except sl.ConvergenceError as error:
        assert pf < float(re.search(r"pf is below (\S+)", str(error))[1])
    else:
        assert answer.calls <= calls
        assert not answer.confirmed or answer.pf == pytest.approx(pf, rel=4 * answer.cov, abs=0)
