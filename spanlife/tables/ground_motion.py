"""Accelerograms in the PEER, CSMIP V2, USGS SMC, ESM and K-NET formats, or as plain columns."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from femcore.errors import AccuracyWarning, InputError
from femcore.inputs import Array, Positive, checked_call
from solvers.pier.motion import GroundMotion
from spanlife.tables.grid import MAX_BYTES, Grid, decode, read_grid
from spanlife.tables.values import decimal_mark, parse_numbers
from spanlife.units import g

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?"
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "inch": 0.0254, "ft": 0.3048}
_NAMED = {"g": g, "g's": g, "%g": g / 100, "g/10": g / 10, "gal": 0.01, "gals": 0.01}
_NAMED |= {"mg": g / 1000}
_PER_SECOND_SQUARED = r"(/s(ec)?(/s(ec)?|(\^|\*\*)?2|²)|[*.·]?s\^?-2|ps2)"
_UNIT = rf"(?<![a-z/%])(g/10|%?g|mg|gals?|[a-z]+ ?{_PER_SECOND_SQUARED})(?![a-z\d/])"
_COUNT_AND_STEP = r"\bNPTS\b.*\n?.*\bDT\b|\bDT\b.*\n?.*\bNPTS\b"


@dataclass(frozen=True)
class _Channel:
    """`dt` and `unit` are None where the file states none."""

    values: Array
    dt: float | None
    unit: str | None
    title: str = ""


class _Flaw(Exception):
    """What is wrong with a file, in words that follow its name."""


@checked_call
def read_ground_motion(
    path: str | Path,
    *,
    unit: str | None = None,
    dt: Positive | None = None,
    channel: int | None = None,
    decimal: Literal[".", ","] | None = None,
) -> GroundMotion:
    """Read an accelerogram, recognising its format from its content.

    `unit` ("g", "m/s2", "cm/s2", ...) and `dt` (s) are for a file that states none. `channel` counts from 1 in a file
    that holds several; the default is the first.
    """
    path = Path(path)
    try:
        channels = _channels(path, decimal)
        if not 1 <= (number := 1 if channel is None else channel) <= len(channels):
            raise _Flaw(f"has no channel {channel}. Choose from 1 to {len(channels)}.")
        found = channels[number - 1]
        if channel is None and len(channels) > 1 and re.search(r"\b(up|down|vert\w*)\b", found.title, re.I):
            warnings.warn(f"The first channel of {path.name} is vertical; choose channel=.", AccuracyWarning, 2)
        sizes = [_size(text) for text in (found.unit, unit) if text]
        steps = [step for step in (found.dt, dt) if step is not None]
        if not sizes:
            raise _Flaw("states no unit. Give one, as in unit='g', 'm/s2' or 'cm/s2'.")
        if not steps:
            raise _Flaw("has no times. Give the step in seconds, as in dt=0.01.")
        if sizes[0] != sizes[-1] or not np.isclose(steps[0], steps[-1], rtol=1e-4):
            stated = f"the unit {found.unit!r}" if sizes[0] != sizes[-1] else f"a step of {found.dt:g} s"
            raise _Flaw(f"states {stated}, and another was given. Leave that argument out.")
        if not 1e-5 <= steps[0] <= 0.2:
            raise _Flaw(f"has a step of {steps[0]:g} s; it must lie between 1e-05 and 0.2 s.")
    except _Flaw as flaw:
        raise InputError(f"{path.name} {flaw}") from None
    return GroundMotion(dt=steps[0], acceleration=found.values * sizes[0], name=path.name)


def _size(unit: str) -> float:
    """Of a unit of acceleration, in m/s²."""
    word = unit.lower().replace(" ", "").rstrip(".,;")
    if word in _NAMED:
        return _NAMED[word]
    if (match := re.fullmatch(rf"([a-z]+?){_PER_SECOND_SQUARED}", word)) and match[1] in _LENGTHS:
        return _LENGTHS[match[1]]
    raise _Flaw(f"cannot be read in {unit!r}, which is no unit of acceleration such as 'g', 'm/s2' or 'cm/s2'.")


def _channels(path: Path, decimal: str | None) -> list[_Channel]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise _Flaw(f"is larger than {MAX_BYTES / 1e6:.0f} MB. Split it.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _columns(path, decimal)
    text = decode(content, path.name).replace("\x1a", "").replace("\xa0", " ").replace("−", "-")
    lines = [line.rstrip() for line in text.split("\n") if line.strip()]
    head = "\n".join(line[:200] for line in lines[:120])
    for mark, reader in (
        (r"^\s*Scale Factor\s", _knet),
        (r"^\s*(SAMPLING_INTERVAL_S|NDATA)\s*:", _esm),
        (r"points of acc\w* data", _csmip),
        (r"\A\s*\d +(\w*CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER|UNKNOWN)", _smc),
        (_COUNT_AND_STEP, _peer),
    ):
        if re.search(mark, head, re.I | re.M):
            return reader(lines)
    if re.search(r"CORRECTED ACCELEROGRAM|^Origin Time|^EVENT_NAME:|STRONG.MOTION DATA", head, re.M):
        raise _Flaw("has an incomplete header, or holds uncorrected data. Fetch the corrected record again.")
    return _columns(path, decimal, may_be_cut=not text[-1:].isspace())


def _row(line: str, width: int | None = None) -> list[float]:
    """A line's numbers, which may run together: in fields of `width`, or where a sign parts them."""
    fields = re.sub(r"(?<=[\d.])(?=[-+])", " ", line.replace(",", " ") if "." in line else line).split()
    if width and not all(re.fullmatch(_NUMBER, field) for field in fields):
        fields = [line[start : start + width].strip() for start in range(0, len(line), width)]
    if not all(re.fullmatch(_NUMBER, field) for field in fields):
        raise _Flaw(f"has the line {line.strip()[:60]!r} where numbers should be. It is damaged or cut short.")
    return [float(field.lower().replace("d", "e")) for field in fields]


def _samples(lines: list[str], count: int, width: int | None = None) -> Array:
    """Exactly `count` numbers, apart from zeros that fill the last row and words after it."""
    values: list[float] = []
    used = 0
    while used < len(lines) and (len(values) < count or re.match(rf"\s*{_NUMBER}", lines[used])):
        values += _row(lines[used], width)
        used += 1
    if len(values) < count or count < 2:
        raise _Flaw(f"holds {len(values)} samples where its header promises {count}. It is cut short; fetch it again.")
    if any(values[count:]):
        raise _Flaw(f"holds {len(values)} samples where its header promises {count}. Correct one or the other.")
    if used > 3:
        _check_last_number(lines[:used])
    return np.array(values[:count])


def _check_last_number(lines: list[str]) -> None:
    """A cut inside the last number leaves the count right, but not the number's form."""
    endings = [re.sub(r"\d", "0", line.split()[-1].rpartition(".")[2]).replace("-", "+") for line in lines]
    if len(set(endings[:-1])) == 1 and len(endings[-1]) < len(endings[0]) and "." in lines[0]:
        raise _Flaw("ends in the middle of a number. It is cut short; fetch it again.")


def _find(pattern: str, text: str, what: str) -> re.Match[str]:
    if not (match := re.search(pattern, text, re.I | re.M)):
        raise _Flaw(f"does not give {what} in its header. It is damaged or cut short.")
    return match


def _stated_unit(heading: str) -> str | None:
    """The one unit that a heading gives the samples. That of a peak value, or a station named G, is none."""
    heading = re.sub(r"\b(pga|peak|max\w*)\b.*", "", heading, flags=re.I)
    lead = r"(?:[(\[]|\bin\b|units?(?: of| *[=:])?|acc[a-z.]*[_:]?|^(?:s|sec|ms)\b|^) *"
    units = {match[0].lower() for match in re.findall(lead + _UNIT, heading, re.I | re.M)}
    return units.pop() if len(units) == 1 else None


def _peer(lines: list[str]) -> list[_Channel]:
    start = max(
        next(i for i, line in enumerate(lines) if re.search(rf"\b{key}\b", line, re.I)) for key in ("NPTS", "DT")
    )
    head, names = "\n".join(lines[: start + 1]), r"NPTS[\s,]+DT"
    if other := re.search(r"^\W*(VELOCITY|DISPLACEMENT) (TIME|IN)\b", head, re.I | re.M):
        raise _Flaw(f"holds {other[1].lower()}, not acceleration. Use the record's AT2 file.")
    pair = rf"(\d+)[ \t,]+({_NUMBER})"
    if re.fullmatch(rf"\W*{names}\W*", lines[start], re.I):  # the two numbers are on the next line
        head, start = "\n".join(lines[: start + 2]), start + 1
    if found := re.search(rf"^\W*{pair}[ \t,]+NPTS", head, re.I | re.M) or re.search(
        rf"{names}[\s:=]+{pair}", head, re.I
    ):
        count, step = found.groups()
    else:
        count = _find(r"\bNPTS *[=:]? *(\d+)", head, "the number of samples")[1]
        step = _find(rf"\bDT *[=:]? *({_NUMBER})", head, "the time step")[1]
    named = re.search(r"UNITS\s*(?:OF|[=:])\s*([^\s,;()]+)", head, re.I)
    unit = _stated_unit(head) or (named[1] if named else None)
    return [_Channel(_samples(lines[start + 1 :], int(count)), _row(step)[0], unit)]


def _csmip(lines: list[str]) -> list[_Channel]:
    channels, title = [], ""
    for at, line in enumerate(lines):
        title = line if re.match(r"\s*chan\s+\d+\s*:", line, re.I) else title
        if start := re.match(r"\s*(\d+)\s+points of acc\w* data", line, re.I):
            step = _find(rf"spaced at\s*({_NUMBER})", line, "the time step")[1]
            unit = re.search(r"(?:units\s*:|\bin\s)\s*([^\s,()]+)", line, re.I)
            layout = re.search(r"\(\s*\d+[fe](\d+)\.\d+\s*\)", line, re.I)
            end = next((i for i in range(at + 1, len(lines)) if re.search(r"points of|^/&", lines[i], re.I)), None)
            values = _samples(lines[at + 1 : end], int(start[1]), int(layout[1]) if layout else 10)
            channels.append(_Channel(values, _row(step)[0], unit[1] if unit else None, title))
    if not channels or not any(line.lstrip().startswith("/&") for line in lines[-3:]):
        raise _Flaw("lacks the line '/&' that ends a channel. It is cut short; fetch it again.")
    return channels


def _smc(lines: list[str]) -> list[_Channel]:
    if "ACCELEROGRAM" not in lines[0].upper():
        raise _Flaw(f"holds {lines[0].strip()!r}, not an accelerogram. Use the record's acceleration file.")
    at = next((i for i, line in enumerate(lines) if re.fullmatch(r"(\s*-?\d+\b){8}", line[:200])), len(lines))
    integers = [value for line in lines[at : at + 6] for value in _row(line, 10)]
    reals = [value for line in lines[at + 6 : at + 16] for value in _row(line, 15)]
    if (len(integers), len(reals)) != (48, 50):
        raise _Flaw("has an incomplete SMC header. It is damaged or cut short.")
    if not 0 < reals[1] < 1e30:
        raise _Flaw("gives no sampling rate, so its samples are unevenly spaced. Use the corrected record.")
    body = [line for line in lines[at + 16 :] if not line.lstrip().startswith("|")]
    return [_Channel(_samples(body, int(integers[16]), 10), 1 / reals[1], "cm/s2")]


def _esm(lines: list[str]) -> list[_Channel]:
    at = next((i for i, line in enumerate(lines) if re.fullmatch(rf"\s*{_NUMBER}", line)), len(lines))
    head = "\n".join(lines[:at])
    kind = re.search(r"^\s*DATA_TYPE *: *(\S.*)", head, re.I | re.M)
    if kind and ("ACC" not in kind[1].upper() or "SPECTR" in kind[1].upper()):
        raise _Flaw(f"holds {kind[1].lower()}, not an accelerogram. Use the record's ACC file.")
    count = _find(r"^\s*NDATA *:[ \t]*(\d+)", head, "NDATA")[1]
    step = _find(rf"^\s*SAMPLING_INTERVAL_S *:[ \t]*({_NUMBER})", head, "SAMPLING_INTERVAL_S")[1]
    unit = re.search(r"^\s*UNITS *:[ \t]*(\S+)", head, re.I | re.M)
    return [_Channel(_samples(lines[at:], int(count)), _row(step)[0], unit[1] if unit else None)]


def _knet(lines: list[str]) -> list[_Channel]:
    at = next((i for i, line in enumerate(lines) if re.fullmatch(r"[-+\d\s]+", line)), len(lines))
    head = "\n".join(lines[:at])
    rate = float(_find(r"Sampling Freq\S*\s+([1-9]\d*\.?\d*)", head, "the sampling frequency")[1])
    duration = float(_find(r"Duration Time\S*\s+(\d+\.?\d*)", head, "the duration")[1])
    scale = _find(r"Scale Factor\s+(\d+\.?\d*)\s*\((.+?)\)\s*/\s*([1-9]\d*\.?\d*)", head, "the scale factor")
    counts = _samples(lines[at:], round(rate * duration))
    if len({len(line) for line in lines[at:-1]}) == 1 and len(counts) % 8 == 0 and len(lines[-1]) < len(lines[at]):
        raise _Flaw("ends in the middle of a number. It is cut short; fetch it again.")
    return [_Channel((counts - counts.mean()) * float(scale[1]) / float(scale[3]), 1 / rate, scale[2])]


def _numeric_rows(grid: Grid) -> tuple[int, pd.DataFrame]:
    """The position of the first row of samples, and those rows, without columns that hold no number."""
    numeric = grid.cells.apply(lambda column: column.str.fullmatch(r"[-+−]?[.,]?\d[-+\d.,eEdD]*")).to_numpy()
    if numeric[:, 0].sum() < 2:
        raise _Flaw("is in no known format: PEER AT2, CSMIP V2, USGS SMC, ESM, K-NET, or columns of numbers.")
    first, last = np.flatnonzero(numeric[:, 0])[[0, -1]]
    # A neighbouring row of samples with a spoilt time is data to be refused, not a title or a note.
    alike = numeric[:, 1:].any(axis=1) & (numeric[:, 1:] == numeric[first, 1:]).all(axis=1)
    first -= first > 0 and alike[first - 1] and not re.fullmatch(r"[0.,]+([eE].*)?", grid.cells.iloc[first, 0])
    last += last + 1 < len(alike) and alike[last + 1]
    return first, grid.cells.iloc[first : last + 1, numeric[first : last + 1].any(axis=0)]


def _column(grid: Grid, body: pd.DataFrame, place: int, decimal: str | None) -> Array:
    cells = body[place].str.replace(r"(?<=\d)[dD](?=[-+]?\d)", "e", regex=True)  # Fortran's exponent
    values = parse_numbers(cells, decimal, grid.separator, lambda row, problem: grid.error(row, place, problem))
    if np.isnan(values).any():
        raise grid.error(body.index[np.isnan(values).argmax()], place, "a value is missing. Is the file cut short?")
    return values


def _without_count(body: pd.DataFrame) -> pd.DataFrame:
    """The samples, without a first row that holds their number: a whole number above a column of fractions."""
    count, rest = body.iloc[0, 0], body.iloc[1:]
    if not count.isdecimal() or int(count) < 10 or rest.iloc[:, 0].str.fullmatch(r"[-+−]?\d+").mean() > 0.5:
        return body
    if int(count) == len(rest):
        return rest.loc[:, (rest != "").any()]
    following = pd.to_numeric(rest.iloc[:20, 0].str.replace(",", "."), errors="coerce").abs().max()
    if int(count) > max(len(rest), 10 * following):
        raise _Flaw(
            f"holds {len(rest)} samples where its first line promises {count}. It is cut short; fetch it again."
        )
    return body


def _columns(path: Path, decimal: str | None, *, may_be_cut: bool = False) -> list[_Channel]:
    """One column of acceleration, or time and then one or more. A heading may give the unit, in brackets."""
    grid = read_grid(path)
    first, body = _numeric_rows(grid)
    body = _without_count(body)
    mark = decimal or decimal_mark(body.iloc[:2000].to_numpy().ravel().tolist(), grid.separator)
    columns = [_column(grid, body, place, mark) for place in body.columns]
    if may_be_cut and len(body) > 50:
        _check_last_number(body.iloc[:, -1].tolist())
    heading = "\n".join(" ".join(row) for row in grid.cells.iloc[max(first - 2, 0) : first].to_numpy())
    unit = _stated_unit(heading)
    if (other := re.search(r"\b(velocity|displacement)", heading, re.I)) and not (unit or "acc" in heading.lower()):
        raise _Flaw(f"holds {other[1].lower()}, not acceleration. Use the record's acceleration file.")
    if len(columns) == 1:
        if len(body) > 10 and (np.diff(columns[0]) > 0).all():
            raise _Flaw("has one column of numbers, and it only rises, as time does. Add the accelerations.")
        return [_Channel(columns[0], None, unit)]
    if len(columns) > 2 and re.search(r"\b(vel|disp)", heading, re.I):
        if not re.search(r"acc", re.split(r"\b(?:vel|disp)", heading, flags=re.I)[0], re.I):
            raise _Flaw("must have the acceleration in its second column. Move it there.")
        columns = columns[:2]
    time = columns[0] * (1e-3 if re.search(r"(?<![a-z/])(ms|msec)(?![-^a-z])", heading, re.I) else 1.0)
    step = (time[-1] - time[0]) / (len(time) - 1)
    if step <= 0 or np.abs(time - time[0] - step * np.arange(len(time))).max() > 0.2 * step:
        row = body.index[np.abs(np.diff(time) - np.median(np.diff(time))).argmax() + 1]
        raise grid.error(
            row,
            body.columns[0],
            "the first column must be time, rising in equal steps. Resample it, or give one column and dt=.",
        )
    return [_Channel(values, float(f"{step:.10g}"), unit) for values in columns[1:]]
