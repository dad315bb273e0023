"""The figures of ``Bursts``."""
