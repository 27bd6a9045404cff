"""The warnings of a main-cable study: where its inputs, its law or its sampling are weaker than they look."""

from collections.abc import Iterator

from spanlife.studies.main_cable.analysis.reconcile import Conflict, Spurt
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.inputs.evidence import BreakCounts
from spanlife.studies.main_cable.inputs.parts import CableForces
from spanlife.studies.main_cable.life.cables import Cables
from spanlife.studies.main_cable.life.loads import FrameLayout
from spanlife.studies.main_cable.life.observations import (
    BreaksHeard,
    LossReported,
    StagesSeen,
    WiresCounted,
)
from spanlife.studies.main_cable.life.variables import LATEST_DELAY, delay_before
from spanlife.studies.main_cable.models import Models, earliest_map

TRUSTED_REACH = 0.1  # of the bridge's age: how far ahead inspection practice trusts a forecast
_SURFACE_ERROR = 0.02


def trusted_year(deck: CableDeck) -> int:
    """The last year for which inspection practice trusts the forecast."""
    return round((1 + TRUSTED_REACH) * deck.present)


def about_conflict(conflict: Conflict) -> str:
    finding = conflict.finding
    opening = f"The finding on {finding.label} conflicts with the other inputs (p = {conflict.probability:.0e})."
    if not conflict.is_worse:
        return (
            f"{opening} It shows less damage than they can explain, so the answer does not rely on it. Check it, or "
            "widen the distributions."
        )
    if isinstance(finding, StagesSeen):
        remedy = "the panel is taken as it was then seen, and corrodes on at least at the pace between its maps"
    elif isinstance(finding, WiresCounted | BreaksHeard):
        remedy = "those wires are taken as broken, and more go on breaking at that pace, whatever works are done"
    elif isinstance(finding, LossReported):
        remedy = "that strength is taken as lost, and more goes on being lost at that pace, whatever works are done"
    else:
        remedy = "it keeps its full weight, but it can only move inputs that are distributions"
    return (
        f"{opening} It shows more damage than they can explain, so the model gives way: {remedy}. The cause is not in "
        "the model, so inspect again soon."
    )


def about_spurts(deck: CableDeck, spurts: list[Spurt]) -> Iterator[str]:
    """One warning for each panel, on its latest spurt."""
    for spurt in {item.panel: item for item in spurts}.values():
        yield (
            f"In {deck.records[spurt.panel].label} the losses grew about {spurt.seen:.2f} times from year "
            f"{spurt.earlier.year:g} to {spurt.later.year:g}, where the growth law gives {spurt.usual:.2f} and rarely "
            f"over {spurt.rare:.2f}. The panel is taken as no better than its later map alone. If that pace goes on, "
            "later years are less safe than forecast: widen the law's distributions."
        )


def about_inputs(deck: CableDeck, models: Models, cables: Cables) -> Iterator[str]:
    if deck.years > (1 + TRUSTED_REACH) * deck.present:
        yield (
            f"The data end in year {deck.present:g}, and inspection practice trusts a forecast for a tenth of the "
            f"bridge's age, to year {trusted_year(deck)}. Later years rest on the corrosion law: inspect again by then."
        )
    if deck.years < deck.today:
        yield f"The forecast ends in year {deck.years}, before the data of year {deck.present:g}. Raise years."
    if deck.opening and not (deck.plans and deck.costs):
        yield "The argument opening has no effect without both plans and costs, which an opening would decide among."
    layout = models.layout(deck)
    stress_error = layout.surface.relative_error if isinstance(layout, FrameLayout) else 0
    for name, error in (("K", models.crack_surface.error), ("stress", stress_error)):
        if error > _SURFACE_ERROR:
            yield f"The response surface of {name} misses a check run by {error:.1%}. The indices carry that error."
    if isinstance(deck.bridge, CableForces) and any(record.position is not None for record in deck.records):
        yield "A panel's position has no effect, since CableForces gives every panel the same force."
    yield from _about_wire(deck)
    yield from _about_maps(deck, cables)
    for item in deck.evidence:
        if isinstance(item, BreakCounts) and item.panels > 1 and not (item.panel or deck.uninspected):
            yield (
                f"The breaks heard over {item.panels:g} panels are taken as those of so many copies of the opened "
                "panel. If that one is worse than most, the answer is too safe: give uninspected."
            )
    dried = {(change.drying, change.cable) for place in cables.places.all for change in place.timeline.changes}
    for plan, change in zip(deck.plans, cables.plans, strict=True):
        if change.drying and {(change.drying, change.cable), (change.drying, None)} & dried:
            yield f"The plan of {plan.name} adds nothing to the drying in history. Give it better factors."


def _about_wire(deck: CableDeck) -> Iterator[str]:
    wire = deck.wire
    if not any(stage.loss for stage in wire.stages):
        yield (
            f"No stage has a loss of diameter, and the depth of cracks follows from it. Stage 4 is taken to have lost "
            f"{wire.losses[3] / wire.diameter:.0%} of it, as in the wire of Tian et al. Give the measured loss."
        )
    for number, (stage, pooled) in enumerate(zip(wire.stages, wire.strengths, strict=True), 1):
        if pooled > stage.strength * (1 + stage.cov):
            yield (
                f"Stage {number} tested weaker than a later stage, by more than its scatter. Corrosion makes no wire "
                f"stronger, so the forecast averages them, which raises stage {number} by "
                f"{pooled / stage.strength - 1:.1%}. Check the tests."
            )


def _about_maps(deck: CableDeck, cables: Cables) -> Iterator[str]:
    earliest = earliest_map(cables.places)
    if (ruled_out := delay_before(deck.corrosion.delay, earliest)[1]) > 0.01:
        yield (
            f"Corrosion is mapped in year {earliest:g}, so it is taken to have started by year "
            f"{LATEST_DELAY * earliest:.3g}. That rules out {ruled_out:.0%} of the deck's delay. A late start means "
            "fast growth: check the delay."
        )
    for record in deck.records:
        for grading in record.gradings:
            if grading.is_shallow:
                yield (
                    f"The map of {record.label} in year {grading.year:g} stops short of the cable's centre. Its unseen "
                    "core is taken to be like its innermost ring. Give the map its radius to confirm that."
                )
