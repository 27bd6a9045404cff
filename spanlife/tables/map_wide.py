"""Maps that are laid out as a table of sectors by rings."""

from string import ascii_letters

import pandas as pd

from spanlife.tables.grid import Grid
from spanlife.tables.inspection_map import InspectionMap
from spanlife.tables.map_cells import broken_at, count_at, is_unseen, text_at
from spanlife.tables.map_depths import Mention, in_names, is_depth, is_length, ring_depths
from spanlife.tables.map_faces import Face, equal_rows, first_number, is_side, read_cells, wedges_and_sides
from spanlife.tables.map_headings import (
    DEPTH_ROLES,
    check_surface_first,
    check_unread,
    columns_of,
    has_length,
    is_weighty,
    ring_name,
    role,
    role_and_unit,
    row_of,
)
from spanlife.tables.map_layout import FOOT_ROLES, Layout, by_position, named_rings, no_map, without_notes
from spanlife.tables.map_turned import turned
from spanlife.tables.table import FileOptions, heading_unit, plain


def read_wide(grid: Grid, radius: float | None, options: FileOptions) -> InspectionMap:
    cells = without_notes(grid.cells)
    if cells.empty:
        raise no_map(grid)
    layout = named_rings(grid, cells) or turned(grid, cells) or by_position(grid, cells)
    grid = layout.grid
    kinds = {row: _kind(layout, row) for row in layout.body.index.tolist()}
    rows = [row for row, kind in kinds.items() if not kind]
    rows = rows or [row for row, kind in kinds.items() if kind == "summary"][:1]  # a map of one typical sector
    if not rows:
        raise no_map(grid)
    _check_columns(layout, rows)
    stages = read_cells(grid, [[(row, column) for column in layout.rings] for row in rows])
    faces = [
        Face(
            wedge, side, (row, layout.rings[0] if layout.label is None else layout.label), tuple(c.stage for c in face)
        )
        for row, (wedge, side), face in zip(rows, _wedges_and_sides(layout, rows), stages, strict=True)
    ]
    if layout.is_sorted_by_label:
        faces.sort(key=lambda face: first_number(face.wedge))
    marked = {row: sum(cell.broken for cell in face) for row, face in zip(rows, stages, strict=True)}
    depths = ring_depths(grid, _mentions(layout, kinds), radius, options)
    return InspectionMap(stages=equal_rows(grid, faces), depths=depths, broken=_broken(layout, kinds, marked))


def _caption(layout: Layout, row: int) -> str:
    """What a row calls itself, outside the rings: the first text that has a role, or else its label."""
    columns = [column for column in layout.header.index if column == layout.label or column < min(layout.rings)]
    texts = [text_at(layout.grid, row, column) for column in columns if role(layout.header[column]) != "broken"]
    label = "" if layout.label is None else text_at(layout.grid, row, layout.label)
    return label or next((text for text in texts if role(text) in FOOT_ROLES), "")


def _kind(layout: Layout, row: int) -> str:
    """One of `FOOT_ROLES`, or "" for a sector."""
    caption = _caption(layout, row)
    if role(caption) in FOOT_ROLES:
        return role(caption)
    texts = layout.body.loc[row, layout.rings].tolist()
    if not caption and all(map(is_length, texts)) and any(map(is_depth, texts)):
        return "depth"
    is_count = role(caption) == "count" and plain(caption) != "n"  # N is north
    is_unit = (heading_unit(caption)[1] or plain(caption)).lower() in ("mm", "cm", "in", "inch", "inches")
    rises = len(texts) > 2 and all(map(str.isdecimal, texts)) and list(map(int, texts)) == sorted(set(map(int, texts)))
    may_be_depths = not caption and rises and row == layout.body.index[0]
    if layout.label is not None and (is_weighty(caption) or is_count or is_unit or may_be_depths):
        way_out = "Call the row 'depth', 'thickness' or 'broken' if it is one of them; or else delete it."
        raise layout.grid.error(row, layout.label, f"{caption!r} is not the name of a sector. {way_out}")
    return ""


def _check_columns(layout: Layout, rows: list[int]) -> None:
    grid, header, _, rings, label, _ = layout
    body = layout.body.loc[rows]
    others = header.drop([*rings, *([] if label is None else [label])])
    for column in others.index[(others == "") & (others.index > min(rings))]:
        if (stray := body[column].map(lambda text: text[:1].isdigit())).any():
            problem = "this row is longer than the header. In a file with commas, write 3.5 and not 3,5."
            raise grid.error(body.index[stray][0], column, problem)
    check_unread(grid, others[others.map(role) != "broken"], body)
    if label is not None and role(header[label]) not in DEPTH_ROLES:
        check_unread(grid, header[[label]], body)
    if all(header[rings]):
        check_surface_first(grid, [(row_of(header), column) for column in rings])


def _wedges_and_sides(layout: Layout, rows: list[int]) -> list[tuple[str, str]]:
    """For each row. The wedge is "" where the row stands for itself."""
    grid = layout.grid
    face = next(iter(columns_of(grid, layout.header.drop(layout.rings), "face")), None)
    sides = ["" if face is None else text_at(grid, row, face) for row in rows]
    if layout.label is None:
        if face is not None and len(set(sides)) > 1:
            raise grid.error(row_of(layout.header), face, "these faces belong to no wedge. Add a column 'wedge'.")
        return [("", "")] * len(rows)
    labels = [text_at(grid, row, layout.label) for row in rows]
    for position in range(1, len(rows)):
        if not labels[position] and is_side(sides[position]):  # a cell that is merged over both faces
            labels[position] = labels[position - 1]
    pairs = wedges_and_sides(labels, sides)
    names_sectors = role(layout.header[layout.label]) == "sector" or any(side for _, side in pairs)
    return pairs if names_sectors else [("", "")] * len(rows)


def _mentions(layout: Layout, kinds: dict[int, str]) -> list[list[Mention]]:
    """What the header and the rows of depths say of each ring."""
    header = layout.header
    units = [role_and_unit(text)[1] for text in header.drop(layout.rings) if role(text) == "depth"]
    places = [(row_of(header), column) for column in layout.rings]
    mentions = in_names(layout.grid, places, _tails(header[layout.rings]), "".join(units[:1]))
    for row in [row for row, kind in kinds.items() if kind in DEPTH_ROLES]:
        unit = role_and_unit(_caption(layout, row))[1]
        for ring, column in zip(mentions, layout.rings, strict=True):
            ring[:] = [mention for mention in ring if mention.row != row]
            ring.append(Mention(row, column, text_at(layout.grid, row, column), kinds[row], unit))
    return mentions


def _tails(names: pd.Series) -> list[str]:
    """The part of each ring's name that may give its depth."""
    are_depths = any(map(is_depth, names))
    tails = []
    for name in names:
        if numbered := ring_name(name):
            tails.append(numbered[1])
        elif are_depths or (has_length(name) and all(names)):
            tails.append(name if is_length(name) else name.lstrip(ascii_letters + " "))
        else:
            tails.append("")
    return tails


def _broken(layout: Layout, kinds: dict[int, str], marked: dict[int, int]) -> int:
    """The broken wires by the marks, by a column of counts, or by a row of them. What is given twice must agree."""
    grid = layout.grid
    columns = columns_of(grid, layout.header.drop(layout.rings), "broken")
    broken = sum(broken_at(grid, row, columns[0], count) if columns else count for row, count in marked.items())
    for row, kind in kinds.items():
        places = {"broken": layout.rings, "total": columns}.get(kind, [])
        if kind == "broken" and columns and text_at(grid, row, columns[0]):
            places = columns
        places = [column for column in places if (text := text_at(grid, row, column)) and not is_unseen(text)]
        if not places:
            continue
        stated = sum(count_at(grid, row, column) for column in places)
        if stated < broken or (columns and stated != broken):
            raise grid.error(
                row, places[0], f"this gives {stated} broken wires, and the sectors {broken}. Correct one."
            )
        broken = stated
    return broken
