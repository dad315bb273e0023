"""``mne_bursts run`` and ``mne_bursts preset``."""

from pathlib import Path
from typing import Any

import click

from ._shell import PATH, ListsCommand, plain_messages


@click.command(cls=ListsCommand)
@click.argument("bids_dir", type=PATH)
@click.argument("out_dir", type=PATH)
@click.argument("level", type=click.Choice(["participant", "group"]))
@click.option("--config", type=PATH, metavar="FILE.toml", help="The settings.")
@click.option("--preset", metavar="NAME", help="Settings that ship with the package: ds003490.")
@click.option(
    "--participant-label",
    "--participant_label",
    "labels",
    multiple=True,
    metavar="LABEL ...",
    help="The subjects, with or without sub-.  [default: all]",
)
@click.option("--n-jobs", type=int, metavar="N", help="The number of processes; -1 for all cores.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler, in place of --n-jobs.")
@click.option("--dry-run", is_flag=True, help="Only list the work.")
@click.option("--overwrite", is_flag=True, help="Redo all, and replace files that no run wrote.")
def run(bids_dir: Path, out_dir: Path, labels: tuple[str, ...], **options: Any) -> None:
    """Analyse each recording of a BIDS data set (participant), or all of them together (group).

    With no settings, this takes those of the last run into OUT_DIR, or else detects beta bursts.
    What is done already is skipped.
    """
    with plain_messages():
        from ..workflows import run_cohort

        result = run_cohort(bids_dir, out_dir, participant_label=labels or None, **options)
    table = result.recordings
    if options["dry_run"]:
        click.echo(table.drop(columns="cause").fillna("n/a").to_string(index=False))
    counts = table["status"].value_counts(sort=False)
    if options["level"] == "participant" or options["dry_run"]:
        click.echo(f"Recordings: {', '.join(f'{n} {status}' for status, n in counts.items())}")
    if not options["dry_run"]:
        click.echo(f"Report: {result.report or out_dir / 'sub-*.html'}")
    if result.failures:
        causes = "".join(f"\n  {name}: {cause}" for name, cause in result.failures.items())
        raise click.ClickException(
            f"{len(result.failures)} of {len(table)} recordings failed:{causes}"
        )


@click.command()
@click.argument("name")
def preset(name: str) -> None:
    """Print the preset NAME, such as ds003490, to start your own settings from."""
    with plain_messages():
        from ..workflows import read_preset

        click.echo(read_preset(name), nl=False)
