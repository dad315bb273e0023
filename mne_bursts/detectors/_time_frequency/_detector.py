"""The base of the detectors that search a spectrogram."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..._checks import check_number
from ..._types import Array, AxesLike, Figure
from ...dsp.band import Band
from ...dsp.stretches import Stretches
from ...recording import Instance
from .._base import Detector
from ..views import OWN_WORDS, Views
from ._spectrogram import GivenPower, Spectrogram, WaveletPower
from ._wavelets import Wavelet, frequency_grid, morlet

if TYPE_CHECKING:
    from ...results.plots.traces import Panel

MAX_FREQS = 2000
_LOWEST = 0.02  # Hz
_CYCLES = (2.0, 100.0)
_USUAL_CYCLES = 7.0  # assumed of a TFR, which doesn't record them
_COARSEST = 1.2  # the step between frequencies, over the width of a steady tone
_TOLERANCE = 1e-9
_ENOUGH_BURSTS = 100  # to tell one signal from another


class SpectrogramViews(Views):
    """Bursts are drawn on the spectrogram in which they were found.

    The detector's ``spectrogram`` needs only ``freqs`` and ``at``, and its bursts have the columns
    ``power``, ``bandwidth`` and ``low_frequency``.
    """

    def panel(self) -> "Panel":
        from ._plots import spectrogram_panel

        return spectrogram_panel(self.detector())

    def plot_event(self, inst: Instance, index: int | None, axes: AxesLike, show: bool) -> Figure:
        from ._plots import plot_event

        return plot_event(self, inst, index, axes, show)


class _MaximaViews(SpectrogramViews):
    """A burst's power is the spectrogram's value at its peak."""

    def in_words(self) -> str:
        words = super().in_words()
        if (
            not (self.contents.timeline.of_tfr and self.is_listed)
            or OWN_WORDS in self.contents.params
        ):
            return words
        freqs = self.contents.params["freqs"]
        return (
            f"The spectrogram had been computed beforehand [say how], at {len(freqs)} frequencies "
            f"from {freqs[0]:g} to {freqs[-1]:g} Hz. Its power was taken as it was, and not scaled "
            "to equal gain at all frequencies, so the events differ from those that the same "
            f"method finds in the signal. {words.partition('. ')[2]}"
        )

    def change_of_power(self, signal: Stretches, band: Band, rows: pd.DataFrame) -> Array:
        spectrogram = self.detector().spectrogram(signal, band)
        rows = rows[:: -(-len(rows) // _ENOUGH_BURSTS)]
        index = np.abs(spectrogram.freqs[:, None] - rows["frequency"].to_numpy()).argmin(axis=0)
        power = spectrogram.at(rows["peak"].to_numpy())[index, np.arange(len(rows))]
        return power / rows["amplitude"].to_numpy() ** 2


@dataclass(frozen=True)
class TimeFrequency(Detector):
    """The base of the methods whose bursts are maxima of a spectrogram."""

    freqs: Sequence[float] | Array | None = None
    n_cycles: float | Sequence[float] | Array | None = None

    extra_columns: ClassVar[tuple[str, ...]] = ("power", "bandwidth", "low_frequency")
    _views = _MaximaViews
    #: Whether epochs lose their linear trend, and are padded with zeros.
    _detrends_epochs: ClassVar[bool] = False
    #: The step between frequencies, in Hz, that the method's authors use.
    _usual_step: ClassVar[float] = 0.5

    def __post_init__(self) -> None:
        if self.freqs is not None:
            freqs = _numbers("freqs", self.freqs, _LOWEST, np.inf)
            if not 3 <= len(freqs) <= MAX_FREQS or np.any(np.diff(freqs) <= 0):
                raise ValueError(
                    f"freqs holds {len(freqs)} values from {freqs[0]:g} to {freqs[-1]:g}. Give 3 "
                    f"to {MAX_FREQS} frequencies in rising order, not just the two ends."
                )
            object.__setattr__(self, "freqs", freqs)
        if np.iterable(self.n_cycles):
            n_cycles = _numbers("n_cycles", self.n_cycles, *_CYCLES)
            object.__setattr__(self, "n_cycles", n_cycles)
            if self.freqs is None or len(n_cycles) != len(self.freqs):
                raise ValueError("n_cycles is a list. Give freqs too, with as many values.")
        elif self.n_cycles is not None:
            check_number("n_cycles", self.n_cycles, *_CYCLES)

    @abstractmethod
    def _default_wavelet(self) -> Wavelet:
        """Return the wavelet to use if ``n_cycles`` is None."""

    def _spectrogram_in_words(self, usual_cycles: float, wavelet: str | None = None) -> str:
        """Name the wavelets and their frequencies, to follow "A spectrogram was computed"."""
        cycles = np.ravel(usual_cycles if self.n_cycles is None else self.n_cycles)
        lengths = " to ".join(dict.fromkeys(f"{n:.3g}" for n in (cycles.min(), cycles.max())))
        kind = (
            f"the complex wavelet {wavelet}" if wavelet else f"Morlet wavelets of {lengths} cycles"
        )
        if (freqs := self.freqs) is None:
            return f" with {kind}"
        return f" with {kind} at {len(freqs)} frequencies from {freqs[0]:g} to {freqs[-1]:g} Hz"

    def for_tfr(self, freqs: Array) -> Self:
        """Take the frequencies of a TFR, and refuse settings that it has fixed."""
        for item in fields(self):
            value = getattr(self, item.name)
            if item.name in ("freqs", "n_cycles", "wavelet") and value != item.default:
                raise ValueError(
                    f"{item.name} can't be set on a TFR, which is computed already. Leave it "
                    "out, or detect on the Raw or Epochs."
                )
        return replace(self, freqs=freqs, n_cycles=None)

    def check(self, band: Band, sfreq: float, passband: Band) -> None:
        """Raise unless the frequencies suit the band and the sampling rate."""
        freqs = self._freqs(band, sfreq)
        if freqs[-1] > sfreq / 2:
            raise ValueError(
                f"freqs reaches {freqs[-1]:g} Hz, above the Nyquist frequency ({sfreq / 2:g} Hz). "
                "Leave the higher ones out."
            )
        self._check_grid(band, freqs, self._wavelets(freqs))

    def check_tfr(self, band: Band, freqs: Array) -> None:
        """Raise unless the frequencies of a TFR suit the band."""
        self._check_grid(band, freqs, [morlet(_USUAL_CYCLES)] * len(freqs))

    def spectrogram(self, signal: Stretches, band: Band) -> Spectrogram:
        """Return the spectrogram that is searched. Its rows are computed when asked for.

        :meta private:
        """

        def compute() -> Spectrogram:
            freqs = self._freqs(band, signal.sfreq)
            if signal.power is not None:
                return GivenPower(signal, freqs, signal.power)
            detrend = self._detrends_epochs and signal.epoch_ranks is not None
            return WaveletPower(signal, freqs, self._wavelets(freqs), detrend)

        return signal.remember((self, band), compute)

    def _freqs(self, band: Band, sfreq: float) -> Array:
        if self.freqs is not None:
            return np.array(self.freqs)
        resolution = self._wavelets(np.ones(1))[0].resolution
        freqs = frequency_grid(Band(band.low / 2, band.high * 2), resolution, self._usual_step)
        return freqs[freqs <= sfreq / 2]

    def _wavelets(self, freqs: Array) -> list[Wavelet]:
        if self.n_cycles is None:
            return [self._default_wavelet()] * len(freqs)
        return [morlet(float(n)) for n in np.broadcast_to(self.n_cycles, freqs.shape)]

    def _check_grid(self, band: Band, freqs: Array, wavelets: list[Wavelet]) -> None:
        rows, steps = rows_in(band, freqs), np.gradient(freqs)
        short = freqs[0] - band.low >= steps[0] or band.high - freqs[-1] >= steps[-1]
        if short or not rows.size:
            raise ValueError(
                f"freqs, from {freqs[0]:g} to {freqs[-1]:g} Hz, doesn't cover the band ({band}). "
                "Give frequencies in and around it, or a narrower band."
            )
        if len(freqs) > MAX_FREQS:
            raise ValueError(f"{band} would take over {MAX_FREQS} frequencies. Narrow the band.")
        for row in rows:
            width = wavelets[row].resolution * freqs[row]
            if steps[row] > _COARSEST * width:
                raise ValueError(
                    f"freqs is too coarse to give a width: it has a step of {steps[row]:.3g} Hz at "
                    f"{freqs[row]:g} Hz, where an event may be {width:.2g} Hz wide. Give steps of "
                    f"{width / 3:.1g} Hz or less there."
                )


def wavelet_power(
    signal: Stretches, freqs: Sequence[float] | Array, n_cycles: float = _USUAL_CYCLES
) -> Spectrogram:
    """Compute a channel's power under Morlet wavelets, for a detector of your own.

    Parameters
    ----------
    signal : Stretches
        The channel. No wavelet reaches from one of its stretches into another.
    freqs : array of float
        The frequencies in Hz, up to the Nyquist frequency.
    n_cycles : float
        The length of the wavelets, as in MNE. But these have equal peak gain, so the power of a
        sinusoid is its squared amplitude.

    Returns
    -------
    Spectrogram
        The power. Asking for it again costs nothing.
    """
    freqs = _numbers("freqs", freqs, _LOWEST, signal.sfreq / 2)
    wavelets = [morlet(check_number("n_cycles", n_cycles, *_CYCLES))] * len(freqs)
    return signal.remember(
        ("wavelets", freqs, n_cycles),
        lambda: WaveletPower(signal, np.array(freqs), wavelets, detrend=False),
    )


def rows_in(band: Band, freqs: Array) -> Array:
    """Return the indices of the frequencies in a band, bounds included."""
    return np.flatnonzero((freqs >= band.low - _TOLERANCE) & (freqs <= band.high + _TOLERANCE))


def _numbers(name: str, values: Any, low: float, high: float) -> tuple[float, ...]:
    if np.ndim(values) != 1 or not len(values):
        raise TypeError(f"{name}={values!r} is no list of numbers. Give one for each frequency.")
    return tuple(check_number(name, value, low, high) for value in values)
