"""From the files of one night to its tables and report."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import mne
import numpy as np
import pandas as pd

from .. import io, sleep
from .._checks import RandomState, check_number, check_option, listing, make_generator
from .._files import PathLike, as_path, check_writable, replacing
from .._log import Verbose, log_level, logger, progress
from ..detectors import detect
from ..detectors.methods import make_detector
from ..io.percept_file import Paths
from ..recording import is_unusable, open_file
from ..results import Bursts
from ..results.sidecar import jsonable
from ..results.storage import check_saveable
from ..results.tsv import write_tsv
from ..sleep.segments import event_times
from ._night_layers import layer_night
from ._night_report import night_report

BANDS = {"beta": (13, 33), "low_beta": (13, 21), "high_beta": (21, 33)}
_FILES = ("alignment.json", "motor_events.tsv", "stages.tsv", "layering.tsv", "report.html")
_GUESSES = {
    "chin": r"chin|menta|kinn|^emg$",
    "legs": r"leg|tib|plm|bein|(?<![a-z])[lr]at(?![a-z])",
    "ecg": r"e[ck]g",
}


@dataclass(frozen=True, eq=False)
class Night:
    """What :func:`run_night` found: the joined recording, and what it wrote."""

    raw: mne.io.BaseRaw
    alignment: sleep.Alignment
    bursts: Bursts
    events: mne.Annotations
    stages: pd.DataFrame
    layering: pd.DataFrame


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
    recording: int | None = None,
    align_method: str | None = None,
    markers: Any = None,
    method: Any = "onsets",
    crop: float = 600,
    floor: float = 0.0,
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
        ``stages.tsv``, ``layering.tsv`` and ``report.html``.
    chin, legs, ecg : list of str | None, list of str | None, str | None
        The polysomnogram's channels. By default they are guessed from their names.
    mapping : dict | None
        See :func:`mne_bursts.io.read_hypnogram`.
    recording : int | None
        See :func:`mne_bursts.io.read_raw_percept`.
    align_method, markers
        See :func:`mne_bursts.sleep.align`.
    method : str | Detector
        The detector.
    crop : float
        The seconds to cut from each end of a run of one stage.
    floor : float
        See :func:`mne_bursts.sleep.motor_events`.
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
    paths = [folder / name for name in _FILES]
    check_writable(paths, overwrite)
    check_saveable(folder / "bursts.tsv", overwrite)
    check_number("crop", crop, 0)
    check_number("floor", floor, 0)
    rng = make_generator(random_state)
    with log_level(verbose):
        steps = iter(progress(range(6), 6, "Night"))
        next(steps)
        sleeper = _read_psg(psg, hypnogram, mapping)
        chin, legs = _channels("chin", chin, sleeper), _channels("legs", legs, sleeper)
        if align_method in (None, "heartbeat") and markers is None:
            ecg = _channels("ecg", ecg and [ecg], sleeper)[0]
        lfp = io.read_raw_percept(percept, recording=recording)
        next(steps)
        alignment = sleep.align(lfp, sleeper, ecg or "", method=align_method, markers=markers)
        next(steps)
        events = sleep.motor_events(sleeper, chin, legs, floor=floor)
        raw, sides = alignment.apply(lfp, sleeper, picks=chin + legs), lfp.ch_names
        del lfp
        raw.set_channel_types(dict.fromkeys(chin + legs, "emg"), on_unit_change="ignore")
        next(steps)
        bursts = detect(raw, BANDS, detector, picks=sides)
        stages = sleep.stage_summary(raw, bursts, events, crop)
        next(steps)
        times = event_times("events", events, raw)
        layering, figures = layer_night(raw, bursts, times, chin + legs, crop, rng)
        next(steps)
        facts = {
            item.name: getattr(alignment, item.name) for item in fields(alignment) if item.repr
        }
        facts |= {"ecg": ecg, "chin": chin, "legs": legs, "crop": crop, "floor": floor}
        report = night_report(raw, alignment, bursts, events, (stages, layering), figures, facts)
        moves = pd.DataFrame(
            {"onset": times, "duration": events.duration, "stage": _stages(raw, times)}
        )
        with replacing(paths, overwrite) as drafts:
            drafts[0].write_text(json.dumps(jsonable(facts), indent=2) + "\n", encoding="utf-8")
            for table, draft in zip((moves, stages, layering), drafts[1:], strict=False):
                write_tsv(table, draft)
            report.save(drafts[-1], open_browser=False, verbose="error")
            bursts.save(folder / "bursts.tsv", overwrite=overwrite)
        next(steps, None)
    return Night(raw, alignment, bursts, events, stages, layering)


def _read_psg(path: PathLike, hypnogram: PathLike, mapping: Any) -> mne.io.BaseRaw:
    """Open the polysomnogram with its stages. Its own notes, which may name people, are dropped."""
    psg = open_file(as_path("psg", path))
    stages = io.read_hypnogram(hypnogram, psg, mapping)
    texts = psg.annotations.description
    marks = psg.annotations[[i for i, text in enumerate(texts) if is_unusable(text)]]
    marks.rename(dict.fromkeys(marks.description, "BAD"))
    if marks.orig_time is None:
        marks.onset -= psg.first_time
    return psg.set_annotations(marks + stages, verbose="error")


def _channels(role: str, given: Sequence[str] | None, psg: mne.io.BaseRaw) -> list[str]:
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


def _stages(raw: mne.io.BaseRaw, times: Any) -> Any:
    stage = np.full(len(times), "unscored", object)
    for run in sleep.stage_segments(raw, 0).to_dict("records"):
        stage[(times >= run["onset"]) & (times < run["end"])] = run["stage"]
    return stage
