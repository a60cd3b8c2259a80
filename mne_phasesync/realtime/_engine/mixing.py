"""From a chunk's channels to the signals: picks, a reference and spatial filters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import mne
import numpy as np
import pandas as pd
from mne.io.constants import FIFF

from ..._inputs.channels import person_of, pick_channels, pick_listed, refuse_repeats
from ..._inputs.montage import ELECTRIC, laplacian_matrix
from ..._inputs.origin import Sensors
from ..._inputs.warning_log import WarningLog
from ..._planning.diagnosis.references import pending_projectors, projector_matrix
from ..._planning.live import Reject, SpatialFilters
from ..._utils.checks import choice, positive, refuse_unused
from ..._utils.messages import listing, setting
from ..._utils.types import Picks, Reference


@dataclass(frozen=True)
class Mixing:
    """The signals, and the inputs: those channels of a chunk that they need."""

    names: list[str]
    kinds: list[str | None]  # each signal's channel type, if it has one
    sensors: Sensors | None  # spatial filters have none
    rows: np.ndarray  # of the inputs, in a chunk
    input_names: list[str]
    matrix: np.ndarray | None  # (signal, input); None if they are the same
    reference: Reference | None
    reject: dict[str, float] | None
    limits: np.ndarray  # each input's peak-to-peak limit
    centring: np.ndarray | None  # the average reference under which those are judged
    spoiled: np.ndarray  # (signal, input): whether a fault there counts here


def _amplifiers(names: list[str]) -> np.ndarray:
    """Return each channel's amplifier. Names like ``1:C3`` and ``2:C4`` give none."""
    labels = [person_of(name) for name in names]
    is_shared = all(labels) and len(set(labels)) < len(labels)
    return np.array(labels if is_shared else [""] * len(names))


def _watched_by_eog(info: mne.Info, limits: np.ndarray) -> np.ndarray:
    """Return (channel, channel): whether the second shows the blinks in the first."""
    kinds = np.array(info.get_channel_types())
    amplifiers = _amplifiers(info["ch_names"])
    eyes = (
        (kinds == "eog")
        & np.isfinite(limits)
        & ~np.isin(info["ch_names"], info["bads"])
    )
    has_brain = np.isin(
        amplifiers, amplifiers[np.isin(kinds, (*ELECTRIC, "mag", "grad"))]
    )
    return eyes & ((np.c_[amplifiers] == amplifiers) | ~has_brain)


def make_mixing(
    info: mne.Info,
    picks: Picks | None,
    reference: Reference | None,
    spatial_filters: SpatialFilters | None,
    reject: Reject | None,
    stim_row: int | None,
    proj: bool,
    warning_log: WarningLog,
) -> Mixing:
    """Fold the picks, projectors, reference and spatial filters into one matrix."""
    all_names, all_kinds = info["ch_names"], np.array(info.get_channel_types())
    identity = np.eye(len(all_names))
    chosen = pick_channels(info, picks)
    referenced, centring = identity.copy(), identity.copy()
    if reference is not None:
        choice("reference", reference, get_args(Reference))
        for group in _reference_groups(info, chosen, reference, stim_row):
            centring[np.ix_(group, group)] -= 1 / len(group)
            referenced[np.ix_(group, group)] = (
                centring[np.ix_(group, group)]
                if reference == "average"
                else laplacian_matrix(info, group)
            )
    if spatial_filters is None:
        names, weights = [all_names[k] for k in chosen], identity[chosen]
        sensors, kinds = Sensors.of(info, chosen), all_kinds[chosen].tolist()
        if reference == "laplacian":
            kinds = ["csd" if kind == "eeg" else kind for kind in kinds]
    else:
        names, weights = _filter_weights(spatial_filters, all_names, chosen, picks)
        sensors, kinds = None, [None] * len(names)
    matrix = weights @ referenced
    used = [all_names[row] for row in np.flatnonzero(matrix.any(axis=0))]
    if projectors := proj and pending_projectors(info, used):
        message = f"Applying the pending projectors: {listing(projectors, 3)}."
        warning_log.mended("projectors", projectors, message)
        matrix = matrix @ projector_matrix(info)
    by_kind = _limits_by_kind(reject, all_kinds[matrix.any(axis=0)], all_kinds)
    limits = np.array([(by_kind or {}).get(kind, np.inf) for kind in all_kinds])
    spoiled, watched = matrix != 0, _watched_by_eog(info, limits)
    eyes = watched.any(axis=0)
    spoiled[:, eyes] |= spoiled @ watched[:, eyes]
    rows = np.flatnonzero(spoiled.any(axis=0))
    is_mixed = bool(projectors or reference) or spatial_filters is not None
    if is_plain := not is_mixed and spoiled.sum() == len(chosen):
        rows = chosen
    return Mixing(
        names,
        kinds,
        sensors,
        rows,
        [all_names[row] for row in rows],
        None if is_plain else matrix[:, rows],
        reference,
        by_kind,
        limits[rows],
        None if reference is None else centring[np.ix_(rows, rows)],
        spoiled[:, rows],
    )


def _reference_groups(
    info: mne.Info, chosen: np.ndarray, reference: Reference, stim_row: int | None
) -> list[list[int]]:
    """Return the channels that share a reference, whether they are picked or not."""
    kinds = ELECTRIC if reference == "average" else ("eeg",)
    amplifiers = _amplifiers(info["ch_names"])
    groups: dict[tuple[str, str], list[int]] = {}
    for row, (channel, kind) in enumerate(
        zip(info["chs"], info.get_channel_types(), strict=True)
    ):
        name = channel["ch_name"]
        is_bipolar = channel["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR
        if kind not in kinds or is_bipolar or row == stim_row:
            continue
        if name not in info["bads"]:
            groups.setdefault((amplifiers[row], kind), []).append(row)
        elif row in chosen:
            raise ValueError(
                f"{name!r} is marked as bad, so it would keep its old reference while "
                "the others get a new one. Leave it out of the picks."
            )
    if not groups:
        raise ValueError(
            f"{setting('reference', reference)} applies to EEG, and there is none."
        )
    for group in groups.values():
        if len(group) < 3 and np.isin(group, chosen).any():
            raise ValueError(
                f"{setting('reference', reference)} needs at least 3 good channels of "
                "an amplifier, but has "
                f"{listing([info['ch_names'][k] for k in group])}. Two would become "
                "mirror images, and look perfectly locked."
            )
    return [group for group in groups.values() if len(group) >= 3]


def _filter_weights(
    filters: SpatialFilters,
    channels: list[str],
    chosen: np.ndarray,
    picks: Picks | None,
) -> tuple[list[str], np.ndarray]:
    """Return the filters' names, and their weights for all channels."""
    if isinstance(filters, pd.DataFrame):
        rows = [(str(name), row.to_dict()) for name, row in filters.iterrows()]
        refuse_repeats("spatial_filters", list(filters.columns))
    elif isinstance(filters, Mapping):
        rows = [(str(name), row) for name, row in filters.items()]
    elif np.ndim(filters) == 2:
        rows = [(f"filter{k}", row) for k, row in enumerate(filters)]
    else:
        raise ValueError(
            "spatial_filters must be a matrix (n_signals, n_channels), a DataFrame or "
            f"a dict, but has the shape {np.shape(filters)}."
        )
    names = [name for name, _ in rows]
    refuse_repeats("spatial_filters", names)
    weights = np.zeros((len(rows), len(channels)))
    for (name, row), out in zip(rows, weights, strict=True):
        columns, values = chosen, np.asarray(row)
        if isinstance(row, Mapping):
            refuse_unused("these filters name their channels", picks=picks is not None)
            columns = pick_listed(channels, list(row))
            values = np.array([*row.values()])
        elif picks is None and values.shape == (len(channels),):
            columns = np.arange(len(channels))
        if values.shape != columns.shape:
            raise ValueError(
                f"Each spatial filter needs a weight for each of the {len(columns)} "
                f"picked channels, but {name!r} has {values.size}. Is the matrix "
                "transposed?"
            )
        if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
            raise ValueError(f"The weights of {name!r} must be finite, real numbers.")
        if not values.any():
            raise ValueError(f"The weights of {name!r} are all zero. Leave it out.")
        out[columns] = values
    return names, weights


def _limits_by_kind(
    reject: Reject | None, used: np.ndarray, present: np.ndarray
) -> dict[str, float] | None:
    if reject is None:
        return None
    if not isinstance(reject, Mapping):
        return dict.fromkeys(used.tolist(), positive("reject", reject))
    usable = sorted({*used.tolist(), *{"eog"} & set(present)})
    for kind in reject.keys() - usable:
        raise ValueError(
            f"reject has a limit for {kind!r}, but the types in use are "
            f"{listing(usable)}."
        )
    return {kind: positive("reject", limit) for kind, limit in reject.items()} or None
