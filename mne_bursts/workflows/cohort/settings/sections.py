"""What each section of the settings may hold.

A section that holds the arguments of a function has that function's defaults, and calls its checks.
"""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from .... import decoding
from ...._checks import check_option
from ...._files import loosely
from ....bids.sources import DATATYPES
from ....detectors import Detector
from ....detectors.methods import DEFAULT, METHODS, make_detector
from ....dsp.band_power import check_bins
from ....motor.grid import check_map
from ....preprocessing.settings import check_settings
from ....recording.bands import FIVE_BANDS, fixed_band, fixed_bands, parse_bands
from ....results.columns import FEATURES
from ._table import Names, Number, Option, Table, as_names, in_range, plain_value, tidy

_HIGH_SFREQ = 4096  # stands for the recordings' rate, which is seldom higher


class RecordingSettings(Table):
    """Which recordings and channels to read."""

    session: Names | None = None
    task: Names | None = None
    acquisition: Names | None = None
    run: Names | None = None
    processing: Names | None = None
    desc: Names | None = None
    datatype: Names | None = None
    picks: Names | None = None
    apply_proj: bool = False

    @property
    def entities(self) -> dict[str, list[str]]:
        """The values that are wanted of each entity that is named."""
        return self.model_dump(exclude={"picks", "apply_proj"}, exclude_none=True)

    def _check(self) -> None:
        for datatype in self.datatype or ():
            check_option("datatype", loosely(datatype), DATATYPES)


class ConditionSettings(Table):
    """The events that mark one condition. Exactly one of the two is set."""

    markers: Names | None = None
    annotations: Names | None = None

    @property
    def names(self) -> list[str]:
        """The events' names."""
        return self.markers or self.annotations or []


class HeartbeatSettings(Table):
    """The arguments of ``preprocessing.remove_heartbeat``."""

    picks: Names | None = None
    ecg: str | None = None


class CleanSettings(Table):
    """The arguments of ``preprocessing.clean``, and whether to clean each condition by itself."""

    asr: Option | None = "mne-denoise"
    brain_probability: Number | None = 0.75
    ref_channels: Any = "average"
    l_freq: Number | None = 1.0
    h_freq: Number | None = 48.0
    asr_cutoff: Number = 20.0
    ica: Option | None = "picard"
    n_components: int | None = None
    label_each_step: bool = False
    by_condition: bool = False

    @property
    def options(self) -> dict[str, Any]:
        """The arguments alone."""
        return {key: value for key, value in self if key != "by_condition"}

    def _check(self) -> None:
        checked = check_settings(**self.options)
        self.ica, self.brain_probability = checked["ica"], checked["brain_probability"]


class DetectSettings(Table):
    """One detection. In a file, the method's ``params`` stand beside the other keys."""

    band: Any = None  # by default it follows from the table's name
    method: str = DEFAULT
    picks: Names | None = None
    reference: Literal["recording", "subject"] = "recording"
    drop_harmonics: bool = False
    params: dict[str, Any]

    @property
    def detector(self) -> Detector:
        """The method with its parameters."""
        return make_detector(self.method, self.params)

    @classmethod
    def _tidy(cls, given: Any) -> dict[str, Any]:
        own = {name: each.default for name, each in cls.model_fields.items() if name != "params"}
        typed = {loosely(key): value for key, value in given.items()}
        method = plain_value(typed.get("method", DEFAULT), is_word=True)
        check_option("method", method, ["auto", *METHODS])
        params = make_detector(method, {}).get_params()
        # For a parameter of another method, this raises an error that names that method.
        known = {key for kind in METHODS.values() for key in inspect.signature(kind).parameters}
        make_detector(method, {key: typed[key] for key in (known - set(params)) & set(typed)})
        table = tidy(given, own | params)
        params = {key: table.pop(key, default) for key, default in params.items()}
        return table | {"params": params}

    def _check(self) -> None:
        if "band" in self.model_fields_set:
            parse_bands(self.band)
        if self.method != (name := self.detector.name):  # it is "auto"
            self.method = name


class ERDSSettings(Table):
    """The epochs to cut, and the arguments of ``motor.erds``."""

    events: Names
    tmin: Annotated[float, in_range(-600, 600)]
    tmax: Annotated[float, in_range(-600, 600)]
    baseline: Any
    fmin: Number = 5
    fmax: Annotated[float, in_range(1, 2000)] = 40
    bandwidth: Number = 2
    step: Number = 1
    alpha: Annotated[float, in_range(1e-9, 1)] = 0.05
    correction: Literal["cluster", "fdr", None] = "cluster"
    picks: Names | None = None
    n_permutations: int = 1000

    def _check(self) -> None:
        check_map(**self.model_dump(exclude={"events", "picks"}))


class PowerSettings(Table):
    """The arguments of ``decoding.BandPower``."""

    band: Any = None
    scale: Literal["log", "absolute", "relative"] = "log"
    total: Any = (2.0, 45.0)


class EntropySettings(Table):
    """The arguments of ``decoding.WaveletEntropy``."""

    wavelet: Option = "sym4"
    level: int | None = None
    order: Number = 2.0


class FeatureSettings(Table):
    """The segments to cut, and what to measure on them."""

    duration: Annotated[float, in_range(0.1, 600)] = 10
    regions: Any = None  # "five", or the channels of each region
    band_power: PowerSettings | None = Field(default_factory=PowerSettings)
    entropy: EntropySettings | None = Field(default_factory=EntropySettings)

    def transformers(self, regions: Any) -> list[Any]:
        """Build the transformers, which give NaN for what they can't measure."""
        kinds = (decoding.BandPower, self.band_power), (decoding.WaveletEntropy, self.entropy)
        return [kind(**vars(own), regions=regions, fill_value=None) for kind, own in kinds if own]

    def _check(self) -> None:
        if isinstance(self.regions, Mapping):
            regions = self.regions.items()
            self.regions = {k: None if v is None else as_names(k, v) for k, v in regions}
        else:
            check_option("regions", self.regions, ["five", None])
        if not (self.band_power or self.entropy):
            raise ValueError("band_power and entropy are both off. Leave the section out instead.")
        size = round(self.duration * _HIGH_SFREQ)
        if power := self.band_power:
            bands = list(fixed_bands(FIVE_BANDS if power.band is None else power.band).values())
            bands += [fixed_band(power.total)] if power.scale == "relative" else []
            for band in bands:
                check_bins(band, size, _HIGH_SFREQ, "duration")
        if self.entropy:
            decoding.WaveletEntropy(**vars(self.entropy))._check(size + 1)


class CompareSettings(Table):
    """Which columns of the summaries to test."""

    features: Names = ["rate", "occupancy", "mean_duration", "mean_amplitude"]  # noqa: RUF012
    picks: Names | None = None
    correction: Literal["holm", "fdr", None] = "holm"

    def _check(self) -> None:
        for feature in self.features:
            check_option("features", feature, FEATURES)


class DiagramSettings(Table):
    """The arguments of ``stats.auc_diagram``, and whose bursts it takes."""

    detect: Option = ""  # by default the first detection
    picks: Names
    vary: Option = "frequency"
    bounds: Any = None
    box: Any = None
    n_permutations: Annotated[int, in_range(1, 10**6, whole=True)] = 1000

    def _check(self) -> None:
        if isinstance(self.box, Mapping):
            self.box = {key: plain_value(pair) for key, pair in self.box.items()}


class ClassifySettings(Table):
    """The arguments of ``decoding.evaluate_contrasts``."""

    n_neighbors: Annotated[int, in_range(1, 10**5, whole=True)] = 1
    cv: Annotated[int, in_range(2, 10**5, whole=True)] = 5
    n_permutations: Annotated[int, in_range(0, 10**5, whole=True)] = 0
