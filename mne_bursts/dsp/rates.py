"""Sampling rates that are the same but for the error of an amplifier's clock."""

import math

#: Quartz clocks differ by up to 100 parts in a million, and some files state the measured rate.
#: That is 0.4 ms in an epoch of 4 s, and 0.003 Hz at 30 Hz.
CLOCK_ERROR = 1e-4


def same_rate(one: float, other: float) -> bool:
    """Tell whether two rates can be those of two clocks that were set alike."""
    return math.isclose(one, other, rel_tol=2 * CLOCK_ERROR)


def nominal_rate(sfreq: float) -> float:
    """Return the whole number that a clock was set to, or the rate itself if none is near.

    Counts of samples or bins that are rounded from it come out alike for 999.996 and 1000.004 Hz.
    """
    return float(round(sfreq)) if math.isclose(sfreq, round(sfreq), rel_tol=CLOCK_ERROR) else sfreq
