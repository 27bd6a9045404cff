"""The first page of the main-cable report: one answer, for the bridge."""

from reliability.plans.decisions import falls_below, next_spell_above
from spanlife.report.numbers import Display, index_text, number
from spanlife.studies.main_cable.analysis.plans import NOTHING, PlanRow, best, safest
from spanlife.studies.main_cable.analysis.steps import Analysis
from spanlife.studies.main_cable.life.loads import FrameLayout
from spanlife.studies.main_cable.report.opening import opening_answer


def answer(analysis: Analysis) -> str:
    sentences = [
        _today(analysis),
        _course(analysis),
        _best_plan(analysis),
        opening_answer(analysis),
        _coverage(analysis),
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def _today(analysis: Analysis) -> str:
    forecast = analysis.bridge.main
    factor = forecast.safety_factor[1, analysis.today]
    threshold = analysis.deck.least_safety_factor
    side = "below" if factor < threshold else "above"
    return (
        f"Today, in year {analysis.today}, the cables' safety factor is {_against(factor, threshold)}, {side} the "
        f"threshold of {threshold:g}, and {100 * forecast.lost[1, analysis.today]:.0f} % of their strength is lost."
    )


def _against(factor: float, threshold: float) -> str:
    """With a third decimal where two would hide on which side of the threshold it is."""
    return f"{factor:.3f}" if round(factor, 2) == round(threshold, 2) else f"{factor:.2f}"


def _course(analysis: Analysis) -> str:
    deck = analysis.deck
    row = analysis.plans[0]
    subject = f"The bridge's {deck.target.period} reliability index"
    target = f"the target of {deck.target.index:g}"
    first = row.first_year_below_target
    if first is None:
        return f"{subject} stays above {target} through year {deck.years}."
    if not analysis.is_already_below:
        return f"{subject} falls below {target} in year {first}."
    since = f", since year {first}" if analysis.bridge.main.survived < 0 else ""
    spell = _spell_above(analysis, row)
    recovery = f"; it is back above it from year {spell[0]} through year {spell[1]}" if spell else ""
    return f"{subject} is already below {target}{since}{recovery}."


def _spell_above(analysis: Analysis, row: PlanRow) -> tuple[int, int] | None:
    forecast = analysis.bridge.forecasts[row.plan]
    target = analysis.deck.target
    start = max(analysis.today, row.first_year_below_target or 0)
    return next_spell_above(forecast.years, forecast.curve(target).index, target.index, start)


def effect(analysis: Analysis, row: PlanRow) -> str:
    """What a plan does about the target, in words that follow "which"."""
    first = row.first_year_below_target
    if first is None:
        return f"holds the target through year {analysis.deck.years}"
    spell = _spell_above(analysis, row)
    again = f"from year {spell[0]} through year {spell[1]}" if spell else ""
    if first > max(analysis.today, analysis.bridge.main.survived + 1):
        return f"holds the target through year {first - 1}" + (f" and again {again}" if spell else "")
    return f"restores the target {again}" if spell else "does not restore the target"


def _best_plan(analysis: Analysis) -> str:
    rows = analysis.plans
    if len(rows) == 1:
        return ""
    chosen = best(rows)
    name = "to do nothing more" if chosen.plan == NOTHING else chosen.plan
    if analysis.deck.costs is None:
        return f"The best plan is {name}, which {effect(analysis, chosen)}."
    sentence = f"The best plan by expected cost is {name}, which {effect(analysis, chosen)}"
    holding = [row for row in rows if row.first_year_below_target is None]
    other = best(holding) if holding else safest(rows)
    if chosen.first_year_below_target is not None and effect(analysis, other) != effect(analysis, chosen):
        sentence += f"; {other.plan} {effect(analysis, other)}"
    return sentence + "."


def never_opened(analysis: Analysis) -> list[str]:
    """The cables with no opened panel; "" for one without a name. Panels that name no cable count as on one."""
    deck = analysis.deck
    opened = {record.cable for record in deck.records}
    if opened == {""}:
        return [""] * (len(deck.cable_names) - 1)
    return [name for name in deck.cable_names if name not in opened]


def _coverage(analysis: Analysis) -> str:
    deck = analysis.deck
    closed = never_opened(analysis)
    sentences = []
    if closed:
        if all(closed):
            subject = f"The {' and '.join(closed)} cable{'s were' if len(closed) > 1 else ' was'}"
        elif len(deck.records) > 1 and not deck.records[0].cable:
            subject = "The panels name no cable, so it is taken that one cable was"
        else:
            subject = "The other cable was" if len(closed) == 1 else "The other cables were"
        # With `worst_of`, more panels were opened than the deck lists, and it does not say where.
        has_unlisted = deck.uninspected is not None and deck.uninspected.worst_of > len(deck.records)
        sentences.append(f"{subject} never opened{', as far as the deck says' if has_unlisted else ''}.")
    if deck.uninspected is None:
        sentences.append("Only opened panels are assessed, and others may be worse.")
    return " ".join(sentences)


def threshold_years(analysis: Analysis) -> list[int | None]:
    """When the 5, 50 and 95 % points of the safety factor fall below the threshold."""
    forecast = analysis.bridge.main
    threshold = analysis.deck.least_safety_factor
    return [falls_below(forecast.years, curve, threshold, analysis.today) for curve in forecast.safety_factor]


def figures(analysis: Analysis) -> list[tuple[str, str]]:
    deck = analysis.deck
    forecast = analysis.bridge.main
    low, factor, high = forecast.safety_factor[:, analysis.today]
    least, lost, most = 100 * forecast.lost[:, analysis.today]
    first = analysis.plans[0].first_year_below_target
    target = f"the {deck.target.period} target of {deck.target.index:g}"
    if first is None:
        course = ("none", f"years below {target} through year {deck.years}")
    elif analysis.is_already_below:
        index = forecast.curve(deck.target).index[max(analysis.today, first)]
        course = ("already below", f"{target}: the index is {index_text(index)}")
    else:
        course = (f"year {first}", f"first year below {target}")
    found = [
        (
            _against(factor, deck.least_safety_factor),
            f"safety factor today (90 %: {low:.2f} to {high:.2f}); threshold {deck.least_safety_factor:g}",
        ),
        (f"{lost:.0f} %", f"of the strength lost (90 %: {least:.0f} to {most:.0f} %)"),
        course,
    ]
    if deck.costs and deck.plans:
        chosen = best(analysis.plans)
        found.append((money(analysis, chosen.cost), f"expected cost of {chosen.plan}, risk included"))
    return found


def money(analysis: Analysis, amount: float) -> str:
    assert analysis.deck.costs is not None
    return f"{number(round(amount, 3), 3)} {analysis.deck.costs.currency}".strip()


def notes(analysis: Analysis, display: Display) -> list[str]:
    found = [analysis.deck.note, _threshold_note(analysis), _scope(analysis, display)]
    return [note for note in found if note]


def _threshold_note(analysis: Analysis) -> str:
    deck = analysis.deck
    earliest, middle, latest = threshold_years(analysis)
    sentences = []
    if middle is not None and middle > analysis.today:
        start = "today" if (earliest or 0) <= analysis.today else f"year {earliest}"
        end = f"after year {deck.years}" if latest is None else f"year {latest}"
        sentences.append(
            f"Left alone, the safety factor falls below its threshold in year {middle} (90 %: {start} to {end})."
        )
    earlier = analysis.bridge.main.first_below(deck.target)
    if earlier != analysis.plans[0].first_year_below_target:
        sentences.append(f"The index was below the target in the past too, from year {earlier}, and has recovered.")
    return " ".join(sentences)


def _scope(analysis: Analysis, display: Display) -> str:
    deck = analysis.deck
    place = analysis.place
    opened = f"{len(deck.records)} opened panels" if len(deck.records) > 1 else "one opened panel"
    others = ", and for those never opened, which are taken to vary about it" if deck.uninspected else ""
    if deck.uninspected and len(deck.records) > 1:
        others = ", and for those never opened, which are taken to vary about the most corroded one"
    sentences = [f"The answer is for the weakest place in {opened}{others}."]
    if len(analysis.cables.places.all) > 1:
        first = analysis.panel.main.first_below(deck.target)
        course = "stays above the target" if first is None else f"falls below the target in year {first}"
        sentences.append(f"Taken alone, {place.label} {course}.")
    where = ""
    if isinstance(analysis.layout, FrameLayout):
        panel = analysis.layout.bridge.panels[analysis.layout.index_at(deck.records[analysis.governing].position)]
        where = f" lies in the {panel.span} span from x = {display(panel.start, 'm')} to {display(panel.end, 'm')}. It"
    sentences.append(
        f"That panel{where} has {place.wires:,.0f} wires, which carry {display(float(place.load.dead(1.0)), 'Pa', 3)} "
        f"under the dead load as built."
    )
    if deck.history:
        sentences.append(f"Past works: {'; '.join(works.name for works in deck.history)}.")
    return " ".join(sentences)
