"""Test whether two channels burst together."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.stats import binom

from .._checks import RandomState, check_permutations, check_type, listing, make_generator
from .._log import Verbose, log_level, progress, warn
from .._types import Array
from ..detectors.same_data import own_signals
from ..dsp import intervals
from ..dsp.averages import ratio
from ..dsp.band import Band
from ..dsp.compiled import compiled
from ..dsp.null_draws import LEAST_DRAWS, judge
from ..dsp.permutations import shuffles
from ..dsp.stretches import Stretches
from ..dsp.windows import tiles
from ..recording import Instance, Picks, pick_names
from ..recording.electrodes import contacts_of
from ..results import Bursts, contents_of
from ..results.contents import ChannelBand, Contents
from ..results.signals import reopen, searched_signal
from ..results.summary import class_table, classify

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

_LEAST_SHIFT = 1.0  # seconds
#: Shifts that differ by less than a burst give much the same overlap, and would count twice.
_SHIFT_STEP = 0.25  # seconds


class _Side(NamedTuple):
    """A channel's time in bursts, or in those of one class. Bursts that overlap count as one."""

    series: ChannelBand
    duration_class: str
    spans: Array
    between: Array  # the analysed time in no burst of any class
    cut: Array  # the bursts that touch an end of the analysed time, and have no true onset


def coupling(
    bursts: Bursts,
    inst: Instance | None = None,
    *,
    seeds: Picks = None,
    others: Picks = None,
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
    seeds, others : str | list | None
        The channels whose bursts are the starting point, and those that each of them is paired
        with; by default all. Fewer pairs need a milder correction. You get a warning if the names
        of two bipolar channels, such as ``"L0-L1"`` and ``"L1-L2"``, show a shared contact.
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
    names, partners = _named(contents, "seeds", seeds), _named(contents, "others", others)
    everyone = list(_sides(contents, ALL, contents))
    own = [side for side in everyone if side.series.ch_name in names]
    everyone = [side for side in everyone if side.series.ch_name in partners]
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
        if _pair(seed, other.series)
    ]
    if not pairs:
        raise ValueError(f"seeds and others both name only {names[0]!r}. Name a second channel.")
    _warn_of_shared_contacts(names, partners)
    if len(pairs) * n_permutations > _MAX_DRAWN:
        raise ValueError(
            f"{len(pairs):,} pairs with n_permutations={n_permutations} are too many. Name a few "
            "seeds, or pick fewer channels."
        )
    moves = Moves.of(contents, n_permutations, rng)
    with log_level(verbose):
        phases = {} if inst is None else _synchrony(contents, inst, own, partners, rng)
        shares = _overlaps(moves, own, everyone)
    values = np.column_stack([shares.pop(pair) for pair in pairs])
    table = pd.DataFrame([_labels(own[s], everyone[o]) for s, o in pairs])
    table = table.assign(overlap=values[0], **judge(values[0], values[1:]).columns("chance"))
    if len(busy := table["other"][table["chance"] > _MUCH_CHANCE].unique()):
        warn(
            f"{listing(busy)} are in bursts for over half of the time, so most bursts overlap by "
            "chance, which pulls the lag towards 0. For the lag, keep the strong ones with query()."
        )
    timing = pd.DataFrame([_lags(own[s], everyone[o]) for s, o in pairs])
    timing[_TIMES] /= contents.timeline.sfreq
    table = table.join(timing)
    if inst is not None:
        table = table.join(pd.DataFrame([phases[s, everyone[o].series.ch_name] for s, o in pairs]))
    return table.drop(columns="duration_class") if duration_classes is False else table


def _named(contents: Contents, argument: str, picks: Picks) -> list[str]:
    try:
        return pick_names(contents.make_info(), picks)
    except (ValueError, TypeError) as error:
        raise type(error)(str(error).replace("picks", argument, 1)) from None


def _warn_of_shared_contacts(seeds: list[str], others: list[str]) -> None:
    contacts = {name: contacts_of(name) for name in {*seeds, *others}}
    pairs = (sorted(pair) for pair in product(seeds, others) if pair[0] != pair[1])
    if shared := [f"{a} and {b}" for a, b in pairs if contacts[a] & contacts[b]]:
        warn(
            f"{listing(dict.fromkeys(shared), 4)} share a contact, whose own bursts show in both "
            "and pass for coupling. Choose pairs without one, by seeds and others."
        )


def _sides(contents: Contents, duration_class: str, whole: Contents) -> Iterator[_Side]:
    for (series, spans), (_, any_class) in zip(contents.in_burst(), whole.in_burst(), strict=True):
        starts, stops = series.bounds.T
        cut = np.isin(spans[:, 0], starts) | np.isin(spans[:, 1], stops)
        between = intervals.subtract(series.bounds, any_class)
        yield _Side(series, duration_class, spans, between, cut)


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


def _pair(seed: _Side, other: ChannelBand) -> bool:
    return seed.series.label == other.label and seed.series.ch_name != other.ch_name


def _labels(seed: _Side, other: _Side) -> dict[str, Any]:
    return {
        "ch_name": seed.series.ch_name,
        "other": other.series.ch_name,
        "band": seed.series.label,
        "duration_class": seed.duration_class,
        "n_bursts": len(seed.spans),
    }


class Moves(NamedTuple):
    """The ways to move a seed against the others. The first leaves it where it is.

    Time that no channel has is cut out of a Raw, and the rest is taken for a circle of ``size``
    samples. ``offsets`` has a row for each move and a column for each epoch.
    """

    kept: Array
    offsets: Array
    epoch_size: int
    size: int

    @classmethod
    def of(cls, contents: Contents, n_moves: int, rng: np.random.Generator) -> Self:
        """Draw circular shifts of a Raw, or permutations of the epochs of each condition."""
        timeline = contents.timeline
        if timeline.trials is not None:
            kept = np.array([[0, timeline.n_epochs * timeline.n_times]])
            offsets = _permuted_epochs(timeline.trials.conditions, n_moves, rng) * timeline.n_times
            return cls(kept, offsets, timeline.n_times, int(kept[0, 1]))
        kept = intervals.union(np.concatenate([series.bounds for series in contents.series]))
        size = int(intervals.lengths(kept).sum())
        seconds = size / timeline.sfreq
        grid = np.arange(_LEAST_SHIFT, seconds - _LEAST_SHIFT + 1e-9, _SHIFT_STEP)
        if grid.size < LEAST_DRAWS:
            least = math.ceil(2 * _LEAST_SHIFT + LEAST_DRAWS * _SHIFT_STEP)
            raise ValueError(
                f"The bursts were found in {seconds:.3g} s, which is too short to tell chance by "
                f"shifting. Give {least} s or more."
            )
        shifts = np.ceil(rng.permutation(grid)[:n_moves] * timeline.sfreq).astype(np.int64)
        return cls(kept, np.r_[0, shifts][:, None], size, size)

    def placed(self, spans: Array) -> Array:
        """Return where sorted, disjoint spans lie on the circle."""
        return intervals.covered_before(self.kept, spans).astype(np.int64).reshape(-1, 2)

    def running_sum(self, spans: Array) -> Array:
        """Return how much the spans cover before each sample, twice around the circle."""
        steps = np.zeros(self.size + 1, np.int8)
        start, stop = self.placed(spans).T
        steps[start] += 1
        steps[stop] -= 1
        covered = np.cumsum(steps[:-1], dtype=np.int8)
        return np.r_[0, np.cumsum(np.tile(covered, 1 + (self.offsets.shape[1] == 1)))]

    def overlaps(self, placed: Array, in_burst: Array, analysed: Array | None) -> Array:
        """Return the share of the seed's spans in another's bursts, after each move.

        The other's are running sums. ``analysed`` is None if it has all the time.
        """
        epochs = placed[:, 0] // self.epoch_size
        shared = _covered(placed, epochs, self.offsets, in_burst)
        if analysed is None:
            return ratio(shared, np.full(len(shared), intervals.lengths(placed).sum()))
        return ratio(shared, _covered(placed, epochs, self.offsets, analysed))


@compiled
def _covered(spans: Array, epochs: Array, offsets: Array, running: Array) -> Array:
    totals = np.zeros(len(offsets), np.int64)
    for k in range(len(spans)):
        start, stop, epoch = spans[k, 0], spans[k, 1], epochs[k]
        for move in range(len(offsets)):
            totals[move] += (
                running[stop + offsets[move, epoch]] - running[start + offsets[move, epoch]]
            )
    return totals


def _permuted_epochs(conditions: list[str], n_moves: int, rng: np.random.Generator) -> Array:
    """Return how many epochs on each one is moved. It stays among those of its condition."""
    _, codes, counts = np.unique(conditions, return_inverse=True, return_counts=True)
    if np.sum(counts - 1) < 4:  # five epochs have 120 orders
        raise ValueError(
            f"{len(codes)} epochs in {len(counts)} condition(s) are too few to tell chance by "
            "permuting the epochs of each condition. Give more epochs, or detect on the Raw."
        )
    if (n_alone := np.sum(counts == 1)) > len(codes) / 10:
        warn(
            f"{n_alone} epochs are alone in their condition, so they can't be permuted, and chance "
            "comes out too near the overlap. Give epochs that are alike the same event name."
        )
    places = np.arange(len(codes))
    return shuffles(places, n_moves, rng, within=codes) - places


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
            if _pair(seed, other.series):
                shares[s, o] = moves.overlaps(placed[s], in_burst, analysed)
    return shares


def _lags(seed: _Side, other: _Side) -> dict[str, float]:
    """Compare the times, in samples, of the bursts that overlap and aren't cut."""
    own, theirs = seed.spans, other.spans
    first = theirs[:, 1].searchsorted(own[:, 0], "right")
    counts = np.maximum(theirs[:, 0].searchsorted(own[:, 1], "left") - first, 0)
    a, b = np.repeat(np.arange(len(own)), counts), intervals.enumerate_ranges(first, counts)[0]
    differences = (theirs[b] - own[a])[~seed.cut[a] & ~other.cut[b]]
    if not (n := len(differences)):
        return {"n_pairs": 0} | dict.fromkeys(_TIMES, np.nan)
    # The interval of a median, from the order of the values; under six of them have none.
    ordered, rank = np.r_[np.nan, np.sort(differences[:, 0]), np.nan], int(binom.ppf(0.025, n, 0.5))
    return {
        "n_pairs": n,
        "lag": np.median(differences[:, 0]),
        "lag_low": ordered[rank],
        "lag_high": ordered[-1 - rank],
        "centre_lag": np.median(differences.mean(axis=1)),
    }


def _synchrony(
    contents: Contents,
    inst: Instance,
    seeds: list[_Side],
    others: list[str],
    rng: np.random.Generator,
) -> dict[tuple[int, str], dict[str, float]]:
    """Read the seeds for their pieces, and then each other channel in turn."""
    names, pieces, entropy = contents.ch_names, {}, int(rng.integers(2**63))
    recording = reopen(contents, inst, names)
    with recording.open() as read:
        for s, (series, _, spans, between, _) in enumerate(seeds):
            if not s or series is not seeds[s - 1].series:
                signal = searched_signal(recording, series, read(series.ch_name))
            pieces[s] = Pieces.of(
                signal, series.band, spans, between, np.random.default_rng(entropy)
            )
    signals = progress(own_signals(contents, recording), len(contents.series), "Phase")
    return {
        (s, series.ch_name): pieces[s].synchrony(signal)
        for series, _, signal in signals
        for s, seed in enumerate(seeds)
        if _pair(seed, series) and series.ch_name in others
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
