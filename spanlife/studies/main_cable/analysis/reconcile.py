"""Tests the findings against the model. What was seen outranks what was assumed, so the model gives way to damage."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from reliability.lifetime.evidence import bearable_weight, judge
from reliability.lifetime.modes import posterior_mode
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.inputs.record import Grading
from spanlife.studies.main_cable.life.cables import Cables
from spanlife.studies.main_cable.life.model import CableLife
from spanlife.studies.main_cable.life.observations import (
    BreaksHeard,
    LossReported,
    Observation,
    StagesSeen,
    WiresCounted,
    growth_seen,
)
from spanlife.studies.main_cable.life.places import Seen
from spanlife.studies.main_cable.life.verdicts import Verdicts
from spanlife.studies.main_cable.models import Models

_PRIOR_DRAWS = 400
_RARE_GROWTH = 0.975  # the point of the law's own growth beyond which a map's is a spurt
_GRADING_STEP = 1.01  # growth under this factor is rounding


@dataclass(frozen=True)
class Conflict:
    """A finding that the model could not explain, at a test with this `probability`."""

    finding: Observation
    probability: float
    is_worse: bool


@dataclass(frozen=True)
class Spurt:
    """Between two gradings of a panel its losses were `seen` to grow by a factor that is `rare` under the law."""

    panel: int
    earlier: Grading
    later: Grading
    seen: float
    usual: float
    rare: float


@dataclass(frozen=True, eq=False)
class Reconciled:
    """The `cables` with their verdicts, the `conflicts` in the order found, and the first test's `probability`.

    `spurts` are the fast growths that were no conflict.
    """

    cables: Cables
    conflicts: list[Conflict]
    spurts: list[Spurt]
    probability: float


def reconcile(deck: CableDeck, models: Models) -> Reconciled:
    """Take one finding at a time out of the test, until the others agree."""
    spurts = list(_spurts(deck, models.cables(deck, Verdicts())))
    verdicts = Verdicts(outgrown=frozenset(spurt.panel for spurt in spurts))
    conflicts: list[Conflict] = []
    probabilities = []
    while True:
        verdicts = _placed(deck, models, verdicts)
        cables = models.cables(deck, verdicts)
        (agreement,) = models.batch.map(judge, [{"model": cables.life()}], "Evidence")
        probabilities.append(agreement.probability)
        if agreement.culprit is None:
            break
        finding = cables.observations[agreement.culprit]
        conflicts.append(Conflict(finding, agreement.probability, agreement.is_worse))
        if not agreement.is_worse:
            verdicts = replace(verdicts, set_aside=verdicts.set_aside | {finding.key})
            continue
        verdicts = replace(verdicts, imposed={**verdicts.imposed, finding.key: 0.0})
        if isinstance(finding, StagesSeen):
            spurts = [s for s in spurts if s.panel != finding.place.panel or s.later.year > finding.grading.year]
            verdicts = replace(verdicts, outgrown=frozenset(spurt.panel for spurt in spurts))
            verdicts = _superseded(models.cables(deck, verdicts), finding)
    for conflict in conflicts:
        if conflict.is_worse and not isinstance(conflict.finding, StagesSeen):
            verdicts = _weighed(models.cables(deck, verdicts), conflict.finding, models)
    return Reconciled(models.cables(deck, _placed(deck, models, verdicts)), conflicts, spurts, probabilities[0])


def _spurts(deck: CableDeck, cables: Cables) -> Iterator[Spurt]:
    life = cables.life()
    prior = life.lives(np.random.default_rng(0).standard_normal((_PRIOR_DRAWS, life.dim)))
    for panel, (record, place) in enumerate(zip(deck.records, cables.places.opened, strict=True)):
        for earlier, later in combinations(record.gradings, 2):
            before, after = prior.loss_scale(place, np.array([[earlier.year, later.year]])).T
            usual, rare = np.quantile(after / before.clip(1e-9), [0.5, _RARE_GROWTH])
            seen = growth_seen(deck.wire, earlier, later)
            if seen > rare * _GRADING_STEP:
                yield Spurt(panel, earlier, later, seen, usual, rare)


def _only(cables: Cables, is_used: Callable[[Observation], bool]) -> CableLife:
    life = cables.life()
    return life.weighted(np.array(life.weights) * [is_used(item) for item in life.observations])


def _placed(deck: CableDeck, models: Models, verdicts: Verdicts) -> Verdicts:
    """With the loss factor that fits each panel's maps, and with the panel that is most corroded today."""
    life = _only(models.cables(deck, verdicts), lambda item: isinstance(item, StagesSeen))
    lives = life.lives(posterior_mode(life).centre[None])
    opened = [place for place in life.series if place.panel is not None]
    factors = {number: float(lives.values[place.factors[0]][0]) for number, place in enumerate(opened)}
    verdicts = replace(verdicts, fitted_factors=factors)
    if len(opened) == 1:
        return verdicts
    # Only corrosion carries over to the panels never opened, so stress and counted breaks are left out.
    opened = list(models.cables(deck, verdicts).places.opened)
    bare = [replace(place, load=opened[0].load, seen=Seen()) for place in opened]
    strengths = [lives.condition(place, np.array([[deck.present]])).strength[0, 0] for place in bare]
    return replace(verdicts, worst_panel=int(np.argmin(strengths)))


def _superseded(cables: Cables, imposed: StagesSeen) -> Verdicts:
    """A panel is now taken from a later map. What was milder before it says nothing of its state any more."""
    life = cables.life()
    typical = life.lives(np.zeros((1, life.dim)))
    keys = set()
    for item in cables.observations:
        if isinstance(item, StagesSeen):
            is_earlier = item.place.panel == imposed.place.panel and item.grading.year <= imposed.grading.year
        elif isinstance(item, WiresCounted):
            is_earlier = item.place.panel == imposed.place.panel and item.count.year < imposed.grading.year
            is_earlier = is_earlier and not item.is_worse(typical)
        else:
            is_earlier = False
        if is_earlier and item.key != imposed.key:
            keys.add(item.key)
    return replace(cables.verdicts, set_aside=cables.verdicts.set_aside | keys)


def _weighed(cables: Cables, finding: Observation, models: Models) -> Verdicts:
    """Let an imposed finding move the uncertain inputs as far as they can bear. The rest has no known cause."""
    verdicts = cables.verdicts
    weight = 1.0
    if isinstance(finding, WiresCounted | BreaksHeard | LossReported):
        life = cables.life()
        number = [item.key for item in life.observations].index(finding.key)
        ((weight, mode),) = models.batch.map(bearable_weight, [{"model": life, "number": number}], "Giving way")
        if isinstance(finding, LossReported):
            explained = float(life.observations[number].expected(life.lives(mode.centre[None]))[0])
            unexplained = max(finding.seen - explained, 0) / max(1 - explained, 1e-9)
            verdicts = replace(verdicts, weakening={**verdicts.weakening, finding.source: unexplained})
    return replace(verdicts, imposed={**verdicts.imposed, finding.key: weight})
