"""Bursts, power and movements in each segment of a night."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._log import logger
from .._types import Array
from ..dsp import intervals, running
from ..io import STAGES
from ..recording import Marks
from ..results import Bursts, contents_of
from ..results.columns import MAIN_FEATURES
from ..results.contents import ChannelBand, Contents
from ..results.signals import analysed_signal, reopen
from ..results.summary import summarise
from .segments import cropped_runs, event_times, stage_segments


def stage_summary(
    raw: mne.io.BaseRaw, bursts: Bursts, events: Any, crop: float = 600
) -> pd.DataFrame:
    """Summarise each segment of one sleep stage.

    Parameters
    ----------
    raw : Raw
        The recording in which the bursts were found, with the stages among its annotations.
    bursts : Bursts
        Those of any detector. A burst belongs to the segment that holds its peak.
    events : Annotations | array of float
        The motor events, or their times on the axis of ``raw.times``.
    crop : float
        The seconds to cut from each end of a run of one stage.

    Returns
    -------
    DataFrame
        One row per segment, channel and band: ``stage``, ``segment``, its ``onset`` and
        ``duration``, ``n_events`` and ``event_rate`` (per second of that), ``analysed_time``,
        ``n_bursts``, ``rate``, ``occupancy``, ``mean_duration`` and ``mean_amplitude`` as in
        ``Bursts.summary``, the band's ``mean_power`` (its mean square), and a ``note``. A scored
        stage with no segment has rows that are empty but for the note.

    Notes
    -----
    The table follows Jeřábek (2023) :footcite:`Jerabek2023`, who compared the bursts, the band's
    power and the movements between the stages of sleep. The segments are those of
    :func:`stage_segments`.

    The segments of one night aren't independent subjects. To test a difference between two stages,
    join the tables of several people and give them to :func:`mne_bursts.stats.compare`. A detector
    whose threshold follows the signal, such as ``"onsets"``, has much the same rate in all stages.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Bursts are planted only in the second minute, which is scored as REM sleep and holds both
    movements:

    >>> import mne
    >>> from mne_bursts.simulation import simulate_raw
    >>> from mne_bursts.sleep import stage_summary
    >>> raw, _ = simulate_raw(120, ch_names=["C3"], rate=0, random_state=0)
    >>> bursting, _ = simulate_raw(120, ch_names=["C3"], rate=1, random_state=0)
    >>> raw[:, 15000:] = bursting.get_data(start=15000)
    >>> raw = raw.set_annotations(mne.Annotations([0, 60], 60, ["N3", "REM"]))
    >>> table = stage_summary(raw, raw.bursts.detect(verbose=False), [75, 100], crop=5)
    >>> table[["stage", "n_events", "rate"]].round()
      stage  n_events  rate
    0    N3         0   0.0
    1   REM         2   1.0
    """
    contents, segments = contents_of(bursts), stage_segments(raw, crop)
    times, edges = event_times("events", events, raw), segments[["onset", "end"]].to_numpy(float)
    powers = [
        _means(power, np.searchsorted(moments, edges))
        for _, moments, power in band_powers(contents, raw)
    ]
    duration, counts = edges[:, 1] - edges[:, 0], np.diff(times.searchsorted(edges))[:, 0]
    table = segments[["stage", "segment", "onset"]].assign(
        duration=duration, n_events=counts, event_rate=counts / duration
    )
    where = bursts.thresholds[["ch_name", "band"]]
    table = table.merge(where, how="cross")
    table[MAIN_FEATURES] = segment_counts(raw, bursts, crop)[MAIN_FEATURES]
    table["mean_power"] = np.transpose(powers).ravel()
    notes: Any = {
        "no usable LFP": table["analysed_time"] == 0,
        "other channels are partly BAD, so motor events may be missed": np.repeat(
            _partly_bad(raw, bursts.info["ch_names"], edges), len(where)
        ),
        "no motor events": table["n_events"] == 0,
    }
    table["note"] = np.select(list(notes.values()), list(notes), "")
    scored = set(raw.annotations.description)
    if absent := [s for s in STAGES[:-1] if s in scored and s not in set(segments["stage"])]:
        note = f"no run of this stage lasts over {2 * crop:g} s"
        logger.info(f"{', '.join(absent)}: {note}.")
        empty = pd.DataFrame({"stage": absent, "note": note}).merge(where, how="cross")
        table = pd.concat([table, empty], ignore_index=True)
    return table.astype(dict.fromkeys(["segment", "n_events", "n_bursts"], "Int64"))


def segment_counts(raw: mne.io.BaseRaw, bursts: Bursts, crop: float) -> pd.DataFrame:
    """Return the part of ``stage_summary`` that needs no signal, for the segments that exist."""
    segments = cropped_runs(raw, crop)
    table = segments[["stage", "segment"]].merge(
        bursts.thresholds[["ch_name", "band"]], how="cross"
    )
    if not (n := len(segments)):
        return table.reindex(columns=[*table, *MAIN_FEATURES])
    onset, end = segments[["onset", "end"]].to_numpy(float).T + raw.first_time
    marks = Marks(onset, end - onset, [f"{i:09}" for i in range(n)], [()] * n)
    contents = contents_of(bursts)
    marked = replace(contents, timeline=replace(contents.timeline, marks=marks))
    summary = summarise(marked, "annotation", None).sort_values("annotation", kind="stable")
    table[MAIN_FEATURES] = summary[MAIN_FEATURES].to_numpy(float)
    return table


def band_powers(
    contents: Contents, raw: mne.io.BaseRaw
) -> Iterator[tuple[ChannelBand, Array, Array]]:
    """Go through the channels and bands of a result, with the times and values of their power."""
    recording = reopen(contents, raw, contents.ch_names)
    with recording.open() as read:
        for series in contents.series:
            trace = running.band_power(
                analysed_signal(recording, series, read(series.ch_name)), series.band
            )
            yield series, trace.samples / raw.info["sfreq"], trace.values[0]


def _partly_bad(raw: mne.io.BaseRaw, analysed: list[str], edges: Array) -> Array:
    """Mark the segments in which a channel that may be the EMG is bad for over 5 % of the time."""
    bad = Marks.of(raw.annotations).unusable()
    bad = bad.select(
        [i for i, own in enumerate(bad.ch_names) if not own or set(own) - set(analysed)]
    )
    spans = intervals.union(np.column_stack([bad.onset, bad.onset + bad.duration]) - raw.first_time)
    return intervals.overlap(spans, edges) > 0.05 * intervals.lengths(edges)


def _means(values: Array, ranges: Array) -> list[float]:
    return [values[first:stop].mean() if stop > first else np.nan for first, stop in ranges]
