"""What the header of an EDF, BDF or GDF file says of each channel, and ``info`` doesn't.

These formats give each channel its own sampling rate and filters. MNE keeps the header in the
private ``_raw_extras``, one for each joined file, and in ``_read_picks`` which of its channels
are left. No other module reads those two.
"""

import copy
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from .._log import warn
from .._types import Array
from ..dsp.band import Band

Header = dict[str, Any]

# Even after re-referencing and filtering, EEG correlates at 0.14 or more with the samples that were
# loaded. With the other way of reading them it correlates at 0.04 or less, unless the two agree.
_MIN_CORRELATION, _MIN_RATIO = 0.1, 2


class Part(NamedTuple):
    """The part of one file that a Raw holds. ``start`` and ``duration`` are in seconds."""

    path: Path | None
    header: Header
    start: float
    duration: float


def parts(raw: mne.io.BaseRaw) -> list[Part]:
    """List the files of a Raw; none if it has another format."""
    if not all(map(_is_edf, raw._raw_extras)):
        return []
    sfreq = raw.info["sfreq"]
    return [
        Part(path and Path(path), header, first / sfreq, (last + 1 - first) / sfreq)
        for path, header, first, last in zip(
            raw.filenames, raw._raw_extras, raw._first_samps, raw._last_samps, strict=True
        )
    ]


def needs_whole_reads(raw: mne.io.BaseRaw, indices: list[int]) -> bool:
    """Tell whether MNE would read a part of these channels wrongly.

    It brings a slow channel to the fastest rate. If it reads less than the whole file, it takes
    the wrong samples and stretches them over the part, which shifts times and frequencies.
    """
    if raw.preload:
        return False
    needed = range(len(raw.ch_names)) if mixes_channels(raw) else indices
    return any(_is_slow(raw, index) for index in needed)


def warn_if_loaded_in_part(raw: mne.io.BaseRaw, indices: list[int]) -> None:
    """Warn if a preloaded Raw is more like MNE's wrong reading of a part than like the right one.

    That is so after ``raw.crop().load_data()``, also if it was filtered or re-referenced since.
    """
    slow, files = [index for index in indices if _is_slow(raw, index)][:1], parts(raw)
    if not slow or not all(part.path and part.path.is_file() for part in files):
        return
    header = files[0].header
    resampled = not math.isclose(raw.info["sfreq"], header["max_samp"] / record_time(header))
    if resampled or raw.n_times == sum(part.header["nsamples"] for part in files):
        return
    from_file = copy.copy(raw)
    from_file._projector = None
    wrong = from_file._read_segment(sel=np.array(slow), verbose="error")  # MNE would warn of it
    signals = np.diff([raw._data[slow[0]].real, wrong[0], read_as_if_preloaded(from_file, slow)[0]])
    with np.errstate(invalid="ignore", divide="ignore"):
        like_wrong, like_right = np.abs(np.corrcoef(signals)[0, 1:])
    if like_wrong > max(_MIN_CORRELATION, _MIN_RATIO * like_right):
        warn(
            "This EDF file has mixed sampling rates and was cropped before it was loaded, so MNE "
            "has shifted and stretched its slower channels. Load it first, or not at all."
        )


def mixes_channels(raw: mne.io.BaseRaw) -> bool:
    """Tell whether reading one channel reads all, as after ``apply_proj``."""
    return raw._projector is not None


def read_as_if_preloaded(raw: mne.io.BaseRaw, indices: list[int]) -> Array:
    """Read these channels from each file as a whole, and keep the Raw's part of it."""
    parts = []
    for file, header in enumerate(raw._raw_extras):
        whole = copy.copy(raw)
        whole._raw_extras, whole._read_picks = [header], [raw._read_picks[file]]
        whole._filenames = [raw._filenames[file]]
        whole._first_samps, whole._last_samps = np.array([0]), np.array([header["nsamples"] - 1])
        data = whole._read_segment(sel=np.array(indices))
        parts.append(data[:, raw._first_samps[file] : raw._last_samps[file] + 1])
    return np.concatenate(parts, axis=1)


def stated_passbands(raw: mne.io.BaseRaw, index: int) -> list[Band]:
    """Return what a channel's own filters and rate let through, for each header that lists it."""
    bands = []
    for header, signal in _signals(raw, index):
        nyquist = float(header["n_samps"][signal] / record_time(header)) / 2
        low, high = (_edge(header, key, [signal]) for key in ("highpass", "lowpass"))
        bands.append(Band(low, min(high, nyquist)))
    return bands


def is_from_header(raw: mne.io.BaseRaw, key: str) -> bool:
    """Tell whether ``info[key]`` is still the narrowest filter that MNE found on any channel."""
    header = raw._raw_extras[0]
    if not _is_edf(header):
        return False
    kept = np.setdiff1d(np.arange(len(header["sel"])), header["stim_channel_idxs"])
    # If channels were excluded, MNE 1.13 looks at the file's first ones and not at those it kept.
    return any(raw.info[key] == _edge(header, key, each) for each in (header["sel"][kept], kept))


def record_time(header: Header) -> float:
    """Return how many seconds a data record lasts."""
    seconds, per = header["record_length"]
    return float(seconds / per)


def _is_edf(header: Any) -> bool:
    return isinstance(header, dict) and "max_samp" in header


def _signals(raw: mne.io.BaseRaw, index: int) -> Iterator[tuple[Header, int]]:
    """Give each file's header, and a channel's place in it. A channel that was added has none."""
    for header, picks in zip(raw._raw_extras, raw._read_picks, strict=False):
        if _is_edf(header) and index < len(picks) and picks[index] < len(header["sel"]):
            yield header, int(header["sel"][int(picks[index])])


def _is_slow(raw: mne.io.BaseRaw, index: int) -> bool:
    return any(header["n_samps"][own] != header["max_samp"] for header, own in _signals(raw, index))


def _edge(header: Header, key: str, signals: Any) -> float:
    """Return the narrowest "highpass" or "lowpass" of some signals, or that of no filter."""
    stated = header.get(key, ())
    edges = [_hertz(stated[signal]) for signal in signals if signal < len(stated)]
    edges = [edge for edge in edges if 0 < edge < math.inf]
    return max(edges, default=0.0) if key == "highpass" else min(edges, default=math.inf)


def _hertz(stated: Any) -> float:
    try:
        return float(stated)
    except ValueError:  # "DC", a time constant, or nothing
        return math.nan
