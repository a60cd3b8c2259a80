"""
A group of subjects
===================

Does closing the eyes change phase synchrony? We score two minutes of each subject in
the EEGBCI recordings (Schalk et al. 2004), and test all pairs and bands at once.
"""

import mne
from mne.datasets import eegbci

from mne_phasesync import phase_sync_group, simulation, viz

mne.set_log_level("warning")
eyes_open, eyes_closed = [], []
for subject in (1, 2, 3):
    for results, run in ((eyes_open, 1), (eyes_closed, 2)):
        (path,) = eegbci.load_data(subject, run, update_path=False)
        raw = mne.io.read_raw(path).crop(2, 58)
        eegbci.standardize(raw)
        raw.set_montage("colin27_1005")
        results.append(raw.phase_sync("wpli", bands=["theta", "alpha", "beta"]))
test = phase_sync_group(eyes_closed, eyes_open, paired=True)
print(test.clusters.drop(columns="pairs").head(3))

# %%
# The test joins scores that change in the same direction into clusters: pairs that
# share a channel, and neighbouring bands. It then swaps the two conditions within
# subjects, to see how large a cluster chance alone gives. Three subjects allow only
# four distinct swaps, so p cannot fall below 0.25, and the test warns of that. It takes
# six to get below 0.05. ``test.observed`` is the mean difference.

figure = viz.plot_scalp(test.observed, freq="alpha")

# %%
# With enough subjects
# --------------------
#
# Here are fourteen simulated subjects. In the task, A1 and A2 lock weakly at 10 Hz from
# 0 to 1 s. Each result now has frequencies and times, and clusters grow along both.

call = {"freqs": range(6, 17), "n_cycles": 5, "tmin": -0.8, "tmax": 1.8, "decim": 10}
design = {"interval": (0, 1), "snr": 0.05, "n_epochs": 30, "tmin": -1.5, "duration": 4}
task, rest = (
    [simulation.locked_pairs(lags, **design, rng=k).phase_sync(**call) for k in seeds]
    for lags, seeds in (((1.0, None), range(14)), ((None, None), range(14, 28)))
)
test = phase_sync_group(task, rest, paired=True, rng=0)
print(test.clusters.head(3).to_string(float_format="{:.3g}".format))
figure = viz.plot_time_frequency(test, ("A1", "A2"))

# %%
# One cluster is significant, and it is outlined. Its p-value says that the conditions
# differ. It does not say that they differ at each of its times, frequencies or pairs,
# since noise beside an effect joins the cluster too: here, two pairs that were never
# locked. :doc:`/statistics` has the other designs: separate groups, a clinical score,
# and covariates.
