"""The report on one night. It opens with the findings, and the checks on them follow."""

from collections.abc import Iterator
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._citations import cite, with_references
from ..._prose import joined
from ...results import detection_in_words
from ...results.methods_text import bands_in_words
from ...sleep.segments import cropped_runs
from ...viz import plot_night
from ..reports.heartbeat import heartbeat_finding, heartbeat_methods, heartbeat_picture
from ..reports.page import add_figure, add_opening, add_picture, add_table, add_text, new_report
from ._layering import AROUND_BURSTS, AROUND_MOVEMENTS, N_SHIFTS, REACH, SPECTROGRAM, Pooled
from ._night import Night
from ._plots import plot_details, plot_findings

_TEST_COLUMNS = {
    "direction": "Test",
    "ch_name": "Lead",
    "stage": "Stage",
    "n_events": "Events",
    "time": "Largest at (s)",
    "p_corrected": "p, within the test",
    "p_fdr": "p, over all tests",
}
_ALPHA = 0.05
_ALIGNED_BY = {
    "heartbeat": "the heartbeat that both had recorded",
    "markers": "moments that were marked in both",
    "clock": "the times of day in their files",
}


def night_report(
    night: Night, pooled: Pooled, facts: dict[str, Any], warnings: list[str]
) -> mne.Report:
    """Collect the findings, the figures and the tables. Nothing tells who was recorded."""
    report = new_report("Beta and movement in one night")
    add_opening(report, findings(night, facts["crop"]), warnings)
    caption = (
        "Beta is 13-33 Hz. Rates have their 95 % interval, and curves their standard error. A bar "
        "under a curve marks where its corrected p is below 0.05."
    )
    summary = plot_findings(night.rates, pooled[AROUND_MOVEMENTS])
    add_figure(report, "Beta by stage and movement", caption, summary)
    if figure := plot_details(pooled[SPECTROGRAM], pooled[AROUND_BURSTS]):
        caption = (
            "The spectrogram is that of the stage with the most movements. Dots and bars mark a "
            f"corrected p below 0.05. The bursts are those of '{night.bursts.params['method']}'."
        )
        add_figure(report, "Spectrum and muscles", caption, figure)
    overview = plot_night(
        night.raw,
        night.bursts if night.calibrated is None else night.calibrated,
        night.events,
        facts["chin"][:1],
        show=False,
    )
    add_figure(report, "Overview", "The whole night.", overview)
    if night.alignment.method == "heartbeat":
        caption = "Trust one peak that stands alone, and points that follow the line."
        add_figure(report, "Alignment", caption, night.alignment.plot(show=False))
    if night.heartbeat and night.heartbeat.to_data_frame()["detected"].any():
        add_picture(report, heartbeat_picture(night.heartbeat))
    if len(tests := _tests(night.layering)):
        note = (
            "These are the tests of all of beta. The file layering.tsv has each band and segment."
        )
        add_table(report, "Tests by stage", tests, note=note)
    add_text(report, "Methods", _describe_night(night, facts))
    add_table(report, "Settings", _settings(night, facts))
    return report


def _pooled_tests(layering: pd.DataFrame) -> pd.DataFrame:
    return layering[(layering["segment"] == "all") & layering["p_corrected"].notna()]


def _tests(layering: pd.DataFrame) -> pd.DataFrame:
    pooled = _pooled_tests(layering)
    rows = pooled[pooled["band"].isna() | (pooled["band"] == "beta")]
    return rows.sort_values("direction", kind="stable")[list(_TEST_COLUMNS)].rename(
        columns=_TEST_COLUMNS
    )


def _settings(night: Night, facts: dict[str, Any]) -> pd.DataFrame:
    alignment = night.alignment
    evidence = (
        f", {alignment.confidence:.1f} SD on {alignment.ch_name}" if alignment.ch_name else ""
    )
    shown = {
        "Clocks": f"Aligned by {alignment.method}{evidence}: offset {alignment.offset:.3f} s, "
        f"drift {1e6 * alignment.drift:.1f} ppm",
        "ECG": facts["ecg"] or "None",
        "Chin": ", ".join(facts["chin"]),
        "Legs": ", ".join(facts["legs"]),
        "Least RMS of a movement (floor)": f"{1e6 * facts['floor']:g} µV",
        "Detector": night.bursts.params["method"],
    }
    return pd.DataFrame({"Setting": list(shown), "Value": list(shown.values())})


def findings(night: Night, crop: float) -> list[str]:
    """Say how beta differs by stage and around movements, and what that rests on."""
    heart = "The removal of the heartbeat was turned off."
    if night.heartbeat:
        heart = heartbeat_finding(night.heartbeat)
    return [*_by_stage(night.rates), *_around_movements(night), _cropped(night, crop), heart]


def _by_stage(rates: pd.DataFrame) -> Iterator[str]:
    if rates.empty:
        yield "No scored stage has usable LFP, so there are no rates of bursts."
        return
    methods = list(dict.fromkeys(rates["method"]))
    for side, own in rates[rates["method"] == methods[-1]].groupby("ch_name", sort=False):
        ranked = own.sort_values("rate", ascending=False)
        stages = ", ".join(f"{row.stage} {60 * row.rate:.1f}" for row in ranked.itertuples())
        chance = 60 * own["chance_rate"].iloc[0]
        yield (
            f"{side} has these beta bursts a minute, by the detector '{methods[-1]}': {stages}. "
            f"Noise alone gives {chance:.1f}."
        )
    if len(methods) > 1:
        own = rates[rates["method"] == methods[0]]
        low, high, chance = 60 * np.array(
            [own["rate"].min(), own["rate"].max(), own["chance_rate"].iloc[0]]
        )
        yield (
            f"The detector '{methods[0]}' finds {low:.1f} to {high:.1f} a minute, and "
            f"{chance:.1f} in noise alone. Rates near that level say nothing about the stages."
        )


def _around_movements(night: Night) -> Iterator[str]:
    pooled = _pooled_tests(night.layering)
    tests = pooled[(pooled["direction"] == AROUND_MOVEMENTS) & (pooled["band"] == "beta")]
    if tests.empty:
        yield (
            f"Of {len(night.events)} movements, too few lie in the segments of any stage to test "
            "beta around them."
        )
        return
    changed = tests[tests["p_corrected"] < _ALPHA]
    for row in changed.to_dict("records"):
        yield (
            f"In {row['stage']}, beta in {row['ch_name']} is "
            f"{'highest' if row['mean'] > 0 else 'lowest'} {abs(row['time']):.1f} s "
            f"{'before' if row['time'] < 0 else 'after'} a movement starts ({row['n_events']} "
            f"movements, p = {row['p_corrected']:.2g})."
        )
    yield (
        f"Beta changes around movements in {len(changed) or 'none'} of the {len(tests)} tests, one "
        "for each side and stage with enough movements. Each p-value is corrected within its test."
    )
    if len(changed):
        yield (
            f"If all {len(pooled)} tests of stages, in all bands and directions, are corrected "
            f"together, that leaves {(changed['p_fdr'] < _ALPHA).sum() or 'none'} of these."
        )


def _cropped(night: Night, crop: float) -> str:
    whole, kept = (cropped_runs(night.raw, each) for each in (0, crop))
    total, left = ((each["end"] - each["onset"]).sum() / 60 for each in (whole, kept))
    lost = [stage for stage in dict.fromkeys(whole["stage"]) if stage not in set(kept["stage"])]
    return (
        f"The rates above count all {total:.0f} scored minutes. The tests and the segments lose "
        f"{crop:g} s at each end of a run of one stage (crop), which discards "
        f"{1 - left / max(total, 1e-9):.0%} of the night and leaves {left:.0f} minutes"
        + (f", with none of {', '.join(lost)}." if lost else ".")
    )


def _describe_night(night: Night, facts: dict[str, Any]) -> str:
    """Describe the steps that ran."""
    floor = f", and above {1e6 * facts['floor']:g} µV RMS" if facts["floor"] else ""
    sentences = [
        "The recording of the stimulator and the polysomnogram were aligned by "
        f"{_ALIGNED_BY[night.alignment.method]}.",
        heartbeat_methods() if night.heartbeat else "",
        detection_in_words(night.bursts),
        _default_detector(night),
        "The rates of bursts in each sleep stage were counted over all of that stage.",
        f"A movement was a rise of EMG power above its recent level{floor}, on the chin "
        f"({joined(facts['chin'])}) and on at least one leg ({joined(facts['legs'])}) "
        f"{cite('Jerabek2023')}.",
    ]
    if night.layering["p_corrected"].notna().any():
        sentences.append(
            f"For the tests, {facts['crop']:g} s were discarded from each end of a run of one "
            f"stage. Within each stage, the band's amplitude was averaged over the {REACH:g} s on "
            "each side of the movements, and EMG power likewise around the onsets of bursts. A "
            "spectrogram was averaged around the movements too. Each average was tested against "
            f"{N_SHIFTS} circular shifts of the events, and corrected by its maximum "
            f"{cite('NicholsHolmes2002')}. A second p-value also allowed for the number of tests, "
            f"by the false discovery rate {cite('BenjaminiHochberg1995')}."
        )
    return with_references(" ".join(filter(None, sentences)))


def _default_detector(night: Night) -> str:
    """Describe the detector that runs beside the chosen one."""
    if night.calibrated is None or night.calibrated is night.bursts:
        return ""
    band = bands_in_words(night.calibrated.params["bands"])
    return (
        f"For the rates by stage, bursts were also detected {band} by a second method. "
        + night.calibrated._views.in_words()
    )
