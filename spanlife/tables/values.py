"""Numbers, dates and units as people write them."""

import functools
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from femcore.errors import InputError
from femcore.inputs import Array

Refuse = Callable[[int, str], InputError]  # from a row and a problem to an error that names the place

AMBIGUOUS = "may have a decimal mark or a thousands mark. Say which with decimal='.' or decimal=','."
MISSING = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "mm", "missing"}
_DECIMAL = {
    mark: re.compile(rf"[-+]?(0[{mark}]\d+|[\d.,]*[{mark}](\d\d?|\d{{4,}})|\d{{4,}}[{mark}]\d+)") for mark in ".,"
}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^{mark}\d]\d*)?") for mark in ".,"}
_DAY_AND_MONTH = r"^(\d{1,2})([-/.])\s?(\d{1,2})\2\s?\d{2,4}\b"
_SPELLINGS = {
    "MPa": "mpa n/mm2 n/mm^2",
    "GPa": "gpa",
    "kPa": "kpa",
    "Pa": "pa",
    "N": "n",
    "kN": "kn",
    "MN": "mn",
    "kip": "kips k",
    "lb": "lbs",
    "tonne": "t tonnes",
    "micrometer": "um μm",
    "degC": "c degc celsius",
    "degF": "f degf fahrenheit",
    "km/hour": "km/h kph kmh km/hr",
    "knot": "kt kts knots",
    "m/s": "mps ms-1",
}
_PINT_NAMES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}


def decimal_mark(texts: list[str], separator: str) -> str | None:
    """The decimal mark that some cell proves, or that the kind of file implies."""
    proved = [mark for mark in ".," if any(_DECIMAL[mark].fullmatch(text) for text in texts)]
    if len(proved) == 1:
        return proved[0]
    return "." if separator == "" else None


def parse_numbers(cells: pd.Series, decimal: str | None, separator: str, refuse: Refuse) -> Array:
    """Floats, with NaN for the usual words for a missing value."""
    codes, distinct = pd.factorize(cells)
    values = np.empty(len(distinct))
    for code, text in enumerate(distinct):
        try:
            values[code] = _number(text, decimal, separator)
        except ValueError as problem:
            raise refuse(cells.index[np.argmax(codes == code)], f"{text!r} {problem}") from None
    return values[codes]


def _number(text: str, decimal: str | None, separator: str) -> float:
    if text.lower() in MISSING:
        return np.nan
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", text).replace("−", "-")
    if "." in text and "," in text:
        decimal = max(".,", key=text.rindex)
    for mark in ".,":
        if not _GROUPED[mark].fullmatch(text) or mark == decimal:
            continue
        if decimal is not None or text.count(mark) > 1:
            text = text.replace(mark, "")
        elif mark == "," or separator == ";":
            raise ValueError(AMBIGUOUS)
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text):
        raise ValueError("is not a number. Correct it, or leave the cell empty.")
    value = float(text.replace(",", "."))
    if not np.isfinite(value):
        raise ValueError("is too large. Correct it.")
    return value


def parse_times(cells: pd.Series, day_first: bool | None, refuse: Refuse) -> Array:
    """datetime64 values. Times with a zone are turned into UTC."""
    if re.fullmatch(r"\d{5}([.,]\d+)?|\d{10}", cells.iloc[0]):
        numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
        seconds = numbers.where(numbers > 1e6, (numbers - 25_569) * 86_400).round()  # Unix, or a spreadsheet's days
        times = pd.to_datetime(seconds, unit="s", utc=True, errors="coerce")
    else:
        times = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    if times.isna().any():
        rest = cells[times.isna()]
        times = pd.concat([times.dropna(), _spelt_times(rest, day_first, refuse)]).loc[cells.index]
    if times.isna().any():
        row = times.index[times.isna()][0]
        raise refuse(row, f"{cells[row]!r} is not a date. Write it as 2024-03-31 14:30.")
    return pd.to_datetime(times, utc=True).dt.tz_localize(None).to_numpy().astype("datetime64[ms]")


def _spelt_times(cells: pd.Series, day_first: bool | None, refuse: Refuse) -> pd.Series:
    parts = cells.str[:12].drop_duplicates().str.extract(_DAY_AND_MONTH).dropna()
    first, second = parts[0].astype(int), parts[2].astype(int)
    if day_first is None:
        day_first = bool((first > 12).any() or (parts[1] == ".").any())
        if not day_first and not (second > 12).any() and (first != second).any():
            row = parts.index[first != second][0]
            raise refuse(row, f"{cells[row]!r} may be day/month or month/day. Say which with day_first=True or False.")
    if ((second if day_first else first) > 12).any():
        row = parts.index[(second if day_first else first) > 12][0]
        order = "day/month" if day_first else "month/day"
        raise refuse(row, f"{cells[row]!r} does not fit the order {order} of the other dates. Correct it.")
    day_first = day_first and len(parts) > 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        layout = guess_datetime_format(cells.iloc[0], dayfirst=day_first) or "mixed"
        times = pd.to_datetime(cells, format=layout, dayfirst=day_first, utc=True, errors="coerce")
        rest = cells[times.isna()]
        # A bare time of day would be given today's date.
        rest = rest.where(rest.str.contains(r"\d\W+\w+\W+\d", na=False) & ~rest.str.match(r"\d+:"), "")
        slow = pd.to_datetime(rest, format="mixed", dayfirst=day_first, utc=True, errors="coerce")
    return pd.concat([times.dropna(), slow]) if len(slow) else times


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def convert(values: Array, unit: str, wanted: str) -> Array:
    """`values` in `unit`, as `wanted`. A mass becomes its weight. Raises ValueError if the unit does not fit."""
    word = re.sub(r"^(deg(rees?)?\.?|[^\x00-\x7f]+)\s*(?=[cfk]$)", "", unit.strip().lower()).replace(" ", "")
    special = {("kn", "m/s"): "knot", ("k", "degC"): "kelvin"}
    for spelling in (special.get((word, wanted)), _PINT_NAMES.get(word), word, unit):
        try:
            quantity = _registry().Quantity(values, spelling or "?")
            if wanted == "N" and quantity.check("[mass]"):
                quantity = quantity * _registry().standard_gravity
            return np.asarray(quantity.to(wanted).magnitude, dtype=float)
        except Exception:  # Pint raises many unrelated types for text that it cannot parse
            continue
    raise ValueError(f"{unit!r} is no unit that converts to {wanted}")
