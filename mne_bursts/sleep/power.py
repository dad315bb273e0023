"""The power of a band or of the EMG over a whole night, and its mean around events."""

from collections.abc import Callable
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import RandomState, check_option, check_permutations, check_type, make_generator
from .._types import Array
from ..dsp import intervals, running
from ..dsp.compiled import compiled
from ..dsp.stretches import Stretches
from ..recording import Picks, Recording, pick_channels
from ..recording.bands import check_band, fixed_band
from ..recording.channels import Channel
from ._layers import Layers
from ._shift_test import layer_rows

_SCALES: dict[str | None, Callable[[Array], Array]] = {
    None: np.asarray,
    "sqrt": np.sqrt,
    "log": lambda ratio: np.log(np.maximum(ratio, 1e-12)),
    "loglog": lambda ratio: np.log1p(np.log1p(ratio)),
}
_BEFORE = 10.0  # seconds against which a spectrogram is tested
_EMG_WINDOW = 0.15


class Power:
    """Scaled power over a whole night, from which any number of layers can be taken."""

    def __init__(
        self, raw: mne.io.BaseRaw, picks: Picks, band: Any, freqs: Array | None, scale: str | None
    ) -> None:
        check_type("raw", raw, mne.io.BaseRaw, "a Raw")
        check_option("scale", scale, _SCALES)
        ch_names = pick_channels(raw.info, picks)
        recording = Recording(raw, ch_names, True, "raw")
        measure: Callable[[Stretches], running.Trace] = muscle_power
        if band is not None:
            check_band(fixed_band(band), recording)
            measure = partial(running.band_power, band=fixed_band(band))
        if freqs is not None:
            measure = partial(running.spectrogram, freqs=freqs)
        grids = [trace.on_grid(raw.n_times) for trace in map(measure, recording.signals())]
        self._values = grids[0] if len(grids) == 1 else np.concatenate(grids)
        for row in self._values if scale else []:
            if (positive := row[row > 0]).size:
                row[:] = _SCALES[scale](row / np.median(positive, overwrite_input=True))
        self._rate = raw.info["sfreq"] / running.grid_step(raw.info["sfreq"])
        self._freqs, self._scale = freqs, scale
        self._channels = [Channel.of(raw.info, name) for name in ch_names]

    def layer(
        self,
        times: Array,
        tmin: float,
        tmax: float,
        within: Any,
        n_permutations: int,
        seed: RandomState,
    ) -> Layers:
        """Lay the stretches end to end, each with room for its events' segments, and test."""
        check_permutations(n_permutations, 20)
        rate, n = self._rate, self._values.shape[1]
        lags = np.arange(round(tmin * rate), round(tmax * rate) + 1)
        before = 0 if self._freqs is None else round(_BEFORE * rate)
        spans, places = self._spans(within), np.rint(times * rate).astype(int).clip(max=n - 1)
        sizes = intervals.lengths(spans) + before + len(lags)
        index, offsets = intervals.enumerate_ranges(spans[:, 0] + lags[0] - before, sizes)
        values = self._values.take(index, axis=1, mode="clip")
        values[:, (index < 0) | (index >= n)] = np.nan
        span = intervals.locate(spans, places)
        starts = (places + (offsets + before - spans[:, 0])[span])[span >= 0]
        references = None
        if before:
            means = pd.DataFrame(values.T).rolling(before, before // 2).mean().shift()
            references = np.ascontiguousarray(means.to_numpy().T)
        *found, smallest_p = layer_rows(
            values, references, starts, len(lags), n_permutations, make_generator(seed)
        )
        shape = len(self._channels), *(() if self._freqs is None else self._freqs.shape), len(lags)
        mean, sem, p_values, corrected, z = (each.reshape(shape) for each in found)
        labels = self._freqs, len(starts), self._scale, self._channels, smallest_p
        return Layers(mean, sem, p_values, corrected, z, lags / rate, *labels)

    def _spans(self, within: Any) -> Array:
        n = self._values.shape[1]
        if within is None:
            return np.array([[0, n]])
        if isinstance(within, pd.DataFrame) and {"onset", "end"} <= set(within):
            within = within[["onset", "end"]]
        given = np.atleast_2d(np.asarray(within, float))
        if given.shape[1:] == (2,) and np.isfinite(given).all():
            spans = np.rint(given * self._rate).clip(0, n).astype(int)
            if len(spans) and np.all(intervals.lengths(spans) > 0):
                return intervals.union(spans)
        raise ValueError(f"within={within!r:.80} must give (start, end) in seconds, inside raw.")


def muscle_power(signal: Stretches, rate: float = running.RATE) -> running.Trace:
    """Return the variance of the signal within 0.15 s, which no offset changes."""
    size = max(round(_EMG_WINDOW * signal.sfreq), 2) | 1
    step = running.grid_step(signal.sfreq, rate)
    samples = running.window_centres(signal, size, step)
    return running.Trace(samples, _variances(signal.data, samples - size // 2, size)[None], step)


@compiled
def _variances(data: Array, starts: Array, size: int) -> Array:
    out = np.empty(starts.size)
    for k in range(starts.size):
        window, total, squares = data[starts[k] :], 0.0, 0.0
        for i in range(size):
            total += window[i] - window[0]
            squares += (window[i] - window[0]) ** 2
        out[k] = max(squares - total**2 / size, 0) / (size - 1)
    return out
