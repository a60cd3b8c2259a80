"""Every mend and refusal in ordinary calls on public recordings, with its evidence.

The evidence for a mend is how far a score moves without it. The recordings' folder is
``MNE_PHASESYNC_TEST_DATA``.
"""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

from mne_phasesync import get_parameters
from mne_phasesync._results.record import Record

from .harness import Table

PATTERNS = {
    "EEGBCI": "eegmmidb/*.edf",
    "Arithmetic": "eegmat/*.edf",
    "Dyad": "dyad/*-epo.fif",
    "EEG and EMG": "eeg_emg/*.fif",
    "SSVEP": "ssvep/*_raw.fif",
    "iEEG": "ieeg_bids/**/*.vhdr",
    "BrainVision": "brainvision/*.vhdr",
    "BioSemi": "bdf/*stim*.bdf",
    "Sleep": "edf/*.edf",
    "MEG and EEG": "heads/*_raw.fif",
}
OVER_TIME = {"over": "time", "average": True, "decim": "auto"}
CALLS = {  # whether it takes epochs, and its arguments
    "beta": (False, {"method": "wpli", "bands": "beta", **OVER_TIME}),
    "gamma": (False, {"method": "plv", "bands": "gamma", **OVER_TIME}),
    "envelopes": (False, {"method": "aec", "bands": "beta", **OVER_TIME}),
    "wavelets": (
        True,
        {"method": "plv", "freqs": [10, 20], "n_cycles": 4, "decim": 10},
    ),
    "spectrum": (True, {"method": "coh", "mode": "multitaper", "fmin": 4, "fmax": 49}),
}
OFF = {
    "notch": {"notch": False},
    "projectors": {"proj": False},
    "delays": {"delays": False},
    "dropouts": {"dropouts": "keep"},
    "offsets": {"pad": "constant"},
}


def read(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read a recording, without the leads that are no EEG."""
    if path.name.endswith("-epo.fif"):
        return mne.read_epochs(path)
    types = {"infer_types": True} if path.parent.name == "eegmat" else {}
    raw = mne.io.read_raw(path, preload=True, **types)
    return raw.drop_channels(["A2-A1"], on_missing="ignore")


def evidence(inst: mne.io.BaseRaw | mne.BaseEpochs) -> Iterator[tuple[str, str, float]]:
    """Yield each mend with the call and the largest change, and each refusal."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    epochs = inst
    if is_raw:
        seconds = min(inst.duration / 10, 2)
        epochs = mne.make_fixed_length_epochs(inst, seconds, preload=True, proj=False)
    for label, (takes_epochs, call) in CALLS.items():
        if takes_epochs and epochs.tmax - epochs.tmin < 0.7:
            continue
        sync = (epochs if takes_epochs else inst).phase_sync
        con = sync(**call)
        for kind in Record.from_dict(get_parameters(con)).mends:
            change = np.nan
            if kind in OFF:
                change = np.nanmax(
                    np.abs(sync(**call | OFF[kind]).get_data() - con.get_data())
                )
            yield kind, label, change
    try:
        inst.phase_sync.var(order=1, bands="alpha")
    except ValueError as error:
        yield (
            "refused: " + ("lost rank" if "rank" in str(error) else "too short"),
            "model",
            np.nan,
        )


def run() -> Table:
    """Give the range, over the recordings, of each one's largest change."""
    if not (folder := os.environ.get("MNE_PHASESYNC_TEST_DATA")):
        sys.exit("Set MNE_PHASESYNC_TEST_DATA to the folder of public recordings.")
    table = Table("Recordings", "Mend", "In", "Calls", "Largest change of a score")
    for label, pattern in PATTERNS.items():
        paths = sorted(Path(folder).glob(pattern))
        changes: dict[str, dict[Path, float]] = defaultdict(dict)
        calls: dict[str, dict[str, None]] = defaultdict(dict)
        for path in paths:
            for kind, call, change in evidence(read(path)):
                changes[kind][path] = np.fmax(changes[kind].get(path, np.nan), change)
                calls[kind][call] = None
        for kind, own in changes.items():
            ends = dict.fromkeys(f"{f(list(own.values())):.2f}" for f in (min, max))
            size = " to ".join(ends).replace("nan", "")
            where = "all" if len(calls[kind]) == len(CALLS) else ", ".join(calls[kind])
            table.add(label, kind, f"{len(own)} of {len(paths)}", where, size)
        if not changes:
            table.add(label, "none", "", "", "")
    return table
