"""The analyses of the group level. Each writes its table, and adds its part of the report."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ... import motor, stats, viz
from ..._checks import listing
from ..._log import record_warnings, warn
from ...bids.sources import Source
from ...results import Bursts, read_bursts
from ...results.tsv import write_tsv
from ...stats.ranks import holm
from ...stats.selection import select_pair, select_rows
from ...viz.components import plot_components
from .._page import add_figure, add_table
from ._derived import derived_files, derived_table
from ._ledger import Stage
from ._settings import Settings

_MOST_ROWS = 15  # of a long table in the report
_MOST_CHANNELS = 4  # in a figure


@dataclass(frozen=True, eq=False)
class Group:
    """The recordings that are done, with their labels, and where the results go."""

    sources: list[Source]
    labels: pd.DataFrame
    out: Path
    settings: Settings
    stage: Stage
    report: mne.Report

    def table(self, ending: str, desc: str | None = None) -> pd.DataFrame:
        """Join one kind of table of all recordings, with their labels in front."""
        table = derived_table(self.sources, self.out, ending, desc)
        return self.labels.reset_index().merge(table.astype({"recording": str}), on="recording")

    def write(self, name: str, tables: list[pd.DataFrame]) -> pd.DataFrame:
        """Write the tables as one, if there are any."""
        table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
        if len(table):
            write_tsv(table, self.stage.path(f"group/{name}.tsv"))
        return table

    def splits(self, pair: Any = ()) -> list[str]:
        """Return the columns that are never pooled, but for those that a contrast is about."""
        varying = [
            n for n in ("datatype", "task") if n in self.labels and self.labels[n].nunique() > 1
        ]
        return [n for n in [*varying, "condition"] if not any(n in side for side in pair)]

    @cached_property
    def summaries(self) -> dict[str, pd.DataFrame]:
        """Each detection's summaries."""
        return {name: self.table("summary.tsv", name) for name in self.settings.detect}


@contextmanager
def _part(what: str) -> Iterator[None]:
    """Name the analysis in its warnings. If the cohort doesn't allow it, that is one more."""
    with record_warnings() as messages:
        try:
            yield
        except ValueError as error:
            messages.append(f"left out. {error}")
    for message in messages:
        warn(f"{what}: {message}")


def _sides(table: pd.DataFrame, name: str, pair: Any) -> tuple[pd.DataFrame, list[str]]:
    """Keep the rows of a contrast, with the name of their ``side``."""
    a, b = select_pair(table, name, pair)
    names = [_side_name(side) for side in pair]
    side = pd.Categorical(np.where(a, *names), names)
    return table.assign(side=side)[a | b], names


def _side_name(side: dict[str, Any]) -> str:
    shown = {k: " or ".join(map(str, v)) if isinstance(v, list) else v for k, v in side.items()}
    return ", ".join(f"{key} {value}" for key, value in shown.items())


def _cells(
    table: pd.DataFrame, columns: list[str]
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    groups: Any = table.groupby(columns, sort=False, dropna=False) if columns else [((), table)]
    for key, cell in groups:
        yield dict(zip(columns, key, strict=True)), cell


def _front(table: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(columns, table.index), table], axis=1)


def summarise(group: Group) -> None:
    """Collect the summaries, and show their course over the cohort."""
    group.write("summary", [_front(t, detection=name) for name, t in group.summaries.items()])
    rows = []
    for name, table in group.summaries.items():
        for where, cell in _cells(table[table["analysed_time"] > 0], [*group.splits(), "band"]):
            means = cell.groupby("subject")[["rate", "occupancy", "mean_duration"]].mean()
            medians = (means.median() * [1, 100, 1e3]).tolist()
            shown = ("Rate (1/s)", "Time in bursts (%)", "Duration (ms)")
            counts = {"Subjects": len(means), "Recordings": cell["recording"].nunique()}
            rows.append(
                {"detection": name} | where | counts | dict(zip(shown, medians, strict=True))
            )
    heading = "Bursts: the median subject's mean over channels"
    add_table(
        group.report, heading, pd.DataFrame(rows).rename(columns=lambda n: n[0].upper() + n[1:])
    )


def count_components(group: Group) -> None:
    """Average the counts of components within each subject, and then over subjects."""
    table = group.table("components.tsv")
    if not len(table):
        return
    keys, counts = ["condition", "step"], list(table.loc[:, "brain":"kept"])
    means = table.groupby([*keys, "subject"], sort=False)[counts].mean().groupby(keys, sort=False)
    cohort = means.mean().assign(n_subjects=means.size()).reset_index()
    group.write("components", [cohort])
    caption = "The mean over subjects, with ICA fitted after each step."
    add_figure(group.report, "Mean counts", caption, plot_components(cohort), "Components")
    add_table(group.report, "Table", cohort, "Components")


def compare(group: Group) -> None:
    """Test each contrast on the summaries of each detection."""
    section, tables = group.settings.compare, []
    features = section["features"]
    for (contrast, pair), name in product(group.settings.contrasts.items(), group.summaries):
        with _part(f"Comparing {contrast!r} in {name!r}"):
            table, levels = _sides(group.summaries[name], contrast, pair)
            table = table[table["analysed_time"] > 0]
            if section["picks"] is not None:
                table = table[table["ch_name"].isin(section["picks"])]
            by = [*group.splits(pair), "ch_name"]
            table = table[["subject", "side", *by, "band", *features]]
            tested = stats.compare(
                table, "side", levels, features, by, correction=section["correction"]
            )
            tables.append(
                _front(tested, contrast=contrast, detection=name, a=levels[0], b=levels[1])
            )
            strongest = tested.sort_values("p_value", kind="stable")["ch_name"].unique()
            shown = table[table["ch_name"].isin(strongest[:_MOST_CHANNELS])]
            kinds = {"eeg": "eeg", "ieeg": "ecog"}
            ch_type = kinds.get(group.sources[0].datatype) if "datatype" not in by else None
            figure = viz.plot_groups(
                shown, "side", features, "means", by=by, ch_type=ch_type, show=False
            )
            caption = "Each subject, and the mean with its 95 % interval." + (
                f" These are the {_MOST_CHANNELS} channels with the lowest p, so they overstate."
                * (len(strongest) > _MOST_CHANNELS)
            )
            add_figure(group.report, f"{contrast}: {name}", caption, figure, "Comparisons")
    if len(table := group.write("comparisons", tables)):
        columns = [
            "contrast",
            "detection",
            "feature",
            *table.filter(group.splits()),
            "ch_name",
            "band",
        ]
        columns += ["n_a", "n_b", "paired", "auc", "p_value", "p_corrected"]
        lowest = table.sort_values("p_value", kind="stable")[columns].head(_MOST_ROWS)
        add_table(group.report, f"The lowest p-values of {len(table)} tests", lowest, "Comparisons")


def draw_auc_diagrams(group: Group) -> None:
    """Search the ranges of one quantity, for each contrast of different subjects."""
    if (section := group.settings.auc_diagram) is None:
        return
    files = derived_files(group.sources, group.out, "events.tsv", section["detect"])
    summary, tables = group.summaries[section["detect"]], []
    summary = summary[summary["ch_name"].isin(section["picks"]) & (summary["analysed_time"] > 0)]
    if lacking := sorted(set(section["picks"]) - set(summary["ch_name"])):
        warn(f"[detect.{section['detect']}] has no data on {listing(lacking)} for AUC diagrams.")
    results = {
        name: Bursts(read_bursts(files[name])._contents.pick(section["picks"]))
        for name in summary["recording"].unique()
    }
    options = {key: section[key] for key in ("vary", "bounds", "box", "n_permutations")}
    for contrast, pair in group.settings.contrasts.items():
        with _part(f"AUC diagrams of {contrast!r}"):
            table, levels = _sides(summary, contrast, pair)
            if table.groupby("subject")["side"].nunique().max() > 1:
                raise ValueError("They need different subjects on the two sides.")
            for where, cell in _cells(table, [*group.splits(), "ch_name", "band"]):
                title = ", ".join([contrast, *(str(v) for k, v in where.items() if k != "band")])
                with _part(listing(where.values())):
                    a, b = (
                        [[results[name] for name in own["recording"]] for _, own in subjects]
                        for subjects in (cell[cell["side"] == s].groupby("subject") for s in levels)
                    )
                    diagram = stats.auc_diagram(
                        a,
                        b,
                        where["ch_name"],
                        band=where["band"],
                        random_state=group.settings.random_state,
                        annotation=where["condition"] if group.settings.conditions else None,
                        **options,
                    )
                    facts = {"vary": diagram.vary, "n_a": len(a), "n_b": len(b)}
                    tables.append(
                        _front(diagram.to_data_frame(), contrast=contrast, **where, **facts)
                    )
                    caption = (
                        f"Band {where['band']}. Patients here means {levels[0]} (n = {len(a)}), "
                        f"against {levels[1]} (n = {len(b)}). The correction covers this diagram."
                    )
                    add_figure(
                        group.report, title, caption, diagram.plot(show=False), "AUC diagrams"
                    )
    group.write("auc_diagrams", tables)


def classify(group: Group) -> None:
    """Collect the features, and classify each contrast with whole subjects held out."""
    if group.settings.features is None:
        return
    from ... import decoding

    segments, tables = group.write("features", [group.table("features.tsv")]), []
    options = group.settings.classify | {"random_state": group.settings.random_state}
    for contrast, pair in group.settings.contrasts.items() if len(segments) else ():
        for where, cell in _cells(segments, group.splits(pair)):
            with _part(f"Classifying {listing([contrast, *where.values()])}"):
                table = _sides(cell, contrast, pair)[0]
                features = table.loc[:, "onset":].iloc[:, 1:-1].dropna(axis=1, how="all")
                whole = features.notna().all(axis=1)
                if not whole.all():
                    warn(
                        f"{np.sum(~whole)} of {len(whole)} segments lack a feature, and are left out."
                    )
                folds = max(min(options["cv"], table.loc[whole, "subject"].nunique()), 2)
                if folds < options["cv"]:
                    warn(f"there are {folds} subjects, and so {folds} folds.")
                scores = decoding.evaluate_contrasts(
                    table[whole],
                    list(features),
                    {contrast: pair},
                    list(where),
                    **options | {"cv": folds},
                )
                tables.append(scores)
    if tables:
        table = pd.concat(tables, ignore_index=True)
        keys = ["contrast", *table.filter(group.splits())]
        table = table[[*keys, *table.columns.drop(keys)]]
        if "p_value" in table:
            table["p_corrected"] = holm(table["p_value"].to_numpy())
        group.write("contrasts", [table])
        caption = "Only the score on new subjects says what to expect of the next one."
        figure = viz.plot_contrasts(table, show=False)
        add_figure(group.report, "Accuracy", caption, figure, "Classification")
        shown = table.filter([*table.loc[:, :"auc"], "leaky_accuracy", "p_corrected"])
        add_table(group.report, "Scores on new subjects", shown, "Classification")


def average_maps(group: Group) -> None:
    """Average the ERD/S maps over all subjects, and over those on each side of a contrast."""
    pairs = group.settings.contrasts.values()
    sides = {"all": {}} | {
        _side_name(side): side for pair in pairs for side in pair if "condition" not in side
    }
    for name, section in group.settings.erds.items():
        files = derived_files(group.sources, group.out, "erds.npz", name)
        test = {key: section[key] for key in ("alpha", "correction", "n_permutations")}
        for number, (label, side) in enumerate(sides.items()):
            with _part(f"The grand average of {name!r} in {label!r}"):
                table = group.labels.loc[list(files)]
                subjects = table[select_rows(table, side, label)].groupby("subject").groups
                maps = [_mean_map([files[str(each)] for each in own]) for own in subjects.values()]
                average = motor.grand_average(
                    maps, random_state=group.settings.random_state, **test
                )
                tag = f"{number}{re.sub(r'[^a-zA-Z0-9]', '', label.title())}" if side else "all"
                average.save(group.stage.path(f"group/desc-{name}_{tag}_erds.npz"))
                caption = f"The mean of {len(maps)} subjects."
                figure = average.plot_layout(show=False)
                add_figure(group.report, f"{name}: {label}", caption, figure, "ERD/S")


def _mean_map(paths: list[Path]) -> motor.ERDSMap:
    """Average one subject's recordings, so that the subject counts once."""
    maps = [motor.read_erds(path) for path in paths]
    if len(maps) == 1:
        return maps[0]
    with record_warnings():  # that so few aren't tested
        mean = motor.grand_average(maps, correction="fdr")
    return replace(mean, params=maps[0].params)


ANALYSES = (summarise, count_components, compare, draw_auc_diagrams, classify, average_maps)
