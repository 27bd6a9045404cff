"""The pages on the plans: their costs, what looking is worth, and repeated inspections."""

from reliability.plans.choices import near_best
from spanlife.report.blocks import Block, Chart, Table
from spanlife.report.numbers import index_text, number
from spanlife.report.over_time import index_chart, index_figure, probability_text
from spanlife.report.plans import cost_chart, years_text
from spanlife.studies.assessment.analysis.inspections import Repeated
from spanlife.studies.assessment.analysis.plans import NOTHING, Priced
from spanlife.studies.assessment.analysis.steps import Analysis
from spanlife.studies.assessment.report.answer import amount, cheapest, close_call, effect, schedule_name
from spanlife.studies.assessment.report.rules import rule_table


def plan_blocks(analysis: Analysis) -> list[Block]:
    deck = analysis.deck
    if not deck.plans:
        return []
    plans = _without_repeats(analysis.plans, [plan.unseen for plan in analysis.plans if plan.unseen])
    blocks: list[Block] = [_plan_table(analysis, _without_repeats(plans, analysis.in_time))]
    if deck.costs:
        blocks += [sentence for sentence in (close_call(analysis), *_better_unseen(analysis)) if sentence]
    if deck.costs and len(analysis.course.years) > 1:
        costs = {plan.action + plan.tag: (plan.years, plan.costs) for plan in plans[1:]}
        blocks.append(cost_chart(costs, plans[0].outcome.cost, deck.costs.currency))
    remark = "That of an inspection or a reading is averaged over what it may find and the renewal that follows."
    courses = {plan.name: plan.course for plan in plans}
    blocks.append(index_chart(courses, deck.target.period, deck.target.index, remark))
    if looks := [plan for plan in analysis.plans if plan.worth is not None]:
        blocks.append(_worth_table(analysis, looks))
    return blocks + [rule_table(plan.rule, plan.name) for plan in looks if plan.rule]


def _without_repeats(plans: list[Priced], more: list[Priced]) -> list[Priced]:
    """The `plans`, and those of `more` that are not already among them under another name."""
    listed = list(plans)
    for plan in more:
        if all((other.year, other.outcome.cost) != (plan.year, plan.outcome.cost) for other in listed):
            listed.append(plan)
    return listed


def _plan_table(analysis: Analysis, plans: list[Priced]) -> Table:
    costs = analysis.deck.costs
    if costs is None:
        rows = [(plan.name, effect(analysis, plan.course), number(plan.outcome.works, 3)) for plan in plans]
        caption = "The deck gives no costs, so the risk has no price and the works are not discounted."
        return Table(caption, ("Plan", "The target", "Expected cost of works"), rows)
    priced = []
    for plan in plans:
        outcome = plan.outcome
        near = years_text(near_best(plan.years, plan.costs)).partition(" ")[2] if len(plan.years) else ""
        parts = [number(cost, 3) for cost in (outcome.works, outcome.risk)]
        total = f"{number(outcome.cost, 3)} ± {number(outcome.error, 2)}"
        priced.append((plan.name, *parts, total, near, effect(analysis, plan.course)))
    caption = (
        f"Expected costs{f' in {costs.currency}' if costs.currency else ''} through year {analysis.deck.years}, with "
        f"their standard errors. They are discounted to year {analysis.present} at {100 * costs.discount_rate:g} % a "
        "year. Works are done at the end of their year."
    )
    return Table(caption, ("Plan", "Works", "Risk", "Total", "Years within 1 % of its best", "The target"), priced)


def _better_unseen(analysis: Analysis) -> list[str]:
    sentences = []
    for plan in analysis.plans:
        if plan.unseen and (better := cheapest([analysis.plans[0], plan.unseen, plan])) is not plan:
            sentences.append(
                f"Not looking is better than {plan.name}: {better.name} costs {amount(analysis, better.outcome.cost)}, "
                f"against {amount(analysis, plan.outcome.cost)}."
            )
    return sentences


def _worth_table(analysis: Analysis, looks: list[Priced]) -> Table:
    rows = []
    for plan in looks:
        assert plan.unseen is not None
        costs = (plan.outcome.looking, plan.worth, plan.perfect_worth)
        without = cheapest([analysis.plans[0], plan.unseen])
        rows.append((plan.name, without.name, *(number(cost or 0, 3) for cost in costs)))
    caption = (
        "What looking saves on the best that can be done without, before its own cost. No inspection or reading can be "
        "worth more than perfect knowledge of every lasting variable. All are present values."
    )
    return Table(caption, ("Plan", "Best without it", "It costs", "It is worth", "Perfect knowledge is worth"), rows)


def schedule_blocks(analysis: Analysis) -> list[Block]:
    target = analysis.deck.target
    blocks: list[Block] = []
    curves = {NOTHING: analysis.course.curve(target.period)}
    for place, schedule in analysis.schedules.items():
        blocks.append(_verdict(analysis, place, schedule))
        if schedule.curve is not None:
            blocks.append(_visit_table(analysis, schedule))
            curves[f"repeated inspections{analysis.plans[place].tag}"] = schedule.curve
    if len(curves) > 1:
        caption = "The index given that nothing has been found so far, with its 95 % sampling band."
        if target.period == "cumulative":
            caption += " Each inspection shows that the structure stands, so the cumulative index starts again there."
        blocks.append(Chart(index_figure(analysis.course.years, curves, target.period, target.index), caption))
    return blocks


def _verdict(analysis: Analysis, place: int, schedule: Repeated) -> str:
    of_plan = f" of plans[{place - 1}]" if len(analysis.schedules) > 1 else ""
    if schedule.verdict == "not needed":
        return f"No inspection{of_plan} is needed to hold the target through year {analysis.deck.years}."
    if schedule.verdict == "cannot hold":
        return (
            f"No schedule of the inspection{of_plan} can hold the target. Even if it is made every year and finds "
            f"nothing, the index falls below the target in year {schedule.first_year_below}."
        )
    if schedule.curve is None:
        return (
            f"The draws are too few to tell whether the inspection{of_plan} can hold the target. Even if it is made "
            f"every year, the index of year {schedule.first_year_below} is too close to the target."
        )
    cost = f"Its works have an expected cost of {amount(analysis, schedule.works)}, not discounted."
    if analysis.deck.costs:
        cost = (
            f"Its expected cost is {amount(analysis, schedule.cost)} ± {number(schedule.error, 2)}: "
            f"{number(schedule.works, 3)} of works and {number(schedule.risk, 3)} of risk, repaired members included."
        )
    sentences = [f"The cheapest schedule found that holds the target is {schedule_name(analysis, place)}.", cost]
    if schedule.verdict == "too few draws":
        sentences.append("The draws are too few to be sure that it holds the target.")
        sentences.append("Check it with a forecast that has these inspections as NotFound evidence.")
    if not schedule.repaired_hold:
        sentences.append("After a repair, no schedule holds the new member's index above the target to the end.")
    return " ".join(sentences)


def _visit_table(analysis: Analysis, schedule: Repeated) -> Table:
    assert schedule.curve is not None
    years = analysis.course.years
    rows = []
    for visit, end in zip(schedule.visits, [*schedule.years[1:], analysis.deck.years], strict=True):
        lowest = schedule.curve.index[(years > visit.year) & (years <= end)].min()
        after = years_text(visit.years_after_repair) if visit.years_after_repair else "no year"
        rows.append((visit.year, probability_text(visit.chance_of_finding), index_text(lowest), after))
    columns = (
        "Year",
        "Finds the first flaw",
        "If not: lowest index until the next",
        "If so: inspect the new member in",
    )
    return Table(
        "Each inspection, the probability that it is the first to find a flaw, and what follows.", columns, rows
    )
