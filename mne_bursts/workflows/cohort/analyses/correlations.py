"""Correlate the summaries with the scores in participants.tsv and the sessions' tables."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from .... import stats, viz
from ...._checks import check_option, check_type, listing
from ...._citations import cite
from ...._files import parse_number
from ...._log import record_warnings, warn
from ...._prose import joined, settings_list
from ....results.columns import FEATURES
from ....results.tsv import plain_name
from ....stats.selection import select_rows
from ...reports.page import add_figure
from .._analysis import Analysis
from .._gathered import Group, analysed, cells, in_front, named_analysis
from .._labels import TAKEN, check_selector
from .._schema import Names, Section, in_range
from ._test_tables import (
    correction_in_words,
    list_correlations,
    measures_in_words,
    strongest_channels,
)
from .shapes import shape_features

_SECTION = "Correlations"
# The covariates that are measured, and are no columns of participants.tsv.
_MEASURED = ("band_power", "snr")


class CorrelateSettings(Section):
    """The arguments of ``stats.correlate``, and the recordings that it takes."""

    key = "correlate"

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
        return [name for name in [*self.targets, *(self.covariates or ())] if name not in _MEASURED]

    def _check(self) -> None:
        for feature in self.features:
            check_option("features", feature, FEATURES)
        check_type("where", self.where, (Mapping, type(None)), 'a table: { group = "PD" }')
        self.where = {plain_name(key): value for key, value in (self.where or {}).items()}
        self.targets = list(dict.fromkeys(map(plain_name, self.targets)))
        self.covariates = list(dict.fromkeys(map(plain_name, self.covariates or ()))) or None
        if shared := {*self.targets} & {*_MEASURED, *(self.covariates or ())}:
            raise ValueError(f"targets names the covariate {min(shared)!r}. Give a score.")

    def column_names(self) -> list[str]:
        return [*self.scores, *self.where]

    def check_labels(self, values: Mapping[str, list[Any]]) -> None:
        check_selector("correlate", "where", self.where, values)
        for name in self.scores:
            check_option("In [correlate]: the score", name, [n for n in values if n not in TAKEN])
            if all(parse_number(str(value)) is None for value in values[name] if pd.notna(value)):
                raise ValueError(
                    f"In [correlate]: {name!r} holds no numbers. Compare groups in [contrasts]."
                )


def _on_group(group: Group) -> None:
    """Test each score against the summaries of each detection, between subjects."""
    if (section := group.settings.get(CorrelateSettings)) is None:
        return
    tests: list[pd.DataFrame] = []
    splits, covariates = group.splits(), section.covariates or []
    options: dict[str, Any] = {
        "covariates": covariates,
        "random_state": group.settings.random_state,
    }
    for target, (name, table, features) in product(
        section.targets, _tables(group, section.features)
    ):
        with named_analysis(f"Correlating {target!r} with {name!r}"):
            table = analysed(table[select_rows(table, section.where, "where")])
            if section.picks is not None:
                table = table[table["ch_name"].isin(section.picks)]
            numbers = {column: _as_numbers(table[column]) for column in [target, *covariates]}
            kept = ["subject", *splits, "ch_name", "band", *features]
            table, by = table[kept].assign(**numbers), [*splits, "ch_name"]
            tested = stats.correlate(
                table,
                target,
                features,
                by,
                correction=section.correction,
                n_permutations=section.n_permutations,
                **options,
            )
            tests.append(in_front(tested, detection=name, target=target))
            drawn, remark = strongest_channels(table, tested, 1)
            for where, cell in cells(drawn, splits):
                with record_warnings():  # the test has given them
                    figure = viz.plot_correlation(
                        cell,
                        target,
                        features,
                        ch_type=group.ch_type(cell),
                        show=False,
                        **options,
                    )
                title = f"{target}: {group.title(name, where)}"
                caption = f"Each point is a subject. The p-values here are not corrected.{remark}"
                add_figure(group.report, title, caption, figure, _SECTION)
    list_correlations(group, tests, section, _SECTION)


def _tables(group: Group, features: list[str]) -> list[tuple[str, pd.DataFrame, list[str]]]:
    """Return each detection's summaries and their features. Those of shape are corrected apart."""
    tables = [(name, table, features) for name, table in group.summaries.items()]
    shapes = group.written.get("shape")
    if shapes is not None and (name := shapes["detection"].iloc[0]) in group.summaries:
        keys, own = ["recording", "condition", "ch_name", "band"], shape_features(shapes)
        tables.append((name, group.summaries[name].merge(shapes[[*keys, *own]], on=keys), own))
    return tables


def _as_numbers(cells: "pd.Series[Any]") -> "pd.Series[float]":
    """Parse a column that was read as text. What is no number is missing, with a warning."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    parsed = {text: parse_number(str(text)) for text in cells.dropna().unique()}
    if others := [text for text, value in parsed.items() if value is None or np.isinf(value)]:
        warn(f"{cells.name!r} has {listing(others, 4)}, which is no number and counts as missing.")
    return cells.mask(cells.isin(others)).map(parsed).astype(float)


def _methods(group: Group) -> Iterator[str]:
    if not (own := group.settings.get(CorrelateSettings)) or not len(
        tests := group.tested("correlations")
    ):
        return
    where = f", in the recordings with {settings_list(own.where)}," if own.where else ""
    given = f", given {joined(own.covariates)}".replace("_", " ") if own.covariates else ""
    given += f" {cite('FreedmanLane1983')}" if given else ""
    family = "within each score" + (" and detection" if tests["detection"].nunique() > 1 else "")
    if not tests["feature"].isin(own.features).all():
        family += ", with the measures of shape as a family of their own"
    yield (
        f"Each participant's mean of the {measures_in_words(group, tests)}{where} was correlated "
        f"with {joined(tests['target'].unique())} by Spearman's rho{given}, and tested by up to "
        f"{own.n_permutations} permutations. {correction_in_words(own.correction, family)}"
    )


ANALYSIS = Analysis((CorrelateSettings,), on_group=_on_group, methods=_methods)
