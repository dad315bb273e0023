"""What a Percept's report says of the stimulation and the leads, and of a survey's pairs."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._prose import joined
from .._types import Array
from ..dsp import intervals
from ..recording.device import SIDES
from ._percept_packets import Piece, full_name, read_power
from .percept_file import DAMAGE, entries, find, word

RAMP = "BAD_stimulation_ramp"
#: A current that is held for fewer seconds is a step of a ramp, and too brief to count bursts in.
STEADY = 3.0
_SETTLING = 1.0  # seconds after a change, in which the amplifier recovers from it


class Program(NamedTuple):
    """How one side is stimulated, apart from the current; in words, or empty where not known."""

    rate: str
    pulse_width: str
    contacts: str


class Therapy(NamedTuple):
    """One stream's currents and programs, by side. A program is ``assumed`` from a later time."""

    currents: dict[str, Piece]
    programs: dict[str, Program]
    assumed: set[str]
    update: float  # the second at which the device's power first gets a new value, or NaN


def read_therapy(
    entry: dict[str, Any], report: dict[str, Any], streams: list[Piece]
) -> list[Therapy]:
    """Read an entry of the device's power. Its snapshot has the programs of sensed sides only."""
    pieces = {piece.name: piece for piece in read_power(entry, streams)}
    currents = {s: pieces[name] for s in SIDES if (name := f"CURRENT_{s.upper()}") in pieces}
    programs, assumed = {}, set()
    for side in currents:
        if not any(own := [find(entry, "TherapySnapshot", side.title())]):
            own = list(_final_programs(report, find(entry, "TherapySnapshot", "ActiveGroup"), side))
            assumed.add(side)
        fields = zip(*map(_program, own or [{}]), strict=True)  # several programs are interleaved
        programs[side] = Program(*(" alternating with ".join(_known(each)) for each in fields))
    updates = [
        (change + 2) / piece.sfreq
        for name, piece in pieces.items()
        if name.startswith("POWER")
        for change in np.flatnonzero(np.diff(piece.data[: piece.runs[0, 1]]))[:1]
    ]
    return [Therapy(currents, programs, assumed, min(updates, default=np.nan))] if currents else []


def _final_programs(report: dict[str, Any], group: Any, side: str) -> Iterator[dict[str, Any]]:
    for each in entries(find(report, "Groups", "Final")):
        if group and each.get("GroupId") == group:
            shared = each.get("ProgramSettings") or {}
            for program in entries(find(shared, f"{side.title()}Hemisphere", "Programs")):
                yield shared | program
            for channel in entries(shared.get("SensingChannel")):
                if word(channel.get("HemisphereLocation")).lower() == side:
                    yield shared | channel


def _known(values: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, values)))


def _program(given: dict[str, Any]) -> Program:
    def number(key: str, unit: str) -> str:
        return f"{float(given[key]):g} {unit}" if given.get(key) else ""

    contacts = [
        word(state.get("Electrode")).rpartition("_")[2].lower() + sign
        for state in entries(given.get("ElectrodeState"))
        for name, sign in (("Negative", "\N{MINUS SIGN}"), ("Positive", "+"))
        if word(state.get("ElectrodeStateResult")) == name
    ]
    pulses = number("RateInHertz", "Hz"), number("PulseWidthInMicroSecond", "µs")
    return Program(*pulses, " ".join(contacts))


def settings(therapies: list[tuple[float, Therapy]]) -> list[tuple[float, float, str]]:
    """Return the start, end and description of each setting and ramp, from each stream's start."""
    varying = {
        side: [len(_known(values)) > 1 for values in zip(*programs, strict=True)]
        for side, programs in _programs(therapies).items()
    }
    found: list[tuple[float, float, str]] = []
    for start, (currents, programs, *_) in therapies:
        timing = next(iter(currents.values()))
        milliamps = np.column_stack([1e3 * piece.data for piece in currents.values()]).round(2)
        slots = intervals.enumerate_ranges(timing.runs[:, 0], intervals.lengths(timing.runs))[0]
        for first, begin, end, steady in _levels(milliamps, slots, timing.sfreq):
            sides = []
            for side, current in zip(currents, milliamps[first], strict=True):
                own = " ".join(t for t, v in zip(programs[side], varying[side], strict=True) if v)
                sides.append(f"{side} {abs(current):g} mA" + (f" ({own})" if own.strip() else ""))
            text = ", ".join(sides) if steady else RAMP
            if found and found[-1][1:] == (start + begin, text):
                found[-1] = found[-1][0], start + end, text
            else:
                found.append((start + begin, start + end, text))
    return found


def _levels(
    currents: Array, slots: Array, sfreq: float
) -> Iterator[tuple[int, float, float, bool]]:
    """Give each level's first row, its seconds, and whether it is steady. Changes come between."""
    firsts = np.flatnonzero(np.r_[True, np.any(currents[1:] != currents[:-1], axis=1)])
    # A value is the current at the end of its slot, so the change lies after the previous value.
    edges = (np.r_[slots[0], slots[firsts[1:] - 1] + 1, slots[-1] + 1] / sfreq).tolist()
    for first, begin, end in zip(firsts.tolist(), edges, edges[1:], strict=False):
        settled = (slots[first] + 1) / sfreq + _SETTLING if first else begin
        is_held = len(firsts) == 1 or end - slots[first] / sfreq >= STEADY
        if not (is_held and np.isfinite(currents[first]).all()):
            settled = end
        if settled > begin:
            yield first, begin, settled, False
        if end > settled:
            yield first, settled, end, True


def _programs(therapies: list[tuple[float, Therapy]]) -> dict[str, list[Program]]:
    by_side = {s: [t.programs[s] for _, t in therapies if s in t.programs] for s in SIDES}
    return {side: list(dict.fromkeys(own)) for side, own in by_side.items() if own}


def programs_in_words(therapies: list[tuple[float, Therapy]]) -> Iterator[str]:
    """Say for a paper how each side was programmed."""
    for side, programs in _programs(therapies).items():
        said = [
            joined(filter(None, [rate, width and f"pulses of {width}", at and f"contacts {at}"]))
            for rate, width, at in programs
        ]
        later = any(side in therapy.assumed for _, therapy in therapies)
        if any(said):
            yield (
                f"The {side} side was programmed with {', or with '.join(filter(None, said))}"
                f"{' (as at the end of the session)' if later else ''}."
            )


def leads_in_words(report: dict[str, Any]) -> str:
    """Name the leads' models and targets. Nothing that a person typed is taken."""
    leads = []
    with suppress(*DAMAGE):
        for lead in entries(find(report, "LeadConfiguration", "Final")):
            model, side = word(lead.get("Model")), word(lead.get("Hemisphere")).lower()
            target = word(lead.get("LeadLocation")).upper()
            if model.startswith("LEAD_") and side in SIDES:
                place = target if target in ("STN", "GPI", "VIM", "ANT") else "hemisphere"
                leads.append(f"model {model[5:]} in the {side} {place.replace('GPI', 'GPi')}")
    which = f" (leads: {joined(leads)})" if leads else ""
    return f"The signal was recorded by a Medtronic Percept{which}."


def survey_verdicts(report: dict[str, Any]) -> dict[str, tuple[float, float, bool | None]]:
    """Return the frequency and amplitude of the device's peak on each pair, and its flag."""
    verdicts = {}
    with suppress(*DAMAGE):
        modes = entries(report.get("BrainSenseSurveys"))
        newer = [pair for mode in modes for pair in entries(mode.get("ElectrodeSurvey"))]
        for pair in [*newer, *entries(report.get("LFPMontage"))]:
            size = pair.get("PeakMagnitudeInMicroVolt", pair.get("PeakMagnitudeInMicroVoltRMS"))
            status = word(pair.get("ArtifactStatus"))
            verdicts[full_name(pair["SensingElectrodes"], pair)] = (
                float(pair.get("PeakFrequencyInHertz") or np.nan),
                1e-6 * float(size or np.nan),
                not status.endswith("NOT_PRESENT") if status.endswith("PRESENT") else None,
            )
    return verdicts
