"""Maps with a row for each ring and a column for each sector, turned so that they read like the others."""

import re

import pandas as pd

from femcore.errors import InputError
from spanlife.tables.grid import Grid
from spanlife.tables.map_cells import parse_cell
from spanlife.tables.map_depths import is_depth, is_length
from spanlife.tables.map_headings import (
    DEPTH_ROLES,
    check_numbering,
    check_unread,
    has_length,
    inwardness,
    ring_name,
    role,
    row_of,
    sector_number,
)
from spanlife.tables.map_layout import FOOT_ROLES, SIDE_ROLES, Layout, first_map_row, no_map, unclear_direction
from spanlife.tables.table import plain


class _TurnedGrid(Grid):
    """Its rows are the file's columns. Errors still name the file's own row and column."""

    def error(self, row: int, column: int | str, problem: str) -> InputError:
        return super().error(int(column), row, problem)


def turned(grid: Grid, cells: pd.DataFrame) -> Layout | None:
    """The layout, if the headings name sectors or the first column names rings; else None."""
    start = first_map_row(cells)
    if start is None:
        return None
    for position in range(start, -1, -1):
        header = cells.iloc[position]
        sectors = [column for column in header.index.tolist() if sector_number(header[column]) is not None]
        if len(sectors) > 1:
            return _layout(grid, header, cells.iloc[position + 1 :], _by_number(grid, header, sectors))
    first = cells.iloc[:, 0]
    # "R1" alone may be a row or a right face, so it does not turn a map.
    is_ring = first.map(lambda text: bool(ring_name(text)) and plain(text).startswith(("ring", "layer")))
    are_angles = any(text.endswith("360") or role(text) == "sector" or "angle" in text.lower() for text in first)
    is_ring |= first.map(lambda text: is_depth(text) and (has_length(text) or not are_angles))
    is_ring |= first.map(lambda text: inwardness(text) is not None) & (first.index >= cells.index[start])
    is_ring &= (cells.iloc[:, 1:].map(parse_cell).notna()).any(axis=1)
    if is_ring.sum() > 1:
        position = int(is_ring.argmax()) - 1
        while position > 0 and role(first.iloc[position]) == "face":
            position -= 1
    elif (corner := _corner(grid, cells, start)) is not None:
        position = corner
    else:
        return None
    header = cells.iloc[position] if position >= 0 else pd.Series("", index=cells.columns, name=0)
    body = cells.iloc[position + 1 :]
    may_be_sides = all(re.fullmatch("(in|out)side|inner|outer", text.lower()) for text in first[is_ring])
    if role(header.iloc[0]) == "sector" and may_be_sides:
        raise unclear_direction(grid, header)
    is_sector = [role(header[column]) not in (*FOOT_ROLES, "remarks") and any(body[column]) for column in header.index]
    return _layout(grid, header, body, [column for column in header.index[is_sector] if column != header.index[0]])


def _corner(grid: Grid, cells: pd.DataFrame, start: int) -> int | None:
    """The position of a header that starts with "Ring" or "Depth", above numbers that are the rings' own."""
    for position in range(max(start - 1, 0), min(start + 1, len(cells) - 1)):
        header = cells.iloc[position]
        if role(header.iloc[0]) not in ("ring", *DEPTH_ROLES) or not is_length(cells.iloc[position + 1, 0]):
            continue
        others = [text for text in header.iloc[1:] if text]
        is_under_header = position > 0 and all(cells.iloc[position - 1, 1:])
        if all(map(is_length, others)) and not is_under_header:
            raise unclear_direction(grid, header)
        if not any(is_length(text) or inwardness(text) is not None or role(text) == "sector" for text in others):
            return position
    return None


def _by_number(grid: Grid, header: pd.Series, sectors: list[int]) -> list[int]:
    sectors = sorted(sectors, key=lambda column: sector_number(header[column]) or 0)
    first_of_each = {sector_number(header[column]) or 0: (row_of(header), column) for column in reversed(sectors)}
    numbers = sorted(first_of_each)
    check_numbering(grid, numbers, [first_of_each[number] for number in numbers])
    return sectors


def _layout(grid: Grid, header: pd.Series, body: pd.DataFrame, sectors: list[int]) -> Layout:
    body = body[~(body == header).all(axis=1)]
    others = [column for column in header.index.tolist() if column not in sectors]
    beside = [column for column in others if role(header[column]) in ("broken", *DEPTH_ROLES)]
    if body.empty or not sectors:
        raise no_map(grid)
    corner = header.index[0]
    names = body[corner] if corner in others else pd.Series("", index=body.index)
    check_unread(grid, header[[column for column in others if column not in (corner, *beside)]], body)
    for column in others[1:]:
        if not header[column] and column > max(sectors) and (stray := body[column].str.match(r"\d")).any():
            problem = "this row is longer than the header. In a file with commas, write 3.5 and not 3,5."
            raise grid.error(body.index[stray][0], column, problem)
    rings = [row for row in body.index.tolist() if role(names[row]) not in SIDE_ROLES]
    if not rings:
        raise no_map(grid)
    rings = _surface_first(grid, names[rings], corner, is_depths=corner in beside)
    label = row_of(header)
    cells = pd.concat([header.to_frame().T, body]).T
    turned_header = pd.concat([pd.Series({label: "sector" if any(header[sectors]) else ""}), names]).rename(corner)
    if corner in beside or corner in sectors:
        turned_header[rings] = ""
    return Layout(
        _TurnedGrid(grid.name, cells, grid.separator), turned_header, cells.loc[beside + sectors], rings, label
    )


def _surface_first(grid: Grid, names: pd.Series, column: int, *, is_depths: bool) -> list[int]:
    rows = names.index.tolist()
    numbers = [int(text) if text.isdecimal() else (ring_name(text) or (None,))[0] for text in names]
    order = sorted((number, row) for number, row in zip(numbers, rows, strict=True) if number is not None)
    if len(order) == len(rows) and not is_depths:
        check_numbering(grid, [number for number, _ in order], [(row, column) for _, row in order])
        return [row for _, row in order]
    ranks = [rank for text in names if (rank := inwardness(text)) is not None]
    is_core_first = len(ranks) > 1 and ranks[0] > ranks[-1]
    return rows[::-1] if is_core_first else rows
