"""Read a BIDS data set, and write derivatives."""

from ._derivative import read_derivative, write_derivative
from ._read import read_raw

__all__ = ["read_derivative", "read_raw", "write_derivative"]
