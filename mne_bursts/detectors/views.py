"""The tables and figures of a result that depend on its method."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from .._prose import counted, joined, settings_list
from .._types import Array, AxesLike, Figure
from ..dsp.band import Band
from ..dsp.envelope import Envelope
from ..dsp.kernels import half_gain_edges
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ..recording import Instance, Picks
from ..results.contents import RESERVED_PARAMS, Contents
from ..results.table import series_columns

if TYPE_CHECKING:
    from ..results.plots.traces import Panel

#: What thresholds are learned from if there is no reference, in a paper's words.
OWN_DATA = "the same recording"
#: The parameter that keeps a user's description. With its space, it is no field's name.
OWN_WORDS = "in words"
_MOST_BANDS = 8  # whose filters a paragraph of methods lists
_IMPORTED = {
    "table": "They were found by another tool, and imported as a table.",
    "annotations": "They were read from annotations, and measured on the band's Hilbert envelope.",
}


def named_method(name: str, params: Mapping[str, Any]) -> str:
    """Describe a method of which only the name and the parameters are known."""
    listed = settings_list(params)
    return f"They were detected by the method '{name}'" + (f" ({listed})." if listed else ".")


def source_in_words(n_references: int) -> str:
    """Name the data that thresholds were learned from."""
    if not n_references:
        return OWN_DATA
    return f"the reference data ({counted(n_references, 'recording')})"


@dataclass(frozen=True)
class Views:
    """What ``Bursts`` calls. A detector that has more to show names a subclass in ``_views``."""

    method: type
    contents: Contents
    is_listed: bool = True  # whether ``method`` is the very class that found the bursts

    #: What a warning in the detector's ``describe`` is about.
    topic_of_warnings: ClassVar[str] = "other"

    def thresholds(self) -> pd.DataFrame:
        """Return each channel's and band's edges, and the numbers that were learned there."""
        series = self.contents.series
        learned = [
            each.band._asdict() | {k: v for k, v in each.learned.items() if isinstance(v, Real)}
            for each in series
        ]
        index = np.arange(len(series))
        table = pd.DataFrame(series_columns(series, index)).join(pd.DataFrame(learned))
        return table.assign(**self.contents.no_peak(index))

    def envelope(self, signal: Stretches, band: Band) -> Envelope:
        """Return the envelope on which the bursts were measured."""
        return signal.envelope(band)

    def snr(self, signal: Stretches, band: Band) -> float:
        """Return a channel's signal-to-noise ratio, whatever the method; see ``measure_snr``."""
        from .snr import measure_snr  # it rests on the default detector, which rests on this file

        return measure_snr(signal, band, self.contents.params.get("lines", ())).snr

    def change_of_power(self, signal: Stretches, band: Band, rows: pd.DataFrame) -> Array:
        """Measure some bursts anew, and return each one's power over that which is stored."""
        spans = Spans(rows["start"].to_numpy(), rows["stop"].to_numpy(), signal.sfreq)
        return self.envelope(signal, band).measure(spans)["energy"] / rows["energy"].to_numpy()

    def detector(self) -> Any:
        """Return one of the package's detectors as it was when it found the bursts."""
        params = self.contents.params  # those of an earlier version may lack a newer field
        return self.method(
            **{f.name: params[f.name] for f in fields(self.method) if f.name in params}
        )

    def in_words(self) -> str:
        """Say in a paper's sentences how the bursts were found."""
        params = self.contents.params
        if OWN_WORDS in params:
            return params[OWN_WORDS]
        if (name := params["method"]) in _IMPORTED:
            return _IMPORTED[name]
        if not self.is_listed:
            own = {key: value for key, value in params.items() if key not in RESERVED_PARAMS}
            return named_method(name, {key: own[key] for key in own if key != "freqs"})
        source = source_in_words(count := params.get("n_references", 0))
        sentences = [self.detector()._in_words(source), *self._edges_in_words()]
        if count > 1 and source in sentences[0] and not hasattr(self.method, "learn_together"):
            sentences.append("What was learned from each of those recordings was averaged.")
        return " ".join(sentences)

    def _edges_in_words(self) -> Iterator[str]:
        sfreq, detector, edges = self.contents.timeline.sfreq, self.detector(), []
        for band in dict.fromkeys(each.band for each in self.contents.series if len(each.bounds)):
            if (taps := detector._band_pass(band, sfreq)) is not None:
                low, high = half_gain_edges(taps, sfreq)
                edges.append(f"{low:.1f} and {high:.1f} Hz for {band}")
        if edges:
            yield f"The filter's gain fell to half (-6 dB) at {joined(edges, _MOST_BANDS)}."

    def chance_rate(self) -> float | None:
        """Return the bursts a second that the background alone gives, if the method sets that."""
        return None

    def panel(self) -> "Panel":
        """Return how ``Bursts.plot`` draws one channel and band."""
        from ..results.plots.traces import signal_panel

        return signal_panel(self.envelope)

    def checks(self, ch_names: list[str]) -> Iterator[tuple[str, str, Figure]]:
        """Give the heading, advice and figure of each check that a report should show."""
        if any("peak_spectrum" in each.learned for each in self.contents.series):
            advice = "The band should cover a clear bump."
            yield "Peak", advice, self.plot_background(ch_names, None, None, False)

    def background(self) -> pd.DataFrame:
        """Return the fitted spectra."""
        raise self._lacking("background to show", "fitted none", "'calibrated'")

    def plot_background(self, picks: Picks, band: str | None, axes: AxesLike, show: bool) -> Figure:
        """Draw the fitted spectra. Every method has those that ``band="peak"`` went by."""
        from ._calibrated._plots import plot_background

        if not any("peak_spectrum" in each.learned for each in self.contents.series):
            raise self._lacking("background to show", "fitted none", "'calibrated', or band='peak'")
        return plot_background(self.contents, picks, band, axes, show)

    def plot_event(self, inst: Instance, index: int | None, axes: AxesLike, show: bool) -> Figure:
        """Draw one burst on its spectrogram."""
        raise self._lacking(
            "spectrogram", "computes none", "'wave_trains', 'spectral_events' or 'superlet'"
        )

    def _lacking(self, what: str, why: str, methods: str) -> ValueError:
        return ValueError(
            f"These bursts have no {what}: the method {self.contents.params['method']!r} {why}. "
            f"Detect with method={methods}."
        )
