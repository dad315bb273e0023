"""Read a cohort's settings, and check them before any work."""

from ._file import Config, read_config, read_preset
from ._sections import Settings
