"""Describe one detection for a paper."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from mne.io.constants import FIFF

from .._citations import cite
from .._prose import counted, joined, rounded
from ..dsp.band import Band
from ..recording import reference
from ..recording.bands import PEAK_RANGE, PEAK_WIDTH
from ..recording.channels import Channel, kind_of_signal
from ..recording.device import DEVICE, settings_among
from ..recording.patterns import PATTERNS
from .contents import FOUND_IN_RAW, NO_PEAK, Contents

HARMONICS_DROPPED = (
    "Bursts were dropped as harmonics if the phase of the {} rhythm predicted more than half of "
    "their excess energy."
)
RATE_AND_OCCUPANCY = (
    "The burst rate was the number of bursts divided by the analysed time, and the time in bursts "
    "(occupancy) was the share of that time that they covered."
)
_FOUND_IN_RAW = (
    "Bursts were found in the continuous recording, and each was then counted in the epochs that "
    "held its peak."
)
_TYPES = {"eeg": "EEG", "ecog": "ECoG", "seeg": "stereo-EEG", "dbs": "DBS", "csd": "CSD"}
_TYPES |= {"mag": "magnetometer", "grad": "gradiometer"}
_TYPES |= {"emg": "EMG", "ecg": "ECG", "eog": "EOG"}
_REFERENCES = {
    reference.AVERAGE: "The EEG had an average reference.",
    reference.CHANGED: "The EEG had been given a new reference [say which].",
    reference.UNCHANGED: "The EEG kept the reference that it came with [say which].",
}
# MNE gives these the type "mag", since their unit is the tesla.
_AXIAL_GRADIOMETERS = {v for k, v in FIFF.items() if k.startswith("FIFFV_COIL") and "GRAD" in k}
_MOST_NAMED = 8  # channels


def bands_in_words(bands: Mapping[str, Any], params: Mapping[str, Any] | None = None) -> str:
    """Name the edges of some bands, to follow "detected". ``params`` are those of a result."""
    low, high = (params or {}).get("peak_range", PEAK_RANGE)
    peak = (
        f"within {(params or {}).get('peak_width', PEAK_WIDTH) / 2:g} Hz of each channel's highest "
        f"peak between {low:g} and {high:g} Hz (or in all of that range, where there was no peak)"
    )
    return joined(
        peak if edges in (None, "peak") else "from {:g} to {:g} Hz".format(*Band(*edges))
        for edges in bands.values()
    )


def describe_detection(contents: Contents, method_in_words: str) -> str:
    """Write the paragraph of ``Bursts.methods``, without its list of references."""
    params, timeline = contents.params, contents.timeline
    names = contents.ch_names
    kinds = joined(dict.fromkeys(map(_sensor, contents.channels)))
    channels = counted(
        len(names), "spatial component" if PATTERNS in params else f"{kinds} channel"
    )
    channels += f" ({joined(names)})" if len(names) <= _MOST_NAMED else ""
    seconds = [contents.seconds(series) for series in contents.series]
    analysed = " to ".join(dict.fromkeys(rounded(each(seconds)) for each in (min, max)))
    epochs = ""
    if timeline.trials:
        gaps = np.diff(np.sort(timeline.epoch_starts))
        epochs = f", summed over {counted(timeline.n_epochs, 'epoch')}"
        if np.any(gaps < (timeline.n_times - 1.5) / timeline.sfreq):
            epochs += ", some of which overlapped"
    rate = "in a time-frequency representation with a rate of" if timeline.of_tfr else "sampled at"
    return " ".join(
        [
            f"Bursts were analysed {bands_in_words(params['bands'], params)} in {channels}, "
            f"{rate} {timeline.sfreq:g} Hz, with mne_bursts {params['version']}, an extension of "
            f"MNE-Python {cite('GramfortEtAl2013')}.",
            *_device_in_words(contents),
            _left_out(contents),
            *_reference_in_words(contents),
            *_peaks_in_words(contents),
            method_in_words,
            *([_FOUND_IN_RAW] if FOUND_IN_RAW in params else []),
            *selections_in_words(params),
            f"The analysed time was {analysed} s per channel{epochs}.",
            RATE_AND_OCCUPANCY,
        ]
    )


def _sensor(channel: Channel) -> str:
    if channel.type == "mag" and channel.coil_type in _AXIAL_GRADIOMETERS:
        return "axial gradiometer"
    return _TYPES.get(kind_of_signal(channel), kind_of_signal(channel))


def _reference_in_words(contents: Contents) -> Iterator[str]:
    if "eeg" in map(kind_of_signal, contents.channels):  # older results have no record of it
        yield _REFERENCES.get(
            contents.params.get("eeg_reference", ""), "[State the EEG's reference.]"
        )


def _left_out(contents: Contents) -> str:
    if contents.timeline.of_tfr:
        return "It carried no annotations, so only its missing and flat values were left out."
    # Source estimates have lost the annotations of their recording.
    is_source = "unitless" in map(kind_of_signal, contents.channels)
    marked = bool(contents.timeline.marks.unusable().description)
    if not contents.params["reject_by_annotation"] and marked:
        return "Flat and missing segments were left out, but not those that were marked as bad."
    if not contents.params["reject_by_annotation"] or (is_source and not marked):
        return "Flat and missing segments were left out."
    return "Segments that were marked as bad, flat or missing were left out."


def _device_in_words(contents: Contents) -> Iterator[str]:
    if DEVICE in contents.params:
        yield contents.params[DEVICE]
    if settings := settings_among(contents.timeline.marks.description):
        listed = (
            "; ".join(settings) if len(settings) <= _MOST_NAMED else f"in {len(settings)} steps"
        )
        yield f"The stimulation was set as follows: {listed}."


def _peaks_in_words(contents: Contents) -> Iterator[str]:
    wanted = contents.params["bands"]
    lacks = contents.no_peak(np.arange(len(contents.series))).get(NO_PEAK, ())
    own = [
        (each, has_none)
        for each, has_none in zip(contents.series, lacks, strict=False)
        if wanted[each.label] == "peak" and len(each.bounds)
    ]
    found = [f"{each.band} at {each.ch_name}" for each, has_none in own if not has_none]
    if 0 < len(found) <= _MOST_NAMED:
        yield f"The band was {joined(found)}."
    if names := [each.ch_name for each, has_none in own if has_none]:
        yield f"There was no peak at {joined(dict.fromkeys(names), _MOST_NAMED)}."


def selections_in_words(params: Mapping[str, Any]) -> Iterator[str]:
    """Say which bursts or times were selected after the detection."""
    steps = list(params.get("selection", []))
    if "not harmonic" in steps and "fundamental" in params:
        steps.remove("not harmonic")
        yield HARMONICS_DROPPED.format(Band(*params["fundamental"]))
    if steps:
        quoted = joined(f'"{step}"' for step in steps)
        yield f"The result was restricted to {quoted}."
