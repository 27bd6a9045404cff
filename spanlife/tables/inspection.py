"""Inspection maps: the corrosion stage in each sector and ring of a cable's section."""

import re
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from femcore.errors import InputError
from spanlife.tables.grid import Grid, read_grid
from spanlife.tables.inspection_map import InspectionMap, is_stage
from spanlife.tables.table import FileOptions, Table, check_options, find_table, is_comment, is_note, plain

_LONG = {"sector": ("wedge", "sector no"), "ring": ("layer", "ring no"), "stage": ("corrosion stage", "grade")}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_RING = re.compile(r"(?:ring|layer|r)(?:no)?(\d+)(?:[a-z].*)?")
_SECTOR = re.compile(r"(?:sector|wedge)(?:no)?(\d+)(?:[a-z].*)?")


def parse_stage(text: str) -> float | None:
    """3, "Stage 3", "III", 3.5, "3,5" or "3/4" as a number; None if it is no stage."""
    word = re.sub(r"^(corrosion)?[\s_]*(stage|st\.?|s)[\s_-]*", "", text.lower()).replace(",", ".")
    if word in _ROMAN:
        return _ROMAN[word]
    if (pair := re.fullmatch(r"([1-3])\s*[-–/]\s*([2-4])", word)) and int(pair[2]) == int(pair[1]) + 1:
        return int(pair[1]) + 0.5
    try:
        return float(word) if is_stage(float(word)) else None
    except ValueError:
        return None


def stage_at(grid: Grid, row: int, column: int) -> float:
    text = str(grid.cells.loc[row, column])
    stage = parse_stage(text)
    if stage is None:
        problem = f"{text!r} is no corrosion stage" if text else "the cell is empty"
        raise grid.error(row, column, f"{problem}. Give 1, 2, 3 or 4, or a half such as 3.5.")
    return stage


def read_inspection(path: str | Path, **options: Unpack[FileOptions]) -> InspectionMap:
    """Read a map with a row for each sector and a column for each ring, or with the columns sector, ring and stage."""
    check_options(options)
    grid = read_grid(path, options.get("sheet"))
    table = find_table(grid, _LONG, {}, options)
    return InspectionMap(stages=_long(table) if table else _wide(grid))


def _long(table: Table) -> tuple[tuple[float, ...], ...]:
    cells: dict[str, dict[int, float]] = {}
    for row in table.body.index:
        sector, ring = plain(table.texts("sector")[row]), re.search(r"\d+", table.texts("ring")[row])
        if not sector or not ring:
            raise table.error("ring" if sector else "sector", row, "the cell names no place. Fill it in.")
        if int(ring[0]) in cells.setdefault(sector, {}):
            raise table.error("ring", row, f"sector {sector}, ring {ring[0]} is given twice. Keep one.")
        cells[sector][int(ring[0])] = stage_at(table.grid, row, table.places["stage"][0])
    numbers = {ring for rings in cells.values() for ring in rings}
    wanted = range(min(*numbers, 1), max(numbers) + 1)
    for sector, rings in cells.items():
        if (absent := next((ring for ring in wanted if ring not in rings), None)) is not None:
            raise InputError(f"{table.grid.name} has no row for sector {sector}, ring {absent}. Add it.")
    order = sorted(cells, key=_natural)
    return tuple(tuple(cells[sector][ring] for ring in wanted) for sector in order)


def _natural(label: str) -> int:
    digits = re.search(r"\d+", label)
    return int(digits[0]) if digits else 0


def _numbered(headings: pd.Series, pattern: re.Pattern[str], grid: Grid) -> list[int]:
    """The places of the headings that fit the pattern, in the order of their numbers."""
    pairs = zip(headings.index.tolist(), headings, strict=True)
    found = sorted((int(match[1]), place) for place, text in pairs if (match := pattern.fullmatch(plain(text))))
    numbers = [number for number, _ in found]
    if len(found) > 1 and numbers != list(range(min(numbers[0], 1), min(numbers[0], 1) + len(numbers))):
        raise InputError(f"{grid.name}: the rings or sectors are numbered {numbers}. Give each once, from 1 on.")
    return [place for _, place in found]


def _wide(grid: Grid) -> tuple[tuple[float, ...], ...]:
    cells = grid.cells
    while len(cells) > 1 and is_note(cells.iloc[-1].tolist()) and not _is_map_row(cells.iloc[-1]):
        cells = cells.iloc[:-1]
    cells = cells[[not is_comment(row[0]) or bool(_RING.fullmatch(plain(row[-1]))) for row in cells.to_numpy()]]
    start = next((place for place in range(len(cells)) if _is_map_row(cells.iloc[place])), None)
    if start is None:
        raise InputError(f"{grid.name} holds no map. Give a row of stages for each sector, with the surface first.")
    for place in range(start - 1, -1, -1):
        if len(rings := _numbered(cells.iloc[place], _RING, grid)) > 1:
            return _under_header(grid, cells.iloc[place], cells.iloc[place + 1 :], rings)
        if len(sectors := _numbered(cells.iloc[place], _SECTOR, grid)) > 1:
            body = cells.iloc[place + 1 :]
            rows = _numbered(body.iloc[:, 0], _RING, grid)
            rows = rows if len(rows) == len(body) else body.index.tolist()
            return tuple(tuple(stage_at(grid, row, column) for row in rows) for column in sectors)
    return _by_position(grid, cells, start)


def _is_map_row(row: pd.Series) -> bool:
    filled = [text for text in row if text]
    return 2 * sum(parse_stage(text) is not None for text in filled) >= len(filled)


def _under_header(grid: Grid, header: pd.Series, body: pd.DataFrame, rings: list[int]) -> tuple[tuple[float, ...], ...]:
    body = body[~(body == header).all(axis=1)]
    for column in header.index[(header == "") & (header.index > min(rings))]:
        if (stray := body[column].map(lambda text: text[:1].isdigit())).any():
            problem = "this row is longer than the header. In a file with commas, write 3.5 and not 3,5."
            raise grid.error(body.index[stray][0], column, problem)
    for column in header.index[header.map(plain).isin(["sector", "wedge"])]:
        if (twice := body[column].map(plain).duplicated() & (body[column] != "")).any():
            raise grid.error(body.index[twice][0], column, "this sector is given twice. Keep one row for each.")
        body = body.iloc[np.argsort(body[column].map(_natural), kind="stable")]
    return tuple(tuple(stage_at(grid, row, column) for column in rings) for row in body.index)


def _by_position(grid: Grid, cells: pd.DataFrame, start: int) -> tuple[tuple[float, ...], ...]:
    """A map whose rings are not named: tell its labels from its stages."""
    body = cells.iloc[start:]
    body = body.loc[:, (body != "").any(axis=0)]
    header = cells.iloc[start - 1][body.columns].tolist() if start else []
    top = body.iloc[0].tolist()
    counted = [str(number) for number in range(1, len(top) + 1)]
    if (top[1:] == counted[:-1] and not _SECTOR.fullmatch(plain(top[0])) and not top[0][:1].isdigit()) or (
        top == counted and len(top) > 4
    ):
        header, body = top, body.iloc[1:]
    first = body.iloc[:, 0].tolist()
    numbered = len(first) > 1 and first == [str(number) for number in range(1, len(first) + 1)]
    named = bool(header) and all(header[1:]) and (not header[0] or plain(header[0]).startswith(("sector", "wedge")))
    if numbered and not named and len(first) <= 4:
        raise grid.error(body.index[0], body.columns[0], "these may be sector numbers or stages. Add a header row.")
    lettered = all(text and not re.fullmatch(r"[\d.,]+|(stage\s*)[\d.,]+", text.lower()) for text in first)
    columns = (
        body.columns[1:]
        if named or numbered or (lettered and not set(map(str.lower, first)) <= set(_ROMAN))
        else body.columns
    )
    if body.empty or not len(columns):
        raise InputError(f"{grid.name} holds no map. Give a row of stages for each sector, with the surface first.")
    return tuple(tuple(stage_at(grid, row, column) for column in columns) for row in body.index)
