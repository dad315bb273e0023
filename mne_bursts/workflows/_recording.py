"""From one recording to its table and report."""

from pathlib import Path
from typing import Any

import mne

from .._files import PathLike, as_path, check_writable
from ..detectors import detect
from ..recording import Instance
from ..results import Bursts
from ..results.storage import check_saveable
from ._report import make_report, save_report


def run_recording(
    source: PathLike | Instance,
    out: PathLike,
    *,
    report: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Bursts:
    """Detect the bursts of one recording, and write them.

    Parameters
    ----------
    source : path-like | Raw | Epochs
        A file that :func:`mne.io.read_raw` opens, or the data.
    out : path-like
        The table, whose name ends in ``.tsv``. Its sidecar is written beside it.
    report : path-like | None
        The report, whose name ends in ``.html``. With None there is none.
    overwrite : bool
        Whether to replace existing files.
    **options
        The arguments of :func:`mne_bursts.detect`.

    Returns
    -------
    Bursts
        The result.
    """
    table = check_saveable(out, overwrite)[0]
    if report is not None:
        report = as_path("report", report)
        if report.suffix.lower() != ".html":
            raise ValueError(f"report={str(report)!r} doesn't end in .html. Rename it.")
        check_writable([report], overwrite)
    inst = source if isinstance(source, Instance) else read_raw(as_path("source", source))
    bursts = detect(inst, **options)
    bursts.save(table, overwrite=overwrite)
    if report is not None:
        # The recording's own file name may hold a patient's name; this one was chosen for output.
        save_report(make_report(bursts, inst, f"Report on {table.name}"), report, overwrite)
    return bursts


def read_raw(path: Path) -> mne.io.BaseRaw:
    """Open a recording, or say in one line why MNE can't."""
    if not path.exists():
        raise FileNotFoundError(f"{path} doesn't exist. Check the path.")
    try:
        return mne.io.read_raw(path)
    except Exception as error:  # MNE's readers meet a damaged file with any kind of error
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise ValueError(
            f"MNE can't read {path} as a continuous recording: {cause}. Check that the file is "
            "whole, and has the ending of its format."
        ) from error
