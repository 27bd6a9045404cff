"""The study's numbers, tables and fields."""

from typing import Any

import numpy as np
from scipy import special

from spanlife.studies.wire.analysis import Analysis
from spanlife.studies.wire.report import report
from spanlife.study.base import Findings


def findings(analysis: Analysis) -> Findings:
    life, crack, curves = analysis.life, analysis.crack, analysis.curves
    index: dict[str, Any] = {
        "times": life.times,
        "beta_exact": life.exact,
        "beta_one_step": np.full(len(life.times), np.nan) if life.one_step is None else life.one_step,
        "pf": special.ndtr(-life.exact),
        "mean_depth": life.mean_depth,
        "sd_depth": life.depth_deviation,
    }
    cables = {
        count: {"beta_independent": independent, "beta_correlated": correlated}
        for count, (independent, correlated) in life.cables.items()
    }
    intensity = {"depth": curves.factors.depths}
    for body, routes in (("wire", curves.wire), ("plate", curves.plate)):
        intensity |= {f"{body} {route}".replace(" ", "_"): values for route, values in routes.items()}
    tensions, contents = np.meshgrid(analysis.tensions, analysis.contents, indexing="ij")
    tables: dict[str, dict[str, Any]] = {
        "growth": {"time": crack.times, "depth": crack.depths, "k": crack.intensities},
        "index": index | {f"{name}_{n}": values for n, cable in cables.items() for name, values in cable.items()},
        "stress-intensity": intensity,
        "time-to-failure": {
            "tension": tensions.ravel(),
            "content": contents.ravel(),
            "time": analysis.failure_times.ravel(),
        },
    }
    values = index | {
        "outcome": crack.outcome,
        "failure_time": crack.failure_time,
        "critical_depth": analysis.critical_depth,
        "time_below_target": life.time_below_target,
        "cables": cables,
        "growth": tables["growth"],
        "time_to_failure": tables["time-to-failure"],
        "elastic_plastic": analysis.plastic and dict(zip(("depth", "k"), analysis.plastic, strict=True)),
        "sensitivity": analysis.effects,
        "checks": {
            "k_spline_error": curves.error,
            "contour_spread": curves.spread,
            "mesh_error": analysis.mesh_error,
            "mass_error": crack.mass_error,
        },
    }
    return Findings(
        values=values,
        report=report(analysis),
        tables=tables,
        fields={"hydrogen": crack.fields, "crack": analysis.stress},
    )
