"""The order of the main-cable report, and its pages after the first."""

import math

import numpy as np

from femcore.inputs import Array
from reliability.lifetime.evidence import CONFLICT
from spanlife.report.blocks import Block, Chart, Part, Report, Table
from spanlife.report.numbers import Display, index_text, number, signed, table_years
from spanlife.studies.main_cable.analysis.forecast import Forecast
from spanlife.studies.main_cable.analysis.sensitivity import plan_of
from spanlife.studies.main_cable.analysis.steps import Analysis
from spanlife.studies.main_cable.life.lives import HYDROGEN, TOUGHNESS
from spanlife.studies.main_cable.life.loads import FrameLayout
from spanlife.studies.main_cable.life.observations import LossReported, Observation, StagesSeen
from spanlife.studies.main_cable.life.specimens import CrackedStrengths, SoundStrengths
from spanlife.studies.main_cable.report import charts
from spanlife.studies.main_cable.report.answer import answer, effect, figures, money, notes
from spanlife.studies.main_cable.report.fields import views
from spanlife.studies.main_cable.report.opening import opening_blocks
from spanlife.studies.main_cable.report.sheet import calculation_sheet

_LIMITS = (
    "The model is of parallel wires. Cables of spiral strands or of locked-coil ropes are outside it, and so are the "
    "anchorages, the saddles and the hangers.",
    "Corrosion follows one law of time in all panels. A new leak or a failed wrapping is not foreseen.",
    "Cracks are semicircular, open in mode I and start at the wire's original surface. The rate of corrosion fatigue "
    "is an input, which counts of breaks update; no S-N line for corroded wire is built in.",
    "Whether hydrogen breaks bridge wires is disputed. Its model is calibrated to the threshold in the deck.",
    "Wires are brittle and share the load equally. Broken wires carry nothing within their development length, and a "
    "panel's neighbours are taken to be like it.",
    "The bands on the indices show the sampling error only, not the error of the model or of the assumed inputs. An "
    "index well above the target is rougher than its band.",
)
_CAPTIONS = {
    "annual": "The index of failing in each year, given survival of the years before, with 95 % sampling bands.",
    "cumulative": "The index of having failed at any time up to each year, with 95 % sampling bands.",
}


def report(analysis: Analysis) -> Report:
    display = Display(analysis.deck.units)
    return Report(
        title=analysis.deck.title,
        answer=answer(analysis),
        figures=figures(analysis),
        notes=notes(analysis, display),
        parts=[
            Part("The bridge, and what to do", _what_to_do(analysis)),
            Part("The next opening", opening_blocks(analysis)),
            Part("Year by year", _over_time(analysis)),
            Part("What was seen", _findings(analysis, display)),
            Part("What drives it", _causes(analysis, display)),
            Part("Calculation sheet", calculation_sheet(analysis, display)),
            Part("The finite-element fields", views(analysis, display)),
        ],
        checks=[_checks(analysis)],
        limits=_LIMITS,
    )


def _what_to_do(analysis: Analysis) -> list[Block]:
    period = analysis.deck.target.period
    index = charts.index_chart(analysis, period, analysis.bridge.forecasts, charts.PLAN_COLOURS)
    return [
        *([_plans(analysis)] if analysis.deck.plans else []),
        Chart(index, f"{_CAPTIONS[period]} Grey years lie far beyond the data."),
        Chart(charts.safety_chart(analysis), "Strength over the unfactored working force: medians, and a 90 % band."),
    ]


def _plans(analysis: Analysis) -> Table:
    deck = analysis.deck
    has_starts = deck.sensitivity and analysis.plans[0].first_year_below_target is not None
    columns = ["Plan", "The target", f"Index in year {deck.years}"]
    caption = "The plans, for the bridge."
    if has_starts:
        columns.append("Latest start that holds it")
    if deck.costs:
        columns += ["Works", "Risk", "Expected cost"]
        caption += f" Costs are discounted to year {deck.present:g} at {deck.costs.discount_rate:.1%} a year."
    rows = []
    for row in analysis.plans:
        cells = [row.plan, effect(analysis, row), index_text(row.last_index)]
        if has_starts:
            cells.append("" if row.year is None else "none" if row.latest_start is None else f"year {row.latest_start}")
        if deck.costs:
            cells += [money(analysis, cost or 0) for cost in (row.cost_of_works, row.cost_of_risk, row.cost)]
        rows.append(cells)
    return Table(caption, columns, rows)


def _without_plans(analysis: Analysis) -> dict[str, Forecast]:
    label = analysis.place.label
    forecasts = {"the bridge": analysis.bridge.main}
    if analysis.panel is not analysis.bridge:
        forecasts[f"{label} alone"] = analysis.panel.main
    if analysis.map_only is not analysis.panel.main:
        forecasts[f"{label} from its first map only"] = analysis.map_only
    return forecasts


def _over_time(analysis: Analysis) -> list[Block]:
    deck = analysis.deck
    bridge = analysis.bridge.main
    forecasts = _without_plans(analysis)
    rows = [
        (
            year,
            *(index_text(item.curve(deck.target).index[year]) for item in forecasts.values()),
            f"{bridge.cumulative.probability[year]:.1e}" if bridge.cumulative.index[year] < 8 else "< 1e-15",
            f"{bridge.safety_factor[1, year]:.2f}",
            f"{100 * bridge.lost[1, year]:.1f}",
            f"{100 * bridge.broken[1, year]:.1f}",
        )
        for year in sorted({*table_years(deck.years), analysis.today})
    ]
    columns = ["Year", *(f"Index of {name}" for name in forecasts)]
    columns += ["Failure so far", "Safety factor", "Strength lost (%)", "Wires broken (%)"]
    caption = f"With no more works: the {deck.target.period} index; then the bridge's probability, and three medians."
    other = "cumulative" if deck.target.period == "annual" else "annual"
    blocks: list[Block] = [
        Table(caption, columns, rows),
        Chart(charts.loss_chart(analysis), "The old wires' loss of strength: medians, and a 90 % band."),
        Chart(charts.index_chart(analysis, other, forecasts, charts.PANEL_COLOURS), _CAPTIONS[other]),
    ]
    if len(analysis.opened) > 1:
        panels = [
            (
                record.label,
                f"{item.safety_factor[1, analysis.today]:.2f}",
                f"{100 * item.lost[1, analysis.today]:.1f}",
                "none" if (first := item.falls_below(deck.target, deck.today)) is None else first,
            )
            for record, item in zip(deck.records, analysis.opened, strict=True)
        ]
        headings = ("Panel", "Safety factor today", "Strength lost (%)", "First year below the target")
        blocks.append(Table("Each opened panel, taken alone.", headings, panels))
    if analysis.tian:
        years, indices = analysis.tian
        caption = "The index by the route of Tian et al., for comparison. It extrapolates the scatter of single wires."
        blocks.append(
            Table(caption, ("Year", *(f"{year:g}" for year in years)), [("Index", *map(index_text, indices))])
        )
    return blocks


def finding_rows(analysis: Analysis) -> list[tuple[Observation, float, str]]:
    """Each finding, the updated model's median of it, and how it was used."""
    cables = analysis.cables
    at_fault = {conflict.finding.key: conflict.finding for conflict in analysis.reconciled.conflicts}
    rows = []
    for finding, expected in zip(cables.observations, analysis.bridge.main.expected, strict=True):
        use = "used"
        if finding.key in cables.verdicts.imposed:
            use = "the model gave way"
        elif finding.key in cables.verdicts.set_aside:
            use = "set aside" if finding.key in at_fault else "superseded by a later map"
        rows.append((finding, expected, use))
    # A map that a panel now starts from has no likelihood, but it was a finding too.
    listed = {finding.key for finding in cables.observations}
    return rows + [(item, item.seen, "the model gave way") for key, item in at_fault.items() if key not in listed]


def _measured(finding: Observation, value: float, display: Display) -> str:
    if isinstance(finding, SoundStrengths):
        return display(value, "Pa")
    if isinstance(finding, LossReported):
        return f"{100 * value:.1f} %"
    if isinstance(finding, StagesSeen):
        return f"mean stage {value:.2f}"
    return f"{value:.0%} of that depth" if isinstance(finding, CrackedStrengths) else number(value, 3)


def _findings(analysis: Analysis, display: Display) -> list[Block]:
    blocks: list[Block] = []
    forecast = analysis.bridge.main
    if findings := finding_rows(analysis):
        rows = [
            (item.label, _measured(item, item.seen, display), _measured(item, expected, display), use)
            for item, expected, use in findings
        ]
        caption = "The findings, beside the updated model. Wires that were counted or heard are broken in any case."
        blocks.append(Table(caption, ("Finding", "Seen", "The model's median", "Use"), rows))

        def band(name: str, points: Array) -> str:
            unit, size = display.unit("Pa√m" if name == TOUGHNESS else "", points[1])
            low, middle, high = (number(point / size, 3) for point in points)
            return f"{middle} ({low} to {high}) {unit}".strip()

        shifts = [
            (name, band(name, analysis.cables.prior_band(name)), band(name, points))
            for name, points in forecast.variables.items()
            if name not in analysis.cables.planned
        ]
        blocks.append(Table("What they changed: medians and 90 % ranges.", ("", "Before", "After"), shifts))
    for record in analysis.deck.records:
        for grading in record.gradings:
            shares = ", ".join(f"{share:.1%} in stage {stage}" for stage, share in grading.map.shares.items() if share)
            form = "counted, and drawn as rings" if grading.map.counts else "mapped, with unseen cells filled in"
            form = form if grading.map.counts or grading.map.cells < grading.map.filled.size else "mapped"
            caption = f"In year {grading.year:g}, {record.label} as {form}: {shares}."
            blocks.append(Chart(charts.section_chart(grading.map), caption))
    return blocks


def _causes(analysis: Analysis, display: Display) -> list[Block]:
    bridge = analysis.bridge
    blocks: list[Block] = [
        Chart(charts.driver_chart(analysis), "What is unusual in the lives in which the bridge fails."),
        Chart(
            charts.cause_chart(analysis, display),
            f"The strength of {analysis.place.label}, with every variable at its median.",
        ),
    ]
    alone = f"the bridge's index of year {bridge.year}, that year taken alone"
    if bridge.effects:
        fall = _yearly_fall(analysis)
        rows = []
        for variant, change in sorted(bridge.effects, key=lambda pair: -abs(pair[1] or 0)):
            is_planned = plan_of(variant) is not None
            shown = (
                "" if change is None else signed(change) + (" under the plan, in the last year" if is_planned else "")
            )
            years = signed(change / fall, 0) if change is not None and fall and not is_planned else ""
            rows.append((variant.entry.name, variant.change, shown, years))
        columns = ("Assumed input", "Change", "Index", "Years to the target, about")
        blocks.append(Table(f"How much each assumed input moves {alone}.", columns, rows))
    if bridge.gains:
        gains = [(gain.variable, signed(gain.confirmed), signed(gain.unfavourable)) for gain in bridge.gains]
        headings = ("Uncertain input", "If found at its median", "If found at its worst 5 %")
        blocks.append(Table(f"What measuring each of the main drivers exactly would do to {alone}.", headings, gains))
    return blocks


def _yearly_fall(analysis: Analysis) -> float | None:
    """How fast the index falls where it crosses the target; None if it does not, or has long since."""
    forecast = analysis.bridge.main
    first = analysis.plans[0].first_year_below_target
    if first is None or (analysis.is_already_below and forecast.survived < 0):
        return None
    index = forecast.curve(analysis.deck.target).index
    early = max(first - 3, math.floor(forecast.survived) + 1)  # survived years have no index
    late = min(first + 3, analysis.deck.years)
    fall = (index[early] - index[late]) / (late - early) if early < late else 0.0
    return fall if fall > 0.01 else None


def _checks(analysis: Analysis) -> Table:
    cracks = analysis.crack_surface
    ageing = analysis.place.ageing
    content = analysis.medians.values[HYDROGEN]
    running = "no crack runs"
    if np.isfinite(ageing.growth.threshold(content)[0]):
        running = f"a crack runs in {number(365.25 * ageing.running_years(content)[0], 2)} days"
    rows = [
        (
            "K against depth",
            f"{len(cracks.runs)} solves in 3-D; off by {cracks.error:.2%} at most on {cracks.held_out} others",
        ),
        ("Contour integral", f"K differs by {analysis.front.spread:.2%} between domains"),
        ("Hydrogen threshold", f"off by {ageing.growth.error:.2%} on a diffusion run left out of its table"),
        (
            "Hydrogen cracking",
            f"none below {ageing.growth.least_content:.2f} of the reference content; at the median content {running}",
        ),
    ]
    if isinstance(analysis.layout, FrameLayout) and analysis.pose:
        surface = analysis.layout.surface
        fit = f"{len(surface.runs)} solves; off by {surface.relative_error:.2%} at most on {surface.held_out} others"
        rows.append(("Cable stress against the loads", fit))
        residual = f"residual {analysis.pose.residual:.0e} after {analysis.pose.iterations} iterations"
        rows.append(("Frame equilibrium", residual))
    target = analysis.deck.target
    for name, forecast in analysis.bridge.forecasts.items():
        curve = forecast.curve(target)
        widths = np.diff(curve.interval, axis=0)[0][(curve.index > 0) & (curve.index < target.index + 0.5)] / 2
        near = f"; index within ± {widths.max():.2f} at 95 % near the target and below" if len(widths) else ""
        rows.append((f"Sampling, {name}", f"{forecast.samples:,} lives{near}"))
    if worth := analysis.opening.worth:
        here, own = (money(analysis, cost) for cost in worth.cheapest_plan)
        rows.append(("The lives that price an opening", f"the cheapest plan costs {here}; by its own forecast, {own}"))
    if analysis.cables.observations:
        agreement = f"p = {analysis.reconciled.probability:.2g}, where {CONFLICT} is the least that is accepted"
        rows.append(("The findings against the other inputs", agreement))
    return Table("Each link of the chain, with its own measure of error.", ("Check", "Result"), rows)
