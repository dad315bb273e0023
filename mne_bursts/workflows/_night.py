"""The path under which pickles of version 0.1.0 look for ``Night``."""

from .night import Night

__all__ = ["Night"]
