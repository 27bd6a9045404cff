"""Files that hold no map, but only how many wires were seen in each stage."""

import re
from typing import Literal, NamedTuple

import pandas as pd

from femcore.errors import InputError
from spanlife.tables.grid import Grid
from spanlife.tables.inspection_map import InspectionMap
from spanlife.tables.map_cells import broken_at, count_at, parse_stage, text_at
from spanlife.tables.map_headings import check_unread, columns_of, role, row_of
from spanlife.tables.table import HEADER_ROWS, data_rows, heading_unit, is_comment, is_note

_STAGE_HEADING = re.compile(r"(?:corrosion\W*)?(?:stage|grade)[\W_]*([1-4]|i{1,3}|iv)(?:[\W_]+(?:wires|count))?")
_STAGES: tuple[Literal[1, 2, 3, 4], ...] = (1, 2, 3, 4)
_SHARE = re.compile(r"%|percent|share|fraction")


class _Entry(NamedTuple):
    """The cell that names a stage, the broken wires or the total, and the cell with its count."""

    label: tuple[int, int]
    value: tuple[int, int]


def read_counts(grid: Grid) -> InspectionMap | None:
    """The counts, or None if no row names the columns of either layout."""
    for position in range(min(len(grid.cells), HEADER_ROWS)):
        header = grid.cells.iloc[position]
        below = grid.cells.iloc[position + 1 :]
        roles = {role(text) for text in header}
        if {"stage", "count"} <= roles:
            return _down(grid, header, below)
        stages = [stage for text in header if (stage := _stage_heading(text))]
        # A map without a header may hold the same words, but then in every row.
        is_header = len(set(stages)) == len(stages) > 1 and not any(map(_stage_heading, below.to_numpy().ravel()))
        if is_header and any(text[:1].isdigit() for text in below.to_numpy().ravel()):
            return _across(grid, header, below)
    return None


def _stage_heading(text: str) -> float | None:
    found = _STAGE_HEADING.fullmatch(heading_unit(text)[0].lower())
    return parse_stage(found[1]) if found else None


def _down(grid: Grid, header: pd.Series, below: pd.DataFrame) -> InspectionMap:
    """A row for each stage."""
    (label,) = columns_of(grid, header, "stage")
    (count,) = columns_of(grid, header, "count")
    _refuse_shares(grid, header[[count]])
    # The table reader takes a last row of totals for a note.
    is_counted = below[count].str.match(r"\d").astype(bool) & ~below.iloc[:, 0].map(is_comment).astype(bool)
    body = below[below.index.isin(data_rows(grid, header, below).index) | is_counted]
    broken = columns_of(grid, header, "broken")
    check_unread(grid, header.drop([label, count, *broken]), body)
    entries = []
    for row in body.index.tolist():
        named = next((column for column in body.columns.tolist() if role(body.loc[row, column]) == "total"), label)
        entries.append(_Entry((row, label if body.loc[row, label] else named), (row, count)))
    stage_rows = [entry.value[0] for entry in entries if not role(text_at(grid, *entry.label))]
    by_stage = sum(broken_at(grid, row, column, 0) for column in broken for row in stage_rows)
    return _tally(grid, entries, by_stage)


def _across(grid: Grid, header: pd.Series, below: pd.DataFrame) -> InspectionMap:
    """One row, with a column for each stage."""
    is_read = header.map(lambda text: bool(_stage_heading(text)) or role(text) in ("broken", "total", "count"))
    read = header[is_read | header.map(lambda text: bool(re.match(r"stage\W*\d", text.lower())))]
    _refuse_shares(grid, read)
    is_counted = below[read.index].map(lambda text: text[:1].isdigit()).any(axis=1)
    body = below[below.index.isin(data_rows(grid, header, below).index) | is_counted]
    body = body[[not is_comment(row[0]) for row in body.to_numpy()]]
    body = body[[is_counted[row] or not is_note(body.loc[row].tolist()) for row in body.index]]
    if body.empty:
        raise InputError(f"{grid.name} has a header but no rows under it.")
    if len(body) > 1:
        problem = "this is a second row of counts. Keep one row, with the sums for one panel."
        raise grid.error(body.index[1], read.index[0], problem)
    _refuse_shares(grid, body.iloc[0][[column for column in header.index if column < read.index[0]]])
    check_unread(grid, header.drop(read.index), body)
    return _tally(grid, [_Entry((row_of(header), column), (body.index[0], column)) for column in read.index], 0)


def _refuse_shares(grid: Grid, headings: pd.Series) -> None:
    for column in headings.index.tolist():
        if _SHARE.search(headings[column].lower()):
            problem = f"{headings[column]!r} gives shares, which do not say how many wires were seen. Give the counts."
            raise grid.error(row_of(headings), column, problem)


def _tally(grid: Grid, entries: list[_Entry], broken: int) -> InspectionMap:
    found: dict[int | str, _Entry] = {}
    for entry in entries:
        text = text_at(grid, *entry.label)
        key = _kind(text)
        if key is None:
            raise grid.error(*entry.label, f"{text!r} is no whole stage. Give 1, 2, 3 or 4, 'broken' or 'total'.")
        if found.setdefault(key, entry) is not entry:
            raise grid.error(*entry.label, f"{text!r} is given twice. Keep one count, with the sum for one panel.")
    total = found.pop("total", None)
    broken_entry = found.pop("broken", None)
    counts = {stage: count_at(grid, *found[stage].value) for stage in _STAGES if stage in found}
    if broken_entry:
        broken = broken_at(grid, *broken_entry.value, broken)
    counted = sum(counts.values())
    if total and (stated := count_at(grid, *total.value)) != counted:
        if not broken or stated != counted + broken:
            raise grid.error(*total.value, f"the total is {stated}, but the stages add up to {counted}. Correct it.")
        counts[4] = counts.get(4, 0) + broken  # the total shows that they are in no stage yet
        counted = stated
    if not counted or broken > counted:
        raise InputError(f"{grid.name} counts {counted} wires, and {broken} broken. Give the wires in each stage.")
    return InspectionMap(counts=counts, broken=broken)


def _kind(label: str) -> int | str | None:
    """A stage, "broken" or "total"."""
    if role(label) in ("total", "count"):
        return "total"
    if role(label) == "broken" or label.lower() in ("b", "x"):
        return "broken"
    stage = _stage_heading(label) or parse_stage(label)
    return int(stage) if stage and stage % 1 == 0 else None
