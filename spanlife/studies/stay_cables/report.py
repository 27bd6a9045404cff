"""The words and the order of the stay-cables report."""

from itertools import groupby

import numpy as np
from scipy import special

from femcore.fields.drawing import Picture
from reliability.lifetime.estimator import LARGEST_SHOWN
from reliability.variables.distributions import index_of
from spanlife.report.blocks import Block, Chart, Part, Report, Table, View
from spanlife.report.numbers import Display, index_text, signed, table_years, warp_for
from spanlife.studies.stay_cables import charts
from spanlife.studies.stay_cables.analysis import ANY, SPREADING, Analysis, Effect

_LIMITS = (
    "All stays share one sheath life, one corrosion rate and one steel, as in He, Chen & Gu. The index of each stay "
    "hardly depends on that; the index of the stays together does, and the table gives the independent case too.",
    "Stays at the same place in two planes corrode and break together.",
    "The dead load is exact, and the model has no error of its own. Widen the wire's strength to allow for both.",
    "Every fatigue cycle has the full range of the median trains and the mean wind. Lighter trains, bending at the "
    "anchors, vibration in rain and wind, and hydrogen are left out.",
    "Loads and their redistribution are linear about the dead-load state. The girder and the towers do not fail.",
    "The index of a spreading break takes it that the girder can span a lost stay, and that a lone broken stay is "
    "replaced within the year. Where either is in doubt, go by the index of any stay.",
    "A replaced stay is taken to age as the first one did, and to get its original force.",
    "The bands on the indices show the sampling error only, not the error of the model or of the assumed inputs.",
)


def report(analysis: Analysis, effects: list[Effect]) -> Report:
    study, display, target = analysis.study, Display(analysis.study.units), analysis.study.target
    below = sum(year is not None for year in analysis.firsts[:ANY])
    figures = [
        ("none" if analysis.first is None else f"year {analysis.first}", "first year with a stay below the target"),
        (f"{below} of {len(study.bridge.stay_areas)}", f"stays below the target by year {study.years}"),
        (index_text(analysis.index[-1, :ANY].min()), f"lowest {target.period} index in year {study.years}"),
        (
            index_text(analysis.index[-1, SPREADING]),
            f"index of a spreading break in year {study.years}",
        ),
    ]
    return Report(
        title=study.title,
        answer=_answer(analysis),
        figures=figures,
        notes=[study.note] if study.note else [],
        parts=[
            Part("Each stay in each year", _stays(analysis, display)),
            Part("When to replace them", _schedule(analysis)),
            Part("The stays together", _system(analysis)),
            Part("Strength, and what drives it", _causes(analysis, effects, display)),
        ],
        checks=[_checks(analysis, display)],
        limits=_LIMITS,
    )


def _answer(analysis: Analysis) -> str:
    study, target = analysis.study, f"{analysis.study.target.period} target of {analysis.study.target.index:g}"
    if analysis.first is None:
        return f"Every stay's reliability index stays above the {target} through year {study.years}."
    opening = f"Stay {analysis.worst + 1} is the first to fall below the {target}, in year {analysis.first}"
    if analysis.first <= 1:
        return f"{opening}; a new stay of the same size would not hold the target either."
    count = len(analysis.schedule)
    return (
        f"{opening}; holding the target through year {study.years} takes {count} replacement{'s' * (count > 1)}, "
        f"starting in year {analysis.schedule[0].year}."
    )


def _picture(analysis: Analysis, quantity: str, title: str, **options: object) -> Picture:
    extent = np.ptp(analysis.loaded.points, axis=0)
    frame = {"view": (-0.15, -1, 0.15), "height": max(0.52 * extent[0], 1.5 * extent[2]), "size": (1400, 700)}
    return Picture(quantity, title, **frame, **options)  # type: ignore[arg-type]


def _stays(analysis: Analysis, display: Display) -> list[Block]:
    study, period = analysis.study, analysis.study.target.period
    limits = (charts.lowest_shown(analysis), LARGEST_SHOWN)
    coloured = _picture(analysis, "index", f"{period.capitalize()} index in year {study.years}", limits=limits)
    dead, train, relief, wind = analysis.forces.stresses
    rows = [
        (
            column + 1,
            display(x, "m"),
            *(display(stress[column], "Pa", 3) for stress in (dead, train, relief, wind)),
            index_text(analysis.index[-1, column]),
            "" if analysis.firsts[column] is None else analysis.firsts[column],
        )
        for column, x in enumerate(study.bridge.stays.positions)
    ]
    columns = (
        "Stay",
        "x",
        "Dead",
        "Trains, most",
        "Trains, least",
        "Wind",
        f"Index in year {study.years}",
        "Below from",
    )
    meaning = "failing in each year, given survival" if period == "annual" else "having failed by each year"
    return [
        Chart(charts.stay_chart(analysis), f"The index of each stay {meaning}, if none is replaced."),
        View(
            f"index_{study.years:03d}",
            coloured,
            "The bridge coloured by index. The deck and the towers have none, and are grey.",
        ),
        Table("Each stay's stresses when new, with the median trains and the mean wind.", columns, rows, folded=True),
    ]


def _schedule(analysis: Analysis) -> list[Block]:
    blocks: list[Block] = []
    if weak := [str(stay) for stay, year in enumerate(analysis.firsts[:ANY], 1) if year is not None and year <= 1]:
        blocks.append(f"These stays are below the target when new, and need a larger section: {', '.join(weak)}.")
    rows = [
        (year, ", ".join(str(item.stay) for item in items))
        for year, items in groupby(analysis.schedule, lambda item: item.year)
    ]
    if rows:
        caption = (
            "The latest replacements that keep each stay at the target. Within a year, the least safe comes first."
        )
        blocks.append(Table(caption, ("By the end of year", "Replace stays"), rows))
    return blocks or [f"No stay needs replacing through year {analysis.study.years}."]


def _system(analysis: Analysis) -> list[Block]:
    study, index = analysis.study, analysis.index
    log_standing = special.log_ndtr(index[:, :ANY]).sum(axis=1)
    independent = index_of(np.log(-np.expm1(log_standing.clip(-36, -1e-300))))
    rows = [
        (year, *map(index_text, (index[year, :ANY].min(), index[year, ANY], independent[year], index[year, SPREADING])))
        for year in table_years(study.years)
    ]
    columns = ("Year", "Least safe stay", "Any stay", "Any stay, were they independent", "A break spreads")
    caption = (
        f"A break spreads when a stay that takes over its load fails too, with {study.dynamic_factor:g} times its "
        "static share of the broken stay's force. That is the first step of a collapse. Where twin stays corrode "
        "alike and share load, the curves coincide. Bands are 95 % sampling intervals."
    )
    return [
        Chart(charts.index_chart(analysis), caption),
        Table(f"{study.target.period.capitalize()} indices, if no stay is replaced.", columns, rows),
    ]


def _causes(analysis: Analysis, effects: list[Effect], display: Display) -> list[Block]:
    stay, pose, rows = analysis.worst + 1, analysis.loaded, []
    for year in charts.shown_years(analysis):
        found, fit = analysis.strengths(year, analysis.worst), analysis.fit(year, analysis.worst)
        fitted = (display(fit.median, "N", 3), f"{fit.sigma:.3f}", f"{fit.distance:.3f}") if fit else ("", "", "")
        rows.append(
            (year, display(found.mean(), "N", 3), display(found.std(), "N", 3), *fitted, f"{(found == 0).mean():.1%}")
        )
    columns = ("Year", "Mean", "SD", "Lognormal median", "Sigma", "Largest gap in the CDF", "No strength left")
    force, movement = display.unit("N", pose.tensions.max()), np.linalg.norm(pose.displacements, axis=1).max()
    warp = warp_for(0.012 * np.ptp(pose.points[:, 0]), movement)
    limits = (0, analysis.study.bridge.stay_forces(pose).max() / force[1])
    deformed = _picture(analysis, "tension", f"Tension ({force[0]})", unit=force[1], warp=warp, limits=limits)
    blocks: list[Block] = [
        Chart(
            charts.strength_chart(analysis, display), f"{analysis.study.samples:,} plain samples, with lognormal fits."
        ),
        Table(f"The strength of stay {stay}, in one plane.", columns, rows),
        Chart(
            charts.crack_chart(analysis, display),
            f"The flaw in the worst wires of stay {stay}. At half the diameter they are broken.",
        ),
        View(
            "loaded",
            deformed,
            f"The trains where they are worst for stay {stay}. The bridge moves by up to {display(movement, 'm', 3)}, "
            f"drawn {warp:g} times larger. Members in compression take the colour of zero.",
        ),
    ]
    if effects:
        shifts = [
            (item.name, item.change, "" if item.index_change is None else signed(item.index_change)) for item in effects
        ]
        caption = (
            f"How each assumed input moves the index of any stay's failure by year {analysis.year}, to first order."
        )
        blocks.append(Table(caption, ("Assumed input", "Change", "Index"), shifts))
    return blocks


def _checks(analysis: Analysis, display: Display) -> Table:
    sampled, study = analysis.sampled, analysis.study
    rows = [
        ("Dead-load shape", f"the stays' ends lie within {display(study.bridge.shape_error, 'm', 2)} of the drawing"),
        ("Frame equilibrium", f"residual {analysis.loaded.residual:.0e} after {analysis.loaded.iterations} iterations"),
        ("Trains by influence lines", f"{analysis.train_error:.2%} off the nonlinear frame, in the least safe stay"),
        ("Redistribution", f"{analysis.shedding_error:.2%} off the nonlinear frame, with half of that stay lost"),
        (
            "Sampling",
            f"{study.samples:,} plain and {sampled.lives - study.samples:,} importance samples; indices up to 8 within "
            f"± {1.96 * sampled.errors(analysis.curve).max():.2f} at 95 %",
        ),
    ]
    if analysis.break_error is not None:
        rows.insert(4, ("A break", f"{analysis.break_error:.2%} off the nonlinear frame, with all of that stay lost"))
    if analysis.step_error is not None:
        rows.append(("Twice the time steps and groups of wires", f"the index moves by {analysis.step_error:+.2f}"))
    if cracks := analysis.cracks:
        rows.append(("K against depth", f"{len(cracks.runs)} solves in 3-D; off by {cracks.error:.2%} on others"))
    return Table("Each link of the chain, with its own measure of error.", ("Check", "Result"), rows)
