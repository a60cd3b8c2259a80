"""Cut a recording into the epochs of each condition, or choose among epochs."""

from collections.abc import Iterator
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from .._inputs.objects import fit_in_clean
from .._utils.messages import warn
from .._utils.resources import check_fits
from .._utils.types import Instance
from .events import Events, Match
from .settings import Recipe
from .tables import Table

# Annotations are far longer than their epochs beyond this ratio, and so many seconds.
_FAR_LONGER, _LONG = 4, 10.0


class Selected(NamedTuple):
    """The data of one condition."""

    name: str
    spelling: str
    data: Instance
    n_dropped: int | None


def select_epochs(
    epochs: mne.BaseEpochs, matches: dict[str, Match], reject: dict[str, float] | None
) -> Iterator[Selected]:
    """Yield the epochs of each condition that pass the limits."""
    if reject:  # MNE refuses a limit above one that the epochs have already met
        met = epochs.reject or {}
        reject = met | {k: min(limit, met.get(k, limit)) for k, limit in reject.items()}
    for name, (spelling, rows) in matches.items():
        is_whole = not name and len(rows) == len(epochs)
        own = (epochs if is_whole else epochs[rows]).drop_bad(reject)
        yield Selected(name, spelling, own, _count_dropped(name, len(own), len(rows)))


def cut_epochs(
    raw: mne.io.BaseRaw,
    events: Events,
    matches: dict[str, Match],
    recipe: Recipe,
    reject: dict[str, float] | None,
    table: Table | None,
) -> Iterator[Selected]:
    """Yield each condition's epochs. For a regression they get metadata."""
    tmin, tmax, sfreq = recipe.request.tmin, recipe.request.tmax, raw.info["sfreq"]
    tile, padding = recipe.preparation.tile, recipe.preparation.padding
    if tile:
        tmin, tmax = 0.0, (round(tile * sfreq) - 1) / sfreq
        if tmax <= 0:
            raise ValueError(f"--tile {tile:g} is too short. It is in seconds.")
    if tmin is None or tmax is None or tmin >= tmax:
        raise ValueError(
            "--events needs --tmin and a later --tmax, or --tile, to cut epochs."
        )
    limits = tmin - padding, tmax + padding
    for name, (spelling, rows) in matches.items():
        if tile:
            times, origins = _tiles(raw, events, np.array(rows), tile, name)
        else:
            times, origins = events.times[rows], np.array(rows)
            _suggest_tiles(name, events.durations[rows], tmax - tmin)
        onsets, firsts = np.unique(np.round(times * sfreq).astype(int), True)
        clean = onsets[is_clean := fit_in_clean(raw, onsets, *limits)]
        code = int(events.codes[rows[0]])
        epochs, metadata = (), None
        if "table" in recipe.chosen.parameters and clean.size:
            metadata = _metadata(events, table, origins[firsts][is_clean])
        if clean.size:
            epochs = mne.Epochs(
                raw,
                np.c_[clean + raw.first_samp, np.tile([0, code], (len(clean), 1))],
                {spelling or "tile": code},
                *limits,
                baseline=None,
                reject=reject,
                proj=False,  # they have been applied
                reject_by_annotation=False,  # fit_in_clean also knows boundaries
                metadata=metadata,
                preload=True,
                verbose="error",
            )
        n_dropped = _count_dropped(name, len(epochs), len(onsets))
        yield Selected(name, spelling, epochs, n_dropped)


def _tiles(
    raw: mne.io.BaseRaw, events: Events, rows: np.ndarray, tile: float, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return the start of each whole tile, and the row of its annotation."""
    sfreq, starts = raw.info["sfreq"], events.times[rows]
    durations = np.minimum(events.durations[rows], raw.n_times / sfreq - starts)
    counts = np.floor((durations + 0.5 / sfreq) / tile).clip(0).astype(int)
    if not counts.any():
        what = f"No annotation of {name!r}" if name else "No part of the recording"
        raise ValueError(
            f"{what} lasts the {tile:g} s of --tile; the longest has "
            f"{durations.max():g} s. Shorten it, or use --tmin and --tmax instead."
        )
    size = 8 * int(counts.sum()) * round(tile * sfreq) * len(raw.ch_names)
    check_fits(size, "The epochs", ["--resample"])
    steps = np.concatenate([np.arange(count) for count in counts])
    return starts.repeat(counts) + tile * steps, rows.repeat(counts)


def _suggest_tiles(name: str, durations: np.ndarray, length: float) -> None:
    if durations.max() > _LONG and durations.mean() > _FAR_LONGER * length:
        warn(
            f"The annotations of {name!r} last {durations.sum():g} s, but only an "
            f"epoch of {length:g} s is taken at the start of each. To analyse all of "
            f"them, pass --tile {length:g}."
        )


def _metadata(events: Events, table: Table | None, rows: np.ndarray) -> pd.DataFrame:
    """Return some events' conditions, with their rows of any table."""
    columns: dict[str, object] = {"condition": [events.labels[row] for row in rows]}
    if table and rows.max() < len(table):
        own = table.take(rows.tolist())
        columns |= {
            name: own.numbers(name) if own.share_of_numbers(name) == 1 else cells
            for name, cells in own.columns.items()
        }
    return pd.DataFrame(columns)


def _count_dropped(name: str, n_kept: int, n_before: int) -> int:
    epochs = f"{n_before} epochs of {name!r}" if name else f"{n_before} epochs"
    causes = "are rejected, or touch a BAD span, a boundary or an end"
    if not n_kept:
        raise ValueError(
            f"All {epochs} {causes}. Shorten the epochs, or raise the limits of reject."
        )
    if n_kept < n_before:
        warn(f"{n_before - n_kept} of {epochs} are left out: they {causes}.")
    return n_before - n_kept
