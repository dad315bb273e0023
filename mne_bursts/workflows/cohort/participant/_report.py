"""The quality report on one subject."""

import pandas as pd

from ....bids.sources import Source
from ..._page import add_image, add_list, add_table, new_report, save_report
from .._derived import derived_table
from .._ledger import Ledger
from ._job import Job


def report_subject(subject: str, sources: list[Source], job: Job) -> None:
    """Put the report together from the records and pictures, unless it is up to date."""
    own = [source for source in sources if source.entities["subject"] == subject]
    ledgers = {source: Ledger(job.out, source.name) for source in own}
    ledger = Ledger(job.out, f"sub-{subject}")
    key = {source.name: each.digest() for source, each in ledgers.items()}
    if ledger.is_done(key):
        return
    records = {source: each.read() for source, each in ledgers.items()}
    report = new_report(f"Quality report on sub-{subject}")
    states = [
        (s.name, "Done" if r.get("done") else f"Failed: {r.get('cause')}")
        for s, r in records.items()
    ]
    add_table(report, "Recordings", pd.DataFrame(states, columns=["Recording", "State"]), wrap=True)
    for source, record in records.items():
        if not record.get("done"):
            continue
        section = source.name.removeprefix(f"sub-{subject}_")
        if record["notes"]:
            add_list(report, "Warnings", record["notes"], section)
        add_table(
            report, "Bursts: their sum, and medians over channels", _overview(source, job), section
        )
        if len(counts := derived_table([source], job.out, "components.tsv")):
            add_table(report, "Components by class", counts.drop(columns="recording"), section)
        for heading, caption, path in record["figures"]:
            add_image(report, heading, caption, job.out / path, section)
    with ledger.staging() as stage:
        save_report(report, stage.path(f"sub-{subject}.html"), False)
        ledger.publish(stage, key, {}, job.overwrite)


def _overview(source: Source, job: Job) -> pd.DataFrame:
    tables = {
        name: derived_table([source], job.out, "summary.tsv", name) for name in job.settings.detect
    }
    cells = pd.concat(tables, names=["detection"]).groupby(
        ["detection", "band", "condition"], sort=False
    )
    medians = cells[["analysed_time", "rate", "occupancy", "mean_duration"]].median()
    table = {
        "Channels": cells.size(),
        "Bursts": cells["n_bursts"].sum(),
        "Analysed (s)": medians["analysed_time"].round().astype(int),
        "Rate (1/s)": medians["rate"],
        "In bursts (%)": 100 * medians["occupancy"],
        "Duration (ms)": 1e3 * medians["mean_duration"],
    }
    return pd.DataFrame(table).rename_axis(["Detection", "Band", "Condition"]).reset_index()
