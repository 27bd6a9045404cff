"""The hydrostatic stress near a plane elastic crack tip, which averaging at the nodes cannot give.

Diffusion depends on the exponential of this stress, and on its vanishing along the faces. So near a tip it is rebuilt
as Williams' series: the singular terms from the interaction integral, and the others fitted to the nodes around.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from femcore.errors import AccuracyWarning, Error
from femcore.inputs import Array
from solvers.fracture.domain import region_at
from solvers.solid.state import SolidState

_POWERS = np.array([-0.5, 0, 0.5, 1, 1.5])  # of r
_MISFIT = 0.05


@dataclass(frozen=True, eq=False)
class TipSeries:
    """σ_h = Re Σ c z^n within `radius` of `position`, z being the place in the tip's frame over the radius."""

    position: Array
    ahead: Array
    halved: bool
    radius: float
    coefficients: Array

    def local(self, points: Array) -> Array:
        z = (points - self.position) @ (1, 1j) / (self.radius * (self.ahead @ (1, 1j)))
        return z.real + 1j * np.abs(z.imag) if self.halved else z

    def blend(self, points: Array, stress: Array) -> Array:
        """`stress` at `points`, with the series in its place near the tip."""
        z = self.local(points)
        near = np.abs(z) < 1
        root, share = np.sqrt(z[near]), np.minimum(2.5 * (1 - np.abs(z[near])), 1)
        blended = stress.copy()
        blended[near] += share * ((np.polyval(self.coefficients[::-1], root) / root).real - stress[near])
        return blended


def tip_series(state: SolidState, index: int) -> TipSeries | None:
    """The series at one of a plane elastic state's tips, or None if the mesh around it does not determine one."""
    node, points = state.tips.nodes[index, 0], state.mesh.points
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            tip = state.stress_intensity(tip=points[node])
    except Error:
        return None
    material = region_at(state, [node]).material
    factor = 2 / 3 * (1 if state.kind == "plane stress" else 1 + material.poisson)
    touching = np.concatenate([block[(block == node).any(axis=1)].ravel() for block in state.mesh.cells.values()])
    inner = 1.01 * np.linalg.norm(points[touching] - points[node], axis=1).max()
    halved, radius = bool(state.tips.halved[index]), max(tip.radii) / 2
    while radius > 1.5 * inner:
        singular = factor * complex(tip.k1, -tip.k2) / np.sqrt(2 * np.pi * radius)
        series = TipSeries(points[node], state.tips.directions[index], halved, radius, np.array([singular]))
        z = series.local(points)
        # A node on a face of a whole model could lie on either side of the cut.
        ring = (np.abs(z) > inner / radius) & (np.abs(z) < 1) & (halved | (np.abs(np.angle(z)) < 3.05))
        terms, stress = z[ring, None] ** _POWERS, state.hydrostatic_stress[ring]
        weight = np.sqrt(np.abs(z[ring]))
        basis = np.hstack([terms[:, 1:].real, -terms[:, 1:].imag * (not halved)]) * weight[:, None]
        rest = (stress - (singular * terms[:, 0]).real) * weight
        fit = np.linalg.lstsq(basis, rest)[0]
        if len(rest) >= 20 and np.linalg.norm(rest - basis @ fit) <= _MISFIT * np.linalg.norm(stress * weight):
            return replace(series, coefficients=np.append(singular, np.array([1, 1j]) @ fit.reshape(2, -1)))
        radius /= 2
    return None
