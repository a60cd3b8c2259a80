"""The simulated BIDS study, and tools to make and run smaller ones."""

import json
import warnings

import mne
import mne_bids
import numpy as np
import pandas as pd
from mne_connectivity import read_connectivity

from mne_phasesync import bids, read

NAMES = ["C3", "C4", "Cz", "O1", "O2", "Fz"]
REST = {"task": "motor", "method": ["plv", "imcoh"], "band": ["alpha", "beta"]}
CUT = REST | {
    "events": ["left", "right"],
    "tmin": 0,
    "tmax": 1,
    "padding": 0.5,
    "decim": 10,
}
ALPHA = {"band": "alpha"}
TRIALS = ALPHA | {"tmin": 0, "tmax": 1, "padding": 0.5, "decim": 20}


def source(root, subject, task="motor", **more):
    return mne_bids.BIDSPath(subject, task=task, datatype="eeg", root=root, **more)


def sidecar(root, subject, ending):
    return root / f"sub-{subject}/eeg/sub-{subject}_task-motor_{ending}"


def result(out, subject, name="meas-plv"):
    return read_connectivity(sidecar(out, subject, f"{name}_relmat.nc"))


def contents(folder, pattern="*"):
    return {
        p.relative_to(folder): p.read_bytes()
        for p in folder.rglob(pattern)
        if p.is_file()
    }


def noise(names=("C3", "C4", "Cz"), kind="eeg", seed=0, seconds=40):
    """Return a recording at 100 Hz, with "left" and "right" in turn every 1.5 s."""
    data = 1e-5 * np.random.default_rng(seed).standard_normal(
        (len(names), 100 * seconds)
    )
    raw = mne.io.RawArray(data, mne.create_info(list(names), 100, kind))
    onsets = np.arange(2, seconds - 2, 1.5)
    labels = np.resize(["left", "right"], len(onsets))
    return raw.set_annotations(mne.Annotations(onsets, 0, labels))


def place(raw, root, name="sub-01_task-motor", datatype="eeg", **sidecars):
    """Save a recording exactly, with sidecars such as ``events_tsv="..."``."""
    folder = root / name.split("_")[0] / datatype
    folder.mkdir(parents=True, exist_ok=True)
    suffix = datatype if isinstance(raw, mne.io.BaseRaw) else "epo"
    raw.save(
        folder / f"{name}_{suffix}.fif", fmt="double", overwrite=True, verbose="error"
    )
    for ending, text in sidecars.items():
        (folder / f"{name}_{ending.replace('_', '.')}").write_text(text, "utf-8")
    return root


def run(root, out, level="participant", **call):
    """Run a level that must not fail, and return all that it said and warned of."""
    lines = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        summary = bids.run(root, out, level, progress=lines.append, **call)
    assert not summary.failed
    return " ".join([*lines, *(str(each.message) for each in caught)])


def one(folder, pattern):
    (path,) = folder.rglob(pattern)
    if path.suffix == ".tsv":
        return pd.read_csv(path, sep="\t")
    return read(path) if path.suffix == ".nc" else json.loads(path.read_text("utf-8"))
