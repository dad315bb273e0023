"""The superlet detector, and its fit of a power law under the peaks of the mean amplitude."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._checks import check_number
from ..._citations import cite
from ..._types import Array
from ...dsp import intervals
from ...dsp.band import Band
from ...dsp.spans import Spans
from ...dsp.stretches import Stretches
from .._base import Detector
from .._time_frequency import SpectrogramViews
from ._search import FIELDS, Search, shortest_trial
from ._transform import GRID, Transform, make_transform, pieces, rows_of

_MARGIN = 3.0  # Hz searched on each side of the band, so that a burst at its edge has a width
#: The default range of the fit, as multiples of the band's edges: 4 to 40 Hz for beta. A wider
#: one reaches past the filters of most recordings, which pull the fit far under the spectrum.
_FIT = (4 / 13, 4 / 3)
_VALUES_PER_CYCLE = 10  # of the highest frequency. Fewer make the widths coarse.
_NARROWEST_FIT = 1.3  # its upper edge over its lower

_N_FREQS = 20  # of the grid's frequencies; their neighbours add next to nothing
_VALUES_PER_HZ = 0.6  # values a second for each hertz of the highest frequency
_MAX_VALUES = 2**16  # for each frequency; more would not change the mean
#: Noise never reaches this many times its median, so a higher value is a burst or an artefact.
_CEILING = 10.0
_REFITS = 10  # on real spectra, the line then touches the troughs between the peaks


@dataclass(frozen=True)
class Superlet(Detector):
    """Bursts are peaks that are taken off a superlet transform one by one, the highest first.

    It is made for studies of waveforms, and keeps weak events on purpose.

    ``peak_time`` is that of the burst's central extremum, and the column ``polarity`` is 1 if that
    is a peak and 0 if it is a trough. Bursts don't overlap.

    Parameters
    ----------
    n_std : float
        The search of a trial ends when its highest point is under this many standard deviations of
        what is left of it.
    fit_range : tuple of float | None
        Where to fit the power law that is subtracted first, in Hz. By default 4 to 40 Hz for beta,
        and in proportion for other bands. Only what the recording's filters pass is used.
    aperiodic : tuple of float | None
        A power law to subtract in place of that fit: its amplitude at 1 Hz, in SI units, and the
        exponent with which it falls. A steady sinusoid has its own amplitude in this transform.

    Notes
    -----
    The method follows Szul et al. (2023) :footcite:`SzulEtAl2023`. A superlet (Moca et al.
    2021) :footcite:`MocaEtAl2021` combines short and long wavelets, so its map of amplitude is
    sharp in both time and frequency. A power law is subtracted from that map first. Then the
    highest point is taken as a candidate, and a Gaussian of its height and width is subtracted.
    This is repeated until nothing stands out from the rest.

    Unlike the authors' code, this one drops a burst that touches a higher one, so it gives far
    fewer. It also fits the power law itself, over a narrower range. :doc:`/methods` lists all the
    differences.

    The threshold is relative to each trial, so pure noise gives over 100 bursts a minute, and rates
    say little about power.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Even pure noise gives more than one burst a second:

    >>> from mne_bursts import detect
    >>> from mne_bursts.detectors import Superlet
    >>> from mne_bursts.simulation import simulate_raw
    >>> noise, _ = simulate_raw(10, ch_names=["C3"], rate=0, random_state=0)
    >>> bursts = detect(noise, "beta", Superlet(), verbose=False)
    >>> bursts.summary()["rate"].item() > 1
    True
    """

    n_std: float = 2.0
    fit_range: Sequence[float] | None = None
    aperiodic: Sequence[float] | None = None

    extra_columns: ClassVar[tuple[str, ...]] = ("power", "bandwidth", "low_frequency", "polarity")
    _views = SpectrogramViews

    def __post_init__(self) -> None:
        check_number("n_std", self.n_std, 0.5)
        if self.fit_range is not None:
            low, high = _pair("fit_range", self.fit_range, "(low, high) in Hz")
            check_number("The lower edge of fit_range", low, GRID[0], GRID[-1])
            check_number("The upper edge of fit_range", high, _NARROWEST_FIT * low, GRID[-1])
            object.__setattr__(self, "fit_range", (low, high))
        if self.aperiodic is not None:
            amplitude, exponent = _pair("aperiodic", self.aperiodic, "(amplitude, exponent)")
            check_number("The amplitude of aperiodic", amplitude, 0, strict=True)
            check_number("The exponent of aperiodic", exponent, -10, 10)
            object.__setattr__(self, "aperiodic", (amplitude, exponent))

    def check(self, band: Band, sfreq: float, passband: Band) -> None:
        if band.low < GRID[0] + _MARGIN or band.high > GRID[-1] - _MARGIN:
            raise ValueError(
                f"band ({band}) leaves the frequencies on which the superlet is defined. Give a "
                f"band within {Band(GRID[0] + _MARGIN, GRID[-1] - _MARGIN)}."
            )
        if not rows_of(band):
            raise ValueError(
                f"band ({band}) lies between two of the superlet's frequencies. Widen it."
            )
        span = self._fitted(band, sfreq, passband)
        if self.aperiodic is None and span.high < _NARROWEST_FIT * span.low:
            raise ValueError(
                f"The recording holds {passband}, which leaves too little to fit a power law to. "
                "Give less filtered data, or another fit_range."
            )

    def shortest_stretch(self, band: Band) -> float:
        return shortest_trial(band)

    def learn(self, signal: Stretches, band: Band) -> Array:
        """Return the power law's amplitude at each frequency of the grid.

        Parameters
        ----------
        signal : Stretches
            A channel of the data, or of a reference.
        band : Band
            The band.

        Returns
        -------
        ndarray
            The amplitudes, in SI units.
        """
        span = self._fitted(band, signal.sfreq, signal.passband)
        amplitude, exponent = self.aperiodic or _fit_power_law(signal, span)
        return amplitude * GRID**-exponent

    def find(self, signal: Stretches, band: Band, threshold: Array) -> Spans:
        transform = _transform(signal, band)
        aperiodic = threshold[GRID.searchsorted(transform.freqs)] / signal.unit
        search = Search(signal, band, transform, aperiodic.astype(np.float32), self.n_std)
        found = [
            (begin, end, *burst)
            for begin, end in signal.bounds.tolist()
            for burst in search.bursts(signal.data[begin:end])
        ]
        table = np.array(found, float).reshape(-1, 2 + len(FIELDS)).T
        begin, end, peak, half = table[:4].astype(int)
        columns = dict(zip(FIELDS[2:], table[4:], strict=True)) | {"peak": begin + peak}
        start, stop = np.maximum(begin + peak - half, begin), np.minimum(begin + peak + half, end)
        return Spans(start, stop, signal.sfreq, columns)

    def describe(self, signal: Stretches, band: Band, threshold: Array) -> dict[str, Any]:
        rows = list(rows_of(band))
        slope, offset = np.polyfit(np.log(GRID), np.log(threshold), 1)
        learned: dict[str, Any] = {
            "threshold": float(threshold[rows].mean()),
            "aperiodic_amplitude": float(np.exp(offset)),
            "aperiodic_exponent": float(-slope),
        }
        if signal.passband.low > band.low - _MARGIN and signal.passband.high < band.high + _MARGIN:
            learned["warning"] = (
                f"the filters pass only {signal.passband}, so the aperiodic fit and the bursts' "
                "bandwidths can't be trusted. Give the data without that band-pass"
            )
        return learned

    def spectrogram(self, signal: Stretches, band: Band) -> "_Power":
        """Return the transform's square, for figures.

        :meta private:
        """
        return _Power(signal, _transform(signal, band))

    def _fitted(self, band: Band, sfreq: float, passband: Band) -> Band:
        low, high = self.fit_range or (_FIT[0] * band.low, _FIT[1] * band.high)
        return Band(max(low, passband.low), min(high, passband.high, sfreq / 2))

    def in_words(self, learned_from: str) -> str:
        fit = f"that was fitted to the mean amplitude in {learned_from}"
        if self.aperiodic is not None:
            fit = "with an amplitude of {:g} at 1 Hz and an exponent of {:g}".format(
                *self.aperiodic
            )
        elif self.fit_range is not None:
            fit += " from {:g} to {:g} Hz".format(*self.fit_range)
        return (
            f"From the superlet transform {cite('MocaEtAl2021')}, a power law {fit} was "
            "subtracted. The highest peak was then taken as a burst and subtracted as a Gaussian, "
            f"again and again, until none exceeded {self.n_std:g} SD of what was left of the "
            f"trial {cite('SzulEtAl2023')}."
        )


class _Power:
    def __init__(self, signal: Stretches, transform: Transform) -> None:
        self.freqs, self._signal, self._transform = transform.freqs, signal, transform

    def at(self, samples: Array) -> Array:
        signal, transform = self._signal, self._transform
        amplitudes = np.empty((len(self.freqs), samples.size))
        bounds = signal.bounds[intervals.locate(signal.bounds, samples)]
        piece, within = np.divmod(samples - bounds[:, 0], transform.piece)
        for begin, end, number in np.unique(np.column_stack([bounds, piece]), axis=0).tolist():
            own, start = (bounds[:, 0] == begin) & (piece == number), number * transform.piece
            stop = start + within[own].max() + 1
            values = transform.of(signal.data[begin:end], start, stop, signal.unit)
            amplitudes[:, own] = values[:, within[own] // transform.decim]
        return (amplitudes * signal.unit) ** 2


def _transform(signal: Stretches, band: Band) -> Transform:
    top = min(band.high + _MARGIN, signal.sfreq / 2 - 1e-6)
    decim = max(int(signal.sfreq / (_VALUES_PER_CYCLE * top)), 1)
    return make_transform(tuple(rows_of(Band(band.low - _MARGIN, top))), signal.sfreq, decim)


def _pair(name: str, given: Any, wanted: str) -> tuple[float, float]:
    if np.shape(given) != (2,):
        raise TypeError(f"{name}={given!r} is no pair. Give {wanted}, or None.")
    return check_number(name, given[0]), check_number(name, given[1])


def _fit_power_law(signal: Stretches, span: Band) -> tuple[float, float]:
    """Return the amplitude at 1 Hz and the exponent of a power law, fitted in a span."""
    rows = rows_of(span)
    chosen = tuple(np.unique(np.linspace(rows[0], rows[-1], _N_FREQS).round().astype(int)).tolist())
    decim = math.ceil(signal.sfreq / (_VALUES_PER_HZ * span.high))
    transform = make_transform(chosen, signal.sfreq, decim)
    every = math.ceil(signal.duration * signal.sfreq / decim / _MAX_VALUES)
    values = np.hstack(
        [
            transform.of(signal.data[begin:end], start, stop, signal.unit)[:, ::every].copy()
            for begin, end in signal.bounds.tolist()
            for start, stop in pieces(end - begin, transform.piece)
        ]
    )
    ceiling = _CEILING * np.median(values, axis=1, keepdims=True)
    mean = np.minimum(values, ceiling).mean(axis=1, dtype=float)
    slope, offset = _line_under(np.log(transform.freqs), np.log(mean))
    return float(np.exp(offset)) * signal.unit, float(-slope)


def _line_under(x: Array, y: Array) -> Array:
    """Fit a line again and again, each time with the points above it lowered onto it."""
    for _ in range(_REFITS):
        line = np.polyfit(x, y, 1)
        y = np.minimum(y, np.polyval(line, x))
    return line
