"""Join candidates that continue one rhythm, so that a burst can outlast the longest template."""

from itertools import pairwise

import numpy as np

from ..._types import Array
from ...dsp.spans import Spans
from ._batch import Batch
from ._candidates import Candidates

_MAX_PAUSE_CYCLES = 1.5  # between two pieces at half their amplitude
_SAME_FREQUENCY = 0.3  # the frequency of a real burst wanders by as much


def join(pieces: Candidates, scores: Array, batch: Batch) -> list[Spans]:
    """Return each channel's bursts, in its own samples. A burst scores the sum of its pieces."""
    track, freq, stretch = batch.track, pieces.freq, pieces.stretch(batch.bounds)
    neighbours = (np.diff(stretch) == 0) & (np.diff(pieces.channel) == 0)
    between = (freq[1:] + freq[:-1]) / 2
    pause = (pieces.rise[1:] - pieces.fall[:-1]) * between
    joined = neighbours & (pause < _MAX_PAUSE_CYCLES)
    joined &= np.abs(np.diff(freq)) < _SAME_FREQUENCY * between

    # Neighbours that stay apart share their overlap.
    start, stop = pieces.rise - pieces.ramp / 2, pieces.fall + pieces.ramp / 2
    border = (stop[:-1] + start[1:]) / 2
    np.minimum(stop[:-1], border, out=stop[:-1], where=neighbours)
    np.maximum(start[1:], border, out=start[1:], where=neighbours)

    is_first, is_last = np.ones((2, len(pieces)), bool)
    is_first[1:] = is_last[:-1] = ~joined
    first = np.flatnonzero(is_first)
    begin, end = track.bounds[stretch[first]].T
    ends = np.ceil(np.array([start[first], stop[is_last]]) * batch.decim).astype(int)
    start, stop = np.clip(ends + begin - track.origins[stretch[first]], begin, end)
    score = np.add.reduceat(scores, first)
    frequency = np.clip(np.add.reduceat(freq * scores, first) / score * batch.rate, *batch.band)

    kept = np.flatnonzero(stop > start)
    splits = pieces.channel[first[kept]].searchsorted(np.arange(len(batch.signals) + 1))
    return [
        Spans(
            start[own], stop[own], track.sfreq, {"frequency": frequency[own], "score": score[own]}
        )
        for own in (kept[a:b] for a, b in pairwise(splits))
    ]
