"""
The first five minutes
======================

Two simulated channels lock at 10 Hz from 0 to 1 s, and two others never do. We look for
that across trials, and then within single trials.
"""

import matplotlib.pyplot as plt

from mne_phasesync import simulation

epochs = simulation.locked_pairs(interval=(0, 1), tmin=-2, duration=5, rng=0)
call = {"bands": "alpha", "tmin": -1, "tmax": 2, "verbose": False}
pairs = (["A1", "B1"], ["A2", "B2"])

# %%
# Across trials, the PLV asks whether the phase difference at a moment repeats from
# trial to trial. The second that is cut from each end absorbs the filter's edges.

across = epochs.phase_sync("plv", indices=pairs, **call)

# %%
# Over time, it asks whether the difference holds still within one window.

within = epochs.phase_sync("splv", indices=pairs, window=0.4, average=True, **call)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
titles = ("Across trials", "In 400 ms windows, mean of trials")
for ax, con, title in zip(axes, (across, within), titles, strict=True):
    ax.axvspan(0, 1, color="0.92")
    ax.plot(con.times, con.get_data()[:, 0].T, label=["locked pair", "unrelated pair"])
    ax.set(title=title, xlabel="Time (s)", ylim=(0, 1))
axes[0].set_ylabel("PLV")
axes[0].legend()

# %%
# Both find the locked second. But the unrelated pair scores about 0.1 across trials and
# 0.7 in short windows, since two rhythms of one frequency drift apart only slowly. A
# score means something only beside its own chance level.
