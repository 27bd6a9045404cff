"""The words and the order of the wire report."""

import numpy as np
from scipy import special

from femcore.fields.drawing import Picture
from spanlife.report.blocks import Block, Chart, Part, Report, Table, View
from spanlife.report.numbers import Display, index_text, number
from spanlife.studies.wire import charts
from spanlife.studies.wire.analysis import STEP, Analysis
from spanlife.studies.wire.charts import duration

_CLOCK = (
    "Time runs from the moment that a sharp crack and hydrogen are both there. The years that corrosion takes to make "
    "the crack come before that, and belong to the main-cable study."
)
_LIMITS = (
    "The hydrogen model is calibrated to the threshold in the deck. No measured value for bridge wire is built in.",
    "Only the diffusivity and the critical depth are random. The load, the first crack and the threshold are certain.",
    "The crack keeps its shape and its plane. In drawn wire it may turn towards the axis.",
    "Hydrogen diffuses in a plane section through the deepest point, under the K field capped at 2.39 x yield. "
    "Once the cap covers the critical distance, a higher K no longer speeds the crack.",
    "Eq 4.3 has the cable fail only when every wire has broken, with no load passed on. A real cable fails sooner, "
    "so these are not its probabilities of failure.",
)


def report(analysis: Analysis) -> Report:
    study, display, crack = analysis.study, Display(analysis.study.units), analysis.crack
    figures = [
        (duration(crack.failure_time), "time to failure, at the medians"),
        (display(analysis.critical_depth, "m", 3), "median critical depth"),
        (display(crack.intensities[0], "Pa√m", 3), "K at the start"),
    ]
    if study.target_index is not None:
        below = analysis.life.time_below_target
        figures.append((duration(np.inf if below is None else below), f"index below {study.target_index:g}"))
    return Report(
        title=study.title,
        answer=_answer(analysis, display),
        figures=figures,
        notes=[note for note in (study.note, _CLOCK) if note],
        parts=[
            Part("Crack growth", _growth(analysis, display)),
            Part("Reliability of the wire and of the cable", _reliability(analysis, display)),
            Part("Stress intensity", _intensity(analysis, display)),
            Part("Hydrogen as the crack advances", _hydrogen(analysis, display)),
        ],
        checks=[_checks(analysis)],
        limits=_LIMITS,
    )


def _answer(analysis: Analysis, display: Display) -> str:
    study, crack = analysis.study, analysis.crack
    first, critical = display(study.initial_depth, "m", 3), display(analysis.critical_depth, "m", 3)
    if crack.outcome == "arrest":
        moved = f"stops at {display(crack.depths[-1], 'm', 3)}" if len(crack.depths) > 1 else "does not grow"
        return (
            f"The crack of {first} {moved}: its K of {display(crack.intensities[-1], 'Pa√m', 3)} is below the "
            f"threshold for this hydrogen content, and the critical depth is {critical}."
        )
    if len(crack.depths) == 1:
        return f"The wire breaks at once: its crack of {first} is past the critical depth of {critical}."
    when = f"after {duration(crack.failure_time)}" if crack.failure_time else "at once"
    return f"Hydrogen grows the crack from {first} to its critical depth of {critical}, and the wire breaks {when}."


def _growth(analysis: Analysis, display: Display) -> list[Block]:
    times = analysis.failure_times
    caption = "The crack's depth and the critical depth: medians, with 90 % bands."
    blocks: list[Block] = [Chart(charts.depth_chart(analysis, display), caption)]
    if (np.isfinite(times) & (times > 0)).any():
        caption = "Time to failure at the medians. The content is relative to that at which the threshold was measured."
        blocks.append(Chart(charts.failure_chart(analysis, display), caption))
    rows = [(display(stress, "Pa"), *map(duration, row)) for stress, row in zip(analysis.tensions, times, strict=True)]
    columns = ("Tension", *(f"Content {content:g}" for content in analysis.contents))
    blocks.append(Table("Time to failure; 'never' is a crack below its threshold.", columns, rows))
    if analysis.effects:
        moved = [
            (name, *("out of range" if time is None else duration(time) for time in pair))
            for name, pair in analysis.effects.items()
        ]
        caption = f"How much each assumed input moves the time to failure, now {duration(analysis.crack.failure_time)}."
        blocks.append(Table(caption, ("Assumed input", f"{STEP:.0%} lower", f"{STEP:.0%} higher"), moved))
    return blocks


def _probability(index: float) -> str:
    return f"{special.ndtr(-index):.2g}" if index < 8 else "< 1e-15"


def _reliability(analysis: Analysis, display: Display) -> list[Block]:
    life, (mean, deviation) = analysis.life, analysis.resistance.moments
    caption = (
        f"The index of having broken by each time. The critical depth has a mean of {display(mean, 'm', 3)} and a "
        f"coefficient of variation of {deviation / mean:.2f}. Eq 4.2 takes the crack's depth as normal; where the two "
        "curves part, trust the integration."
    )
    chosen = sorted(
        {0, *(int(np.abs(life.exact.clip(-9, 9) - level).argmin()) for level in (5, 4, 3, 2, 1, 0, -1, -2))}
    )
    unit, size = charts.life_unit(life)
    rows = [
        (
            number(life.times[row] / size, 3),
            index_text(life.exact[row]),
            "" if life.one_step is None else index_text(life.one_step[row]),
            _probability(life.exact[row]),
            *(_probability(index[row]) for pair in life.cables.values() for index in reversed(pair)),
        )
        for row in chosen
    ]
    names = [f"{count} wires, {kind}" for count in life.cables for kind in ("exact", "lower bound")]
    return [
        Chart(charts.index_chart(analysis), caption),
        Chart(
            charts.cable_chart(analysis),
            "The bounds of eq 4.3, for independent and for identical wires, around the exact value in between.",
        ),
        Table(
            "The wire's index, and the probability that all the wires of a cable have broken.",
            (f"Time ({unit})", "Index, exact", "Index, eq 4.2", "Upper bound", *names),
            rows,
        ),
    ]


def _intensity(analysis: Analysis, display: Display) -> list[Block]:
    study, depth = analysis.study, max(analysis.critical_depth, analysis.curves.factors.depths[0])
    name, size = display.unit("Pa", 1e9)
    picture = Picture(
        "von_mises_stress",
        f"von Mises stress ({name})",
        size,
        limits=(0, 3 * (study.tension + study.bending) / size),
        view=(-0.55, 0.3, -1),
        up=(0, 1, 0),
        focus=(study.diameter / 4, -0.05 * study.diameter, 0),
        height=1.5 * study.diameter,
    )
    caption = (
        "K at the deepest point. The plane model is Cho & Nowak's: a crack across a whole plate, which overstates a "
        "wire's K. The critical depth allows for yielding, so it lies a little short of where K meets the toughness."
    )
    return [
        Chart(charts.intensity_chart(analysis, display), caption),
        View("crack", picture, f"A quarter of the elastic wire, cracked to {display(depth, 'm', 3)}."),
    ]


def _hydrogen(analysis: Analysis, display: Display) -> list[Block]:
    series, reach = analysis.crack.fields, analysis.study.critical_distance
    last, blocks = len(series.fields) - 1, list[Block]()
    chosen = sorted({min(1, last), (last + 1) // 2, last})
    peak = max(float(series.fields[index].point_data["concentration"].max()) for index in chosen)
    for index in chosen:
        ends = series.fields[index].mesh.points[:, 0]
        tip = float(ends.min() + ends.max()) / 2
        picture = Picture(
            "concentration",
            "Hydrogen over the reference content",
            limits=(0, peak or 1),
            edges=False,
            focus=(tip, 3 * reach, 0),
            height=10 * reach,
            size=(1200, 640),
        )
        when = f"After {duration(series.times[index])}" if series.times[index] else "At the start"
        caption = f"{when}, at a depth of {display(tip, 'm', 3)}."
        if not blocks:
            caption += (
                f" The tip is in the middle of the lower edge and runs to the right; the view is about "
                f"{display(19 * reach, 'm', 2)} wide. The file fields/hydrogen.pvd plays the series."
            )
        blocks.append(View(f"hydrogen_{index:03d}", picture, caption))
    return blocks


def _checks(analysis: Analysis) -> Table:
    curves, crack = analysis.curves, analysis.crack

    def gap(routes: dict[str, np.ndarray]) -> float:
        values = np.array(list(routes.values()))
        return float((np.ptp(values, axis=0) / values.mean(axis=0)).max())

    rows = [
        ("K against depth", f"{len(curves.factors.depths)} solves in 3-D; off by {curves.error:.2%} on two others"),
        ("Contour integral", f"K differs by up to {curves.spread:.2%} between domains"),
        ("The three routes to K", f"within {gap(curves.wire):.1%} in the wire, {gap(curves.plate):.1%} in the plane"),
        ("Diffusion mesh", f"cells twice as large change the time to failure by {analysis.mesh_error:.1%}"),
        ("Hydrogen carried over", f"{len(crack.depths) - 1} changes of mesh; mass kept to {crack.mass_error:.0e}"),
    ]
    return Table("Each link of the chain, with its own measure of error.", ("Check", "Result"), rows)
