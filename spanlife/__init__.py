"""spanlife: the reliability of corroding bridge cables and piers, from the crack tip to the whole bridge.

The public names are listed in `__init__.pyi`. Each loads its module when it is first used.
"""

import ast
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from femcore.errors import SetupError, suggest

__version__ = "0.1.0"

# The stub imports from our other packages by absolute name, which lazy_loader cannot follow.
_HOMES = {
    alias.name: node.module
    for node in ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")).body
    if isinstance(node, ast.ImportFrom)
    for alias in node.names
}
__all__ = sorted(_HOMES)


def _check_reliability_package() -> None:
    """Name the cause when the unrelated project called `reliability` has taken the place of our package."""
    spec = find_spec("reliability")
    folder = Path(spec.origin).parent if spec and spec.origin else None
    if folder and (not (folder / "jobs").exists() or (folder / "Fitters.py").exists()):
        raise SetupError(
            f"Python finds the unrelated package 'reliability' at {spec and spec.origin}, and spanlife has its own of "
            "that name. Install spanlife in a separate environment: python -m venv .venv"
        )


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"spanlife has no {name!r}. {suggest(name, __all__)}")
    _check_reliability_package()
    home = _HOMES[name]
    is_module = name in ("geometry", "units")
    globals()[name] = import_module(f"{home}.{name}") if is_module else getattr(import_module(str(home)), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
