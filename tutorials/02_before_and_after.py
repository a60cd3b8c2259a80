"""
Before and after a trigger, by block of trials
==============================================

Does synchrony change when a cue comes, and does that change as a task is repeated?
:cite:t:`Ahmad2016` scores the single-trial phase locking value (SPLV) of alpha in the
400 ms before and after each trigger, and follows it over three blocks of trials. We do
the same around the cues to move a fist in the EEGBCI recordings
:cite:p:`Schalk2004,Goldberger2000`.
"""

import mne
from mne.datasets import eegbci

from mne_phasesync import describe, to_data_frame, viz

mne.set_log_level("warning")
paths = eegbci.load_data(1, [3, 4], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in paths])
eegbci.standardize(raw)
epochs = mne.Epochs(raw, event_id=["T1", "T2"], tmin=-2, tmax=2, baseline=None)

# %%
# The figure
# ----------
#
# Each call gives a score for every trial. We take a pair of neighbours, one across the
# midline, and a distant one. ``blocks`` could also name a column of
# ``epochs.metadata``.

call = {"bands": "alpha", "pairs": [("C3", "CP3"), ("C3", "C4"), ("F5", "PO4")]}
before = epochs.phase_sync("splv", tmin=-0.4, tmax=0, **call)
after = epochs.phase_sync("splv", tmin=0, tmax=0.4, **call)
figure = viz.plot_blocks({"before": before, "after": after}, ("C3", "C4"), blocks=3)

# %%
# Each point is the mean of ten trials. The curves cross, and their intervals are wide.
# The dotted line is the level of white noise, which so short a window puts high.
#
# The tests
# ---------
#
# A paired test says whether the cue changes anything. It is corrected for the three
# pairs.

call |= {"decim": "auto", "rng": 0}
change = epochs.phase_sync.baseline("splv", baseline=(-0.4, 0), **call)
columns = ["seed", "target", "before", "after", "effect_size", "pvalue"]
print(to_data_frame(change)[columns].round(2).to_string(index=False))

# %%
# A contrast says whether the last block differs from the first, after the cue.

epochs.load_data()
learning = epochs[20:].phase_sync.contrast(
    epochs[:10], "splv", tmin=0, tmax=0.4, **call
)
print(to_data_frame(learning)[["seed", "target", "value", "pvalue"]].round(2))

# %%
# Neighbours score highest and the distant pair lowest, which is mostly volume
# conduction. Neither the cue nor the block changes a pair significantly. With 30 trials
# of 400 ms, these are null results; the thesis had 512.
#
# The paragraph
# -------------

print(describe(change))
