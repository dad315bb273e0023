"""What the results of this package's movement analyses have in common."""

from typing import Any

import numpy as np
import pandas as pd

from ..dsp.intervals import Array
from ..results.contents import Channel


class OfChannels:
    """A result with one entry for each channel."""

    _channels: list[Channel]

    @property
    def ch_names(self) -> list[str]:
        """The channels' names."""
        return [channel.name for channel in self._channels]


def long_table(axes: dict[str, Any], values: dict[str, Array]) -> pd.DataFrame:
    """Lay out arrays with one row for each combination of their axes."""
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    columns = {name: np.broadcast_to(each, index.levshape).ravel() for name, each in values.items()}
    return pd.DataFrame(columns, index).reset_index()
