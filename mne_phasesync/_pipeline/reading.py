"""Read any raw or epochs file."""

import warnings
from pathlib import Path

import mne

from .._engine import budget
from .._utils.messages import warn
from .._utils.types import Instance


def read_file(path: Path) -> Instance:
    """Return Raw or Epochs; a large Raw stays on disk."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    readers = [_read_raw]
    if path.name.lower().endswith((".fif", ".fif.gz")):
        readers.insert(0 if "epo." in path.name else 1, read_epochs)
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


def _read_raw(path: Path) -> mne.io.BaseRaw:
    raw = mne.io.read_raw(path)
    # MNE resamples the slower channels of these formats block by block, with
    # artefacts at each block's ends, unless it reads the whole file.
    may_resample = path.suffix.lower() in (".edf", ".bdf", ".gdf")
    if may_resample or 8 * len(raw.ch_names) * int(raw.n_times) < budget.PRELOAD:
        raw.load_data()
    return raw


def read_epochs(path: Path) -> mne.BaseEpochs:
    """Read a FIF file of epochs. Its projectors wait until bad channels are known."""
    return mne.read_epochs(path, proj=False)
