"""The places at which a bridge's cables can fail: the opened panels, and the worst of those never opened."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from femcore.inputs import Array
from solvers.cable.ageing import AgeingCable
from spanlife.studies.main_cable.inputs.corrosion import Corrosion
from spanlife.studies.main_cable.life.loads import PanelLoad
from spanlife.studies.main_cable.life.timeline import Change, Timeline

EXPONENT = "corrosion exponent"
DELAY = "corrosion delay"


@dataclass(frozen=True, eq=False)
class Growth:
    """The deck's growth law. `names` gives the model's name for each variable of a user's own law."""

    corrosion: Corrosion
    names: Mapping[str, str]

    def years_corroding(self, values: Mapping[str, Array], years: Array) -> Array:
        return np.maximum(years - values[DELAY].clip(0)[:, None], 0)

    def undisturbed(self, values: Mapping[str, Array], years: Array) -> Array:
        """The loss (lives, t) with no works, up to a factor, in `years` (lives or 1, t) that rise along each row."""
        corroding = self.years_corroding(values, years)
        if self.corrosion.law is None:
            return corroding ** values[EXPONENT].clip(1e-3, 10)[:, None]
        return self.corrosion.own_growth(corroding, {own: values[name] for own, name in self.names.items()})


@dataclass(frozen=True, eq=False, kw_only=True)
class Mapped:
    """An opened panel's wires as its maps show them. The growth law carries the first map to other years.

    Attributes
    ----------
    years : (maps,)
    shares : (4,)
        The stages of the first map.
    weights, losses : (groups,), (maps, groups)
        The wires in groups. No group is taken as less corroded than any of the maps shows it.
    timeline
        The works under which the panel came to be as mapped.
    fitted_factor
        The loss factor that best fits the other maps. They show it already, so it is not applied to them again.
    own_factor
        The variable that multiplies the other maps instead, once they have outgrown the law.
    pace
        The least yearly growth after the first map, over its losses; 0 unless the law has had to give way.
    """

    years: Array
    shares: Array
    weights: Array
    losses: Array
    timeline: Timeline
    fitted_factor: float = 1.0
    own_factor: str | None = None
    pace: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Seen:
    """Damage at a place that holds whatever the model says.

    Attributes
    ----------
    breaks
        (year, wires): by then, at least so many have broken in one panel's length.
    paces
        (year, wires a year): from then on, so many more break of no known cause.
    weakening
        (year, share): by then, so much more of the strength is lost to no known cause.
    """

    breaks: tuple[tuple[float, float], ...] = ()
    paces: tuple[tuple[float, float], ...] = ()
    weakening: tuple[tuple[float, float], ...] = ()

    def least_broken(self, years: Array) -> Array:
        counts = [np.where(years >= year, wires, 0.0) for year, wires in self.breaks]
        return np.max([np.zeros(years.shape), *counts], axis=0)

    def unexplained_breaks(self, years: Array) -> Array:
        """Two findings of the same breaks must not add up, so the larger holds."""
        counts = [pace * (years - year) for year, pace in self.paces]
        return np.max([np.zeros(years.shape), *counts], axis=0)

    def strength_left(self, years: Array) -> Array:
        """Each weakening grows in step with the age; the latest goes on at the pace since the one before, if faster."""
        shares = [share * years / year for year, share in self.weakening]
        if len(points := sorted(dict(self.weakening).items())) > 1:
            (before, earlier), (last, latest) = points[-2:]
            shares.append(np.where(years > last, latest + (latest - earlier) * (years - last) / (last - before), 0))
        return 1 - np.max([np.zeros(years.shape), *shares], axis=0).clip(max=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Place:
    """One panel's length of a cable.

    Its losses are the `mapped` ones, times the variables named in `factors`, and over those named in `divisors`.
    `panel` numbers it among the opened panels, if it is one. It stands for the same place on each of `cables`.
    """

    label: str
    panel: int | None
    cables: tuple[str, ...]
    ageing: AgeingCable
    growth: Growth
    load: PanelLoad
    development: int
    mapped: Mapped
    timeline: Timeline
    factors: tuple[str, ...]
    divisors: tuple[str, ...] = ()
    seen: Seen = field(default_factory=Seen)

    @property
    def wires(self) -> float:
        return self.load.area / self.ageing.wire.area

    def after(self, *changes: Change) -> Self:
        """The same place, with those of some more works that reach it."""
        reaching = [change for change in changes if reaches(change, self.cables, self.panel)]
        return replace(self, timeline=Timeline((*self.timeline.changes, *reaching)))


def reaches(change: Change, cables: tuple[str, ...], panel: int | None) -> bool:
    return change.cable in (None, *cables) and change.panel in (None, panel)


@dataclass(frozen=True, eq=False, kw_only=True)
class Population:
    """The `panels` never opened on some cables, of which `worst` holds the most corroded in each class of stress.

    `typical` lacks only its own factor on the losses, which is lognormal with the median 1 and the log-`scatter`.
    """

    typical: Place
    worst: tuple[Place, ...]
    panels: int
    scatter: float
