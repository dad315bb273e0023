"""The power of each epoch in some bands."""

from collections.abc import Iterable, Sequence
from typing import Any

import mne
import numpy as np

from .._checks import check_option
from .._types import Array
from ..dsp.band import Band
from ..dsp.band_power import check_bins, power_in_bands
from ..recording import Picks, Recording
from ..recording.bands import FIVE_BANDS, BandLike, check_band, fixed_band, fixed_bands
from ..recording.regions import Regions
from ._base import EpochFeatures, FillValue, with_usable


class BandPower(EpochFeatures):
    """The power in some bands, from one Hann-windowed periodogram of each epoch less its mean.

    A band includes its lower edge but not its upper one, so that neighbours add up.

    Parameters
    ----------
    band : tuple of float | str | dict | None
        As in :func:`mne_bursts.detect`, but not ``"peak"``. By default 2-4, 4-8, 8-13, 13-30 and
        30-45 Hz.
    scale : "log" | "absolute" | "relative"
        The power's logarithm to base 10; the power itself in SI units, in which a sinusoid has
        half its squared amplitude; or its share of that in ``total``.
    total : tuple of float
        The band that relative power refers to.
    picks : str | list | slice | None
        As in :func:`mne_bursts.detect`.
    regions : "five" | dict | None
        Average each feature over the good channels of each region: those of
        :data:`FIVE_REGIONS` (32 standard channels, as frontal, central, parietal, temporal and
        occipital), or a dict of names to channels. By default no average is taken.
    info : Info | None
        The channels and the sampling rate, if the data comes as an array.
    fill_value : "median" | float | None
        What stands for a value that doesn't exist, as on a channel that is bad in one subject: the
        feature's median in the training data (0 if it has none), a number, or with None NaN.
    n_jobs : int | None
        The number of threads. The result doesn't depend on it.

    Attributes
    ----------
    bands_ : dict
        The edges of each band.
    regions_ : dict
        The channels behind each channel or region of the output.

    Notes
    -----
    A periodogram gives an epoch's power at each frequency, and this is summed over each band. The
    default bands, and the five regions, are those of a study of resting EEG in Parkinson's disease
    (chih3997/BCI-final) :footcite:`BCIFinal`.

    A band's power holds both its rhythm and the aperiodic background under it (Donoghue et al.
    2020) :footcite:`DonoghueEtAl2020`. So a difference between two groups need not be one of the
    rhythm. On the scalp, much of the power above 20 Hz can come from muscle (Whitham et al.
    2007) :footcite:`WhithamEtAl2007`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A sinusoid of amplitude 2 has a power of half its squared amplitude:

    >>> import mne
    >>> import numpy as np
    >>> from mne_bursts.decoding import BandPower
    >>> sine = 2 * np.sin(2 * np.pi * 20 * np.arange(500) / 250)
    >>> power = BandPower("beta", "absolute", info=mne.create_info(["C3"], 250.0, "eeg"))
    >>> power.set_output(transform="pandas").fit_transform(sine[None, None])
       beta_C3
    0      2.0
    """

    def __init__(
        self,
        band: BandLike | None = None,
        scale: str = "log",
        *,
        total: Sequence[float] = (2.0, 45.0),
        picks: Picks = None,
        regions: Regions = None,
        info: mne.Info | None = None,
        fill_value: FillValue = "median",
        n_jobs: int | None = None,
    ) -> None:
        self.band = band
        self.scale = scale
        self.total = total
        self._store(picks, regions, info, fill_value, n_jobs)

    def _learn(self, epochs: mne.BaseEpochs, y: Any) -> list[str]:
        check_option("scale", self.scale, ["log", "absolute", "relative"])
        self.bands_ = fixed_bands(FIVE_BANDS if self.band is None else self.band)
        return list(self.bands_)

    def _measure(self, epochs: mne.BaseEpochs) -> tuple[Array, Array]:
        bands = list(self.bands_.values())
        if self.scale == "relative":
            bands.append(fixed_band(self.total))
        check_resolved(bands, epochs, len(epochs.times), "The epochs")

        def measure(trials: Array) -> Array:
            power = power_in_bands(trials, epochs.info["sfreq"], bands)
            if self.scale == "relative":
                return power[:, :-1] / power[:, -1:]
            return np.log10(power) if self.scale == "log" else power

        return with_usable(self._per_channel(epochs, measure, len(self.bands_)))


def check_resolved(bands: Iterable[Band], epochs: mne.BaseEpochs, size: int, what: str) -> None:
    """Raise unless the data holds each band, and ``size`` samples give it a frequency bin."""
    recording, sfreq = Recording(epochs, epochs.ch_names, False, "X"), epochs.info["sfreq"]
    for band in bands:
        check_band(band, recording)
        check_bins(band, size, sfreq, what)
