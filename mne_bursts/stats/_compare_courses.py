"""Test time courses against their baseline, or against each other."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._checks import (
    Interval,
    RandomState,
    check_interval,
    check_number,
    check_permutations,
    check_type,
    listing,
    make_generator,
)
from .._log import warn
from .._types import Array
from ..dsp.averages import ratio
from ..dsp.permutations import warn_if_hopeless
from ..recording.adjacency import neighbours
from ..results import TimeCourse
from ..results.binning import Binned
from ..results.time_course import TimeCourseTest, join, of_subjects
from ._course_permutations import Permuted, flipped, p_values_over_widths, relabelled, shifted

Courses: TypeAlias = TimeCourse | Sequence[TimeCourse | Sequence[TimeCourse]]

_MAX_NAMED = 3  # conditions in the name of a side
# A test finds most where the smoothing is about a quarter of an effect's length. At the default of
# 0.1 s, these multiples suit changes of half a second to several seconds.
_WIDTHS = (1.0, 2.5, 5.0)
_MAX_WIDTH = 100


def compare_time_courses(
    a: Courses,
    b: Courses | None = None,
    *,
    baseline: Interval | None = None,
    random_state: RandomState = None,
    paired: bool | None = None,
    alpha: float = 0.05,
    n_permutations: int = 1000,
    adjacency: Any = None,
    names: Sequence[str] | None = None,
    widths: Sequence[float] = _WIDTHS,
) -> TimeCourseTest:
    """Find when the rate of bursts differs from a baseline, or between two conditions or groups.

    The test is two-sided, and holds the chance of any false finding over all times and channels.

    Parameters
    ----------
    a, b : TimeCourse | list of TimeCourse
        With one course each, the epochs are what is counted, and the result holds for that
        recording alone. With lists, each item is a subject, and may itself be a list of runs.
        The conditions within a course are pooled: select one with ``course["left"]``.
    baseline : tuple of float | None
        The reference interval in seconds, needed if there is no ``b``. With ``b``, the changes from
        it are compared. The baseline and the ends of the epoch, where bursts are missed, are
        then not tested.
    random_state : int | Generator | RandomState | None
        The seed.
    paired : bool | None
        Whether ``a`` and ``b`` hold the same subjects or epochs, in the same order. By default
        lists of the same length are paired. Give False for two groups of different people.
    alpha : float
        The level of significance.
    n_permutations : int
        The number of permutations. If there are no more than this, each is taken once.
    adjacency : Info | array | sparse array | None
        Which channels are neighbours: the Info of a recording with its positions, or a matrix. By
        default none are, so that a significant stretch speaks for its own channel.
    names : list of str | None
        What figures call ``a`` and ``b``. By default, the names of their conditions.
    widths : list of float
        The smoothings to try, as multiples of the course's own. The p-values allow for trying
        several. Give ``[1]`` to test the course only as it is.

    Returns
    -------
    TimeCourseTest
        The p-value of each channel and time.

    Notes
    -----
    This is the cluster permutation test of Maris and Oostenveld
    (2007) :footcite:`MarisOostenveld2007`. Neighbouring times that each show an effect are joined
    into a cluster. Each cluster is compared with the largest one that appears when the epochs or
    subjects are rearranged at random. Rates of few bursts are skewed. So where the test flips the
    signs of differences, it averages their variance over neighbouring times, much as Nichols and
    Holmes (2002) :footcite:`NicholsHolmes2002` do over space.

    A long, slight change shows only under a wide smoothing, and a brief one only under a narrow
    one. So clusters are formed under each of ``widths``, and judged by the largest of any. A wide
    smoothing spreads an effect, so its clusters are cut back to where the course itself shows it.

    A cluster is significant only as a whole. Its edges don't tell when the effect begins or ends
    (Sassenhagen and Draschkow 2019) :footcite:`SassenhagenDraschkow2019`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    Each epoch is cut so that a planted burst begins at time 0. The rise after it is found:

    >>> import mne
    >>> from mne_bursts.simulation import simulate_raw
    >>> from mne_bursts.stats import compare_time_courses
    >>> raw, truth = simulate_raw(ch_names=["C3"], random_state=0)
    >>> events = [[sample, 0, 1] for sample in raw.time_as_index(truth["onset"])]
    >>> epochs = mne.Epochs(raw, events, tmin=-2, tmax=1.5, preload=True, verbose=False)
    >>> course = epochs.bursts.detect(verbose=False).time_course()
    >>> test = compare_time_courses(course, baseline=(-1.5, -0.5), random_state=0)
    >>> print(test.mask[0, test.times.searchsorted(0.15)])
    True
    """
    check_number("alpha", alpha, 0, 1, strict=True)
    check_permutations(n_permutations, math.ceil(1 / alpha))
    check_type("paired", paired, (bool, type(None)), "True, False or None")
    if b is None and baseline is None:
        raise ValueError("There is nothing to compare with. Give b, or baseline=(start, end).")
    rng, sides = make_generator(random_state), _sides(a, b)
    both, names = sides[0], _names(names, sides)
    joined = neighbours(adjacency, both.ch_names)
    if np.ndim(widths) != 1 or not len(widths):
        raise ValueError(f"widths={widths!r} is no list of numbers. Give one, such as [1].")
    widths = sorted({check_number("widths", width, 1, _MAX_WIDTH) for width in widths})
    units = [_units(side) for side in sides]
    paired = b is not None and _is_paired(sides, units, paired)
    bins = _Bins.of(both, baseline)
    units = [each.during(bins.used) for each in units]
    over, seed = both.params["over"], rng.integers(2**63)

    def permute(width: float) -> tuple[Permuted, Array]:
        smoothed = [each._replace(sigma=_sigma(each.sigma, width)) for each in units]
        same_draws = np.random.default_rng(seed)
        return _permute(smoothed, bins.baseline, over, paired, n_permutations, same_draws)

    tests = {width: permute(width) for width in dict.fromkeys([1.0, *widths])}
    permuted, effect = tests[1]
    design = f"{' and '.join(str(len(each.amounts)) for each in units)} {over}"
    warn_if_hopeless(permuted.smallest_p, design, f"Give more {over}.", alpha)
    found, found_signs, n_maps = p_values_over_widths({w: tests[w] for w in widths}, effect, joined)
    tested = ~np.isnan(effect) & ~bins.baseline
    p_values, difference, signs = np.full((3, len(both.ch_names), len(both.times)), np.nan)
    p_values[:, bins.used] = np.where(tested, found, np.nan)
    difference[:, bins.used], signs[:, bins.used] = effect, found_signs
    if len(untested := np.array(both.ch_names)[~tested.any(axis=1)]):
        warn(f"The channels {listing(untested.tolist())} lack analysed time, and are not tested.")
    elif short := _short_of_units(units, both.ch_names):
        warn(
            f"Some {over} have no analysed time on {listing(short)}. The test there "
            "has fewer, and may be unable to find anything."
        )
    params: dict[str, Any] = {
        "alpha": float(alpha),
        "n_permutations": n_maps - 1,
        "paired": paired,
        "smoothings": [_sigma(units[0].sigma, width) * both.params["step"] for width in widths],
    }
    params |= {"baseline": bins.interval, "over": over, "names": names}
    return TimeCourseTest(
        both.times.copy(), p_values, difference, params, sides, both._channels, signs
    )


def _sigma(own: float, width: float) -> float:
    """Return a smoothing in bins. A course that has none is as smooth as its bins are wide."""
    return own if width == 1 else width * max(own, 1)


class _Bins(NamedTuple):
    """The bins that a test uses, which of those are the baseline, and its times."""

    used: Array
    baseline: Array
    interval: tuple[float, float] | None

    @classmethod
    def of(cls, course: TimeCourse, baseline: Any) -> "_Bins":
        times, step = course.times, course.params["step"]
        if baseline is None:
            return cls(np.ones(len(times), bool), np.zeros(len(times), bool), None)
        first, last = times[0] - step / 2, times[-1] + step / 2
        start, end = check_interval("baseline", baseline, first, last)
        if start < first - step or end > last + step:
            raise ValueError(
                f"baseline=({start:g}, {end:g}) is not within the times that there are, "
                f"{first:g} to {last:g} s. Choose from those."
            )
        low, high = course.params["interior"]
        used = (times >= low) & (times <= high)
        inside = (times[used] >= start) & (times[used] < end)
        if inside.all() or not inside.any():
            raise ValueError(
                f"baseline=({start:g}, {end:g}) must hold some of the bins from {low:.2f} to "
                f"{high:.2f} s, but not all. Nearer to an epoch's ends bursts are missed, so cut "
                "longer epochs if you need those times."
            )
        edges = times[used][inside][[0, -1]] + np.array([-step, step]) / 2
        return cls(used, inside, (round(float(edges[0]), 9), round(float(edges[1]), 9)))


def _sides(a: Any, b: Any) -> list[TimeCourse]:
    """Return one course for each side, both on the same channels."""
    given = {"a": a} if b is None else {"a": a, "b": b}
    for name, side in given.items():
        check_type(
            name, side, (TimeCourse, list, tuple), "bursts.time_course(), or a list of those"
        )
        if not isinstance(side, TimeCourse):
            given[name] = of_subjects(name, side)
    if not set.intersection(*(set(side.ch_names) for side in given.values())):
        raise ValueError("a and b have no channel in common. Each channel is compared with itself.")
    joined = join(given)
    in_a = np.arange(len(joined)) < len(given["a"])
    return [
        replace(joined._select(rows), params=joined.params | {"band": side.params["band"]})
        for rows, side in zip((in_a, ~in_a), given.values(), strict=False)
    ]


def _names(given: Any, sides: list[TimeCourse]) -> list[str]:
    """Name each side by its conditions, or by whatever else tells the sides apart."""
    if given is not None:
        names = [given] if isinstance(given, str) else list(map(str, given))
        if not len(set(names)) == len(names) == len(sides):
            raise ValueError(f"names={given!r} must have {len(sides)} different name(s).")
        return names
    held = [sorted(set(side.conditions)) for side in sides]
    named = [" + ".join(own) if len(own) <= _MAX_NAMED else "all" for own in held]
    options = named, [side.params["band"] for side in sides], ["a", "b"]
    return next(names for names in options if len(set(names)) == len(sides))


def _units(side: TimeCourse) -> Binned:
    """Return a row for each epoch or subject."""
    over = side.params["over"]
    units = side._binned if over == "epochs" else side._binned.summed(side._rows.numbers)
    if len(units.amounts) < 2:
        raise ValueError(f"A test needs at least two {over} on each side, not one. Give more.")
    return units


def _short_of_units(units: list[Binned], ch_names: list[str]) -> list[str]:
    """Return the channels that lack an epoch or a subject which another channel has."""
    present = np.concatenate([each.seconds.any(axis=2) for each in units])
    lacking = (present < present.any(axis=1, keepdims=True)).any(axis=0)
    return np.array(ch_names)[np.broadcast_to(lacking, len(ch_names))].tolist()


def _is_paired(sides: list[TimeCourse], units: list[Binned], paired: bool | None) -> bool:
    (a, b), over = (side._rows for side in sides), sides[0].params["over"]
    if over == "subjects":
        alike = np.array_equal(np.unique(a.numbers), np.unique(b.numbers))
    else:
        alike = a.conditions == b.conditions and np.array_equal(a.event_times, b.event_times)
        _, mine, theirs = np.intersect1d(a.event_times, b.event_times, return_indices=True)
        shared = units[0].amounts[mine]
        if not alike and shared.any() and np.array_equal(shared, units[1].amounts[theirs]):
            raise ValueError(
                f"{len(mine)} epochs are in both a and b. Select conditions that don't overlap."
            )
    if paired and len(units[0].amounts) != len(units[1].amounts):
        raise ValueError(
            f"paired=True needs as many {over} in a ({len(units[0].amounts)}) as in b "
            f"({len(units[1].amounts)}). Give the same ones, in the same order."
        )
    return alike if paired is None else paired


def _permute(
    units: list[Binned],
    baseline: Array,
    over: str,
    paired: bool,
    n_permutations: int,
    rng: np.random.Generator,
) -> tuple[Permuted, Array]:
    """Choose the permutations that suit the design. Also return the mean difference."""
    if len(units) == 1 and over == "epochs":
        pooled = units[0].summed(np.zeros(len(units[0].amounts)))
        return shifted(units[0], baseline, n_permutations, rng), _changes(pooled, baseline)[0]
    values = [_changes(each, baseline) for each in units]
    if paired or len(units) == 1:
        changes = values[0] - values[1] if paired else values[0]
        tested = np.where(baseline, np.nan, changes)
        return flipped(tested, units[0].sigma, n_permutations, rng), _mean(changes, 1)
    # An epoch counts by its analysed time, and each subject the same.
    weights = [u.smooth(u.seconds) if over == "epochs" else np.ones_like(u.seconds) for u in units]
    joined = np.concatenate(values) * ~baseline, np.concatenate(weights)
    difference = _mean(values[0], weights[0]) - _mean(values[1], weights[1])
    return relabelled(*joined, len(values[0]), n_permutations, rng), difference


def _changes(units: Binned, baseline: Array) -> Array:
    """Return each row's values, less those of its baseline if there is one."""
    if not baseline.any():
        return units.values()
    before = units.during(baseline)
    return units.values() - ratio(before.amounts.sum(axis=2), before.seconds.sum(axis=2))[..., None]


def _mean(values: Array, weights: Any) -> Array:
    return ratio(np.nansum(values * weights, axis=0), np.sum(weights * ~np.isnan(values), axis=0))
