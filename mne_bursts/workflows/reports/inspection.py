"""What a report says of one detection: its findings, its warnings and its table."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import starmap
from typing import Self

import pandas as pd

from ..._log import record_warnings
from ..._prose import counted, joined, rounded
from ...recording import Instance
from ...recording.channels import Channel, si_unit
from ...recording.device import device_peaks, settings_among
from ...results import Bursts, contents_of, quality
from ...results.columns import MAIN_FEATURES, shown
from ...results.contents import HEARTBEAT, NO_PEAK, POOR_FIT, warnings_by_message
from ...results.methods_text import selections_in_words
from .channels import ShownChannels, choose_channels
from .dbs import Survey

FLAGS_NOTE = (
    "A flag is a reason to look at a channel. Muscle means that its spectrum hardly falls up to "
    "40 Hz. Heartbeat and poor fit mean that the detector found a heartbeat, or doubted the fit of "
    "its background. Artefacts means that some bursts lie on large deflections. Drop-outs are "
    "times with no signal, and only those were left out."
)
_VERDICTS = {
    quality.MUSCLE: "muscle",
    HEARTBEAT: "a heartbeat",
    POOR_FIT: "a poor fit of the background",
    quality.DROPOUT: "drop-outs",
    quality.ARTEFACT: "large artefacts",
}
_MOST_VOLTS = 0.01  # bursts on the cortex reach 1 mV; microvolts that are read as volts give over 1
_MOST_TOLD = 4  # settings of the stimulation, in the findings
_MOST_NAMED = 12  # channels in a sentence


@dataclass(frozen=True, eq=False)
class Inspection:
    """Bursts with their data, the flags of their channels, and the channels to show."""

    bursts: Bursts
    inst: Instance
    flags: pd.DataFrame
    summary: pd.DataFrame  # with the flags
    shown: ShownChannels
    planted: pd.DataFrame | None = None  # the true bursts of a simulation
    survey: Survey | None = None

    @classmethod
    def of(cls, bursts: Bursts, inst: Instance, wanted: Iterable[str] = ()) -> Self:
        """Check the channels, and choose among them."""
        bursts = Bursts(contents_of(bursts, inst=inst))
        with record_warnings():  # the detection has given those about the data
            flags = quality.channel_quality(contents_of(bursts), inst)
        summary = bursts.summary().merge(flags, on=["ch_name", "band"])
        searched = set(summary["ch_name"][summary["analysed_time"] > 0])
        channels = contents_of(bursts).channels
        usable = [channel for channel in channels if channel.name in searched] or channels
        shown, survey = choose_channels(usable, wanted), None
        if device_peaks(inst.info) is not None:
            with suppress(ValueError):  # other methods can search data that allows no fit
                survey = Survey(inst, [channel.name for channel in usable])
                within = contents_of(bursts).range_of(contents_of(bursts).labels[0])
                if not wanted and (best := survey.best(within)):
                    shown = ShownChannels(best, f"the best pair of each side for {within}")
        return cls(bursts, inst, flags, summary, shown, survey=survey)

    @cached_property
    def by_setting(self) -> pd.DataFrame | None:
        """The summary of each setting of the stimulation, with the flags, if there are several."""
        settings = settings_among(contents_of(self.bursts).timeline.marks.description)
        if len(settings) < 2:
            return None
        table = self.bursts.summary("annotation").merge(self.flags, on=["ch_name", "band"])
        return table[table["annotation"].isin(settings)]

    def flagged(self, flag: str | None = None) -> list[str]:
        """Return the channels that have one flag, or any."""
        marked = self.flags[[flag] if flag else list(quality.FLAGS)].any(axis=1)
        return list(dict.fromkeys(self.flags["ch_name"][marked]))

    def findings(self) -> Iterator[str]:
        """Say how many bursts there were in each band, and whether to doubt those shown."""
        yield from selections_in_words(self.bursts.params)
        yield from self.survey.findings() if self.survey else ()
        for band, rows in self.summary.groupby("band", sort=False):
            yield self._in_band(str(band), rows)
        doubts = [
            f"{verdict} at {joined(names)}"
            for flag, verdict in _VERDICTS.items()
            if (names := [name for name in self.shown.names if name in self.flagged(flag)])
        ]
        if doubts:
            yield f"Take these numbers with care, since there are signs of {'; and '.join(doubts)}."

    def warnings(self) -> Iterator[str]:
        """Name the channels that look like muscle, and repeat what the detection warned of."""
        contents = contents_of(self.bursts)
        yield from muscle_warning(self.flagged(quality.MUSCLE))
        if not contents.timeline.of_tfr and (large := self._too_large()):
            yield (
                f"The bursts of {joined(large, _MOST_NAMED)} are far larger than a brain's. The "
                "data is probably not in volts, and then all amplitudes here are wrong."
            )
        yield from warnings_by_message(
            (series.ch_name, warning.message)
            for series in contents.series
            for warning in series.warnings or ()
        )
        if not quality.has_record(contents):
            yield quality.NO_RECORD

    def _in_band(self, band: str, rows: pd.DataFrame) -> str:
        contents = contents_of(self.bursts)
        edges = {str(series.band) for series, _ in contents.each(band)}
        where = f"at {edges.pop()}" if len(edges) == 1 else "around each channel's peak"
        if not rows["analysed_time"].any():
            return f"Nothing could be analysed {where}."
        if not (total := rows["n_bursts"].sum()):
            return f"There was no burst {where}."
        channels = counted(len(rows), "channel")
        opening = f"The result has {counted(total, 'burst')} {where}, in {channels}."
        parts = {f"At {self.shown}": rows}
        if self.survey:
            parts = {f"At {name}": rows[rows["ch_name"] == name] for name in self.shown.names}
        elif self.by_setting is not None and self.by_setting["annotation"].nunique() <= _MOST_TOLD:
            groups = self.by_setting[self.by_setting["band"] == band].groupby("annotation")
            parts = {f"At {self.shown}, with {setting}": own for setting, own in groups}
        elif self.by_setting is not None:
            return f"{opening} The table and the figure give each setting of the stimulation."
        shown = {where: own[own["ch_name"].isin(self.shown.names)] for where, own in parts.items()}
        if not any(own["n_bursts"].any() for own in shown.values()):
            return f"{opening} There was none at {self.shown}."
        return " ".join([opening, *starmap(_typical, shown.items()), self._chance()])

    def _chance(self) -> str:
        if (rate := self.bursts._views.chance_rate()) is None:
            return "The method doesn't say how many of them noise alone would give."
        selected = "selection" in self.bursts.params
        return (
            f"The background alone gives about {rounded(rate, 2)} a second"
            f"{', before any selection' if selected else ''}."
        )

    def _too_large(self) -> list[str]:
        in_volts = [each.name for each in contents_of(self.bursts).channels if si_unit(each) == "V"]
        rows = self.summary[self.summary["ch_name"].isin(in_volts)]
        return list(dict.fromkeys(rows["ch_name"][rows["mean_amplitude"] > _MOST_VOLTS]))


def _typical(where: str, rows: pd.DataFrame) -> str:
    count, seconds = rows["n_bursts"].sum(), rows["analysed_time"].sum()
    if not count:
        return f"{where}, there was none in {rounded(seconds / len(rows))} s."
    occupancy = (rows["occupancy"] * rows["analysed_time"]).sum() / seconds
    return (
        f"{where}, there were {rounded(count / seconds, 2)} bursts a second"
        f"{' in the mean over channels' if len(rows) > 1 else ''}. They lasted "
        f"{rounded(1e3 * rows['total_duration'].sum() / count)} ms on average, and filled "
        f"{rounded(100 * occupancy, 2)} % of the time."
    )


def muscle_warning(ch_names: Iterable[str]) -> list[str]:
    """Return a sentence on the channels that look like muscle, if there are any."""
    names = joined(dict.fromkeys(ch_names), _MOST_NAMED)
    warning = (
        f"The spectrum of {names} looks like that of muscle, whose activity passes for bursts. "
        "Clean the data, or leave such channels out."
    )
    return [warning] if names else []


def summary_tables(summary: pd.DataFrame, channels: Iterable[Channel]) -> list[pd.DataFrame]:
    """Put a summary with flags under readable headings, in a table for each type of channel."""
    by_name, tables = {channel.name: channel for channel in channels}, []
    kinds = summary["ch_name"].map(lambda name: by_name[name].type)
    for _, rows in summary.groupby(kinds, sort=False):
        keys = {"ch_name": "Channel", "band": "Band", "condition": "Condition"}
        keys["annotation"] = "Stimulation"
        table = rows.filter(list(keys)).rename(columns=keys)
        for column in (*MAIN_FEATURES, "mean_frequency"):
            how = shown(column, by_name[rows["ch_name"].iloc[0]])
            table[how.label] = rows[column] if how.scale == 1 else how.scale * rows[column]
        marks = rows[list(quality.FLAGS)].rename(columns=quality.FLAGS)
        marks["no peak"] = rows.get(NO_PEAK, False)
        table["Flags"] = [", ".join(marks.columns[row]) for row in marks.to_numpy(bool)]
        tables.append(table)
    return tables
