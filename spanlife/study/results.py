"""What a study returns, and the folder in which it is stored."""

import csv
import html
import json
import os
import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock

from femcore.errors import AccuracyWarning, InputError, suggest
from femcore.fields.field import Field, FieldSeries
from femcore.inputs import as_path
from spanlife.report.blocks import Chart, Part, Report
from spanlife.study.describe import plain_data

FORMAT = 1
Columns = Mapping[str, Sequence[Any] | Any]  # equally long columns by heading
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results:
    """`values` is the content of results.json; read one as `results.years` or `results["years"]`.

    `tables` are columns by heading. `fields` are fields, or their paths once the results come from a folder.
    """

    values: Mapping[str, Any]
    tables: Mapping[str, Columns] = field(default_factory=dict)
    fields: Mapping[str, Any] = field(default_factory=dict)
    _report: Report | None = None
    _closing: Sequence[Part] = ()
    _folder: Path | None = None

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def __getattr__(self, name: str) -> Any:
        values = self.__dict__.get("values", {})
        if name not in values:
            raise AttributeError(f"The results have no value named {name!r}. {suggest(name, values)}")
        return values[name]

    def __repr__(self) -> str:
        return f"Results({self.study}: {self.answer})"

    def _repr_html_(self) -> str:
        """In a notebook: the report's text, tables and charts. A frame keeps its styles to itself."""
        from spanlife.report.page import page

        if self._report is None:
            assert self._folder is not None
            text = (self._folder / "report.html").read_text(encoding="utf-8")
        else:
            text = page(self._report, self._closing, warnings=self.warnings, pictures={}, no_pictures="", footer="")
        return f'<iframe sandbox style="width: 100%; height: 48em; border: 0" srcdoc="{html.escape(text)}"></iframe>'

    def plot(self, index: int = 0) -> Any:
        """One of the report's charts as a Matplotlib figure. The first is the study's main answer."""
        if self._report is None:
            raise InputError(f"The charts of stored results are in {self._folder}/report.html.")
        charts = [block for part in self._report.parts for block in part.blocks if isinstance(block, Chart)]
        if not -len(charts) <= index < len(charts):
            raise InputError(f"index = {index}; the report has {len(charts)} charts.", "index")
        return charts[index].figure

    def save(self, folder: str | Path) -> None:
        """Write report.html, results.json, the CSV tables and fields/.

        Earlier results in the folder are replaced only once everything new is written. No other file is touched.
        """
        folder = as_path(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as draft:
                files = self._write(Path(draft))
                with FileLock(folder / ".lock"):
                    _publish(Path(draft), folder, files)
        except OSError as error:
            raise InputError(f"Cannot write the results to {folder}: {error.strerror}. Choose another place.") from None

    def _write(self, draft: Path) -> list[str]:
        if self._report is None:
            assert self._folder is not None
            for name in self.values["files"]:
                (draft / name).parent.mkdir(exist_ok=True)
                (draft / name).write_bytes((self._folder / name).read_bytes())
        else:
            self._write_new(draft, self._report)
        files = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
        text = json.dumps({**self.values, "files": files}, indent=1, allow_nan=False)
        (draft / "results.json").write_text(text + "\n", encoding="utf-8")
        return files

    def _write_new(self, draft: Path, report: Report) -> None:
        from spanlife.report.page import draw_views, page

        for name, item in self.fields.items():
            item.save(draft / "fields" / f"{name}.{'pvd' if isinstance(item, FieldSeries) else 'vtu'}")
        for name, columns in self.tables.items():
            with (draft / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                rows = [list(columns), *zip(*columns.values(), strict=True)]
                csv.writer(file).writerows([_inert(cell) for cell in row] for row in rows)
        pictures, reason = draw_views(report, draft / "fields")
        if reason:
            warnings.warn(f"The report has no PyVista pictures. {reason}", AccuracyWarning, stacklevel=4)
        footer = f"spanlife {self.version}, study {self.study}, seed {self.seed}. The numbers are in results.json."
        text = page(report, self._closing, warnings=self.warnings, pictures=pictures, no_pictures=reason, footer=footer)
        (draft / "report.html").write_text(text, encoding="utf-8")


def new_results(
    values: Mapping[str, Any],
    tables: Mapping[str, Columns],
    fields: Mapping[str, Field | FieldSeries],
    report: Report,
    closing: Sequence[Part],
) -> Results:
    return Results(
        values={"format": FORMAT, **plain_data(values)},
        tables=plain_data(tables),
        fields=fields,
        _report=report,
        _closing=closing,
    )


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, or read as a number, gets a leading apostrophe."""
    risky = isinstance(cell, str) and (cell.lstrip(" ").startswith(_FORMULA_STARTS) or _cell(cell) != (cell or None))
    return f"'{cell}" if risky else cell


def _stored_files(folder: Path) -> list[str]:
    """The files of the results now in a folder, if there are any."""
    if not (folder / "results.json").exists():
        return []
    try:
        return [*_read_values(folder)["files"], "results.json"]
    except InputError as error:
        raise InputError(f"{error} It was left alone; move it away, or choose another folder.") from None


def _publish(draft: Path, folder: Path, files: list[str]) -> None:
    earlier = _stored_files(folder)
    for name in files:
        if (folder / name).exists() and name not in earlier:
            raise InputError(f"{folder / name} is not from a spanlife run. Move it away, or choose another folder.")
    for name in [*files, "results.json"]:
        (folder / name).parent.mkdir(exist_ok=True)
        os.replace(draft / name, folder / name)
    for name in set(earlier) - {*files, "results.json"}:
        (folder / name).unlink(missing_ok=True)


def _read_values(folder: Path) -> dict[str, Any]:
    path = folder / "results.json"
    try:
        values = json.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the folder that a run wrote.") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}).") from None
    if not isinstance(values, dict) or not isinstance(values.get("format"), int):
        raise InputError(f"{path} was not written by spanlife.")
    if values["format"] > FORMAT:
        raise InputError(f"{path} has format {values['format']}; this spanlife reads up to {FORMAT}. Upgrade spanlife.")
    names = values.get("files")
    if not isinstance(names, list) or any(
        not (folder / str(name)).resolve().is_relative_to(folder.resolve()) for name in names
    ):
        raise InputError(f"{path} is damaged: its list of files is missing, or points outside its folder.")
    return values


def _cell(text: str) -> Any:
    if text.startswith("'"):
        return text[1:]
    try:
        return json.loads(text) if text[:1] in "-0123456789" and text else text or None
    except ValueError:
        return text


def read_results(folder: str | Path) -> Results:
    """Open a folder that `spanlife run` or `Results.save` wrote."""
    folder = as_path(folder)
    folder = folder.parent if folder.name == "results.json" else folder
    values = _read_values(folder)
    paths = [folder / name for name in values["files"]]
    if lost := [path for path in paths if not path.exists()]:
        warnings.warn(f"{lost[0]} is missing from the results.", AccuracyWarning, stacklevel=2)
    tables = {}
    for path in paths:
        if path.suffix == ".csv" and path not in lost:
            with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
                columns = zip(*csv.reader(file), strict=False)
                tables[path.stem] = {str(_cell(column[0])): [_cell(text) for text in column[1:]] for column in columns}
    fields = {path.stem: path for path in paths if path.suffix in (".vtu", ".pvd") and path not in lost}
    series = {name for name, path in fields.items() if path.suffix == ".pvd"}
    fields = {name: path for name, path in fields.items() if re.sub(r"_\d{3,}$", "", name) not in series - {name}}
    return Results(values=values, tables=tables, fields=fields, _folder=folder)


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot take results before the long computation, not after it."""
    existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write the results to {folder}: {existing} is no writable folder. Choose another.")
    _stored_files(folder)
