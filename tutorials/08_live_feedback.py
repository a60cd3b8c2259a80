"""
Live feedback
=============

We feed a minute of the EEGBCI recordings (Schalk et al. 2004) to the live engine in
small chunks, as an amplifier would, and compare it with the offline result. With a real
stream, ``SyncClient`` does the feeding, and ``mne-phasesync live`` shows a window.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

from mne_phasesync import realtime

mne.set_log_level("warning")
raw = mne.io.read_raw(eegbci.load_data(1, 2, update_path=False)[0], preload=True)
eegbci.standardize(raw)
call = {
    "fmin": 8,
    "fmax": 13,
    "window": 0.4,
    "step": 0.025,
    "indices": (["C3"], ["C4"]),
}

engine = realtime.LiveSync(raw.info, "splv", **call)
engine.calibrate(raw.copy().crop(0, 20))
chunks = np.array_split(raw.get_data(tmax=59), 1000, axis=1)
updates = [update for chunk in chunks for update in engine.push(chunk)]
times, live = np.transpose([(update.time, update.values[0]) for update in updates])

# %%
# An update is stamped with its newest sample. It describes the window's middle, less
# the causal filter's delay.

offline = raw.phase_sync("splv", **call)
late = 0.2 + engine.delay
aligned = np.interp(times - late, offline.times, offline.get_data()[0, 0])

figure, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
ax.plot(times - late, aligned, color="0.6", label="offline")
ax.plot(times - late, live, label=f"live, moved back by {1000 * late:.0f} ms")
ax.axhline(engine.chance_level()[0], color="k", linestyle=":", label="chance (95%)")
ax.set(xlim=(20, 32), ylim=(0, 1.02), xlabel="Time (s)", ylabel="SPLV of C3-C4")
ax.set_title(f"r = {np.corrcoef(live, aligned)[0, 1]:.2f} over the minute")
ax.legend(loc="lower left", ncols=3)

# %%
# The live score follows the offline one, about 0.3 s late. Chance is high in so short a
# window: reward only what lies above the dotted line, which ``calibrate`` took from
# the first 20 s.
#
# A stimulator cannot wait for the filter. The predictive one estimates the phase now,
# and a rule says when the next trough will come.

rule = realtime.Rule(
    channel="Oz", phase=np.pi, min_amplitude="baseline", refractory=0.2
)
engine = realtime.LiveSync(
    raw.info, bands="alpha", picks=["Oz", "Pz"], filter="predictive", rules=rule
)
engine.calibrate(raw.copy().crop(0, 30))
engine.push(raw.get_data(tmax=59))
firings = [firing.time for firing in engine.pop_firings()]

alpha = raw.copy().filter(8, 13).get_data("Oz", units="uV")[0]
figure, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
ax.plot(raw.times, alpha, color="0.4", label="offline 8-13 Hz")
ax.plot(firings, np.interp(firings, raw.times, alpha), "o", label="predicted troughs")
ax.set(xlim=(40, 43), xlabel="Time (s)", ylabel="Oz (µV)")
ax.legend(loc="upper left", ncols=2)
