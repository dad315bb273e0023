"""The detector that peels bursts off a superlet transform."""

from ._detector import Superlet

__all__ = ["Superlet"]
