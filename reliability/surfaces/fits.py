"""Where each kind of response surface is run, and how it is fitted. Inputs are scaled to the box [-1, 1]."""

import math
from collections.abc import Callable
from functools import partial
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.interpolate import CubicSpline
from scipy.stats import qmc

from femcore.errors import InputError
from reliability.openturns_adapter import sparse_legendre
from reliability.surfaces.gaussian_process import gaussian_process
from reliability.variables.distributions import Array

ADAPTIVE = "adaptive bucher-bourgund"
KINDS = ("quadratic", "bucher-bourgund", ADAPTIVE, "spline", "polynomial chaos", "gaussian process")
MOST_RUNS = 5000


def star(dim: int) -> Array:
    """The centre, and both ends of each axis."""
    return np.vstack([np.zeros(dim), np.eye(dim), -np.eye(dim)])


def design(kind: str, dim: int, runs: int | None, held_out: int) -> tuple[Array, Array]:
    """Points to fit, and others to check."""
    least = {"spline": 4, "quadratic": (dim + 1) * (dim + 2) // 2}.get(kind, 2 * dim + 1)
    if runs is not None and "bucher" in kind and runs != least:
        raise InputError(f"runs = {runs}; this surface passes through exactly {least}. Leave runs out.", "runs")
    if runs is not None and runs < least:
        raise InputError(f"runs = {runs}; this surface needs at least {least}.", "runs")
    count = runs or {"spline": 7, "quadratic": 3 * least}.get(kind, 20 * dim + 10)
    if count > MOST_RUNS and kind != "spline" and "bucher" not in kind:
        raise InputError(
            f"A {kind} surface through {count} runs needs about {24e-6 * count**2:.0f} MB; the limit is {MOST_RUNS} "
            'runs. Ask for fewer, or use kind="bucher-bourgund".',
            "runs",
        )
    if kind == "spline":
        knots = np.linspace(-1, 1, count)
        middles = (knots[1:] + knots[:-1]) / 2
        chosen = np.unique(np.linspace(0, len(middles) - 1, held_out).round().astype(int))
        return knots[:, None], middles[chosen, None]
    sequence = qmc.Halton(dim, seed=0)
    checks = 2 * sequence.random(held_out) - 1
    # Chebyshev spacing puts more points near the faces, where a fit strays most.
    return star(dim) if "bucher" in kind else -np.cos(np.pi * sequence.random(count)), checks


def fit(kind: str, points: Array, runs: Array) -> Callable[[Array], Array]:
    """A function from points (n, dim) to values (n, outputs), through `runs` (runs, outputs)."""
    dim = points.shape[1]
    if kind == "spline":
        return partial(_along_one_axis, CubicSpline(points[:, 0], runs))
    if kind == "gaussian process":
        return partial(_side_by_side, [gaussian_process(points, column).predict for column in runs.T])
    if kind == "polynomial chaos":
        return partial(_side_by_side, [_chaos(points, column) for column in runs.T])
    pairs = combinations_with_replacement(range(dim + 1), 2)
    terms = partial(_products, np.array([(i, j) for i, j in pairs if kind == "quadratic" or i in (0, j)]))
    return partial(_combined, terms, np.linalg.lstsq(terms(points), runs)[0])


def _chaos(points: Array, values: Array) -> Callable[[Array], Array]:
    """Of the sparse expansions of each total degree, the one with the least leave-one-out error."""
    count, dim = points.shape
    fits = []
    for degree in range(1, 13):
        if degree > 1 and (math.comb(dim + degree, dim) > min(5 * count, 3000) or degree > count // 2):
            break
        if np.ptp(values):
            terms = partial(_legendre, sparse_legendre(points, (values - values.mean()) / values.std(), degree))
        else:
            terms = partial(_legendre, np.zeros((1, dim), int))
        matrix = terms(points)
        inverse = np.linalg.pinv(matrix)
        misses = (values - matrix @ (inverse @ values)) / (1 - (matrix * inverse.T).sum(axis=1)).clip(1e-12)
        fits.append((misses @ misses / max(count - len(inverse), 1e-9), partial(_combined, terms, inverse @ values)))
    return min(fits, key=lambda item: item[0])[1]


def _legendre(degrees: Array, at: Array) -> Array:
    terms = np.ones((len(at), len(degrees)))
    for column, wanted in zip(at.T, degrees.T, strict=True):
        terms *= legvander(column, wanted.max())[:, wanted]
    return terms


def _products(pairs: Array, at: Array) -> Array:
    padded = np.vstack([np.ones(len(at)), at.T])
    return (padded[pairs[:, 0]] * padded[pairs[:, 1]]).T


def _combined(terms: Callable[[Array], Array], coefficients: Array, at: Array) -> Array:
    return terms(at) @ coefficients


def _side_by_side(outputs: list[Callable[[Array], Array]], at: Array) -> Array:
    return np.column_stack([output(at) for output in outputs])


def _along_one_axis(spline: Callable[[Array], Array], at: Array) -> Array:
    return spline(at[:, 0])
