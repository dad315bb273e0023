"""The sections for time courses, classes of duration, shapes and correlations."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from ...._checks import check_interval, check_number, check_option, check_permutations, check_type
from ....results.columns import FEATURES
from ....results.durations import class_table
from ....results.tsv import plain_name
from ....shape import Motifs
from ._table import Names, Number, Option, Table, as_names, in_range, plain_value

#: The one covariate that is measured, and is no column of participants.tsv.
BAND_POWER = "band_power"


class TimeCourseSettings(Table):
    """The epochs to cut, whose bursts to follow over them, and the tests."""

    events: Any  # names, or for each condition its names
    tmin: Annotated[float, in_range(-600, 600)]
    tmax: Annotated[float, in_range(-600, 600)]
    detect: Option = ""  # by default the first detection
    picks: Names | None = None
    measure: Literal["rate", "occupancy"] = "rate"
    step: Number = 0.05
    smoothing: Number = 0.1
    baseline: Any = None
    windows: Any = None
    alpha: Annotated[float, in_range(1e-9, 0.5)] = 0.05
    n_permutations: int = 1000

    def _check(self) -> None:
        if not isinstance(self.events, Mapping) or not self.events:
            self.events = {name: name for name in as_names("events", self.events)}
        self.events = {label: as_names("events", names) for label, names in self.events.items()}
        check_interval("(tmin, tmax)", (self.tmin, self.tmax), 0, 0)
        check_number("step", self.step, 0, self.tmax - self.tmin, strict=True)
        check_number("smoothing", self.smoothing, 0, self.tmax - self.tmin)
        check_permutations(self.n_permutations, math.ceil(1 / self.alpha))
        check_type("windows", self.windows, (Mapping, type(None)), "a table: { before = [-1, 0] }")
        self.windows = {name: plain_value(pair) for name, pair in (self.windows or {}).items()}
        intervals = {f"windows.{name}": pair for name, pair in self.windows.items()}
        intervals |= {} if self.baseline is None else {"baseline": self.baseline}
        for name, pair in intervals.items():
            start, end = check_interval(name, pair, self.tmin, self.tmax)
            if start < self.tmin or end > self.tmax:
                raise ValueError(f"{name}={pair!r} is not within tmin and tmax. Widen the epochs.")
        self.windows = {
            k: check_interval(k, v, self.tmin, self.tmax) for k, v in self.windows.items()
        }


class DurationClassSettings(Table):
    """The argument of ``Bursts.duration_classes``."""

    edges: Any = None

    def _check(self) -> None:
        self.edges = class_table(self.edges)["low"].tolist()


class ShapeSettings(Table):
    """Whose bursts to describe, and the arguments of ``shape.Motifs``."""

    detect: Option = ""  # a detection or a time course; by default the first detection
    n_components: Annotated[int, in_range(0, 100, whole=True)] = 4  # 0 fits no motifs
    half_width: Number = 0.13

    def _check(self) -> None:
        Motifs(half_width=self.half_width)


class CorrelateSettings(Table):
    """The arguments of ``stats.correlate``, and the recordings that it takes."""

    targets: Names
    features: Names = ["rate", "occupancy", "mean_duration", "mean_amplitude"]  # noqa: RUF012
    covariates: Names | None = None
    where: Any = None  # columns and their values, as on one side of a contrast
    picks: Names | None = None
    correction: Literal["holm", "fdr", None] = "holm"
    n_permutations: Annotated[int, in_range(20, 10**6, whole=True)] = 9999

    @property
    def scores(self) -> list[str]:
        """The columns of numbers that participants.tsv or the sessions' tables must have."""
        return [name for name in [*self.targets, *(self.covariates or ())] if name != BAND_POWER]

    def _check(self) -> None:
        for feature in self.features:
            check_option("features", feature, FEATURES)
        check_type("where", self.where, (Mapping, type(None)), 'a table: { group = "PD" }')
        self.where = {plain_name(key): value for key, value in (self.where or {}).items()}
        self.targets = list(dict.fromkeys(map(plain_name, self.targets)))
        self.covariates = list(dict.fromkeys(map(plain_name, self.covariates or ()))) or None
        if shared := {*self.targets} & {BAND_POWER, *(self.covariates or ())}:
            raise ValueError(f"targets names the covariate {min(shared)!r}. Give a score.")
