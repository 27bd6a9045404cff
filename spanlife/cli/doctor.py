"""Checks of the machine. Each returns what it found, or raises a SetupError that says how to mend it."""

import os
from collections.abc import Callable
from pathlib import Path

import platformdirs

import spanlife
from femcore.errors import SetupError


def _packages() -> str:
    spanlife._check_reliability_package()
    return f"spanlife {spanlife.__version__}, with its own package 'reliability'"


def _gmsh() -> str:
    from meshes.session import load_gmsh

    return f"version {load_gmsh().__version__}"


def _renderer() -> str:
    from femcore.fields.drawing import check_renderer

    check_renderer()
    return "draws off screen"


def _is_writable(folder: Path) -> bool:
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    return existing.is_dir() and os.access(existing, os.W_OK)


def _run_cache() -> str:
    spanlife._check_reliability_package()
    from reliability.jobs.store import cache_folder

    folder = cache_folder()
    if folder is None:
        return "turned off by SPANLIFE_CACHE"
    if not _is_writable(folder):
        raise SetupError(
            f"{folder} cannot be written, so every run starts afresh. Set SPANLIFE_CACHE to another folder."
        )
    size = sum(path.stat().st_size for path in folder.glob("runs/*"))
    return f"{size / 1e6:.0f} MB in {folder}; it is safe to delete"


def _kernel_cache() -> str:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places = [Path(chosen).absolute()] if chosen else []
    for folder in (*places, Path(__file__).parents[2] / "solvers", platformdirs.user_cache_path("numba")):
        if _is_writable(folder):
            return f"under {folder}"
    raise SetupError("No folder can keep compiled code, so every run compiles it again. Set NUMBA_CACHE_DIR to one.")


CHECKS: dict[str, Callable[[], str]] = {
    "packages": _packages,
    "gmsh": _gmsh,
    "renderer": _renderer,
    "cache of runs": _run_cache,
    "cache of compiled code": _kernel_cache,
}
