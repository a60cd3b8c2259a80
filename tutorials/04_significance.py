"""
Is it real?
===========

Two simulated pairs both have a high PLV. One is coupled, at a phase that differs from
trial to trial. The other only responds to the same stimulus.
"""

import matplotlib.pyplot as plt
import numpy as np

from mne_phasesync import simulation, viz

epochs = simulation.locked_pairs(interval=(0, 1), tmin=-1.5, duration=4, rng=0)
during = (epochs.times > 0) & (epochs.times < 1)
response = 25e-6 * np.sin(2 * np.pi * 10 * epochs.times) * during
epochs.apply_function(lambda signal: signal + response, ["B1", "B2"], verbose=False)

# %%
# Shuffling pairs one channel's trial with another trial of the other. What the stimulus
# fixes survives that, and what the channels share within a trial does not. We correct
# for all pairs and times by the false discovery rate. The default, the maximum
# statistic, is one threshold for all, and the evoked pair would push it near 1.

pairs = ["A1", "B1"], ["A2", "B2"]
test = epochs.phase_sync.test(
    "plv",
    bands="alpha",
    tmin=-0.7,
    tmax=1.7,
    decim=4,
    indices=pairs,
    correction="fdr",
    rng=0,
    verbose=False,
)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
for ax, pair, title in zip(
    axes, zip(*pairs, strict=True), ("Coupled", "Evoked"), strict=True
):
    viz.plot_time_course(test, pair, axes=ax, show=False)
    ax.set(title=f"{title} (simulated)", ylim=(0, 1))

# %%
# The coupled pair is significant all through its locked second. The evoked pair's
# chance level rises with its PLV, so a high score alone would have misled. The two
# short stretches elsewhere are false discoveries, which this correction allows.
