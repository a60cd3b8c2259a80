"""
Cross-frequency coupling
========================

In 50 simulated trials, channel A's 10 Hz phase sets the amplitude of 40 Hz in channel
B. B has a 10 Hz rhythm of its own, which sets nothing.
"""

import matplotlib.pyplot as plt
import numpy as np

from mne_phasesync import simulation

epochs = simulation.modulated_rhythm(rng=0)
pac = epochs.phase_sync.pac(
    np.arange(4, 19, 2),
    np.arange(20, 91, 5),
    indices=(["A", "B"], ["B", "A"]),
    n_surrogates=200,
    rng=0,
)

# %%
# A modulated wave is a carrier and two side bands, here at 30 and 50 Hz. Within A, the
# bicoherence sees the same coupling as 10 + 30 = 40 and 10 + 40 = 50.

bicoherence = epochs.phase_sync.bispectrum((4, 18), (20, 60), picks="A", segment=1)

figure, axes = plt.subplots(2, 2, figsize=(9, 6.5), layout="constrained")
pac.plot(0, axes=axes[0, 0], show=False)
pac.plot(1, axes=axes[0, 1], show=False)
axes[0, 1].collections[0].set_clim(axes[0, 0].collections[0].get_clim())
cell = pac.to_xarray().isel(pair=0).sel(f1=10, f2=40)
axes[1, 0].bar(cell["bin"], 1e6 * cell["amplitudes"], width=0.3)
axes[1, 0].set(xlabel="A's 10 Hz phase (rad)", ylabel="B's 40 Hz amplitude (µV)")
figure = bicoherence.plot(alpha=None, axes=axes[1, 1], show=False)

# %%
# The coupling peaks at the planted cell, and runs from A to B only. The amplitude is
# largest at phase 0, the slow wave's crest. Grey cells are those whose two bands
# overlap.
