"""Numbers as a report shows them, in SI or US units."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reliability.lifetime.estimator import LARGEST_SHOWN
from spanlife import units

System = Literal["SI", "US"]

# For each SI unit: (the least SI value to show in it, its name, its size), smallest first.
_SHOWN: dict[System, dict[str, list[tuple[float, str, float]]]] = {
    "SI": {
        "m": [(0, "µm", units.um), (5e-5, "mm", units.mm), (0.2, "m", 1)],
        "Pa": [(0, "MPa", units.MPa), (1e10, "GPa", units.GPa)],
        "Pa√m": [(0, "MPa√m", units.MPa_sqrt_m)],
        "N": [(0, "kN", units.kN), (1e6, "MN", units.MN)],
        "N/m": [(0, "kN/m", units.kN)],
    },
    "US": {
        "m": [(0, "in", units.inch), (1, "ft", units.ft)],
        "m²": [(0, "in²", units.inch**2)],
        "m²/s": [(0, "in²/s", units.inch**2)],
        "m/s": [(0, "mph", 5280 * units.ft / units.hour)],
        "Pa": [(0, "ksi", units.ksi)],
        "Pa√m": [(0, "ksi√in", units.ksi_sqrt_inch)],
        "N": [(0, "kip", units.kip)],
        "N/m": [(0, "kip/ft", units.kip / units.ft)],
        "kg/m": [(0, "lb/ft", 0.45359237 / units.ft)],
        "ΔK": [(0, "°F", 5 / 9)],
    },
}


def number(value: float, digits: int = 4) -> str:
    """`digits` significant figures, with thousands marked and no exponent unless it is very large or small."""
    if value and not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def index_text(index: float) -> str:
    """A reliability index, shown as "> 8" above 8 and as "< -8" below -8."""
    if index < -LARGEST_SHOWN:
        return f"< -{LARGEST_SHOWN:g}"
    return f"> {LARGEST_SHOWN:g}" if index > LARGEST_SHOWN else f"{index:.2f}"


@dataclass(frozen=True)
class Display:
    system: System = "SI"

    def unit(self, symbol: str, typical: float) -> tuple[str, float]:
        """The name and the size of the unit in which to show values near `typical`."""
        choices = _SHOWN[self.system].get(symbol, [(0, symbol.removeprefix("Δ"), 1)])
        size = abs(typical) or (1 if symbol == "m" else 0)
        return next((name, factor) for least, name, factor in reversed(choices) if size >= least or np.isnan(size))

    def __call__(self, value: float, symbol: str, digits: int = 4) -> str:
        name, size = self.unit(symbol, value)
        return f"{number(value / size, digits)} {name}".strip()


def signed(change: float, decimals: int = 2) -> str:
    """A change with its sign, which a zero does without."""
    return f"{change:+.{decimals}f}" if round(change, decimals) else f"{0:.{decimals}f}"


def table_years(last: int) -> list[int]:
    """About ten evenly spaced years from 0, and the last."""
    return sorted({*range(0, last, max(round(last / 10), 1)), last})


def warp_for(drawn: float, movement: float) -> float:
    """The round magnification at which a `movement` (m) is drawn about `drawn` long."""
    return float(f"{drawn / max(movement, 1e-3):.1g}")
