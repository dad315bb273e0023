"""Make a Raw or Epochs from an array, from label time courses or from source estimates."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._checks import check_number, check_option, check_type, listing
from .._log import warn
from .._types import Array
from ..recording import made_like, without_rejected
from ..recording.sources import (
    check_signed_labels,
    holds_sources,
    info_without_unit,
    listed,
    source_data,
)

# Rectified noise comes far closer to zero than this share of its mean. An offset signal doesn't.
_NEAR_ZERO = 0.1
_MANY_CHANNELS = 500  # more than any cap or helmet has


def from_array(
    data: Any,
    sfreq: float | None = None,
    *,
    ch_names: Any = None,
    like: mne.io.BaseRaw | mne.BaseEpochs | None = None,
    ch_types: str | Sequence[str] | None = None,
    tmin: float | None = None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Turn an array, label time courses or source estimates into a Raw or Epochs.

    Parameters
    ----------
    data : array-like | SourceEstimate | list of these
        The shape (times,) or (channels, times) gives a Raw. The shape (epochs, channels, times)
        gives Epochs, and so does a list of source estimates. The data is copied.
    sfreq : float | None
        The sampling rate in Hz, unless ``like`` or the source estimates tell it.
    ch_names : list of str | list of Label | None
        The channels' names. By default they are numbered, or named after their vertices.
    like : Raw | Epochs | None
        The sensor data from which ``data`` was computed. It gives its times, date, filters,
        annotations, events and metadata.
    ch_types : str | list of str | None
        MNE's channel types, such as ``"ecog"``, if the data is in their SI unit. By default the
        channels count as EEG with no unit, and figures show "a.u.".
    tmin : float | None
        For Epochs without ``like``, the time of the first sample in seconds. By default 0.

    Returns
    -------
    Raw | Epochs
        The data, ready for ``.bursts.detect()``.

    Examples
    --------
    >>> signal = np.random.default_rng(0).normal(size=(2, 5000))
    >>> from_array(signal, 250, ch_names=["left", "right"]).ch_names
    ['left', 'right']
    """
    kinds = (mne.io.BaseRaw, mne.BaseEpochs, type(None))
    check_type("like", like, kinds, "the Raw or Epochs from which the data was computed")
    for kind in [ch_types] if isinstance(ch_types, str) else ch_types or ():
        check_option("ch_types", kind, mne.io.get_channel_type_constants())
    subject = None
    data, names, stated = listed(data), None, {"sfreq": sfreq, "tmin": tmin}
    if of_sources := holds_sources(data):
        subject = (data[0] if isinstance(data, list | tuple) else data).subject
        data, names, rate, first = source_data("data", data)
        stated = _agreed(stated, "the source estimate", rate, first if data.ndim == 3 else None)
    array = _as_array(data, of_sources or ch_names is not None)
    if isinstance(like, mne.BaseEpochs) and not like.preload:
        like = without_rejected(like, like.ch_names)
    if like is not None:
        _check_like(array, like)
        stated = _agreed(stated, "like", like.info["sfreq"], getattr(like, "tmin", None))
    if stated["sfreq"] is None:
        raise ValueError("sfreq=None leaves the sampling rate open. Give it in Hz, or give like=.")
    if array.ndim == 2 and stated["tmin"]:
        raise ValueError(
            f"tmin={tmin!r} needs epochs: the times of a Raw begin at 0. Leave it out."
        )
    if ch_names is not None:
        names = _names(ch_names, array)
    elif not of_sources:
        _warn_if_rectified(array)
    names = names or [str(index) for index in range(array.shape[-2])]
    rate = check_number("sfreq", stated["sfreq"], 0, strict=True)
    info = (
        info_without_unit(names, rate)
        if ch_types is None
        else mne.create_info(names, rate, ch_types)
    )
    if like is not None:
        inst = made_like(array, info, like)
    elif array.ndim == 2:
        inst = mne.io.RawArray(array, info, verbose="warning")
    else:
        start = check_number("tmin", stated["tmin"] or 0)
        inst = mne.EpochsArray(array, info, tmin=start, verbose="warning")
    inst.source_subject = subject  # for to_stc
    return inst


def _agreed(stated: dict[str, Any], who: str, sfreq: float, tmin: float | None) -> dict[str, Any]:
    """Take the rate and the first time from an object, unless they contradict those so far."""
    for name, value, slack in (("sfreq", sfreq, 1e-6 * sfreq), ("tmin", tmin, 0.5 / sfreq)):
        given = stated[name]
        if (
            given is not None
            and value is not None
            and abs(check_number(name, given) - value) > slack
        ):
            raise ValueError(f"{name} is {given:g}, but {value:g} in {who}. Give data that agrees.")
    return {"sfreq": sfreq, "tmin": stated["tmin"] if tmin is None else tmin}


def _as_array(data: Any, has_names: bool) -> Array:
    try:
        array = np.ma.asarray(data)
    except ValueError as error:
        raise ValueError("The parts of data differ in their shape. Cut all alike.") from error
    if array.dtype.kind not in "iuf":
        raise TypeError(f"data holds {array.dtype} values. Give the real signal, as numbers.")
    copy = np.atleast_2d(np.ma.filled(array.astype(float, order="C"), np.nan))
    if not 0 < array.ndim < 4 or not array.size or copy.shape[-1] < 2:
        raise ValueError(
            f"data has the shape {array.shape}. Give (channels, times), or (epochs, channels, "
            "times)."
        )
    if copy.shape[-2] > max(copy.shape[-1], _MANY_CHANNELS) and not has_names:
        raise ValueError(
            f"data has the shape {array.shape}, with more channels than times. Time must be the "
            "last axis. If it is, name the channels in ch_names."
        )
    return copy


def _names(given: Any, array: Array) -> list[str]:
    """Return the names of channels or labels, one for each row."""
    items = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
    names = [str(getattr(item, "name", item)) for item in items]
    if len(names) != array.shape[-2]:
        raise ValueError(
            f"ch_names has {len(names)} names, but data of the shape {array.shape} has "
            f"{array.shape[-2]} channels. Time must be the last axis."
        )
    if len(set(names)) < len(names):
        repeated = [name for name in dict.fromkeys(names) if names.count(name) > 1]
        raise ValueError(
            f"ch_names has {listing(repeated)} more than once. Give each its own name."
        )
    if any(hasattr(item, "hemi") for item in items):
        check_signed_labels(array)
    else:
        _warn_if_rectified(array)
    return names


def _warn_if_rectified(array: Array) -> None:
    values = array[np.isfinite(array)]
    if values.size and 0 <= values.min() < _NEAR_ZERO * values.mean():
        warn(
            "data is never negative, like an envelope, power or unsigned source amplitudes. Bursts "
            "need the signed signal, or they are wrong."
        )


def _check_like(array: Array, like: Any) -> None:
    wanted = (len(like.events), len(like.times)) if hasattr(like, "events") else (like.n_times,)
    if (*array.shape[:-2], array.shape[-1]) != wanted:
        shape = ", ".join(map(str, [*wanted[:-1], "channels", wanted[-1]]))
        raise ValueError(
            f"data has the shape {array.shape}, but like needs ({shape}). Give the very data from "
            "which it was computed."
        )
