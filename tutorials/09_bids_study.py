"""
A BIDS study
============

Does closing the eyes raise alpha synchrony? We convert three subjects of the EEGBCI
recordings (Schalk et al. 2004) to BIDS, and run both levels.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import mne_bids
import pandas as pd
from mne.datasets import eegbci

from mne_phasesync import bids

mne.set_log_level("error")
folder = tempfile.TemporaryDirectory()
root, out = Path(folder.name, "study"), Path(folder.name, "out")
for subject in (1, 2, 3):
    paths = eegbci.load_data(subject, [1, 2], update_path=False)
    for task, path in zip(("open", "closed"), paths, strict=True):
        target = mne_bids.BIDSPath(f"0{subject}", task=task, datatype="eeg", root=root)
        mne_bids.write_raw_bids(mne.io.read_raw(path), target)

# %%
# These two calls are ``mne-phasesync bids ROOT OUT participant ...`` and ``... group``.
# The second also writes ``group/report.html``.

print(
    bids.run(root, out, method="wpli", band=["theta", "alpha", "beta"], tmin=2, tmax=58)
)
print(bids.run(root, out, "group", contrast=["closed", "open"], by="task"))

table = pd.read_csv(out / "group/connectivity.tsv", sep="\t")
contrast = pd.read_csv(next(out.glob("group/*_contrast.tsv")), sep="\t")
print(f"Smallest p: {contrast.pvalue.min():.2f}")
folder.cleanup()

figure, axes = plt.subplots(1, 3, figsize=(8, 3), sharey=True, layout="constrained")
for ax, (band, rows) in zip(axes, table.groupby("band", sort=False), strict=True):
    means = rows.pivot_table("value", "task", "participant_id").loc[["open", "closed"]]
    ax.plot(means.index, means, "o-", label=means.columns)
    ax.set(title=band, xlabel="Eyes", xmargin=0.3)
axes[0].set(ylabel="wPLI, mean of all pairs", ylim=(0, None))
axes[0].legend()

# %%
# Alpha wPLI is higher with closed eyes in each subject. No pair is significant, and
# none could be: three subjects allow only four distinct permutations.
