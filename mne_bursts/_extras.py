"""Libraries that only some features need."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a library of an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}, which can't be imported ({error}). Install it with: "
            f'pip install "mne-bursts[{extra}]"'
        ) from error
