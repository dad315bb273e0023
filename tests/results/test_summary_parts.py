"""Windows, classes of duration, band power and the columns of one's own."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from mne_bursts import read_bursts
from mne_bursts.decoding import BurstFeatures
from tests.signals import SFREQ, Marked, as_raw, bursty_raw, epochs_of, marked_raw, noise

LAYOUT = {"C3": [(1, 0.4, 2), (2, 0.6, 5), (6.2, 0.2, 3)], "C4": [(3.9, 0.9, 2)]}


@pytest.fixture(scope="module")
def bursts():
    return marked_raw(LAYOUT).bursts.detect(method=Marked())


def test_windows_give_each_epochs_first_and_last_burst():
    layout = {"C3": [(0.2, 0.1, 2), (0.6, 0.1, 2), (1.9, 0.3, 2), (5.4, 0.1, 2), (7, 0.5, 2)]}
    events = [[100, 0, 1], [600, 0, 1]]
    epochs = mne.Epochs(marked_raw(layout), events, None, -1, 2, None)
    bursts, windows = epochs.bursts.detect(method=Marked()), {"before": (-1, 0), "after": (1, 2)}
    each = bursts.summary("epoch", windows=windows)
    assert each.window.tolist() == ["before", "after"] * 2
    assert_allclose(each.first_peak_time, [-0.8, np.nan, -0.6, 1])
    assert_allclose(each.last_peak_time, [-0.4, np.nan, -0.6, 1])
    assert_allclose(each.occupancy, [0.2, 0.2, 0.1, 0.5])
    pooled = bursts.summary(windows=windows)
    assert_allclose(
        pooled[["rate", "first_peak_time", "last_peak_time"]], [[1.5, -0.7, -0.5], [0.5, 1, 1]]
    )
    with pytest.raises(ValueError, match=r"windows\['late'\]=\(1, 3\).*not within the times"):
        bursts.summary(windows={"late": (1, 3)})
    with pytest.raises(TypeError, match="Give a dict"):
        bursts.summary(windows=(0, 1))


def test_classes_include_their_lower_edge_and_leave_out_cut_bursts():
    rows = [
        (0, 0.3, 9),
        (1, 0.1, 2),
        (2, 0.19, 4),
        (3, 0.3, 5),
        (4, 0.7, 6),
        (5, 0.9, 7),
        (7, 0.95, 9),
    ]
    bursts = marked_raw({"C3": rows, "C4": []}).bursts.detect(method=Marked())
    table = bursts.duration_classes()
    own, silent = (table[table.ch_name == name] for name in ("C3", "C4"))
    assert own.n_bursts.tolist() == [2, 0, 1, 0, 0, 0, 1, 0, 2]
    assert_allclose(own.share, own.n_bursts / 6)
    assert_allclose(own.rate, own.n_bursts / 10)
    assert_allclose(own.occupancy, [0.029, 0, 0.03, 0, 0, 0, 0.07, 0, 0.185])
    assert own.mean_amplitude.dropna().tolist() == [3, 5, 6, 8]
    assert own.duration_class.iloc[[0, -1]].tolist() == ["0.1 to 0.2 s", "0.9 s or more"]
    assert (silent.n_bursts == 0).all()
    assert silent.share.isna().all()
    with pytest.warns(RuntimeWarning, match="33% of the bursts are shorter than the first edge"):
        assert bursts.duration_classes([0.3, 0.9, np.inf]).n_bursts[:2].tolist() == [2, 2]
    with pytest.raises(ValueError, match="don't rise"):
        bursts.duration_classes([0.3, 0.1])


def test_a_few_short_bursts_give_no_warning():
    rows = [(0.5 + 0.3 * k + 0.05 * k**2, 0.2 if k else 0.05, 2) for k in range(11)]
    assert (
        marked_raw({"C3": rows}).bursts.detect(method=Marked()).duration_classes().n_bursts.sum()
        == 10
    )


def test_band_power_is_the_mean_square_of_each_rows_time():
    times = np.arange(round(60 * SFREQ)) / SFREQ
    data = 1e-3 * noise(n_channels=1) + np.where(times < 30, 2e-6, 6e-6) * np.sin(
        2 * np.pi * 21 * times
    )
    raw = as_raw(data).set_annotations(mne.Annotations([2, 32], 25, ["weak", "z strong"]))
    bursts = raw.bursts.detect(method="percentile")
    assert_allclose(bursts.summary("annotation", inst=raw).band_power, [2e-12, 18e-12], rtol=0.02)
    assert_allclose(bursts["weak"].summary(inst=raw).band_power, 2e-12, rtol=0.02)
    epochs = mne.make_fixed_length_epochs(raw, 10)
    table = epochs.bursts.features(method="percentile", band_power=True)
    assert_allclose(table.band_power, [2e-12] * 3 + [18e-12] * 3, rtol=0.03)


def test_added_columns_are_averaged_and_split_by(bursts):
    added = bursts.assign(
        pc1=[1, 2, 6, np.nan], long=lambda t: t.duration > 0.5, side=["a", None, "a", "b"]
    )
    summary = added.summary(columns=["pc1", "long"])
    assert_allclose(summary[["mean_pc1", "mean_long"]], [[3, 1 / 3], [np.nan, 1]])
    assert added.summary("long").n_bursts.tolist() == [2, 1, 0, 1]
    by_side = added.summary("side")
    assert by_side.n_bursts.tolist() == [2, 0, 1, 0, 1, 0]
    assert (by_side.analysed_time == 10).all()
    assert added.summary(["side", "long"]).query(
        "ch_name == 'C4' and n_bursts > 0"
    ).side.tolist() == ["b"]
    assert list(bursts.to_data_frame())[-1] == "truncated"
    assert (
        bursts.assign(size=lambda t: pd.cut(t.duration, [0, 0.5, 1])).summary("size")["size"][0]
        == "(0.0, 0.5]"
    )
    with pytest.raises(ValueError, match="by='rate' is ambiguous"):
        bursts.assign(rate=1).summary("rate")
    with pytest.raises(TypeError, match="give by='side'"):
        added.summary(columns="side")


@pytest.mark.parametrize("name", ["score", "truncated"])
def test_metadata_that_is_named_like_a_column_of_the_method_still_splits_the_epochs(name):
    epochs = epochs_of(bursty_raw())
    epochs.metadata = epochs.metadata.rename(columns={"block": name})
    bursts = epochs.bursts.detect(picks="C3")
    assert_allclose(bursts.summary(by=name).analysed_time, [7 * len(epochs.times) / SFREQ] * 2)
    with pytest.raises(ValueError, match="by='rt' is ambiguous"):
        bursts.assign(rt="slow").summary(by="rt")


def test_a_series_is_matched_by_its_index_and_copied(bursts):
    values = bursts.to_data_frame().sort_values("amplitude").amplitude
    added = bursts.assign(copy=values)
    values[:] = 0
    assert added.to_data_frame()["copy"].tolist() == [2, 5, 3, 2]


TEXT = st.text(max_size=6).filter(lambda text: "\0" not in text) | st.sampled_from(
    ["n/a", "N/A", "'n/a", "=1+1", "'=1", "007", "1,5", " a\t", "a\r\nb", "", "True", '"', "nan"]
)
KINDS = [
    (st.floats(), "float64"),
    (st.floats(width=32), "float32"),
    (st.integers(-(2**63), 2**63 - 1), "int64"),
    (st.integers(0, 255), "uint8"),
    (st.none() | st.integers(-5, 5), "Int64"),
    (st.booleans(), "bool"),
    (st.none() | st.booleans(), "boolean"),
    (st.none() | TEXT, "object"),
    (st.none() | TEXT, "string"),
    (st.none() | TEXT, "category"),
    (st.integers(-2, 2), "category"),
]


@pytest.mark.parametrize(("values", "dtype"), KINDS, ids=[dtype for _, dtype in KINDS])
@given(data=st.data())
def test_an_added_column_survives_saving_with_its_type(
    bursts, tmp_path_factory, values, dtype, data
):
    column = pd.Series(data.draw(st.lists(values, min_size=4, max_size=4)), dtype=dtype)
    added, path = bursts.assign(**{"=my column": column}), tmp_path_factory.mktemp("own") / "a.tsv"
    added.save(path)
    table = read_bursts(path).to_data_frame()
    assert_frame_equal(table, added.to_data_frame(), check_exact=True)
    assert table["=my column"].dropna().tolist() == column.dropna().tolist()
    is_typed = dtype not in ("object", "string") and column.notna().any()
    assert not is_typed or table["=my column"].dtype == column.dtype


def test_only_what_needs_it_is_saved_as_version_2(bursts, tmp_path):
    def version(result):
        result.save(tmp_path / "a.tsv", overwrite=True)
        return json.loads((tmp_path / "a.json").read_text())["FormatVersion"]

    assert [version(b) for b in (bursts.pick("C3"), bursts.assign(x=0.5))] == [1, 1]
    assert [version(b) for b in (bursts.crop(1, 3), bursts.assign(x=True))] == [2, 2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("\t7\t", "\t7,000\t", "count='7,000' is no int64"),
     ("\t7\t", "\t7.5\t", "count='7.5' is no int64"), ("\t7\t", "\tn/a\t", "can't be missing"),
     ("\tlow\t", "\tmid\t", "none of the column's categories")],
)  # fmt: skip
def test_an_edit_that_doesnt_suit_the_type_is_refused(bursts, tmp_path, old, new, message):
    bursts.assign(count=7, level=pd.Categorical(["low"] * 4)).save(path := tmp_path / "a.tsv")
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=f"line 2.*{message}"):
        read_bursts(path)


@pytest.mark.parametrize(
    ("columns", "error", "message"),
    [
        ({"duration": 1}, ValueError, "belongs to the table itself"),
        ({"a\nb": 1}, ValueError, "no name for a column"),
        ({"x": [1, 2]}, ValueError, "doesn't suit 4 bursts"),
        ({"x": np.zeros((4, 2))}, ValueError, "doesn't suit 4 bursts"),
        ({"x": pd.Series(range(4), range(1, 5))}, ValueError, "not that of to_data_frame"),
        ({"x": [1, "a", 2, 3]}, TypeError, "not a mixture"),
        ({"x": 1j}, TypeError, "can't be saved"),
        ({"x": pd.Timestamp(0)}, TypeError, "can't be saved"),
        ({"x": "a" * 10_001}, ValueError, "over 10,000 characters"),
    ],
)
def test_a_column_that_cant_be_kept_is_refused(bursts, columns, error, message):
    with pytest.raises(error, match=message):
        bursts.assign(**columns)


def test_added_columns_reach_the_transformer():
    epochs = epochs_of(bursty_raw())
    double = {"twice": lambda table: 2 * table.duration}
    features = ["mean_duration", "mean_twice", "mean_score"]
    values = BurstFeatures(features=features, assign=double, picks="C3").fit_transform(epochs)
    assert_allclose(values[:, 1], 2 * values[:, 0])
    assert (values[:, 2] > 10).all()

    found = epochs.bursts.detect().assign(code=lambda t: t.epoch + 100 * (t.ch_name == "C4"))
    transformer = BurstFeatures(features=["mean_code"], picks=["C4", "C3"]).fit(found)
    assert transformer.get_feature_names_out().tolist() == [
        "beta_mean_code_C4",
        "beta_mean_code_C3",
    ]
    assert transformer.transform([found[[2]], found[[5]]]).tolist() == [[102, 2], [105, 5]]
    with pytest.raises(TypeError, match="Bursts in both fit and transform"):
        transformer.transform(epochs)


def test_a_users_own_snr_keeps_its_name_beside_the_measured_one():
    epochs = epochs_of(bursty_raw().pick("C3"))
    epochs.metadata = pd.DataFrame({"snr": np.resize([-6, 6], len(epochs))})
    table = epochs.bursts.detect().summary("snr", inst=epochs)
    assert table.snr.tolist() == [-6, 6]
    assert (table.band_snr > 1).all()
    raw = bursty_raw().pick("C3")
    bursts = raw.bursts.detect().assign(snr=lambda rows: rows.onset > 30)
    assert bursts.summary("snr", inst=raw).snr.tolist() == [False, True]
