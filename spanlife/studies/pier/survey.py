"""Lives that agree with measured pits.

A pit's depth is its factor times the uniform loss, and a survey sees only that product. So factors are first fitted
against each zone's typical loss. Each life then takes a course of corrosion that makes its fitted factors plausible.
"""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats
from scipy.spatial import KDTree

from femcore.errors import AccuracyWarning, InputError
from femcore.inputs import Array
from reliability.extremes.maxima import PredictiveGumbel, fit_gev, pool_densities, update_gumbel
from reliability.fitting.kriging import Kriging, Variogram, fit_variogram
from reliability.variables.distributions import from_normal, lognormal
from solvers.corrosion.bars import SEGMENT
from solvers.corrosion.chloride import uniform_loss
from solvers.pier.model import Pier
from spanlife.studies.pier.inputs import Chlorides, PitSurvey
from spanlife.studies.pier.lives import (
    HOOP_START,
    RATE,
    START,
    Lives,
    courses,
    pit_scores,
    sample_lives,
    segment_heights,
)

_CANDIDATES = 200  # courses from which each life takes one
_NEAREST_CELLS = 1500  # simulated together; pits farther from the measurements are independent
_PICKS, _REPEATS = 50, 1000  # of the paper's resampling
_NO_CORRELATION = Variogram(nugget=1.0, partial_sill=0.0, range=SEGMENT)


@dataclass(frozen=True, eq=False)
class ZoneUpdate:
    """A zone's measured pits. Factors are against its `typical` uniform loss (m) in the survey's year."""

    number: int
    pits: int
    typical: float
    predictive: PredictiveGumbel


@dataclass(frozen=True, eq=False)
class Update:
    lives: Lives
    zones: list[ZoneUpdate]
    variogram: Variogram | None


@dataclass(frozen=True, eq=False)
class _Measured:
    """Each pit's point in space, segment, bar and factor."""

    points: Array
    segments: Array
    bars: Array
    factors: Array


def update(chlorides: Chlorides, pier: Pier, covers: Array, seed: int, survey: PitSurvey) -> Update:
    lives, rng = sample_lives(chlorides, pier, covers, seed), np.random.default_rng([seed, 3])
    heights, depths, turns = (
        np.array(survey.pits.height),
        np.array(survey.pits.depth),
        survey.pits.turns(pier.bars.count),
    )
    segments = np.minimum((heights / pier.height * len(lives.zone_of) + 1e-9).astype(int), len(lives.zone_of) - 1)
    zone_of, new_courses = lives.zone_of[segments], lives.courses.copy()
    location, scale = _as_gumbel(chlorides.pitting_factor)
    zones, candidates, typical = [], {}, np.zeros(len(chlorides.zones))
    for number in np.unique(zone_of).tolist():
        found, many = depths[zone_of == number], covers[:, None].repeat(_CANDIDATES, axis=1)
        options = courses(chlorides, chlorides.zones[number], many, pier.hoops.diameter, rng)
        if not found.any():
            new_courses[:, :, number] = _not_started(options, survey.year)
            continue
        candidates[number] = options, losses = _started(options, survey.year, chlorides.zones[number].zone, rng)
        logs = np.log(losses[losses > 0])
        typical[number], sigma = math.exp(np.median(logs)), math.hypot(survey.prior_sigma, logs.std())
        priors = {"location": lognormal(median=location, sigma=sigma), "scale": lognormal(median=scale, sigma=sigma)}
        fitted = update_gumbel(found / typical[number], **priors, seed=seed + number)
        zones.append(ZoneUpdate(number, len(found), typical[number], fitted))
        if abs(math.log(fitted.posterior.mean["location"] / location)) > 3 * sigma:
            _warn(f"The pits of the {chlorides.zones[number].zone} zone are far from what its corrosion model expects.")
    if not zones:
        return Update(replace(lives, courses=new_courses), zones, None)

    used = typical[zone_of] > 0
    bars = np.rint(turns * pier.bars.count).astype(int) % pier.bars.count
    factors = depths[used] / typical[zone_of[used]]
    measured = _Measured(_on_cage(pier, heights, turns)[used], segments[used], bars[used], factors)
    scores = np.zeros(len(factors))
    for zone in zones:
        inside = zone_of[used] == zone.number
        scores[inside] = special.ndtri(zone.predictive.cdf(factors[inside])).clip(-6, 6)
    kriging = Kriging(measured.points, scores, variogram=survey.variogram or _variogram(measured, scores), mean=0.0)
    if survey.method == "parameters":
        new_bars, new_hoops, centres = _predicted(lives, pier, zones, kriging, seed)
    else:
        new_bars, new_hoops, centres = _cascaded(lives, pier, zones, measured, kriging.variogram, seed)

    for zone, centre in zip(zones, centres, strict=True):
        options, losses = candidates[zone.number]
        with np.errstate(divide="ignore"):
            misfit = (np.log(centre[:, None] * zone.typical / location) - np.log(losses)) / survey.prior_sigma
        rows, chosen = np.arange(len(covers)), (rng.gumbel(size=losses.shape) - misfit**2 / 2).argmax(axis=1)
        new_courses[:, :, zone.number], inside = options[:, rows, chosen], lives.zone_of == zone.number
        new_bars[:, inside] *= (zone.typical / losses[rows, chosen])[:, None, None]
        new_hoops[:, inside] *= (zone.typical / losses[rows, chosen])[:, None]
        if survey.method == "parameters":
            here = zone_of == zone.number
            new_bars[:, segments[here], bars[here]] = 0.0
            np.maximum.at(
                new_bars, (rows[:, None], segments[here], bars[here]), depths[here] / losses[rows, chosen, None]
            )
    return Update(replace(lives, courses=new_courses, bars=new_bars, hoops=new_hoops), zones, kriging.variogram)


def _warn(message: str) -> None:
    warnings.warn(f"{message} Check the survey's units and the zone's inputs.", AccuracyWarning, stacklevel=2)


def _as_gumbel(variable: object) -> tuple[float, float]:
    """The location and scale of the Gumbel distribution with the same 10, 37 and 90 % points."""
    low, location, high = from_normal(variable, special.ndtri([0.1, 1 / math.e, 0.9]))
    return location, (high - low) / float(np.diff(stats.gumbel_r.ppf([0.1, 0.9]))[0])


def _not_started(options: Array, year: float) -> Array:
    """For each life, a course that had not begun by the survey, or else one that begins then."""
    chosen = options[:, np.arange(options.shape[1]), (options[START] >= year).argmax(axis=1)]
    chosen[START] = np.maximum(chosen[START], year)
    return chosen


def _started(options: Array, year: float, zone: str, rng: np.random.Generator) -> tuple[Array, Array]:
    """The courses and their losses at the survey. A life with none that had begun gets starts spread evenly."""
    late = ~((options[START] < year) & (options[RATE] > 0)).any(axis=1)
    if late.mean() > 0.5:
        _warn(f"The {zone} zone has pits where its model expects no corrosion yet; any earlier start is taken.")
    options[START, late] = rng.uniform(0, year, options[START, late].shape)
    options[HOOP_START] = np.minimum(options[HOOP_START], options[START])
    return options, uniform_loss(options[RATE], options[START], year)


def _on_cage(pier: Pier, heights: Array, turns: Array) -> Array:
    plan = pier.bar_radius * np.exp(2j * np.pi * turns)
    return np.stack(np.broadcast_arrays(plan.real, plan.imag, heights), axis=-1).reshape(-1, 3).round(9)


def _variogram(measured: _Measured, scores: Array) -> Variogram:
    """Of the normal scores, from which the differences between zones are already gone."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            return fit_variogram(measured.points, scores)
    except InputError:
        message = "The survey has too few pits for a variogram, so pits are taken as independent of their neighbours."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
        return _NO_CORRELATION


def _predicted(
    lives: Lives, pier: Pier, zones: list[ZoneUpdate], kriging: Kriging, seed: int
) -> tuple[Array, Array, list[Array]]:
    """Bars' and hoops' factors, and each zone's Gumbel location, with a posterior draw for each life."""
    samples, rng = len(lives.bars), np.random.default_rng([seed, 4])
    scores, hoop_scores = pit_scores(pier, samples, seed)
    cells = _on_cage(pier, segment_heights(pier)[:, None], np.arange(pier.bars.count) / pier.bars.count)
    near = np.sort(np.argsort(KDTree(kriging.points).query(cells)[0], kind="stable")[:_NEAREST_CELLS])
    # Normal scores have unit variance, whatever sill a small sample suggests.
    fitted = kriging.variogram
    unit = replace(fitted, nugget=fitted.nugget / fitted.sill, partial_sill=fitted.partial_sill / fitted.sill)
    field = Kriging(kriging.points, kriging.values, variogram=unit, mean=0.0)
    scores.reshape(samples, -1)[:, near] = field.simulate(cells[near], count=samples, seed=seed)
    bars, hoops, centres = lives.bars.copy(), lives.hoops.copy(), []
    for zone in zones:
        posterior, inside = zone.predictive.posterior, lives.zone_of == zone.number
        draws = (rng.random(samples) * len(posterior["scale"])).astype(int)
        location, scale = posterior["location"][draws, None], posterior["scale"][draws, None]
        bars[:, inside] = location[..., None] - scale[..., None] * np.log(-special.log_ndtr(scores[:, inside]))
        hoops[:, inside] = location - scale * np.log(-special.log_ndtr(hoop_scores[:, inside]))
        centres.append(location[:, 0])
    return bars, hoops, centres


def resampled_maxima(
    heights: Array, values: Array, targets: Array, variogram: Variogram, rng: np.random.Generator
) -> Array:
    """Section 3.2 of Patel et al.: pick one value at each height, krige, keep the largest of 50; 1,000 times over."""
    levels = np.unique(heights)
    weights = Kriging(levels, np.zeros(len(levels)), variogram=variogram).weights(targets)
    picks = np.stack([rng.choice(values[heights == level], (_PICKS, _REPEATS)) for level in levels], axis=-1)
    largest = np.full((_REPEATS, len(targets)), -np.inf)
    for pick in picks:
        largest = np.maximum(largest, pick @ weights.T)
    return largest


def _cascaded(
    lives: Lives, pier: Pier, zones: list[ZoneUpdate], measured: _Measured, variogram: Variogram, seed: int
) -> tuple[Array, Array, list[Array]]:
    """The paper's factors: drawn from the measured ones in a measured segment, from the pooled GEV elsewhere."""
    rng, middles = np.random.default_rng([seed, 4]), segment_heights(pier)
    scores, hoop_scores = pit_scores(pier, len(lives.bars), seed)
    bars, hoops, centres = lives.bars.copy(), lives.hoops.copy(), []
    for zone in zones:
        inside = np.flatnonzero(lives.zone_of == zone.number)
        own = np.isin(measured.segments, inside)
        for segment in np.unique(measured.segments[own]):
            values = measured.factors[measured.segments == segment]
            for factors, drawn in ((bars, scores), (hoops, hoop_scores)):
                factors[:, segment] = np.quantile(values, special.ndtr(drawn[:, segment]), method="inverted_cdf")
        if len(others := np.setdiff1d(inside, measured.segments)):
            heights = middles[measured.segments[own]]
            maxima = resampled_maxima(heights, measured.factors[own], middles[others], variogram, rng).T
            varied = np.array([len(np.unique(row.round(9))) >= 3 for row in maxima])
            bars[:, others[~varied]] = maxima[~varied].mean(axis=1)[:, None]  # a likelihood of one value decides alone
            hoops[:, others[~varied]] = maxima[~varied].mean(axis=1)
            if varied.any():
                likelihood = stats.genextreme(*np.array([fit_gev(row).args for row in maxima[varied]]).T)
                prior = stats.gumbel_r(*_as_gumbel(lives.chlorides.pitting_factor))
                pooled = pool_densities(prior, likelihood, draws=8000, seed=seed + zone.number)["value"]
                for segment, draws in zip(others[varied], pooled.T, strict=True):
                    gev = fit_gev(draws)
                    bars[:, segment] = from_normal(gev, scores[:, segment])
                    hoops[:, segment] = from_normal(gev, hoop_scores[:, segment])
        centres.append(np.full(len(bars), zone.predictive.posterior.mean["location"]))
    return bars, hoops, centres
