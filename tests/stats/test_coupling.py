"""Coupling: bursts placed by hand, planted lags and phases, and independent channels."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_bursts import Bursts, stats, viz
from tests import planted_chance as planted
from tests import real_recordings
from tests.signals import Marked, as_raw, bursty_raw, doubt_is_expected, marked_raw, noise

pytestmark = doubt_is_expected


def marked(bursts, **options):
    rows = {name: [(*span, 2.0) for span in spans] for name, spans in bursts.items()}
    return marked_raw(rows, **options)


def test_overlap_and_lag_of_bursts_placed_by_hand():
    raw = marked(
        {"A": [(0, 0.2), (2, 0.4), (5, 0.2), (8, 0.2)], "B": [(0.1, 0.2), (2.1, 0.7), (4.95, 0.1)]}
    )
    table = stats.coupling(raw.bursts.detect(method=Marked()), random_state=0)
    assert table[["ch_name", "other", "n_bursts", "n_pairs"]].to_numpy().tolist() == [
        ["A", "B", 4, 2],
        ["B", "A", 3, 2],
    ]
    assert_allclose(table.overlap, 0.45)
    assert_allclose(table.lag, [0.025, -0.025])  # the first burst of A has no true onset
    assert_allclose(table.centre_lag, [0.075, -0.075])
    assert table.lag_low.isna().all()


def test_classes_take_the_seeds_bursts_by_their_duration():
    raw = marked({"A": [(2, 0.4), (5, 0.2), (8, 0.2)], "B": [(2.1, 0.7), (4.95, 0.1)]})
    bursts = raw.bursts.detect(method=Marked())
    table = stats.coupling(bursts, seeds="A", duration_classes=[0.1, 0.3, 0.9], random_state=0)
    assert table.duration_class.tolist() == ["all", "0.1 to 0.3 s", "0.3 to 0.9 s", "0.9 s or more"]
    assert_allclose(table.overlap, [0.35 / 0.8, 0.05 / 0.4, 0.75, np.nan])
    assert table.n_bursts.tolist() == [3, 2, 1, 0]
    viz.plot_coupling(table).canvas.draw()


@given(st.integers(0, 10**6), st.booleans())
def test_overlap_and_chance_are_those_of_rolled_masks(seed, own_gap):
    rng = np.random.default_rng(seed)
    spans = {ch: [(onset / 10, 0.3) for onset in rng.choice(range(5, 145, 5), 8)] for ch in "AB"}
    raw = marked(spans, seconds=15)
    raw.set_annotations(mne.Annotations([4, 9], [1, 2], "BAD", ch_names=[[], ["B"] * own_gap]))
    row = stats.coupling(raw.bursts.detect(method=Marked()), seeds="A").iloc[0]
    samples = np.arange(1500)
    second = (samples >= 900) & (samples < 1100)
    kept = ((samples < 400) | (samples >= 500)) & (own_gap | ~second)
    (a, b), has_b = (raw.get_data() > 1)[:, kept], ~second[kept]
    shifts = [0, *range(100, kept.sum() - 99, 25)]
    shares = np.array(
        [np.sum(np.roll(a, s) & b & has_b) / np.sum(np.roll(a, s) & has_b) for s in shifts]
    )
    assert_allclose([row.overlap, row.chance], [shares[0], shares[1:].mean()])
    assert row.p_value == pytest.approx(np.mean(shares >= shares[0]))


@pytest.mark.parametrize("method", ["calibrated", "percentile", "dual_threshold"])
def test_a_planted_lag_of_40_ms_is_found(method):
    table = stats.coupling(planted.lagged_pair(200, 0).bursts.detect(method=method), random_state=0)
    assert_allclose(table.lag, [0.04, -0.04], atol=0.015)
    assert ((table.lag_low <= table.lag) & (table.lag <= table.lag_high)).all()
    assert table.lag_low[0] > 0
    assert (table.p_corrected < 0.005).all()


def test_a_stronger_channel_seems_early_by_its_onsets_but_not_by_its_centres():
    bursts = planted.lagged_pair(200, 0, lag=0, gain=3).bursts.detect(method="dual_threshold")
    row = stats.coupling(bursts).iloc[0]
    assert row.lag < -0.01 < row.centre_lag < 0.01


def test_a_lag_among_mostly_chance_overlaps_is_warned_of():
    bursts = planted.lagged_pair(60, 0).bursts.detect(method="superlet")
    with pytest.warns(RuntimeWarning, match="pulls the lag towards 0"):
        stats.coupling(bursts)
    assert stats.coupling(bursts.query("power > 4e-12")).lag[0] == pytest.approx(0.04, abs=0.025)


def test_one_in_twenty_independent_pairs_is_flagged():
    raw = as_raw(planted.bursting(60, 0, 30), names=[str(k) for k in range(30)])
    table = stats.coupling(raw.bursts.detect(), random_state=0)
    assert 0.025 < np.mean(table.p_value <= 0.05) < 0.09
    assert np.sum(table.p_corrected <= 0.05) <= 2


def test_a_shared_response_to_events_is_no_coupling_but_a_shared_burst_is():
    bursts = planted.responding_epochs(120, 0).bursts.detect()
    row = stats.coupling(bursts, random_state=0).iloc[0]
    assert row.chance == pytest.approx(row.overlap, abs=0.08)
    assert row.chance > 0.3
    epochs = mne.make_fixed_length_epochs(planted.lagged_pair(120, 0), 3, preload=True)
    row = stats.coupling(epochs.bursts.detect(), random_state=0).iloc[0]
    assert (row.p_value, row.lag) == (0.001, pytest.approx(0.04, abs=0.015))


def phases_of(raw):
    return stats.coupling(raw.bursts.detect(), raw, seeds="C3", random_state=0).iloc[0]


def test_a_common_reference_raises_the_locking_but_not_the_phase_lag_index():
    row = phases_of(planted.with_common_reference(200, 0))
    assert row.p_value < 0.005
    assert row.plv_in > 0.8
    assert abs(row.wpli_in) < 0.15
    copies = phases_of(as_raw(planted.bursting(60, 0) * [[1], [-0.3]]))
    assert (copies.plv_in, copies.wpli_in, copies.wpli_between) == (pytest.approx(1), 0, 0)


@pytest.mark.parametrize("angle", [np.pi / 2, -np.pi / 4])
def test_a_true_difference_of_phase_raises_both_and_only_in_bursts(angle):
    row = phases_of(planted.phase_locked_pair(200, 0, angle))
    assert min(row.plv_in, row.wpli_in) > 0.85
    assert max(row.plv_between, abs(row.wpli_between)) < 0.25


def test_the_locking_is_that_of_mnes_filter_in_the_middle_of_each_burst():
    raw = as_raw(noise(60, 2) + noise(60, 1, seed=1))
    bursts = raw.bursts.detect(method="percentile").crop(1, 59)
    own = bursts.pick("C3").to_data_frame()
    samples = (250 * (own.onset + own.duration / 2).to_numpy()[:, None]).astype(int) + np.arange(
        -12, 13
    )
    phases = np.angle(raw.copy().filter(13, 30).apply_hilbert().get_data())[:, samples]
    row = stats.coupling(bursts, raw).iloc[0]
    assert row.plv_in == pytest.approx(
        np.abs(np.exp(1j * (phases[0] - phases[1])).mean()), abs=0.02
    )


def test_several_bands_and_a_channel_without_bursts_or_data():
    data = bursty_raw().get_data() * [[1], [1], [0]]
    with pytest.warns(RuntimeWarning, match="flat"):
        bursts = as_raw(data).bursts.detect({"mu": (8, 13), "b": "beta"}, false_alarms=1e-4)
    table = stats.coupling(bursts, as_raw(data), seeds=["C3"]).set_index(["band", "other"])
    assert table.overlap["b", "Cz"] > 0.9
    assert table.drop(("b", "Cz")).filter(regex="overlap|p_value|lag|plv").isna().all(axis=None)
    figure = viz.plot_coupling(table.reset_index())
    assert_allclose(figure.axes[0].lines[1].get_xdata(), 100 * table.overlap["b", "Cz"])
    assert len(figure.axes) == 4


@pytest.mark.filterwarnings("ignore:.*over half of the time")
def test_in_real_data_strangers_are_not_coupled_and_neighbours_are(data_dir):
    table = stats.coupling(real_recordings.stn_raw(data_dir).bursts.detect(), random_state=0)
    assert np.mean(table.p_value[table.ch_name.str[:2] != table.other.str[:2]] <= 0.05) < 0.08
    epochs = real_recordings.fist_epochs(data_dir).pick(["C3", "CP3"])
    row = stats.coupling(epochs.bursts.detect(), epochs, random_state=0).iloc[0]
    assert (row.p_value, row.plv_in > 0.7, abs(row.wpli_in) < 0.2) == (0.001, True, True)


def few_epochs(raw):
    return mne.make_fixed_length_epochs(raw, 15, preload=True).bursts.detect()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (stats.coupling, TypeError, "bursts=<RawArray>"),
        (lambda raw: stats.coupling(raw.bursts.detect(picks="C3")), ValueError, "needs two"),
        (
            lambda raw: stats.coupling(raw.bursts.detect(), seeds="C5"),
            ValueError,
            "seeds names 'C5'",
        ),
        (lambda raw: stats.coupling(raw.bursts.detect().crop(0, 5)), ValueError, "too short"),
        (lambda raw: stats.coupling(few_epochs(raw)), ValueError, "4 epochs .* too few"),
        (
            lambda raw: stats.coupling(raw.bursts.detect(), as_raw(noise())),
            ValueError,
            "another signal",
        ),
        (
            lambda raw: stats.coupling(raw.bursts.detect(), n_permutations=3),
            ValueError,
            "at least 19",
        ),
        (
            lambda raw: stats.coupling(raw.bursts.detect(), duration_classes="a"),
            TypeError,
            "duration_classes='a'",
        ),
        (
            lambda raw: viz.plot_coupling(raw.bursts.detect().coincidence()),
            ValueError,
            "lacks 'overlap'",
        ),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(bursty_raw())


def test_events_from_a_table_need_no_data():
    events = pd.DataFrame({"ch_name": ["C3", "Cz"] * 20, "onset": np.arange(40) // 2 * 2.7 + 1})
    events = events.assign(onset=events.onset + 0.04 * (events.ch_name == "Cz"), duration=0.2)
    row = stats.coupling(Bursts.from_data_frame(events, bursty_raw())).iloc[0]
    assert_allclose([row.overlap, row.lag_low, row.lag_high], [0.8, 0.04, 0.04])


def test_others_restricts_the_pairs_and_leaves_their_numbers():
    raw = bursty_raw()
    bursts = raw.bursts.detect()
    every = stats.coupling(bursts, raw, random_state=0).drop(columns="p_corrected")
    for others in ["C3"], ["Cz"], ["C4"], ["C4", "Cz"]:
        some = stats.coupling(bursts, raw, others=others, random_state=0)
        wanted = every[every.other.isin(others)].reset_index(drop=True)
        pd.testing.assert_frame_equal(some.drop(columns="p_corrected"), wanted)
    with pytest.raises(ValueError, match="both name only 'C4'"):
        stats.coupling(bursts, seeds="C4", others="C4")


@pytest.mark.parametrize(
    "names",
    [
        ["L0-L1", "L1-L2", "R1-R2"],
        ["STN_L0-1", "STN_L1-2", "STN_R1-2"],
        ["ZERO_AND_TWO_LEFT_RING", "ONE_AND_TWO_LEFT_RING", "ZERO_TWO_RIGHT"],
    ],
)
def test_pairs_that_share_a_contact_are_named(names):
    bursts = as_raw(bursty_raw().get_data(), names=names).bursts.detect()
    with pytest.warns(RuntimeWarning, match=f"^'{min(names[:2])} and {max(names[:2])}' share a"):
        stats.coupling(bursts, n_permutations=99)
    assert len(stats.coupling(bursts, seeds=names[:2], others=names[2], n_permutations=99)) == 2
