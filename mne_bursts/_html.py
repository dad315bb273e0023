"""What results show in a notebook."""

import html
from collections.abc import Mapping


def facts_html(facts: Mapping[str, str]) -> str:
    """Write a table with one row for each fact."""
    rows = "".join(
        f"<tr><th>{html.escape(key)}</th><td>{html.escape(value)}</td></tr>"
        for key, value in facts.items()
    )
    return f'<table class="table table-sm mne-repr-table">{rows}</table>'
