"""The pier deck."""

from dataclasses import KW_ONLY
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Unit, checked
from reliability.fitting.fragility import HazardCurve
from reliability.jobs.batch import Batch
from reliability.variables.distributions import is_random
from solvers.pier.model import Pier
from solvers.pier.motion import GroundMotion
from solvers.pier.stochastic import StochasticMotions
from spanlife.studies.pier.inputs import Chlorides, PitSurvey, Year
from spanlife.study.base import Findings, Random, Study
from spanlife.units import g

Factor = Annotated[Random, Unit("", 0.2, 5)]
Intensity = Annotated[float, Unit("m/s²", 0.01, 20 * g)]
_MOST_PITS = 1e8


@checked
class PierFragility(Study):
    """The chance of each damage state of a corroding pier, given the shaking: when new, in `year` and in `other_years`.

    Each of the `samples` is one pier, with its properties times the five factors, under one of the `motions`, scaled to
    an intensity (m/s²) within `intensities`. Intensity is the 5 % damped spectral acceleration at `intensity_period`;
    at zero, the PGA. `hazard` is of the same measure. `note` is printed under the report's answer.
    """

    kind: ClassVar[str] = "pier"

    _: KW_ONLY
    pier: InstanceOf[Pier]
    chlorides: InstanceOf[Chlorides]
    motions: InstanceOf[StochasticMotions] | Annotated[tuple[InstanceOf[GroundMotion], ...], Field(min_length=1)]
    intensities: tuple[Intensity, Intensity]
    intensity_period: Annotated[float, Unit("s", 0, 10)] = 0.0
    survey: InstanceOf[PitSurvey] | None = None
    hazard: InstanceOf[HazardCurve] | None = None
    concrete_factor: Factor = 1.0
    steel_factor: Factor = 1.0
    cover_factor: Factor = 1.0
    load_factor: Factor = 1.0
    damping_factor: Factor = 1.0
    year: Year = 40
    other_years: tuple[Year, ...] = ()
    samples: Annotated[int, Field(ge=20, le=20_000)] = 400
    collapse_drift: Annotated[float, Unit("", 0.02, 0.3)] = 0.1
    units: Literal["SI", "US"] = "SI"
    title: str = "Pier"
    note: str = ""

    def __post_init__(self) -> None:
        if self.pier.loss is not None:
            raise InputError("PierFragility: give the pier as new, without a loss; the study corrodes it.", "pier")
        if self.intensities[1] < 2 * self.intensities[0]:
            raise InputError(
                "PierFragility: intensities is (least, most), at least a factor of 2 apart.", "intensities"
            )
        if isinstance(self.motions, tuple) and (still := [item.name for item in self.motions if item.pga == 0]):
            raise InputError(f"PierFragility: the motion {still[0]!r} is all zeros. Leave it out.", "motions")
        if (pits := self.samples * self.pier.bars.count * self.pier.height * 10) > _MOST_PITS:
            raise InputError(
                f"PierFragility: {pits:.2g} sampled pits need about {pits * 40 / 1e9:.0f} GB; the limit is "
                f"{_MOST_PITS:.0e} pits. Take fewer samples.",
                "samples",
            )
        self.chlorides.zone_at(np.array([self.pier.height]))
        if self.survey is None:
            return
        if (highest := max(self.survey.pits.height)) > self.pier.height:
            raise InputError(f"PierFragility: a pit lies at {highest:g} m, above the pier's top.", "survey")
        if (last := max(self.survey.pits.bar or (1,))) > self.pier.bars.count:
            raise InputError(f"PierFragility: a pit is on bar {last}; the pier has {self.pier.bars.count}.", "survey")
        if not is_random(self.chlorides.pitting_factor):
            raise InputError(
                "PierFragility: a survey can update pitting_factor only if it is a distribution.", "survey"
            )

    def _analyse(self, batch: Batch, seed: int) -> Findings:
        from spanlife.studies.pier.analysis import analyse
        from spanlife.studies.pier.findings import findings

        return findings(analyse(self, batch, seed))
