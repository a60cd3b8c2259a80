"""
Volume conduction and the reference
===================================

How much of a high phase locking value (PLV) is an interaction? Nearby electrodes record
the same sources, and all share one reference. Both raise the PLV with no interaction,
while the weighted phase lag index (wPLI) ignores them. We look at a minute of rest with
closed eyes, from the EEGBCI recordings :cite:p:`Schalk2004,Goldberger2000`.
"""

import matplotlib.pyplot as plt
import mne
from mne.datasets import eegbci

from mne_phasesync import align_channels, viz

mne.set_log_level("warning")
raw = mne.io.read_raw(eegbci.load_data(1, 2, update_path=False)[0], preload=True)
eegbci.standardize(raw)
raw.set_montage("colin27_1005")
aligned = align_channels(raw)  # before any new reference; see the end of this page

# %%
# We map the synchrony of C3 with every other electrode: as recorded, against the
# average, after the surface Laplacian, and with a measure that ignores zero lag.

laplacian = mne.preprocessing.compute_current_source_density(aligned)
cases = {
    "PLV, as recorded": (raw, "plv"),
    "PLV, average reference": (aligned.copy().set_eeg_reference(), "plv"),
    "PLV, Laplacian": (laplacian, "plv"),
    "wPLI, as recorded": (raw, "wpli"),
}
figure, axes = plt.subplots(2, 2, figsize=(8, 6.2), layout="constrained")
for ax, (title, (data, method)) in zip(axes.flat, cases.items(), strict=True):
    con = data.phase_sync(method, bands="alpha", tmin=2, tmax=58)
    viz.plot_seed_topomap(con, seed="C3", vlim=(0, 1), axes=ax, show=False)
    ax.set_title(title)

# %%
# As recorded, C3 seems locked to most of the head. The reference alone redraws that
# map, and the Laplacian shrinks it to the nearest neighbours. wPLI has no hill around
# the seed at all. Most of the first map was never an interaction.
#
# This amplifier sampled its channels in turn, and wPLI takes any fixed delay for
# coupling. Every analysis therefore aligns them; see :ref:`sampling-skew`. Without
# that, a high wPLI appears towards the left ear, whose electrodes are late in the list.

call = {"bands": "alpha", "tmin": 2, "tmax": 58}
con = raw.phase_sync("wpli", delays=False, **call)
figure = viz.plot_seed_topomap(con, seed="C3", vlim=(0, 1))
