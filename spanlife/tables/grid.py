"""A text or spreadsheet file as a grid of strings, whatever its encoding and separator."""

import codecs
import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from femcore.errors import InputError, suggest
from femcore.inputs import as_path

MAX_BYTES = 250_000_000
MAX_WORKBOOK_BYTES = 50_000_000
_MAX_CELLS = 100_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, eq=False)
class Grid:
    """The trimmed `cells` of the rows that hold anything, indexed by the file's own rows and columns, from 1.

    `separator` is empty for a workbook.
    """

    name: str
    cells: pd.DataFrame
    separator: str

    def error(self, row: int, column: int | str, problem: str) -> InputError:
        return InputError(f"{self.name}, row {row}, column {column}: {problem}")


def read_grid(path: str | Path, sheet: str | None = None) -> Grid:
    """Read CSV, TSV, space-separated text or a workbook, recognised by its content."""
    path = as_path(path)
    try:
        with path.open("rb") as file:
            content = file.read(4)
            limit = MAX_WORKBOOK_BYTES if content in _WORKBOOKS else MAX_BYTES
            if (size := path.stat().st_size) > limit:
                raise InputError(f"{path.name} has {size / 1e6:.0f} MB; the limit is {limit / 1e6:.0f} MB. Split it.")
            content += file.read(limit)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if content.startswith(_WORKBOOKS):
        cells, separator = _workbook(content, path.name, sheet), ""
    else:
        cells, separator = _delimited(decode(content, path.name), path.name)
    cells.index, cells.columns = pd.RangeIndex(1, len(cells) + 1), pd.RangeIndex(1, cells.shape[1] + 1)
    cells = cells.apply(_trimmed)
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError(f"{path.name} is empty.")
    return Grid(path.name, cells, separator)


def _trimmed(column: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(column.fillna(""))
    clean = pd.Series(
        [unicodedata.normalize("NFKC", text).strip().strip("\ufeff\u200b\x1a\"'").strip() for text in distinct],
        dtype=object,
    )
    return pd.Series(clean.to_numpy()[codes], index=column.index, dtype=object)


def decode(content: bytes, name: str) -> str:
    """A text file in any encoding, with plain line ends."""
    encoding = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"{name} is marked as {encoding} but is not. It may be cut short; save it again."
            ) from None
        from charset_normalizer import from_bytes

        # Short files fit many code pages. The Western one is by far the commonest, and digits are the same in all.
        guesses = from_bytes(content[:100_000])
        western = not guesses or any("cp1252" in guess.could_be_from_charset for guess in guesses)
        text = content.decode("cp1252" if western else guesses[0].encoding, errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name} is not a text file or a workbook. Save it as CSV or Excel.")
    return text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")


def _separator(lines: list[str]) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)):
        return declared[1]
    body = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines if re.search(r"\d", line)]
    body = body[len(body) // 3 :]  # past any title
    for candidate in "\t;|":
        if 2 * sum(candidate in line.strip() for line in body) > len(body):
            return candidate
    spaced = sum(bool(re.fullmatch(r"[^,]*\d\.? +[-+]?\.?\d[^,]*", line)) for line in body)
    return " " if 2 * spaced > len(body) else ","


def _delimited(text: str, name: str) -> tuple[pd.DataFrame, str]:
    if not text.strip():
        raise InputError(f"{name} is empty.")
    lines = text.split("\n")
    separator = _separator([line for line in lines[:300] if line.strip()])
    width = max(len(line.split()) if separator == " " else line.count(separator) + 1 for line in lines)
    if width * len(lines) > _MAX_CELLS:
        raise InputError(
            f"{name} has {len(lines)} rows of up to {width} cells, over {_MAX_CELLS:.0e} in all. Split it."
        )
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL,
        )
    except pd.errors.ParserError as error:
        raise InputError(f"{name} cannot be split into cells ({str(error).strip()}). Look for a stray quote.") from None
    return cells, separator


def _workbook(content: bytes, name: str, sheet: str | None) -> pd.DataFrame:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{name} has no sheet named {sheet!r}. {suggest(sheet, book.sheet_names)}", "sheet")
        sheets = {title: book.get_sheet_by_name(title) for title in ([sheet] if sheet else book.sheet_names)}
        filled = [title for title, item in sheets.items() if item.height]
        if len(filled) > 1:
            raise InputError(f"{name} has the sheets {', '.join(filled)}. Choose one, as in sheet={filled[0]!r}.")
        rows = sheets[filled[0]].to_python(skip_empty_area=False) if filled else [[""]]
    except calamine.CalamineError as error:
        raise InputError(f"{name} cannot be opened as a workbook ({error}). Save it again, or as CSV.") from None
    return pd.DataFrame([[_cell_text(value) for value in row] for row in rows], dtype=object)


def _cell_text(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
