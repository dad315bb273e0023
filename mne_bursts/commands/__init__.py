"""The command line."""

import json
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from .._version import __version__

__all__ = ["main"]

_PATH = click.Path(path_type=Path)
_overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing files.")
_heartbeat_option = partial(
    click.option,
    "--remove-heartbeat/--keep-heartbeat",
    show_default=True,
    help="Whether to subtract a heartbeat from the channels that carry one.",
)


class _ListsCommand(click.Command):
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


class _BandCommand(click.Command):
    """Reads ``--band peak`` as ``--band-name peak``, since ``--band`` itself takes two numbers."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled = [
            part for a in args for part in (a.split("=") if a.startswith("--band=") else [a])
        ]
        for index, (flag, value) in enumerate(pairwise(spelled)):
            if flag == "--band" and value[:1].isalpha():
                spelled[index] = "--band-name"
        return super().parse_args(ctx, spelled)


@contextmanager
def _plain_messages() -> Iterator[None]:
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


class _Method(click.Option):
    """Lists the detectors only when help is asked for, since they are slow to import."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str]:
        from ..detectors.methods import DEFAULT, METHODS

        return "--method NAME", f"One of {', '.join(METHODS)}.  [default: {DEFAULT}]"


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Find beta bursts and other brief brain rhythms."""


@main.command()
@click.option(
    "--out",
    type=_PATH,
    default="mne_bursts_demo",
    show_default=True,
    metavar="DIR",
    help="The folder to write to.",
)
@_overwrite_option
def demo(out: Path, overwrite: bool) -> None:
    """Detect the bursts of a simulated recording, and write a table and a report."""
    with _plain_messages():
        from ..workflows import run_demo

        _, scores = run_demo(out, overwrite=overwrite)
    click.echo(
        f"On this simulated recording, {scores['recall']:.0%} of the planted bursts were found, "
        f"and {scores['precision']:.0%} of those found were planted.\n"
        f"Table:  {out / 'bursts.tsv'}\nReport: {out / 'report.html'}"
    )


@main.command(cls=_BandCommand)
@click.argument("file", type=_PATH)
@click.option("--out", type=_PATH, required=True, metavar="FILE.tsv", help="The table of bursts.")
@click.option(
    "--band",
    type=(float, float),
    multiple=True,
    metavar="LOW HIGH",
    help="In Hz, or one of the names below. May be repeated.  [default: 13 30]",
)
@click.option(
    "--band-name",
    multiple=True,
    metavar="NAME",
    help="theta, alpha, beta, low_beta, high_beta, gamma or peak. May be repeated.",
)
@click.option(
    "--peak-range", type=(float, float), metavar="LOW HIGH", help="Of peak.  [default: 13 30]"
)
@click.option("--peak-width", type=float, metavar="HZ", help="Of peak's band.  [default: 6]")
@click.option("--method", cls=_Method, default="auto", metavar="NAME", help="The detector.")
@click.option(
    "--param",
    "params",
    multiple=True,
    metavar="KEY=VALUE",
    help="A parameter of the method, such as false_alarms=0.5 or lines=20,25. May be repeated.",
)
@click.option(
    "--picks",
    multiple=True,
    metavar="NAME",
    help="A channel's name or a type. May be repeated.  [default: all good brain channels]",
)
@click.option("--report", type=_PATH, metavar="FILE.html", help="Also write a page with figures.")
@click.option("--n-jobs", type=int, metavar="N", help="The number of threads; -1 for all cores.")
@_heartbeat_option(default=False)
@click.option(
    "--stream",
    metavar="NAME",
    help="Of a Percept file: time_domain, indefinite or survey.  [default: time_domain]",
)
@click.option(
    "--recording", type=int, metavar="N", help="Which one, if a Percept file holds several."
)
@_overwrite_option
def detect(
    file: Path,
    out: Path,
    band: tuple[tuple[float, float], ...],
    band_name: tuple[str, ...],
    method: str,
    params: tuple[str, ...],
    picks: tuple[str, ...],
    report: Path | None,
    **options: Any,
) -> None:
    """Detect the bursts of FILE, a Percept's JSON or any format that mne.io.read_raw opens."""
    with _plain_messages():
        from ..detectors.methods import make_detector
        from ..recording.bands import parse_bands
        from ..workflows import run_recording

        bands = {label: each for each in band + band_name for label in parse_bands(each)}
        run_recording(
            file,
            out,
            report=report,
            band=bands or "beta",
            method=make_detector(method, dict(_parameter(text) for text in params)),
            picks=list(picks) or None,
            **options,
        )
    click.echo(f"Table:  {out}" + (f"\nReport: {report}" if report else ""))


def _parameter(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise ValueError(f"--param {text} has no value. Write it as in false_alarms=0.5.")
    if value.lower() == "none":
        return key, None
    for parse in (json.loads, float, lambda text: [float(part) for part in text.split(",")]):
        with suppress(ValueError, RecursionError):
            return key, parse(value)
    return key, value


@main.command(cls=_ListsCommand)
@click.argument("percept", type=_PATH, nargs=-1, required=True)
@click.option("--psg", type=_PATH, required=True, metavar="FILE", help="The polysomnogram.")
@click.option("--hypnogram", type=_PATH, required=True, metavar="FILE", help="The sleep stages.")
@click.option("--out", type=_PATH, required=True, metavar="DIR", help="The folder to write to.")
@click.option("--chin", multiple=True, metavar="NAME ...", help="[default: guessed from the names]")
@click.option("--legs", multiple=True, metavar="NAME ...", help="[default: guessed from the names]")
@click.option("--ecg", metavar="NAME", help="[default: guessed from the names]")
@click.option("--mapping", multiple=True, metavar="CODE=STAGE ...", help="As in 0=W 1=N1 4=REM.")
@click.option(
    "--columns", multiple=True, metavar="ROLE=COLUMN ...", help="As in onset=0 stage=Ann."
)
@click.option(
    "--recording", type=int, metavar="N", help="Which one, if the files hold several nights."
)
@click.option(
    "--align-method", metavar="HOW", help="Align by heartbeat (the default), markers or clock."
)
@click.option(
    "--marker",
    "markers",
    type=(float, float),
    multiple=True,
    metavar="LFP PSG",
    help="One moment, in seconds of each recording. May be repeated.",
)
@click.option("--method", default="onsets", show_default=True, metavar="NAME", help="The detector.")
@click.option("--crop", default=30.0, show_default=True, help="Seconds off each end of a stage.")
@click.option("--floor", default=0.0, help="The least RMS of a movement, in volts.")
@_heartbeat_option(default=True)
@_overwrite_option
def night(markers: tuple[Any, ...], out: Path, **options: Any) -> None:
    """Align the PERCEPT JSON files with a polysomnogram, and relate their beta to movement."""
    with _plain_messages():
        from ..workflows import run_night

        options["mapping"] = _pairs("--mapping", options["mapping"], "a stage", "0=W 4=REM")
        columns = _pairs("--columns", options["columns"], "a column", "onset=0 stage=Ann")
        options["columns"] = {
            role: int(name) if name.isdecimal() else name or None for role, name in columns.items()
        }
        run_night(out=out, markers=list(markers) or None, **options)
    click.echo(f"Tables: {out}\nReport: {out / 'report.html'}")


def _pairs(flag: str, texts: tuple[str, ...], value: str, example: str) -> dict[str, str]:
    pairs = [item.partition("=") for text in texts for item in text.split(",") if item]
    if not all(equals for _, equals, _ in pairs):
        raise ValueError(f"{flag} {' '.join(texts)} lacks {value}. Write it as in {example}.")
    return {key: given for key, _, given in pairs}


@main.command(cls=_ListsCommand)
@click.argument("bids_dir", type=_PATH)
@click.argument("out_dir", type=_PATH)
@click.argument("level", type=click.Choice(["participant", "group"]))
@click.option("--config", type=_PATH, metavar="FILE.toml", help="The settings.")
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
    with _plain_messages():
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


@main.command(cls=_BandCommand)
@click.option("--stream", metavar="NAME", help="The LSL stream to listen to.")
@click.option("--play", type=_PATH, metavar="FILE", help="Or a recording to play as a stream.")
@click.option(
    "--out",
    type=_PATH,
    default="live_bursts.tsv",
    show_default=True,
    metavar="FILE.tsv",
    help="The table of bursts.",
)
@click.option("--calibrate", default=60.0, show_default=True, help="Learn from the first seconds.")
@click.option("--calibration", type=_PATH, metavar="FILE", help="Or learn from this recording.")
@click.option("--duration", type=float, metavar="SECONDS", help="Stop after so long.")
@click.option("--band", type=(float, float), metavar="LOW HIGH", help="In Hz, or a name.")
@click.option("--band-name", default="beta", hidden=True)
@click.option("--method", default="calibrated", show_default=True, help="Or envelope.")
@click.option("--param", "params", multiple=True, metavar="KEY=VALUE", help="As in false_alarms=1.")
@click.option("--picks", multiple=True, metavar="NAME", help="A channel. May be repeated.")
@click.option("--markers", default="mne_bursts", show_default=True, help="The markers' stream.")
@click.option("--wait", default=10.0, show_default=True, help="Seconds to wait for the stream.")
@click.option("--max-jitter", default=0.02, show_default=True, help="Seconds a stamp may be off.")
@click.option("--network", is_flag=True, help="With --play, offer the streams to the network.")
@_overwrite_option
def live(
    band: tuple[float, float] | None,
    band_name: str,
    method: str,
    params: tuple[str, ...],
    picks: tuple[str, ...],
    network: bool,
    **options: Any,
) -> None:
    """Detect bursts in an LSL stream, and send markers. Ctrl-C stops and saves.

    This is research software, and not a medical device.
    """
    with _plain_messages():
        from ..live import LiveDetector, stay_local
        from ..workflows.live_run import run_live

        if options["play"] and not network:
            stay_local()
        settings = dict(map(_parameter, params))
        detector = LiveDetector(band or band_name, method, picks=list(picks) or None, **settings)
        # Being told to end, or losing the terminal, saves the bursts too. Windows has no SIGHUP,
        # and a signal that is ignored, as under nohup, stays so.
        endings = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]
        heeded = [each for each in endings if signal.getsignal(each) != signal.SIG_IGN]
        previous = {each: signal.signal(each, signal.default_int_handler) for each in heeded}
        try:
            bursts, table = run_live(detector, tell=_tell, **options)
        finally:
            for each, handler in previous.items():
                signal.signal(each, handler)
    click.echo(f"\n{len(bursts)} bursts\nTable: {table}")


def _tell(text: str) -> None:
    """Print a line. On a terminal, one that begins with a carriage return replaces the last."""
    replaces = text.startswith("\r") and sys.stdout.isatty()
    click.echo(text if replaces else text.lstrip("\r"), nl=not replaces)


@main.command()
@click.argument("name")
def preset(name: str) -> None:
    """Print the preset NAME, such as ds003490, to start your own settings from."""
    with _plain_messages():
        from ..workflows import read_preset

        click.echo(read_preset(name), nl=False)
