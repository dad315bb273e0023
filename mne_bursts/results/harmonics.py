"""Flag the bursts that are harmonics of a slower rhythm."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..dsp import intervals
from ..dsp.harmonics import harmonic_share, reach_of_harmonics
from ..recording import Instance
from ..recording.bands import check_band, fixed_band
from .contents import Contents
from .source import analysed_signal, open_source


def flag_harmonics(contents: Contents, inst: Instance, band: Any) -> Contents:
    """Add the column that ``Bursts.flag_harmonics`` describes."""
    if contents.timeline.of_tfr:
        raise ValueError("A TFR holds no phase. Detect on the Raw or Epochs to flag harmonics.")
    fundamental = fixed_band(band)
    recording = open_source(contents, inst, [channel.name for channel in contents.channels])
    check_band(fundamental, recording)
    if all(np.diff(reach_of_harmonics(s.band, fundamental)) <= 0 for s in contents.series):
        raise ValueError(
            f"band={band!r} has no harmonic in the bands of these bursts. Give the band of the "
            "slower rhythm, such as 'alpha' for mu."
        )
    shares, spans = np.zeros(len(contents.rows)), contents.spans
    freqs = contents.rows["frequency"].to_numpy()
    with recording.open() as read:
        for series, these in contents.each():
            within = reach_of_harmonics(series.band, fundamental)
            if these.stop > these.start and within.high > within.low:
                signal = analysed_signal(recording, series, read(series.ch_name))
                if not intervals.within(signal.bounds, spans[these]).all():
                    raise ValueError(
                        f"inst is bad or flat on {series.ch_name!r} where bursts were found. Give "
                        "the data and annotations as they were then."
                    )
                share = harmonic_share(signal, within, fundamental, spans[these])
                shares[these] = np.where(freqs[these] < within.low, 0, share)
    rows = contents.rows.assign(harmonic_share=shares)
    return replace(contents, rows=rows, params=contents.params | {"fundamental": list(fundamental)})
