"""The report on one detection."""

from collections.abc import Iterable

import mne

from ..._checks import check_type
from ..._citations import with_references
from ...recording import Instance, Picks, pick_names
from ...results import Bursts, contents_of, detection_in_words
from .dbs import PEAKS_NOTE
from .figures import burst_pictures
from .inspection import FLAGS_NOTE, Inspection, summary_tables
from .page import add_html, add_opening, add_picture, add_table, add_text, new_report
from .pictures import Picture


def make_report(
    bursts: Bursts, inst: Instance, title: str = "Bursts", *, picks: Picks = None
) -> mne.Report:
    """Report on a detection: its findings, warnings, figures, table and methods.

    Nothing of ``inst.info`` is shown but the names and positions of the channels.

    Parameters
    ----------
    bursts : Bursts
        The result.
    inst : Raw | Epochs
        The data in which the bursts were found.
    title : str
        The page's title.
    picks : str | list | None
        Up to six channels for the findings and the figures of single channels. By default those
        over the sensorimotor cortex, or those of a DBS lead. The table has all channels.

    Returns
    -------
    Report
        The report, to which you can add before you save it.

    Examples
    --------
    >>> import mne_bursts
    >>> raw, _ = mne_bursts.simulation.simulate_raw(20, random_state=0)
    >>> report = make_report(raw.bursts.detect(verbose=False), raw, picks="C3")
    >>> report.save("bursts.html")  # doctest: +SKIP
    """
    check_type("bursts", bursts, Bursts, "the result of detect()")
    wanted = [] if picks is None else pick_names(bursts.info, picks)
    return detection_report(Inspection.of(bursts, inst, wanted), title)


def detection_report(
    seen: Inspection,
    title: str,
    findings: Iterable[str] = (),
    warnings: Iterable[str] = (),
    pictures: Iterable[Picture] = (),
    preparation: str = "",
) -> mne.Report:
    """Put the page together. What a workflow has to add comes before what the bursts say."""
    report = new_report(title)
    add_opening(report, [*findings, *seen.findings()], [*seen.warnings(), *warnings])
    with mne.use_log_level("error"):
        for each in [*pictures, *burst_pictures(seen)]:
            add_picture(report, each)
    if seen.survey and len(seen.survey.peaks):
        add_table(report, "Peaks", seen.survey.table(), note=PEAKS_NOTE)
    summary = seen.summary if seen.by_setting is None else seen.by_setting
    tables = summary_tables(summary, contents_of(seen.bursts).channels)
    add_table(report, "Channels", tables, note=FLAGS_NOTE)
    paragraph = detection_in_words(seen.bursts)
    add_text(report, "Methods", with_references(f"{preparation} {paragraph}".strip()))
    add_html(report, "Parameters", seen.bursts._repr_html_())
    return report
