"""The next opening of the cables: in the answer, on its own page, and in results.json."""

from dataclasses import replace
from typing import Any

from spanlife.report.blocks import Block, Chart, Table
from spanlife.report.numbers import number
from spanlife.studies.main_cable.analysis.opening import LEAST_WORTH, NEARLY_AS_GOOD, Reading, Worth, lacking
from spanlife.studies.main_cable.analysis.plans import NOTHING
from spanlife.studies.main_cable.analysis.rule import Step
from spanlife.studies.main_cable.analysis.steps import Analysis
from spanlife.studies.main_cable.report.charts import opening_chart

_REASONS = {
    "trust": "inspection practice trusts a forecast for only a tenth of the bridge's age",
    "target": "with no more works the index is below the target in the year after",
    "horizon": "the forecast goes no further",
}
_TO_ADD = {
    "plans": "plans (the works that a finding could decide on, with their costs)",
    "costs": "costs=Costs(failure=..., discount_rate=...)",
    "opening": "opening=Opening(), since sensitivity is off",
}


def opening_answer(analysis: Analysis) -> str:
    opening = analysis.opening
    worth = opening.worth
    if worth is None:
        sentences = [f"Open the cable next by year {opening.latest}."]
    elif worth.advised.worth:
        sentences = [
            f"Open the cable next in year {opening.year}: that is worth {_rough(analysis, worth.advised.worth)}"
            f"{_against_its_cost(analysis, worth.advised)}."
        ]
    elif worth.is_unsure(worth.advised):
        sentences = [
            f"Open the cable next by year {opening.year}. The sampling cannot tell its worth from 0, and puts it under "
            f"{_rough(analysis, worth.advised.at_most)}."
        ]
    else:
        sentences = [
            f"Open the cable next by year {opening.year}, though no reading then would change the decision: "
            "it is worth 0."
        ]
    if analysis.is_already_below:
        waits = worth and (worth.advised.worth or worth.best)
        caveat = " What an opening is worth supposes that the works do wait." if waits else ""
        sentences.append(f"The index is below the target already, so do not wait for the opening to act.{caveat}")
    if worth and worth.best and worth.best is not worth.advised:
        is_late = _is_below_by(analysis, worth.best.year) and not analysis.is_already_below
        sentences.append(
            f"An opening is worth most in year {worth.best.year}, {_rough(analysis, worth.best.worth)}"
            f"{', but by then the index has fallen below the target' if is_late else ''}."
        )
    return " ".join(sentences)


def _rough(analysis: Analysis, amount: float) -> str:
    """Two figures are all that the sampling supports."""
    assert analysis.deck.costs is not None
    return f"{number(float(f'{amount:.2g}'), 2)} {analysis.deck.costs.currency}".strip()


def _against_its_cost(analysis: Analysis, reading: Reading) -> str:
    if not reading.cost:
        return ""
    return f", {'more' if reading.net > 0 else 'less'} than its discounted cost of {_rough(analysis, reading.cost)}"


def _is_below_by(analysis: Analysis, year: int) -> bool:
    first = analysis.plans[0].first_year_below_target
    return first is not None and first <= year


def opening_blocks(analysis: Analysis) -> list[Block]:
    opening = analysis.opening
    worth = opening.worth
    due = f"The next opening is due by year {opening.latest}, because {_REASONS[opening.reason]}."
    if analysis.is_already_below:
        due += " The index is below the target already, and an opening alone does not make the bridge safer."
    if worth is None:
        wanted = "; and ".join(_TO_ADD[name] for name in lacking(analysis.deck)) or "more years"
        return [f"{due} To learn what it is worth, give the deck {wanted}."]
    blocks: list[Block] = [f"{due} {_verdict(analysis, worth)}", _worths(analysis, worth)]
    if worth.worths.any():
        caption = (
            "What one opening is worth, by its year. Bars of two standard errors mark the years that were priced. "
            f"Costs end in year {analysis.deck.years}, so late works need last only until then."
        )
        blocks.append(Chart(opening_chart(analysis, worth), caption))
    if worth.told.worth:
        blocks.append(_rule(analysis, worth.told))
    return [*blocks, _basis(analysis)]


def _verdict(analysis: Analysis, worth: Worth) -> str:
    plan, start = worth.unseen
    unseen = "to do nothing more" if plan is None else replace(analysis.deck.plans[plan], year=start).name
    sentence = f"Without an opening, and with later starts allowed, the cheapest course is {unseen}."
    if worth.best:
        return sentence
    if worth.worths.any():
        return f"{sentence} In no year does an opening save as much as it costs."
    return (
        f"{sentence} In no year would a reading change that by enough to save {LEAST_WORTH:.0%} of the expected cost, "
        "as far as the sampling can tell."
    )


def _worths(analysis: Analysis, worth: Worth) -> Table:
    def row(label: str, reading: Reading) -> list[str]:
        if reading.worth:
            shown = f"{_rough(analysis, reading.worth)} ± {_rough(analysis, reading.error)}"
        elif worth.is_unsure(reading):
            shown = f"0, though the sampling allows up to {_rough(analysis, reading.at_most)}"
        else:
            shown = "0"
        cost = f"; it costs {_rough(analysis, reading.cost)}" if reading.cost else ""
        return [label, str(reading.year), shown + cost]

    rows = [row("The next opening", worth.advised)]
    if worth.best and worth.best is not worth.advised:
        rows.append(row("The best opening by cost alone", worth.best))
    if worth.best:
        label = f"Nearly as good by cost alone: within {NEARLY_AS_GOOD:.0%} of the best"
        rows.append([label, _spans(worth.near_best), ""])
    for sd, amount in worth.by_error.items():
        rows.append([f"With an error of ± {100 * sd:g} % instead", str(worth.told.year), _rough(analysis, amount)])
    rows.append(["The most that perfect knowledge of the cables could be worth", "", _rough(analysis, worth.perfect)])
    caption = (
        "What an opening saves in expected cost, by letting the finding choose the works; ± is a standard error. "
        f"Discounted to year {analysis.deck.present:g}."
    )
    return Table(caption, ("Opening", "Year", "Worth"), rows)


def _spans(years: list[int]) -> str:
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    return ", ".join(f"{a}" if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True))


def _action(analysis: Analysis, step: Step) -> str:
    return NOTHING if step.plan is None else analysis.deck.plans[step.plan].action


def _rule(analysis: Analysis, reading: Reading) -> Table:
    rows = []
    for step in reading.steps:
        bounds = [
            f"{word} {100 * end:.1f} %" for word, end in (("over", step.low), ("up to", step.high)) if end is not None
        ]
        early, late = step.starts
        start = f" from year {early:g}" if early == late else f" from a year between {early:g} and {late:g}"
        action = _action(analysis, step) + ("" if step.plan is None else start)
        rows.append((", ".join(bounds) or "any", action, _percent(step.probability)))
    caption = (
        f"What an opening in year {reading.year} would decide, by cost alone: the target may ask for more. "
        "Once it is made, add its findings to the deck and run it again."
    )
    return Table(caption, ("Strength lost, as reported", "The cheapest course", "Probability"), rows)


def _percent(probability: float) -> str:
    return "over 99.9 %" if 0.999 < probability < 1 else f"{number(100 * probability, 3 if probability > 0.1 else 2)} %"


def _basis(analysis: Analysis) -> str:
    deck = analysis.deck
    panels = (
        deck.records[0].label if len(deck.records) == 1 else f"the weakest of the {len(deck.records)} opened panels"
    )
    origin = "" if deck.opening else " That error is assumed, and its cost is left out: opening=Opening() sets both."
    others = " The panels never opened may still be worse, by unknown factors." if deck.uninspected else ""
    return (
        f"The opening is taken to report the strength lost in {panels}, ± {100 * analysis.opening.inputs.sd:g} % of "
        f"the new cable's strength.{origin}{others} The finding chooses one of the plans, from its own year or a later "
        "one, or none. What the stages and the broken wires would tell besides, a further opening, and plans in "
        "combination are not counted."
    )


def opening_values(analysis: Analysis) -> dict[str, Any]:
    """Without a price, the amounts and the best year are None and the lists are empty."""
    opening = analysis.opening
    worth = opening.worth
    best = worth and worth.best
    told = worth.told if worth and worth.told.worth else None
    return {
        "year": opening.year,
        "latest_year": opening.latest,
        "reason": opening.reason,
        "is_below_target": analysis.is_already_below,
        "sd": opening.inputs.sd,
        "worth": worth and worth.advised.worth,
        "worth_error": worth and worth.advised.error,
        "cost": worth and worth.advised.cost,
        "worth_of_perfect_knowledge": worth and worth.perfect,
        "best_year": best and best.year,
        "best_worth": best and best.worth,
        "near_best_years": worth.near_best if worth else [],
        "years": worth.years if worth else [],
        "worth_by_year": worth.worths if worth else [],
        "rule_year": told and told.year,
        "rule": [
            {
                "lost_over": step.low,
                "lost_up_to": step.high,
                "probability": step.probability,
                "action": _action(analysis, step),
                "earliest_start": step.starts[0],
                "latest_start": step.starts[1],
            }
            for step in (told.steps if told else [])
        ],
    }
