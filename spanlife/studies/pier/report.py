"""The words and the order of the pier report."""

import math

import numpy as np

from femcore.fields.drawing import Picture
from reliability.fitting.fragility import Fragility
from solvers.corrosion.bars import BarLoss
from solvers.pier.model import Pier
from solvers.pier.response import DAMAGE_STATES
from spanlife.report.blocks import Block, Chart, Part, Report, Table, View
from spanlife.report.numbers import Display, signed
from spanlife.studies.pier import charts
from spanlife.studies.pier.analysis import Analysis
from spanlife.studies.pier.cases import METHODS, PITTING, Case
from spanlife.units import g

_HEADLINE = "extensive"
_STATES = tuple(state.capitalize() for state in DAMAGE_STATES)
_NAMES = {"logistic": "logistic regression", "cloud": "the cloud method"}
_LIMITS = (
    "The pier is a lone cantilever on a fixed base, shaken in one plane. Bearings, abutments and soil are left out.",
    "It fails in bending. Shear failure, lap splices, bond slip, bar buckling and fatigue are not modelled; where one "
    "of them governs, as it may with corroded hoops, the curves are too hopeful.",
    "The model has been compared with tests of uncorroded columns only. The losses of yield stress, ductility and "
    "cover strength use unverified coefficients. With the default ductility_loss, a bar that has lost a third of its "
    "area breaks as it yields, which can rule the late years.",
    "Records are scaled in amplitude alone, so strong shaking keeps the duration and frequencies of weaker shaking.",
    "The bands show the sampling error only, not the error of the model, the hazard or the assumed inputs.",
)


def report(analysis: Analysis, corroded: Pier) -> Report:
    study, display = analysis.study, Display(analysis.study.units)
    new, main = analysis.compared[0], analysis.compared[-1]
    method, other = METHODS if all((_HEADLINE, METHODS[0]) in case.curves for case in (new, main)) else METHODS[::-1]
    return Report(
        title=study.title,
        answer=_answer(analysis, new.curves.get((_HEADLINE, method)), main.curves.get((_HEADLINE, method))),
        figures=[
            (f"{curve.median / g:.2f} g", f"median {charts.measure(analysis)} for {state} damage")
            for state in DAMAGE_STATES
            if (curve := main.curves.get((state, method)))
        ],
        notes=[note for note in (study.note, _scope(analysis, method)) if note],
        parts=[
            Part(f"Fragility in year {study.year:g}", _fragility(analysis, method, other)),
            Part("Over time", _over_time(analysis, method)),
            Part("Demand and capacity", _mechanics(analysis, corroded, display)),
            Part("The corrosion", _corrosion(analysis, corroded, display)),
            *([Part("What the assumptions are worth", [_effects(analysis)])] if analysis.effects else []),
        ],
        checks=[_counts(analysis)],
        limits=_LIMITS,
    )


def _answer(analysis: Analysis, new: Fragility | None, old: Fragility | None) -> str:
    study = analysis.study
    if not (new and old):
        return f"The runs fix no fragility curve for {_HEADLINE} damage in year {study.year:g}; see the warnings."
    sentence = (
        f"In year {study.year:g} the pier has an even chance of {_HEADLINE} damage at a {charts.measure(analysis)} of "
        f"{old.median / g:.2f} g, against {new.median / g:.2f} g when new"
    )
    if study.hazard:
        rates = [curve.annual_rate(study.hazard) for curve in (old, new)]
        sentence += f"; at this site that damage has an annual rate of {rates[0]:.1e}, against {rates[1]:.1e}"
    if not all(study.intensities[0] <= curve.median <= study.intensities[1] for curve in (old, new)):
        sentence += " (extrapolated beyond the shaking that was run)"
    return sentence + "."


def _scope(analysis: Analysis, method: str) -> str:
    basis = "pitting as forecast" if analysis.draws.main == PITTING else "pitting updated by the measured pits"
    return (
        f"These figures are for {basis}, by {_NAMES[method]}. Damage is slight when a bar yields, moderate when the "
        "cover spalls, extensive when the core crushes or a bar breaks, and complete when a fifth of the lateral "
        "strength is lost."
    )


def _median(case: Case, state: str, method: str) -> str:
    if not (curve := case.curves.get((state, method))):
        return "no fit"
    low, high = (f"{end / g:.2f}" if end < 100 * g else "over 100" for end in curve.median_interval())
    return f"{curve.median / g:.2f} ({low} to {high}); {curve.dispersion:.2f}"


def _fragility(analysis: Analysis, *methods: str) -> list[Block]:
    blocks: list[Block] = []
    for method in methods:
        caption = f"The chance of reaching each damage state, by {_NAMES[method]}, with 95 % confidence bands."
        rows = [(case.name, *(_median(case, state, method) for state in DAMAGE_STATES)) for case in analysis.compared]
        title = f"Median {charts.measure(analysis)} in g (95 % interval); dispersion. By {_NAMES[method]}."
        blocks += [Chart(charts.fragility_chart(analysis, method), caption), Table(title, ("Case", *_STATES), rows)]
    return blocks


def _over_time(analysis: Analysis, method: str) -> list[Block]:
    caption = f"The shaking that has an even chance of causing each state, by {_NAMES[method]}, with 95 % bands."
    blocks: list[Block] = [Chart(charts.time_chart(analysis, method), caption)]
    if hazard := analysis.study.hazard:

        def rate(curve: Fragility | None) -> str:
            if curve is None:
                return "no fit"
            low, high = curve.annual_rate_interval(hazard)
            return f"{curve.annual_rate(hazard):.1e} (×/÷ {min(np.sqrt(high / max(low, 1e-300)), 99):.1f})"

        rows = [
            (case.name, f"{case.year:g}", *(rate(case.curves.get((state, method))) for state in DAMAGE_STATES))
            for case in analysis.cases.values()
        ]
        caption = "The annual rate of reaching each state at this site, and the factor that spans its 95 % interval."
        blocks.append(Table(caption, ("Case", "Year", *_STATES), rows))
    return blocks


def _mechanics(analysis: Analysis, corroded: Pier, display: Display) -> list[Block]:
    def limit(case: Case, state: str) -> str:
        logs = np.log(case.capacities(state))
        return f"{100 * np.exp(logs.mean()):.2f}; {logs.std(ddof=1):.2f}" if len(logs) > 1 else "none stands"

    rows = [
        (case.name, display(np.median(case.runs["strength"]), "N", 3), *(limit(case, item) for item in DAMAGE_STATES))
        for case in analysis.compared
    ]
    return [
        Chart(charts.demand_chart(analysis), f"The runs of the case '{analysis.draws.main}', and its median limits."),
        Table(
            "Limit states from the pushovers of the sampled piers: median drift in %; dispersion.",
            ("Case", "Median strength", *_STATES),
            rows,
        ),
        Chart(
            charts.pushover_chart(analysis, corroded, display),
            "Pushovers of the nominal pier, new and with the corrosion pictured below. Dots mark the damage states.",
        ),
    ]


def _corrosion(analysis: Analysis, corroded: Pier, display: Display) -> list[Block]:
    study, update = analysis.study, analysis.draws.update
    loss = corroded.loss or BarLoss()
    bar = 100 * (1 - loss.bars_left(corroded.bars.diameter).min())
    hoop = 100 * (1 - loss.hoops_left(corroded.hoops.diameter).min())
    cage = (
        f"The cage in year {study.year:g}, in the sample whose worst bar has the median loss, {bar:.0f} %. "
        f"The colour scale is the bars'; the hoop steel has lost up to {hoop:.0f} %."
    )
    picture = Picture(
        quantity="section_loss",
        title="Section loss (%)",
        unit=0.01,
        edges=False,
        view=(1, -2, 0.7),
        focus=(0, 0, 0.42 * corroded.height),
        height=1.2 * corroded.height + 0.4 * corroded.diameter,
        limits=(0, max(4 * math.ceil(bar / 4), 4)),
    )
    blocks: list[Block] = [
        Chart(charts.pit_chart(analysis, display), "The deepest pit in 100 mm of a bar: the median and a 90 % band."),
        View("cage", picture, cage),
    ]
    if update and update.zones and update.variogram:
        rows = [
            (
                study.chlorides.zones[zone.number].zone,
                zone.pits,
                display(zone.typical, "m", 2),
                *(f"{draws.mean():.2f} ± {draws.std():.2f}" for draws in (posterior["location"], posterior["scale"])),
                f"{posterior.largest_r_hat:.3f}",
            )
            for zone in update.zones
            for posterior in (zone.predictive.posterior,)
        ]
        caption = (
            "The Gumbel distribution of the pitting factor after the survey, against each zone's typical uniform loss. "
            f"The variogram's range is {display(update.variogram.range, 'm', 2)}, and its nugget is "
            f"{100 * update.variogram.nugget / update.variogram.sill:.0f} % of its sill."
        )
        blocks.append(Table(caption, ("Zone", "Pits", "Uniform loss", "Location", "Scale", "R-hat"), rows))
    return blocks


def _effects(analysis: Analysis) -> Table:
    ordered = sorted(analysis.effects, key=lambda effect: -abs(effect.shifts[DAMAGE_STATES.index(_HEADLINE)] or 0))
    rows = [
        (effect.name, effect.change, *("" if at is None else signed(100 * at, 1) for at in effect.shifts))
        for effect in ordered
    ]
    caption = (
        f"How much each assumed input moves the median {charts.measure(analysis)} of year {analysis.study.year:g}, "
        f"in %, by the cloud method on the same {analysis.sensitivity_samples} samples. "
        "A change of about 1 % may be noise."
    )
    return Table(caption, ("Assumed input", "Change", *_STATES), rows)


def _counts(analysis: Analysis) -> Table:
    rows = [
        (
            case.name,
            f"{case.year:g}",
            len(case.runs),
            case.collapses,
            case.solver_failures,
            int((case.runs["halvings"] > 0).sum()),
            f"{100 * np.mean(case.runs['hinge_height'] > analysis.study.pier.hinge_length):.0f}",
        )
        for case in analysis.cases.values()
    ]
    columns = ("Case", "Year", "Runs", "Collapses", "Solver failures", "Runs with cut steps", "Hinge off the base (%)")
    return Table("Every time history is counted. Collapses and solver failures are past every state.", columns, rows)
