"""EDF files, whose channels have their own sampling rates and filters."""

import edfio
import mne
import numpy as np
import pytest

from mne_bursts import bids, decoding, preprocessing, workflows
from tests.recording_files import write_edf
from tests.signals import ONSETS, assert_same, near, noise, plant

FILTERS = {"C3": "HP:0.3Hz LP:70Hz", "Chin": "HP:10Hz LP:100Hz", "Flow": "HP:0.1Hz LP:15Hz"}
EVENTS = np.column_stack([256 * ONSETS, 0 * ONSETS, 0 * ONSETS + 1]).astype(int)


def bursty(sfreq, seed=0):
    return plant(noise(60, 1, sfreq, seed), ONSETS, sfreq=sfreq)[0]


def mixed(path, slow=128, seed=0):
    channels = [(name, bursty(slow, seed + i), slow) for i, name in enumerate(["C3", "C4"])]
    return write_edf(path, *channels, ("EMG", noise(60, 1, 512)[0], 512))


def polysomnogram(path, order=("Flow", "Chin", "C3")):
    return write_edf(path, *((name, bursty(256), 256, FILTERS[name]) for name in order))


def read(path, **options):
    return mne.io.read_raw_edf(path, verbose="error", **options)


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw.crop(10.3, 50.7),
        lambda raw: raw.reorder_channels(["C4", "EMG", "C3"]).crop(10.3),
        lambda raw: raw.pick(["C3"]).crop(0, 41.1),
    ],
    ids=["cropped", "reordered", "picked"],
)
def test_bursts_of_a_slow_channel_lie_where_they_were_planted(tmp_path, change):
    raw = change(read(mixed(tmp_path / "a.edf")))
    table = raw.bursts.detect(picks="C3").query("amplitude > 7e-6").to_data_frame()
    times = ONSETS + 0.2 - raw.first_time
    times = times[(times > 0.5) & (times < raw.times[-1] - 0.5)]
    assert near(table, times, 0.15).all()
    assert table.frequency.median() == pytest.approx(20, abs=0.5)


def test_joined_files_and_an_applied_projector_read_as_if_preloaded(tmp_path):
    def bursts(preload):
        parts = [read(mixed(tmp_path / f"{i}.edf", seed=i), preload=preload) for i in (0, 5)]
        raw = mne.concatenate_raws([part.crop(3.3, 55.1) for part in parts]).crop(7.7, 90)
        return raw.set_eeg_reference(projection=True).apply_proj().bursts.detect(picks="EMG")

    assert_same(bursts(True), bursts(False), exact=False)


def test_epochs_are_rejected_by_their_true_samples(tmp_path):
    data = bursty(128)
    data[round(128 * (ONSETS[3] + 0.8))] = 1e-3
    file = write_edf(tmp_path / "a.edf", ("C3", data, 128), ("EMG", noise(60, 1, 256)[0], 256))
    epochs = mne.Epochs(read(file), EVENTS, tmin=-1, tmax=1, reject={"eeg": 5e-4})
    found = epochs.bursts.detect(method="percentile", picks="EMG").summary(by="epoch")
    assert found.epoch.tolist() == [i for i in range(len(ONSETS)) if i != 3]


def test_a_band_above_a_slow_channels_own_nyquist_frequency_is_refused(tmp_path):
    raw = read(mixed(tmp_path / "a.edf", slow=64))
    with pytest.raises(ValueError, match="passes 0-32 Hz"):
        raw.bursts.detect("gamma", "percentile", picks="C3")


@pytest.mark.parametrize("preload", [False, True])
@pytest.mark.parametrize("include", [None, ["C3"]])
def test_the_eeg_has_its_own_filters(tmp_path, preload, include):
    raw = read(polysomnogram(tmp_path / "a.edf"), preload=preload, include=include)
    alone = read(polysomnogram(tmp_path / "b.edf", ["C3"]))
    assert raw.info["lowpass"] == 15
    assert_same(raw.bursts.detect(picks="C3"), alone.bursts.detect())
    epochs, theirs = (mne.Epochs(each, EVENTS, tmin=-1, tmax=1) for each in (raw, alone))
    assert_same(epochs.bursts.detect(picks="C3"), theirs.bursts.detect())
    for transformer in (decoding.BandPower(picks="C3"), decoding.BurstFeatures(picks="C3")):
        found, wanted = (transformer.fit_transform(each) for each in (epochs, theirs))
        np.testing.assert_allclose(found, wanted)


def test_only_the_channel_that_lacks_the_band_is_left_out(tmp_path):
    raw = read(polysomnogram(tmp_path / "a.edf"))
    with pytest.warns(RuntimeWarning, match="Channel 'Flow'.* passes 0.1-15 Hz"):
        summary = raw.bursts.detect(method="percentile").summary()
    assert summary.analysed_time.tolist() == [0, 60, 60]
    with pytest.raises(ValueError, match="the channels 'Flow', 'Chin' of X"):
        decoding.BandPower({"wide": (4, 30)}).fit(mne.Epochs(raw, EVENTS, tmin=-1, tmax=1))


def test_a_filter_applied_since_counts_too(tmp_path):
    raw = read(polysomnogram(tmp_path / "a.edf", ["Chin", "C3"]), preload=True).filter(None, 25)
    with pytest.raises(ValueError, match=r"passes 0\.3-25 Hz"):
        raw.bursts.detect(picks="C3")
    cleaned = preprocessing.clean(read(tmp_path / "a.edf"), None, None, ref_channels=None)[0]
    assert (cleaned.info["highpass"], cleaned.info["lowpass"]) == (1, 48)


def test_preloaded_epochs_that_have_lost_the_header_are_refused_with_the_remedy(tmp_path):
    epochs = mne.Epochs(read(polysomnogram(tmp_path / "a.edf")), EVENTS, tmax=2, preload=True)
    with pytest.raises(ValueError, match=r"EDF.*preload=False"):
        epochs.bursts.detect(picks="C3")


def test_a_file_that_is_cut_short_is_warned_of_at_any_log_level(tmp_path):
    file = polysomnogram(tmp_path / "a.edf")
    file.write_bytes(file.read_bytes()[:-30_000])
    with pytest.warns(RuntimeWarning, match="does not match the file size"):
        workflows.run_recording(file, tmp_path / "a.tsv", picks="C3", verbose="error")


@pytest.mark.parametrize("since", [lambda raw: raw, lambda raw: raw.filter(1, 45)])
def test_a_raw_that_was_cropped_and_then_loaded_is_warned_of(tmp_path, since):
    file = mixed(tmp_path / "a.edf")
    raw = since(read(file).crop(10.3, 50.7).load_data(verbose="error"))
    with pytest.warns(RuntimeWarning, match="cropped before it was loaded"):
        raw.bursts.detect(picks="C3")
    raw.bursts.detect(picks="EMG")
    since(read(file).load_data().crop(10.3, 50.7)).bursts.detect(picks="C3")
    since(read(file).crop(10, 51, False).load_data(verbose="error")).bursts.detect(picks="C3")


def paused(path, pause):
    """The records from 20 s on are stamped as later, and the signal steps there."""
    signal = edfio.EdfSignal(1e6 * bursty(256) + 300 * (np.arange(60 * 256) >= 20 * 256), 256)
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(1, None, "start")]).write(path)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in reversed(range(20, 60)):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + pause))
    path.write_bytes(content)
    return read(path).rename_channels(lambda _: "C3").crop(3.5)


def test_a_discontinuous_recording_in_bids_needs_no_marks_beside_its_pauses(tmp_path):
    (folder := tmp_path / "sub-01/eeg").mkdir(parents=True)
    paused(folder / "sub-01_task-a_eeg.edf", 7)
    (folder / "sub-01_task-a_eeg.json").write_text('{"RecordingType": "discontinuous"}')
    with pytest.warns(RuntimeWarning) as caught:
        bids.read_raw(folder / "sub-01_task-a_eeg.edf")
    said = " ".join(str(each.message) for each in caught)
    assert "paused 1 time" in said
    assert "no join is marked" not in said


def test_no_filter_reaches_across_the_pause_of_a_discontinuous_file(tmp_path):
    with pytest.warns(RuntimeWarning, match="paused 1 time"):
        found = paused(tmp_path / "a.edf", 7).bursts.detect(method="percentile")
    marked = paused(tmp_path / "b.edf", 0)
    marked.annotations.append(20, 0, "EDGE")
    assert_same(found, marked.bursts.detect(method="percentile"))
