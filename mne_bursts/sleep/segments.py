"""The runs of one sleep stage, and the times of events."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import check_number, check_type, listing
from .._log import warn
from .._types import Array
from ..dsp import intervals
from ..io import STAGES
from ..recording import is_unusable

_ABUTTING = 0.5  # seconds


def stage_runs(marks: mne.Annotations, first_time: float = 0.0) -> pd.DataFrame:
    """Join neighbouring epochs of one stage. The table has ``stage``, ``onset`` and ``end``."""
    spans = np.column_stack([marks.onset, marks.onset + marks.duration + _ABUTTING]) - first_time
    rows = [
        (stage, start, end - _ABUTTING)
        for stage in STAGES
        for start, end in intervals.union(spans[marks.description == stage])
    ]
    if not rows:
        raise ValueError(
            "There are no annotations of sleep stages (W, N1, N2, N3, REM). Add them, as in "
            "raw.set_annotations(raw.annotations + mne_bursts.io.read_hypnogram(path, raw))."
        )
    return pd.DataFrame(rows, columns=["stage", "onset", "end"]).sort_values(
        "onset", ignore_index=True
    )


def stage_segments(raw: mne.io.BaseRaw, crop: float = 600) -> pd.DataFrame:
    """List the runs of one stage that remain when their ends are cut off.

    Parameters
    ----------
    raw : Raw
        A recording whose annotations hold the stages.
    crop : float
        The seconds to cut from each end.

    Returns
    -------
    DataFrame
        One row per ``segment``, numbered in order of time: ``stage``, and ``onset`` and ``end`` in
        seconds on the axis of ``raw.times``.

    Notes
    -----
    Sleep passes gradually from one stage to the next, so the time near a change is a mixture of
    both. Jeřábek (2023) :footcite:`Jerabek2023` cut ten minutes from each end of a run, which is
    the default here.

    Only runs that last over twice ``crop`` are left. In broken sleep that can discard most of the
    night, and you get a warning if it is over half.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    With a minute cut from each end, the brief run of N1 is lost:

    >>> import mne
    >>> from mne_bursts.simulation import simulate_raw
    >>> from mne_bursts.sleep import stage_segments
    >>> raw, _ = simulate_raw(600, 100, ["C3"], random_state=0)
    >>> stages = mne.Annotations([0, 240, 300], [240, 60, 300], ["W", "N1", "N2"])
    >>> stage_segments(raw.set_annotations(stages), crop=60)
       segment stage  onset    end
    0        0     W   60.0  180.0
    1        1    N2  360.0  540.0
    """
    whole, kept = cropped_runs(raw, 0), cropped_runs(raw, crop)
    total, left = ((each["end"] - each["onset"]).sum() for each in (whole, kept))
    if left < total / 2:
        warn(
            f"crop={crop:g} discards {1 - left / total:.0%} of the scored time. To keep most of "
            "it, give a smaller one, such as 30."
        )
    return kept


def cropped_runs(raw: mne.io.BaseRaw, crop: float) -> pd.DataFrame:
    """Return the table of ``stage_segments``, without its warning."""
    check_type("raw", raw, mne.io.BaseRaw, "a Raw")
    check_number("crop", crop, 0)
    runs = stage_runs(raw.annotations, raw.first_time).query("stage != 'unscored'")
    runs = runs.assign(onset=runs["onset"] + crop, end=runs["end"] - crop)
    runs = runs[runs["end"] - runs["onset"] > _ABUTTING].reset_index(drop=True)
    return runs.rename_axis("segment").reset_index()


def event_times(name: str, events: Any, raw: mne.io.BaseRaw) -> Array:
    """Return onsets on the axis of ``raw.times``, where ``raw.set_annotations`` would put them."""
    if isinstance(events, mne.Annotations):
        kinds = [str(text) for text in dict.fromkeys(events.description)]
        if odd := [k for k in kinds if k in STAGES or is_unusable(k)]:
            raise ValueError(
                f"{name} holds {listing(odd)}, which are no events. Give the events alone, as "
                "motor_events() returns them."
            )
        times, date = np.array(events.onset, float), raw.info["meas_date"]
        if events.orig_time is not None:
            if date is None:
                raise ValueError(f"{name} is dated, but raw isn't. Give seconds on its time axis.")
            times += (events.orig_time - date).total_seconds() - raw.first_time
    else:
        times = np.asarray(events)
        if times.ndim != 1 or (times.size and times.dtype.kind not in "fiu"):
            raise TypeError(f"{name} must be Annotations, or a list of times in seconds.")
    if not np.all((times >= -1e-6) & (times <= raw.times[-1] + 1)):
        raise ValueError(
            f"{name} has times outside raw (0 to {raw.times[-1]:.0f} s). Give seconds on its axis."
        )
    return np.sort(times.astype(float))
