"""Surrogates, which have the data's spectrum and no structure in time, and the test with them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft
from scipy.signal import detrend, oaconvolve

from .._checks import RandomState, check_count, make_generator
from .._log import Verbose, log_level, progress, warn
from .._parallel import check_n_jobs, count_threads, map_threads
from .._types import Array
from ..detectors import Detector, detect
from ..detectors.methods import find_anew, make_detector
from ..dsp import intervals
from ..dsp.extension import fit_predictor
from ..dsp.null_draws import LEAST_DRAWS, judge
from ..dsp.permutations import warn_if_hopeless
from ..dsp.stretches import Stretches
from ..recording import Instance, Picks, signal_of
from ..recording.bands import PEAK_OPTIONS, BandLike
from ..recording.sources import holds_sources, listed
from ..results import contents_of
from ..results.contents import ChannelBand, Contents
from ..results.signals import reopen, searched_signal
from ..results.table import series_columns, text_column

_MAX_SURROGATES = 10**5
_MEMORY = 0.2  # seconds of the whitening filter; with 0.1, a strong alpha peak still leaks
#: A stretch is short if it holds fewer cycles of the band's lower edge: 1.5 s for beta. In epochs
#: of 1 s, up to a quarter of steady signals with the spectra of real recordings are flagged.
_SHORT = 19.5

#: Gives a row of numbers for each of some signals of one channel.
Measure = Callable[[Sequence[Stretches], ChannelBand], Array]

FEATURES = ("rate", "occupancy", "mean_duration")


def surrogate_test(
    inst: Instance,
    band: BandLike = "beta",
    method: str | Detector | type[Detector] = "auto",
    *,
    n_surrogates: int = 99,
    random_state: RandomState = None,
    picks: Picks = None,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **params: Any,
) -> pd.DataFrame:
    """Test whether the bursts differ from those of any signal with the same spectrum.

    A surrogate has the spectrum of the data, its peaks included, and random phases. The detector
    is run on each, and learns its threshold anew. A rhythm that swells and fades only by chance,
    as filtered noise does, passes for its surrogates. Bursts don't, but nor do artefacts, a task,
    or a pure tone in the band, which is steadier than chance.

    Parameters
    ----------
    inst : Raw | Epochs | SourceEstimate | list of SourceEstimate
        The data. Each epoch, and each stretch between bad segments, keeps its own spectrum.
    band, method
        As in :func:`mne_bursts.detect`.
    n_surrogates : int
        How many to draw. The smallest p-value is 2 / (n_surrogates + 1), and the test takes about
        as long as that many detections.
    random_state : int | Generator | None
        The seed.
    picks, reject_by_annotation, n_jobs, verbose
        As in :func:`mne_bursts.detect`.
    **params
        The method's parameters, and ``peak_range`` and ``peak_width``.

    Returns
    -------
    DataFrame
        One row per ``ch_name``, ``band`` and ``feature``: ``"rate"``, ``"occupancy"`` and
        ``"mean_duration"``. ``observed`` is the data's value, and ``expected`` the mean of the
        surrogates, whose middle 95 % lie from ``expected_low`` to ``expected_high``. ``p_value`` is
        two-sided, and ``p_corrected`` covers all rows. They are NaN for a channel that wasn't
        analysed, and for the duration where the data or all surrogates have no burst.

    See Also
    --------
    mne_bursts.viz.plot_surrogates : Draw this table.
    threshold_sweep : A test that needs no detector.

    Notes
    -----
    Surrogates with random phases are the method of Theiler et al.
    (1992) :footcite:`TheilerEtAl1992`. Duchet et al. (2021) :footcite:`DuchetEtAl2021` used
    surrogates on beta bursts. Here the signal is whitened before its Fourier transform, and that is
    undone afterwards. Otherwise the step between its two ends would add noise to each surrogate.
    Strong alpha, mains hum or drift make such a step. A straight drift is left as it is.
    The correction for many rows is that of Westfall and Young (1993) :footcite:`WestfallYoung1993`.

    A significant result says that the signal changes over time, and not why. It speaks of this
    recording alone. In epochs of under 1.5 s, the test flags too many steady beta rhythms.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Planted bursts pack the band's power into brief events. The surrogates spread it out, so they
    spend more time in bursts than the data does:

    >>> from mne_bursts.simulation import simulate_raw
    >>> from mne_bursts.stats import surrogate_test
    >>> raw, _ = simulate_raw(30, ch_names=["C3"], amplitude=3e-5, random_state=0)
    >>> table = surrogate_test(raw, n_surrogates=39, random_state=0, verbose=False)
    >>> row = table.set_index("feature").loc["occupancy"]
    >>> print(row["observed"] < row["expected_low"], row["p_value"])
    True 0.05
    """
    inst = check_arguments(inst, n_surrogates, n_jobs)
    if "reference" in params:
        raise TypeError(
            "reference can't be given, since each surrogate must learn its own threshold, as the "
            "data does. Leave it out."
        )
    options: dict[str, Any] = {key: params.pop(key) for key in PEAK_OPTIONS if key in params}
    detector, seeds = make_detector(method, params), draw_seeds(n_surrogates, random_state)
    two_sided = f"n_surrogates={n_surrogates} in a two-sided test"
    warn_if_hopeless(2 / (n_surrogates + 1), two_sided, "Give at least 39.")

    def measure(signals: Sequence[Stretches], series: ChannelBand) -> Array:
        rows = []
        for spans, signal in zip(find_anew(detector, signals, series.band), signals, strict=True):
            edges = np.column_stack([spans.start, spans.stop])
            inside = intervals.lengths(intervals.union(edges)).sum() / signal.sfreq
            duration = intervals.lengths(edges).mean() / signal.sfreq if len(edges) else np.nan
            rows.append([len(edges) / signal.duration, inside / signal.duration, duration])
        return np.array(rows)

    with log_level(verbose):
        options |= {"picks": picks, "reject_by_annotation": reject_by_annotation}
        contents = contents_of(detect(inst, band, detector, n_jobs=n_jobs, **options))
        size = detector._batch_size(contents.timeline.n_epochs * contents.timeline.n_times)
        values = measure_surrogates(contents, inst, measure, len(FEATURES), seeds, size, n_jobs)
    values = values.reshape(len(values), -1)
    verdict = judge(values[0], values[1:], two_sided=True)
    series, feature = np.divmod(np.arange(values.shape[1]), len(FEATURES))
    return pd.DataFrame(
        series_columns(contents.series, series)
        | {"feature": text_column(FEATURES, feature), "observed": values[0]}
        | verdict.columns("expected")
    )


class Surrogates:
    """Makes the surrogates of one channel. Each stretch keeps the moduli of its own spectrum."""

    def __init__(self, signal: Stretches) -> None:
        self._signal, sizes = signal, intervals.lengths(signal.bounds)
        fit = cache(partial(fit_predictor, signal.data, signal.bounds, signal.unit))
        self._groups = []
        for size in np.unique(sizes).tolist():
            samples = signal.bounds[sizes == size, :1] + np.arange(size)
            data = signal.data[samples]
            rest, order = detrend(data), min(round(_MEMORY * signal.sfreq), size // 2)
            self._groups.append((samples, data - rest, _spectra(rest, np.r_[1, -fit(order)])))

    def draw(self, seed: int) -> Stretches:
        """Turn each frequency by a random angle.

        Channels with the same stretches get the same angles from a seed. Their surrogates are then
        as alike as they are themselves, which the correction for many channels relies on.
        """
        rng, data = np.random.default_rng(seed), np.zeros(self._signal.data.size)
        for samples, trend, spectra in self._groups:
            size, turned = samples.shape[1], spectra.copy()
            free = turned[:, 1 : (size + 1) // 2]  # the mean and the Nyquist bin are real
            angles = rng.random(free.shape, np.float32) * np.float32(2 * np.pi)
            free *= np.cos(angles) + 1j * np.sin(angles)
            data[samples] = fft.irfft(turned, size, overwrite_x=True) + trend
        return replace(self._signal, data=data)


def _spectra(stretches: Array, taps: Array) -> Array:
    """Return the stretches' Fourier transforms, less the leakage from their ends.

    The transform joins the ends, and a strong wave of any frequency makes a step there. New phases
    would spread that step over all times and frequencies, so that a surrogate had more noise than
    the data. So the signal is whitened first, and the whitening is undone afterwards.
    """
    order = taps.size - 1
    # The first samples have no past, so they are whitened from their future.
    white = oaconvolve(stretches, taps[None], axes=1)[:, : stretches.shape[1]]
    backwards = oaconvolve(stretches[:, : 2 * order], taps[None, ::-1], axes=1)
    white[:, :order] = backwards[:, order : 2 * order]
    spectra: Array = fft.rfft(white) / fft.rfft(taps, stretches.shape[1])
    spectra[:, 0] = 0
    return spectra


def check_arguments(inst: Any, n_surrogates: int, n_jobs: int | None) -> Any:
    """Check what the tests against surrogates share, and return the data."""
    inst = listed(inst)
    if not holds_sources(inst) and hasattr(signal_of("inst", inst), "freqs"):
        raise ValueError("A TFR holds no phases to draw anew. Give the Raw or Epochs.")
    check_count("n_surrogates", n_surrogates, LEAST_DRAWS, _MAX_SURROGATES)
    check_n_jobs(n_jobs)
    return inst


def draw_seeds(n_surrogates: int, random_state: RandomState) -> list[int]:
    """Return a seed for each surrogate, so that no result depends on the order of the work."""
    return make_generator(random_state).integers(2**63, size=n_surrogates).tolist()


def measure_surrogates(
    contents: Contents,
    inst: Instance,
    measure: Measure,
    n_measures: int,
    seeds: list[int],
    batch_size: int,
    n_jobs: int | None,
) -> Array:
    """Measure the data and each surrogate, as an array of (1 + surrogates, series, measures).

    The data comes first. A series that has no analysed time is NaN.
    """
    size = max(min(batch_size, -(-len(seeds) // count_threads(n_jobs))), 1)
    batches = [seeds[first : first + size] for first in range(0, len(seeds), size)]
    recording = reopen(contents, inst, contents.ch_names)

    def of_batch(series: ChannelBand, surrogates: Surrogates, batch: list[int]) -> Array:
        return measure([surrogates.draw(seed) for seed in batch], series)

    _warn_of_short_stretches(contents)
    values = np.full((1 + len(seeds), len(contents.series), n_measures), np.nan)
    with recording.open() as read:
        for index, series in enumerate(progress(contents.series, len(contents.series), "Channels")):
            if not len(series.bounds):
                continue
            signal = searched_signal(recording, series, read(series.ch_name))
            work = partial(of_batch, series, Surrogates(signal))
            drawn = map_threads(work, batches, n_jobs, "Surrogates")
            values[:, index] = np.vstack([measure([signal], series), *drawn])
    return values


def _warn_of_short_stretches(contents: Contents) -> None:
    for series in contents.series:
        seconds = intervals.lengths(series.bounds) / contents.timeline.sfreq
        if seconds[seconds < (limit := _SHORT / series.band.low)].sum() > seconds.sum() / 2:
            warn(
                f"Most of the data lies in epochs or stretches of under {limit:.2g} s. Their ends "
                "differ from a surrogate's, which can make a steady rhythm significant. Test the "
                "continuous recording, or longer epochs."
            )
            return
