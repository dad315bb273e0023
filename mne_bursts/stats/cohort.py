"""The bursts of two groups on one channel, within a box."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._checks import check_type, listing
from .._log import warn
from .._types import Array
from ..detectors.methods import default_params
from ..dsp import intervals
from ..dsp.band import Band
from ..recording.channels import Channel
from ..recording.device import DEVICE
from ..recording.patterns import PATTERNS
from ..results import Bursts, contents_of
from ..results.contents import ChannelBand, Contents
from ..results.selecting import Box, in_box, parse_box, warn_if_unsearched
from ..results.table import make_table

Subjects = Sequence[Bursts | Sequence[Bursts]]
GROUPS = ("patients", "controls")


@dataclass(frozen=True, eq=False)
class Cohort:
    """For each subject, patients first, the bursts in the box and the seconds analysed.

    ``band`` is what was searched in all of them.
    """

    tables: list[pd.DataFrame]
    seconds: Array
    n_patients: int
    channel: Channel
    band: Band

    @classmethod
    def of(
        cls,
        patients: Subjects,
        controls: Subjects,
        ch_name: str,
        band: str | None,
        annotation: str | None = None,
    ) -> Self:
        """Check that the results can be compared, and collect all their bursts."""
        named = _named(patients, controls)
        first = named["patients[0]"][0]
        label = contents_of(first).one_band(band)
        tables, seconds, edges, channels = [], [], [], []
        for name, results in named.items():
            parts = []
            for bursts in results:
                _check_params(name, bursts.params, first.params, label)
                contents = _on_channel(name, contents_of(bursts), ch_name)
                channels.append(contents.channels[0])
                if channels[-1].unit != channels[0].unit:
                    raise ValueError(f"{name} has {ch_name!r} in another unit than patients[0].")
                series, rows = next(contents.each(label))
                parts.append(_during(contents, series, contents.rows[rows], annotation))
                edges.append(series.band)
            tables.append(pd.concat([table for table, _ in parts]))
            seconds.append(sum(time for _, time in parts))
            if not seconds[-1]:
                where = f"{ch_name!r}" + (f" during {annotation!r}" if annotation else "")
                raise ValueError(
                    f"{name} has no analysed time on {where}, so it has no rate. Leave it out."
                )
        _warn_of_unlike_data([bursts for results in named.values() for bursts in results])
        searched = Band(min(each.low for each in edges), max(each.high for each in edges))
        return cls(tables, np.array(seconds), len(patients), channels[0], searched)

    def within(self, box: Box | None) -> Self:
        """Keep the bursts in a box, bounds included."""
        limits = parse_box(box, self.tables[0].columns.tolist())
        if "frequency" in limits:
            warn_if_unsearched("box['frequency']", np.array(limits["frequency"]), [self.band])
        tables = [table[in_box(table, limits)] for table in self.tables]
        if not any(len(table) for table in tables):
            warn(f"No subject has a burst in box={box!r}. It takes SI units: 1 µV² is 1e-12.")
        return replace(self, tables=tables)


def _named(patients: Any, controls: Any) -> dict[str, list[Bursts]]:
    """Check both groups, and return each subject's results under a name such as "patients[0]"."""
    named = {}
    for group, members in zip(GROUPS, (patients, controls), strict=True):
        check_type(group, members, (list, tuple), "a list of Bursts, one for each subject")
        if len(members) < 2:
            raise ValueError(
                f"{group} has {len(members)} subject(s), which gives no test. Give at least two."
            )
        for index, given in enumerate(members):
            results = list(given) if isinstance(given, list | tuple) and given else [given]
            for bursts in results:
                check_type(f"{group}[{index}]", bursts, Bursts, "the result of detect()")
            named[f"{group}[{index}]"] = results
    return named


def _on_channel(name: str, contents: Contents, ch_name: str) -> Contents:
    names = contents.ch_names
    if not isinstance(ch_name, str) or ch_name not in names:
        raise ValueError(
            f"{name} lacks ch_name={ch_name!r}; it has {listing(names)}. Choose a channel that "
            "all have, or leave that subject out."
        )
    return contents.pick([ch_name])


def _during(
    contents: Contents, series: ChannelBand, rows: pd.DataFrame, annotation: str | None
) -> tuple[pd.DataFrame, float]:
    """Return the bursts that peak during an annotation, and the seconds analysed during it."""
    if annotation is not None:
        own = contents.timeline.marks.named(annotation)
        pieces = intervals.intersect(series.bounds, contents.timeline.inside(own, series.ch_name))
        series = series._replace(bounds=pieces)
        rows = rows[intervals.locate(pieces, rows["peak"].to_numpy()) >= 0]
    return make_table(replace(contents, rows=rows)).select_dtypes("float"), contents.seconds(series)


def _warn_of_unlike_data(results: list[Bursts]) -> None:
    if len(set(map(id, results))) < len(results):
        warn("The same result is given more than once, and each time counts as another subject.")
    kinds = dict.fromkeys(
        f"{'continuous' if t.trials is None else f'epochs of {t.n_times / t.sfreq:.2g} s'} at "
        f"{t.sfreq:.4g} Hz"
        for t in (contents_of(bursts).timeline for bursts in results)
    )
    if len(kinds) > 1:
        warn(
            f"The subjects' data differs: {listing(kinds, 4)}. That alone changes the rates a "
            "little, and can pass for a difference between groups. Resample and cut all alike."
        )


def _check_params(name: str, own: dict[str, Any], first: dict[str, Any], label: str) -> None:
    for params in (own, first):
        bands = params.pop("bands")
        params["band"] = {label: bands[label]} if label in bands else bands
        for key in ("version", "source_subject", "eeg_reference", PATTERNS, DEVICE):
            params.pop(key, None)
        # A result of an earlier version lacks the parameters that its method has gained since.
        params.update(default_params(params["method"]) | params)
    for key in dict.fromkeys([*first, *own]):
        if own.get(key) != first.get(key):
            theirs, ours = (f"{params.get(key)!r:.60}" for params in (own, first))
            raise ValueError(
                f"{name} was made with {key}={theirs}, but patients[0] with {key}={ours}. "
                "Detect and select all subjects' bursts in the same way."
            )
