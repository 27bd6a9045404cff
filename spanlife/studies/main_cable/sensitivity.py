"""The variants of a main-cable deck, and the index on which each is judged."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spanlife.study.describe import Path
from spanlife.study.variants import Variant, variants

if TYPE_CHECKING:
    from spanlife.studies.main_cable.study import MainCable


def cable_variants(study: MainCable) -> list[Variant[MainCable]]:
    def moves_no_index(path: Path) -> bool:
        return path[0] in ("costs", "least_safety_factor", "target") or str(path[-1]).endswith("cost")

    found = variants(study, {"evidence": (), "plans": (), "uninspected": None})
    return [Variant(item.entry, "moves no index", None) if moves_no_index(item.entry.path) else item for item in found]


def subject(variant: Variant[MainCable]) -> Path:
    """What it is measured on: ("plans", number), ("uninspected",), or () for the main forecast."""
    path = variant.entry.path
    if path[0] == "plans":
        return path[:2] if len(path) > 1 else ("plans", 0)
    return path[:1] if path[0] == "uninspected" else ()
