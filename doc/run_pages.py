"""Run the tutorials, and renew their pictures and printed output.

    python doc/run_tutorials.py [NAME ...]

A tutorial is a Markdown page whose Python blocks run in order. A ``text`` block holds what the
Python block before it prints, and a picture is the last figure of that block. A block under the
comment ``<!-- needs your own file -->`` is not run.
"""

import contextlib
import io
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

PAGES = sorted(Path(__file__).resolve().with_name("tutorials").glob("*.md"))
_PARTS = re.compile(
    r"^(?P<skip><!-- needs your own file -->\n+)?```python\n(?P<code>.*?)^```"
    r"|^```text\n(?P<text>.*?)^```|^!\[[^]]*\]\((?P<picture>[^)]+)\)",
    re.MULTILINE | re.DOTALL,
)


class Shown(NamedTuple):
    """An output or a picture on a page, and what the code gives for it now."""

    part: re.Match[str]
    printed: str
    figure: Figure | None


def run(page: Path) -> Iterator[Shown]:
    """Run a page in the current folder."""
    variables: dict[str, Any] = {"__name__": "__main__"}
    printed, figure = "", None
    for part in _PARTS.finditer(page.read_text("utf-8")):
        if part["code"] is None:
            yield Shown(part, printed, figure)
        elif not part["skip"]:
            plt.close("all")
            wide = pd.option_context("display.width", 110, "display.max_columns", 20)
            with contextlib.redirect_stdout(io.StringIO()) as output, wide:
                exec(compile(part["code"], page.name, "exec"), variables)
            printed, figure = output.getvalue(), plt.gcf() if plt.get_fignums() else None


def renew(page: Path) -> None:
    """Write a page's pictures, and its printed output."""
    text, outputs = page.read_text("utf-8"), []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for part, printed, figure in run(page):
            if part["text"] is not None:
                outputs.append((part.span("text"), re.sub(r" +\n", "\n", printed)))
            elif figure is not None:
                figure.savefig(page.parent / part["picture"], dpi=90)
    for (start, end), printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for each in PAGES:
        if each.stem in sys.argv[1:] or not sys.argv[1:]:
            renew(each)
