"""Events across channels, components with their patterns, and further channels in figures."""

from itertools import combinations

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.decoding import CSP, SSD
from numpy.testing import assert_allclose

from mne_bursts import Bursts, io, read_bursts
from tests.planted_sources import spread, two_sources
from tests.signals import NAMES, ONSETS, Marked, as_raw, bursty_raw, epochs_of, marked_raw, noise

CHAIN = np.eye(3, k=1)  # C3 - Cz - C4
RAW = as_raw(noise(10, sfreq=100.0), 100.0)


def bursts_of(rows, inst=RAW):
    table = pd.DataFrame(rows, columns=["ch_name", "onset", "duration", "frequency", "amplitude"])
    return Bursts.from_data_frame(table, inst, picks=NAMES)


@pytest.fixture(scope="module")
def planted():
    raw, onsets = two_sources(60)
    return raw, onsets, raw.bursts.detect()


@given(
    st.lists(
        st.tuples(st.integers(0, 2), st.integers(0, 150), st.integers(3, 60), st.integers(17, 22)),
        min_size=1,
        max_size=12,
        unique_by=lambda row: row[:2],
    )
)
@pytest.mark.filterwarnings("ignore:.*overlap")
def test_events_are_the_connected_sets_of_the_definition(rows):
    sets = [{index} for index in range(len(rows))]
    for (i, a), (j, b) in combinations(enumerate(rows), 2):
        shared = min(a[1] + a[2], b[1] + b[2]) - max(a[1], b[1])
        alike = max(a[3], b[3]) / min(a[3], b[3]) <= 1.15
        if abs(a[0] - b[0]) == 1 and shared > min(a[2], b[2]) / 2 and alike:
            both = sets[i] | sets[j]
            sets = [both if index in both else own for index, own in enumerate(sets)]
    wanted = []
    for own in set(map(frozenset, sets)):
        members, strongest = [rows[index] for index in own], rows[max(own)]
        start, stop = min(m[1] for m in members), max(m[1] + m[2] for m in members)
        count = len({m[0] for m in members})
        wanted.append((start, stop - start, NAMES[strongest[0]], strongest[3], count))
    given = [(NAMES[c], t / 100, d / 100, f, k + 1) for k, (c, t, d, f) in enumerate(rows)]
    events = bursts_of(given).across_channels(CHAIN)
    assert events.onset.is_monotonic_increasing
    events[["onset", "duration"]] = np.rint(100 * events[["onset", "duration"]])
    columns = ["onset", "duration", "ch_name", "frequency", "n_channels"]
    assert sorted(events[columns].itertuples(index=False, name=None)) == sorted(wanted)


def test_planted_sources_give_one_event_for_each_burst(planted):
    _, onsets, bursts = planted
    events = bursts.across_channels().query("n_channels >= 3")
    assert len(events) == pytest.approx(sum(map(len, onsets.values())), rel=0.15)
    assert np.mean(events.ch_name == np.where(events.frequency < 20.5, "C3", "C4")) > 0.8


def test_bands_and_epochs_are_never_joined():
    epochs = epochs_of(bursty_raw())
    bursts = epochs.bursts.detect({"a": "beta", "b": "beta"}, false_alarms=1e-3)
    events = bursts.across_channels(CHAIN)
    assert events.epoch.tolist() == [*range(14)] * 2
    assert (events.band + events.n_channels.astype(str)).tolist() == ["a3"] * 14 + ["b3"] * 14
    assert list(bursts.query("amplitude > 1").across_channels(CHAIN)) == list(events)
    assert set(bursts.pick("C3").across_channels().n_channels) == {1}


def test_neighbours_need_positions_or_a_matrix():
    bursts = bursty_raw().bursts.detect()
    with pytest.raises(ValueError, match=r"no position for 'C3'.*set_montage"):
        bursts.across_channels()
    with pytest.raises(ValueError, match="each of the 3 channels"):
        bursts.across_channels(np.ones((2, 2)))


def test_a_region_counts_a_shared_burst_once():
    rows = [("C3", 1, 0.4, 20, 1), ("C4", 1.1, 0.5, 20, 3), ("Cz", 5, 0.2, 20, 2)]
    bursts, regions = bursts_of(rows), {"all": NAMES, "ends": ["C3", "C4"]}
    table = bursts.summary(regions=regions, combine="events", inst=RAW)
    assert table.n_bursts.tolist() == [2, 1]
    assert_allclose(table[["rate", "occupancy"]], [[0.2, 0.08], [0.1, 0.06]])
    assert table.mean_amplitude.tolist() == [2.5, 3]
    assert_allclose(table.band_power, bursts.summary(regions=regions, inst=RAW).band_power)
    with pytest.raises(ValueError, match="Give regions too"):
        bursts.summary(combine="events")


def test_a_regions_events_keep_to_their_epochs_and_windows():
    raw = marked_raw({"C3": [(1.8, 0.1, 2), (2.1, 0.6, 3)], "C4": [(2.2, 0.6, 2)]})
    bursts = mne.make_fixed_length_epochs(raw, 2).bursts.detect(method=Marked())
    options = {"regions": {"both": ["C3", "C4"]}, "combine": "events"}
    assert bursts.summary("epoch", **options).n_bursts.tolist() == [1, 1, 0, 0, 0]
    assert bursts.summary(**options).mean_interval.isna().all()
    late = bursts[[1]].crop(0.5, 1).summary(**options)
    assert (late.n_bursts[0], late.occupancy[0]) == pytest.approx((0, 0.6))


def test_the_figure_of_an_event_has_a_bar_for_each_channel(planted):
    bursts = planted[2]
    event = bursts.across_channels().sort_values("n_channels", kind="stable").iloc[-1]
    bars, head, _ = bursts.plot_spread(event.name, show=False).axes
    assert len(bars.collections[0].get_paths()) >= event.n_channels == bars.get_ylim()[0] + 0.5
    assert bars.get_yticklabels()[0].get_text() == event.ch_name
    assert head.images[0].get_clim() == pytest.approx((0, 1e6 * event.amplitude))
    with pytest.raises(ValueError, match="index"):
        bursts.plot_spread(10**6)


def likeness(pattern, info):
    return max(abs(np.corrcoef(pattern, spread(info, name))[0, 1]) for name in ("C3", "C4"))


def test_the_sources_of_ssd_keep_their_patterns_through_epochs_and_files(planted, tmp_path):
    raw, onsets, _ = planted
    band, flanks = {"l_freq": 15, "h_freq": 26}, {"l_freq": 10, "h_freq": 32}
    ssd = SSD(raw.info, band, flanks, n_components=2, sort_by_spectral_ratio=False)
    sources = io.from_decomposition(ssd.fit(raw.get_data()), raw)
    assert_allclose(sources.get_data(), ssd.transform(raw.get_data()), atol=1e-6)
    bursts = mne.make_fixed_length_epochs(sources, 30, preload=True).bursts.detect()
    assert len(bursts) >= 0.9 * sum(map(len, onsets.values()))
    bursts.save(tmp_path / "bursts.tsv")
    second = read_bursts(tmp_path / "bursts.tsv").pick("SSD001")
    assert second.patterns.index.tolist() == raw.ch_names
    assert_allclose(second.patterns.SSD001, ssd.patterns_[1])
    assert second.plot_patterns(show=False).axes[0].get_title() == "SSD001"
    assert "sensors" not in second._repr_html_()


@pytest.mark.filterwarnings("ignore:The data has not been high-pass")
def test_the_sources_of_an_ica_need_no_picks(planted):
    raw = planted[0].copy().filter(10, None)
    ica = mne.preprocessing.ICA(2, method="infomax", random_state=0).fit(raw, decim=3)
    plain = ica.get_sources(planted[0]).bursts.detect()
    ica.exclude = [0]
    kept = io.from_decomposition(ica, planted[0]).bursts.detect()
    assert kept == plain.pick("ICA001")
    assert likeness(kept.patterns.ICA001, raw.info) > 0.9
    regression = np.linalg.lstsq(ica.get_sources(raw).get_data().T, raw.get_data().T)[0]
    assert_allclose(kept.patterns.ICA001, regression[1], atol=0.05 * np.abs(regression[1]).max())
    assert plain.patterns is None
    with pytest.raises(ValueError, match="from_decomposition"):
        plain.plot_patterns()


def test_a_decomposition_must_be_fitted_and_suit_the_data():
    epochs = epochs_of(bursty_raw())
    csp = CSP(2).fit(epochs.get_data(), epochs.events[:, 2])
    sources = io.from_decomposition(csp, epochs, n_components=1)
    assert_allclose(sources.get_data(), csp.filters_[:1] @ epochs.get_data(), atol=1e-6)
    with pytest.raises(ValueError, match="fitted on 3 channels, but inst has 2"):
        io.from_decomposition(csp, epochs.copy().drop_channels("Cz"))
    for unfitted in (CSP(), mne.preprocessing.ICA()):
        with pytest.raises(TypeError, match="Give a fitted"):
            io.from_decomposition(unfitted, epochs)


@pytest.fixture
def with_force():
    """The force is 1 in the second after each "left" event, and else 0."""
    raw = bursty_raw()
    force = np.any([(raw.times >= t) & (raw.times < t + 1) for t in ONSETS[::2]], axis=0)
    return raw.add_channels([as_raw(1.0 * force, names=["force"], types="misc")])


def test_another_channel_is_drawn_under_the_bursts_of_a_raw(with_force):
    bursts, force = with_force.bursts.detect(), with_force.copy().pick("force")
    for figure in bursts.plot(with_force, below=force), bursts.plot_raster(below=force):
        (strip,) = figure.axes[-1].child_axes
        times, values = strip.lines[0].get_data()
        assert times[values > 0][0] == 2
        figure.canvas.draw()
        assert 0 < strip.bbox.y0 < strip.bbox.y1 < figure.axes[-1].bbox.y0
        assert strip.get_xlim() == figure.axes[-1].get_xlim()
    with pytest.raises(ValueError, match=r"below has .* Give the same data"):
        bursts.plot_raster(below=force.crop(1))


def test_each_conditions_mean_is_drawn_in_its_colour(with_force):
    epochs = epochs_of(with_force)
    bursts, force = epochs.bursts.detect(picks="C3"), epochs.copy().pick("force")
    course = bursts.time_course().plot(below=force)
    for figure in course, bursts.plot_raster(below=force):
        left, right = figure.axes[0].child_axes[0].lines
        assert (left.get_ydata().max(), right.get_ydata().max()) == (1, 0)
        assert left.get_color() == course.axes[0].lines[0].get_color()
    assert (
        not bursts.plot(epochs, epoch=1, below=force)
        .axes[0]
        .child_axes[0]
        .lines[0]
        .get_ydata()
        .any()
    )


@pytest.mark.parametrize(
    ("by", "names"),
    [
        ("condition", ["go/left", "go/right"]),
        ("block", ["block 0", "block 1"]),
        ("early", ["early False", "early True"]),
    ],
)
def test_distributions_are_drawn_for_each_value(by, names):
    bursts = epochs_of(bursty_raw()).bursts.detect(false_alarms=1e-3)
    figure = bursts.assign(early=lambda t: t.epoch < 7).plot_distributions("duration", by=by)
    assert [text.get_text() for text in figure.legends[0].texts] == [
        f"{name}, 21 bursts" for name in names
    ]
    assert [p.get_data().values.sum() for p in figure.axes[0].patches] == pytest.approx([100, 100])
    with pytest.raises(ValueError, match="14 groups"):
        bursts.plot_distributions(by="epoch")


def test_below_a_time_course_are_its_own_epochs_without_missing_values(with_force):
    epochs = epochs_of(with_force)["left"]
    course, force = epochs.bursts.detect(picks="C3").time_course(), epochs.copy().pick("force")
    force = force.apply_function(
        lambda x: x * np.c_[[1, 3, np.nan, 9, 9, 9, 9]][..., None], "force", channel_wise=False
    )
    force._data[1, :, 300] = np.nan
    means = course[:3].plot(below=force).axes[0].child_axes[0].lines[0].get_ydata()
    assert set(means) == {0, 1, 2}
    with pytest.warns(RuntimeWarning, match="below doesn't hold just the epochs"):
        course[:3].plot(below=force[1:])
