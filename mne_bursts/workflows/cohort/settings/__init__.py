"""Read a cohort's settings, and check them before any work."""
