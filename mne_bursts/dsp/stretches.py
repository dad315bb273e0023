"""One channel's usable data: what a detector is given."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from .._types import Array
from .band import Band
from .envelope import Envelope
from .filterbank import FilterBank, decimation
from .intervals import intersect, lengths, runs
from .kernels import flat_kernel, hamming_kernel
from .spans import Spans

T = TypeVar("T")

_SAMPLES_PER_CYCLE = 4  # of the band's upper edge, in an envelope
_MAX_HAMMING_CYCLES = 12
_BATCH = object()  # the key under which a channel remembers its batch, and its row there


@dataclass(frozen=True, eq=False)
class Stretches:
    """One channel, and the stretches of it that may be analysed.

    Attributes
    ----------
    data : ndarray, shape (n_samples,)
        The samples, in SI units; epochs follow one another. Outside ``bounds`` they may be
        anything, also NaN.
    bounds : ndarray of int, shape (n_stretches, 2)
        The first sample of each usable stretch, and the one after its last.
    sfreq : float
        The sampling rate in Hz.
    passband : Band
        What the recording's own filters pass.
    line_freq : float | None
        The mains frequency, if it is known.
    epoch_size : int
        The number of samples in an epoch. A continuous recording is one epoch.
    power : ndarray, shape (n_freqs, n_samples) | None
        For a TFR, its power; ``data`` is then the root of the sum over frequencies.
    apart : bool
        Whether the bursts of an epoch must not depend on the other epochs, as in a test set.
        ``find`` may then use only its threshold and the stretch in which it looks.
    """

    data: Array
    bounds: Array
    sfreq: float
    unit: float  # the typical step from one sample to the next
    dtype: type  # single precision if it loses nothing of this channel, or else double
    passband: Band
    line_freq: float | None
    epoch_size: int
    epoch_ranks: Array | None = None  # each epoch's place in the order of time; None for a Raw
    power: Array | None = None
    apart: bool = False
    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def duration(self) -> float:
        """The usable time in seconds."""
        return float(lengths(self.bounds).sum() / self.sfreq)

    def in_time(self, samples: Array) -> Array:
        """Return where samples of ``data`` would lie if the epochs were in order of time.

        :meta private:
        """
        if self.epoch_ranks is None:
            return samples
        epoch, within = np.divmod(samples, self.epoch_size)
        return self.epoch_ranks[epoch.astype(int)] * self.epoch_size + within

    def at_least(self, duration: float) -> Self:
        """Drop the stretches that are too short.

        Parameters
        ----------
        duration : float
            The shortest stretch to keep, in seconds.

        Returns
        -------
        Stretches
            The same samples with fewer bounds.
        """
        return replace(self, bounds=self.bounds[lengths(self.bounds) >= duration * self.sfreq])

    def spans(self, mask: Array) -> Spans:
        """Turn a mask into bursts.

        Parameters
        ----------
        mask : ndarray of bool, shape (n_samples,)
            Whether each sample of ``data`` is in a burst.

        Returns
        -------
        Spans
            The runs of True, cut at the ends of the usable stretches.
        """
        if (mask := np.asarray(mask)).shape != self.data.shape or mask.dtype != bool:
            raise ValueError(
                f"mask holds {mask.dtype} in the shape {mask.shape}. Give True or False for each "
                f"of the {self.data.size} samples of data."
            )
        start, stop = intersect(runs(mask), self.bounds).T
        return Spans(start, stop, self.sfreq)

    def envelope(
        self, band: Band, n_cycles: float | None = None, *, transition: float | None = None
    ) -> Envelope:
        """Return the envelope of a band.

        Parameters
        ----------
        band : Band
            The band.
        n_cycles : float | None
            By default the filter is that of ``raw.filter(*band)``. With a number, up to 12, it is
            a Hamming FIR that lasts so many cycles of the band's lower edge.
        transition : float | None
            The width in Hz, outside each edge of the band, over which the default filter's gain
            falls from 1 to 0. By default MNE chooses it: a quarter of the edge, and at least 2 Hz.

        Returns
        -------
        Envelope
            The envelope. Asking for it again costs nothing.
        """
        if n_cycles is not None and not 0 < n_cycles <= _MAX_HAMMING_CYCLES:
            raise ValueError(f"n_cycles={n_cycles} must lie between 0 and {_MAX_HAMMING_CYCLES}.")
        if n_cycles is not None and transition is not None:
            raise ValueError("n_cycles and transition ask for different filters. Give only one.")

        def compute() -> Envelope:
            if _BATCH in self._cache:
                batch, row = self._cache[_BATCH]
                return batch.envelope(band, n_cycles, transition=transition)._row(row)
            bank, decim = self.bank(band, transition=transition)
            if n_cycles is None:
                kernel = flat_kernel(band, self.sfreq, transition)
            else:
                kernel = hamming_kernel(band, self.sfreq, n_cycles)
            return Envelope(bank.analytic(kernel, decim), bank.track, decim, self.unit)

        return self.remember(("envelope", band, n_cycles, transition), compute)

    def bank(
        self, band: Band, also: int = 1, transition: float | None = None
    ) -> tuple[FilterBank, int]:
        """Return the filter bank that suits a band, and the decimation of its envelope.

        The bank allows twice that decimation too, and the decimation ``also``.

        :meta private:
        """
        decim = decimation(self.sfreq, _SAMPLES_PER_CYCLE * max(band.high, 2.0))
        key = "bank", band, transition
        bank = self._cache.get(key)
        if bank is None or bank.stride % also:
            taps = flat_kernel(band, self.sfreq, transition).taps
            reach = max(taps.size // 2, self.sfreq * max(13 / band.low, 1))
            bank = self._cache[key] = self.new_bank(reach, math.lcm(2 * decim, also))
        return bank, decim

    def new_bank(self, reach: float, stride: int, detrend: bool = False) -> FilterBank:
        """Return a ``FilterBank`` for filters of any length.

        :meta private:
        """
        return FilterBank(
            self.data,
            self.bounds,
            self.sfreq,
            unit=self.unit,
            dtype=self.dtype,
            reach=math.ceil(reach),
            stride=stride,
            detrend=detrend,
            order=None if self.apart else np.argsort(self.in_time(self.bounds[:, 0])),
        )

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once, so that ``learn`` and ``find`` can share it.

        Parameters
        ----------
        key : hashable
            What the value depends on, apart from this signal.
        compute : callable
            Makes the value.

        Returns
        -------
        object
            The value.
        """
        if key not in self._cache:
            self._cache[key] = compute()
        value: T = self._cache[key]
        return value


def stacked(signals: Sequence[Stretches]) -> Stretches:
    """Return channels that differ only in their samples as one, with a row for each.

    Its ``data`` and ``unit`` have an item for each. It filters all rows at once, and from now on
    gives each of the channels its envelopes. No row's result depends on another row.
    """
    batch, _ = signals[0]._cache.get(_BATCH, (None, 0))
    links = [signal._cache.get(_BATCH) for signal in signals]
    if batch is None or links != [(batch, row) for row in range(len(batch.data))]:
        data: Any = [signal.data for signal in signals]  # the filter bank makes them one array
        units: Any = np.array([signal.unit for signal in signals])
        batch = replace(signals[0], data=data, unit=units)
        for row, signal in enumerate(signals):
            signal._cache[_BATCH] = batch, row
    return batch
