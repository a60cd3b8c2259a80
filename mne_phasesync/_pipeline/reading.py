"""Read any raw or epochs file, and cut a recording into conditions."""

import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._engine import budget
from .._inputs.annotations import fit_in_clean
from .._utils.messages import warn


def read_file(path: Path) -> Any:
    """Return Raw or Epochs; a large Raw stays on disk."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    readers = [_read_raw]
    if path.name.lower().endswith((".fif", ".fif.gz")):
        readers.insert(0 if "epo." in path.name else 1, mne.read_epochs)
    elif path.suffix.lower() == ".set":
        readers.append(mne.read_epochs_eeglab)
    errors = []
    for reader in readers:
        # Readers fail on a foreign or damaged file in every possible way.
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
                inst = reader(path)
        except Exception as error:
            errors.append(error)
        else:
            for each in caught:
                warn(str(each.message))
            return inst
    cause = str(errors[0]).strip().split("\n")[0] or type(errors[0]).__name__
    raise ValueError(f"MNE cannot read {path} as raw data or epochs: {cause}")


def _read_raw(path: Path) -> Any:
    raw = mne.io.read_raw(path)
    # MNE resamples the slower channels of these formats block by block, with
    # artefacts at each block's ends, unless it reads the whole file.
    may_resample = path.suffix.lower() in (".edf", ".bdf", ".gdf")
    if may_resample or 8 * len(raw.ch_names) * int(raw.n_times) < budget.PRELOAD:
        raw.load_data()
    return raw


def find_events(raw: Any, path: Path | None = None) -> dict[str, np.ndarray]:
    """Return the events of each annotation and stim code, or each code in a file."""
    if path is not None:
        try:
            return _by_code(mne.read_events(path, verbose="error"))
        except Exception as error:
            raise ValueError(f"MNE cannot read {path} as events: {error}") from None
    found = {}
    if len(raw.annotations):
        labels = sorted(set(raw.annotations.description))
        codes = {str(label): code for code, label in enumerate(labels, 1)}
        events, _ = mne.events_from_annotations(raw, codes, regexp=None)
        found = {label: events[events[:, 2] == code] for label, code in codes.items()}
    if "stim" in raw.get_channel_types():
        events = mne.find_events(raw, shortest_event=1, consecutive=True)
        found = _by_code(events) | found
    if not found:
        raise ValueError(
            "The recording has no annotations and no stim events. If its events are in "
            "a file of their own, pass --events-file."
        )
    return found


def _by_code(events: np.ndarray) -> dict[str, np.ndarray]:
    return {str(code): events[events[:, 2] == code] for code in np.unique(events[:, 2])}


def cut_epochs(
    raw: Any, name: str, events: np.ndarray, tmin: float, tmax: float
) -> Any:
    """Cut out one condition, without the epochs that touch a bad span or an end."""
    clean = events[fit_in_clean(raw, events[:, 0] - raw.first_samp, tmin, tmax)]
    epochs = len(clean) and mne.Epochs(
        raw,
        clean,
        {name: int(events[0, 2])},
        tmin,
        tmax,
        baseline=None,
        proj=False,
        reject_by_annotation=False,
        preload=True,
        event_repeated="drop",
        verbose="error",
    )
    if not epochs:
        raise ValueError(
            f"Every epoch of {name!r} touches a BAD annotation or an end of the "
            "recording. Shorten the epochs."
        )
    if len(epochs) < len(events):
        warn(
            f"{len(events) - len(epochs)} of {len(events)} epochs of {name!r} are left "
            "out: they are repeated, or touch a BAD span, a boundary or an end."
        )
    return epochs
