"""The schema and the limits of the settings, and what the name of a detection stands for."""

import inspect
import json
import re
import tomllib
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_bursts import motor, preprocessing
from mne_bursts.decoding import BandPower, WaveletEntropy
from mne_bursts.workflows.cohort.analyses import erds_maps, features, preparation
from mne_bursts.workflows.cohort.settings import Settings, read_config
from mne_bursts.workflows.cohort.settings._limits import LimitError, check_toml
from tests.recording_files import FILES

DOTS = "a." * 5000 + "a"
ERDS = '[erds.a]\nevents = "T1"\nbaseline = [-2, -1]\n'


def settings_of(text, folder):
    (folder / "a.toml").write_text(text, "utf-8")
    return Settings.of(read_config(folder / "a.toml", None))


@pytest.fixture
def little_memory():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{DOTS} = 1", "10 dotted parts"),
        (f"[{DOTS}]", "10 dotted parts"),
        (f"[[{DOTS}]]", "10 dotted parts"),
        (f"x = {{ {DOTS} = 1 }}", "10 dotted parts"),
        ("\"=#\" . ',' .\t" * 2500 + "a = 1", "10 dotted parts"),
        (f'x = """a""""\n{DOTS} = 1', "10 dotted parts"),
        (f'"{DOTS} = 1";', "not valid TOML"),
        ("x = " + "[" * 11 + "]" * 11, "nested more than 10"),
        ("".join(f"[k{n}.a.a.a.a.a.a.a.a]\n" for n in range(7000)), "20,000 keys and values"),
        ("x = [" + "1," * 20_001 + "]", "20,000 values"),
        ("".join(f"[detect.a{n}]\n" for n in range(257)), "256 keys"),
        ("random_state = 0x" + "f" * 10_001, "10,000 characters"),
        (f'x = "{"a" * 10_001}"', "10,000 characters"),
        ("\n" * 100_001, "100,000 lines"),
        (ERDS + "tmin = -3\ntmax = 3\nalpha = 1e-320", "alpha=1e-320 is out of range"),
        ("[features]\nduration = 600\nentropy = { level = 22 }", "at most 21"),
        ("[features]\nduration = 600\nband_power = { band = [9, 8] }", "reversed"),
        (f"random_state = {10**400}", "64 bits"),
        (ERDS + "tmin = -600\ntmax = 599\nfmax = 2000", "250,000 cycles"),
    ],
    ids=lambda value: value[:20],
)
def test_settings_past_a_limit_are_refused_cheaply(tmp_path, little_memory, text, message):
    with pytest.raises(ValueError, match=message):
        settings_of(text, tmp_path)


def test_a_large_map_is_checked_without_being_computed(tmp_path, little_memory):
    text = ERDS + "tmin = -100\ntmax = 100\nfmax = 500\nn_permutations = 100000"
    assert settings_of(text, tmp_path).erds["a"].fmax == 500


def test_long_segments_are_checked_without_being_computed(tmp_path, little_memory):
    text = "[features]\nduration = 600\nentropy.level = 20\nband_power.band = [0.11, 0.15]"
    section = settings_of(text, tmp_path).features
    assert (section.entropy.level, section.band_power.band) == (20, [0.11, 0.15])


def test_dots_in_comments_text_and_numbers_are_no_keys(tmp_path):
    freqs = [5 + n / 8 for n in range(300)]
    text = (
        f"# it's {'.' * 20_000}\n[detect.a]\nmethod = 'wave_trains'\nfreqs = {freqs}\n"
        f'picks = ["\\"{"." * 50}", \'{"." * 50}\\\', """\n{"." * 50}"""]'
    )
    section = settings_of(text, tmp_path).detect["a"]
    assert section.params["freqs"] == freqs
    assert [name.count(".") for name in section.picks] == [50] * 3


@given(
    st.sampled_from(['"', "'", '"""', "'''"]),
    st.lists(st.sampled_from(['"', "'", "\\\\", '\\"', "#", "\n", "." * 12]), max_size=6),
)
def test_a_string_ends_where_the_parser_ends_it(quote, parts):
    text = f"x = [{quote}{''.join(parts)}{quote}, {{ KEY = 1 }}]"
    try:
        is_key = {"KEY": 1} in tomllib.loads(text)["x"]
    except tomllib.TOMLDecodeError:
        return
    check_toml(text)
    if is_key:
        with pytest.raises(LimitError):
            check_toml(text.replace("KEY", "a." * 10 + "a"))


def band_of(name, **table):
    return Settings.of({"detect": {name: table}}).detect[name].band


@pytest.mark.parametrize(
    ("band", "names"),
    [
        ("peak", "peak Peak betaPeak peakBand peakC3"),
        ("low_beta", "lowBeta LOWBETA betaLow lowBetaC3 lowBetaBursts"),
        ("high_beta", "highbeta upperBeta highBetaCalibrated"),
        ("alpha", "alpha alphaOz"),
        ("beta", "beta bursts strict lowThreshold multi betaC3 beta75 beta13to30Hz"),
    ],
)
def test_a_name_that_leaves_no_doubt_gives_its_band(band, names):
    assert {band_of(name) for name in names.split()} == {band}


@pytest.mark.parametrize("name", ["mu", "alpha2", "highGamma"])
def test_another_rhythm_needs_its_band(name):
    with pytest.raises(ValueError, match="band is missing"):
        band_of(name)
    assert band_of(name, band=[8, 12]) == [8, 12]


@pytest.mark.parametrize(
    "name", ["beta2", "15to25Hz", "betaHighThreshold", "peakAmplitude", "withoutMu", "spindles"]
)
def test_a_doubtful_name_gives_beta_with_a_warning(name):
    with pytest.warns(RuntimeWarning, match="all of beta"):
        assert band_of(name) == "beta"
    assert band_of(name, band="beta") == "beta"


def test_the_name_of_a_method_is_no_band_and_sets_no_method():
    assert band_of("peaks", method="peaks") == "beta"
    with pytest.warns(RuntimeWarning, match="all of beta"):
        assert band_of("peak", method="peaks") == "beta"
    with pytest.warns(RuntimeWarning, match='method = "percentile"'):
        assert band_of("lowBetaPercentile") == "low_beta"


@pytest.mark.parametrize(
    ("section", "function", "own"),
    [
        (preparation.CleanSettings, preprocessing.clean, {"by_condition"}),
        (erds_maps.ERDSSettings, motor.erds, {"events", "tmin", "tmax", "baseline"}),
        (features.PowerSettings, BandPower, set()),
        (features.EntropySettings, WaveletEntropy, set()),
    ],
)
def test_a_section_has_the_defaults_of_its_function(section, function, own):
    theirs = inspect.signature(function).parameters
    ours = {key: field.default for key, field in section.model_fields.items() if key not in own}
    assert ours == {key: theirs[key].default for key in ours}
    elsewhere = {"raw", "epochs", "picks", "regions", "info", "fill_value", "random_state"}
    assert set(theirs) - set(section.model_fields) <= elsewhere | {"n_jobs", "verbose"}


def test_settings_of_an_earlier_version_mean_the_same():
    recorded = json.loads((FILES / "cohort_settings_0_3_0.json").read_text())
    key = json.loads(json.dumps(Settings.of(recorded["given"]).of_group()))
    for detection in key["detect"].values():
        assert detection["params"].pop("smoothing", 0) == 0
        assert (detection.pop("peak_range"), detection.pop("peak_width")) == (None, None)
    later = {"time_course": {}} | dict.fromkeys(
        ["duration_classes", "correlate", "shape", "regions"]
    )
    assert key == recorded["key"] | later


def test_settings_of_0_5_0_mean_the_same():
    def known_part(now, then):
        """Leave out the settings that were added since."""
        if not isinstance(then, dict):
            return now
        return {name: known_part(now[name], value) for name, value in then.items()}

    recorded = json.loads((FILES / "cohort_settings_0_5_0.json").read_text())
    key = json.loads(json.dumps(Settings.of(recorded["given"]).of_group()))
    assert known_part(key, recorded["key"]) == recorded["key"]


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ('[detect.a]\ndrop_harmonics = "yes"', TypeError, "In [detect.a]: drop_harmonics='yes'"),
        ("[detect.beta]\npeak_width = 4", ValueError, "serve only band='peak'"),
        ('[detect.a]\nreference = "subjects"', ValueError, "Did you mean 'subject'?"),
        ("[erds.a]\ntmin = 0", ValueError, "In [erds.a]: 'events', 'tmax', 'baseline' is missing"),
        (ERDS + "tmin = -3\ntmax = 3\nn_permutations = 10", ValueError, "at least 40"),
        (ERDS + "tmin = -2\ntmax = 3", ValueError, "too near the edge"),
        ('[features]\nduration = "10"', TypeError, "In [features]: duration='10' is a str"),
        ("[features]\nduration = 0.2", ValueError, "too short to tell the power in 2-4 Hz"),
        ('[features.entropy]\nwavelet = "sym"', ValueError, "Did you mean 'sym"),
        ("conditions = 5", TypeError, 'Give names, as in rest = { annotations = "T0" }'),
        ("[conditions]\na = {}", ValueError, "In [conditions]: 'a' needs either markers"),
        ("[recordings]\ntask = 1.5", TypeError, "In [recordings]: task=1.5 is not understood"),
        ("random_state = -1", ValueError, "In the settings: random_state=-1 is out of range"),
        ("[compare]", ValueError, "[compare] needs groups"),
    ],
)
def test_an_error_names_the_table_the_key_and_the_remedy(tmp_path, text, error, message):
    with pytest.raises(error, match=re.escape(message)):
        settings_of(text, tmp_path)
