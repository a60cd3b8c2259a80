"""
Two groups under three loads
============================

Does a heavier memory load raise the synchrony between frontal and parietal electrodes,
and does it do so less in patients? We simulate 30 people, so that the answer is known:
a frontal theta rhythm reaches the parietal electrodes 25 ms later, and in the controls
more of it does as the load rises.
"""

import mne
import numpy as np
import pandas as pd

from mne_phasesync import describe, graph_measures, phase_sync_group, viz

mne.set_log_level("warning")
rng = np.random.default_rng(0)
regions = {
    "frontal": ["F3", "Fz", "F4"],
    "central": ["C3", "Cz", "C4"],
    "parietal": ["P3", "Pz", "P4"],
}
info = mne.create_info([name for own in regions.values() for name in own], 120, "eeg")


def record(coupling):
    """Simulate a minute of one person under one load."""
    data = mne.filter.filter_data(rng.standard_normal((10, 7200)), 120, 3, 20)
    source, channels = data[0], data[1:]
    channels[:3] += source
    channels[6:] += coupling * np.roll(source, 3)
    channels /= channels.std(axis=1, keepdims=True)
    return mne.io.RawArray(1e-5 * channels, info)


# %%
# A row for each result
# ---------------------
#
# The table says whose each result is, and under which load. People differ in their
# coupling whatever the load, which is why their results must be kept together.

people = pd.DataFrame({"id": range(30), "group": ["control"] * 18 + ["patient"] * 12})
people["age"], people["usual"] = rng.integers(20, 70, 30), rng.uniform(0.3, 0.6, 30)
loads = pd.Categorical(["low", "medium", "high"], ["low", "medium", "high"])
table = people.merge(pd.DataFrame({"load": loads}), how="cross")
couplings = table.usual + 0.12 * table.load.cat.codes * (table.group == "control")

cons = [record(each).phase_sync("wpli", bands="theta") for each in couplings]
results = [con.by_region(regions) for con in cons]

# %%
# The test
# --------
#
# Our question is the interaction, ``group:load``. Three regions give six scores, so we
# correct by their maximum.

design = dict(table=table, formula="group * load + age", subject="id", rng=0)
test = phase_sync_group(results, effect="group:load", correction="max", **design)
print(
    test.to_data_frame().query("seed <= target")[["seed", "target", "value", "pvalue"]]
)
assert test.select(pairs=[("frontal", "parietal")]).significant().all()

# %%
# Only the frontal-parietal pair passes. An F says that the groups differ in how the
# load acts, and the figure shows how. Each line is one person.

figure = viz.plot_scalp(test)
figure = viz.plot_subjects(results, test=test)

# %%
# Two of the loads give a t, which has a direction. The first level of each factor is
# subtracted, so a negative value is a smaller rise in the patients.

two = dict(effect="group:load", levels=("low", "high"), correction="max")
rise = phase_sync_group(results, **two, **design)
print(rise.select(pairs=[("frontal", "parietal")]).to_data_frame().iloc[0])

# %%
# The same design for a graph measure
# -----------------------------------
#
# Path length is relative to that of graphs with shuffled weights, and its mean over the
# channels is the whole graph's.

graphs = [graph_measures(con, "path_length", output="result") for con in cons]
graphs = [each.mean("channels") for each in graphs]
paths = phase_sync_group(graphs, effect="group:load", correction="max", **design)
figure = viz.plot_subjects(graphs, test=paths)

# %%
# This test finds nothing. The same pairs are coupled in everyone and only their
# strength changes, which the regions' scores show far better.
#
# The paragraph
# -------------

print(describe(test))
