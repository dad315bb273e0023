"""All layering of one night: each stage and segment, side and band, in both directions."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from ..dsp.intervals import Array
from ..io import STAGES
from ..results import Bursts
from ..sleep import Layers, stage_segments
from ..sleep.power import Power

#: By figure, row and stage: the pooled layers, the channel's index, and each segment's layers.
Figures = dict[str, dict[str, dict[str, tuple[Layers, int, list[Layers]]]]]

_COLUMNS = [
    *("direction", "stage", "segment", "ch_name", "band", "n_events"),
    *("emg", "time", "frequency", "mean", "p_value", "p_corrected", "p_fdr", "note"),
]
_LFP, _EMG, _SPECTROGRAM = (
    "LFP around movements",
    "EMG around bursts",
    "Spectrogram around movements",
)
_SPAN = (4, 44)
_N_SHIFTS = 1000


def layer_night(
    raw: mne.io.BaseRaw, bursts: Bursts, events: Array, emg: list[str], crop: float, rng: Any
) -> tuple[pd.DataFrame, Figures]:
    """Return a row for the strongest point of each test, and what the figures need."""
    segments, contents = stage_segments(raw, crop), bursts._contents
    scored = [stage for stage in STAGES[-2::-1] if stage in set(raw.annotations.description)]
    rows: list[dict[str, Any]] = []
    figures: Figures = {}

    def test(power: Power, times: Array, reach: float, **labels: str) -> dict[str, Any]:
        cells = {}
        for stage in scored:
            own, where = segments[segments["stage"] == stage], labels | {"stage": stage}
            if own.empty:
                rows.append(where | {"note": f"no run of this stage lasts over {2 * crop:g} s"})
                continue
            spans = own[["onset", "end"]].to_numpy()
            parts = [power.layer(times, -reach, reach, span, _N_SHIFTS, rng) for span in spans]
            pooled = (
                power.layer(times, -reach, reach, spans, _N_SHIFTS, rng)
                if len(own) > 1
                else parts[0]
            )
            for number, layers in zip(["all", *own["segment"]], [pooled, *parts], strict=True):
                rows.append(
                    where | {"segment": str(number)} | _strongest(layers, labels["ch_name"])
                )
            cells[stage] = pooled, parts
        return cells

    def keep(figure: str, heading: str, cells: dict[str, Any], index: int = 0) -> None:
        if cells:
            row = {stage: (pooled, index, parts) for stage, (pooled, parts) in cells.items()}
            figures.setdefault(figure, {})[heading] = row

    muscles = Power(raw, emg, None, None, "log")
    for series, own_rows in contents.each():
        side, labels = series.ch_name, {"ch_name": series.ch_name, "band": series.label}
        power = Power(raw, side, series.band, None, "sqrt")
        keep(f"{_LFP}: {side}", str(series.band), test(power, events, 10, direction=_LFP, **labels))
        onsets = contents.timeline.times(contents.spans[own_rows, 0])
        cells = test(muscles, onsets, 10, direction=_EMG, **labels)
        keep(f"{_EMG}: {side}", f"{emg[0]}, {series.band}", cells)
    for side in bursts.info["ch_names"]:
        power = Power(raw, side, _SPAN, np.arange(_SPAN[0], _SPAN[1] + 1, 2.0), "sqrt")
        keep(_SPECTROGRAM, side, test(power, events, 5, direction=_SPECTROGRAM, ch_name=side))

    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"n_events": "Int64", "p_corrected": float})
    # A stage's pooled test repeats those of its segments, so the two are corrected apart.
    for _, family in table[table["p_corrected"].notna()].groupby(table["segment"] == "all"):
        table.loc[family.index, "p_fdr"] = false_discovery_control(family["p_corrected"])
    return table, figures


def _strongest(layers: Layers, side: str) -> dict[str, Any]:
    if np.isnan(layers.p_values).all():
        return {"n_events": layers.n_events, "note": "under three usable events"}
    place = np.unravel_index(np.nanargmax(np.abs(layers.z)), layers.mean.shape)
    name = layers.ch_names[place[0]]
    return {
        "n_events": layers.n_events,
        "emg": None if name == side else name,
        "time": layers.times[place[-1]],
        "frequency": np.nan if layers.freqs is None else layers.freqs[place[1]],
        "mean": layers.mean[place],
        "p_value": layers.p_values[place],
        "p_corrected": layers.p_corrected[place],
        "note": "",
    }
