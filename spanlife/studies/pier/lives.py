"""Sampled courses of corrosion: when each zone starts, how fast it goes, and where the pits are."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from femcore.inputs import Array
from reliability.variables.distributions import from_normal
from solvers.corrosion import chloride
from solvers.corrosion.bars import SEGMENT, BarLoss
from solvers.pier.model import Pier

if TYPE_CHECKING:
    from spanlife.studies.pier.inputs import Chlorides, Exposure

START, RATE, HOOP_START, HOOP_RATE = range(4)


@dataclass(frozen=True, eq=False)
class Lives:
    """`courses` (4, samples, zones), and the pitting factors of `bars` (samples, segments, bars) and of `hoops`."""

    chlorides: Chlorides
    zone_of: Array
    courses: Array
    bars: Array
    hoops: Array

    def part(self, rows: Array) -> Lives:
        return replace(self, courses=self.courses[:, rows], bars=self.bars[rows], hoops=self.hoops[rows])

    def loss(self, sample: int, year: float, *, pits: bool = True) -> BarLoss:
        start, rate, hoop_start, hoop_rate = self.courses[:, sample, self.zone_of]
        bar, hoop = chloride.uniform_loss(rate, start, year), chloride.uniform_loss(hoop_rate, hoop_start, year)
        depths = {"uniform": bar, "hoop_uniform": hoop}
        if pits:
            depths |= {"pits": bar[:, None] * self.bars[sample], "hoop_pits": hoop * self.hoops[sample]}
        effects = ("strength_loss", "ductility_loss", "cracks_cover", "method")
        given: dict[str, Any] = {name: values.clip(0, 0.1) for name, values in depths.items()}  # 0.1 m severs any bar
        return BarLoss(**given, **{name: getattr(self.chlorides, name) for name in effects})


def segment_heights(pier: Pier) -> Array:
    """The middles of the segments, each as near 100 mm as the height allows."""
    count = max(round(pier.height / SEGMENT), 1)
    return pier.height * (np.arange(count) + 0.5) / count


def courses(chlorides: Chlorides, zone: Exposure, covers: Array, hoop: float, rng: np.random.Generator) -> Array:
    """The start and the first year's loss (4, ...) of bars and of hoops, under each of the clear `covers`."""
    climate, size, ratio = chloride.CLIMATES[zone.zone], covers.shape, chlorides.water_cement
    scores = rng.standard_normal((4, *size))
    (mean, sd), (age, age_sd) = climate.environment, climate.ageing
    weight = age * (1 - age) / age_sd**2 - 1
    factor = rng.gamma((mean / sd) ** 2, sd**2 / mean, size) * rng.normal(*chloride.TEST_FACTOR, size)
    ageing = rng.beta(age * weight, (1 - age) * weight, size)
    surface = ratio * rng.normal(*climate.surface, size) + rng.normal(0, climate.surface_error, size)
    mean, sd = chloride.tabulated_diffusivity(ratio)
    tested = mean + sd * scores[0] if chlorides.diffusivity is None else from_normal(chlorides.diffusivity, scores[0])
    threshold, speed = from_normal(chlorides.threshold, scores[1]), from_normal(zone.rate_factor, scores[2]).clip(0)
    rows = []
    for depth in (covers + hoop, covers):
        if zone.initiation_year is None:
            rows.append(chloride.initiation_year(depth, factor * tested, ageing, surface, threshold))
        else:
            rows.append(from_normal(zone.initiation_year, scores[3]).clip(0))
        rows.append(speed * chloride.first_year_loss(ratio, depth))
    return np.array(rows)


def pit_scores(pier: Pier, samples: int, seed: int) -> tuple[Array, Array]:
    """Normal scores of the deepest pit in each segment: of each bar, and of all the hoop steel there."""
    rng, shape = np.random.default_rng([seed, 1]), (samples, len(segment_heights(pier)))
    lengths = math.pi * pier.core_diameter / pier.hoops.spacing  # of 100 mm, in a segment's share of a hoop
    hoops = special.ndtri_exp(-rng.standard_exponential(shape) / max(lengths, 1.0))
    return rng.standard_normal((*shape, pier.bars.count)), hoops


def sample_lives(chlorides: Chlorides, pier: Pier, covers: Array, seed: int) -> Lives:
    """A life for each of the clear `covers`. Zones, segments and bars are independent."""
    rng = np.random.default_rng([seed, 2])
    sampled = [courses(chlorides, zone, covers, pier.hoops.diameter, rng) for zone in chlorides.zones]
    bars, hoops = (from_normal(chlorides.pitting_factor, scores) for scores in pit_scores(pier, len(covers), seed))
    return Lives(chlorides, chlorides.zone_at(segment_heights(pier)), np.stack(sampled, axis=-1), bars, hoops)
