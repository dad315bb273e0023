"""scikit-learn's own checks.

They make 2-D data, and pass over an estimator that takes 3-D data. So each transformer gets an
adapter that turns each number into a channel's signal, and changes nothing else.
"""

import mne
import numpy as np
import pytest
from sklearn.utils import check_array, estimator_checks

from mne_bursts.decoding import (
    BandPower,
    BurstFeatures,
    CSPBurstFeatures,
    ERDSFeatures,
    WaveletEntropy,
)
from mne_bursts.decoding._input import EpochInput
from tests.signals import noise, plant

BACKGROUND, BURST = noise(4, 1, 100.0)[0], plant(np.zeros(400), [2.0], sfreq=100.0)
ONE_MESSAGE = "It wants the words for a wrong number of columns; ours name the channels."
NOT_FOR_SIGNALS = {"check_n_features_in_after_fitting": ONE_MESSAGE}


class FromNumbers:
    def _check_input(self, X):
        X = check_array(X, dtype=float, ensure_all_finite="allow-nan")
        info = mne.create_info(X.shape[1], 100.0, "eeg")
        return EpochInput.of(BACKGROUND + np.tanh(X)[..., None] * BURST, info, -1.0)

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags


class Power(FromNumbers, BandPower): ...


class Entropy(FromNumbers, WaveletEntropy): ...


class Change(FromNumbers, ERDSFeatures): ...


class Bursty(FromNumbers, BurstFeatures): ...


class Spatial(FromNumbers, CSPBurstFeatures): ...


ADAPTED = [Power(), Entropy(), Change(), Bursty(method="percentile")]
ADAPTED.append(Spatial("beta", 1, method="percentile"))


@pytest.mark.filterwarnings("ignore:.* are marked bad, flat or not finite")
@estimator_checks.parametrize_with_checks(ADAPTED, expected_failed_checks=lambda _: NOT_FOR_SIGNALS)
def test_an_estimator_check(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ADAPTED, ids=repr)
@pytest.mark.parametrize(
    "name",
    [
        "get_feature_names_out_error",
        "transformer_get_feature_names_out",
        "set_output_transform",
        "set_output_transform_pandas",
        "global_output_transform_pandas",
    ],
)
def test_a_check_of_names_and_output(estimator, name):
    getattr(estimator_checks, f"check_{name}")(type(estimator).__name__, estimator)
