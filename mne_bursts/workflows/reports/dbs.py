"""What a report says of the pairs of a Percept's survey."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ... import viz
from ..._log import record_warnings
from ..._prose import counted, joined
from ...detectors.peak_spectra import spectral_peaks
from ...dsp.band import Band
from ...recording import Instance
from ...recording.device import SIDES, device_peaks
from .pictures import Picture, picture

PEAKS_NOTE = (
    "A peak's height is in decibels over the aperiodic fit. Its amplitude leaves that background "
    "out and takes the whole peak, while the device's is the spectrum's value at one frequency."
)


class Survey:
    """The peaks of a survey's pairs, and the best pair of each side."""

    def __init__(self, inst: Instance, ch_names: list[str]) -> None:
        self.inst, self.ch_names = inst, ch_names
        with record_warnings():  # the detection has named the channels that can't be analysed
            self.peaks = spectral_peaks(inst, picks=ch_names)
        flags = device_peaks(inst.info)["device_artefact"].fillna(False)  # type: ignore[index]
        self.flagged = [name for name in ch_names if flags.get(name)]
        self.sides = {
            side: own
            for side in SIDES
            if (own := [name for name in ch_names if side in name.lower().split("_")])
        }

    def best(self, within: Band) -> list[str]:
        """Return each side's pair with the highest peak in a range, if possible without a flag."""
        with record_warnings():
            inside = spectral_peaks(self.inst, within, picks=self.ch_names)
        order = list(dict.fromkeys([*inside["ch_name"], *self.peaks["ch_name"], *self.ch_names]))
        return [
            min(own, key=lambda name: (name in self.flagged, order.index(name)))
            for own in self.sides.values()
        ]

    def findings(self) -> Iterator[str]:
        """Say for each side where the highest peak is."""
        for side, names in self.sides.items():
            own = self.peaks[self.peaks["ch_name"].isin(names)].to_dict("records")
            opening = f"On the {side}, of {counted(len(names), 'pair')},"
            if not own:
                yield f"{opening} none has a peak at 8-35 Hz."
                continue
            text = f"{opening} {_in_words(own[0])} has the highest peak."
            if own[0]["ch_name"] in self.flagged:
                clean = [row for row in own if row["ch_name"] not in self.flagged]
                text += " The device flags an artefact there, and " + (
                    f"the highest without a flag is {_in_words(clean[0])}."
                    if clean
                    else "on all other pairs with a peak."
                )
            yield text
        if self.flagged:
            yield f"The device flags an artefact on {joined(self.flagged)}."

    def picture(self) -> Picture:
        """Draw the ranking."""
        with record_warnings():
            figure = viz.plot_peaks(self.inst, picks=self.ch_names, show=False)
        caption = "The pairs, ranked by their highest peak. This is no guide to programming."
        return picture("Contacts and frequency", caption, figure)

    def table(self) -> pd.DataFrame:
        """List the peaks under readable headings."""
        peaks = self.peaks
        columns = {
            "Rank": peaks["rank"],
            "Pair": peaks["ch_name"],
            "Frequency (Hz)": peaks["frequency"],
            "Height (dB)": peaks["height"],
            "Amplitude (µV)": 1e6 * peaks["amplitude"],
            "Width (Hz)": peaks["width"],
            "Device's frequency (Hz)": peaks["device_frequency"],
            "Device's amplitude (µV)": 1e6 * peaks["device_amplitude"],
            "Device's flag": ["artefact" if n in self.flagged else "" for n in peaks["ch_name"]],
        }
        return pd.DataFrame(columns)


def _in_words(peak: dict[Any, Any]) -> str:
    return f"{peak['ch_name']} ({peak['height']:.1f} dB at {peak['frequency']:.1f} Hz)"
