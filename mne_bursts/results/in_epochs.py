"""Carry the bursts of a Raw over to epochs that were cut from it."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from .._checks import check_type, listing
from .._types import Array
from ..dsp import intervals
from ..recording import JOIN, Recording, Timeline
from .annotations import check_events
from .contents import FOUND_IN_RAW, ChannelBand, Contents
from .selecting import within
from .signals import remaining, reopen, within_bounds

# Runs often share their date and the times of their events, so only the signal tells them apart.
# At the peaks of the stronger half of the bursts, the envelope of another run is above its median
# half of the time. That of the same run is nearly always, also under another reference.
_LEAST_RAISED = 0.7
_FEWEST_BURSTS, _N_CHECKED = 30, 4  # for a verdict; and the channels that are read for it


def in_epochs(contents: Contents, epochs: mne.BaseEpochs, check_signal: bool) -> Contents:
    """Build what ``Bursts.in_epochs`` describes."""
    check_type("epochs", epochs, mne.BaseEpochs, "Epochs that were cut from the analysed Raw")
    contents.check_date("epochs", epochs.info["meas_date"])
    if contents.timeline.of_tfr:
        raise ValueError("A TFR has its own clock. Detect on the Raw, or on the epochs' own TFR.")
    if not (shared := [name for name in contents.ch_names if name in epochs.ch_names]):
        raise ValueError(
            f"epochs has none of the channels {listing(contents.ch_names)}. Cut them from the "
            "recording in which the bursts were found."
        )
    if contents.timeline.trials is not None:
        reopen(contents := remaining(contents, epochs), epochs, shared)
        return contents
    _check_unshifted(epochs)
    recording = Recording(epochs, shared, True, "epochs", heed_projectors=False)
    check_events(timeline := recording.timeline)
    source = contents.timeline
    if epochs.annotations is None:
        _check_unmoved(source, timeline)

    def series_of(each: ChannelBand) -> ChannelBand:
        bounds, searched = (_cut(s.bounds, source, timeline)[0] for s in (each, each.as_searched))
        return each._replace(bounds=bounds, searched=None if each.searched is None else searched)

    parts = [_cut_bursts(part, timeline) for part in contents.tables()]
    reaching_in = [parts[0][1], *(rows for part in parts[1:] for rows in part)]
    moved = replace(
        contents,
        rows=parts[0][0],
        overhang=pd.concat(reaching_in, join="inner").sort_values("series", kind="stable"),
        series=[series_of(each) for each in contents.series],
        timeline=timeline,
        params=contents.params | {FOUND_IN_RAW: True},
    )
    if not any(len(each.bounds) for each in moved.series):
        raise ValueError(
            "epochs covers none of the time that was analysed. Cut them from the recording in "
            "which the bursts were found."
        )
    moved = within(moved, [each.bounds for each in moved.series])
    if check_signal:
        _check_signal(moved.pick(shared), recording)
    return moved


def _check_unshifted(epochs: mne.BaseEpochs) -> None:
    """Refuse epochs after shift_time. Its only trace is private, and resampling erases that."""
    shift = epochs.times[0] - getattr(epochs, "_raw_times", epochs.times)[0]
    if epochs.preload and abs(shift) * epochs.info["sfreq"] > 0.5:
        raise ValueError(
            f"epochs was moved by {shift:g} s with shift_time(), which leaves its events where "
            "they were. Shift the events instead, and cut the epochs again."
        )


def _check_unmoved(source: Timeline, timeline: Timeline) -> None:
    """Refuse what may come from mne.concatenate_epochs, which leaves no annotations."""
    end = source.first_time + source.n_times / source.sfreq
    if JOIN in source.marks.description or timeline.epoch_starts.max() >= end:
        raise ValueError(
            "epochs seems to come from mne.concatenate_epochs(), which moves the events. Call "
            "in_epochs() for each part, and join the results with concatenate_bursts(). If the "
            "events do count the samples of the analysed Raw, give epochs that Raw's annotations."
        )


def _cut(spans: Array, source: Timeline, timeline: Timeline) -> tuple[Array, Array]:
    """Return the pieces of a Raw's spans that lie in epochs, in order, and each one's span."""
    onset, duration = source.acquired(spans[:, 0]), intervals.lengths(spans) / source.sfreq
    pieces, index = timeline.pieces(onset, duration)
    order = np.argsort(pieces[:, 0], kind="stable")
    order = order[intervals.lengths(pieces[order]) > 0]
    return pieces[order], index[order]


def _cut_bursts(part: Contents, timeline: Timeline) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cut the bursts at the epochs' ends. Return those that peak in their epoch, and the others."""
    pieces, index = _cut(part.spans, part.timeline, timeline)
    rows, (start, stop) = part.rows.iloc[index], pieces.T
    epoch = start // timeline.n_times

    def in_epoch(column: str) -> Array:
        seconds = part.timeline.first_time + rows[column].to_numpy() / part.timeline.sfreq
        return np.rint((seconds - timeline.epoch_starts[epoch]) * timeline.sfreq).astype(int)

    peak = in_epoch("peak")
    is_cut = (in_epoch("start") < 0) | (in_epoch("stop") > timeline.n_times)
    rows = rows.assign(
        start=start,
        stop=stop,
        peak=np.clip(peak + epoch * timeline.n_times, start, stop - 1),
        truncated=rows["truncated"].to_numpy() | is_cut,
    )
    inside = (peak >= 0) & (peak < timeline.n_times)
    return rows[inside].sort_values("series", kind="stable"), rows[~inside]


def _check_signal(contents: Contents, recording: Recording) -> None:
    """Raise if the epochs hold the band, and yet are no stronger in it where the bursts are."""
    raised: list[Array] = []
    most_first = sorted(contents.each(), key=lambda pair: pair[1].start - pair[1].stop)
    with recording.open() as read:
        for series, rows in most_first[:_N_CHECKED]:
            held, own = recording.passbands[series.ch_name], contents.rows[rows]
            signal = recording.stretches(series.ch_name, read(series.ch_name))[0]
            signal = within_bounds(signal, series.as_searched.bounds)
            peaks = own["peak"][own["amplitude"] >= own["amplitude"].median()].to_numpy()
            peaks = peaks[intervals.locate(signal.bounds, peaks) >= 0]
            if len(peaks) and held.low <= series.band.low and series.band.high < held.high:
                envelope = signal.envelope(series.band)
                raised.append(np.abs(envelope.analytic_at(peaks)) > envelope.percentile(50))
    if sum(map(len, raised)) >= _FEWEST_BURSTS and np.concatenate(raised).mean() < _LEAST_RAISED:
        raise ValueError(
            "epochs shows no bursts where these were found, so it seems to be from another run, or "
            "its events are shifted. Cut the epochs from the Raw in which the bursts were found."
        )
