"""The study's numbers, tables and fields."""

from dataclasses import asdict
from typing import Any

import numpy as np

from femcore.fields.field import Field, FieldSeries
from femcore.inputs import Array
from femcore.mesh.mesh import Mesh
from reliability.lifetime.estimator import LARGEST_SHOWN
from solvers.stays.kernels import REACH
from spanlife.studies.stay_cables.analysis import ANY, SPREADING, Analysis, Effect
from spanlife.studies.stay_cables.report import report
from spanlife.study.base import Findings


def _estimate(index: Array) -> Array:
    """Past the reach of the loads' table there is no estimate."""
    return np.where(index > REACH, np.nan, index)


def _coloured(analysis: Analysis) -> FieldSeries:
    """The bridge with each stay's index, year by year. Other members have none."""
    bridge, frame = analysis.study.bridge, analysis.study.bridge.frame
    values, mesh = (
        np.full((len(analysis.index), len(frame.members)), np.nan),
        Mesh(frame._points, {"line": frame._ends}),
    )
    values[:, bridge._rows(frame)] = np.minimum(analysis.index[:, None, :ANY], LARGEST_SHOWN)
    return FieldSeries(range(len(values)), [Field(mesh, {}, {"index": year}) for year in values], time_unit="years")


def findings(analysis: Analysis, effects: list[Effect]) -> Findings:
    study, sampled, areas = analysis.study, analysis.sampled, analysis.study.bridge.stay_areas
    years, stays = np.arange(study.years + 1), np.arange(1, len(areas) + 1)
    by_stay: dict[str, Array] = {}
    system: dict[str, Any] = {"years": years}
    for period, curve in (("annual", sampled.annual), ("cumulative", sampled.cumulative)):
        low, high = curve.interval
        for name, index in (
            (f"beta_{period}", curve.index),
            (f"beta_{period}_low", low),
            (f"beta_{period}_high", high),
        ):
            index = np.where(curve.index > REACH, np.nan, _estimate(index))
            by_stay[name] = index[:, :ANY].T
            system |= {f"any_stay_{name}": index[:, ANY], f"spreading_{name}": index[:, SPREADING]}
    by_stay["strength_mean"] = np.array([year.mean(axis=0, dtype=float) * areas for year in sampled.strengths]).T
    by_stay["strength_sd"] = np.array([year.std(axis=0, dtype=float) * areas for year in sampled.strengths]).T
    dead, train, relief, wind = analysis.forces.stresses * areas
    listed = {"stay": stays, "x": study.bridge.stays.positions, "area": areas, "dead_force": dead}
    listed |= {"train_force": train, "train_relief": relief, "wind_force": wind}
    listed["first_year_below_target"] = analysis.firsts[:ANY]
    fits = [analysis.fit(year, analysis.worst) for year in range(len(years))]
    fitted = {name: [fit and getattr(fit, name) for fit in fits] for name in ("median", "sigma", "distance")}
    schedule = {name: [getattr(item, name) for item in analysis.schedule] for name in ("year", "stay", "age")}
    sensitivity = {name: [asdict(effect)[name] for effect in effects] for name in ("name", "change", "index_change")}
    values = {
        "years": years,
        "first_year_below_target": analysis.first,
        "least_safe_stay": analysis.worst + 1,
        "stays": listed,
        **by_stay,
        "system": system,
        "lognormal_fit": fitted,
        "replacements": schedule,
        "sensitivity": sensitivity,
        "checks": {
            "lives": sampled.lives,
            "shape_error": study.bridge.shape_error,
            "train_error": analysis.train_error,
            "shedding_error": analysis.shedding_error,
            "break_error": analysis.break_error,
            "step_error": analysis.step_error,
        },
    }
    long = {"stay": np.repeat(stays, len(years)), "year": np.tile(years, len(stays))}
    tables = {
        "stays": listed,
        "indices": long | {name: column.ravel() for name, column in by_stay.items()},
        "system": system,
        "replacements": schedule,
        "sensitivity": sensitivity,
    }
    fields: dict[str, Field | FieldSeries] = {"index": _coloured(analysis), "loaded": analysis.loaded.field}
    return Findings(values=values, report=report(analysis, effects), tables=tables, fields=fields)
