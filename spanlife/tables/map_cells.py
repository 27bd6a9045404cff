"""What one cell of an inspection map says: a stage, that it was not seen, or that a wire is broken."""

import re
from typing import NamedTuple

from spanlife.tables.grid import Grid
from spanlife.tables.inspection_map import is_stage
from spanlife.tables.table import plain

_BROKEN_STAGE = 4.0  # for a mark without a stage
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
# Not "none", which may mean no corrosion, and not a spreadsheet's #N/A, which is a formula that failed.
_UNSEEN = re.compile(
    r"\?+|[-–—−]+|n[./]?[asi]\.?|unknown|hidden|inaccessible"
    r"|(un|not[\s_-]*)(seen|inspected|visible|opened|reached|accessible|examined|observed|exposed|graded)"
)
_MARKED = re.compile(r"(?P<stage>.*?)[\s,/-]*[(\[]?(?P<mark>broken|brk|br|[bx×*])[)\]]?")
_NO = ("", "no", "n", "false", "none")
_YES = ("yes", "y", "true", "x", "b", "broken")


class Cell(NamedTuple):
    """`stage` is None where the cell was not seen. `broken` is a number of wires."""

    stage: float | None
    broken: int = 0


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


def is_roman(text: str) -> bool:
    return text.lower() in _ROMAN


def is_unseen(text: str) -> bool:
    return bool(_UNSEEN.fullmatch(text.lower()))


def broken_mark(text: str) -> str:
    """The mark for a broken wire in a cell, in lower case, or ""."""
    marked = _MARKED.fullmatch(text.lower())
    is_marked = marked and (not marked["stage"] or parse_stage(marked["stage"]) is not None)
    return marked["mark"] if marked and is_marked else ""


def parse_cell(text: str) -> Cell | None:
    """A stage, a word for "not seen", or a broken wire such as "4B" or "X"; None if it is none of them."""
    if (stage := parse_stage(text)) is not None:
        return Cell(stage)
    if is_unseen(text):
        return Cell(None)
    marked = _MARKED.fullmatch(text.lower())
    if marked and broken_mark(text):
        return Cell(parse_stage(marked["stage"]) or _BROKEN_STAGE, 1)
    return None


def text_at(grid: Grid, row: int, column: int) -> str:
    return str(grid.cells.loc[row, column])


def stage_at(grid: Grid, row: int, column: int) -> float:
    """A cell that must hold a stage."""
    text = text_at(grid, row, column)
    stage = parse_stage(text)
    if stage is None:
        problem = f"{text!r} is no corrosion stage" if text else "the cell is empty"
        raise grid.error(row, column, f"{problem}. Give 1, 2, 3 or 4, or a half such as 3.5.")
    return stage


def cell_at(grid: Grid, row: int, column: int) -> Cell:
    """A cell of a map."""
    text = text_at(grid, row, column)
    cell = parse_cell(text)
    if cell is None:
        problem = f"{text!r} is no corrosion stage" if text else "the cell is empty"
        way_out = "Give 1, 2, 3 or 4, or a half such as 3.5. Write ? for a cell not seen, and 4B for a broken wire."
        raise grid.error(row, column, f"{problem}. {way_out}")
    return cell


def count_at(grid: Grid, row: int, column: int) -> int:
    """A whole number of wires. Three digits after a mark are thousands, since wires are not counted in parts."""
    text = text_at(grid, row, column)
    if re.fullmatch(r"[1-9]\d{0,2}[,. '\u2019](?!000)\d{3}|[1-9]\d{0,2}[ '\u2019]000", text):
        return int(plain(text))
    if re.fullmatch(r"[1-9]\d{0,2}[,.]000", text):
        raise grid.error(row, column, f"{text!r} may be {text[:-4]} or {plain(text)} wires. Write it without the mark.")
    if whole := re.fullmatch(r"(\d{1,7})([.,]0+)?", text):
        return int(whole[1])
    if re.fullmatch(r"\d(\.\d+)?[eE]\+0[0-6]", text) and float(text).is_integer():
        return int(float(text))
    problem = f"{text!r} is no whole number of wires" if text else "the cell is empty"
    raise grid.error(row, column, f"{problem}. Give a count, or 0 for none.")


def broken_at(grid: Grid, row: int, column: int, marked: int, *, is_one_cell: bool = False) -> int:
    """The broken wires that a cell states. They include the `marked` ones, in the stages that it speaks of.

    "Yes" is one wire if it speaks of one cell only.
    """
    text = text_at(grid, row, column)
    if not text or is_unseen(text):
        return marked
    if text.lower() in _YES:
        if not is_one_cell:
            raise grid.error(row, column, f"{text!r} does not say how many wires are broken. Give their number.")
        return 1
    stated = 0 if text.lower() in _NO else count_at(grid, row, column)
    if stated < marked:
        raise grid.error(row, column, f"{text!r} is fewer broken wires than the {marked} in the cells. Correct one.")
    return stated
