"""Measured pit depths."""

from dataclasses import KW_ONLY
from pathlib import Path
from typing import Annotated, Unpack

import numpy as np
from pydantic import Field

from femcore.errors import InputError
from femcore.inputs import Array, Unit, checked
from spanlife.tables.table import FileOptions, read_table

_DEEPEST = 0.06
_HIGHEST = 150.0
_REQUIRED = {
    "height": ("elevation", "level", "z", "position", "location", "height above base", "distance from base"),
    "depth": ("pit depth", "pit", "max depth", "max pit depth", "maximum pit depth", "deepest pit", "p"),
}
_OPTIONAL = {"bar": ("bar number", "bar no", "bar id", "rebar"), "angle": ("azimuth", "bearing", "theta")}


@checked
class PitDepths:
    """The `depth` (m) of the deepest pit in 100 mm of a bar, at each `height` (m) above the base.

    A pit's place round the pier is its `bar`, counted from 1, or its `angle` in degrees from bar 1. With neither, the
    pits of one height are spread evenly round the pier in their order.
    """

    _: KW_ONLY
    height: Annotated[tuple[Annotated[float, Unit("m", 0, _HIGHEST)], ...], Field(min_length=1)]
    depth: tuple[Annotated[float, Unit("m", 0, _DEEPEST)], ...]
    bar: tuple[Annotated[int, Field(ge=1)], ...] | None = None
    angle: tuple[Annotated[float, Unit("degrees", -360, 360)], ...] | None = None

    def __post_init__(self) -> None:
        for name in ("depth", "bar", "angle"):
            if (values := getattr(self, name)) is not None and len(values) != len(self.height):
                raise InputError(f"PitDepths: {name} has {len(values)} values and height {len(self.height)}.", name)

    def __repr__(self) -> str:
        span = f"{min(self.height):g} to {max(self.height):g} m"
        return f"PitDepths({len(self.depth)} pits from {span}, the deepest {max(self.depth) * 1e3:.3g} mm)"

    def turns(self, bars: int) -> Array:
        """Each pit's place, as a share of the way round a pier of so many `bars`."""
        if self.bar is not None:
            return (np.array(self.bar) - 1) / bars
        if self.angle is not None:
            return np.array(self.angle) / 360 % 1
        heights, turns = np.array(self.height), np.zeros(len(self.height))
        for level in np.unique(heights):
            turns[heights == level] = np.linspace(0, 1, (heights == level).sum(), endpoint=False)
        return turns


def read_pit_depths(path: str | Path, **options: Unpack[FileOptions]) -> PitDepths:
    """Read a table with the columns height and depth, each with its unit, and perhaps bar or angle."""
    table = read_table(path, _REQUIRED, _OPTIONAL, options)
    height = table.numbers("height", "m", within=(0, _HIGHEST))
    depth, bar, angle = table.numbers("depth", "m", within=(0, _DEEPEST)), None, None
    if "bar" in table:
        numbers = table.numbers("bar", within=(1, 400))
        table.refuse("bar", numbers % 1 != 0, "is no whole number. Count the bars from 1.")
        bar = tuple(numbers.astype(int).tolist())
    elif "angle" in table:
        is_radians = (options.get("units", {}).get("angle") or table.places["angle"][1]).lower().startswith("rad")
        angle = tuple(table.numbers("angle", "degree" if is_radians else "", within=(-360, 360)).tolist())
    return PitDepths(height=tuple(height.tolist()), depth=tuple(depth.tolist()), bar=bar, angle=angle)
