"""The frequencies around a band that the detector looks at.

They follow from the band, and not from the recording, unless its filters reach into them. So the
usual filters, such as 1-40 Hz for beta, change nothing. A part of beta has those of all of beta,
since its own flanks would lie on the skirts of the beta hump.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...dsp.band import Band
from ...recording.bands import NAMED

_PAST_BETA = 3.0  # Hz; a part of beta may reach this far out, as the band around a peak does
_UNFILTERED = Band(4.0, 40.0)  # what the usual filters of EEG and LFP leave alone
_FARTHEST = 3.25  # frequencies that are more than this factor away say little about the band
# The shortest templates answer to frequencies this far below and above the band.
_NEAREST_BELOW, _NEAREST_ABOVE = 2.0, 4 / 3
_GUARD = 1.04  # between the band and a flank, since a burst at the edge spills over
_MIN_FLANK = 1.11  # the ratio of a flank's edges
_BELOW_NYQUIST = 0.92  # anti-alias filters bend the spectrum above this
_ARTEFACT_SHIFT = 1.1  # this far above its edge, MNE's low-pass attenuates by under 6 dB
_LINE_BINS = 2.5  # a Hann window spreads a line this far to either side


class Surroundings(NamedTuple):
    """The flanks ``below`` and ``above`` the ``band`` of the fit, and what a search uses."""

    band: Band
    below: Band
    above: Band
    artefacts: Band  # where they are looked for
    unfiltered: Band  # the outer edges that the flanks would have with no filter
    whitened: Band  # what the templates answer to


@lru_cache(maxsize=128)
def surroundings(band: Band, sfreq: float, passband: Band) -> Surroundings:
    """Choose the frequencies around a band, or raise if the recording has too few."""
    beta = NAMED["beta"]
    is_near = beta.low - _PAST_BETA <= band.low and band.high <= beta.high + _PAST_BETA
    is_narrower = band.high - band.low < beta.high - beta.low
    if is_near and is_narrower and beta.low <= sum(band) / 2 <= beta.high:
        with suppress(ValueError):  # a filter may have left room only around the band itself
            if (around := _around(beta, band, sfreq, passband)).above.high > _MIN_FLANK * band.high:
                return around
    return _around(band, band, sfreq, passband)


def _around(band: Band, searched: Band, sfreq: float, passband: Band) -> Surroundings:
    low, high = band
    ceiling = _BELOW_NYQUIST * sfreq / 2
    lowest = float(np.clip(_UNFILTERED.low, low / _FARTHEST, low / _NEAREST_BELOW))
    highest = float(np.clip(_UNFILTERED.high, high * _NEAREST_ABOVE, high * _FARTHEST))
    below = Band(max(lowest, passband.low), low / _GUARD)
    above = Band(high * _GUARD, min(highest, passband.high, ceiling))
    for side, flank in (("below", below), ("above", above)):
        if flank.high < _MIN_FLANK * flank.low:
            raise ValueError(
                f"The data holds {passband}, which leaves too little {side} the band ({band}) to "
                "fit a background. Give less filtered data or a narrower band, or use "
                "method='percentile', which needs none."
            )
    top = min(_ARTEFACT_SHIFT * above.high, ceiling)
    artefacts = Band(min(_ARTEFACT_SHIFT * searched.high, (searched.high + top) / 2), top)
    whitened = Band(searched.low / _NEAREST_BELOW, top)
    return Surroundings(band, below, above, artefacts, Band(lowest, highest), whitened)


def share_in(freqs: Array, span: Band) -> Array:
    """Return how much of each evenly spaced bin lies in ``span``, from 0 to 1."""
    width = freqs[1] - freqs[0]
    return np.clip(np.minimum(freqs - span.low, span.high - freqs) / width + 0.5, 0, 1)


def power_between(band: Band, freqs: Array, density: Array) -> float:
    """Integrate a density from one edge of a band to the other."""
    points = np.r_[band.low, freqs[(freqs > band.low) & (freqs < band.high)], band.high]
    return float(np.trapezoid(np.interp(points, freqs, density), points))


def near_lines(freqs: Array, line_freq: float | None, others: Sequence[float] = ()) -> Array:
    """Mark the bins at mains, its harmonics and the ``others``. Unknown mains is 50 and 60 Hz."""
    mains = [line_freq] if line_freq else [50.0, 60.0]
    harmonics = np.outer(mains, np.arange(1, freqs[-1] // min(mains) + 2))
    distances = np.abs(freqs[:, None] - np.append(harmonics, others))
    near: Array = (distances < _LINE_BINS * (freqs[1] - freqs[0])).any(axis=1)
    return near
