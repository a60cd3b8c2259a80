"""
Eyes open against closed, in a group
====================================

Does closing the eyes change phase synchrony? We score a minute of each state in the
EEGBCI recordings :cite:p:`Schalk2004,Goldberger2000` by the phase locking value (PLV),
after a surface Laplacian against volume conduction. We test all pairs and frequencies
at once. Three subjects keep the download small. The dataset has 109, and a real study
needs many more than three.
"""

import mne
from mne.datasets import eegbci

from mne_phasesync import align_channels, describe, phase_sync_group, viz

mne.set_log_level("warning")


def score(subject, run):
    (path,) = eegbci.load_data(subject, run, update_path=False)
    raw = mne.io.read_raw(path, preload=True).crop(2, 58)
    eegbci.standardize(raw)
    raw.set_montage("colin27_1005")
    raw = align_channels(raw)  # this amplifier samples its channels in turn
    raw = mne.preprocessing.compute_current_source_density(raw)
    return raw.phase_sync("plv", mode="welch", fmin=5, fmax=20)


subjects = [1, 2, 3]
results = {
    "open": [score(subject, run=1) for subject in subjects],
    "closed": [score(subject, run=2) for subject in subjects],
}

# %%
# The test
# --------
#
# The test joins scores that change in the same direction into clusters: pairs that
# share a channel, and neighbouring frequencies. It then swaps the two conditions within
# subjects, to see how large a cluster chance alone gives.

test = phase_sync_group(results["closed"], results["open"], paired=True)
print(test.clusters.drop(columns=["pairs", "tmin", "tmax"]).head(3))

# %%
# Three subjects allow only four distinct swaps, so p cannot fall below 0.25, and the
# test warns of that. It takes six subjects to get below 0.05.
#
# The figures
# -----------
#
# First come the two spectra, as the mean of all pairs.

figure = viz.plot_conditions(results, test=test)

# %%
# With closed eyes there is a peak near 10 Hz, but three subjects leave the intervals
# wide. Next is the largest cluster: where it lies, and at which frequencies.

figure = viz.plot_summary(test, cluster=0)

# %%
# Last comes each subject's mean over that cluster.

figure = viz.plot_subjects(results, test=test, cluster=0)

# %%
# The points agree, but the cluster was chosen because they do, so they are no further
# evidence. The result is not significant. Had it been, it would still not show a change
# in coupling, since alpha is also stronger with closed eyes; see :doc:`/pitfalls`.
#
# The paragraph
# -------------

print(describe(test))
