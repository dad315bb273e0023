"""From a stream of Lab Streaming Layer, or a file that is played as one, to a table of bursts."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .. import io, live
from .._checks import check_number, listing
from .._files import PathLike, as_path
from .._log import record_warnings, warn
from ..live.streams import lsl
from ..recording import load_raw, open_to_analyse
from ..results import Bursts
from ..results.storage import check_saveable

_BUFFER = 10  # seconds by which the detector may fall behind before samples are lost
_CHUNK = 0.02  # seconds that the player sends at a time
_LEAD_IN = 4.0  # seconds of NaN before a file, in which LSL connects


def run_live(
    detector: live.LiveDetector,
    out: PathLike,
    *,
    stream: str | None = None,
    play: PathLike | None = None,
    calibration: PathLike | None = None,
    calibrate: float = 60.0,
    duration: float | None = None,
    wait: float = 10.0,
    markers: str = "mne_bursts",
    max_jitter: float = 0.02,
    overwrite: bool = False,
    tell: Callable[[str], object] = print,
) -> tuple[Bursts, Path]:
    """Calibrate, detect until the time is up, the stream ends or Ctrl-C is pressed, and save."""
    if (stream is None) == (play is None):
        raise ValueError("Give either the name of a stream (--stream), or a file to play (--play).")
    table = check_saveable(out, overwrite)[0]
    limit = np.inf if duration is None else check_number("duration", duration, 0, strict=True)
    check_number("wait", wait, 0, strict=True)
    check_number("calibrate", calibrate, 0, strict=True)
    lsl("stream")
    if calibration is not None:
        detector.fit(_open(calibration, detector))
    with ExitStack() as stack:
        if play is not None:
            raw = _open(play, detector)
            if calibration is None:
                if raw.times[-1] <= calibrate:
                    raise ValueError(
                        f"{play} lasts {raw.times[-1]:.0f} s, so --calibrate {calibrate:g} leaves "
                        "nothing to play. Lower that, or give a --calibration file."
                    )
                tell(f"Calibrating on the first {calibrate:g} s of the file. The rest is played.")
                detector.fit(raw.copy().crop(0, calibrate, include_tmax=False))
                raw.crop(calibrate)
            stream = _play(raw, detector, stack)
        source = _connect(str(stream), wait, stack)
        if calibration is None and play is None:
            tell(f"Calibrating for {calibrate:g} s.")
            detector.fit(live.record(source, calibrate, timeout=wait, max_jitter=max_jitter))
        session = live.attach(detector, source, name=markers, max_jitter=max_jitter)
        tell(f"Sending markers on the stream {markers!r}. Press Ctrl-C to stop and save.")
        try:
            with suppress(KeyboardInterrupt):
                end = limit if play is None else min(limit, raw.n_times / raw.info["sfreq"])
                _follow(session, end, 0 if play else wait, len(detector.ch_names), tell)
        finally:
            with record_warnings() as problems:
                bursts = session.stop()
            table = _save(bursts, table, overwrite)
    for problem in problems:
        if problem != session._failure:
            warn(problem)
    if session._failure:
        raise ValueError(f"{session._failure} The bursts until then are in {table}.")
    return bursts, table


def _save(bursts: Bursts, table: Path, overwrite: bool) -> Path:
    """Save a session, which can't be repeated, even if its file's name has been taken since."""
    try:
        bursts.save(table, overwrite=overwrite)
    except FileExistsError:
        taken, table = table, table.with_stem(f"{table.stem}_{os.getpid()}")
        bursts.save(table)
        warn(f"{taken} has appeared during the session, so the bursts are in {table}.")
    return table


def _open(path: PathLike, detector: live.LiveDetector) -> mne.io.BaseRaw:
    path = as_path("file", path)
    is_percept = path.suffix.lower() == ".json"
    return (
        io.read_raw_percept(path) if is_percept else load_raw(open_to_analyse(path, detector.picks))
    )


def _play(raw: mne.io.BaseRaw, detector: live.LiveDetector, stack: ExitStack) -> str:
    """Start a player of the detector's channels, and return its name.

    Bad data is infinite, since a session's time begins only after the NaN of the lead-in.
    """
    sfreq, recording = raw.info["sfreq"], detector._open(raw, "The played file")
    detector._re_referenced = None  # the file's reference is checked; the stream won't state it
    first, size = round(_LEAD_IN * sfreq), max(round(_CHUNK * sfreq), 2)
    data = np.full((len(detector.ch_names), first + raw.n_times), np.inf)
    data[:, :first], bads = np.nan, detector._gone_bad(raw.info)
    for row, name, own in zip(data, detector.ch_names, recording.signals(), strict=True):
        for start, stop in () if name in bads else recording.bounds(name):
            row[first + start : first + stop] = own.data[start:stop]
            if start:  # a join has no gap of its own
                row[first + start - 1] = np.inf
    info = mne.create_info(detector.ch_names, sfreq, raw.get_channel_types(detector.ch_names))
    name = f"mne_bursts player {os.getpid()}"
    padded = mne.io.RawArray(data, info, verbose="error")
    player = lsl("player").PlayerLSL(padded, size, name=name, source_id=name).start()  # it loops
    stack.callback(player.stop)
    return name


def _connect(name: str, wait: float, stack: ExitStack) -> Any:
    if "'" in name:
        raise ValueError(f"LSL can't look for the name {name!r}, because of its quote.")
    if len(found := lsl("lsl").resolve_streams(wait, name)) != 1:
        others = [each.name for each in lsl("lsl").resolve_streams(1.0)]
        raise ValueError(
            f"There are {len(found)} streams named {name!r} after {wait:g} s, and one is needed. "
            f"The streams in reach are: {listing(others) or 'none'}."
        )
    source = lsl("stream").StreamLSL(_BUFFER, name=name)
    source.connect(processing_flags=["clocksync"], timeout=wait)
    stack.callback(lambda: source.connected and source.disconnect())
    return source


def _follow(
    session: live.Session,
    end: float,
    patience: float,
    n_channels: int,
    tell: Callable[[str], object],
) -> None:
    """Show the count each second. A silent stream has ``patience`` seconds to come back."""
    heard, told = time.monotonic(), 0
    while session.duration < end and not session._stopped.is_set():
        if session.wait(_CHUNK):
            heard = time.monotonic()
        elif time.monotonic() - heard > patience:
            return
        else:
            time.sleep(_CHUNK)
        if session.duration >= told + 1:
            told, rate = int(session.duration), session.n_onsets / session.duration / n_channels
            tell(f"\r{told} s: {session.n_onsets} bursts, {rate:.2f} a second on each channel")
