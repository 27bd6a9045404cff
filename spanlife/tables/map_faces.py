"""From the faces of the wedges in a file to the equally weighted rows of a map."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from spanlife.tables.grid import Grid
from spanlife.tables.map_cells import Cell, cell_at, text_at
from spanlife.tables.table import plain

_PAIRS = ({"l", "r"}, {"a", "b"}, {"1", "2"}, {"upper", "lower"}, {"top", "bottom"}, {"cw", "ccw"})
_SHORT = {"left": "l", "lh": "l", "right": "r", "rh": "r"}
# A numbered or lettered wedge only: "top left" and "top right" are two wedges.
_WITH_FACE = re.compile(
    r"(?P<wedge>\D*\d+|(?:(?:sector|wedge)\W*)?[a-z](?=[\W_]))[\W_]*"
    r"(?:face|side)?\W*(?P<face>left|right|[lr]h?|[ab])\W*(?:face|side)?\W*"
)


class Face(NamedTuple):
    """The stages along one face of a wedge, or along a whole sector if `side` is "". `place` is its label's cell."""

    wedge: str
    side: str
    place: tuple[int, int]
    stages: tuple[float | None, ...]


def side_name(text: str) -> str:
    """One name for "L", "left" and "Left face"."""
    word = re.sub(r"^(face|side)|(face|side)$", "", plain(re.sub(r"(?<=\d)[.,]0+$", "", text)))
    return _SHORT.get(word, word)


def is_side(text: str) -> bool:
    return any(side_name(text) in pair for pair in _PAIRS)


def wedges_and_sides(labels: Sequence[str], sides: Sequence[str]) -> list[tuple[str, str]]:
    """For each row, from its label and its cell in the column of faces. That column may name the cable's side."""
    in_labels = _split_labels(labels)
    if len(set(sides)) == 1 or (any(side for _, side in in_labels) and not any(map(is_side, sides))):
        return in_labels
    return list(zip(map(plain, labels), map(side_name, sides), strict=True))


def _split_labels(labels: Sequence[str]) -> list[tuple[str, str]]:
    """The wedge and the side in each of labels such as "1L", "1R" and "2"."""
    # With a 1C, the sectors 1A and 1B are no faces.
    has_thirds = any(re.fullmatch(r"\D*\d+c", plain(label)) for label in labels)
    found = [None if has_thirds else _WITH_FACE.fullmatch(label.lower()) for label in labels]
    return [
        (plain(parts["wedge"]), side_name(parts["face"])) if parts else (plain(label), "")
        for label, parts in zip(labels, found, strict=True)
    ]


def first_number(label: str) -> int:
    digits = re.search(r"\d+", label)
    return int(digits[0]) if digits else 0


def read_cells(grid: Grid, faces: Sequence[Sequence[tuple[int, int]]]) -> list[list[Cell]]:
    """The cells at the places of each face, surface first. Inner rings that are blank on every face were not seen."""
    rings = len(faces[0])
    seen = rings
    while seen > 1 and not any(text_at(grid, *places[seen - 1]) for places in faces):
        seen -= 1
    cells = [[cell_at(grid, *place) for place in places[:seen]] + [Cell(None)] * (rings - seen) for places in faces]
    for places, face in zip(faces, cells, strict=True):
        if face[0].stage is None:
            problem = f"{text_at(grid, *places[0])!r} is at the surface, which must be seen."
            raise grid.error(*places[0], f"{problem} Give its stage, or delete this face or wedge if it was not seen.")
    return cells


def equal_rows(grid: Grid, faces: Sequence[Face]) -> tuple[tuple[float | None, ...], ...]:
    """A row for each face. If only some wedges have two, the others' one is repeated, so that all weigh the same."""
    wedges: dict[str | int, list[Face]] = {}
    for position, face in enumerate(faces):
        wedges.setdefault(face.wedge or position, []).append(face)
    for group in wedges.values():
        if len(group) > 1 and (len(group) > 2 or {face.side for face in group} not in _PAIRS):
            problem = f"sector {group[0].wedge} is given twice, and not as its two faces."
            way_out = "Keep one row for each, or add a column 'face' that holds L and R, A and B, or 1 and 2."
            raise grid.error(*group[-1].place, f"{text_at(grid, *group[-1].place)!r}: {problem} {way_out}")
    most = max(len(group) for group in wedges.values())
    return tuple(face.stages for group in wedges.values() for face in group * (most // len(group)))
