"""Pending projectors, and an average reference that has taken in too much."""

from collections.abc import Collection
from dataclasses import replace

import mne
import numpy as np

from ..._compute.engine.screening import dead_channels, not_finite
from ..._compute.engine.signals import Signals
from ..._inputs import Recording
from ..._inputs.channels import person_of, scalp_eeg
from ..._utils.messages import advice, listing, setting, warn
from .survey import real_segments

_FEWEST_LEFT = 8  # of a projector's channels, if most have been dropped
_N_SAMPLES = 2048
_CANCELLED = 0.05  # of the people's summed power, which is left in the sum of them all


def pending_projectors(
    info: mne.Info, names: Collection[str], applied: Collection[str] = ()
) -> list[str]:
    """Describe the projectors that would change some channels, if they were applied."""
    found = []
    for each in info["projs"]:
        channels = set(each["data"]["col_names"])
        if each["active"] or each["desc"] in applied or channels.isdisjoint(names):
            continue
        n_left = len(channels.intersection(info["ch_names"]))
        if n_left < min(len(channels) / 2, _FEWEST_LEFT):
            raise ValueError(
                f"The projector {each['desc']!r} is not applied, and only {n_left} of "
                f"its {len(channels)} channels are left, which it would mix into one "
                "another. Choose the channels with picks in place of dropping them, or "
                f"pass {setting('proj', False)}."
            )
        found.append(each["desc"])
    return found


def projector_matrix(info: mne.Info) -> np.ndarray:
    """Return what ``apply_proj`` multiplies by."""
    identity = mne.EvokedArray(np.eye(info["nchan"]), info, verbose="error")
    matrix = identity.apply_proj(verbose="error").data
    return np.where(np.abs(matrix) < 1e-14, 0, matrix)


def report_projectors(recording: Recording) -> mne.Info | None:
    """Record any pending projectors, and return the info with which to apply them."""
    assert recording.unpicked is not None
    info, picked = recording.unpicked.info, recording.signals.sensors().names
    pending = info and pending_projectors(info, picked, recording.unpicked.applied)
    if info is None or not pending:
        return None
    message = f"Applying the pending projectors to a copy: {listing(pending, 3)}."
    recording.warning_log.mended("projectors", pending, message)
    every = recording.unpicked.signals
    covered = {name for p in info["projs"] for name in p["data"]["col_names"]}
    channels = np.flatnonzero([n in covered - {*info["bads"]} for n in every.names])
    flat = dead_channels(every, channels)
    # A person has one reference electrode, so only a sole flat EEG channel can be it.
    of_each = (np.intersect1d(flat, rows) for rows in scalp_eeg(info).values())
    sole = [every.names[own[0]] for own in of_each if len(own) == 1]
    if filled := [name for name in sole if name in picked]:
        warn(
            f"Flat channels get a signal from the projectors: {listing(filled, 32)}. "
            "That is right for a reference electrode. "
            + advice("Mark a dead one as bad", "List a dead one in --bads")
            + ", or it "
            "will look locked."
        )
    if dead := [every.names[k] for k in flat if every.names[k] not in sole]:
        info = info.copy()  # projectors pass over bad channels, which so stay flat
        info["bads"] += dead
    return info


def projected(recording: Recording) -> Recording:
    """Apply the pending projectors, as the signals are read."""
    assert recording.unpicked is not None
    if (info := report_projectors(recording)) is None:
        return recording
    every = recording.unpicked.signals
    return recording.with_channels(_multiplied(every, projector_matrix(info)))


def with_eeg_reference(recording: Recording) -> Recording:
    """Undo an average reference that included an ECG or the like, typed as EEG."""
    assert recording.unpicked is not None
    every, info = recording.unpicked.signals, recording.unpicked.info
    retyped = recording.warning_log.mends.get("types", {})
    if info is None or recording.sources or not retyped:
        return recording
    is_good = ~np.isin(every.names, info["bads"])
    eeg = np.concatenate([np.empty(0, int), *scalp_eeg(info).values()])
    rows = eeg[is_good[eeg]]
    others = np.flatnonzero(is_good & np.isin(every.names, list(retyped)))
    if len(rows) < 2 or not others.size:
        return recording
    segments = real_segments(recording, every, np.r_[rows, others], _N_SAMPLES)
    own = np.square(segments[:, : len(rows)].sum(axis=1)).sum()
    is_own = own < 1e-6 * np.square(segments[:, : len(rows)]).sum()
    if is_own or not np.square(segments.sum(axis=1)).sum() < 1e-3 * own:
        return recording
    names = [every.names[k] for k in others]
    message = f"The average reference included {listing(names)}, and is taken again."
    recording.warning_log.mended("eeg_reference", names, message)
    matrix = np.eye(len(every.names))
    matrix[np.ix_(np.r_[eeg, others], rows)] -= 1 / len(rows)
    return recording.with_channels(_multiplied(every, matrix))


def with_own_references(recording: Recording) -> Recording:
    """Undo one average reference over several people, by taking each one's own."""
    assert recording.unpicked is not None
    every, info = recording.unpicked.signals, recording.unpicked.info
    if sum(":" in name for name in every.names) < 2:
        return recording
    rows = np.arange(len(every.names))
    if info is not None:
        rows = np.concatenate([rows[:0], *scalp_eeg(info).values()])
        rows = rows[[every.names[k] not in info["bads"] for k in rows]]
    people = np.array([person_of(every.names[k]) for k in rows])
    labels, counts = np.unique(people, return_counts=True)
    if not 1 < len(labels) < len(rows) or "" in labels:
        return recording
    segments = real_segments(recording, every, rows, _N_SAMPLES)
    sums = np.array([segments[:, people == each].sum(axis=1) for each in labels])
    own = np.square(sums).sum()
    # Under references of their own, each person's sum is only rounding error.
    if own < 1e-3 * np.square(segments).sum():
        return recording
    if np.square(sums.sum(axis=0)).sum() > _CANCELLED * own:
        return recording
    if counts.min() < 3:
        raise ValueError(
            f"{listing(labels.tolist())} have one average reference, which puts each "
            "one's signal into the others' channels, and too few channels for averages "
            "of their own. "
            + advice(
                "Re-reference each before join_people.",
                "Reference each person's channels alone.",
            )
        )
    recording.warning_log.mended(
        "own_references",
        labels.tolist(),
        f"{listing(labels.tolist())} have one average reference, and each gets their "
        "own.",
    )
    matrix, is_same = np.eye(len(every.names)), np.c_[people] == people
    matrix[np.ix_(rows, rows)] -= is_same / is_same.sum(axis=1)
    return recording.with_channels(_multiplied(every, matrix))


def _multiplied(signals: Signals, matrix: np.ndarray) -> Signals:
    def read(
        trials: slice, channels: np.ndarray, samples: slice, *layer: int
    ) -> np.ndarray:
        weights = matrix[channels]
        inputs = np.flatnonzero(
            weights.any(axis=0) | (np.arange(len(matrix)) == channels[0])
        )
        data = signals.read(trials, inputs, samples, *layer)
        with np.errstate(invalid="ignore"):
            result = weights[:, inputs] @ data.reshape(*data.shape[:2], -1)
        if not np.isfinite(result[:, 0]).all():  # later, its channel would be unknown
            trial, row, *_, sample = np.argwhere(~np.isfinite(data))[0]
            where = trials.start + trial, inputs[row], samples.start + sample
            raise ValueError(not_finite(signals, *where, "mark the channel as bad"))
        return result.reshape(len(data), len(channels), *data.shape[2:])

    return replace(signals, read=read)
