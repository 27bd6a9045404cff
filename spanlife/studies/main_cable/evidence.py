"""What is learnt after the map, and how probable it is for given properties of the cable."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Array, Count, Unit, checked
from reliability.variables.likelihoods import log_dirichlet_multinomial, log_negative_binomial
from solvers.cable.ageing import AgeingCable, Properties
from solvers.cable.wire import STAGES
from spanlife.studies.main_cable.inputs import Age
from spanlife.tables.inspection import InspectionMap

BACKGROUND_BREAKS = 2e-5  # the share of wires broken by causes outside the model, such as faulty splices


@dataclass(frozen=True, eq=False)
class PanelLives:
    """Possible lives of one panel with its number of `wires`. A break weakens `development` panels."""

    cable: AgeingCable
    properties: Properties
    wires: float
    development: int

    def _years(self, years: list[float]) -> Array:
        return np.broadcast_to(np.array(years, dtype=float), (len(self.properties.exponent), len(years)))

    def loss_scale(self, year: float) -> Array:
        return self.cable.loss_scale(self.properties, self._years([year]))[:, 0]

    def broken(self, years: list[float]) -> Array:
        """The share (lives, years) of wires with a break in this one panel's length."""
        return self.cable.condition(self.properties, self._years(years)).broken / self.development


class Evidence:
    """Base of the observations. `panel` names an inspected panel; by default it is the first."""

    panel: str | None

    @property
    def last_year(self) -> float:
        return float(getattr(self, "year", 0))

    def log_likelihood(self, lives: PanelLives) -> Array:
        raise NotImplementedError

    def best_fit(self) -> tuple[float, int]:
        """ln L of a model that fitted this observation perfectly, and the observation's degrees of freedom."""
        raise NotImplementedError


@checked
class StageCount(Evidence):
    """Wires counted by stage, as in {2: 60, 3: 230, 4: 210}, or a later map, whose cells then count as wires.

    `dispersion` is the correlation between two wires of the sample, which lie at the same few wedges. `misgraded` is
    the share put one stage too high or too low.
    """

    _: KW_ONLY
    year: Age
    counts: Mapping[Literal[1, 2, 3, 4], Count] | InstanceOf[InspectionMap]
    dispersion: Annotated[float, Unit("", 1e-6, 0.9)] = 0.05
    misgraded: Annotated[float, Unit("", 0, 0.5)] = 0.05
    panel: str | None = None

    def __post_init__(self) -> None:
        if not self._counts.sum():
            raise InputError("StageCount: counts holds no wires. Give the number in each stage.", "counts")

    @property
    def _counts(self) -> Array:
        if isinstance(self.counts, InspectionMap):
            return np.size(self.counts.stages) * np.array(list(self.counts.shares.values()))
        return np.array([dict(self.counts).get(stage, 0) for stage in STAGES], dtype=float)  # type: ignore[call-overload]

    def seen_shares(self, lives: PanelLives) -> Array:
        """The shares (lives, 4) that an inspector is expected to record."""
        true = lives.cable.wire.stage_shares(lives.cable.shares, lives.loss_scale(self.year))
        slips = self.misgraded / 2 * (np.eye(4, k=1) + np.eye(4, k=-1))
        return (true @ (slips + np.diag(1 - slips.sum(axis=1))) + 1e-3) / 1.004

    def log_likelihood(self, lives: PanelLives) -> Array:
        return log_dirichlet_multinomial(self._counts, self.seen_shares(lives), self.dispersion)

    def best_fit(self) -> tuple[float, int]:
        shares = self._counts / self._counts.sum() + 1e-3 + self.dispersion / 2 * (self._counts > 0)
        return float(log_dirichlet_multinomial(self._counts, shares[None] / shares.sum(), self.dispersion)[0]), 3


@checked
class BrokenWires(Evidence):
    """`broken` wires among those `examined` over one panel's length. The variance is mean + `dispersion` x mean²."""

    _: KW_ONLY
    year: Age
    broken: Count
    examined: Count
    dispersion: Annotated[float, Unit("", 1e-6, 10)] = 0.5
    panel: str | None = None

    def __post_init__(self) -> None:
        if self.examined < max(self.broken, 1):
            raise InputError(
                f"BrokenWires: {self.broken} broken among {self.examined} examined. Check both.", "examined"
            )

    def log_likelihood(self, lives: PanelLives) -> Array:
        mean = self.examined * (lives.broken([self.year])[:, 0] + BACKGROUND_BREAKS)
        return log_negative_binomial(self.broken, mean, self.dispersion)

    def best_fit(self) -> tuple[float, int]:
        return float(log_negative_binomial(self.broken, np.array(max(self.broken, 1e-9)), self.dispersion)), 1


@checked
class BreakCounts(Evidence):
    """Wire breaks heard by acoustic monitoring, as {age: count}: each in the twelve months that end at that age.

    The counts cover the length of `panels` panels that are like the inspected one, and the share `detected` of the
    breaks. The variance of a count is mean + `dispersion` x mean².
    """

    _: KW_ONLY
    counts: Annotated[Mapping[Annotated[int, Field(ge=1, le=500)], Count], Field(min_length=1)]
    panels: Annotated[float, Unit("", 0.1, 5000)]
    detected: Annotated[float, Unit("", 0.05, 1)] = 1.0
    dispersion: Annotated[float, Unit("", 1e-6, 10)] = 0.3
    panel: str | None = None

    @property
    def last_year(self) -> float:
        return max(self.counts)

    def log_likelihood(self, lives: PanelLives) -> Array:
        years = sorted({age - back for age in self.counts for back in (0, 1)})
        new = np.diff(lives.broken([float(year) for year in years]), axis=1, prepend=0).clip(0)
        means = self.detected * self.panels * lives.wires * (new + BACKGROUND_BREAKS / self.last_year)
        terms = [
            log_negative_binomial(n, means[:, years.index(age)], self.dispersion) for age, n in self.counts.items()
        ]
        return np.sum(terms, axis=0)

    def best_fit(self) -> tuple[float, int]:
        terms = [log_negative_binomial(n, np.array(max(n, 1e-9)), self.dispersion) for n in self.counts.values()]
        return float(sum(terms)), len(terms)


@checked
class Survived(Evidence):
    """The cable has stood through `year`. Probabilities then count from the year after."""

    _: KW_ONLY
    year: Age
    panel: None = None

    def log_likelihood(self, lives: PanelLives) -> Array:
        """Zero: survival depends on the model error and the loads, so the lifetime estimator conditions on it."""
        return np.zeros(len(lives.properties.exponent))

    def best_fit(self) -> tuple[float, int]:
        return 0.0, 0
