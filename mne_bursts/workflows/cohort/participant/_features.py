"""The features of one recording's segments."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .... import decoding
from ...._checks import listing
from ...._log import warn
from ....dsp import intervals
from ....recording import Timeline
from ..settings.sections import FeatureSettings
from ._prepare import Prepared, cut_epochs

_JITTER = 0.002  # of a segment's length: by so much may it pass the end of its block


def describe_segments(own: Prepared, section: FeatureSettings) -> pd.DataFrame:
    """Cut each condition's usable stretches into segments, and describe those."""
    raw, timeline = own.raw, Timeline.of(own.raw)
    regions = _regions(raw.info, section.regions)
    if regions == {}:
        return pd.DataFrame()
    size = round(section.duration * timeline.sfreq)
    usable = timeline.outside(timeline.marks.unusable().general())
    tables = []
    for label, spans in own.conditions.items():
        starts = [
            # Markers jitter. If a block is slightly too short, its segments overlap slightly.
            np.linspace(start, min(start + count * size, stop) - size, count).astype(int)
            for start, stop in intervals.intersect(spans, usable)
            if stop - start >= size and (count := int((stop - start) / size * (1 + _JITTER)))
        ]
        if not starts:
            warn(f"The condition {label!r} has no usable {section.duration:g} s, and no features.")
            continue
        first = np.concatenate(starts)
        epochs = cut_epochs(raw, first + raw.first_samp, 0, (size - 1) / timeline.sfreq)
        columns: dict[str, Any] = {"condition": label, "onset": first / timeline.sfreq}
        for transformer in section.transformers(regions):
            values = transformer.set_params(picks="all").fit_transform(epochs)
            columns |= dict(zip(transformer.get_feature_names_out(), values.T, strict=True))
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables) if tables else pd.DataFrame()


def _regions(info: mne.Info, regions: Any) -> dict[str, list[str]] | None:
    """Keep the channels that the recording has, and the regions that have a good one."""
    if regions is None:
        return None
    good = {name.casefold(): name for name in info["ch_names"] if name not in info["bads"]}
    kept, lacking = {}, []
    for region, names in (decoding.FIVE_REGIONS if regions == "five" else regions).items():
        lacking += [name for name in names if name.casefold() not in good]
        if own := [good[name.casefold()] for name in names if name.casefold() in good]:
            kept[region] = own
        else:
            warn(f"The region {region!r} has no good channel, and so no features.")
    if lacking:
        warn(f"The regions lack {listing(lacking)}, which are missing or bad.")
    return kept
