"""
Synchrony between sources
=========================

Which part of the brain is coupled to a seed? We simulate two dipoles at 10 Hz, a
quarter cycle apart, in a spherical head. We then look for the second from the first.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_phasesync import simulation, to_source_estimate, to_sources, viz

mne.set_log_level("warning")
epochs, forward, (seed, partner) = simulation.coupled_dipoles(rng=0)
noise = mne.make_ad_hoc_cov(epochs.info)
inverse = mne.minimum_norm.make_inverse_operator(epochs.info, forward, noise)

sources = to_sources(epochs, inverse)
call = {"bands": "alpha", "tmin": 0, "tmax": 1, "decim": 10}
row = seed, range(forward["nsource"])
results = sources.phase_sync(["wpli", "plv"], indices=row, **call)
maps = [to_source_estimate(con, forward["src"]).mean() for con in results]

# %%
# Each map is an MNE source estimate. With an MRI, its ``plot`` method draws it on the
# anatomy. A sphere has none, so we draw the highest value in each column of the grid,
# as seen from above.

places = 1000 * forward["source_rr"]
figure, axes = plt.subplots(1, 2, figsize=(9, 4.4), layout="constrained", sharey=True)
for ax, name, stc in zip(axes, ("wPLI", "PLV"), maps, strict=True):
    values = stc.data[:, 0]
    order = values.argsort()
    dots = ax.scatter(
        *places[order, :2].T, 520, values[order], marker="s", vmin=0, vmax=1
    )
    for point, label, marker in ((seed, "seed", "o"), (partner, "partner", "X")):
        ax.scatter(
            *places[point, :2], 70, "w", marker=marker, edgecolors="k", label=label
        )
    error = np.linalg.norm(places[values.argmax()] - places[partner])
    ax.set(title=f"{name}: peak {error:.0f} mm from the partner", aspect="equal")
    ax.set(xlabel="Left to right (mm)", xlim=(-95, 95), ylim=(-95, 95))
axes[0].set_ylabel("Back to front (mm)")
axes[0].legend(loc="lower left")
figure.colorbar(dots, ax=axes, label="Synchrony with the seed")

# %%
# The weighted phase lag index (wPLI) peaks at the partner. The phase locking value
# (PLV) peaks beside the seed, because the inverse spreads the seed's own signal over
# its neighbours. The partner's signal spreads too, so wPLI is raised well beyond it.
#
# Regions
# -------
#
# With an MRI, ``labels`` is a parcellation. Here it is the sphere's four upper
# quarters, and we test all their pairs.

x, y, z = places.T
quarters = {
    f"{side} {end}": (sign * x > 0) & (way * y > 0) & (z > 40)
    for side, sign in (("left", -1), ("right", 1))
    for end, way in (("front", 1), ("back", -1))
}
regions = to_sources(epochs, inverse, labels=quarters)
test = regions.phase_sync.test("wpli", rng=0, **call)
figure = viz.plot_matrix(test)

# %%
# Only the planted pair, left front with right back, is significant. With more trials or
# a stronger rhythm, other pairs would be too, since each dipole leaks into the regions
# beside its own.
