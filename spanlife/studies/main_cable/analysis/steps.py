"""The study's steps in order, from the finite-element runs to the forecasts and the plans."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from femcore.errors import AccuracyWarning
from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.surfaces.surface import ResponseSurface
from reliability.variables.distributions import median_of
from solvers.cable.ageing import AgeingCable
from solvers.fracture.wire import CrackFront, WireCrack
from solvers.frame.pose import Pose
from spanlife.studies.main_cable.analysis.cautions import about_conflict, about_inputs, about_spurts
from spanlife.studies.main_cable.analysis.forecast import Forecast, Sampling, forecast
from spanlife.studies.main_cable.analysis.opening import NextOpening, about_opening, next_opening
from spanlife.studies.main_cable.analysis.plans import NOTHING, PlanRow, plan_row, search_latest_start
from spanlife.studies.main_cable.analysis.reconcile import Reconciled, reconcile
from spanlife.studies.main_cable.analysis.sensitivity import (
    Focus,
    Gain,
    cable_variants,
    focus,
    index_changes,
    measuring_gains,
    plan_of,
)
from spanlife.studies.main_cable.analysis.sheets import PanelSheet, panel_sheets
from spanlife.studies.main_cable.analysis.tian import tian_indices
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.life.cables import Cables
from spanlife.studies.main_cable.life.lives import Lives
from spanlife.studies.main_cable.life.loads import FrameLayout, Layout
from spanlife.studies.main_cable.life.places import Place
from spanlife.studies.main_cable.models import Models
from spanlife.study.variants import Variant


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook:
    """The bridge, or one opened panel: its `forecasts` by plan, and what moves its index in one `year`.

    A plan's own inputs are judged in the last year instead.
    """

    forecasts: dict[str, Forecast]
    year: int
    drivers: dict[str, float]
    gains: list[Gain]
    effects: list[tuple[Variant[CableDeck], float | None]]

    @property
    def main(self) -> Forecast:
        return self.forecasts[NOTHING]


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """Everything computed.

    `panel` is the outlook of the opened panel numbered `governing`, and `map_only` its forecast from its first map
    and the history alone. `opened` holds the forecast of every opened panel.
    """

    deck: CableDeck
    reconciled: Reconciled
    layout: Layout
    bridge: Outlook
    governing: int
    panel: Outlook
    map_only: Forecast
    opened: list[Forecast]
    plans: list[PlanRow]
    opening: NextOpening
    sheets: list[PanelSheet]
    tian: tuple[Array, Array] | None
    crack_surface: ResponseSurface
    crack_depth: float
    front: CrackFront
    pose: Pose | None

    @property
    def cables(self) -> Cables:
        return self.reconciled.cables

    @property
    def place(self) -> Place:
        """The governing opened panel."""
        return self.cables.places.opened[self.governing]

    @property
    def today(self) -> int:
        return min(self.deck.today, self.deck.years)

    @property
    def is_already_below(self) -> bool:
        return self.bridge.main.is_below_already(self.deck.target, self.deck.today)

    @property
    def medians(self) -> Lives:
        """One life, with each variable at its median given the findings."""
        life = self.cables.life()
        medians = {name: band[1:2] for name, band in self.panel.main.variables.items()}
        return Lives({**life.lives(np.zeros((1, life.dim))).values, **medians})


def analyse(deck: CableDeck, batch: Batch, seed: int) -> Analysis:
    variants = cable_variants(deck) if deck.sensitivity else []
    models = Models([deck, *(item.study for item in variants if item.study)], batch)
    reconciled = reconcile(deck, models)
    cables = reconciled.cables
    conflicts = map(about_conflict, reconciled.conflicts)
    for message in (*conflicts, *about_spurts(deck, reconciled.spurts), *about_inputs(deck, models, cables)):
        _warn(message)

    sampling = Sampling(years=np.arange(deck.years + 1.0), seed=seed, precision=deck.precision, target=deck.target)
    bridge, opened, governing, map_only = _without_plans(deck, models, cables, sampling)
    subjects: dict[int | None, Forecast] = {None: bridge}
    if len(cables.places.all) > 1:
        subjects[governing] = opened[governing]
    forecasts = _with_plans(deck, cables, subjects, sampling, batch)
    outlooks = _outlooks(deck, models, cables, forecasts, variants, sampling)
    latest = _latest_starts(deck, cables, forecasts[None], sampling, batch) if deck.sensitivity else {}
    _check_forecasts(deck, forecasts[None])
    plans = [
        plan_row(deck, plan, item, latest.get(name))
        for plan, (name, item) in zip((None, *deck.plans), forecasts[None].items(), strict=True)
    ]
    opening = next_opening(deck, cables, bridge, plans, seed, batch)
    for message in about_opening(opening):
        _warn(message)

    place = cables.places.opened[governing]
    crack_depth = _running_depth(place.ageing)
    crack = WireCrack(diameter=deck.wire.diameter, depth=crack_depth, aspect=1, youngs_modulus=deck.wire.youngs_modulus)
    loading = {"crack": crack, "tension": place.ageing.stress, "bending": deck.wire.bending}
    tian = None
    if deck.tian_route:
        tian_years = np.arange(10.0, deck.years + 1, 10)
        (indices,) = batch.map(tian_indices, [{"place": place, "years": tian_years, "seed": seed}], "Tian's route")
        tian = (tian_years, indices)
    layout = models.layout(deck)
    return Analysis(
        deck=deck,
        reconciled=reconciled,
        layout=layout,
        bridge=outlooks[None],
        governing=governing,
        panel=outlooks.get(governing, outlooks[None]),
        map_only=map_only,
        opened=opened,
        plans=plans,
        opening=opening,
        sheets=panel_sheets(deck, cables),
        tian=tian,
        crack_surface=models.crack_surface,
        crack_depth=crack_depth,
        front=batch.map(_solved_crack, [loading], "Crack front")[0],
        pose=_usual_pose(layout) if isinstance(layout, FrameLayout) else None,
    )


def _without_plans(
    deck: CableDeck, models: Models, cables: Cables, sampling: Sampling
) -> tuple[Forecast, list[Forecast], int, Forecast]:
    """The bridge's forecast and each opened panel's; the panel that falls first; and its forecast from its map."""
    batch = models.batch
    count = len(cables.places.opened)
    has_findings = bool(cables.observations) or cables.survived >= 0

    def map_only_job(panel: int) -> dict[str, object]:
        return {"life": models.map_only(deck, panel), "sampling": sampling}

    # With one panel it is known which governs, so its two forecasts can run side by side.
    jobs = [{"life": cables.life(), "sampling": sampling}]
    if has_findings and count == 1:
        jobs.append(map_only_job(0))
    bridge, *map_only = batch.map(forecast, jobs, "Forecasts")
    opened = [bridge]
    if len(cables.places.all) > 1:
        jobs = [{"life": cables.life(panel), "sampling": sampling.after(bridge)} for panel in range(count)]
        opened = batch.map(forecast, jobs, "Opened panels")

    def urgency(panel: int) -> tuple[float, float]:
        first = opened[panel].falls_below(deck.target, deck.today)
        return math.inf if first is None else first, opened[panel].cumulative.index[-1]

    governing = min(range(count), key=urgency)
    if has_findings and count > 1:
        map_only = batch.map(forecast, [map_only_job(governing)], "The map alone")
    return bridge, opened, governing, map_only[0] if map_only else opened[governing]


def _with_plans(
    deck: CableDeck, cables: Cables, subjects: dict[int | None, Forecast], sampling: Sampling, batch: Batch
) -> dict[int | None, dict[str, Forecast]]:
    """For the bridge (None) and then the governing panel, the forecast of doing nothing and of each plan."""
    forecasts: dict[int | None, dict[str, Forecast]] = {}
    for panel, main in subjects.items():
        # The bridge under a plan fails only if it would without; the panel, only if the bridge does.
        earlier = [main if panel is None else forecasts[None][plan.name] for plan in deck.plans]
        jobs = [{"life": cables.life(panel, n), "sampling": sampling.after(item)} for n, item in enumerate(earlier)]
        found = batch.map(forecast, jobs, "Plans" if panel is None else "Plans, for the panel")
        forecasts[panel] = {NOTHING: main} | {plan.name: item for plan, item in zip(deck.plans, found, strict=True)}
    return forecasts


def _latest_starts(
    deck: CableDeck, cables: Cables, forecasts: dict[str, Forecast], sampling: Sampling, batch: Batch
) -> dict[str, int | None]:
    first = forecasts[NOTHING].falls_below(deck.target, deck.today)
    if first is None:
        return {}
    jobs = []
    for number, plan in enumerate(deck.plans):
        known = {}
        if plan.year % 1 == 0:
            index = forecasts[plan.name].curve(deck.target).index
            known[int(plan.year)] = float(index[int(plan.year) + 1 :].min()) - deck.target.index
        jobs.append(
            {
                "life": cables.life(plan=number),
                "as_planned": sampling.after(forecasts[plan.name]),
                "if_later": sampling.after(forecasts[NOTHING]),
                "window": (math.ceil(deck.present), first - 1),
                "known": known,
            }
        )
    starts = batch.map(search_latest_start, jobs, "Latest starts")
    return {plan.name: start for plan, start in zip(deck.plans, starts, strict=True)}


def _outlooks(
    deck: CableDeck,
    models: Models,
    cables: Cables,
    forecasts: dict[int | None, dict[str, Forecast]],
    variants: list[Variant[CableDeck]],
    sampling: Sampling,
) -> dict[int | None, Outlook]:
    """Each is judged in the year in which it falls below the target: today if that is past, and else the last."""
    varied = [(item, models.cables(item.study, cables.verdicts)) for item in variants if item.study]
    plans = dict.fromkeys([None, *(plan_of(item) for item, _ in varied if deck.plans)])
    jobs = {}
    for panel, by_plan in forecasts.items():
        first = by_plan[NOTHING].falls_below(deck.target, deck.today)
        for plan in plans:
            is_in_last_year = first is None or plan is not None
            jobs[panel, plan] = {
                "life": cables.life(panel, plan),
                "year": deck.years if is_in_last_year else min(max(first or 0, deck.today), deck.years),
                "sampling": sampling.after(by_plan[NOTHING if plan is None else deck.plans[plan].name]),
                "unused": sorted(cables.planned) if plan is None else [],
            }
    foci: dict[tuple[int | None, int | None], Focus] = dict(
        zip(jobs, models.batch.map(focus, list(jobs.values()), "Drivers"), strict=True)
    )
    lives = []
    for panel in forecasts:
        for item, changed in varied:
            plan = plan_of(item) if deck.plans else None
            lives.append((changed.life(panel, plan if changed.plans else None), foci[panel, plan]))
    changes = iter(index_changes(lives, models.batch))
    return {
        panel: Outlook(
            forecasts=by_plan,
            year=foci[panel, None].year,
            drivers=foci[panel, None].drivers,
            effects=[(item, next(changes) if item.study else None) for item in variants],
            gains=measuring_gains(foci[panel, None], by_plan[NOTHING], models.batch) if deck.sensitivity else [],
        )
        for panel, by_plan in forecasts.items()
    }


def _check_forecasts(deck: CableDeck, forecasts: dict[str, Forecast]) -> None:
    for name, item in forecasts.items():
        if not item.converged:
            _warn(f"The forecast of {name} did not reach the precision {deck.precision:g} in all years. See its bands.")
    if forecasts[NOTHING].safety_factor[1, min(deck.today, deck.years)] < 1:
        _warn(
            "By these inputs the cables could not carry their working force today. The model takes the neighbours of "
            "a panel to be as damaged as it is, and broken wires to carry nothing. Check the inputs, and act at once "
            "if they are right."
        )


def _running_depth(ageing: AgeingCable) -> float:
    """The depth at which a crack reaches the reference threshold under dead load, within the solved range."""
    intensities = ageing.factors.intensity(ageing.stress, ageing.wire.bending)
    depth = np.interp(ageing.growth.threshold(1.0), intensities, ageing.factors.depths)
    return float(np.clip(depth / ageing.wire.diameter, 0.05, 0.5) * ageing.wire.diameter)


def _solved_crack(crack: WireCrack, tension: float, bending: float) -> CrackFront:
    return crack.solve(tension=tension, bending=bending)


def _usual_pose(layout: FrameLayout) -> Pose:
    loads = layout.loads
    return layout.bridge.solve(
        traffic=median_of(loads.traffic), wind=median_of(loads.wind), temperature=-median_of(loads.cooling)
    )


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=3)
