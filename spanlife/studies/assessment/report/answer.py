"""The first page of an assessment's report."""

from reliability.plans.lives import error_of_mean
from spanlife.report.numbers import index_text
from spanlife.report.over_time import Course, probability_text
from spanlife.report.plans import money, years_text
from spanlife.studies.assessment.analysis.inspections import Repeated
from spanlife.studies.assessment.analysis.plans import Priced
from spanlife.studies.assessment.analysis.steps import Analysis


def answer(analysis: Analysis) -> str:
    sentences = [_course(analysis), _unconfirmed(analysis), *_plans(analysis)]
    if analysis.doubts:
        sentences.append("The plans' figures are unconfirmed: see the warnings.")
    return " ".join(sentence for sentence in sentences if sentence)


def amount(analysis: Analysis, cost: float) -> str:
    return money(cost, analysis.deck.costs.currency if analysis.deck.costs else "")


def cheapest(plans: list[Priced]) -> Priced:
    """Of plans that cost the same, the first; so doing nothing wins a tie."""
    return min(plans, key=lambda plan: plan.outcome.cost)


def effect(analysis: Analysis, course: Course) -> str:
    """What a plan does about the target, in words that follow "which"."""
    target = analysis.deck.target
    below = course.years[course.curve(target.period).index < target.index]
    return f"misses the target in {years_text(below)}" if len(below) else "holds the target"


def schedule_name(analysis: Analysis, place: int) -> str:
    return f"inspecting in {years_text(analysis.schedules[place].years)}{analysis.plans[place].tag}"


def _course(analysis: Analysis) -> str:
    deck = analysis.deck
    index = analysis.course.curve(deck.target.period).index
    coming = analysis.present + 1
    given = "Given the evidence, the" if deck.evidence else "The"
    subject = f"{given} {deck.target.period} reliability index"
    target = f"the target of {deck.target.index:g}"
    first = analysis.first_below(analysis.course)
    if first is None:
        lowest = f"it is {index_text(index.min())} at its lowest"
        return f"{subject} stays above {target} through year {deck.years}; {lowest}."
    if first == coming:
        return f"{subject} is {index_text(index[0])} in year {coming}, already below {target}."
    return f"{subject} is {index_text(index[0])} in year {coming}, and falls below {target} in year {first}."


def _unconfirmed(analysis: Analysis) -> str:
    return "" if analysis.curves.confirmed else "This forecast is unconfirmed: see the warnings."


def _plans(analysis: Analysis) -> list[str]:
    plans = analysis.plans
    if len(plans) < 2:
        return [f"Doing nothing has an expected cost of {amount(analysis, plan.outcome.cost)}." for plan in plans]
    if analysis.deck.costs is None:
        effects = [f"{plan.name} {effect(analysis, plan.course)}" for plan in plans[1:]]
        return [_sentence("; ".join(effects)), *_holding(analysis, [])]
    best = cheapest(plans)
    cost = f"at an expected cost of {amount(analysis, best.outcome.cost)}"
    if best is plans[0]:
        sentences = [f"The cheapest plan is to do nothing, {cost}."]
    else:
        nothing = amount(analysis, plans[0].outcome.cost)
        sentences = [f"The cheapest plan is {best.name}, {cost}, against {nothing} for doing nothing."]
    unseen = [plan.unseen for plan in plans if plan.unseen]
    if (better := cheapest([best, *unseen])) is not best:
        sentences.append(_sentence(f"{better.name} would cost less still, {amount(analysis, better.outcome.cost)}"))
    subject = "it" if better is best else best.name
    if (first := analysis.first_below(best.course)) is None:
        return sentences if best is plans[0] else [*sentences, _sentence(f"{subject} holds the target")]
    sentences.append(_sentence(f"{subject} does not hold the target: the index is below it in year {first}"))
    return sentences + _holding(analysis, [*plans, *unseen, *analysis.in_time])


def _holding(analysis: Analysis, plans: list[Priced]) -> list[str]:
    """The cheapest of these plans, and of the repeated inspections, that holds the target."""
    holding = {plan.name: plan.outcome.cost for plan in plans if analysis.first_below(plan.course) is None}
    schedules = analysis.schedules.items()
    holding |= {schedule_name(analysis, place): found.cost for place, found in schedules if _is_sure(found)}
    if not holding:
        return ["No other plan that was priced is sure to hold it."] if plans else []
    name = min(holding, key=holding.__getitem__)
    if not plans:
        return [_sentence(f"{name} holds the target")]
    return [f"The cheapest found that holds it is {name}, at {amount(analysis, holding[name])}."]


def _is_sure(schedule: Repeated) -> bool:
    return schedule.verdict == "holds" and schedule.repaired_hold


def _sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def close_call(analysis: Analysis) -> str:
    """A sentence if the draws cannot tell the cheapest plan from the next."""
    best, second = sorted(analysis.plans, key=lambda plan: plan.outcome.cost)[:2]
    error = error_of_mean(analysis.weights, second.outcome.by_draw - best.outcome.by_draw)
    if second.outcome.cost - best.outcome.cost > 2 * error:
        return ""
    return f"The draws cannot tell which costs less, {best.name} or {second.name}."


def figures(analysis: Analysis) -> list[tuple[str, str]]:
    deck = analysis.deck
    target = f"the {deck.target.period} target of {deck.target.index:g}"
    first = analysis.first_below(analysis.course)
    coming = analysis.present + 1
    found = [
        (index_text(analysis.course.annual.index[0]), f"annual index in year {coming}"),
        ("none", f"years below {target}") if first is None else (f"year {first}", f"first year below {target}"),
        (
            probability_text(analysis.course.cumulative.probability[-1]),
            f"probability of failing in {years_text(analysis.course.years)}, with nothing done",
        ),
    ]
    if deck.costs:
        best = cheapest(analysis.plans)
        found.append((amount(analysis, best.outcome.cost), f"expected cost of {best.name}, risk included"))
    return found
