"""The words and the order of the girder report."""

from collections.abc import Mapping

import numpy as np

from femcore.fields.drawing import Picture
from femcore.fields.field import Field
from reliability.variables.distributions import median_of
from spanlife import units
from spanlife.report.blocks import Block, Chart, Part, Report, Table, View
from spanlife.report.numbers import Display, index_text, number, signed, warp_for
from spanlife.studies.girder import charts
from spanlife.studies.girder.analysis import Analysis
from spanlife.studies.girder.forecast import LEAST_COVERED
from spanlife.studies.girder.repairs import foreseen_stress
from spanlife.studies.girder.stresses import CABLE, CHECKS
from spanlife.studies.girder.wire import CrackedWire

_NOTABLE = 0.2  # of an index
_NAMES = (CABLE, *CHECKS)
_HEADINGS = tuple(name[0].upper() + name[1:] for name in _NAMES)
_LIMITS = (
    "An index holds for its step under the deck's loads. It is neither annual nor cumulative, and no step has a date.",
    "Broken wires are lost along the whole of both cables. Breaks in a few panels would stress the wires there as "
    "much, but the girder far less: a sound girder does not prove a sound cable.",
    "The girder stays elastic, and is checked at three places only. Yield, buckling and fatigue are left out, and so "
    "is the stress from dead load between hangers or locked in during erection.",
    "The cracked wire is a single one. Unless wire_strength allows for cracks, the cable's index does not.",
    "New wires are taken to share the load fully with the old. A cut in girder stress leaves the girder's stiffness as "
    "it is; added steel stiffens it, and then relieves it by less.",
)


def _percent(share: float | None, missing: str = "none") -> str:
    return missing if share is None else f"{number(round(100 * share, 1), 3)}\N{NO-BREAK SPACE}%"


def _about(share: float | None) -> str:
    return _percent(None if share is None else round(share, 2))


def _indices(indices: Mapping[str, float]) -> list[str]:
    return [index_text(indices[name]) for name in _NAMES]


def report(analysis: Analysis, fields: Mapping[str, Field]) -> Report:
    study, display = analysis.study, Display(analysis.study.units)
    figures = [
        (
            _about(analysis.crossing(*checks)),
            f"of the wires broken brings the {name} to an index of {study.target_index:g}",
        )
        for name, checks in (("girder", CHECKS), ("cable", (CABLE,)))
        if analysis.crossing(*checks) is not None
    ]
    figures.append((_percent(analysis.collapse_share), "first step with collapse"))
    parts, checks_made = [Part("Step by step", _steps(analysis, display))], []
    if analysis.wire:
        parts.append(Part("A cracked wire", _wire(analysis, analysis.wire, display)))
        parts.append(Part("Forecast", _forecast(analysis)))
        parts.append(Part("Cable and girder together", _network(analysis, display)))
        parts.append(Part("Repairs", _repairs(analysis, display)))
        parts.append(Part("What the assumed inputs do", _effects(analysis)))
        parts.append(Part("The finite-element fields", _views(analysis, fields, display)))
        checks_made.append(_checks(analysis, analysis.wire, display))
    return Report(
        title=study.title,
        answer=_answer(analysis),
        figures=figures,
        notes=[note for note in (study.note, _cracks_run(analysis, display)) if note],
        parts=[part for part in parts if part.blocks],
        checks=checks_made,
        limits=_LIMITS,
    )


def _answer(analysis: Analysis) -> str:
    study, first = analysis.study, analysis.first_below(*CHECKS)
    if not analysis.steps:
        return f"The bridge collapses with no wire broken: {analysis.collapse}."
    target, wires = f"the target of {study.target_index:g}", f"of the {study.wires:,} wires broken"
    if first is None:
        course = f"stays above {target} with up to {_percent(analysis.shares[-1])} {wires}"
    elif first == 0:
        course = f"is below {target} with no wire broken, by {analysis.governing(first)}"
    else:
        course = f"falls to {target} with about {_about(analysis.crossing(*CHECKS))} {wires}"
        course += f", by {analysis.governing(first)}"
    if (cable := analysis.crossing(CABLE)) is not None:
        course += f"; the cable's is below it from {'about ' * (cable > 0)}{_about(cable)}"
    if analysis.collapse:
        between = f"{_percent(analysis.shares[-1])} and {_percent(analysis.collapse_share)}"
        course += f"; the bridge collapses between {between}, where {analysis.collapse}"
    return f"The girder's reliability index {course}."


def _cracks_run(analysis: Analysis, display: Display) -> str:
    if analysis.wire is None or not (runs := np.isfinite(analysis.wire.seconds)).any():
        return ""
    return (
        f"With {_percent(analysis.shares[runs.argmax()])} broken or more, every wire with a crack "
        f"{display(analysis.study.crack_depth, 'm', 3)} deep breaks too. If many have one, the cable passes through "
        "the later steps by itself, and its index there is too high."
    )


def _steps(analysis: Analysis, display: Display) -> list[Block]:
    study, (unit, size) = analysis.study, display.unit("Pa", 1e8)
    lost = [["collapse"] * len(_NAMES)] * (len(study.broken_shares) - len(analysis.steps))

    def table(caption: str, cells: list[list[str]]) -> Table:
        rows = zip(study.broken_shares, cells + lost, strict=True)
        return Table(caption, ("Broken", *_HEADINGS), [(_percent(share), *row) for share, row in rows])

    indices = table("Reliability indices.", [_indices(found) for found in analysis.indices])
    if not analysis.steps:
        return [indices]
    stresses = [[number(step.usual[name] / size, 3) for name in _NAMES] for step in analysis.steps]
    limits = f"{display(study.allowable_tension, 'Pa', 3)} in tension and {display(study.allowable_shear, 'Pa', 3)}"
    return [
        Chart(
            charts.index_chart(analysis),
            "L/4 and L/2 of the main span are under load case 1; its end is under case 2, which has no traffic.",
        ),
        indices,
        Chart(charts.stress_chart(analysis), f"The girder's stresses against {limits} in shear."),
        table(f"Stresses in {unit} with median areas; the cable's is that in its unbroken wires.", stresses),
    ]


def _wire(analysis: Analysis, wire: CrackedWire, display: Display) -> list[Block]:
    def duration(seconds: float) -> str:
        if not 0 < seconds < np.inf:
            return "does not grow" if seconds else "at once"
        name, size = ("days", units.day) if seconds > 2 * units.day else ("hours", units.hour)
        return f"{number(seconds / size, 3)} {name}"

    rows = [
        (
            _percent(step.share),
            f"{round(analysis.study.wires * (1 - step.share)):,}",
            display(step.usual[CABLE], "Pa", 3),
            display(intensity, "Pa√m", 3),
            display(depth, "m", 3) if np.isfinite(depth) else f"> {display(wire.depths[-1], 'm', 3)}",
            duration(seconds),
        )
        for step, intensity, depth, seconds in zip(
            analysis.steps, wire.intensity, wire.critical_depth, wire.seconds, strict=True
        )
    ]
    depth, diameter = (display(size, "m", 3) for size in (analysis.study.crack_depth, analysis.study.wire_diameter))
    return [
        Chart(charts.wire_chart(analysis, wire, display), "K of a semicircular crack, from solves in 3-D."),
        Table(
            f"A crack {depth} deep in a wire of {diameter}, held at each step's largest stress. Hydrogen grows it once "
            "K passes the threshold.",
            ("Broken", "Wires left", "Stress", "K", "Depth at the toughness", "Time to break"),
            rows,
        ),
    ]


def _forecast(analysis: Analysis) -> list[Block]:
    known = analysis.study.known_steps
    if not analysis.forecasts:
        return [f"There is no forecast: it needs more than {known} steps that stand, and two finite indices in all."]
    rows = [
        (model, f"{item.miss:.2f}", f"{item.excess:.2f}", _about(item.covered), _about(item.covered_by_fit))
        for model, item in analysis.forecasts.items()
    ]
    model, best = min(analysis.forecasts.items(), key=lambda pair: pair[1].miss)
    verdict = f"The {model} model foretells the later steps best, and its band holds {_about(best.covered)} of them."
    if best.excess > _NOTABLE:
        verdict += f" Its middle line overrates an index by up to {best.excess:.1f}."
    if best.covered < LEAST_COVERED:
        verdict += " The band is too narrow: decide from the computed indices."
    elif best.excess > _NOTABLE:
        verdict += " Decide from the computed indices, or else from the band's lower edge."
    return [
        verdict,
        Chart(
            charts.forecast_chart(analysis),
            f"Hierarchical regression on the steps up to {_percent(analysis.shares[known - 1])}, with 95 % bands. "
            "Later on, the bands also allow for other shapes of curve that fit those steps. "
            "Indices above 8 are drawn for their trend only.",
        ),
        Table(
            "Each model against the computed indices that were held back.",
            (
                "Model",
                "Root mean square error",
                "Largest overrating",
                "Inside the 95 % band",
                "Without other shapes",
            ),
            rows,
        ),
    ]


def _network(analysis: Analysis, display: Display) -> list[Block]:
    if analysis.network is None:
        return []
    (stress, after), at = analysis.reading, analysis.critical
    pooled = analysis.forecasts["quadratic"].with_cable if analysis.forecasts else {}

    def along(check: str) -> str:
        curves = np.array([analysis.curve(CABLE), analysis.curve(check)])
        return f"{np.corrcoef(curves)[0, 1]:.2f}" if np.isfinite(curves).all() and np.ptp(curves, axis=1).all() else ""

    rows = [
        (check, along(check), f"{values[at]:.2f}", f"{pooled[check]:.2f}" if check in pooled else "")
        for check, values in analysis.correlations.items()
    ]
    return [
        Chart(
            charts.correlation_chart(analysis),
            f"The belief network, with each step's true share known to ± {_percent(analysis.study.share_scatter)} of "
            "the wires. A response near 1 or -1 tells most about the cable.",
        ),
        Table(
            "Correlation of the local index, the cable's, with the global ones. The last column is eq 11 of Cho et al. "
            "on the quadratic forecast; it is near 0 when each curve is fixed by its own points.",
            ("Girder check", "From step to step", f"Within the step of {_percent(analysis.shares[at])}", "Forecast"),
            rows,
        ),
        Chart(
            charts.reading_chart(analysis, analysis.network, after),
            f"From girder back to cable: what a reading of {display(stress, 'Pa', 3)} for {analysis.governing(at)} at "
            f"the step of {_percent(analysis.shares[at])}, high by one chance in ten, would say. "
            "Medians and 90 % bands.",
        ),
    ]


def _repairs(analysis: Analysis, display: Display) -> list[Block]:
    if analysis.network is None:
        return []
    at, error = analysis.repaired, median_of(analysis.study.model_error)
    share, check = analysis.steps[at].share, analysis.governing(at)
    indices, restored = [("None", *_indices(analysis.indices[at]))], []
    for item in analysis.restorations:
        name = f"Cable to index {item.wanted:g}" + ("" if item.reached else ": out of reach")
        foreseen = foreseen_stress(analysis.network, share, check, item.step.share)
        indices.append((name, *_indices(item.indices)))
        stresses = display(error * item.step.usual[check], "Pa", 3), display(foreseen, "Pa", 3) if foreseen else ""
        restored.append((name, f"{item.wires:,}", _percent(item.step.share), *stresses))
    indices += [(f"Stress cut by {_percent(item.cut)}", *_indices(item.indices)) for item in analysis.reliefs[1:]]
    relieved = [
        (
            _percent(item.cut),
            _percent(item.damage),
            f"{item.correlation:.2f}",
            _percent(item.damage_if_measured, "never seen"),
        )
        for item in analysis.reliefs
    ]
    tables = [
        Table(f"Indices after each repair, made with {_percent(share)} broken.", ("Repair", *_HEADINGS), indices),
        Table(
            f"Restoring the cable, and the {check} that follows: by the frame, and by intervening on the network.",
            ("Repair", "New wires in each cable", "Still broken", "Frame", "Network"),
            restored,
        ),
        Table(
            f"Cutting the girder's stress changes neither the network's belief about the cable nor its correlation "
            f"with {check}. Measuring the same lower stress would change the belief.",
            ("Cut", "Mean share broken", "Correlation", "Mean share, had it been measured"),
            relieved,
        ),
    ]
    return [table for table in tables if table.rows]


def _effects(analysis: Analysis) -> list[Block]:
    def shift(value: float | None) -> str:
        return "" if value is None else signed(value)

    effects = sorted(analysis.effects, key=lambda item: -max(abs(item.girder or 0), abs(item.cable or 0)))
    rows = [(item.name, item.change, shift(item.girder), shift(item.cable)) for item in effects]
    caption = (
        f"The change in the indices with {_percent(analysis.shares[analysis.critical])} broken. The inputs of the "
        "crack and of the belief network move neither."
    )
    columns = ("Assumed input", "Change", f"Girder, {analysis.governing(analysis.critical)}", "Cable")
    return [Table(caption, columns, rows)] if rows else []


def _views(analysis: Analysis, fields: Mapping[str, Field], display: Display) -> list[Block]:
    views: list[Block] = []
    for case, (name, field) in enumerate(fields.items(), 1):
        length, movement = np.ptp(field.mesh.points[:, 0]), float(field.point_data["movement"].max())
        warp, (unit, size) = warp_for(0.03 * length, movement), display.unit("m", 1)
        frame = {"view": (-0.25, -1, 0.3), "height": 0.36 * length, "size": (1400, 480)}
        picture = Picture("movement", f"Movement ({unit})", size, warp=warp, **frame)
        caption = (
            f"Load case {case} with {_percent(analysis.shares[analysis.critical])} broken. The bridge moves by up to "
            f"{display(movement, 'm', 3)}, drawn {warp:g} times larger; grey is the drawn shape."
        )
        views.append(View(name, picture, caption))
    return views


def _checks(analysis: Analysis, wire: CrackedWire, display: Display) -> Table:
    surface = max((step.surface for step in analysis.steps), key=lambda item: item.error)
    rows = [
        (
            "Stresses against the three areas",
            f"Bucher-Bourgund on {len(surface.runs)} runs a step; off by {display(surface.error, 'Pa', 2)} at most on "
            f"{surface.held_out} others",
        ),
        *(
            (f"Index of {item.check} at {_percent(item.share)}", f"{item.index:.2f}; {item.other:.2f} by {item.route}")
            for item in analysis.confirmations
        ),
        (
            "K against depth",
            f"{len(wire.surface.runs)} solves in 3-D; off by {wire.surface.error:.2%} at most on others",
        ),
        ("Hydrogen threshold", f"off by {wire.growth.error:.2%} on a run left out"),
    ]
    rows += [
        (f"Forecast, {model}", f"R-hat {item.fit.largest_r_hat:.3f}, effective size {item.fit.least_ess:,.0f}")
        for model, item in analysis.forecasts.items()
    ]
    return Table("Each link, with its own measure of error.", ("Check", "Result"), rows)
