"""Movement-related cortical potentials: the filtering and averaging, and the class MRCP."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
from scipy.signal import oaconvolve

from .._checks import check_interval, check_number, check_option, check_type
from .._log import Verbose, log_level, relaying_warnings, warn
from .._parallel import check_n_jobs, map_threads
from .._types import Array, Axes, AxesLike, Figure
from ..dsp import intervals
from ..dsp.kernels import mne_filter
from ..dsp.stretches import Stretches
from ..dsp.windows import take_windows
from ..recording import Picks, Recording, Timeline, pick_channels, projected_like, without_rejected
from ..recording.bands import warn_of_short_stretches
from ..recording.channels import Channel, OfChannels, make_info
from ..results.annotations import check_events
from ..results.table import long_table
from .trials import report_losses, times_within


def mean_and_error(rows: Array) -> tuple[Array, Array, int]:
    """Return the mean of the rows, its standard error and their number; NaN with too few."""
    n, unknown = len(rows), np.full(rows.shape[1], np.nan)
    error = rows.std(axis=0, ddof=1) / np.sqrt(n) if n > 1 else unknown
    return rows.mean(axis=0) if n else unknown, error, n


@dataclass(frozen=True, eq=False, repr=False)
class MRCP(OfChannels):
    """Slow potentials by condition. Get them from :func:`mrcp` or :func:`grand_average`.

    Attributes
    ----------
    mean, sem : ndarray, shape (n_conditions, n_channels, n_times)
        The mean and its standard error, in the channel's SI unit.
    nave : ndarray of int, shape (n_conditions, n_channels)
        The number of epochs, or of subjects.
    conditions : list of str
        The conditions.
    times : ndarray
        Seconds from the event.
    params : dict
        The filter and the baseline.
    """

    mean: Array
    sem: Array
    nave: Array
    conditions: list[str]
    times: Array
    params: dict[str, Any]
    _channels: list[Channel]

    @classmethod
    def _of(cls, results: Sequence[Sequence[tuple[Array, Array, int]]], *rest: Any) -> Self:
        """Build from what ``mean_and_error`` gave for each channel and condition."""
        mean, sem, nave = (
            np.array([[each[part] for each in channel] for channel in results]).swapaxes(0, 1)
            for part in range(3)
        )
        return cls(mean, sem, nave, *rest)

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{c}: {n.max()}" for c, n in zip(self.conditions, self.nave, strict=True)
        )
        return (
            f"<MRCP | {len(self._channels)} channel(s), {self.times[0]:.3g} to "
            f"{self.times[-1]:.3g} s, {self.params['over']} ({counts})>"
        )

    def peaks(self, tmin: float | None = None, tmax: float | None = None) -> pd.DataFrame:
        """Measure the negative peak: the lowest point of each mean.

        Noise makes a lowest point too, so choose the window beforehand.

        Parameters
        ----------
        tmin, tmax : float | None
            The window in seconds; by default all times.

        Returns
        -------
        DataFrame
            One row per ``condition`` and ``ch_name``: ``amplitude`` (SI unit, with its sign), its
            ``sem``, ``latency`` (s), ``nave``, and ``at_edge``, which tells that the lowest point
            is an end of the window and so no peak.
        """
        inside = np.flatnonzero(times_within("(tmin, tmax)", (tmin, tmax), self.times))
        lowest = inside[self.mean[..., inside].argmin(axis=2)]
        amplitude, sem = (
            np.take_along_axis(values, lowest[..., None], 2)[..., 0]
            for values in (self.mean, self.sem)
        )
        known = ~np.isnan(amplitude)
        values = {
            "amplitude": amplitude,
            "sem": sem,
            "latency": np.where(known, self.times[lowest], np.nan),
            "nave": self.nave,
            "at_edge": known & np.isin(lowest, inside[[0, -1]]),
        }
        return long_table({"condition": self.conditions, "ch_name": self.ch_names}, values)

    def to_data_frame(self) -> pd.DataFrame:
        """Return the potentials as a table.

        Returns
        -------
        DataFrame
            One row per ``condition``, ``ch_name`` and ``time``, with ``mean`` and ``sem``.
        """
        axes = {"condition": self.conditions, "ch_name": self.ch_names, "time": self.times}
        return long_table(axes, {"mean": self.mean, "sem": self.sem})

    def to_evoked(self, condition: str) -> mne.Evoked:
        """Return one condition's mean as MNE's own kind of object.

        Parameters
        ----------
        condition : str
            Its name.

        Returns
        -------
        Evoked
            A copy.
        """
        check_option("condition", condition, self.conditions)
        index = self.conditions.index(condition)
        info = make_info(self._channels, round(1 / float(np.diff(self.times).mean()), 6))
        nave = max(int(self.nave[index].max()), 1)
        return mne.EvokedArray(self.mean[index].copy(), info, self.times[0], condition, nave)

    def plot(self, picks: Picks = None, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw one channel, or a few, in close-up: each condition's mean and standard error.

        Parameters
        ----------
        picks : str | list | None
            The channels; by default the first three, or as many as there are ``axes``.
        axes : Axes | list of Axes | None
            One for each channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_potentials

        return plot_potentials(self, picks, False, axes, show)

    def plot_layout(
        self, picks: Picks = None, *, axes: Axes | None = None, show: bool = True
    ) -> Figure:
        """Draw each channel at its place on the head, or with no positions in a grid.

        Parameters
        ----------
        picks : str | list | None
            The channels, which share one scale and so one unit. By default all.
        axes : Axes | None
            The area to fill.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots import plot_potentials

        return plot_potentials(self, picks, True, axes, show)


def mrcp(
    raw: mne.io.BaseRaw,
    events: Array | mne.BaseEpochs,
    event_id: Mapping[str, int] | None = None,
    tmin: float = -4.0,
    tmax: float = 3.0,
    *,
    l_freq: float | None = 0.3,
    h_freq: float | None = 3.0,
    baseline: tuple[float | None, float | None] | None = None,
    picks: Picks = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> MRCP:
    """Average the slow potential around each kind of event.

    The continuous data is filtered, since an epoch is shorter than the filter. No filter reaches
    across a bad stretch, and an epoch that touches one is left out on that channel.

    Parameters
    ----------
    raw : Raw
        The recording. It needn't be preloaded, and it isn't changed.
    events : ndarray, shape (n_events, 3) | Epochs
        MNE's events; or epochs of this recording, so that those you rejected stay out. The
        projectors that were applied to the epochs are then applied to the recording too.
    event_id : dict | None
        The conditions' names and codes. By default those of the epochs, or each code by its number.
    tmin, tmax : float
        The time around each event, in seconds.
    l_freq, h_freq : float | None
        The edges of MNE's zero-phase FIR filter, in Hz. The high-pass takes about a fifth off a
        peak that is 0.7 s wide. To keep that, lower it and give a ``baseline``.
    baseline : tuple of float | None
        An interval whose mean is subtracted from each epoch.
    picks : str | list | slice | None
        As in :func:`mne_bursts.detect`.
    n_jobs : int | None
        The number of threads.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    MRCP
        The mean and its standard error, for each condition.

    Notes
    -----
    A movement-related cortical potential (MRCP) is a slow negative wave over the motor cortex. Its
    part before the movement is also called the readiness potential or Bereitschaftspotential
    (Shibasaki and Hallett 2006) :footcite:`ShibasakiHallett2006`. It is too small to see in one
    trial, so the trials are averaged. The default band and times are those of Schmid
    (2019) :footcite:`Schmid2019`.

    The filter has zero phase, so it spreads a wave to earlier times as well as to later ones. Don't
    read the start of the potential from the filtered mean. Eye movements give slow waves too, so
    reject those epochs first.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A slow negative wave is planted 0.5 s after each event, and the mean is lowest there:

    >>> import numpy as np
    >>> from mne_bursts.motor import mrcp
    >>> from mne_bursts.simulation import simulate_raw
    >>> raw, _ = simulate_raw(300, 100, ["Cz"], random_state=0)
    >>> raw[:, :] = raw.get_data() - 4e-5 * np.exp(-(((raw.times % 10 - 5.5) / 0.3) ** 2))
    >>> events = np.array([[sample, 0, 1] for sample in range(500, 30000, 1000)])
    >>> potential = mrcp(raw, events, {"foot": 1}, verbose=False)
    >>> print(potential.times[potential.mean.argmin()].round(1))
    0.5
    """
    check_type("raw", raw, mne.io.BaseRaw, "the continuous recording, as a Raw")
    check_n_jobs(n_jobs)
    sfreq, ch_names = raw.info["sfreq"], pick_channels(raw.info, picks)
    if isinstance(events, mne.BaseEpochs):
        raw = _like_epochs(raw, events)
    recording = Recording(raw, ch_names, True)
    _check_filter(l_freq, h_freq, recording)
    longest = raw.n_times / sfreq
    for name, time in (("tmin", tmin), ("tmax", tmax)):
        check_number(name, time, -longest, longest)
    first, last = (round(t * sfreq) for t in check_interval("(tmin, tmax)", (tmin, tmax), 0, 0))
    times = np.arange(first, max(last, first + 1) + 1) / sfreq
    reference = None if baseline is None else times_within("baseline", baseline, times)
    samples, conditions = _conditions(events, event_id, raw)
    windows = samples[:, None] + np.array([first, first + len(times)])
    fits = (windows[:, 0] >= 0) & (windows[:, 1] <= raw.n_times)
    if not fits.any():
        raise ValueError(
            f"No event has {tmin:g} to {tmax:g} s around it within raw. Give this recording's "
            "events, or a shorter time."
        )
    if not fits.all():
        warn(f"{np.sum(~fits)} events are too near the ends of raw, or outside it, and left out.")

    def analyse(ch_name: str) -> tuple[list[tuple[Array, Array, int]], int, Array]:
        signal = recording.stretches(ch_name, read(ch_name))[0]
        whole = intervals.within(signal.bounds, windows)
        trials = _filtered_trials(signal, windows[whole], len(times), l_freq, h_freq)
        if reference is not None:
            trials -= trials[:, reference].mean(axis=1, keepdims=True)
        used = signal.bounds[np.unique(intervals.locate(signal.bounds, windows[whole, 0]))]
        means = [mean_and_error(trials[own[whole]]) for own in conditions.values()]
        return means, whole.sum(), used

    with log_level(verbose), recording.open() as read:
        outcomes = map_threads(analyse, ch_names, n_jobs, "Filtering")
    results, counts, used = zip(*outcomes, strict=True)
    warn_of_short_stretches(np.concatenate(used), sfreq, l_freq, h_freq)
    report_losses(ch_names, np.array(counts), fits.sum(), 1)
    channels = [Channel.of(raw.info, name) for name in ch_names]
    baseline_list = None if baseline is None else list(baseline)
    params = {"l_freq": l_freq, "h_freq": h_freq, "baseline": baseline_list, "over": "epochs"}
    found = MRCP._of(results, list(conditions), times, params, channels)
    for name, nave in zip(found.conditions, found.nave, strict=True):
        if nave.max() < 2:
            warn(f"The condition {name!r} has {nave.max()} usable epoch(s), and no standard error.")
    return found


def _like_epochs(raw: mne.io.BaseRaw, epochs: mne.BaseEpochs) -> mne.io.BaseRaw:
    if epochs.info["custom_ref_applied"] and not raw.info["custom_ref_applied"]:
        warn(
            "The epochs were re-referenced, but raw wasn't, and the potentials come from raw. "
            "Call set_eeg_reference() on raw too."
        )
    with relaying_warnings():
        return projected_like(raw, epochs)


def _check_filter(l_freq: float | None, h_freq: float | None, recording: Recording) -> None:
    nyquist = recording.timeline.sfreq / 2
    low = 0.0 if l_freq is None else check_number("l_freq", l_freq, 0.001, nyquist, strict=True)
    high = nyquist if h_freq is None else check_number("h_freq", h_freq, low, nyquist, strict=True)
    highpass = recording.passband.low
    if highpass >= high:
        raise ValueError(f"raw is high-passed at {highpass:g} Hz. Give it with its slow waves.")
    if highpass > max(low, 0.1) * (1 + 1e-6):
        warn(f"raw is high-passed at {highpass:g} Hz, above l_freq, which shrinks slow potentials.")


def _conditions(events: Any, event_id: Any, raw: mne.io.BaseRaw) -> tuple[Array, dict[str, Array]]:
    """Return the samples of the events in ``event_id``, and each condition's mask over them."""
    if isinstance(events, mne.BaseEpochs):
        kept = events if events.preload else without_rejected(events, [])
        if not len(kept.events):
            raise ValueError("events holds no epochs. Its drop_log says why they were dropped.")
        timeline = Timeline.of(kept)
        check_events(timeline)
        if len({timeline.meas_date, raw.info["meas_date"]} - {None}) > 1:
            raise ValueError("events has another measurement date than raw. Give its own epochs.")
        samples = np.rint((timeline.epoch_starts - timeline.tmin) * raw.info["sfreq"]).astype(int)
        codes, event_id = kept.events[:, 2], kept.event_id if event_id is None else event_id
    else:
        table = np.asarray(events, object)
        if table.ndim != 2 or table.shape[1] != 3 or np.asarray(events).dtype.kind not in "iu":
            raise TypeError(
                "events must be MNE's array of integers, shape (n_events, 3), or Epochs."
            )
        samples, _, codes = table.astype(int).T
    if not len(codes):
        raise ValueError("events is empty. Give at least one.")
    if event_id is None:
        event_id = {str(code): code for code in np.unique(codes)}
    check_type("event_id", event_id, Mapping, "a dict of names to codes, such as {'hand': 1}")
    wanted = np.isin(codes, list(event_id.values()))
    if not wanted.any():
        raise ValueError(f"event_id={event_id!r} matches no event. Give codes that events has.")
    masks = {str(name): codes[wanted] == code for name, code in event_id.items()}
    return samples[wanted] - raw.first_samp, masks


def _filtered_trials(
    signal: Stretches, windows: Array, size: int, l_freq: float | None, h_freq: float | None
) -> Array:
    """Filter each usable stretch that holds a window, and cut the windows out."""
    trials, stretch = np.empty((len(windows), size)), intervals.locate(signal.bounds, windows[:, 0])
    taps = mne_filter(signal.sfreq, l_freq, h_freq)
    for index in np.unique(stretch):
        (begin, end), inside = signal.bounds[index], stretch == index
        data = signal.data[begin:end]
        # The high-pass attenuates too little to remove an amplifier's offset, so subtract it first.
        data = data if l_freq is None else data - data.mean()
        data = np.pad(data, len(taps) // 2, "reflect", reflect_type="odd")
        filtered = oaconvolve(data, taps, "valid")
        trials[inside] = take_windows(filtered, windows[inside, 0] - begin, size)
    return trials
