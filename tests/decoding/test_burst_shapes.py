"""Shape and motifs as features."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from mne_bursts import shape
from mne_bursts.decoding import BurstFeatures
from tests.planted_shapes import shaped_bursts, skewed, two_motifs

FEATURES = ["mean_pc1", "mean_pc2", "mean_sharpness_ratio"]


def test_each_epoch_gets_the_symmetry_of_its_wave():
    rises = [0.3, 0.7, 0.5, 0.3]
    raw = shaped_bursts([lambda t, rise=rise: skewed(t, 20, rise) for rise in rises])
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    features = BurstFeatures(
        {"low": (13, 25), "all": "beta"},
        features="mean_rise_decay_symmetry",
        boxes={"leaning": {"signed_steepness_ratio": (1.3, None)}},
    ).set_params(method__false_alarms=1e-3)
    values = features.fit_transform(epochs)
    assert_allclose(values[:, [0, 2]].T, [rises] * 2, atol=0.1)  # noise pulls towards 0.5
    assert values[:, 3].tolist() == [0.5, 0, 0, 0.5]
    assert features.motifs_ == {}


def test_motifs_tell_two_classes_apart_that_the_usual_features_cannot():
    epochs = mne.concatenate_epochs(
        [two_motifs(s, 60, kinds=[k]) for s, k in enumerate(("left", "right"))]
    )
    data, y = epochs.get_data(), np.repeat([0, 1], 60)
    scores = [
        cross_val_score(
            make_pipeline(BurstFeatures(features=names, info=epochs.info), LogisticRegression()),
            data,
            y,
            cv=2,
        ).mean()
        for names in (["mean_pc1", "mean_pc2", "mean_pc3"], ["rate", "mean_duration"])
    ]
    assert scores[0] > 0.68 > scores[1]


@pytest.mark.parametrize("method", ["calibrated", "superlet"])
def test_motifs_are_learned_from_the_training_data_alone(method):
    train, test = two_motifs(0, 20), two_motifs(1, 6)
    features = BurstFeatures(method=method, features=FEATURES).fit(train)
    learned = features.motifs_["beta"].components_.copy()
    together = pickle.loads(pickle.dumps(features)).transform(test)
    alone = np.vstack([features.transform(test[k]) for k in range(6)])
    assert_allclose(alone, together, rtol=1e-3)
    assert_allclose(features.motifs_["beta"].components_, learned)
    assert len(pickle.dumps(features.motifs_)) < 12_000  # no waveforms
    assert not np.allclose(features.fit(two_motifs(2, 20)).motifs_["beta"].components_, learned)


def test_given_motifs_lend_their_settings_and_not_their_fit():
    other, train = two_motifs(5), two_motifs(0)
    fitted = shape.Motifs(2, half_width=0.08).fit([(other.bursts.detect().crop(0.2, 2.8), other)])
    a, b = (
        clone(BurstFeatures(features="mean_pc2", motifs=motifs)).fit(train)
        for motifs in (fitted, shape.Motifs(2, half_width=0.08))
    )
    assert_allclose(a.motifs_["beta"].components_, b.motifs_["beta"].components_)
    assert a.motifs_["beta"].times_[0] == -0.08
    assert a.set_params(motifs__half_width=0.1).fit(train).motifs_["beta"].times_[0] == -0.1
    with pytest.raises(ValueError, match="add the columns first"):
        a.fit(train.bursts.detect())


def test_a_column_of_the_users_own_keeps_its_name():
    features = BurstFeatures(features="mean_pc1", assign={"pc1": 7.0}).fit(two_motifs(0, 4))
    assert (features.transform(two_motifs(1, 4)) == 7).all()
    assert features.motifs_ == {}


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (
            {"features": "mean_pc3", "motifs": shape.Motifs(2)},
            ValueError,
            "'mean_pc3' is not known",
        ),
        ({"features": "sharpness_ratio"}, ValueError, "Did you mean 'mean_sharpness_ratio'"),
        ({"features": "mean_pc60"}, ValueError, "needs at least 64"),
        ({"motifs": 3}, TypeError, "shape.Motifs"),
    ],
)
def test_bad_settings_are_named(options, error, message):
    with pytest.raises(error, match=message):
        BurstFeatures(**options).fit(two_motifs(0, 10))
