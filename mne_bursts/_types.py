"""Type aliases that many folders use."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Array = NDArray[Any]
AxesLike: TypeAlias = "Axes | Sequence[Axes] | None"
