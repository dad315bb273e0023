"""The stretches that are usable on all channels, and a filter that stays within each."""

from functools import reduce

import mne
import numpy as np

from .._checks import listing
from .._log import relaying_warnings, warn
from .._types import Array
from ..dsp import intervals
from ..recording import Recording, Timeline, add_spans, pick_channels
from ..recording.bands import warn_of_short_stretches

_UNCLEANED = "BAD_uncleaned"
_CUT = "EDGE of a usable stretch"
_SHORTEST = 1.0  # seconds


def mark_dead_channels(raw: mne.io.BaseRaw) -> dict[str, Array]:
    """Mark as bad the channels with no usable sample; return the others' usable stretches."""
    ch_names = pick_channels(raw.info, None)
    recording = Recording(raw, ch_names, True, heed_projectors=False)
    with recording.open() as read:
        bounds = {name: recording.stretches(name, read(name))[0].bounds for name in ch_names}
    dead = [name for name in ch_names if not len(bounds[name])]
    if dead == ch_names:
        raise ValueError("raw has no usable data: all of it is marked BAD, flat or not finite.")
    if dead:
        warn(
            f"The channels {listing(dead)} are flat or unusable throughout, and are marked as bad. "
            "If one is the reference, call raw.set_eeg_reference() first."
        )
        raw.info["bads"] = [*raw.info["bads"], *dead]
    return {name: own for name, own in bounds.items() if len(own)}


def common_stretches(bounds: list[Array], sfreq: float) -> Array:
    """Return the stretches that are usable on all channels, and long enough to filter."""
    common = reduce(intervals.intersect, bounds)
    return common[intervals.lengths(common) >= _SHORTEST * sfreq]


def mark_uncleaned(raw: mne.io.BaseRaw, common: Array, ch_names: list[str]) -> None:
    """Annotate the time outside ``common``, unless it is already marked bad on all channels."""
    timeline = Timeline.of(raw)
    rest = intervals.subtract(timeline.outside(timeline.marks.unusable().general()), common)
    if len(rest):
        alone = len(ch_names) < len(pick_channels(raw.info, None))
        add_spans(raw, rest, _UNCLEANED, ch_names if alone else ())
        warn(
            f"{intervals.lengths(rest).sum() / raw.info['sfreq']:.3g} s are unusable on some "
            f"channels, or lie between bad spans less than {_SHORTEST:g} s apart. Cleaning mixes "
            f"channels, so that time is marked {_UNCLEANED} on all."
        )


def filter_stretches(
    raw: mne.io.BaseRaw, stretches: Array, l_freq: float | None, h_freq: float | None
) -> None:
    """Filter in place, so that nothing crosses the end of a stretch."""
    warn_of_short_stretches(stretches, raw.info["sfreq"], l_freq, h_freq)
    edges = np.unique(np.r_[0, stretches.ravel(), raw.n_times])
    # The high-pass attenuates too little to remove an amplifier's offset, so subtract it first.
    if l_freq is not None:

        def centred(samples: Array) -> Array:
            means = np.add.reduceat(samples, edges[:-1]) / np.diff(edges)
            return samples - np.repeat(means, np.diff(edges))

        with np.errstate(invalid="ignore"):
            raw.apply_function(centred, pick_channels(raw.info, None))
    add_spans(raw, np.repeat(edges[1:-1, None], 2, axis=1), _CUT)
    # MNE would also warn of each short bad span, which is filtered by itself like any stretch.
    with np.errstate(invalid="ignore"), relaying_warnings("is longer than the signal"):
        raw.filter(l_freq, h_freq, skip_by_annotation=_CUT)
    raw.annotations.delete(np.flatnonzero(raw.annotations.description == _CUT))
