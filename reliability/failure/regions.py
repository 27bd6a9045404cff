"""The search for every region in which a limit state fails, also where its slope leads elsewhere."""

import math

import numpy as np
from scipy import special

from reliability.failure.limit_state import LimitState
from reliability.failure.settling import (
    ON_SURFACE,
    SAME,
    SETTLED,
    cornered,
    is_saddle,
    nearest_beyond,
    settled,
    slopes_at,
)
from reliability.failure.subset import Walker
from reliability.variables.distributions import Array

_STARTS = 10
MOST_DESIGN_POINTS = 400


def lengths(u: Array) -> Array:
    return np.linalg.norm(u, axis=-1)


def relevant(points: Array) -> Array:
    """Nearest first, without those whose tangent planes hold under 1e-4 of the nearest one's probability."""
    points = points[np.argsort(lengths(points))]
    logs = special.log_ndtr(-lengths(points))
    return points[logs > logs.max(initial=-np.inf) - math.log(1e4)]


def descend(state: LimitState, starts: Array, known: Array, *, failed: bool) -> tuple[Array, Array, Array]:
    """Where each start ends, whether it came to rest on g = 0, and whether the slope there points at the origin.

    Each step goes to the nearest point beyond the tangent plane, as in Rackwitz-Fiessler. Earlier planes are kept
    while they stay below g, which makes it converge on corners and sharply convex surfaces too. From `failed`
    starts, a step that lands on a safe point is drawn back towards its start, so the search stays with its region.
    Old planes can also meet in a corner that g does not have, so a point at rest need not be a design point.
    """
    points = _last_failed(state, starts, 0 * starts) if failed else starts.copy()
    done = np.zeros(len(starts), bool)
    is_upright = np.zeros(len(starts), bool)
    planes: list[list[tuple[Array, float]]] = [[] for _ in starts]
    active = np.arange(len(starts))
    for _ in range(25):
        values = state(points[active])
        if failed and (safe := values > 0).any():
            rows = active[safe]
            points[rows] = _last_failed(state, starts[rows], points[rows])
            values[safe] = state(points[rows])
        moving = []
        for row, value, slope in zip(active, values, slopes_at(state, points[active], values), strict=True):
            here = points[row].copy()
            if not 1e-150 < np.abs(slope).max() < 1e150 or abs(value) > 1e150:
                continue
            slack = 1e-3 * lengths(slope)
            planes[row] = [(a, b) for a, b in planes[row] if a @ here + b <= value + slack]
            planes[row].append((slope, value - slope @ here))
            while (target := nearest_beyond(planes[row])) is None and len(planes[row]) > 1:
                planes[row].pop(0)
            if target is None:
                continue
            move = float(lengths(target - here))
            points[row] += (target - here) * (1 if failed else min(1, 4 / max(move, 1e-9)))
            is_known = len(known) and lengths(known - target).min() < 0.3 and move < 1
            is_level = abs(value) < 30 * slack and abs(lengths(here) - lengths(target)) < 0.01
            done[row] = is_known or move < SETTLED or is_level
            foot = slope * (slope @ here - value) / (slope @ slope)
            is_upright[row] = move < SETTLED and lengths(foot - here) < SETTLED
            if not done[row] and 1e-6 < lengths(points[row]) < 38:
                moving.append(row)
        if not len(active := np.array(moving, int)):
            break
    return points, done, is_upright


def probes(state: LimitState, widest: float, count: int, rng: np.random.Generator) -> Array:
    """Failed points among both ends of each axis and `count` ever wider samples, the narrowest first."""
    far = min(state.reach - 0.05, 3 * widest + 3)
    u = np.geomspace(1.2, widest, count)[:, None] * rng.standard_normal((count, state.dim))
    u = np.vstack([far * np.eye(state.dim), -far * np.eye(state.dim), u.clip(-far, far)])
    return u[state(u) <= 0]


def _last_failed(state: LimitState, failed: Array, safe: Array) -> Array:
    """Where the line from each failed point to its safe one leaves the failure domain, by bisection."""
    points = failed
    for width in 0.5 ** np.arange(1, 11):
        trials = points + width * (safe - failed)
        points = np.where((state(trials) <= 0)[:, None], trials, points)
    return points


class Regions:
    """What is known of the failure domain: `design_points`, and `clouds` of points where there is none to find."""

    def __init__(self, state: LimitState, rng: np.random.Generator) -> None:
        self.state, self.rng = state, rng
        self.design_points = np.empty((0, state.dim))
        self.clouds: list[Array] = []  # each (steps, chains, dim)
        self.unproven = np.empty((0, state.dim))  # design points that the slopes of g do not bear out
        self._passed = np.empty((0, state.dim))  # where searches came to rest short of a design point

    def start_from(self, starts: Array, *, failed: bool = True) -> Array:
        """Add the design points reached from `starts`, and return the new ones."""
        before = len(self.design_points)
        ends, done, is_upright = descend(self.state, starts, self.design_points, failed=failed)
        lost_from_safety = np.flatnonzero(~done & (not failed))
        for row in lost_from_safety:
            if (corner := cornered(self.state, starts[row])) is not None:
                ends[row], done[row], is_upright[row] = corner, True, True
        for end, needs_no_slide in zip(ends[done], is_upright[done], strict=True):
            if (lengths(np.vstack([self.design_points, self._passed]) - end) <= SAME).any():
                continue
            point, is_proven = (end, True) if needs_no_slide else settled(self.state, end, self.design_points)
            if point is None or lengths(point - end) > SAME:
                self._passed = np.vstack([self._passed, end])
            if point is not None and (lengths(self.design_points - point) > SAME).all():
                self.design_points = np.vstack([self.design_points, point])
                if not is_proven:
                    self.unproven = np.vstack([self.unproven, point])
        return self.design_points[before:]

    def _drop_saddles(self) -> None:
        """A search that starts on a plane of symmetry stays there, though the surface may be nearer on both sides."""
        points = self.design_points
        is_kept = np.ones(len(points), bool)
        for row, point in enumerate(points):
            nearer = points[lengths(points) < lengths(point) - ON_SURFACE]
            if len(nearer) and self.state.left > 100:
                is_kept[row] = not is_saddle(self.state, point, nearer[lengths(nearer - point).argmin()])
        self._passed = np.vstack([self._passed, points[~is_kept]])
        self.design_points = points[is_kept]

    def follow(self, failed: Array, calls: int) -> Array:
        """Trace failed points to their regions, until nothing new turns up or `calls` are spent. Returns the rest."""
        state, stop = self.state, self.state.calls + calls
        lost, fresh, idle = np.empty((0, state.dim)), self.design_points, 0
        while len(failed := self._unexplained(failed, fresh)) and state.calls < stop and idle < 2:
            # Points that fail even without their part along the known directions come first.
            apart = failed[:500].copy()
            for centre in self.design_points[np.argsort(-lengths(self.design_points))]:
                apart -= np.outer((apart @ centre).clip(0), centre / max(centre @ centre, 1e-9))
            novel = np.flatnonzero(state(apart) <= 0)[: _STARTS // 2]
            others = self.rng.permutation(len(failed))[:_STARTS]
            rows = list(dict.fromkeys([*novel, *range(min(2, len(failed))), *others]))[:_STARTS]
            fresh = self.start_from(failed[rows])
            lost, failed = np.vstack([lost, failed[rows]]), np.delete(failed, rows, axis=0)
            nearest = lengths(self.design_points).min(initial=np.inf)
            gained = (lengths(fresh) ** 2 < nearest**2 + 20).any() and not self.form_a_ring(fresh)
            idle = 0 if gained and len(self.design_points) < MOST_DESIGN_POINTS else idle + 1
        self._drop_saddles()
        return np.vstack([self._unexplained(lost, self.design_points)[:60], failed])

    def form_a_ring(self, points: Array) -> bool:
        """Whether the surface is as near between the points as at them, so that there is no end to finding more."""
        if len(points) < 3:
            return False
        between = points[1:] + points[:-1]
        between *= (1.02 * np.maximum(lengths(points[1:]), lengths(points[:-1])) / lengths(between).clip(1e-9))[:, None]
        return bool((self.state(between) <= 0).mean() > 0.7)

    def _unexplained(self, failed: Array, centres: Array) -> Array:
        """A point is explained if it lies beyond a design point's plane and the way there fails too."""
        if not (len(failed) and len(centres)):
            return failed
        depth = failed @ centres.T / lengths(centres).clip(1e-9) - lengths(centres)
        explained = depth.max(axis=1) > -0.1
        middles = (failed[explained] + 1.03 * centres[depth.argmax(axis=1)[explained]]) / 2
        explained[np.flatnonzero(explained)] = self.state(middles) <= 0
        return failed[~explained]

    def walk(self, failed: Array, *, cool: bool = False) -> None:
        """Let chains spread through their regions from failed points; with `cool`, from points far out."""
        if not len(failed):
            return
        chains = max(len(failed), 40, min(self.state.dim, 100))
        steps = min(30 + self.state.dim, 100, self.state.left // (8 * chains))
        if steps < 6:
            self.clouds.append(failed[None])
            return
        spreads = np.concatenate([np.geomspace(2, 1, steps if cool else 0), np.ones(steps)])
        path = Walker(self.state, self.rng).within_failure(np.resize(failed, (chains, self.state.dim)), spreads)
        self.clouds.append(path[-(2 * steps) // 3 :: 3].copy())
