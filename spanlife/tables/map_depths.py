"""The depths of a map's rings, from whatever its cells and headings say of them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from femcore.errors import InputError
from spanlife.tables.grid import Grid
from spanlife.tables.inspection_map import DEPTH, ROUND_OFF
from spanlife.tables.map_cells import is_unseen, parse_stage, text_at
from spanlife.tables.map_headings import has_length
from spanlife.tables.table import FileOptions
from spanlife.tables.values import convert, decimal_mark, parse_numbers

_NUMBER = r"(?:\d+(?:[.,]\d+)*|[.,]\d+)(?:[eE][-+]\d\d)?"
_UNIT = r"mm|cm|m|in\.?|inch|inches|ft|[\"”]"
_SPAN = re.compile(
    rf"[\s(\[:,_-]*(?:depth)?[\s(:_]*(?:(?:from\s*)?(?P<start>{_NUMBER})\s*(?P<first_unit>{_UNIT})?[\s_]*"
    rf"(?:[-–—−]|to)[\s_]*|(?:up )?to\s*)?(?P<end>{_NUMBER})[\s_(\[]*(?P<unit>{_UNIT})?[\s)\]]*"
    r"(?:(?P<thick>thick)|deep)?[\s)\]]*",
    re.IGNORECASE,
)


class Mention(NamedTuple):
    """A `text` on a ring's depth, and its cell. `role` and `unit` are those of the heading that it stands under."""

    row: int
    column: int
    text: str
    role: str = "depth"
    unit: str = ""


class _Length(NamedTuple):
    metres: float
    mention: Mention


def is_length(text: str) -> bool:
    """Whether a text is a length or a range, with or without a unit: "25", "25 mm" or "0-25"."""
    return bool(_SPAN.fullmatch(text))


def is_depth(text: str) -> bool:
    """Whether a text is a length or a range that cannot be a stage or a label: "25 mm" or "0-25"."""
    span = _SPAN.fullmatch(text)
    return span is not None and bool(span["start"] or span["unit"]) and parse_stage(text) is None


def in_order_of_ranges(headings: pd.Series) -> list[int]:
    """The columns by depth if all are ranges. Single lengths stay as they are, since they may be thicknesses."""
    starts = [span["start"] for text in headings if (span := _SPAN.fullmatch(text)) and span["start"]]
    if len(starts) < len(headings):
        return headings.index.tolist()
    # A wrong order, from mixed units or marks, is caught later: each range must start where the last one ends.
    numbers = pd.to_numeric(pd.Series(starts, index=headings.index).str.replace(",", "."), errors="coerce")
    return numbers.sort_values(kind="stable").index.tolist()


def in_names(grid: Grid, places: Sequence[tuple[int, int]], tails: Sequence[str], unit: str) -> list[list[Mention]]:
    """What the rings' names say of their depths. `tails` are the names without the rings' numbers."""
    # Every name may end in the same "(stage 1-4)".
    is_common = len(set(tails)) == 1 and not has_length(tails[0])
    return [
        [Mention(*place, tail, unit=unit)] if re.search(r"\d", tail) and not is_common else []
        for place, tail in zip(places, tails, strict=True)
    ]


def ring_depths(
    grid: Grid, rings: Sequence[Sequence[Mention]], radius: float | None, options: FileOptions
) -> tuple[float, ...] | None:
    """Where each ring ends, in m, from the mentions of each. None if no ring has any."""
    rings = [[mention for mention in ring if mention.text and not is_unseen(mention.text)] for ring in rings]
    mentions = [mention for ring in rings for mention in ring]
    if not mentions:
        return None
    numbers = [number for mention in mentions for number in re.findall(_NUMBER, mention.text)]
    decimal = options.get("decimal") or decimal_mark(numbers, grid.separator)
    ends: list[_Length] = []
    may_be_thicknesses = True
    for number, ring in enumerate(rings, 1):
        lengths = _agreed(grid, ring, decimal, options)
        if "to" not in lengths and "thickness" not in lengths:
            problem = f"nothing says where ring {number} from the surface ends. Give the depth of every ring's end"
            raise _error(grid, (ring or mentions)[0], f"is on depths, but {problem}.")
        ends.append(_end(grid, lengths, ends[-1].metres if ends else 0.0))
        may_be_thicknesses = may_be_thicknesses and set(lengths) == {"to"}
    depths = tuple(end.metres for end in ends)
    if radius is not None and depths[-1] > radius + ROUND_OFF:
        problem = f"ends a ring {depths[-1]:g} m deep, beyond radius = {radius:g} m. Correct one of the two."
        raise _error(grid, ends[-1].mention, problem)
    fill_the_radius = radius is not None and len(depths) > 1 and abs(sum(depths) - radius) < DEPTH.low
    is_unlabelled = ends[-1].mention.text != text_at(grid, *ends[-1].mention[:2])
    if may_be_thicknesses and fill_the_radius and is_unlabelled:
        problem = "may be a thickness, since the rings add up to the radius. Write ranges, as in '25-75 mm'."
        raise _error(grid, ends[-1].mention, problem)
    return depths


def _agreed(grid: Grid, ring: Sequence[Mention], decimal: str | None, options: FileOptions) -> dict[str, _Length]:
    """One ring's "from", "to" and "thickness", as far as they are given. Every wedge must give the same."""
    agreed: dict[str, _Length] = {}
    distinct = {mention[2:]: mention for mention in reversed(ring)}
    for mention in sorted(distinct.values()):
        for kind, metres in _lengths(grid, mention, decimal, options).items():
            first = agreed.setdefault(kind, _Length(metres, mention))
            if abs(first.metres - metres) > ROUND_OFF:
                way_out = "Give a ring the same depth in every wedge, or delete the depths if they are not the rings'."
                raise _error(grid, mention, f"differs from {first.mention.text!r} for the same ring. {way_out}")
    return agreed


def _end(grid: Grid, lengths: dict[str, _Length], start: float) -> _Length:
    """The end of a ring that must begin at `start`."""
    thickness = lengths.get("thickness")
    end = lengths.get("to") or _Length(round(start + lengths["thickness"].metres, 12), lengths["thickness"].mention)
    if "from" in lengths and abs(lengths["from"].metres - start) > ROUND_OFF:
        way_out = "Start at 0, and start each ring where the last one ends. Add a ring of ? for a gap."
        raise _error(grid, lengths["from"].mention, f"does not start at {start:g} m. {way_out}")
    if end.metres <= start:
        way_out = "Give the depth below the surface at which each ring ends, or a range such as '25-75 mm'."
        raise _error(grid, end.mention, f"is no deeper than the ring's start, at {start:g} m. {way_out}")
    if thickness and abs(end.metres - start - thickness.metres) > ROUND_OFF:
        raise _error(grid, thickness.mention, f"is not the ring from {start:g} to {end.metres:g} m. Correct it.")
    if not DEPTH.low <= end.metres <= DEPTH.high:
        problem = f"ends a ring {end.metres:g} m deep, not {DEPTH.low:g} to {DEPTH.high:g} m. Check it and its unit."
        raise _error(grid, end.mention, problem)
    return end


def _lengths(grid: Grid, mention: Mention, decimal: str | None, options: FileOptions) -> dict[str, float]:
    span = _SPAN.fullmatch(mention.text)
    if span is None or (span["start"] and (span["thick"] or mention.role != "depth")):
        raise _error(grid, mention, "is no depth of a ring. Write where it ends, as in '75 mm', or '25-75 mm'.")
    chosen = options.get("units", {})
    unit = span["unit"] or span["first_unit"] or chosen.get(mention.role) or chosen.get("depth") or mention.unit
    way_out = "Write a unit of length in the heading, as in 'depth (mm)', or pass units={'depth': 'mm'}."
    if not unit:
        raise _error(grid, mention, f"states no unit. {way_out}")

    def metres(number: str, unit: str) -> float:
        def refuse(_: int, problem: str) -> InputError:
            return grid.error(mention.row, mention.column, problem)

        values = parse_numbers(pd.Series([number]), decimal, grid.separator, refuse)
        try:
            return round(float(convert(values, "inch" if unit in '"”' else unit.rstrip("."), "m")[0]), 12)
        except ValueError as problem:
            raise refuse(0, f"{problem}. {way_out}") from None

    if span["start"]:
        return {"from": metres(span["start"], span["first_unit"] or unit), "to": metres(span["end"], unit)}
    kind = "thickness" if span["thick"] else mention.role
    return {"to" if kind == "depth" else kind: metres(span["end"], unit)}


def _error(grid: Grid, mention: Mention, problem: str) -> InputError:
    return grid.error(mention.row, mention.column, f"{text_at(grid, mention.row, mention.column)!r} {problem}")
