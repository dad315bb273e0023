"""How evenly an epoch's energy is spread over time and scale."""

from typing import Any

import mne
import numpy as np
import pywt
from scipy.special import entr

from .._checks import check_count, check_number, check_option
from .._types import Array
from ..recording import Picks
from ..recording.regions import Regions
from ._base import EpochFeatures, FillValue, with_usable

_BATCH = 2**16  # samples transformed at once


class WaveletEntropy(EpochFeatures):
    """The Rényi entropy of the undecimated wavelet transform, from 0 to 1.

    With p each squared coefficient's share of all, it is ``ln(sum(p ** order)) / (1 - order)``
    over the logarithm of their number. The approximation counts, so high-pass the data: an offset
    would dominate. An epoch is padded by reflection, and its coefficients are cut back.

    Parameters
    ----------
    wavelet : str
        One of PyWavelets' orthogonal wavelets.
    level : int | None
        The depth. By default the one that reaches about 1 Hz, if the epoch allows it.
    order : float
        Rényi's alpha; 1 gives Shannon's entropy.
    picks, regions, info, fill_value, n_jobs
        As in :class:`BandPower`.

    Attributes
    ----------
    level_ : int
        The depth.

    Notes
    -----
    The entropy is high if the signal's energy is spread evenly over times and frequencies, as in
    noise. It is low if a few moments or frequencies hold most of it. The feature follows a study of
    resting EEG in Parkinson's disease (chih3997/BCI-final) :footcite:`BCIFinal`. It uses the
    entropy of Rényi (1961) :footcite:`Renyi1961`, and the transform of PyWavelets (Lee et al.
    2019) :footcite:`LeeEtAl2019`.

    This is not the wavelet entropy of Rosso et al. (2001) :footcite:`RossoEtAl2001`, which takes
    one share for each level of the transform. Here each coefficient has its own. The value depends
    on the epoch's length, so all epochs must be equally long.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Noise has a high entropy, and one large spike in it lowers that:

    >>> import mne
    >>> import numpy as np
    >>> from mne_bursts.decoding import WaveletEntropy
    >>> data = np.random.default_rng(0).normal(size=(2, 1, 500))
    >>> data[1, 0, 250] = 100
    >>> entropy = WaveletEntropy(info=mne.create_info(1, 250.0, "eeg"))
    >>> entropy.fit_transform(data).round(1).tolist()
    [[0.7], [0.2]]
    """

    def __init__(
        self,
        wavelet: str = "sym4",
        level: int | None = None,
        order: float = 2.0,
        *,
        picks: Picks = None,
        regions: Regions = None,
        info: mne.Info | None = None,
        fill_value: FillValue = "median",
        n_jobs: int | None = None,
    ) -> None:
        self.wavelet = wavelet
        self.level = level
        self.order = order
        self._store(picks, regions, info, fill_value, n_jobs)

    def _check(self, n_times: int) -> int:
        """Check the parameters, also for a cohort's settings, and return the deepest level."""
        known = [name for name in pywt.wavelist(kind="discrete") if pywt.Wavelet(name).orthogonal]
        check_option("wavelet", self.wavelet, known)
        check_number("order", self.order, 0, 20, strict=True)
        deepest = int(np.log2(n_times))
        if self.level is not None:
            check_count("level", self.level, 1, deepest)
        return deepest

    def _learn(self, epochs: mne.BaseEpochs, y: Any) -> list[str]:
        self.n_times_ = len(epochs.times)
        deepest = self._check(self.n_times_)
        self.level_ = self.level or int(
            np.clip(round(np.log2(epochs.info["sfreq"] / 2)), 1, deepest)
        )
        return ["entropy"]

    def _measure(self, epochs: mne.BaseEpochs) -> tuple[Array, Array]:
        if len(epochs.times) != self.n_times_:
            raise ValueError(
                f"X has epochs of {len(epochs.times)} samples, but the data given to fit of "
                f"{self.n_times_}. The entropy depends on the length: cut all alike."
            )

        def measure(trials: Array) -> Array:
            parts = np.array_split(trials, min(trials.size // _BATCH + 1, len(trials)))
            return np.concatenate([self._entropy(part) for part in parts])[:, None]

        return with_usable(self._per_channel(epochs, measure, 1))

    def _entropy(self, trials: Array) -> Array:
        size = trials.shape[1]
        padded = np.pad(trials, [(0, 0), (0, -size % 2**self.level_)], "reflect")
        scales = pywt.swt(padded, self.wavelet, self.level_, trim_approx=True, norm=True)
        shares = np.concatenate([each[:, :size] for each in scales], axis=1) ** 2
        shares /= shares.sum(axis=1, keepdims=True)
        if self.order == 1:
            return entr(shares).sum(axis=1) / np.log(shares.shape[1])
        return (
            np.log(np.sum(shares**self.order, axis=1)) / (1 - self.order) / np.log(shares.shape[1])
        )
