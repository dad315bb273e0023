"""What all transformers share: their input, regions, names and missing values."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import mne
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks import check_number, check_option, listing
from .._log import warn
from .._parallel import check_n_jobs, map_threads
from .._types import Array
from ..detectors import Detector
from ..detectors.methods import make_detector
from ..recording import Picks, pick_channels
from ..recording.regions import FIVE_REGIONS as FIVE_REGIONS
from ..recording.regions import Regions, group_channels
from ._input import EpochInput, check_alike

FillValue = str | float | None

_NESTED = "method__"


class EpochFeatures(TransformerMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """Measures each channel of each epoch, and averages over regions."""

    #: When an array begins. A transformer that takes times has it as a parameter.
    tmin: float = 0.0

    def _store(
        self,
        picks: Picks,
        regions: Regions,
        info: mne.Info | None,
        fill_value: FillValue,
        n_jobs: int | None,
    ) -> None:
        self.picks = picks
        self.regions = regions
        self.info = info
        self.fill_value = fill_value
        self.n_jobs = n_jobs

    @abstractmethod
    def _learn(self, epochs: mne.BaseEpochs, y: Any) -> list[str]:
        """Check the parameters against the training data, learn, and name the measures."""

    @abstractmethod
    def _measure(self, epochs: mne.BaseEpochs) -> tuple[Array, Array]:
        """Return (epochs, measures, channels), and which (epochs, channels) had usable data."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from the training data.

        Parameters
        ----------
        X : Epochs | list of Epochs | ndarray, shape (n_epochs, n_channels, n_times)
            The data. An array needs ``info``. Later data must have the same channels and sampling
            rate. After a fit on Epochs, a later array is taken to have their channels and times.
        y : array-like | None
            The labels. Only ``CSPBurstFeatures`` uses them.

        Returns
        -------
        self
            The fitted transformer.
        """
        self._fit(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Learn from the data, and return its features.

        Parameters
        ----------
        X, y
            As in :meth:`fit`.

        Returns
        -------
        ndarray, shape (n_epochs, n_features)
            As from :meth:`transform`.
        """
        return self._filled(self._fit(X, y))

    def transform(self, X: Any) -> Array:
        """Return the features. Those of one epoch don't depend on the others in ``X``.

        Parameters
        ----------
        X : Epochs | list of Epochs | ndarray, shape (n_epochs, n_channels, n_times)
            Data with the channels and the sampling rate of the training data. An array has them in
            the same order, and begins at the same time.

        Returns
        -------
        ndarray, shape (n_epochs, n_features)
            Each measure for each channel or region.
        """
        check_is_fitted(self, "fill_values_")
        given = self._check_input(X)
        check_alike("X", given.first_info, "the data given to fit", self.info_)
        return self._filled(self._features(given.as_epochs(self.ch_names_, self.picks)))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the features, as in ``beta_C3``.

        Parameters
        ----------
        input_features : list of str | None
            Only checked: one name for each channel.

        Returns
        -------
        ndarray of str
            One name for each column.
        """
        check_is_fitted(self, "fill_values_")
        if input_features is not None and len(input_features) != self.n_features_in_:
            raise ValueError(f"input_features should have length equal to {self.n_features_in_}.")
        names = [f"{measure}_{where}" for measure in self.measures_ for where in self.regions_]
        return np.array(names, object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fill_values_")

    def _check_input(self, X: Any) -> EpochInput:
        info, tmin = self.info, check_number("tmin", self.tmin)
        # Old pickles don't know their times, and so take an array only together with info.
        if not self.__sklearn_is_fitted__() or not hasattr(self, "n_times_"):
            return EpochInput.of(X, info, tmin)
        given = EpochInput.of(X, info or self.info_, self.tmin_)
        is_array = given.parts[0][2] is None
        if is_array and info is None and given.n_times != self.n_times_:
            raise ValueError(
                f"X has {given.n_times} samples in an epoch, but the Epochs given to fit had "
                f"{self.n_times_}, so its times are not known. Give the same times, or Epochs."
            )
        return given

    def _fit(self, X: Any, y: Any) -> Array:
        self.__dict__.pop("fill_values_", None)  # a failed fit must not leave a half-fitted object
        check_n_jobs(self.n_jobs)
        if isinstance(self.fill_value, str | None):
            check_option("fill_value", self.fill_value, ["median", None])
        else:
            check_number("fill_value", self.fill_value)
        given = self._check_input(X)
        self.info_, self.tmin_ = given.common_info(), given.tmin
        self.n_features_in_, self.n_times_ = len(self.info_["ch_names"]), given.n_times
        picked = pick_channels(self.info_, self.picks)
        self.regions_ = group_channels(self.regions, self.info_, picked)
        self.ch_names_ = [n for n in picked if any(n in own for own in self.regions_.values())]
        epochs = given.as_epochs(self.ch_names_, self.picks)
        self.measures_ = self._learn(epochs, y)
        values = self._features(epochs)
        if self.fill_value == "median":
            known = ~np.isnan(values)
            self.fill_values_ = np.nanmedian(np.where(known.any(axis=0), values, 0), axis=0)
        else:
            self.fill_values_ = np.full(values.shape[1], self.fill_value, float)
        return values

    def _features(self, epochs: mne.BaseEpochs) -> Array:
        values, usable = self._measure(epochs)
        if not usable.any():
            lacking = listing(self._lacking(epochs, self.ch_names_))
            raise ValueError(f"X has no usable data: {lacking} are marked bad, flat or not finite.")
        if self.regions is not None:
            members = np.array([np.isin(self.ch_names_, own) for own in self.regions_.values()]).T
            counts = ~np.isnan(values) @ members.astype(float)
            values = np.nan_to_num(values) @ members / np.where(counts, counts, np.nan)
            usable = usable @ members
        if not usable.all():
            places = np.array(list(self.regions_))[~usable.all(axis=0)].tolist()
            filled: dict[object, str] = {"median": "the training data's medians", None: "NaN"}
            warn(
                f"{listing(self._lacking(epochs, places))} are marked bad, flat or not finite in "
                "some epochs. Their features there are "
                f"{filled.get(self.fill_value, self.fill_value)}."
            )
        return values.reshape(len(values), -1)

    def _lacking(self, epochs: mne.BaseEpochs, places: list[str]) -> list[str]:
        """Name what is to blame if some channels, regions or components have no features."""
        return places

    def _filled(self, values: Array) -> Array:
        return np.where(np.isnan(values), self.fill_values_, values)

    def _per_channel(
        self, epochs: mne.BaseEpochs, measure: Callable[[Array], Array], width: int
    ) -> Array:
        """Apply ``measure``, which maps (trials, times) to (trials, width), to each channel.

        A trial that is flat or not finite gets NaN.
        """
        data = epochs.get_data(copy=False)

        def work(row: int) -> Array:
            trials = data[:, row]
            with np.errstate(invalid="ignore"):
                extent = np.ptp(trials, axis=1)
            whole = (extent > 0) & np.isfinite(extent)
            values = np.full((len(trials), width), np.nan)
            if whole.any():
                with np.errstate(divide="ignore", invalid="ignore"):
                    values[whole] = measure(trials if whole.all() else trials[whole])
            return np.where(np.isfinite(values), values, np.nan)

        return np.stack(map_threads(work, range(data.shape[1]), self.n_jobs, "Features"), axis=-1)


class DetectorFeatures(EpochFeatures):
    """A transformer with a detector, whose parameters a search can vary."""

    method: Any

    def _detector(self, params: dict[str, Any]) -> Detector:
        return make_detector(self.method, params)

    def set_params(self, **params: Any) -> Self:
        """Set parameters, and with ``method__<name>`` those of the detector.

        Parameters
        ----------
        **params
            The new values.

        Returns
        -------
        self
            The transformer.
        """
        keys = [key for key in params if key.startswith(_NESTED)]
        nested = {key.removeprefix(_NESTED): params.pop(key) for key in keys}
        super().set_params(**params)
        if nested:
            self.method = self._detector(nested)
        return self


def with_usable(values: Array) -> tuple[Array, Array]:
    """Return the values, and mark as usable each epoch and channel where none of them is NaN."""
    return values, np.asarray(~np.isnan(values).any(axis=1))
