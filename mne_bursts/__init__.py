"""Brief brain rhythms for MNE-Python. Importing this puts ``.bursts`` on Raw, Epochs and TFR."""

import lazy_loader

from . import _moved, accessor
from ._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

accessor.register()
_moved.install()
