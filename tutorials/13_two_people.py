"""
Two people
==========

Are two people's brains in synchrony because they interact, or only because they see the
same thing? In these eight simulated couples, everyone watches the same film, which
drives Oz. Only at Fz does one partner follow the other. The measure is the single-trial
phase locking value (SPLV).
"""

import mne

from mne_phasesync import (
    describe,
    join_people,
    phase_sync_dyads,
    simulation,
    to_data_frame,
    viz,
)

mne.set_log_level("warning")
dyads = [join_people(people) for people in simulation.dyads(8, rng=0)]
call = {"bands": "alpha", "indices": "between", "decim": "auto", "rng": 0}

# %%
# One couple
# ----------
#
# ``join_people`` takes a dict with each person's epochs, and ``indices="between"``
# pairs every channel of one with every channel of the other. Within one couple, the
# test shuffles one person's epochs.

one = dyads[0].phase_sync.test("splv", average=True, **call)
figure = viz.plot_scalp(one)

# %%
# It finds both Fz and Oz. Each epoch shows another part of the film, so the shuffle
# breaks what the film causes too.
#
# False couples
# -------------
#
# Two people from different couples saw the same film, but never met. They make a better
# null.

test = phase_sync_dyads(dyads, "splv", **call)
figure = viz.plot_scalp(test)

table = to_data_frame(test).nlargest(3, "value")
print(table[["seed", "target", "value", "chance", "pvalue"]].round(3))

# %%
# Oz is as high in false couples (``chance``) as in real ones (``value``), so it is no
# longer significant. Only Fz remains. Report the other pairs as null results, with the
# number of couples, and not as a ranking of their scores.
#
# The paragraph
# -------------

print(describe(test))
