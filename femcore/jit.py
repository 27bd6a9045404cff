"""The one decorator for compiled kernels.

numba does not refresh a cached kernel when a function that it calls changes in another file, so kernels that call
each other stay in one file.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise; NaN and infinity keep their meaning.
# Without forced inlining a fresh kernel and its cached copy call different builds of their helpers, and so round
# differently.
_OPTIONS = {"nogil": True, "forceinline": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def kernel(function: F) -> F:
    """Compile with numba, caching the result wherever a folder is writable."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)
