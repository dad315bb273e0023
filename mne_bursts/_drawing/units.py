"""The units in which figures show a signal."""

from mne.io.constants import FIFF

from ..recording.channels import ARBITRARY, Channel, si_unit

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


def signal_unit(channel: Channel) -> tuple[str, float]:
    """Return the unit in which a channel is shown, and the factor that leads to it."""
    unit = si_unit(channel)
    return _BY_UNIT.get(channel.unit, ("a.u." if unit == ARBITRARY else unit, 1.0))


def squared_unit(unit: str) -> str:
    """Return the square of a unit."""
    return f"{unit}²" if unit.isalpha() else f"({unit})²"
