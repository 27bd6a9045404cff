"""Finished jobs on disk, keyed by their inputs and by the code that ran them."""

import contextlib
import dataclasses
import functools
import hashlib
import os
import pickle
import tempfile
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from reliability.variables.foreign import Foreign, frozen, is_foreign

_PACKAGES = ("femcore", "meshes", "reliability", "solvers", "spanlife")
_LIBRARIES = ("numpy", "scipy", "numba", "gmsh", "scikit-fem")
MAX_BYTES = 2_000_000_000


class _UnknownInput(Exception):
    """The job holds something whose behaviour its value does not fix, such as a user's function."""


def cache_folder() -> Path | None:
    """SPANLIFE_CACHE, or the user's cache folder. None if the variable says "off"."""
    chosen = os.environ.get("SPANLIFE_CACHE", "")
    if chosen.lower() == "off":
        return None
    return Path(chosen).absolute() if chosen else platformdirs.user_cache_path("spanlife")


@functools.cache
def _code_version() -> bytes:
    digest, root = hashlib.sha256(), Path(__file__).parents[2]
    for package in _PACKAGES:
        for source in sorted((root / package).rglob("*.py")):
            digest.update(source.read_bytes())
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            digest.update(metadata.version(library).encode())
    return digest.digest()


def _own_name(item: Any) -> str:
    name = f"{getattr(item, '__module__', '')}.{getattr(item, '__qualname__', '<')}"
    if name.split(".")[0] not in _PACKAGES or "<" in name:
        raise _UnknownInput
    return name


def _tokens(item: Any) -> Iterator[bytes]:
    parts: Any = ()
    if item is None or type(item) in (bool, int, float, str, bytes):
        label = repr(item)
    elif isinstance(item, np.ndarray | np.generic) and item.dtype != object:
        label = f"array {item.dtype} {item.shape} {hashlib.sha256(item.tobytes()).hexdigest()}"
    elif isinstance(item, list | tuple):
        label, parts = "list", item
    elif isinstance(item, Mapping):
        label, parts = "map", list(item.items())
    elif isinstance(item, functools.partial):
        label, parts = "partial", (item.func, item.args, item.keywords)
    elif dataclasses.is_dataclass(item) and not isinstance(item, type):
        label, parts = _own_name(type(item)), [getattr(item, field.name) for field in dataclasses.fields(item)]
    elif type(getattr(item, "dist", None)).__module__ == "scipy.stats._continuous_distns":
        if type(item.dist).__name__ == "rv_histogram":
            raise _UnknownInput
        label, parts = f"scipy {type(item.dist).__name__}", (item.args, item.kwds)
    elif is_foreign(item):
        # Two of a user's own distributions may print alike, so the key holds the quantiles.
        variable = frozen(item)
        label, parts = "foreign", [variable.table if isinstance(variable, Foreign) else variable]
    else:
        label, parts = _own_name(item), [item.__self__] if hasattr(item, "__self__") else []
    yield f"{len(label)}:{label}/{len(parts)};".encode()
    for part in parts:
        yield from _tokens(part)


def job_key(function: Any, job: Mapping[str, Any]) -> str | None:
    """A key for a job made only of spanlife's own code and plain data; None for any other."""
    try:
        inputs = b"".join(_tokens((function, job)))
    except _UnknownInput:
        return None
    return hashlib.sha256(_code_version() + inputs).hexdigest()


class Store:
    """Each entry is a checksum and a pickle. A damaged entry is absent; one that cannot be written is skipped."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / "runs"
        self._grown = False

    def get(self, key: str) -> Any:
        """The stored value, or None."""
        try:
            content = (self.folder / key).read_bytes()
            if hashlib.sha256(key.encode() + content[32:]).digest() != content[:32]:
                return None
            with contextlib.suppress(OSError):
                (self.folder / key).touch()
            return pickle.loads(content[32:])
        except (OSError, pickle.UnpicklingError, AttributeError, ImportError):
            return None

    def put(self, key: str, value: Any) -> None:
        self._grown = True
        with contextlib.suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
            content = pickle.dumps(value)
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            with tempfile.NamedTemporaryFile(dir=self.folder, prefix="part-", delete=False) as file:
                file.write(hashlib.sha256(key.encode() + content).digest() + content)
            os.replace(file.name, self.folder / key)

    def prune(self) -> None:
        """Delete the entries that were used longest ago, down to MAX_BYTES, if any were added."""
        if not self._grown:
            return
        with contextlib.suppress(OSError):
            entries = sorted((path.stat().st_mtime, path.stat().st_size, path) for path in self.folder.iterdir())
            excess = sum(size for _, size, _ in entries) - MAX_BYTES
            for _, size, path in entries:
                if excess <= 0:
                    break
                path.unlink()
                excess -= size
