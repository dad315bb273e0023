"""Go back to the data in which bursts were found."""

from dataclasses import replace

import numpy as np

from .._types import Array
from ..dsp import intervals
from ..dsp.stretches import Stretches
from ..recording import Instance, Recording, check_instance, make_recording
from .parts import ChannelBand, Contents
from .placing import check_same_date


def reopen(contents: Contents, inst: Instance, ch_names: list[str]) -> Recording:
    """Check that ``inst`` has the time axis of the bursts, and prepare to read it."""
    check_instance("inst", inst)
    check_same_date("inst", inst.info["meas_date"], contents)
    recording = make_recording(inst, ch_names, contents.params["reject_by_annotation"])
    mine, theirs = contents.timeline, recording.timeline
    if mine.of_tfr != theirs.of_tfr:
        source = "a TFR" if mine.of_tfr else "a Raw or Epochs"
        raise TypeError(f"inst is a {type(inst).__name__}, but the bursts were found in {source}.")
    if recording.freqs is not None and recording.freqs.tolist() != contents.params.get("freqs"):
        raise ValueError("inst has other frequencies than the TFR in which the bursts were found.")
    shape, their_shape = ((t.trials is None, t.n_epochs, t.n_times) for t in (mine, theirs))
    if (
        shape != their_shape
        or not np.isclose(mine.sfreq, theirs.sfreq, rtol=1e-6)
        or not np.allclose(mine.epoch_starts, theirs.epoch_starts, rtol=0, atol=0.5 / mine.sfreq)
    ):
        raise ValueError(
            f"inst has {theirs}, but the bursts were found in {mine}. Give the same data, not "
            "cropped, resampled or selected since."
        )
    return recording


def analysed_signal(recording: Recording, series: ChannelBand, data: Array) -> Stretches:
    """Return the part of a channel that was analysed, and is still usable."""
    signal = recording.stretches(series.ch_name, data)[0]
    bounds = intervals.intersect(signal.bounds, series.bounds)
    return replace(signal, bounds=bounds[intervals.lengths(bounds) > 2])
