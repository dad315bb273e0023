"""Type aliases that many folders use."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:  # Matplotlib is slow to import, and a result needs it only once it draws
    Axes = Figure = Any

Array = NDArray[Any]
AxesLike: TypeAlias = Axes | Sequence[Axes] | None
