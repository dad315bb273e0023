"""What all commands share: their options, and messages in place of tracebacks."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import click

PATH = click.Path(path_type=Path)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing files.")
heartbeat_option = partial(
    click.option,
    "--remove-heartbeat/--keep-heartbeat",
    show_default=True,
    help="Whether to subtract a heartbeat from the channels that carry one.",
)


class ListsCommand(click.Command):
    """Reads ``--chin A B`` as ``--chin A --chin B``, for options whose metavar ends in "..."."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {name for p in self.params if (p.metavar or "").endswith("...") for name in p.opts}
        spelled: list[str] = []
        option = None
        for arg in args:
            if arg.startswith("-") or arg.lower().endswith(".json"):
                option = arg if arg in lists else None
            elif option and spelled[-1] != option:
                spelled.append(option)
            spelled.append(arg)
        return super().parse_args(ctx, spelled)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Print each warning, and the error that ends the command, as one line."""
    if "matplotlib.pyplot" not in sys.modules:
        os.environ["MPLBACKEND"] = "agg"  # figures only go into files
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            yield
        except (ValueError, TypeError, OSError, ImportError, MemoryError, RuntimeError) as error:
            raise click.ClickException(_one_line(error)) from error


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"Warning: {_one_line(message)}", err=True)


def _one_line(message: object) -> str:
    return " ".join(str(message).splitlines()) or type(message).__name__
