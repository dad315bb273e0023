"""Attach a detector to a stream of Lab Streaming Layer, through mne-lsl."""

import copy
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Self

import mne
import numpy as np

from .._checks import check_number, check_type
from .._extras import require
from .._log import logger, warn
from .._types import Array
from ..dsp.band import Band
from ..recording import BRAIN_TYPES, JOIN, Marks, Timeline, check_volts, narrowest, passbands
from ..results import Bursts
from ._detector import LiveDetector
from ._filters import ON
from ._log_book import LogBook

_POLL = 0.02  # seconds between two looks at a stream that is waited for
_MICROVOLTS = ("\N{MICRO SIGN}V", "\N{GREEK SMALL LETTER MU}V")  # which mne-lsl takes for volts
_NEW_CLOCK = 1.0  # seconds; time stamps that go back by more come from a source that has restarted
_MOST_DRIFT = 0.05, 0.001  # seconds, and a share, by which clocks may differ with no sample lost
_MOST_WAITING = 10_000  # markers that a slow callback may lag behind


def lsl(module: str) -> Any:
    """Import a module of mne-lsl."""
    return require(f"mne_lsl.{module}", "live", "Lab Streaming Layer")


def stay_local() -> None:
    """Keep Lab Streaming Layer on this computer, which otherwise broadcasts to its network.

    Call this before the first use of LSL in a process. It names a settings file in the variable
    ``LSLAPICFG``, unless you have named one there.
    """
    os.environ.setdefault("LSLAPICFG", str(Path(__file__).with_name("local.cfg")))


class Marker(NamedTuple):
    """A burst's onset or end. Its text on LSL is ``"onset/C3"`` or ``"end/C3"``.

    Parameters
    ----------
    kind : "onset" | "end"
        What happened.
    ch_name : str
        The channel.
    time : float
        The LSL time of the sample at which that became known.
    """

    kind: str
    ch_name: str
    time: float


class _Intake:
    """Takes a stream's chunks to SI units, and finds their gaps by the time stamps."""

    def __init__(self, stream: Any, ch_names: list[str] | None, max_jitter: float) -> None:
        check_type("stream", stream, lsl("stream").BaseStream, "a StreamLSL of mne-lsl")
        if not stream.connected or not stream.info["sfreq"]:
            raise ValueError("stream is not connected, or has no regular rate. Call its connect().")
        self.ch_names, self.period = ch_names or list(stream.ch_names), 1 / stream.info["sfreq"]
        self.tolerance = max(check_number("max_jitter", max_jitter, 0), self.period / 2)
        stated = stream.sinfo.get_channel_names() or (), stream.sinfo.get_channel_units() or ()
        self.in_microvolts = {n for n, unit in zip(*stated, strict=False) if unit in _MICROVOLTS}
        self.last: float | None = None  # the latest sample's time stamp
        self.arrived = time.monotonic()

    def pieces(
        self, data: Array, stamps: Array, info: mne.Info
    ) -> Iterator[tuple[float, Array, Array]]:
        """Give each unbroken piece of a chunk, after the seconds that are missing before it."""
        self.arrived = time.monotonic()
        rows = [info["ch_names"].index(name) for name in self.ch_names]
        powers = [
            info["chs"][row]["unit_mul"] or (-6 if name in self.in_microvolts else 0)
            for row, name in zip(rows, self.ch_names, strict=True)
        ]
        factors = 10.0 ** np.array(powers, float)[:, None]
        previous, self.last = (
            stamps[0] - self.period if self.last is None else self.last,
            stamps[-1],
        )
        missing = np.diff(stamps, prepend=previous) - self.period
        missing[np.abs(missing) <= self.tolerance] = 0
        edges = np.union1d(np.flatnonzero(missing), [0, len(stamps)])
        for first, stop in pairwise(edges):
            yield float(missing[first]), data[first:stop, rows].T * factors, stamps[first:stop]


def _passbands(stream: Any) -> dict[str, Band]:
    """Return what a stream's filters leave of each channel. Its info doesn't know of them."""
    held = passbands(None, stream.info)
    for each in stream.filters:
        band = Band(each["l_freq"] or 0.0, each["h_freq"] or np.inf)
        for name in np.array(stream.ch_names)[each["picks"]] if band.low < band.high else ():
            held[name] = narrowest([held[name], band])
    return held


def record(
    stream: Any, duration: float, *, timeout: float = 5.0, max_jitter: float = 0.02
) -> mne.io.BaseRaw:
    """Record a calibration from a stream.

    Parameters
    ----------
    stream : StreamLSL
        A connected stream.
    duration : float
        The seconds to record. The call returns after them.
    timeout, max_jitter : float
        As in :func:`attach`. You get an error if the stream is silent for that long.

    Returns
    -------
    Raw
        The samples that arrived, in SI units, with a join annotated at each gap.
    """
    intake, pieces = _Intake(stream, None, max_jitter), queue.SimpleQueue[Any]()
    wanted = check_number("duration", duration, 0, 3600, strict=True) / intake.period
    info, done = stream.info.copy(), threading.Event()

    def keep(data: Array, stamps: Array, info: mne.Info) -> tuple[Array, Array]:
        for piece in () if done.is_set() else intake.pieces(data, stamps, info):
            pieces.put(piece)
        return data, stamps

    stream.add_callback(keep)
    chunks, joins, count = [], [], 0
    try:
        while count < wanted:
            missing, data, _ = pieces.get(timeout=check_number("timeout", timeout, 0, strict=True))
            joins += [count * intake.period] if missing else []
            chunks.append(data)
            count += data.shape[1]
    except queue.Empty:
        raise TimeoutError(
            f"The stream has sent nothing for {timeout:g} s, after {count * intake.period:.1f} s "
            "of the calibration. Check its source, and begin again."
        ) from None
    finally:
        done.set()
    for channel in info["chs"]:
        channel["unit_mul"] = 0
    held = _passbands(stream)
    brain = [held[name] for name in held if info.get_channel_types(name)[0] in BRAIN_TYPES]
    with info._unlock():
        info["highpass"], info["lowpass"] = narrowest(brain or held.values())
    check_volts(raw := mne.io.RawArray(np.hstack(chunks), info, verbose="error"))
    return raw.set_annotations(mne.Annotations(joins, 0, JOIN))


class Session:
    """A detector at work on a stream: the result of :func:`attach`.

    Use it in a ``with`` block, or call :meth:`stop`.

    Attributes
    ----------
    problems : dict
        Each thing that has gone wrong, with how often. They are logged when they first happen, and
        are warnings when the session stops.
    n_onsets : int
        The number of bursts that have begun.
    """

    def __init__(
        self,
        detector: LiveDetector,
        stream: Any,
        name: str,
        callback: Callable[[Marker], object] | None,
        timeout: float,
        max_jitter: float,
    ) -> None:
        check_type("detector", detector, LiveDetector, "a fitted LiveDetector")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback={callback!r} can't be called. Give a function, or None.")
        self._detector = detector = copy.deepcopy(detector)
        detector.reset()
        self._intake = _Intake(stream, detector.ch_names, max_jitter)
        detector._check_like_calibration(stream.info, "stream")
        # The amplifier's own filters are unknown, so only a narrower band is sure to be wrong.
        held = _passbands(stream)
        both = {name: narrowest([held[name], own]) for name, own in detector._passbands.items()}
        detector._check_filters(both, "stream")
        self._is_bad = np.isin(detector.ch_names, detector._gone_bad(stream.info))[:, None]
        self._timeout = check_number("timeout", timeout, 0, strict=True)
        self._book = LogBook(detector._edges, detector.sfreq)
        self.problems: dict[str, int] = {}
        self.n_onsets, self._sample, self._is_silent = 0, 0, False
        self._began: datetime | None = None
        self._origin = 0.0  # the LSL time of the first sample
        self._failure = ""
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._waiting = queue.Queue[Marker](_MOST_WAITING) if callback else None
        description = lsl("lsl").StreamInfo(name, "Markers", 1, 0.0, "string", f"mne_bursts {name}")
        self._outlet = lsl("lsl").StreamOutlet(description)
        self._threads = [threading.Thread(target=self._watch, daemon=True)]
        if callback:
            self._threads.append(threading.Thread(target=self._call, args=[callback], daemon=True))
        self._is_told = False
        for thread in self._threads:
            thread.start()
        self._intake.arrived = time.monotonic()
        stream.add_callback(self._receive)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        state = "stopped" if self._stopped.is_set() else "silent" if self._is_silent else "running"
        return f"<Session | {state}, {self.duration:.0f} s, {self.n_onsets} bursts>"

    @property
    def duration(self) -> float:
        """The seconds from the first sample to the latest."""
        return self._sample / self._detector.sfreq

    def wait(self, seconds: float | None = None) -> bool:
        """Wait while the detector works.

        Parameters
        ----------
        seconds : float | None
            How long at most. The wait also ends when the stream falls silent.

        Returns
        -------
        bool
            Whether the stream is still sending, and the session is running.
        """
        end = time.monotonic() + (
            np.inf if seconds is None else check_number("seconds", seconds, 0)
        )
        while time.monotonic() < end and not self._is_silent and not self._stopped.wait(_POLL):
            pass
        return not (self._is_silent or self._stopped.is_set())

    def bursts(self) -> Bursts:
        """Return the bursts so far, as :meth:`LiveDetector.replay` would.

        Returns
        -------
        Bursts
            Their times count from the first sample that had a value, and gaps are not analysed.
        """
        with self._lock:
            book, sample = copy.deepcopy(self._book), self._sample
        book.interrupt(sample)
        timeline = Timeline(
            self._detector.sfreq, max(sample, 1), 0.0, 0.0, self._began, Marks.of(None), None
        )
        return self._detector._bursts(book, timeline, {})

    def stop(self) -> Bursts:
        """End the open bursts, close the stream of markers, and warn of any problems.

        The stream of data stays connected.

        Returns
        -------
        Bursts
            As from :meth:`bursts`.
        """
        with self._lock:
            if not self._stopped.is_set():
                self._check_clock()
            self._interrupt()
            self._stopped.set()
        for thread in set(self._threads) - {threading.current_thread()}:
            thread.join(self._timeout)
        if self._waiting is not None and self._waiting.unfinished_tasks:
            self._note("The callback fell behind, and didn't get the last markers.")
        self._waiting = None
        if self._outlet is not None and self._outlet.has_consumers:
            time.sleep(5 * _POLL)  # closing drops what hasn't been sent
        self._outlet, was_told, self._is_told = None, self._is_told, True
        for problem, count in () if was_told else list(self.problems.items()):
            warn(problem + (f" This happened {count} times." if count > 1 else ""))
        return self.bursts()

    def _receive(self, data: Array, stamps: Array, info: mne.Info) -> tuple[Array, Array]:
        """Run in the stream's own thread, which an exception would end."""
        with self._lock:
            try:
                if not self._stopped.is_set():
                    last, self._is_silent = self._intake.last, False
                    for missing, piece, own_stamps in self._intake.pieces(data, stamps, info):
                        self._take(missing, piece, own_stamps, last)
                        last = own_stamps[-1]
            except Exception as error:
                self._failure = f"The detection has stopped: {error}"
                self._note(self._failure)
                self._interrupt()
                self._stopped.set()
        return data, stamps

    def _take(self, missing: float, data: Array, stamps: Array, last: float | None) -> None:
        if self._began is None:
            if not (known := np.flatnonzero(~np.isnan(data).all(axis=0))).size:
                return
            data, stamps, self._began = data[:, known[0] :], stamps[known[0] :], datetime.now(UTC)
            self._origin = stamps[0]
        elif missing:
            self._note(
                "The stream's time stamps jumped, as when samples are dropped or its source "
                "restarts. Such gaps are left out. If they only jitter, raise max_jitter."
            )
            self._interrupt(last)
            if missing < -_NEW_CLOCK:
                self._origin = stamps[0] - (self._sample + 1) * self._intake.period
            self._sample = max(
                round((stamps[0] - self._origin) / self._intake.period), self._sample
            )
        data = np.ascontiguousarray(np.where(self._is_bad, np.nan, data))
        changes = self._book.add(data, self._detector._verdicts(data), self._sample)
        self._announce(changes, stamps[changes["sample"] - self._sample])
        self._sample += len(stamps)

    def _check_clock(self) -> None:
        """Notice losses that were each too small to count as a gap."""
        if self._began is None or self._intake.last is None:
            return
        lag = self._intake.last + self._intake.period - self._origin - self.duration
        if abs(lag) > max(_MOST_DRIFT[0], self._intake.tolerance) + _MOST_DRIFT[1] * self.duration:
            self._note(
                f"By the end, the stream's time stamps differed by {lag:.2f} s from the count of "
                "its samples, which the bursts' times go by. The markers have the stream's times. "
                "If it lost samples, lower max_jitter; otherwise check its stated rate."
            )

    def _interrupt(self, last: float | None = None) -> None:
        self._detector._fitted().interrupt()
        changes = self._book.interrupt(self._sample)
        after = (last or self._intake.last or 0.0) + self._intake.period
        self._announce(changes, np.full(len(changes), after))

    def _announce(self, changes: Array, stamps: Array) -> None:
        for index in stamps.argsort(kind="stable"):
            change = changes[index]
            if ON not in (change["was"], change["now"]):
                continue
            kind = "onset" if change["now"] == ON else "end"
            marker = Marker(kind, self._detector.ch_names[change["channel"]], float(stamps[index]))
            self._outlet.push_sample([f"{kind}/{marker.ch_name}"], marker.time)
            self.n_onsets += kind == "onset"
            if self._waiting is not None and self._waiting.full():
                self._note("The callback fell behind, and missed a marker. The bursts have it.")
            elif self._waiting is not None:
                self._waiting.put(marker)

    def _watch(self) -> None:
        """End the bursts of a stream that has fallen silent, so that none stays on."""
        while not self._stopped.wait(_POLL):
            with self._lock:
                if not self._is_silent and time.monotonic() - self._intake.arrived > self._timeout:
                    self._note(f"The stream sent nothing for {self._timeout:g} s.")
                    self._interrupt()
                    self._is_silent = True

    def _call(self, callback: Callable[[Marker], object]) -> None:
        while (waiting := self._waiting) and not (self._stopped.is_set() and waiting.empty()):
            try:
                marker = waiting.get(timeout=_POLL)
            except queue.Empty:
                continue
            try:
                callback(marker)
            except Exception as error:
                self._note(
                    f"The callback raised {type(error).__name__}. The detection went on.", error
                )
            waiting.task_done()

    def _note(self, problem: str, cause: Exception | None = None) -> None:
        if problem not in self.problems:
            logger.warning(problem, exc_info=cause)
        self.problems[problem] = self.problems.get(problem, 0) + 1


def attach(
    detector: LiveDetector,
    stream: Any,
    *,
    name: str = "mne_bursts",
    callback: Callable[[Marker], object] | None = None,
    timeout: float = 2.0,
    max_jitter: float = 0.02,
) -> Session:
    """Run a detector on a stream of mne-lsl, and send each burst's onset and end as a marker.

    The call returns at once, and the detector works in the stream's own thread. It sees the data
    after the stream's filters and reference, so calibrate on the same: see :func:`record`. You get
    an error if it is filtered more narrowly than the calibration was.

    Parameters
    ----------
    detector : LiveDetector
        A fitted detector. A fresh copy of it is used.
    stream : StreamLSL
        A connected stream that has the detector's channels. Those in a unit such as microvolts are
        converted, if the stream states it.
    name : str
        The name of the LSL stream of markers. Each is a text such as ``"onset/C3"`` or
        ``"end/C3"``, with the time stamp of the sample at which that became known. If the data
        comes from another computer, connect with ``processing_flags="all"``, so that these are on
        this one's clock.
    callback : callable | None
        Gets each :class:`Marker`, in a thread of its own, so that it can't delay the detection.
    timeout : float
        After so many seconds without a sample, the open bursts are ended. The detector goes on if
        the stream comes back.
    max_jitter : float
        Where a time stamp is off by more seconds than this, samples count as lost.

    Returns
    -------
    Session
        It gives the bursts so far, and stops the detection.
    """
    return Session(detector, stream, name, callback, timeout, max_jitter)
