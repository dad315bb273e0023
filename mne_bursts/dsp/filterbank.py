"""Analytic signals at a reduced rate, by overlap-save in the frequency domain.

The usable stretches of a channel are laid end to end on one *track*, with gaps that no kernel
spans. One long recording, a thousand epochs and a recording full of holes then take the same path.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from .extension import extend
from .intervals import Array, enumerate_ranges, lengths
from .kernels import Kernel
from .windows import hann, sliding

_BATCH = 2**17  # samples transformed at once: they stay in the processor's cache
_BLOCK_IN_REACHES = 16
_MAX_ORDER = 256


@dataclass(frozen=True, eq=False)
class Track:
    """Where each stretch lies on the track.

    ``bounds`` are the stretches in the channel's samples, and ``origins`` their first samples on
    the track. Each origin is a multiple of every decimation in use.
    """

    bounds: Array
    origins: Array
    size: int
    sfreq: float

    @cached_property
    def shifts(self) -> Array:
        """What to add to a position on the track to get the channel's sample, per stretch."""
        return self.bounds[:, 0] - self.origins

    def spans(self, decim: int) -> Array:
        """Return the stretches as ranges of the decimated track."""
        return (
            np.column_stack([self.origins, self.origins + lengths(self.bounds) + decim - 1])
            // decim
        )

    def stretch_at(self, position: Array) -> Array:
        """Return the stretch that begins last before each position on the full-rate track."""
        return np.maximum(np.searchsorted(self.origins, position, "right") - 1, 0)

    def position_of(self, sample: Array) -> Array:
        """Return the position of the channel's usable samples on the full-rate track."""
        return sample - self.shifts[np.searchsorted(self.bounds[:, 0], sample, "right") - 1]

    def gaps(self, decim: int) -> Array:
        """Return the indices of the decimated track that lie in no stretch."""
        between = np.r_[0, self.spans(decim).ravel(), self.size // decim].reshape(-1, 2)
        return enumerate_ranges(between[:, 0], lengths(between))[0]


class FilterBank:
    """The block spectra of one channel, from which any number of bands can be drawn.

    Parameters
    ----------
    data, bounds, sfreq
        The channel, its usable stretches and its sampling rate.
    unit, dtype
        A typical size of the signal, and the precision to work in. Outputs are in this unit, so
        that their squares fit single precision whatever the data's scale.
    reach
        The longest half-length of a kernel, in samples.
    stride
        A multiple of each decimation that will be asked for.
    """

    def __init__(
        self,
        data: Array,
        bounds: Array,
        sfreq: float,
        *,
        unit: float,
        dtype: type,
        reach: int,
        stride: int,
    ) -> None:
        self.unit = unit
        self.reach = reach = -(-reach // stride) * stride
        slots = -(-lengths(bounds) // stride) * stride + 2 * reach
        needed = int(slots.sum())
        block = min(_BLOCK_IN_REACHES * reach, needed + 2 * reach)
        self._n_fft = stride * 2 ** int(np.ceil(np.log2(block / stride) - 0.25))
        hop = self._n_fft - 2 * reach
        self.track = Track(bounds, np.cumsum(slots) - slots + reach, -(-needed // hop) * hop, sfreq)
        blocks = sliding(self._lay_out(data, dtype), self._n_fft, hop)
        self._spectra = fft.rfft(blocks)

    def analytic(self, kernel: Kernel, decim: int) -> Array:
        """Filter the track, and return every ``decim``-th sample of the complex result."""
        n_out, skip = self._n_fft // decim, self.reach // decim
        first, last = (int(edge * self._n_fft / self.track.sfreq) for edge in kernel.support)
        last = min(last + 1, self._n_fft // 2 + 1, first + n_out)
        gain = kernel.response(self._n_fft)[first:last] / (decim * self.unit)
        gain = gain.astype(self._spectra.dtype)
        # Decimation folds the bins around the new rate; they fill at most one turn.
        at = first % n_out
        n_direct = min(last - first, n_out - at)
        out = np.empty((len(self._spectra), n_out - 2 * skip), self._spectra.dtype)
        step = max(_BATCH // n_out, 1)
        for row in range(0, len(out), step):
            spectra = self._spectra[row : row + step, first:last]
            folded = np.zeros((len(spectra), n_out), spectra.dtype)
            np.multiply(spectra[:, :n_direct], gain[:n_direct], out=folded[:, at : at + n_direct])
            folded[:, : last - first - n_direct] = spectra[:, n_direct:] * gain[n_direct:]
            out[row : row + step] = fft.ifft(folded, overwrite_x=True)[:, skip:-skip]
        return out.ravel()

    def gain(self, kernel: Kernel) -> tuple[Array, Array]:
        """Return frequencies, and the gain that ``analytic`` applies at each."""
        return fft.rfftfreq(self._n_fft, 1 / self.track.sfreq), kernel.response(self._n_fft)

    def _lay_out(self, data: Array, dtype: type) -> Array:
        """Copy the stretches to the track, less their offsets, and fade out their predictions."""
        bounds, origins = self.track.bounds, self.track.origins + self.reach
        sizes = lengths(bounds)
        offsets = (data[bounds[:, 0]] + data[bounds[:, 1] - 1]) / 2
        laid: Array = np.zeros(self.track.size + 2 * self.reach, dtype)
        for (start, stop), origin, offset in zip(
            bounds.tolist(), origins.tolist(), offsets.tolist(), strict=True
        ):
            np.subtract(data[start:stop], offset, out=laid[origin : origin + stop - start])
        order = int(min(max(self.reach // 10, 2), sizes.min(), _MAX_ORDER))
        before, after = extend(data, bounds, self.unit, order, self.reach)
        steps = np.arange(self.reach)
        rise = hann(2 * self.reach)[: self.reach]
        rise = rise * (2 - rise)
        laid[origins[:, None] - self.reach + steps] = (before - offsets[:, None]) * rise
        laid[(origins + sizes)[:, None] + steps] = (after - offsets[:, None]) * rise[::-1]
        return laid


def decimation(sfreq: float, rate: float) -> int:
    """Return the largest factor that keeps at least ``rate`` and suits the FFT."""
    return int(fft.prev_fast_len(max(int(sfreq / rate), 1), real=True))
