"""Motifs: planted shapes, scikit-learn's PCA, the peer, and bad input."""

import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.preprocessing import RobustScaler

from mne_bursts import Bursts, read_bursts, shape
from tests import peers
from tests.planted_shapes import separation, two_motifs
from tests.signals import ONSETS, as_raw, bursty_raw, epochs_of, noise

pytestmark = pytest.mark.filterwarnings("ignore:.*of an end of the usable data")


def strong(epochs, method="calibrated"):
    return epochs.bursts.detect(method=method).query("amplitude > 6e-6")


@pytest.fixture(scope="module")
def study():
    pairs = [(strong(epochs), epochs) for epochs in map(two_motifs, range(3))]
    return shape.Motifs(3).fit(pairs), pairs


@pytest.mark.parametrize("method", ["calibrated", "superlet", "spectral_events"])
def test_two_planted_shapes_are_told_apart_in_a_new_subject(method):
    assert min(separation(method, ("slow", "fast"))) > 0.97
    assert separation(method, ("left", "right"))[1] > 0.7


def test_each_motif_has_its_shapes_time_course_and_the_rates_add_up(study):
    motifs, pairs = study
    scored = [motifs.transform(*pair) for pair in pairs]
    rates = motifs.rates(scored, "pc1", smoothing=0)
    counts = 0.05 * rates.groupby([rates.time > 1.5, "quartile"]).rate.sum().unstack()
    assert_allclose(counts.sum(axis=1), 1, atol=0.03)  # one burst in each half of each epoch
    late_is_high = counts.loc[True, 4] > counts.loc[True, 1]
    assert_allclose(counts.loc[late_is_high], [0, 0, 0.5, 0.5], atol=0.05)
    assert (rates.dropna().n == 3).all()
    assert rates.rate.isna().eq((rates.time < 0.1) | (rates.time > 2.9)).all()
    freqs = np.abs(np.fft.rfft(motifs.motifs_[0, [0, 3]], 250)).argmax(axis=1)
    assert_allclose(freqs, [17, 25] if late_is_high else [25, 17], atol=1)
    assert motifs.rates([scored], "pc1").n.max() == 120  # the runs of one subject


def test_the_scores_are_scikit_learns_on_waveforms_cut_by_hand():
    raw = as_raw(noise(120, 1))
    bursts = raw.bursts.detect(method="percentile", percentile=60).crop(1, 119)
    motifs = shape.Motifs(4).fit((bursts, raw))
    table = motifs.transform(bursts, raw).to_data_frame()
    centres = np.rint(250 * (table.peak_time + table.extremum_shift)).astype(int).to_numpy()
    band = raw.copy().filter(13, 30).get_data()[0][centres[:, None] + [-2, 0, 2]]
    assert (np.argmax(band * (2 * table[["polarity"]].to_numpy() - 1), axis=1) == 1).all()
    assert table.extremum_shift.abs().max() < 0.5 / 13
    waves = raw.get_data()[0][centres[:, None] + np.arange(-32, 32)]
    waves = (waves - waves.mean(axis=1, keepdims=True)) * (1 - 2 * table[["polarity"]].to_numpy())
    scores = (pca := PCA(4, svd_solver="full")).fit_transform(
        RobustScaler().fit_transform(1e6 * waves)
    )
    assert_allclose(table[["pc1", "pc2", "pc3", "pc4"]], scores, atol=1e-8)
    assert_allclose(motifs.explained_variance_ratio_, pca.explained_variance_ratio_)
    lowest = waves[scores[:, 1] <= np.percentile(scores[:, 1], 25) + 1e-9].mean(axis=0)
    assert_allclose(
        motifs.to_data_frame().query("component == 'pc2' and quartile == 1").amplitude, lowest
    )
    scored = pickle.loads(pickle.dumps(motifs)).transform(bursts, raw)
    assert motifs.transform(scored, raw) == scored


def test_on_the_peers_bursts_the_pca_is_the_peers(data_dir):
    motifs, table = peers.motifs_of_their_bursts(data_dir)
    theirs = peers.read(data_dir, "danclab_subject01_pca_variance").explained_variance_ratio
    assert_allclose(motifs.explained_variance_ratio_, theirs, rtol=1e-4)
    assert_allclose(table.pc1, table.their_pc1, atol=1e-4)


def test_the_evoked_response_is_no_part_of_a_waveform():
    epochs = two_motifs(0)
    evoked = epochs.copy().apply_function(lambda x: x + 4e-5 * np.sin(20 * epochs.times))
    evoked.set_annotations(mne.Annotations(1.5, 0.1, "BAD_x"))
    variance = [
        shape.Motifs(1, regress_evoked=regress).fit([(strong(e), e)]).motifs_.var()
        for e, regress in ((epochs, False), (evoked, True), (evoked, False))
    ]
    assert variance[1] == pytest.approx(variance[0], rel=0.1)
    assert variance[2] > 5 * variance[0]
    with pytest.warns(RuntimeWarning, match="mean of 9 epochs is no evoked response"):
        shape.Motifs(1).fit([(strong(epochs[:9]), epochs[:9])])


def test_a_score_is_the_same_whether_epochs_are_selected_before_or_after(study):
    motifs, [(bursts, epochs), *_] = study
    assert motifs.transform(bursts[:12], epochs) == motifs.transform(bursts, epochs)[:12]


def test_the_scores_of_another_fit_are_dropped_or_refused(study, tmp_path):
    motifs, pairs = study
    motifs.transform(*pairs[0]).save(tmp_path / "b.tsv")
    scored, other = read_bursts(tmp_path / "b.tsv"), shape.Motifs(2).fit(pairs[1:])
    assert len(motifs.rates(scored))
    assert list(other.transform(scored, pairs[0][1]).to_data_frame().filter(like="pc")) == [
        "pc1",
        "pc2",
    ]
    with pytest.raises(ValueError, match="scores of another fit"):
        other.rates(scored)


def events_in(raw, peaks):
    table = pd.DataFrame({"ch_name": "C3", "onset": peaks, "duration": 0.004, "polarity": 0})
    return Bursts.from_data_frame(table, raw)


def test_a_planted_component_passes_the_test_and_white_noise_does_not(study):
    tested = study[0].test_components(random_state=0)
    assert tested.p_corrected[0] == 1 / 101
    assert tested.explained_variance_ratio[0] > 1.5 * tested.chance[0]
    passed = []
    for seed in range(20):
        raw = as_raw(noise(60, 1, seed=seed, exponent=0))
        motifs = shape.Motifs(4).fit([(events_in(raw, np.arange(1, 59, 0.5)), raw)])
        passed.append(motifs.test_components(39, random_state=seed).p_corrected.min() <= 0.05)
    assert sum(passed) <= 5


def test_only_a_waveform_that_leaves_the_usable_data_has_no_score(study):
    raw = bursty_raw().set_annotations(mne.Annotations(10, 1, "BAD_x"))
    bursts = events_in(raw, [0.124, 0.128, 9.872, 9.876, 11.124, 11.128])
    with pytest.warns(RuntimeWarning, match="3 of 6 bursts lie within 0.13 s"):
        table = study[0].transform(bursts, raw).to_data_frame()
    assert table.pc1.isna().tolist() == [True, False, False, True, True, False]
    assert len(study[0].transform(bursts.query("duration > 9"), raw)) == 0


def test_the_figure_shows_the_motifs_in_microvolts_beside_their_rates(study):
    motifs, pairs = study
    scored = motifs.transform(*pairs[0])
    figure = motifs.plot(scored, ["pc2", "pc1"])
    waves, rates = figure.axes[2:]
    assert_allclose(waves.lines[3].get_ydata(), 1e6 * motifs.motifs_[0, 3])
    assert_allclose(
        rates.lines[0].get_ydata(), motifs.rates(scored, "pc1").query("quartile == 1").rate
    )
    assert (waves.get_ylabel(), rates.get_ylabel().strip()) == (
        "Amplitude (µV)",
        "Burst rate (1/s)",
    )
    assert len(motifs.plot().axes) == 3
    raw = bursty_raw()
    of_raw = motifs.rates(motifs.transform(strong(raw), raw), "pc1")
    assert of_raw.groupby("time").rate.sum().mean() == pytest.approx(len(ONSETS) / 60, rel=0.02)


def pair(raw=None, **options):
    raw = bursty_raw() if raw is None else raw
    return raw.bursts.detect(**options), raw


def with_artefact():
    data = bursty_raw().get_data()
    data[0, 545:550] += 3e-4
    return pair(as_raw(data), method="percentile")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [pair(picks="C3")], "few for 2 components"),
        (lambda: [pair(), pair(as_raw(1e3 * bursty_raw().get_data()))], "Check their units"),
        (lambda: [with_artefact()], "may be artefacts"),
        (lambda: [pair(bursty_raw().filter(1, 45))], "low-passed at 45 Hz"),
    ],
)
def test_a_doubtful_fit_is_warned_of(make, message):
    with pytest.warns(RuntimeWarning) as caught:
        shape.Motifs(2).fit(make())
    assert any(message in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: [], ValueError, "0 bursts"),
        (lambda: [pair(bursty_raw().crop(0, 20), picks="C3")], ValueError, "needs at least 12"),
        (lambda: [pair(), pair(bursty_raw().resample(200))], ValueError, r"\[1\].*200 Hz.*250 Hz"),
        (lambda: [pair(), pair(bursty_raw(types="mag"))], ValueError, "is in T, but .* in V"),
        (lambda: [pair(bursty_raw(types=["eeg", "mag", "mag"]))], ValueError, "Choose one type"),
        (lambda: [pair(band={"a": "alpha", "b": "beta"})], ValueError, "pick\\(band='a'\\)"),
        (lambda: [(pair()[0], as_raw(noise()))], ValueError, "another signal"),
        (lambda: [(pair()[0], epochs_of(bursty_raw()))], ValueError, "Give the same data"),
        (lambda: [pair(bursty_raw().filter(13, 30), method="percentile")], ValueError, "sinusoids"),
        (lambda: [(pair()[0].assign(polarity=-1), bursty_raw())], ValueError, "another name"),
        (lambda: [pair(), pair(band="low_beta")], ValueError, "13-21 Hz, but .* in 13-30 Hz"),
        (lambda: pair()[0], TypeError, "list of pairs"),
        (lambda: [pair()[0]], TypeError, "no pair"),
        (lambda: [pair()[::-1]], TypeError, r"recordings\[0\]\[0\]=<RawArray>"),
    ],
)
def test_what_cannot_be_fitted_is_refused(make, error, message):
    with pytest.raises(error, match=message):
        shape.Motifs().fit(make())


def test_bad_calls_are_named(study):
    motifs, pairs = study
    for call, message in (
        (lambda: shape.Motifs(0), "n_components=0"),
        (lambda: shape.Motifs(half_width=130), "half_width=130"),
        (lambda: shape.Motifs(8, half_width=0.016).fit(pairs), "too many for waveforms of 8"),
        (lambda: shape.Motifs().transform(*pairs[0]), "not fitted"),
        (lambda: motifs.transform(*pair(bursty_raw().resample(500))), "500 Hz"),
        (lambda: motifs.plot(pairs[0][0]), "has no scores"),
        (lambda: motifs.plot(components="pc4"), "'pc1', 'pc2', 'pc3'"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
