"""Bad arguments and data that can't be analysed: every detector names the cause."""

import mne
import numpy as np
import pytest

import mne_bursts
from tests.signals import as_raw, bursty_raw, epochs_of, noise


def all_bad():
    raw = bursty_raw()
    raw.info["bads"] = raw.ch_names
    return raw


def no_epochs():
    return epochs_of(bursty_raw())[:0]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"band": (13, 130)}, ValueError, r"band=\(13, 130\).*Nyquist frequency \(125 Hz\)"),
        ({"band": (13, 125)}, ValueError, "Nyquist"),
        ({"band": (30, 13)}, ValueError, "reversed"),
        ({"band": (0, 13)}, ValueError, "lower edge of band=0"),
        ({"band": (13, np.nan)}, ValueError, "upper edge of band=nan"),
        ({"band": (13, None)}, TypeError, "Give a number"),
        ({"band": "Beta"}, ValueError, "Did you mean 'beta'.*'low_beta'"),
        ({"band": 20}, TypeError, "band=20 is not a band"),
        ({"band": ["alpha", "beta"]}, TypeError, "for several bands a dict"),
        ({"band": {}}, ValueError, "empty"),
        ({"band": {"x": (13, 900)}}, ValueError, "Nyquist"),
        ({"picks": "C5"}, ValueError, "'C5'.*not among the channels"),
        ({"picks": [7]}, ValueError, "picks=7.*0 to 2"),
        ({"picks": []}, ValueError, "empty"),
        ({"picks": "meg"}, ValueError, "the data has 3 eeg"),
        ({"picks": 1.5}, TypeError, "picks=1.5"),
        ({"n_jobs": 0}, ValueError, "n_jobs=0"),
        ({"n_jobs": "2"}, TypeError, "n_jobs='2'"),
        ({"reject_by_annotation": "omit"}, TypeError, "True or False"),
        ({"reference": []}, ValueError, "empty"),
        ({"reference": np.zeros(3)}, TypeError, "reference=<ndarray>"),
        ({"reference": as_raw(noise(30, 1))}, ValueError, "reference lacks.*'Cz', 'C4'"),
        ({"reference": [all_bad()]}, ValueError, r"reference\[0\] marks .* as bad"),
        ({"reference": bursty_raw(types="mag")}, ValueError, "other types"),
        ({"reference": as_raw(noise(sfreq=50), 50)}, ValueError, "Nyquist.*of reference"),
        ({"treshold": 3}, TypeError, "treshold=3 is not a parameter.*Its parameters are '"),
        ({"verbose": "loud"}, ValueError, "verbose"),
    ],
)
def test_a_bad_argument_is_named(method, options, error, message):
    with pytest.raises(error, match=message):
        bursty_raw().bursts.detect(method=method, **options)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (noise, TypeError, "inst=<ndarray>.*RawArray"),
        (lambda: epochs_of(bursty_raw()).average(), TypeError, "inst=<EvokedArray>"),
        (lambda: bursty_raw(types=["misc", "misc", "emg"]), ValueError, "has 2 misc, 1 emg"),
        (all_bad, ValueError, "only bad channels"),
        (no_epochs, ValueError, "no epochs"),
        (lambda: bursty_raw().filter(1, 20), ValueError, "outside the filter.*1-20 Hz"),
        (lambda: bursty_raw().filter(15, None), ValueError, "outside the filter"),
        (lambda: bursty_raw().crop(0, 0.1), ValueError, "lasts 0.104 s, which is too short"),
        (lambda: bursty_raw().crop(0, 0), ValueError, "too short"),
        (lambda: epochs_of(bursty_raw(), True, 0, 0.1), ValueError, "too short"),
        (lambda: as_raw(np.nan * noise()), ValueError, "no usable data"),
        (lambda: bursty_raw().apply_hilbert(), ValueError, "complex"),
        (lambda: epochs_of(bursty_raw())[[0, 0]], ValueError, "more than once"),
        (
            lambda: bursty_raw().set_annotations(mne.Annotations(0, 60, "BAD")),
            ValueError,
            "no usable data",
        ),
    ],
)
def test_data_that_cannot_be_analysed_is_refused(method, make, error, message):
    with pytest.raises(error, match=message):
        mne_bursts.detect(make(), method=method)


def test_one_unusable_channel_does_not_stop_the_others(method):
    data = bursty_raw().get_data()
    data[1] = np.nan
    with pytest.warns(RuntimeWarning, match="'Cz': no usable data"):
        summary = as_raw(data).bursts.detect(method=method).summary()
    assert summary.analysed_time.tolist() == [60, 0, 60]
    assert summary.rate.isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "dual"}, ValueError, "'calibrated', 'percentile', 'dual_threshold', 'peaks'"),
        ({"method": len}, TypeError, "or a Detector"),
        ({"percentile": 80}, TypeError, "belongs to method='percentile'"),
        ({"false_alarm": 1}, TypeError, "Did you mean 'false_alarms'"),
        ({"false_alarms": 0}, ValueError, "false_alarms=0 is out of range"),
        ({"false_alarms": "2"}, TypeError, "Give a number"),
        ({"lines": "20"}, TypeError, "a list of frequencies"),
        ({"method": "percentile", "percentile": 100}, ValueError, "above 0 and below 100"),
        ({"method": "percentile", "min_duration": -1}, ValueError, "min_duration=-1"),
        ({"method": "dual_threshold", "low": 3}, ValueError, "high=2.0 is below low=3"),
        ({"method": "peaks", "n_std": np.nan}, ValueError, "n_std=nan"),
    ],
)
def test_a_bad_method_or_parameter_lists_what_is_valid(options, error, message):
    with pytest.raises(error, match=message):
        bursty_raw().bursts.detect(**options)
