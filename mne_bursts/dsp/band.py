"""A frequency band."""

from typing import NamedTuple


class Band(NamedTuple):
    """A frequency band.

    Parameters
    ----------
    low, high : float
        Its edges in Hz.
    """

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:g}-{self.high:g} Hz"
