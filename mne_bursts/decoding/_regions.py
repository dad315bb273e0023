"""Groups of channels whose features are averaged."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

import mne

from .._checks import check_option, check_type, listing, suggestion
from .._log import warn

Regions = str | Mapping[str, Sequence[str]] | None

#: What ``regions="five"`` stands for: 32 channels of the 10-20 system.
FIVE_REGIONS: Mapping[str, tuple[str, ...]] = MappingProxyType(
    {
        "frontal": ("Fp1", "Fp2", "AF3", "AF4", "F7", "F3", "Fz", "F4", "F8"),
        "central": ("FC5", "FC1", "FC2", "FC6", "C3", "Cz", "C4"),
        "parietal": ("CP5", "CP1", "CP2", "CP6", "P7", "P3", "Pz", "P4", "P8"),
        "temporal": ("T7", "T8"),
        "occipital": ("PO3", "PO4", "O1", "Oz", "O2"),
    }
)


def group_channels(regions: Regions, info: mne.Info, picked: list[str]) -> dict[str, list[str]]:
    """Return the picked channels of each region. With no regions, each channel is its own."""
    if regions is None:
        return {name: [name] for name in picked}
    check_type("regions", regions, (str, Mapping), "'five', or a dict of names to channels")
    ch_names, absent = info["ch_names"], []
    if isinstance(regions, str) or regions == FIVE_REGIONS:
        check_option("regions", regions if isinstance(regions, str) else "five", ["five"])
        spelled = {name.casefold(): name for name in ch_names}
        absent = [n for own in FIVE_REGIONS.values() for n in own if n.casefold() not in spelled]
        regions = {
            region: [spelled[name.casefold()] for name in own if name not in absent]
            for region, own in FIVE_REGIONS.items()
        }
    if not regions:
        raise ValueError("regions={} is empty. Give at least one region, or None.")
    groups = {}
    for region, given in regions.items():
        check_type(f"regions[{region!r}]", given, (str, list, tuple), "a list of channel names")
        names = list(dict.fromkeys([given] if isinstance(given, str) else given))
        if unknown := [name for name in names if name not in ch_names]:
            raise ValueError(
                f"The region {region!r} names {listing(unknown)}, which is not among the channels "
                f"({listing(ch_names)}).{suggestion(unknown[0], ch_names)}"
            )
        groups[str(region)] = own = [name for name in names if name in picked]
        if not own:
            raise ValueError(
                f"The region {region!r} is empty: none of its channels is among the good, picked "
                f"ones ({listing(picked)}). Give regions that suit the data."
            )
        if len(set(info.get_channel_types(own))) > 1:
            raise ValueError(f"The region {region!r} mixes channel types. Give one for each type.")
    if absent:
        warn(f"The data lacks {listing(absent)}, so the five regions are averaged without them.")
    return groups
