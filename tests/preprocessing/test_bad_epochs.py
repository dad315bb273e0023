import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from mne_bursts.preprocessing import drop_bad_epochs, find_bad_epochs
from tests.signals import NAMES, bursty_raw


def clean(n=60, seed=0):
    return 1e-5 * np.random.default_rng(seed).normal(size=(n, 3, 1500))


def as_epochs(data, types="eeg"):
    return mne.EpochsArray(data, mne.create_info(NAMES, 250, types))


@pytest.fixture
def spoilt():
    data = clean()
    data[5, 0] += 80e-6 * (np.arange(1500) > 750)  # a step: large and improbable
    data[20, 1] *= 1.8  # loud, but within the limit and of the usual shape
    data[40, 2, 700] = 90e-6  # a spike
    return as_epochs(data)


def test_each_kind_of_artefact_is_caught_for_its_reason(spoilt):
    found = find_bad_epochs(spoilt, scores=True)
    assert found.iloc[:, :4].dtypes.to_dict() == dict.fromkeys(
        ["amplitude", "joint_probability", "kurtosis", "bad"], bool
    )
    assert np.flatnonzero(found.bad).tolist() == [5, 20, 40]
    assert np.flatnonzero(found.amplitude).tolist() == [5]
    assert np.flatnonzero(found.kurtosis_score.abs() > 4).tolist() == [5, 40]
    assert found.iloc[20, :3].tolist() == [False, True, False]
    assert (found.joint_probability_channel[20], found.kurtosis_channel[40]) == ("Cz", "C4")


def plain_improbability(samples, pool):
    counts, edges = np.histogram(pool, 1000)
    return -np.log(counts[np.digitize(samples, edges[1:-1])] / pool.size).sum()


@given(st.integers(18, 30), st.integers(0, 99), st.sampled_from([1e-8, 1.0]))
def test_the_scores_equal_the_plain_definition(n, seed, scale):
    data = scale * clean(n, seed)
    joint = [[plain_improbability(epoch[c], data[:, c]) for epoch in data] for c in range(3)]
    joint.append([plain_improbability(epoch, epoch) for epoch in data])
    kurtosis = [*stats.kurtosis(data / scale, 2).T, stats.kurtosis(data.reshape(n, -1) / scale, 1)]
    found = find_bad_epochs(as_epochs(data), scores=True)
    for name, values in (("joint_probability", joint), ("kurtosis", kurtosis)):
        z = stats.zscore(values, axis=1, ddof=1)
        assert_allclose(found[f"{name}_score"], z[np.abs(z).argmax(axis=0), range(n)], atol=1e-6)
    assert_allclose(found.amplitude_score, np.abs(data).max(axis=(1, 2)) / 100e-6)


def test_dropping_leaves_the_reasons_in_the_log_of_a_copy(spoilt):
    spoilt.drop([0, 1])
    found = find_bad_epochs(spoilt)
    found.loc[7, "bad"] = True
    kept = drop_bad_epochs(spoilt, found)
    assert (len(kept), len(spoilt)) == (54, 58)
    assert [kept.drop_log[n] for n in (9, 20, 40)] == [
        ("USER",),
        ("joint_probability",),
        ("joint_probability", "kurtosis"),
    ]
    assert kept.drop_log[5][:2] == ("amplitude", "joint_probability")
    with pytest.raises(ValueError, match="doesn't fit these 54 epochs"):
        drop_bad_epochs(kept, found)
    with pytest.raises(ValueError, match="of others"):
        drop_bad_epochs(spoilt[20:40], find_bad_epochs(spoilt[:20]))
    with pytest.warns(RuntimeWarning, match="It is in volts"):
        find_bad_epochs(spoilt, amplitude=100)


def test_missing_samples_and_flat_epochs_are_bad_and_a_flat_channel_is_passed_over():
    data = clean()
    data[:, 2], data[3, 0, 9], data[7, 1] = 0, np.nan, 0
    with pytest.warns(RuntimeWarning, match="'C4' are flat"):
        assert np.flatnonzero(find_bad_epochs(as_epochs(data)).bad).tolist() == [3, 7]


def test_a_limit_in_volts_is_not_applied_to_tesla_in_silence():
    data = clean()
    data[:, 2] *= 1e-8
    data[9, 2] += 5e-12
    epochs = as_epochs(data, ["eeg", "eeg", "mag"])
    with pytest.warns(RuntimeWarning, match="isn't applied to 'mag'"):
        find_bad_epochs(epochs)
    assert np.flatnonzero(find_bad_epochs(epochs, {"mag": 3e-12}, None, None).bad) == [9]


def test_limits_that_reject_nothing_or_everything_are_told():
    with pytest.warns(RuntimeWarning, match=r"Among 17 epochs none can lie more than 3\.88 SD"):
        find_bad_epochs(as_epochs(clean(17)))
    for data in (1e6 * clean(), np.nan * clean()):
        with pytest.warns(RuntimeWarning, match="Every epoch is bad.*60 by amplitude"):
            found = find_bad_epochs(as_epochs(data), 100e-6, None, None)
    with pytest.raises(ValueError, match="Every epoch would be dropped"):
        drop_bad_epochs(as_epochs(data), found)


def test_epochs_that_mne_has_yet_to_drop_are_refused():
    raw = bursty_raw().set_annotations(mne.Annotations(10, 1, "BAD"))
    epochs = mne.make_fixed_length_epochs(raw, 2)
    with pytest.raises(ValueError, match=r"drop_bad\(\) first"):
        find_bad_epochs(epochs)
    assert len(drop_bad_epochs(epochs)) in (28, 29)
    with pytest.raises(ValueError, match="kurtosis=-1"):
        find_bad_epochs(epochs, kurtosis=-1)
