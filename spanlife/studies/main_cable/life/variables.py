"""A deck's uncertain inputs by name, and its works as changes that refer to them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from reliability.extremes.worst_place import Tabulated
from reliability.extremes.yearly import REACH
from reliability.variables.distributions import Distribution, Scaled, from_normal, is_random
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.inputs.record import spliced_panel
from spanlife.studies.main_cable.inputs.works import AddStrands, Dehumidify, RestrictTraffic, ShedDeadLoad, SpliceWires
from spanlife.studies.main_cable.life import lives
from spanlife.studies.main_cable.life.places import DELAY, EXPONENT, Growth
from spanlife.studies.main_cable.life.timeline import Change, Drying
from spanlife.study.plans import Plan

Variables = dict[str, Distribution | float]
LATEST_DELAY = 0.85  # of the age at a map. A start just before the map would imply a rate without bound
_SAFE_DELAY = 0.95  # likewise, for a delay that is bounded by the user
_SCORES = np.linspace(-REACH, REACH, 329)


def shared_variables(deck: CableDeck, dead_factor: Distribution | float) -> tuple[Variables, Growth]:
    """What all places share, but for the delay and the effects of drying; and the growth law that reads them."""
    content = deck.hydrogen.content
    if reference := deck.hydrogen.reference_content:
        content = Scaled(content, 1 / reference) if is_random(content) else content / reference
    variables = {
        lives.CRACKED_SHARE: deck.cracks.share,
        lives.DEPTH_FACTOR: deck.cracks.depth_factor,
        lives.TOUGHNESS: deck.cracks.toughness,
        lives.HYDROGEN: content,
        lives.FATIGUE: deck.cracks.yearly_fatigue,
        lives.STRENGTH_FACTOR: deck.strength_factor,
        lives.DEAD_FACTOR: dead_factor,
    }
    corrosion = deck.corrosion
    own = corrosion.variables or {}
    names = {name: name if name.isidentifier() and name not in variables else f"the law's {name}" for name in own}
    law = {EXPONENT: corrosion.exponent} if corrosion.law is None else {names[name]: own[name] for name in own}
    return law | variables, Growth(corrosion, names)


def delay_before(delay: Distribution | float, year: float) -> tuple[Variables, float]:
    """The delay, given that a map shows corrosion in `year`; and the probability of the delays that this rules out."""
    values = from_normal(delay, _SCORES)
    latest = LATEST_DELAY * year
    if values[-1] <= _SAFE_DELAY * year:
        return {DELAY: delay}, 0.0
    kept = float(special.ndtr(np.interp(latest, values, _SCORES)))
    if kept < 0.01:
        return {DELAY: latest}, 1.0
    scores = special.ndtri(kept * special.ndtr(_SCORES))
    return {DELAY: Tabulated(_SCORES, from_normal(delay, scores).clip(max=latest))}, 1 - kept


def worst_factor(largest: Tabulated, scatter: float) -> Tabulated:
    """A lognormal factor, from the largest of some standard normal values."""
    return replace(largest, values=np.exp(scatter * largest.values))


def as_changes(deck: CableDeck, works: Sequence[Plan], variables: Variables) -> tuple[Change, ...]:
    """The effects of drying are added to `variables`."""
    changes = []
    for number, item in enumerate(works):
        change = Change(year=item.year)
        if isinstance(item, Dehumidify):
            loss = _named(variables, "loss after drying", item.loss_factor)
            hydrogen = _named(variables, "hydrogen after drying", item.hydrogen_factor)
            change = replace(change, cable=item.cable, drying=Drying(loss, hydrogen, item.drying_years))
        elif isinstance(item, RestrictTraffic):
            change = replace(change, traffic=item.factor)
        elif isinstance(item, AddStrands):
            change = replace(change, cable=item.cable, strands=item.share)
        elif isinstance(item, ShedDeadLoad):
            change = replace(change, dead_left=1 - item.share)
        elif isinstance(item, SpliceWires):
            change = replace(change, panel=spliced_panel(deck.records, item, ("plans", number)), spliced=item.wires)
        changes.append(change)
    return tuple(changes)


def _named(variables: Variables, name: str, effect: Distribution | float) -> str:
    """Dryings with the same distribution work equally well, so that drying twice is not two chances."""
    number = 1
    own = name
    while own in variables and not np.array_equal(from_normal(variables[own], _SCORES), from_normal(effect, _SCORES)):
        number += 1
        own = f"{name} {number}"
    variables[own] = effect
    return own
