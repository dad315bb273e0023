"""Compile the loops that NumPy could only do in many small calls.

A channel's samples push the interpreter out of the processor's cache, after which each small NumPy
call costs several times its usual time. Those calls took half of a detection.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}


def compiled(function: F) -> F:
    """Compile a function on first use, and keep it on disk. Indices are not checked."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable, as in some containers
        return cast(F, numba.njit(**_OPTIONS)(function))
