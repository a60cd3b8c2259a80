"""The names and paths of the simulated BIDS study."""

import mne_bids
from mne_connectivity import read_connectivity

NAMES = ["C3", "C4", "Cz", "O1", "O2", "Fz"]
REST = {"task": "motor", "method": ["plv", "imcoh"], "band": ["alpha", "beta"]}
CUT = REST | {
    "events": ["left", "right"],
    "tmin": 0,
    "tmax": 1,
    "padding": 0.5,
    "decim": 10,
}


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
