"""Signal processing on arrays. Nothing here knows an MNE object."""
