"""Wire-by-wire simulation, and the reading of long records."""

import functools
import tempfile
from pathlib import Path

import numpy as np

import spanlife as sl

EXAMPLE = Path(__file__).parents[2] / "examples" / "main-cable"
FOLDER = tempfile.TemporaryDirectory()


def pull(samples: int) -> object:
    deck = sl.load_deck(EXAMPLE)
    return sl.pull_cable(wire=deck.wire, shares=deck.panels[0].map.shares, wires=21_463, cables=round(samples / 21_463))


@functools.cache
def weather_file(rows: int) -> Path:
    start, path = np.datetime64("2010-01-01T00:00"), Path(FOLDER.name, f"{rows}.csv")
    values = np.random.default_rng(0).uniform(0, 30, (rows, 2))
    with path.open("w") as file:  # a row at a time, or the writing would set the peak memory
        file.write("time,wind speed (m/s),temperature (degC)\n")
        file.writelines(f"{start + 10 * row},{speed:.1f},{warmth:.1f}\n" for row, (speed, warmth) in enumerate(values))
    return path


def cases():
    for rows in (52_600, 526_000):
        weather_file(rows)
    return {
        "wire-by-wire cable (wire samples)": (pull, 2_000_000),
        "reading 10-minute weather (rows)": (lambda rows: sl.read_weather(weather_file(rows)), 52_600),
    }
