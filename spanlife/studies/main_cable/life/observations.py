"""How probable each finding is, for given lives of the cables."""

from dataclasses import dataclass, replace

import numpy as np

from femcore.inputs import Array
from reliability.variables.likelihoods import log_dirichlet_multinomial, log_negative_binomial
from solvers.cable.wire import Wire
from spanlife.studies.main_cable.inputs.evidence import BreakCounts, StrengthLost
from spanlife.studies.main_cable.inputs.record import Grading, Source, WireCount
from spanlife.studies.main_cable.life.lives import Lives
from spanlife.studies.main_cable.life.places import Place, Population

Key = tuple[str, int, str]  # a finding's place in the deck, and which part of it this is
BACKGROUND_BREAKS = 2e-5  # the share of wires broken by causes outside the model, such as faulty splices
IMPOSSIBLE = -100.0  # ln L of a life that cannot have been; finite, so that a search can leave it
# Breaks at one place come in bursts. These are assumed, after the Forth Road Bridge's record.
BURST_CHANCE = 0.1  # in a period, however short: a short one is reported because something happened in it
BURST_YEARS = 9  # the mean size of a burst, in years of one panel's usual breaks
_STAGES = np.arange(1, 5)


def growth_seen(wire: Wire, earlier: Grading, later: Grading) -> float:
    """The least factor on the losses of one map that gives the mean stage of another."""
    scales = np.geomspace(0.05, 50, 1400)
    stages = wire.stage_shares(earlier.shares, scales) @ _STAGES
    return float(scales[min(int(np.searchsorted(stages, later.shares @ _STAGES - 1e-9)), len(scales) - 1)])


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation:
    """Base of the findings. Each has a `measure` of damage, as it was `seen` and as the model `expected` it."""

    source: Source
    label: str

    measure = ""

    @property
    def key(self) -> Key:
        return *self.source, self.measure

    @property
    def times(self) -> list[float]:
        """The years for which it asks `Lives` for breaks."""
        return []

    @property
    def seen(self) -> float:
        raise NotImplementedError

    def expected(self, lives: Lives) -> Array:
        raise NotImplementedError

    def log_likelihood(self, lives: Lives) -> Array:
        raise NotImplementedError

    def best_fit(self) -> tuple[float, int]:
        """ln L of a model that fitted it perfectly, and its degrees of freedom."""
        return 0.0, 1

    def is_worse(self, lives: Lives) -> bool:
        """Whether it shows more damage than the first of the lives has."""
        return bool(self.seen > self.expected(lives)[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class StagesSeen(Observation):
    """Wires at one wedge are alike, so the counts are Dirichlet-multinomial."""

    place: Place
    grading: Grading

    measure = "mean stage"

    @property
    def _counts(self) -> Array:
        return self.grading.map.cells * self.grading.shares

    def _recorded(self, scale: Array) -> Array:
        """The shares (n, 4) that an inspector is expected to record, once the first map has grown by `scale`."""
        true = self.place.ageing.wire.stage_shares(self.place.mapped.shares, scale)
        slips = self.grading.misgraded / 2 * (np.eye(4, k=1) + np.eye(4, k=-1))
        return (true @ (slips + np.diag(1 - slips.sum(axis=1))) + 1e-3) / 1.004

    def _scale(self, lives: Lives) -> Array:
        return lives.loss_scale(self.place, np.array([[self.grading.year]]))[:, 0]

    @property
    def seen(self) -> float:
        return float(self._counts @ _STAGES / self._counts.sum())

    def expected(self, lives: Lives) -> Array:
        return self._recorded(self._scale(lives)) @ _STAGES

    def log_likelihood(self, lives: Lives) -> Array:
        return log_dirichlet_multinomial(self._counts, self._recorded(self._scale(lives)), self.grading.dispersion)

    def best_fit(self) -> tuple[float, int]:
        counts = self._counts
        dispersion = self.grading.dispersion
        shares = counts / counts.sum() + 1e-3 + dispersion / 2 * (counts > 0)
        return float(log_dirichlet_multinomial(counts, shares[None] / shares.sum(), dispersion)[0]), 3

    def is_worse(self, lives: Lives) -> bool:
        """More wires in stage 4 are worse, whatever the others show."""
        in_last_stage = self._counts[3] / self._counts.sum()
        is_top_worse = in_last_stage > self._recorded(self._scale(lives))[0, 3] + self.grading.misgraded
        return super().is_worse(lives) or bool(is_top_worse)


@dataclass(frozen=True, eq=False, kw_only=True)
class WiresCounted(Observation):
    """A negative binomial count. After an `earlier` count of the whole section, only the new breaks are news."""

    place: Place
    count: WireCount
    earlier: WireCount | None

    measure = "wires broken"

    @property
    def times(self) -> list[float]:
        return [self.earlier.year if self.earlier else 0.0, self.count.year]

    @property
    def seen(self) -> float:
        before = self.earlier.in_section if self.earlier else 0
        return round((self.count.in_section - before) * self.count.examined)

    def expected(self, lives: Lives) -> Array:
        start, end = self.times
        new = np.diff(lives.broken(self.place, np.array(self.times)), axis=1)[:, 0].clip(0)
        in_panel = new / self.place.development + BACKGROUND_BREAKS * (end - start) / end
        return self.count.examined * self.place.wires * in_panel

    def log_likelihood(self, lives: Lives) -> Array:
        has_fallen = lives.broken(self.place, np.array([self.count.year]))[:, 0] >= 1
        found = log_negative_binomial(self.seen, self.expected(lives), self.count.dispersion)
        return np.where(has_fallen, IMPOSSIBLE + np.minimum(found, 0), found)

    def best_fit(self) -> tuple[float, int]:
        return float(log_negative_binomial(self.seen, np.array(max(self.seen, 1e-9)), self.count.dispersion)), 1


@dataclass(frozen=True, eq=False, kw_only=True)
class BreaksHeard(Observation):
    """Negative binomial counts with rare bursts. `covered` holds what was listened to, and how many panels of each."""

    heard: BreakCounts
    covered: tuple[tuple[Place | Population, float], ...]

    measure = "breaks heard"

    @property
    def _periods(self) -> Array:
        """The starts, the ends and the counts."""
        return np.array(self.heard.periods, dtype=float).T

    @property
    def times(self) -> list[float]:
        return self._periods[:2].ravel().tolist()

    @property
    def seen(self) -> float:
        return float(self._periods[2].sum())

    def _means(self, lives: Lives) -> tuple[Array, Array]:
        """The breaks (lives, periods) expected to be heard, and whether the cable had fallen by the end."""
        starts, ends, _ = self._periods
        means = np.zeros((len(lives), len(ends)))
        has_fallen = np.zeros(len(lives), dtype=bool)
        for part, panels in self.covered:
            place = part.typical if isinstance(part, Population) else part
            years = np.concatenate([starts, ends])
            broken = lives.mean_broken(part, years) if isinstance(part, Population) else lives.broken(part, years)
            before, after = np.split(broken, 2, axis=1)
            new = (after - before).clip(0) / place.development
            means += panels * place.wires * (new + BACKGROUND_BREAKS * (ends - starts) / ends[-1])
            has_fallen |= after[:, -1] >= 1
        return self.heard.detected * means, has_fallen

    def _log_chances(self, means: Array) -> Array:
        starts, ends, counts = self._periods
        panel_years = self.heard.panels * (ends - starts)
        burst_gain = BURST_YEARS / panel_years
        usual = means / (1 + BURST_CHANCE * BURST_YEARS / np.maximum(panel_years, 1))
        # Years scatter independently, so a longer period scatters less.
        dispersion = self.heard.dispersion / np.maximum(ends - starts, 1)
        without = np.log1p(-BURST_CHANCE) + log_negative_binomial(counts, usual, dispersion)
        # A burst's size is exponential, so its own dispersion is 1.
        with_its_size = np.maximum((dispersion + burst_gain**2) / (1 + burst_gain) ** 2, dispersion)
        with_burst = np.log(BURST_CHANCE) + log_negative_binomial(counts, usual * (1 + burst_gain), with_its_size)
        return np.logaddexp(without, with_burst)

    def expected(self, lives: Lives) -> Array:
        return self._means(lives)[0].sum(axis=1)

    def log_likelihood(self, lives: Lives) -> Array:
        means, has_fallen = self._means(lives)
        return self._log_chances(means).sum(axis=1) + np.where(has_fallen, IMPOSSIBLE, 0)

    def best_fit(self) -> tuple[float, int]:
        counts = self._periods[2]
        trials = np.geomspace(0.5, 3, 30)[:, None] * np.maximum(counts, 1e-9)
        return float(self._log_chances(trials).max(axis=0).sum()), len(counts)

    def is_worse(self, lives: Lives) -> bool:
        """Quiet years must not hide the loud ones that follow: it is worse if it is so from any period on."""
        excess = self._periods[2] - self._means(lives)[0][0]
        scatter = np.sqrt(np.cumsum((self._periods[2] + self.heard.dispersion * self._periods[2] ** 2)[::-1]))
        return bool(excess.sum() > 0 or (np.cumsum(excess[::-1]) > scatter).any())


@dataclass(frozen=True, eq=False, kw_only=True)
class LossReported(Observation):
    """A normal error on the loss of strength of the weakest of `places`."""

    places: tuple[Place, ...]
    report: StrengthLost

    measure = "share of strength lost"

    @property
    def seen(self) -> float:
        return self.report.share

    def expected(self, lives: Lives) -> Array:
        losses = []
        for place in self.places:
            explained = replace(place, seen=replace(place.seen, weakening=()))
            strength = lives.condition(explained, np.array([[self.report.year]])).strength
            losses.append(lives.strength_lost(place, strength)[:, 0])
        return np.max(losses, axis=0)

    def log_likelihood(self, lives: Lives) -> Array:
        expected = self.expected(lives)
        return -(((self.seen - expected) / self.report.sd) ** 2) / 2 + np.where(expected >= 1, IMPOSSIBLE, 0)
