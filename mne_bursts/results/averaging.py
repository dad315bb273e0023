"""The numbers behind a time course: smoothing, and means with their intervals."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import ndimage, special

from .._types import Array


class Average(NamedTuple):
    """A mean, its 95 % interval and the number of rows behind it, each (n_channels, n_times)."""

    mean: Array
    low: Array
    high: Array
    n: Array


class Binned(NamedTuple):
    """Counts of peaks, or seconds in bursts, and the analysed seconds, before any smoothing.

    Both have the shape (rows, channels, bins), but ``seconds`` may hold one channel for all.
    """

    amounts: Array
    seconds: Array
    sigma: float  # of the Gaussian, in bins

    def rows(self, chosen: Array) -> Self:
        """Keep some rows."""
        return self._replace(amounts=self.amounts[chosen], seconds=self.seconds[chosen])

    def channels(self, indices: list[int]) -> Self:
        """Keep some channels."""
        seconds = self.seconds if self.seconds.shape[1] == 1 else self.seconds[:, indices]
        return self._replace(amounts=self.amounts[:, indices], seconds=seconds)

    def during(self, bins: Array) -> Self:
        """Keep some neighbouring bins, so that no others are smoothed into them."""
        return self._replace(amounts=self.amounts[..., bins], seconds=self.seconds[..., bins])

    def summed(self, groups: Array) -> Self:
        """Add up the rows of each group, in the groups' sorted order."""
        amounts, seconds = (
            np.array([values[groups == group].sum(axis=0) for group in np.unique(groups)])
            for values in (self.amounts, self.seconds)
        )
        return self._replace(amounts=amounts, seconds=seconds)

    def smooth(self, values: Array) -> Array:
        """Smooth along time. Nothing lies beyond the ends, for counts and seconds alike."""
        if self.sigma < 1 / 8:  # the Gaussian, which SciPy cuts at 4 SD, covers one bin
            return values
        return ndimage.gaussian_filter1d(values, self.sigma, mode="constant")

    def values(self) -> Array:
        """Return each row's smoothed ratio; NaN in the bins that have no analysed time."""
        return self.smooth(self.amounts) / np.where(self.seconds, self.smooth(self.seconds), np.nan)

    def over_epochs(self, is_share: bool) -> Average:
        """Pool the rows, and give Wilson's score interval.

        Bursts are few, so the usual interval would reach below 0, and have no width where there is
        none. Here the variance follows the mean, as it does for counts or shares. Its factor, the
        dispersion, comes from how much the epochs differ over all times.
        """
        amounts, seconds = self.smooth(self.amounts), self.smooth(self.seconds)
        n = np.broadcast_to(np.count_nonzero(self.seconds, axis=0), amounts.shape[1:])
        total = np.where(n, seconds.sum(axis=0), np.nan)
        mean = amounts.sum(axis=0) / total
        several = np.where(n > 1, n, np.nan)
        scatter = np.sum((amounts - mean * seconds) ** 2, axis=0) * several / (several - 1)
        expected = np.where(n > 1, mean * (1 - is_share * mean) * total, 0)
        dispersion = ratio(np.nansum(scatter, axis=1), expected.sum(axis=1), 0)[:, None]
        k = _t_quantile(several) ** 2 * dispersion / total
        half = np.sqrt(np.maximum(k * mean * (1 - is_share * mean), 0) + k**2 / 4)
        low, high = ((mean + k / 2 + side * half) / (1 + is_share * k) for side in (-1, 1))
        return Average(mean, np.maximum(low, 0), high, n)

    def over_subjects(self) -> Average:
        """Average the rows, each of which counts the same, and give Student's interval."""
        values = self.values()
        n = np.count_nonzero(~np.isnan(values), axis=0)
        mean = ratio(np.nansum(values, axis=0), n)
        half = half_interval(values)
        return Average(mean, np.maximum(mean - half, 0), mean + half, n)


def half_interval(values: Array) -> Any:
    """Return half the width of Student's 95 % interval of the rows' mean; NaN with one value."""
    n = np.count_nonzero(~np.isnan(values), axis=0)
    several = np.where(n > 1, n, np.nan)
    squares = np.nansum((values - np.nansum(values, axis=0) / several) ** 2, axis=0)
    return _t_quantile(several) * np.sqrt(squares / several / (several - 1))


def ratio(amount: Array, total: Array, otherwise: float = np.nan) -> Array:
    """Divide, with another value where the total is 0."""
    return np.where(total > 0, amount / np.where(total > 0, total, 1), otherwise)


def _t_quantile(n: Array) -> Array:
    return special.stdtrit(n - 1, 0.975)
