"""The figures of a paper show the numbers of their tables."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_bursts import Bursts, stats, viz
from mne_bursts.results.plots import topomap
from tests import planted_rates as planted
from tests.signals import as_raw, bursty_raw, epochs_of, noise


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.fixture(scope="module")
def epochs():
    return epochs_of(bursty_raw().set_montage("biosemi32"))


@pytest.fixture(scope="module")
def bursts(epochs):
    return epochs.bursts.detect(false_alarms=1e-3)


def test_a_course_shows_means_ends_and_significant_stretches():
    rng = np.random.default_rng(0)
    rates = {"a": lambda t: 0.5 + 4 * (np.abs(t - 1.5) < 0.5), "b": planted.steady(0.5)}
    course = planted.poisson_bursts(
        planted.blank_epochs({"a": 30, "b": 20}, rng), rates, rng
    ).time_course()
    test = stats.compare_time_courses(
        course["a"].pick("ch0"), course["b"].pick("ch0"), random_state=0
    )
    figure = course.plot(test=test, show=False)
    first, second = figure.axes
    assert_allclose(
        [line.get_ydata() for line in second.lines[:2]],
        [course[k].data[:, 1].mean(axis=0) for k in "ab"],
    )
    bars = [line.get_xdata() for line in first.lines if line.get_linewidth() > 3]
    assert_allclose(bars, test.stretches()[["start", "end"]])
    assert [text.get_text() for text in second.texts] == ["not tested"]
    assert len(first.patches) == 2
    assert legend_of(figure) == [
        "a (30 epochs)",
        "b (20 epochs)",
        "a vs b: p ≤ 0.05",
        "Epoch's ends",
    ]
    assert legend_of(test.plot(show=False)) == legend_of(figure)


def test_a_topography_shows_a_condition_a_difference_or_a_column(epochs, monkeypatch):
    drawn, draw = [], topomap.draw_head
    monkeypatch.setattr(topomap, "draw_head", lambda *args: drawn.append(args) or draw(*args))
    table = pd.DataFrame({"ch_name": ["C3", "Cz", "C4", "C3"], "epoch": [0, 0, 0, 1], "onset": 0.5})
    bursts = Bursts.from_data_frame(table.assign(duration=0.2, pc1=[1, 4, 6, 3]), epochs).crop(0, 1)
    bursts["left"].plot_topomap(show=False)
    figure = bursts["right"].plot_topomap(minus=bursts["left"], show=False)
    bursts.plot_topomap("pc1", show=False)
    assert_allclose([args[2] for args in drawn], [[1 / 7] * 3, [0, -1 / 7, -1 / 7], [2, 4, 6]])
    assert drawn[1][4] == pytest.approx((-1 / 7, 1 / 7))
    assert figure.axes[0].get_title() == "Bursts, beta, 0 to 1 s\nright minus left"


def test_classes_and_waveforms_are_drawn_by_condition(epochs, bursts):
    figure = bursts.plot_duration_classes("C3", edges=[0.1, 0.3, 0.6], show=False)
    assert [bar.get_height() for bar in figure.axes[0].patches] == [0, 100, 0] * 2
    assert legend_of(figure) == ["go/left (n = 7)", "go/right (n = 7)"]
    for line in bursts.plot_waveform(epochs, "C3", show=False).axes[0].lines:
        times, wave = line.get_data()
        assert_allclose(
            wave[np.abs(times) < 50], -10 * np.cos(0.04 * np.pi * times[np.abs(times) < 50]), atol=3
        )


def test_figures_of_no_bursts_are_drawn_into_lettered_panels(epochs, bursts):
    none, (figure, axes) = bursts.query("duration > 9"), viz.make_panels("AB;CD")
    none.plot_waveform(epochs, axes=axes["A"], show=False)
    none.plot_duration_classes(axes=axes["B"], show=False)
    none.time_course().plot(axes=axes["C"], show=False)
    none.plot_topomap(minus=none, axes=axes["D"], show=False)
    figure.canvas.draw()
    for ax in (axes["B"], axes["C"]):
        legend = ax.get_legend().get_window_extent()
        assert ax.bbox.y1 <= legend.y0 < legend.y1 <= ax._left_title.get_window_extent().y0 + 1
    assert [ax.texts[0].get_text() for ax in axes.values()] == list("ABCD")


@pytest.mark.parametrize("show_first_samp", [False, True])
def test_the_browser_shades_each_burst_on_its_own_trace_as_it_scrolls(show_first_samp):
    data = noise(n_channels=6)
    data[1, 550] = data[5, [1550, 3550]] = 1e-3  # a spike in the middle of each burst
    raw = as_raw(data, names=list("abcdef"), first_samp=1000)
    table = pd.DataFrame({"ch_name": ["b", "f", "f"], "onset": [2, 6, 14], "duration": 0.4})
    options = {"n_channels": 3, "show_first_samp": show_first_samp, "decim": 1, "show": False}
    figure = Bursts.from_data_frame(table, raw).browse(raw, **options)

    def boxes_after(key):
        figure._fake_keypress(key)
        figure.canvas.draw()
        (shading,) = figure.mne.ax_main.collections
        return [path.get_extents() for path in shading.get_paths()]

    for key, row in ("up", 1), ("down", 2), ("shift+right", 2):
        (box,) = boxes_after(key)
        times, trace = figure.mne.traces[row].get_data()
        assert box.intervalx.mean() == pytest.approx(times[trace.argmin()])
        assert box.intervaly.mean() == pytest.approx(row)
    assert boxes_after("b") == []
    assert not len(raw.annotations)


def paired_table():
    off = np.array([1.0, 2, 3, 4, 5])
    table = pd.DataFrame({"subject": [*"abcde", *"edcba"], "state": ["off"] * 5 + ["on"] * 5})
    return table.assign(rate=np.r_[off, (off - [0.1, 0.2, 0.3, 0.2, 0.2])[::-1]])


def test_paired_subjects_are_joined_and_their_difference_is_shown():
    (ax,) = viz.plot_groups(paired_table(), "state", "rate", "means", show=False).axes
    lines = np.array(ax.collections[-1].get_segments())
    assert_allclose(lines[..., 1], [[1, 0.9], [2, 1.8], [3, 2.7], [4, 3.8], [5, 4.8]])
    (inset,) = ax.child_axes
    assert_allclose(inset.collections[0].get_offsets()[:, 1], [0.1, 0.2, 0.3, 0.2, 0.2])
    assert inset.get_ylabel() == "off \N{MINUS SIGN} on (1/s)"
    (ax,) = viz.plot_groups(paired_table(), "state", "rate", show=False).axes
    assert ax.get_title("left").endswith("0.200 [0.112, 0.288]")  # 0.2 ± 2.776 * sqrt(0.005 / 5)
    assert_allclose(np.array(ax.collections[-1].get_segments())[..., 0], lines[..., 1])
    (ax,) = viz.plot_groups(paired_table(), "state", "rate", "means", paired=False, show=False).axes
    assert not ax.child_axes
    with pytest.raises(ValueError, match="factors names 'subject'"):
        viz.plot_groups(paired_table(), "subject", "rate")


def test_only_groups_that_differ_in_one_factor_are_joined():
    table = pd.concat(
        [paired_table().assign(task="rest"), paired_table().assign(task="move", rate=0)]
    )
    figure = viz.plot_groups(table, ["task", "state"], "rate", "means", show=False)
    differences = [
        points.get_offsets()[:, 1] for points in figure.axes[0].child_axes[0].collections[::2]
    ]
    assert_allclose(differences, [[0.1, 0.2, 0.3, 0.2, 0.2], [0] * 5])
    assert legend_of(figure)[-1].startswith("Difference: left colour")


def test_a_correlation_shows_each_subject_and_its_test():
    table = pd.DataFrame({"subject": range(6), "UPDRS": [8, 15, 21, 30, 33, 47]})
    table["mean_duration"] = [0.2, 0.4, 0.3, 0.5, 0.6, 0.7]
    (ax,) = viz.plot_correlation(pd.concat([table] * 2), "UPDRS", "mean_duration", show=False).axes
    assert_allclose(ax.collections[0].get_offsets(), table.iloc[:, 1:] * [1, 1e3])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("UPDRS", "Mean duration (ms)")
    assert "= 0.94" in ax.get_title("left")
    assert ax.get_title("left").endswith("p = 0.017")
    trials = pd.concat(table.assign(subject=k, UPDRS=table.UPDRS * (-1) ** k) for k in range(6))
    _, ax = plt.subplots()
    viz.plot_correlation(trials, "UPDRS", "mean_duration", within=True, axes=ax, show=False)
    assert_allclose(ax.collections[0].get_offsets()[:, 1], [33 / 35, -33 / 35] * 3)


@pytest.mark.parametrize("name", ["disease_duration", "duration", "score", "tremor_amplitude"])
def test_a_score_keeps_its_values_and_gets_no_unit_from_its_name(name):
    table = pd.DataFrame({"subject": range(6), name: [2, 3, 5, 8, 9, 14], "rate": range(6)})
    (ax,) = viz.plot_correlation(table, name, "rate", show=False).axes
    assert_allclose(ax.collections[0].get_offsets()[:, 0], table[name])
    assert ax.get_xlabel() == name.replace("_", " ")


@pytest.mark.parametrize("name", ["disease_duration", "stimulation_amplitude", "grip_power"])
def test_a_users_column_keeps_its_values_and_gets_no_unit_from_its_name(name):
    values, label = np.array([2.0, 3, 5, 8, 9, 14]), name.replace("_", " ").capitalize()
    table = pd.DataFrame({"subject": range(6), "group": "PD", "age": range(6), name: values})
    for figure in (
        viz.plot_groups(table, "group", name, "means", show=False),
        viz.plot_correlation(table, "age", name, show=False),
    ):
        assert_allclose(figure.axes[0].collections[0].get_offsets()[:, 1], values)
        assert figure.axes[0].get_ylabel() == label
    raw = as_raw(noise(10))
    events = pd.DataFrame({"ch_name": raw.ch_names[0], "onset": np.arange(1, 7), "duration": 0.3})
    bursts = Bursts.from_data_frame(events, raw).assign(**{name: values})
    (ax,) = bursts.plot_distributions(name, show=False).axes
    assert_allclose(ax.patches[0].get_data().edges[[0, -1]], [2, 14])
    assert ax.get_xlabel() == label


@pytest.mark.parametrize("paired", [None, False])
@pytest.mark.parametrize(
    ("names", "turned"),
    [
        (["C3", "Cz", "C4"], False),
        (["ZERO_AND_THREE_LEFT"], False),
        (["LFP_RIGHT_0", "LFP_RIGHT_1", "LFP_RIGHT_2"], True),
    ],
)
def test_the_names_of_channels_are_turned_only_to_keep_them_apart(names, turned, paired):
    levels = {"subject": range(4), "state": ["off", "on"], "ch_name": names}
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    table["rate"] = np.random.default_rng(0).random(len(table))
    figure = viz.plot_groups(table, "state", "rate", "means", paired=paired, show=False)
    figure.canvas.draw()
    (ax,) = figure.axes
    assert ax.get_xticklabels()[0].get_rotation() == 90 * turned
    assert ax.get_window_extent().height > 1.8 * figure.dpi
    for each in (ax, *ax.child_axes):
        boxes = [label.get_window_extent() for label in each.get_xticklabels()]
        assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_the_letters_of_a_row_stay_level_when_a_legend_raises_one(bursts):
    figure, axes = viz.make_panels("AB;CC")
    bursts.plot_raster("C3", axes=axes["A"], show=False)
    figure.canvas.draw()
    above = {k: ax.texts[0].get_window_extent().y0 - ax.bbox.y1 for k, ax in axes.items()}
    assert above["A"] == pytest.approx(above["B"], abs=1)
    assert above["A"] > above["C"] + 5
