"""
Beta and movement in one night (simulated)
==========================================

A device whose clock is hours off is aligned with the polysomnogram by the heartbeat. **The night is
simulated**: in REM, beta swells on the right before each movement. For real files, read them with
``io.read_raw_percept`` and ``io.read_hypnogram``, or run ``mne_bursts night``.
"""

import matplotlib.pyplot as plt

from mne_bursts import preprocessing, sleep, viz
from mne_bursts.simulation import simulate_night

lfp, psg, truth = simulate_night(3 * 3600, random_state=0)
alignment = sleep.align(lfp, psg, ecg="ECG")
print(alignment, f"True offset: {truth['offset']:.3f} s")
alignment.plot(show=False)

# %%
# The heartbeat has done its job, and would now pass for beta.
raw, report = preprocessing.remove_heartbeat(alignment.apply(lfp, psg), "dbs", ecg="ECG")
print(report)

# %%
bursts = raw.bursts.detect((13, 33), "onsets")
events = sleep.motor_events(raw, chin=["Chin 1", "Chin 2"], legs=["Leg L", "Leg R"])
print(sleep.stage_summary(raw, bursts, events, crop=30))
viz.plot_night(raw, bursts, events, show=False)
viz.plot_stage_power(raw, bursts, crop=30, show=False)

# %%
# Events are shifted within REM, so that its higher beta and its many movements are no finding.
rem = sleep.stage_segments(raw, crop=30).query("stage == 'REM'")
options = {"within": rem, "random_state": 0}
sleep.layer(raw, events, "dbs", (13, 33), scale="sqrt", **options).plot(show=False)
sleep.layer_spectrogram(raw, events, "dbs", **options).plot(show=False)
onsets = bursts.query("ch_name == 'ZERO_TWO_RIGHT'").to_data_frame().onset
sleep.layer(raw, onsets, "Chin 1", scale="log", **options).plot(show=False)
plt.show()
