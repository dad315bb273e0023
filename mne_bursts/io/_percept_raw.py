"""Percept's streams as one Raw, and the stimulation during them as its annotations."""

from collections import defaultdict
from datetime import tzinfo
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import check_option, check_type, listing
from .._log import Verbose, log_level, logger, record_warnings, warn
from .._types import Array
from ..dsp import intervals
from ..recording import JOIN, Marks, Timeline, add_spans
from ..recording.device import DEVICE, SURVEY, UPDATES
from ._percept_packets import (
    TICK_PERIOD,
    Piece,
    read_each,
    read_power,
    read_surveys,
    read_time_domain,
)
from ._percept_therapy import (
    RAMP,
    STEADY,
    Therapy,
    leads_in_words,
    programs_in_words,
    read_therapy,
    settings,
    survey_verdicts,
)
from .percept_file import SECTIONS, SURVEY_MODES, Paths, entries, find, read_reports, zone_of

MAX_PAUSE = 6 * 3600  # seconds; a longer one begins another recording
MAX_SAMPLES = 5 * 10**8
_DISAGREEMENT = 2.0  # seconds by which ticks and time stamps may differ
_SAME_STREAM = 10.0  # seconds by which the stamps of a signal and of its power may differ
_HIGHPASS, _LOWPASS = 1.0, 100.0
_GAP = "BAD_ACQ_SKIP"
# MNE's filter() and save() skip all channels under BAD_ACQ_SKIP, even if it names only some. So a
# gap in some channels needs another description.
_GAP_OF_SOME = "BAD_not_recorded"
_CENSORED = "BAD_out_of_range"


class _Report(NamedTuple):
    pieces: list[Piece]
    highpass: float
    zone: tzinfo | None
    damaged: list[str]
    therapies: list[Therapy]
    damaged_therapies: list[str]
    leads: str
    verdicts: dict[str, Any]


def read_raw_percept(
    paths: Paths,
    stream: str = "time_domain",
    *,
    recording: int | None = None,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Read the JSON reports of a Medtronic Percept into one recording, on the true time axis.

    Lost packets, and the pauses between streams, are zeros under ``BAD_ACQ_SKIP`` annotations.
    Where only some channels lack data, the annotation is ``BAD_not_recorded`` and names them.
    A damaged stream is left out, with a warning. You also get one if the stimulation changes: see
    :func:`read_percept_stimulation`. No name, birth date or serial number is copied.

    Parameters
    ----------
    paths : path-like | list of path-like
        The files, of up to 2 GB each, in any order. What comes twice is read once.
    stream : "time_domain" | "indefinite" | "survey" | "identifier" | "power"
        BrainSense streaming, indefinite streaming, surveys of pairs of contacts, or the Electrode
        Identifier's single contacts, as ``dbs`` channels in volts. Or what the device sent while
        streaming, as ``misc`` channels: its band power ``POWER_<channel>``, which has no unit, and
        the stimulation ``CURRENT_<side>`` in amperes. Power that was out of the device's range is
        NaN, under ``BAD_out_of_range``.
    recording : int | None
        A pause of over six hours begins another recording. If there are several, the number of
        the one to read; the error that you get without it lists them.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    Raw
        The recording. Its date is the device's, in UTC, and may be hours off.
    """
    check_option("stream", stream, SECTIONS)
    check_type("recording", recording, (Integral, type(None)), "a whole number or None")
    with log_level(verbose):
        files = list(read_reports(paths, partial(_parse, stream=stream)))
        absent = [f"{path} has {held}" for path, report, held in files if not report.pieces]
        wanted = SECTIONS[stream] + (f" ({SURVEY_MODES[stream]})" if stream in SURVEY_MODES else "")
        if len(absent) == len(files):
            raise ValueError(f"There is no {wanted} to read. {'; '.join(absent)}.")
        if absent:
            warn(f"Some files have no {wanted}, and add nothing: {'; '.join(absent)}.")
        for path, report, _ in files:
            _warn_of_damage(path, report)
        source = {piece: path for path, report, _ in files for piece in report.pieces}
        pieces = _choose(_distinct(list(source)), recording)
        if len({piece.sfreq for piece in pieces}) > 1:
            raise ValueError(
                f"The streams of {_files(pieces, source)} differ in their sampling rate."
            )
        reports = [report for _, report, _ in files if not set(pieces).isdisjoint(report.pieces)]
        starts = _starts(pieces)
        data, held = _fill(pieces, starts, source)
        raw = _make_raw(data, list(held), pieces[0], reports, stream)
        therapies = _during(reports, pieces, starts)
        words = [reports[0].leads, *programs_in_words(therapies)]
        updates = [(start, start + own.update) for start, own in therapies if own.update > 0]
        raw.info["temp"] = {DEVICE: " ".join(words), UPDATES: updates}
        if stream == "survey":
            raw.info["temp"][SURVEY] = {k: v for each in reports for k, v in each.verdicts.items()}
        _warn_if_changing([text for _, _, text in settings(therapies)])
        raw.set_annotations(_gaps(held, raw))
        logger.info(
            f"Read {raw.n_times / raw.info['sfreq']:.1f} s with {len(raw.annotations)} gaps."
        )
        if stream == "power":
            for name, row in zip(held, data, strict=True):
                add_spans(raw, intervals.runs(np.isnan(row)), _CENSORED, [name])
    return raw


def read_percept_stimulation(paths: Paths, raw: mne.io.BaseRaw) -> mne.Annotations:
    """Read how a Medtronic Percept stimulated while it streamed, as annotations.

    Each setting has a description such as ``"left 3.1 mA, right 0 mA"``. If a side's rate, pulse
    width or contacts change within the recording, they follow in brackets. A change, the second
    after it, and any current that is held for under 3 s are ``BAD_stimulation_ramp``.

    Parameters
    ----------
    paths : path-like | list of path-like
        The files that ``raw`` was read from.
    raw : Raw
        What :func:`read_raw_percept` gave. It may since have been cropped, filtered or resampled,
        but not joined. You get a warning if the files lack the stimulation for a part of it.

    Returns
    -------
    Annotations
        The settings. Add them with ``raw.set_annotations(raw.annotations + these)``. Then
        ``summary(by="annotation")`` has a row for each, with ``current_left`` and ``current_right``
        in amperes.
    """
    check_type("raw", raw, mne.io.BaseRaw, "the Raw of read_raw_percept()")
    if JOIN in raw.annotations.description:
        raise ValueError(
            "raw was joined from pieces, so its times are no longer those of the files. Add the "
            "stimulation to each piece, and then join them."
        )
    files = list(read_reports(paths, partial(_parse, stream="time_domain")))
    reports = [report for _, report, _ in files]
    if damaged := [text for report in reports for text in report.damaged_therapies]:
        warn(f"The stimulation of some streams can't be read: {listing(damaged)}.")
    if not any(report.therapies for report in reports):
        held = "; ".join(f"{path} has {contents}" for path, _, contents in files)
        raise ValueError(
            f"There is no {SECTIONS['power']} to read the stimulation from, which only BrainSense "
            f"streaming records. {held}."
        )
    pieces = _distinct([piece for report in reports for piece in report.pieces])
    pieces = next(
        (own for own in _recordings(pieces)[0] if own[0].stamp == raw.info["meas_date"]), []
    )
    if not pieces:
        raise ValueError(
            f"raw begins on {raw.info['meas_date']}, but no streaming in these files does. Give "
            "the files that it was read from, before you change its date."
        )
    begin, end = raw.first_time, raw.first_time + raw.n_times / raw.info["sfreq"]
    with record_warnings():  # reading the Raw has given those about the streams' times
        found = settings(_during(reports, pieces, _starts(pieces)))
    spans = [(max(a, begin), min(b, end), text) for a, b, text in found if a < end and b > begin]
    if spans and all(text == RAMP for _, _, text in spans):
        warn(
            f"No current is held for {STEADY:g} s, so there is no setting to split by, and only "
            f"{RAMP}. Under adaptive stimulation, read the currents with stream='power' instead."
        )
    onsets, ends, texts = zip(*spans, strict=True) if spans else ((), (), ())
    marks = mne.Annotations(onsets, np.subtract(ends, onsets), texts, raw.info["meas_date"])
    _warn_of_unknown(raw, marks)
    return marks


def _warn_of_unknown(raw: mne.io.BaseRaw, stimulation: mne.Annotations) -> None:
    """Name the recorded time that has no setting. A stream's last moments never have one."""
    timeline = Timeline.of(raw)
    unknown = timeline.outside(timeline.marks.unusable().general() + Marks.of(stimulation))
    unknown = unknown[intervals.lengths(unknown) >= STEADY * timeline.sfreq] / timeline.sfreq
    if len(unknown):
        warn(
            f"The stimulation is not known at {listing(f'{a:.0f}-{b:.0f} s' for a, b in unknown)}, "
            "so that time belongs to no setting. Give all files that raw was read from."
        )


def _during(
    reports: list[_Report], pieces: list[Piece], starts: list[int]
) -> list[tuple[float, Therapy]]:
    """Return the therapies of these streams, each with the second at which it begins."""
    placed = {}
    streams = {piece.stamp: (piece, start) for piece, start in zip(pieces, starts, strict=True)}
    for therapy in (therapy for report in reports for therapy in report.therapies):
        own = next(iter(therapy.currents.values()))
        piece, start = streams[min(streams, key=lambda stamp: abs(stamp - own.stamp))]
        later = (own.stamp - piece.stamp).total_seconds()
        if abs(later) <= _SAME_STREAM:
            by_ticks = (
                np.nan if own.start is None or piece.start is None else own.start - piece.start
            )
            later = by_ticks if abs(by_ticks - later) <= _DISAGREEMENT else later
            # What comes twice has the same key, and counts once.
            placed[round(start + later * piece.sfreq) / piece.sfreq] = therapy
    return sorted(placed.items())


def _warn_if_changing(descriptions: list[str]) -> None:
    steady = [text for text in dict.fromkeys(descriptions) if text != RAMP]
    if len(steady) > 1 or RAMP in descriptions:
        which = f" ({listing(steady, 4)})" if steady else ""
        warn(
            f"The stimulation changes within this recording{which}, so don't pool its bursts. The "
            "command's report splits them by setting, as read_percept_stimulation() lets you do."
        )


def _parse(report: dict[str, Any], stream: str) -> _Report:
    damaged: list[str] = []
    powers = [] if stream in SURVEY_MODES else entries(report.get(SECTIONS["power"]))
    if stream in SURVEY_MODES:
        pieces = read_surveys(report, stream, damaged)
    elif stream == "power":
        streams = read_each(entries(report.get(SECTIONS["time_domain"])), read_time_domain, [])
        pieces = read_each(powers, partial(read_power, streams=streams), damaged)
    else:
        read_stream = partial(read_time_domain, with_power=stream == "time_domain")
        pieces = read_each(entries(report.get(SECTIONS[stream])), read_stream, damaged)
    if damaged and not pieces:
        raise ValueError(damaged[0])
    edges = [find(entry, "TherapySnapshot", "HighPassFilterInHertz") for entry in powers]
    highpass = 10.0 if stream == "time_domain" and 10 in edges else _HIGHPASS
    unread: list[str] = []
    read = partial(read_therapy, report=report, streams=pieces)
    therapies = read_each(powers if stream == "time_domain" else [], read, unread)
    facts = therapies, unread, leads_in_words(report), survey_verdicts(report)
    return _Report(pieces, highpass, zone_of(report), damaged, *facts)


def _warn_of_damage(path: Path, report: _Report) -> None:
    if report.damaged:
        warn(
            f"{len(report.damaged)} damaged stream(s) of {path} are left out: "
            f"{listing(report.damaged)}. Export it again if you need them."
        )
    flaws = [f"{p.flaw}, in the stream of {p.stamp:%H:%M:%S}" for p in report.pieces if p.flaw]
    if flaws:
        warn(
            f"Some streams of {path} have a tick or a packet too many: {listing(flaws)}. The last "
            "is dropped, as is a packet on each side of a gap. Their times may be off by a packet."
        )


def _files(pieces: list[Piece], source: dict[Piece, Path]) -> str:
    return " and ".join(dict.fromkeys(str(source[piece]) for piece in pieces))


def _distinct(pieces: list[Piece]) -> list[Piece]:
    """Sort the pieces, and drop those that another holds too."""
    kept: dict[Any, list[Piece]] = defaultdict(list)
    for piece in sorted(pieces, key=lambda each: -each.data.size):
        alike = kept[piece.stamp, piece.tick, piece.name]
        if not any(np.array_equal(p.data[: piece.data.size], piece.data, True) for p in alike):
            alike.append(piece)
    return [piece for key in sorted(kept) for piece in kept[key]]


def _recordings(pieces: list[Piece]) -> tuple[list[list[Piece]], list[float]]:
    """Split the pieces into recordings at long pauses. Also return when each ends."""
    groups: list[list[Piece]] = []
    ends: list[float] = []
    for piece in pieces:
        start = piece.stamp.timestamp()
        if not groups or start - ends[-1] > MAX_PAUSE:
            groups.append([])
            ends.append(start)
        groups[-1].append(piece)
        ends[-1] = max(ends[-1], start + piece.runs[-1, 1] / piece.sfreq)
    return groups, ends


def _choose(pieces: list[Piece], recording: int | None) -> list[Piece]:
    groups, ends = _recordings(pieces)
    if recording is None and len(groups) == 1:
        return groups[0]
    if recording is not None and -len(groups) <= recording < len(groups):
        return groups[recording]
    begins = [group[0].stamp for group in groups[:50]]
    found = "; ".join(
        f"{number}: {begin:%Y-%m-%d %H:%M} UTC, {(end - begin.timestamp()) / 60:.1f} min"
        for number, (begin, end) in enumerate(zip(begins, ends, strict=False))
    )
    raise ValueError(
        f"The files hold {len(groups)} recording(s), over {MAX_PAUSE // 3600} hours apart "
        f"({found}). Choose one by its number, as in recording=0, not recording={recording}."
    )


def _starts(pieces: list[Piece]) -> list[int]:
    """Return each piece's first sample, by its ticks. The stamps tell how often those restarted."""
    starts, anchor, anchor_start, doubtful = [], pieces[0], 0.0, []
    for piece in pieces:
        by_stamps = (piece.stamp - anchor.stamp).total_seconds()
        seconds = by_stamps
        if piece.start is not None and anchor.start is not None:
            apart = piece.tick - anchor.tick
            wraps = TICK_PERIOD * round((by_stamps - apart) / TICK_PERIOD)
            if abs(apart + wraps - by_stamps) <= _DISAGREEMENT:
                seconds = piece.start - anchor.start + wraps
            else:
                doubtful.append(f"{piece.stamp:%H:%M:%S}")
        anchor, anchor_start = piece, anchor_start + seconds * piece.sfreq
        starts.append(round(anchor_start))
    if doubtful:
        warn(
            f"Ticks and time stamps disagree for the streams that begin at {listing(doubtful)}. "
            "They are placed by the stamps, so only to a second, and one clock may not fit all."
        )
    return [start - min(starts) for start in starts]


def _fill(
    pieces: list[Piece], starts: list[int], source: dict[Piece, Path]
) -> tuple[Array, dict[str, Array]]:
    """Return the channels' samples, and the stretches of each that were received."""
    names = list(dict.fromkeys(piece.name for piece in pieces))
    n_times = max(start + int(p.runs[-1, 1]) for p, start in zip(pieces, starts, strict=True))
    if n_times * len(names) > MAX_SAMPLES:
        raise ValueError(
            f"{_files(pieces, source)} would fill {len(names)} channels for "
            f"{n_times / pieces[0].sfreq / 3600:.0f} h, over {MAX_SAMPLES:,} values. Split it."
        )
    data, held = np.zeros((len(names), n_times)), {}
    for name, row in zip(names, data, strict=True):
        own = [
            (p, p.runs + start) for p, start in zip(pieces, starts, strict=True) if p.name == name
        ]
        runs = np.concatenate([runs for _, runs in own])
        held[name] = intervals.union(runs)
        if intervals.lengths(held[name]).sum() < intervals.lengths(runs).sum():
            raise ValueError(
                f"Different streams of {name} overlap in {_files([p for p, _ in own], source)}. "
                "Read the files of one patient and night together, and no others."
            )
        for piece, own_runs in own:
            parts = np.split(piece.data, np.cumsum(intervals.lengths(own_runs))[:-1])
            for (start, stop), part in zip(own_runs, parts, strict=True):
                row[start:stop] = part
    return data, held


def _make_raw(
    data: Array, names: list[str], first: Piece, reports: list[_Report], stream: str
) -> mne.io.BaseRaw:
    info = mne.create_info(names, first.sfreq, "misc" if stream == "power" else "dbs")
    fields: dict[str, Any] = {"meas_date": first.stamp}
    if zone := reports[0].zone:
        offset = f"{first.stamp.astimezone(zone):%z}"
        fields["utc_offset"] = f"{offset[:3]}:{offset[3:5]}"
    if stream == "power":
        for ch in info["chs"]:
            if ch["ch_name"].startswith("CURRENT"):
                ch["unit"] = FIFF.FIFF_UNIT_A
    else:
        highpass = max(report.highpass for report in reports)
        fields |= {"highpass": highpass, "lowpass": min(_LOWPASS, first.sfreq / 2)}
    # A value of power comes at the end of its packet, one step after the time domain begins.
    first_samp = int(stream == "power")
    return mne.io.RawArray(data, mne.Info({**info, **fields}), first_samp, verbose="error")


def _gaps(held: dict[str, Array], raw: mne.io.BaseRaw) -> mne.Annotations:
    """Annotate what wasn't received. A gap in only some of the channels names them."""
    whole = np.array([[0, raw.n_times]])
    common = intervals.subtract(whole, np.concatenate(list(held.values())))
    gaps: dict[tuple[int, int], list[str]] = {(start, stop): [] for start, stop in common.tolist()}
    for name in sorted(held):
        for start, stop in intervals.subtract(whole, np.r_[held[name], common]).tolist():
            gaps.setdefault((start, stop), []).append(name)
    spans = np.array(sorted(gaps)).reshape(-1, 2) / raw.info["sfreq"]
    ch_names = [tuple(gaps[span]) for span in sorted(gaps)]
    descriptions = [_GAP_OF_SOME if names else _GAP for names in ch_names]
    return mne.Annotations(spans[:, 0], intervals.lengths(spans), descriptions, None, ch_names)
