"""
Two people
==========

Are two people's brains in synchrony because they interact, or only because they see the
same thing? In these simulated dyads everyone watches the same film, which drives Oz.
Only at Fz does one partner follow the other.
"""

import mne
import numpy as np

from mne_phasesync import join_people, phase_sync_dyads, simulation, to_data_frame, viz

mne.set_log_level("warning")
film = simulation.common_source([1.0] * 16, n_epochs=30, rng=100).get_data()
info = mne.create_info(["Fz", "Cz", "Oz"], 250.0, "eeg")


def dyad(number: int) -> mne.BaseEpochs:
    own = simulation.locked_pairs((1.0, None), snr=0.2, n_epochs=30, rng=number)
    data = np.concatenate([own.get_data(), film[:, 2 * number : 2 * number + 2]], 1)
    a, b = (mne.EpochsArray(data[:, person::2], info) for person in (0, 1))
    return join_people({"a": a, "b": b})


dyads = [dyad(number) for number in range(8)]
call = {"bands": "alpha", "indices": "between", "rng": 0}
one = dyads[0].phase_sync.test("splv", average=True, **call)
figure = viz.plot_matrix(one)

# %%
# The measure is the single-trial phase locking value (SPLV). Within one dyad, shuffling
# the epochs finds both Fz and Oz: each epoch shows another part of the film, and the
# shuffle breaks that too.
#
# False couples
# -------------
#
# Two people from different dyads saw the same film, but never met.

test = phase_sync_dyads(dyads, "splv", **call)
columns = ["seed", "target", "value", "chance", "pvalue"]
print(to_data_frame(test)[columns].round(3).to_string(index=False))
figure = viz.plot_matrix(test)

# %%
# Oz is as high in false couples (``chance``) as in real ones (``value``), so it is no
# longer significant. Only Fz remains. The other seven pairs are null results: report
# them as such, with the number of dyads, and not as a ranking of their scores.
