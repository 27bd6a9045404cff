"""The reinforcing cage as a field."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from femcore.fields.field import Field
from femcore.mesh.mesh import Mesh
from solvers.corrosion.bars import BarLoss

if TYPE_CHECKING:
    from solvers.pier.model import Pier

_ARCS = 48
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * math.sqrt(math.pi) / 4  # a unit-diameter circle's area


def cage_field(pier: Pier) -> Field:
    """A brick for each segment of a bar and each arc of a hoop. A spiral is drawn as hoops. Loading is along x."""
    loss, bars, hoops = pier.loss or BarLoss(), pier.bars, pier.hoops
    segments = len(loss.uniform)
    angle = (2 * np.pi * np.arange(bars.count) / bars.count)[None, :, None, None]
    ends = pier.height / segments * (np.arange(segments)[:, None, None, None] + np.arange(2)[:, None])
    across, along = bars.diameter * _SQUARE.T
    plan = (pier.bar_radius + across + 1j * along) * np.exp(1j * angle)
    rods = np.stack(np.broadcast_arrays(plan.real, plan.imag, ends), axis=-1)

    levels = np.arange(min(hoops.spacing, pier.height) / 2, pier.height, hoops.spacing)
    turn = 2 * np.pi / _ARCS * (np.arange(_ARCS)[:, None, None] + np.arange(2)[:, None])
    up, out = hoops.diameter * _SQUARE.T
    plan = (pier.core_diameter / 2 + out) * np.exp(1j * turn)
    rings = np.stack(np.broadcast_arrays(plan.real, plan.imag, levels[:, None, None, None] + up), axis=-1)

    left = [
        np.broadcast_to(loss.bars_left(bars.diameter), (segments, bars.count)).ravel(),
        loss.hoops_left(hoops.diameter)[(levels / pier.height * segments).astype(int)].repeat(_ARCS),
    ]
    points = np.concatenate([rods.reshape(-1, 3), rings.reshape(-1, 3)])
    mesh = Mesh(points, {"hexahedron": np.arange(len(points)).reshape(-1, 8)})
    return Field(mesh, {}, {"section_loss": 1 - np.concatenate(left)})
