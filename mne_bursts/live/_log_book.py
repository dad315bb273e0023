"""Turn a causal method's verdicts into bursts, without keeping the signal."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..dsp.band import Band
from ..dsp.compiled import compiled
from ..dsp.spans import Spans
from ._filters import ON, UNKNOWN, band_pass, filtered

_MEASURES = [(name, float) for name in ("amplitude", "energy", "lagged")]
#: A change of a channel's verdict. If it ends a burst, the other fields describe that.
_CHANGE = np.dtype([(n, np.int64) for n in ("channel", "sample", "was", "now", "peak")] + _MEASURES)
_RUNNING = np.dtype(
    [("verdict", np.int64), ("peak", np.int64), *_MEASURES]
    + [(name, float) for name in ("offset", "previous", "earlier")]
)
_BLOCK = 2**16  # values at a time, each of which might be a change


class LogBook:
    """The changes of each channel's verdict so far. It grows by the bursts, and not by the time."""

    def __init__(self, bands: Sequence[Band], sfreq: float) -> None:
        self._bands, self._sfreq = bands, sfreq
        self._sections = np.array([band_pass(band, sfreq) for band in bands])
        self._memory, self._running = np.zeros((len(bands), 2, 2)), np.zeros(len(bands), _RUNNING)
        self._running["verdict"] = UNKNOWN
        self._changes, self._count = np.zeros(1024, _CHANGE), 0
        self.interrupt(0)  # so that no stream has to wait for the compiler

    def add(self, data: Array, verdicts: Array, sample: int, first: int = 0) -> Array:
        """Note the channels from ``first`` on, from a sample on. Return their changes."""
        before, step = self._count, max(_BLOCK // len(data), 1)
        own = [
            each[first : first + len(data)]
            for each in (self._sections, self._memory, self._running)
        ]
        for start in range(0, data.shape[1], step):
            part, judged = (
                np.ascontiguousarray(x[:, start : start + step]) for x in (data, verdicts)
            )
            if (needed := self._count + part.size) > len(self._changes):
                self._changes = np.concatenate([self._changes, np.zeros(needed, _CHANGE)])
            free = self._changes[self._count :]
            self._count += _note(part, judged, free, sample + start, first, *own)
        return self._changes[before : self._count]

    def interrupt(self, sample: int) -> Array:
        """End every burst and stretch before a sample."""
        shape = len(self._bands), 1
        return self.add(np.zeros(shape), np.full(shape, UNKNOWN, np.uint8), sample)

    def channels(self) -> list[tuple[Array, Spans]]:
        """Return each channel's analysed stretches and its bursts, as far as they have ended."""
        changes = np.sort(self._changes[: self._count], order=["channel", "sample"], kind="stable")
        edges = changes["channel"].searchsorted(np.arange(1, len(self._bands)))
        return list(map(self._channel, np.split(changes, edges), self._bands))

    def _channel(self, changes: Array, band: Band) -> tuple[Array, Spans]:
        begins, ends = (changes["sample"][changes[when] == UNKNOWN] for when in ("was", "now"))
        onsets, bursts = changes[changes["now"] == ON], changes[changes["was"] == ON]
        onsets = onsets[: len(bursts)]
        # A sinusoid's neighbours add up to 2 cos(its step in phase) times the sample between them.
        cosine = bursts["lagged"] / np.maximum(2 * bursts["energy"], np.finfo(float).tiny)
        columns = {
            "peak": bursts["peak"],
            "frequency": np.clip(np.arccos(cosine.clip(-1, 1)) * self._sfreq / (2 * np.pi), *band),
            "amplitude": bursts["amplitude"],
            "energy": bursts["energy"] / self._sfreq,
            "truncated": (onsets["was"] == UNKNOWN) | (bursts["now"] == UNKNOWN),
        }
        bounds = np.column_stack([begins[: len(ends)], ends])
        return bounds, Spans(onsets["sample"], bursts["sample"], self._sfreq, columns)


@compiled
def _note(
    data: Array,
    verdicts: Array,
    changes: Array,
    sample: int,
    first: int,
    sections: Array,
    memory: Array,
    running: Array,
) -> int:
    count = 0
    for ch in range(len(data)):
        own, past = running[ch], memory[ch]
        for t in range(data.shape[1]):
            if verdicts[ch, t] != own.verdict:
                change, count = changes[count], count + 1
                change.channel, change.sample, change.peak = first + ch, sample + t, own.peak
                change.was, change.now = own.verdict, verdicts[ch, t]
                change.amplitude, change.energy, change.lagged = (
                    own.amplitude,
                    own.energy,
                    own.lagged,
                )
                if own.verdict == UNKNOWN:
                    past[:], own.offset, own.previous, own.earlier = 0.0, data[ch, t], 0.0, 0.0
                own.verdict, own.peak = verdicts[ch, t], sample + t
                own.amplitude = own.energy = own.lagged = 0.0
            if own.verdict == UNKNOWN:
                continue
            value = filtered(sections[ch], past, data[ch, t] - own.offset)
            own.energy += own.previous**2
            own.lagged += own.previous * (own.earlier + value)
            own.earlier, own.previous = own.previous, value
            if abs(value) > own.amplitude:
                own.amplitude, own.peak = abs(value), sample + t
    return count
