"""Test whether two channels burst together."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._checks import RandomState, check_permutations, check_type, listing, make_generator
from .._log import Verbose, log_level, progress, warn
from .._types import Array
from ..detectors.same_data import own_signals
from ..dsp import intervals
from ..dsp.band import Band
from ..dsp.null_draws import LEAST_DRAWS, judge
from ..dsp.stretches import Stretches
from ..dsp.windows import tiles
from ..recording import Instance, Picks, pick_names
from ..results import Bursts, contents_of
from ..results.contents import ChannelBand, Contents
from ..results.signals import reopen, searched_signal
from ..results.summary import class_table, classify
from ._overlap import Moves, lags

ALL = "all"
_MAX_DRAWN = 3 * 10**8  # pairs times permutations; the test then takes some 12 GB
_MUCH_CHANCE = 0.5  # with 0.7, as "superlet" gives, a lag of 40 ms comes out as 0 to 20
_TIMES = ["lag", "lag_low", "lag_high", "centre_lag"]
_PIECE = 0.1  # seconds
_POINTS = 10  # in a piece; neighbouring samples of a band's phase add nothing
_LEAST_PIECES = 2  # the debiased index compares pairs of them
#: Below this share of the cross-spectrum, its imaginary part is the filter's rounding.
_ROUNDING = 1e-4
COLUMNS = ("plv_in", "plv_between", "wpli_in", "wpli_between")


class _Side(NamedTuple):
    """A channel's time in bursts, or in those of one class. Bursts that overlap count as one."""

    series: ChannelBand
    duration_class: str
    spans: Array
    between: Array  # the analysed time in no burst of any class

    @property
    def cut(self) -> Array:
        """Which of the bursts touch an end of the analysed time."""
        starts, stops = self.series.bounds.T
        return np.isin(self.spans[:, 0], starts) | np.isin(self.spans[:, 1], stops)


def coupling(
    bursts: Bursts,
    inst: Instance | None = None,
    *,
    seeds: Picks = None,
    random_state: RandomState = None,
    duration_classes: bool | Sequence[float] = False,
    n_permutations: int = 999,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Test whether channels burst together, and measure which is first.

    Chance is the overlap after a circular shift of 1 s or more. In Epochs it is that with another
    epoch of the same condition, so a shared response to the event is no coupling.

    Parameters
    ----------
    bursts : Bursts
        The result of any detector, on two or more channels.
    inst : Raw | Epochs | None
        The data in which they were found. This adds the synchrony of the phases.
    seeds : str | list | None
        The channels whose bursts are the starting point; by default all. Each is paired with every
        other channel.
    random_state : int | Generator | None
        The seed of the shifts.
    duration_classes : bool | list of float
        Whether to add a row for each class of the seed's bursts, as in
        :meth:`Bursts.duration_classes <mne_bursts.Bursts.duration_classes>`. A list gives the
        classes' lower edges. The column ``duration_class`` is ``"all"`` in the usual row.
    n_permutations : int
        The number of shifts or permutations. A Raw has at most four shifts for each second.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    DataFrame
        One row per seed ``ch_name``, ``other`` channel and ``band``, with these columns.

        - ``n_bursts``: the seed's. Bursts of one channel that overlap count as one.
        - ``overlap``: the share of the seed's time in bursts in which the other bursts too.
        - ``chance``, and its middle 95 % from ``chance_low`` to ``chance_high``.
        - ``p_value``, for more overlap than chance, and ``p_corrected`` for all rows.
        - ``lag``: the median seconds from the seed's onset to the other's, in the ``n_pairs`` of
          bursts that overlap. It is positive if the seed is first. ``lag_low`` and ``lag_high`` are
          its 95 % interval. A stronger burst crosses a threshold earlier, so ``centre_lag``
          compares the bursts' centres.
        - With ``inst``: the phase-locking value ``plv_in`` in the middle 0.1 s of the seed's
          bursts, and ``plv_between`` in as many pieces between them. ``wpli_in`` and
          ``wpli_between`` are the debiased weighted phase lag index, which a common source or
          reference doesn't raise.

        A value is NaN where there is no burst or pair to measure it on. The lag's interval needs
        six pairs, and the phases two bursts.

    See Also
    --------
    mne_bursts.viz.plot_coupling : Draw this table.

    Notes
    -----
    The question is that of Tinkhauser et al. (2018) :footcite:`TinkhauserEtAl2018`, but the details
    of the measures and of the test are this package's own. The correction for many rows is that of
    Westfall and Young (1993) :footcite:`WestfallYoung1993`.

    The phase-locking value (Lachaux et al. 1999) :footcite:`LachauxEtAl1999` tells how constant the
    difference of two phases is. The phase lag index (Stam et al. 2007) :footcite:`StamEtAl2007`
    tells how consistently one of them is ahead. It is given in the weighted and debiased form of
    Vinck et al. (2011) :footcite:`VinckEtAl2011`.

    Two channels that pick up one source, or share a reference, overlap and lock their phases with
    no interaction at all. That doesn't raise the phase lag index, so look at it too.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Cz is made a copy of C3 that comes 40 ms later, while C4 is independent:

    >>> import numpy as np
    >>> from mne_bursts.simulation import simulate_raw
    >>> from mne_bursts.stats import coupling
    >>> raw, _ = simulate_raw(random_state=0)
    >>> raw[1, :] = np.roll(raw.get_data("C3"), 10)
    >>> table = coupling(raw.bursts.detect(verbose=False), seeds="C3", random_state=0)
    >>> table.query("p_corrected < 0.01")[["other", "lag"]].round(2)
      other   lag
    0    Cz  0.04
    """
    contents, rng = contents_of(bursts, inst=inst), make_generator(random_state)
    check_permutations(n_permutations, LEAST_DRAWS)
    if len(contents.channels) < 2:
        raise ValueError("bursts has one channel, and coupling needs two. Detect on more.")
    if inst is not None and contents.timeline.of_tfr:
        raise ValueError("A TFR holds no phase. Leave inst out, or detect on the Raw or Epochs.")
    try:
        names = pick_names(contents.make_info(), seeds)
    except (ValueError, TypeError) as error:
        raise type(error)(str(error).replace("picks", "seeds", 1)) from None
    everyone = list(_sides(contents, ALL, contents))
    own = [side for side in everyone if side.series.ch_name in names]
    own += _by_class(contents.pick(names), duration_classes)
    own.sort(
        key=lambda side: (
            contents.labels.index(side.series.label),
            names.index(side.series.ch_name),
        )
    )
    pairs = [
        (s, o)
        for s, seed in enumerate(own)
        for o, other in enumerate(everyone)
        if _pair(seed, other)
    ]
    if len(pairs) * n_permutations > _MAX_DRAWN:
        raise ValueError(
            f"{len(pairs):,} pairs with n_permutations={n_permutations} are too many. Name a few "
            "seeds, or pick fewer channels."
        )
    moves = Moves.of(contents, n_permutations, rng)
    with log_level(verbose):
        phases = {} if inst is None else _synchrony(contents, inst, own, rng)
        shares = _overlaps(moves, own, everyone)
    values = np.column_stack([shares.pop(pair) for pair in pairs])
    table = pd.DataFrame([_labels(own[s], everyone[o]) for s, o in pairs])
    table = table.assign(overlap=values[0], **judge(values[0], values[1:]).columns("chance"))
    if len(busy := table["other"][table["chance"] > _MUCH_CHANCE].unique()):
        warn(
            f"{listing(busy)} are in bursts for over half of the time, so most bursts overlap by "
            "chance, which pulls the lag towards 0. For the lag, keep the strong ones with query()."
        )
    timing = _lags(own, everyone, pairs, contents.timeline.sfreq)
    table = table.join([timing, pd.DataFrame([phases.get(pair, {}) for pair in pairs])])
    return table.drop(columns="duration_class") if duration_classes is False else table


def _sides(contents: Contents, duration_class: str, whole: Contents) -> Iterator[_Side]:
    for (series, spans), (_, any_class) in zip(contents.in_burst(), whole.in_burst(), strict=True):
        yield _Side(series, duration_class, spans, intervals.subtract(series.bounds, any_class))


def _by_class(contents: Contents, edges: Any) -> Iterator[_Side]:
    if edges is False:
        return
    check_type("duration_classes", edges, (bool, list, tuple, np.ndarray), "True, or lower edges")
    classes = class_table(None if edges is True else edges)
    classified = classify(contents, classes)
    for name in classes["duration_class"]:
        yield from _sides(classified.map_rows(partial(_of_class, name)), name, contents)


def _of_class(name: str, contents: Contents) -> pd.DataFrame:
    return contents.rows[contents.rows["duration_class"] == name]


def _pair(seed: _Side, other: _Side | ChannelBand) -> bool:
    series = other.series if isinstance(other, _Side) else other
    return seed.series.label == series.label and seed.series.ch_name != series.ch_name


def _labels(seed: _Side, other: _Side) -> dict[str, Any]:
    return {
        "ch_name": seed.series.ch_name,
        "other": other.series.ch_name,
        "band": seed.series.label,
        "duration_class": seed.duration_class,
        "n_bursts": len(seed.spans),
    }


def _overlaps(
    moves: Moves, seeds: list[_Side], others: list[_Side]
) -> dict[tuple[int, int], Array]:
    placed, shares = [moves.placed(seed.spans) for seed in seeds], {}
    for o, other in enumerate(progress(others, len(others), "Overlap")):
        in_burst, bounds = moves.running_sum(other.spans), other.series.bounds
        analysed = (
            None if intervals.lengths(bounds).sum() == moves.size else moves.running_sum(bounds)
        )
        for s, seed in enumerate(seeds):
            if _pair(seed, other):
                shares[s, o] = moves.overlaps(placed[s], in_burst, analysed)
    return shares


def _lags(
    seeds: list[_Side], others: list[_Side], pairs: list[tuple[int, int]], sfreq: float
) -> pd.DataFrame:
    first, second = ([side.cut for side in sides] for sides in (seeds, others))
    table = pd.DataFrame(
        [lags(seeds[s].spans, others[o].spans, (first[s], second[o])) for s, o in pairs]
    )
    table[_TIMES] /= sfreq
    return table


def _synchrony(
    contents: Contents, inst: Instance, seeds: list[_Side], rng: np.random.Generator
) -> dict[tuple[int, int], dict[str, float]]:
    """Read the seeds for their pieces, and then each channel in turn."""
    names, pieces, entropy = contents.ch_names, {}, int(rng.integers(2**63))
    recording = reopen(contents, inst, names)
    with recording.open() as read:
        for s, (series, _, spans, between) in enumerate(seeds):
            if not s or series is not seeds[s - 1].series:
                signal = searched_signal(recording, series, read(series.ch_name))
            pieces[s] = Pieces.of(
                signal, series.band, spans, between, np.random.default_rng(entropy)
            )
    signals = progress(own_signals(contents, recording), len(contents.series), "Phase")
    return {
        (s, o): pieces[s].synchrony(signal)
        for o, (series, _, signal) in enumerate(signals)
        for s, seed in enumerate(seeds)
        if _pair(seed, series)
    }


class Pieces(NamedTuple):
    """Pieces of a seed's analytic signal: the middles of its bursts, and as many between them."""

    band: Band
    spans: Array  # (in and between, pieces, 2)
    samples: Array  # (in and between, pieces, points)
    analytic: Array  # likewise

    @classmethod
    def of(
        cls, signal: Stretches, band: Band, bursts: Array, between: Array, rng: np.random.Generator
    ) -> Self:
        """Cut them. Those between bursts are drawn at random, and don't overlap."""
        size = max(round(_PIECE * signal.sfreq), 1)
        inside = (bursts.sum(axis=1) - size) // 2
        inside = inside[intervals.within(signal.bounds, inside[:, None] + [0, size])]
        outside = tiles(intervals.intersect(between, signal.bounds), size)
        count = min(len(inside), len(outside))
        starts = np.array([rng.permutation(each)[:count] for each in (inside, outside)])[..., None]
        samples = starts + np.unique(((np.arange(_POINTS) + 0.5) * size / _POINTS).astype(int))
        analytic = _analytic(signal, band, samples)
        return cls(band, starts + np.array([0, size]), samples, analytic)

    def synchrony(self, other: Stretches) -> dict[str, float]:
        """Return the phase-locking values, and the debiased weighted phase lag indices."""
        usable = [np.flatnonzero(intervals.within(other.bounds, spans)) for spans in self.spans]
        if (count := min(map(len, usable))) < _LEAST_PIECES:
            return dict.fromkeys(COLUMNS, np.nan)
        kept = np.arange(2)[:, None], np.array([own[:count] for own in usable])
        cross = self.analytic[kept] * _analytic(other, self.band, self.samples[kept]).conj()
        locking = np.abs(np.exp(1j * np.angle(cross)).mean(axis=(1, 2)))
        # The points of a piece aren't independent, so each piece is one observation.
        means = cross.mean(axis=2)
        lagged = np.where(np.abs(means.imag) > _ROUNDING * np.abs(means), means.imag, 0)
        squares = np.sum(lagged**2, axis=1)
        above, below = (np.sum(each, axis=1) ** 2 - squares for each in (lagged, np.abs(lagged)))
        index = np.divide(above, below, out=np.zeros(2), where=np.count_nonzero(lagged, axis=1) > 1)
        return dict(zip(COLUMNS, [*locking, *index], strict=True))


def _analytic(signal: Stretches, band: Band, samples: Array) -> Array:
    if not samples.size:
        return np.zeros(samples.shape, complex)
    return signal.envelope(band).analytic_at(samples.ravel()).reshape(samples.shape) / signal.unit
