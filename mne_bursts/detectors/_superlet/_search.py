"""Find the bursts of one stretch: peel its trials, and keep the peaks that pass the rules."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...dsp.band import Band
from ...dsp.stretches import Stretches
from ._aligning import central_extremum
from ._peeling import peel
from ._transform import Transform, pieces

# These times are for beta. For a slower band they are longer by as much as its cycles are.
_BETA = 13.0  # Hz
_MAX_SHIFT = 0.03  # seconds from the spectrogram's peak to the central extremum
_HALF_WAVEFORM = 0.13  # seconds that must be usable on each side of it
#: Continuous data is searched in trials of this many seconds, as long as those of a usual task.
#: They overlap by half, and each counts the peaks in its middle half.
_TRIAL = 2.0
_LONGEST_EPOCH = 10.0  # seconds; a longer one is searched like continuous data

#: What is known of each burst. The times count samples from the start of its stretch.
FIELDS = ("peak", "half_width", "frequency", "low_frequency", "bandwidth", "power", "polarity")


def shortest_trial(band: Band) -> float:
    """Return the seconds below which under a third of a trial lies far enough from its ends."""
    return 3 * _HALF_WAVEFORM * _slowness(band)


def _slowness(band: Band) -> float:
    return max(_BETA / band.low, 1)


@dataclass(frozen=True)
class Search:
    """What the stretches of one channel share. ``aperiodic`` is in the signal's own unit."""

    signal: Stretches
    band: Band
    transform: Transform
    aperiodic: Array
    n_std: float

    def bursts(self, samples: Array) -> Iterator[tuple[float, ...]]:
        """Give the ``FIELDS`` of each burst in a stretch's samples, the highest first."""
        freqs, sfreq, size = self.transform.freqs, self.signal.sfreq, samples.size
        shift, margin = self._samples(_MAX_SHIFT), int(self._samples(_HALF_WAVEFORM))
        peaks = np.concatenate(list(self._peaks(samples)))
        peaks = peaks[np.argsort(-peaks[:, 4], kind="stable")]
        own = freqs[peaks[:, 0].astype(int)]
        peaks = peaks[(own >= self.band.low) & (own <= self.band.high)]
        taken = np.zeros(size, bool)
        for (row, at, rows, half), amplitude in zip(
            peaks[:, :4].astype(int).tolist(), peaks[:, 5].tolist(), strict=True
        ):
            sure = half - int(shift)  # it covers this much, wherever its extremum lies
            if sure >= 0 and taken[max(at - sure, 0) : at + sure + 1].any():
                continue
            start = max(at - half, 0)
            own_band = Band(freqs[max(row - rows, 0)], freqs[min(row + rows, len(freqs) - 1)])
            if not (found := central_extremum(samples[start : at + half], own_band, sfreq)):
                continue
            peak, is_peak = start + found[0], found[1]
            covered = taken[max(peak - half, 0) : peak + half + 1]
            if abs(peak - at) < shift and margin <= peak <= size - margin and not covered.any():
                covered[:] = True
                width, power = rows * (freqs[1] - freqs[0]), (amplitude * self.signal.unit) ** 2
                yield peak, half, freqs[row], freqs[row] - width, 2 * width, power, is_peak

    def _peaks(self, samples: Array) -> Iterator[Array]:
        """Give what ``peel`` finds in each trial, with times in samples, and each amplitude."""
        size, decim = samples.size, self.transform.decim
        is_epoch = self.signal.epoch_ranks is not None
        whole = size <= self._samples(_LONGEST_EPOCH if is_epoch else _TRIAL)
        margin = decim * round(self._samples(_TRIAL) / 4 / decim)
        core = size if whole else 2 * margin
        for start, stop in pieces(size, max(self.transform.piece // core, 1) * core):
            first = max(start - margin, 0)
            values = self.transform.of(samples, first, min(stop + margin, size), self.signal.unit)
            for begin in range(start, stop, core):
                left, right = max(begin - margin, 0) - first, begin + core + margin - first
                trial = values[:, left // decim : -(-right // decim)]
                peaks = peel(np.maximum(trial - self.aperiodic[:, None], 0), self.n_std)
                amplitudes = trial[tuple(peaks[:, :2].astype(int).T)]
                peaks[:, [1, 3]] *= decim
                peaks[:, 1] += first + left
                own = (peaks[:, 1] >= begin) & (peaks[:, 1] < begin + core)
                yield np.column_stack([peaks, amplitudes])[own]

    def _samples(self, seconds: float) -> float:
        return round(seconds * _slowness(self.band) * self.signal.sfreq, 6)
