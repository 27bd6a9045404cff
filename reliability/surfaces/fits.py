"""Where each kind of response surface is run, and how it is fitted. Inputs are scaled to the box [-1, 1]."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import linalg
from scipy.interpolate import CubicSpline, PPoly
from scipy.stats import qmc

from femcore.errors import InputError, suggest
from reliability.openturns_adapter import sparse_legendre
from reliability.surfaces.gaussian_process import gaussian_process
from reliability.variables.distributions import Array

ADAPTIVE = "adaptive bucher-bourgund"
KINDS = ("quadratic", "bucher-bourgund", ADAPTIVE, "spline", "polynomial chaos", "gaussian process")
FLEXIBLE = ("polynomial chaos", "gaussian process")  # these are costly to fit, and fit each output by itself
MOST_RUNS = 5000
_NEARBY_KNOTS = 8  # a knot's pull on a spline falls nearly fourfold with each knot between

Function = Callable[[Array], Array]


@dataclass(frozen=True)
class Fit:
    """`at` takes points (n, dim) to values (n, outputs).

    `left_out()` gives the miss (runs, outputs) at each run of the fit without that run; NaN where there is no such fit.
    """

    at: Function
    left_out: Callable[[], Array]


def check_kind(kind: str, dim: int, argument: str = "ranges") -> None:
    if kind not in KINDS:
        raise InputError(f"There is no surface of kind {kind!r}. {suggest(kind, KINDS)}", "kind")
    if not dim or (kind == "spline" and dim > 1):
        way_out = 'Use kind="polynomial chaos".' if dim else "At least one input must vary."
        raise InputError(f"A {kind} surface cannot be fitted over {dim} variables. {way_out}", argument)


def least_runs(kind: str, dim: int) -> int:
    return {"spline": 4, "quadratic": (dim + 1) * (dim + 2) // 2}.get(kind, 2 * dim + 1)


def star(dim: int) -> Array:
    """The centre, and both ends of each axis."""
    return np.vstack([np.zeros(dim), np.eye(dim), -np.eye(dim)])


def design(kind: str, dim: int, runs: int | None, held_out: int, *, is_skewed: bool = False) -> tuple[Array, Array]:
    """Points to fit, and others to check."""
    least = least_runs(kind, dim)
    if runs is not None and "bucher" in kind and runs != least:
        raise InputError(f"runs = {runs}; this surface passes through exactly {least}. Leave runs out.", "runs")
    if runs is not None and runs < least:
        raise InputError(f"runs = {runs}; this surface needs at least {least}.", "runs")
    count = runs or {"spline": 9 if is_skewed else 7, "quadratic": 3 * least}.get(kind, 20 * dim + 10)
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


def fit(kind: str, points: Array, runs: Array, *, straight_ends: bool = False) -> Fit:
    """The fit to `runs` (runs, outputs); a flexible kind takes one output.

    With `straight_ends` a spline goes on along its tangents, which in logarithms are power laws.
    """
    if kind == "spline":
        spline = CubicSpline(points[:, 0], runs)
        curve = _with_tangents(spline) if straight_ends else spline
        return Fit(partial(_along_one_axis, curve), partial(_spline_misses, points[:, 0], runs))
    if kind == "gaussian process":
        process = gaussian_process(points, runs[:, 0])
        return Fit(partial(_as_column, process.predict), partial(_process_misses, process.L_, process.alpha_, runs))
    if kind == "polynomial chaos":
        return _chaos(points, runs[:, 0])
    terms = polynomial_terms(kind, points.shape[1])
    coefficients = np.linalg.lstsq(terms(points), runs)[0]
    return Fit(partial(_combined, terms, coefficients), partial(regression_misses, terms, points, runs))


def polynomial_terms(kind: str, dim: int) -> Function:
    """The terms (n, terms) of a quadratic, which has cross terms only if that is its `kind`."""
    pairs = combinations_with_replacement(range(dim + 1), 2)
    return partial(_products, np.array([(i, j) for i, j in pairs if kind == "quadratic" or i in (0, j)]))


def regression_misses(terms: Function, points: Array, runs: Array) -> Array:
    """Leave-one-out misses of least squares: each residual over 1 - h, where h is the run's leverage."""
    basis = np.linalg.qr(terms(points))[0]
    freedom = 1 - (basis**2).sum(axis=1, keepdims=True)
    return (basis @ (basis.T @ runs) - runs) / np.where(freedom > 1e-9, freedom, np.nan)


def _spline_misses(knots: Array, runs: Array) -> Array:
    """An end knot has none: without it the spline would extrapolate."""
    misses = np.full(runs.shape, np.nan)
    for knot in range(1, len(knots) - 1):
        others = np.r_[max(knot - _NEARBY_KNOTS, 0) : knot, knot + 1 : min(knot + _NEARBY_KNOTS + 1, len(knots))]
        misses[knot] = CubicSpline(knots[others], runs[others])(knots[knot]) - runs[knot]
    return misses


def _with_tangents(spline: CubicSpline) -> PPoly:
    curve = PPoly(spline.c, spline.x)
    for end, step in ((spline.x[0], -1.0), (spline.x[-1], 1.0)):
        tangent = np.zeros_like(spline.c[:, :1])
        tangent[2] = spline(end, 1)
        tangent[3] = spline(end) + min(step, 0) * spline(end, 1)  # a piece starts at its left end
        curve.extend(tangent, np.array([end + step]))
    return curve


def _process_misses(factor: Array, weights: Array, runs: Array) -> Array:
    """-(K⁻¹ y)ᵢ / (K⁻¹)ᵢᵢ, from the Cholesky `factor` of K and the `weights` K⁻¹ y of the standardised runs."""
    inverse = linalg.solve_triangular(factor, np.eye(len(factor)), lower=True)
    return (-weights / (inverse**2).sum(axis=0) * runs.std())[:, None]


def _chaos(points: Array, values: Array) -> Fit:
    """Of the sparse expansions of each total degree, the one with the least leave-one-out error."""
    count, dim = points.shape
    points = points.clip(-1, 1)  # OpenTURNS refuses a run that rounding has put outside the box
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
        misses = (matrix @ (inverse @ values) - values) / (1 - (matrix * inverse.T).sum(axis=1)).clip(1e-12)
        # The terms were picked on these same runs, so each one is charged for.
        misses *= math.sqrt(count / max(count - len(inverse), 1e-9))
        fits.append((misses, partial(_combined, terms, inverse @ values)))
    misses, expansion = min(fits, key=lambda item: item[0] @ item[0])
    return Fit(partial(_as_column, expansion), partial(np.array, misses[:, None]))


def _legendre(degrees: Array, at: Array) -> Array:
    terms = np.ones((len(at), len(degrees)))
    for column, wanted in zip(at.T, degrees.T, strict=True):
        terms *= legvander(column, wanted.max())[:, wanted]
    return terms


def _products(pairs: Array, at: Array) -> Array:
    padded = np.vstack([np.ones(len(at)), at.T])
    return (padded[pairs[:, 0]] * padded[pairs[:, 1]]).T


def _combined(terms: Function, coefficients: Array, at: Array) -> Array:
    return terms(at) @ coefficients


def _as_column(output: Function, at: Array) -> Array:
    return output(at)[:, None]


def _along_one_axis(spline: Function, at: Array) -> Array:
    return spline(at[:, 0])
