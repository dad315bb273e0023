"""Averages over the cohort, in tables and in the report."""

import re
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from .... import motor
from ...._log import record_warnings
from ....preprocessing.plots import plot_components
from ....stats.selection import select_rows
from ..._page import add_figure, add_table
from .._derived import derived_files, is_written
from .._entities import pooled_map, same_but_for_run
from ._gathered import Group, cells, in_front, named_analysis, side_name


def average_summaries(group: Group) -> None:
    """Collect the summaries, and show their course over the cohort."""
    group.write("summary", [in_front(t, detection=name) for name, t in group.summaries.items()])
    rows = []
    for name, table in group.summaries.items():
        for where, cell in cells(table[table["analysed_time"] > 0], [*group.splits(), "band"]):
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
    keys, counts = [*group.versions, "condition", "step"], list(table.loc[:, "brain":"kept"])
    means = table.groupby([*keys, "subject"], sort=False)[counts].mean().groupby(keys, sort=False)
    cohort = means.mean().assign(n_subjects=means.size()).reset_index()
    group.write("components", [cohort])
    caption = "The mean over subjects, with ICA fitted after each step."
    for version, own in cells(cohort, group.versions):
        title = ", ".join(["Mean counts", *version.values()])
        figure = plot_components(own.drop(columns=group.versions))
        add_figure(group.report, title, caption, figure, "Components")
    add_table(group.report, "Table", cohort, "Components")


def average_maps(group: Group) -> None:
    """Average the ERD/S maps over all subjects, and over those on each side of a contrast."""
    pairs = group.contrasts.values()
    sides: dict[str, dict[str, Any]] = {"all": {}}
    sides |= {side_name(side): side for pair in pairs for side in pair if "condition" not in side}
    for name, section in group.settings.erds.items():
        files = derived_files(group.sources, group.out, "erds.npz", name)
        test = section.model_dump(include={"alpha", "correction", "n_permutations"})
        pooled = {
            each.name: (group.out / pooled_map(each, name), {run.name for run in runs})
            for each, runs in same_but_for_run(group.sources).items()
            if is_written(group.out, runs[0].name, pooled_map(each, name))
        }
        mapped = group.named_labels.index.isin([*files, *pooled])
        versions = cells(group.named_labels[mapped], group.versions)
        for (version, table), (number, (label, side)) in product(
            versions, enumerate(sides.items())
        ):
            if any(key in side for key in version) and not select_rows(table, side, label).any():
                continue  # this side is another version
            tag = f"{number}{_camel_case(label)}" if side else "all"
            tag += _camel_case(side_name(version))
            shown = ", ".join([label, *version.values()])
            with named_analysis(f"The grand average of {name!r} in {shown!r}"):
                subjects = table[select_rows(table, side, label)].groupby("subject").groups
                paths = [_map_files(list(own), files, pooled) for own in subjects.values()]
                maps = [_mean_map(own) for own in paths if own]
                average = motor.grand_average(
                    maps, random_state=group.settings.random_state, **test
                )
                average.save(group.stage.path(f"group/desc-{name}_{tag}_erds.npz"))
                caption = f"The mean of {len(maps)} subjects."
                figure = average.plot_layout(show=False)
                add_figure(group.report, f"{name}: {shown}", caption, figure, "ERD/S")


def _camel_case(text: str) -> str:
    return re.sub(r"[^a-zA-Z0-9]", "", text.title())


def _map_files(
    recordings: list[Any], files: dict[str, Path], pooled: dict[str, tuple[Path, set[str]]]
) -> list[Path]:
    """Return a subject's maps: a pooled one if all its runs are wanted, and else the runs' own."""
    paths = []
    for each in recordings:
        if each in pooled and pooled[each][1] <= set(recordings):
            paths.append(pooled[each][0])
        elif each in files:
            paths.append(files[each])
    return list(dict.fromkeys(paths))


def _mean_map(paths: list[Path]) -> motor.ERDSMap:
    """Average one subject's sessions or tasks, so that the subject counts once."""
    maps = [motor.read_erds(path) for path in paths]
    if len(maps) == 1:
        return maps[0]
    with record_warnings():  # that so few aren't tested
        mean = motor.grand_average(maps, correction="fdr")
    return replace(mean, params=maps[0].params)
