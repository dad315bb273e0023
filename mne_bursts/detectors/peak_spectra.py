"""The peaks of a channel's spectrum over its aperiodic fit, and the band around the highest."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
import scipy
from scipy import ndimage

from .._checks import check_number, check_type
from .._log import warn
from .._types import Array
from ..dsp.band import Band
from ..dsp.stretches import Stretches
from ..recording import Instance, Picks, Recording, pick_channels, signal_of
from ..recording.bands import NAMED, PEAK_RANGE, PEAK_WIDTH, BandLike, check_band, fixed_band
from ..recording.device import device_peaks
from ..results.contents import warnings_by_message
from ._base import UnusableChannelError
from ._calibrated import (
    Background,
    Batch,
    Calibrated,
    learn_backgrounds,
    mean_background,
    surroundings,
)

_SMOOTHING = 0.75  # Hz, the SD of a Gaussian; it merges wiggles, and keeps peaks 3 Hz apart
_SUMMIT = 2.0  # Hz to either side of the highest point; more would join it with a shoulder
_STEPS = 10  # in each hertz
_OF_BETA = Band(7.0, 38.0)  # the fit of beta rests on these frequencies, and so serves them all
_INSET = 1.3  # the flanks of a fit reach farther than this factor beyond its band
_EDGE = 0.3  # Hz, the usual error of a peak's frequency, by which it may lie outside the range
_HEIGHT_SD, _PROMINENCE_SD = 3.5, 3.0  # noise passes both in about 2 % of channels
_LEAST = 1.0  # dB; the fit misses a knee of the background by less


class Peak(NamedTuple):
    """A row of the table of ``spectral_peaks``."""

    frequency: float
    height: float
    amplitude: float
    width: float


class PeakSpectrum(NamedTuple):
    """A channel's spectrum and its aperiodic fit, and its peaks from the highest on."""

    fit: Background
    freqs: Array
    decibels: Array  # of the smoothed spectrum over the fit
    peaks: list[Peak]


class PeakBand(NamedTuple):
    """What ``band="peak"`` stands for: so many Hz around the highest peak in a range."""

    within: Band = PEAK_RANGE
    width: float = PEAK_WIDTH

    @classmethod
    def checked(cls, bands: dict[str, Band | None], within: Any, width: Any) -> "PeakBand":
        """Check the arguments of ``detect``."""
        if None not in bands.values() and (within is not None or width is not None):
            raise ValueError("peak_range and peak_width serve only band='peak'. Give that too.")
        within = PEAK_RANGE if within is None else fixed_band(within, "peak_range")
        width = PEAK_WIDTH if width is None else check_number("peak_width", width, 1, 100)
        if width / 2 >= within.low - 1:
            raise ValueError(
                f"peak_width={width:g} reaches under 1 Hz from the lowest peak in {within}. Give "
                "a smaller one, or raise peak_range."
            )
        return cls(within, width)

    def around(self, peak: Peak) -> Band:
        """Return the band of a peak."""
        return Band(*(round(peak.frequency + side * self.width / 2, 6) for side in (-1, 1)))


def fitted_band(within: Band, sfreq: float, passband: Band) -> Band:
    """Return the band whose aperiodic fit covers a range, or raise if there is no room for one."""
    inset = min(_INSET, (within.high / within.low) ** 0.25)
    options = [Band(within.low * inset, within.high / inset)]
    if _OF_BETA.low <= within.low and within.high <= _OF_BETA.high:
        options.insert(0, NAMED["beta"])
    for band in options:
        with suppress(ValueError):
            surroundings(band, sfreq, passband)
            return band
    raise UnusableChannelError(
        f"Peaks in {within} stand over a fit to the spectrum around them, but the data holds only "
        f"{passband}. Give less filtered data"
    )


def peak_spectrum(signals: Sequence[Stretches], within: Band) -> PeakSpectrum:
    """Find the peaks of one channel, in the mean of some recordings."""
    batches = [Batch([each], fitted_band(within, each.sfreq, each.passband)) for each in signals]
    fit, with_knees = (
        mean_background(
            [learn_backgrounds(b, Calibrated.gain_window, (), free)[0] for b in batches]
        )
        for free in (False, True)
    )
    freqs = np.arange(math.ceil(fit.freqs[0] * _STEPS), fit.freqs[-1] * _STEPS) / _STEPS
    aperiodic = np.exp(np.interp(freqs, fit.freqs, fit.log_density))
    ratio, over_knees = (
        np.interp(freqs, fit.freqs, np.exp(fit.log_measured - each.log_density))
        for each in (fit, with_knees)
    )
    decibels, over_knees = 10 * np.log10(_smooth(np.array([ratio, over_knees])))
    # The fit has half the error of a bin. The smoothing averages over 2 * sqrt(pi) times its SD, in
    # which a Hann window has one independent value for about two bins.
    n_values = max(math.sqrt(math.pi) * _SMOOTHING / (fit.freqs[1] - fit.freqs[0]), 1)
    error = 10 / math.log(10) * 2 * fit.error / math.sqrt(n_values)
    height, prominence = (max(n_sd * error, _LEAST) for n_sd in (_HEIGHT_SD, _PROMINENCE_SD))
    tops = scipy.signal.find_peaks(decibels, height=height, prominence=prominence)[0]
    # A short recording hardly tells a knee from a hump, and a peak must stand over either fit.
    peaks = _measured(freqs, decibels, (ratio - 1) * aperiodic, tops[over_knees[tops] >= height])
    inside = [p for p in peaks if within.low - _EDGE <= p.frequency <= within.high + _EDGE]
    return PeakSpectrum(fit, freqs, decibels, sorted(inside, key=lambda peak: -peak.height))


def _smooth(values: Array) -> Array:
    return np.asarray(ndimage.gaussian_filter1d(values, _SMOOTHING * _STEPS))


def _measured(freqs: Array, decibels: Array, excess: Array, tops: Array) -> Iterator[Peak]:
    """Measure each peak between the troughs that part it from its neighbours, or from the fit."""
    smooth = _smooth(excess)
    troughs = [a + decibels[a:b].argmin() for a, b in pairwise(tops)]
    limits = np.unique([0, *troughs, *np.flatnonzero(decibels <= 0), len(freqs) - 1])
    for top in tops:
        first, last = limits[limits.searchsorted(top) + np.array([-1, 0])]
        own = slice(first, last + 1)
        half = np.flatnonzero(smooth[own] >= smooth[top] / 2) + first
        # The power's centre around the summit varies less than the summit itself, which dividing
        # by a falling fit also moves upwards.
        near = half[np.abs(half - top) <= _SUMMIT * _STEPS]
        frequency = np.average(freqs[near], weights=(smooth[near] - smooth[top] / 2) ** 2)
        width = math.sqrt(max((len(half) / _STEPS) ** 2 - (2.355 * _SMOOTHING) ** 2, 0.25))
        amplitude = math.sqrt(2 * max(excess[own].sum(), 0) / _STEPS)
        yield Peak(round(float(frequency), 1), float(decibels[top]), amplitude, width)


def channel_spectra(
    inst: Instance, band: BandLike, picks: Picks
) -> tuple[Band, dict[str, PeakSpectrum]]:
    """Return the range that was searched, and the spectrum of each channel that has one."""
    inst = signal_of("inst", inst)
    check_type("inst", inst, (mne.io.BaseRaw, mne.BaseEpochs), "a Raw or Epochs")
    recording, wanted = Recording(inst, pick_channels(inst.info, picks), True), fixed_band(band)
    held = recording.passband
    within = Band(max(wanted.low, held.low), min(wanted.high, held.high))
    is_held = within.low < within.high and wanted.high < recording.timeline.sfreq / 2
    check_band(within if is_held else wanted, recording)
    spectra, refusals = {}, []
    for name, own in zip(recording.channels, recording.signals(), strict=True):
        try:
            if not (usable := own.at_least(Calibrated().shortest_stretch(PEAK_RANGE))).duration:
                raise UnusableChannelError("all of the data is marked BAD, flat or not finite")
            spectra[name] = peak_spectrum([usable], within)
        except UnusableChannelError as error:
            refusals.append((name, str(error).partition(". Give")[0] + ", so it has no peaks"))
    if not spectra:
        raise ValueError(warnings_by_message(refusals)[0])
    for message in warnings_by_message(refusals):
        warn(message)
    return within, spectra


def peak_table(spectra: dict[str, PeakSpectrum], info: mne.Info) -> pd.DataFrame:
    """Rank the peaks of all channels."""
    rows = [(name, *peak) for name, own in spectra.items() for peak in own.peaks]
    table = pd.DataFrame(rows, columns=["ch_name", *Peak._fields])
    table = table.astype({"ch_name": str} | dict.fromkeys(Peak._fields, float))
    table = table.sort_values("height", ascending=False, ignore_index=True)
    table["rank"] = np.arange(1, len(table) + 1)
    device = device_peaks(info)
    return table if device is None else table.join(device, on="ch_name")


def spectral_peaks(
    inst: Instance, band: BandLike = (8, 35), *, picks: Picks = None
) -> pd.DataFrame:
    """Find the peaks of each channel's spectrum, and rank them.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, such as a Percept's survey. Its bad stretches are left out.
    band : tuple of float | str
        The range to search, in Hz or by its name, as far as the data's filters pass it.
    picks : str | list | slice | None
        The channels, as in :func:`detect`.

    Returns
    -------
    DataFrame
        One row per peak, from the highest on. A channel with no peak has no row. The columns are
        ``ch_name``, ``frequency``, ``height`` (in dB over the aperiodic fit), ``amplitude`` (that
        of a steady sinusoid with the peak's power, in SI units), ``width`` (in Hz, at half that
        power's density) and ``rank`` (1 for the highest peak of all channels). A Percept's survey
        adds what the device made of each pair: ``device_frequency`` and ``device_amplitude``,
        which are NaN if it saw no peak, and its flag ``device_artefact``.

    See Also
    --------
    mne_bursts.viz.plot_peaks : Draw the ranking, with the spectra.

    Notes
    -----
    As in specparam (Donoghue et al. 2020) :footcite:`DonoghueEtAl2020`, the spectrum is taken for
    an aperiodic part plus peaks. The fit is that of :class:`~mne_bursts.detectors.Calibrated`. The
    spectrum over that fit is smoothed by a Gaussian with a standard deviation of 0.75 Hz. A peak is
    a local maximum that stands 3.5 standard errors over the fit, 3 over the trough towards any
    higher one, and 1 dB over both. It must also stand that far over a second fit, which bends
    wherever the spectrum might have a knee.

    A heartbeat, a tremor's harmonic or a line of interference makes a peak too.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Bursts of 22 Hz are planted in C3, and none in C4:

    >>> from mne_bursts.simulation import simulate_raw
    >>> raw, _ = simulate_raw(
    ...     ch_names=["C3", "C4"], rate=[1, 0], frequency=(22, 22), random_state=0
    ... )
    >>> spectral_peaks(raw)[["ch_name", "frequency", "rank"]].round()
      ch_name  frequency  rank
    0      C3       22.0     1
    """
    return peak_table(channel_spectra(inst, band, picks)[1], signal_of("inst", inst).info)
