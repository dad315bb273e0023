"""The figures of cued movements."""
