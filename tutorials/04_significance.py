"""
Is it real?
===========

Two simulated pairs both have a high phase locking value (PLV). Which of them interacts?
A1 and A2 are coupled, at a phase that differs from trial to trial. B1 and B2 only
respond to the same stimulus.
"""

import mne
import numpy as np

from mne_phasesync import simulation

mne.set_log_level("warning")
epochs = simulation.locked_pairs(interval=(0, 1), tmin=-1.5, duration=4, rng=0)
during = (epochs.times > 0) & (epochs.times < 1)
response = 25e-6 * np.sin(2 * np.pi * 10 * epochs.times) * during
epochs.apply_function(lambda signal: signal + response, ["B1", "B2"])

# %%
# A trial shuffle pairs one channel's trial with another trial of the other channel.
# What the stimulus fixes survives that, and what the channels share within a trial does
# not. The test corrects for both pairs and all times. ``decim="auto"`` keeps only as
# many times as the band needs.

call = {"bands": "alpha", "tmin": -0.7, "tmax": 1.7, "decim": "auto"}
pairs = [("A1", "A2"), ("B1", "B2")]
test = epochs.phase_sync.test("plv", pairs=pairs, rng=0, **call)
figure = test.plot(("A1", "A2"))

# %%
# The coupled pair is significant all through its locked second, far above its chance
# level. The short stretch near -0.5 s is a false positive, of which the correction
# allows any in one data set out of twenty.

figure = test.plot(("B1", "B2"))

# %%
# The evoked pair's chance level rises with its PLV, so a high score alone would have
# misled.
