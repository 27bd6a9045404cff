"""From a point near the surface g = 0 to a design point: one that is locally nearest to the origin."""

import contextlib
import math
import warnings

import numpy as np
from numpy.linalg import norm
from scipy import optimize

from reliability.failure.limit_state import LimitState
from reliability.variables.distributions import Array

_STEP = 1e-3  # of the forward differences: wide enough for a g from an iterative solver
SETTLED = 0.05  # a step to the tangent plane's nearest point that is shorter than this ends a search
ON_SURFACE = 2e-3  # distance from g = 0; also the least gain in the index that counts
_STRIDE = 1.5  # along each axis in one slide, so that a poor first curvature cannot throw it out of its region
_SLIDES = 6
_SLIDE_STEPS = 25
SAME = 0.5  # distance within which two design points are one
_TURN = 0.25  # distance along the sphere at which a saddle is told from a nearest point
_OFFSET = 0.02  # from a corner to where the slope of one of its faces is taken: many steps of the differences
_PARALLEL = 0.998  # cosine from which two planes belong to one face
_CORNER_STEPS = 25  # and two for each variable, since a step finds one new face at most
_FARTHEST = 10.0  # a longer step leaves the region


def slopes_at(state: LimitState, u: Array, values: Array) -> Array:
    around = (u[:, None] + _STEP * np.eye(state.dim)).reshape(-1, state.dim)
    return (state(around).reshape(u.shape) - values[:, None]) / _STEP


def nearest_beyond(planes: list[tuple[Array, float]]) -> Array | None:
    """The shortest u with a·u + b <= 0 for every plane, by Lawson and Hanson's least-distance programming."""
    columns = np.array([np.append(-a, b) / norm(a) for a, b in planes]).T
    if len(planes) == 1:
        return columns[:-1, 0] * np.clip(columns[-1, 0], 1e-9, 1e6)
    unit = np.eye(len(columns))[-1]
    try:
        residual = columns @ optimize.nnls(columns, unit)[0] - unit
    except RuntimeError:
        return None
    return -residual[:-1] / residual[-1] if residual[-1] < -1e-4 else None


def settled(state: LimitState, start: Array, known: Array) -> tuple[Array | None, bool]:
    """The design point, a point of g = 0 locally nearest to the origin, to which `start` slides along the surface.

    It is None if the slide meets one of the `known` ones, or does not come to rest. The second value says whether the
    slopes prove it one. If they do not, as on a rough surface, it is only the nearest point that could be found.
    """
    point = start
    for _ in range(_SLIDES):
        slide = _Slide(state, point, known)
        slide.run()
        if slide.is_known:
            return None, False
        point = slide.best
        if slide.is_upright:
            return point, True
        corner = cornered(state, point)
        if corner is not None and _share_a_region(state, point, corner):
            return corner, True
        if not slide.has_gained:
            return point, False
    return None, False


def _share_a_region(state: LimitState, first: Array, second: Array) -> bool:
    """On the safe side of a corner, g may be that of another way of failing, and lead there."""
    return bool(norm(first - second) < _STRIDE or state((first + second)[None] / 2)[0] <= 0)


def cornered(state: LimitState, start: Array) -> Array | None:
    """The design point where several faces meet, as in a parallel system; None if the steps do not come to rest.

    Differences across a corner mix its faces. So each face is measured anew beside the corner, where it alone is safe,
    and the next step goes to the nearest point beyond all of them.
    """
    point, is_fresh = start, False
    faces = _planes_at(state, (1 - _OFFSET / max(float(norm(start)), 1)) * start[None])
    for _ in range(_CORNER_STEPS + 2 * state.dim):
        if not faces or (target := nearest_beyond(faces)) is None or norm(target - point) > _FARTHEST:
            return None
        has_rested = is_fresh and norm(target - point) < _OFFSET
        point = target
        normals = np.array([a for a, b in faces if a @ point + b > -_OFFSET / 100])
        if not len(normals):
            return None  # the origin lies beyond every plane
        moves = _OFFSET * np.linalg.pinv(normals, rcond=0.02).T  # each towards the safe side of one face alone
        inside = point - moves.sum(axis=0)
        # If the place beyond all these faces is safe, it shows a face that is not known yet, or one that has bent.
        is_fresh = state(inside[None])[0] <= 0
        if has_rested and is_fresh:
            return point
        found = _planes_at(state, _beside(state, inside, moves) if is_fresh else inside[None])
        found += [] if is_fresh else faces
        faces = [(a, b) for row, (a, b) in enumerate(found) if all(a @ c < _PARALLEL for c, _ in found[:row])]
    return None


def _beside(state: LimitState, inside: Array, moves: Array) -> Array:
    """The first safe place along each move, by doubling: a face that has bent lies farther off than its plane."""
    places = inside + 2 * moves
    waiting = np.arange(len(moves))
    for stretch in (4, 8, 16, 32, 64):
        if not len(waiting := waiting[state(places[waiting]) <= 0]):
            break
        places[waiting] = inside + stretch * moves[waiting]
    return places


def _planes_at(state: LimitState, places: Array) -> list[tuple[Array, float]]:
    """The tangent planes a·u + b = 0 with |a| = 1, where g has a slope."""
    values = state(places)
    return [
        (slope / norm(slope), (value - slope @ place) / norm(slope))
        for place, value, slope in zip(places, values, slopes_at(state, places, values), strict=True)
        if 1e-150 < np.abs(slope).max() < 1e150
    ]


class _Slide:
    """Sequential quadratic programming from `start`, which learns the curvature that tangent planes lack.

    `best` is the nearest point of the surface that it met. At a true corner it meets none nearer than the start.
    """

    def __init__(self, state: LimitState, start: Array, known: Array) -> None:
        self.state = state
        self.start = start
        self.known = known
        self.seen: dict[bytes, Array] = {}
        self.first_slope = slopes_at(state, start[None], self._value(start))[0]
        self.scale = float(norm(self.first_slope))
        self.best = start
        self.least = math.inf
        self.is_known = False
        self.is_upright = False
        self.has_gained = False

    def run(self) -> None:
        if not 1e-150 < self.scale < 1e150:
            return
        distance = float(self._value(self.start)[0]) / self.scale
        if abs(distance) < SETTLED:
            self.best = self.start - distance * self.first_slope / self.scale
        self.least = float(norm(self.start)) + distance
        failing = {"type": "ineq", "fun": lambda u: -self._value(u) / self.scale, "jac": self._visit}
        with contextlib.suppress(StopIteration), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            optimize.minimize(
                lambda u: (u @ u / 2, u),
                self.start,
                jac=True,
                method="SLSQP",
                bounds=optimize.Bounds(self.start - _STRIDE, self.start + _STRIDE),
                constraints=failing,
                options={"maxiter": _SLIDE_STEPS, "ftol": 1e-5},
            )

    def _value(self, u: Array) -> Array:
        if u.tobytes() not in self.seen:
            self.seen[u.tobytes()] = self.state(u[None])
        return self.seen[u.tobytes()]

    def _visit(self, u: Array) -> Array:
        """The constraint's slope at an accepted step. That is the moment to judge the step, and perhaps to stop."""
        value = self._value(u)
        slope = self.first_slope if np.array_equal(u, self.start) else slopes_at(self.state, u[None], value)[0]
        size = float(norm(slope))
        if not 1e-150 < size < 1e150:
            raise StopIteration
        distance = float(value[0]) / size
        on_surface = u - distance * slope / size
        self.is_known = abs(distance) < SETTLED and bool((norm(self.known - u, axis=1) < SAME).any())
        gain = self.least - float(norm(u)) - distance if abs(distance) < 5 * ON_SURFACE else -math.inf
        self.is_upright = gain > -ON_SURFACE and bool(norm(on_surface + norm(on_surface) * slope / size) < SETTLED / 2)
        if gain > ON_SURFACE or self.is_upright:
            self.best = on_surface
            self.least -= gain
            self.has_gained = True
        if self.is_known or self.is_upright:
            raise StopIteration
        return -slope / self.scale


def is_saddle(state: LimitState, point: Array, nearer: Array) -> bool:
    """Whether g falls along the sphere through `point`, both towards a `nearer` design point and away from it."""
    beta = float(norm(point))
    across = nearer - point * (nearer @ point) / beta**2
    if norm(across) < SETTLED or beta < 2 * _TURN:
        return False
    turned = point * math.sqrt(1 - (_TURN / beta) ** 2) + np.outer([_TURN, -_TURN], across / norm(across))
    *sides, beyond = state(np.vstack([turned, point * (1 + ON_SURFACE / 4 / beta)]))
    return bool(np.mean(sides) < beyond and max(sides) <= 0)
