"""The study's stored numbers and tables. Those at the top are the governing opened panel's; `bridge` has its own."""

import re
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from spanlife.studies.main_cable.analysis.forecast import Forecast
from spanlife.studies.main_cable.analysis.plans import NOTHING, best
from spanlife.studies.main_cable.analysis.sensitivity import plan_of
from spanlife.studies.main_cable.analysis.steps import Analysis, Outlook
from spanlife.studies.main_cable.life.loads import FrameLayout
from spanlife.studies.main_cable.models import LOSS_FACTOR
from spanlife.studies.main_cable.report.answer import never_opened, threshold_years
from spanlife.studies.main_cable.report.fields import fields
from spanlife.studies.main_cable.report.opening import opening_values
from spanlife.studies.main_cable.report.pages import finding_rows, report
from spanlife.studies.main_cable.report.sheet import sector_stresses
from spanlife.study.base import Findings

MAP_ONLY = "map only"
UPDATED = "updated"
WHOLE = "both whole cables"


def _columns(forecast: Forecast) -> dict[str, Any]:
    columns: dict[str, Any] = {"years": forecast.years.astype(int)}
    for period, curve in (("annual", forecast.annual), ("cumulative", forecast.cumulative)):
        # A year that the cable is known to have survived has no chance of failure, and so no finite index.
        ahead = forecast.years > forecast.survived
        middle, low, high = np.where(ahead, [curve.index, *curve.interval], np.inf)
        columns |= {f"beta_{period}": middle, f"beta_{period}_low": low, f"beta_{period}_high": high}
        columns[f"pf_{period}"] = curve.probability * ahead
    bands = {"safety_factor": forecast.safety_factor, "broken_share": forecast.broken, "strength_lost": forecast.lost}
    for name, (low, middle, high) in bands.items():
        columns |= {name: middle, f"{name}_low": low, f"{name}_high": high}
    return columns


def _renamed(analysis: Analysis, name: str) -> str:
    """The governing panel's loss factor is plainly so called."""
    return LOSS_FACTOR if name == analysis.place.factors[0] else name


def _effects(analysis: Analysis, outlook: Outlook) -> dict[str, list[Any]]:
    variants = [variant for variant, _ in outlook.effects]
    return {
        "input": [variant.entry.name for variant in variants],
        "change": [variant.change for variant in variants],
        "year": [outlook.year if plan_of(variant) is None else analysis.deck.years for variant in variants],
        "index_change": [change for _, change in outlook.effects],
    }


def _bridge(analysis: Analysis) -> dict[str, Any]:
    bridge = analysis.bridge
    earliest, middle, latest = threshold_years(analysis)
    return _columns(bridge.main) | {
        "today": analysis.today,
        "first_year_below_target": analysis.plans[0].first_year_below_target,
        "first_year_below_threshold": middle,
        "first_year_below_threshold_low": earliest,
        "first_year_below_threshold_high": latest,
        "never_opened": never_opened(analysis),
        "best_plan": best(analysis.plans).plan,
        "forecasts": {name: _columns(item) for name, item in bridge.forecasts.items() if name != NOTHING},
        "variables": bridge.main.variables,
        "drivers": bridge.drivers,
        "measuring_gains": bridge.gains,
        "sensitivity": _effects(analysis, bridge),
    }


def _panel(analysis: Analysis) -> dict[str, Any]:
    record = analysis.deck.records[analysis.governing]
    load = analysis.place.load
    start = end = None
    if isinstance(analysis.layout, FrameLayout):
        panel = analysis.layout.bridge.panels[analysis.layout.index_at(record.position)]
        start = panel.start
        end = panel.end
    return {
        "name": record.name,
        "cable": record.cable,
        "start": start,
        "end": end,
        "wires": round(analysis.place.wires),
        "dead_stress": float(load.dead(1.0)),
        "working_stress": load.working(),
    }


def _forecasts(analysis: Analysis) -> dict[str, Forecast]:
    forecasts = {MAP_ONLY: analysis.map_only}
    if analysis.map_only is not analysis.panel.main:
        forecasts[UPDATED] = analysis.panel.main
    if analysis.deck.uninspected:
        forecasts[WHOLE] = analysis.bridge.main
    return forecasts | {name: item for name, item in analysis.panel.forecasts.items() if name != NOTHING}


def _is_updated(analysis: Analysis) -> bool:
    cables = analysis.cables
    is_any_used = any(item.key not in cables.verdicts.set_aside for item in cables.observations)
    return is_any_used or bool(cables.verdicts.imposed) or cables.survived >= 0


def findings(analysis: Analysis) -> Findings:
    target = analysis.deck.target
    panel = analysis.panel
    forecasts = _forecasts(analysis)
    sectors = sector_stresses(analysis)
    effects = _effects(analysis, panel)
    layout = analysis.layout
    values = _columns(panel.main) | {
        "first_year_below_target": panel.main.first_below(target),
        "bridge": _bridge(analysis),
        "main_forecast": UPDATED if _is_updated(analysis) else MAP_ONLY,
        "forecasts": {
            name: _columns(item)
            | {
                "first_year_below_target": item.first_below(target),
                "variables": {_renamed(analysis, variable): band for variable, band in item.variables.items()},
                "samples": item.samples,
            }
            for name, item in forecasts.items()
        },
        "panel": _panel(analysis),
        "panel_strengths": [
            {
                "name": item.record.name or "the inspected panel",
                "cable": item.record.cable,
                "year": item.grading.year,
                "working_force": item.force,
                "safety_factor": item.safety_factor,
            }
            | {model: getattr(item.sheet, model) for model in ("simplified", "brittle_wire", "limited_ductility")}
            for item in analysis.sheets
        ],
        "evidence": [
            {"finding": item.label, "measure": item.measure, "seen": item.seen, "expected": expected, "use": use}
            for item, expected, use in finding_rows(analysis)
        ],
        "sector_stresses": sectors,
        "plans": [asdict(row) for row in analysis.plans],
        "next_opening": opening_values(analysis),
        "tian_route": analysis.tian and dict(zip(("years", "beta"), analysis.tian, strict=True)),
        "measuring_gains": [replace(gain, variable=_renamed(analysis, gain.variable)) for gain in panel.gains],
        "drivers": {_renamed(analysis, name): share for name, share in panel.drivers.items()},
        "sensitivity": effects,
        "checks": {
            "crack_surface_error": analysis.crack_surface.error,
            "stress_surface_error": layout.surface.relative_error if isinstance(layout, FrameLayout) else 0.0,
            "threshold_error": analysis.place.ageing.growth.error,
            "contour_spread": analysis.front.spread,
            "evidence_agreement": analysis.reconciled.probability,
        },
    }
    tables = {_file_name("forecast", name): _columns(item) for name, item in forecasts.items()}
    tables |= {_file_name("bridge", name): _columns(item) for name, item in analysis.bridge.forecasts.items()}
    return Findings(
        values=values,
        report=report(analysis),
        tables=tables | {"sensitivity": effects, "sector-stresses": sectors},
        fields=fields(analysis),
    )


def _file_name(kind: str, name: str) -> str:
    return f"{kind}-" + re.sub(r"\W+", "-", name)
