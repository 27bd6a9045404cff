"""The parts of a report. All their text is plain, and is escaped when the page is written."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from femcore.fields.drawing import Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """Rows of cells under `columns`. A `folded` table opens on a click, and in print."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    folded: bool = False


@dataclass(frozen=True)
class Chart:
    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class View:
    """A PyVista picture of the saved file `fields/<field>.vtu`."""

    field: str
    picture: Picture
    caption: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


Block = str | Table | Chart | View | Bullets


@dataclass(frozen=True)
class Part:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, kw_only=True)
class Report:
    """The `answer` in a sentence, a few headline `figures` (value, label), the evidence, and the limits of validity.

    The page adds the warnings and the list of inputs itself.
    """

    title: str
    answer: str
    figures: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()
    parts: Sequence[Part] = ()
    checks: Sequence[Block] = ()
    limits: Sequence[str] = ()
