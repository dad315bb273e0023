"""Warnings, log messages and progress."""

import inspect
import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar

import mne
from tqdm import tqdm

T = TypeVar("T")
Verbose = bool | str | int | None

logger = logging.getLogger("mne")

_OURS = str(Path(__file__).parent), inspect.getfile(contextmanager)
_PROGRESS_DELAY = 2.0  # seconds


def warn(message: str) -> None:
    """Warn at the caller's line.

    These warnings bear on the numbers, so MNE's log level, which many scripts set to ``"error"``,
    doesn't hide them. Python's warning filters do.
    """
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


@contextmanager
def record_warnings() -> Iterator[list[str]]:
    """Collect a block's warnings as text, since those of another process would be lost."""
    messages: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        warnings.showwarning = lambda message, *_, **__: messages.append(str(message))
        yield messages


@contextmanager
def relaying_warnings(handled: str | None = None) -> Iterator[None]:
    """Keep MNE quiet in a block, but pass its warnings on as ours, whatever its log level.

    ``handled`` is a pattern for those whose cause the caller deals with. Not for use in threads.
    """
    with mne.use_log_level("warning"), record_warnings() as messages:
        yield
    for message in dict.fromkeys(messages):
        if handled is None or not re.search(handled, message):
            warn(message)


@contextmanager
def copy_warnings() -> Iterator[list[str]]:
    """Keep the text of the warnings that bear on a block's numbers, and let them out at its end."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", RuntimeWarning)
            show = warnings.showwarning

            def keep(message: Warning | str, category: type[Warning], *where: Any) -> None:
                if not issubclass(category, RuntimeWarning):
                    show(message, category, *where)
                elif str(message) not in messages:
                    messages.append(str(message))

            warnings.showwarning = keep  # type: ignore[assignment]
            yield messages
    finally:
        for message in messages:
            warn(message)


def log_level(verbose: Verbose) -> AbstractContextManager[object]:
    """Set MNE's log level for a block, if one is given."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


def progress(items: Iterable[T], total: int, label: str) -> Iterable[T]:
    """Show a bar once the work takes long, if the log level is ``"info"`` or lower."""
    if logger.getEffectiveLevel() > logging.INFO:
        return items
    return tqdm(items, label, total, leave=False, delay=_PROGRESS_DELAY)
