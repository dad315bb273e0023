"""What changes in a single trial after its cue."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._checks import Interval, check_interval, check_option, check_type
from .._types import Array
from ..dsp.band import Band
from ..dsp.band_power import power_in_bands
from ..motor.trials import times_within
from ..recording import Picks
from ..recording.bands import BandLike, fixed_bands
from ..recording.regions import Regions
from ._band_power import check_resolved
from ._base import EpochFeatures, FillValue, with_usable

_MU_AND_BETA = {"mu": "alpha", "beta": "beta"}
_WINDOW = 1.0  # seconds


class ERDSFeatures(EpochFeatures):
    """Each trial's change of band power, and its slow potential, from a reference interval.

    Power is the mean over Hann windows of 1 s that overlap by three quarters. The slow potential is
    the signal's mean in an interval less that in the trial's reference interval, in SI units:
    high-pass at 0.3 Hz or less to keep it.

    Parameters
    ----------
    baseline : tuple of float | None
        The reference interval in seconds. None is the epoch's first or last time.
    intervals : list of tuple | None
        The intervals to describe. By default all after the reference interval and time 0.
    band : tuple of float | str | dict | None
        As in :class:`BandPower`. By default mu (8-13 Hz) and beta (13-30 Hz).
    scale : "log" | "percent"
        The logarithm of P / R to base 10, which suits linear models; or ``100 * (P / R - 1)``.
    relative_to : "training" | "trial"
        Whose reference interval gives R: the mean of all training trials, as in an ERD/S map; or
        the trial's own, which is noisier but evens out differences between subjects.
    slow_potential : bool
        Whether to give the slow potential.
    tmin : float
        The time of an array's first sample. Epochs know their own.
    picks, regions, info, fill_value, n_jobs
        As in :class:`BandPower`.

    Attributes
    ----------
    baseline_, intervals_ : tuple, list of tuple
        The intervals in seconds.
    reference_power_ : ndarray, shape (n_bands, n_channels)
        R of the training trials.

    Notes
    -----
    A fall of a band's power around an event is called event-related desynchronisation (ERD), and a
    rise is called synchronisation (ERS). With P as the power in an interval and R as that in the
    reference interval, ``scale="percent"`` gives the measure of Pfurtscheller and Lopes da Silva
    (1999) :footcite:`PfurtschellerLopesdaSilva1999`.

    That measure is usually taken from a mean over trials. Here each trial has its own value,
    because a classifier needs one, and so the values are noisy. Unlike in
    :func:`mne_bursts.motor.erds`, the evoked mean isn't subtracted.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    The amplitude is halved at time 0, so the power falls by 75 %:

    >>> import mne
    >>> import numpy as np
    >>> from mne_bursts.decoding import ERDSFeatures
    >>> times = np.arange(-250, 250) / 250
    >>> halved = np.sin(2 * np.pi * 20 * times) * np.where(times < 0, 1, 0.5)
    >>> info = mne.create_info(["C3"], 250.0, "eeg")
    >>> change = ERDSFeatures(band="beta", scale="percent", tmin=-1, info=info)
    >>> change.fit_transform(halved[None, None])[0, 0].round().item()
    -75.0
    """

    def __init__(
        self,
        baseline: Interval = (None, 0.0),
        intervals: Sequence[Interval] | None = None,
        band: BandLike | None = None,
        scale: str = "log",
        *,
        relative_to: str = "training",
        slow_potential: bool = True,
        tmin: float = 0.0,
        picks: Picks = None,
        regions: Regions = None,
        info: mne.Info | None = None,
        fill_value: FillValue = "median",
        n_jobs: int | None = None,
    ) -> None:
        self.baseline = baseline
        self.intervals = intervals
        self.band = band
        self.scale = scale
        self.relative_to = relative_to
        self.slow_potential = slow_potential
        self.tmin = tmin
        self._store(picks, regions, info, fill_value, n_jobs)

    def _learn(self, epochs: mne.BaseEpochs, y: Any) -> list[str]:
        check_option("scale", self.scale, ["log", "percent"])
        check_option("relative_to", self.relative_to, ["training", "trial"])
        check_type("slow_potential", self.slow_potential, (bool, np.bool_), "True or False")
        self.bands_ = fixed_bands(_MU_AND_BETA if self.band is None else self.band)
        first, last = epochs.times[[0, -1]]
        if first >= 0 and self.baseline in ((None, 0), [None, 0]):
            raise ValueError(
                f"baseline={self.baseline} is empty, as the epochs begin at {first:g} s. Cut them "
                "from before the cue, give an array's tmin, or give another baseline."
            )
        self.baseline_ = check_interval("baseline", self.baseline, first, last)
        given: Any = self.intervals
        if given is None:
            given = [(max(self.baseline_[1], 0), None)]
        if np.ndim(np.array(given, object)) != 2:
            raise TypeError(f"intervals={given!r} is no list of intervals. Give [(start, end)].")
        self.intervals_ = [check_interval("intervals", each, first, last) for each in given]
        reference = self._powers(epochs)[:, 0]
        counts = np.sum(~np.isnan(reference), axis=0)
        self.reference_power_ = np.nansum(reference, axis=0) / np.where(counts, counts, np.nan)
        measures = [f"{label}_erds" for label in self.bands_]
        if self.slow_potential:
            measures.append("potential")
        if len(self.intervals_) == 1:
            return measures
        return [f"{name}_{a:g}-{b:g}s" for a, b in self.intervals_ for name in measures]

    def _measure(self, epochs: mne.BaseEpochs) -> tuple[Array, Array]:
        powers, windows = self._powers(epochs), self._windows(epochs)
        reference = powers[:, :1] if self.relative_to == "trial" else self.reference_power_
        ratio = powers[:, 1:] / reference
        values = np.log10(ratio) if self.scale == "log" else 100 * (ratio - 1)
        if self.slow_potential:
            weights = np.transpose([window / window.sum() for window in windows])
            means = self._per_channel(epochs, lambda trials: trials @ weights, len(windows))
            values = np.concatenate([values, (means[:, 1:] - means[:, :1])[:, :, None]], axis=2)
        return with_usable(values.reshape(len(epochs), -1, len(epochs.ch_names)))

    def _windows(self, epochs: mne.BaseEpochs) -> list[Array]:
        """Mark the samples of the reference interval, and of each other one."""
        named = [("baseline", self.baseline_), *(("intervals", each) for each in self.intervals_)]
        windows = [times_within(name, interval, epochs.times) for name, interval in named]
        for (name, interval), window in zip(named, windows, strict=True):
            size = min(window.sum(), round(_WINDOW * epochs.info["sfreq"]))
            check_resolved(self.bands_.values(), epochs, size, f"{name}={interval}")
        return windows

    def _powers(self, epochs: mne.BaseEpochs) -> Array:
        """Return (epochs, intervals, bands, channels), the reference interval first."""
        bands, windows = list(self.bands_.values()), self._windows(epochs)
        sfreq = epochs.info["sfreq"]

        def measure(trials: Array) -> Array:
            return np.hstack([_welch_power(trials[:, window], sfreq, bands) for window in windows])

        powers = self._per_channel(epochs, measure, len(windows) * len(bands))
        powers = powers.reshape(len(epochs), len(windows), len(bands), -1)
        return np.where(powers > 0, powers, np.nan)


def _welch_power(segments: Array, sfreq: float, bands: Sequence[Band]) -> Array:
    """Average over windows that overlap by three quarters, so that all time counts alike."""
    size = min(round(_WINDOW * sfreq), segments.shape[1])
    room = segments.shape[1] - size
    starts = np.linspace(0, room, round(4 * room / size) + 1).round().astype(int)
    return np.mean([power_in_bands(segments[:, s : s + size], sfreq, bands) for s in starts], 0)
