"""The detector whose one parameter is its rate of false alarms."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._checks import check_number, check_type
from ..dsp.atoms import atom_bank
from ..dsp.band import Band
from ..dsp.intervals import Array
from ..dsp.spans import Spans
from ..dsp.spectrum import Spectrum
from ..dsp.stretches import Stretches
from ..dsp.whitened import Search, search_rate
from ..dsp.whitening import cautious, with_rhythms
from ._background import (
    MIN_TOTAL_CYCLES,
    MIN_WINDOW_CYCLES,
    fit_background,
    spectrum_around,
    surroundings,
)
from ._base import Detector

_MAX_FALSE_ALARMS = 60.0
_MAX_ERROR = 0.12  # beyond this, the fit's error is the model's and not chance
_SUSPECT_EXCESS = 300.0  # of the whole band over its background
_SUSPECT_RISE = 8.0  # of the background, from the lowest frequency fitted up to the band


class Background(NamedTuple):
    """What :class:`Calibrated` learns from a channel."""

    freqs: Array
    log_density: Array  # of the aperiodic fit, in SI units squared per Hz
    log_measured: Array
    used: Array
    error: float


@dataclass(frozen=True)
class Calibrated(Detector):
    """Bursts are what the background alone would seldom give.

    The background is the aperiodic spectrum, fitted on both sides of the band, plus the rhythms
    outside the band. A rhythm inside the band counts as signal, however long it lasts. Events that
    the power above the band explains, such as muscle twitches and electrode pops, are dropped.
    ``Bursts.plot_background`` shows the fit.

    The table has a further column, ``score``: the log of how much likelier the data is with a
    burst than without. For a strong burst it is close to its energy over the background's.

    Parameters
    ----------
    false_alarms : float
        How many bursts the background alone may give, per minute, channel and band.
    gain_window : float | None
        Changes of broadband power that are slower than this, in seconds, are taken for changes of
        gain and divided out, also those between blocks of two conditions. None keeps one
        background for the whole recording.
    lines : sequence of float
        Frequencies in Hz of interference *inside* the band, such as an alias of the stimulation.
        Mains, and any line outside the band, need no mention.
    """

    false_alarms: float = 2.0
    gain_window: float | None = 30.0
    lines: Sequence[float] = ()

    extra_columns: ClassVar[tuple[str, ...]] = ("score",)

    def __post_init__(self) -> None:
        check_number("false_alarms", self.false_alarms, 1e-6, _MAX_FALSE_ALARMS)
        if self.gain_window is not None:
            check_number("gain_window", self.gain_window, 5, 600)
        given = [self.lines] if isinstance(self.lines, Real) else self.lines
        check_type("lines", given, (list, tuple, np.ndarray), "a list of frequencies in Hz")
        lines = tuple(check_number("lines", line, 0, strict=True) for line in given)
        object.__setattr__(self, "lines", lines)

    def check(self, band: Band, sfreq: float, passband: Band) -> None:
        surroundings(band, sfreq, passband)

    def learn(self, signal: Stretches, band: Band) -> Background:
        spectrum, fit = fit_background(signal, band, self.gain_window)
        to_si = 2 * np.log(signal.unit)
        error = float(np.hypot(min(fit.error, _MAX_ERROR), spectrum.gain_error))
        return Background(
            spectrum.freqs,
            np.log(fit.density) + to_si,
            np.log(spectrum.density) + to_si,
            fit.used,
            error,
        )

    def combine(self, thresholds: Sequence[Background]) -> Background:
        freqs = min((each.freqs for each in thresholds), key=lambda freqs: freqs[-1])
        density, measured, used = (
            np.mean([np.interp(freqs, each.freqs, each[field]) for each in thresholds], axis=0)
            for field in (1, 2, 3)
        )
        error = np.linalg.norm([each.error for each in thresholds]) / len(thresholds)
        return Background(freqs, density, measured, used > 0.5, float(error))

    def find(self, signal: Stretches, band: Band, threshold: Background) -> Spans:
        spectrum, aperiodic, background = self._spectra(signal, band, threshold)
        above = surroundings(band, signal.sfreq, signal.passband).above
        score = self._least_score(signal, band, threshold.error)
        return Search(signal, band, spectrum).bursts(cautious(background, aperiodic), score, above)

    def describe(self, signal: Stretches, band: Band, threshold: Background) -> dict[str, Any]:
        spectrum, aperiodic, background = self._spectra(signal, band, threshold)
        freqs = spectrum.freqs
        learned = {
            "threshold": self._least_score(signal, band, threshold.error),
            "background_error": threshold.error,
            "freqs": freqs,
            "measured": spectrum.density * signal.unit**2,
            "aperiodic": aperiodic * signal.unit**2,
            "background": background * signal.unit**2,
            "fitted": np.interp(freqs, threshold.freqs, threshold.used, right=0) > 0.5,
        }
        inside = (freqs > band.low - freqs[0]) & (freqs < band.high + freqs[0])
        lower = surroundings(band, signal.sfreq, signal.passband).flanks[0]
        rise = aperiodic[inside].max() / np.interp(lower.low, freqs, aperiodic)
        excess = np.median((spectrum.density / background)[inside])
        if rise > _SUSPECT_RISE or excess > _SUSPECT_EXCESS:
            learned["warning"] = (
                f"the spectrum beside {band} is far weaker than in it, as if the data had been "
                "band-passed, so noise may count as bursts. Check plot_background(). If it was, "
                "give unfiltered data or use method='percentile'"
            )
        return learned

    def _least_score(self, signal: Stretches, band: Band, error: float) -> float:
        """Return the score that background exceeds as often as was asked."""
        rate = search_rate(signal, band)
        seconds = (
            signal.epoch_size / signal.sfreq
            if signal.apart
            else signal.duration / len(signal.bounds)
        )
        score = atom_bank(band, rate).least_score(self.false_alarms / 60 / rate, seconds * rate)
        # A background that is a little low adds more false alarms than one as much too high saves.
        return score + ((score + 1) * error) ** 2 / 2

    def _spectra(
        self, signal: Stretches, band: Band, learned: Background
    ) -> tuple[Spectrum, Array, Array]:
        """Return the channel's own spectrum, the aperiodic density, and the whole background.

        Rhythms and lines are taken from the channel itself, since a reference may lack them.
        """

        def compute() -> tuple[Spectrum, Array, Array]:
            to_si = 2 * np.log(signal.unit)
            longest = np.diff(signal.bounds).max() / signal.sfreq * band.low
            enough = signal.duration * band.low >= MIN_TOTAL_CYCLES and longest >= MIN_WINDOW_CYCLES
            if enough and not signal.apart:
                spectrum = spectrum_around(signal, band, self.gain_window)
            else:
                density, start = np.exp(learned.log_measured - to_si), signal.bounds[0, :1] + 0.0
                spectrum = Spectrum(
                    learned.freqs, density, 3 * learned.error, start, np.zeros(1), 0.0
                )
            aperiodic = np.exp(
                np.interp(spectrum.freqs, learned.freqs, learned.log_density) - to_si
            )
            mains = [signal.line_freq] if signal.line_freq else [50.0, 60.0]
            lines = np.r_[
                np.outer(mains, np.arange(1, band.high // min(mains) + 2)).ravel(), self.lines
            ]
            return spectrum, aperiodic, with_rhythms(spectrum, aperiodic, band, lines)

        return signal.remember(("background", band, id(learned)), compute)
