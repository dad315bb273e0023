"""The BOSC detector ("better oscillation detection")."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .._checks import check_number
from .._types import Array
from . import Band, Detector, Spans, Stretches, cite, wavelet_power

_PER_OCTAVE = 4
_EVERY = 3  # of a row's values go into its mean; neighbours are much alike
# How far the default frequencies reach, as multiples of the band's edges. For beta that is 4 to
# 38 Hz, which stays above drifts and below the mains.
_BELOW, _ABOVE = 1 / 3.5, 1.5


@dataclass(frozen=True)
class BOSC(Detector):
    """Bursts are times in which wavelet power stays over a fitted background for some cycles.

    Parameters
    ----------
    freqs : array of float | None
        The frequencies in Hz, in the band and on both sides of it. The background is fitted to all
        of them. By default they are a quarter of an octave apart: 4 to 38 Hz for beta, or as much
        of that as the recording's filters pass.
    n_cycles : float
        The length of the Morlet wavelets, as in MNE.
    percentile : float
        The percentile of the background's chi-squared distribution that is the threshold.
    min_cycles : float
        The shortest episode, in cycles of its frequency.

    Notes
    -----
    The method follows Caplan et al. (2001) :footcite:`CaplanEtAl2001` and Whitten et al.
    (2011) :footcite:`WhittenEtAl2011`. The background is a line, fitted to the mean log power
    against log frequency. An episode stays above the threshold of its frequency for ``min_cycles``.
    A burst is a run in which any frequency of the band has an episode.

    The mean of the logs lies under the log of the mean, so noise passes the default threshold about
    19 % of the time, and not 5 %. A strong rhythm raises the line, and a bend of the spectrum can
    put the whole band above it. ``Bursts.thresholds`` gives the mean of the band's thresholds, each
    as the amplitude of a sinusoid that just reaches it.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Even pure noise spends over a tenth of its time in bursts:

    >>> from mne_bursts import detect
    >>> from mne_bursts.detectors import BOSC
    >>> from mne_bursts.simulation import simulate_raw
    >>> noise, _ = simulate_raw(rate=0, random_state=0)
    >>> print(detect(noise, "beta", BOSC(), verbose=False).summary()["occupancy"].mean() > 0.1)
    True
    """

    freqs: Sequence[float] | Array | None = None
    n_cycles: float = 6.0
    percentile: float = 95.0
    min_cycles: float = 3.0

    def __post_init__(self) -> None:
        if self.freqs is not None:
            if np.ndim(self.freqs) != 1:
                raise TypeError(f"freqs={self.freqs!r} is no list. Give frequencies in Hz.")
            freqs = {check_number("freqs", freq, 0.1) for freq in self.freqs}
            object.__setattr__(self, "freqs", tuple(sorted(freqs)))
        check_number("n_cycles", self.n_cycles, 2, 100)
        check_number("percentile", self.percentile, 1, 100, strict=True)
        check_number("min_cycles", self.min_cycles, 0)

    def check(self, band: Band, sfreq: float, passband: Band) -> None:
        freqs = self._freqs(band, sfreq, passband)
        if not (_inside(freqs, band).size and freqs[0] < band.low and freqs[-1] > band.high):
            raise ValueError(
                f"method='bosc' needs frequencies in the band ({band}) and on both sides of it, "
                f"but has {freqs.round(1).tolist()} Hz. The data holds {passband}. Give other "
                "freqs, or less filtered data."
            )
        if freqs[-1] > sfreq / 2:
            raise ValueError(
                f"freqs reaches {freqs[-1]:g} Hz, above the Nyquist frequency ({sfreq / 2:g} Hz). "
                "Leave the higher ones out."
            )

    def learn(self, signal: Stretches, band: Band) -> Array:
        freqs = self._freqs(band, signal.sfreq, signal.passband)
        # Slow wavelets are computed apart, since their power needs far fewer values a second.
        parts = np.split(freqs, [freqs.searchsorted(band.low)])
        powers = [wavelet_power(signal, part, self.n_cycles) for part in parts]
        rows = (power.values(row)[::_EVERY] for power in powers for row in range(len(power.freqs)))
        # The authors' wavelets have unit energy. That tilts the line and the power alike.
        mean_logs = [np.log(row + np.finfo(float).tiny).mean() for row in rows]
        line = np.polyfit(np.log(freqs), mean_logs, 1)
        background = np.exp(np.polyval(line, np.log(freqs[_inside(freqs, band)])))
        return np.sqrt(scipy.stats.chi2.ppf(self.percentile / 100, 2) * background / 2)

    def find(self, signal: Stretches, band: Band, threshold: Array) -> Spans:
        freqs = self._freqs(band, signal.sfreq, signal.passband)
        freqs = freqs[freqs >= band.low]
        power = wavelet_power(signal, freqs, self.n_cycles)
        detected = np.zeros(signal.data.size, bool)
        for row, amplitude in zip(_inside(freqs, band), threshold, strict=True):
            episodes = power.runs_above(row, amplitude**2).at_least(self.min_cycles / freqs[row])
            for start, stop in zip(episodes.start.tolist(), episodes.stop.tolist(), strict=True):
                detected[start:stop] = True
        return signal.spans(detected)

    def describe(self, signal: Stretches, band: Band, threshold: Array) -> dict[str, Any]:
        freqs = self._freqs(band, signal.sfreq, signal.passband)
        return {"threshold": float(threshold.mean()), "fit_low": freqs[0], "fit_high": freqs[-1]}

    def in_words(self, learned_from: str) -> str:
        where = "frequencies a quarter of an octave apart, in and around the band"
        if (freqs := self.freqs) is not None:
            where = f"{len(freqs)} frequencies from {freqs[0]:g} to {freqs[-1]:g} Hz"
        return (
            f"Power was computed with Morlet wavelets of {self.n_cycles:g} cycles at {where}. The "
            f"background was a line fitted to mean log power against log frequency in "
            f"{learned_from}. An episode stayed above percentile {self.percentile:g} of the "
            f"background's chi-squared distribution for at least {self.min_cycles:g} cycles "
            f"{cite('CaplanEtAl2001', 'WhittenEtAl2011')}. A burst was a period in which any "
            "frequency of the band had an episode."
        )

    def _freqs(self, band: Band, sfreq: float, passband: Band) -> Array:
        if self.freqs is not None:
            return np.array(self.freqs)
        # The band's own frequencies stay, so that every reference gives a threshold for each.
        low = min(max(_BELOW * band.low, passband.low), band.low)
        high = max(min(_ABOVE * band.high, passband.high, sfreq / 2), band.high)
        first, last = (_PER_OCTAVE * math.log2(edge) for edge in (low, high))
        return 2 ** (np.arange(math.ceil(first), math.floor(last) + 1) / _PER_OCTAVE)


def _inside(freqs: Array, band: Band) -> Array:
    return np.flatnonzero((freqs >= band.low) & (freqs <= band.high))
