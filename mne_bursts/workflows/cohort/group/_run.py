"""The group level: tidy tables of all recordings, their analyses, and one report."""

from pathlib import Path

import mne
import pandas as pd

from ...._citations import cite, with_references
from ...._log import record_warnings, warn
from ...._prose import counted, joined
from ....bids.sources import Source
from ....results.storage import library_versions
from ....results.tsv import write_tsv
from ...reports.page import (
    add_list,
    add_opening,
    add_table,
    add_text,
    in_words,
    new_report,
    save_report,
)
from .._gathered import Group
from .._ledger import Ledger
from .._withheld import describe_withheld
from ..analyses import ANALYSES
from ..settings import Settings
from ._doubts import (
    participant_warnings,
    recordings_to_look_at,
    shared_warnings,
    threshold_warnings,
)

_REPORT = "group/report.html"
_MOST_NOTES = 4  # in the report's opening; more would bury its other warnings
_DATATYPES = {"eeg": "EEG", "ieeg": "intracranial", "meg": "MEG"}


def run_group(
    sources: list[Source],
    table: pd.DataFrame,
    withheld: dict[str, str],
    out: Path,
    settings: Settings,
    overwrite: bool,
) -> Path:
    """Analyse the recordings that are done, unless that is up to date; return the report."""
    ready = [source for source in sources if table["status"][source.name] != "failed"]
    table = table.assign(status=table["status"].replace("skipped", "done"))
    digests = [Ledger(out, source.name).digest() for source in ready]
    ledger, key = Ledger(out, "group"), [settings.of_group(), table.to_csv(), digests, withheld]
    if not overwrite and ledger.is_done(key):
        return out / _REPORT
    labels = table[table["status"] == "done"].drop(columns=["status", "cause"])
    report = new_report("Report on the cohort")
    with ledger.staging() as stage, mne.use_log_level("warning"):
        write_tsv(table.reset_index(), stage.path("group/recordings.tsv"))
        with record_warnings() as messages:
            group = Group(ready, labels, out, settings, stage, report)
            for analysis in ANALYSES:
                if analysis.on_group:
                    analysis.on_group(group)
        for name, own in group.written.items():
            write_tsv(own, stage.path(f"group/{name}.tsv"))
        methods = _methods(group)
        stage.write("group/methods.txt", f"{methods}\n".encode())
        add_text(report, "Methods", methods)
        notes = list(dict.fromkeys(messages))
        _open_and_close(group, table, notes, withheld)
        save_report(report, stage.path(_REPORT), False)
        ledger.publish(stage, key, {}, overwrite)
    for note in notes:
        warn(note)
    return out / _REPORT


def _methods(group: Group) -> str:
    """Describe what was done, once the group's analyses have run."""
    settings, labels, versions = group.settings, group.labels, library_versions()
    kinds = joined(_DATATYPES[kind] for kind in labels["datatype"].unique())
    sentences = [
        f"We analysed {counted(len(labels), f'{kinds} recording')} of "
        f"{counted(labels['subject'].nunique(), 'participant')} with mne_bursts "
        f"{versions['mne_bursts']}, which ran on MNE-Python {versions['mne']} "
        f"{cite('GramfortEtAl2013')}, MNE-BIDS {versions['mne-bids']} {cite('AppelhoffEtAl2019')}, "
        f"NumPy {versions['numpy']} and SciPy {versions['scipy']}.",
        *(sentence for each in ANALYSES if each.methods for sentence in each.methods(group)),
        f"The random seed was {settings.random_state}.",
    ]
    return with_references(" ".join(sentences))


def _open_and_close(
    group: Group, table: pd.DataFrame, notes: list[str], withheld: dict[str, str]
) -> None:
    """Put the findings and warnings before the analyses, and the lists of recordings after them."""
    report, labels = group.report, group.labels
    if len(notes) > _MOST_NOTES:
        add_list(report, "Warnings of the analyses", notes)
        notes = [
            f"The analyses gave {len(notes)} warnings, which may say that a test or a subject was "
            'left out. Read them under "Warnings of the analyses".'
        ]
    if len(warned := participant_warnings(group)):
        add_table(report, "Warnings of the participant level", warned)
    listed = labels.reset_index().dropna(axis=1, how="all").fillna("")
    add_table(report, "Recordings", in_words(listed))
    if withheld:
        add_text(report, "Columns that are left out", describe_withheld(withheld))
    size = (
        f"The results are those of {counted(len(labels), 'recording')} of "
        f"{counted(labels['subject'].nunique(), 'subject')}."
    )
    nothing = [
        f"{about}: Nothing was significant in {joined(tests)}."
        for about, tests in group.null_results.items()
    ]
    doubtful, warnings = recordings_to_look_at(group, table), []
    if n_failed := len(table) - len(labels):
        warnings.append(f"The results lack {counted(n_failed, 'recording')} that failed.")
    if len(doubtful):
        warnings.append(
            f"Look at {len(doubtful)} of {counted(len(table), 'recording')}: see the list below."
        )
    warnings += [*(shared := shared_warnings(group)), *threshold_warnings(group)]
    if len(warned) > len(shared):
        warnings.append("Warnings about single channels or recordings are listed near the end.")
    add_opening(
        report,
        [size, *group.findings, *nothing],
        warnings + notes,
        doubtful if len(doubtful) else None,
    )
