"""Figures. Those of a result are reached through its ``plot`` methods."""
