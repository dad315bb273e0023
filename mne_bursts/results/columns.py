"""What each column of a result means, and its unit in files and in figures."""

from typing import NamedTuple

from .._drawing.units import signal_unit, squared_unit
from ..recording.channels import ARBITRARY, Channel, si_unit


class Unit(NamedTuple):
    """A column's unit. "{unit}" stands for that of the channel, and "{squared}" for its square."""

    si: str = ""  # as BIDS spells it
    shown: str = ""
    scale: float = 1.0  # from the one to the other, apart from the channel's own factor
    power: int = 0  # to which the channel's unit is raised


class Column(NamedTuple):
    """A column. Without a ``heading``, figures spell out its name."""

    description: str
    unit: Unit = Unit()
    heading: str = ""


_S, _MS, _HZ = Unit("s", "s"), Unit("s", "ms", 1e3), Unit("Hz", "Hz")
_COUNT, _IN_MS = Unit("", "count"), Unit("ms", "ms")
_AMPLITUDE = Unit("{unit}", "{unit}", power=1)
_POWER = Unit("({unit})^2", "{squared}", power=2)
_SLOPE = Unit("{unit}/s", "{unit}/ms", 1e-3, power=1)
_ENERGY = Unit("({unit})^2*s", "{squared}·s", power=2)

#: The table of bursts, whatever the method.
BURST_COLUMNS = {
    "ch_name": Column("The channel."),
    "band": Column("The label of the frequency band."),
    "epoch": Column("The epoch's number in epochs.selection."),
    "condition": Column("The name of the epoch's event."),
    "onset": Column("The time of the burst's first sample, on the axis of inst.times.", _S),
    "duration": Column("The number of its samples over the sampling rate.", _MS),
    "peak_time": Column("The time of its peak, on the axis of inst.times.", _S),
    "frequency": Column("Its frequency.", _HZ),
    "n_cycles": Column("Duration times frequency.", Unit("", "cycles"), "Duration"),
    "amplitude": Column("Its peak amplitude, in the channel's SI unit.", _AMPLITUDE),
    "energy": Column("The integral of the squared band signal over the burst.", _ENERGY),
    "truncated": Column("Whether the start or end of the usable data cuts it short."),
}
#: What some methods add to it.
METHOD_COLUMNS = {
    "score": Column(
        "The log of how much likelier the data is with this burst than without.",
        Unit("", "log likelihood ratio"),
    ),
    "power": Column("The spectrogram's value at its peak: the squared amplitude.", _POWER),
    "bandwidth": Column("Its full width in frequency, at half its height.", _HZ),
    "low_frequency": Column("Where that width begins.", _HZ),
    "polarity": Column("1 if its central extremum is a peak, and 0 if it is a trough."),
    "extremum_shift": Column("The time from its peak to its central extremum.", _MS),
    "harmonic_share": Column("How much of it the phase of a slower rhythm predicts, from 0 to 1."),
    "harmonic": Column("Whether that is more than half."),
    "no_peak": Column("Whether band='peak' found no peak, and so searched its whole range."),
}
#: What ``shape.describe`` adds: means over the cycles that peak in the burst, and ratios of those.
SHAPE_COLUMNS = {
    "rise_decay_symmetry": Column(
        "The share of a cycle in which the signal rises.", heading="Rise-decay symmetry"
    ),
    "peak_trough_symmetry": Column(
        "The share of a cycle that is spent in the peak.", heading="Peak-trough symmetry"
    ),
    "peak_sharpness": Column("How far a peak lies from the signal 5 ms away.", _AMPLITUDE),
    "trough_sharpness": Column("How far a trough lies from the signal 5 ms away.", _AMPLITUDE),
    "rise_steepness": Column("The largest slope of a rise.", _SLOPE),
    "decay_steepness": Column("The largest slope of a decay.", _SLOPE),
    "sharpness_ratio": Column("The greater sharpness over the smaller."),
    "signed_sharpness_ratio": Column("The sharpness of peaks over that of troughs."),
    "steepness_ratio": Column("The greater steepness over the smaller."),
    "signed_steepness_ratio": Column("The steepness of rises over that of decays."),
}
#: What differs in a BIDS events file, which has ``channel`` in place of ``ch_name``.
EVENT_COLUMNS = {
    "onset": Column("The time of the burst's first sample, from that of the source file.", _S),
    "duration": BURST_COLUMNS["duration"],
    "trial_type": Column("burst_ and the label of the frequency band."),
    "channel": BURST_COLUMNS["ch_name"],
    "peak_time": Column("The time of its peak, from the first sample of the source file.", _S),
}
#: The summary.
FEATURES = {
    "analysed_time": Column("The time in which bursts were looked for.", _S),
    "n_bursts": Column("The number of bursts.", _COUNT, "Bursts"),
    "rate": Column("That number over the analysed time.", Unit("1/s", "1/s"), "Burst rate"),
    "occupancy": Column("The share of that time in bursts.", Unit("", "%", 100), "Time in bursts"),
    "total_duration": Column("The sum of their durations.", _S),
    "mean_duration": Column("Their mean duration.", _MS),
    "max_duration": Column("The longest duration.", _MS),
    "mean_amplitude": Column("Their mean amplitude.", _AMPLITUDE),
    "max_amplitude": Column("The highest amplitude.", _AMPLITUDE),
    "mean_peak_time": Column("The mean time of their peaks.", _S),
    "strongest_peak_time": Column("The time of the highest peak.", _S),
    "mean_energy": Column("Their mean energy.", _ENERGY),
    "max_energy": Column("The highest energy.", _ENERGY),
    "mean_frequency": Column("Their mean frequency.", _HZ),
    "mean_interval": Column("The mean time from the end of a burst to the next onset.", _MS),
    "median_duration": Column("Their median duration.", _MS),
}
#: What it adds for windows. Over several epochs, each is the mean of those that have a burst.
WINDOW_FEATURES = {
    "first_peak_time": Column("The time of the first peak in the window.", _S),
    "last_peak_time": Column("The time of the last peak in the window.", _S),
}
#: What the table of classes of duration has beside some of these, and a summary of given data.
OTHER_FEATURES = {
    "share": Column("The class's share of the bursts.", Unit("", "%", 100), "Share of bursts"),
    "band_power": Column("The power within the band, in the analysed time.", _POWER),
    "snr": Column(
        "The band's power above the background, over the background's.",
        Unit("", "ratio"),
        "Signal-to-noise",
    ),
    "n_channels": Column("The number of a region's channels that were averaged.", _COUNT),
}
#: The part of the summary that reports and the tables of a night show.
MAIN_FEATURES = [
    "analysed_time",
    "n_bursts",
    "rate",
    "occupancy",
    "mean_duration",
    "mean_amplitude",
]
#: The summary in Mehrtash's convention.
TEN_FEATURES = {
    "TBN": Column("The number of bursts.", _COUNT),
    "TBT": Column("The sum of their times from the first sample to the last.", _IN_MS),
    "ABT": Column("The mean of those times.", _IN_MS),
    "MBT": Column("The longest of those times.", _IN_MS),
    "ABA": FEATURES["mean_amplitude"],
    "MBA": FEATURES["max_amplitude"],
    "ABOT": Column("The mean time of their peaks; the epoch's first sample counts as 1.", _IN_MS),
    "MBOT": Column("The time of the highest peak, counted in the same way.", _IN_MS),
    "ABE": Column("The mean over bursts of the sum of their squared samples.", _POWER),
    "MBE": Column("The highest such sum.", _POWER),
}
#: The columns that every method gives, and a box may limit.
MEASURES = tuple(name for name, column in BURST_COLUMNS.items() if column.unit.shown)

_ALL = BURST_COLUMNS | METHOD_COLUMNS | FEATURES | WINDOW_FEATURES | OTHER_FEATURES | TEN_FEATURES
_ALL |= SHAPE_COLUMNS
# A summary can add the mean of any column of the bursts.
_AVERAGED = {k: v for k, v in (BURST_COLUMNS | METHOD_COLUMNS).items() if v.unit.si} | SHAPE_COLUMNS
_ALL = {f"mean_{name}": column for name, column in _AVERAGED.items()} | _ALL


class Shown(NamedTuple):
    """How a figure shows a column: ``scale`` turns its values into ``unit``."""

    name: str
    unit: str
    scale: float

    @property
    def label(self) -> str:
        """The label of an axis."""
        return f"{self.name} ({self.unit})" if self.unit else self.name


def shown(name: str, channel: Channel) -> Shown:
    """Return how to show a column, for channels like this one.

    A user's own column is shown as it is. Its name doesn't tell its unit: a ``disease_duration``
    may be in years, and a ``stimulation_amplitude`` in mA.
    """
    _, unit, heading = _ALL.get(name, Column(""))
    symbol, scale = signal_unit(channel)
    return Shown(
        heading or name[:1].upper() + name[1:].replace("_", " "),
        unit.shown.format(unit=symbol, squared=squared_unit(symbol)),
        unit.scale * scale**unit.power,
    )


def describe_column(name: str, channels: list[Channel], as_events: bool) -> dict[str, str]:
    """Return the sidecar's entry for a column of bursts. Different units are joined by "or"."""
    known = BURST_COLUMNS | METHOD_COLUMNS | SHAPE_COLUMNS | (EVENT_COLUMNS if as_events else {})
    description, unit, _ = known.get(name, Column("A column that the method or the user added."))
    units = {
        ARBITRARY if symbol == ARBITRARY and unit.power else unit.si.format(unit=symbol)
        for symbol in map(si_unit, channels)
    }
    return {"Description": description} | ({"Units": " or ".join(sorted(units))} if unit.si else {})
