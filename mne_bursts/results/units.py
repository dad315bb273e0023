"""The SI unit of a channel, and of what is measured on it."""

from mne.io.constants import FIFF

from .contents import Channel

#: What BIDS calls the unit of a signal that has none.
ARBITRARY = "arbitrary"
_SYMBOLS = {
    FIFF.FIFF_UNIT_V: "V",
    FIFF.FIFF_UNIT_T: "T",
    FIFF.FIFF_UNIT_T_M: "T/m",
    FIFF.FIFF_UNIT_V_M2: "V/m^2",
    FIFF.FIFF_UNIT_A: "A",
    FIFF.FIFF_UNIT_AM: "A*m",
    FIFF.FIFF_UNIT_AM_M2: "A*m/m^2",
    FIFF.FIFF_UNIT_AM_M3: "A*m/m^3",
    FIFF.FIFF_UNIT_MOL: "mol/L",  # MNE gives this code to concentrations of haemoglobin
    FIFF.FIFF_UNIT_MOL_M3: "mol/m^3",
    FIFF.FIFF_UNIT_M: "m",
    FIFF.FIFF_UNIT_KG: "kg",
    FIFF.FIFF_UNIT_SEC: "s",
    FIFF.FIFF_UNIT_HZ: "Hz",
    FIFF.FIFF_UNIT_RAD: "rad",
    FIFF.FIFF_UNIT_N: "N",
    FIFF.FIFF_UNIT_PA: "Pa",
    FIFF.FIFF_UNIT_W: "W",
    FIFF.FIFF_UNIT_OHM: "Ohm",
    FIFF.FIFF_UNIT_S: "S",
    FIFF.FIFF_UNIT_K: "K",
    FIFF.FIFF_UNIT_CEL: "oC",
    FIFF.FIFF_UNIT_LX: "lx",
    FIFF.FIFF_UNIT_PX: "pixel",
}


def si_unit(channel: Channel) -> str:
    """Return the unit that the recording states for a channel, as BIDS spells it."""
    return _SYMBOLS.get(channel.unit, ARBITRARY)


def column_unit(template: str, channels: list[Channel]) -> str:
    """Fill the channels' unit into that of a column. Different ones are joined by "or"."""
    units = {
        ARBITRARY if unit == ARBITRARY and "{unit}" in template else template.format(unit=unit)
        for unit in map(si_unit, channels)
    }
    return " or ".join(sorted(units))
