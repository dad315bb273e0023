"""The parts of an HTML report. MNE's templates escape headings and captions."""

from collections.abc import Iterable
from html import escape
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import pandas as pd
from matplotlib.figure import Figure

from .._files import replacing

_TAGS = ("bursts",)


def new_report(title: str) -> mne.Report:
    """Start a report whose figures keep their size, since MNE shears some when rescaling."""
    return mne.Report(
        title=title, image_format="png", img_max_width=None, img_max_res=None, verbose="error"
    )


def add_html(report: mne.Report, heading: str, html: str, section: str | None = None) -> None:
    """Add markup, in which all text is escaped already."""
    report.add_html(html, heading, tags=_TAGS, section=section)


def add_figure(
    report: mne.Report, heading: str, caption: str, figure: Figure, section: str | None = None
) -> None:
    """Add a figure, and close it."""
    report.add_figure(figure, heading, caption=caption, tags=_TAGS, section=section)
    plt.close(figure)


def add_image(report: mne.Report, heading: str, caption: str, path: Path, section: str) -> None:
    """Embed a picture."""
    report.add_image(path, heading, caption=caption, tags=_TAGS, section=section)


def add_text(report: mne.Report, heading: str, text: str) -> None:
    """Add a paragraph."""
    add_html(report, heading, f"<p>{escape(text)}</p>")


def add_list(
    report: mne.Report, heading: str, items: Iterable[str], section: str | None = None
) -> None:
    """Add a list of sentences."""
    add_html(
        report, heading, f"<ul>{''.join(f'<li>{escape(i)}</li>' for i in items)}</ul>", section
    )


def add_table(
    report: mne.Report,
    heading: str,
    table: pd.DataFrame,
    section: str | None = None,
    wrap: bool = False,
) -> None:
    """Add a table, with three digits of its numbers and nothing for what is missing."""
    cells = table.astype(object).map(
        lambda v: "" if pd.isna(v) else f"{v:.3g}" if isinstance(v, float) else v
    )
    add_html(report, heading, table_html(cells, wrap), section)


def table_html(table: pd.DataFrame, wrap: bool = False) -> str:
    """Write a table that scrolls sideways, or whose cells wrap."""
    classes = "table table-sm table-striped small" + " text-nowrap" * (not wrap)
    html = table.to_html(index=False, border=0, classes=classes, justify="left")
    return f'<div class="table-responsive">{html}</div>'


def save_report(report: mne.Report, path: Path, overwrite: bool) -> None:
    """Write a report under a temporary name, and rename it."""
    with replacing([path], overwrite) as (draft,):
        report.save(draft, open_browser=False, verbose="error")
