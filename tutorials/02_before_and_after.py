"""
Single trials, before and after a trigger
=========================================

Ahmad (2016) scores alpha synchrony in the 400 ms before and after each trigger, and
follows it over blocks of trials. We do the same around the cues to move a fist in the
EEGBCI recordings (Schalk et al. 2004).
"""

import matplotlib.pyplot as plt
import mne
import pandas as pd
from mne.datasets import eegbci

from mne_phasesync import to_data_frame

mne.set_log_level("warning")
paths = eegbci.load_data(1, [3, 4], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in paths])
eegbci.standardize(raw)
events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
epochs = mne.Epochs(raw, events, tmin=-2, tmax=2, baseline=None, preload=True)
epochs.metadata = pd.DataFrame({"block": [k // 5 + 1 for k in range(len(epochs))]})

# %%
# One call gives a score for each trial, and the table keeps the trials' metadata. We
# take a pair of neighbours, one across the midline, and a distant one.

call = {"bands": "alpha", "indices": (["C3", "C3", "F5"], ["CP3", "C4", "PO4"])}
ranges = {"before": (-0.4, 0), "after": (0, 0.4)}
table = pd.concat(
    to_data_frame(epochs.phase_sync("splv", tmin=a, tmax=b, **call)).assign(when=name)
    for name, (a, b) in ranges.items()
)

# %%
# The paired test says whether the cue changes anything, and shifted copies say what
# unrelated signals would score.

change = epochs.phase_sync.baseline("splv", baseline=(-0.4, 0), rng=0, **call)
chance = epochs.phase_sync.test(
    "splv", window=0.4, average=True, n_surrogates=20, rng=0, **call
).chance

figure, axes = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
for k, (ax, seed, target) in enumerate(zip(axes, *call["indices"], strict=True)):
    rows = table[(table.seed == seed) & (table.target == target)]
    rows.pivot_table("value", "block", "when")[list(ranges)].plot(
        ax=ax, marker="o", legend=False
    )
    ax.axhline(chance.get_data()[k].mean(), color="k", linestyle=":", label="chance")
    p = change.pvalues.get_data()[k, 0]
    ax.set(
        title=f"{seed}-{target}, p = {p:.2f}", xlabel="Block of 5 trials", ylim=(0, 1)
    )
axes[0].set_ylabel("SPLV")
axes[0].legend()

# %%
# Neighbours score highest and the distant pair lowest, a little above chance, before
# the cue as after it. That order is mostly volume conduction. The cue changes no pair
# significantly: with 30 trials of 400 ms, this is a null result.
