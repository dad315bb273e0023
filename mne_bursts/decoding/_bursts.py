"""The bursts of each epoch, under thresholds from the training data."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import Interval, check_option, check_type
from .._types import Array
from ..detectors import Detector
from ..detectors.trained import TrainedDetector
from ..recording import Picks
from ..recording.bands import BandLike, parse_bands
from ..recording.regions import Regions
from ..results import Bursts, contents_of
from ..results.columns import FEATURES, MEASURES, SHAPE_COLUMNS, TEN_FEATURES
from ..results.selecting import Box, in_box, parse_box, warn_if_unsearched
from ..results.summary import check_windows
from ..shape import Motifs
from ..shape.features import checked_signals, shape_columns
from ..shape.waveforms import cut_waveforms, score_names
from ._base import DetectorFeatures, FillValue
from ._input import FoundBursts


class BurstShapes:
    """Adds the columns of shape that are named. The first bursts it gets are the training data."""

    def __init__(self, named: Collection[str], motifs: Motifs | None) -> None:
        check_type("motifs", motifs, (Motifs, type(None)), "a shape.Motifs, or None")
        numbers = [int(name[2:]) for name in named if re.fullmatch(r"pc[1-9]\d?", name)]
        self._n_components = motifs.n_components if motifs else max(numbers, default=0)
        self._half_width = (motifs or Motifs()).half_width
        self._has_cycles = not SHAPE_COLUMNS.keys().isdisjoint(named)
        self.fitted: dict[str, Motifs] = {}

    @property
    def columns(self) -> list[str]:
        """The columns that can be named."""
        return [*SHAPE_COLUMNS, *score_names(self._n_components)]

    def refuse_if_needed(self) -> None:
        """Raise if anything is to be measured, for an ``X`` that holds no signal."""
        if self._has_cycles or self._n_components:
            raise ValueError(
                "X is Bursts, which hold no signal whose shape could be measured. Give the Epochs, "
                "or add the columns first with shape.describe() or Motifs.transform()."
            )

    def added(self, bursts: Bursts, epochs: mne.BaseEpochs) -> Bursts:
        """Add the columns. A burst's values depend on its own epoch alone."""
        if not (self._has_cycles or self._n_components):
            return bursts
        contents, columns = contents_of(bursts), dict[str, Array]()
        labels = np.array([series.label for series in contents.series])[contents.rows["series"]]
        for label in contents.labels:
            own, values = contents.pick(epochs.ch_names, [label]), dict[str, Array]()
            signals = list(checked_signals(own, epochs, apart=True))
            if self._has_cycles:
                values |= shape_columns(own, signals)
            if self._n_components:
                waveforms = cut_waveforms(own, signals, self._half_width)
                if label not in self.fitted:
                    motifs = Motifs(
                        self._n_components, half_width=self._half_width, regress_evoked=False
                    )
                    self.fitted[label] = motifs._fit([waveforms], keep_waveforms=False)
                values |= self.fitted[label]._columns(waveforms)
            for name, column in values.items():
                columns.setdefault(name, np.full(len(bursts), np.nan))[labels == label] = column
        return bursts.assign(**columns)


class BurstFeatures(DetectorFeatures):
    """Summaries of each epoch's bursts. The thresholds are learned in ``fit`` and then stay fixed.

    Each channel has one threshold for all epochs and subjects, so stronger rhythms give more
    bursts. For ``"calibrated"`` the whole background is the training data's, with no slow changes
    of gain.

    ``X`` may also be ``Bursts`` that were found in Epochs, or a list of them. They are summarised
    as they are, with the columns that you have added, and ``band`` and ``method`` play no part.
    Transform them first, and give the array to :func:`evaluate`. If their thresholds were learned
    from the test epochs too, a score may be too good.

    Parameters
    ----------
    band : tuple of float | str | dict
        As in :func:`mne_bursts.detect`.
    method : str | Detector
        A name, or a detector with its parameters. A search can vary these, as in
        ``method__false_alarms``.
    features : list of str
        Columns of :meth:`Bursts.summary <mne_bursts.Bursts.summary>`, also ``TBN`` ... ``MBE``.
        ``mean_<column>`` averages a column of the method's own, such as ``score``, or one of yours.
        The columns of :func:`~mne_bursts.shape.describe` are measured if they are named, as in
        ``mean_sharpness_ratio``. So are the scores ``mean_pc1``, ``mean_pc2`` and so on, of motifs
        that are learned in ``fit``. With no burst, counts, rates and sums are 0, and the others
        ``fill_value``.
    boxes : dict | None
        Also give the rate of bursts inside each of these boxes, as in
        ``{"short": {"frequency": (14, 24), "n_cycles": (2, 4)}}``.
    picks, regions, info, fill_value, n_jobs
        As in :class:`BandPower`.
    assign : dict | None
        Columns to add to the bursts, each as a function of their table, as in
        :meth:`Bursts.assign <mne_bursts.Bursts.assign>`. A burst's value must not depend on other
        rows, or the test epochs would leak into each other. It can use the columns of shape that
        ``features`` or ``boxes`` name.
    motifs : Motifs | None
        The settings of the motifs, if the defaults don't suit. A copy is fitted anew in each
        ``fit``. The evoked mean stays in the waveforms, since it would tie epochs together.
    windows : dict | None
        Give each feature for some windows of the epoch, as in ``{"early": (0, 1)}``, under names
        such as ``beta_early_rate_C3``. The whole epoch is searched, and a burst counts where its
        peak lies.
    tmin : float
        The time of an array's first sample, for ``windows``.

    Attributes
    ----------
    thresholds_ : DataFrame
        What was learned, as in :attr:`Bursts.thresholds <mne_bursts.Bursts.thresholds>`.
    motifs_ : dict of Motifs
        The motifs of each band, if a feature needs them.

    Notes
    -----
    This transformer is the package's own. It makes any detector a step of a pipeline of
    scikit-learn (Pedregosa et al. 2011) :footcite:`PedregosaEtAl2011`. In a cross-validation, the
    thresholds are then learned from the training data alone, so the test data can't leak into them.
    The motifs follow Szul et al. (2023) :footcite:`SzulEtAl2023`. Cite the detector's source too.

    A short epoch holds few bursts or none, so its features are noisy: for single trials, give
    ``Calibrated(false_alarms=30)``, or use :class:`CSPBurstFeatures`. And since all subjects share
    a threshold, one whose whole EEG is larger gets more bursts.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Bursts are planted in C3 only, so its mean rate over the epochs is far higher:

    >>> import mne
    >>> from mne_bursts.decoding import BurstFeatures
    >>> from mne_bursts.simulation import simulate_raw
    >>> raw, _ = simulate_raw(ch_names=["C3", "C4"], rate=[1, 0], random_state=0)
    >>> epochs = mne.make_fixed_length_epochs(raw, 4, verbose=False)
    >>> rates = BurstFeatures(features=["rate"]).set_output(transform="pandas")
    >>> rates.fit_transform(epochs).mean().round().to_dict()
    {'beta_rate_C3': 1.0, 'beta_rate_C4': 0.0}
    """

    # For pickles of versions that had none of these.
    assign: Mapping[str, Any] | None = None
    motifs: Motifs | None = None
    windows: Mapping[str, Interval] | None = None
    shapes_: BurstShapes | None = None

    def __init__(
        self,
        band: BandLike = "beta",
        method: str | Detector = "auto",
        features: Sequence[str] = ("rate", "occupancy", "mean_duration", "mean_amplitude"),
        *,
        boxes: Mapping[str, Box] | None = None,
        picks: Picks = None,
        regions: Regions = None,
        info: mne.Info | None = None,
        fill_value: FillValue = "median",
        n_jobs: int | None = None,
        assign: Mapping[str, Any] | None = None,
        motifs: Motifs | None = None,
        windows: Mapping[str, Interval] | None = None,
        tmin: float = 0.0,
    ) -> None:
        self.band = band
        self.method = method
        self.features = features
        self.boxes = boxes
        self.assign = assign
        self.motifs = motifs
        self.windows = windows
        self.tmin = tmin
        self._store(picks, regions, info, fill_value, n_jobs)

    def _check_input(self, X: Any) -> Any:
        items = X if isinstance(X, list | tuple) else [X]
        are_found = any(isinstance(each, Bursts) for each in items)
        if self.__sklearn_is_fitted__() and are_found != (self.detector_ is None):
            raise TypeError("X must be Bursts in both fit and transform, or in neither.")
        return FoundBursts.of(items) if are_found else super()._check_input(X)

    def _learn(self, epochs: Any, y: Any) -> list[str]:
        detector, bands = self._detector({}), parse_bands(self.band)
        check_type("features", self.features, (str, list, tuple), "a list such as ['rate']")
        check_type("boxes", self.boxes, (Mapping, type(None)), "a dict of names to boxes")
        check_type("assign", self.assign, (Mapping, type(None)), "a dict of names to functions")
        if self.windows is not None:
            check_windows(self.windows)
        given = [self.features] if isinstance(self.features, str) else self.features
        if are_found := isinstance(epochs, FoundBursts):
            own, bands, self.shapes_ = epochs.columns, epochs.bands, None
            BurstShapes(self._named_columns(given).difference(own), self.motifs).refuse_if_needed()
        else:
            self.shapes_ = BurstShapes(
                self._named_columns(given).difference(detector.extra_columns), self.motifs
            )
            own = [*detector.extra_columns, *self.shapes_.columns]
        columns = list(dict.fromkeys([*MEASURES, *own, *(self.assign or ())]))
        for name in given:
            check_option(
                "features", name, FEATURES | TEN_FEATURES | {f"mean_{c}": c for c in columns}
            )
        self.features_ = list(dict.fromkeys(given))
        self.boxes_ = {
            name: parse_box(box, columns, f"boxes[{name!r}]")
            for name, box in (self.boxes or {}).items()
        }
        for name, box in self.boxes_.items():
            if "frequency" in box and None not in bands.values():
                warn_if_unsearched(f"boxes[{name!r}]", np.array(box["frequency"]), bands.values())
        if not (names := [*self.features_, *(f"rate_in_{name}" for name in self.boxes_)]):
            raise ValueError(f"features={self.features!r} is empty. Name one, or give boxes.")
        self.detector_ = (
            None if are_found else TrainedDetector.learn(epochs, detector, bands, self.n_jobs)
        )
        self.labels_ = list(bands)
        parts = [f"{window}_" for window in self.windows] if self.windows else [""]
        return [f"{label}_{part}{name}" for label in bands for part in parts for name in names]

    def _named_columns(self, features: Sequence[str]) -> set[str]:
        """Return the columns that the features average or the boxes limit, but for the user's."""
        boxes = [box for box in (self.boxes or {}).values() if isinstance(box, Mapping)]
        means = {
            str(name).removeprefix("mean_") for name in features if str(name).startswith("mean_")
        }
        return means.union(*(map(str, box) for box in boxes)).difference(self.assign or ())

    def _measure(self, epochs: Any) -> tuple[Array, Array]:
        if self.detector_ is None:
            results = epochs.in_bands(self.labels_)
        else:
            results = [self.detector_.detect(epochs, self.n_jobs)]
        if self.shapes_ is not None:
            results = [self.shapes_.added(results[0], epochs)]
        if not self.__sklearn_is_fitted__():
            self.thresholds_ = results[0].thresholds
            self.motifs_ = self.shapes_.fitted if self.shapes_ else {}
        values, usable = zip(*map(self._summarise, results), strict=True)
        return np.concatenate(values), np.concatenate(usable)

    def _summarise(self, bursts: Bursts) -> tuple[Array, Array]:
        bursts, windows = bursts.assign(**self.assign or {}), self.windows
        averaged = [
            n.removeprefix("mean_") for n in self.features_ if n not in FEATURES | TEN_FEATURES
        ]
        summary = bursts.summary("epoch", windows=windows, columns=averaged or None)
        if set(TEN_FEATURES).intersection(self.features_):
            ten = bursts.summary("epoch", windows=windows, convention="mehrtash")
            summary = summary.join(ten[list(TEN_FEATURES)])
        contents = contents_of(bursts)
        columns = [summary[name].to_numpy(float) for name in self.features_]
        for box in self.boxes_.values():
            inside = replace(contents, rows=contents.rows[in_box(bursts.to_data_frame(), box)])
            columns.append(Bursts(inside).summary("epoch", windows=windows)["rate"].to_numpy())
        order = pd.Index(summary["ch_name"].unique()).get_indexer(pd.Index(self.ch_names_))
        shape = len(order), len(contents.labels), summary["epoch"].nunique(), -1  # last, windows
        analysed = summary["analysed_time"].to_numpy() > 0
        values = np.where(analysed, columns, np.nan).reshape(len(columns), *shape)[:, order]
        usable: Any = analysed.reshape(shape)[order].all(axis=(1, 3)).T
        return values.transpose(3, 2, 4, 0, 1).reshape(shape[2], -1, shape[0]), usable
