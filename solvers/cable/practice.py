"""A panel's strength by the three NCHRP 534-style models. They have not been checked against that report."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Array, Count, Modulus, NonNegative, Share, SteelStress, Unit, WireDiameter, checked
from solvers.cable.wire import Strain, hardening_stress, weibull_by_moments

GROUPS = ("stages 1 and 2", "stage 3", "stage 4", "cracked")
REGAINED = 0.95  # of the first group's mean strength, by a broken wire


@checked
class WireGroup:
    """The `mean` and `sd` of a group's least strength over one panel.

    With a `yield_stress` and a `rupture_strain` (mean, sd) the group is ductile in the limited-ductility model.
    """

    _: KW_ONLY
    mean: SteelStress
    sd: Annotated[float, Unit("Pa", 1e5, 2e9)]
    yield_stress: SteelStress | None = None
    rupture_strain: tuple[Strain, Annotated[float, Field(gt=0, lt=0.2)]] | None = None

    def __post_init__(self) -> None:
        if (self.yield_stress is None) != (self.rupture_strain is None) or (self.yield_stress or 0) >= self.mean:
            raise InputError("WireGroup: give rupture_strain with a yield_stress below the mean, or neither.")


@checked
class LongWires(WireGroup):
    """A panel's length of wires whose short specimens have a `test_curve`: yield stress, strength and rupture strain.

    Such a wire breaks at its weakest section, while the rest of it has only the strain of a specimen at that stress.
    So wires that break before their steel yields are brittle, however far the specimens stretch.
    """

    _: KW_ONLY
    test_curve: tuple[SteelStress, SteelStress, Strain]


@dataclass(frozen=True, eq=False, kw_only=True)
class Bearing:
    """One model's force (N): that of the `unbroken` wires at their `peak`, and what broken wires regain."""

    peak: float
    unbroken: float
    broken: float
    cracked: float

    @property
    def total(self) -> float:
        return self.unbroken + self.broken + self.cracked


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StrengthSheet:
    """The strengths in N, and every step to them. Arrays have an entry for each of the four groups.

    `brittle_parts.peak` is a stress, and `ductile_parts.peak` a strain.
    """

    simplified: float
    brittle_wire: float
    limited_ductility: float
    wire_area: float
    development: int
    regained: float
    removed: float
    wires: Array
    shapes: Array
    scales: Array
    failed_at_peak: Array
    redeveloped: float
    pooled: tuple[float, float, float]  # wires, Weibull shape and scale
    brittle_parts: Bearing
    ductile_parts: Bearing

    def __repr__(self) -> str:
        forces = {name: getattr(self, name) for name in ("simplified", "brittle_wire", "limited_ductility")}
        return f"StrengthSheet({', '.join(f'{name}={force:.4g} N' for name, force in forces.items())})"


@checked
class PanelStrength:
    """`wires` and `cracked` (the share in one panel's length) are for stages 1 and 2 together, stage 3 and stage 4.

    `groups` are the uncracked wires of those three, then the cracked ones. Each panel has `broken` wires, which regain
    their load over `bands` bands. The neighbouring panels are taken to be like this one.
    """

    _: KW_ONLY
    diameter: WireDiameter
    wires: tuple[NonNegative, NonNegative, NonNegative]
    cracked: tuple[Share, Share, Share]
    groups: tuple[InstanceOf[WireGroup], InstanceOf[WireGroup], InstanceOf[WireGroup], InstanceOf[WireGroup]]
    bands: Annotated[int, Field(ge=1, le=20)]
    broken: Count = 0
    youngs_modulus: Modulus = 200e9

    def __post_init__(self) -> None:
        if self.broken * (2 * self.bands - 1) >= sum(self.wires):
            raise InputError(
                f"PanelStrength: {self.broken} broken wires in each of {2 * self.bands - 1} panels leave none of the "
                f"{sum(self.wires):g}. Check broken and wires.",
                "broken",
            )

    def solve(self) -> StrengthSheet:
        area, development = np.pi * self.diameter**2 / 4, 2 * self.bands - 1
        regained, removed = REGAINED * self.groups[0].mean * area, self.broken * development
        # Broken wires come out of stage 4, and out of the better stages only once it has none left.
        whole = np.diff(np.minimum(np.cumsum(self.wires), sum(self.wires) - removed), prepend=0)
        order, shares = np.arange(development), np.array(self.cracked)[:, None]
        nearest = whole[:, None] * shares * (1 - shares) ** order
        wires = np.append(whole - nearest.sum(axis=1), nearest.sum()).clip(0)
        redeveloped = float((nearest * ((order + 1) // 2)).sum() / self.bands)
        from_broken = self.broken * regained * (development - 1) / 2

        means, sds = np.array([(group.mean, group.sd) for group in self.groups]).T
        shapes, scales = np.array([weibull_by_moments(mean, sd) for mean, sd in zip(means, sds, strict=True)]).T

        def bearing(levels: Array, stresses: Array, failed: Array) -> tuple[Bearing, Array]:
            forces = area * wires @ (stresses * (1 - failed))
            peak = int(forces.argmax())
            from_cracked = redeveloped * failed[-1, peak] * regained
            return Bearing(peak=levels[peak], unbroken=forces[peak], broken=from_broken, cracked=from_cracked), failed[
                :, peak
            ]

        stresses = np.linspace(0, 1.5 * means.max(), 60_001)
        brittle, failed = bearing(stresses, stresses, _weibull(stresses, shapes[:, None], scales[:, None]))
        strains = np.linspace(0, 1, 60_001) * max(1.5 * means.max() / self.youngs_modulus, 0.03)
        curves = np.array([self._by_strain(group, strains) for group in self.groups])
        ductile = bearing(strains, curves[:, 0], curves[:, 1])[0]

        sound = wires[:3].sum()
        weights = wires[:3] / sound if sound else np.full(3, 1 / 3)
        mean = weights @ means[:3]
        shape, scale = weibull_by_moments(mean, np.sqrt(weights @ (sds[:3] ** 2 + (means[:3] - mean) ** 2)))
        return StrengthSheet(
            simplified=float(sound * area * scale * (shape * np.e) ** (-1 / shape)),
            brittle_wire=float(brittle.total),
            limited_ductility=float(ductile.total),
            wire_area=area,
            development=development,
            regained=regained,
            removed=removed,
            wires=wires,
            shapes=shapes,
            scales=scales,
            failed_at_peak=failed,
            redeveloped=redeveloped,
            pooled=(sound, shape, scale),
            brittle_parts=brittle,
            ductile_parts=ductile,
        )

    def _by_strain(self, group: WireGroup, strains: Array) -> tuple[Array, Array]:
        """The stress in a group's unbroken wires, and the share broken."""
        if isinstance(group, LongWires):
            stresses = hardening_stress(strains, self.youngs_modulus, *group.test_curve)
            failed = _weibull(stresses, *weibull_by_moments(group.mean, group.sd))
            return stresses, np.where(strains > group.test_curve[2], 1, failed)
        elastic = self.youngs_modulus * strains
        if group.rupture_strain is None or group.yield_stress is None:
            return elastic, _weibull(elastic, *weibull_by_moments(group.mean, group.sd))
        curve = hardening_stress(strains, self.youngs_modulus, group.yield_stress, group.mean, group.rupture_strain[0])
        return np.minimum(curve, group.mean), _weibull(strains, *weibull_by_moments(*group.rupture_strain))


def _weibull(x: Array, shape: Array | float, scale: Array | float) -> Array:
    return -np.expm1(-np.exp(np.minimum(shape * np.log(np.maximum(x / scale, 1e-300)), 50)))
