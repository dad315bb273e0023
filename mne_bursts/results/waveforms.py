"""Cut the waveforms of bursts from the data."""

import mne
import numpy as np

from .._checks import check_number, listing
from .._log import logger
from .._types import Array
from ..dsp import intervals
from ..dsp.stretches import Stretches
from ..dsp.windows import take_windows
from ..recording import Instance, Picks, pick_names
from .parts import ChannelBand, Contents
from .reopening import reopen, searched_signal
from .table import make_table

_MIXED_NAME = "burst"


def to_epochs(
    contents: Contents, inst: Instance, tmin: float, tmax: float, picks: Picks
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
    if len(types) > 1:
        raise ValueError(
            f"picks={picks!r} mixes the channel types {listing(sorted(types))}, whose waveforms "
            f"can't be averaged. Choose one, as in picks={min(types)!r}."
        )
    recording = reopen(contents, inst, ch_names)

    table = make_table(contents)
    troughs = np.full(len(table), -1)
    waveforms = [np.empty((0, size))]
    with recording.open() as read:
        for series, these in contents.each():
            if series.ch_name in ch_names and these.stop > these.start:
                signal = searched_signal(recording, series, read(series.ch_name))
                found = _troughs(
                    signal, series, contents.spans[these], table["frequency"].to_numpy()[these]
                )
                windows = np.column_stack([found, found + size]) + first
                fits = (found >= 0) & intervals.within(signal.bounds, windows)
                troughs[these] = np.where(fits, found, -1)
                waveforms.append(take_windows(signal.data, found[fits] + first, size))
    metadata = table.assign(trough_time=timeline.times(troughs))[troughs >= 0]
    n_left_out = table["ch_name"].isin(ch_names).sum() - len(metadata)
    logger.info(f"Cut {len(metadata)} waveforms; {n_left_out} more reach outside the usable data.")

    if len(ch_names) > 1:
        info = mne.create_info([_MIXED_NAME], timeline.sfreq, types.pop())
    else:
        info = mne.pick_info(info, [info["ch_names"].index(ch_names[0])])
    data, start = np.concatenate(waveforms)[:, None], first / timeline.sfreq
    if not len(data):  # MNE can't make Epochs from nothing, but it can select none
        return mne.EpochsArray(
            np.zeros((1, 1, size)),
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


def _troughs(signal: Stretches, series: ChannelBand, spans: Array, freqs: Array) -> Array:
    """Return the trough of the band signal nearest the middle of each burst, or -1."""
    middle = spans.sum(axis=1) // 2
    stretch = intervals.locate(signal.bounds, middle)
    usable = stretch >= 0
    troughs = np.full(len(spans), -1)
    if usable.any():
        envelope = signal.envelope(series.band)
        begin, end = signal.bounds[stretch[usable]].T
        per_radian = signal.sfreq / (
            2 * np.pi * np.clip(np.nan_to_num(freqs[usable]), *series.band)
        )
        sample = middle[usable]
        for _ in range(3):  # Newton's method: the phase is pi at a trough
            ahead = np.angle(-envelope.analytic_at(sample)) * per_radian
            sample = np.clip(sample - np.rint(ahead).astype(int), begin, end - 1)
        troughs[usable] = sample
    return troughs
