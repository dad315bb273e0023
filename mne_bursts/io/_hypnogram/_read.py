"""A hypnogram as annotations."""

import csv
from collections.abc import Mapping
from typing import Any

import mne

from ..._checks import check_number, check_type
from ..._files import PathLike, existing_file
from ..._log import logger, warn
from ...recording import warn_if_adding_shifts
from ._formats import read_scoring
from ._placing import within_recording, without_recording
from ._scoring import Scoring
from ._sequence import build_hypnogram
from ._stages import Labels
from ._time_of_day import moment_of


def read_hypnogram(
    path: PathLike,
    raw: mne.io.BaseRaw | None = None,
    mapping: Mapping[Any, str] | None = None,
    *,
    epoch_length: float | None = None,
) -> mne.Annotations:
    """Read sleep stages and scored movements.

    Parameters
    ----------
    path : path-like
        A table of stages with their starts, ends, durations, epoch numbers or times of day; a file
        with one stage to a line; an export of Compumedics, Noxturnal, Polyman, RemLogic or
        Somnomedics; a file of Luna, MNE, the NSRR, Visbrain or YASA; or EDF+ annotations. Text may
        have up to 50 MB and two million lines.
    raw : Raw | None
        The polysomnogram. With it, the result is placed by its clock, cut to its length, and ready
        for ``raw.set_annotations(raw.annotations + result)``. A file with no clock counts from the
        start of its acquisition. Without it, times count from the first scored epoch.
    mapping : dict | None
        What labels mean, as in ``{0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "REM"}``. Digits need it,
        unless the format fixes their meaning. A label that is mapped to ``"event"`` is left out.
    epoch_length : float | None
        Seconds, for a file that gives no durations. By default what its header or its times say,
        or else 30.

    Returns
    -------
    Annotations
        ``W``, ``N1``, ``N2``, ``N3`` (with stage 4), ``REM``, ``unscored`` and ``Movement``. Other
        events are left out, and the log says how many.
    """
    source, labels = existing_file("path", path), Labels(mapping)
    check_type("raw", raw, (mne.io.BaseRaw, type(None)), "the polysomnogram as a Raw, or None")
    if epoch_length is not None:
        check_number("epoch_length", epoch_length, 0, 3600, strict=True)
    date = None if raw is None else raw.info["meas_date"]
    scoring = Scoring(labels, epoch_length, date and moment_of(date))
    try:
        read_scoring(source, scoring)
        hypnogram = build_hypnogram(scoring)
        if raw is None:
            marks = without_recording(hypnogram, scoring)
        else:
            warn_if_adding_shifts(raw)
            marks = within_recording(hypnogram, scoring, raw)
    except (ValueError, OverflowError, csv.Error) as error:
        raise ValueError(
            f"{source} can't be read as a hypnogram: {str(error).rstrip('.')}."
        ) from error
    for note in scoring.notes:
        logger.info(f"{source.name}: {note}")
    for doubt in scoring.warnings:
        warn(f"{source.name}: {doubt}")
    return marks
