"""The spectra that the default detector keeps, as tables.

They are derived from what is saved, so they are there for files of every version.
"""

from numbers import Real

import numpy as np
import pandas as pd

from ..dsp.intervals import Array
from .contents import Contents, Series
from .table import series_columns

_DENSITIES = ("measured", "aperiodic", "background")
_POWERS = ("exponent", "band_power", "background_power")


def has_background(contents: Contents) -> bool:
    """Tell whether the method fits a background."""
    return any(map(_is_fitted, contents.series)) or contents.params["method"] == "calibrated"


def check_background(contents: Contents) -> None:
    """Raise unless the method fits a background."""
    if not has_background(contents):
        raise ValueError(
            f"These bursts have no background to show: the method {contents.params['method']!r} "
            "fitted none. Detect with method='calibrated'."
        )


def background_table(contents: Contents) -> pd.DataFrame:
    """Return what ``Bursts.background`` describes."""
    check_background(contents)
    fitted = [series for series in contents.series if _is_fitted(series)]
    index = np.arange(len(fitted)).repeat([series.learned["freqs"].size for series in fitted])
    columns = {
        name: np.concatenate([np.empty(0), *(series.learned[key] for series in fitted)])
        for name, key in zip(("frequency", *_DENSITIES), ("freqs", *_DENSITIES), strict=True)
    }
    return pd.DataFrame(series_columns(fitted, index) | columns)


def thresholds_table(contents: Contents) -> pd.DataFrame:
    """Return what ``Bursts.thresholds`` describes."""
    table = pd.DataFrame(series_columns(contents.series, np.arange(len(contents.series))))
    learned = [
        series.band._asdict()
        | {key: value for key, value in series.learned.items() if isinstance(value, Real)}
        for series in contents.series
    ]
    table = table.join(pd.DataFrame(learned))
    if has_background(contents):
        table[list(_POWERS)] = [_powers(series) for series in contents.series]
    return table


def _is_fitted(series: Series) -> bool:
    return all(key in series.learned for key in ("freqs", *_DENSITIES))


def _powers(series: Series) -> tuple[float, float, float]:
    if not _is_fitted(series):
        return np.nan, np.nan, np.nan
    learned, (low, high) = series.learned, series.band
    freqs = learned["freqs"]

    def power(density: Array) -> float:
        points = np.r_[low, freqs[(freqs > low) & (freqs < high)], high]
        return float(np.trapezoid(np.interp(points, freqs, density), points))

    # A bend makes the slope vary. It is taken over the band and the octave below it.
    points = np.log(np.geomspace(max(low / 2, freqs[0]), high, 50))
    slope = np.polyfit(points, np.interp(points, np.log(freqs), np.log(learned["aperiodic"])), 1)[0]
    return -float(slope), power(learned["measured"]), power(learned["background"])
