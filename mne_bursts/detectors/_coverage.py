"""Check that a recording holds the frequencies that a detector needs."""

from itertools import permutations

import numpy as np

from .._log import warn
from ..dsp.band import Band
from ..dsp.kernels import half_gain_edges
from ..recording import Recording
from ..recording.bands import check_band, check_passband
from ._base import Detector
from .peak_spectra import PeakBand, fitted_band

# In Hz. A transition of 1 Hz reaches half as far, and a burst's own spectrum is wider than that.
_HARMLESS_OVERLAP = 0.6


def check_bands(bands: list[Band | PeakBand], detector: Detector, recording: Recording) -> None:
    """Raise if there is a band in which the detector can search no channel."""
    one_of_each = {held: name for name, held in recording.passbands.items()}
    for band in bands:
        if recording.freqs is not None:
            _check_tfr_band(band, detector, recording)
            continue
        refusals = [refusal(band, detector, recording, name) for name in one_of_each.values()]
        if all(refusals):
            raise ValueError(refusals[0])


def warn_of_overlap(bands: dict[str, Band | None], detector: Detector, sfreq: float) -> None:
    """Warn if the filter of one band passes part of another, which lies beside it."""
    fixed = {label: band for label, band in bands.items() if band is not None}
    for (label, band), (name, other) in permutations(fixed.items(), 2):
        apart = band.high <= other.low or other.high <= band.low
        if apart and (taps := detector._band_pass(band, sfreq)) is not None:
            low, high = half_gain_edges(taps, sfreq)
            if min(high, other.high) - max(low, other.low) > _HARMLESS_OVERLAP:
                warn(
                    f"The filter for {label!r} ({band}) passes {low:.1f}-{high:.1f} Hz, so it also "
                    f"finds bursts of {name!r} ({other}). To keep the bands apart, give "
                    "method='percentile' with transition=1, or use the default method."
                )
                return


def refusal(band: Band | PeakBand, detector: Detector, recording: Recording, ch_name: str) -> str:
    """Say why a channel can't be searched in a band, or nothing if it can."""
    if recording.freqs is not None:  # all channels of a TFR are alike
        return ""
    try:
        edges = band.within if isinstance(band, PeakBand) else band
        check_band(edges, own := recording.only(ch_name))
        if isinstance(band, PeakBand):
            fitted_band(edges, own.timeline.sfreq, own.passband)
        detector.check(edges, own.timeline.sfreq, own.passband)
    except ValueError as error:
        return str(error)
    return ""


def _check_tfr_band(band: Band | PeakBand, detector: Detector, recording: Recording) -> None:
    if isinstance(band, PeakBand):
        raise ValueError("band='peak' needs the signal itself, not a TFR. Name the band.")
    detector.check_tfr(band, np.asarray(recording.freqs))
    check_passband(band, recording)
    if (sfreq := recording.timeline.sfreq) < 2 * band.high:
        warn(
            f"{recording.name} has {sfreq:.3g} values a second, fewer than two for each cycle at "
            f"{band.high:g} Hz, so durations are coarse. Compute the TFR with a lower decim."
        )
