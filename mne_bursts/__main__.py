"""Run the command line as ``python -m mne_bursts``."""

from .commands import main

if __name__ == "__main__":
    main(prog_name="mne_bursts")
