"""Weigh-in-motion records, and their effect on a bridge."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from femcore.errors import AccuracyWarning, InputError
from femcore.inputs import Array
from reliability.extremes.records import Record
from reliability.extremes.rice import RiceFit
from solvers.frame.suspension import SuspensionBridge
from spanlife.tables.table import FileOptions, Table, read_table
from spanlife.tables.weather import TIME_COLUMNS, seconds_of

MAX_AXLES = 16
MAX_STEPS = 50_000_000
_OUTAGE = 6 * 3600.0  # a longer time without a vehicle was not recorded
_COLUMNS = (
    TIME_COLUMNS
    | {"lane": ("lane no",), "weight": ("gross weight", "gvw", "gross vehicle weight", "gross mass", "mass", "gross")}
    | {f"axle {n}": (f"axle load {n}", f"axle weight {n}", f"axle {n} load", f"w{n}") for n in range(1, MAX_AXLES + 1)}
    | {f"spacing {n}": (f"axle spacing {n}", f"spacing {n}-{n + 1}", f"s{n}") for n in range(1, MAX_AXLES)}
)


@dataclass(frozen=True, eq=False, repr=False)
class Traffic:
    """By vehicle: time (s), lane, speed (m/s), and its axles' loads (N) and distances behind the first (m)."""

    times: Array
    lanes: Array
    speeds: Array
    axle_loads: Array
    axle_offsets: Array

    def __repr__(self) -> str:
        days, mean = np.ptp(self.times) / 86_400, self.axle_loads.sum(axis=1).mean()
        return f"Traffic({len(self.times)} vehicles in {days:.6g} days, {mean:.6g} N and {self.speeds.mean():.6g} m/s)"

    def march(self, x: ArrayLike, influence: ArrayLike, *, reversed_lanes: Collection[int] = ()) -> Record:
        """The effect over time, for the `influence` of a unit load at rising `x`.

        Vehicles keep their recorded speed, and go from left to right except in the `reversed_lanes`.
        """
        from solvers.cable.marching import march

        along, line = np.asarray(x, dtype=float), np.asarray(influence, dtype=float)
        if along.shape != line.shape or along.size < 2 or not (np.diff(along) > 0).all() or not np.isfinite(line).all():
            raise InputError("Traffic.march needs a finite influence at each of two or more rising x.", "influence")
        length, gaps = np.ptp(along), np.diff(self.times, prepend=self.times[0])
        arrivals = np.cumsum(np.where(gaps > _OUTAGE, np.median(gaps), gaps))
        crossing = length / np.median(self.speeds)
        duration = arrivals[-1] + 1.2 * crossing
        if duration / MAX_STEPS > crossing / 20:
            most = MAX_STEPS * crossing / 20 / 86_400
            raise InputError(
                f"The traffic lasts {duration / 86_400:.0f} days; at most {most:.0f} fit. Use a part of it."
            )
        step = max(crossing / 100, duration / MAX_STEPS)
        speeds = np.where(np.isin(self.lanes, list(reversed_lanes)), -self.speeds, self.speeds)
        even = np.interp(np.linspace(along[0], along[-1], 2001), along, line)
        effect = march(
            arrivals, speeds, self.axle_loads, self.axle_offsets, even, length, step, int(duration / step) + 1
        )
        return Record(step * np.arange(len(effect)), effect)

    def yearly_load(
        self, bridge: SuspensionBridge, *, position: float | None = None, reversed_lanes: Collection[int] = ()
    ) -> RiceFit:
        """The year's largest traffic, as the load on the main span (N/m) that gives the cable the same force.

        It is for the panel at `position`, by default beside the left tower. Vehicles run on the deck's centre line.
        """
        x, line = bridge.influence_line(bridge.panel_at(1e-3 if position is None else position))
        main = (x >= 0) & (x <= bridge.span)
        record = self.march(x, line / np.trapezoid(line[main], x[main]), reversed_lanes=reversed_lanes)
        if (self.speeds < 3).mean() < 1e-4:
            message = (
                "The traffic record holds no standing queue. Queues govern long spans, so its load may be too low."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return record.rice()


def read_traffic(path: str | Path, **options: Unpack[FileOptions]) -> Traffic:
    """Read a row for each vehicle: time, speed, and either its weight or axle 1, axle 2, ... with spacing 1, ..."""
    table = read_table(path, {"speed": ("velocity",)}, _COLUMNS, options)
    times, speeds = seconds_of(table), table.numbers("speed", "m/s", within=(0, 90), gaps=True, codes=(-999, 999, -1))
    lanes = table.numbers("lane", within=(0, 99)) if "lane" in table else np.ones(len(times))
    loads, offsets = _axles(table)
    usable = (speeds > 0) & (loads[:, 0] > 0) & np.isfinite(loads).all(axis=1)
    if not usable.any():
        raise InputError(f"{table.grid.name} has no vehicle with both a speed and a weight.")
    if not usable.all():
        row = table.body.index[int((~usable).argmax())]
        message = (
            f"{table.grid.name}: {(~usable).sum()} vehicles lack a speed or a weight and were left out (row {row})."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    order = np.flatnonzero(usable)[np.argsort(times[usable], kind="stable")]
    return Traffic(times[order], lanes[order], speeds[order], loads[order], offsets[order])


def _axles(table: Table) -> tuple[Array, Array]:
    if "axle 1" not in table:
        if "weight" not in table:
            raise InputError(f"{table.grid.name} has no column named weight or axle 1. Add one, with its unit.")
        weights = table.numbers("weight", "N", within=(0, 1e7), gaps=True)
        return weights[:, None], np.zeros((len(weights), 1))
    count = max(n for n in range(1, MAX_AXLES + 1) if f"axle {n}" in table)
    if absent := [f"axle {n}" for n in range(1, count) if f"axle {n}" not in table]:
        raise InputError(f"{table.grid.name} has the column axle {count} but not {absent[0]}. Add it.")
    loads = np.column_stack([table.numbers(f"axle {n + 1}", "N", within=(0, 1e6), gaps=True) for n in range(count)])
    # Cells after a vehicle's last axle are empty. An empty one before it is a lost value.
    trailing = np.logical_and.accumulate(np.isnan(loads[:, ::-1]), axis=1)[:, ::-1]
    spacings = np.zeros_like(loads)
    for n in range(1, count):
        if f"spacing {n}" in table:
            spacings[:, n] = np.nan_to_num(table.numbers(f"spacing {n}", "m", within=(0, 50), gaps=True))
    return np.where(trailing, 0, loads), np.cumsum(spacings, axis=1)
