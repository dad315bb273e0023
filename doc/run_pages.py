"""Run the code on the manual's pages, and renew their pictures and printed output.

    python doc/run_pages.py [PAGE ...]        # as in: dbs tutorials/movement

A page's blocks run in order, in one folder. A ``python`` block is executed, each line of a ``sh``
block is a ``mne_bursts`` command, and a ``toml`` block is read as a cohort's settings. If its first
line is a comment such as ``# study.toml``, it is saved under that name too. A block is skipped if
its first line begins with ``# Needs your own``.

A ``text`` block right after a Python block holds what that prints. A picture right after either is
the block's last figure. The files of ``SAMPLES`` stand in for the reader's own.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import mne
import pandas as pd
from matplotlib.figure import Figure

from mne_bursts.commands import main
from mne_bursts.live import stay_local
from mne_bursts.workflows.cohort.settings import Settings, read_config

DOC = Path(__file__).resolve().parent
PAGES = sorted(
    page for folder in ("", "tutorials", "reference") for page in (DOC / folder).glob("*.md")
)
#: The names that pages give to real recordings, and where those are in the test data.
SAMPLES = {
    "rest.edf": "motor_eeg/**/S001R01.edf",
    "report.json": "percept/streaming.json",
    "logs.json": "percept/demo_trend_logs.json",
    "stn.npz": "stn_on_off/rest_100hz.npz",
}
_BLOCK = re.compile(
    r"^```(?P<kind>python|sh|toml)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<text>.*?)^```\n)?(?:\n!\[[^]]*\]\((?P<picture>[^)]+)\))?",
    re.MULTILINE | re.DOTALL,
)


class Ran(NamedTuple):
    """A block of a page, and what it gives now."""

    block: re.Match[str]
    printed: str
    figure: Figure | None


def blocks(page: Path) -> list[re.Match[str]]:
    """Return the blocks of a page that are to be run."""
    found = _BLOCK.finditer(page.read_text("utf-8"))
    return [block for block in found if not block["code"].startswith("# Needs your own")]


def needs_data(page: Path) -> bool:
    """Tell whether a page uses real recordings."""
    return any(name in block["code"] for block in blocks(page) for name in [*SAMPLES, "eegbci"])


def run(page: Path) -> Iterator[Ran]:
    """Run a page in the current folder."""
    stay_local()
    variables: dict[str, Any] = {"__name__": "__main__"}
    for name, place in SAMPLES.items() if needs_data(page) else ():
        shutil.copyfile(next(Path(os.environ["MNE_BURSTS_TEST_DATA"]).glob(place)), name)
    for block in blocks(page):
        plt.close("all")
        wide = pd.option_context("display.width", 110, "display.max_columns", 20)
        with contextlib.redirect_stdout(io.StringIO()) as output, wide:
            _run_block(block["kind"], block["code"], page.name, variables)
        yield Ran(block, output.getvalue(), plt.gcf() if plt.get_fignums() else None)


def _run_block(kind: str, code: str, page: str, variables: dict[str, Any]) -> None:
    if kind == "python":
        exec(compile(code, page, "exec"), variables)
    elif kind == "toml":
        named = re.match(r"# (\w+\.toml)\n", code)
        (path := Path(named[1] if named else "block.toml")).write_text(code, "utf-8")
        Settings.of(read_config(path, None))
    else:
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "mne_bursts", line
            main(arguments, standalone_mode=False)


def renew(page: Path) -> None:
    """Write a page's pictures, and its printed output."""
    text, outputs = page.read_text("utf-8"), []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block, printed, figure in run(page):
            if block["text"] is not None:
                outputs.append((block.span("text"), re.sub(r" +\n", "\n", printed)))
            if block["picture"] and figure is not None:
                figure.savefig(page.parent / block["picture"], dpi=90)
    for (start, end), printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    plt.switch_backend("agg")
    mne.set_log_level("warning")
    if data := os.environ.get("MNE_BURSTS_TEST_DATA"):
        os.environ["MNE_DATASETS_EEGBCI_PATH"] = str(Path(data) / "motor_eeg")
    for each in [DOC / f"{name}.md" for name in sys.argv[1:]] or PAGES:
        renew(each)
