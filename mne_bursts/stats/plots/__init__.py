"""The figures of groups."""
