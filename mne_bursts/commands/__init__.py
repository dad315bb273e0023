"""The command line."""

import click

from .._version import __version__
from ._demo import demo
from ._detect import detect
from ._night import night
from ._run import preset, run

__all__ = ["main"]


@click.group(
    commands=[demo, detect, night, run, preset],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Find beta bursts and other brief brain rhythms."""
