"""The figures of a night."""
