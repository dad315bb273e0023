"""The table of a spectrum's peaks, and the band around the highest."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts import read_bursts, spectral_peaks, stats, viz
from mne_bursts.workflows import run_cohort
from tests.bids_trees import add_recording
from tests.planted_peaks import BACKGROUNDS, with_peaks
from tests.signals import as_raw, noise


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_planted_peaks_are_found_and_plain_backgrounds_have_none(background):
    freqs = np.linspace(9, 34, 20)
    highest = spectral_peaks(with_peaks(background, freqs, 120)).groupby("ch_name").first()
    assert_allclose(highest.frequency[list(map(str, range(20)))], freqs, atol=0.5)
    assert spectral_peaks(with_peaks(background, [None] * 80, 40)).ch_name.nunique() <= 6


@given(st.floats(9, 34), st.floats(2e-6, 9e-6))
def test_a_sinusoid_gives_its_frequency_and_amplitude(frequency, amplitude):
    data = noise(60, 1) + amplitude * np.sin(2 * np.pi * frequency * np.arange(15_000) / 250)
    peak = spectral_peaks(as_raw(data)).iloc[0]
    assert peak.frequency == pytest.approx(frequency, abs=0.15)
    assert peak.amplitude == pytest.approx(amplitude, rel=0.1)
    assert peak.width < 1.5


def test_width_is_that_at_half_the_power_and_ranks_go_by_height():
    raw = with_peaks("1/f", [20, 20], 900, strength=[2, 8])
    table = spectral_peaks(raw)
    assert (table.ch_name.tolist(), table["rank"].tolist()) == (["1", "0"], [1, 2])
    assert_allclose(table.width, 2.355 * 1.5, atol=0.4)
    assert_allclose(table.height, 10 * np.log10(1 + 0.9 * np.array([8, 2])), atol=0.6)


@pytest.mark.parametrize(
    ("edges", "band", "peak"),
    [
        ((10, 100), (8, 35), 15),
        ((1, 30), (8, 35), 20),
        ((1, 120), (55, 95), 72),
        ((1, 45), (2, 40), 6),
    ],
)
def test_other_ranges_and_filters(edges, band, peak):
    raw = with_peaks("1/f", [peak], 120).filter(*edges)
    assert spectral_peaks(raw, band).frequency[0] == pytest.approx(peak, abs=0.5)


def test_a_flat_channel_is_named_and_no_peak_is_an_empty_table():
    raw = as_raw(noise(60, 2) * [[1], [0]])
    with pytest.warns(RuntimeWarning, match="'Cz': all of the data is marked BAD, flat"):
        table = spectral_peaks(raw)
    assert list(table) == ["ch_name", "frequency", "height", "amplitude", "width", "rank"]
    assert [text.get_text() for text in viz.plot_peaks(table).axes[0].texts] == ["No peaks"]
    with pytest.raises(ValueError, match="too short to measure a background"):
        spectral_peaks(raw.crop(0, 2), picks="C3")


def test_the_figure_ranks_the_channels_and_keeps_those_without_a_peak():
    raw = with_peaks("1/f", [None, 15, 25], 60, strength=[0, 3, 9])
    for source, order in ((raw, ["2", "1", "0"]), (spectral_peaks(raw), ["2", "1"])):
        left, right = viz.plot_peaks(source).axes
        assert [label.get_text() for label in left.get_yticklabels()] == order
        assert_allclose([bar.get_width() for bar in right.patches][:2], spectral_peaks(raw).height)


@pytest.mark.parametrize("method", ["calibrated", "percentile"])
def test_the_peak_band_takes_a_range_and_a_width_and_marks_its_fallback(method, tmp_path):
    raw = with_peaks("1/f", [10, None], 120)
    with pytest.warns(RuntimeWarning, match="'1': no peak stands over the background in 8-20 Hz"):
        bursts = raw.bursts.detect("peak", method, peak_range=(8, 20), peak_width=4)
    bursts.save(tmp_path / "a.tsv")
    bursts, peak = read_bursts(tmp_path / "a.tsv"), spectral_peaks(raw).frequency[0]
    assert_allclose(bursts.thresholds[["low", "high"]], [[peak - 2, peak + 2], [8, 20]])
    for table in bursts.summary(), bursts.to_data_frame(), bursts.duration_classes([0, 0.3]):
        assert (table.no_peak == (table.ch_name == "1")).all()
    with pytest.warns(RuntimeWarning, match="keeps all of the analysed time"):
        bursts.query("not no_peak")
    assert "within 2 Hz of each channel's highest peak between 8 and 20 Hz" in bursts.methods()
    assert bursts.plot_background().axes[0].lines[-1].get_xdata()[0] == peak


def test_a_cohort_and_a_surrogate_test_take_the_range_and_the_width(tmp_path):
    raw, peak = with_peaks("1/f", [10], 120), {"peak_range": "alpha", "peak_width": 4}
    raw = as_raw(raw.get_data(), raw.info["sfreq"]).rename_channels(lambda _: "C3")
    add_recording(tmp_path / "raw", raw, "01")
    run_cohort(tmp_path / "raw", tmp_path / "out", config={"detect": {"peak": peak}})
    bursts = read_bursts(next((tmp_path / "out").rglob("*_events.tsv")))
    assert_allclose(bursts.thresholds[["low", "high"]], [[8, 12]], atol=0.5)
    methods = (tmp_path / "out/group/methods.txt").read_text()
    assert "within 2 Hz of each channel's highest peak between 8 and 13 Hz" in methods
    tested = stats.surrogate_test(raw, "peak", n_surrogates=39, random_state=0, **peak)
    assert tested.observed[0] == pytest.approx(bursts.summary().rate[0])


def test_a_peak_on_the_edge_of_beta_is_found_and_one_of_mu_is_not():
    with pytest.warns(RuntimeWarning, match="Channel '2': no peak"):
        found = with_peaks("1/f", [13, 30, 12], 300).bursts.detect("peak").thresholds
    assert_allclose(found.peak_frequency, [13, 30, np.nan], atol=0.3)


def test_the_peaks_arguments_are_checked():
    raw = mne.io.RawArray(noise(20, 1), mne.create_info(1, 250, "dbs"))
    with pytest.raises(ValueError, match="serve only band='peak'"):
        raw.bursts.detect(peak_width=4)
    with pytest.raises(ValueError, match="reaches under 1 Hz"):
        raw.bursts.detect("peak", peak_range=(4, 8), peak_width=8)
