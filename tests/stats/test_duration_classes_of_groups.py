"""One test across the classes of duration, and its figure."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ttest_rel

from mne_bursts import stats, viz


def classes(n, shift=0.0, seed=0, paired=True):
    """Both hemispheres of each patient share most of their variation."""
    rng, rows, low = np.random.default_rng(seed), [], np.arange(1, 6) / 10
    for subject, state in product(range(n), ("off", "on")):
        chances = rng.dirichlet(20 * np.exp(-low * (6 - shift * (state == "off"))))
        for side in ("left", "right"):
            labels = {"subject": subject if paired else f"{state}{subject}", "state": state}
            own = {"duration_class": low.astype(str), "low": low, "ch_name": side}
            rows.append(pd.DataFrame(labels | own | {"share": rng.multinomial(99, chances) / 99}))
    return pd.concat(rows)


def test_it_equals_a_plain_version_that_counts_patients():
    table = classes(7, 2)
    means = table.groupby(["state", "subject", "low"]).share.mean().to_numpy().reshape(2, 7, 5)
    change = means[0] - means[1]
    sums = [
        np.sum(ttest_rel(change * np.array(signs)[:, None], 0 * change).statistic ** 2)
        for signs in product([1, -1], repeat=7)
    ]
    result = stats.compare_duration_classes(table, "state").iloc[0]
    assert (result.n_a, result.paired) == (7, True)
    assert result.statistic == pytest.approx(sums[0], rel=1e-5)
    assert result.p_value == np.mean(np.array(sums) >= sums[0] - 1e-9)


@pytest.mark.parametrize(("n", "paired"), [(6, True), (4, False)])
def test_the_smallest_designs_hold_their_level_and_find_a_large_effect(n, paired):
    def p_value(shift, seed):
        return stats.compare_duration_classes(classes(n, shift, seed, paired), "state").p_value[0]

    assert np.mean([p_value(0, seed) <= 0.05 for seed in range(60)]) < 0.13
    assert p_value(9, 0) < 0.05


def test_the_figure_has_the_means_a_line_for_each_patient_and_the_test():
    table = classes(6, 9)
    (ax,) = viz.plot_duration_classes(table, "state", ("on", "off")).axes
    means = table.groupby(["state", "low"]).share.mean()
    assert_allclose(
        [bar.get_height() for bar in ax.patches], 100 * np.r_[means["on"], means["off"]]
    )
    assert sum(len(line.get_xdata()) == 2 for line in ax.lines) == 6 * 5
    assert ax.get_title("left") == "Across the classes, p = 0.031"


def test_plot_groups_keeps_the_classes_apart_and_has_room_for_a_long_legend():
    table = classes(6).query("ch_name == 'left'")
    assert len(viz.plot_groups(table, "state", "share").axes) == 5
    figure = viz.plot_groups(table, ["state", "duration_class"], "share", "means")
    figure.canvas.draw()
    assert figure.axes[0].bbox.height / figure.dpi > 1.5


def test_designs_that_cant_work_say_so():
    table = classes(7)
    with pytest.warns(RuntimeWarning, match="5 paired subjects no p-value can be below 0.0625"):
        stats.compare_duration_classes(table.query("subject < 5"), "state")
    with pytest.warns(RuntimeWarning, match=r"'0 \(off\)', '0 \(on\)' lack 'share'"):
        stats.compare_duration_classes(
            table.assign(share=table.share.mask(table.subject == 0)), "state"
        )
    with pytest.raises(ValueError, match="classes differ"):
        stats.compare_duration_classes(table.query("subject > 0 or low > 0.1"), "state")
    with pytest.raises(ValueError, match="has the bands"):
        stats.compare_duration_classes(table.assign(band=table.ch_name), "state")


def test_bands_around_a_peak_are_not_mixed_with_the_fallback_in_silence():
    table = classes(7).assign(no_peak=lambda rows: rows.state == "on")
    with pytest.warns(RuntimeWarning, match="mixes bands around a peak"):
        stats.compare_duration_classes(table, "state")
    with pytest.warns(RuntimeWarning, match="mixes bands around a peak"):
        stats.compare(table.query("low == 0.1"), "state", ("off", "on"), "share")
