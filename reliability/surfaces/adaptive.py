"""Bucher and Bourgund's iteration: fit about a centre, find the surface's design point, move the centre to it."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from femcore.errors import ConvergenceError, InputError
from reliability.failure.limit_state import LimitState, OutsideRange
from reliability.failure.regions import Regions, lengths, probes
from reliability.surfaces.checking import Runs
from reliability.surfaces.fits import ADAPTIVE, star
from reliability.surfaces.fitted import ADAPTIVE_REACH, ResponseSurface
from reliability.variables.distributions import Array, is_random
from reliability.variables.space import Space

REACH = 5.0  # a distribution given as a range stands for this many deviations either side

Box = dict[str, tuple[float, float]]


def adaptive_runs(
    run: Callable[[Array], Runs], variables: Mapping[str, Any], box: Box, checks: Array
) -> tuple[Box, Runs, Runs]:
    """The ranges, the last round's runs, and the held-out ones.

    The runs stand one deviation from the centre, and the held-out ones within 1.5 of the last design point.
    """
    if not all(map(is_random, variables.values())):
        raise InputError(f"An {ADAPTIVE} surface needs a distribution for each input, not a range.", "ranges")
    space = Space(variables)
    centre = np.zeros(len(box))
    history: list[float] = []

    def physical(u: Array) -> Array:
        return np.column_stack(list(space.values(u).values()))

    for _ in range(12):
        runs = run(physical(centre + star(space.dim)))
        if isinstance(runs.values, Mapping) or runs.values.ndim > 1:
            raise InputError(f"An {ADAPTIVE} surface follows one margin; the model must return one plain number.")
        surface = ResponseSurface(
            kind=ADAPTIVE, ranges=box, points=runs.points, runs=runs.values, error=0, relative_error=0, held_out=0
        )
        found = _design_point(surface, space, centre)
        history.append(float(lengths(found)))
        step = found - centre
        keeps_its_index = lengths(step) < 0.5 and abs(history[-1] - lengths(centre)) < 0.01
        if lengths(step) < 0.1 or keeps_its_index:
            ends = physical(np.array([np.minimum(found - 3, -REACH), np.maximum(found + 3, REACH)]))
            box = {name: (low, high) for name, (low, high) in zip(box, ends.T.tolist(), strict=True)}
            return box, runs, run(physical(found + ADAPTIVE_REACH * checks))
        # A quadratic is not trusted far from its runs, and later steps are damped against swinging.
        centre = centre + step * min(1.0 if len(history) < 4 else 0.5, 6 / float(lengths(step)))
    last = ", ".join(f"{beta:.2f}" for beta in history[-3:])
    raise ConvergenceError(
        f'The design point had not settled after 12 surfaces (β = {last}). Try failure_probability(method="kriging").'
    )


def _design_point(surface: ResponseSurface, space: Space, centre: Array) -> Array:
    """The surface's design point, sought from its centre; or, if it never reaches zero, a step down its slope."""
    regions = Regions(LimitState(surface, space, 10**7), np.random.default_rng(0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OutsideRange)
        regions.state.reversed = bool(regions.state(0 * centre[None])[0] < 0)
        if not len(regions.start_from(centre[None], failed=False)):
            regions.follow(probes(regions.state, 3.0, 300, regions.rng), 10**5)
    if len(points := regions.design_points):
        return points[lengths(points - centre).argmin()]
    ahead, behind = np.split(surface.runs[1:] * np.sign(surface.runs[0]), 2)
    if not (ahead - behind).any():
        raise ConvergenceError("The model has no slope at the centre of its runs, so there is no design point to seek.")
    return centre + 2 * (behind - ahead) / lengths(behind - ahead)
