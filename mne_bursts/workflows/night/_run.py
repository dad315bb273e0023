"""The steps of one night, in order."""

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.stats import chi2

from ... import io, sleep
from ..._checks import RandomState, check_number, check_option, check_type, listing, make_generator
from ..._files import PathLike, as_path, check_writable, replacing
from ..._log import Verbose, copy_warnings, log_level, logger, progress, relaying_warnings
from ...detectors import Calibrated, Detector, detect
from ...detectors.methods import make_detector
from ...dsp.band import Band
from ...io.percept_file import Paths
from ...preprocessing.heartbeat import HeartbeatReport, ecg_times, subtract_in_place
from ...recording import Timeline, add_marks, open_file
from ...results import Bursts
from ...results.json_values import jsonable
from ...results.storage import check_saveable
from ...results.tsv import write_tsv
from ...simulation import simulate_raw
from ...sleep.segments import event_times
from ...sleep.summary import segment_counts
from ._layering import layer_night
from ._night import BANDS, Night
from ._report import night_report

_TABLES = ("motor_events", "stages", "rates", "layering", "heartbeat")
_GUESSES = {
    "chin": r"chin|menta|kinn|^emg$",
    "legs": r"leg|tib|plm|bein|(?<![a-z])[lr]at(?![a-z])",
    "ecg": r"e[ck]g",
}
_BETA = {"beta": BANDS["beta"]}
_NOISE_SECONDS = 3600  # gives a chance level of 5 a minute to within 0.2


def run_night(
    percept: Paths,
    psg: PathLike,
    hypnogram: PathLike,
    out: PathLike,
    *,
    chin: Sequence[str] | None = None,
    legs: Sequence[str] | None = None,
    ecg: str | None = None,
    mapping: Mapping[Any, str] | None = None,
    columns: Mapping[str, str | int | None] | Sequence[str | None] | None = None,
    recording: int | None = None,
    align_method: str | None = None,
    markers: Any = None,
    method: Any = "onsets",
    crop: float = 30,
    floor: float = 0.0,
    remove_heartbeat: bool = True,
    random_state: RandomState = 0,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> Night:
    """Align one night, relate its beta (13-33, 13-21 and 21-33 Hz) to movement, and write it all.

    Parameters
    ----------
    percept : path-like | list of path-like
        The device's JSON reports.
    psg, hypnogram : path-like
        The polysomnogram, in a format that MNE reads, and its stages.
    out : path-like
        The folder for ``alignment.json``, ``motor_events.tsv``, ``bursts.tsv`` with its sidecar,
        ``stages.tsv``, ``rates.tsv``, ``layering.tsv``, ``heartbeat.tsv`` and ``report.html``.
    chin, legs, ecg : list of str | None, list of str | None, str | None
        The polysomnogram's channels. By default they are guessed from their names.
    mapping, columns : dict | None
        See :func:`mne_bursts.io.read_hypnogram`.
    recording : int | None
        See :func:`mne_bursts.io.read_raw_percept`.
    align_method, markers
        See :func:`mne_bursts.sleep.align`.
    method : str | Detector
        The detector. The rates of the default, ``"calibrated"``, are given beside its own.
    crop : float
        The seconds to cut from each end of a run of one stage. The published method has 600,
        which leaves little of a broken night.
    floor : float
        See :func:`mne_bursts.sleep.motor_events`.
    remove_heartbeat : bool
        Whether to subtract the heartbeat from the leads, once it has served to align the clocks.
    random_state : int | Generator | RandomState | None
        The seed of the tests.
    overwrite : bool
        Whether to replace existing files.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    Night
        The results.
    """
    folder, detector = as_path("out", out), make_detector(method, {})
    paths = [folder / name for name in ("alignment.json", "report.html")]
    paths += [folder / f"{name}.tsv" for name in _TABLES]
    check_writable(paths, overwrite)
    check_saveable(folder / "bursts.tsv", overwrite)
    check_number("crop", crop, 0)
    check_number("floor", floor, 0)
    check_type("remove_heartbeat", remove_heartbeat, bool, "True or False")
    rng = make_generator(random_state)
    with log_level(verbose), copy_warnings() as warned:
        steps = iter(progress(range(7), 7, "Night"))
        next(steps)
        sleeper = _read_psg(psg, hypnogram, mapping, columns)
        chin, legs = _channels_for("chin", chin, sleeper), _channels_for("legs", legs, sleeper)
        if align_method in (None, "heartbeat") and markers is None:
            ecg = _channels_for("ecg", ecg and [ecg], sleeper)[0]
        lfp = io.read_raw_percept(percept, recording=recording)
        next(steps)
        alignment = sleep.align(lfp, sleeper, ecg or "", method=align_method, markers=markers)
        next(steps)
        heartbeat = _remove_heartbeat(lfp, sleeper, ecg, alignment) if remove_heartbeat else None
        next(steps)
        events = sleep.motor_events(sleeper, chin, legs, floor=floor)
        raw, sides = alignment.apply(lfp, sleeper, picks=chin + legs), lfp.ch_names
        del lfp
        raw.set_channel_types(dict.fromkeys(chin + legs, "emg"), on_unit_change="ignore")
        next(steps)
        bursts = detect(raw, BANDS, detector, picks=sides)
        is_default = bursts.params["method"] == Calibrated().name
        default = bursts if is_default else detect(raw, _BETA, picks=bursts.info["ch_names"])
        stages = _with_default_rate(
            sleep.stage_summary(raw, bursts, events, crop), raw, default, crop
        )
        rates = _rates_by_stage(raw, [(bursts, detector), (default, Calibrated())], rng)
        next(steps)
        times = event_times("events", events, raw)
        layering, layers = layer_night(raw, bursts, times, chin + legs, crop, rng)
        next(steps)
        night = Night(raw, alignment, bursts, events, stages, layering, rates, default, heartbeat)
        facts = {
            item.name: getattr(alignment, item.name) for item in fields(alignment) if item.repr
        }
        facts |= {"ecg": ecg, "chin": chin, "legs": legs, "crop": crop, "floor": floor}
        facts |= {"remove_heartbeat": remove_heartbeat}
        report = night_report(night, layers, facts, warned)
        moves = pd.DataFrame(
            {"onset": times, "duration": events.duration, "stage": _stages(raw, times)}
        )
        if heartbeat:
            beats = heartbeat.to_data_frame()
        else:  # a stand-in, so that no table of an earlier run is left in the folder
            beats = pd.DataFrame({"ch_name": sides, "reason": "the removal was turned off"})
        with replacing(paths, overwrite) as (settings, page, *drafts):
            settings.write_text(json.dumps(jsonable(facts), indent=2) + "\n", encoding="utf-8")
            report.save(page, open_browser=False, verbose="error")
            for table, draft in zip((moves, stages, rates, layering, beats), drafts, strict=True):
                write_tsv(table, draft)
            bursts.save(folder / "bursts.tsv", overwrite=overwrite)
        next(steps, None)
    return night


def _remove_heartbeat(
    lfp: mne.io.BaseRaw, psg: mne.io.BaseRaw, ecg: str | None, alignment: sleep.Alignment
) -> HeartbeatReport:
    """Clean the leads in place. Only clocks aligned by the heartbeat can place the ECG's beats."""
    times = ecg_times(psg, str(ecg)) if alignment.method == "heartbeat" else None
    if times is not None:
        times = (times - alignment.offset) / (1 + alignment.drift)
    return subtract_in_place(lfp, lfp.ch_names, times, Band(*BANDS["beta"]))


def _stages(raw: mne.io.BaseRaw, times: Any) -> Any:
    stage = np.full(len(times), "unscored", object)
    for run in sleep.stage_segments(raw, 0).to_dict("records"):
        stage[(times >= run["onset"]) & (times < run["end"])] = run["stage"]
    return stage


def _read_psg(path: PathLike, hypnogram: PathLike, mapping: Any, columns: Any) -> mne.io.BaseRaw:
    """Open the polysomnogram with its stages. Its own notes, which may name people, are dropped."""
    psg = open_file(as_path("psg", path))
    stages = io.read_hypnogram(hypnogram, psg, mapping, columns=columns)
    marks = Timeline.of(psg).marks.unusable()
    with relaying_warnings():
        psg.set_annotations(stages)
    add_marks(psg, replace(marks, description=["BAD"] * len(marks.description)))
    return psg


def _channels_for(role: str, given: Sequence[str] | None, psg: mne.io.BaseRaw) -> list[str]:
    """Check the channels given for the chin, the legs or the ECG, or guess them."""
    names = [given] if isinstance(given, str) else list(given or [])
    if not names:
        good = [name for name in psg.ch_names if name not in psg.info["bads"]]
        names = [name for name in good if re.search(_GUESSES[role], name.strip().lower())]
        if not names:
            raise ValueError(
                f"No channel's name suggests the {role}. Name it with {role}= (--{role} on the "
                f"command line), from {listing(psg.ch_names, 60)}."
            )
        logger.info(f"Taking {listing(names[: 1 if role == 'ecg' else None])} for the {role}.")
    for name in names:
        check_option(role, name, psg.ch_names)
    return names


def _with_default_rate(
    stages: pd.DataFrame, raw: mne.io.BaseRaw, default: Bursts, crop: float
) -> pd.DataFrame:
    """Add the column ``calibrated_rate`` to the table of segments."""
    keys = ["segment", "ch_name", "band"]
    rates = segment_counts(raw, default, crop)[[*keys, "rate"]].astype(stages[keys].dtypes)
    return stages.merge(rates.rename(columns={"rate": "calibrated_rate"}), "left", keys)


def _rates_by_stage(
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
        counts["stage"] = pd.Categorical(counts["stage"], io.STAGES)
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
