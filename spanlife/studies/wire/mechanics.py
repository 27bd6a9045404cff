"""The finite-element runs behind the study: K against depth by every method, and the growth of one crack."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from femcore.continuum.materials import Elastic
from femcore.fields.field import Field, FieldSeries
from femcore.inputs import Array
from meshes.geometry import cracked_strip
from meshes.wire import Front
from reliability.jobs.batch import Batch
from reliability.variables.distributions import from_normal
from solvers.fracture.wire import WireCrack
from solvers.hydrogen.advance import GrowingCrack
from solvers.hydrogen.cracking import HydrogenCracking
from solvers.solid.conditions import Fix, Traction
from solvers.solid.model import Solid
from spanlife.studies.wire.index import log_below
from spanlife.studies.wire.study import DEEPEST, SHALLOWEST, CrackedWire

_SOLVES, _HELD_OUT = 8, (1, 5)  # depths solved in 3-D, and the gaps between them that get a check


@dataclass(frozen=True, eq=False)
class Factors:
    """Y in tension and bending (depths, 2) and the cracked share of the section, at rising `depths` in metres."""

    depths: Array
    y: Array
    cracked_share: Array

    def intensity(self, depth: Any, tension: float, bending: float) -> Array:
        y = np.exp(CubicSpline(np.sqrt(self.depths), np.log(self.y))(np.sqrt(depth)))
        return y @ (tension, bending) * np.sqrt(np.pi * np.asarray(depth))


@dataclass(frozen=True, eq=False)
class Curves:
    """K at `factors.depths` by each route, in the `wire` and in a `plate` as wide as the wire.

    `error` is the spline's largest relative miss on other solves, and `spread` that between contour domains.
    """

    factors: Factors
    wire: dict[str, Array]
    plate: dict[str, Array]
    error: float
    spread: float


def _wire_run(crack: WireCrack, tension: float, bending: float) -> dict[str, Any]:
    front = crack.solve(tension=tension, bending=bending)
    return {"y": (front.y_tension, front.y_bending), "routes": dict(front.routes), "spread": front.spread}


def _plate_run(width: float, depth: float, tension: float, bending: float) -> dict[str, float]:
    """Cho & Nowak's plane model: an edge crack in a strip."""
    pull = Traction("top", lambda points: np.outer(tension + bending * (1 - 2 * points[:, 0] / width), (0, 1)))
    state = Solid(
        mesh=cracked_strip(width=width, height=3 * width, depth=depth),
        material=Elastic(youngs_modulus=200e9, poisson=0.3),
        kind="plane strain",
        supports=(Fix("ligament", "y"), Fix("corner", "x")),
        loads=(pull,),
    ).solve()
    return dict(state.stress_intensity(tip=(depth, 0)).routes)


def _plastic_run(crack: WireCrack, tension: float, bending: float) -> float:
    return crack.solve(tension=tension, bending=bending).k1_deepest


def _field_run(crack: WireCrack, tension: float, bending: float) -> Field:
    return crack.solve(tension=tension, bending=bending).state.field


def _job(study: CrackedWire, depth: float, **plastic: Any) -> dict[str, Any]:
    crack = WireCrack(
        diameter=study.diameter, depth=depth, aspect=study.aspect, youngs_modulus=study.youngs_modulus, **plastic
    )
    return {"crack": crack, "tension": study.tension, "bending": study.bending}


def k_curves(study: CrackedWire, batch: Batch) -> Curves:
    first = max(min(study.initial_depth / study.diameter, 0.03), SHALLOWEST)
    depths = study.diameter * np.linspace(np.sqrt(first), np.sqrt(DEEPEST), _SOLVES) ** 2
    others = np.array([depths[gap : gap + 2].mean() for gap in _HELD_OUT])
    runs = batch.map(_wire_run, [_job(study, depth) for depth in (*depths.tolist(), *others.tolist())], "3-D cracks")
    loads = {"width": study.diameter, "tension": study.tension, "bending": study.bending}
    plates = batch.map(_plate_run, [loads | {"depth": depth} for depth in depths.tolist()], "Plane cracks")
    y = np.array([run["y"] for run in runs])
    shares = np.array([Front(depth / study.diameter, study.aspect).cracked_share for depth in depths])
    factors = Factors(depths, y[:_SOLVES], shares)
    solved = y[_SOLVES:] @ (study.tension, study.bending) * np.sqrt(np.pi * others)
    return Curves(
        factors=factors,
        wire={name: np.array([run["routes"][name] for run in runs[:_SOLVES]]) for name in runs[0]["routes"]},
        plate={name: np.array([run[name] for run in plates]) for name in plates[0]},
        error=float(np.abs(factors.intensity(others, study.tension, study.bending) / solved - 1).max()),
        spread=max(run["spread"] for run in runs),
    )


def plastic_curve(study: CrackedWire, depths: Array, batch: Batch) -> Array:
    """√(J E') of the elastic-plastic wire."""
    steel = {"yield_stress": study.yield_stress, "exponent": study.hardening_exponent}
    jobs = [_job(study, depth, **steel) for depth in depths.tolist()]
    return np.array(batch.map(_plastic_run, jobs, "Elastic-plastic cracks"))


def stress_field(study: CrackedWire, depth: float, batch: Batch) -> Field:
    return batch.map(_field_run, [_job(study, depth)], "Stress at the critical depth")[0]


@dataclass(frozen=True, eq=False)
class Resistance:
    """The distribution of the critical depth: as given, or the depth at which the toughness runs out.

    A crack that reaches the middle of the wire counts as a break.
    """

    study: CrackedWire
    factors: Factors

    @cached_property
    def depths(self) -> Array:
        return np.linspace(0, self.factors.depths[-1], 4001)

    @cached_property
    def _toughness_needed(self) -> Array:
        study, factors, solved = self.study, self.factors, np.maximum(self.depths, self.factors.depths[0])
        intensity = factors.intensity(solved, study.tension, study.bending) * np.sqrt(self.depths / solved)
        share = CubicSpline(np.sqrt([0, *factors.depths]), [0, *factors.cracked_share])(np.sqrt(self.depths))
        allowed = study.diagram.curve(study.tension / (1 - share) / study.yield_stress)
        return np.maximum.accumulate(np.maximum(intensity, 1) / np.maximum(allowed, 1e-12))

    def log_broken(self, depths: Array) -> Array:
        """ln P(a_c <= depth)."""
        if self.study.critical_depth is None:
            found = log_below(self.study.toughness, np.interp(depths, self.depths, self._toughness_needed))
        else:
            found = log_below(self.study.critical_depth, depths)
        return np.where(depths >= self.depths[-1] * (1 - 1e-12), 0.0, found)

    def depth(self, normal: Any = 0.0) -> Array:
        """The critical depth at values of a standard normal variable."""
        if self.study.critical_depth is not None:
            return np.clip(from_normal(self.study.critical_depth, normal), 0, self.depths[-1])
        return np.interp(from_normal(self.study.toughness, normal), self._toughness_needed, self.depths)

    @cached_property
    def moments(self) -> tuple[float, float]:
        normal, weights = np.polynomial.hermite_e.hermegauss(60)
        depths = self.depth(normal)
        mean = float(np.average(depths, weights=weights))
        return mean, float(np.sqrt(np.average((depths - mean) ** 2, weights=weights)) * (np.ptp(depths) > 0))


def _growth_run(
    model: HydrogenCracking, factors: Factors, loads: tuple[float, float], pictures: bool, **options: Any
) -> GrowingCrack:
    crack = model.grow(intensity=lambda depth: factors.intensity(depth, *loads), **options)
    return crack if pictures else replace(crack, fields=FieldSeries([], []))


def growth_job(
    study: CrackedWire, factors: Factors, *, normal: float = 0.0, refinement: float = 1.0, pictures: bool = False
) -> dict[str, Any]:
    """A crack that grows to the critical depth of the standard normal value `normal`."""
    return {
        "model": replace(study.cracking, refinement=refinement),
        "factors": factors,
        "loads": (study.tension, study.bending),
        "pictures": pictures,
        "depth": study.initial_depth,
        "critical_depth": max(float(Resistance(study, factors).depth(normal)), study.initial_depth),
        "content": study.content,
        "charged": study.charged,
    }


def grow(jobs: list[dict[str, Any]], batch: Batch, label: str) -> list[GrowingCrack]:
    return batch.map(_growth_run, jobs, label)
