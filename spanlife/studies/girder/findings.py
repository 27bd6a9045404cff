"""The study's numbers, tables and fields."""

from dataclasses import asdict
from typing import Any

import numpy as np

from spanlife.studies.girder.analysis import Analysis
from spanlife.studies.girder.network import DAMAGE
from spanlife.studies.girder.report import report
from spanlife.studies.girder.stresses import CABLE, CHECKS, LoadedBridge
from spanlife.study.base import Findings


def findings(analysis: Analysis) -> Findings:
    study, names = analysis.study, (CABLE, *CHECKS)
    lost = [None] * (len(study.broken_shares) - len(analysis.steps))

    steps = {
        "broken_shares": study.broken_shares,
        "broken_wires": [round(share * study.wires) for share in study.broken_shares],
        "collapsed": [False] * len(analysis.steps) + [True] * len(lost),
    }
    stresses = {name: [step.usual[name] for step in analysis.steps] + lost for name in names}
    indices = {name: [*analysis.curve(name), *lost] for name in names}
    values: dict[str, Any] = steps | {
        "stress": stresses,
        "beta": indices,
        "collapse_share": analysis.collapse_share,
        "collapse_cause": analysis.collapse,
        "girder_target_share": analysis.crossing(*CHECKS),
        "cable_target_share": analysis.crossing(CABLE),
        "sensitivity": [asdict(effect) for effect in analysis.effects],
        "confirmations": [asdict(item) for item in analysis.confirmations],
    }
    table: dict[str, Any] = steps | {f"stress, {name}": stresses[name] for name in names}
    tables = {"steps": table | {f"beta, {name}": indices[name] for name in names}}
    fields = {}
    if wire := analysis.wire:
        columns = {"k1": wire.intensity, "critical_depth": wire.critical_depth, "seconds_to_break": wire.seconds}
        values["wire"] = {name: [*column, *lost] for name, column in columns.items()}
        tables["wire"] = {"broken_shares": study.broken_shares, **values["wire"]}
        share = analysis.steps[analysis.critical].share
        fields = {f"case-{case}": LoadedBridge.of(study).pose(case, share).field for case in (1, 2)}
    values["forecast"] = _forecast(analysis)
    if analysis.forecasts:
        tables["forecast"] = {"broken_shares": analysis.shares} | {
            f"{model}, {check}, {name}": column
            for model, forecast in values["forecast"].items()
            for name in ("mean", "low", "high")
            for check, column in forecast[name].items()
        }
    return Findings(values=values | _inverse(analysis), report=report(analysis, fields), tables=tables, fields=fields)


def _forecast(analysis: Analysis) -> dict[str, Any]:
    found = {}
    for model, forecast in analysis.forecasts.items():
        groups, (low, high) = forecast.prediction.groups, forecast.band
        bands = {"mean": forecast.prediction.mean, "low": low, "high": high}
        found[model] = {name: dict(zip(groups, rows, strict=True)) for name, rows in bands.items()} | {
            "miss": forecast.miss,
            "excess": forecast.excess,
            "covered": forecast.covered,
            "covered_by_fit": forecast.covered_by_fit,
            "correlation_with_cable": forecast.with_cable,
            "r_hat": forecast.fit.largest_r_hat,
            "ess": forecast.fit.least_ess,
        }
    return found


def _inverse(analysis: Analysis) -> dict[str, Any]:
    if analysis.network is None:
        return {"correlation": {}, "reading": None, "repair_share": None, "restorations": [], "reliefs": []}
    stress, after = analysis.reading
    return {
        "correlation": analysis.correlations,
        "reading": {
            "check": analysis.governing(analysis.critical),
            "share": analysis.shares[analysis.critical],
            "stress": stress,
            "share_before": np.median(analysis.network[DAMAGE], axis=0),
            "share_after": np.median(after[DAMAGE], axis=0),
        },
        "repair_share": analysis.shares[analysis.repaired],
        "restorations": [
            {"wanted": item.wanted, "reached": item.reached, "wires": item.wires, "share": item.step.share}
            | {"stress": item.step.usual, "beta": item.indices}
            for item in analysis.restorations
        ],
        "reliefs": [
            {"cut": item.cut, "beta": item.indices, "share": item.damage, "correlation": item.correlation}
            | {"share_if_measured": item.damage_if_measured}
            for item in analysis.reliefs
        ],
    }
