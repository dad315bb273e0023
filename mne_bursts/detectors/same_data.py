"""Read the signal under some bursts, and make sure that it is the one in which they were found."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._checks import listing
from .._log import warn
from ..dsp import intervals
from ..dsp.stretches import Stretches
from ..recording import Recording
from ..results.contents import LIVE, ChannelBand, Contents
from ..results.signals import searched_signal
from .methods import METHODS, views_of

#: The log of the factor by which a typical burst's energy or power may differ. On real EEG, a
#: band-pass changes it by 0.05, and another run or reference by 0.25 or more.
_TOLERANCE = 0.15
#: A live detector's filter lags, which gives up to 0.65. Another run gives 0.75 or more.
_LIVE_TOLERANCE = 0.7
_ADVICE = (
    "Give the data in which the bursts were found. It may be filtered less outside the band, but "
    "must have the same reference, unit and cleaning."
)


def own_signals(
    contents: Contents, recording: Recording, apart: bool = False
) -> Iterator[tuple[ChannelBand, slice, Stretches]]:
    """Go through the series with their rows and signals. ``recording`` comes from ``reopen``.

    ``apart`` is for a transformer, which has just found the bursts itself. Nothing is checked
    then, and each stretch is filtered as if it were alone.
    """
    views, doubted = views_of(contents), []
    tolerance = _LIVE_TOLERANCE if contents.params["method"].startswith(LIVE) else _TOLERANCE
    with recording.open() as read:
        for series, rows in contents.each():
            signal = replace(searched_signal(recording, series, read(series.ch_name)), apart=apart)
            if rows.stop > rows.start and not apart:
                whole = intervals.within(signal.bounds, contents.spans[rows])
                if not whole.any():
                    raise ValueError(
                        f"inst is bad or flat on {series.ch_name!r} wherever bursts were found. "
                        f"{_ADVICE}"
                    )
                with np.errstate(divide="ignore", invalid="ignore"):
                    change = views.change_of_power(signal, series.band, contents.rows[rows][whole])
                    differs = np.median(np.abs(np.log(change))) > tolerance
                if differs and contents.params["method"] in METHODS:
                    raise ValueError(
                        f"inst has another signal on {series.ch_name!r} than the one in which "
                        f"these bursts were found: their power differs. {_ADVICE}"
                    )
                if differs:
                    doubted.append(series.ch_name)
            yield series, rows, signal
    if doubted:
        warn(
            f"On {listing(dict.fromkeys(doubted))}, the energy of these bursts is not that of "
            f"inst. That is no fault if another tool or your own detector measured it. {_ADVICE}"
        )
