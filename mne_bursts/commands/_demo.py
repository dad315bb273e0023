"""``mne_bursts demo``."""

from pathlib import Path

import click

from ._shell import PATH, overwrite_option, plain_messages


@click.command()
@click.option(
    "--out",
    type=PATH,
    default="mne_bursts_demo",
    show_default=True,
    metavar="DIR",
    help="The folder to write to.",
)
@overwrite_option
def demo(out: Path, overwrite: bool) -> None:
    """Detect the bursts of a simulated recording, and write a table and a report."""
    with plain_messages():
        from ..workflows import run_demo

        _, scores = run_demo(out, overwrite=overwrite)
    click.echo(
        f"On this simulated recording, {scores['recall']:.0%} of the planted bursts were found, "
        f"and {scores['precision']:.0%} of those found were planted.\n"
        f"Table:  {out / 'bursts.tsv'}\nReport: {out / 'report.html'}"
    )
