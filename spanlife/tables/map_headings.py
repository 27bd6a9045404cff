"""What the headings and labels of an inspection map mean."""

import re
from collections.abc import Sequence

import pandas as pd

from spanlife.tables.grid import Grid
from spanlife.tables.map_cells import parse_cell, text_at
from spanlife.tables.table import heading_unit, plain

DEPTH_ROLES = ("depth", "from", "to", "thickness")
# Each pattern is for a heading without its case, spaces, punctuation and unit.
_NUMBER = "(no|nr|number|id)?"
_ROLES = {
    "sector": f"(sector|wedge|wedgeline|groove){_NUMBER}",
    "ring": f"(ring|layer){_NUMBER}",
    "stage": "(corrosion)?(stage|grade|condition|rating|class)|corrosion",
    "face": f"(wedge|groove)?(face|side){_NUMBER}|(face|side)lr|faceside|lr|leftright",
    "broken": "(total|no|noof|numberof)?(broken(wires?)?|wiresbroken|(wire)?breaks)(count|yn|yesno|found)?",
    "count": "(wire)?count|(no|noof|numberof)?wires(counted|seen|inspected)?|number|n|quantity|qty",
    "depth": "(ring|layer)?depths?((below|from)(the)?surface)?",
    "from": "(depth)?(from|start)|(from|start|outer)depth",
    "to": "(depth)?(to|end)|(to|end|inner)depth",
    "thickness": "(ring|layer)?thickness|(ring|layer)width",
    "total": "(grand)?(total|sum)(wires|count)?|all(stages|wires)",
    "summary": "(worst|best|max|maximum|min|minimum|mean|average|avg|median|mode|overall|typical)(stage|grade|case)?",
    "remarks": "(remark|note|comment|observation)s?",
}
_USUAL = ("sector", "wedge", "sectorno", "ring", "layer", "ringno", "stage", "corrosionstage", "grade")
_RING = re.compile(r"[\W_]*(?:ring|layer|r)[\W_]*(?:no[\W_]*)?(\d+)(.*)", re.IGNORECASE | re.DOTALL)
_SECTOR = re.compile(r"[\W_]*(?:sector|wedge)[\W_]*(?:no[\W_]*)?(\d+)(.*)", re.IGNORECASE | re.DOTALL)
_LENGTH = re.compile(r"\d[\s_(\[]*(mm|cm|m|in|inch|inches|ft)(?![a-z])|\d\s*[\"”]", re.IGNORECASE)
_OUTSIDE = re.compile(r"(?<![a-z])(surface|outer(most)?|outside|exterior|external)(?![a-z])")
_BETWEEN = re.compile(r"(?<![a-z])(mid(dle)?|intermediate)(?![a-z])")
_INSIDE = re.compile(r"(?<![a-z])(inner(most)?|inside|interior|internal|deep)(?![a-z])")
_CORE = re.compile(r"(?<![a-z])(core|centre|center|central)(?![a-z])")
_WEIGHTY = re.compile(r"depth|thick|radius|radii|broken|break|fractured|snapped")
_OF_A_WIRE = re.compile(r"\b(pit|crack|zinc|coating|rust)")  # "pit depth" is no depth of a ring


def role(heading: str) -> str:
    """What a heading names, as a key of `_ROLES`, or ""."""
    return role_and_unit(heading)[0]


def role_and_unit(heading: str) -> tuple[str, str]:
    name, unit = heading_unit(heading)
    for found, pattern in _ROLES.items():
        if re.fullmatch(pattern, plain(heading)):
            return found, ""
        if re.fullmatch(pattern, plain(name)):
            return found, unit
    return "", ""


def ring_name(heading: str) -> tuple[int, str] | None:
    """The number in "Ring 2 (75 mm)", and what follows it."""
    found = _RING.fullmatch(heading)
    return (int(found[1]), found[2].strip()) if found else None


def sector_number(heading: str) -> int | None:
    found = _SECTOR.fullmatch(heading)
    return int(found[1]) if found else None


def has_length(text: str) -> bool:
    """Whether a text holds a number with a unit of length."""
    return bool(_LENGTH.search(text))


def inwardness(heading: str) -> int | None:
    """From 0 for "surface" to 3 for "core"; None for a heading that names no such place."""
    ranks = [rank for rank, words in enumerate((_OUTSIDE, _BETWEEN, _INSIDE, _CORE)) if words.search(heading.lower())]
    return ranks[0] if len(ranks) == 1 else None


def check_surface_first(grid: Grid, places: Sequence[tuple[int, int]]) -> None:
    """Refuse rings whose names, in the cells at `places`, contradict their order."""
    reached = 0
    for position, place in enumerate(places):
        name = text_at(grid, *place)
        rank = inwardness(name)
        if rank is None:
            continue
        starts_inside = position == 0 and len(places) > 1 and rank > 1
        ends_outside = position == len(places) - 1 and position > 0 and rank == 0
        if starts_inside or ends_outside or rank < reached:
            way_out = "Give each ring once, and number the rings from the surface inward."
            raise grid.error(*place, f"{name!r} would be ring {position + 1} from the surface. {way_out}")
        reached = rank


def check_numbering(grid: Grid, numbers: Sequence[int], places: Sequence[tuple[int, int]]) -> None:
    """Refuse sorted `numbers` that do not count up from 0 or 1."""
    for wanted, (number, place) in enumerate(zip(numbers, places, strict=True), min(numbers[0], 1)):
        if number != wanted:
            problem = f"at {text_at(grid, *place)!r}, the rings or sectors are numbered {list(numbers)}."
            raise grid.error(*place, f"{problem} Give each once, from 1 on. Each face of a wedge has its own row.")


def is_weighty(heading: str) -> bool:
    """Whether a heading speaks of the size of the rings or of broken wires."""
    return bool(_WEIGHTY.search(heading.lower())) and not _OF_A_WIRE.search(heading.lower())


def check_unread(grid: Grid, header: pd.Series, body: pd.DataFrame) -> None:
    """Refuse any of these columns, which the reader would pass over, if it looks as if it changes the map."""
    for column, heading in zip(header.index.tolist(), header.tolist(), strict=True):
        texts = [text for text in body[column] if text]
        has_values = any(text[0].isdigit() or text.lower() in ("yes", "y", "x") for text in texts)
        has_stages = bool(texts) and all(parse_cell(text) for text in texts)
        is_ring = has_stages and (inwardness(heading) is not None or has_length(heading))
        weighs_cells = role(heading) == "count" and plain(heading) not in ("number", "n")  # those number the rows
        if is_ring or (has_values and (is_weighty(heading) or weighs_cells)):
            known = "Name it as a ring, or as 'depth', 'from', 'to', 'thickness' or 'broken' in a layout that has them"
            problem = f"{heading!r} may change the map, but cannot be read here. {known}; or else delete it."
            raise grid.error(row_of(header), column, problem)


def columns_of(grid: Grid, header: pd.Series, wanted: str) -> list[int]:
    """The one column with this role, or none."""
    columns = [column for column in header.index.tolist() if role(header[column]) == wanted]
    # Beside a column "Stage", one headed "Condition" holds remarks.
    columns = [column for column in columns if plain(heading_unit(header[column])[0]) in _USUAL] or columns
    if len(columns) > 1:
        problem = f"{header[columns[1]]!r} is a second column of {wanted}. Keep one of them, or rename it."
        raise grid.error(row_of(header), columns[1], problem)
    return columns


def row_of(cells: pd.Series) -> int:
    """The number of a row in its file."""
    return int(str(cells.name))
