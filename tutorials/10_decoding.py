"""
Decoding movement from synchrony
================================

Can one trial's synchrony tell movement from rest, and left from right? We use three
subjects of the EEGBCI recordings :cite:p:`Schalk2004,Goldberger2000`, who move or
imagine moving a fist. The features are single-trial phase locking values.
"""

import mne
import numpy as np
from mne.datasets import eegbci
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import permutation_test_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_phasesync import align_channels, viz
from mne_phasesync.decoding import PhaseSyncFeatures

mne.set_log_level("warning")
motor = ["FC3", "FCz", "FC4", "CP3", "CPz", "CP4"]
motor += ["C5", "C3", "C1", "Cz", "C2", "C4", "C6"]
call = {"bands": ["mu", "beta"], "picks": motor, "tmin": 0.5, "tmax": 3.5}
features = PhaseSyncFeatures(**call)
model = make_pipeline(StandardScaler(), LogisticRegression(C=0.1))

# %%
# The transformer learns nothing from the data, so we may apply it once, outside the
# cross-validation. It can also be the first step of the pipeline. Shuffled labels give
# the accuracy to beat.

scores = {"rest": [], "task": []}
for subject in (1, 2, 3):
    paths = eegbci.load_data(subject, [3, 4], update_path=False)
    raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in paths])
    eegbci.standardize(raw)
    events, _ = mne.events_from_annotations(raw, {"T0": 1, "T1": 2, "T2": 3})
    raw = align_channels(raw).set_eeg_reference()  # this amplifier samples in turn
    epochs = mne.Epochs(raw, events, tmin=0, tmax=4, baseline=None, preload=True)
    X, cue = features.fit_transform(epochs), epochs.events[:, 2]
    tasks = {
        "task against rest": (X, cue > 1),
        "left against right": (X[cue > 1], cue[cue > 1]),
    }
    for name, task in tasks.items():
        score, null, _ = permutation_test_score(model, *task, n_permutations=100)
        chance = np.percentile(null, 95)
        print(f"Subject {subject}, {name}: {score:.2f} (chance, 95%: {chance:.2f})")
    scores["rest"].append(epochs[cue == 1].phase_sync("splv", **call))
    scores["task"].append(epochs[cue > 1].phase_sync("splv", **call))

# %%
# Synchrony tells the task from rest in two of the three subjects. It tells left from
# right in one, which with 30 trials and six tests is weak evidence. The figure has the
# mean of the features in the mu band.

figure = viz.plot_subjects(scores, freq="mu", paired=True)

# %%
# The mean of all pairs changes little. What the classifier uses is the pattern across
# the pairs.
