"""How much of a trend log's power follows the time of day."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._checks import RandomState, check_permutations, check_type, listing, make_generator
from .._log import warn
from .._types import Array, AxesLike, Figure
from ..dsp.permutations import warn_if_hopeless

_CENTRES = np.arange(24) + 0.5  # hours
_LEAST_DAYS = 2  # with one, there is no other to shift it against
_OUTLIER_SHARE = 0.2  # of the variance; in two days of noise, one value has under 0.05


@dataclass(frozen=True, eq=False)
class Circadian:
    """The result of :func:`circadian`.

    Attributes
    ----------
    profile : DataFrame
        The mean ``power`` of each ``hemisphere``, relative to its day's mean, in the bin around
        each ``hour``.
    """

    profile: pd.DataFrame = field(repr=False)
    _table: pd.DataFrame = field(repr=False)
    _values: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        sides = (
            f"{row['hemisphere']}: {row['variance_explained']:.0%} of the variance, "
            f"p = {row['p_value']:.2g}"
            for row in self._table.to_dict("records")
        )
        return f"<Circadian | {'; '.join(sides)}>"

    def to_data_frame(self) -> pd.DataFrame:
        """Return the findings.

        Returns
        -------
        DataFrame
            One row per ``hemisphere``: ``n_days``, the share of the ``variance_explained`` by the
            time of day, the ``peak_hour`` (14.5 is half past two in the afternoon), the
            ``p_value``, and ``p_corrected`` for the number of hemispheres, by Bonferroni's rule.
        """
        return self._table.copy()

    def plot(
        self, events: pd.DataFrame | None = None, *, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw each day's power by the time of day, and the fitted profile.

        Parameters
        ----------
        events : DataFrame | None
            Those of :func:`mne_bursts.io.read_percept_events`, to mark at their time of day.
        axes : Axes | list of Axes | None
            One for each hemisphere.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        from .plots.circadian import plot_circadian

        return plot_circadian(self, events, axes, show)


def circadian(
    trend: pd.DataFrame, random_state: RandomState = None, *, n_permutations: int = 1000
) -> Circadian:
    """Test whether the power in a trend log follows the time of day.

    Parameters
    ----------
    trend : DataFrame
        As :func:`mne_bursts.io.read_percept_trend` gives it. Censored values are left out.
    random_state : int | Generator | RandomState | None
        The seed of the test.
    n_permutations : int
        The number of times that the days are shifted.

    Returns
    -------
    Circadian
        The profile of each hemisphere, and its test.

    Notes
    -----
    The method follows van Rheede et al. (2022) :footcite:`VanRheedeEtAl2022`. In local time, each
    day is divided by its mean. The values are averaged in bins of an hour, and straight lines join
    the bins' centres around the clock. The p-value compares the variance that this explains with
    what it explains when each day's values are shifted circularly by a random amount.

    Outliers aren't removed here. Movements and the heartbeat also add to the logged power, and they
    follow the time of day too. So a significant result need not come from the brain.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A week's log has a value every ten minutes, and its power peaks at half past two in the
    afternoon:

    >>> import numpy as np
    >>> import pandas as pd
    >>> from mne_bursts.sleep import circadian
    >>> times = pd.date_range("2024-01-01", periods=7 * 144, freq="10min")
    >>> power = 2 + np.cos(2 * np.pi * (np.arange(len(times)) / 6 - 14.5) / 24)
    >>> trend = pd.DataFrame({"local_time": times, "hemisphere": "left", "power": power})
    >>> result = circadian(trend, random_state=0, n_permutations=99)
    >>> result.to_data_frame()[["peak_hour", "p_value"]]
       peak_hour  p_value
    0       14.5     0.01
    """
    check_type("trend", trend, pd.DataFrame, "the table of read_percept_trend()")
    check_permutations(n_permutations, 20)
    rng, values = make_generator(random_state), _relative_power(trend)
    days = values.groupby("hemisphere")["day"].nunique()
    tested = days.index[days >= _LEAST_DAYS]
    if tested.empty:
        raise ValueError(f"trend has power on fewer than {_LEAST_DAYS} days. Give a longer log.")
    if left := sorted(set(trend["hemisphere"]) - set(tested)):
        warn(f"{listing(left)} has power on fewer than {_LEAST_DAYS} days, and is left out.")
    values, rows, profiles = values[values["hemisphere"].isin(tested)], [], []
    for side, own in values.groupby("hemisphere"):
        row, profile = _test(str(side), own, n_permutations, rng)
        rows.append({"hemisphere": side, "n_days": days[side], **row})
        profiles.append(profile.assign(hemisphere=side)[["hemisphere", "hour", "power"]])
    table = pd.DataFrame(rows)
    design = f"n_permutations={n_permutations} for {len(table)} hemispheres"
    warn_if_hopeless(len(table) / (n_permutations + 1), design, "Give more permutations.")
    table["p_corrected"] = np.minimum(len(table) * table["p_value"], 1)
    return Circadian(pd.concat(profiles, ignore_index=True), table, values)


def _relative_power(trend: pd.DataFrame) -> pd.DataFrame:
    """Return the usable values over their day's mean, by hemisphere and then in order of time."""
    if missing := [name for name in ("local_time", "hemisphere", "power") if name not in trend]:
        raise ValueError(f"trend lacks {listing(missing)}. Give the table of read_percept_trend().")
    local = pd.to_datetime(trend["local_time"]).dt.tz_localize(None)
    if local.isna().any():
        raise ValueError(
            "trend lacks some local times. Name the zone with read_percept_trend(tz=)."
        )
    day = local.dt.normalize()
    values = pd.DataFrame(
        {"hemisphere": trend["hemisphere"], "day": day, "power": trend["power"].astype(float)}
    ).assign(hour=(local - day).dt.total_seconds() / 3600)
    values = values[np.isfinite(values["power"])].reset_index(drop=True)
    if (values["power"] < 0).any():
        raise ValueError("trend has negative power. Give it as it was logged, not in decibels.")
    values["power"] /= values.groupby(["hemisphere", "day"])["power"].transform("mean")
    return values.dropna().sort_values(["hemisphere", "day", "hour"], ignore_index=True)


def _test(
    side: str, own: pd.DataFrame, n_permutations: int, rng: np.random.Generator
) -> tuple[dict[str, Any], pd.DataFrame]:
    hours, power = own["hour"].to_numpy(), own["power"].to_numpy()
    bins, squares = hours.astype(int), np.square(power - power.mean())
    counts = np.bincount(bins, minlength=24)
    centres, total = _CENTRES[counts > 0], squares.sum()
    if squares.max() > _OUTLIER_SHARE * total:
        warn(f"One value on the {side} holds much of the variance. Set such artefacts to NaN.")

    def fit(values: Array) -> tuple[Array, float]:
        means = np.bincount(bins, values, 24)[counts > 0] / counts[counts > 0]
        rest = values - np.interp(hours, centres, means, period=24)
        return means, 1 - rest @ rest / total if total else 0.0

    _, starts, day, sizes = np.unique_all(own["day"].to_numpy())
    first: Array = starts[day]
    size: Array = sizes[day]

    def shift_each_day() -> Array:
        places: Array = np.arange(day.size) - first + rng.integers(sizes)[day]
        return power[first + places % size]

    means, explained = fit(power)
    as_good = sum(fit(shift_each_day())[1] >= explained - 1e-12 for _ in range(n_permutations))
    row = {
        "variance_explained": explained,
        "peak_hour": centres[means.argmax()] if total else np.nan,
        "p_value": (as_good + 1) / (n_permutations + 1),
    }
    return row, pd.DataFrame({"hour": centres, "power": means})
