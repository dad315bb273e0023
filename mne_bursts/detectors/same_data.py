"""Read the signal under some bursts, and make sure that it is the one in which they were found."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from .._checks import listing
from .._log import warn
from .._types import Array
from ..dsp import intervals
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ..recording import Recording
from ..results.parts import ChannelBand, Contents
from ..results.reopening import searched_signal
from ._base import METHODS

#: The log of the factor by which a typical burst's energy may differ. On real EEG, a band-pass
#: changes it by 0.05, and another run or reference by 0.25 or more.
_TOLERANCE = 0.15
# A method's own amplitudes can only be compared by their ranks, which takes some bursts.
_LEAST_BURSTS = 10
_LEAST_CORRELATION = 0.3
_ADVICE = (
    "Give the data in which the bursts were found. It may be filtered less outside the band, but "
    "must have the same reference, unit and cleaning."
)


def own_signals(
    contents: Contents, recording: Recording, apart: bool = False
) -> Iterator[tuple[ChannelBand, slice, Stretches]]:
    """Go through the series with their rows and signals. ``recording`` comes from ``reopen``.

    With ``apart``, each stretch is filtered as if it were alone.
    """
    method = METHODS.get(contents.params["method"])
    ranks: dict[str, list[Array]] = {}
    with recording.open() as read:
        for series, rows in contents.each():
            signal = replace(searched_signal(recording, series, read(series.ch_name)), apart=apart)
            spans = contents.spans[rows]
            if (whole := intervals.within(signal.bounds, spans)).any():
                stored = contents.rows.iloc[rows][whole]
                start, stop = spans[whole].T
                now = signal.envelope(series.band).measure(Spans(start, stop, signal.sfreq))
                if not _agree(stored["energy"].to_numpy(), now["energy"]):
                    if method and not method._gives_energy:
                        raise ValueError(
                            f"inst has another signal on {series.ch_name!r} than the one in which "
                            f"these bursts were found: their energy differs. {_ADVICE}"
                        )
                    pair = rankdata([stored["amplitude"], now["amplitude"]], axis=1)
                    ranks.setdefault(series.ch_name, []).append(pair / (whole.sum() + 1) - 0.5)
            elif len(spans):
                raise ValueError(
                    f"inst is bad or flat on {series.ch_name!r} wherever bursts were found. "
                    f"{_ADVICE}"
                )
            yield series, rows, signal
    if ranks and _are_unrelated(np.hstack([pair for own in ranks.values() for pair in own])):
        warn(
            f"inst doesn't seem to be the data of these bursts: on {listing(ranks)}, the strong "
            f"ones don't lie where its band is strong. {_ADVICE}"
        )


def _agree(stored: Array, measured: Array) -> bool:
    with np.errstate(divide="ignore", invalid="ignore"):
        return not np.median(np.abs(np.log(measured / stored))) > _TOLERANCE


def _are_unrelated(ranks: Array) -> bool:
    if ranks.shape[1] < _LEAST_BURSTS or not ranks.any(axis=1).all():
        return False
    return bool(np.corrcoef(ranks)[0, 1] < _LEAST_CORRELATION)
