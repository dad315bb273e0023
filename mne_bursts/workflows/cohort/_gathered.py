"""What the analyses of the group level share: the gathered tables, and ways to split them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._files import MISSING
from ..._log import record_warnings, warn
from ..._prose import joined
from ...bids.sources import Source
from ...recording.channels import Channel
from ...results import Bursts, read_bursts
from ...results.columns import Shown, shown
from ...results.contents import NO_PEAK
from ...results.quality import FLAGS
from ...stats.plots.groups import UNIT_TYPES
from ...stats.selection import select_pair
from ..reports.channels import ShownChannels, choose_channels
from ._derived import derived_channels, derived_files, derived_table
from ._entities import version_columns
from ._ledger import Ledger, Staging
from ._schema import BurstEpochs, CoreSettings


@dataclass(frozen=True, eq=False)
class Group:
    """The recordings that are done, with their labels, and where the results go."""

    sources: list[Source]
    labels: pd.DataFrame
    out: Path
    settings: CoreSettings
    stage: Staging
    report: mne.Report
    written: dict[str, pd.DataFrame] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    null_results: dict[str, list[str]] = field(default_factory=dict)  # by contrast or score
    averaged_maps: dict[str, bool] = field(default_factory=dict)  # whether each was tested too
    regions: dict[str, Channel] = field(default_factory=dict)  # a channel that has each one's unit

    def channel(self, name: str) -> Channel:
        """Return the channel, or one of the region, that a row of a table is about."""
        return self.channels.get(name) or self.regions[name]

    def table(self, ending: str, desc: str | None = None) -> pd.DataFrame:
        """Join one kind of table of all recordings, with their labels in front."""
        return self.labelled(derived_table(self.sources, self.out, ending, desc))

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Put each recording's labels in front of its rows."""
        return self.named_labels.reset_index().merge(
            table.astype({"recording": str}), on="recording"
        )

    def bursts(self, name: str) -> Iterator[tuple[str, Bursts]]:
        """Read the bursts of one detection, or of one kind of epochs, a recording at a time."""
        for recording, path in derived_files(self.sources, self.out, "events.tsv", name).items():
            yield recording, read_bursts(path)

    def by_condition(
        self, summarise: Callable[..., pd.DataFrame], recording: str, name: str
    ) -> pd.DataFrame:
        """Call a summary of one recording's bursts, so that it has a row for each condition."""
        if name in self.epochs:
            return summarise(by="condition")
        summary = self.summaries[name]
        conditions = summary["condition"][summary["recording"] == recording].unique()
        if not self.settings.conditions:
            return in_front(summarise(), condition=conditions[0])
        table = summarise(by="annotation")
        table.insert(0, "condition", table.pop("annotation"))
        return table[table["condition"].isin(conditions)]

    def write(self, name: str, tables: list[pd.DataFrame]) -> pd.DataFrame:
        """Join the tables, if there are any. The files are written once all analyses have run."""
        table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
        if len(table):
            self.written[name] = table
        return table

    def splits(self, pair: Any = ()) -> list[str]:
        """Return the columns that are never pooled, but for those that a contrast is about."""
        varying = [
            n for n in ("datatype", "task") if n in self.labels and self.labels[n].nunique() > 1
        ]
        columns = [*varying, *self.versions, "condition"]
        return [n for n in columns if not any(n in side for side in pair)]

    def ch_type(self, table: pd.DataFrame) -> str | None:
        """Return a type that gives the amplitudes of a table their unit, if they share one."""
        own = [self.channel(name) for name in table["ch_name"].unique()]
        alike = len({channel.unit for channel in own}) == 1
        return own[0].type if alike and own[0].type in UNIT_TYPES else None

    def shown(self, feature: str, ch_name: str) -> Shown:
        """Return the name and the unit under which a feature of a channel is shown."""
        return shown(feature, self.channel(ch_name))

    def of_interest(self, table: pd.DataFrame) -> ShownChannels:
        """Choose among the channels of a table: those in the settings, or the sensorimotor ones."""
        own = [self.channels[name] for name in table["ch_name"].unique()]
        return choose_channels(own, self.settings.channels_of_interest)

    def rows_of_interest(self, table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
        """Keep the rows of those channels, and name them.

        Implanted electrodes often have other names in each subject. Then all are kept.
        """
        chosen = self.of_interest(table)
        rows = table[table["ch_name"].isin(chosen.names)]
        if 2 * rows["subject"].nunique() > table["subject"].nunique():
            return rows, str(chosen)
        return table, "all channels"

    def doubt_of(self, name: str, ch_name: str) -> str:
        """Say how often a channel is flagged, or has no peak, to follow a finding on it."""
        name = self.epochs[name].detect if name in self.epochs else name
        table = self.summaries[name]
        if ch_name in self.regions and ch_name not in self.channels:
            table = self.written["regions"].query("detection == @name")
        rows = table[table["ch_name"] == ch_name].groupby("recording")
        counts, text = rows[list(table.filter([*FLAGS, NO_PEAK]))].any().sum(), ""
        if flags := [
            f"{words} in {counts[flag]}" for flag, words in FLAGS.items() if counts.get(flag)
        ]:
            text = f" That channel is flagged for {joined(flags)} of {len(rows)} recordings."
        if counts.get(NO_PEAK):
            text += (
                f" In {counts[NO_PEAK]} of {len(rows)} recordings there was no peak, so a wider "
                "band was searched. That alone changes rates and durations."
            )
        return text

    def found_nothing(self, about: str, tests: str) -> None:
        """Note that some tests of a contrast or a score had no significant result."""
        self.null_results.setdefault(about, []).append(tests)

    def title(self, name: str, where: dict[str, Any]) -> str:
        """Name a detection and a part of its rows, each word once."""
        named = self.settings.conditions or name in self.epochs
        values = [value for key, value in where.items() if named or key != "condition"]
        return ", ".join(dict.fromkeys(map(str, [name, *values])))

    def tested(self, file: str, detection: str | None = None) -> pd.DataFrame:
        """Return the rows of a table that was written that have a p-value."""
        if (table := self.written.get(file)) is None:
            return pd.DataFrame()
        table = table if detection is None else table[table["detection"] == detection]
        return table[table["p_value"].notna()]

    def called(self, name: str, n_named: int = 0) -> str:
        """Name a detection in a sentence of methods, if there are several, or ``n_named`` more."""
        return f" ('{name}')" if len(self.settings.detect) + n_named > 1 else ""

    @cached_property
    def epochs(self) -> dict[str, BurstEpochs]:
        """The kinds of epochs that bursts were found in."""
        return self.settings.named(BurstEpochs)

    @cached_property
    def channels(self) -> dict[str, Channel]:
        """Every channel that was analysed, by its name."""
        names = [*self.epochs, *self.settings.detect]
        each = (derived_channels(self.sources, self.out, name) for name in names)
        return {name: channel for own in each for name, channel in own.items()}

    @cached_property
    def contrasts(self) -> dict[str, Any]:
        """The contrasts of whole recordings, and of their conditions."""
        return self.settings.contrasts_among(self.settings.conditions)

    @cached_property
    def notes(self) -> dict[str, list[str]]:
        """The warnings that each recording got at the participant level."""
        return {each.name: Ledger(self.out, each.name).read()["notes"] for each in self.sources}

    @cached_property
    def versions(self) -> list[str]:
        """The columns that tell versions of the same recording apart."""
        return version_columns(self.sources)

    @cached_property
    def named_labels(self) -> pd.DataFrame:
        """The labels, in which the version that lacks an entity has a name too."""
        return self.labels.fillna(dict.fromkeys(self.versions, MISSING))

    @cached_property
    def summaries(self) -> dict[str, pd.DataFrame]:
        """Each detection's summaries."""
        return {name: self.table("summary.tsv", name) for name in self.settings.detect}


@contextmanager
def named_analysis(what: str) -> Iterator[None]:
    """Name the analysis in its warnings. If the cohort doesn't allow it, that is one more."""
    with record_warnings() as messages:
        try:
            yield
        except ValueError as error:
            messages.append(f"left out. {error}")
    for message in messages:
        warn(f"{what}: {message}")


def analysed(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of a summary that rest on some data."""
    return table[table["analysed_time"] > 0]


def on_sides(table: pd.DataFrame, name: str, pair: Any) -> tuple[pd.DataFrame, list[str]]:
    """Keep the rows of a contrast, with the name of their ``side``."""
    a, b = select_pair(table, name, pair)
    names = [side_name(side) for side in pair]
    side = pd.Categorical(np.where(a, *names), names)
    return table.assign(side=side)[a | b], names


def side_name(side: dict[str, Any]) -> str:
    """Name one side of a contrast."""
    named = {k: " or ".join(map(str, v)) if isinstance(v, list) else v for k, v in side.items()}
    return ", ".join(f"{key} {value}" for key, value in named.items())


def cells(table: pd.DataFrame, columns: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Give each combination of values in these columns, and its rows."""
    groups: Any = table.groupby(columns, sort=False, dropna=False) if columns else [((), table)]
    for key, cell in groups:
        yield dict(zip(columns, key, strict=True)), cell


def in_front(table: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """Put constant columns before the others."""
    return pd.concat([pd.DataFrame(columns, table.index), table], axis=1)
