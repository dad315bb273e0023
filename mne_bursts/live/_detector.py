"""The detector that takes a signal chunk by chunk."""

import copy
import dataclasses
from typing import Any, Self

import mne
import numpy as np

from .._checks import check_option, check_type, listing, suggestion
from .._log import record_warnings, warn
from .._types import Array
from .._version import __version__
from ..detectors import detect
from ..detectors.views import OWN_WORDS
from ..dsp.band import Band
from ..dsp.stretches import Stretches
from ..recording import Picks, Recording, Timeline, pick_channels
from ..recording.bands import PEAK_OPTIONS, BandLike, parse_bands
from ..recording.channels import Channel, si_unit
from ..recording.reference import is_re_referenced, warn_of_other_reference
from ..results import Bursts, contents_of
from ..results.contents import HEARTBEAT, LIVE, ChannelBand, Contents
from ..results.json_values import jsonable
from ..results.table import make_rows
from ._calibrated import CalibratedSettings
from ._envelope import EnvelopeSettings
from ._filters import ON, Method
from ._log_book import LogBook

_SETTINGS = {"calibrated": CalibratedSettings, "envelope": EnvelopeSettings}
_SHORTEST_CALIBRATION = 10.0  # seconds
_OTHER_UNIT = 100.0  # a gain hardly changes by this factor, and a unit by ten times as much
_CHUNK = 2**16  # samples of a replay


class LiveDetector:
    """Tell at each sample whether a burst is on, from the past alone.

    This is research software, and not a medical device.

    Parameters
    ----------
    band : tuple of float | str
        One band, as in :func:`~mne_bursts.detect`. ``"peak"`` is found in the calibration.
    method : "calibrated" | "envelope"
        ``"calibrated"`` has a chosen rate of false alarms, follows slow changes of gain, and
        rejects broadband artefacts. ``"envelope"`` is the usual script, and does none of that.
    picks : str | list | slice | None
        The channels, as in :func:`~mne_bursts.detect`.
    **params
        ``"calibrated"`` takes ``false_alarms`` (2 a minute on each channel). ``"envelope"`` takes
        ``smoothing`` (0.1 s), and either a ``percentile`` of the calibration (75) or a
        ``threshold`` in SI units. That is a mean of the rectified band, which for a sinusoid is
        0.64 of its amplitude. ``band="peak"`` takes ``peak_range`` and ``peak_width``.

    Attributes
    ----------
    ch_names : list of str
        The channels that :meth:`push` takes, in order. :meth:`fit` sets them.
    sfreq : float
        Their sampling rate.

    Notes
    -----
    ``"calibrated"`` fits the background as :class:`~mne_bursts.detectors.Calibrated` does, and
    flattens it with a linear predictor. Damped resonators across the band, which remember 0.8, 1.6
    and 3.2 cycles, then serve as causal matched filters (Turin 1960) :footcite:`Turin1960`. A burst
    begins when the best of them passes the threshold and beats those outside the band. It ends when
    the quickest ones have fallen back to the level of noise. The power just above the band gives
    the gain over the last seconds, and shows muscle and pops.

    ``"envelope"`` filters with a Butterworth band-pass of order 2, rectifies, and takes a moving
    mean, as scripts for adaptive stimulation do.

    A burst is known only some cycles after it began, and a weak one may be split. So the onsets,
    durations and rates are not those of :func:`~mne_bursts.detect`: see :func:`compare`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_bursts.live import LiveDetector
    >>> from mne_bursts.simulation import simulate_raw
    >>> raw, _ = simulate_raw(90, random_state=0)
    >>> detector = LiveDetector(false_alarms=1).fit(raw.copy().crop(0, 60))
    >>> detector.push(raw.get_data(tmin=60, tmax=60.1)).shape
    (3, 25)
    """

    # Whether MNE had changed the calibration's EEG reference. With None, later data isn't checked.
    _re_referenced: bool | None = None

    def __init__(
        self,
        band: BandLike = "beta",
        method: str = "calibrated",
        *,
        picks: Picks = None,
        **params: Any,
    ) -> None:
        check_option("method", method, _SETTINGS)
        if len(parse_bands(band)) > 1:
            raise ValueError("band names several bands. Make one LiveDetector for each.")
        self._peak = {key: params.pop(key) for key in PEAK_OPTIONS if key in params}
        known = [field.name for field in dataclasses.fields(_SETTINGS[method])]
        for key in params.keys() - set(known):
            raise TypeError(
                f"{key} is not a parameter of the method {method!r}.{suggestion(key, known)} Its "
                f"parameters are {listing(known)}."
            )
        self.band, self.method, self.picks = band, method, picks
        self._settings: Any = _SETTINGS[method](**params)
        self._method: Method | None = None

    def __repr__(self) -> str:
        fitted = f"{len(self.ch_names)} channel(s) at {self.sfreq:g} Hz" if self._method else ""
        return f"<LiveDetector | {self.method}, {self.band}, {fitted or 'not fitted'}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._compile()

    def fit(self, raw: mne.io.BaseRaw) -> Self:
        """Learn from a calibration recording, which may hold bursts.

        Parameters
        ----------
        raw : Raw
            At least 10 s, and better two minutes, prepared just as the later data will be. Its bad
            stretches are left out.

        Returns
        -------
        LiveDetector
            This detector.
        """
        check_type("raw", raw, mne.io.BaseRaw, "a Raw")
        names = pick_channels(raw.info, self.picks)
        with record_warnings():  # the detection gives them
            signals = list((recording := Recording(raw, names, True)).signals())
        if (longest := max(own.duration for own in signals)) < _SHORTEST_CALIBRATION:
            raise ValueError(
                f"The calibration has {longest:.3g} s of usable data, which is too short. Give at "
                f"least {_SHORTEST_CALIBRATION:g} s, and better two minutes."
            )
        offline = "calibrated" if self.method == "calibrated" else "percentile"
        try:
            with record_warnings() as said:
                found = detect(raw, self.band, offline, picks=names, verbose=False, **self._peak)
        except ValueError as error:
            raise ValueError(_in_live_terms(str(error))) from None
        _pass_on(said, checked := contents_of(found))
        usable = [
            dataclasses.replace(own, bounds=series.bounds) if len(series.bounds) else None
            for own, series in zip(signals, checked.series, strict=True)
        ]
        self.ch_names, self.sfreq = names, float(raw.info["sfreq"])
        self._channels, self._series = checked.channels, checked.series
        self._of_band = {k: v for k, v in checked.params.items() if k in ("bands", *PEAK_OPTIONS)}
        self._passbands, self._bads = recording.passbands, list(raw.info["bads"])
        self._re_referenced = is_re_referenced(raw.info, names)
        self._steps = np.array([_typical_step(own) for own in usable])
        self._method = self._settings.fit(usable, self._edges, self.sfreq)
        self._compile()
        self.reset()
        return self

    def reset(self) -> None:
        """Forget everything that was pushed. The calibration is kept."""
        self._fitted().reset()
        self._opening: Array | None = np.empty((len(self.ch_names), 0))

    def push(self, data: Array) -> Array:
        """Take the next samples.

        How the samples are divided into chunks doesn't matter. A NaN stands for a gap of any
        length. After one, as at the start and after 0.1 s of one value, a channel is off until its
        filters have settled: for beta that takes 0.25 s.

        Parameters
        ----------
        data : ndarray, shape (n_channels, n_samples)
            The channels of ``ch_names``, in SI units. You get an error if the first second is over
            100 times larger or smaller than the calibration.

        Returns
        -------
        ndarray of bool, shape (n_channels, n_samples)
            Whether a burst is on.
        """
        return self._verdicts(data) == ON

    def replay(self, raw: mne.io.BaseRaw) -> Bursts:
        """Push a whole recording through a fresh copy of the detector.

        Parameters
        ----------
        raw : Raw
            The data, filtered as the calibration was. Its bad stretches and channels count as gaps.

        Returns
        -------
        Bursts
            The times in which :meth:`push` says that a burst is on. So ``onset`` is when a burst
            became known. Amplitudes and frequencies are those of a causal band-pass in that time.
        """
        check_type("raw", raw, mne.io.BaseRaw, "a Raw")
        method, book = copy.deepcopy(self._fitted()), LogBook(self._edges, self.sfreq)
        recording = self._open(raw, "raw")
        method.reset()
        steps, bads = [], self._gone_bad(raw.info)
        for row, (name, own) in enumerate(zip(self.ch_names, recording.signals(), strict=True)):
            steps.append(_typical_step(own))
            for begin, end in () if name in bads else recording.bounds(name).tolist():
                for start in range(begin, end, _CHUNK):
                    chunk = np.array([own.data[start : min(start + _CHUNK, end)]])
                    book.add(chunk, method.push(chunk, row), start, row)
                method.interrupt()
                book.interrupt(end)
        self._check_unit(np.array(steps), "raw")
        return self._bursts(book, recording.timeline, recording.facts())

    @property
    def _edges(self) -> list[Band]:
        return [series.band for series in self._series]

    def _fitted(self) -> Method:
        if self._method is None:
            raise ValueError("This LiveDetector is not fitted. Call fit() on a calibration first.")
        return self._method

    def _compile(self) -> None:
        """Keep the first chunk from waiting for the compiler."""
        if self._method is not None:
            self._method.push(np.empty((len(self.ch_names), 0)))

    def _verdicts(self, data: Array) -> Array:
        method, data = self._fitted(), np.asarray(data)
        if data.ndim != 2 or len(data) != len(self.ch_names) or data.dtype.kind not in "fiu":
            raise ValueError(
                f"data holds {data.dtype} in the shape {data.shape}. Give real numbers in the "
                f"shape ({len(self.ch_names)}, n_samples), for {listing(self.ch_names)}."
            )
        data = np.array(data, float, order="C")
        if self._opening is not None:
            self._check_opening(self._opening, data)
        return method.push(data)

    def _check_opening(self, opening: Array, data: Array) -> None:
        """Check the unit on the first second that holds a signal."""
        size = round(self.sfreq)
        opening = np.hstack([opening, data[:, np.isfinite(data).any(axis=0)][:, :size]])
        if opening.shape[1] >= size:
            steps = np.abs(np.diff(np.nan_to_num(opening[:, :size], posinf=0, neginf=0)))
            self._check_unit(np.median(steps, axis=1), "data")
        self._opening = opening if opening.shape[1] < size else None

    def _check_unit(self, steps: Array, name: str) -> None:
        known = (steps > 0) & (self._steps > 0)
        factor = np.median(steps[known] / self._steps[known]) if known.any() else 1.0
        if not 1 / _OTHER_UNIT < factor < _OTHER_UNIT:
            raise ValueError(
                f"{name} is about {factor:.0e} times as large as the calibration, so its unit "
                "differs. Give both in SI units, such as volts."
            )

    def _open(self, raw: mne.io.BaseRaw, name: str) -> Recording:
        """Check a recording, and prepare to read it."""
        self._check_like_calibration(raw.info, name)
        recording = Recording(raw, self.ch_names, True)
        self._check_filters(recording.passbands, name)
        return recording

    def _check_filters(self, passbands: dict[str, Band], name: str) -> None:
        for ch_name, band in zip(self.ch_names, self._edges, strict=True):
            both = passbands[ch_name], self._passbands[ch_name]
            given, known = np.clip(both, *self._settings.listens_to(band))
            if not np.allclose(given, known, rtol=0.01):
                raise ValueError(
                    f"{name} holds {both[0]}, but the calibration held {both[1]}, so its "
                    "thresholds don't apply. Filter both alike, or neither."
                )

    def _gone_bad(self, info: mne.Info) -> list[str]:
        """Name the channels that have been marked as bad since the calibration."""
        names = [n for n in self.ch_names if n in info["bads"] and n not in self._bads]
        if names:
            warn(f"{listing(names)} are marked as bad, and get no bursts and no analysed time.")
        return names

    def _check_like_calibration(self, info: mne.Info, name: str) -> None:
        self._fitted()
        if missing := [ch_name for ch_name in self.ch_names if ch_name not in info["ch_names"]]:
            raise ValueError(
                f"{name} lacks the calibration's channels {listing(missing)}. It has "
                f"{listing(info['ch_names'])}. Rename them, or calibrate again."
            )
        if not np.isclose(info["sfreq"], self.sfreq, rtol=1e-4):
            raise ValueError(
                f"{name} has {info['sfreq']:g} samples a second, but the calibration had "
                f"{self.sfreq:g}. Resample the calibration, and fit again."
            )
        for ours in self._channels:
            units = si_unit(Channel.of(info, ours.name)), si_unit(ours)
            if len(set(units) - {"arbitrary"}) > 1:
                raise ValueError(
                    "{} has {!r} in {}, but the calibration in {}.".format(name, ours.name, *units)
                )
        if self._re_referenced is not None:
            own = is_re_referenced(info, self.ch_names)
            warn_of_other_reference({name: own, "the calibration": self._re_referenced})

    def _bursts(self, book: LogBook, timeline: Timeline, facts: dict[str, Any]) -> Bursts:
        bounds, found = zip(*book.channels(), strict=True)
        series = [
            old._replace(bounds=own, learned=learned | _peak_of(old))
            for old, own, learned in zip(self._series, bounds, self._fitted().learned, strict=True)
        ]
        words = f"Bursts were detected causally. {self._settings.in_words()}"
        params = {"method": LIVE + self.method, **dataclasses.asdict(self._settings)}
        params |= {OWN_WORDS: words, **self._of_band, "n_references": 1}
        params |= {"reject_by_annotation": True, **facts, "version": __version__}
        rows = make_rows(found, ())
        return Bursts(Contents(rows, series, self._channels, timeline, jsonable(params)))


def _peak_of(series: ChannelBand) -> dict[str, Any]:
    """Return what ``band="peak"`` went by in the calibration."""
    return {key: value for key, value in series.learned.items() if key.startswith("peak_")}


def _typical_step(signal: Stretches | None) -> float:
    return signal.unit if signal is not None and len(signal.bounds) else 0.0


def _in_live_terms(message: str) -> str:
    return message.replace("method='percentile'", "method='envelope'")


def _pass_on(warnings: list[str], checked: Contents) -> None:
    """Repeat what the detection in the calibration warned of. A heartbeat needs other advice."""
    hearts = [
        series.ch_name
        for series in checked.series
        if any(warning.topic == HEARTBEAT for warning in series.warnings or ())
    ]
    for message in warnings:
        if "remove_heartbeat" not in message:
            warn(_in_live_terms(message))
    if hearts:
        warn(
            f"The calibration has a heartbeat on {listing(hearts)}. A live detector can't remove "
            "it, so beats may pass for bursts, or hide them. If you can, use other contacts."
        )
