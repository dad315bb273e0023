import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mne_bursts.preprocessing import annotate_outliers
from tests.signals import DATE, NAMES, as_raw, mask_of, noise


def masks(raw):
    marks = raw.annotations[raw.annotations.description == "BAD_outlier"]
    table = pd.DataFrame({"onset": marks.onset - raw.first_time, "duration": marks.duration})
    own = np.array([names[0] for names in marks.ch_names])
    return np.array([mask_of(table[own == name], raw.n_times) for name in raw.ch_names])


@given(st.floats(2, 6), st.integers(0, 999), st.sampled_from([None, DATE]))
def test_the_marks_are_the_samples_that_the_rule_names(threshold, first_samp, date):
    data = noise(10) * [[1], [1e-7], [1e3]] + 1e-5
    raw = as_raw(data.copy(), first_samp=first_samp, date=date)
    distance = np.abs(data - np.median(data, axis=1, keepdims=True))
    expected = distance > threshold * np.median(distance, axis=1, keepdims=True)
    found = annotate_outliers(raw, threshold)
    assert_array_equal(masks(raw.set_annotations(found)), expected)
    assert_array_equal(raw.get_data(), data)


def test_what_is_bad_already_neither_counts_nor_is_marked_again():
    data = np.sin(np.arange(7500) / 3) * np.ones((3, 1))
    data[:, :5000] *= 100
    data[:, 5100], data[0, 6000] = np.nan, 10
    raw = as_raw(data).set_annotations(mne.Annotations(0, 20, "BAD"))
    found = annotate_outliers(raw, padding=0.1)
    assert (list(found.ch_names), found.onset[0], found.duration[0]) == ([("C3",)], 23.9, 0.204)


def test_a_flat_channel_is_warned_of_and_a_bad_argument_refused():
    raw = as_raw(0 * noise(10))
    with pytest.warns(RuntimeWarning, match=f"'{NAMES[0]}'.*flat"):
        assert len(annotate_outliers(raw)) == 0
    with pytest.raises(ValueError, match="threshold=0"):
        annotate_outliers(raw, 0)
    with pytest.raises(TypeError, match="Give a Raw"):
        annotate_outliers(noise())


def test_the_case_in_which_adding_them_would_shift_the_others_is_warned_of():
    raw = as_raw(noise(10)).set_annotations(mne.Annotations(5, 1, "cue")).crop(2)
    with pytest.warns(RuntimeWarning, match=r"set_meas_date\(0\)"):
        annotate_outliers(raw)
    raw.set_meas_date(0)
    marks = raw.set_annotations(raw.annotations + annotate_outliers(raw)).annotations
    assert marks.onset[marks.description == "cue"] - raw.first_time == [3]
