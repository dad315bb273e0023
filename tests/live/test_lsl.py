"""Through mne-lsl's own player, outlets and inlets. conftest.py keeps them on this computer."""

import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from threading import Timer

import mne
import numpy as np
import pytest
from click.testing import CliRunner
from mne_lsl.lsl import StreamInfo, StreamInlet, StreamOutlet, local_clock, resolve_streams
from mne_lsl.stream import StreamLSL
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from mne_bursts import live, read_bursts
from mne_bursts.commands import main
from mne_bursts.workflows.live_run import run_live
from tests.signals import as_raw, doubt_is_expected, noise, plant

pytestmark = doubt_is_expected
DATA = plant(noise(20, 2), np.arange(1, 19, 1.0))


@pytest.fixture(scope="module")
def detector():
    return live.LiveDetector().fit(as_raw(noise(60, 2, seed=1)))


class Source:
    """An amplifier that sends microvolts, as fast as it is told to."""

    def __init__(self, sfreq=250, unit="microvolts"):
        self.name, self.start = str(uuid.uuid4()), local_clock()
        self.sfreq, self.unit = sfreq, unit
        self.switch_on()

    def switch_on(self):
        info = StreamInfo(self.name, "eeg", 2, self.sfreq, "float64", self.name)
        info.set_channel_names(["Cz", "C3"])
        info.set_channel_types("eeg")
        info.set_channel_units(self.unit)
        self.outlet = StreamOutlet(info)

    def send(self, first, stop):
        for start in range(first, stop, 50):
            stamps = self.start + np.arange(start, start + 50) / 250
            self.outlet.push_chunk(
                np.ascontiguousarray(1e6 * DATA[::-1, start : start + 50].T), stamps
            )

    @contextmanager
    def stream(self):
        stream = StreamLSL(30, name=self.name).connect(timeout=10)
        try:
            yield stream
        finally:
            stream.disconnect()


def until(condition):
    end = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def test_the_markers_are_the_replays_bursts_at_their_lsl_times(detector):
    source, called, name = Source(), [], str(uuid.uuid4())
    with (
        source.stream() as stream,
        live.attach(detector, stream, name=name, callback=called.append, timeout=20) as session,
    ):
        inlet = StreamInlet(resolve_streams(10, name)[0])
        inlet.open_stream(10)
        source.send(0, 5000)
        until(lambda: session.duration == 20)
        table = session.bursts().to_data_frame()
        texts, stamps = inlet.pull_chunk(10, 2 * len(table))
        inlet.close_stream()
    assert_frame_equal(table, detector.replay(as_raw(DATA)).to_data_frame(), rtol=1e-9)
    for ch_name, own in table.groupby("ch_name"):
        for kind, times in {"onset": own.onset, "end": own.onset + own.duration}.items():
            assert_allclose(
                stamps[np.ravel(texts) == f"{kind}/{ch_name}"] - source.start, times, atol=1e-6
            )
    assert [[f"{marker.kind}/{marker.ch_name}"] for marker in called] == texts


def test_a_stream_that_drops_stops_and_restarts_is_followed(detector):
    source, called = Source(), []
    with source.stream() as stream:
        session = live.attach(detector, stream, callback=called.append, timeout=0.5)
        source.send(0, 1000)
        source.send(1500, 2050)  # it stops within a burst
        until(lambda: session.duration == 8.2)
        assert not session.wait(20)
        until(lambda: len(called) == 2 * session.n_onsets)
        del source.outlet
        time.sleep(0.5)
        source.switch_on()
        assert source.outlet.wait_for_consumers(90)  # LSL's watchdog may take 30 s to notice
        source.send(3000, 5000)
        until(lambda: session.duration == 20)
        with pytest.warns(RuntimeWarning, match="sent nothing|time stamps jumped.*2 times") as said:
            bursts = session.stop()
    assert len(said) == 2
    gapped = DATA.copy()
    gapped[:, 1000:1500] = gapped[:, 2050:3000] = np.nan
    assert_frame_equal(bursts.summary(), detector.replay(as_raw(gapped)).summary(), rtol=1e-9)


def test_a_callback_that_raises_or_dawdles_costs_no_burst(detector):
    source, wanted = Source(), len(detector.replay(as_raw(DATA)))
    with source.stream() as stream:
        callbacks = {
            "raised ZeroDivisionError": lambda _: 1 / 0,
            "fell behind": lambda _: time.sleep(1),
        }
        sessions = {
            text: live.attach(detector, stream, callback=own, timeout=1)
            for text, own in callbacks.items()
        }
        source.send(0, 5000)
        for text, session in sessions.items():
            until(lambda session=session: session.duration == 20)
            with pytest.warns(RuntimeWarning, match="callback|sent nothing") as said:
                assert len(session.stop()) == wanted
            assert any(text in str(each.message) for each in said)


def test_other_rates_and_units_and_a_silent_calibration_are_named(detector):
    with Source(500).stream() as stream, pytest.raises(ValueError, match="500 samples a second"):
        live.attach(detector, stream)
    with (source := Source(unit="volts")).stream() as stream:
        session = live.attach(detector, stream, timeout=20)
        source.send(0, 500)
        assert not session.wait(20)
        with pytest.warns(RuntimeWarning, match="detection has stopped.*its unit differs"):
            session.stop()
        with pytest.raises(TimeoutError, match=r"sent nothing for 0\.1 s"):
            live.record(stream, 10, timeout=0.1)


def test_a_streams_filters_and_bad_channels_count(detector):
    with (source := Source()).stream() as stream:
        stream.notch_filter(50).info["bads"] = ["Cz"]
        with pytest.warns(RuntimeWarning, match="'Cz' are marked as bad"):
            session = live.attach(detector, stream, timeout=20)
        source.send(0, 1000)
        until(lambda: session.duration == 4)
        assert (session.stop().summary().n_bursts > 0).tolist() == [True, False]
        stream.info["bads"] = []
        with pytest.raises(ValueError, match="stream holds 1-40 Hz, but the calibration"):
            live.attach(detector, stream.filter(1, 40))
        Timer(1, source.send, [1000, 1500]).start()
        info = live.record(stream, 1, timeout=20).info
    assert (info["highpass"], info["lowpass"]) == (1, 40)


def test_a_stream_must_be_referenced_like_the_calibration(detector):
    with Source().stream() as stream:
        stream.set_eeg_reference("average")
        with pytest.warns(RuntimeWarning, match="of stream, but not that of the calibration"):
            live.attach(detector, stream, timeout=20).stop()
        average = live.LiveDetector().fit(as_raw(noise(60, 2, seed=1)).set_eeg_reference())
        assert not live.attach(average, stream, timeout=20).stop().summary().n_bursts.any()


def test_jitter_adds_no_time_and_many_small_losses_are_told(detector):
    with (source := Source()).stream() as stream:
        session = live.attach(detector, stream, timeout=20)
        for first in range(0, 2000, 100):
            source.start += 0.04 if first % 200 else -0.04
            source.send(first, first + 100)
        until(lambda: session.duration >= 8)
        with pytest.warns(RuntimeWarning, match="time stamps jumped"):
            session.stop()
        assert session.duration == pytest.approx(8, abs=0.05)
        session = live.attach(detector, stream, timeout=20)
        for first in range(2000, 4000, 100):
            source.start += 0.016
            source.send(first, first + 100)
        until(lambda: session.duration == 8)
        with pytest.warns(RuntimeWarning, match=r"time stamps differed by 0\.30 s"):
            session.stop()


def test_gaps_count_on_after_the_sources_clock_has_restarted(detector):
    with (source := Source()).stream() as stream:
        session = live.attach(detector, stream, timeout=20)
        source.send(0, 500)
        source.start -= 5
        source.send(500, 1000)
        source.send(1250, 1500)
        until(lambda: session.duration == 6.004)
        with pytest.warns(RuntimeWarning, match=r"time stamps jumped.*2 times"):
            session.stop()


def test_a_calibration_without_a_unit_gets_a_warning():
    with (source := Source(unit="none")).stream() as stream:
        Timer(1, source.send, [0, 1000]).start()
        with pytest.warns(RuntimeWarning, match="its source states the wrong unit"):
            live.record(stream, 4, timeout=20)


@pytest.mark.parametrize("unit", ["microvolts", "\N{MICRO SIGN}V"])
def test_a_calibration_is_recorded_in_volts_with_its_gaps(unit):
    with (source := Source(unit=unit)).stream() as stream:
        Timer(1, lambda: [source.send(0, 500), source.send(750, 1250)]).start()
        raw = live.record(stream, 4, timeout=20)
    assert_allclose(raw.get_data(["C3", "Cz"]), DATA[:, np.r_[:500, 750:1250]])
    assert raw.annotations.onset.tolist() == [2]


def test_the_command_plays_a_file_and_saves_on_ctrl_c(tmp_path):
    raw = as_raw(plant(noise(90, 2), np.arange(1, 89, 0.8)))
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    command = [
        sys.executable,
        "-m",
        "mne_bursts",
        "live",
        "--play",
        "a_raw.fif",
        "--calibrate",
        "30",
    ]
    options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "text": True}
    # A shell's background jobs ignore Ctrl-C, and pass that on.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, **options) as process:
        next(line for line in process.stdout if line.startswith("3 s: "))
        process.send_signal(signal.SIGINT)
        assert "Table: live_bursts.tsv" in process.communicate(timeout=30)[0]
    fitted = live.LiveDetector().fit(raw.copy().crop(0, 30, include_tmax=False))
    played, replayed = read_bursts(tmp_path / "live_bursts.tsv"), fitted.replay(raw.crop(30))
    tables = [each.to_data_frame().query("onset + duration < 3") for each in (played, replayed)]
    assert len(tables[0]) >= 4
    assert_frame_equal(*(table.reset_index(drop=True) for table in tables))


def test_a_played_file_keeps_its_times_and_joins_and_a_taken_name_loses_nothing(tmp_path):
    first = as_raw(plant(noise(22, 1), [21.6])).set_annotations(mne.Annotations(19, 1.5, "BAD_x"))
    raw = mne.concatenate_raws([first, as_raw(plant(noise(2, 1, seed=1), [1]) + 5e-4)])
    raw.set_eeg_reference([])  # the played stream won't state this, and must not warn of it
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    detector, out = live.LiveDetector(method="envelope", threshold=4e-6), tmp_path / "a.tsv"
    with pytest.warns(RuntimeWarning, match="has appeared during the session"):
        _, table = run_live(
            detector,
            out,
            play=tmp_path / "a_raw.fif",
            calibrate=20,
            tell=lambda _: out.write_text("another's"),
        )
    played, replayed = read_bursts(table).to_data_frame(), detector.replay(raw.crop(20))
    assert_allclose(played.onset, [1.72, 3.12], atol=0.06)
    assert_allclose(played.amplitude, replayed.to_data_frame().amplitude)
    assert out.read_text() == "another's"


def test_a_detection_that_has_failed_is_an_error_of_the_command(tmp_path):
    as_raw(noise(30, 1)).save(tmp_path / "a_raw.fif")
    as_raw(1e3 * noise(5, 1)).save(tmp_path / "b_raw.fif")
    files = f"--calibration {tmp_path}/a_raw.fif --play {tmp_path}/b_raw.fif --out {tmp_path}/a.tsv"
    result = CliRunner().invoke(main, ["live", *files.split()])
    assert (result.exit_code, "its unit differs" in result.stderr) == (1, True)
    assert not len(read_bursts(tmp_path / "a.tsv"))


def test_a_stream_that_never_appears_ends_the_command(tmp_path):
    arguments = ["live", "--stream", "absent", "--wait", "0.2", "--out", str(tmp_path / "a.tsv")]
    result = CliRunner().invoke(main, arguments)
    assert (result.exit_code, "0 streams named 'absent'" in result.stderr) == (1, True)
