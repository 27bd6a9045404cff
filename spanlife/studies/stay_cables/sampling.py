"""Every stay's index in every year, from plain samples joined by importance samples where those are too few."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.lifetime.estimator import LARGEST_SHOWN, Curve
from reliability.lifetime.mixture import Component, Draws
from spanlife.studies.stay_cables.model import StayModel, sample
from spanlife.studies.stay_cables.study import ADDED_LIVES

PRECISION = 0.05  # the standard error wanted of an index
_WIDE = {2.0: 0.2, 3.2: 0.4}  # standard deviations of the lives that look for the tails, and their share of the samples
_ROUNDS, _AIMS = 4, 10
_CHUNK = 400


class _Normal(Component):
    """So many degrees of freedom that its draws are plain normal samples."""

    @property
    def freedom(self) -> float:
        return 1e8


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampled:
    """Curves (years, stays + 2): each stay, any stay, and a second stay after it. `strengths` are the plain samples'.

    `failure_points` (years, stays + 2, dim) are the mean coordinates of the lives that have failed by each year.
    """

    annual: Curve
    cumulative: Curve
    strengths: Array
    failure_points: Array
    lives: int

    def errors(self, curve: Curve, up_to: float = LARGEST_SHOWN) -> Array:
        """The standard errors of the indices `up_to` a limit, while most lives still stand."""
        index = curve.index
        error = curve.error * np.exp(curve.log_probability + np.minimum(index**2, 200) / 2) * np.sqrt(2 * np.pi)
        return np.where((index < up_to) & (self.cumulative.index > 0), error, 0.0)


def _estimate(points: Array, weights: Array, chunks: list[Array], strengths: Array) -> Sampled:
    so_far, rows, centres = np.zeros((len(points), chunks[0].shape[2])), [], []
    for year in range(len(chunks[0])):
        failing = np.concatenate([chunk[year] for chunk in chunks], dtype=float)
        standing = np.where(so_far < 1 - 1e-6, np.maximum(1 - so_far, failing), failing)  # less is rounding
        so_far += failing
        for above, below in ((failing, standing), (so_far, np.ones((len(points), 1)))):
            top, bottom = (weights @ above).clip(1e-300), (weights @ below).clip(1e-300)
            rows.append(
                (
                    np.log(top / bottom).clip(None, 0),
                    np.sqrt(((weights[:, None] * (above / top - below / bottom)) ** 2).sum(axis=0)),
                )
            )
        centres.append(so_far.T @ (weights[:, None] * points) / top[:, None])
    annual, cumulative = (Curve(*np.array(rows[first::2]).transpose(1, 0, 2)) for first in (0, 1))
    return Sampled(
        annual=annual, cumulative=cumulative, strengths=strengths, failure_points=np.array(centres), lives=len(points)
    )


def _aims(sampled: Sampled, points: Array, weights: Array, chunks: list[Array]) -> list[Component]:
    """Components on the lives that end in the years and stays whose indices are least precise."""
    # A rough estimate a little above the largest index shown may hide one below it.
    errors = np.maximum(*(sampled.errors(curve, LARGEST_SHOWN + 0.7) for curve in (sampled.annual, sampled.cumulative)))
    errors *= np.where(sampled.cumulative.index < 6.5, 1, 0.6)
    centres: list[Array] = []
    for place in np.argsort(-errors, axis=None)[: min(20 * _AIMS, int((errors > PRECISION).sum()))]:
        year, column = np.unravel_index(place, errors.shape)
        ending = weights * np.concatenate([chunk[year, :, column] for chunk in chunks])
        centre = ending @ points / ending.sum() if ending.any() else sampled.failure_points[year, column]
        if len(centres) < _AIMS and all(np.linalg.norm(centre - other) > 1 for other in centres):
            centres.append(centre)
    return [Component(centre, np.eye(len(centre))) for centre in centres]


def sample_lives(model: StayModel, seed: int, batch: Batch) -> Sampled:
    rng = np.random.default_rng(seed)
    count = model.study.samples
    dim = model.study._space.dim
    spreads = {1.0: 1.0} | _WIDE
    plan: list[tuple[Component, float]] = [(_Normal(np.zeros(dim), s**2 * np.eye(dim)), spreads[s]) for s in spreads]
    draws = Draws.none(dim)
    chunks: list[Array] = []
    for turn in range(_ROUNDS + 1):
        earlier = len(draws.points)
        counts = [(component, int(share * count)) for component, share in plan]
        draws = draws.extended(counts, lambda u: np.zeros(len(u)), rng)
        fresh = draws.points[earlier:]
        jobs = [
            model.job(fresh[start : start + _CHUNK]) | {"kept": max(count - earlier - start, 0)}
            for start in range(0, len(fresh), _CHUNK)
        ]
        found = batch.map(sample, jobs, f"Rare lives, round {turn}" if turn else "Lives of the stays")
        chunks += [failing for _, failing in found]
        if not turn:
            strengths = np.concatenate([kept for kept, _ in found], axis=1)
        points = draws.points
        weights = special.softmax(draws.log_weights)
        sampled = _estimate(points, weights, chunks, strengths)
        if not (aims := _aims(sampled, points, weights, chunks)):
            break
        plan = [(component, (ADDED_LIVES - sum(_WIDE.values())) / _ROUNDS / len(aims)) for component in aims]
    return sampled
