"""Read one recording with its sidecars, without writing beside it."""

from contextlib import suppress
from dataclasses import replace
from numbers import Real

import mne
import numpy as np

from ..._inputs.channel_types import set_types, type_by_name
from ..._inputs.objects import fit_in_clean, is_break
from ..._pipeline.events import labels_of, read_trials
from ..._pipeline.reading import Reading, is_bti, read_file
from ..._pipeline.settings import Recipe
from ..._pipeline.spelling import plain_label, without_quotes
from ..._pipeline.tables import Table, read_settings, read_table
from ..._utils.messages import warn
from ..._utils.types import Instance
from .channels import apply_channels, match_rows, read_channels, set_positions
from .layout import Item


def read_item(item: Item, recipe: Recipe) -> tuple[Instance, Table | None]:
    """Return Raw or Epochs, and any table with a row for each event or epoch."""
    tables = [read_channels(path) for path in item.sidecars("channels.tsv")[-1:]]
    inst = _read_data(item, recipe.reading, tables)
    if item.entities["datatype"] == "emg":
        _default_to_emg(inst.info)
    for table in tables:
        apply_channels(inst, table, is_cleaned=item.suffix == "epo")
    if item.suffix == "epo":
        return inst, None
    described = _described(item)
    if isinstance(mains := described.get("PowerLineFrequency"), Real):
        inst.info["line_freq"] = mains
    set_positions(inst, item)
    paths = item.sidecars("events.tsv")[-1:]
    if not isinstance(inst, mne.io.BaseRaw):
        trials = read_table(paths[0], "onset") if paths else None
        return inst, _name_epochs(inst, _of_epochs(trials, len(inst), inst))
    trials = read_trials(paths[0], inst) if paths else None
    _check_extent(inst, described)
    if described.get("RecordingType") != "epoched":
        return inst, trials
    return _split(inst, trials, described.get("EpochLength"), recipe)


def holds_epochs(item: Item) -> bool:
    """Say whether it is cut into epochs already."""
    with suppress(ValueError):  # the recording fails when it is read
        return (
            item.suffix == "epo" or _described(item).get("RecordingType") == "epoched"
        )
    return True


def _default_to_emg(info: mne.Info) -> None:
    """Correct a reader that has called every channel EEG, for want of a type."""
    kinds = zip(info["ch_names"], info.get_channel_types(), strict=True)
    unknown = [
        name
        for name, kind in kinds
        if kind == type_by_name(name) == "eeg" and not name.upper().startswith("EEG")
    ]
    if "emg" not in info.get_channel_types():
        set_types(info, dict.fromkeys(unknown, "emg"))


def _check_extent(raw: mne.io.BaseRaw, described: dict[str, object]) -> None:
    """Compare the data with what their sidecar says of them."""
    seconds = raw.n_times / raw.info["sfreq"]
    stated = described.get("RecordingDuration")
    if isinstance(stated, int | float) and seconds < min(0.99 * stated, stated - 1):
        warn(
            f"It is cut short: it has {seconds:g} s, and its RecordingDuration is "
            f"{stated:g} s."
        )
    is_marked = any(map(is_break, raw.annotations.description))
    if described.get("RecordingType") == "discontinuous" and not is_marked:
        warn(
            "Its RecordingType is discontinuous, but no pause is marked. Put "
            "each in events.tsv, as BAD_pause, or scores will reach across it."
        )


def _described(item: Item) -> dict[str, object]:
    parts = map(read_settings, item.sidecars(f"{item.suffix}.json"))
    found = {
        key: without_quotes(value) for part in parts for key, value in part.items()
    }
    return found | {"RecordingType": plain_label(str(found.get("RecordingType")))}


def _read_data(item: Item, how: Reading, tables: list[Table]) -> Instance:
    path = item.root / item.path
    # A BTi's channels are listed either by MNE's names or by the system's own.
    if is_bti(path) and any(
        match_rows(t.columns["name"], ["A1", "A2"]) for t in tables
    ):
        options = {"rename_channels": False, **(how.reader_options or {})}
        how = replace(how, reader_options=options)
    return read_file(path, how)


def _split(
    raw: mne.io.BaseRaw, trials: Table | None, seconds: object, recipe: Recipe
) -> tuple[Instance, Table | None]:
    """Take apart the epochs that a continuous format holds one after another."""
    sfreq = raw.info["sfreq"]
    length = round(seconds * sfreq) if isinstance(seconds, int | float) else 0
    # Some count an epoch's length from its first sample to its last.
    fitting = [n for n in (length, length + 1) if n > 1 and not raw.n_times % n]
    if not fitting:
        warn(
            "Its RecordingType is epoched, but its JSON has no EpochLength that "
            "divides the data. Epochs are kept apart only where a boundary is marked."
        )
        return raw, trials
    length = fitting[0]
    starts = np.arange(0, raw.n_times, length)
    raw.annotations.append(starts[1:] / sfreq + raw.first_time, 0, "EDGE epoch")
    if recipe.preparation.tile or (
        recipe.preparation.events and recipe.request.tmin is not None
    ):
        return raw, trials  # its times count from each event
    clean = np.flatnonzero(fit_in_clean(raw, starts, 0, (length - 1) / sfreq))
    if not clean.size:
        raise ValueError(f"All {len(starts)} epochs touch a BAD span or a boundary.")
    if n_lost := len(starts) - len(clean):
        warn(f"{n_lost} of {len(starts)} epochs touch a BAD span, and are left out.")
    epochs = mne.Epochs(
        raw,
        np.c_[starts[clean] + raw.first_samp, np.tile([0, 1], (len(clean), 1))],
        tmin=0,
        tmax=(length - 1) / sfreq,
        baseline=None,
        proj=False,
        reject_by_annotation=False,
        preload=True,
    )
    trials = _of_epochs(trials, len(starts), epochs)
    return epochs, _name_epochs(epochs, trials and trials.take(clean.tolist()))


def _of_epochs(
    trials: Table | None, count: int, epochs: mne.BaseEpochs
) -> Table | None:
    """Return a row for each epoch: the only one, or else that at its time zero."""
    if not trials:
        return None
    trials = trials.take(np.argsort(trials.numbers("onset"), kind="stable").tolist())
    if len(trials) == count:
        return trials
    samples = np.nan_to_num(trials.numbers("onset"), nan=-1) * epochs.info["sfreq"]
    numbers = (samples + epochs.tmin * epochs.info["sfreq"]) / len(epochs.times)
    rows = np.flatnonzero(np.abs(numbers - numbers.round()) * len(epochs.times) < 1.5)
    if np.array_equal(numbers[rows].round(), np.arange(count)):
        return trials.take(rows.tolist())
    warn(
        f"{trials.name} has {len(trials)} rows for {count} epochs, and not one at "
        "each epoch's time zero, so it is not used."
    )
    return None


def _name_epochs(epochs: mne.BaseEpochs, trials: Table | None) -> Table | None:
    """Give the epochs the table's conditions, in place, and return the table."""
    if trials and trials.columns.keys() & {"trial_type", "value"}:
        names, codes = np.unique(labels_of(trials), return_inverse=True)
        epochs.events[:, 2] = codes + 1
        epochs.event_id = {str(name): k for k, name in enumerate(names, 1)}
    return trials
