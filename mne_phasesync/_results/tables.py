"""Results as long tables."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from .parameters import ATTRIBUTE, get_parameters

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 2**17
_OWN_COLUMNS = {"epoch", "condition", "seed", "target", "band", "freq", "time"}
_OWN_COLUMNS |= {"method", "value", "pvalue", "zscore", "chance"}


def to_data_frame(con: Any) -> "pd.DataFrame":
    """Return a result as a long table, with one row for each value.

    Parameters
    ----------
    con : mne_connectivity container | SyncTest | list of them
        What :func:`phase_sync` returned. A test adds the columns ``pvalue``,
        ``zscore`` and ``chance``.

    Returns
    -------
    table : pandas.DataFrame
        The columns are ``seed``, ``target``, ``freq``, ``method`` and ``value``, and,
        where the result has them, ``epoch``, ``condition``, the epochs' metadata,
        ``band`` and ``time``. A metadata column with one of these names gets the
        prefix ``metadata_``.

    Notes
    -----
    An all-pairs result gives both orders of each pair and no diagonal. For statistics
    on a symmetric measure, keep one order: ``table.query("seed < target")``.
    """
    import pandas as pd

    if hasattr(con, "observed"):
        more = {"pvalue": con.pvalues, "zscore": con.zscores, "chance": con.chance}
        columns = {name: to_data_frame(each)["value"] for name, each in more.items()}
        return to_data_frame(con.observed).assign(**columns)
    if isinstance(con, list | tuple):
        return pd.concat([to_data_frame(each) for each in con], ignore_index=True)
    if not hasattr(con, "xarray"):
        raise TypeError(f"con must be a connectivity result, got {type(con).__name__}.")
    rows, seeds, targets = pair_rows(con)
    values = con.get_data("raveled").take(rows, axis=int(con.is_epoched))
    # Ordered categories cost a byte or two a row, and can be compared.
    nodes = pd.CategoricalDtype(con.names, ordered=True)
    axes = [_epoch_columns(con)] if con.is_epoched else []
    axes.append(
        {
            "seed": pd.Categorical.from_codes(seeds, dtype=nodes),
            "target": pd.Categorical.from_codes(targets, dtype=nodes),
        }
    )
    if "freqs" in con.dims:
        labels = band_labels(con)
        bands = {"band": pd.Categorical(labels, list(dict.fromkeys(labels)))}
        axes.append((bands if labels else {}) | {"freq": np.array(con.freqs)})
    if "times" in con.dims:
        axes.append({"time": np.array(con.times)})
    columns = {}
    for axis, labelled in enumerate(axes):
        positions = np.arange(values.shape[axis]).repeat(
            math.prod(values.shape[axis + 1 :])
        )
        positions = np.tile(positions, math.prod(values.shape[:axis]))
        columns |= {name: column.take(positions) for name, column in labelled.items()}
    return pd.DataFrame(columns | {"method": con.method, "value": values.ravel()})


def pair_rows(con: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rows that hold a pair, with their seeds and targets."""
    if not isinstance(con.indices, str | None):
        seeds, targets = (np.array(side, int) for side in con.indices)
        return np.arange(len(seeds)), seeds, targets
    if con.indices != "all":
        raise ValueError(f"Results with indices={con.indices!r} are not supported.")
    rows = np.flatnonzero(~np.eye(con.n_nodes, dtype=bool))
    return rows, *np.divmod(rows, con.n_nodes)


def band_labels(con: Any) -> list[str]:
    """Return the label of each entry on the frequency axis, if they are bands."""
    bands = get_parameters(con)["bands"] if ATTRIBUTE in con.attrs else []
    return [band["label"] for band in bands]


def _epoch_columns(con: Any) -> dict[str, Any]:
    import pandas as pd

    columns: dict[str, Any] = {"epoch": np.arange(con.n_epochs)}
    if len(con.events) == con.n_epochs:
        names = {code: name for name, code in con.event_id.items()}
        columns["condition"] = pd.Categorical([names[c] for c in con.events[:, 2]])
    if con.metadata is not None and len(con.metadata) == con.n_epochs:
        for name, column in con.metadata.items():
            columns[f"metadata_{name}" if name in _OWN_COLUMNS else name] = column.array
    return columns


def write_table(
    table: "pd.DataFrame", file: TextIO | Path, header: bool = True
) -> None:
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


def _field(value: Any) -> str:
    text = str(value)
    if isinstance(value, str) and re.match(r"\s*([=@]|[+-](?![\d.]*$))", text):
        text = f"'{text}"
    return (
        '"{}"'.format(text.replace('"', '""')) if re.search('["\t\r\n]', text) else text
    )


def split_complex(table: "pd.DataFrame") -> "pd.DataFrame":
    """Put the values' imaginary parts in a column of their own."""
    values = table["value"].to_numpy()
    return table.assign(value=values.real, value_imag=values.imag)
