"""Surrogates: signals with the spectrum of the data, and no structure in time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import fft
from scipy.signal import detrend, oaconvolve

from .._checks import RandomState, check_count, make_generator
from .._log import progress, warn
from .._parallel import check_n_jobs, count_threads, map_threads
from .._types import Array
from ..dsp import intervals
from ..dsp.extension import fit_predictor
from ..dsp.null_draws import LEAST_DRAWS
from ..dsp.stretches import Stretches
from ..recording import Instance, holds_sources, listed, signal_of
from ..results.contents import ChannelBand, Contents
from ..results.signals import reopen, searched_signal

_MAX_SURROGATES = 10**5
_MEMORY = 0.2  # seconds of the whitening filter; with 0.1, a strong alpha peak still leaks
#: A stretch is short if it holds fewer cycles of the band's lower edge: 1.5 s for beta. In epochs
#: of 1 s, up to a quarter of steady signals with the spectra of real recordings are flagged.
_SHORT = 19.5

#: Gives a row of numbers for each of some signals of one channel.
Measure = Callable[[Sequence[Stretches], ChannelBand], Array]


class Surrogates:
    """Makes the surrogates of one channel. Each stretch keeps the moduli of its own spectrum."""

    def __init__(self, signal: Stretches) -> None:
        self._signal, sizes = signal, intervals.lengths(signal.bounds)
        fit = cache(partial(fit_predictor, signal.data, signal.bounds, signal.unit))
        self._groups = []
        for size in np.unique(sizes).tolist():
            samples = signal.bounds[sizes == size, :1] + np.arange(size)
            data = signal.data[samples]
            rest, order = detrend(data), min(round(_MEMORY * signal.sfreq), size // 2)
            self._groups.append((samples, data - rest, _spectra(rest, np.r_[1, -fit(order)])))

    def draw(self, seed: int) -> Stretches:
        """Turn each frequency by a random angle.

        Channels with the same stretches get the same angles from a seed. Their surrogates are then
        as alike as they are themselves, which the correction for many channels relies on.
        """
        rng, data = np.random.default_rng(seed), np.zeros(self._signal.data.size)
        for samples, trend, spectra in self._groups:
            size, turned = samples.shape[1], spectra.copy()
            free = turned[:, 1 : (size + 1) // 2]  # the mean and the Nyquist bin are real
            angles = rng.random(free.shape, np.float32) * np.float32(2 * np.pi)
            free *= np.cos(angles) + 1j * np.sin(angles)
            data[samples] = fft.irfft(turned, size, overwrite_x=True) + trend
        return replace(self._signal, data=data)


def _spectra(stretches: Array, taps: Array) -> Array:
    """Return the stretches' Fourier transforms, less the leakage from their ends.

    The transform joins the ends, and a strong wave of any frequency makes a step there. New phases
    would spread that step over all times and frequencies, so that a surrogate had more noise than
    the data. So the signal is whitened first, and the whitening is undone afterwards.
    """
    order = taps.size - 1
    # The first samples have no past, so they are whitened from their future.
    white = oaconvolve(stretches, taps[None], axes=1)[:, : stretches.shape[1]]
    backwards = oaconvolve(stretches[:, : 2 * order], taps[None, ::-1], axes=1)
    white[:, :order] = backwards[:, order : 2 * order]
    spectra: Array = fft.rfft(white) / fft.rfft(taps, stretches.shape[1])
    spectra[:, 0] = 0
    return spectra


def check_arguments(inst: Any, n_surrogates: int, n_jobs: int | None) -> Any:
    """Check what the tests against surrogates share, and return the data."""
    inst = listed(inst)
    if not holds_sources(inst) and hasattr(signal_of("inst", inst), "freqs"):
        raise ValueError("A TFR holds no phases to draw anew. Give the Raw or Epochs.")
    check_count("n_surrogates", n_surrogates, LEAST_DRAWS, _MAX_SURROGATES)
    check_n_jobs(n_jobs)
    return inst


def draw_seeds(n_surrogates: int, random_state: RandomState) -> list[int]:
    """Return a seed for each surrogate, so that no result depends on the order of the work."""
    return make_generator(random_state).integers(2**63, size=n_surrogates).tolist()


def measure_surrogates(
    contents: Contents,
    inst: Instance,
    measure: Measure,
    n_measures: int,
    seeds: list[int],
    batch_size: int,
    n_jobs: int | None,
) -> Array:
    """Measure the data and each surrogate, as an array of (1 + surrogates, series, measures).

    The data comes first. A series that has no analysed time is NaN.
    """
    size = max(min(batch_size, -(-len(seeds) // count_threads(n_jobs))), 1)
    batches = [seeds[first : first + size] for first in range(0, len(seeds), size)]
    recording = reopen(contents, inst, contents.ch_names)

    def of_batch(series: ChannelBand, surrogates: Surrogates, batch: list[int]) -> Array:
        return measure([surrogates.draw(seed) for seed in batch], series)

    _warn_of_short_stretches(contents)
    values = np.full((1 + len(seeds), len(contents.series), n_measures), np.nan)
    with recording.open() as read:
        for index, series in enumerate(progress(contents.series, len(contents.series), "Channels")):
            if not len(series.bounds):
                continue
            signal = searched_signal(recording, series, read(series.ch_name))
            work = partial(of_batch, series, Surrogates(signal))
            drawn = map_threads(work, batches, n_jobs, "Surrogates")
            values[:, index] = np.vstack([measure([signal], series), *drawn])
    return values


def _warn_of_short_stretches(contents: Contents) -> None:
    for series in contents.series:
        seconds = intervals.lengths(series.bounds) / contents.timeline.sfreq
        if seconds[seconds < (limit := _SHORT / series.band.low)].sum() > seconds.sum() / 2:
            warn(
                f"Most of the data lies in epochs or stretches of under {limit:.2g} s. Their ends "
                "differ from a surrogate's, which can make a steady rhythm significant. Test the "
                "continuous recording, or longer epochs."
            )
            return
