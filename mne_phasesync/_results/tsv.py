"""Tables as tab-separated text."""

import re
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

_ROWS_AT_ONCE = 2**17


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
    """Give the clusters' numbers a column, and write their pairs as text."""
    pairs = [" ".join(f"{a}-{b}" for a, b in each) for each in clusters["pairs"]]
    return clusters.assign(pairs=pairs).reset_index()
