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
    times = (np.datetime64("2010-01-01T00:00") + 10 * np.arange(rows)).astype(str)
    speeds, temperatures = np.random.default_rng(0).uniform(0, 30, (2, rows)).round(1).astype(str)
    lines = map(",".join, zip(times, speeds, temperatures, strict=True))
    path = Path(FOLDER.name, f"{rows}.csv")
    path.write_text("time,wind speed (m/s),temperature (degC)\n" + "\n".join(lines))
    return path


def cases():
    for rows in (52_600, 526_000):
        weather_file(rows)
    return {
        "wire-by-wire cable (wire samples)": (pull, 2_000_000),
        "reading 10-minute weather (rows)": (lambda rows: sl.read_weather(weather_file(rows)), 52_600),
    }
