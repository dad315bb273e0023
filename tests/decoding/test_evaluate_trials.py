"""Does one person respond?"""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from mne_bursts.decoding import BandPower, evaluate_trials
from mne_bursts.decoding._trial_evaluation import Blocks
from tests import real_data
from tests.planted_classes import QuickLDA, labels, trials
from tests.signals import SFREQ, noise

DESIGNS = ["mixed", "mixed 1:3", "alternating", "blocks", "uneven blocks"]


@pytest.mark.parametrize("n_runs", [1, 3])
@pytest.mark.parametrize("design", DESIGNS)
def test_a_response_is_found(design, n_runs):
    X, y, runs = trials(np.random.default_rng(0), design, n_runs, "none", 4.0)
    result = evaluate_trials(QuickLDA(), X, y, runs=runs, n_permutations=99, random_state=0)
    assert result.smallest_p_value <= result.p_value <= 0.05
    assert result.intervals["balanced_accuracy"][0] > 0.5
    table = result.predictions
    assert (table.groupby("block")[["fold", "label", "run"]].nunique() == 1).all(axis=None)
    assert table.fold.is_monotonic_increasing
    assert table.fold.nunique() == (5 if n_runs == 1 else 3)


def test_whole_runs_are_held_out_as_by_scikit_learn():
    X, y, runs = trials(np.random.default_rng(0), "mixed 1:3", 3, "none", 1.0)
    result = evaluate_trials(GaussianNB(), X, y, runs=np.array(list("zab"))[runs], n_permutations=0)
    predicted = cross_val_predict(GaussianNB(), X, y, groups=runs, cv=LeaveOneGroupOut())
    assert result.predictions.predicted.tolist() == predicted.tolist()
    assert result.metrics["balanced_accuracy"] == pytest.approx(
        balanced_accuracy_score(y, predicted)
    )
    assert result.p_value is None
    assert len(result.plot().axes) == 3


@pytest.mark.parametrize(
    ("design", "n_runs", "drift"),
    [("mixed", 1, "none"), ("blocks", 1, "walk"), ("uneven blocks", 3, "each block")],
)
def test_null_sets_are_seldom_flagged_and_their_intervals_hold_chance(design, n_runs, drift):
    rng, flagged, missed = np.random.default_rng(0), 0, 0
    for _ in range(60):
        X, y, runs = trials(rng, design, n_runs, drift)
        result = evaluate_trials(QuickLDA(), X, y, runs=runs, n_permutations=19, random_state=rng)
        low, high = result.intervals["balanced_accuracy"]
        flagged, missed = flagged + (result.p_value <= 0.05), missed + (not low <= 0.5 <= high)
    assert max(flagged, missed) <= 10  # of 60 at 5 %, more come once in 6000 times


@given(st.sampled_from(DESIGNS), st.integers(1, 3), st.integers(0, 999))
def test_permutations_keep_blocks_whole_and_the_classes_sizes_within_a_block(design, n_runs, seed):
    rng = np.random.default_rng(seed)
    X, y, runs = trials(rng, design, n_runs, "none")
    blocks = Blocks.of(X, y, runs)
    first, *others = (blocks.design(draw)[0].y for draw in blocks.permuted(9, rng))
    assert first.tolist() == y.tolist()
    same_block = (np.diff(y) == 0) & (np.diff(runs) == 0)
    longest = np.diff(np.flatnonzero(np.r_[True, ~same_block, True])).max()
    for permuted in others:
        assert not np.diff(permuted)[same_block].any()
        assert np.abs(np.bincount(runs, permuted - y)).max() <= (longest + 1) / 2
    assert any((permuted != y).any() for permuted in others)


@pytest.mark.parametrize(("n_blocks", "n_runs", "smallest"), [(6, 1, 2 / 20), (2, 3, 2 / 8)])
def test_a_design_of_few_blocks_says_that_it_cannot_be_significant(n_blocks, n_runs, smallest):
    y, runs = (
        np.tile(np.repeat([0, 1], 10), n_blocks * n_runs // 2),
        np.repeat(range(n_runs), 10 * n_blocks),
    )
    X = np.random.default_rng(0).normal(100 * y[:, None])
    with pytest.warns(
        RuntimeWarning, match="6 blocks of trials.*no p-value can be below.*more blocks"
    ):
        result = evaluate_trials(QuickLDA(), X, y, runs=runs, n_permutations=199, random_state=0)
    assert result.metrics["accuracy"] == 1
    assert smallest <= result.smallest_p_value == result.p_value < smallest + 0.1


def test_runs_that_share_an_order_of_few_blocks_get_a_caution():
    X, y, runs = trials(np.random.default_rng(0), "blocks", 3, "none", 4.0)
    same, mirrored = (
        evaluate_trials(QuickLDA(), X, own, runs=runs, n_permutations=0)
        for own in (y, y ^ (runs == 1))
    )
    assert "same order" in repr(same)
    assert "same order" not in repr(mirrored)


def test_epochs_and_a_search_work_whatever_n_jobs_and_nothing_speaks_of_subjects():
    y = labels(np.random.default_rng(0), "mixed", 30)
    data = noise(1, 30)[:, None] * (1 + 3 * y[:, None, None])
    epochs = mne.EpochsArray(data, mne.create_info(["C3"], SFREQ, "eeg"))
    search = GridSearchCV(GaussianNB(), {"var_smoothing": [1e-9, 1e-3]}, cv=2)
    model, names = make_pipeline(BandPower("beta"), search), np.array(["rest", "$move"])[y]
    one, two = (
        evaluate_trials(
            model,
            epochs,
            names,
            runs=np.arange(30) // 15,
            n_permutations=19,
            n_jobs=n,
            random_state=0,
        )
        for n in (1, 2)
    )
    assert one.p_value == 0.05
    assert one.permutation_scores.tolist() == two.permutation_scores.tolist()
    assert len(one.best_params) == 2
    figure = one.plot()
    figure.canvas.draw()
    shown = [repr(one), *one.predictions, *one.to_data_frame(), *map(str, figure.findobj())]
    assert not [text for text in shown if "subject" in text.lower() or "segment" in text.lower()]


X, Y, RUNS = trials(np.random.default_rng(0), "blocks", 3, "none")
SHUFFLED = mne.EpochsArray(X[..., None], mne.create_info(6, 1.0, "eeg"), verbose="error")[::-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": Y * (RUNS < 2)}, "runs has 2, in which all trials have one label"),
        ({"y": np.sort(Y), "runs": None}, "2 blocks of trials.*order in which they were recorded"),
        ({"y": np.where(np.arange(90) == 0, 2, Y)}, "too few to learn each class"),
        ({"runs": np.arange(90) % 3}, "returns to a run"),
        ({"runs": RUNS[1:]}, "X has 90 trials"),
        ({"y": 0 * Y}, "1 class"),
        ({"X": SHUFFLED}, "not in order of time"),
        ({"estimator": GridSearchCV(GaussianNB(), {}, cv=20)}, r"blocks to split \(12\)"),
        ({"estimator": BandPower()}, "no classifier"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        evaluate_trials(**{"estimator": QuickLDA(), "X": X, "y": Y, "runs": RUNS} | options)


@pytest.mark.parametrize("subject", [1, 7])
def test_real_movement_differs_from_rest(data_dir, subject):
    assert real_data.response_to_cues(data_dir, subject, 99).p_value == 0.01
