"""Tensile tests of sample wires, and yearly counts of wire breaks."""

import re
from dataclasses import KW_ONLY
from pathlib import Path
from typing import Literal, Unpack

import numpy as np

from femcore.errors import InputError
from femcore.inputs import SteelStress, checked
from spanlife.tables.map_cells import stage_at
from spanlife.tables.table import FileOptions, read_table

_TESTS = {
    "stage": ("corrosion stage", "grade"),
    "strength": ("tensile strength", "ultimate strength", "ultimate stress", "uts", "fu"),
}
_EXTRAS = {"wire": ("wire id", "wire no", "sample", "sample id"), "cracked": ("crack", "has crack")}
_COUNTS = {"year": ("age",), "breaks": ("wire breaks", "count", "broken wires", "number of breaks")}
_ANSWERS = dict.fromkeys(("yes", "y", "true", "t", "1", "x", "cracked"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "f", "0", "uncracked"), False)


@checked
class Specimens:
    """For each specimen: its `stage`, its `strength` over the new wire's area, and the `wire` that it was cut from.

    `cracked` says whether its fracture showed an older crack; it is None if nobody looked.
    """

    _: KW_ONLY
    stage: tuple[Literal[1, 2, 3, 4], ...]
    strength: tuple[SteelStress, ...]
    wire: tuple[str, ...] | None = None
    cracked: tuple[bool, ...] | None = None

    def __post_init__(self) -> None:
        lengths = {len(column) for column in (self.stage, self.strength, self.wire, self.cracked) if column is not None}
        if len(lengths) > 1 or not self.stage:
            raise InputError(
                f"Specimens: the lists have {sorted(lengths)} entries. Give one for each specimen in each."
            )


def read_tensile_tests(path: str | Path, **options: Unpack[FileOptions]) -> Specimens:
    """Read a row for each specimen: stage and strength, and if known its wire and whether it was cracked."""
    table = read_table(path, _TESTS, _EXTRAS, options)
    stages = np.array([stage_at(table.grid, row, table.places["stage"][0]) for row in table.body.index])
    table.refuse("stage", stages % 1 > 0, "is between two stages. Give a specimen one stage.")
    strengths = table.numbers("strength", "Pa", within=(5e7, 3.5e9), gaps=True)
    tested = ~np.isnan(strengths)
    if not tested.any():
        raise InputError(f"{table.grid.name} holds no strength. Fill in the column.")
    wires = cracked = None
    if "wire" in table:
        table.refuse("wire", tested & (table.texts("wire") == "").to_numpy(), "names no wire. Fill it in.")
        wires = tuple(text.lower() for text in table.texts("wire")[tested])
    if "cracked" in table:
        answers = table.texts("cracked").str.lower()
        table.refuse("cracked", tested & ~answers.isin(list(_ANSWERS)).to_numpy(), "is neither yes nor no. Write one.")
        cracked = tuple(_ANSWERS[text] for text in answers[tested])
    return Specimens(
        stage=tuple(stages[tested].astype(int).tolist()),
        strength=tuple(strengths[tested].tolist()),
        wire=wires,
        cracked=cracked,
    )


def read_break_counts(path: str | Path, *, opened: int | None = None, **options: Unpack[FileOptions]) -> dict[int, int]:
    """Read the columns year and breaks as {age: count}. Calendar years need the year in which the bridge was `opened`.

    A year whose count is missing was not monitored, and is left out.
    """
    table = read_table(path, _COUNTS, {}, options)
    dated = table.texts("year").map(lambda text: bool(re.search(r"\d[-/]\d", text))).to_numpy(dtype=bool)
    table.refuse("year", dated, "is a date. Give a row for each whole year.")
    years, counts = table.numbers("year", within=(1, 2500)), table.numbers("breaks", within=(0, 1e6), gaps=True)
    table.refuse("year", years % 1 > 0, "is no whole year. Correct it.")
    table.refuse("breaks", counts % 1 > 0, "is no whole number. Correct it.")
    table.refuse("year", table.texts("year").duplicated().to_numpy(), "is given twice. Add up the year's breaks.")
    if years.max() > 500:
        if opened is None:
            table.refuse(
                "year", years > 500, "is a calendar year. Pass the year in which the bridge opened: opened=..."
            )
        years = years - (opened or 0)
        table.refuse("year", (years < 1) | (years > 500), f"is not within 500 years after opened = {opened}.")
    if np.isnan(counts).all():
        raise InputError(f"{table.grid.name} holds no count. Fill in the column of breaks.")
    return {int(year): int(count) for year, count in sorted(zip(years, counts, strict=True)) if not np.isnan(count)}
