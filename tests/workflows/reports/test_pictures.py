"""The quick layout of a report's figures leaves what they show as it is."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from mne_bursts.workflows.reports.pictures import with_fixed_margins


@pytest.mark.parametrize(
    ("scale", "limits", "ticks"),
    [
        ("linear", (0.1, 0.3), [0.1, 0.2, 0.3]),  # the last is 0.30000000000000004 to the locator
        ("linear", (3.2, 0.9), [1, 2, 3]),
        ("linear", (0.9e-12, 3.2e-12), [1e-12, 2e-12, 3e-12]),
        ("log", (0.5, 100), [1, 10, 100]),
    ],
)
def test_the_ticks_within_the_limits_stay(scale, limits, ticks):
    ax = Figure((3, 2)).add_subplot(xscale=scale, xlim=limits)
    if scale == "linear":
        ax.locator_params("x", steps=[1, 10])
    with_fixed_margins(ax.figure)
    np.testing.assert_allclose(ax.get_xticks(), ticks)


def test_names_stay_at_their_rows_if_some_rows_are_out_of_view():
    ax = Figure((3, 2)).add_subplot()
    ax.set_yticks([0, 1, 2], ["C3", "Cz", "C4"])
    ax.set_ylim(0.5, 2.5)
    with_fixed_margins(ax.figure, row_labels=True)
    named = {label.get_position()[1]: label.get_text() for label in ax.get_yticklabels()}
    assert (named[1], named[2]) == ("Cz", "C4")
