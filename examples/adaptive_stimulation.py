"""
What would the stimulator have done? (simulated)
================================================

A Percept can raise its current when the power at one frequency is high. This example replays that
on a lead that picks up the heartbeat, and again after the heartbeat is removed. The difference is
the stimulation that the heart has caused. **The data is simulated**, unless you name a Percept's
file in ``path``.

A replay is an open loop: the recorded beta doesn't answer to the simulated current. This is
research software, and no guide to programming a device.
"""

import matplotlib.pyplot as plt
import pandas as pd

from mne_bursts import io, live, preprocessing, simulation

path, frequency = None, 19.5
if path:
    raw = io.read_raw_percept(path)
else:
    raw = simulation.simulate_night(600, heartbeat=12e-6, random_state=0)[0].pick("ZERO_TWO_LEFT")
cleaned, _ = preprocessing.remove_heartbeat(raw)
powers = {
    "As recorded": live.percept_power(raw, frequency),
    "Without the heartbeat": live.percept_power(cleaned, frequency),
}

# %%
# The thresholds are set on the power as it was recorded, as they would be in the clinic. If
# adaptive stimulation is set up, ``live.Controller.from_percept(path, "left")`` reads its settings.
lower, upper = powers["As recorded"]["power"].quantile([0.25, 0.6])
controller = live.Controller(
    lower, upper, limits=(1e-3, 3e-3), onset=1.2, ramp_up=30, ramp_down=60, blanking=2
)
figure, axes = plt.subplots(2, 2, figsize=(11, 5), sharey="row", layout="constrained")
summaries = {}
for (name, power), column in zip(powers.items(), axes.T, strict=True):
    result = controller.replay(power)
    result.plot(axes=column, show=False)
    column[0].set_title(name, loc="right", size="medium")
    summaries[name] = result.summary().drop(columns=["ch_name", "note"]).iloc[0]
print(pd.DataFrame(summaries).round(4))

# %%
# A burst detector can drive the controller too. How soon does it know of a burst?
detector = live.LiveDetector().fit(cleaned.copy().crop(0, 120))
replayed = detector.replay(cleaned.crop(120))
comparison = live.compare(replayed, cleaned.bursts.detect())
print(comparison.summary())
comparison.plot(tmax=60, show=False)
fast = live.Controller(0.5, limits=(0, 3e-3), ramp_up=0.25, ramp_down=0.25)
print(fast.replay(replayed).summary()[["mean_current", "switches_per_minute"]])
plt.show()
