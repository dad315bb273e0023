"""From one recording to its table and report."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne

from .. import io, preprocessing
from .._checks import check_type
from .._files import PathLike, as_path, check_writable
from .._log import copy_warnings
from ..detectors import detect
from ..recording import Instance, open_to_analyse
from ..recording.device import settings_among
from ..results import Bursts
from ..results.storage import check_saveable
from .reports.detection import detection_report
from .reports.heartbeat import heartbeat_finding, heartbeat_methods, heartbeat_picture
from .reports.inspection import Inspection
from .reports.page import save_report


def run_recording(
    source: PathLike | Instance,
    out: PathLike,
    *,
    report: PathLike | None = None,
    overwrite: bool = False,
    remove_heartbeat: bool = False,
    stream: str | None = None,
    recording: int | None = None,
    **options: Any,
) -> Bursts:
    """Detect the bursts of one recording, and write them.

    Parameters
    ----------
    source : path-like | Raw | Epochs
        A Percept's JSON report, a file that :func:`mne.io.read_raw` opens, or the data. In a
        file, channels with names such as ``EMG Chin`` or ``SaO2`` don't count as EEG. A
        Percept's stimulation is annotated: its ramps are left out, and the report splits by it.
    out : path-like
        The table, whose name ends in ``.tsv``. Its sidecar is written beside it.
    report : path-like | None
        The report, whose name ends in ``.html``. With None there is none.
    overwrite : bool
        Whether to replace existing files.
    remove_heartbeat : bool
        Whether to call :func:`mne_bursts.preprocessing.remove_heartbeat` first.
    stream, recording
        For a Percept's report: see :func:`mne_bursts.io.read_raw_percept`.
    **options
        The arguments of :func:`mne_bursts.detect`.

    Returns
    -------
    Bursts
        The result.
    """
    check_type("remove_heartbeat", remove_heartbeat, bool, "True or False")
    path = None if isinstance(source, Instance) else as_path("source", source)
    table = check_saveable(out, overwrite)[0]
    if report is not None:
        report = as_path("report", report)
        if report.suffix.lower() != ".html":
            raise ValueError(f"report={str(report)!r} doesn't end in .html. Rename it.")
        check_writable([report], overwrite)
    is_percept = path is not None and path.suffix.lower() == ".json"
    if not is_percept and (stream, recording) != (None, None):
        raise ValueError("stream and recording serve only a Percept's JSON file. Leave them out.")
    inst: Any = source
    heartbeat = None
    with copy_warnings() as warnings:
        if path and is_percept:
            inst = io.read_raw_percept(path, stream or "time_domain", recording=recording)
            if stream in (None, "time_domain"):
                _add_stimulation(path, inst)
        elif path:
            inst = open_to_analyse(path, options.get("picks"))
        if remove_heartbeat:
            inst, heartbeat = preprocessing.remove_heartbeat(inst, options.get("picks"))
        bursts = detect(inst, **options)
    bursts.save(table, overwrite=overwrite)
    if report is not None:
        # The recording's own file name may hold a patient's name; this one was chosen for output.
        page = detection_report(
            Inspection.of(bursts, inst),
            f"Report on {table.name}",
            findings=[heartbeat_finding(heartbeat)] if heartbeat else [],
            warnings=[_without_name(message, path) for message in warnings],
            pictures=[heartbeat_picture(heartbeat)] if heartbeat else [],
            preparation=heartbeat_methods() if heartbeat else "",
        )
        save_report(page, report, overwrite)
    return bursts


def _add_stimulation(path: Path, raw: mne.io.BaseRaw) -> None:
    """Annotate the settings, unless the file has none, or nothing but ramps."""
    with suppress(ValueError):
        marks = io.read_percept_stimulation(path, raw)
        if settings_among(marks.description):
            raw.set_annotations(raw.annotations + marks)


def _without_name(message: str, path: Path | None) -> str:
    """Take out the names of a recording's folder and of its files."""
    if path is None:
        return message
    for folder in (path.resolve().parent, path.absolute().parent, path.parent):
        message = message.replace(f"{folder}{os.sep}", "") if folder.name else message
    return re.sub(rf"(?<!\w){re.escape(path.stem)}(\.[A-Za-z]\w*)+", "the file", message)
