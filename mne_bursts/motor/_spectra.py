"""The spectra of a few intervals of the epochs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat

import mne
import numpy as np
import pandas as pd
from scipy.signal import periodogram

from .._checks import Interval, check_interval, check_number, check_type
from .._log import Verbose, log_level, progress
from .._types import Array, AxesLike, Figure
from ..recording import Picks, Recording, pick_channels
from ..recording.channels import Channel, OfChannels
from ..results.table import long_table
from .trials import report_losses, times_within, whole_trials

_SHORTEST = 8  # samples


@dataclass(frozen=True, eq=False, repr=False)
class IntervalSpectra(OfChannels):
    """The result of :func:`interval_spectra`.

    Attributes
    ----------
    data : ndarray, shape (n_intervals, n_channels, n_freqs)
        The power density, in the channel's SI unit squared per Hz.
    freqs : ndarray
        In Hz.
    intervals : dict
        Each interval's label, and its start and end.
    nave : ndarray of int, shape (n_channels,)
        The number of epochs.
    """

    data: Array
    freqs: Array
    intervals: dict[str, tuple[float, float]]
    nave: Array
    _channels: list[Channel]

    def __repr__(self) -> str:
        return f"<IntervalSpectra | {len(self._channels)} channel(s), {list(self.intervals)}>"

    def to_data_frame(self) -> pd.DataFrame:
        """Return the spectra as a table.

        Returns
        -------
        DataFrame
            One row per ``interval``, ``ch_name`` and ``frequency``, with the ``density``.
        """
        axes = {"interval": list(self.intervals), "ch_name": self.ch_names, "frequency": self.freqs}
        return long_table(axes, {"density": self.data})

    def plot(self, picks: Picks = None, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw the intervals' spectra, with a panel for each channel.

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
        from .plots import plot_spectra

        return plot_spectra(self, picks, axes, show)


def interval_spectra(
    epochs: mne.BaseEpochs,
    intervals: Mapping[str, Interval] | Sequence[Interval],
    *,
    fmin: float = 1.0,
    fmax: float = 45.0,
    window: float = 1.0,
    picks: Picks = None,
    verbose: Verbose = None,
) -> IntervalSpectra:
    """Average the spectrum of each of a few intervals over the epochs.

    Hann windows overlap by half or more. An interval shorter than ``window`` is one window, padded
    with zeros; its peaks are broader and lower, so compare intervals of one length. The evoked
    response stays in.

    Parameters
    ----------
    epochs : Epochs
        The trials, which are pooled.
    intervals : dict | list
        Start and end in seconds, with or without labels:
        ``{"reference": (-3.5, -2.6), "early": (0.3, 1.2), "late": (1.2, 2.1)}``.
    fmin, fmax : float
        The frequencies to keep, in Hz, as far as the data has them.
    window : float
        The length of a window in seconds; the frequencies are its inverse apart.
    picks : str | list | slice | None
        As in :func:`mne_bursts.detect`.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    IntervalSpectra
        The spectra.

    Notes
    -----
    Each spectrum is a mean over windows and epochs, as in the method of Welch
    (1967) :footcite:`Welch1967`. Schmid (2019) :footcite:`Schmid2019` set the spectrum of a
    reference interval beside those during a movement. That shows the power itself, while an ERD/S
    map shows only its change in percent. So you can see whether there is a rhythm at the
    frequencies that change.

    No test is made. For one, use :func:`erds`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A rhythm of 20 Hz changes to one of 10 Hz at time 0:

    >>> import mne
    >>> import numpy as np
    >>> from mne_bursts.motor import interval_spectra
    >>> times = np.arange(-200, 200) / 100
    >>> wave = 1e-5 * np.sin(2 * np.pi * np.where(times < 0, 20, 10) * times)
    >>> epochs = mne.EpochsArray([[wave]], mne.create_info(1, 100, "eeg"), tmin=-2, verbose=False)
    >>> spectra = interval_spectra(epochs, {"before": (-1.5, -0.5), "after": (0.5, 1.5)})
    >>> spectra.freqs[spectra.data[:, 0].argmax(axis=1)].tolist()
    [20.0, 10.0]
    """
    check_type("epochs", epochs, mne.BaseEpochs, "Epochs")
    check_type("intervals", intervals, (Mapping, list, tuple), "a dict or list of (start, end)")
    sfreq, times = epochs.info["sfreq"], epochs.times
    size = round(check_number("window", window, _SHORTEST / sfreq, 1000) * sfreq)
    freqs = np.fft.rfftfreq(size, 1 / sfreq)
    keep = (freqs >= check_number("fmin", fmin, 0)) & (freqs <= check_number("fmax", fmax, fmin))
    if not intervals or not keep.any():
        raise ValueError("intervals, or fmin to fmax, is empty. Give at least one of each.")
    pairs = intervals.items() if isinstance(intervals, Mapping) else zip(repeat(None), intervals)
    named, windows = {}, {}
    for label, interval in pairs:
        start, end = check_interval("intervals", interval, times[0], times[-1])
        name = f"{start:g} to {end:g} s" if label is None else str(label)
        first = int(times_within("intervals", interval, times).argmax())
        length = min(round((end - start) * sfreq), len(times) - first)
        if length < _SHORTEST:
            raise ValueError(
                f"The interval {name!r} has {length} samples. Give {_SHORTEST} or more."
            )
        room = max(length - size, 0)
        n_windows = 1 - (-2 * room // size)  # the fewest that overlap by at least half
        starts = np.rint(np.linspace(first, first + room, n_windows)).astype(int)
        named[name], windows[name] = (start, end), starts[:, None] + np.arange(length - room)

    ch_names = pick_channels(epochs.info, picks)
    recording = Recording(epochs, ch_names, True)
    data = np.full((len(named), len(ch_names), keep.sum()), np.nan)
    nave = np.zeros(len(ch_names), int)
    with log_level(verbose), recording.open() as read:
        for index, ch_name in enumerate(progress(ch_names, len(ch_names), "Spectra")):
            trials, _ = whole_trials(recording, ch_name, read(ch_name))
            nave[index] = len(trials)
            for row, samples in enumerate(windows.values() if len(trials) else []):
                density = periodogram(trials[:, samples], sfreq, "hann", size)[1]
                data[row, index] = density.mean(axis=(0, 1))[keep]
    report_losses(ch_names, nave, recording.timeline.n_epochs, 1)
    channels = [Channel.of(epochs.info, name) for name in ch_names]
    return IntervalSpectra(data, freqs[keep], named, nave, channels)
