"""The study's numbers, tables and fields."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from femcore.fields.field import FieldSeries
from reliability.fitting.fragility import Fragility, HazardCurve
from solvers.pier.response import DAMAGE_STATES
from spanlife.studies.pier.analysis import Analysis
from spanlife.studies.pier.cases import METHODS, Case
from spanlife.studies.pier.report import report
from spanlife.study.base import Findings

_OUTCOMES = np.array(["stood", "collapsed", "solver failure"])
_CURVE = ("median", "median_low", "median_high", "dispersion", "annual_rate", "annual_rate_low", "annual_rate_high")


def _curve(curve: Fragility | None, hazard: HazardCurve | None) -> dict[str, float | None]:
    values: list[float] = []
    if curve:
        values += [curve.median, *curve.median_interval(), curve.dispersion]
    if curve and hazard:
        values += [curve.annual_rate(hazard), *curve.annual_rate_interval(hazard)]
    return dict.fromkeys(_CURVE) | dict(zip(_CURVE, values, strict=False))


def _case(case: Case, hazard: HazardCurve | None) -> dict[str, Any]:
    cloud, states = case.curves.get((DAMAGE_STATES[0], "cloud")), {}
    for state in DAMAGE_STATES:
        logs = np.log(case.capacities(state))
        states[state] = {
            "drift": np.exp(logs.mean()) if len(logs) else None,
            "drift_dispersion": logs.std(ddof=1) if len(logs) > 1 else None,
            **{method: _curve(case.curves.get((state, method)), hazard) for method in METHODS},
        }
    return {
        "case": case.name,
        "year": case.year,
        "runs": len(case.runs),
        "collapses": case.collapses,
        "solver_failures": case.solver_failures,
        "demand_model": asdict(cloud.demand) if cloud and cloud.demand else None,
        "states": states,
    }


def _runs(case: Case) -> dict[str, Any]:
    count = len(case.runs)
    return {
        "case": [case.name] * count,
        "year": [case.year] * count,
        "sample": np.arange(count),
        "intensity": case.intensity,
        "outcome": _OUTCOMES[case.runs["outcome"]],
        **{name: case.runs[name] for name in ("drift", "strength", "hinge_height", "section_loss")},
        **{f"drift_{state}": column for state, column in zip(DAMAGE_STATES, case.runs["capacity"].T, strict=True)},
    }


def findings(analysis: Analysis) -> Findings:
    study, draws, main = analysis.study, analysis.draws, analysis.compared[-1]
    cases = [_case(case, study.hazard) for case in analysis.cases.values()]
    curves = [
        {"case": case["case"], "year": case["year"], "state": state, "method": method, **values[method]}
        for case in cases
        for state, values in case["states"].items()
        for method in METHODS
    ]
    runs = [_runs(case) for case in analysis.cases.values()]
    effects = {
        "input": [effect.name for effect in analysis.effects],
        "change": [effect.change for effect in analysis.effects],
        **{state: [effect.shifts[i] for effect in analysis.effects] for i, state in enumerate(DAMAGE_STATES)},
    }
    values = {
        "year": study.year,
        "main_case": main.name,
        "period": study.pier.period,
        "states": next(row["states"] for row in cases if (row["case"], row["year"]) == (main.name, main.year)),
        "cases": cases,
        "time_histories": sum(case["runs"] for case in cases),
        "collapses": sum(case["collapses"] for case in cases),
        "solver_failures": sum(case["solver_failures"] for case in cases),
        "pit_update": [
            {
                "zone": study.chlorides.zones[zone.number].zone,
                "pits": zone.pits,
                "uniform_loss": zone.typical,
                **zone.predictive.posterior.mean,
                "r_hat": zone.predictive.posterior.largest_r_hat,
            }
            for zone in (draws.update.zones if draws.update else ())
        ],
        "sensitivity": effects,
    }
    tables: dict[str, Any] = {
        "fragility": {name: [row[name] for row in curves] for name in curves[0]},
        "runs": {name: np.concatenate([part[name] for part in runs]) for name in runs[0]},
        "sensitivity": effects,
    }
    typical = int(np.argsort(main.runs["section_loss"])[len(main.runs) // 2])
    lives, years = draws.lives_of(main.name), sorted({float(case.year) for case in analysis.cases.values()})
    piers = {year: replace(study.pier, loss=lives.loss(typical, year)) for year in years}
    cages = {year: pier.cage() for year, pier in piers.items()}
    fields: dict[str, Any] = {"cage": cages[study.year]}
    fields["cage-by-year"] = FieldSeries(years, list(cages.values()), time_unit="years")
    return Findings(values=values, report=report(analysis, piers[study.year]), tables=tables, fields=fields)
