"""Channel-by-channel access to data that is stored time by time.

Files interleave their channels, so reading each channel by itself would read the whole file each
time. A spool takes one pass over it, and keeps what doesn't fit in memory in an unnamed temporary
file, which the system removes however the process ends.
"""

import contextlib
import io
import tempfile
import threading
from typing import IO

import numpy as np

from .._types import Array

_IN_MEMORY = 64 * 2**20  # bytes
_ITEM = 8  # bytes in a sample


class Spool:
    """Takes blocks of shape (n_channels, n) in order of time, and gives back whole channels."""

    def __init__(self, n_channels: int, n_samples: int) -> None:
        self._n_samples = n_samples
        self._lock = threading.Lock()
        self._size = n_channels * n_samples * _ITEM
        in_memory = self._size <= _IN_MEMORY or n_channels == 1
        self._file: IO[bytes] = io.BytesIO() if in_memory else tempfile.TemporaryFile()  # noqa: SIM115
        self._written = 0  # samples of each channel

    def append(self, block: Array) -> None:
        """Store the next samples of all channels."""
        try:
            for channel, samples in enumerate(block):
                self._file.seek((channel * self._n_samples + self._written) * _ITEM)
                self._file.write(np.ascontiguousarray(samples, float).data)
        except OSError as error:
            raise OSError(
                f"Streaming this recording needs {self._size / 1e9:.1f} GB in "
                f"{tempfile.gettempdir()} ({error}). Point TMPDIR to a larger disk, pick fewer "
                "channels, or preload the data."
            ) from error
        self._written += block.shape[1]

    def read(self, channel: int) -> Array:
        """Return all samples of a channel."""
        samples = np.empty(self._n_samples)
        with self._lock:
            self._file.seek(channel * self._n_samples * _ITEM)
            self._file.readinto(samples.data.cast("B"))  # type: ignore[attr-defined]
        return samples

    def close(self) -> None:
        """Give the memory or the disk space back."""
        with contextlib.suppress(OSError):  # a full disk also fails the last flush
            self._file.close()
