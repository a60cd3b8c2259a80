"""Long tables, with one row for each value, and their text."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from .._inputs.origin import Origin
from .labelled import LabelledScores

Axis = Mapping[str, np.ndarray | pd.api.extensions.ExtensionArray]  # its columns

_OWN_COLUMNS = {"epoch", "condition", "seed", "target", "band", "freq", "time"}

_ROWS_AT_ONCE = 2**17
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


def scores_table(scores: LabelledScores) -> pd.DataFrame:
    """Return the table of some scores, with a column for each of their maps."""
    labels, record = scores.labels, scores.record
    rows, seeds, targets = labels.pair_rows()
    maps = {k: each for k, each in scores.maps.items() if k != "amplitudes"}
    maps |= {"cluster": scores.clusters.labels} if scores.clusters else {}
    constant = {"method": record.method}
    constant |= {"ratio": "{}:{}".format(*record.ratio)} if record.ratio else {}
    ends = {"seed": seeds, "target": targets}
    if not record.measure.is_of_pairs:
        ends = {"channel": seeds}
    taken, n_epochs = [*maps, *constant, *ends], len(scores.values)
    axes = [epoch_axis(labels.origin, n_epochs, taken)] if labels.by_epoch else []
    axes.append({k: names_column(labels.names, each) for k, each in ends.items()})
    if labels.freqs is not None and labels.f2 is not None:
        axes += [{"f1": labels.freqs}, {"f2": labels.f2}]
    elif labels.freqs is not None:
        axes.append(frequency_axis(labels.freqs, labels.bands))
    if labels.times is not None:
        axes.append({"time" if record.measure.time_unit else "density": labels.times})
    values = {k: each[:, rows] for k, each in ({"value": scores.values} | maps).items()}
    return long_table(axes, {**constant, **values})


def clusters_table(scores: LabelledScores) -> pd.DataFrame | None:
    """Return a row for each cluster, with its members and its ends along each axis."""
    if (clusters := scores.clusters) is None:
        return None
    labels, rows = scores.labels, scores.labels.distinct_rows()
    every, *ends = labels.pair_rows()
    seeds, targets = np.take(
        labels.names, np.take(ends, every.searchsorted(rows), 1)
    ).tolist()
    is_paired = labels.record.rows == "pairs"
    entries = list(zip(seeds, targets, strict=True)) if is_paired else seeds
    numbers = clusters.labels[:, rows].reshape(-1, len(rows), *labels.lengths)
    epochs, places, *positions = where = np.nonzero(numbers >= 0)
    numbers = numbers[where]
    members: list[list[object]] = [[] for _ in clusters.masses]
    for code in np.unique(numbers.astype(np.int64) * len(rows) + places).tolist():
        members[code // len(rows)].append(entries[code % len(rows)])
    table = pd.DataFrame({"pvalue": clusters.pvalues, "mass": clusters.masses})
    table["pairs" if is_paired else "channels"] = pd.Series(members, dtype=object)
    last = "t" if labels.record.measure.time_unit else "density_"
    axes = {"f": labels.edges, "f2": labels.f2, last: labels.times}
    for (name, axis), position in zip(axes.items(), positions, strict=True):
        edges = np.full((1, 1), np.nan) if axis is None else np.c_[axis]
        if axis is not None or name != "f2":
            table[f"{name}min"] = pd.Series(edges[position, 0]).groupby(numbers).min()
            table[f"{name}max"] = pd.Series(edges[position, -1]).groupby(numbers).max()
    if labels.by_epoch:
        table["epoch"] = pd.Series(epochs).groupby(numbers).min()
    return table.rename_axis("cluster")


def write_table(table: pd.DataFrame, file: TextIO | Path, header: bool = True) -> None:
    """Write tab-separated rows, in which no name can act as a spreadsheet's formula.

    Most columns repeat a few values, so formatting each once is quicker than pandas.
    """
    if isinstance(file, Path):
        with open(file, "w", encoding="utf-8", newline="") as opened:
            return write_table(table, opened, header)
    if header:
        file.write("\t".join(map(_field, table.columns)) + "\n")
    for first in range(0, len(table), _ROWS_AT_ONCE):
        columns = []
        for _, column in table.iloc[first : first + _ROWS_AT_ONCE].items():
            codes, distinct = column.factorize()
            text = repr if column.dtype.kind == "f" else _field
            fields = np.array([*map(text, distinct.tolist()), "n/a"], object)
            columns.append(fields[codes].tolist())
        file.write("\n".join(map("\t".join, zip(*columns, strict=True))) + "\n")


def not_a_formula(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run."""
    return f"'{text}" if re.match(r"\s*([=@]|[+-](?![\d.]*$))", text) else text


def _field(value: Any) -> str:
    text = not_a_formula(value) if isinstance(value, str) else str(value)
    return (
        '"{}"'.format(text.replace('"', '""')) if re.search('["\t\r\n]', text) else text
    )


def split_complex(table: pd.DataFrame) -> pd.DataFrame:
    """Put the values' imaginary parts in a column of their own."""
    values = table["value"].to_numpy()
    return table.assign(value=values.real, value_imag=values.imag)


def cluster_table(clusters: pd.DataFrame) -> pd.DataFrame:
    """Give the clusters' numbers a column, and write their members as text."""
    if "channels" in clusters:
        return clusters.assign(
            channels=clusters["channels"].map(" ".join)
        ).reset_index()
    pairs = [" ".join(f"{a}-{b}" for a, b in each) for each in clusters["pairs"]]
    return clusters.assign(pairs=pairs).reset_index()
