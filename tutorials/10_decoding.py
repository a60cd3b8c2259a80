"""
Decoding movement from synchrony
================================

Can one trial's synchrony tell movement from rest, and left from right? We use three
subjects of the EEGBCI recordings (Schalk et al. 2004), who move or imagine moving a
fist.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import permutation_test_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_phasesync.decoding import PhaseSyncFeatures

mne.set_log_level("warning")
motor = [
    "FC3",
    "FCz",
    "FC4",
    "C5",
    "C3",
    "C1",
    "Cz",
    "C2",
    "C4",
    "C6",
    "CP3",
    "CPz",
    "CP4",
]
features = PhaseSyncFeatures(bands=["mu", "beta"], picks=motor, tmin=0.5, tmax=3.5)
model = make_pipeline(StandardScaler(), LogisticRegression(C=0.1))

# %%
# The transformer learns nothing from the data, so we may apply it once, outside the
# cross-validation. It can also be the first step of the pipeline. Shuffled labels give
# the accuracy to beat.

figure, axes = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
for subject in (1, 2, 3):
    paths = eegbci.load_data(subject, [3, 4], update_path=False)
    raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in paths])
    eegbci.standardize(raw)
    events, _ = mne.events_from_annotations(raw, {"T0": 1, "T1": 2, "T2": 3})
    epochs = mne.Epochs(
        raw.set_eeg_reference(), events, tmin=0, tmax=4, baseline=None, preload=True
    )
    X, cue = features.fit_transform(epochs), epochs.events[:, 2]
    tasks = (X, cue > 1), (X[cue > 1], cue[cue > 1])
    for ax, task in zip(axes, tasks, strict=True):
        score, null, _ = permutation_test_score(model, *task, n_permutations=100)
        ax.bar(subject, score, color="C0")
        ax.hlines(np.percentile(null, 95), subject - 0.45, subject + 0.45, "k", ":")
for ax, title in zip(axes, ("Task against rest", "Left against right"), strict=True):
    ax.set(title=title, xlabel="Subject", xticks=[1, 2, 3], ylim=(0, 1))
axes[0].set_ylabel("Accuracy (dotted: chance, 95%)")

# %%
# Synchrony tells the task from rest in two of the three subjects. It tells left from
# right in none: with 30 trials, that is a null result.
