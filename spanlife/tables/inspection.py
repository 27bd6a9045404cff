"""The reader of inspection maps. It finds the layout, and each `map_` module does one part of the work."""

from numbers import Real
from pathlib import Path
from typing import Unpack

from femcore.errors import InputError
from femcore.inputs import replace
from spanlife.tables.grid import read_grid
from spanlife.tables.inspection_map import RADIUS, InspectionMap
from spanlife.tables.map_counts import read_counts
from spanlife.tables.map_long import read_long
from spanlife.tables.map_notes import (
    check_counted_from_the_surface,
    check_legend,
    check_no_cable_size,
    take_broken_line,
    warn_of_broken_remarks,
    warn_of_depth_remarks,
)
from spanlife.tables.map_wide import read_wide
from spanlife.tables.table import FileOptions, check_options


def read_inspection(path: str | Path, *, radius: float | None = None, **options: Unpack[FileOptions]) -> InspectionMap:
    """Read the corrosion stages that were seen in a cable's section.

    The file is a table of sectors by rings, or has the columns sector, ring and stage, or counts the wires in each
    stage. A map may give the depths of its rings, both faces of a wedge, cells not seen (?) and broken wires (4B).

    Parameters
    ----------
    path : str or Path
        A text file or a workbook.
    radius : number, m
        The cable's radius, for a file with depths that stop short of the centre. By default the last depth.
    **options
        `sheet`, `decimal`, and `units` as in {"depth": "mm"}, for a file that leaves them open.
    """
    check_options(options)
    radius = _checked_radius(radius)
    grid, broken_line = take_broken_line(read_grid(path, options.get("sheet")))
    found = read_long(grid, radius, options) or read_counts(grid) or read_wide(grid, radius, options)
    check_legend(grid)
    check_counted_from_the_surface(grid)
    if found.stages and not found.depths:
        warn_of_depth_remarks(grid)
    if broken_line:
        row, stated = broken_line
        if stated < found.broken:
            problem = f"this gives {stated} broken wires, but the rest of the file {found.broken}. Correct one."
            raise grid.error(row, grid.cells.columns[0], problem)
        found = replace(found, broken=stated)
    elif not found.broken:
        warn_of_broken_remarks(grid)
    if radius is None:
        if found.depths:
            check_no_cable_size(grid)
        return found
    if not found.depths:
        way_out = "Add the depth at which each ring ends, or leave radius out."
        raise InputError(f"{grid.name} gives no depths, so radius = {radius:g} m has no effect. {way_out}", "radius")
    return replace(found, radius=radius)


def _checked_radius(radius: float | None) -> float | None:
    """Name a slip in the radius before the file's depths are blamed for it."""
    if radius is not None and not isinstance(radius, Real):
        raise InputError(f"read_inspection: radius = {radius!r}; it must be a number, in m.", "radius")
    try:
        return RADIUS.check(radius)
    except ValueError as problem:
        raise InputError(f"read_inspection: radius = {problem}", "radius") from None
