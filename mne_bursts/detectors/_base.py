"""What every detector is."""

import dataclasses
import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._types import Array
from ..dsp.band import Band
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from .views import Views, named_method

#: The package's own detectors by name. A user's class is passed as it is, and never listed.
METHODS: dict[str, type["Detector"]] = {}
# Larger batches save no more time, and a long recording's memory stays that of one channel.
_MAX_CHANNELS, _MAX_SAMPLES = 64, 2**21


class UnusableChannelError(ValueError):
    """Raised by a detector that can't analyse a channel.

    The channel is left out with a warning. If that leaves no channel, ``detect`` raises.
    """


class Findings(NamedTuple):
    """What ``find`` and ``describe`` give for one channel."""

    spans: Spans
    learned: dict[str, Any]


class Detector(ABC):
    """The base of all detection methods.

    A subclass implements :meth:`learn` and :meth:`find` for one channel and one band. Picking,
    bad segments, epochs, streaming, references and the table are done for it. Make it a frozen
    dataclass, and its fields become its parameters. Threads share one instance.

    Notes
    -----
    To describe itself in :meth:`Bursts.methods <mne_bursts.Bursts.methods>`, a class defines the
    method ``in_words(self, learned_from)``. It returns a paper's sentences on what a burst was, and
    credits its sources with :func:`cite`. ``learned_from`` names the data that gave the threshold,
    as in ``"the same recording"``. The sentences are saved with the bursts. A class that defines no
    ``in_words`` itself is described by its name and parameters, and never as its base.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class TimesMedian(Detector):
    ...     factor: float = 3.0
    ...
    ...     def learn(self, signal, band):
    ...         return self.factor * signal.envelope(band).percentile(50)
    ...
    ...     def find(self, signal, band, threshold):
    ...         return signal.envelope(band).runs_above(threshold).at_least(0.1)
    """

    #: The columns that ``find`` adds to the table, so that they are there with no burst too.
    extra_columns: ClassVar[tuple[str, ...]] = ()
    # The tables and figures of its results. Public names here could clash with a user's fields.
    _views: ClassVar[type[Views]] = Views
    # Whether several channels may be filtered at once. It then refuses all of them, or none.
    _takes_batches: ClassVar[bool] = False

    @property
    def name(self) -> str:
        """The method's name: that of its class, in snake case."""
        return _snake_case(type(self).__name__)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.startswith(f"{__package__}._") and not inspect.isabstract(cls):
            METHODS.setdefault(_snake_case(cls.__name__), cls)

    @abstractmethod
    def learn(self, signal: Stretches, band: Band) -> Any:
        """Learn a threshold.

        Parameters
        ----------
        signal : Stretches
            A channel of the data, or of a reference.
        band : Band
            The band.

        Returns
        -------
        object
            Whatever :meth:`find` needs.
        """

    @abstractmethod
    def find(self, signal: Stretches, band: Band, threshold: Any) -> Spans:
        """Find the bursts.

        Parameters
        ----------
        signal : Stretches
            A channel of the data.
        band : Band
            The band.
        threshold : object
            What :meth:`learn` or :meth:`combine` returned.

        Returns
        -------
        Spans
            The bursts. Each must lie within one of ``signal.bounds``.
        """

    def combine(self, thresholds: Sequence[Any]) -> Any:
        """Make one threshold from those of the references; by default, their mean.

        Parameters
        ----------
        thresholds : sequence
            What :meth:`learn` returned for each reference.

        Returns
        -------
        object
            The common threshold.
        """
        return thresholds[0] if len(thresholds) == 1 else np.mean(thresholds, axis=0)

    def check(self, band: Band, sfreq: float, passband: Band) -> None:  # noqa: B027
        """Raise ``ValueError``, before any work, if the method can't analyse such a recording.

        Parameters
        ----------
        band : Band
            The band.
        sfreq : float
            The sampling rate in Hz.
        passband : Band
            What the recording's filters pass.
        """

    def for_tfr(self, freqs: Array) -> Self:
        """Return the detector as it works on a TFR, or raise ``ValueError`` if it can't.

        Parameters
        ----------
        freqs : ndarray
            The TFR's frequencies.

        Returns
        -------
        Detector
            One that reads ``signal.power``.
        """
        raise ValueError(
            f"method={self.name!r} needs the signal itself, which a TFR doesn't hold. Detect on "
            "the Raw or Epochs, or use 'wave_trains' or 'spectral_events'."
        )

    def check_tfr(self, band: Band, freqs: Array) -> None:  # noqa: B027
        """Raise ``ValueError``, before any work, if the method can't analyse such a TFR.

        Parameters
        ----------
        band : Band
            The band.
        freqs : ndarray
            The TFR's frequencies.
        """

    def shortest_stretch(self, band: Band) -> float:
        """Return the length below which a stretch is left out of the analysed time.

        Parameters
        ----------
        band : Band
            The band.

        Returns
        -------
        float
            Seconds; by default three cycles of the band's lower edge.
        """
        return 3 / band.low

    def describe(self, signal: Stretches, band: Band, threshold: Any) -> dict[str, Any]:
        """Say what was learned, for ``Bursts.thresholds`` and the saved file.

        Parameters
        ----------
        signal : Stretches
            The channel that was searched.
        band : Band
            The band.
        threshold : object
            What :meth:`find` was given.

        Returns
        -------
        dict
            Numbers and arrays of numbers. A ``"warning"`` is passed on to the user. The text of a
            ``"doubt"`` is kept with the channel, and passed on only if most channels have one.
        """
        return {"threshold": float(threshold)} if isinstance(threshold, Real) else {}

    def _batch_size(self, n_samples: int) -> int:
        """Return how many channels to take at once. They share band, stretches and precision."""
        is_ours = self._takes_batches and type(self) in METHODS.values()
        return max(min(_MAX_CHANNELS, _MAX_SAMPLES // n_samples), 1) if is_ours else 1

    def _learn_batch(self, signals: Sequence[Stretches], band: Band) -> Sequence[Any]:
        return [self.learn(signal, band) for signal in signals]

    def _learn_from_references(
        self, references: Sequence[Sequence[Stretches]], band: Band
    ) -> Sequence[Any]:
        """Return a threshold for each channel of a batch, from its signal in each reference."""
        learned = [self._learn_batch(signals, band) for signals in references]
        return [self.combine(list(each)) for each in zip(*learned, strict=True)]

    def _find_batch(
        self, signals: Sequence[Stretches], band: Band, thresholds: Sequence[Any]
    ) -> Sequence[Findings]:
        return [
            Findings(self.find(signal, band, each), self.describe(signal, band, each))
            for signal, each in zip(signals, thresholds, strict=True)
        ]

    def _band_pass(self, band: Band, sfreq: float) -> Array | None:
        """Return the taps of the filter that the bursts are found with, if there is one."""
        return None

    def _in_words(self, learned_from: str) -> str:
        """Say in a paper's sentences what a burst was. ``learned_from`` names some data."""
        if words := own_words(self):
            return words(self, learned_from)
        return named_method(self._method_name(), self.get_params())

    def _method_name(self) -> str:
        name: object = self.name  # a field called "name" hides the property
        return name if isinstance(name, str) else type(self).__name__

    def __sklearn_clone__(self) -> Self:
        return self  # a detector learns nothing in place, so it can be shared

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters.

        Parameters
        ----------
        deep : bool
            Accepted for scikit-learn. It changes nothing.

        Returns
        -------
        dict
            The fields of a dataclass, or else the public attributes.
        """
        if dataclasses.is_dataclass(self):
            return {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}


def own_words(detector: Detector) -> Callable[[Detector, str], str] | None:
    """Return ``in_words``, if it is a method of the detector's very class, and not a field."""
    words = vars(type(detector)).get("in_words")
    return words if inspect.isfunction(words) else None


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


class JointDetector(Detector):
    """The base of methods that fit one model to all references, where others average thresholds.

    A subclass implements :meth:`learn_together` in place of :meth:`learn` and :meth:`combine`.
    """

    @abstractmethod
    def learn_together(self, signals: Sequence[Stretches], band: Band) -> Any:
        """Learn one threshold or model from several recordings.

        Parameters
        ----------
        signals : sequence of Stretches
            One channel in each reference, or else in the data. Their sampling rates may differ.
        band : Band
            The band.

        Returns
        -------
        object
            Whatever :meth:`find` needs.
        """

    def learn(self, signal: Stretches, band: Band) -> Any:
        return self.learn_together([signal], band)

    def _learn_from_references(
        self, references: Sequence[Sequence[Stretches]], band: Band
    ) -> Sequence[Any]:
        return [self.learn_together(signals, band) for signals in zip(*references, strict=True)]


class LearnsNothing(Detector):
    """A detector that has no threshold to learn, so that no reference changes its bursts."""

    def learn(self, signal: Stretches, band: Band) -> None:
        return None

    def combine(self, thresholds: Sequence[None]) -> None:
        return None
