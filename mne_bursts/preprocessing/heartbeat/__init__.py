"""Find the heartbeat in a channel, and subtract it."""

from ._beats import carries_heartbeat, look_like_beats
from ._remove import ecg_times, remove_heartbeat, subtract_in_place
from ._report import HeartbeatReport
