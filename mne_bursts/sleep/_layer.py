"""Power around events, averaged and tested."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from .._checks import (
    RandomState,
    check_count,
    check_number,
    check_option,
    check_type,
    make_generator,
)
from .._log import warn
from ..dsp import intervals, running
from ..dsp.intervals import Array
from ..dsp.layering import LEAST_EVENTS, layer_rows
from ..dsp.stretches import Stretches
from ..recording import Picks, Recording, pick_channels
from ..recording.bands import check_band, fixed_band
from ..results.contents import Channel, OfChannels
from ..results.table import long_table
from .segments import event_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SCALES: dict[str | None, Callable[[Array], Array]] = {
    None: np.asarray,
    "sqrt": np.sqrt,
    "log": lambda ratio: np.log(np.maximum(ratio, 1e-12)),
    "loglog": lambda ratio: np.log1p(np.log1p(ratio)),
}
_LONGEST = 600.0  # seconds to either side
_AROUND, _BEFORE = 5.0, 10.0


@dataclass(frozen=True, eq=False)
class Layers(OfChannels):
    """The result of :func:`layer` or :func:`layer_spectrogram`.

    Attributes
    ----------
    mean, sem : ndarray, shape (n_channels, n_times) or (n_channels, n_freqs, n_times)
        The mean over events, and its standard error. NaN where fewer than three have usable data.
    p_values : ndarray
        Of a t-test at each point. Power is skewed, so these are too low where it seems to fall.
    z : ndarray
        The mean over what the signal's whole spread would give so many events.
    p_corrected : ndarray
        Of ``z``, for all points and channels here, against circular shifts of the events. It can't
        be below a segment's length over the time in which they are shifted.
    times, freqs : ndarray, ndarray | None
        Seconds from the event, and Hz.
    n_events : int
        The number of events.
    scale : str | None
        The scale. With one, power is first divided by its median, so the values have no unit.
    """

    mean: Array = field(repr=False)
    sem: Array = field(repr=False)
    p_values: Array = field(repr=False)
    p_corrected: Array = field(repr=False)
    z: Array = field(repr=False)
    times: Array = field(repr=False)
    freqs: Array | None = field(repr=False)
    n_events: int
    scale: str | None
    _channels: list[Channel] = field(repr=False)

    def to_data_frame(self) -> pd.DataFrame:
        """Return the values as a table.

        Returns
        -------
        DataFrame
            One row per ``ch_name``, any ``frequency``, and ``time``.
        """
        axes: dict[str, Any] = {
            "ch_name": self.ch_names,
            "frequency": self.freqs,
            "time": self.times,
        }
        axes = {name: values for name, values in axes.items() if values is not None}
        values = {"mean": self.mean, "sem": self.sem, "p_value": self.p_values}
        return long_table(axes, values | {"p_corrected": self.p_corrected})

    def plot(self, *, axes: "Axes | Sequence[Axes] | None" = None, show: bool = True) -> "Figure":
        """Draw each channel's mean, and mark where it is significant.

        Parameters
        ----------
        axes : Axes | list of Axes | None
            One for each channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from ..viz._layers import plot_layers

        return plot_layers(self, axes, show)


def layer(
    raw: mne.io.BaseRaw,
    onsets: Any,
    picks: Picks,
    band: str | Sequence[float] | None = None,
    tmin: float = -10,
    tmax: float = 10,
    scale: str | None = None,
    random_state: RandomState = None,
    *,
    within: Any = None,
    n_permutations: int = 1000,
) -> Layers:
    """Average power around events, subtract the grand mean, and test each time. After Jeřábek.

    The test is over the events of this recording, and speaks of it alone.

    Parameters
    ----------
    raw : Raw
        The recording.
    onsets : Annotations | array of float
        Motor events for the LFP, or bursts' onsets for the EMG. Times are on the axis of
        ``raw.times``, which ``Annotations.onset`` of a cropped Raw is not: give the Annotations.
    picks : str | list
        The channels.
    band : tuple of float | str | None
        The band whose power to take, in windows of 0.5 s. None is the whole signal's, over 0.15 s,
        as suits EMG.
    tmin, tmax : float
        The seconds around each event.
    scale : "sqrt" | "log" | "loglog" | None
        What to apply to power over its median: the root suits LFP, and the others EMG. ``"loglog"``
        is ``log(1 + log(1 + x))``. None keeps power as it is.
    random_state : int | Generator | RandomState | None
        The seed.
    within : array of float, shape (2,) or (n, 2) | None
        The start and end of one or more stretches, or rows of :func:`stage_segments`. Only their
        events count, and are shifted among them. By default the whole recording.
    n_permutations : int
        The number of shifts.

    Returns
    -------
    Layers
        The means and their tests.
    """
    check_number("tmax", tmax, check_number("tmin", tmin, -_LONGEST, _LONGEST) + 0.2, _LONGEST)
    power = Power(raw, picks, band, None, scale)
    return _warned(
        power.layer(
            event_times("onsets", onsets, raw), tmin, tmax, within, n_permutations, random_state
        )
    )


def layer_spectrogram(
    raw: mne.io.BaseRaw,
    onsets: Any,
    picks: Picks,
    band: str | Sequence[float] = (4, 44),
    scale: str | None = "sqrt",
    random_state: RandomState = None,
    *,
    within: Any = None,
    n_permutations: int = 1000,
) -> Layers:
    """Test the spectrogram of the 10 s around each event against its mean in the 10 s before them.

    Parameters
    ----------
    raw, onsets, picks, scale, random_state, within, n_permutations
        As in :func:`layer`.
    band : tuple of float | str
        The frequencies, which are taken 2 Hz apart.

    Returns
    -------
    Layers
        The mean changes and their tests, by frequency and time.
    """
    edges = fixed_band(band)
    power = Power(
        raw, picks, band, np.arange(edges.low, edges.high + 1e-9, 1 / running.WINDOW), scale
    )
    times = event_times("onsets", onsets, raw)
    return _warned(power.layer(times, -_AROUND, _AROUND, within, n_permutations, random_state))


def _warned(layers: Layers) -> Layers:
    if np.isnan(layers.p_values).all():
        warn(
            f"Fewer than {LEAST_EVENTS} events have usable data around them, so all values are NaN."
        )
    return layers


class Power:
    """Scaled power over a whole night, from which any number of layers can be taken."""

    def __init__(
        self, raw: mne.io.BaseRaw, picks: Picks, band: Any, freqs: Array | None, scale: str | None
    ) -> None:
        check_type("raw", raw, mne.io.BaseRaw, "a Raw")
        check_option("scale", scale, _SCALES)
        ch_names = pick_channels(raw.info, picks)
        recording = Recording(raw, ch_names, True, "raw")
        measure: Callable[[Stretches], running.Trace] = running.muscle_power
        if band is not None:
            check_band(fixed_band(band), recording)
            measure = partial(running.band_power, band=fixed_band(band))
        if freqs is not None:
            measure = partial(running.spectrogram, freqs=freqs)
        with recording.open() as read:
            traces = (measure(recording.stretches(name, read(name))[0]) for name in ch_names)
            self._values = np.concatenate([trace.on_grid(raw.n_times) for trace in traces])
        for row in self._values if scale else []:
            if (positive := row[row > 0]).size:
                row[:] = _SCALES[scale](row / np.median(positive))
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
        check_count("n_permutations", n_permutations, 20, 10**5)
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
        found = layer_rows(
            values, references, starts, len(lags), n_permutations, make_generator(seed)
        )
        shape = (
            len(self._channels),
            *([] if self._freqs is None else [len(self._freqs)]),
            len(lags),
        )
        mean, sem, p_values, corrected, z = (each.reshape(shape) for each in found)
        labels = self._freqs, len(starts), self._scale, self._channels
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
