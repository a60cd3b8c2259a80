"""
Regions in source space
=======================

Which parts of the brain are coupled? We simulate two dipoles at 10 Hz in a spherical
head, one left frontal and one right parietal, a quarter cycle apart. We then look for
them in the EEG.
"""

import mne

from mne_phasesync import describe, simulation, to_sources, viz

mne.set_log_level("warning")
epochs, forward, (seed, partner) = simulation.coupled_dipoles(rng=0)
noise = mne.make_ad_hoc_cov(epochs.info)
inverse = mne.minimum_norm.make_inverse_operator(epochs.info, forward, noise)

# %%
# The test
# --------
#
# With an MRI, ``labels`` is what ``mne.read_labels_from_annot(subject, "aparc")``
# returns. A sphere has no anatomy, so here it is cut into eight regions. The inverse
# spreads each source over its neighbours with no lag, so we use the weighted phase lag
# index (wPLI), which ignores that.

labels = simulation.spherical_regions(forward)
regions = to_sources(epochs, inverse, labels=labels)
call = {"bands": "alpha", "tmin": 0, "tmax": 1, "average": True, "over": "time"}
test = regions.phase_sync.test("wpli", decim="auto", rng=0, **call)

# %%
# The figures
# -----------

figure = viz.plot_glass_brain(test)

# %%
# The matrix has the same pairs, and those that are not significant.

figure = viz.plot_matrix(test)

# %%
# The planted pair is the strongest. Pairs beside it can be significant too, since each
# dipole leaks into the regions next to its own, and takes its lag with it. Read the
# peak, and not the extent.
#
# From one seed
# -------------
#
# Without ``labels``, every source point is a signal. We pair the first dipole with all
# of them. :func:`~mne_phasesync.to_source_estimate` would turn the result into a map
# for MNE to draw on an MRI.

points = to_sources(epochs, inverse)
row = seed, range(forward["nsource"])
wpli, plv = points.phase_sync(["wpli", "plv"], indices=row, **call)
figure = viz.plot_glass_brain(wpli, forward["src"], n_lines=5)

# %%
# By wPLI, the seed's strongest links run to its partner.

figure = viz.plot_glass_brain(plv, forward["src"], n_lines=5)

# %%
# By the phase locking value (PLV), they run to its own neighbours, which is only
# leakage.
#
# The paragraph
# -------------

print(describe(test))
