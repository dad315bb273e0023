"""The rate of bursts in each stage, beside the rate that noise alone gives."""

import warnings
from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd
from scipy.stats import chi2

from ...detectors import Calibrated, Detector, detect
from ...io import STAGES
from ...results import Bursts
from ...simulation import simulate_raw
from ...sleep.summary import segment_counts
from ._night import BANDS

_BETA = {"beta": BANDS["beta"]}
_NOISE_SECONDS = 3600  # gives a chance level of 5 a minute to within 0.2


def default_bursts(raw: mne.io.BaseRaw, chosen: Bursts) -> Bursts:
    """Return the default detector's bursts, which may be those ``chosen``."""
    if chosen.params["method"] == Calibrated().name:
        return chosen
    return detect(raw, _BETA, picks=chosen.info["ch_names"])


def with_default_rate(
    stages: pd.DataFrame, raw: mne.io.BaseRaw, default: Bursts, crop: float
) -> pd.DataFrame:
    """Add the column ``calibrated_rate`` to the table of segments."""
    keys = ["segment", "ch_name", "band"]
    rates = segment_counts(raw, default, crop)[[*keys, "rate"]].astype(stages[keys].dtypes)
    return stages.merge(rates.rename(columns={"rate": "calibrated_rate"}), "left", keys)


def rates_by_stage(
    raw: mne.io.BaseRaw,
    results: Sequence[tuple[Bursts, Detector]],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Count each detector's bursts in 13-33 Hz over all of each stage, with nothing cropped."""
    tables = {}
    for bursts, detector in results:
        if detector.name in tables:
            continue
        counts = segment_counts(raw, bursts, 0).query("band == 'beta'")
        counts["stage"] = pd.Categorical(counts["stage"], STAGES)
        groups = counts.groupby(["ch_name", "stage"], observed=True)[["analysed_time", "n_bursts"]]
        table = groups.sum().query("analysed_time > 0").astype({"n_bursts": int}).reset_index()
        n, seconds = table["n_bursts"], table["analysed_time"]
        tables[detector.name] = table.astype({"stage": str}).assign(
            rate=n / seconds,
            rate_low=np.nan_to_num(chi2.ppf(0.025, 2 * n)) / 2 / seconds,  # Garwood's interval
            rate_high=chi2.ppf(0.975, 2 * n + 2) / 2 / seconds,
            chance_rate=_chance_rate(detector, rng),
        )
    return pd.concat(tables, names=["method"]).reset_index(0).reset_index(drop=True)


def _chance_rate(detector: Detector, rng: np.random.Generator) -> float:
    """Return the bursts a second that a detector finds in 1/f noise."""
    if isinstance(detector, Calibrated):
        return detector.false_alarms / 60
    noise = simulate_raw(_NOISE_SECONDS, ch_names=["C3"], rate=0, exponent=1, random_state=rng)[0]
    with warnings.catch_warnings(action="ignore"):  # they would be about the noise
        return len(detect(noise, _BETA, detector, verbose="error")) / _NOISE_SECONDS
