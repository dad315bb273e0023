"""The shape of the cycles in each burst, and the ratios of sharpness and steepness."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_option, listing
from .._log import warn
from .._types import Array
from ..detectors.same_data import own_signals
from ..dsp import intervals
from ..dsp.averages import ratio
from ..dsp.stretches import Stretches
from ..recording import Instance
from ..results import Bursts, contents_of
from ..results.columns import SHAPE_COLUMNS
from ..results.contents import ChannelBand, Contents
from ..results.signals import reopen
from ..results.summary import as_list
from ..results.table import check_data_frame
from ._cycle_points import measure_cycles
from ._harmonics_held import HarmonicsCheck

_PAIRS = {
    "sharpness": ("peak_sharpness", "trough_sharpness"),
    "steepness": ("rise_steepness", "decay_steepness"),
}
#: The columns that are means over cycles. The others are ratios of these.
MEANS = [name for name in SHAPE_COLUMNS if not name.endswith("_ratio")]

Signals = Iterable[tuple[ChannelBand, slice, Stretches]]


def describe(bursts: Bursts, inst: Instance) -> Bursts:
    """Add the shape of each burst's cycles to the table.

    A burst's cycles are those of :func:`cycles` whose peak lies in it. A burst that is too brief to
    hold a peak gets the cycle around it.

    Parameters
    ----------
    bursts : Bursts
        The result of any detector.
    inst : Raw | Epochs | SourceEstimate | list of SourceEstimate
        The data in which they were found. If that was band-passed, give it as it was before.

    Returns
    -------
    Bursts
        The same bursts, with the means over their cycles of ``rise_decay_symmetry``,
        ``peak_trough_symmetry``, ``peak_sharpness``, ``trough_sharpness``, ``rise_steepness`` and
        ``decay_steepness``. ``signed_sharpness_ratio`` is peaks over troughs, and
        ``signed_steepness_ratio`` rises over decays. ``sharpness_ratio`` and ``steepness_ratio``
        are those or their inverses, whichever is larger. All are NaN, with a warning, for a burst
        that has no whole cycle.

    Notes
    -----
    The cycles and their symmetries follow Cole and Voytek (2019) :footcite:`ColeVoytek2019`, and
    the ratios follow Cole et al. (2017) :footcite:`ColeEtAl2017`. Here the measures are averaged
    over each burst, whichever detector found it.

    Noise alone takes the ratios of a few cycles away from 1, so shorter bursts have larger ones. To
    compare channels or subjects, use :func:`ratios`, which divides after it has averaged.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    The planted bursts are sinusoids, which rise for half of each cycle:

    >>> from mne_bursts.shape import describe
    >>> from mne_bursts.simulation import simulate_raw
    >>> raw, _ = simulate_raw(60, amplitude=2e-5, random_state=0)
    >>> bursts = raw.bursts.detect(verbose=False).query("not truncated")
    >>> print(describe(bursts, raw).to_data_frame()["rise_decay_symmetry"].mean().round(1))
    0.5
    """
    bursts = Bursts(contents := contents_of(bursts, inst=inst))
    columns = shape_columns(contents, checked_signals(contents, inst))
    if n_lacking := np.isnan(columns[MEANS[0]]).sum():
        warn(
            f"{n_lacking} of {len(bursts)} bursts have no whole cycle, as they lie at an end of "
            "the usable data. Their shape is NaN, and means leave them out."
        )
    return bursts.assign(**columns)


def ratios(table: Bursts | pd.DataFrame, by: str | Sequence[str] | None = None) -> pd.DataFrame:
    """Average the shape over cycles or bursts, and take the ratios of Cole et al. (2017).

    Parameters
    ----------
    table : DataFrame | Bursts
        What :func:`cycles` or :func:`describe` returned. Each row counts the same.
    by : str | list of str | None
        Further columns to split by, such as ``"condition"``.

    Returns
    -------
    DataFrame
        One row for each channel and band that has any cycle: the number ``n`` of rows behind it,
        and the columns that :func:`describe` lists. The ratios are those of the means.

    Notes
    -----
    Cole et al. (2017) :footcite:`ColeEtAl2017` used these ratios to describe the beta waves of the
    motor cortex in Parkinson's disease. The sharpness of a peak or trough is its distance from the
    signal 5 ms before and after it. The steepness of a rise or decay is its largest slope. Both
    ratios are 1 for a sinusoid.

    The signed ratios are this package's addition. They depend on the channel's polarity, so compare
    them only between channels with the same reference. Noise and low-pass filters pull all the
    ratios towards 1.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A second harmonic makes the peaks of this wave about twice as sharp as its troughs:

    >>> import mne
    >>> import numpy as np
    >>> from mne_bursts.shape import cycles, ratios
    >>> phase = 2 * np.pi * 20 * np.arange(5000) / 1000
    >>> wave = 1e-5 * (np.cos(phase) + 0.1 * np.cos(2 * phase))
    >>> wave += np.random.default_rng(0).normal(0, 2e-7, wave.size)
    >>> raw = mne.io.RawArray([wave], mne.create_info(["C3"], 1000, "eeg"), verbose=False)
    >>> round(ratios(cycles(raw))["signed_sharpness_ratio"].item())
    2
    """
    table = table.to_data_frame() if isinstance(table, Bursts) else table
    check_data_frame(table, wanted := "what shape.cycles() or shape.describe() returned")
    if lacking := [name for name in ["ch_name", "band", *MEANS] if name not in table]:
        raise ValueError(f"table lacks {listing(lacking)}. Give {wanted}.")
    for name in (further := as_list("by", by)):
        check_option("by", name, [column for column in table if column not in SHAPE_COLUMNS])
    keys = list(dict.fromkeys(["ch_name", "band", *further]))
    groups = table.dropna(subset=MEANS).groupby(keys, sort=False, dropna=False, observed=True)
    means = groups[MEANS].mean()
    return (
        pd.concat([groups.size().rename("n"), means], axis=1)
        .assign(**ratios_of(means))
        .reset_index()
    )


def checked_signals(contents: Contents, inst: Instance, apart: bool = False) -> Signals:
    """Go through the signals under some bursts, once it is clear that they can have a shape."""
    recording = reopen(contents, inst, contents.ch_names)
    check = HarmonicsCheck(recording)
    for series in contents.series:
        if len(series.bounds):
            check.refuse_if_absent(series.ch_name, series.band)
    for series, rows, signal in own_signals(contents, recording, apart):
        if rows.stop > rows.start:
            check.note(series.ch_name, series.band, signal)
        yield series, rows, signal
    check.warn()


def shape_columns(contents: Contents, signals: Signals) -> dict[str, Array]:
    """Return the columns that ``describe`` adds."""
    means = {name: np.full(len(contents.rows), np.nan) for name in MEANS}
    for series, rows, signal in signals:
        if rows.stop > rows.start:
            points, measures = measure_cycles(signal, series.band)
            first, stop = points["peak"].searchsorted(contents.spans[rows]).T
            if (brief := first == stop).any():
                spans = np.column_stack([points["trough"], points["next_trough"]])
                around = intervals.locate(spans, contents.rows["peak"].to_numpy()[rows][brief])
                first[brief], stop[brief] = np.maximum(around, 0), around + 1
            # Sums from first to stop. Unlike running sums, an artefact elsewhere can't blur them.
            edges = np.column_stack([first, stop]).ravel()
            for name in MEANS:
                sums = np.add.reduceat(np.append(measures[name], 0), edges)[::2]
                means[name][rows] = ratio(sums, stop - first)
    return means | ratios_of(means)


def ratios_of(means: Mapping[str, Any] | pd.DataFrame) -> dict[str, Array]:
    """Return the ratios of sharpness and steepness; NaN where either mean is 0."""
    columns: dict[str, Array] = {}
    for name, pair in _PAIRS.items():
        a, b = (np.asarray(means[each], float) for each in pair)
        signed = ratio(a, b * (a > 0))
        columns |= {f"{name}_ratio": np.maximum(signed, 1 / signed), f"signed_{name}_ratio": signed}
    return columns
