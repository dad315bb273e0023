"""Sets of half-open intervals, as arrays of shape (n, 2)."""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

import numpy as np

from .._types import Array

T = TypeVar("T")


def cache_by_bounds(function: Callable[[Array, int], T]) -> Callable[[Array, int], T]:
    """Keep the last results of a function of intervals and a number. Most channels share them."""

    @lru_cache(maxsize=2)
    def cached(content: bytes, number: int) -> T:
        return function(np.frombuffer(content, np.int64).reshape(-1, 2), number)

    return lambda intervals, number: cached(np.asarray(intervals, np.int64).tobytes(), number)


def runs(mask: Array) -> Array:
    """Return the first and one-past-last index of each run of True."""
    padded = np.zeros(mask.size + 2, bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def lengths(intervals: Array) -> Array:
    """Return the length of each interval."""
    return intervals[:, 1] - intervals[:, 0]


def union(intervals: Array) -> Array:
    """Sort intervals, and join those that overlap or touch."""
    if not len(intervals):
        return intervals.reshape(0, 2)
    starts, stops = intervals[np.argsort(intervals[:, 0], kind="stable")].T
    stops = np.maximum.accumulate(stops)
    apart = starts[1:] > stops[:-1]
    return np.column_stack([starts[np.r_[True, apart]], stops[np.r_[apart, True]]])


def enumerate_ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """Join the ranges ``start, ..., start + count - 1``; also return where each begins."""
    offsets = np.cumsum(counts) - counts
    return np.arange(counts.sum()) + np.repeat(starts - offsets, counts), offsets


def intersect(a: Array, b: Array) -> Array:
    """Intersect two sorted sets of disjoint intervals. Intervals that touch stay apart."""
    first = np.searchsorted(b[:, 1], a[:, 0], "right")
    counts = np.maximum(np.searchsorted(b[:, 0], a[:, 1], "left") - first, 0)
    left, right = np.repeat(a, counts, axis=0), b[enumerate_ranges(first, counts)[0]]
    shared = np.column_stack(
        [np.maximum(left[:, 0], right[:, 0]), np.minimum(left[:, 1], right[:, 1])]
    )
    return shared[lengths(shared) > 0]


def subtract(a: Array, holes: Array) -> Array:
    """Cut holes out of sorted, disjoint intervals. A hole of no length splits its interval."""
    if not len(a) or not len(holes):
        return a
    edges = union(holes).ravel()
    between = np.r_[min(a[0, 0], edges[0]), edges, max(a[-1, 1], edges[-1])]
    return intersect(a, between.reshape(-1, 2))


def locate(intervals: Array, points: Array) -> Array:
    """Return the index of the sorted, disjoint interval that holds each point, or -1."""
    if not len(intervals):
        return np.full(np.shape(points), -1)
    index = np.searchsorted(intervals[:, 0], points, "right") - 1
    return np.where(points < intervals[index, 1], index, -1)


def within(intervals: Array, spans: Array) -> Array:
    """Mark the spans that lie wholly in one of the sorted, disjoint intervals."""
    if not len(intervals):
        return np.zeros(len(spans), bool)
    start, stop = spans.T
    index = intervals[:, 0].searchsorted(start, "right") - 1
    return (index >= 0) & (start < stop) & (stop <= intervals[index, 1])


def overlap(intervals: Array, queries: Array) -> Array:
    """Return how much of each query the sorted, disjoint intervals cover."""
    return lengths(covered_before(intervals, queries))


def covered_before(intervals: Array, points: Array) -> Array:
    """Return how much the sorted, disjoint intervals cover before each point."""
    if not len(intervals):
        return np.zeros(points.shape)
    sizes = lengths(intervals)
    index = np.maximum(np.searchsorted(intervals[:, 0], points, "right") - 1, 0)
    return (np.cumsum(sizes) - sizes)[index] + np.clip(
        points - intervals[index, 0], 0, sizes[index]
    )


def argmax_per_range(values: Array, offsets: Array) -> Array:
    """Return the index of the first maximum in each of the joined, non-empty ranges."""
    if not len(offsets):
        return offsets
    maxima = np.maximum.reduceat(values, offsets)
    hits = np.flatnonzero(values == np.repeat(maxima, np.diff(offsets, append=values.size)))
    return hits[np.searchsorted(hits, offsets)]
