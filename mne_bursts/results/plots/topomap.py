"""A feature of the bursts over the head."""

from matplotlib.figure import Figure

from ..._checks import check_option
from ..._drawing.head import MIN_PLACES, by_place, draw_head, scalp_channels
from ..._drawing.layout import finish, panels, plain
from ..._types import AxesLike
from ..columns import FEATURES, shown
from ..parts import Contents
from ..summary import summarise
from .choose import choose_labels


def plot_topomap(
    contents: Contents,
    feature: str,
    ch_type: str | None,
    band: str | None,
    vlim: tuple[float | None, float | None],
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw what ``Bursts.plot_topomap`` describes."""
    check_option("feature", feature, FEATURES)
    labels, channels = choose_labels(contents, band), scalp_channels(contents.channels, ch_type)
    how = shown(feature, channels[0])
    summary = summarise(contents, None, None).set_index(["band", "ch_name"])[feature]
    figure, made = panels(axes, len(labels), (4.2, 2.8), n_columns=3)
    for ax, label in zip(made, labels, strict=True):
        values = how.scale * summary.loc[label].loc[[ch.name for ch in channels]].to_numpy(float)
        info, values = by_place(channels, values)
        ax.set_title(plain(f"Bursts, {label}"), size="medium")
        if len(values) < MIN_PLACES:
            ax.set_axis_off()
            message = f"{how.name}:\ntoo few channels have a value"
            ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
            continue
        low = values.min() if vlim[0] is None else vlim[0]
        high = values.max() if vlim[1] is None else vlim[1]
        image = draw_head(ax, info, values, "viridis", (low, high if high > low else low + 1))
        ax.figure.colorbar(image, ax=ax, shrink=0.8, label=how.label)
    return finish(figure, show)
