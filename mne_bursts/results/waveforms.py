"""Cut the waveforms of bursts from the data."""

import mne
import numpy as np

from .._checks import check_number, listing
from .._log import logger
from .._types import Array
from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.stretches import Stretches
from ..dsp.windows import take_windows
from ..recording import Instance, Picks, pick_channels, pick_names, signal_of
from .contents import Contents
from .signals import reopen, searched_signal
from .table import make_table

_MIXED_NAME = "burst"


def to_epochs(
    contents: Contents,
    inst: Instance,
    tmin: float,
    tmax: float,
    picks: Picks,
    channels: Picks = None,
) -> mne.BaseEpochs:
    """Build the Epochs that ``Bursts.to_epochs`` describes."""
    timeline, info = contents.timeline, contents.make_info()
    if timeline.of_tfr:
        raise ValueError("A TFR holds no waveforms. Detect on the Raw or Epochs to get them.")
    longest = timeline.n_times / timeline.sfreq
    first = round(check_number("tmin", tmin, -longest, longest) * timeline.sfreq)
    size = round(check_number("tmax", tmax, tmin, longest) * timeline.sfreq) - first + 1
    ch_names = pick_names(info, picks)
    types = set(info.get_channel_types(ch_names))
    if len(types) > 1 and channels is None:
        raise ValueError(
            f"picks={picks!r} mixes the channel types {listing(sorted(types))}, whose waveforms "
            f"can't be averaged. Choose one, as in picks={min(types)!r}."
        )
    recording = reopen(contents, inst, ch_names)

    table = make_table(contents)
    troughs = np.full(len(table), -1)
    middles, freqs = contents.spans.sum(axis=1) // 2, table["frequency"].to_numpy()
    waveforms = [np.empty((0, size))]
    with recording.open() as read:
        for series, these in contents.each():
            if series.ch_name in ch_names and these.stop > these.start:
                signal = searched_signal(recording, series, read(series.ch_name))
                found, _ = nearest_extrema(
                    signal, series.band, middles[these], freqs[these], troughs_only=True
                )
                windows = np.column_stack([found, found + size]) + first
                fits = (found >= 0) & intervals.within(signal.bounds, windows)
                troughs[these] = np.where(fits, found, -1)
                waveforms.append(take_windows(signal.data, found[fits] + first, size))
    if channels is None:
        data = np.concatenate(waveforms)[:, None]
        info = mne.pick_info(info, [info["ch_names"].index(ch_names[0])])
        if len(ch_names) > 1:
            info = mne.create_info([_MIXED_NAME], timeline.sfreq, types.pop())
    else:
        info, data, whole = _on_channels(
            contents, inst, channels, troughs[troughs >= 0] + first, size
        )
        troughs[np.flatnonzero(troughs >= 0)[~whole]] = -1
    metadata = table.assign(trough_time=timeline.times(troughs))[troughs >= 0]
    n_left_out = table["ch_name"].isin(ch_names).sum() - len(metadata)
    logger.info(f"Cut {len(metadata)} waveforms; {n_left_out} more reach outside the usable data.")

    start = first / timeline.sfreq
    if not len(data):  # MNE can't make Epochs from nothing, but it can select none
        return mne.EpochsArray(
            np.zeros((1, *data.shape[1:])),
            info,
            tmin=start,
            metadata=metadata.reindex([0]),
            verbose="error",
        )[:0]
    kinds = metadata["ch_name"] + ("/" + metadata["band"] if len(contents.labels) > 1 else "")
    codes, names = kinds.factorize()
    events = np.column_stack([size * np.arange(len(data)) - min(first, 0), 0 * codes, codes + 1])
    event_id = {name: code + 1 for code, name in enumerate(names)}
    metadata = metadata.reset_index(drop=True)
    return mne.EpochsArray(data, info, events, start, event_id, metadata=metadata, verbose="error")


def _on_channels(
    contents: Contents, inst: Instance, channels: Picks, starts: Array, size: int
) -> tuple[mne.Info, Array, Array]:
    """Describe some channels, cut the windows that are usable on all of them, and mark those."""
    info = signal_of("inst", inst).info
    recording = reopen(contents, inst, names := pick_channels(info, channels))
    data, whole = np.empty((len(starts), len(names), size)), np.ones(len(starts), bool)
    with recording.open() as read:
        for row, name in enumerate(names):
            data[:, row] = take_windows(read(name), starts, size)
            whole &= intervals.within(recording.bounds(name), starts[:, None] + [0, size])
    whole &= np.isfinite(data).all(axis=(1, 2))
    info = mne.pick_info(info, [info["ch_names"].index(name) for name in names])
    with info._unlock():  # MNE would apply them anew, to these channels alone
        info["projs"] = []
    return info, data[whole], whole


def nearest_extrema(
    signal: Stretches, band: Band, near: Array, freqs: Array, troughs_only: bool = False
) -> tuple[Array, Array]:
    """Return the extrema of the band's signal nearest some samples, and which of them are peaks.

    ``freqs`` are the frequencies there. A sample that isn't usable gives -1.
    """
    stretch = intervals.locate(signal.bounds, near)
    usable = stretch >= 0
    extrema, is_peak = np.full(len(near), -1), np.zeros(len(near), bool)
    if usable.any():
        envelope, sample = signal.envelope(band), near[usable]
        begin, end = signal.bounds[stretch[usable]].T
        per_radian = signal.sfreq / (2 * np.pi * np.clip(np.nan_to_num(freqs[usable]), *band))
        is_peak[usable] = (envelope.analytic_at(sample).real > 0) & (not troughs_only)
        sign = np.where(is_peak[usable], 1, -1)
        for _ in range(3):  # Newton's method: the phase is 0 at a peak, and pi at a trough
            ahead = np.angle(sign * envelope.analytic_at(sample)) * per_radian
            sample = np.clip(sample - np.rint(ahead).astype(int), begin, end - 1)
        extrema[usable] = sample
    return extrema, is_peak
