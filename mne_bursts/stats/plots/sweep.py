"""The mean duration at each threshold, in the data and in its surrogates."""

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..._drawing.layout import add_legend, colour, draw_mean, finish, panels, write_in_middle
from ..._types import AxesLike
from ...recording import Picks
from ...results.plots.choose import choose_series, title
from .. import ThresholdSweep


def plot_sweep(
    sweep: ThresholdSweep, picks: Picks, band: str | None, axes: AxesLike, show: bool
) -> Figure:
    """Draw what ``ThresholdSweep.plot`` describes."""
    contents, table = sweep._contents, sweep.to_data_frame()
    chosen = choose_series(contents, picks, band, axes, 3)
    figure, made = panels(axes, len(chosen), (3.75, 2.6), n_columns=3)
    key: dict[str, Artist] = {}
    for ax, (_, series, _) in zip(made, chosen, strict=True):
        own = table[(table["ch_name"] == series.ch_name) & (table["band"] == series.label)]
        ax.set(xlabel="Threshold (percentile)", ylabel="Mean duration (ms, log scale)")
        ax.set_title(title(series), loc="left", size="medium")
        if own["observed"].isna().all():
            write_in_middle(ax, "No run is long enough" if len(series.bounds) else "Not analysed")
            continue
        x = own["percentile"].to_numpy()
        mean, low, high = 1e3 * own[["expected", "expected_low", "expected_high"]].to_numpy().T
        key["Data"] = ax.plot(x, 1e3 * own["observed"], "o-", color=colour(0), ms=3, zorder=3)[0]
        key["Surrogates: mean and middle 95 %"] = draw_mean(ax, x, mean, low, high, "0.3")
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
        verdict = f"corrected p = {own['p_corrected'].iloc[0]:.2g}"
        ax.text(0.98, 0.98, verdict, ha="right", va="top", size="small", transform=ax.transAxes)
    if picks is None and axes is None and len(chosen) < len(contents.series):
        figure.suptitle("The first channels; picks chooses others", size="small", x=1, ha="right")
    if key:
        add_legend(made, key, axes is None)
    return finish(figure, show)
