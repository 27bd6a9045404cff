"""A pier as the arrays that the kernels work on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from femcore.inputs import Array
from solvers.corrosion.bars import BarLoss
from solvers.pier import kernels
from solvers.pier.kernels import STRIPS, Model
from solvers.pier.materials import Concrete, Hysteretic, confined, unconfined

if TYPE_CHECKING:
    from solvers.pier.model import Pier


def _record(names: str) -> np.dtype:
    return np.dtype([(name, float) for name in names.split()], align=True)


_SECTION = _record(
    "x weight radius core_radius least_ea least_ei strain curvature last_strain last_curvature peak_curvature sway "
    "force moment ea ey ei lost_force lost_moment d_strain d_curvature unit_strain unit_curvature fresh core_left"
)
_CONCRETE = _record("strength peak_strain crushing modulus exponent cracking opening decay")
_BAR = _record(
    "y area e1 modulus high low strain stress tangent direction work zero_up zero_down rupture "
    "s1 e2 s2 e3 s3 pinch_x pinch_y beta ductility_damage energy_damage full_work"
)
_OPENING = 0.001  # the strain at which a crack's stress has decayed to a tenth, and ends
_NO_LOSS = BarLoss()


def hinge_stations(height: float, hinge: float) -> tuple[Array, Array]:
    """Nodes, and the weights of sections at each element's foot.

    Each element is as long as makes ∫(H − x)² dx equal `hinge` times its value at the foot. So the elastic
    flexibility is exact, and whichever section softens does so over the hinge length.
    """
    arms = [height]
    while arms[-1] > 3 * hinge:
        arms.append(math.cbrt(arms[-1] ** 2 * (arms[-1] - 3 * hinge)))
    return height - np.array([*arms, 0.0]), np.minimum(hinge, np.array(arms) / 3)


def build(pier: Pier) -> Model:
    """The unloaded pier."""
    if pier.mesh == "hinge":
        nodes, weights = hinge_stations(pier.height, pier.hinge_length)
        return _assemble(pier, nodes, nodes[:-1], weights, nodes[:-1], nodes[1:])
    nodes, length = np.linspace(0, pier.height, pier.mesh + 1), pier.height / pier.mesh
    places = (nodes[:-1, None] + length * (0.5 + np.array([-0.5, 0.5]) / math.sqrt(3))).ravel()
    return _assemble(pier, nodes, places, np.full(len(places), length / 2), nodes[:-1].repeat(2), nodes[1:].repeat(2))


def build_section(pier: Pier, height: float) -> Model:
    """The section at a height, as a pier of unit height whose sway is its curvature and whose push is its moment."""
    foot = np.array([min(height, pier.height * (1 - 1e-6))])
    return _assemble(pier, np.array([0.0, 1.0]), np.zeros(1), np.ones(1), foot, foot + 1e-7 * pier.height)


def _assemble(pier: Pier, nodes: Array, places: Array, weights: Array, feet: Array, heads: Array) -> Model:
    """Each section stands for the corroded segments between its foot and its head."""
    loss, hoops = pier.loss or _NO_LOSS, pier.hoops
    length = pier.height / len(loss.uniform)
    firsts = np.floor(feet / length + 1e-9).astype(int)
    spans = [slice(a, max(b, a + 1)) for a, b in zip(firsts, np.ceil(heads / length - 1e-9).astype(int), strict=True)]
    hoops_left = loss.hoops_left(hoops.diameter)
    hoops_left = np.array([hoops_left[span].min() for span in spans])
    hoop_strains = np.maximum(hoops.ultimate_strain * loss.ductility_left(hoops_left), hoops.yield_stress / 2e11)
    cover_left = loss.cover_left(pier.bars.count, pier.bars.diameter, pier.bar_cover, math.pi * pier.diameter)
    plain, steel = pier.cover, pier.bars.count * pier.bars.area
    concretes = [
        (
            confined(plain, hoops, pier.core_diameter, steel, force, strain),
            unconfined(plain.strength * cover_left[span].min(), pier.tension_factor),
        )
        for force, strain, span in zip(hoops_left * loss.strength_left(hoops_left), hoop_strains, spans, strict=True)
    ]
    strips = _strips(pier.diameter / 2, pier.core_diameter / 2)
    sections = np.zeros(len(places), _SECTION)
    sections["x"], sections["weight"], sections["core_left"] = places, weights, np.count_nonzero(strips[1, :STRIPS])
    sections["radius"], sections["core_radius"] = pier.diameter / 2, pier.core_diameter / 2
    sections["least_ea"] = 1e-7 * plain.youngs_modulus * strips[1].sum()
    sections["least_ei"] = sections["least_ea"] * pier.diameter**2 / 16
    return (sections, nodes, strips, *_concrete(concretes), _cage(pier, loss, feet, spans))


def _cage(pier: Pier, loss: BarLoss, feet: Array, spans: Sequence[slice]) -> Array:
    """A bar is as strong as its weakest segment, allowing for the smaller moment there, and as ductile as its worst."""
    bars, left = pier.bars, loss.bars_left(pier.bars.diameter)
    arms = pier.height * (1 - np.arange(len(left)) / len(left))
    levels, copies = np.cos(2 * np.pi * np.arange(bars.count) / bars.count), np.ones(bars.count, dtype=np.intp)
    if left.shape[1] == 1:
        levels, copies = np.unique(levels.round(12), return_counts=True)
    # Of a section's moment, the axial load gives at least this much for each unit that the new bars give.
    crushing = pier.concrete_strength * math.pi * pier.diameter**2 / 4
    held = (
        pier.axial_load
        * max(1 - 2 * pier.axial_load / crushing, 0)
        / (bars.count * bars.area * bars.steel.yield_stress)
    )
    strength, columns, forces, strengths = loss.strength_left(left), np.arange(left.shape[1]), [], []
    for foot, span in zip(feet, spans, strict=True):
        relief = np.maximum((pier.height - foot) / arms[span], 1.0)[:, None]
        at_foot = relief * left[span] * strength[span] + (relief - 1) * held
        forces.append(at_foot.min(axis=0))
        # The area never exceeds the foot's own, or the credit would stiffen the bar.
        strengths.append(
            np.maximum(strength[span][at_foot.argmin(axis=0), columns], forces[-1] / np.maximum(left[span][0], 1e-9))
        )
    cage = _bars(bars.steel, np.array(strengths) * np.ones(len(levels)))
    cage["y"], cage["area"] = pier.bar_radius * levels, bars.area * copies * np.divide(forces, strengths)
    if rupture := bars.rupture_strain or (bars.steel.points[2][0] if pier.mesh == "hinge" else None):
        worst = np.array([left[span].min(axis=0) for span in spans])
        cage["rupture"] = np.maximum(rupture * loss.ductility_left(worst), cage["e1"])
    return cage


def _bars(steel: Hysteretic, strength: Array) -> Array:
    """Unloaded bars whose stresses are `strength` times the steel's, with the modulus unchanged."""
    (e1, s1), (e2, s2), (e3, s3) = steel.points
    bars = np.zeros(strength.shape, _BAR)
    bars["e1"], bars["e2"], bars["e3"], bars["rupture"] = e1 * strength, e2, e3, 1e30
    bars["s1"], bars["s2"], bars["s3"] = s1 * strength, s2 * strength, s3 * strength
    bars["modulus"] = bars["tangent"] = s1 / e1
    bars["full_work"] = strength * (s1 * bars["e1"] + (s1 + s2) * (e2 - bars["e1"]) + (s2 + s3) * (e3 - e2))
    for name in ("pinch_x", "pinch_y", "beta", "ductility_damage", "energy_damage"):
        bars[name] = getattr(steel, name)
    return bars


def _concrete(pairs: Sequence[tuple[Concrete, Concrete]]) -> tuple[Array, Array]:
    """The laws of each section's core and cover, and their fibres' memory when new."""

    def law(item: Concrete) -> tuple[float, ...]:
        modulus, cracking = item.youngs_modulus, item.tensile_strength / item.youngs_modulus
        exponent = modulus / (modulus - item.strength / item.peak_strain)
        decay = math.log(0.1) / (_OPENING - cracking)
        return item.strength, item.peak_strain, item.crushing_strain, modulus, exponent, cracking, _OPENING, decay

    laws = np.array([[law(core), law(cover)] for core, cover in pairs], _CONCRETE)
    memory = np.zeros((len(laws), 5, 2 * STRIPS))
    memory[:, kernels.UNLOADING] = memory[:, kernels.SECANT] = laws["modulus"].repeat(STRIPS, axis=1)
    memory[:, kernels.MOST] = laws["cracking"].repeat(STRIPS, axis=1)
    return laws, memory


def _strips(radius: float, core_radius: float) -> Array:
    """The centroid and the area (2, fibres) of equally deep strips, each split into core and cover."""
    radii = np.array([[core_radius], [radius]])
    edges = np.clip(np.linspace(-radius, radius, STRIPS + 1), -radii, radii)
    half = np.sqrt(np.maximum(radii**2 - edges**2, 0.0))
    areas, moments = np.diff(edges * half + radii**2 * np.arcsin(edges / radii)), np.diff(-2 / 3 * half**3)
    areas[1], moments[1] = areas[1] - areas[0], moments[1] - moments[0]
    return np.array([(moments / np.where(areas > 0, areas, 1.0)).ravel(), areas.ravel()])


def stress_history(material: Hysteretic | Concrete, strains: Array) -> Array:
    """One material along a history of strain, as a section with a single fibre of unit area."""
    strips, concrete = np.zeros((2, 2 * STRIPS)), unconfined(3e7, 0.0)
    if isinstance(material, Concrete):
        concrete, bars, strips[1, 0] = material, np.zeros((1, 0), _BAR), 1.0
    else:
        bars = _bars(material, np.ones((1, 1)))
        bars["area"] = 1.0
    model = (np.zeros(1, _SECTION), np.zeros(2), strips, *_concrete([(concrete, concrete)]), bars)
    return kernels.strain_through(model, strains)
