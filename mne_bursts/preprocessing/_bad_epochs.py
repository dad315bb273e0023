"""Reject epochs by amplitude, joint probability and kurtosis, as EEGLAB does."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.io.constants import FIFF

from .._checks import check_number, check_option, check_type, listing
from .._log import Verbose, log_level, logger, warn
from .._types import Array
from ..recording import Picks, Recording, pick_channels, without_rejected

REASONS = ("amplitude", "joint_probability", "kurtosis")
_N_BINS = 1000
_GLOBAL = "all"


def find_bad_epochs(
    epochs: mne.BaseEpochs,
    amplitude: float | Mapping[str, float] | None = 100e-6,
    joint_probability: float | None = 4,
    kurtosis: float | None = 4,
    *,
    picks: Picks = None,
    scores: bool = False,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Find the epochs that hold an artefact, and say why.

    An epoch fails a criterion if any channel does, or all channels of one type joined.

    Parameters
    ----------
    epochs : Epochs
        The data. It isn't changed: see :func:`drop_bad_epochs`.
    amplitude : float | dict | None
        The limit to either side of zero, in volts; or a limit for each channel type, in its SI
        unit. An epoch with a sample that isn't finite always fails.
    joint_probability : float | None
        The limit in SD over epochs, to either side, for how improbable an epoch's samples are.
    kurtosis : float | None
        The same for their kurtosis. None turns a criterion off.
    picks : str | list | slice | None
        As in :func:`mne_bursts.detect`.
    scores : bool
        Whether to add, for each criterion, the most extreme value (``_score``; in SD, or for the
        amplitude in limits) and where it is (``_channel``; ``"all"`` for the joined channels).
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    DataFrame
        One row per epoch, in order: ``amplitude``, ``joint_probability``, ``kurtosis`` and ``bad``.

    Notes
    -----
    The criteria are those of EEGLAB (Delorme et al. 2007) :footcite:`DelormeEtAl2007`, with the
    limits of Schmid (2019) :footcite:`Schmid2019`. The joint probability is low if an epoch has
    many values that are rare on its channel. The kurtosis is high if a few samples stand far out,
    as in a spike. Both are compared with their mean and standard deviation (SD) over all epochs.

    The first number is ``-sum(ln p)`` over an epoch's samples, with p from a histogram of the
    channel in 1000 equal bins. For the joined channels, each epoch has its own histogram. The
    second is ``m4 / m2 ** 2``, of the central moments.

    So these two criteria find only what is unusual: an artefact that most epochs have passes. Among
    n epochs, none can lie over ``(n - 1) / sqrt(n)`` SD from the mean, so a limit of 4 needs at
    least 18. The more channels you pick, the more epochs fail by chance.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Epoch 7 has a spike of 80 µV. That is within the limit of the amplitude, but its kurtosis gives
    it away:

    >>> import mne
    >>> import numpy as np
    >>> from mne_bursts.preprocessing import find_bad_epochs
    >>> data = np.random.default_rng(0).normal(0, 5e-6, (40, 1, 250))
    >>> data[7, 0, 100] = 80e-6
    >>> epochs = mne.EpochsArray(data, mne.create_info(1, 250, "eeg"), verbose=False)
    >>> find_bad_epochs(epochs, verbose=False).query("bad")[["amplitude", "kurtosis"]]
       amplitude  kurtosis
    7      False      True
    """
    check_type("epochs", epochs, mne.BaseEpochs, "Epochs")
    limits = {"amplitude": 1.0, "joint_probability": joint_probability, "kurtosis": kurtosis}
    for name in REASONS[1:]:
        if limits[name] is not None:
            check_number(name, limits[name], 0, strict=True)
    ch_names = pick_channels(epochs.info, picks)
    max_amplitudes = _amplitude_limits(amplitude, epochs.info, ch_names)
    with log_level(verbose):
        data = _read(epochs, ch_names)
        finite: Any = np.isfinite(data).all(axis=(1, 2))
        data = data if finite.all() else data[finite]
        peaks = np.maximum(data.max(axis=2), -data.min(axis=2)) / max_amplitudes
        measures = {"amplitude": pd.DataFrame(peaks, columns=ch_names)}
        measures |= _statistics(data, ch_names, epochs.get_channel_types(ch_names), limits)

        table, extra = pd.DataFrame(False, range(len(finite)), list(REASONS)), {}
        table.loc[~finite, "amplitude"] = True
        for name, values in measures.items():
            worst = values.abs().to_numpy().argmax(axis=1)
            score = values.to_numpy()[np.arange(len(worst)), worst]
            table.loc[finite, name] = np.abs(score) > limits[name]
            extra[f"{name}_score"] = pd.Series(score, table.index[finite])
            extra[f"{name}_channel"] = pd.Series(values.columns[worst], table.index[finite])
        table["bad"] = table.any(axis=1)
        logger.info(f"{table['bad'].sum()} of {len(table)} epochs are bad.")
    if table["bad"].all():
        warn(f"Every epoch is bad. {_advice(table)}")
    far_too_high = max_amplitudes.min() >= 1 and 0 < peaks.max(initial=0) < 0.01
    if isinstance(amplitude, Real) and far_too_high:
        warn(f"amplitude={amplitude} is far above all samples. It is in volts: 100 µV is 100e-6.")
    table = table.assign(**extra) if scores else table
    table.attrs["selection"] = epochs.selection.tolist()
    return table


def drop_bad_epochs(epochs: mne.BaseEpochs, table: pd.DataFrame | None = None) -> mne.BaseEpochs:
    """Drop bad epochs from a copy, and leave the reasons in its ``drop_log``.

    Parameters
    ----------
    epochs : Epochs
        The data.
    table : DataFrame | None
        What :func:`find_bad_epochs` gave for these epochs; by default, with its default limits.
        Its column ``bad`` decides, so you can overrule it.

    Returns
    -------
    Epochs
        The copy.

    Notes
    -----
    The criteria are those of EEGLAB (Delorme et al. 2007) :footcite:`DelormeEtAl2007`, as
    :func:`find_bad_epochs` describes. Two of them compare each epoch with the others, so a second
    pass would drop further epochs. Run it once, and report how many epochs each condition lost.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Epoch 7 has a jump of 500 µV. It is dropped, and the log says why:

    >>> import mne
    >>> import numpy as np
    >>> from mne_bursts.preprocessing import drop_bad_epochs, find_bad_epochs
    >>> data = np.random.default_rng(0).normal(0, 5e-6, (40, 1, 250))
    >>> data[7, 0, 100:] += 500e-6
    >>> epochs = mne.EpochsArray(data, mne.create_info(1, 250, "eeg"), verbose=False)
    >>> kept = drop_bad_epochs(epochs, find_bad_epochs(epochs, verbose=False))
    >>> len(kept), "amplitude" in kept.drop_log[7]
    (39, True)
    """
    check_type("epochs", epochs, mne.BaseEpochs, "Epochs")
    kept = without_rejected(epochs, epochs.ch_names)
    table = find_bad_epochs(kept) if table is None else table
    check_type("table", table, pd.DataFrame, "the table from find_bad_epochs()")
    same_epochs = table.attrs.get("selection", kept.selection.tolist()) == kept.selection.tolist()
    is_whole = {*REASONS, "bad"} <= set(table) and table.index.equals(pd.RangeIndex(len(kept)))
    if not (same_epochs and is_whole):
        raise ValueError(
            f"table doesn't fit these {len(kept)} epochs: it is of others, or was sorted or cut. "
            "Give their whole table from find_bad_epochs(), in its order."
        )
    if table["bad"].all():
        raise ValueError(f"Every epoch would be dropped. {_advice(table)}")
    numbers = kept.selection.copy()
    failed: Any
    for failed, rows in table[table["bad"].astype(bool)].groupby(list(REASONS)):
        reasons = tuple(name for name, fails in zip(REASONS, failed, strict=True) if fails)
        kept.drop(np.isin(kept.selection, numbers[rows.index]), reasons or "USER", verbose="error")
    return kept


def _advice(table: pd.DataFrame) -> str:
    counts = ", ".join(f"{table[name].sum()} by {name}" for name in REASONS)
    return (
        f"They fail so: {counts}. Check the units, high-pass the data, mark bad channels, leave "
        "those near the eyes out of picks, or raise the limits."
    )


def _amplitude_limits(amplitude: Any, info: mne.Info, ch_names: list[str]) -> Array:
    types = info.get_channel_types(ch_names)
    if amplitude is None:
        return np.full(len(ch_names), np.inf)
    if isinstance(amplitude, Mapping):
        for kind, limit in amplitude.items():
            check_option("amplitude", kind, list(dict.fromkeys(types)))
            check_number(f"amplitude[{kind!r}]", limit, 0, strict=True)
        return np.array([amplitude.get(kind, np.inf) for kind in types])
    limit = check_number("amplitude", amplitude, 0, strict=True)
    unit_of = {ch["ch_name"]: ch["unit"] for ch in info["chs"]}
    in_volts = np.array([unit_of[name] == FIFF.FIFF_UNIT_V for name in ch_names])
    if not in_volts.all():
        others = dict.fromkeys(np.array(types)[~in_volts].tolist())
        warn(
            f"amplitude={limit:g} is in volts, so it isn't applied to {listing(others)}. Give a "
            "limit for each type, as in {'mag': 3e-12}, or None."
        )
    return np.where(in_volts, limit, np.inf)


def _read(epochs: mne.BaseEpochs, ch_names: list[str]) -> Array:
    recording = Recording(epochs, ch_names, False, "epochs")
    if recording.timeline.n_epochs != len(epochs.events):
        raise ValueError(
            "MNE will drop some of these epochs once it reads them, and the table's rows would no "
            "longer fit. Call epochs.drop_bad() first."
        )
    with recording.open() as read:
        return np.stack([read(name).reshape(len(epochs.events), -1) for name in ch_names], axis=1)


def _statistics(
    data: Array, ch_names: list[str], types: list[str], limits: dict[str, float | None]
) -> dict[str, pd.DataFrame]:
    """Return the z-scores of each epoch, for each channel and for each type's joined channels."""
    n, wanted = len(data), [name for name in REASONS[1:] if limits[name] is not None]
    most = (n - 1) / np.sqrt(n) if n else 0.0  # the largest z-score that n values can have
    if unreachable := [f"{name}={limits[name]}" for name in wanted if (limits[name] or 0) >= most]:
        warn(
            f"Among {n} epochs none can lie more than {most:.2f} SD from the mean, so "
            f"{' and '.join(unreachable)} can reject nothing. Give more epochs, or lower limits."
        )
    names, kinds = np.array(ch_names), np.array(types)
    live = np.ptp(data, axis=2).any(axis=0)
    if n and not live.all():
        warn(f"The channels {listing(names[~live].tolist())} are flat, and not scored.")
    if n < 2 or not live.any():
        return {}
    alone = [data[:, index] for index in np.flatnonzero(live)]
    joined = [data[:, live & (kinds == kind)].reshape(n, -1) for kind in np.unique(kinds[live])]
    columns = [*names[live].tolist(), *[_GLOBAL] * len(joined)]
    found = {}
    for name in wanted:
        if name == "kurtosis":
            values = [_kurtosis(rows) for rows in alone + joined]
        else:
            values = [_neg_log_likelihood(rows) for rows in alone]
            values += [np.array([_neg_log_likelihood(row) for row in rows]) for rows in joined]
        found[name] = pd.DataFrame(np.column_stack([_z_scores(v) for v in values]), columns=columns)
    return found


def _neg_log_likelihood(samples: Array) -> Array:
    """Return -sum(ln p) over the last axis, with p from one histogram of all the samples."""
    place = (samples - samples.min()) / (np.ptp(samples) or 1.0)
    bins = np.minimum((place * _N_BINS).astype(int), _N_BINS - 1)
    return -np.log(np.bincount(bins.ravel())[bins] / samples.size).sum(axis=-1)


def _kurtosis(rows: Array) -> Array:
    """Return m4 / m2**2 of each row; NaN for one that is flat."""
    spread = np.ptp(rows, axis=1, keepdims=True)
    squares = ((rows - rows.mean(axis=1, keepdims=True)) / np.where(spread, spread, np.nan)) ** 2
    return np.mean(squares**2, axis=1) / squares.mean(axis=1) ** 2


def _z_scores(values: Array) -> Array:
    """Standardise over epochs. An epoch whose value is NaN gets infinity, and so is rejected."""
    known = values[~np.isnan(values)]
    spread = known.std(ddof=1) if known.size > 1 else 0.0
    alike = spread <= 1e-12 * np.abs(known).max()
    return np.nan_to_num((values - known.mean()) / (np.inf if alike else spread), nan=np.inf)
