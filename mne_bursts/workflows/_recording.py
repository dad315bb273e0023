"""From one recording to its table and report."""

from typing import Any

from .._files import PathLike, as_path, check_writable
from ..detectors import detect
from ..recording import Instance, open_file
from ..results import Bursts
from ..results.storage import check_saveable
from ._page import save_report
from ._report import make_report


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
    inst = source if isinstance(source, Instance) else open_file(as_path("source", source))
    bursts = detect(inst, **options)
    bursts.save(table, overwrite=overwrite)
    if report is not None:
        # The recording's own file name may hold a patient's name; this one was chosen for output.
        save_report(make_report(bursts, inst, f"Report on {table.name}"), report, overwrite)
    return bursts
