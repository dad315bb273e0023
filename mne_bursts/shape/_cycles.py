"""The table of cycles."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_type, listing
from .._log import Verbose, log_level, warn
from .._parallel import check_n_jobs, map_threads
from .._types import Array
from ..recording import Instance, Picks, make_recording, pick_channels, signal_of
from ..recording.bands import BandLike, check_band, fixed_bands
from ..results.table import text_column
from ._cycle_points import measure_cycles
from ._harmonics_held import HarmonicsCheck

_TIMES = {
    "onset": "trough",
    "peak_time": "peak",
    "rise_midpoint": "rise",
    "decay_midpoint": "decay",
}


def cycles(
    inst: Instance,
    band: BandLike = "beta",
    picks: Picks = None,
    *,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Cut the signal into cycles, and measure the shape of each.

    A cycle runs from a trough over a peak to the next trough, and none reaches into unusable data.
    All cycles are listed, also those between bursts.

    Parameters
    ----------
    inst : Raw | Epochs | SourceEstimate | list of SourceEstimate
        The data, without a band-pass. It should reach twice the band's upper edge or more.
    band : tuple of float | str | dict
        As in :func:`mne_bursts.detect`, but not ``"peak"``.
    picks, reject_by_annotation, n_jobs, verbose
        As in :func:`mne_bursts.detect`.

    Returns
    -------
    DataFrame
        One row per cycle: ``ch_name``, ``band``, and for Epochs ``epoch`` and ``condition``. The
        times ``onset`` (the first trough), ``peak_time``, ``rise_midpoint`` and ``decay_midpoint``
        are on the axis of ``inst.times``. Then come the ``period``, the ``amplitude`` from troughs
        to peak, ``rise_decay_symmetry`` and ``peak_trough_symmetry`` (both 0.5 for a sinusoid),
        ``peak_sharpness`` and ``trough_sharpness`` (of the first trough), and ``rise_steepness``
        and ``decay_steepness`` (per second). All are in SI units, and none is NaN.

    See Also
    --------
    describe : The same measures for each burst.
    ratios : The ratios of sharpness and steepness for each channel.

    Notes
    -----
    The method follows Cole and Voytek (2019) :footcite:`ColeVoytek2019`, whose toolbox is bycycle.
    The signal is filtered to the band, but that only tells where each cycle lies. Its peak and
    troughs are those of the unfiltered signal, because a filter makes every wave a sinusoid.
    Sharpness and steepness follow Cole et al. (2017) :footcite:`ColeEtAl2017`.

    Unlike in bycycle, the filter passes no offset, and no rule marks the cycles that belong to a
    burst. Use :func:`describe` with any detector for that. Where there is no rhythm, the cycles are
    those of noise, and their shape means little.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A wave of 20 Hz rises for 30 % of each cycle, and falls for the rest:

    >>> import mne
    >>> import numpy as np
    >>> from scipy.signal import sawtooth
    >>> from mne_bursts.shape import cycles
    >>> wave = 1e-5 * sawtooth(2 * np.pi * 20 * np.arange(5000) / 1000, width=0.3)
    >>> raw = mne.io.RawArray([wave], mne.create_info(["C3"], 1000, "eeg"), verbose=False)
    >>> cycles(raw)[["period", "rise_decay_symmetry"]].median().round(2).to_dict()
    {'period': 0.05, 'rise_decay_symmetry': 0.3}
    """
    inst, bands = signal_of("inst", inst), fixed_bands(band)
    check_type("reject_by_annotation", reject_by_annotation, bool, "True or False")
    check_n_jobs(n_jobs)
    ch_names = pick_channels(inst.info, picks)
    with log_level(verbose):
        recording = make_recording(inst, ch_names, reject_by_annotation)
        check = HarmonicsCheck(recording)
        for own in bands.values():
            check_band(own, recording)
            for name in ch_names:
                check.refuse_if_absent(name, own)

        def work(name: str) -> list[dict[str, Array]]:
            signal, tables = recording.stretches(name, read(name))[0], []
            for own in bands.values():
                check.note(name, own, signal)
                points, measures = measure_cycles(signal, own)
                tables.append({time: points[point] for time, point in _TIMES.items()} | measures)
            return tables

        with recording.open() as read:
            by_channel = map_threads(work, ch_names, n_jobs, "Finding cycles")
    check.warn()
    parts = [part for tables in by_channel for part in tables]
    counts = np.array([len(part["period"]) for part in parts])
    if len(empty := np.array(ch_names)[~counts.reshape(len(ch_names), -1).all(axis=1)]):
        warn(
            f"{listing(empty.tolist())}: no whole cycle was found. The signal is flat, marked BAD "
            "or too short."
        )
    channel, label = np.divmod(np.repeat(np.arange(len(parts)), counts), len(bands))
    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns: dict[str, Any] = {
        "ch_name": text_column(ch_names, channel),
        "band": text_column(list(bands), label),
    }
    if (trials := (timeline := recording.timeline).trials) is not None:
        epoch = values["onset"] // timeline.n_times
        columns["epoch"] = trials.numbers[epoch]
        columns["condition"] = text_column(trials.conditions, epoch)
    times = {name: timeline.times(values[name]) for name in _TIMES}
    return pd.DataFrame(columns | values | times, copy=False)
