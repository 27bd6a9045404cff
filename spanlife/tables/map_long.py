"""Maps with a row for each cell: its sector, its ring or depth, and its stage."""

import re
from typing import NamedTuple

import pandas as pd

from femcore.errors import InputError
from spanlife.tables.grid import Grid
from spanlife.tables.inspection_map import InspectionMap
from spanlife.tables.map_cells import broken_at, parse_cell, text_at
from spanlife.tables.map_depths import Mention, is_depth, is_length, ring_depths
from spanlife.tables.map_faces import Face, equal_rows, first_number, read_cells, wedges_and_sides
from spanlife.tables.map_headings import (
    DEPTH_ROLES,
    check_surface_first,
    check_unread,
    columns_of,
    has_length,
    role,
    role_and_unit,
    row_of,
)
from spanlife.tables.table import HEADER_ROWS, FileOptions, data_rows, is_comment


class _Columns(NamedTuple):
    """`ring` is the column that tells the rings apart: their numbers, or else their depths."""

    sector: int
    ring: int
    stage: int
    face: int | None
    broken: int | None
    depths: list[int]


def read_long(grid: Grid, radius: float | None, options: FileOptions) -> InspectionMap | None:
    """The map, or None if no row names the columns of this layout."""
    rows = (grid.cells.iloc[position] for position in range(min(len(grid.cells), HEADER_ROWS)))
    header = next((row for row in rows if _is_header(row)), None)
    if header is None:
        return None
    columns = _columns(grid, header)
    body, units = _body(grid, header, columns)
    unread = [column for column in header.index if column not in (*columns[:-1], *columns.depths)]
    check_unread(grid, header[unread], body)
    rows_by_face = _rows_by_face(grid, body, columns)
    rings = list(zip(*rows_by_face.values(), strict=True))
    check_surface_first(grid, [(rows[0], columns.ring) for rows in rings])
    cells = read_cells(grid, [[(row, columns.stage) for row in rows] for rows in rows_by_face.values()])
    faces = []
    broken = 0
    for ((wedge, side), face_rows), face in zip(rows_by_face.items(), cells, strict=True):
        faces.append(Face(wedge, side, (face_rows[0], columns.sector), tuple(cell.stage for cell in face)))
        for row, cell in zip(face_rows, face, strict=True):
            count = cell.broken
            if columns.broken is not None:
                count = broken_at(grid, row, columns.broken, cell.broken, is_one_cell=True)
            if count and cell.stage is None:
                raise grid.error(row, columns.stage, "this cell is not seen, but has a broken wire. Give its stage.")
            broken += count
    mentions = [[mention for row in rows for mention in _mentions(grid, header, row, columns, units)] for rows in rings]
    depths = ring_depths(grid, mentions, radius, options)
    faces.sort(key=lambda face: first_number(face.wedge))
    return InspectionMap(stages=equal_rows(grid, faces), depths=depths, broken=broken)


def _is_header(row: pd.Series) -> bool:
    roles = {role(text) for text in row if not text[:1].isdigit()}
    return {"sector", "stage"} <= roles and bool(roles & {"ring", "depth", "to"})


def _columns(grid: Grid, header: pd.Series) -> _Columns:
    depths = {name: columns_of(grid, header, name) for name in DEPTH_ROLES}
    return _Columns(
        sector=columns_of(grid, header, "sector")[0],
        ring=(columns_of(grid, header, "ring") or depths["depth"] or depths["to"])[0],
        stage=columns_of(grid, header, "stage")[0],
        face=next(iter(columns_of(grid, header, "face")), None),
        broken=next(iter(columns_of(grid, header, "broken")), None),
        depths=[column for found in depths.values() for column in found],
    )


def _body(grid: Grid, header: pd.Series, columns: _Columns) -> tuple[pd.DataFrame, dict[int, str]]:
    """The rows of cells, and each column's unit from its heading or from a row under it."""
    below = grid.cells[grid.cells.index > row_of(header)]
    units = {column: role_and_unit(header[column])[1] for column in header.index.tolist()}
    if len(below) and not any(re.search(r"\d", text) for text in below.iloc[0]):
        units = {column: unit or below.iloc[0][column].strip("#()[]- ") for column, unit in units.items()}
        below = below.iloc[1:]
    # A last row such as "North, Ring 3, not seen" has no bare number, but is no note.
    is_cell = below[columns.stage].map(lambda text: parse_cell(text) is not None).astype(bool)
    is_placed = below[columns.ring].str.contains(r"\d").astype(bool) & ~below.iloc[:, 0].map(is_comment).astype(bool)
    body = below[below.index.isin(data_rows(grid, header, below).index) | (is_cell & is_placed)]
    body = body[body[columns.sector].map(role) != "summary"]
    if body.empty:
        raise InputError(f"{grid.name} has a header but no rows under it.")
    return body, units


def _rows_by_face(grid: Grid, body: pd.DataFrame, columns: _Columns) -> dict[tuple[str, str], list[int]]:
    """For each wedge and side, its rows in the file from the surface inward."""
    labels = body[columns.sector].tolist()
    keys = wedges_and_sides(labels, [""] * len(labels) if columns.face is None else body[columns.face].tolist())
    by_depth = columns.ring in columns.depths or any(map(is_depth, body[columns.ring]))
    faces: dict[tuple[str, str], dict[float, int]] = {}
    names: dict[float, str] = {}
    for row, key in zip(body.index.tolist(), keys, strict=True):
        text = text_at(grid, row, columns.ring)
        numbers = re.findall(r"\d*[.,]?\d+(?:[eE][-+]\d\d)?" if by_depth else r"\d+", text)
        if not key[0] or not numbers or (by_depth and not is_length(text)):
            column = columns.ring if key[0] else columns.sector
            raise grid.error(row, column, f"{text_at(grid, row, column)!r} names no place. Give a number.")
        ring = float(numbers[-1].replace(",", ".")) if by_depth else float(numbers[0])
        names.setdefault(ring, f"depth {text}" if by_depth else f"ring {numbers[0]}")
        if ring in faces.setdefault(key, {}):
            way_out = "Keep one, or add a column 'face' that holds L or R."
            raise grid.error(row, columns.ring, f"sector {''.join(key)}, {names[ring]} is given twice. {way_out}")
        faces[key][ring] = row
    wanted = sorted(names) if by_depth else _counted(sorted(names))
    for key, rows in faces.items():
        if (absent := next((ring for ring in wanted if ring not in rows), None)) is not None:
            name = names.get(absent, f"ring {absent:g}")
            way_out = "Add it, with ? as its stage if it was not seen. Every sector needs the same rings."
            raise InputError(f"{grid.name} has no row for sector {''.join(key)}, {name}. {way_out}")
    return {key: [rows[ring] for ring in wanted] for key, rows in faces.items()}


def _counted(numbers: list[float]) -> list[float]:
    """As many numbers, from 0 or 1 on."""
    return [min(numbers[0], 1) + step for step in range(len(numbers))]


def _mentions(grid: Grid, header: pd.Series, row: int, columns: _Columns, units: dict[int, str]) -> list[Mention]:
    found = [
        Mention(row, column, text_at(grid, row, column), role(header[column]), units[column])
        for column in columns.depths
    ]
    name = text_at(grid, row, columns.ring)
    if columns.ring not in columns.depths and (is_depth(name) or has_length(name)):
        text = name if is_depth(name) else re.sub(r"^\D*\d+", "", name)
        found.append(Mention(row, columns.ring, text, unit=units[columns.ring]))
    return found
