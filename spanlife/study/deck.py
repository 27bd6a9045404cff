"""Loading a deck, and pointing at the line of a mistake in it."""

import ast
import contextlib
import copy
import runpy
import sys
import traceback
from pathlib import Path

from femcore.errors import Error, InputError, ItemError
from femcore.inputs import as_path
from spanlife.study.base import Study, noting_warnings


def load_deck(path: str | Path) -> Study:
    """Run a deck in its own folder and return the study that it binds to the name `study`.

    The warnings that the deck gives, such as that of a poor response surface, go into that study's report.
    """
    shown, path = str(path), as_path(path).resolve()
    if path.is_dir():
        shown, path = str(Path(shown, "deck.py")), path / "deck.py"
    if not path.is_file():
        raise InputError(f"There is no deck at {shown}. Start one with: spanlife new main-cable DIR")
    sys.path.append(str(path.parent))
    try:
        with contextlib.chdir(path.parent), noting_warnings() as noted:
            names = runpy.run_path(str(path), run_name="__deck__")
    except Exception as error:
        raise InputError(_located(error, path, shown)) from error
    finally:
        sys.path.remove(str(path.parent))
    if not isinstance(names.get("study"), Study):
        raise InputError(
            f"{shown} binds no study to the name 'study'. End it with, for example: study = sl.MainCable(...)"
        )
    study = copy.copy(names["study"])  # the deck may have imported it, and others may hold it
    object.__setattr__(study, "_deck_warnings", tuple(noted))
    return study


def _located(error: Exception, path: Path, shown: str) -> str:
    message = str(error) if isinstance(error, Error) else f"{type(error).__name__}: {error}"
    source = path.read_text(encoding="utf-8-sig", errors="replace")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    if isinstance(error, SyntaxError) and not frames:
        line, message = error.lineno or 0, f"SyntaxError: {error.msg}"
    elif frames:
        line = _argument_line(source, frames[-1], error)
    else:
        line = 0
    lines = source.splitlines()
    if not 0 < line <= len(lines):
        return f"{shown}: {message}"
    return f"{shown}, line {line}: {message}\n    {lines[line - 1].strip()}"


def _argument_line(source: str, frame: traceback.FrameSummary, error: Exception) -> int:
    """A call may span many lines; find the one with the argument at fault."""
    argument = getattr(error, "argument", None)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and (node.end_lineno, node.end_col_offset) == (frame.end_lineno, frame.end_colno):
            for keyword in node.keywords:
                if argument and keyword.arg == argument:
                    return _item_line(keyword, error.item) if isinstance(error, ItemError) else keyword.lineno
    return frame.lineno or 0


def _item_line(keyword: ast.keyword, item: int) -> int:
    """The line of one entry, if the argument is a list that is written out."""
    value = keyword.value
    if isinstance(value, ast.Call) and value.args and ast.unparse(value.func).endswith("assumed"):
        value = value.args[0]
    entries = value.elts if isinstance(value, ast.List | ast.Tuple) else []
    is_written_out = item < len(entries) and not any(isinstance(entry, ast.Starred) for entry in entries)
    return entries[item].lineno if is_written_out else keyword.lineno
