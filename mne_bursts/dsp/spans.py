"""What a detector finds in one channel."""

from dataclasses import dataclass, field
from typing import Self

from .._types import Array


@dataclass(frozen=True)
class Spans:
    """Bursts of one channel, as ranges of its samples.

    Parameters
    ----------
    start, stop : ndarray of int, shape (n_bursts,)
        The first sample of each burst, and the one after its last. They index
        ``Stretches.data``.
    sfreq : float
        The sampling rate in Hz.
    columns : dict of ndarray
        What the detector has measured itself, one value per burst. ``"peak"`` (a sample),
        ``"amplitude"``, ``"energy"`` and ``"frequency"`` replace the measurements on the band's
        envelope. ``"truncated"`` marks bursts as cut short, beside those that touch an end of the
        usable data. Any other key becomes a further column of the table.
    """

    start: Array
    stop: Array
    sfreq: float
    columns: dict[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, keep: Array | slice) -> Self:
        columns = {name: values[keep] for name, values in self.columns.items()}
        return type(self)(self.start[keep], self.stop[keep], self.sfreq, columns)

    def at_least(self, duration: float) -> Self:
        """Keep the bursts that last long enough.

        Parameters
        ----------
        duration : float
            The shortest duration to keep, in seconds.

        Returns
        -------
        Spans
            The bursts that remain.
        """
        return self[self.stop - self.start >= duration * self.sfreq - 1e-9]
