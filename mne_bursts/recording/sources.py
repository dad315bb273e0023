"""Source estimates as channels, and values of those channels as a source estimate."""

import copy
import re
from collections.abc import Sequence
from types import GeneratorType
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import listing
from .._types import Array

_VERTEX = re.compile(r"(LH|RH|VOL(?:[1-9]\d?)?)_(\d+)")
_SIGNED = (
    "Bursts need the signed signal: rectifying it doubles each rhythm's frequency, so the "
    "bursts would be wrong. Apply the inverse with pick_ori='normal', or a beamformer with "
    "pick_ori='max-power', and extract labels from that with mode='pca_flip' or 'mean_flip'."
)


def is_source_estimate(value: object) -> bool:
    """Tell whether a value is any of MNE's source estimates, without importing their module."""
    return any(cls.__name__ == "_BaseSourceEstimate" for cls in type(value).__mro__)


def listed(value: Any) -> Any:
    """Unroll the generator that MNE returns with ``return_generator=True``."""
    return list(value) if isinstance(value, GeneratorType) else value


def holds_sources(value: object) -> bool:
    """Tell whether a value is a source estimate, or a list that begins with one."""
    return is_source_estimate(value[0] if isinstance(value, list | tuple) and value else value)


def source_data(name: str, given: Any) -> tuple[Array, list[str], float, float]:
    """Return the data, the vertices' names, the rate and the first time of one or more estimates.

    A list gives the shape (epochs, vertices, times).
    """
    several = isinstance(given, list | tuple)
    estimates = list(given) if several else [given]
    first = estimates[0]
    for index, stc in enumerate(estimates):
        _check_alike(f"{name}[{index}]" if several else name, stc, first)
    data = np.array([stc.data for stc in estimates]) if several else first.data
    # In a mixed source space the cortex may be signed while the volumes are not.
    for part in np.split(data, np.cumsum([len(own) for own in first.vertices])[:-1], axis=-2):
        if part.size and not np.iscomplexobj(part) and (part > 0).any() and not (part < 0).any():
            raise ValueError(f"{name} holds unsigned amplitudes, or power. {_SIGNED}")
    kinds = [] if isinstance(first, mne.VolSourceEstimate) else ["LH", "RH"]
    kinds += [f"VOL{k or ''}" for k in range(len(first.vertices) - len(kinds))]
    pairs = zip(kinds, first.vertices, strict=True)
    names = [f"{kind}_{vertex}" for kind, vertices in pairs for vertex in vertices]
    # A file keeps the step in single precision, which would make 600 Hz into 599.99998.
    sfreq = 1 / first.tstep
    sfreq = round(sfreq) if np.isclose(sfreq, round(sfreq), rtol=1e-6, atol=0) else sfreq
    return data, names, float(sfreq), float(first.tmin)


def check_signed_labels(data: Array) -> None:
    """Raise if no label's time course changes its sign, as happens with unsigned sources."""
    axes = (0, 2) if data.ndim == 3 else 1
    above, below = (data > 0).any(axis=axes), (data < 0).any(axis=axes)
    if np.any(above | below) and not np.any(above & below):
        raise ValueError(f"data never changes its sign, so its sources were unsigned. {_SIGNED}")


def _check_alike(name: str, stc: Any, first: Any) -> None:
    if not is_source_estimate(stc):
        raise TypeError(f"{name} is a {type(stc).__name__}. Give source estimates alone.")
    if stc.data.ndim != 2:
        raise TypeError(
            f"{name} has three directions at each source. Choose one, as with "
            "stc.project('normal', src)[0] or stc.project('pca')[0]."
        )
    same = len(stc.vertices) == len(first.vertices) and all(
        map(np.array_equal, stc.vertices, first.vertices)
    )
    if not same or stc.data.shape != first.data.shape or not np.allclose(stc.times, first.times):
        raise ValueError(
            f"{name} has other vertices or times than the first estimate. A list stands for the "
            "epochs of one recording."
        )


def info_without_unit(ch_names: Sequence[str], sfreq: float) -> mne.Info:
    """Describe signals of an unknown unit. They count as EEG, so that MNE picks them as data."""
    info = mne.create_info(list(ch_names), sfreq, "eeg")
    for channel in info["chs"]:
        channel["unit"] = FIFF.FIFF_UNIT_NONE
    return info


def as_channels(name: str, given: Any) -> Any:
    """Turn a source estimate into a Raw, and a list of them into Epochs."""
    data, ch_names, sfreq, tmin = source_data(name, given)
    info = info_without_unit(ch_names, sfreq)
    if data.ndim == 3:
        inst = mne.EpochsArray(data, info, tmin=tmin, verbose="error")
    else:
        inst = mne.io.RawArray(data, info, verbose="error")
        inst.source_tmin = round(tmin * sfreq, 2) / sfreq  # the times of a Raw begin at 0
    inst.source_subject = (given[0] if data.ndim == 3 else given).subject
    return inst


def to_source_estimate(
    values: Array, ch_names: list[str], labels: Any, tmin: float, tstep: float, subject: str | None
) -> Any:
    """Place values of shape (channels, times) on the vertices, or in the labels, of their names."""
    if labels is not None:
        by_name = {label.name: label for label in labels}
        if missing := [name for name in ch_names if name not in by_name]:
            raise ValueError(
                f"labels lacks {listing(missing)}. Give the labels of the time courses."
            )
        own = [by_name[name] for name in ch_names]
        subject = subject or next(filter(None, (label.subject for label in own)), None)
        # MNE insists on a subject here, though an estimate needs none.
        for label in (own := [copy.copy(label) for label in own]):
            label.subject = "any"
        stc = mne.labels_to_stc(own, values, tmin, tstep, verbose="warning")
        stc.subject = subject
        return stc
    matches = [_VERTEX.fullmatch(name) for name in ch_names]
    if others := [name for name, match in zip(ch_names, matches, strict=True) if not match]:
        raise ValueError(
            f"The channels {listing(others, 4)} are no vertices. Detect on a source estimate, or "
            "for the time courses of labels give labels=."
        )
    kinds, numbers = np.array([match.groups() for match in matches if match]).T
    n_volumes = max((int(kind[3:] or 0) + 1 for kind in set(kinds) - {"LH", "RH"}), default=0)
    spaces = ["LH", "RH"] if {"LH", "RH"} & set(kinds) else []
    cls = mne.VolSourceEstimate
    if spaces:
        cls = mne.MixedSourceEstimate if n_volumes else mne.SourceEstimate
    spaces += [f"VOL{k or ''}" for k in range(n_volumes)]
    vertices, order = numbers.astype(int), numbers.astype(int).argsort()
    rows = [order[kinds[order] == space] for space in spaces]
    return cls(values[np.concatenate(rows)], [vertices[own] for own in rows], tmin, tstep, subject)
