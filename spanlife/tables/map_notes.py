"""Titles, legends and remarks that bear on how an inspection map is read."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace

from femcore.errors import AccuracyWarning
from spanlife.tables.grid import Grid
from spanlife.tables.map_cells import broken_mark, is_unseen
from spanlife.tables.map_headings import has_length, role

_BROKEN_LINE = re.compile(
    r"(?:total |number of |no\.? of )?broken(?: wires\W*| ?[:=] ?)(\d{1,6})|(\d{1,6}) broken wires?"
)
_LEGEND = re.compile(r"(?:^|[\s(,;])([bx*-])\s*=\s*([^=;,]+)|^([bx])\s*:\s*([^=;,]+)|^(\*)\s*:?\s*([a-z][^=;,]+)")
_BREAK = re.compile(r"broke|break|fractur|snap|sever(ed)\b")
_NOT_SEEN = re.compile(r"\bnot\b|\bun[a-z]{3}|hidden|access|no data|missing")
_NO_BREAK = re.compile(r"\b(no|not|none|without|0|zero)\b|unbroken|=")
_OF_RINGS = re.compile(r"\b(ring|layer|depth)s?\b")
_FROM_THE_CORE = re.compile(
    r"(\b[01]\s*(=|is|at)|\bfrom)\s*(the )?(core|cent(re|er)|inner(most)?)\b(?! of (the )?span)"
)
_CABLE_SIZE = re.compile(r"(?<!wire )(?<!wire_)(radius|diameter|ø)(?! of (the |a )?wire)\D{0,20}\d")


def take_broken_line(grid: Grid) -> tuple[Grid, tuple[int, int] | None]:
    """The grid without a line such as "Broken wires: 3", and that line's row and count."""
    found = None
    if any(role(text) == "count" for _, _, text in _texts(grid)):  # among counts by stage it is one more row
        lines = [(row, line) for row, line in _lines(grid) if (grid.cells.loc[row] != "").sum() == 1]
    else:
        lines = list(_lines(grid))
    for row, line in lines:
        if stated := _BROKEN_LINE.fullmatch(line.lower().rstrip(".")):
            if found:
                raise grid.error(row, grid.cells.columns[0], f"{line!r} is a second count of broken wires. Keep one.")
            found = (row, int(stated[1] or stated[2]))
    has_more = found is not None and len(grid.cells) > 1
    return (replace(grid, cells=grid.cells.drop(found[0])), found) if found and has_more else (grid, None)


def check_legend(grid: Grid) -> None:
    """Refuse a map whose own legend gives a mark another meaning than the reader does."""
    texts = {text for _, _, text in _texts(grid)}
    used = {broken_mark(text) for text in texts if broken_mark(text)} | (texts & {"-"})
    for row, column, text in _texts(grid):
        for entry in _LEGEND.finditer(text.lower()):
            mark, meaning = (part for part in entry.groups() if part)
            agrees = _NOT_SEEN.search(meaning) or is_unseen(meaning.strip()) if mark == "-" else _BREAK.search(meaning)
            if mark in used and not agrees:
                ours = "a cell not seen" if mark == "-" else "a broken wire"
                way_out = "Replace the mark by a stage or by ?, or delete this note if it means the same."
                raise grid.error(row, column, f"the note says {text!r}, but {mark!r} is read as {ours}. {way_out}")


def check_counted_from_the_surface(grid: Grid) -> None:
    """Refuse a heading or note such as "Ring (1 = core)"."""
    for row, column, text in _texts(grid):
        if _OF_RINGS.search(text.lower()) and _FROM_THE_CORE.search(text.lower()):
            raise grid.error(row, column, f"{text[:60]!r} counts from the core. Count the rings from the surface.")


def warn_of_depth_remarks(grid: Grid) -> None:
    """For a map in which no depth was read."""
    for row, column, text in _texts(grid):
        if _OF_RINGS.search(text.lower()) and has_length(text) and "pit" not in text.lower():
            problem = (
                f"{text[:60]!r} is not read, so the rings are equally thick. Give their depths in a row or column."
            )
            warnings.warn(str(grid.error(row, column, problem)), AccuracyWarning, stacklevel=3)
            return


def check_no_cable_size(grid: Grid) -> None:
    """Refuse to take the last depth for the radius when a note gives the cable's size."""
    for row, line in _lines(grid):
        if _CABLE_SIZE.search(line.lower()):
            problem = f"{line[:60]!r} gives a size, but without radius= the last ring ends at the cable's centre."
            raise grid.error(row, grid.cells.columns[0], f"{problem} Pass the cable's radius, in m.")


def warn_of_broken_remarks(grid: Grid) -> None:
    """For a map in which no broken wire was read."""
    for row, column, text in _texts(grid):
        is_heading = role(text) == "broken" and any(role(other) not in ("", "broken") for other in grid.cells.loc[row])
        is_label = role(text) == "broken" and column == grid.cells.columns[0]
        if "broken" in text.lower() and not (is_heading or is_label or _NO_BREAK.search(text.lower())):
            problem = f"{text[:60]!r} is not read as a count. Give broken wires in a column 'broken', or as 4B."
            warnings.warn(str(grid.error(row, column, problem)), AccuracyWarning, stacklevel=3)
            return


def _texts(grid: Grid) -> Iterator[tuple[int, int, str]]:
    for row, texts in zip(grid.cells.index.tolist(), grid.cells.to_numpy(), strict=True):
        yield from ((row, column, text) for column, text in zip(grid.cells.columns, texts, strict=True) if text)


def _lines(grid: Grid) -> Iterator[tuple[int, str]]:
    for row, texts in zip(grid.cells.index.tolist(), grid.cells.to_numpy(), strict=True):
        yield row, " ".join(text for text in texts if text)
