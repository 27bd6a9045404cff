"""The words and the order of the main-cable report."""

import math

import numpy as np

from femcore.fields.drawing import Picture
from reliability.variables.distributions import median_of
from spanlife.report.blocks import Block, Chart, Part, Report, Table, View
from spanlife.report.numbers import Display, index_text, number, signed, table_years, warp_for
from spanlife.studies.main_cable import charts
from spanlife.studies.main_cable.advice import advice
from spanlife.studies.main_cable.analysis import CONFLICT, MAP_ONLY, UPDATED, WHOLE, Analysis
from spanlife.studies.main_cable.sensitivity import subject
from spanlife.studies.main_cable.sheet import calculation_sheet

_SUBJECTS: dict[tuple[object, ...], str] = {
    ("plans",): " under the plan, in the last year",
    ("uninspected",): " for the whole cables",
}
_LIMITS = (
    "Corrosion follows one power law of time from a single map. A new leak or a failed wrapping is not foreseen.",
    "Cracks are semicircular, open in mode I and start at the wire's original surface. Fatigue is left out.",
    "The hydrogen model is calibrated to the threshold in the deck. No measured value for bridge wire is built in.",
    "Wires are brittle and share the load equally. Broken wires carry nothing within their development length.",
    "The bands on the indices show the sampling error only, not the error of the model or of the assumed inputs.",
)


def report(analysis: Analysis) -> Report:
    study, display = analysis.study, Display(analysis.study.units)
    answer, period = analysis.answer, study.target.period
    first = answer.first_below(study.target)
    figures = [
        (
            "none" if first is None else f"year {first}",
            f"first year below the {period} target of {study.target.index:g}",
        ),
        (index_text(answer.curve(study.target).index[-1]), f"{period} index in year {study.years}"),
        (f"{answer.safety_factor[1, -1]:.2f}", f"median safety factor in year {study.years}"),
    ]
    if WHOLE in analysis.forecasts:
        whole = analysis.forecasts[WHOLE].first_below(study.target)
        figures.insert(1, ("none" if whole is None else f"year {whole}", "the same for both whole cables"))
    return Report(
        title=study.title,
        answer=_answer(analysis),
        figures=figures,
        notes=[note for note in (study.note, _scope(analysis, display)) if note],
        parts=[
            Part("Reliability over time", _over_time(analysis)),
            Part("What drives it", _causes(analysis, display)),
            Part("What to do", advice(analysis)),
            Part("The cable's section", _section(analysis)),
            Part("The finite-element fields", _views(analysis, display)),
            Part("Calculation sheet", calculation_sheet(analysis, display)),
        ],
        checks=[_checks(analysis, display)],
        limits=_LIMITS,
    )


def _answer(analysis: Analysis) -> str:
    study, target = analysis.study, analysis.study.target
    first = analysis.answer.first_below(target)
    course = f"stays above the target of {target.index:g} through year {study.years}"
    if first is not None:
        course = f"falls below the target of {target.index:g} in year {first}"
    sentence = f"The assessed panel's {target.period} reliability index {course}"
    if WHOLE in analysis.forecasts and (whole := analysis.forecasts[WHOLE].first_below(target)) is not None:
        sentence += f" (that of both whole cables {'falls below it ' * (first is None)}in year {whole})"
    if study.plans and first is not None:
        later = analysis.forecasts[study.plans[0].name].first_below(target)
        if later is None:
            effect = f"keeps the panel above it through year {study.years}"
        else:
            effect = f"delays the panel's fall to year {later}" if later > first else "does not prevent that"
        sentence += f"; {study.plans[0].name} {effect}"
    return sentence + "."


def _scope(analysis: Analysis, display: Display) -> str:
    model, inspected = analysis.life.panel, analysis.study.panels[analysis.life.series[0]]
    panel = analysis.study.bridge.panels[model.load.index]
    name = f" ({inspected.name})" if inspected.name else ""
    which = "the most stressed one" if inspected.position is None else "the inspected one"
    return (
        f"The assessed panel is, in one cable, {which}{name}, in the "
        f"{panel.span} span from x = {display(panel.start, 'm')} to {display(panel.end, 'm')}. Its {model.wires:,.0f} "
        f"wires carry {display(float(model.load.dead(1.0)), 'Pa', 3)} under dead load and "
        f"{display(model.load.working, 'Pa', 3)} with a usual year's largest live load."
    )


def _over_time(analysis: Analysis) -> list[Block]:
    study, answer = analysis.study, analysis.answer
    captions = {
        "annual": "The index of failing in each year, given survival of the years before, with 95 % sampling bands.",
        "cumulative": "The index of having failed at any time up to each year, with 95 % sampling bands.",
    }
    names = [name for name in analysis.forecasts if name not in [plan.name for plan in study.plans[1:]]]
    first, second = sorted(captions, key=lambda period: period != study.target.period)
    rows = [
        (
            year,
            *(index_text(analysis.forecasts[name].curve(study.target).index[year]) for name in names),
            f"{answer.cumulative.probability[year]:.1e}" if answer.cumulative.index[year] < 8 else "< 1e-15",
            f"{answer.safety_factor[1, year]:.2f}",
            f"{100 * answer.broken[1, year]:.1f}",
        )
        for year in table_years(study.years)
    ]
    columns = ("Year", *(name.capitalize() for name in names), "Failure so far", "Safety factor", "Wires broken (%)")
    caption = f"The {first} index of each forecast; then, for '{analysis.main}', a probability and two medians."
    blocks: list[Block] = [
        Chart(charts.index_chart(analysis, first, names), captions[first] + " Grey years lie far beyond the data."),
        Chart(
            charts.safety_chart(analysis, names),
            "Strength over the unfactored working force: medians, and a 90 % band.",
        ),
        Chart(charts.index_chart(analysis, second, names), captions[second]),
        Table(caption, columns, rows),
    ]
    if analysis.tian:
        years, indices = analysis.tian
        caption = "The index by the route of Tian et al., for comparison. It extrapolates the scatter of single wires."
        blocks.append(
            Table(caption, ("Year", *(f"{year:g}" for year in years)), [("Index", *map(index_text, indices))])
        )
    return blocks


def _causes(analysis: Analysis, display: Display) -> list[Block]:
    blocks: list[Block] = [
        Chart(charts.driver_chart(analysis), "What is unusual in the lives that fail."),
        Chart(charts.cause_chart(analysis, display), "The cable's strength with every variable at its median."),
    ]
    if analysis.effects:
        index = analysis.answer.curve(analysis.study.target).index
        early = max(analysis.year - 3, math.floor(analysis.answer.survived) + 1)  # survived years have no index
        late = min(analysis.year + 3, analysis.study.years)
        fall = (index[early] - index[late]) / (late - early) if early < late else 0.0
        crosses = analysis.answer.first_below(analysis.study.target) is not None and fall > 0.01
        rows = [
            (
                variant.entry.name,
                variant.change,
                "" if effect is None else signed(effect) + _SUBJECTS.get(subject(variant)[:1], ""),
                signed(effect / fall, 0) if effect is not None and crosses and not subject(variant) else "",
            )
            for variant, effect in sorted(analysis.effects, key=lambda pair: -abs(pair[1] or 0))
        ]
        caption = f"How much each assumed input moves the index of year {analysis.year}, that year taken alone."
        blocks.append(Table(caption, ("Assumed input", "Change", "Index", "Years to the target, about"), rows))
    if UPDATED in analysis.forecasts:
        before, after = (analysis.forecasts[name].variables for name in (MAP_ONLY, UPDATED))

        def band(name: str, points: np.ndarray) -> str:
            unit, size = display.unit("Pa√m" if name == "toughness" else "", points[1])
            low, middle, high = (number(point / size, 3) for point in points)
            return f"{middle} ({low} to {high}) {unit}".strip()

        shifts = [(name, band(name, before[name]), band(name, after[name])) for name in before]
        blocks.append(
            Table("What the later evidence changed: medians and 90 % ranges.", ("", "Before", "After"), shifts)
        )
    return blocks


def _section(analysis: Analysis) -> list[Block]:
    inspected = analysis.study.panels[analysis.life.series[0]]
    shares = ", ".join(f"{share:.1%} in stage {stage}" for stage, share in inspected.map.shares.items() if share)
    return [Chart(charts.section_chart(inspected.map), f"The map of year {inspected.year:g}, by sector: {shares}.")]


def _views(analysis: Analysis, display: Display) -> list[Block]:
    study, pose, depth = analysis.study, analysis.pose, analysis.crack_depth
    force, stress = display.unit("N", pose.tensions.max()), display.unit("Pa", 1e9)
    movement, length = np.linalg.norm(pose.displacements, axis=1).max(), np.ptp(pose.points[:, 0])
    warp = warp_for(0.015 * length, movement)
    dead, reach = analysis.life.panel.cable.stress, analysis.growth.critical_distance
    bridge = Picture(
        "tension",
        f"Tension ({force[0]})",
        force[1],
        warp=warp,
        view=(-0.25, -1, 0.3),
        height=0.37 * length,
        size=(1400, 480),
    )
    crack = Picture(
        "von_mises_stress",
        f"von Mises stress ({stress[0]})",
        stress[1],
        limits=(0, 4 * float(f"{0.8 * dead / stress[1]:.1g}")),
        view=(-0.55, 0.3, -1),
        up=(0, 1, 0),
        focus=(depth / 2, study.wire.diameter / 2 - 1.1 * depth, 0),
        height=3.4 * depth,
    )
    hydrogen = Picture(
        "concentration",
        "Hydrogen over the content at the faces",
        edges=False,
        focus=(reach, 2 * reach, 0),
        height=7 * reach,
    )
    return [
        View(
            "bridge",
            bridge,
            f"The bridge under a usual year's largest loads. It moves by up to {display(movement, 'm', 3)}, drawn "
            f"{warp:g} times larger; grey is the dead-load shape.",
        ),
        View(
            "crack",
            crack,
            f"A quarter of a wire with a crack {display(depth, 'm', 3)} deep, under dead load: "
            f"K = {display(analysis.front.k1_deepest, 'Pa√m', 3)} at the deepest point.",
        ),
        View(
            "hydrogen",
            hydrogen,
            f"Hydrogen around a crack tip at the threshold, after {analysis.growth.history.times[-1]:,.0f} s. "
            "The crack comes from the left along the lower edge, and advances when the content "
            f"{display(reach, 'm', 3)} ahead "
            f"reaches {analysis.growth.critical:.1f}.",
        ),
    ]


def _checks(analysis: Analysis, display: Display) -> Table:
    cracks, stresses, cable = analysis.crack_surface, analysis.stress_surface, analysis.life.panel.cable
    content = np.array([median_of(analysis.study.hydrogen.content)])
    rows = [
        (
            "K against depth",
            f"{len(cracks.runs)} solves in 3-D; off by {cracks.error:.2%} at most on {cracks.held_out} others",
        ),
        ("Contour integral", f"K differs by {analysis.front.spread:.2%} between domains"),
        (
            "Cable stress against the loads",
            f"{len(stresses.runs)} solves; off by {stresses.relative_error:.2%} at most on {stresses.held_out} others",
        ),
        ("Frame equilibrium", f"residual {analysis.pose.residual:.0e} after {analysis.pose.iterations} iterations"),
        ("Hydrogen threshold", f"off by {analysis.growth.error:.2%} on a diffusion run left out of its table"),
        (
            "Hydrogen cracking",
            f"none below {analysis.growth.least_content:.2f} of the reference content; at the median content a crack "
            f"runs in {number(365.25 * cable.running_years(content)[0], 2)} days",
        ),
    ]
    for name, forecast in analysis.forecasts.items():
        curve = forecast.curve(analysis.study.target)
        widths = np.diff(curve.interval, axis=0)[0][curve.index < 8] / 2
        rows.append(
            (f"Sampling, {name}", f"{forecast.samples:,} lives; index within ± {widths.max(initial=0):.2f} at 95 %")
        )
    if analysis.study.evidence:
        rows.append(
            ("Evidence against the other inputs", f"p = {analysis.agreement:.2g}; under {CONFLICT} is a conflict")
        )
    return Table("Each link of the chain, with its own measure of error.", ("Check", "Result"), rows)
