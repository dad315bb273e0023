"""Read bursts back from a Raw's annotations, after edits by hand."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._checks import check_type, listing
from .._log import warn
from ..recording import Marks, Picks, pick_channels
from ..recording.bands import NAMED, fixed_bands
from .importing import from_table
from .parts import Contents
from .placing import PREFIX

_EDGES = re.compile(r"(\d+\.?\d*)-(\d+\.?\d*)Hz")  # the label of a band that has no name


def from_annotations(
    raw: mne.io.BaseRaw, band: Any, picks: Picks, reject_by_annotation: bool
) -> Contents:
    """Build what ``Bursts.from_annotations`` describes."""
    check_type("raw", raw, mne.io.BaseRaw, "a Raw with annotations such as 'burst_beta'")
    marks = Marks.of(raw.annotations)
    own = [index for index, text in enumerate(marks.description) if text.startswith(PREFIX)]
    if not own and band is None:
        raise ValueError(
            f"No annotation of raw is called {PREFIX}<band>; it has "
            f"{listing(dict.fromkeys(marks.description)) or 'none'}. Rename those of the bursts, "
            "or name the band if there were no bursts."
        )
    events = _events(marks.select(own), raw, picks)
    bands = _bands(list(dict.fromkeys(events["band"])), band)
    if len(others := events.loc[~events["band"].isin(list(bands)), "band"]):
        warn(
            f"{len(others)} bursts in {listing(others.unique())} are not in band, and are left out."
        )
    events = events.drop(index=others.index)
    contents = from_table(events, raw, bands, picks, reject_by_annotation, "annotations")
    spans, series = contents.spans, contents.rows["series"].to_numpy()
    if n_overlaps := int(np.sum((spans[1:, 0] < spans[:-1, 1]) & (series[1:] == series[:-1]))):
        warn(
            f"{n_overlaps} bursts overlap the one before on their channel, and each is counted. If "
            "they come from Epochs that overlap, the rates are too high: detect on the Raw instead."
        )
    rest = sorted(set(range(len(marks.description))) - set(own))
    return replace(
        contents, timeline=replace(contents.timeline, marks=contents.timeline.marks.select(rest))
    )


def _events(marks: Marks, raw: mne.io.BaseRaw, picks: Picks) -> pd.DataFrame:
    """Return a row for each annotation and channel, indexed by the annotation's time and name."""
    rows, index, known, unplaced = [], [], set(raw.ch_names), []
    candidates = raw.ch_names if picks is None else pick_channels(raw.info, picks)
    for onset, duration, text, names in zip(
        marks.onset - raw.first_time, marks.duration, marks.description, marks.ch_names, strict=True
    ):
        label, in_name = _split(text.removeprefix(PREFIX), known)
        if not (names or in_name):
            unplaced.append(f"{text} at {onset:.2f} s")
        for name in names or in_name or candidates[:1]:
            rows.append((name, label, onset, duration))
            index.append(f"{text!r} at {onset:.3f} s")
    if unplaced and len(candidates) > 1:
        raise ValueError(
            f"The annotations {listing(unplaced, 4)} name no channel. MNE's browser forgets the "
            "channel of an annotation that you edit, so annotate with name_channels=True. If all "
            "bursts are on one channel, name it in picks."
        )
    if unplaced:
        warn(f"{len(unplaced)} annotations name no channel, and are put on {candidates[0]!r}.")
    return pd.DataFrame(rows, index, ["ch_name", "band", "onset", "duration"])


def _split(text: str, ch_names: set[str]) -> tuple[str, tuple[str, ...]]:
    """Split "beta/C3" into the band's label and the channel. Both may hold slashes."""
    for slash in re.finditer("/", text):
        if text[slash.end() :] in ch_names:
            return text[: slash.start()], (text[slash.end() :],)
    return text, ()


def _bands(labels: list[str], band: Any) -> dict[str, Any]:
    """Return the edges for each label: from ``band``, or else from the label itself."""
    if band is not None:
        given = fixed_bands(band)
        # Edges alone stand for the one label that there is, whatever it is called.
        stands_in = len(labels) == 1 and not isinstance(band, Mapping | str)
        bands = dict(zip(labels, given.values(), strict=True)) if stands_in else given
        if labels and not set(labels) & set(bands):
            raise ValueError(
                f"band={band!r} is not among the annotations' bands, {listing(labels)}. Give their "
                f"edges by label, as in band={{{labels[0]!r}: (13, 30)}}."
            )
        return bands
    found: dict[str, Any] = {}
    for label in labels:
        match = _EDGES.fullmatch(label)
        if not match and label not in NAMED:
            raise ValueError(
                f"The annotations {PREFIX + label!r} don't tell their band's edges, or name a "
                f"channel that raw lacks. Give the edges, as in band={{{label!r}: (13, 30)}}."
            )
        found[label] = tuple(map(float, match.groups())) if match else NAMED[label]
    return dict(sorted(found.items(), key=lambda item: tuple(item[1])))
