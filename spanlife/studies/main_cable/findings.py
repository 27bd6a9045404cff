"""The study's numbers, tables and fields."""

import re
from typing import Any

import numpy as np

from femcore.fields.field import Field, FieldSeries
from femcore.mesh.mesh import Mesh
from spanlife.studies.main_cable.advice import plan_rows
from spanlife.studies.main_cable.analysis import Analysis
from spanlife.studies.main_cable.forecast import Forecast
from spanlife.studies.main_cable.report import report
from spanlife.studies.main_cable.sensitivity import subject
from spanlife.studies.main_cable.sheet import sector_stresses
from spanlife.study.base import Findings, Target


def _columns(forecast: Forecast) -> dict[str, Any]:
    columns: dict[str, Any] = {"years": forecast.years.astype(int)}
    for period, curve in (("annual", forecast.annual), ("cumulative", forecast.cumulative)):
        # A year that the cable is known to have survived has no chance of failure, and so no finite index.
        ahead = forecast.years > forecast.survived
        middle, low, high = np.where(ahead, [curve.index, *curve.interval], np.inf)
        columns |= {f"beta_{period}": middle, f"beta_{period}_low": low, f"beta_{period}_high": high}
        columns[f"pf_{period}"] = curve.probability * ahead
    for name, (low, middle, high) in (("safety_factor", forecast.safety_factor), ("broken_share", forecast.broken)):
        columns |= {name: middle, f"{name}_low": low, f"{name}_high": high}
    return columns


def _values(forecast: Forecast, target: Target) -> dict[str, Any]:
    return _columns(forecast) | {"first_year_below_target": forecast.first_below(target)}


def _section(analysis: Analysis) -> FieldSeries:
    """The map's cells with their mean diameter loss, every ten years, at the medians of the main forecast."""
    life, study = analysis.life, analysis.study
    stages = np.array(study.panels[life.series[0]].map.stages)
    (sectors, rings), edges = stages.shape, study.wire.band_edges
    steps = max(48 // sectors, 1)  # quadrilaterals along the arc of each cell
    radius = np.sqrt(life.panel.wires * study.wire.area / np.pi)
    angles, radii = (
        2 * np.pi * (np.arange(sectors * steps + 1) / steps - 0.5) / sectors,
        np.linspace(radius, 0, rings + 1),
    )
    points = np.stack([np.outer(np.sin(angles), radii), np.outer(np.cos(angles), radii)], axis=-1).reshape(-1, 2)
    corners = np.arange(len(points)).reshape(len(angles), -1)[:-1, :-1].reshape(-1, 1)
    mesh = Mesh(points, {"quad": corners + np.array([0, 1, rings + 2, rings + 1])})
    mapped = np.interp(np.repeat(stages, steps, axis=0).ravel(), [1, 2, 3, 4], (edges[1:] + edges[:-1]) / 2)
    years = sorted({*range(0, study.years, 10), study.years})
    scales = life.panel.cable.loss_scale(analysis.median_properties, np.array([years], dtype=float))[0]
    return FieldSeries(years, [Field(mesh, {}, {"diameter_loss": scale * mapped}) for scale in scales], "years")


def findings(analysis: Analysis) -> Findings:
    study, load = analysis.study, analysis.life.panel.load
    panel = study.bridge.panels[load.index]
    sectors = sector_stresses(analysis)
    effects = {
        "input": [variant.entry.name for variant, _ in analysis.effects],
        "change": [variant.change for variant, _ in analysis.effects],
        "year": [
            study.years if subject(variant)[:1] == ("plans",) else analysis.year for variant, _ in analysis.effects
        ],
        "index_change": [effect for _, effect in analysis.effects],
    }
    values = _values(analysis.answer, study.target) | {
        "main_forecast": analysis.main,
        "forecasts": {
            name: _values(item, study.target) | {"variables": item.variables, "samples": item.samples}
            for name, item in analysis.forecasts.items()
        },
        "panel": {
            "name": study.panels[analysis.life.series[0]].name,
            "start": panel.start,
            "end": panel.end,
            "wires": round(analysis.life.panel.wires),
            "dead_stress": float(load.dead(1.0)),
            "working_stress": load.working,
        },
        "panel_strengths": [
            {"name": item.name, "working_force": item.force, "safety_factor": item.safety_factor}
            | {model: getattr(item.sheet, model) for model in ("simplified", "brittle_wire", "limited_ductility")}
            for item in analysis.sheets
        ],
        "sector_stresses": sectors,
        "plans": plan_rows(analysis),
        "tian_route": analysis.tian and dict(zip(("years", "beta"), analysis.tian, strict=True)),
        "measuring_gains": analysis.gains,
        "drivers": analysis.drivers,
        "sensitivity": effects,
        "checks": {
            "crack_surface_error": analysis.crack_surface.error,
            "stress_surface_error": analysis.stress_surface.relative_error,
            "threshold_error": analysis.growth.error,
            "contour_spread": analysis.front.spread,
            "evidence_agreement": analysis.agreement,
        },
    }
    tables = {"forecast-" + re.sub(r"\W+", "-", name): _columns(item) for name, item in analysis.forecasts.items()}
    fields: dict[str, Field | FieldSeries] = {
        "bridge": analysis.pose.field,
        "section": _section(analysis),
        "crack": analysis.front.state.field,
        "hydrogen": analysis.growth.history.field(),
    }
    return Findings(
        values=values,
        report=report(analysis),
        tables=tables | {"sensitivity": effects, "sector-stresses": sectors},
        fields=fields,
    )
