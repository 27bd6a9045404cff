"""Wires and cables pulled to rupture, after Tian et al. 2021, sections 2 and 3."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Array, Share, Unit, checked_call
from solvers.cable.wire import STAGES, Wire

MAX_WIRE_SAMPLES = 2_000_000_000
_MODULUS_SCATTER = 0.05
_STRAINS = np.linspace(0, 0.04, 201)


@checked_call
def wire_loads(*, diameter: Annotated[float, Unit("m", 3.5e-3, 5.3e-3)]) -> tuple[float, float]:
    """Yield and ultimate load (N) of Tian's 5.25 mm, 1770 MPa wire from its least `diameter` (their eqs 1 and 2)."""
    return 7.191e6 * diameter + 855, 8.148e6 * diameter - 2429


@dataclass(frozen=True, eq=False)
class ForceStrain:
    """The mean `force` (N) of the simulated cables at each `strain`, and each cable's largest force."""

    strain: Array = field(repr=False)
    force: Array = field(repr=False)
    strengths: Array = field(repr=False)
    mean_strength: float


@checked_call
def pull_cable(
    *,
    wire: InstanceOf[Wire],
    shares: Mapping[Literal[1, 2, 3, 4], Share],
    wires: Annotated[int, Field(ge=1, le=2_000_000)],
    cables: Annotated[int, Field(ge=1)] = 1,
    seed: Annotated[int, Field(ge=0)] = 0,
) -> ForceStrain:
    """Strain `cables` cables of uncracked wires until all break, drawing every wire's properties.

    A wire's yield and ultimate stress are lognormal, rise and fall together, and carry the length effect. Its modulus
    is lognormal with a CoV of 0.05, and its rupture strain is Weibull.
    """
    from solvers.cable.tension_kernel import cable_stress

    if not np.isclose(sum(shares.values()), 1, atol=2e-3):
        raise InputError(f"pull_cable: the shares add up to {sum(shares.values()):g}, not 1.", "shares")
    if wires * cables > MAX_WIRE_SAMPLES:
        raise InputError(
            f"pull_cable: {wires * cables:.1e} wires in all; the limit is {MAX_WIRE_SAMPLES:.0e}.", "cables"
        )
    yields, (shape, scale) = np.array([wire.stage_yield(stage) for stage in STAGES]), wire.rupture_weibull
    cumulative = np.cumsum([shares.get(stage, 0) for stage in STAGES])  # type: ignore[call-overload]
    stage_of = np.searchsorted(cumulative / cumulative[-1], (np.arange(wires) + 0.5) / wires)
    ultimates, covs = np.array([(stage.strength, stage.cov) for stage in wire.stages]).T
    sigmas = np.sqrt(np.log1p(covs**2))[stage_of]
    strains = _STRAINS * max(1, 1.5 * scale / _STRAINS[-1])
    rng, total, strengths = np.random.default_rng(seed), np.zeros(len(strains)), np.empty(cables)
    for cable in range(cables):
        factors = wire.length_factor * np.exp(sigmas * (rng.standard_normal(wires) - sigmas / 2))
        moduli = wire.youngs_modulus * np.exp(_MODULUS_SCATTER * (rng.standard_normal(wires) - _MODULUS_SCATTER / 2))
        ruptures = scale * rng.weibull(shape, wires)
        force = wire.area * cable_stress(
            strains, moduli, factors * yields[stage_of], factors * ultimates[stage_of], ruptures
        )
        total += force
        strengths[cable] = force.max()
    return ForceStrain(strains, total / cables, strengths, float(strengths.mean()))
