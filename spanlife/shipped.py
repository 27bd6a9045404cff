"""The examples and benchmark decks that come with spanlife."""

import shutil
from pathlib import Path

from femcore.errors import InputError, suggest


def shipped(folder: str) -> Path:
    """A folder of the checkout, or its copy inside an installed package."""
    package = Path(__file__).parent
    return package / "_shipped" / folder if (package / "_shipped").is_dir() else package.parent / folder


def copy_example(kind: str, folder: Path) -> list[Path]:
    """Copy an example's files into a folder, overwriting nothing."""
    kinds = sorted(deck.parent.name for deck in shipped("examples").glob("*/deck.py"))
    if kind not in kinds:
        raise InputError(f"There is no example named {kind!r}. {suggest(kind, kinds)}")
    sources = sorted(path for path in (shipped("examples") / kind).iterdir() if path.is_file())
    if taken := [source.name for source in sources if (folder / source.name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return [Path(shutil.copyfile(source, folder / source.name)) for source in sources]
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
