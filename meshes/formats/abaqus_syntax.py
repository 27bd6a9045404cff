"""The syntax of an Abaqus input file: keyword lines with their options, and rows of data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from femcore.errors import MeshError
from meshes.formats.raw import decoded

_DEEPEST_INCLUDE = 8


@dataclass
class Keyword:
    """One keyword in lower case. Each row has its place in the file, its fields, and whether it ends in a comma."""

    name: str
    options: dict[str, str]
    place: str
    rows: list[tuple[str, list[str], bool]] = field(default_factory=list)

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise MeshError(f"{self.place}: *{self.name} needs {name}=. Correct the line.")
        return self.options[name]


def keywords(content: bytes, path: Path) -> list[Keyword]:
    """The file's keywords in order, with included files in their places."""
    found: list[Keyword] = []
    for place, line in _lines(content, path, 0):
        if line.startswith("*"):
            found.append(_keyword(place, line))
        elif found:
            found[-1].rows.append((place, _fields(line), line.endswith(",")))
    return found


def _lines(content: bytes, path: Path, depth: int) -> Iterator[tuple[str, str]]:
    pending = ""
    for number, line in enumerate(re.split(r"\r\n|\r|\n", decoded(content)), start=1):
        line, place = line.strip(), f"{path.name}, line {number}"
        if not line or line.startswith("**"):
            continue
        if pending and ("=" in line or line.lower() in ("generate", "internal", "unsorted")) and line[0] != "*":
            line = pending + line
        elif pending:
            yield from _expanded(place, pending, path, depth)
        pending = line if line.startswith("*") and line.endswith(",") else ""
        if not pending:
            yield from _expanded(place, line, path, depth)
    if pending:
        yield from _expanded(path.name, pending, path, depth)


def _expanded(place: str, line: str, path: Path, depth: int) -> Iterator[tuple[str, str]]:
    """A line, followed by those of the file that it names with input=."""
    keyword = _keyword(place, line) if line.startswith("*") else None
    if keyword is None or keyword.name != "include":
        yield place, line
    if keyword is not None and keyword.name in ("include", "node", "element") and "input" in keyword.options:
        other = path.parent / keyword.option("input").replace("\\", "/")
        if depth >= _DEEPEST_INCLUDE or not other.is_file():
            problem = "includes itself" if depth >= _DEEPEST_INCLUDE else "is missing"
            raise MeshError(f"{place}: the included file {other} {problem}. Correct the line or supply the file.")
        yield from _lines(other.read_bytes(), other, depth + 1)


def _keyword(place: str, line: str) -> Keyword:
    name, *pairs = _fields(line[1:]) or [""]
    options = {key.strip().lower(): value.strip().strip('"') for key, _, value in (p.partition("=") for p in pairs)}
    return Keyword("".join(name.lower().split()), options, place)


def _fields(line: str) -> list[str]:
    line = line.rstrip(", \t")
    parts = re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', line) if '"' in line else line.split(",")
    return [part.strip().replace('"', "") for part in parts] if line else []
