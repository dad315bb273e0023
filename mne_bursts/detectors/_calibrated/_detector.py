"""The detector whose one parameter is its rate of false alarms."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from ..._checks import check_number, check_type
from ..._citations import cite
from ..._prose import joined
from ..._types import Array
from ...dsp.band import Band
from ...dsp.spans import Spans
from ...dsp.stretches import Stretches
from .._base import Detector, Findings
from ._artefacts import artefact_level
from ._background import Background, learn_backgrounds, mean_background, whole_background
from ._batch import Batch
from ._frequencies import surroundings
from ._joining import join
from ._refining import ANY_DURATION, USUAL_DURATION, refine
from ._selection import select
from ._spectrum import Spectra
from ._templates import matched_filter
from ._threshold import threshold_for_rate
from ._views import BackgroundViews
from ._warnings import doubt_for, gentle_low_pass, warning_for
from ._whitening import whiten

_MAX_FALSE_ALARMS = 60.0
# A step at the end of a stretch can pass for a burst, but its fit then spans less than one cycle.
_LEAST_CYCLES = 1.0


def find_bursts(batch: Batch, spectra: Spectra, background: Array, threshold: Array) -> list[Spans]:
    """Search channels whose background is known. ``threshold`` has one score for each."""
    # Divide by the background's spectrum and by the slow gain.
    white = whiten(batch, spectra, background)

    # Try the template bank at every sample, and keep the best candidates that don't overlap.
    candidates = select(matched_filter(white, threshold), threshold)

    # Fit each off the bank's grid. It must be a rhythm in the band, and pass the threshold.
    candidates = refine(candidates, white, USUAL_DURATION)
    freq = candidates.freq * batch.rate
    in_band = (freq >= batch.band.low) & (freq <= batch.band.high)
    candidates = candidates[in_band & (candidates.width * candidates.freq > _LEAST_CYCLES)]
    candidates = candidates[candidates.score > threshold[candidates.channel]]

    # It must still pass if a broadband artefact has raised the background under it.
    explained = candidates.power * (1 - 1 / artefact_level(candidates, white))
    candidates = candidates[candidates.score - explained > threshold[candidates.channel]]

    # Measure the edges with no preference for a duration, and join the pieces of long bursts.
    return join(refine(candidates, white, ANY_DURATION), candidates.score, batch)


@dataclass(frozen=True)
class Calibrated(Detector):
    """Bursts are what the background alone would seldom give.

    The background is the aperiodic spectrum, fitted on both sides of the band, plus the rhythms
    outside the band. A rhythm inside the band counts as signal, however long it lasts. Events that
    the power above the band explains, such as muscle twitches and electrode pops, are dropped.
    ``Bursts.plot_background`` shows the fit.

    The table has a further column, ``score``: the log of how much likelier the data is with a
    burst than without. For a strong burst of any length, it is close to the burst's energy divided
    by the background's spectral density at its frequency.

    Parameters
    ----------
    false_alarms : float
        How many bursts the background alone may give, per minute, channel and band.
    gain_window : float | None
        Changes of broadband power that are slower than this, in seconds, are taken for changes of
        gain and divided out, also those between blocks of two conditions. None keeps one
        background for the whole recording.
    lines : sequence of float
        Frequencies in Hz of interference in or near the band, such as an alias of the stimulation,
        or of notch filters there. Mains needs no mention, and nor does a line outside the band
        that wasn't removed.

    Notes
    -----
    This method is the package's own. It fits the background's spectrum, and filters the signal so
    that the background is equally strong at all frequencies. It then correlates the signal with
    short sinusoids of many frequencies and lengths. Each of these is a matched filter (Turin
    1960) :footcite:`Turin1960`. A match is a burst if its score is so high that the background
    would reach it only ``false_alarms`` times a minute. :doc:`/calibrated` gives each step.

    It builds on two ideas. As in BOSC (Whitten et al. 2011) :footcite:`WhittenEtAl2011`, a fitted
    background sets the threshold. As in specparam (Donoghue et al.
    2020) :footcite:`DonoghueEtAl2020`, the spectrum is taken for an aperiodic part plus peaks.
    Unlike in BOSC, strength and duration make one score, so a brief strong burst and a long weak
    one can both pass.

    The rate of false alarms holds only if the background is Gaussian and well fitted. A bend of the
    spectrum inside the band is hard to fit in a short recording, so prefer five minutes or more.
    Muscle also adds much power to scalp EEG above 20 Hz (Whitham et al.
    2007) :footcite:`WhithamEtAl2007`, so compare conditions in which the muscles are about equally
    tense.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Nearly all planted bursts are found, and nearly all that are found were planted:

    >>> from mne_bursts import detect
    >>> from mne_bursts.detectors import Calibrated
    >>> from mne_bursts.simulation import score, simulate_raw
    >>> raw, truth = simulate_raw(amplitude=12e-6, random_state=0)
    >>> bursts = detect(raw, "beta", Calibrated(false_alarms=1), verbose=False)
    >>> match = score(bursts.to_data_frame(), truth)
    >>> match["recall"] > 0.9, match["precision"] > 0.9
    (True, True)
    """

    false_alarms: float = 2.0
    gain_window: float | None = 30.0
    lines: Sequence[float] = ()

    extra_columns: ClassVar[tuple[str, ...]] = ("score",)
    _views = BackgroundViews
    _takes_batches = True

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
        return self._backgrounds(Batch([signal], band))[0]

    def combine(self, thresholds: Sequence[Background]) -> Background:
        return mean_background(thresholds)

    def find(self, signal: Stretches, band: Band, threshold: Background) -> Spans:
        return self._search(Batch([signal], band), [threshold])[0].spans

    def describe(self, signal: Stretches, band: Band, threshold: Background) -> dict[str, Any]:
        batch = Batch([signal], band)
        spectra = whole_background(batch, [threshold], self.gain_window, self.lines)
        return self._describe(batch, [threshold], *spectra, [None])[0]

    def in_words(self, learned_from: str) -> str:
        gain = lines = ""
        if self.gain_window is not None:
            gain = f", and by changes of broadband power slower than {self.gain_window:g} s"
        if self.lines:
            freqs = joined(f"{freq:g}" for freq in self.lines)
            lines = f" Narrow lines at {freqs} Hz counted as background."
        return (
            "Each channel's background was its aperiodic spectrum "
            f"{cite('DonoghueEtAl2020')}, fitted on both sides of the band in {learned_from}, "
            f"plus the rhythms outside the band.{lines} The signal was divided "
            f"by this background{gain}. It was then matched with templates of bursts of many "
            "frequencies and durations. A match was a burst if its likelihood ratio passed a "
            f"threshold at which the background alone gives {self.false_alarms:g} "
            f"burst{'' if self.false_alarms == 1 else 's'} per minute, and if it was not "
            "explained by a simultaneous rise of power above the band."
        )

    # A user's subclass goes by its own learn and find, which it may have changed.

    def _learn_batch(self, signals: Sequence[Stretches], band: Band) -> Sequence[Background]:
        if type(self) is not Calibrated:
            return super()._learn_batch(signals, band)
        return self._backgrounds(Batch(signals, band))

    def _find_batch(
        self, signals: Sequence[Stretches], band: Band, thresholds: Sequence[Background]
    ) -> Sequence[Findings]:
        if type(self) is not Calibrated:
            return super()._find_batch(signals, band, thresholds)
        return self._search(Batch(signals, band), thresholds)

    def _backgrounds(self, batch: Batch) -> list[Background]:
        learned = learn_backgrounds(batch, self.gain_window, self.lines)
        pairs = zip(learned, gentle_low_pass(batch), strict=True)
        return [each._replace(low_pass=edge) for each, edge in pairs]

    def _search(self, batch: Batch, thresholds: Sequence[Background]) -> list[Findings]:
        spectra, aperiodic, whole = whole_background(
            batch, thresholds, self.gain_window, self.lines
        )
        found = find_bursts(batch, spectra, whole, self._scores(batch, thresholds))
        described = self._describe(batch, thresholds, spectra, aperiodic, whole, found)
        return [Findings(*pair) for pair in zip(found, described, strict=True)]

    def _scores(self, batch: Batch, learned: Sequence[Background]) -> Array:
        """Return the score that each channel's background exceeds as often as was asked."""
        signal = batch.stack
        epoch = signal.epoch_size / signal.sfreq
        stretch = epoch if signal.apart else signal.duration / len(signal.bounds)
        errors = np.array([each.error for each in learned])
        return threshold_for_rate(self.false_alarms / 60, batch.band, stretch, errors)

    def _describe(
        self,
        batch: Batch,
        learned: Sequence[Background],
        spectra: Spectra,
        aperiodic: Array,
        whole: Array,
        found: Sequence[Spans | None],
    ) -> list[dict[str, Any]]:
        # Above the upper flank the fit rests on nothing, so it isn't reported there.
        stop = spectra.freqs.searchsorted(batch.around.above.high, "right")
        freqs, scores = spectra.freqs[:stop], self._scores(batch, learned)
        densities = np.stack([spectra.density, aperiodic, whole], axis=1)[..., :stop]
        densities *= batch.to_si[..., None]
        chance = self.false_alarms / 60 * batch.stack.duration
        described = []
        edges = [None] * len(learned) if batch.stack.apart else gentle_low_pass(batch)
        rows = zip(learned, scores, densities, found, edges, strict=True)
        for each, score, density, spans, edge in rows:
            entry = {
                "threshold": float(score),
                "background_error": each.total_error,
                "freqs": freqs,
                **dict(zip(("measured", "aperiodic", "background"), density, strict=True)),
                "fitted": np.interp(freqs, each.freqs, each.used, right=0) > 0.5,
            }
            if warning := warning_for(each, batch.band, each.low_pass or edge):
                entry["warning"] = warning
            elif spans and (doubt := doubt_for(each, batch.band, spans, score, chance)):
                entry["doubt"] = doubt
            described.append(entry)
        return described
