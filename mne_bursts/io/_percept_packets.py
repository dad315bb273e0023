"""Find when the samples of one Percept stream were taken, though packets get lost or swapped.

Each packet has a tick, which is the reading of a clock in the device. A stream also has a time
stamp, which gives the date but is only exact to a second. Where there are no ticks, the packets'
sequence numbers show what was lost.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from .._types import Array
from ..dsp.intervals import enumerate_ranges, lengths
from .percept_file import (
    DAMAGE,
    SECTIONS,
    SURVEY_SAMPLES,
    T,
    cause_of,
    entries,
    find,
    is_censored,
    stamp_of,
    survey_entries,
)

TICK_PERIOD = 3276.8  # seconds after which the ticks start again from 0
_TICK = 0.05  # seconds, their resolution
_MAX_STEP_BACK = 10.0  # seconds by which a packet may be out of order
_MAX_GAP = 3000.0  # seconds within one stream
_MAX_RATE = 10_000
_MAX_PLACES_BACK = 8  # places by which a packet's number may be out of order
_POWER_PERIODS = range(2, 10)  # the power takes each third number when one side is streamed
_SIDES = ("LEFT", "RIGHT")


@dataclass(frozen=True, eq=False)
class Piece:
    """One channel of one stream.

    ``data`` has the samples that arrived, and ``runs`` the unbroken stretches in which they belong,
    counted from the first sample. ``start`` is the time of that sample in seconds on the device's
    clock, or None if there are no ticks, as in surveys. ``stamp`` and ``tick`` both time the first
    packet. ``flaw`` says what was amiss in a stream that could still be read.
    """

    name: str
    sfreq: float
    stamp: datetime
    data: Array
    runs: Array
    start: float | None = None
    tick: float = 0.0
    flaw: str = ""


def read_each(listed: list[Any], read: Callable[[Any], list[T]], damaged: list[str]) -> list[T]:
    """Read the entries that can be read, and add what is wrong with each other to ``damaged``."""
    pieces = []
    for entry in listed:
        try:
            pieces += read(entry)
        except DAMAGE as error:
            stamp = find(entry, "FirstPacketDateTime")
            damaged.append(f"{cause_of(error)}, in the stream of {stamp!s:.24}")
    return pieces


def read_time_domain(entry: dict[str, Any], with_power: bool = False) -> list[Piece]:
    """Read one entry of a time-domain section, in volts. Without samples it gives no piece.

    ``with_power`` says that the device sends its power in the same run of sequence numbers.
    """
    name, data = entry["Channel"], 1e-6 * _numbers(entry["TimeDomainData"], "TimeDomainData")
    if not isinstance(name, str) or not name.strip():
        raise ValueError("a stream's Channel is no name")
    if not data.size:
        return []
    sfreq, stamp = _rate(entry), stamp_of(entry["FirstPacketDateTime"])
    ticks = _integers(entry, "TicksInMses") / 1e3
    if not ticks.size:
        whole = Piece(name, sfreq, stamp, data, np.array([[0, data.size]]))
        return [_place_by_numbers(whole, entry, with_power)]
    sizes = _integers(entry, "GlobalPacketSizes")
    counts = f"{name} has {ticks.size} ticks for {sizes.size} packet sizes"
    if not sizes.size or abs(sizes.size - ticks.size) > 1 or sizes.min() < 0:
        raise ValueError(counts)
    flaw, packet = counts if sizes.size != ticks.size else "", sizes.max()
    ticks, sizes = ticks[: sizes.size], sizes[: ticks.size]
    # A stream that ended abruptly may lack a part of its last packets.
    surplus = data.size - sizes.sum()
    totals = f"{name} has {data.size} samples, but its packets add up to {sizes.sum()}"
    if not -sizes[-2:].sum() <= surplus <= packet:
        raise ValueError(totals)
    piece = _place(name, sfreq, stamp, data[: sizes.sum()], ticks, sizes)
    if flaw or surplus > 0:
        piece = replace(_widen_gaps(piece, packet, packet), flaw=flaw or totals)
    return [piece]


def read_power(entry: dict[str, Any], streams: list[Piece]) -> list[Piece]:
    """Read one entry of the device's power: that of each sensed side, and each side's current."""
    rows = entries(entry["LfpData"])
    if not rows:
        return []
    sfreq, stamp = _rate(entry), stamp_of(entry["FirstPacketDateTime"])
    ticks = _numbers([row["TicksInMs"] for row in rows], "TicksInMs") / 1e3
    for stream in streams:  # the power's stamp can be a second late, so prefer the time domain's
        near = abs((stream.stamp - stamp).total_seconds()) < _MAX_STEP_BACK
        if near and stream.start is not None and abs(stream.tick - ticks[0]) < 1:
            stamp = stream.stamp
    pieces = []
    for side in ("Left", "Right"):
        columns = {f"CURRENT_{side.upper()}": ("mA", 1e-3)} if side in rows[0] else {}
        if sensed := find(entry, "TherapySnapshot", side):
            name = str(sensed.get("SensingChannel", side.upper())).rpartition(".")[2]
            columns = {f"POWER_{name}": ("LFP", 1.0)} | columns
        for name, (key, scale) in columns.items():
            data = scale * _numbers([row[side][key] for row in rows], key)
            if key == "LFP":
                data[is_censored(data)] = np.nan
            pieces.append(_place(name, sfreq, stamp, data, ticks, np.ones(len(rows), int)))
    return pieces


def _place(
    name: str, sfreq: float, stamp: datetime, data: Array, ticks: Array, sizes: Array
) -> Piece:
    """Put the packets in order, and find the gaps between them."""
    steps = np.diff(ticks, prepend=ticks[0])
    wraps = steps < _MAX_STEP_BACK - TICK_PERIOD
    steps = steps + TICK_PERIOD * wraps
    if not np.all((steps >= -_MAX_STEP_BACK) & (steps <= _MAX_GAP)):
        worst = steps[np.abs(np.nan_to_num(steps, nan=np.inf)).argmax()]
        raise ValueError(f"the ticks of {name} jump by {worst:.6g} s")
    ticks = ticks + TICK_PERIOD * np.cumsum(wraps)
    first_tick = float(ticks[0])
    if steps.min() < 0:
        order = np.argsort(ticks, kind="stable")
        data, ticks, sizes = _reorder(data, sizes, order), ticks[order], sizes[order]
    last_of_tick = np.diff(ticks, append=np.inf) > 0
    ticks, ends = ticks[last_of_tick], np.cumsum(sizes)[last_of_tick]

    # A tick stamps the last sample of its packet, so each packet implies when the stream began.
    # That time jumps wherever packets were lost.
    begins = ticks * sfreq - ends
    if np.any(np.maximum.accumulate(begins) - begins > sizes.max() + _TICK * sfreq):
        raise ValueError(f"the packets of {name} hold more samples than their ticks allow")
    # Unless packets last a whole number of ticks, rounding alone makes it jump by up to one tick.
    in_ticks = np.diff(ends) / sfreq / _TICK
    on_grid = np.all(np.abs(in_ticks - np.rint(in_ticks)) * _TICK * sfreq < 1)
    tolerance = min(1 if on_grid else 1 + _TICK * sfreq, max(np.median(sizes) / 2, 0.5))
    firsts = np.flatnonzero(np.r_[True, np.diff(begins) > tolerance + 1e-6])
    # Packets of 62 and 63 samples end half a sample off by turns, which a run's mean evens out.
    counts = np.diff(firsts, append=len(begins))
    means = np.add.reduceat(begins, firsts) / counts
    reference = means[counts.argmax()]  # that of the longest run
    shifts = np.maximum.accumulate(np.rint(means - reference)).astype(int)
    edges = np.r_[0, ends[firsts[1:] - 1], ends[-1]].clip(max=data.size)
    runs = np.column_stack([edges[:-1], edges[1:]]) + (shifts - shifts[0])[:, None]
    start = float(reference + shifts[0]) / sfreq
    return Piece(name, sfreq, stamp, data, runs[runs[:, 1] > runs[:, 0]], start, first_tick)


def _place_by_numbers(piece: Piece, entry: dict[str, Any], with_power: bool) -> Piece:
    """Find the gaps of a stream without ticks. A lost packet is given the mean size."""
    numbers = _unwrap(_integers(entry, "GlobalSequences"))
    order = np.argsort(numbers, kind="stable")
    lost, in_order = _count_lost(numbers[order], with_power), np.all(np.diff(numbers) >= 0)
    if in_order and not lost.any():
        return piece
    sizes, n_samples = _integers(entry, "GlobalPacketSizes"), piece.data.size
    surplus = n_samples - sizes.sum()
    fits = sizes.size == numbers.size and sizes.min() >= 0 and abs(surplus) <= sizes.max()
    if not fits or not (in_order or (surplus == 0 and np.diff(numbers[order]).all())):
        raise ValueError(f"{piece.name} has lost or swapped packets at places that can't be told")
    data = piece.data if in_order else _reorder(piece.data, sizes, order)
    edges = np.r_[0, np.cumsum(sizes[order])[:-1][lost > 0], n_samples].clip(max=n_samples)
    shifts = np.rint(np.r_[0, np.cumsum(lost[lost > 0])] * sizes.mean()).astype(int)
    runs = np.column_stack([edges[:-1], edges[1:]]) + shifts[:, None]
    # A survey holds one packet more than it lists, which may be its first or its last.
    return _widen_gaps(replace(piece, data=data, runs=runs), 0, max(surplus, 0))


def _unwrap(numbers: Array) -> Array:
    """Count on where sequence numbers begin again: after 255, or on a Percept RC after 65,535."""
    period = 2**8 if numbers.max(initial=0) < 2**8 else 2**16
    steps = np.diff(numbers, prepend=numbers[:1])
    return np.cumsum((steps + _MAX_PLACES_BACK) % period - _MAX_PLACES_BACK)


def _count_lost(numbers: Array, with_power: bool) -> Array:
    """Return how many packets are missing after each but the last."""
    for period in _POWER_PERIODS:
        own, place = np.unique(numbers % period, return_inverse=True)
        # If each third number, say, is absent throughout, those went to the power and weren't lost.
        if len(own) < period and len(numbers) >= 2 * period:
            return np.maximum(np.diff(numbers // period * len(own) + place) - 1, 0)
    steps = np.diff(numbers)
    if not with_power:
        return np.maximum(steps - 1, 0)
    usual = steps[(steps == 1) | (steps == 2)]
    numbers_per_packet = usual.mean() if usual.size else 1.0
    return np.where(steps > 2, np.rint(steps / numbers_per_packet) - 1, 0)


def _reorder(data: Array, sizes: Array, order: Array) -> Array:
    index = enumerate_ranges((np.cumsum(sizes) - sizes)[order], sizes[order])[0]
    return data[index[index < data.size]]


def _widen_gaps(piece: Piece, before: int, after: int) -> Piece:
    """Drop the samples around each gap that may belong on its other side."""
    runs = piece.runs.copy()
    runs[:-1, 1] -= before
    runs[1:, 0] += after
    firsts = np.cumsum(lengths(piece.runs)) - lengths(piece.runs) + runs[:, 0] - piece.runs[:, 0]
    kept = lengths(runs) > 0
    if not kept.any():
        raise ValueError(f"no sample of {piece.name} can be placed")
    index = enumerate_ranges(firsts[kept], lengths(runs)[kept])[0]
    return replace(piece, data=piece.data[index], runs=runs[kept])


def _rate(entry: dict[str, Any]) -> float:
    sfreq = float(entry["SampleRateInHz"])
    if not 0.1 <= sfreq <= _MAX_RATE:
        raise ValueError(f"SampleRateInHz is {sfreq:g}")
    return sfreq


def _numbers(values: Any, key: str) -> Array:
    try:
        array = np.atleast_1d(np.array([] if values is None else values, float))
    except (TypeError, ValueError):
        array = np.empty((0, 0))
    if array.ndim != 1:
        raise ValueError(f"{key} is no list of numbers")
    return array


def _integers(entry: dict[str, Any], key: str) -> Array:
    """Parse "0,1,3," or "[39, 40]", or a list."""
    values = entry.get(key)
    array = _numbers(re.findall(r"[^\s,\[\]]+", values) if isinstance(values, str) else values, key)
    if not np.all((np.abs(array) < 2**40) & (array == np.rint(array))):
        raise ValueError(f"{key} holds a value that is no whole number, or absurdly large")
    return array.astype(np.int64)


def read_surveys(report: dict[str, Any], stream: str, damaged: list[str]) -> list[Piece]:
    """Read the surveys of one mode. One that both sections hold is taken from the older."""
    listed = entries(report.get(SECTIONS["survey"])) if stream == "survey" else []
    older = read_each(listed, read_time_domain, damaged)
    known = {(piece.stamp, piece.name) for piece in older}
    newer = read_each(survey_entries(report, stream), _read_newer_survey, damaged)
    return older + [piece for piece in newer if (piece.stamp, piece.name) not in known]


def _read_newer_survey(entry: dict[str, Any]) -> list[Piece]:
    # Like the older surveys, these are placed by their time stamps alone.
    as_older = entry | {"TimeDomainData": entry[SURVEY_SAMPLES], "TicksInMses": None}
    return [replace(p, name=full_name(p.name, entry)) for p in read_time_domain(as_older)]


def full_name(channel: str, entry: dict[str, Any]) -> str:
    """Add the side if the name lacks it, and name a pair of contacts as the older software does."""
    parts = channel.rpartition(".")[2].split("_")
    if set(_SIDES).isdisjoint(parts):
        side = str(entry["Hemisphere"]).rpartition(".")[2].strip().upper()
        if side not in _SIDES:
            raise ValueError(f"the Hemisphere of {channel!r:.40} is neither left nor right")
        parts.insert(len(parts) - (parts[-1] in ("RING", "SEGMENT")), side)
    if "AND" in parts and parts[-1] in _SIDES:
        parts.append("RING" if {"A", "B", "C"}.isdisjoint(parts) else "SEGMENT")
    return "_".join(parts)
