"""Two groups' bursts: ROC curves, AUC diagrams and their figures."""

from itertools import combinations

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mne_bursts.stats import auc_diagram, roc
from mne_bursts.viz import plot_scatter
from tests.signals import as_raw, noise, plant

BOX = {"frequency": (14, 24), "power": (20e-12, None), "n_cycles": (2, 5)}


def subject(seed, n_trains, seconds=40, **options):
    data = plant(
        noise(seconds, 1, seed=seed), 1 + 1.5 * np.arange(n_trains), 0.35, 19, 20e-6, taper=1
    )
    return as_raw(data).bursts.detect(options.pop("band", (2, 25)), "wave_trains", **options)


@pytest.fixture(scope="module")
def groups():
    patients = [subject(seed, seed) for seed in range(10)]
    return patients, [subject(20 + seed, 12 + seed, 40 + seed) for seed in range(11)]


def plain_rates(group, column="frequency", low=14, high=24):
    inside = f"{low} <= {column} <= {high}"
    return [each.query(inside).summary().rate[0] for each in group]


def test_the_roc_counts_the_planted_trains_and_a_subject_with_none(groups):
    result = roc(*groups, "C3", BOX)
    assert_allclose(result.patients, np.arange(10) / 40)
    assert_allclose(result.controls, (12 + np.arange(11)) / (40 + np.arange(11)))
    assert (result.auc, result.auc_interval[0]) == (0, 0)
    assert result.to_data_frame().groupby("group").size().to_dict() == {
        "patients": 10,
        "controls": 11,
    }


def test_the_auc_is_the_area_and_scipys_u(groups):
    result = roc(*groups, "C3", {"frequency": (5, 6)})
    a, b = (plain_rates(group, low=5, high=6) for group in groups)
    assert result.auc == pytest.approx(stats.mannwhitneyu(a, b).statistic / 110)
    ranked = stats.rankdata(a + b).tolist()  # some rates are tied
    sums = np.array([sum(own) for own in combinations(ranked, 10)])
    assert result.p_value == pytest.approx(2 * np.mean(sums >= sum(ranked[:10])))
    assert np.trapezoid(result.tpr, result.fpr) == pytest.approx(result.auc)


def test_rates_are_per_second_that_was_analysed(groups):
    raw = as_raw(plant(noise(40, 1), [2, 30], 0.35, 19, taper=1))
    half = raw.set_annotations(mne.Annotations(20, 20, "BAD")).bursts.detect((2, 25), "wave_trains")
    assert roc([half, groups[0][0]], groups[1], "C3", BOX).patients[0] == 1 / 20


@pytest.mark.parametrize("vary", ["frequency", "power", "duration", "n_cycles", "bandwidth"])
def test_each_cell_of_a_diagram_is_the_auc_of_its_range(groups, vary):
    diagram = auc_diagram(*groups, "C3", vary, random_state=0)
    assert np.isnan(diagram.auc[np.tril_indices(len(diagram.bounds))]).all()
    for i, j in ((0, 5), (3, 20), (20, 29)):
        rates = (plain_rates(group, vary, *diagram.bounds[[i, j]]) for group in groups)
        assert diagram.auc[i, j] == pytest.approx(stats.mannwhitneyu(*rates).statistic / 110)
    diagram.plot().canvas.draw()


def test_a_diagram_finds_the_planted_deficit_and_nothing_else(groups):
    diagram = auc_diagram(*groups, "C3", box=BOX, random_state=0)
    assert_array_equal(diagram.bounds, np.arange(2, 25.5, 0.5))
    found = diagram.to_data_frame().query("p_corrected < 0.05")
    assert (found.auc < 0.2).all()
    assert ((found.lower <= 20) & (found.upper >= 18)).all()
    assert found.p_corrected.iloc[0] == 1 / 1001
    again = auc_diagram(*groups, "C3", box=BOX, random_state=0)
    assert_array_equal(diagram.p_corrected, again.p_corrected)


def test_corrected_p_values_are_those_of_all_relabellings(groups):
    people, bounds = groups[0][:4] + groups[1][:4], [2, 6, 10, 15, 25]
    rates = np.array(
        [plain_rates(people, "frequency", *pair) for pair in combinations(bounds, 2)]
    ).T
    distances = [
        np.abs(stats.mannwhitneyu(rates[own, :], np.delete(rates, own, axis=0)).statistic - 8)
        for own in combinations(range(8), 4)
    ]
    expected = np.mean(np.max(distances, axis=1)[:, None] >= distances[0], axis=0)
    diagram, cells = auc_diagram(people[:4], people[4:], "C3", bounds=bounds), np.triu_indices(5, 1)
    assert_allclose(diagram.p_corrected[cells], expected)
    assert_allclose(diagram.p_values[cells], np.mean(np.array(distances) >= distances[0], axis=0))
    sampled = auc_diagram(
        people[:4], people[4:], "C3", bounds=bounds, random_state=0, n_permutations=68
    )
    assert_allclose(sampled.p_corrected[cells], expected, atol=0.2)


def test_the_figures_put_the_bounds_and_the_groups_where_they_say(groups):
    diagram = auc_diagram(*groups, "C3", box=BOX, random_state=0)
    ax = plt.subplots()[1]
    assert diagram.plot(axes=ax) is ax.figure
    assert ax.get_xlabel() == "Lower bound of frequency (Hz)"
    assert ax.collections[0].get_array()[44, 24] == roc(*groups, "C3", BOX).auc  # y, then x
    left, right = roc(*groups, "C3", BOX).plot().axes
    assert [sum(bars.datavalues) for bars in left.containers] == [10, 11]
    assert "AUC 0.00" in right.get_title()
    figure = plot_scatter(*groups, "C3", BOX)
    figure.canvas.draw()
    assert len(figure.axes[0].collections[0].get_offsets()) == sum(range(10)) + sum(range(12, 23))


@pytest.mark.parametrize("analyse", [roc, auc_diagram, plot_scatter])
@pytest.mark.parametrize(
    ("odd", "message"),
    [
        (lambda: [], "patients has 1 subject"),
        (lambda: [None], r"patients\[1\]=None has the wrong type"),
        (lambda: [subject(0, 0, min_cycles=3)], "min_cycles=3.*but patients.0. with min_cycles=2"),
        (lambda: [subject(0, 0, band=(2, 30))], "made with band="),
        (lambda: [subject(0, 0).query("power > 0")], "selection="),
        (
            lambda: [as_raw(noise(40, 1), names=["C4"]).bursts.detect((2, 25), "wave_trains")],
            r"patients\[1\] lacks ch_name='C3'",
        ),
        (
            lambda: [as_raw(noise(40, 1), types="mag").bursts.detect((2, 25), "wave_trains")],
            "another unit",
        ),
    ],
)
def test_subjects_that_cannot_be_compared_are_named(groups, analyse, odd, message):
    with pytest.raises((ValueError, TypeError), match=message):
        analyse(groups[0][:1] + odd(), groups[1], "C3", box=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"box": {"freq": (14, 24)}}, "Did you mean 'frequency'"),
        ({"box": {"power": 1}}, "no range"),
        ({"box": {"n_cycles": (4, 2)}}, "reversed"),
        ({"vary": "size"}, "vary='size'"),
        ({"bounds": [5, 4]}, "must rise"),
        ({"bounds": np.arange(1000)}, "2 to 500"),
        ({"vary": "power", "bounds": [1, 10]}, "SI units"),
        ({"n_permutations": 0}, "n_permutations=0"),
        ({"band": "beta"}, "'2-25Hz'"),
    ],
)
def test_a_bad_argument_of_a_diagram_is_named(groups, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        auc_diagram(*groups, "C3", **options)


def test_a_box_that_cannot_hold_what_was_meant_is_warned_of(groups):
    with pytest.warns(RuntimeWarning, match="SI units"):
        result = roc(*groups, "C3", {"power": (1, None)})
    assert (result.auc, result.p_value) == (0.5, 1)
    result.plot().canvas.draw()
    with pytest.warns(RuntimeWarning, match="outside the band"):
        roc(*groups, "C3", {"frequency": (14, 30)})


def test_unlike_or_repeated_recordings_are_warned_of(groups):
    faster = as_raw(noise(40, 1, 500), 500).bursts.detect((2, 25), "wave_trains")
    for odd, message in ((faster, "continuous at 500 Hz"), (groups[1][0], "more than once")):
        with pytest.warns(RuntimeWarning, match=message):
            roc([*groups[0], odd], groups[1], "C3", BOX)
