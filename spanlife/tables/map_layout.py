"""Where the rings and the labels are in a map that is laid out as a table of sectors by rings."""

import re
from typing import NamedTuple

import pandas as pd

from femcore.errors import InputError
from spanlife.tables.grid import Grid
from spanlife.tables.map_cells import is_roman, parse_cell, parse_stage
from spanlife.tables.map_depths import in_order_of_ranges, is_depth, is_length
from spanlife.tables.map_faces import side_name
from spanlife.tables.map_headings import (
    DEPTH_ROLES,
    check_numbering,
    has_length,
    inwardness,
    ring_name,
    role,
    row_of,
    sector_number,
)
from spanlife.tables.table import is_comment, is_note, plain

SIDE_ROLES = ("face", "broken", "total", "summary", "remarks")  # of columns that are no ring
FOOT_ROLES = ("broken", "total", "summary", *DEPTH_ROLES)  # of rows that are no sector
_LAST_STAGE = 4  # up to here, counting 1, 2, 3 may as well be stages


class Layout(NamedTuple):
    """`body` has a row for each sector or face, and perhaps rows of depths and totals. `rings` are its columns of
    stages, surface first, and `label` is the one that names the sectors. `header` may be blank.
    """

    grid: Grid
    header: pd.Series
    body: pd.DataFrame
    rings: list[int]
    label: int | None
    is_sorted_by_label: bool = False


def without_notes(cells: pd.DataFrame) -> pd.DataFrame:
    while len(cells) > 1 and is_note(cells.iloc[-1].tolist()):
        if is_map_row(cells.iloc[-1]) or (row_role(cells.iloc[-1]) in FOOT_ROLES and _has_lengths(cells.iloc[-1])):
            break
        cells = cells.iloc[:-1]
    return cells[[not is_comment(row[0]) or bool(ring_name(row[-1])) or is_depth(row[-1]) for row in cells.to_numpy()]]


def is_map_row(row: pd.Series) -> bool:
    filled = [text for text in row if text]
    cells = [cell for text in filled if (cell := parse_cell(text))]
    is_remark = len(cells) == 1 and cells[0].stage is None  # "Inspector, n/a"
    return 2 * len(cells) >= len(filled) and not is_remark


def row_role(row: pd.Series) -> str:
    return role(next((text for text in row if text), ""))


def _has_lengths(row: pd.Series) -> bool:
    values = [text for text in row if text][1:]
    return bool(values) and all(map(is_length, values))


def _is_depth_row(row: pd.Series) -> bool:
    return row_role(row) in DEPTH_ROLES and _has_lengths(row)


def first_map_row(cells: pd.DataFrame) -> int | None:
    """Its position. A title such as "Cable, B" holds no stage, and does not count."""
    for position in range(len(cells)):
        row = cells.iloc[position]
        has_stage = any(parse_stage(text) or (text[:1].isdigit() and parse_cell(text)) for text in row)
        if is_map_row(row) and (has_stage or sum(parse_cell(text) is not None for text in row) > 1):
            return position
    return None


def named_rings(grid: Grid, cells: pd.DataFrame) -> Layout | None:
    """The layout under headings such as "Ring 1" or "0-25 mm"; None if there are none."""
    start = first_map_row(cells)
    above = range(len(cells) - 1 if start is None else start, -1, -1)
    for position in above:
        header = cells.iloc[position]
        numbered = sorted((name[0], column) for column in header.index.tolist() if (name := ring_name(header[column])))
        if len(numbered) > 1:
            numbers, rings = map(list, zip(*numbered, strict=True))
            check_numbering(grid, numbers, [(row_of(header), column) for column in rings])
            return under_header(grid, cells, position, rings)
    for position in reversed(above):
        header = cells.iloc[position]
        rings = [column for column in header.index.tolist() if is_length(header[column])]
        words = [text for text in header.drop(rings) if text and not role(text)]
        is_title = len(words) > 1 or not any(
            has_length(text) or re.match(r"0\W*(-|–|to)", text) for text in header[rings]
        )
        holds_stages = any(parse_stage(text) and not re.search("[-–]", text) for text in header[rings])
        if len(rings) > 1 and not is_title and not holds_stages:
            return under_header(grid, cells, position, in_order_of_ranges(header[rings]))
    return None


def under_header(grid: Grid, cells: pd.DataFrame, position: int, rings: list[int]) -> Layout:
    header = cells.iloc[position].copy()
    body = cells.iloc[position + 1 :]
    body = body[~(body == header).all(axis=1)]
    above = cells.iloc[:position]
    for column in header.index.difference(rings) if position else ():
        upper = above.iloc[-1][column]  # of a header in two rows
        if role(upper) in ("sector", "face", "broken") and role(header[column]) in ("", *DEPTH_ROLES):
            body = (
                body if not header[column] or header.name in body.index else pd.concat([cells.iloc[[position]], body])
            )
            header[column] = upper
    has_depths = [
        all(map(is_length, row[rings])) and (row_role(row) in DEPTH_ROLES or any(map(is_depth, row[rings])))
        for _, row in above.iterrows()
    ]
    body = pd.concat([above.loc[has_depths], body]) if any(has_depths) else body
    others = [column for column in header.index.tolist() if column not in rings]
    named = [column for column in others if role(header[column]) == "sector"]
    before = [column for column in others if column < min(rings) and role(header[column]) not in SIDE_ROLES]
    label = next(iter(named or before[::-1]), None)
    is_sorted = label is not None and plain(header[label]) in ("sector", "wedge")
    return Layout(grid, header, body, rings, label, is_sorted)


def by_position(grid: Grid, cells: pd.DataFrame) -> Layout:
    """A map whose rings are not named as such: tell its labels from its stages."""
    start = first_map_row(cells)
    if start is None:
        raise no_map(grid)
    while start and _is_depth_row(cells.iloc[start - 1]):
        start -= 1
    body = cells.iloc[start:]
    header = cells.iloc[start - 1] if start else pd.Series("", index=cells.columns, name=0)
    if _is_header(body.loc[:, (body != "").any(axis=0)]):
        header = body.iloc[0]
        body = body.iloc[1:]
    is_blank_ring = header.map(lambda text: inwardness(text) is not None or text.isdigit()) & (header != "").all()
    is_used = ((body != "").any(axis=0) | is_blank_ring) & ~header.map(role).isin(SIDE_ROLES)
    columns = header.index[is_used].tolist()
    sectors = body[[row_role(row) not in FOOT_ROLES for _, row in body.iterrows()]] if len(body) else body
    sectors = sectors if len(sectors) else body
    if body.empty or not columns:
        raise no_map(grid)
    has_faces = "face" in map(role, header)
    label = columns.pop(0) if has_faces or _has_labels(grid, header[columns].tolist(), sectors[columns[0]]) else None
    if not columns:
        raise no_map(grid)
    if not any(header) and _is_depth_row(body.iloc[0]):
        raise unclear_direction(grid, body.iloc[0])
    return Layout(grid, header, body, _in_order(grid, header[columns]), label)


def _is_header(body: pd.DataFrame) -> bool:
    """Whether the first row, which looks like stages, numbers the rings."""
    top = body.iloc[0].tolist()
    if _is_depth_row(body.iloc[0]):
        return False
    if role(top[0]) == "sector" and len(body) > 1:
        return True
    counted = [str(number) for number in range(1, len(top) + 1)]
    has_corner = sector_number(top[0]) is None and not top[0][:1].isdigit() and not parse_cell(top[0])
    return (has_corner and top[1:] == counted[:-1]) or (top == counted and len(top) > _LAST_STAGE)


def _has_labels(grid: Grid, header: list[str], first: pd.Series) -> bool:
    """Whether the `first` column names the sectors."""
    if any(header) and all(header[1:]) and (not header[0] or plain(header[0]).startswith(("sector", "wedge"))):
        return True
    texts = first.tolist()
    is_numbered = len(texts) > 1 and texts == [str(number) for number in range(1, len(texts) + 1)]
    is_lettered = all(text and not re.fullmatch(r"(stage\s*)?[\d.,]+", text.lower()) for text in texts)
    is_lettered = is_lettered and not all(map(is_roman, texts)) and inwardness(header[0]) is None
    is_s_numbered = [text.lower() for text in texts] == [f"s{number}" for number in range(1, len(texts) + 1)]
    if (is_numbered or is_lettered) and all(map(parse_cell, texts)) and not is_s_numbered:
        problem = f"{texts[0]!r} and the cells below may be sector numbers or stages."
        raise grid.error(first.index[0], row_of(first), f"{problem} Add a header row, as in 'Sector, Ring 1, Ring 2'.")
    return is_numbered or is_lettered


def _in_order(grid: Grid, headings: pd.Series) -> list[int]:
    """The columns from the surface inward, as far as their headings tell."""
    columns = headings.index.tolist()
    row = row_of(headings)
    for column in columns if all(headings) else ():
        is_long = len(columns) > 1 and role(headings[column]) in ("ring", "stage", "count", "sector", *DEPTH_ROLES)
        if is_long and headings.nunique() > 1:
            way_out = "Name the columns sector, ring and stage; or sector, Ring 1, Ring 2; or stage and count."
            raise grid.error(row, column, f"{headings[column]!r} fits no layout with these columns. {way_out}")
        if side_name(headings[column]) in ("l", "r"):
            problem = f"{headings[column]!r} is a face and not a ring. Give each face a row, with a column 'face'."
            raise grid.error(row, column, problem)
    numbers = [re.findall(r"\d+", text) for text in headings]
    if len(columns) > 1 and all(numbers) and headings.nunique() > 1 and not any(map(has_length, headings)):
        order = sorted((int(found[0]), column) for found, column in zip(numbers, columns, strict=True))
        if order[-1][0] - order[0][0] >= len(order) or order[0][0] > 1:
            problem = f"the headings up to {headings.iloc[-1]!r} neither count the rings nor give depths with a unit."
            raise grid.error(row, columns[-1], f"{problem} Write 'Ring 1', 'Ring 2', or '0-25 mm', '25-75 mm'.")
        check_numbering(grid, [number for number, _ in order], [(row, column) for _, column in order])
        return [column for _, column in order]
    ranks = [rank for text in headings if (rank := inwardness(text)) is not None]
    is_core_first = len(ranks) > 1 and ranks[0] > ranks[-1]
    return columns[::-1] if is_core_first else columns


def no_map(grid: Grid) -> InputError:
    return InputError(f"{grid.name} holds no map. Give a row of stages for each sector, with the surface first.")


def unclear_direction(grid: Grid, row: pd.Series) -> InputError:
    column = row.index[row != ""][0]
    problem = f"{row[column]!r} may speak of its row or of its column."
    return grid.error(row_of(row), column, f"{problem} Head the columns 'Ring 1', 'Ring 2', or 'Wedge 1', 'Wedge 2'.")
