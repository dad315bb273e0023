"""The evidence for an alignment by the heartbeat."""

import numpy as np
from matplotlib.figure import Figure

from ..._drawing.layout import colour, finish, panels, plain
from ..._types import AxesLike
from .._heartbeat_match import Match
from .night import HOUR


def plot_alignment(match: Match, ch_name: str, axes: AxesLike, show: bool) -> Figure:
    """Draw what ``Alignment.plot`` describes."""
    figure, (left, right) = panels(axes, 2, (4.75, 2.4), n_columns=2)
    left.plot(match.lags, match.profile, color="black", linewidth=0.8)
    left.set(xlim=(-3, 3), xlabel="Lag from the fitted line (s)", ylabel="Match (SD of other lags)")
    left.set_title(plain(f"Heartbeat in {ch_name}"), loc="left", size="medium")
    times, lags, z = match.parts.T
    span, clear = np.array([0, times.max() + 300]), z > 5
    right.plot(span / HOUR, 1e3 * match.drift * span, color=colour(0), label="Fitted line")
    own = 1e3 * (lags + match.drift * times)
    label = f"Ten minutes alone ({clear.sum()} of {clear.size} are clear)"
    right.plot(times[clear] / HOUR, own[clear], "o", color="black", markersize=3, label=label)
    right.set(xlabel="LFP time (h)", ylabel="Change of the offset (ms)")
    right.set_title(
        f"Offset {match.offset:.3f} s, drift {1e6 * match.drift:.1f} ppm", loc="left", size="medium"
    )
    right.legend(frameon=False, fontsize="small")
    return finish(figure, show)
