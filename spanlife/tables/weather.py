"""Records of wind and air temperature, and the yearly loads that follow from them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Unpack

import numpy as np
import pandas as pd

from femcore.errors import InputError
from femcore.inputs import Array, Unit, checked_call
from reliability.extremes.records import Record
from reliability.variables.distributions import Distribution
from spanlife.tables.table import CODES, FileOptions, Table, read_table

ZERO_CELSIUS = 273.15
TIME_COLUMNS = {
    "date": ("day date", "datum"),
    "time": ("timestamp", "datetime", "date time", "date and time", "time utc", "time of day"),
}
_COLUMNS = TIME_COLUMNS | {
    "wind speed": ("wind", "wspd", "spd", "speed", "wind velocity", "mean wind speed"),
    "temperature": ("atmp", "temp", "air temperature", "air temp"),
    "year": ("yy", "yyyy"),
    "month": (),
    "day": ("dd",),
    "hour": ("hh",),
    "minute": (),
}
_NDBC = {"wspd": "wind speed (m/s)", "atmp": "temperature (degC)"}


@dataclass(frozen=True)
class Weather:
    """Wind speed in m/s and air temperature in K. Either is None if the file holds none."""

    wind_speed: Record | None
    temperature: Record | None

    @checked_call
    def wind_load(
        self,
        *,
        drag_depth: Annotated[float, Unit("m", 0.05, 100)],
        speed_factor: Annotated[float, Unit("", 0.3, 5)] = 1.0,
        air_density: Annotated[float, Unit("kg/m³", 0.5, 2)] = 1.25,
    ) -> Distribution:
        """The year's largest drag ρ V² `drag_depth` / 2 in N/m, `drag_depth` being the drag coefficient x the depth.

        `speed_factor` turns the recorded speed into V at the deck, for its height and for gusts.
        """
        speeds = _present(self.wind_speed, "wind speed")
        return Record(speeds.times, air_density / 2 * drag_depth * (speed_factor * speeds.values) ** 2).yearly_maximum()

    @checked_call
    def cooling(self, *, reference: Annotated[float, Unit("K", 230, 330)]) -> Distribution:
        """The year's largest fall below the `reference` temperature, at which the bridge has its drawn shape."""
        temperatures = _present(self.temperature, "temperature")
        return Record(temperatures.times, reference - temperatures.values).yearly_maximum()


def _present(record: Record | None, name: str) -> Record:
    if record is None:
        raise InputError(f"The weather file holds no {name}. Add a column named {name!r}, with its unit.")
    return record


def read_weather(path: str | Path, **options: Unpack[FileOptions]) -> Weather:
    """Read a table with a time and a wind speed or a temperature, or a file of the US National Data Buoy Center."""
    table = read_table(path, {}, _COLUMNS, options, _ndbc_headings)
    seconds = _seconds(table)
    records = {}
    # 99 is a code in a column of speeds, but a real temperature in °F.
    for name, unit, within, codes in (
        ("wind speed", "m/s", (0, 120), (99.0, 99.9, 999.0, 999.9)),
        ("temperature", "degC", (-90, 70), (999.0, 999.9)),
    ):
        if name in table:
            hot = (99.0, 99.9) if name == "temperature" and "f" not in table.unit(name).lower() else ()
            values = table.numbers(name, unit, within=within, codes=(*CODES, *codes, *hot), gaps=True)
            records[name] = _record(table, name, seconds, values + (ZERO_CELSIUS if unit == "degC" else 0))
    if not any(records.values()):
        raise InputError(f"{table.grid.name} holds no wind speed and no temperature. Name a column so, with its unit.")
    return Weather(records.get("wind speed"), records.get("temperature"))


def _ndbc_headings(headings: list[str]) -> list[str]:
    """NDBC heads both the month and the minute MM, and its older files have no row of units."""
    start = [text.lower() for text in headings[:5]]
    if start[1:4] != ["mm", "dd", "hh"]:
        return headings
    renamed = {1: "month", 4: "minute" if start[4:] == ["mm"] else ""}
    return [renamed.get(place) or _NDBC.get(text.lower(), text) for place, text in enumerate(headings)]


def _seconds(table: Table) -> Array:
    if all(name in table for name in ("year", "month", "day")):
        limits = {"year": (0, 2200), "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 59)}
        parts = {name: table.numbers(name, within=span, codes=()) for name, span in limits.items() if name in table}
        parts["year"] += np.where(parts["year"] < 100, np.where(parts["year"] < 70, 2000, 1900), 0)
        times = pd.to_datetime(pd.DataFrame(parts), errors="coerce").to_numpy()
        table.refuse("day", np.isnat(times), "is no day of that month. Correct it.")
        return times.astype("datetime64[s]").astype(float)
    return seconds_of(table)


def seconds_of(table: Table) -> Array:
    """Seconds since 1970, from a column of times or from those of dates and times."""
    columns = [name for name in TIME_COLUMNS if name in table]
    if not columns:
        raise InputError(f"{table.grid.name} has no column named time or date. Add one.")
    return table.times(*columns).astype("datetime64[ms]").astype(float) / 1e3


def _record(table: Table, name: str, seconds: Array, values: Array) -> Record | None:
    """In order of time. A repeated time keeps its first value, as when clocks go back or two exports overlap."""
    known = np.flatnonzero(~np.isnan(values))
    times, first = np.unique(seconds[known], return_index=True)
    if len(times) < len(known) / 2:
        raise InputError(
            f"{table.grid.name}: most values of {name} share their time with another. Add the time of day."
        )
    return Record(times, values[known][first]) if len(times) >= 3 else None
