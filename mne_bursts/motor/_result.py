"""What the results of this package's movement analyses have in common."""

from ..results.contents import Channel


class OfChannels:
    """A result with one entry for each channel."""

    _channels: list[Channel]

    @property
    def ch_names(self) -> list[str]:
        """The channels' names."""
        return [channel.name for channel in self._channels]
