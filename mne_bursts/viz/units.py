"""The names and units under which figures and reports show the columns."""

from typing import NamedTuple

from mne.io.constants import FIFF

from ..results.contents import Channel
from ..results.units import ARBITRARY, si_unit

_BY_UNIT = {
    FIFF.FIFF_UNIT_V: ("µV", 1e6),
    FIFF.FIFF_UNIT_T: ("fT", 1e15),
    FIFF.FIFF_UNIT_T_M: ("fT/cm", 1e13),
    FIFF.FIFF_UNIT_V_M2: ("mV/m²", 1e3),
    FIFF.FIFF_UNIT_A: ("mA", 1e3),
    FIFF.FIFF_UNIT_AM: ("nAm", 1e9),
    FIFF.FIFF_UNIT_MOL: ("µM", 1e6),
    FIFF.FIFF_UNIT_CEL: ("°C", 1.0),
}
_BY_COLUMN = {
    "analysed_time": ("Analysed time", "s", 1.0),
    "n_bursts": ("Bursts", "count", 1.0),
    "rate": ("Burst rate", "1/s", 1.0),
    "occupancy": ("Time in bursts", "%", 100.0),
    "total_duration": ("Total duration", "s", 1.0),
    "n_cycles": ("Duration", "cycles", 1.0),
    "TBN": ("TBN", "count", 1.0),
    **{name: (name, "ms", 1.0) for name in ("TBT", "ABT", "MBT", "ABOT", "MBOT")},
    "score": ("Score", "log likelihood ratio", 1.0),
}
_BY_ENDING = {
    "duration": ("ms", 1e3),
    "interval": ("ms", 1e3),
    "time": ("s", 1.0),
    "onset": ("s", 1.0),
    "frequency": ("Hz", 1.0),
    "bandwidth": ("Hz", 1.0),
}


class Shown(NamedTuple):
    """How a column is shown: ``scale`` turns its SI values into ``unit``."""

    name: str
    unit: str
    scale: float

    @property
    def label(self) -> str:
        """The label of an axis."""
        return f"{self.name} ({self.unit})" if self.unit else self.name


def signal_unit(channel: Channel) -> tuple[str, float]:
    """Return the unit in which a channel is shown, and the factor that leads to it."""
    unit = si_unit(channel)
    return _BY_UNIT.get(channel.unit, ("a.u." if unit == ARBITRARY else unit, 1.0))


def squared_unit(unit: str) -> str:
    """Return the square of a unit."""
    return f"{unit}²" if unit.isalpha() else f"({unit})²"


def shown(column: str, channel: Channel) -> Shown:
    """Describe a column of the table or of the summary, for channels like this one."""
    if column in _BY_COLUMN:
        return Shown(*_BY_COLUMN[column])
    unit, scale = signal_unit(channel)
    if column in ("ABA", "MBA"):
        return Shown(column, unit, scale)
    if column in ("ABE", "MBE"):
        return Shown(column, squared_unit(unit), scale**2)
    by_ending = _BY_ENDING | {
        "power": (squared_unit(unit), scale**2),
        "amplitude": (unit, scale),
        "energy": (f"{squared_unit(unit)}·s", scale**2),
    }
    name = column[:1].upper() + column[1:].replace("_", " ")
    return Shown(name, *by_ending.get(column.rsplit("_", 1)[-1], ("", 1.0)))
