"""Check that a signal can have a shape. That lies in the harmonics, above the band itself."""

import numpy as np
from scipy import fft

from .._log import warn
from .._types import Array
from ..dsp.band import Band
from ..dsp.stretches import Stretches
from ..dsp.windows import hann, squared, take_windows, tiles
from ..recording import Recording
from ..results.contents import warnings_by_message
from ._cycle_points import sharpness_width

#: Data that ends below this multiple of the band's upper edge holds next to no harmonic.
_BAND_PASSED = 1.2
# Where a filter that the recording doesn't state is looked for, in multiples of that edge.
_PROBE = (1.75, 2.0)
#: The density there over the band's median. Real, unfiltered recordings have 0.005 or more.
_EMPTY = 1e-4
_WINDOW_CYCLES = 8  # of the band's lower edge
_N_WINDOWS = 32
# A line stands this far over its neighbours, and makes this share of the squared sharpness. A
# wave's own harmonics have a quarter of the power of its fundamental at most, as in a sawtooth.
_NARROW, _MUCH, _NO_HARMONIC = 10.0, 0.3, 0.5
_BLUNTED = (
    "the signal {}. The shape of waves in {} lies in their harmonics, so they look more like "
    "sinusoids than they are. Compare only data that was treated alike"
)
_LINE = (
    "a steady line near {:g} Hz, as from the mains or a stimulator, shapes the waves as much as "
    "the rhythm does. Remove it first, as with notch_filter()"
)


class HarmonicsCheck:
    """Refuses data that has no shape, and collects the channels whose shape is in doubt."""

    def __init__(self, recording: Recording) -> None:
        if recording.freqs is not None:
            raise ValueError("A TFR holds no waveforms. Use the Raw or Epochs for their shape.")
        self._recording = recording
        self._doubts: list[tuple[str, str]] = []

    def refuse_if_absent(self, ch_name: str, band: Band) -> None:
        """Raise if the sampling rate or a stated filter has left only the band."""
        if self._recording.passbands[ch_name].high < _BAND_PASSED * band.high:
            raise ValueError(
                f"Channel {ch_name!r} {self._limit(ch_name)}, so its waves in {band} are "
                "sinusoids, whatever their true shape. Give data that reaches "
                f"{2 * band.high:g} Hz or more, without a band-pass."
            )

    def note(self, ch_name: str, band: Band, signal: Stretches) -> None:
        """Note a channel that lacks a part of the second harmonic, or has a line above the band."""
        freqs, density = _spectrum(signal, band)
        messages = []
        if signal.passband.high < 2 * band.high:
            messages.append(_BLUNTED.format(self._limit(ch_name), band))
        elif _is_empty_above(freqs, density, band):
            cause = f"holds next to nothing at {2 * band.high:g} Hz, as if it had been filtered"
            messages.append(_BLUNTED.format(cause, band))
        if line := _dominant_line(freqs, density, band, signal.sfreq):
            messages.append(_LINE.format(line))
        self._doubts += [(ch_name, message) for message in messages]

    def warn(self) -> None:
        """Warn once for each cause."""
        for message in warnings_by_message(self._doubts):
            warn(message)

    def _limit(self, ch_name: str) -> str:
        sfreq, top = self._recording.timeline.sfreq, self._recording.passbands[ch_name].high
        if top < sfreq / 2:
            return f"is low-passed at {top:g} Hz"
        return f"is sampled at {sfreq:g} Hz and holds nothing above {top:g} Hz"


def _spectrum(signal: Stretches, band: Band) -> tuple[Array, Array]:
    """Return the median spectrum of some windows; it is empty if no stretch holds a window."""
    size = round(_WINDOW_CYCLES * signal.sfreq / band.low)
    if not (starts := tiles(signal.bounds, size)).size:
        return np.empty(0), np.empty(0)
    windows = take_windows(signal.data, starts[:: -(-starts.size // _N_WINDOWS)], size)
    windows = (windows - windows.mean(axis=1, keepdims=True)) / signal.unit
    density = np.median(squared(fft.rfft(windows * hann(size))), axis=0)
    return fft.rfftfreq(size, 1 / signal.sfreq), density


def _is_empty_above(freqs: Array, density: Array, band: Band) -> bool:
    above, inside = (
        density[(freqs >= low) & (freqs <= high)]
        for low, high in (np.multiply(_PROBE, band.high), band)
    )
    return bool(above.size and inside.size and above.mean() < _EMPTY * np.median(inside))


def _dominant_line(freqs: Array, density: Array, band: Band, sfreq: float) -> float | None:
    """Return the frequency of a line that makes much of the sharpness, and is no harmonic."""
    above, inside = freqs > _BAND_PASSED * band.high, (freqs >= band.low) & (freqs <= band.high)
    if not above.any() or not inside.any():
        return None
    sharpness = density * (1 - np.cos(2 * np.pi * freqs * sharpness_width(sfreq) / sfreq)) ** 2
    top = int(np.argmax(sharpness * above))
    share = sharpness[top - 1 : top + 2].sum() / sharpness.sum()
    is_line = density[top] > _NARROW * np.median(density[max(top - 8, 0) : top + 9])
    is_strong = share > _MUCH and density[top] > _NO_HARMONIC * density[inside].max()
    return float(5 * round(freqs[top] / 5)) if is_line and is_strong else None
