"""All layering of one night: each stage and segment, side and band, in both directions."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from ..._types import Array
from ...io import STAGES
from ...results import Bursts, contents_of
from ...sleep import Layers
from ...sleep.power import Power
from ...sleep.segments import cropped_runs

#: The pooled layers of the broad band that had enough events, by direction, side and stage.
Pooled = dict[str, dict[str, dict[str, Layers]]]

_COLUMNS = [
    *("direction", "stage", "segment", "ch_name", "band", "n_events"),
    *("emg", "time", "frequency", "mean", "p_value", "p_corrected", "p_fdr", "note"),
]
AROUND_MOVEMENTS, AROUND_BURSTS, SPECTROGRAM = (
    "LFP around movements",
    "EMG around bursts",
    "Spectrogram around movements",
)
_FREQS = np.arange(4.0, 45, 2)
N_SHIFTS = 1000
REACH = 10.0  # seconds on each side of an event


def layer_night(
    raw: mne.io.BaseRaw, bursts: Bursts, events: Array, emg: list[str], crop: float, rng: Any
) -> tuple[pd.DataFrame, Pooled]:
    """Return a row for the strongest point of each test, and what the figures need."""
    segments, contents = cropped_runs(raw, crop), contents_of(bursts)
    scored = [stage for stage in STAGES[-2::-1] if stage in set(raw.annotations.description)]
    rows: list[dict[str, Any]] = []

    def test(power: Power, times: Array, reach: float, **labels: str) -> dict[str, Layers]:
        cells = {}
        for stage in scored:
            own, where = segments[segments["stage"] == stage], labels | {"stage": stage}
            if own.empty:
                rows.append(where | {"note": f"no run of this stage lasts over {2 * crop:g} s"})
                continue
            spans = own[["onset", "end"]].to_numpy()
            parts = [power.layer(times, -reach, reach, span, N_SHIFTS, rng) for span in spans]
            pooled = (
                power.layer(times, -reach, reach, spans, N_SHIFTS, rng)
                if len(own) > 1
                else parts[0]
            )
            for number, layers in zip(["all", *own["segment"]], [pooled, *parts], strict=True):
                rows.append(
                    where | {"segment": str(number)} | _strongest(layers, labels["ch_name"])
                )
            if not np.isnan(pooled.p_values).all():
                cells[stage] = pooled
        return cells

    kept: Pooled = {AROUND_MOVEMENTS: {}, AROUND_BURSTS: {}, SPECTROGRAM: {}}
    muscles = Power(raw, emg, None, None, "log")
    for series, own_rows in contents.each():
        side, labels = series.ch_name, {"ch_name": series.ch_name, "band": series.label}
        onsets = contents.timeline.times(contents.spans[own_rows, 0])
        for direction, power, times in (
            (AROUND_MOVEMENTS, Power(raw, side, series.band, None, "sqrt"), events),
            (AROUND_BURSTS, muscles, onsets),
        ):
            cells = test(power, times, REACH, direction=direction, **labels)
            if series.label == "beta":
                kept[direction][side] = cells
    freqs = _FREQS[_FREQS.searchsorted(raw.info["highpass"]) :]
    for side in bursts.info["ch_names"]:
        power = Power(raw, side, (freqs[0], freqs[-1]), freqs, "sqrt")
        kept[SPECTROGRAM][side] = test(power, events, 5, direction=SPECTROGRAM, ch_name=side)
        del power  # two of them at once would set the night's peak of memory

    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"n_events": "Int64", "p_corrected": float})
    # A stage's pooled test repeats those of its segments, so the two are corrected apart.
    for _, family in table[table["p_corrected"].notna()].groupby(table["segment"] == "all"):
        table.loc[family.index, "p_fdr"] = false_discovery_control(family["p_corrected"])
    return table, kept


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
