"""The report on one night."""

from typing import Any

import mne
import pandas as pd

from ..results import Bursts
from ..sleep import Alignment
from ..viz import plot_night, plot_stage_power
from ..viz.layers import plot_by_stage
from ._night_layers import Figures
from ._page import add_figure, add_table, new_report

_STAGE_COLUMNS = {
    "stage": ("Stage", None),
    "segment": ("Segment", None),
    "duration": ("Duration (min)", 1 / 60),
    "n_events": ("Motor events", None),
    "ch_name": ("Channel", None),
    "band": ("Band", None),
    "n_bursts": ("Bursts", None),
    "rate": ("Burst rate (1/min)", 60),
    "mean_power": ("Mean power (µV²)", 1e12),
    "note": ("Note", None),
}


def night_report(
    raw: mne.io.BaseRaw,
    alignment: Alignment,
    bursts: Bursts,
    events: mne.Annotations,
    tables: tuple[pd.DataFrame, pd.DataFrame],
    figures: Figures,
    facts: dict[str, Any],
) -> mne.Report:
    """Collect the settings, the figures and the tables. Nothing tells who was recorded."""
    (stages, layering), report = tables, new_report("Beta and movement in one night")
    shown = {key: value for key, value in facts.items() if key not in ("offset", "drift", "error")}
    shown |= {
        "offset (s)": f"{alignment.offset:.3f}",
        "drift (ppm)": f"{1e6 * alignment.drift:.1f}",
    }
    shown |= {"confidence": f"{alignment.confidence:.1f}", "detector": bursts.params["method"]}
    add_table(
        report,
        "Settings",
        pd.DataFrame({"Setting": list(shown), "Value": list(map(str, shown.values()))}),
    )
    if alignment.method == "heartbeat":
        caption = "Trust one peak that stands alone, and points that follow the line."
        add_figure(report, "Alignment", caption, alignment.plot(show=False))
    add_figure(report, "Overview", "The whole night.", plot_night(raw, bursts, events, show=False))
    if stages["segment"].notna().any():
        figure = plot_stage_power(raw, bursts, facts["crop"], show=False)
        add_figure(report, "Power by stage", "Quartiles, and whiskers from 5 to 95 %.", figure)
    for heading, rows in figures.items():
        caption = (
            "Each stage's segments pooled. The correction covers one test, not the whole page."
        )
        add_figure(report, heading, caption, plot_by_stage(rows))
    pooled = layering["segment"].isin(["all"]) | layering["segment"].isna()
    for part, rows_of in (("stage", layering[pooled]), ("segment", layering[~pooled])):
        for direction, own in rows_of.groupby("direction", sort=False):
            table = own.drop(columns=["direction", "p_value"] + ["segment"] * (part == "stage"))
            add_table(report, f"{direction}, by {part}", table.dropna(axis=1, how="all"))
    columns = {
        label: stages[name] if factor is None else factor * stages[name]
        for name, (label, factor) in _STAGE_COLUMNS.items()
    }
    add_table(report, "Segments", pd.DataFrame(columns))
    return report
