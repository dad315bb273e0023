import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.signals import ONSETS, Marked, as_raw, bursty_raw, epochs_of, marked_raw, noise, plant

PLOTS = {
    "plot": lambda bursts, inst, **options: bursts.plot(inst, "C3", **options),
    "raster": lambda bursts, inst, **options: bursts.plot_raster("C3", **options),
    "topomap": lambda bursts, inst, **options: bursts.plot_topomap("mean_amplitude", **options),
    "histogram": lambda bursts, inst, **options: bursts.plot_distributions("duration", **options),
    "background": lambda bursts, inst, **options: bursts.plot_background("C3", **options),
}


@pytest.fixture(scope="module", params=["raw", "epochs"])
def detected(request):
    raw = bursty_raw().set_montage(mne.channels.make_standard_montage("biosemi64"))
    inst = raw if request.param == "raw" else epochs_of(raw)
    return inst.bursts.detect(), inst


def bars(collection):
    return [
        (path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in collection.get_paths()
    ]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("plot", {"Time (s)", "Amplitude (µV)"}),
        ("raster", {"Time (s)"}),
        ("topomap", {"Mean amplitude (µV)"}),
        ("histogram", {"Duration (ms)", "Bursts (count)"}),
        ("background", {"Frequency (Hz)", "Power (µV²/Hz)"}),
    ],
)
@pytest.mark.parametrize("own_axes", [False, True])
def test_a_plot_takes_axes_returns_its_figure_and_has_units(detected, name, labels, own_axes):
    ax = plt.subplots()[1] if own_axes else None
    figure = PLOTS[name](*detected, axes=ax, show=False)
    figure.canvas.draw()
    assert [plt.figure(number) for number in plt.get_fignums()] == [figure]
    assert labels <= {text for ax in figure.axes for text in (ax.get_xlabel(), ax.get_ylabel())}


@pytest.mark.parametrize("name", PLOTS)
def test_bad_arguments_are_refused_before_a_figure_opens(detected, name):
    with pytest.raises(ValueError, match="band='gamma' is not known"):
        PLOTS[name](*detected, band="gamma")
    with pytest.raises(TypeError, match="Matplotlib Axes"):
        PLOTS[name](*detected, axes="left")
    assert not plt.get_fignums()
    with pytest.raises(ValueError, match="holds 2 Axes, but this plot needs 1"):
        PLOTS[name](*detected, axes=plt.subplots(2)[1])


def test_bars_stand_where_the_bursts_and_the_bad_stretches_are():
    raw = marked_raw({"C3": [(1, 0.5, 2), (7, 0.2, 3)]})
    raw.set_annotations(mne.Annotations(4, 2, "BAD"))
    bursts = raw.bursts.detect(method=Marked)
    for figure in (bursts.plot(raw), bursts.plot_raster()):
        gaps, found = figure.axes[0].collections
        assert_allclose(bars(gaps), [(4, 6)])
        assert_allclose(bars(found), [(1, 1.5), (7, 7.2)])


@pytest.mark.parametrize(
    ("kind", "size", "unit", "shown"),
    [("eeg", 1e-5, "µV", 10), ("mag", 1e-13, "fT", 100), ("grad", 1e-11, "fT/cm", 100)],
)
def test_traces_are_in_the_unit_that_they_name(kind, size, unit, shown):
    raw = as_raw(size * np.cos(2 * np.pi * 20 * np.arange(2500) / 250), types=kind)
    ax = raw.bursts.detect(method="percentile").plot(raw, tmin=2, tmax=8).axes[0]
    assert ax.get_ylabel() == f"Amplitude ({unit})"
    assert_allclose([line.get_ydata().max() for line in ax.lines], shown, rtol=0.07)


@pytest.mark.parametrize("name", ["wave_trains", "spectral_events"])
@pytest.mark.parametrize("kind", ["raw", "epochs", "tfr"])
def test_an_event_is_drawn_where_its_spectrogram_has_half_its_power(name, kind):
    raw = as_raw(plant(0.1 * noise(60, 1), ONSETS, taper=1))
    inst = raw.compute_tfr("morlet", np.arange(6, 60))
    raw.set_annotations(mne.Annotations(8.5, 0.2, "BAD"))
    inst = {"raw": raw, "epochs": epochs_of(raw), "tfr": inst}[kind]
    bursts = inst.bursts.detect(method=name).query("power > power.max() / 2")
    event = bursts.to_data_frame().iloc[0]
    ax = bursts.plot(inst).axes[0]
    box = (event.onset - 0.002, event.low_frequency, event.duration, event.bandwidth)
    assert_allclose(ax.patches[0].get_bbox().bounds, box)
    for section in bursts.plot_event(inst, 0).axes[1:3]:
        (x, power), (ends, half) = (line.get_data() for line in section.lines)
        assert np.nanmax(power) == pytest.approx(2 * half[0], rel=0.01)
        assert_allclose(np.interp(ends, x, np.ravel(power)), half, rtol=0.06)
    if kind != "tfr":
        assert 2 * half[0] == pytest.approx(1e12 * event.power)


def test_what_cannot_be_drawn_says_what_to_do():
    raw = bursty_raw()
    bursts = raw.bursts.detect(method="percentile")
    with pytest.raises(ValueError, match="set_montage"):
        bursts.plot_topomap()
    with pytest.raises(ValueError, match="method='calibrated'"):
        bursts.plot_background()
    with pytest.raises(ValueError, match="method='wave_trains'"):
        bursts.plot_event(raw)
    with pytest.raises(ValueError, match="tmin=70"):
        bursts.plot(raw, tmin=70)
