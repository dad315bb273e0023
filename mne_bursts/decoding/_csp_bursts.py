"""The power and the bursts of spatial components that tell the classes apart."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import mne
import numpy as np
from scipy.signal import butter, sosfiltfilt
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._checks import check_count, listing
from .._log import record_warnings
from .._types import Array, AxesLike, Figure
from ..detectors import Calibrated, Detector
from ..detectors.methods import BAND_PASSED, make_detector
from ..detectors.trained import TrainedDetector
from ..dsp.band import Band
from ..recording import Picks, Recording, keep_passbands, narrowest, passbands
from ..recording.bands import BandLike, check_band, fixed_bands
from ..recording.channels import Channel
from ..recording.sources import info_without_unit
from ..results import contents_of
from ._base import DetectorFeatures, with_usable
from ._csp import learn_csp

_MU_AND_BETA = {"mu": (8.0, 14.0), "beta": (14.0, 30.0)}
# At the usual 2 a minute, about half of all trials have no burst, and so are all alike.
_FOR_TRIALS = Calibrated(false_alarms=30.0)
_PADDED_CYCLES = 2  # in which the filter settles before the trial begins


class CSPBurstFeatures(DetectorFeatures):
    """The power and the time in bursts of common spatial patterns (CSP), for single trials.

    For each band, ``fit`` learns the spatial filters whose power differs most between the classes,
    and then the detector's thresholds on their sources. Both stay fixed in ``transform``.

    Parameters
    ----------
    band : tuple of float | str | dict | None
        As in :func:`mne_bursts.detect`, but not ``"peak"``. By default ``mu`` (8-14 Hz) and
        ``beta`` (14-30 Hz). Don't band-pass the trials: the detector needs 4-40 Hz for these.
    n_components : int
        The number of spatial filters for each band.
    method : str | Detector | None
        The detector. By default it is ``Calibrated(false_alarms=30)``, so that most trials have
        some bursts. A search can vary its parameters, as in ``method__false_alarms``.
    picks, info, fill_value, n_jobs
        As in :class:`BandPower`. Every component mixes all channels, so a trial in which one is
        marked bad or not finite gets ``fill_value`` throughout. You get an error if ``X`` has no
        other trials, so a live decoder must expect one.

    Attributes
    ----------
    ch_names_ : list of str
        The channels that are used.
    component_names_ : list of str
        The components of the first band, then those of the next, as in ``mu_CSP1``.
    filters_ : ndarray, shape (n_bands * n_components, n_channels)
        Each component's source is its row times the data.
    patterns_ : ndarray, shape (n_bands * n_components, n_channels)
        How each source appears on the sensors. These can be interpreted, and the filters can't.

    Notes
    -----
    The filters (Blankertz et al. 2008) :footcite:`BlankertzEtAl2008` are learned from the
    band-passed trials, within their rank. Each class's covariance is shrunk by as much as its
    trials differ. More than two classes take turns, each against the rest. The filters are then
    applied to the broadband trials. Each component gives two features: the logarithm to
    base 10 of its ``power`` in the band, and its ``occupancy``, the share of the trial in bursts.

    The features of the training trials are fitted to their labels, and differ between the classes
    even in pure noise. So keep this step inside the cross-validation, and run no test on them.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne
    >>> from mne_bursts.decoding import CSPBurstFeatures
    >>> from mne_bursts.simulation import simulate_raw
    >>> rates = [1, 0, 0], [0, 0, 1]
    >>> raws = [simulate_raw(60, rate=rate, random_state=k)[0] for k, rate in enumerate(rates)]
    >>> trials = [mne.make_fixed_length_epochs(raw, 3, verbose=False) for raw in raws]
    >>> features = CSPBurstFeatures("beta", 2).fit(trials, [0] * 20 + [1] * 20)
    >>> features.get_feature_names_out().tolist()
    ['beta_power_CSP1', 'beta_power_CSP2', 'beta_occupancy_CSP1', 'beta_occupancy_CSP2']
    >>> sorted(features.ch_names_[row] for row in abs(features.patterns_).argmax(axis=1))
    ['C3', 'C4']
    """

    def __init__(
        self,
        band: BandLike | None = None,
        n_components: int = 4,
        *,
        method: str | Detector | None = None,
        picks: Picks = None,
        info: mne.Info | None = None,
        fill_value: str | float | None = "median",
        n_jobs: int | None = None,
    ) -> None:
        self.band = band
        self.n_components = n_components
        self.method = method
        self.picks = picks
        self.info = info
        self.fill_value = fill_value
        self.n_jobs = n_jobs

    regions = None  # components take their place

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _detector(self, params: dict[str, Any]) -> Detector:
        return make_detector(_FOR_TRIALS if self.method is None else self.method, params)

    def _learn(self, epochs: mne.BaseEpochs, y: Any) -> list[str]:
        self.bands_ = fixed_bands(_MU_AND_BETA if self.band is None else self.band)
        check_count("n_components", self.n_components, 1, 10_000)
        detector, recording = self._detector({}), Recording(epochs, epochs.ch_names, False, "X")
        sfreq = recording.timeline.sfreq
        for band in self.bands_.values():
            check_band(band, recording)
            detector.check(band, sfreq, recording.passband)
        data = epochs.get_data(copy=False)
        # A channel that is always flat, such as the reference, gets no weight.
        self.varies_: Array = ~np.all(_is_flat(data), axis=0)
        whole: Array = ~self._broken(data).any(axis=1) & self.varies_.any()
        labels = _check_labels(y, whole)
        types = np.array(epochs.get_channel_types())
        learned = [
            learn_csp(_band_pass(data[whole], band, sfreq), labels, types, self.n_components)
            for band in self.bands_.values()
        ]
        self.filters_, self.patterns_ = map(np.concatenate, zip(*learned, strict=True))
        self.regions_ = {f"CSP{k + 1}": self.ch_names_ for k in range(self.n_components)}
        self.component_names_ = [f"{b}_{place}" for b in self.bands_ for place in self.regions_]
        # A doubtful background shifts all trials alike, which does a classifier no harm.
        with record_warnings() as doubts:
            self.detectors_ = {
                label: TrainedDetector.learn(
                    sources, detector, {label: self.bands_[label]}, self.n_jobs
                )
                for label, sources in self._sources(epochs)
            }
        if any(BAND_PASSED in doubt for doubt in doubts):
            raise ValueError(
                "The trials look band-passed, so no background can be fitted. Give them with at "
                "least 4-40 Hz, or use method='percentile'."
            )
        return [f"{label}_{name}" for label in self.bands_ for name in ("power", "occupancy")]

    def _broken(self, data: Array) -> Array:
        """Mark each trial's channels that are flat or not finite. A component needs them all."""
        return (_is_flat(data) & self.varies_) | ~np.isfinite(data).all(axis=2)

    def _lacking(self, epochs: mne.BaseEpochs, places: list[str]) -> list[str]:
        broken = self._broken(epochs.get_data(copy=False)).any(axis=0)
        return np.array(self.ch_names_)[broken].tolist() or places

    def _sources(self, epochs: mne.BaseEpochs) -> Iterator[tuple[str, mne.BaseEpochs]]:
        """Give each band's components, with all frequencies that the sensors hold."""
        names, held = list(self.regions_), narrowest(passbands(epochs, epochs.info).values())
        info = info_without_unit(names, epochs.info["sfreq"])
        info["line_freq"] = epochs.info["line_freq"]
        every = self.filters_ @ (sensors := epochs.get_data(copy=False))
        every[self._broken(sensors).any(axis=1)] = np.nan
        for label, data in zip(self.bands_, np.split(every, len(self.bands_), axis=1), strict=True):
            sources = mne.EpochsArray(data, info, proj=False, verbose="error")
            keep_passbands(sources, dict.fromkeys(names, held))
            yield label, sources

    def _measure(self, epochs: mne.BaseEpochs) -> tuple[Array, Array]:
        values = []
        for label, sources in self._sources(epochs):
            filtered = _band_pass(
                sources.get_data(copy=False), self.bands_[label], epochs.info["sfreq"]
            )
            power = np.mean(filtered**2, axis=2)
            values.append(np.log10(np.where(power > 0, power, np.nan)))
            bursts = contents_of(self.detectors_[label].detect(sources, self.n_jobs))
            values.append(np.where(power > 0, bursts.occupancy_by_epoch(), np.nan))
        return with_usable(np.stack(values, axis=1))

    def plot_patterns(
        self, *, ch_type: str | None = None, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw each component's pattern over the head, with a row for each band.

        Parameters
        ----------
        ch_type : "eeg" | "mag" | "grad" | "csd" | None
            The channel type; by default the first of these that there is.
        axes : list of Axes | None
            One for each component.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .._drawing.patterns import plot_patterns

        check_is_fitted(self, "fill_values_")
        titles = [f"{place}, {band}" for band in self.bands_.values() for place in self.regions_]
        titles = [title.replace("-", "\N{EN DASH}") for title in titles]
        patterns = dict(zip(titles, self.patterns_, strict=True))
        sensors = [Channel.of(self.info_, name) for name in self.ch_names_]
        return plot_patterns(sensors, patterns, ch_type, len(self.regions_), axes, show)


def _is_flat(data: Array) -> Array:
    return np.asarray(np.all(data == data[..., :1], axis=2))


def _check_labels(y: Any, whole: Array) -> Array:
    """Return the labels of the trials that are whole."""
    if y is None:
        raise ValueError("CSPBurstFeatures requires y to be passed, but the target y is None.")
    check_classification_targets(labels := column_or_1d(y))
    if len(labels) != len(whole):
        raise ValueError(f"y has {len(labels)} labels, but X has {len(whole)} trials.")
    if len(classes := np.unique(labels)) < 2:
        raise ValueError(f"y has one class ({listing(classes.tolist())}). CSP needs two or more.")
    if lacking := sorted(set(classes.tolist()) - set(labels[whole].tolist())):
        raise ValueError(
            f"The class {listing(lacking)} has no usable data: in each of its trials, a channel is "
            "marked bad or not finite. Leave that channel out of picks."
        )
    return labels[whole]


def _band_pass(data: Array, band: Band, sfreq: float) -> Array:
    """Filter each trial by itself. A Butterworth filter needs no least length, as an FIR does."""
    padding = min(data.shape[-1] - 1, round(_PADDED_CYCLES * sfreq / band.low))
    filtered: Array = sosfiltfilt(_butterworth(band, sfreq), data, padlen=padding)
    return filtered


@lru_cache(maxsize=16)
def _butterworth(band: Band, sfreq: float) -> Array:
    sections: Array = butter(4, band, "bandpass", fs=sfreq, output="sos")
    return sections
