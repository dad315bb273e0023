"""``mne_bursts detect``."""

import contextlib
import json
from pathlib import Path
from typing import Any

import click

from ._shell import PATH, heartbeat_option, overwrite_option, plain_messages


class _Method(click.Option):
    """Lists the detectors only when help is asked for, since they are slow to import."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str]:
        from ..detectors.methods import DEFAULT, METHODS

        return "--method NAME", f"One of {', '.join(METHODS)}.  [default: {DEFAULT}]"


@click.command()
@click.argument("file", type=PATH)
@click.option("--out", type=PATH, required=True, metavar="FILE.tsv", help="The table of bursts.")
@click.option(
    "--band",
    type=(float, float),
    multiple=True,
    metavar="LOW HIGH",
    help="In Hz. May be repeated.  [default: 13 30]",
)
@click.option(
    "--band-name",
    multiple=True,
    metavar="NAME",
    help="theta, alpha, beta, low_beta, high_beta, gamma or peak. May be repeated.",
)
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
@click.option("--report", type=PATH, metavar="FILE.html", help="Also write a page with figures.")
@click.option("--n-jobs", type=int, metavar="N", help="The number of threads; -1 for all cores.")
@heartbeat_option(default=False)
@click.option(
    "--stream",
    metavar="NAME",
    help="Of a Percept file: time_domain, indefinite or survey.  [default: time_domain]",
)
@click.option(
    "--recording", type=int, metavar="N", help="Which one, if a Percept file holds several."
)
@overwrite_option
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
    with plain_messages():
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
        with contextlib.suppress(ValueError, RecursionError):
            return key, parse(value)
    return key, value
