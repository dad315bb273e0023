"""Draw a real lead's heartbeat: MNE_BURSTS_TEST_DATA=FOLDER python doc/heartbeat_figure.py."""

import os
from pathlib import Path

from mne_bursts import io, preprocessing

raw = io.read_raw_percept(Path(os.environ["MNE_BURSTS_TEST_DATA"]) / "percept/streaming.json")
figure = preprocessing.remove_heartbeat(raw)[1].plot(show=False)
figure.savefig(Path(__file__).parent / "_static/heartbeat.png", dpi=130)
