"""The methods of ``Bursts`` that select a part of it."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._checks import check_option, check_type
from .._types import Array
from ..recording import Picks, pick_names
from . import keys, placing, selecting
from .parts import Contents


class SelectMethods:
    """Selections from a result."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    def __getitem__(self, key: Any) -> Self:
        """Select epochs as on MNE's Epochs, or on a Raw the time under some annotations."""
        return type(self)(selecting.by_key(self._contents, key, keys.callers_variables()))

    # With a length and items, Python and NumPy would take a result for a sequence.
    __iter__ = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        alone = np.empty((), object)
        alone.fill(self)
        return alone

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SelectMethods):
            return NotImplemented
        return selecting.are_equal(self._contents, other._contents)

    def __hash__(self) -> int:
        return hash((len(self._contents.rows), *(each[:2] for each in self._contents.series)))

    def pick(self, picks: Picks = None, band: str | Sequence[str] | None = None) -> Self:
        """Keep some channels or bands, in the order that they have now.

        Parameters
        ----------
        picks : str | list | slice | None
            Channel names, types or indices. By default all.
        band : str | list of str | None
            The bands' labels. By default all.

        Returns
        -------
        Bursts
            A result that has these alone.
        """
        contents = self._contents
        labels: list[Any] = list(band) if isinstance(band, list | tuple) and band else [band]
        for label in labels if band is not None else ():
            check_option("band", label, contents.labels)
        ch_names = pick_names(contents.make_info(), picks)
        return type(self)(contents.pick(ch_names, None if band is None else labels))

    def crop(self, tmin: float | None = None, tmax: float | None = None) -> Self:
        """Keep a window of the recording, or of each epoch. The analysed time narrows with it.

        A burst is kept, at its whole length, if its peak lies in the window. ``occupancy`` takes
        exactly the part of the window that is in bursts. Times stay those of the data, so later
        calls take the data as it was, not cropped.

        Parameters
        ----------
        tmin, tmax : float | None
            The window in seconds, from ``tmin`` up to but not including ``tmax``. None is the
            start or the end of the data.

        Returns
        -------
        Bursts
            Those of the window.
        """
        return type(self)(selecting.crop(self._contents, tmin, tmax))

    def query(self, expr: str) -> Self:
        """Keep the bursts that have some property, such as the long ones.

        The analysed time stays the same, and so do the denominators of ``rate`` and ``occupancy``.
        To select a condition, a time or a channel, use ``bursts["left"]``, :meth:`crop` or
        :meth:`pick`. A query on a condition, an epoch or a time gives a warning.

        Parameters
        ----------
        expr : str
            A condition on the columns of :meth:`to_data_frame`, as for
            :meth:`pandas.DataFrame.query`; ``@name`` is one of your variables. It is evaluated as
            code, so don't pass on text that you don't trust.

        Returns
        -------
        Bursts
            Those that meet it.
        """
        check_type("expr", expr, str, "a condition such as 'duration > 0.2'")
        return type(self)(selecting.query(self._contents, expr, keys.callers_variables()))

    def without(self, other: "SelectMethods") -> Self:
        """Drop the bursts that overlap one of another result on the same channel.

        Parameters
        ----------
        other : Bursts
            Bursts of the same recording, in any band.

        Returns
        -------
        Bursts
            Those that remain. The analysed time stays the same.
        """
        check_type("other", other, SelectMethods, "Bursts")
        step = f"without {', '.join(other._contents.labels)} ({other._contents.params['method']})"
        rest = self._contents.map_rows(
            lambda own: own.rows[~placing.overlaps(own, other._contents)]
        )
        return type(self)(rest.noting(step))
