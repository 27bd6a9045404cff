"""The one reader of tables with named columns."""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Literal, TypedDict

import numpy as np
import pandas as pd

from femcore.errors import InputError
from femcore.inputs import Array
from spanlife.tables.grid import Grid, read_grid
from spanlife.tables.values import AMBIGUOUS, MISSING, convert, decimal_mark, parse_numbers, parse_times

Columns = Mapping[str, Sequence[str]]  # each column's own name, and the other headings that it may have
Layout = Callable[[list[str]], list[str]]

CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -9999.0, -9999.9, -99999.0, 9999.0, 9999.9, 99999.0)
HEADER_ROWS = 60
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]\s*")

_WITH_LENGTH = re.compile(r"(.*?)(?:\s+in\s+|[\s_,/]+)(mm|cm|m|in|inch|inches|ft)\.?", re.IGNORECASE)


class FileOptions(TypedDict, total=False):
    """What every table reader takes, for files that leave it open."""

    sheet: str
    decimal: Literal[".", ","]
    day_first: bool
    units: Mapping[str, str]


def plain(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", heading.lower())


def _match(heading: str, names: set[str]) -> str | None:
    """The unit ("" for none) if the heading is one of `names`: "depth", "Depth (mm)", "depth_mm" or "depth in mm"."""
    if bracketed := _WITH_UNIT.fullmatch(heading):
        return bracketed[2] if plain(bracketed[1]) in names else None
    if plain(heading) in names:
        return ""
    for gap in re.finditer(r"\s+in\s+|[\s_,/]+", heading):
        unit = heading[gap.end() :].replace("_", "/")
        if plain(heading[: gap.start()]) in names and _is_unit(unit):
            return unit
    return None


def heading_unit(heading: str) -> tuple[str, str]:
    """A heading's name and its unit, where that is in brackets or is a plain unit of length at its end."""
    parts = _WITH_UNIT.fullmatch(heading) or _WITH_LENGTH.fullmatch(heading)
    return (parts[1], parts[2]) if parts else (heading, "")


def _is_unit(text: str) -> bool:
    for wanted in ("m", "Pa", "N", "m/s", "degC", "s"):
        try:
            convert(np.ones(1), text, wanted)
        except ValueError:
            continue
        return True
    return False


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header. `places` holds each found column's position and the unit in its heading."""

    grid: Grid
    body: pd.DataFrame
    places: Mapping[str, tuple[int, str]]
    options: FileOptions

    def __contains__(self, column: str) -> bool:
        return column in self.places

    def error(self, column: str, row: int, problem: str) -> InputError:
        """An error that names the file, the row and the column."""
        return self.grid.error(row, f"{self.places[column][0]} ({column})", problem)

    def texts(self, column: str) -> pd.Series:
        """The cells, indexed by their row in the file."""
        return self.body[self.places[column][0]]

    def unit(self, column: str) -> str:
        """The unit that the options, the heading or the cells give, or ""."""
        return self.options.get("units", {}).get(column) or self.places[column][1] or self._suffix(column)

    def _suffix(self, column: str) -> str:
        """The unit written after the first number, as in "3.8 m"."""
        found = re.fullmatch(r"[-+]?[\d.,]*\d\s*([^\d\s.,+-][^\d]*2?)", self.texts(column).iloc[0])
        return found[1] if found and _is_unit(found[1]) else ""

    def refuse(self, column: str, flawed: Array, problem: str) -> None:
        """Raise at the first `flawed` row, if there is one."""
        if flawed.any():
            row = self.body.index[int(flawed.argmax())]
            raise self.error(column, row, f"{self.texts(column)[row]!r} {problem}")

    def numbers(
        self,
        column: str,
        unit: str = "",
        *,
        within: tuple[float, float] = (-np.inf, np.inf),
        codes: Sequence[float] = CODES,
        gaps: bool = False,
    ) -> Array:
        """The column in `unit`. Missing values and the numbers in `codes` are NaN if `gaps` allows, else refused."""
        try:
            return self._numbers(column, unit, within, codes, gaps, self._decimal)
        except InputError as error:
            if AMBIGUOUS not in str(error):
                raise
            readings = []
            for mark in ".,":  # 1,650 MPa is not really ambiguous if 1.65 MPa is out of range
                with contextlib.suppress(InputError):
                    readings.append(self._numbers(column, unit, within, codes, gaps, mark))
            if len(readings) != 1:
                raise
            return readings[0]

    def _numbers(
        self, column: str, unit: str, within: tuple[float, float], codes: Sequence[float], gaps: bool, mark: str | None
    ) -> Array:
        cells, suffix = self.texts(column), self._suffix(column)
        if suffix and suffix.lower() == self.unit(column).lower():
            cells = cells.map(lambda text: text.removesuffix(suffix).strip())
        values = parse_numbers(cells, mark, self.grid.separator, partial(self.error, column))
        values[np.isin(values, codes)] = np.nan
        if not gaps:
            self.refuse(column, np.isnan(values), "is a missing value. Fill it in, or delete the row.")
        if unit:
            given = self.unit(column)
            way_out = f"Write it in the heading, as in '{column} ({unit})', or pass units={{{column!r}: {unit!r}}}."
            if not given:
                raise InputError(f"{self.grid.name}: the column {column!r} states no unit. {way_out}")
            try:
                values = convert(values, given, unit)
            except ValueError as problem:
                raise InputError(f"{self.grid.name}, column {column!r}: {problem}. {way_out}") from None
        allowed = f"{within[0]:g} to {within[1]:g} {unit}".strip()
        self.refuse(
            column, (values < within[0]) | (values > within[1]), f"is not within {allowed}. Check it and its unit."
        )
        return values

    def times(self, *columns: str) -> Array:
        """datetime64 values, from one column or from a date and a time of day."""
        cells = self.texts(columns[0])
        for column in columns[1:]:
            cells = cells.str.replace(r"[ T]00:00(:00)?$", "", regex=True) + " " + self.texts(column)
        return parse_times(cells, self.options.get("day_first"), partial(self.error, columns[0]))

    @cached_property
    def _decimal(self) -> str | None:
        texts = [text for place, _ in self.places.values() for text in self.body[place].unique()[:5000]]
        return self.options.get("decimal") or decimal_mark(texts, self.grid.separator)


def check_options(options: FileOptions) -> None:
    if unknown := set(options) - set(FileOptions.__annotations__):
        raise InputError(f"There is no option {min(unknown)!r}. Use {', '.join(FileOptions.__annotations__)}.")
    if options.get("decimal", ".") not in (".", ","):
        raise InputError(f"decimal = {options['decimal']!r}; it must be '.' or ','.", "decimal")


def read_table(
    path: str | Path, required: Columns, optional: Columns, options: FileOptions, layout: Layout | None = None
) -> Table:
    """Find the header that names the `required` columns, under any title, and return the rows below it.

    `layout` rewrites a row of headings, for a known format whose own are unclear.
    """
    check_options(options)
    grid = read_grid(path, options.get("sheet"))
    table = find_table(grid, required, optional, options, layout)
    if table is None:
        wanted = "; ".join(" or ".join([name, *others[:2]]) for name, others in (required or optional).items())
        start = ", ".join(text for text in grid.cells.iloc[0] if text)[:80]
        raise InputError(f"{grid.name} has no header row with the columns: {wanted}. It starts with {start!r}.")
    return table


def find_table(
    grid: Grid, required: Columns, optional: Columns, options: FileOptions, layout: Layout | None = None
) -> Table | None:
    """The table in a grid, or None if no row names the required columns."""
    names = {name: {plain(text) for text in (name, *others)} for name, others in {**required, **optional}.items()}
    best: tuple[int, dict[str, list[tuple[int, str]]]] | None = None
    for position in range(min(len(grid.cells), HEADER_ROWS)):
        found: dict[str, list[tuple[int, str]]] = {}
        headings = (layout or list)(grid.cells.iloc[position].tolist())
        for place, heading in zip(grid.cells.columns.tolist(), headings, strict=True):
            for name in names if heading and not heading[0].isdigit() else ():
                if (unit := _match(heading, names[name])) is not None:
                    found.setdefault(name, []).append((int(place), unit))
        if found and set(required) <= set(found) and (best is None or len(found) > len(best[1])):
            best = position, found
    if best is None:
        return None
    position, found = best
    for name, places in found.items():
        if len(places) > 1:
            raise grid.error(grid.cells.index[position], places[1][0], f"a second column of {name}. Keep one of them.")
    header, body = grid.cells.iloc[position], grid.cells.iloc[position + 1 :]
    where = {name: places[0] for name, places in found.items()}
    if len(body) and not any(re.match(r"[-+.,]?\d", text) for text in body.iloc[0]):
        under = {name: body.iloc[0][place].strip("#()[] ") for name, (place, _) in where.items()}
        under = {name: "" if text.lower() in MISSING - {"mm"} else text for name, text in under.items()}
        if not any(under.values()) or any(text and _is_unit(text) for text in under.values()):
            where = {name: (place, unit or under[name]) for name, (place, unit) in where.items()}
            body = body.iloc[1:]
    body = data_rows(grid, header, body)
    if body.empty:
        raise InputError(f"{grid.name} has a header but no rows under it.")
    return Table(grid, body, where, options)


def data_rows(grid: Grid, header: pd.Series, body: pd.DataFrame) -> pd.DataFrame:
    """Without comments, repeats of the header, and notes at the foot."""
    first = body.iloc[:, 0]
    comments = [text for text in first.unique() if is_comment(text)]
    body = body[~first.isin(comments) & ~(body == header).all(axis=1)]
    while len(body) and is_note(body.iloc[-1].tolist()):
        body = body.iloc[:-1]
    spill = body.loc[:, header.index > header[header != ""].index.max()] != ""
    if spill.to_numpy().any():
        row = spill.index[spill.any(axis=1)][0]
        problem = "this row is longer than the header. Quote cells that hold the separator, or name the column."
        raise grid.error(row, spill.columns[spill.loc[row]][0], problem)
    return body


def is_comment(first_cell: str) -> bool:
    """A leading # marks a comment, but not in a spreadsheet's #N/A, #REF! or ####."""
    return first_cell.startswith("#") and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]|##+", first_cell.upper())


def is_note(cells: list[str]) -> bool:
    """Whether a row is a line of prose or a total, and not data."""
    filled = [text for text in cells if text]
    if plain(filled[0]) in ("total", "sum", "mean", "average"):
        return True
    prose = len(re.findall(r"[^\W\d_]{2,}", " ".join(filled))) >= 2 or is_comment(filled[0])
    return prose and not any(re.fullmatch(r"(stage\s*)?[-+.,\d\s:/]+", text, re.IGNORECASE) for text in filled)
