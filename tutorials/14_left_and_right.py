"""
Left against right, in time and frequency
=========================================

Does synchrony over the motor cortex depend on which fist moves? We compare the two
kinds of trial in one subject of the EEGBCI recordings
:cite:p:`Schalk2004,Goldberger2000`, who moves a fist, or imagines it, from 0 to 4 s.
"""

import mne
from mne.datasets import eegbci

from mne_phasesync import align_channels, describe, viz

mne.set_log_level("warning")
paths = eegbci.load_data(1, [3, 4], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in paths])
eegbci.standardize(raw)
raw.set_montage("colin27_1005").annotations.rename({"T1": "left", "T2": "right"})

# %%
# The surface Laplacian removes the reference and most of the volume conduction, so that
# the phase locking value (PLV) can be used. It must follow the alignment of this
# amplifier's channels, which are :ref:`sampled in turn <sampling-skew>`. The epochs are
# a second longer at each end than the range that we analyse, for the wavelets' sake.

raw = mne.preprocessing.compute_current_source_density(align_channels(raw))
epochs = mne.Epochs(raw, event_id=["left", "right"], tmin=-2, tmax=4, baseline=None)
motor = ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4"]
call = {"freqs": range(6, 31, 2), "n_cycles": 5, "tmin": -1, "tmax": 3}

# %%
# The test
# --------
#
# The contrast permutes the trials between two sets of the same sizes, so their unequal
# counts cannot pass as an effect. Clusters correct for all 36 pairs, 13 frequencies and
# the times that ``decim="auto"`` keeps.

left, right = epochs["left"], epochs["right"]
test = left.phase_sync.contrast(
    right, "plv", picks=motor, decim="auto", correction="cluster", rng=0, **call
)
print(test.clusters.drop(columns="pairs").head(3).round(2))

# %%
# The figures
# -----------
#
# One pair's difference, left minus right, would have any significant part outlined.

figure = viz.plot_time_frequency(test, ("C3", "FC3"))

# %%
# The summary shows where and when the largest cluster lies.

figure = viz.plot_summary(test, cluster=0)

# %%
# The conditions themselves can be overlaid, here in the mu band, with intervals.

call = {"bands": "mu", "pairs": [("C3", "FC3")], "window": 1.0, "tmin": -1, "tmax": 3}
results = {name: epochs[name].phase_sync("splv", **call) for name in ("left", "right")}
figure = viz.plot_conditions(results)

# %%
# Synchrony falls after the cue for either fist. The map of their difference has large
# values of both signs, but so has every permutation: with about 15 trials in each
# condition, a PLV is very noisy. No cluster is significant. That is a null result, and
# not evidence that the two movements are alike.
#
# The paragraph
# -------------

print(describe(test))
