"""A stimulator that answers to a signal, as an open loop."""

import copy
import inspect
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._checks import check_number, check_option, listing
from .._drawing.layout import add_legend, colour, finish, panels, plain
from .._files import PathLike
from .._types import Array, AxesLike, Figure
from ..results import Bursts, contents_of
from ._percept import adaptive_settings

OPEN_LOOP = (
    "Open loop: the recorded signal doesn't answer to this current. For research only, and no "
    "guide to programming a device."
)
_BELOW, _BETWEEN, _ABOVE, _GAP = -1, 0, 1, 2  # where a value lies; the first three are directions
_MOST_AMPERES = 0.05  # no stimulator gives more, so higher limits are in some other unit
_TIME_ROUNDING = 1e-9  # seconds


class _Course(NamedTuple):
    """One channel's replay. Each value holds from its edge to the next."""

    edges: Array
    values: Array
    zones: Array
    corners: Array  # (n, 2): the times and currents between which the current is a straight line
    n_switches: int


class Controller:
    """Raise a current while a signal is high, and lower it while the signal is low.

    This is research software, and not a medical device. The current begins at its lower limit.

    Parameters
    ----------
    lower : float
        The threshold at or under which the current falls. For a detector's output, give 0.5.
    upper : float | None
        The threshold over which it rises. Between the two it holds. With None there is one
        threshold, and the current keeps its direction until the signal has crossed that.
    limits : tuple of float
        The lowest and the highest current, in amperes.
    onset : float | tuple of float
        The seconds for which the signal must stay beyond a threshold before the current follows.
        A pair gives that of the lower and that of the upper threshold.
    ramp_up, ramp_down : float
        The seconds that the current takes from one limit to the other.
    blanking : float
        The seconds for which the signal is ignored after each switch between rising, holding and
        falling.

    Attributes
    ----------
    sensing : dict
        After :meth:`from_percept`, the ``frequency`` and ``averaging`` for :func:`percept_power`.
        That function takes only an averaging in multiples of 0.5 s, so you may have to round it.

    Examples
    --------
    The signal is high for 2 s, and the current needs 4 s for its whole range:

    >>> from mne_bursts.live import Controller
    >>> controller = Controller(0.5, limits=(0, 0.002), ramp_up=4, ramp_down=2)
    >>> controller.push([1, 1, 0, 0], sfreq=1)
    array([0.0005, 0.001 , 0.    , 0.    ])
    """

    def __init__(
        self,
        lower: float,
        upper: float | None = None,
        *,
        limits: tuple[float, float],
        onset: float | tuple[float, float] = 0.0,
        ramp_up: float = 0.0,
        ramp_down: float = 0.0,
        blanking: float = 0.0,
    ) -> None:
        self.lower = check_number("lower", lower)
        self.upper = None if upper is None else check_number("upper", upper, self.lower)
        self.limits, self.onset = (
            _pair("limits", limits),
            _pair("onset", onset if np.ndim(onset) else [onset] * 2),
        )
        if self.limits[0] > self.limits[1]:
            raise ValueError(f"limits={limits!r} are reversed. Give the lowest current first.")
        self.ramp_up, self.ramp_down = (
            check_number("ramp_up", ramp_up, 0),
            check_number("ramp_down", ramp_down, 0),
        )
        self.blanking = check_number("blanking", blanking, 0)
        self.sensing: dict[str, float] = {}
        self.reset()

    def __repr__(self) -> str:
        names = inspect.signature(type(self)).parameters
        return f"Controller({', '.join(f'{name}={getattr(self, name)}' for name in names)})"

    @classmethod
    def from_percept(
        cls, path: PathLike, side: str, group: str | None = None, **changes: Any
    ) -> Self:
        """Read the settings of adaptive stimulation that a Percept had at the end of a session.

        Parameters
        ----------
        path : path-like
            The JSON report.
        side : "left" | "right"
            The hemisphere.
        group : str | None
            The group of programs, such as ``"A"``; by default the only one that adapts, or senses.
        **changes
            Arguments that replace those of the file, or that it lacks.

        Returns
        -------
        Controller
            The controller.
        """
        given = adaptive_settings(path, side, group)
        mode, sensing = given.pop("Mode"), {k: given.pop(k) for k in ("frequency", "averaging")}
        if mode not in ("", "DUAL_THRESHOLD_DIRECT") and not {"lower", "upper"} <= changes.keys():
            raise ValueError(
                f"{path} has the mode {mode}, whose use of the thresholds ({given.get('lower')} "
                f"and {given.get('upper')}) is not known here. Give lower and upper yourself."
            )
        if missing := [n for n in inspect.signature(cls).parameters if n not in given | changes]:
            raise ValueError(
                f"{path} has no {listing(missing)} for the {side} side, as when adaptive "
                "stimulation wasn't set up. Give them as arguments."
            )
        controller = cls(**given | changes)
        controller.sensing = sensing
        return controller

    def reset(self) -> None:
        """Go back to the lower limit, and forget the signal."""
        self._current, self._n_switches = self.limits[0], 0
        self._direction = _BELOW if self.upper is None else _BETWEEN
        self._zone, self._waited, self._blank = _GAP, 0.0, 0.0

    def push(self, values: Array, sfreq: float) -> Array:
        """Take the next values of one channel. During a NaN, the current holds.

        Parameters
        ----------
        values : array, shape (n_values,)
            Power, or a row of what :meth:`LiveDetector.push` returns. Each holds until the next.
        sfreq : float
            Their number per second.

        Returns
        -------
        ndarray, shape (n_values,)
            The current at the end of each value's time.
        """
        course = self._run(*_regular(values, sfreq))
        # Where the current jumps, take it from just before.
        times, currents = course.corners.T
        ends = course.edges[1:]
        after = times.searchsorted(ends - _TIME_ROUNDING).clip(1, len(times) - 1)
        share = (ends - times[after - 1]) / np.maximum(
            times[after] - times[after - 1], _TIME_ROUNDING
        )
        return currents[after - 1] + share.clip(0, 1) * (currents[after] - currents[after - 1])

    def replay(
        self, source: pd.DataFrame | Bursts | Array, sfreq: float | None = None
    ) -> "Stimulation":
        """Run a fresh copy of the controller on each channel of a recording.

        Parameters
        ----------
        source : DataFrame | Bursts | array
            The table of :func:`percept_power`, the result of :meth:`LiveDetector.replay`, which
            counts as 1 in bursts and 0 between them, or values as for :meth:`push`.
        sfreq : float | None
            The rate of an array.

        Returns
        -------
        Stimulation
            The currents, with a summary and a figure.
        """
        if isinstance(source, pd.DataFrame | Bursts) != (sfreq is None):
            raise ValueError("An array needs sfreq, and a table or Bursts has times of its own.")
        if isinstance(source, Bursts):
            steps = _steps_of_bursts(source)
        elif isinstance(source, pd.DataFrame):
            steps = _steps_of_power(source)
        else:
            steps = {"signal": _regular(source, sfreq)}
        fresh, courses = copy.copy(self), {}
        for name, (edges, values) in steps.items():
            fresh.reset()
            courses[name] = fresh._run(edges, values)
        return Stimulation(fresh, courses, isinstance(source, Bursts))

    def _run(self, edges: Array, values: Array) -> _Course:
        upper = self.lower if self.upper is None else self.upper
        zones = np.select(
            [np.isnan(values), values > upper, values <= self.lower], [_GAP, _ABOVE, _BELOW]
        )
        changes = np.flatnonzero(np.diff(zones, prepend=-9, append=-9))
        corners = [(float(edges[0]), self._current)]
        for first, stop in pairwise(changes.tolist()):
            self._follow(int(zones[first]), float(edges[stop]), corners)
        return _Course(edges, values, zones, np.array(corners), self._n_switches)

    def _follow(self, zone: int, end: float, corners: list[tuple[float, float]]) -> None:
        """Go on until ``end``, with the signal in one zone."""
        if zone != self._zone:
            self._zone, self._waited = zone, 0.0
        while (left := end - corners[-1][0]) > _TIME_ROUNDING:
            is_deaf = self._blank > _TIME_ROUNDING
            wait = {_BELOW: self.onset[0], _ABOVE: self.onset[1]}.get(zone, 0.0) - self._waited
            if not is_deaf and zone not in (_GAP, self._direction):
                # With two thresholds, the current stops as soon as the signal has come back.
                stops = self.upper is not None and self._direction != _BETWEEN
                if stops or wait <= _TIME_ROUNDING:
                    self._direction = zone if wait <= _TIME_ROUNDING else _BETWEEN
                    self._blank, self._n_switches = self.blanking, self._n_switches + 1
                    continue
                left = min(left, wait)
                self._waited += left
            elif is_deaf:
                left, self._waited = min(left, self._blank), 0.0
                self._blank -= left
            self._move(_BETWEEN if zone == _GAP else self._direction, left, corners)

    def _move(self, direction: int, seconds: float, corners: list[tuple[float, float]]) -> None:
        now, (low, high) = corners[-1][0], self.limits
        goal = {_BELOW: low, _ABOVE: high}.get(direction, self._current)
        if goal != self._current:
            ramp = self.ramp_up if direction == _ABOVE else self.ramp_down
            needed = ramp * abs(goal - self._current) / (high - low)
            if needed <= seconds:
                corners.append((now + needed, goal))
                self._current = goal
            else:
                self._current += (goal - self._current) * seconds / needed
        corners.append((now + seconds, self._current))


def _pair(name: str, given: Any) -> tuple[float, float]:
    if np.shape(given) != (2,):
        raise TypeError(f"{name}={given!r} is no pair. Give two numbers.")
    return check_number(name, given[0], 0), check_number(name, given[1], 0)


def _regular(values: Any, sfreq: Any) -> tuple[Array, Array]:
    values = np.asarray(values, float)
    if values.ndim != 1 and values.shape[:-1] != (1,):
        raise ValueError(f"The values have the shape {values.shape}. Give those of one channel.")
    return np.arange(values.size + 1) / check_number("sfreq", sfreq, 0, strict=True), values.ravel()


def _steps_of_bursts(bursts: Bursts) -> dict[str, tuple[Array, Array]]:
    contents, steps = contents_of(bursts), {}
    if contents.timeline.trials is not None or len(contents.labels) > 1:
        raise ValueError("source must be the bursts of a Raw in one band, as a replay gives them.")
    for series, on in contents.in_burst():
        edges = np.unique(np.r_[0, series.bounds.ravel(), on.ravel(), contents.timeline.n_times])
        is_on, is_known = (
            each.ravel().searchsorted(edges[:-1], "right") % 2 for each in (on, series.bounds)
        )
        steps[series.ch_name] = edges / contents.timeline.sfreq, np.where(is_known, is_on, np.nan)
    return steps


def _steps_of_power(table: pd.DataFrame) -> dict[str, tuple[Array, Array]]:
    if table.empty or not {"ch_name", "time", "power"} <= set(table):
        raise ValueError("source is empty or lacks a column. Give the table of percept_power().")
    steps = {}
    for name, own in table.sort_values("time").groupby("ch_name", sort=False):
        times, values = own[["time", "power"]].to_numpy(float).T
        if len(times) < 2 or not (np.diff(times) > 0).all():
            raise ValueError(f"source needs two values or more of {name!r}, at different times.")
        step = np.median(np.diff(times))
        gaps = np.flatnonzero(np.diff(times) > 1.25 * step) + 1
        edges = np.r_[np.insert(times, gaps, times[gaps - 1] + step), times[-1] + step]
        steps[str(name)] = edges, np.insert(values, gaps, np.nan)
    return steps


@dataclass(frozen=True, eq=False, repr=False)
class Stimulation:
    """The result of :meth:`Controller.replay`.

    It is an open loop: the recorded signal doesn't answer to the simulated current. It serves
    research, and is no guide to programming a device.
    """

    _controller: Controller
    _courses: dict[str, _Course]
    _of_bursts: bool

    def __repr__(self) -> str:
        return f"<Stimulation | {listing(self._courses)} | {OPEN_LOOP}>"

    def to_data_frame(self) -> pd.DataFrame:
        """Return the course of the current.

        Returns
        -------
        DataFrame
            ``ch_name``, ``time`` and ``current``. The current is a straight line between two rows.
        """
        tables = {
            name: pd.DataFrame(own.corners, columns=["time", "current"])
            for name, own in self._courses.items()
        }
        return pd.concat(tables, names=["ch_name"]).reset_index(level=0).reset_index(drop=True)

    def summary(self) -> pd.DataFrame:
        """Summarise each channel, over the time in which it has a signal.

        Returns
        -------
        DataFrame
            The seconds that the signal spent above, between and below the thresholds
            (``time_above``, ``time_between``, ``time_below``), the ``mean_current``, the
            ``switches_per_minute`` between rising, holding and falling, and a ``note``.
        """
        rows = []
        for name, own in self._courses.items():
            seconds = np.diff(own.edges)
            spent = [seconds[own.zones == zone].sum() for zone in (_ABOVE, _BETWEEN, _BELOW)]
            times, currents = own.corners.T
            # Each gap begins and ends at a corner.
            zones = own.zones[
                own.edges.searchsorted((times[1:] + times[:-1]) / 2, "right").clip(1, len(seconds))
                - 1
            ]
            charge = np.sum((np.diff(times) * (currents[1:] + currents[:-1]) / 2)[zones != _GAP])
            total = sum(spent) or math.nan
            rows.append((name, *spent, charge / total, 60 * own.n_switches / total, OPEN_LOOP))
        columns = [
            "time_above",
            "time_between",
            "time_below",
            "mean_current",
            "switches_per_minute",
        ]
        return pd.DataFrame(rows, columns=["ch_name", *columns, "note"])

    def plot(
        self, ch_name: str | None = None, *, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw the signal with the thresholds, and the current under it.

        Parameters
        ----------
        ch_name : str | None
            The channel; by default the first.
        axes : list of Axes | None
            Two panels.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
            The figure.
        """
        check_option("ch_name", ch_name, [None, *self._courses])
        name, controller = ch_name or next(iter(self._courses)), self._controller
        own, (low, high) = self._courses[name], controller.limits
        figure, (top, bottom) = panels(axes, 2, (7.5, 1.7), sharex=True)
        top.stairs(own.values, own.edges, baseline=None, color="black", linewidth=0.8)
        top.set_title(plain(name), loc="left", size="medium")
        if self._of_bursts:
            top.set_yticks([0, 1], ["Off", "On"])
        else:
            levels = [level for level in (controller.lower, controller.upper) if level is not None]
            lines = [
                top.axhline(level, color=colour(1), linestyle="--", linewidth=1) for level in levels
            ]
            add_legend([top], {"Threshold": lines[0]}, axes is None, "upper right")
        top.set(ylabel="Burst" if self._of_bursts else "Power (a.u.)", xlim=own.edges[[0, -1]])
        scale, unit = (1e3, "mA") if high <= _MOST_AMPERES else (1, "unit of the limits")
        bottom.plot(own.corners[:, 0], scale * own.corners[:, 1], color=colour(0), linewidth=1.2)
        margin = 0.06 * ((high - low) or high or 1)
        bottom.set(xlabel="Time (s)", ylabel=f"Current ({unit})", xlim=own.edges[[0, -1]])
        bottom.set_ylim(scale * (low - margin), scale * (high + margin))
        bottom.set_title(OPEN_LOOP.replace(". For", ".\nFor"), loc="left", size="small")
        return finish(figure, show)
