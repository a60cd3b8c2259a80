"""Long tables, with one row for each value."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._inputs.origin import Origin
from .labelled import LabelledScores

Axis = Mapping[str, np.ndarray | pd.api.extensions.ExtensionArray]  # its columns

_OWN_COLUMNS = {"epoch", "condition", "seed", "target", "band", "freq", "time"}
_OWN_COLUMNS |= {"method", "value", "pvalue", "zscore", "chance"}


def long_table(
    axes: Sequence[Axis], values: Mapping[str, np.ndarray | str]
) -> pd.DataFrame:
    """Return the columns that label each axis, and then those of the values."""
    shape = [len(next(iter(axis.values()))) for axis in axes]
    columns: dict[str, object] = {}
    for k, axis in enumerate(axes):
        positions = np.arange(shape[k]).repeat(math.prod(shape[k + 1 :]))
        positions = np.tile(positions, math.prod(shape[:k]))
        columns |= {name: column.take(positions) for name, column in axis.items()}
    flat = {k: v if isinstance(v, str) else v.ravel() for k, v in values.items()}
    return pd.DataFrame(columns | flat)


def with_record(table: pd.DataFrame, record: Mapping[str, object]) -> pd.DataFrame:
    """Attach a record to a table that is a result by itself."""
    table.attrs.update(record)
    return table


def names_column(
    names: Sequence[str], positions: np.ndarray | None = None
) -> pd.Categorical:
    """Return names as ordered categories, which are small and can be compared."""
    distinct = list(dict.fromkeys(names))
    column = pd.Categorical(names, distinct, ordered=True)
    return column if positions is None else column.take(positions)


def epoch_axis(origin: Origin, n_epochs: int, taken: Sequence[str] = ()) -> Axis:
    """Return each epoch's position, condition and metadata.

    A metadata column gets a prefix if its name is ``taken``, or is a usual one.
    """
    columns = {"epoch": np.arange(n_epochs)}
    if origin.events is not None and len(origin.events) == n_epochs:
        names = {code: name for name, code in (origin.event_id or {}).items()}
        codes = origin.events[:, 2].tolist()
        columns["condition"] = pd.Categorical([names.get(c, str(c)) for c in codes])
    if origin.metadata is not None and len(origin.metadata) == n_epochs:
        for name, column in origin.metadata.items():
            is_taken = name in _OWN_COLUMNS or name in taken
            columns[f"metadata_{name}" if is_taken else name] = column.array
    return columns


def frequency_axis(freqs: np.ndarray, bands: Sequence[str] = ()) -> Axis:
    """Return the frequencies, with their bands' labels if they have any."""
    if not bands:
        return {"freq": freqs}
    return {"band": pd.Categorical(bands, list(dict.fromkeys(bands))), "freq": freqs}


def scores_table(scores: LabelledScores, **more: LabelledScores) -> pd.DataFrame:
    """Return the table of a container, with further columns from others like it."""
    labels = scores.labels
    rows, seeds, targets = labels.pair_rows()
    n_epochs = len(scores.values)
    axes = [epoch_axis(labels.origin, n_epochs, list(more))] if labels.by_epoch else []
    axes.append(
        {
            "seed": names_column(labels.names, seeds),
            "target": names_column(labels.names, targets),
        }
    )
    if labels.freqs is not None:
        axes.append(frequency_axis(labels.freqs, labels.bands))
    if labels.times is not None:
        axes.append({"time": labels.times})
    values = {k: each.values[:, rows] for k, each in ({"value": scores} | more).items()}
    return long_table(axes, {"method": scores.method, **values})
