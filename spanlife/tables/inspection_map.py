"""An inspection map: the corrosion stages that were seen in a cable's section."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np

from femcore.errors import InputError
from femcore.inputs import Array, Count, Unit, checked
from solvers.cable.wire import STAGES

DEPTH = Unit("m", 1e-3, 1.0)  # no wire is thinner, and no main cable is 2 m across
RADIUS = Unit("m", 1e-2, 1.0)
ROUND_OFF = 1e-9  # m; the same length, converted from two units, differs by less


@checked
class InspectionMap:
    """The corrosion stages in a cable's section, by sector and ring or as plain counts of wires.

    Give either `stages` or `counts`.

    Parameters
    ----------
    stages : rows of numbers, 1 to 4 in halves, or None
        A row for each equal sector and a column for each ring, surface first. The two faces of a wedge are two rows.
        3.5 is half stage 3 and half stage 4. None is a cell that was not seen; it counts as the nearest seen cell
        outward in its row. The surface cell must be seen.
    counts : {stage: number of wires}
        As in {2: 70, 3: 260, 4: 170}.
    depths : numbers, m
        How far below the surface each ring ends. By default the rings are equally thick and reach the centre.
    radius : number, m
        The cable's radius; by default the last depth. A core beyond the last depth was not seen, and counts as the
        innermost seen cell of each row.
    broken : whole number
        The wires that are marked as broken, among those that were looked at.
    """

    _: KW_ONLY
    stages: tuple[tuple[float | None, ...], ...] = ()
    counts: Mapping[Literal[1, 2, 3, 4], Count] | None = None
    depths: tuple[Annotated[float, DEPTH], ...] | None = None
    radius: Annotated[float | None, RADIUS] = None
    broken: Count = 0

    def __post_init__(self) -> None:
        if self.counts is None:
            self._check_stages()
            self._check_depths()
        else:
            self._check_counts()

    def __hash__(self) -> int:
        counts = frozenset((self.counts or {}).items())
        return hash((self.stages, counts, self.depths, self.radius, self.broken))

    def _check_counts(self) -> None:
        if self.stages:
            raise _error("give either stages or counts, not both.", "counts")
        for name in ("depths", "radius"):
            if getattr(self, name) is not None:
                raise _error(f"counts have no rings, so {name} would have no effect. Leave it out.", name)
        if not self.cells:
            raise _error("counts holds no wire. Give the number of wires in each stage.", "counts")
        if self.broken > self.cells:
            problem = f"broken = {self.broken} is more than the {self.cells} wires counted."
            raise _error(f"{problem} Count each broken wire in its stage too.", "broken")

    def _check_stages(self) -> None:
        if len({len(row) for row in self.stages}) != 1 or not self.stages[0]:
            raise _error("stages needs one or more rows of equal length. Or give counts instead.", "stages")
        for number, row in enumerate(self.stages, 1):
            if flawed := [value for value in row if value is not None and not is_stage(value)]:
                raise _error(f"stages holds {flawed[0]:g}; use 1 to 4, in halves.", "stages")
            if row[0] is None:
                problem = f"row {number} of stages starts with None, but the surface must be seen."
                raise _error(f"{problem} Give its stage, or leave the row out.", "stages")

    def _check_depths(self) -> None:
        if self.depths is None:
            if self.radius is not None:
                raise _error("radius has no effect without depths. Give the depth at which each ring ends.", "radius")
            return
        rings = len(self.stages[0])
        if len(self.depths) != rings:
            raise _error(f"there are {len(self.depths)} depths for {rings} rings. Give one for each ring.", "depths")
        for outer, inner in pairwise(self.depths):
            if inner <= outer:
                problem = f"depths must rise, but {inner:g} m follows {outer:g} m."
                raise _error(f"{problem} Give how far below the surface each ring ends.", "depths")
        if self.radius is not None and self.depths[-1] > self.radius + ROUND_OFF:
            problem = f"the depth {self.depths[-1]:g} m is beyond the radius, {self.radius:g} m."
            raise _error(f"{problem} The rings end at the centre or before it; correct one of the two.", "depths")

    @property
    def shares(self) -> dict[int, float]:
        """The share of the wires in each stage, with the cells weighted by their area."""
        if self.counts is not None:
            counted = {int(stage): count for stage, count in self.counts.items()}
            return {stage: counted.get(stage, 0) / self.cells for stage in STAGES}
        edges = self.ring_edges
        edges[-1] = 0.0  # an unseen core counts as the innermost ring
        areas = -np.diff(edges**2)
        filled = self.filled
        return {stage: float(((1 - np.abs(filled - stage)).clip(0) @ areas).mean()) for stage in STAGES}

    @property
    def filled(self) -> Array:
        """The stages by row and ring, with each unseen cell as the nearest seen one outward. Empty for counts."""
        stages = self._as_seen()
        for ring in range(1, stages.shape[1]):
            unseen = np.isnan(stages[:, ring])
            stages[unseen, ring] = stages[unseen, ring - 1]
        return stages

    @property
    def ring_edges(self) -> Array:
        """The radii between the rings over the cable's radius, from 1 down to the inner edge of the last ring."""
        if self.depths is None:
            return np.linspace(1, 0, self._as_seen().shape[1] + 1)
        last = self.depths[-1]
        radius = self.radius if self.radius is not None and self.radius > last + ROUND_OFF else last
        return 1 - np.array([0.0, *self.depths]) / radius

    @property
    def cells(self) -> int:
        """The number of cells that were seen, or of wires that were counted."""
        if self.counts is not None:
            return sum(self.counts.values())
        return int(np.isfinite(self._as_seen()).sum())

    @property
    def seen_depth(self) -> float:
        """The thickness of the seen cells, summed over the rows, in cable radii. 0 for counts."""
        thicknesses = -np.diff(self.ring_edges)
        return float((np.isfinite(self._as_seen()) @ thicknesses).sum())

    def _as_seen(self) -> Array:
        """The stages, with NaN where a cell was not seen."""
        return np.array(self.stages, dtype=float) if self.stages else np.empty((0, 0))


def is_stage(value: float) -> bool:
    return 1 <= value <= 4 and float(2 * value).is_integer()


def _error(problem: str, argument: str) -> InputError:
    return InputError(f"InspectionMap: {problem}", argument)
