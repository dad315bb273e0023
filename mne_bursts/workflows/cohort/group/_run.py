"""The group level: tidy tables of all recordings, their analyses, and one report."""

from pathlib import Path

import mne
import pandas as pd

from ...._log import record_warnings, warn
from ....bids.sources import Source
from ....results.tsv import write_tsv
from ..._page import add_list, add_table, add_text, new_report, save_report
from .._ledger import Ledger
from .._withheld import describe_withheld
from ..settings import Settings
from ._averages import average_maps, average_summaries, count_components
from ._contrasts import check_sides, classify, compare_sides, draw_auc_diagrams
from ._correlations import correlate_scores
from ._gathered import Group
from ._methods import describe_methods
from ._parts import count_duration_classes
from ._shapes import describe_shapes
from ._time_courses import follow_time_courses

_REPORT = "group/report.html"
_ANALYSES = (
    average_summaries,
    count_components,
    check_sides,
    compare_sides,
    follow_time_courses,
    count_duration_classes,
    describe_shapes,
    correlate_scores,
    draw_auc_diagrams,
    classify,
    average_maps,
)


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
        if len(failed := table.loc[table["status"] == "failed", ["cause"]]):
            add_table(report, "Recordings that are left out", failed.reset_index(), wrap=True)
        with record_warnings() as messages:
            group = Group(ready, labels, out, settings, stage, report)
            for analyse in _ANALYSES:
                analyse(group)
        methods = describe_methods(group)
        stage.path("group/methods.txt").write_text(methods + "\n", encoding="utf-8")
        add_text(report, "Methods", methods)
        notes = list(dict.fromkeys(messages))
        if notes:
            add_list(report, "Warnings of the group level", notes)
        if len(warnings := _warnings(ready, out)):
            add_table(report, "Warnings of the participant level", warnings, wrap=True)
        add_table(report, "Recordings", labels.reset_index())
        if withheld:
            add_text(report, "Columns that are left out", describe_withheld(withheld))
        save_report(report, stage.path(_REPORT), False)
        ledger.publish(stage, key, {}, overwrite)
    for note in notes:
        warn(note)
    return out / _REPORT


def _warnings(sources: list[Source], out: Path) -> pd.DataFrame:
    where: dict[str, list[str]] = {}
    for source in sources:
        for note in Ledger(out, source.name).read()["notes"]:
            where.setdefault(note, []).append(source.name)
    return pd.DataFrame(
        [
            (note, "all" if len(own) == len(sources) else ", ".join(own))
            for note, own in where.items()
        ],
        columns=["Warning", "Recordings"],
    )
