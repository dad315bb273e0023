"""The percentile detector."""

from dataclasses import dataclass, field, replace

from .._checks import check_number
from .._citations import cite
from .._types import Array
from ..dsp.band import Band
from ..dsp.envelope import Envelope
from ..dsp.kernels import mne_filter
from ..dsp.spans import Spans
from ..dsp.stretches import Stretches
from ._base import Detector
from .views import Views

_MAX_SMOOTHING = 10.0  # seconds; a larger number was meant in milliseconds
_MIN_TRANSITION = 0.1  # Hz; that filter lasts 33 s


class _PercentileViews(Views):
    def envelope(self, signal: Stretches, band: Band) -> Envelope:
        return signal.envelope(band, transition=self.contents.params.get("transition"))


@dataclass(frozen=True)
class Percentile(Detector):
    """Bursts are runs in which the envelope stays above one of its own percentiles.

    The envelope is the height of the band's oscillation at each moment.

    Parameters
    ----------
    percentile : float
        The threshold, from 1 to below 100.
    min_duration : float
        The shortest burst, in seconds.
    smoothing : float
        The length in seconds of a centred moving mean over the envelope. ``amplitude`` is then the
        smoothed envelope's maximum. Studies of Parkinson's disease mostly use 0.2, which makes
        bursts about twice as long as with the default of 0.
    transition : float | None
        The width in Hz, outside each edge of the band, over which the filter's gain falls to 0.
        MNE's default is a quarter of the edge, so the filter for 21-30 Hz passes a burst at 19 Hz
        too. Give 1 to keep neighbouring bands apart. A sharper filter rings for longer, which
        makes brief bursts longer.

    Notes
    -----
    The method follows the studies of Parkinson's disease by Tinkhauser et al.
    (2017) :footcite:`TinkhauserEtAl2017,TinkhauserEtAl2017a`. The signal is filtered to the band,
    and its envelope is taken. A burst is a run that stays above the ``percentile`` of that envelope
    for at least ``min_duration``.

    The filter here is that of MNE's ``raw.filter``, and by default the envelope isn't smoothed.
    Give ``smoothing=0.2`` to compare your durations with those of studies that smooth it, such as
    Pauls et al. (2022) :footcite:`PaulsEtAl2022` and Bange et al. (2024) :footcite:`BangeEtAl2024`.

    A fixed share of any signal lies above its percentile, even of pure noise. So conditions can
    only be compared under a common threshold: see ``reference`` in :func:`~mne_bursts.detect`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    A recording that is twice as large has just as many bursts, until both share a threshold:

    >>> from mne_bursts import detect
    >>> from mne_bursts.detectors import Percentile
    >>> from mne_bursts.simulation import simulate_raw
    >>> weak, _ = simulate_raw(60, ch_names=["C3"], random_state=0)
    >>> strong = weak.copy().apply_function(lambda x: 2 * x, verbose=False)
    >>> def count(raw, reference=None):
    ...     return len(detect(raw, "beta", Percentile(), reference=reference, verbose=False))
    >>> count(strong) == count(weak)
    True
    >>> count(strong, [weak, strong]) > 2 * count(weak, [weak, strong])
    True
    """

    percentile: float = 75.0
    min_duration: float = 0.1
    smoothing: float = 0.0
    # Only by keyword, so that the fields of a user's subclass keep their positions.
    transition: float | None = field(default=None, kw_only=True)

    _views = _PercentileViews
    _takes_batches = True

    def __post_init__(self) -> None:
        check_number("percentile", self.percentile, 0, 100, strict=True)
        if self.percentile < 1:
            raise ValueError(
                f"percentile={self.percentile} looks like a share. Give it in percent."
            )
        check_number("min_duration", self.min_duration, 0)
        check_number("smoothing", self.smoothing, 0, _MAX_SMOOTHING)
        if self.transition is not None:
            check_number("transition", self.transition, _MIN_TRANSITION)

    def check(self, band: Band, sfreq: float, passband: Band) -> None:
        if (self.transition or 0) > (room := min(band.low, sfreq / 2 - band.high)):
            raise ValueError(
                f"transition={self.transition:g} doesn't fit between the band ({band}) and 0 Hz or "
                f"the Nyquist frequency. Give at most {room:g}."
            )

    def learn(self, signal: Stretches, band: Band) -> float:
        return self._envelope(signal, band).percentile(self.percentile)

    def find(self, signal: Stretches, band: Band, threshold: float) -> Spans:
        envelope = self._envelope(signal, band)
        found = envelope.runs_above(threshold).at_least(self.min_duration)
        if not self.smoothing and self.transition is None:
            return found  # as for other methods, the bursts are measured on the usual envelope
        measured = signal.envelope(band, transition=self.transition).measure(found)
        if self.smoothing:  # energy and frequency stay those of the band itself
            smoothed = envelope.measure(found)
            measured |= {name: smoothed[name] for name in ("peak", "amplitude")}
        return replace(found, columns=measured)

    def _band_pass(self, band: Band, sfreq: float) -> Array:
        return mne_filter(sfreq, *band, self.transition)

    def in_words(self, learned_from: str) -> str:
        smoothed = f", smoothed by a moving mean of {self.smoothing:g} s," if self.smoothing else ""
        return (
            "The signal was band-passed with a zero-phase FIR filter. A burst was a period of at "
            f"least {self.min_duration:g} s in which its Hilbert envelope{smoothed} stayed above "
            f"a threshold, which was percentile {self.percentile:g} of that envelope in "
            f"{learned_from} {cite('TinkhauserEtAl2017')}."
        )

    def _envelope(self, signal: Stretches, band: Band) -> Envelope:
        envelope = signal.envelope(band, transition=self.transition)
        key = "smoothed", band, self.smoothing, self.transition
        return signal.remember(key, lambda: envelope.smoothed(self.smoothing))
