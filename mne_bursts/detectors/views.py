"""The tables and figures of a result that depend on its method."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._types import Array, AxesLike, Figure
from ..dsp.band import Band
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ..recording import Instance, Picks
from ..results.parts import Contents
from ..results.table import series_columns

if TYPE_CHECKING:
    from ..results.plots.traces import Panel


@dataclass(frozen=True)
class Views:
    """What ``Bursts`` calls. A detector that has more to show names a subclass in ``_views``."""

    method: type
    contents: Contents

    def thresholds(self) -> pd.DataFrame:
        """Return each channel's and band's edges, and the numbers that were learned there."""
        series = self.contents.series
        learned = [
            each.band._asdict() | {k: v for k, v in each.learned.items() if isinstance(v, Real)}
            for each in series
        ]
        return pd.DataFrame(series_columns(series, np.arange(len(series)))).join(
            pd.DataFrame(learned)
        )

    def change_of_power(self, signal: Stretches, band: Band, rows: pd.DataFrame) -> Array:
        """Measure some bursts anew, and return each one's power over that which is stored."""
        spans = Spans(rows["start"].to_numpy(), rows["stop"].to_numpy(), signal.sfreq)
        change: Array = signal.envelope(band).measure(spans)["energy"] / rows["energy"].to_numpy()
        return change

    def detector(self) -> Any:
        """Return one of the package's detectors as it was when it found the bursts."""
        return self.method(**{f.name: self.contents.params[f.name] for f in fields(self.method)})

    def panel(self) -> "Panel":
        """Return how ``Bursts.plot`` draws one channel and band."""
        from ..results.plots.traces import SIGNAL

        return SIGNAL

    def checks(self, ch_names: list[str]) -> Iterator[tuple[str, str, Figure]]:
        """Give the heading, advice and figure of each check that a report should show."""
        yield from ()

    def background(self) -> pd.DataFrame:
        """Return the fitted spectra."""
        raise self._lacking("background to show", "fitted none", "'calibrated'")

    def plot_background(self, picks: Picks, band: str | None, axes: AxesLike, show: bool) -> Figure:
        """Draw the fitted spectra."""
        raise self._lacking("background to show", "fitted none", "'calibrated'")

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
