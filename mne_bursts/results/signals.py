"""The signals in which bursts were found, read again from the data that the user gives."""

from dataclasses import replace

import mne
import numpy as np

from .._log import logger
from .._types import Array
from ..dsp import intervals
from ..dsp.stretches import Stretches
from ..recording import Instance, Recording, Trials, make_recording, signal_of
from .contents import ChannelBand, Contents
from .selecting import of_epochs


def remaining(contents: Contents, inst: object) -> Contents:
    """Leave out the epochs that have been dropped from ``inst`` since the bursts were found."""
    trials = contents.timeline.trials
    if trials is None or not hasattr(inst, "selection"):
        return contents
    left = np.flatnonzero(is_left := np.isin(trials.numbers, inst.selection))
    if not is_left.all():
        places = _by_event_time(trials, inst)
        if None not in places:
            return contents
        if len(left) and any(places[index] is not None for index in np.flatnonzero(~is_left)):
            raise ValueError(
                "The data numbers its epochs otherwise than the bursts do, as can happen when runs "
                "are joined. Give it with all epochs, or drop epochs before you detect."
            )
    if len(left) in (0, len(trials.numbers)):  # with none, reopen says what is wrong
        return contents
    logger.info(f"Using the {len(left)} of {len(trials.numbers)} epochs that the data still has.")
    return of_epochs(contents, left)


def reopen(
    contents: Contents, inst: Instance, ch_names: list[str], name: str = "inst"
) -> Recording:
    """Check that ``inst`` has the time axis of the bursts, and prepare to read it."""
    inst = signal_of(name, inst)
    contents.check_date(name, inst.info["meas_date"])
    recording = make_recording(
        _own_epochs(contents, inst), ch_names, contents.params["reject_by_annotation"], name
    )
    mine, theirs = contents.timeline, recording.timeline
    if mine.of_tfr != theirs.of_tfr:
        source = "a TFR" if mine.of_tfr else "a Raw or Epochs"
        raise TypeError(
            f"{name} is a {type(inst).__name__}, but the bursts were found in {source}."
        )
    if recording.freqs is not None and recording.freqs.tolist() != contents.params.get("freqs"):
        raise ValueError("inst has other frequencies than the TFR in which the bursts were found.")
    shape, their_shape = ((t.trials is None, t.n_epochs, t.n_times) for t in (mine, theirs))
    if (
        shape != their_shape
        or not np.isclose(mine.sfreq, theirs.sfreq, rtol=1e-6)
        or not np.allclose(mine.epoch_starts, theirs.epoch_starts, rtol=0, atol=0.5 / mine.sfreq)
    ):
        raise ValueError(
            f"{name} has {theirs}, but the bursts were found in {mine}. Give the same data, not "
            "cropped or resampled since."
        )
    return recording


def _own_epochs(contents: Contents, inst: Instance) -> Instance:
    """Select the epochs of the bursts, which may have been selected since they were found."""
    if (trials := contents.timeline.trials) is None or not hasattr(inst, "selection"):
        return inst
    index_of = {number: index for index, number in enumerate(inst.selection.tolist())}
    indices = [index_of.get(number) for number in trials.numbers.tolist()]
    if indices != list(range(len(index_of))) and None not in (own := _by_event_time(trials, inst)):
        indices = own
    return inst if None in indices or indices == list(range(len(index_of))) else inst[indices]


def _by_event_time(trials: Trials, inst: object) -> list[int | None]:
    """Find some epochs in ``inst``, which numbers them otherwise if runs were joined."""
    has_events = isinstance(inst, mne.BaseEpochs) and len(inst.events)
    times = Trials.of(inst).event_times.round(6).tolist() if has_events else []
    index_of = {time: index for index, time in enumerate(times)}
    index_of = index_of if len(index_of) == len(times) else {}
    return [index_of.get(time) for time in trials.event_times.round(6).tolist()]


def searched_signal(recording: Recording, series: ChannelBand, data: Array) -> Stretches:
    """Return the part of a channel that the detector saw, and that is still usable."""
    return analysed_signal(recording, series.as_searched, data)


def analysed_signal(recording: Recording, series: ChannelBand, data: Array) -> Stretches:
    """Return the part of a channel that was analysed, and is still usable."""
    return within_bounds(recording.stretches(series.ch_name, data)[0], series.bounds)


def within_bounds(signal: Stretches, bounds: Array) -> Stretches:
    """Keep the usable data that lies within some stretches."""
    bounds = intervals.intersect(signal.bounds, bounds)
    return replace(signal, bounds=bounds[intervals.lengths(bounds) > 2])
