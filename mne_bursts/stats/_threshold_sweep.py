"""The duration of bursts at every threshold, beside what the spectrum implies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import RandomState, check_count, check_number
from .._html import ShowsFacts
from .._log import Verbose, log_level
from .._types import Array, AxesLike, Figure
from ..detectors import Percentile, detect
from ..dsp.averages import ratio
from ..dsp.null_draws import judge
from ..dsp.stretches import Stretches
from ..recording import Instance, Picks
from ..recording.bands import BandLike
from ..results import contents_of
from ..results.contents import ChannelBand, Contents
from ..results.table import series_columns
from ._surrogates import check_arguments, draw_seeds, measure_surrogates

_PERCENTILES = tuple(range(20, 100, 5))
_MAX_PERCENTILES = 200


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdSweep(ShowsFacts):
    """Mean durations over a range of thresholds. Get one from :func:`threshold_sweep`.

    Attributes
    ----------
    percentiles : ndarray, shape (n_percentiles,)
        The thresholds.
    """

    percentiles: Array
    _durations: Array  # (the data and then each surrogate, series, percentiles)
    _contents: Contents

    def _facts(self) -> dict[str, str]:
        return {
            "Channels": str(len(self._contents.channels)),
            "Percentiles": f"{self.percentiles[0]:g} to {self.percentiles[-1]:g}",
            "Surrogates": str(len(self._durations) - 1),
        }

    def summary(self) -> pd.DataFrame:
        """Return the test of each channel and band.

        Returns
        -------
        DataFrame
            One row per ``ch_name`` and ``band``. ``distance`` is the sum of the squared differences
            between the data and the surrogates' mean, over the square of that mean's average.
            ``p_value`` ranks it among the distances of each surrogate from the others, and
            ``p_corrected`` covers all rows. They are NaN for a channel with no run to measure.
        """
        observed, drawn = self._durations[0], self._durations[1:]
        totals, counts = np.nansum(drawn, axis=0), np.sum(~np.isnan(drawn), axis=0)
        others = ratio(totals - np.nan_to_num(drawn), counts - ~np.isnan(drawn))
        distance = _distance(observed, ratio(totals, counts))
        # The root is less skewed, so that all channels count alike in the correction.
        verdict = judge(np.sqrt(distance), np.sqrt(_distance(drawn, others)))
        columns = series_columns(self._contents.series, np.arange(len(observed)))
        tested = {"p_value": verdict.p_value, "p_corrected": verdict.p_corrected}
        return pd.DataFrame(columns | {"distance": distance} | tested)

    def to_data_frame(self) -> pd.DataFrame:
        """Return the curves.

        Returns
        -------
        DataFrame
            One row per ``ch_name``, ``band`` and ``percentile``: the ``observed`` mean duration in
            seconds, and the ``expected`` one of the surrogates, whose middle 95 % lie from
            ``expected_low`` to ``expected_high``. A duration is NaN where no run is long enough.
            The channel's columns of :meth:`summary` are repeated on each row.
        """
        values = self._durations.reshape(len(self._durations), -1)
        series, index = np.divmod(np.arange(values.shape[1]), len(self.percentiles))
        tests = self.summary().iloc[series].reset_index(drop=True)
        curves = {"percentile": self.percentiles[index], "observed": values[0]}
        curves |= judge(values[0], values[1:]).columns("expected", tested=False)
        return pd.concat([tests.iloc[:, :2], pd.DataFrame(curves), tests.iloc[:, 2:]], axis=1)

    def plot(
        self,
        picks: Picks = None,
        *,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the data's curve over those of its surrogates.

        Parameters
        ----------
        picks : str | list | None
            The channels; by default the first three, or as many as there are ``axes``.
        band : str | None
            The label of one band; by default all.
        axes : Axes | list of Axes | None
            One for each channel and band.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.chance import plot_sweep

        return plot_sweep(self, picks, band, axes, show)


def threshold_sweep(
    inst: Instance,
    band: BandLike = "beta",
    percentiles: Sequence[float] | None = None,
    *,
    random_state: RandomState = None,
    n_surrogates: int = 99,
    smoothing: float = 0.2,
    min_duration: float = 0.1,
    picks: Picks = None,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> ThresholdSweep:
    """Compare the duration of bursts with that in surrogates, at every threshold.

    At each percentile, the bursts are those of :class:`~mne_bursts.detectors.Percentile`. The
    surrogates are those of :func:`surrogate_test`.

    Parameters
    ----------
    inst : Raw | Epochs | SourceEstimate | list of SourceEstimate
        The data. Short epochs cut the long runs of low thresholds short, in the surrogates too.
    band : tuple of float | str | dict
        As in :func:`mne_bursts.detect`.
    percentiles : list of float | None
        The thresholds, in percent; by default 20, 25 ... 95.
    random_state : int | Generator | None
        The seed.
    n_surrogates : int
        How many to draw. The smallest p-value is 1 / (n_surrogates + 1).
    smoothing : float
        The length in seconds of the moving mean over the envelope.
    min_duration : float
        The shortest run that counts, in seconds.
    picks, reject_by_annotation, n_jobs, verbose
        As in :func:`mne_bursts.detect`.

    Returns
    -------
    ThresholdSweep
        The curves, and a test of each.

    Notes
    -----
    The method follows Duchet et al. (2021) :footcite:`DuchetEtAl2021`. The mean duration at each
    threshold makes a curve, so no single threshold has to be chosen. The ``distance`` measures how
    far that curve lies from the mean curve of surrogates (Theiler et al.
    1992) :footcite:`TheilerEtAl1992`, which have the same spectrum but random phases.

    For the p-value, this package ranks that distance among those of each surrogate from the others.
    The correction for many channels is that of Westfall and Young
    (1993) :footcite:`WestfallYoung1993`.

    Artefacts, drowsiness or a task also make a signal differ from its surrogates. The p-value
    speaks of this recording alone: to compare groups, give each subject's distance to
    :func:`compare`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    C3 has planted bursts, and differs from its surrogates. C4 is pure noise, and doesn't:

    >>> from mne_bursts.simulation import simulate_raw
    >>> from mne_bursts.stats import threshold_sweep
    >>> raw, _ = simulate_raw(60, 125, ["C3", "C4"], rate=[0.5, 0], amplitude=2e-5, random_state=0)
    >>> sweep = threshold_sweep(raw, n_surrogates=39, random_state=0, verbose=False)
    >>> (sweep.summary()["p_value"] < 0.05).tolist()
    [True, False]
    """
    inst, levels = check_arguments(inst, n_surrogates, n_jobs), _check_percentiles(percentiles)
    detector = Percentile(min_duration=min_duration, smoothing=smoothing)
    seeds = draw_seeds(n_surrogates, random_state)

    def durations(signal: Stretches, series: ChannelBand) -> list[float]:
        envelope = signal.envelope(series.band).smoothed(smoothing)
        thresholds = np.percentile(envelope.values(), levels, method="nearest")
        runs = (envelope.runs_above(each).at_least(min_duration) for each in thresholds)
        return [np.mean(r.stop - r.start) / signal.sfreq if len(r) else np.nan for r in runs]

    def measure(signals: Sequence[Stretches], series: ChannelBand) -> Array:
        return np.array([durations(signal, series) for signal in signals])

    with log_level(verbose):
        options: dict[str, Any] = {"picks": picks, "reject_by_annotation": reject_by_annotation}
        # This checks the data, warns of it, and tells what is usable.
        contents = contents_of(
            detect(inst, band, detector, n_jobs=n_jobs, verbose="warning", **options)
        )
        values = measure_surrogates(contents, inst, measure, len(levels), seeds, 1, n_jobs)
    return ThresholdSweep(levels, values, contents)


def _check_percentiles(percentiles: Any) -> Array:
    given = _PERCENTILES if percentiles is None else percentiles
    if np.ndim(given) != 1:
        raise TypeError(f"percentiles={given!r} is no list. Give some, as in [50, 75, 90].")
    check_count("The number of percentiles", len(given), 1, _MAX_PERCENTILES)
    levels = np.unique([check_number("percentiles", each, 0, 100, strict=True) for each in given])
    if levels[0] < 1:
        raise ValueError(
            f"percentiles holds {levels[0]:g}, which looks like a share. Give percent."
        )
    return levels


def _distance(curves: Array, means: Array) -> Array:
    """Return the squared distance along the last axis, over the percentiles that both have."""
    shared = ~np.isnan(curves - means)
    level = ratio(np.sum(means, axis=-1, where=shared), shared.sum(axis=-1))
    return ratio(np.sum((curves - means) ** 2, axis=-1, where=shared), level**2)
