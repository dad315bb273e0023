"""Bursts over the time of epochs: each subject's course, windows, and tests over subjects."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .... import stats
from ...._checks import listing
from ....results import TimeCourse
from ....stats.subjects import pair_subjects
from ..._page import add_figure, add_table
from .._derived import joined_by_recording
from .._entities import same_but_for_run
from ..settings.burst_analyses import TimeCourseSettings
from ._contrasts import SECTIONS, list_tests
from ._gathered import Group, cells, in_front, named_analysis, on_sides
from ._parts import show_parts

_SECTION = "Time courses"
_MOST_CHANNELS = 6  # in a figure
_MOST_ROWS = 30  # of the table of stretches in the report


def follow_time_courses(group: Group) -> None:
    """Write the time courses, their tests and the windows of each ``[time_course.NAME]``."""
    tables: dict[str, list[pd.DataFrame]] = {
        "time_courses": [],
        "time_course_tests": [],
        "windows": [],
    }
    window_tests = []
    for name, section in group.settings.time_course.items():
        with named_analysis(f"[time_course.{name}]"):
            courses, windows = _read(group, name, section)
            for own in courses:
                tables["time_courses"] += own.by_subject()
                tables["time_course_tests"] += [*own.against_baseline(), *own.between_sides()]
            if windows:
                table = group.labelled(joined_by_recording(windows))
                tables["windows"].append(in_front(table, detection=name))
                features = group.settings.compare.features
                contrasts = group.settings.contrasts_among(section.events)
                window_tests += show_parts(group, name, table, "window", features, contrasts)
    for file, parts in tables.items():
        group.write(file, parts)
    list_tests(group, "window_comparisons", window_tests, SECTIONS["window"])


def _read(
    group: Group, name: str, section: TimeCourseSettings
) -> tuple[list["_Courses"], dict[str, pd.DataFrame]]:
    """Return the courses in each band, and each recording's summary of the windows."""
    by_band: dict[str, dict[str, TimeCourse]] = {}
    windows, options = {}, section.model_dump(include={"measure", "step", "smoothing"})
    for recording, bursts in group.bursts(name):
        for band in bursts.params["bands"]:
            by_band.setdefault(band, {})[recording] = bursts.time_course(band=band, **options)
        if section.windows:
            windows[recording] = bursts.summary("condition", windows=section.windows)
    if not by_band:
        raise ValueError("No recording has epochs.")
    return [_Courses(group, name, section, band, own) for band, own in by_band.items()], windows


@dataclass(frozen=True)
class _Courses:
    """The course of each recording, in one band."""

    group: Group
    name: str
    section: TimeCourseSettings
    band: str
    courses: dict[str, TimeCourse]

    @property
    def rows(self) -> pd.DataFrame:
        """A row with the labels of each recording and condition."""
        conditions = {k: sorted(set(course.conditions)) for k, course in self.courses.items()}
        tables = {k: pd.DataFrame({"condition": own}) for k, own in conditions.items()}
        return self.group.labelled(joined_by_recording(tables))

    def by_subject(self) -> Iterator[pd.DataFrame]:
        """Give the mean course of each subject's runs."""
        sources = [source for source in self.group.sources if source.name in self.courses]
        for source, runs in same_but_for_run(sources).items():
            if source == runs[0]:
                names = [run.name for run in runs]
                table = TimeCourse.of_runs([self.courses[each] for each in names]).average()
                table = table.rename(columns={"n": "n_epochs"}).drop(columns=["low", "high"])
                table.insert(2, "band", self.band)
                labels = self.group.named_labels.loc[names].drop(columns="run", errors="ignore")
                taken = {name: f"{name}_participant" for name in table.columns}
                first: Any = labels.rename(columns=taken)
                yield in_front(table, detection=self.name, **first.iloc[0].to_dict())

    def against_baseline(self) -> Iterator[pd.DataFrame]:
        """Draw the whole cohort's mean, and test each condition against its baseline."""
        for where, cell in cells(self.rows, self.group.splits()[:-1]):
            tests = {}
            for condition, own in cell.groupby("condition") if self.section.baseline else ():
                with named_analysis(f"Testing {condition!r} against its baseline"):
                    tests[condition] = self._test(
                        self._subjects(own), baseline=self.section.baseline
                    )
            for condition, test in tests.items():
                names = {"contrast": "against the baseline", "a": condition, "b": "baseline"}
                yield self._table(test, names | where | {"condition": condition})
            mean = TimeCourse.of_subjects(self._subjects(cell))
            shown = list(tests.values())[:_MOST_CHANNELS]
            picks, remark = _channels(mean.ch_names, shown)
            self._show("All subjects", where, mean.plot(picks, shown, show=False), shown, remark)

    def between_sides(self) -> Iterator[pd.DataFrame]:
        """Test each contrast."""
        for contrast, pair in self.group.settings.contrasts_among(self.section.events).items():
            for where, cell in cells(self.rows, self.group.splits(pair)):
                with named_analysis(f"Comparing {listing([contrast, *where.values()])}"):
                    table, levels = on_sides(cell, contrast, pair)
                    paired, people = pair_subjects(
                        table, "side", (levels[0], levels[1]), "subject", None
                    )
                    a, b = (
                        self._subjects(table[(table["side"] == level) & table["subject"].isin(own)])
                        for level, own in zip(levels, people, strict=True)
                    )
                    test = self._test(a, b, paired=paired, names=levels)
                    picks, remark = _channels(test.ch_names, [test])
                    self._show(contrast, where, test.plot(picks, show=False), [test], remark)
                    yield self._table(
                        test, {"contrast": contrast, "a": levels[0], "b": levels[1]} | where
                    )

    def _subjects(self, rows: pd.DataFrame) -> list[list[TimeCourse]]:
        """Return each subject's runs with the conditions in these rows, sorted by subject."""
        return [
            [
                self._of(str(recording), own["condition"])
                for recording, own in subject.groupby("recording")
            ]
            for _, subject in rows.groupby("subject")
        ]

    def _of(self, recording: str, conditions: "pd.Series[str]") -> TimeCourse:
        course = self.courses[recording]
        return course[pd.Index(course.conditions).isin(conditions)]  # by whole names, not by tags

    def _test(self, *sides: Any, **options: Any) -> stats.TimeCourseTest:
        options |= self.section.model_dump(include={"alpha", "n_permutations"})
        return stats.compare_time_courses(
            *sides, random_state=self.group.settings.random_state, **options
        )

    def _table(self, test: stats.TimeCourseTest, columns: dict[str, Any]) -> pd.DataFrame:
        table = test.to_data_frame().dropna(subset="p_value")
        return in_front(table, detection=self.name, **columns, band=self.band)

    def _show(
        self, what: str, where: dict[str, Any], figure: Any, tests: list[Any], remark: str
    ) -> None:
        title = f"{what}: " + ", ".join(map(str, [self.name, self.band, *where.values()]))
        caption = f"The mean over subjects, with its 95 % interval.{remark}"
        add_figure(self.group.report, title, caption, figure, _SECTION)
        found = [in_front(test.stretches(), test=test._title) for test in tests]
        if found and len(table := pd.concat(found).sort_values("p_value", kind="stable")):
            heading = (
                f"{title}: {min(len(table), _MOST_ROWS)} of {len(table)} significant stretches"
            )
            add_table(self.group.report, heading, table.head(_MOST_ROWS), _SECTION)


def _channels(ch_names: list[str], tests: list[stats.TimeCourseTest]) -> tuple[list[str], str]:
    """Choose the channels of a figure, and say how if there are more."""
    if len(ch_names) <= _MOST_CHANNELS:
        return ch_names, ""
    if not tests:
        return ch_names[:_MOST_CHANNELS], " These are the first channels: choose others with picks."
    lowest = pd.concat(test.to_data_frame() for test in tests).groupby("ch_name")["p_value"].min()
    remark = f" These are the {_MOST_CHANNELS} channels with the lowest p, so they overstate."
    return lowest.sort_values(kind="stable").index[:_MOST_CHANNELS].tolist(), remark
