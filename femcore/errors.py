"""The errors and warnings that a user can meet."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class Error(Exception):
    """Base of every error that a user can cause."""


class InputError(Error, ValueError):
    """An input is missing, misspelt or out of range. `argument` names it where that is known."""

    def __init__(self, message: str, argument: str | None = None) -> None:
        super().__init__(message)
        self.argument = argument


class ItemError(InputError):
    """The entry numbered `item` of a list is at fault, so that a deck can show that entry's own line."""

    def __init__(self, message: str, argument: str | None = None, item: int = 0) -> None:
        super().__init__(message, argument)
        self.item = item


class MeshError(Error):
    """A mesh cannot be made, read or used for the job asked of it."""


class ConvergenceError(Error):
    """An iteration ended without an answer."""


class SetupError(Error):
    """The machine lacks something: a system library, a renderer, an optional package."""


class AccuracyWarning(UserWarning):
    """A result stands, but its evidence is weaker than was asked for."""


@contextmanager
def writing(path: object) -> Iterator[None]:
    """Turn a failure to write `path` into an error that names it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.", "path") from None


def suggest(name: object, known: Iterable[object]) -> str:
    """The closing sentence for an unknown name: the nearest known one, else the list."""
    names = [str(item) for item in known]
    close = get_close_matches(str(name), names, n=1)
    listed = ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")
    choices = f"It has: {listed}." if names else "It has none."
    return f"Did you mean {close[0]!r}? {choices}" if close else choices
