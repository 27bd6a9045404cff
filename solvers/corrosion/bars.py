"""What corrosion leaves of a bar, and what it does to the steel and the cover."""

from dataclasses import KW_ONLY
from typing import Annotated, Any, Literal

import numpy as np

from femcore.errors import InputError, suggest
from femcore.inputs import Array, Unit, checked
from solvers.pier.materials import PEAK_STRAIN, finite_array

SEGMENT = 0.1  # m; the length of bar to which a pitting factor belongs
PitShape = Literal["exact", "stewart"]


def _depths(values: Any, name: str) -> Array:
    depths = finite_array(values, name)
    if depths.min() < 0:
        raise InputError(f"{name} holds {depths.min():g} m; a depth must not be negative.", name)
    if depths.max() > 0.1:
        raise InputError(f"{name} holds {depths.max():g} m; did you mean {depths.max():g} * mm?", name)
    return depths


def pitted_area(*, diameter: float, pit_depth: Any, uniform_loss: Any = 0.0, method: PitShape = "exact") -> Any:
    """The area (m²) left of a bar with a `uniform_loss` of radius and a pit, a circle centred on its first surface.

    "exact" intersects the two circles. "stewart" is eqs 1, 2 and 4 of Patel et al., with the sign of eq 1 corrected,
    clipped at zero.
    """
    if method not in ("exact", "stewart"):
        raise InputError(f"There is no method {method!r}. {suggest(method, ('exact', 'stewart'))}", "method")
    size = _depths(diameter, "diameter")
    pit, loss = _depths(pit_depth, "pit_depth"), _depths(uniform_loss, "uniform_loss")
    if size.min() == 0:
        raise InputError("diameter = 0; it must be greater than 0.", "diameter")
    try:
        return (share_left(pit / size, loss / size, method) * np.pi * size**2 / 4)[()]
    except ValueError:
        raise InputError(f"pit_depth has the shape {pit.shape} and uniform_loss {loss.shape}; match them.") from None


def share_left(pit: Array, loss: Array, method: PitShape) -> Array:
    """The share of a bar's area that is left. Depths are in diameters."""
    radius = np.maximum(0.5 - loss, 0.0)
    if method == "exact":
        return _outside(radius, pit) / (np.pi / 4)
    width = 2 * pit * np.sqrt(np.maximum(1 - pit**2, 0.0))
    return np.maximum((4 * radius**2 - 1) * (1 - width / 2) + _outside(np.array(0.5), pit) / (np.pi / 4), 0.0)


def _outside(radius: Array, pit: Array) -> Array:
    """The area of a circle that lies outside a second one, of radius `pit`, whose centre is 0.5 away."""
    chord = 0.25 + radius**2 - pit**2  # the common chord's distance from the bar's centre
    half = np.sqrt(np.maximum(radius**2 - chord**2, 0.0))
    lens = radius**2 * np.arctan2(half, chord) + pit**2 * np.arctan2(half, 0.5 - chord) - half / 2
    return np.maximum(np.pi * radius**2 - lens, 0.0)


@checked
class BarLoss:
    """The corrosion of a pier's cage, as depths (m) from the first surface of the steel.

    Each is one number for the whole pier, or has a row for each of any number of equal segments, from the base up.
    `pits` may also have a column for each bar. A pit as deep as the bar severs it. With Q % of the area lost, yield
    stress falls by the share `strength_loss` Q and rupture strain by `ductility_loss` Q, down to the yield strain.
    """

    _: KW_ONLY
    uniform: Any = 0.0
    pits: Any = 0.0
    hoop_uniform: Any = 0.0
    hoop_pits: Any = 0.0
    strength_loss: Annotated[float, Unit("", 0, 0.03)] = 0.005
    ductility_loss: Annotated[float, Unit("", 0, 0.1)] = 0.03
    cracks_cover: bool = True
    method: PitShape = "exact"

    def __post_init__(self) -> None:
        given = {name: _depths(getattr(self, name), name) for name in ("uniform", "pits", "hoop_uniform", "hoop_pits")}
        segments = max(len(np.atleast_1d(depths)) for depths in given.values())
        for name, depths in given.items():
            if depths.ndim > 1 + (name == "pits") or len(np.atleast_1d(depths)) not in (1, segments):
                raise InputError(
                    f"BarLoss: {name} has the shape {depths.shape}. Give one number, or a row for each of the "
                    f"{segments} segments; only pits may have a column for each bar.",
                    name,
                )
            rows = depths.reshape(len(np.atleast_1d(depths)), -1)
            rows = np.broadcast_to(rows, (segments, rows.shape[1]))
            object.__setattr__(self, name, rows if name == "pits" else rows[:, 0])

    def bars_left(self, diameter: float) -> Array:
        """The share of area left (segments, bars or 1)."""
        return share_left(self.pits / diameter, self.uniform[:, None] / diameter, self.method)

    def hoops_left(self, diameter: float) -> Array:
        """The share of area left (segments,)."""
        return share_left(self.hoop_pits / diameter, self.hoop_uniform / diameter, self.method)

    def strength_left(self, area_left: Array) -> Array:
        """The share of the yield stress, which acts on the remaining area."""
        return np.maximum(1 - 100 * self.strength_loss * (1 - area_left), 0.01)

    def ductility_left(self, area_left: Array) -> Array:
        return np.maximum(1 - 100 * self.ductility_loss * (1 - area_left), 0.0)

    def cover_left(self, bars: int, bar_diameter: float, cover: float, perimeter: float) -> Array:
        """The share of its strength that cracked cover keeps (segments,), for rust of twice the steel's volume.

        After Coronelli and Gambarova (2004), from the loss at which Alonso et al. (1998) saw the first crack.
        """
        cracked = self.cracks_cover & (self.uniform > (7.53 + 9.32 * cover / bar_diameter) * 1e-6)
        swelling = bars * 2 * np.pi * np.minimum(self.uniform, bar_diameter / 2) / perimeter
        return 1 / (1 + cracked * 0.1 * swelling / PEAK_STRAIN)
